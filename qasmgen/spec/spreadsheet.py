"""Reading columns of numbers from CSV files, as spreadsheets save them.

Such a file may have a title, headings, a row of units, comments, empty rows and columns, and
summary rows at the end. `read_sheet` guesses the separator, finds the first row of data, drops the
summaries and guesses the decimal mark. The main risk is to lose a value silently, as when a row
with a missing number is skipped as a title. So a doubtful row is either kept as data, where its bad
cell causes an error, or skipped with a warning.
"""

import csv
import re
import warnings
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, zip_longest
from pathlib import Path

from qasmgen.errors import InputError, QasmgenWarning, shorten, suggestion
from qasmgen.spec.base import read_number
from qasmgen.spec.cells import SPREADSHEET_ERROR, with_decimal_point, without_grouping
from qasmgen.spec.expression_parser import normalise_text
from qasmgen.spec.summary_rows import drop_summary_rows, find_summary_labels, unlabelled_summary
from qasmgen.support.files import read_text, strip_code_fence

# These patterns apply to cells after `normalise_text`, and so to lower case.
_NUMERIC = re.compile(r"[-+(']?[.,]?\d[\d.,/ ]*(e[-+]?\d+)?[-)]?|[-+]?(nan|inf)|#.*[!?]|#n/a")
"""A cell that is meant as a number, even if it is not valid, such as "(1,5)" or "#DIV/0!"."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
"""A number such as 1,234, whose comma could mark decimals or group thousands."""
_MISSING = re.compile(r"n/?a|n\.a\.|null|none|missing|tbd|[-?]")
_HOLDS_A_NUMBER = re.compile(r"(?<![\w.,])[-+]?\d+([.,]\d+)?(?![\w.,])")
_ENDS_IN_A_DECIMAL = re.compile(r"^[^=]*\d[.,]\d+$")
"""Matches a damaged value such as "about 0.5", but not a heading such as "g = 0.5"."""
_UNIT = re.compile(r"[(\[]?(-|[mkgt]?hz|rad/s|[mμunp]?s|a\.u\.|)[)\]]?")
_TIME_HEADING = re.compile(r"(t|times?|tau|τ)\b.*")

Row = tuple[int, list[str]]
"""The line number of a row in the file, and its cells."""


@dataclass(frozen=True)
class Sheet:
    """The contents of a CSV file, as normalised text. Columns are counted from 1.

    Attributes:
        name: The file's name, for messages.
        headings: The heading of each column. The list is empty if the file has none.
        rows: The rows of data, without summary rows.
        decimal: The decimal mark that the spec states, or a comma if the file clearly uses one.
            With None, numbers must have decimal points.
        rows_above: The rows above the data, with titles, headings and units.
    """

    name: str
    headings: list[str]
    rows: list[Row]
    decimal: str | None
    rows_above: list[Row]

    @property
    def width(self) -> int:
        """The number of columns that hold data."""
        return max(len(cells) for _, cells in self.rows)

    @property
    def time_column(self) -> int:
        """The position of the only column with a heading such as "time", or else 1."""
        named = [
            position
            for position, heading in enumerate(self.headings, 1)
            if _TIME_HEADING.fullmatch(heading)
        ]
        return named[0] if len(named) == 1 else 1

    def column(self, which: int | str) -> list[float]:
        """Return the numbers under a heading, or at a position.

        Raises:
            ValueError: If there is no such column, or one of its cells is not clearly a number.
        """
        position = self._position_of(which) if isinstance(which, str) else which
        return [self._read_cell(row, position) for row in self.rows]

    def value_list(self, which: int | str) -> list[float]:
        """Return a column as `column` does, and warn if it ends in an unlabelled sum or mean."""
        values = self.column(which)
        if statistic := unlabelled_summary(values, [cells for _, cells in self.rows]):
            line, _ = self.rows[-1]
            _warn(
                self.name,
                f"line {line}: {values[-1]:g} is the {statistic} of the values above it, "
                "and was read as a value; delete the row if it is a summary",
            )
        return values

    def _position_of(self, written_heading: str) -> int:
        heading = normalise_text(written_heading)
        if heading in self.headings:
            return self.headings.index(heading) + 1
        # If the heading stands in a higher row, a row of data was mistaken for the headings because
        # its cell is not a number. Reading that cell raises the more helpful error.
        for (_, cells), row_below in pairwise(self.rows_above):
            if heading in cells:
                self._read_cell(row_below, cells.index(heading) + 1)
        hint = suggestion(heading, self.headings) if self.headings else "give its position"
        raise ValueError(f"{self.name} has no column {shorten(written_heading)}; {hint}")

    def _read_cell(self, row: Row, position: int) -> float:
        line, cells = row
        text = _cell_at(cells, position - 1).lstrip("'")  # An apostrophe marks a cell as text.
        try:
            if not text:
                column = shorten(_cell_at(self.headings, position - 1) or position)
                raise ValueError(
                    f"a cell is empty in the column {column}; fill it or delete the row"
                )
            return _parse_cell(text, self.decimal)
        except ValueError as error:
            raise ValueError(f"{self.name}, line {line}: {error}") from None


def _cell_at(cells: list[str], index: int) -> str:
    """Return a cell of a row, or the empty text if the row is too short."""
    return cells[index] if index < len(cells) else ""


def _parse_cell(text: str, decimal: str | None) -> float:
    """Read a number or a constant expression from a cell, and refuse anything ambiguous."""
    # A lone E is a repeated heading, and not Euler's number.
    if text in ("e", "t") or _MISSING.fullmatch(text):
        raise ValueError(f"{shorten(text)} is not a number; put the number in, or delete the row")
    if re.fullmatch(r"\([\d., ]+\)", text):
        raise ValueError(
            f"the brackets of {shorten(text)} may mean a minus; save plain signed numbers"
        )
    if SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(f"{text.upper()} is a spreadsheet's error; put the number in")
    other_mark = "." if decimal == "," else ","
    if other_mark in text and without_grouping(text) == text:
        raise ValueError(
            f"{shorten(text)} may hold a decimal comma or group thousands; "
            'save plain numbers with points, or add decimal = ","'
        )
    # Python's parser refuses leading zeros, as in 007.
    return read_number(re.sub(r"^([-+]?)0+(?=\d)", r"\1", with_decimal_point(text)))


def read_sheet(path: Path, decimal: str | None = None) -> Sheet:
    """Read a CSV file, and separate its data from titles, headings, comments and summaries.

    Args:
        path: The file.
        decimal: The decimal mark, or None to detect it.

    Raises:
        ValueError: If the file cannot be read, has no numbers, or has a summary among its data.
    """
    try:
        lines = strip_code_fence(read_text(path)).split("\n")
    except InputError as error:
        raise ValueError(str(error)) from None
    written_rows = _split_rows(lines, _guess_separator(lines, decimal), path.name)
    rows = _rows_with_content(written_rows, lines)
    first = _first_data_row(rows)
    if first is None:
        raise ValueError(f"{path.name} holds no numbers; save them as CSV, one row each")

    above = rows[:first]
    data = _without_summaries(rows[first:], written_rows, path.name)
    used_columns = sorted({index for _, cells in data for index, cell in enumerate(cells) if cell})
    above = _select_columns(above, used_columns)
    data = _select_columns(data, used_columns)

    if decimal is None and _has_decimal_commas(data):
        decimal = ","
    _warn_of_skipped_row(above, data[0], path.name)
    return Sheet(path.name, _heading_cells(above), data, decimal, above)


def _split_rows(lines: list[str], separator: str, file: str) -> list[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise ValueError(
            f"{file}, line {reader.line_num}: {error}; save the file as CSV again"
        ) from None


def _rows_with_content(written_rows: list[Row], lines: list[str]) -> list[Row]:
    """Normalise the text of the cells, and drop empty rows and comments."""
    rows = []
    for line, written_cells in written_rows:
        cells = [normalise_text(cell) for cell in written_cells]
        # In a file with one column, a quoted empty cell is a missing value, and not a blank line.
        is_blank = not any(cells) and lines[line - 1] != '""'
        if not is_blank and not re.match(r"#( |$)", cells[0]):
            rows.append((line, cells))
    return rows


def _without_summaries(data: list[Row], written_rows: list[Row], file: str) -> list[Row]:
    """Drop the summaries at the end of `data`. Messages quote the labels as they were written."""
    data_lines = {line for line, _ in data}
    written_data = [(line, cells) for line, cells in written_rows if line in data_lines]
    warn = partial(_warn, file)
    try:
        kept = drop_summary_rows(written_data, find_summary_labels(written_data, warn), warn)
    except ValueError as error:
        raise ValueError(f"{file}, {error}") from None
    return data[: len(kept)]


def _select_columns(rows: list[Row], indices: list[int]) -> list[Row]:
    return [(line, [_cell_at(cells, index) for index in indices]) for line, cells in rows]


def _has_decimal_commas(data: list[Row]) -> bool:
    """Return whether the last mark of some number is a comma that cannot group thousands."""
    for _, cells in data:
        for cell in cells:
            comma_is_last = cell.rfind(",") > cell.rfind(".")
            if comma_is_last and _NUMERIC.fullmatch(cell) and not _GROUPED.fullmatch(cell):
                return True
    return False


def _warn_of_skipped_row(above: list[Row], first_data: Row, file: str) -> None:
    """Warn if the row just above the data could be a damaged row of data."""
    if not above:
        return
    line, cells = above[-1]
    _, values = first_data
    if any(cells) and _lacks_values(cells, values):
        fault = "this row has a name but no value, and was skipped as a title"
        _warn(file, f"line {line}: {fault}; fill in its empty cell if it holds data")
    elif len(above) > 1 and _is_second_heading(above[-2][1], cells, values):
        fault = "this row holds no number, and was read as a second row of headings"
        _warn(file, f"line {line}: {fault}; put its number in if it holds data")


def _warn(file: str, message: str) -> None:
    warnings.warn(f"{file}, {message}", QasmgenWarning, stacklevel=2)


def _heading_cells(above: list[Row]) -> list[str]:
    """Return the last row above the data, or the row before it if the last only gives units."""
    if not above:
        return []
    _, last = above[-1]
    if len(above) > 1 and all(map(_UNIT.fullmatch, last)):
        _, previous = above[-2]
        if len(previous) > 1 and all(previous):
            return previous
    return last


def _first_data_row(rows: list[Row]) -> int | None:
    """Return the index of the first row of data, or None if no row has a number.

    The search starts at the first row with a number. It then moves up over rows that look like data
    with a missing or damaged value, so that these are not mistaken for headings.
    """
    table = [cells for _, cells in rows]
    first = next((i for i, cells in enumerate(table) if any(map(_NUMERIC.fullmatch, cells))), None)
    if first is None:
        return None
    while first > 0 and _continues_single_column(table, first):
        first -= 1
    if first == 0:
        return 0

    values = table[first]
    top = first
    if top > 1 and _is_second_heading(table[top - 2], table[top - 1], values):
        over_numbers = _cells_over_numbers(table[top - 1], values)
        if all(map(_ENDS_IN_A_DECIMAL.search, over_numbers)):
            top -= 1
    while top > 0 and _lacks_values(table[top - 1], values):
        top -= 1
    # A row with nothing over the numbers, and with no headings above it, is taken as a title.
    has_headings = top > 0 and any(_cells_over_numbers(table[top - 1], values))
    if has_headings or any(_cells_over_numbers(table[top], values)):
        return top
    return first


def _continues_single_column(table: list[list[str]], index: int) -> bool:
    """Return whether row `index` has at most one value, and the row above belongs to the data too.

    That is so if the row above is empty or says "n/a", or if it holds a number among other text and
    is not the file's first row, which may be a title.
    """
    if sum(map(bool, table[index])) > 1:
        return False
    above = "".join(table[index - 1])
    if not above or _MISSING.fullmatch(above):
        return True
    return index > 1 and bool(_HOLDS_A_NUMBER.search(above))


def _cells_over_numbers(cells: list[str], values: list[str]) -> list[str]:
    """Return the cells of a row that lie in the columns where the row `values` has numbers."""
    return [
        cell
        for cell, value in zip_longest(cells, values, fillvalue="")
        if _NUMERIC.fullmatch(value)
    ]


def _lacks_values(cells: list[str], values: list[str]) -> bool:
    """Return whether a row has a name as the row `values` does, but no numbers or only "n/a"."""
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
    """Return whether `cells` could be either a second row of headings or a damaged row of data.

    The row lies between `headings` and the first row of data, `values`. It is doubtful if it is
    completely filled, does not end in a unit, and the rows of data have names.
    """
    data_has_names = any(value and not _NUMERIC.fullmatch(value) for value in values)
    are_filled = len(cells) > 1 and all(headings) and all(cells)
    return data_has_names and are_filled and not _UNIT.fullmatch(cells[-1])


def _guess_separator(lines: list[str], decimal: str | None) -> str:
    """Return the separator that Excel's "sep=" line declares, or that the last data line uses."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        return declared[1]
    last_with_digit = next((line for line in reversed(lines) if re.search(r"\d", line)), "")
    for separator in ";\t|":
        if separator in last_with_digit:
            return separator
    return ";" if decimal == "," else ","
