"""Reading a table of Pauli labels and coefficients: typed, from a spreadsheet, or from pandas.

`rows.py` splits the text into cells. If each row has just two, one is the label and the other is
the coefficient. In a wider table, `_ColumnClassifier` works out what each column holds. A column
that it cannot explain causes a warning, or an error if it could be part of the coefficient.
"""

import re
from itertools import zip_longest
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.spec.cells import without_grouping
from qasmgen.spec.expression_parser import normalise_text
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.labels import DenseLabelReader, expand_sparse_term
from qasmgen.spec.operators.numbers import (
    UNSIGNED_NUMBER,
    RawCoefficient,
    has_decimals,
    parse_coefficient,
)
from qasmgen.spec.operators.rows import SPARSE_LABEL, Row, is_label, is_number, read_rows
from qasmgen.spec.operators.summands import Summand, Warn, errors_located_at
from qasmgen.spec.terms import read_pauli

# The patterns for headings apply to lower case.
_IMAGINARY_HEADING = re.compile(r"imag(?!inary.time)|(?<![a-z])im(?![a-z])|^coef\w*?(im|_i)$")
_COEFFICIENT_HEADINGS = [
    re.compile(name)
    for name in (r"real|(?<![a-z])re(?![a-z])", "^coef", "^(value|weight|amplitude)")
]
"""The headings of the real part or of the whole coefficient, in order of preference."""
_INDEX_HEADING = re.compile(r"unnamed: \d+|index|idx|id|row")
_COUNTER_HEADING = re.compile(r"[nik]|n[or]\.?|number|term")
"""Headings that may mean a row number, but also an imaginary part, a multiplicity or a site."""
_ONE_SITE_HEADING = re.compile(r"(qubit|site|wire)[ _]?[\dij]")
_SITES_HEADING = re.compile(r"(qubit|site|wire)s?([ _]indices)?|indices")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
"""A number such as 1,234 or 1.234, whose mark could be decimal or could group thousands."""
_PANDAS_DECIMALS = 6  # Printing a DataFrame shows this many.


class _Entry(NamedTuple):
    """The cells of one term. `sites` is None unless the table lists sites in their own column."""

    line: int
    label: str
    real: str
    imaginary: str = ""
    sites: str | None = None


def table_summands(text: str, limits: Limits, warn: Warn) -> list[Summand]:
    """Read a table with one term in each row."""
    written_headings, rows = read_rows(text, warn)
    headings = [normalise_text(heading) for heading in written_headings]
    width = len(rows[0].cells)
    # A printed DataFrame is aligned with spaces, and has an index column with no heading.
    is_printed_frame = width > 2 and not re.search(r"[;\t|]|\d,|,\d", text)
    if is_printed_frame and len(headings) == width - 1:
        headings = ["", *headings]
    is_printed_series = "dtype: " in text
    if (is_printed_frame or is_printed_series) and has_decimals(text, _PANDAS_DECIMALS):
        warn(
            f"a table that pandas prints is rounded to {_PANDAS_DECIMALS} decimals; "
            "for all digits, use to_csv()"
        )
    if _has_further_columns(headings, rows):
        entries = _ColumnClassifier(headings, rows).entries(warn)
    else:
        entries = [_two_cell_entry(row) for row in rows]
    return _to_summands(entries, limits)


def _has_further_columns(headings: list[str], rows: list[Row]) -> bool:
    """Return whether the table may hold more than a label and a real coefficient in each row."""
    is_wide = len(headings) > 2 and len(rows[0].cells) > 1
    if is_wide and any(map(_is_coefficient_or_index_heading, headings)):
        return True
    if any(map(_IMAGINARY_HEADING.search, headings)):
        return True
    return any(sum(map(bool, row.cells)) > 2 for row in rows)


def _is_coefficient_or_index_heading(heading: str) -> bool:
    """Return whether a heading names a coefficient, or is empty like that of pandas' index."""
    return not heading or any(name.search(heading) for name in _COEFFICIENT_HEADINGS)


def _two_cell_entry(row: Row) -> _Entry:
    """Read a row that has a label and a coefficient, in either order."""
    labels = [cell for cell in row.cells if is_label(cell)]
    others = [cell for cell in row.cells if cell and not is_label(cell)]
    if len(labels) == 2 and not others:
        fault = f"{shorten(labels[0])} or {shorten(labels[1])} is a symbol, or a second label"
        raise ValueError(f"line {row.line}: {fault}; give one label and a number, such as 0.5 XXIZ")
    if len(labels) != 1 or len(others) != 1:
        found = shorten(" ".join(row.cells).strip())
        raise ValueError(
            f"line {row.line}: expected one label and one coefficient, "
            f"such as 0.5 XXIZ, and not {found}"
        )
    return _Entry(row.line, labels[0], others[0])


class _ColumnClassifier:
    """Works out what each column of a table holds, from its heading and its cells.

    Columns are identified by their position, counted from 0. Each is removed from `_unassigned`
    once its meaning is known.
    """

    def __init__(self, headings: list[str], rows: list[Row]) -> None:
        for line, cells in rows:
            if 1 < len(headings) < len(cells):
                raise ValueError(
                    f"line {line}: there are more cells than headings; "
                    "name each column, and with decimal commas separate them by semicolons"
                )
        self._lines = [row.line for row in rows]
        self._headings = dict(enumerate(headings))
        columns = zip_longest(*(row.cells for row in rows), fillvalue="")
        self._unassigned: dict[int, tuple[str, ...]] = {
            position: cells for position, cells in enumerate(columns) if any(cells)
        }

    def entries(self, warn: Warn) -> list[_Entry]:
        """Assign the columns in turn to labels, sites, row numbers and coefficients."""
        label_position = max(self._unassigned, key=self._label_count)
        labels = self._unassigned.pop(label_position)
        sites = self._take(self._site_list_columns(labels))
        if one_site := self._columns_headed(_ONE_SITE_HEADING):
            raise ValueError(
                f"the column {self._name(one_site[0])} is not read; "
                "put the sites in the label, as in X3 Z0"
            )
        indices = [each for each in self._unassigned if self._is_row_index(each, label_position)]
        for position in indices:
            del self._unassigned[position]
        imaginary = self._take(self._columns_headed(_IMAGINARY_HEADING))
        real = self._take(self._coefficient_columns())
        self._report_unread_columns(warn)

        empty = ("",) * len(labels)
        no_sites = (None,) * len(labels)
        rows = zip(
            self._lines, labels, real or empty, imaginary or empty, sites or no_sites, strict=True
        )
        return [_Entry(*row) for row in rows]

    def _label_count(self, position: int) -> int:
        return sum(map(is_label, self._unassigned[position]))

    def _has_numbers(self, position: int) -> bool:
        return any(map(is_number, self._unassigned[position]))

    def _heading(self, position: int) -> str:
        return self._headings.get(position, "")

    def _columns_headed(self, pattern: re.Pattern[str]) -> list[int]:
        return [each for each in self._unassigned if pattern.search(self._heading(each))]

    def _coefficient_columns(self) -> list[int]:
        """Return the candidates for the coefficient: by heading, or else by content, or all."""
        for pattern in _COEFFICIENT_HEADINGS:
            if headed := self._columns_headed(pattern):
                return headed
        return list(filter(self._has_numbers, self._unassigned)) or list(self._unassigned)

    def _site_list_columns(self, labels: tuple[str, ...]) -> list[int]:
        """Return the columns that list each term's sites, as a table of `to_sparse_list()` has.

        A heading such as "qubits" is not enough, since that column may only count the qubits. It
        must also list several sites in some row, unless no label has more than one letter.
        """
        has_single_letters = all(len(label) < 2 for label in labels)
        positions = []
        for position, cells in self._unassigned.items():
            are_lists = all(re.fullmatch(r"\[[\d, ]*\]", cell) for cell in cells)
            is_headed = _SITES_HEADING.fullmatch(self._heading(position))
            has_several_sites = is_headed and any(re.search(r"\d\D+\d", cell) for cell in cells)
            if are_lists or has_several_sites or (is_headed and has_single_letters):
                positions.append(position)
        return positions

    def _is_row_index(self, position: int, label_position: int) -> bool:
        """Return whether a column only numbers the rows. Whole numbers may be coefficients too."""
        cells = self._unassigned[position]
        numbers = [float(cell) for cell in cells if re.fullmatch(UNSIGNED_NUMBER, cell)]
        if len(numbers) < len(cells) or not all(map(float.is_integer, numbers)):
            return False
        start = numbers[0]
        counts_rows = start < 2 and all(number == start + row for row, number in enumerate(numbers))
        is_first = position == min(self._unassigned)
        has_other_columns = len(self._unassigned) > 1
        if len(self._headings) < 2:  # The table has no headings.
            return counts_rows and is_first and position == label_position - 1 and has_other_columns
        is_before_label = position < label_position
        if heading := self._heading(position):
            is_counter = counts_rows and is_before_label and _COUNTER_HEADING.fullmatch(heading)
            return bool(is_counter or _INDEX_HEADING.fullmatch(heading)) and has_other_columns
        # pandas leaves the heading of its index empty, and the rows may have been reordered.
        return is_first and is_before_label and (has_other_columns or len(self._headings) > 2)

    def _take(self, positions: list[int]) -> tuple[str, ...] | None:
        """Remove and return the only one of these columns, or return None if there is none."""
        if len(positions) > 1:
            raise self._unclear_columns_error(positions)
        return self._unassigned.pop(positions[0]) if positions else None

    def _report_unread_columns(self, warn: Warn) -> None:
        """Warn of each remaining column, and refuse one that has numbers but no heading."""
        for position in self._unassigned:
            if not self._heading(position) and self._has_numbers(position):
                raise self._unclear_columns_error([position])
            warn(
                f"the column {self._name(position)} is not read; "
                "if H does not depend on it, delete it"
            )

    def _name(self, position: int) -> str:
        """Return a column's heading for a message, or else its position counted from 1."""
        return shorten(self._heading(position) or position + 1)

    def _unclear_columns_error(self, positions: list[int]) -> ValueError:
        cells = self._unassigned[positions[-1]]
        line = next(line for line, cell in zip(self._lines, cells, strict=True) if cell)
        names = " and ".join(map(self._name, positions))
        return ValueError(
            f"line {line}: it is unclear what is in column {names}; "
            "head the columns pauli and coefficient, or pauli, real and imag"
        )


def _to_summands(entries: list[_Entry], limits: Limits) -> list[Summand]:
    """Read the cells. The decimal mark and the kind of label are decided for the whole table."""
    cells = [cell for entry in entries for cell in (entry.real, entry.imaginary)]
    has_decimal_commas = any(
        _DECIMAL_COMMA.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in cells
    )
    has_sparse_labels = any(SPARSE_LABEL.fullmatch(entry.label) for entry in entries)
    dense_labels = DenseLabelReader()
    summands: list[Summand] = []
    for entry in entries:
        place = f"line {entry.line}"
        with errors_located_at(place):
            value = _read_coefficient(entry, has_decimal_commas)
            if entry.sites is not None:
                sites = [int(site) for site in re.findall(r"-?\d+", entry.sites)]
                terms = expand_sparse_term(entry.label, sites, value)
                summands += (Summand(*term, place) for term in terms)
                limits.check("terms", len(summands), "or more terms")
            elif not is_label(entry.label):
                raise ValueError(
                    f"{shorten(entry.label)} is not a label; "
                    "write it as in XXIZ or X3 Z0, and I for the identity"
                )
            elif has_sparse_labels:
                summands.append(Summand(read_pauli(re.sub("[()@]", "", entry.label)), value, place))
            else:
                summands.append(Summand(dense_labels.pauli(entry.label), value, place))
    return summands


def _read_coefficient(entry: _Entry, has_decimal_commas: bool) -> RawCoefficient:
    """Combine the real and the imaginary cell of a row. One of them may be empty."""
    if not entry.real and not entry.imaginary:
        raise ValueError("the coefficient is missing; fill it in or delete the row")
    real = _read_cell(entry.real or "0", has_decimal_commas)
    imaginary = _read_cell(entry.imaginary or "0", has_decimal_commas)
    if imaginary == 0:
        return real
    if isinstance(real, str) or isinstance(imaginary, str) or imaginary.imag or real.imag:
        raise ValueError(
            f"{shorten(entry.real)} and {shorten(entry.imaginary)} are not two real numbers; "
            "make them so"
        )
    return real + 1j * imaginary


def _read_cell(cell: str, has_decimal_commas: bool) -> RawCoefficient:
    """Read the value in one cell. A number such as 1,234 must use the table's decimal mark."""
    if grouped := _GROUPED.fullmatch(cell):
        if has_decimal_commas and grouped[1] == ".":
            raise ValueError(
                f"{cell} may hold a decimal point or group thousands; "
                "use one decimal mark throughout"
            )
        if not has_decimal_commas and grouped[1] == ",":
            raise ValueError(f"{cell} may hold a decimal comma or group thousands; write a point")
    cell = without_grouping(cell)
    if re.fullmatch(r"\([\d., ]+\)", cell):
        raise ValueError(f"the brackets of {cell} may mean a minus; save plain signed numbers")
    if _DECIMAL_COMMA.fullmatch(cell):
        cell = cell.replace(",", ".")
    return parse_coefficient(cell)
