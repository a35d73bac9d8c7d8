"""What the verifier finds."""

from dataclasses import dataclass, field
from typing import Any

from qasmgen.qasm.verdicts import Status

CHECKS = ("syntax", "coupling", "gate-set", "counts", "timing", "physics")


@dataclass(frozen=True)
class Passed:
    message: str
    figures: dict[str, float] = field(default_factory=dict)
    warning: str | None = None


@dataclass(frozen=True)
class Check:
    name: str
    status: Status
    message: str
    line: int | None = None
    figures: dict[str, float] = field(default_factory=dict)
    """The physics check's `error`, `return_probability` and `exact_return_probability`, where it has them."""
    warning: str | None = None
    """What a pass leaves open."""

    def to_dict(self) -> dict[str, Any]:
        optional = {key: value for key, value in (("line", self.line), ("warning", self.warning)) if value is not None}
        return {"name": self.name, "status": self.status, "message": self.message, **optional, **self.figures}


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
        return {"file": self.file, "passed": self.passed, "checks": [check.to_dict() for check in self.checks]}
