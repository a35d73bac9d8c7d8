"""The limits on how much time and memory reading and verifying one file may take."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

from qasmgen.errors import InputError, shorten, suggestion
from qasmgen.ir.stored_spec import LimitError


@dataclass(frozen=True, kw_only=True)
class ReadLimits:
    """Limits on the work that one program file may cause, as `--limit NAME=N` sets them.

    A few lines of OpenQASM can stand for billions of gates, so reading stops at these limits. A
    file past one of the first five is refused, with a message that names the limit. Raise a limit
    for a large file that you trust.

    Attributes:
        megabytes: The largest size of a file.
        parsed: The most characters that may need the openqasm3 parser, which reads about 50,000 a
            second. Lines that hold one plain statement bypass that parser, and do not count.
        qubits: The most qubits in a program. It may have ten times as many bits.
        nesting: How deeply brackets, blocks, calls and includes may lie within each other.
        expansion: The most statements that loops, broadcasts and gate definitions may expand to,
            beyond ten for each line of the file. A loop whose passes are all alike is not expanded.
        simulated: The most gates that the physics check simulates, with loops unrolled. Past it,
            the check simulates the program's reference formula instead, or is skipped.
        header: A factor on the ceilings up to which the `limits` table of a spec is followed, when
            that spec comes from a header or a manifest. For the limits on simulated sites, each
            doubling of the factor adds one site.

    Example:
        >>> import qasmgen
        >>> terms = [{"pauli": "Z0 Z1", "coefficient": 1.0}, {"pauli": "X2", "coefficient": 0.5}]
        >>> model = {"kind": "spin", "sites": 3, "terms": terms}
        >>> programs = qasmgen.generate({"model": model, "evolution": {"time": 1.0}})
        >>> qasmgen.verify(programs)[0].passed
        True
        >>> report = qasmgen.verify(programs, limits=qasmgen.ReadLimits(qubits=2))[0]
        >>> print(report["syntax"].message)
        the registers grow to a size past the limit of 2; raise it with --limit qubits=N
    """

    megabytes: int = 300
    parsed: int = 3_000_000
    qubits: int = 100_000
    nesting: int = 40
    expansion: int = 500_000
    simulated: int = 20_000_000
    header: int = 1

    @classmethod
    def parse(cls, assignments: Iterable[str]) -> "ReadLimits":
        """Return the default limits, changed by assignments of the form "NAME=N".

        Raises:
            InputError: If a name is not that of a limit, or a value is not a number.

        Example:
            >>> ReadLimits.parse(["qubits=2e5"]).qubits
            200000
        """
        names = [field.name for field in fields(cls)]
        values = {}
        for assignment in assignments:
            name, _, value = assignment.partition("=")
            option = f"--limit {shorten(assignment)}"
            if name not in names:
                raise InputError(f"{option}: unknown limit; {suggestion(name, names)}")
            try:
                values[name] = int(float(value))
            except (ValueError, OverflowError):
                raise InputError(f"{option}: give a number, as in {name}=1e6") from None
        return cls(**values)

    def refusal(self, name: str, what: str, line: int | None = None) -> LimitError:
        """Return the error for a file that exceeds a limit.

        Args:
            name: The limit.
            what: The start of a sentence that goes on with "past the limit of N".
            line: The line on which the limit was exceeded, if there is one.
        """
        limit = getattr(self, name)
        return LimitError(
            f"{what} past the limit of {limit:,}; raise it with --limit {name}=N", line
        )


OWN_PROGRAMS = ReadLimits(header=2**64)
"""The limits for programs that were just generated.

The spec in such a header is the user's own, so its `limits` table is followed without any ceiling.
"""
