"""Print tables that have a title and fit into 100 columns where they can.

A table that is too wide first gets its headings split over two lines. If that is not enough, its
columns are divided among several blocks, each of which repeats the columns that identify a row. A
cell is never broken, so that a file name can always be copied.
"""

import textwrap
from collections.abc import Iterable, Sequence

from qasmgen.cli.console import printable

LINE_WIDTH = 100
"""The width that output tries to keep to. It is fixed, so that logs look the same everywhere."""

COLUMN_GAP = 2
"""The number of spaces between two columns."""


def print_table(
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    text_columns: int = 1,
    key_columns: int | None = None,
) -> None:
    """Print a title and a table.

    Args:
        title: What the table shows.
        headings: The heading of each column.
        rows: The cells of each row. None is shown as "-", and an integer gets thousands separators.
        text_columns: How many of the first columns are aligned left. The others are aligned right.
        key_columns: How many of the first columns identify a row. If this is given, a wide table is
            divided into blocks that repeat them. Otherwise each row stays on one line.
    """
    from rich.cells import cell_len

    cells = [[_cell_text(cell) for cell in row] for row in rows]
    cell_widths = [
        max((cell_len(row[column]) for row in cells), default=0) for column in range(len(headings))
    ]

    def widths_with(labels: Sequence[str]) -> list[int]:
        return [
            max(width, *map(cell_len, label.split("\n")))
            for label, width in zip(labels, cell_widths, strict=True)
        ]

    labels = [printable(heading) for heading in headings]
    if _total_width(widths_with(labels)) > LINE_WIDTH:
        labels = list(map(_split_heading, labels, cell_widths))
    blocks = [list(range(len(labels)))]
    if key_columns is not None:
        blocks = _divide_columns(widths_with(labels), key_columns)

    print_paragraph(title)
    for number, columns in enumerate(blocks):
        if number:
            print("\n(continued)")
        _print_block(labels, cells, columns, text_columns)


def print_paragraph(text: str, *, indent: str = "") -> None:
    """Print text, wrapped at spaces to the line width. `indent` starts each line but the first."""
    lines = textwrap.wrap(
        printable(text),
        LINE_WIDTH,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    print(*lines, sep="\n")


def _cell_text(cell: object) -> str:
    if cell is None:
        return "-"
    return f"{cell:,}" if isinstance(cell, int) else printable(cell)


def _total_width(widths: Sequence[int]) -> int:
    return sum(widths) + COLUMN_GAP * (len(widths) - 1)


def _split_heading(heading: str, cell_width: int) -> str:
    """Break a heading that is wider than its cells into the two most even lines."""
    spaces = [index for index, character in enumerate(heading) if character == " "]
    if len(heading) <= cell_width or not spaces:
        return heading
    best = min(spaces, key=lambda index: max(index, len(heading) - index - 1))
    return f"{heading[:best]}\n{heading[best + 1 :]}"


def _divide_columns(widths: Sequence[int], key_columns: int) -> list[list[int]]:
    """Divide the columns among the fewest blocks that fit, as evenly as possible.

    Returns:
        The indices of the columns of each block, starting with the key columns.
    """
    keys = list(range(key_columns))

    def fill_blocks(limit: int) -> list[list[int]]:
        blocks = [list(keys)]
        for column in range(key_columns, len(widths)):
            extended = [widths[index] for index in (*blocks[-1], column)]
            if blocks[-1] != keys and _total_width(extended) > limit:
                blocks.append(list(keys))
            blocks[-1].append(column)
        return blocks

    if _total_width(widths[:key_columns]) > LINE_WIDTH // 2:
        return [list(range(len(widths)))]  # Each block would be little more than the keys.
    fewest = len(fill_blocks(LINE_WIDTH))
    limit = next(limit for limit in range(LINE_WIDTH + 1) if len(fill_blocks(limit)) == fewest)
    return fill_blocks(limit)


def _print_block(
    labels: Sequence[str], cells: Sequence[Sequence[str]], columns: Sequence[int], text_columns: int
) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold")
    for column in columns:
        table.add_column(Text(labels[column]), justify="left" if column < text_columns else "right")
    for row in cells:
        table.add_row(*(Text(row[column]) for column in columns))
    console = Console(width=10_000)  # Rich must not wrap any cell.
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")
