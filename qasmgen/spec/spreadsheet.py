"""Columns of numbers from CSV files as spreadsheets save them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from qasmgen.errors import InputError, shorten, suggestion
from qasmgen.spec.base import read_number
from qasmgen.spec.formula import tidy
from qasmgen.support.files import read_text, unfenced

SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)", re.I)

_NUMERIC = re.compile(r"[-+(']?[.,]?\d[\d.,/ ]*(e[-+]?\d+)?[-)]?|[-+]?(nan|inf)|#.*[!?]|#n/a")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED_WITH_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([.,'])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_MISSING = re.compile(r"n/?a|n\.a\.|null|none|missing|tbd|[-?]")
_HOLDS_A_NUMBER = re.compile(r"(?<![\w.,])[-+]?\d+([.,]\d+)?(?![\w.,])")
_UNIT = re.compile(r"[(\[]?(-|[mkgt]?hz|rad/s|[mμunp]?s|a\.u\.|)[)\]]?")
_TIME_HEADING = re.compile(r"(t|times?|tau|τ)\b.*")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    name: str
    headings: list[str]
    rows: list[Row]
    decimal: str | None
    """The decimal mark; None where a comma could also group thousands."""

    @property
    def width(self) -> int:
        return max(len(cells) for _, cells in self.rows)

    @property
    def time_column(self) -> int:
        """The position of the one heading that names times; else the first."""
        named = [position for position, heading in enumerate(self.headings, 1) if _TIME_HEADING.fullmatch(heading)]
        return named[0] if len(named) == 1 else 1

    def column(self, which: int | str) -> list[float]:
        """The numbers under a heading, or at a position counted from 1."""
        if isinstance(which, str):
            if tidy(which) not in self.headings:
                hint = suggestion(tidy(which), self.headings) if self.headings else "give its position"
                raise ValueError(f"{self.name} has no column {shorten(which)}; {hint}")
            which = self.headings.index(tidy(which)) + 1
        return [self._number(line, cells[which - 1 : which] or [""]) for line, cells in self.rows]

    def _number(self, line: int, cell: list[str]) -> float:
        text, place = cell[0].lstrip("'"), f"{self.name}, line {line}"
        if not text:
            raise ValueError(f"{place}: a cell is empty; fill it or delete the row")
        if re.fullmatch(r"\([\d., ]+\)", text):
            raise ValueError(f"{place}: the brackets of {shorten(text)} may mean a minus; save plain signed numbers")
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
    return number.replace(grouped[1], "") if (grouped := _GROUPED_WITH_DECIMALS.fullmatch(number)) else number


def read_sheet(path: Path, decimal: str | None = None) -> Sheet:
    """Skip a title, headings, comments and empty rows; find the separator and the decimal mark."""
    try:
        lines = unfenced(read_text(path)).split("\n")
    except InputError as error:
        raise ValueError(str(error)) from None
    separator = _separator(lines, decimal)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [tidy(cell) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"{path.name}, line {reader.line_num}: {error}; save the file as CSV again") from None
    # One quoted empty cell is how a single column shows a missing value, as against a blank line.
    rows = [(line, cells) for line, cells in rows if any(cells) or lines[line - 1] == '""']
    rows = [(line, cells) for line, cells in rows if not re.match(r"#( |$)", cells[0])]
    if (first := _first_values(rows)) is None:
        raise ValueError(f"{path.name} holds no numbers; save them as CSV, one row each")
    used = sorted({i for _, cells in rows[first:] for i, cell in enumerate(cells) if cell})
    rows = [(line, [cells[i] if i < len(cells) else "" for i in used]) for line, cells in rows]
    numbers = [cell for _, cells in rows[first:] for cell in cells if _NUMERIC.fullmatch(cell)]
    with_comma = [cell for cell in numbers if cell.rfind(",") > cell.rfind(".")]  # where it may mark decimals
    if decimal is None and not all(map(_GROUPED.fullmatch, with_comma)):
        decimal = ","
    return Sheet(path.name, _headings(rows[:first]), rows[first:], decimal)


def _headings(above: list[Row]) -> list[str]:
    """The last row above the values, unless that only gives their units."""
    if len(above) > 1 and all(map(_UNIT.fullmatch, above[-1][1])) and all(above[-2][1]) and len(above[-2][1]) > 1:
        return above[-2][1]
    return above[-1][1] if above else []


def _first_values(rows: list[Row]) -> int | None:
    """In a single column, a damaged first value must not pass for a heading."""
    first = next((index for index, (_, cells) in enumerate(rows) if any(map(_NUMERIC.fullmatch, cells))), None)
    while first and sum(map(bool, rows[first][1])) <= 1:
        above = "".join(rows[first - 1][1])
        if above and not _MISSING.fullmatch(above) and not (first > 1 and _HOLDS_A_NUMBER.search(above)):
            break
        first -= 1
    return first


def _separator(lines: list[str], decimal: str | None) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        return declared[1]
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    return next((mark for mark in ";\t|" if mark in last), ";" if decimal == "," else ",")
