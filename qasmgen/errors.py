"""The exceptions and warnings that qasmgen raises on purpose, and helpers for their messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class QasmgenError(Exception):
    """The base class of every error that is not a bug in qasmgen.

    Its subclasses cover bad input, output that cannot be written and a tolerance that cannot be
    met. The class itself is raised when a worker process is killed.

    Attributes:
        exit_status: The status with which the `qasmgen` command exits after this error. It is 2,
            except for `ToleranceError`.
    """

    exit_status = 2


class InputError(QasmgenError):
    """A file, an option or an argument cannot be used. The message says why, and what to do."""


class OutputError(QasmgenError):
    """A result cannot be written, or another run is writing the same output."""


class ToleranceError(QasmgenError):
    """No program meets the tolerance, or fits within the budget of two-qubit gates.

    Attributes:
        exit_status: 1, which tells this outcome from bad input on the command line.
    """

    exit_status = 1


class QasmgenWarning(UserWarning):
    """A warning that an input may have been misread, or that a result may mislead."""


class Problem(NamedTuple):
    """One mistake in a spec or a device file.

    Attributes:
        key: The dotted key with the mistake, such as "evolution.time" or "model.terms[2].pauli". It
            is empty if the mistake concerns the whole document.
        message: What is wrong, and how to correct it.
    """

    key: str
    message: str


class SpecError(InputError):
    """A spec or a device file is invalid. As text, the error has one line for each problem.

    Attributes:
        problems: The mistakes that were found, each with a `key` and a `message`.
        source: The name of the file, or None if the input did not come from a file.
    """

    def __init__(self, problems: Iterable[Problem], source: str | None = None) -> None:
        self.problems = tuple(problems)
        self.source = source
        super().__init__(self.problems, source)

    @classmethod
    def at(cls, key: str, message: str) -> "SpecError":
        """Return an error with a single problem, at the dotted `key`."""
        return cls([Problem(key, message)])

    def __str__(self) -> str:
        return "\n".join(_join_parts(self.source, key, message) for key, message in self.problems)


class ProgramError(InputError):
    """An OpenQASM program is invalid, or uses something that qasmgen cannot read.

    Attributes:
        message: What is wrong, without the place.
        line: The number of the line, counted from 1, or None if no single line is at fault.
        source: The name of the program's file, or None if it is not known.
    """

    def __init__(self, message: str, line: int | None = None, source: str | None = None) -> None:
        self.message = message
        self.line = line
        self.source = source
        super().__init__(message, line, source)

    def __str__(self) -> str:
        place = f"line {self.line}" if self.line else None
        return _join_parts(self.source, place, self.message)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return advice for an unknown `word`: the closest of the `choices`, or else a list of all."""
    choices = list(choices)
    if nearest := get_close_matches(word, choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return f"use one of {', '.join(choices)}"


def shorten(value: object, width: int = 60) -> str:
    """Return the `repr` of a user's value on one line, cut to at most `width` characters."""
    text = repr(value)
    if not isinstance(value, str):
        text = " ".join(text.split())  # The repr of a matrix has several lines.
    return text if len(text) <= width else text[: width - 3] + "..."


def _join_parts(*parts: str | None) -> str:
    """Join the parts of a message with colons, leaving out the empty ones."""
    return ": ".join(part for part in parts if part)
