"""Results on standard output; warnings and errors on standard error."""

import json
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qasmgen.errors import QasmgenWarning
from qasmgen.support.units import NANOSECOND, readable_duration


def printable(text: object) -> str:
    """Text from a user's file cannot start a new line or steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def complain(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def print_json(items: Iterable[Any]) -> None:
    print(json.dumps([item.to_dict() for item in items], indent=2))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    """The first columns are text, and the others numbers."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold")
    for index, heading in enumerate(headings):
        table.add_column(
            Text(printable(heading)), justify="left" if index < text_columns else "right"
        )
    for row in rows:
        texts = (
            "-" if cell is None else f"{cell:,}" if isinstance(cell, int) else printable(cell)
            for cell in row
        )
        table.add_row(*map(Text, texts))
    console = Console(width=10_000)  # a folded file name could not be copied
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")


def duration_text(nanoseconds: float | None) -> str | None:
    return None if nanoseconds is None else readable_duration(round(nanoseconds * NANOSECOND))


def t2_text(fraction: float | None) -> str | None:
    return None if fraction is None else f"{fraction:.2%}"


def warn_if_past_t2(name: str, fraction: float | None) -> None:
    if fraction is not None and fraction > 1:
        remedy = "shorten the evolution, or loosen any tolerance"
        complain("warning", f"{name} outlasts the shortest T2 ({fraction:.3g} times); {remedy}")


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Ours come last, where they are seen, and without a line of source."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", QasmgenWarning)
        try:
            yield
        finally:
            for message in dict.fromkeys(
                str(each.message) for each in caught if each.category is QasmgenWarning
            ):
                complain("warning", message)
