"""How a judgement of a program ends early: with a fault, or with what cannot be judged."""

from typing import Literal

Status = Literal["pass", "fail", "skipped"]


class Verdict(Exception):
    """Ends a check early. A check that returns has passed."""

    status: Status

    def __init__(self, message: str, line: int | None = None, *, figures: dict[str, float] | None = None) -> None:
        self.message, self.line, self.figures = message, line, figures or {}


class Failed(Verdict):
    status = "fail"


class Skipped(Verdict):
    status = "skipped"
