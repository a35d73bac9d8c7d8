"""What the verifier finds."""

from dataclasses import dataclass, field
from typing import Any

from qasmgen.qasm.verdicts import Figures, Status

CHECKS = ("syntax", "coupling", "gate-set", "counts", "timing", "physics")


@dataclass(frozen=True)
class Passed:
    message: str
    figures: Figures = field(default_factory=dict)
    warning: str | None = None
    stale: str | None = None
    """Why the program is out of date, although it passes. That is a warning, and a failure under `--strict`."""


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    message: str
    line: int | None = None
    figures: dict[str, float] = field(default_factory=dict)
    """The physics check's `error`, `error_uncertainty`, `return_probability` and `exact_return_probability`."""
    warning: str | None = None
    """What a pass leaves open."""
    error_kind: str | None = None
    """Whether the error is "measured", "bounded" or "estimated"."""
    means: str | None = None
    """By what the verifier found the error."""
    proved: str | None = None
    """What the gates were proved to be."""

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
        numbers = {key: value for key, value in figures.items() if not isinstance(value, str)}
        words = {key: value for key, value in figures.items() if isinstance(value, str)}
        return cls(name, status, message, line, numbers, warning, **words)

    def to_dict(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in vars(self).items()
            if key != "figures" and value is not None
        } | self.figures


@dataclass(frozen=True)
class Report:
    file: str
    checks: tuple[Check, ...]
    refused: bool = False
    """Whether the file could not be read at all, or is past a limit."""

    @property
    def passed(self) -> bool:
        return all(check.status != "fail" for check in self.checks)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "passed": self.passed,
            "checks": [check.to_dict() for check in self.checks],
        }
