"""The results of `verify`: a `Report` for each program, with a `Check` for each of its checks."""

from dataclasses import dataclass, field
from typing import Any

from qasmgen.qasm.verdicts import Figures, Status

CHECK_NAMES = ("syntax", "coupling", "gate-set", "counts", "timing", "physics")
"""The checks of every program, in the order in which they are reported."""

EQUIVALENCE = "equivalence"
"""The check that `--against` adds. It comes before the physics, which builds on it."""

_REPR_MESSAGE_LENGTH = 70


@dataclass(frozen=True)
class Passed:
    """What a check returns if it passes. A check that does not pass raises a `Verdict`.

    Attributes:
        message: What the check found.
        figures: The values that the check computed, and the words that say how.
        warning: A doubt that remains although the check passes.
        stale: Why the program is out of date although it passes. This becomes a warning, or a
            failure under `--strict`.
    """

    message: str
    figures: Figures = field(default_factory=dict)
    warning: str | None = None
    stale: str | None = None


@dataclass(frozen=True)
class Check:
    """The outcome of one check on one program.

    Attributes:
        name: "syntax", "coupling", "gate-set", "counts", "timing", "equivalence" or "physics".
        status: "pass", "fail", or "skipped" if the check could not be carried out.
        message: What the check found, or why it was skipped.
        line: The line of the program that is at fault, counted from 1, if there is one.
        figures: The values that the physics check computed, as far as it has them: "error" (a
            trace distance), "error_uncertainty", "return_probability" and
            "exact_return_probability". The equivalence check has "rounding" if the gates agree,
            and otherwise "distance" and the "last_line" of those that differ. It is empty for the
            other checks.
        warning: A doubt that remains although the check found no fault.
        error_kind: Whether the error was "measured", "bounded" or "estimated".
        means: The method by which the error was found, such as "exact evolution".
        proved: What the gates were proved to equal, such as "the product formula in the header".
            It is None if there was no proof.
        original: The file with which the equivalence check compared the program.
        outcome: What that check found: "equivalent"; "different"; "undecided"; or "unsuitable" if
            the gates agree, but the file rounds too much or cannot serve its experiment.
        start_layout: The qubit on which each site of the original starts, as in "2,0,1".
        end_layout: The qubit on which each site of the original ends.
    """

    name: str
    status: Status
    message: str
    line: int | None = None
    figures: dict[str, float] = field(default_factory=dict)
    warning: str | None = None
    error_kind: str | None = None
    means: str | None = None
    proved: str | None = None
    original: str | None = None
    outcome: str | None = None
    start_layout: str | None = None
    end_layout: str | None = None

    @classmethod
    def of(
        cls,
        name: str,
        status: Status,
        message: str,
        line: int | None,
        figures: Figures,
        warning: str | None = None,
    ) -> "Check":
        """Build a check. Numbers stay in `figures`, and each text there becomes an attribute."""
        numbers = {key: value for key, value in figures.items() if not isinstance(value, str)}
        texts = {key: value for key, value in figures.items() if isinstance(value, str)}
        return cls(name, status, message, line, numbers, warning, **texts)

    def to_dict(self) -> dict[str, Any]:
        """Return the check as `--json` prints it: without None, and with `figures` merged in."""
        entries = {key: value for key, value in vars(self).items() if value is not None}
        del entries["figures"]
        return entries | self.figures

    def __repr__(self) -> str:
        status: str = self.status
        if self.line:
            status += f" at line {self.line}"
        if self.warning:
            status += " with a warning"
        message = " ".join(self.message.split())
        if len(message) > _REPR_MESSAGE_LENGTH:
            message = message[: _REPR_MESSAGE_LENGTH - 1] + "…"
        return f"<Check {self.name}: {status}, {message!r}>"


@dataclass(frozen=True)
class Report:
    """The outcome of all checks on one program. `report["timing"]` returns one check by name.

    Attributes:
        file: The program's path or name.
        checks: The checks, in the order in which they ran.
        refused: Whether the file could not be opened, or exceeds one of the reader's limits. Such
            a file fails, although the program in it may be right.
    """

    file: str
    checks: tuple[Check, ...]
    refused: bool = False

    @property
    def passed(self) -> bool:
        """Whether no check failed. A skipped check does not count as a failure."""
        return all(check.status != "fail" for check in self.checks)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def to_dict(self) -> dict[str, Any]:
        """Return the report as `--json` prints it."""
        return {
            "file": self.file,
            "passed": self.passed,
            "checks": [check.to_dict() for check in self.checks],
        }

    def __repr__(self) -> str:
        if self.refused:
            return f"<Report {self.file}: refused>"
        failed = [check.name for check in self.checks if check.status == "fail"]
        skipped = [check.name for check in self.checks if check.status == "skipped"]
        warned = [check.name for check in self.checks if check.warning]
        summary = f"failed {', '.join(failed)}" if failed else "passed"
        if skipped:
            summary += f"; skipped {', '.join(skipped)}"
        if warned:
            summary += f"; warning in {', '.join(warned)}"
        return f"<Report {self.file}: {summary}>"
