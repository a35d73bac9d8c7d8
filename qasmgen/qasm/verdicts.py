"""The exceptions with which a check of a program fails or is skipped."""

from collections.abc import Mapping
from typing import Literal

Status = Literal["pass", "fail", "skipped"]
"""The outcome of one check."""

Figures = Mapping[str, float | str]
"""The values that a check reports by name, such as the error and the method that found it.

They are named after the public attribute `Check.figures`, and have nothing to do with plots.
"""


class Verdict(Exception):
    """Ends a check early. A check that returns without raising this has passed.

    Attributes:
        message: What the report says.
        line: The line of the program that it concerns, or None if it concerns no single line.
        figures: The values that the check had found by then.
    """

    status: Status

    def __init__(
        self, message: str, line: int | None = None, *, figures: Figures | None = None
    ) -> None:
        self.message = message
        self.line = line
        self.figures = figures or {}


class Failed(Verdict):
    """The program does not pass the check."""

    status = "fail"


class Skipped(Verdict):
    """The check cannot tell whether the program is right."""

    status = "skipped"
