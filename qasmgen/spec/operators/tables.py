"""Tables of labels and coefficients: typed, from a spreadsheet, or from pandas."""

import re
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.spec.expression_parser import tidy
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.labels import Labels, expanded
from qasmgen.spec.operators.numbers import UNSIGNED, Value, has_decimals, number_of
from qasmgen.spec.operators.rows import WITH_SITES, Row, is_label, is_number, read_rows
from qasmgen.spec.operators.summands import Summand, Warn, at
from qasmgen.spec.spreadsheet import without_grouping
from qasmgen.spec.terms import read_pauli

_IMAGINARY = re.compile(r"imag(?!inary.time)|(?<![a-z])im(?![a-z])|^coef\w*?(im|_i)$")
_COEFFICIENT = [
    re.compile(name)
    for name in (r"real|(?<![a-z])re(?![a-z])", "^coef", "^(value|weight|amplitude)")
]
_INDEX = re.compile(r"unnamed: \d+|index|idx|id|row")
_COUNTER = re.compile(
    r"[nik]|n[or]\.?|number|term"
)  # or an imaginary part, a multiplicity or a site
_ONE_SITE = re.compile(r"(qubit|site|wire)[ _]?[\dij]")
_SITES = re.compile(r"(qubit|site|wire)s?([ _]indices)?|indices")
_DECIMAL_COMMA = re.compile(r"([-+]?\d+),(\d+([eE][-+]?\d+)?)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PANDAS_DECIMALS = 6  # that print(frame) shows


class _Entry(NamedTuple):
    line: int
    label: str
    real: str
    imaginary: str = ""
    sites: str | None = None


def table_summands(text: str, limits: Limits, warn: Warn) -> list[Summand]:
    headings, rows = read_rows(text, warn)
    headings = [tidy(heading) for heading in headings]
    is_printed = len(rows[0].cells) > 2 and not re.search(r"[;\t|]|\d,|,\d", text)
    if is_printed and len(headings) == len(rows[0].cells) - 1:
        headings = ["", *headings]
    if (is_printed or "dtype: " in text) and has_decimals(text, _PANDAS_DECIMALS):
        warn(
            f"a table that pandas prints is rounded to {_PANDAS_DECIMALS} decimals; for all digits, use to_csv()"
        )
    has_columns = len(headings) > 2 and len(rows[0].cells) > 1 and any(map(_is_known, headings))
    if (
        has_columns
        or any(map(_IMAGINARY.search, headings))
        or any(sum(map(bool, row.cells)) > 2 for row in rows)
    ):
        entries = _Columns(headings, rows).entries(warn)
    else:
        entries = [_pair(row) for row in rows]
    return _summands(entries, limits)


def _is_known(heading: str) -> bool:
    return not heading or any(name.search(heading) for name in _COEFFICIENT)


def _pair(row: Row) -> _Entry:
    """A label and a coefficient, in either order."""
    labels = [cell for cell in row.cells if is_label(cell)]
    others = [cell for cell in row.cells if cell and not is_label(cell)]
    if len(labels) == 2 and not others:
        fault = f"{shorten(labels[0])} or {shorten(labels[1])} is a symbol, or a second label"
        raise ValueError(f"line {row.line}: {fault}; give one label and a number, such as 0.5 XXIZ")
    if len(labels) != 1 or len(others) != 1:
        found = shorten(" ".join(row.cells).strip())
        raise ValueError(
            f"line {row.line}: expected one label and one coefficient, such as 0.5 XXIZ, and not {found}"
        )
    return _Entry(row.line, labels[0], others[0])


class _Columns:
    """Tells the columns apart by their headings and their cells."""

    def __init__(self, headings: list[str], rows: list[Row]) -> None:
        self._lines, self._headings = [row.line for row in rows], dict(enumerate(headings))
        width = max(len(row.cells) for row in rows)
        columns = zip(*(row.cells + [""] * (width - len(row.cells)) for row in rows), strict=True)
        self._left = {position: cells for position, cells in enumerate(columns) if any(cells)}
        for line, cells in rows:
            if len(headings) > 1 and len(cells) > len(headings):
                fault = f"line {line}: there are more cells than headings"
                raise ValueError(
                    f"{fault}; name each column, and with decimal commas separate them by semicolons"
                )

    def entries(self, warn: Warn) -> list[_Entry]:
        label = max(self._left, key=lambda position: sum(map(is_label, self._left[position])))
        labels = self._left.pop(label)
        sites = self._take(self._site_lists(labels))
        if single := self._named(_ONE_SITE):
            raise ValueError(
                f"the column {self._name(single[0])} is not read; put the sites in the label, as in X3 Z0"
            )
        for position in [position for position in self._left if self._is_index(position, label)]:
            del self._left[position]
        imaginary = self._take(self._named(_IMAGINARY))
        numeric = [position for position, cells in self._left.items() if any(map(is_number, cells))]
        real = self._take(
            next(filter(None, [*map(self._named, _COEFFICIENT), numeric]), list(self._left))
        )
        for position in self._left:
            if not self._headings.get(position) and position in numeric:
                raise self._unclear([position])
            warn(
                f"the column {self._name(position)} is not read; if H does not depend on it, delete it"
            )
        empty = ("",) * len(labels)
        cells = zip(
            self._lines,
            labels,
            real or empty,
            imaginary or empty,
            sites or [None] * len(labels),
            strict=True,
        )
        return [_Entry(*row) for row in cells]

    def _named(self, name: re.Pattern[str]) -> list[int]:
        return [
            position for position in self._left if name.search(self._headings.get(position, ""))
        ]

    def _site_lists(self, labels: tuple[str, ...]) -> list[int]:
        """As in a frame of `to_sparse_list()`. A column that only counts the qubits is none."""
        return [
            position
            for position, cells in self._left.items()
            if all(re.fullmatch(r"\[[\d, ]*\]", cell) for cell in cells)
            or (
                _SITES.fullmatch(self._headings.get(position, ""))
                and (
                    any(re.search(r"\d\D+\d", cell) for cell in cells)
                    or all(len(label) < 2 for label in labels)
                )
            )
        ]

    def _is_index(self, position: int, label: int) -> bool:
        cells, heading = self._left[position], self._headings.get(position, "")
        numbers = [float(cell) for cell in cells if re.fullmatch(UNSIGNED, cell)]
        if len(numbers) < len(cells) or not all(map(float.is_integer, numbers)):
            return False
        counts = numbers[0] < 2 and all(
            number == numbers[0] + row for row, number in enumerate(numbers)
        )
        if len(self._headings) < 2:
            return counts and position == label - 1 == min(self._left) < max(self._left)
        if heading:
            is_counter = counts and position < label and _COUNTER.fullmatch(heading)
            return bool(is_counter or _INDEX.fullmatch(heading)) and len(self._left) > 1
        return position == min(self._left) < label and (
            len(self._left) > 1 or len(self._headings) > 2
        )

    def _take(self, positions: list[int]) -> tuple[str, ...] | None:
        if len(positions) > 1:
            raise self._unclear(positions)
        return self._left.pop(positions[0]) if positions else None

    def _name(self, position: int) -> str:
        return shorten(self._headings.get(position) or position + 1)

    def _unclear(self, positions: list[int]) -> ValueError:
        line = next(
            line for line, cell in zip(self._lines, self._left[positions[-1]], strict=True) if cell
        )
        return ValueError(
            f"line {line}: it is unclear what is in column {' and '.join(map(self._name, positions))}; "
            "head the columns pauli and coefficient, or pauli, real and imag"
        )


def _summands(entries: list[_Entry], limits: Limits) -> list[Summand]:
    cells = [cell for entry in entries for cell in (entry.real, entry.imaginary)]
    has_commas = any(
        _DECIMAL_COMMA.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in cells
    )
    has_sites = any(WITH_SITES.fullmatch(entry.label) for entry in entries)
    summands, labels = list[Summand](), Labels()
    for entry in entries:
        with at(place := f"line {entry.line}"):
            value = _coefficient(entry, has_commas)
            if entry.sites is not None:
                sites = [int(site) for site in re.findall(r"-?\d+", entry.sites)]
                summands += (Summand(*term, place) for term in expanded(entry.label, sites, value))
                limits.check("terms", len(summands), "or more terms")
            elif not is_label(entry.label):
                raise ValueError(
                    f"{shorten(entry.label)} is no label; write it as in XXIZ or X3 Z0, and I for none"
                )
            else:
                pauli = (
                    read_pauli(re.sub("[()@]", "", entry.label))
                    if has_sites
                    else labels.pauli(entry.label)
                )
                summands.append(Summand(pauli, value, place))
    return summands


def _coefficient(entry: _Entry, has_commas: bool) -> Value:
    if not entry.real and not entry.imaginary:
        raise ValueError("the coefficient is missing; fill it in or delete the row")
    real, imaginary = (_number(cell or "0", has_commas) for cell in (entry.real, entry.imaginary))
    if imaginary == 0:
        return real
    if isinstance(real, str) or isinstance(imaginary, str) or imaginary.imag or real.imag:
        raise ValueError(
            f"{shorten(entry.real)} and {shorten(entry.imaginary)} are not two real numbers; make them so"
        )
    return real + 1j * imaginary


def _number(cell: str, has_commas: bool) -> Value:
    if (grouped := _GROUPED.fullmatch(cell)) and (grouped[1] == ",") != has_commas:
        remedy = "use one decimal mark throughout" if has_commas else "write a point"
        raise ValueError(
            f"{cell} may hold a decimal {'point' if has_commas else 'comma'} or group thousands; {remedy}"
        )
    cell = without_grouping(cell)
    if re.fullmatch(r"\([\d., ]+\)", cell):
        raise ValueError(f"the brackets of {cell} may mean a minus; save plain signed numbers")
    return number_of(
        f"{comma[1]}.{comma[2]}" if (comma := _DECIMAL_COMMA.fullmatch(cell)) else cell
    )
