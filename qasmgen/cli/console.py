"""Print messages and JSON. Results go to standard output, and diagnostics to standard error."""

import json
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from qasmgen.errors import QasmgenWarning
from qasmgen.support.units import NANOSECOND, readable_duration


def printable(text: object) -> str:
    """Escape control characters, so a user's text cannot break a line or steer the terminal."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in str(text)
    )


def print_diagnostic(kind: str, message: str) -> None:
    """Print one line to standard error, after a word such as "error", "warning" or "note"."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def print_json(results: Iterable[Any]) -> None:
    """Print a JSON list with the `to_dict()` of each result."""
    print(json.dumps([result.to_dict() for result in results], indent=2))


def counted(count: int, noun: str) -> str:
    """Write a number with a noun, as in "1 file" or "1,200 files"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration_text(nanoseconds: float | None) -> str | None:
    """Write a duration in a readable unit, as in "4.127ms". An unknown duration stays None."""
    return None if nanoseconds is None else readable_duration(round(nanoseconds * NANOSECOND))


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Collect the `QasmgenWarning`s of a block, and print each distinct one when the block ends.

    They then come after the results, where they are seen, and have no line of source code.
    Warnings of other classes are not shown.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QasmgenWarning)
        try:
            yield
        finally:
            messages = [str(each.message) for each in caught if each.category is QasmgenWarning]
            for message in dict.fromkeys(messages):
                print_diagnostic("warning", message)
