"""Columns of numbers from CSV files as spreadsheets save them."""

import csv
import math
import re
import warnings
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path

from qasmgen.errors import InputError, QasmgenWarning, shorten, suggestion
from qasmgen.spec.base import read_number
from qasmgen.spec.expression_parser import tidy
from qasmgen.spec.summaries import labels_of_summaries, shows, without_summaries
from qasmgen.support.files import read_text, unfenced

SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)", re.I)

_NUMERIC = re.compile(r"[-+(']?[.,]?\d[\d.,/ ]*(e[-+]?\d+)?[-)]?|[-+]?(nan|inf)|#.*[!?]|#n/a")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED_WITH_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([.,'])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_MISSING = re.compile(r"n/?a|n\.a\.|null|none|missing|tbd|[-?]")
_HOLDS_A_NUMBER = re.compile(r"(?<![\w.,])[-+]?\d+([.,]\d+)?(?![\w.,])")
_ENDS_IN_A_DECIMAL = re.compile(
    r"^[^=]*\d[.,]\d+$"
)  # as "about 0.5" does, but not the heading "g = 0.5"
_UNIT = re.compile(r"[(\[]?(-|[mkgt]?hz|rad/s|[mμunp]?s|a\.u\.|)[)\]]?")
_TIME_HEADING = re.compile(r"(t|times?|tau|τ)\b.*")
_ROUNDED_TOTAL = 1e-5  # A spreadsheet usually shows a total to six digits or more.

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    name: str
    headings: list[str]
    rows: list[Row]
    decimal: str | None
    """The decimal mark; None where a comma could also group thousands."""
    above: list[Row]
    """The rows above the values: titles, headings and units."""

    @property
    def width(self) -> int:
        return max(len(cells) for _, cells in self.rows)

    @property
    def time_column(self) -> int:
        """The position of the one heading that names times; else the first."""
        named = [
            position
            for position, heading in enumerate(self.headings, 1)
            if _TIME_HEADING.fullmatch(heading)
        ]
        return named[0] if len(named) == 1 else 1

    def column(self, which: int | str) -> list[float]:
        """The numbers under a heading, or at a position counted from 1."""
        if isinstance(which, str):
            if tidy(which) not in self.headings:
                self._check_rows_under(tidy(which))
                hint = (
                    suggestion(tidy(which), self.headings) if self.headings else "give its position"
                )
                raise ValueError(f"{self.name} has no column {shorten(which)}; {hint}")
            which = self.headings.index(tidy(which)) + 1
        return [self._number(row, which) for row in self.rows]

    def list_in(self, which: int | str) -> list[float]:
        """Return a column as a list of values, and warn if its last value looks like a total without a label."""
        *others, last = values = self.column(which)
        line, cells = self.rows[-1]
        is_unnamed = (
            len(others) > 1 and not cells[0] and all(earlier[0] for _, earlier in self.rows[:-1])
        )
        # The last of 0, 1, 2, 3 is the sum of the others by chance, so a total needs three summands that are not zero.
        is_sum = sum(map(bool, others)) >= 3 and math.isclose(
            last, math.fsum(others), rel_tol=_ROUNDED_TOTAL
        )
        is_sum = is_sum or (is_unnamed and any(shows(cell, math.fsum(others)) for cell in cells))
        is_mean = is_unnamed and any(shows(cell, math.fsum(others) / len(others)) for cell in cells)
        if is_sum or is_mean:
            fault = f"{last:g} is the {'sum' if is_sum else 'mean'} of the values above it, and was read as a value"
            _warn(self.name, f"line {line}: {fault}; delete the row if it is a summary")
        return values

    def _check_rows_under(self, heading: str) -> None:
        """If `heading` stands in a higher row than the headings, blame the cell under it that is not a number."""
        for (_, cells), below in zip(self.above, self.above[1:], strict=False):
            if heading in cells:
                self._number(below, cells.index(heading) + 1)

    def _number(self, row: Row, position: int) -> float:
        line, cells = row
        text, place = (
            "".join(cells[position - 1 : position]).lstrip("'"),
            f"{self.name}, line {line}",
        )
        if not text:
            column = shorten("".join(self.headings[position - 1 : position]) or position)
            raise ValueError(
                f"{place}: a cell is empty in the column {column}; fill it or delete the row"
            )
        if text in ("e", "t") or _MISSING.fullmatch(
            text
        ):  # A lone E is a repeated heading, and not Euler's number.
            raise ValueError(
                f"{place}: {shorten(text)} is not a number; put the number in, or delete the row"
            )
        if re.fullmatch(r"\([\d., ]+\)", text):
            raise ValueError(
                f"{place}: the brackets of {shorten(text)} may mean a minus; save plain signed numbers"
            )
        if SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError(f"{place}: {text.upper()} is a spreadsheet's error; put the number in")
        if (plain := without_grouping(text)) != text:
            text = plain
        elif ("," in text and self.decimal != ",") or ("." in text and self.decimal == ","):
            raise ValueError(
                f"{place}: {shorten(text)} may hold a decimal comma or group thousands; "
                'save plain numbers with points, or add decimal = ","'
            )
        try:
            return read_number(re.sub(r"^([-+]?)0+(?=\d)", r"\1", text.replace(",", ".")))
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None


def without_grouping(number: str) -> str:
    """1,250.5 and 1.250,5 show by their second mark that the first groups thousands."""
    return (
        number.replace(grouped[1], "")
        if (grouped := _GROUPED_WITH_DECIMALS.fullmatch(number))
        else number
    )


def read_sheet(path: Path, decimal: str | None = None) -> Sheet:
    """Skip a title, headings, comments and empty rows; find the separator and the decimal mark."""
    try:
        lines = unfenced(read_text(path)).split("\n")
    except InputError as error:
        raise ValueError(str(error)) from None
    separator = _separator(lines, decimal)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        written = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise ValueError(
            f"{path.name}, line {reader.line_num}: {error}; save the file as CSV again"
        ) from None
    rows = [(line, [tidy(cell) for cell in cells]) for line, cells in written]
    # One quoted empty cell is how a single column shows a missing value, as against a blank line.
    rows = [(line, cells) for line, cells in rows if any(cells) or lines[line - 1] == '""']
    rows = [(line, cells) for line, cells in rows if not re.match(r"#( |$)", cells[0])]
    if (first := _first_values(rows)) is None:
        raise ValueError(f"{path.name} holds no numbers; save them as CSV, one row each")
    try:
        below = {line for line, _ in rows[first:]}
        data, warn = [row for row in written if row[0] in below], partial(_warn, path.name)
        data = without_summaries(data, labels_of_summaries(data, warn), warn)
    except ValueError as error:
        raise ValueError(f"{path.name}, {error}") from None
    del rows[first + len(data) :]
    used = sorted({i for _, cells in rows[first:] for i, cell in enumerate(cells) if cell})
    rows = [(line, [cells[i] if i < len(cells) else "" for i in used]) for line, cells in rows]
    numbers = [cell for _, cells in rows[first:] for cell in cells if _NUMERIC.fullmatch(cell)]
    with_comma = [
        cell for cell in numbers if cell.rfind(",") > cell.rfind(".")
    ]  # where it may mark decimals
    if decimal is None and not all(map(_GROUPED.fullmatch, with_comma)):
        decimal = ","
    if first and any(rows[first - 1][1]) and _lacks_values(rows[first - 1][1], rows[first][1]):
        fault = "this row has a name but no value, and was skipped as a title"
        _warn(
            path.name,
            f"line {rows[first - 1][0]}: {fault}; fill in its empty cell if it holds data",
        )
    elif first > 1 and _is_second_heading(rows[first - 2][1], rows[first - 1][1], rows[first][1]):
        fault = "this row holds no number, and was read as a second row of headings"
        _warn(path.name, f"line {rows[first - 1][0]}: {fault}; put its number in if it holds data")
    return Sheet(path.name, _headings(rows[:first]), rows[first:], decimal, rows[:first])


def _warn(file: str, message: str) -> None:
    warnings.warn(f"{file}, {message}", QasmgenWarning, stacklevel=2)


def _headings(above: list[Row]) -> list[str]:
    """The last row above the values, unless that only gives their units."""
    if (
        len(above) > 1
        and all(map(_UNIT.fullmatch, above[-1][1]))
        and all(above[-2][1])
        and len(above[-2][1]) > 1
    ):
        return above[-2][1]
    return above[-1][1] if above else []


def _first_values(rows: list[Row]) -> int | None:
    """Find the first row of data. A row whose value is missing or damaged must not pass for a heading."""
    first = next(
        (index for index, (_, cells) in enumerate(rows) if any(map(_NUMERIC.fullmatch, cells))),
        None,
    )
    while first and sum(map(bool, rows[first][1])) <= 1:
        above = "".join(rows[first - 1][1])
        if (
            above
            and not _MISSING.fullmatch(above)
            and not (first > 1 and _HOLDS_A_NUMBER.search(above))
        ):
            break
        first -= 1
    if not first:
        return first
    top, values = first, rows[first][1]
    if top > 1 and _is_second_heading(rows[top - 2][1], above_values := rows[top - 1][1], values):
        top -= all(map(_ENDS_IN_A_DECIMAL.search, _cells_over_numbers(above_values, values)))
    while top and _lacks_values(rows[top - 1][1], values):
        top -= 1
    has_headings = top and any(_cells_over_numbers(rows[top - 1][1], values))
    return top if has_headings or any(_cells_over_numbers(rows[top][1], values)) else first


def _cells_over_numbers(cells: list[str], values: list[str]) -> list[str]:
    """Return the cells of a row that lie in the columns where the row `values` has numbers."""
    return [
        cell
        for cell, value in zip_longest(cells, values, fillvalue="")
        if _NUMERIC.fullmatch(value)
    ]


def _lacks_values(cells: list[str], values: list[str]) -> bool:
    """Return whether a row is named like the data row `values`, but has nothing or "n/a" in place of its numbers."""
    names = [
        cell
        for cell, value in zip(cells, values, strict=False)
        if value and not _NUMERIC.fullmatch(value)
    ]
    over_numbers = _cells_over_numbers(cells, values)
    is_missing = bool(over_numbers) and all(
        not cell or _MISSING.fullmatch(cell) for cell in over_numbers
    )
    return is_missing and any(names) and not all(map(_UNIT.fullmatch, cells))


def _is_second_heading(headings: list[str], cells: list[str], values: list[str]) -> bool:
    """Return whether a row between the headings and the first named row of `values` could be a damaged row of data."""
    is_named = any(value and not _NUMERIC.fullmatch(value) for value in values)
    return (
        is_named
        and len(cells) > 1
        and all(headings)
        and all(cells)
        and not _UNIT.fullmatch(cells[-1])
    )


def _separator(lines: list[str], decimal: str | None) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        return declared[1]
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    return next((mark for mark in ";\t|" if mark in last), ";" if decimal == "," else ",")
