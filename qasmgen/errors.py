"""The one family of errors that qasmgen raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class QasmgenError(Exception):
    """The base of every error that is not a bug: bad input, unwritable output, or a worker that was killed."""

    exit_status = 2


class InputError(QasmgenError):
    """A file or an option cannot be used."""


class OutputError(QasmgenError):
    """A result could not be written."""


class ToleranceError(QasmgenError):
    """No program meets the tolerance."""

    exit_status = 1


class QasmgenWarning(UserWarning):
    """A result may not mean what it seems to."""


class Problem(NamedTuple):
    """One fault in a spec: its dotted key, and what to do about it."""

    key: str
    message: str


class SpecError(InputError):
    """Everything that is wrong with a spec or a device file."""

    def __init__(self, problems: Iterable[Problem], source: str | None = None) -> None:
        self.problems = tuple(problems)
        self.source = source
        super().__init__(self.problems, source)

    @classmethod
    def at(cls, key: str, message: str) -> "SpecError":
        return cls([Problem(key, message)])

    def __str__(self) -> str:
        return "\n".join(
            ": ".join(filter(None, (self.source, *problem))) for problem in self.problems
        )


class ProgramError(InputError):
    """An OpenQASM text is invalid, or cannot be read."""

    def __init__(self, message: str, line: int | None = None, source: str | None = None) -> None:
        self.message = message
        self.line = line
        self.source = source
        super().__init__(message, line, source)

    def __str__(self) -> str:
        return ": ".join(
            filter(None, (self.source, f"line {self.line}" if self.line else None, self.message))
        )


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or else all of them."""
    choices = list(choices)
    if nearest := get_close_matches(word, choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return f"use one of {', '.join(choices)}"


def shorten(value: object, width: int = 60) -> str:
    """A user's value, quoted and cut to fit into a message."""
    text = (
        repr(value) if isinstance(value, str) else " ".join(repr(value).split())
    )  # A matrix has several lines.
    return text if len(text) <= width else text[: width - 3] + "..."
