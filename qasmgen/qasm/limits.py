"""How much of a file the reader takes on."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

from qasmgen.errors import InputError, shorten, suggestion
from qasmgen.ir.embedded import LimitError


@dataclass(frozen=True, kw_only=True)
class ReadLimits:
    megabytes: int = 300
    """The size of a file."""
    parsed: int = 3_000_000
    """Characters that need the reference parser, which reads about 50,000 a second."""
    qubits: int = 100_000
    nesting: int = 40
    """Brackets, blocks, calls and includes within each other."""
    expansion: int = 500_000
    """Statements that loops, broadcasts and definitions expand to, beyond ten for each line."""
    simulated: int = 20_000_000
    """Gates that the physics check runs, with loops unrolled."""
    header: int = 1
    """A factor on how far the spec in a header or a manifest may raise its own `limits`."""

    @classmethod
    def parse(cls, assignments: Iterable[str]) -> "ReadLimits":
        """From options such as "qubits=200000"."""
        names, values = [field.name for field in fields(cls)], {}
        for assignment in assignments:
            name, _, value = assignment.partition("=")
            if name not in names:
                raise InputError(
                    f"--limit {shorten(assignment)}: unknown limit; {suggestion(name, names)}"
                )
            try:
                values[name] = int(float(value))
            except (ValueError, OverflowError):
                raise InputError(
                    f"--limit {shorten(assignment)}: give a number, as in {name}=1e6"
                ) from None
        return cls(**values)

    def refusal(self, name: str, what: str, line: int | None = None) -> LimitError:
        return LimitError(
            f"{what} past the limit of {getattr(self, name):,}; raise it with --limit {name}=N",
            line,
        )


OWN_PROGRAMS = ReadLimits(header=2**64)
"""For programs that were just generated. The limits in their headers are the user's own, so none is lowered."""
