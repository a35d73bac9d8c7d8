"""How a judgement of a program ends early: with a fault, or with what cannot be judged."""

from collections.abc import Mapping
from typing import Literal

Status = Literal["pass", "fail", "skipped"]

Figures = Mapping[str, float | str]
"""What a check found: numbers, and the words that say how."""


class Verdict(Exception):
    """Ends a check early. A check that returns has passed."""

    status: Status

    def __init__(
        self, message: str, line: int | None = None, *, figures: Figures | None = None
    ) -> None:
        self.message, self.line, self.figures = message, line, figures or {}


class Failed(Verdict):
    status = "fail"


class Skipped(Verdict):
    status = "skipped"
