"""A table's lines -> its headings and its rows of cells."""

import csv
import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.spec.operators.labels import LABEL
from qasmgen.spec.operators.numbers import UNSIGNED
from qasmgen.spec.operators.summands import Warn
from qasmgen.spec.operators.sums import ON_A_SITE
from qasmgen.spec.summaries import summary_label, without_summaries
from qasmgen.support.files import lines_of

_FACTOR = r"[IXYZ](?:_?\d+|\(\d+\))"
WITH_SITES = re.compile(rf"{_FACTOR}(?:[ *@]*{_FACTOR})*")
_NUMBER = re.compile(rf"\(?[-+]?{UNSIGNED}(?:j|[-+]{UNSIGNED}j)?\)?")

_SPACED = re.compile(
    r"([IXYZ]+)[ :*]+([^,;\t|][^;\t|]*)|([^;\t|]*[^,;\t| *])[ *]+([IXYZ]+) *", re.I
)
_WORD = re.compile(rf"{WITH_SITES.pattern}(?!\S)|\S+")
_LABEL_HEADING = re.compile(r"(pauli|label|term|string|op(erator)?s?\b|word)[\w ]*", re.I)
_VALUE_HEADING = re.compile(r"coef|real|imag|re\b|im\b|value|weight", re.I)
_DECORATION = re.compile(r'[-=:|+ ]*|"?sep=."?|(Name: .*, )?dtype: \w+|\[\d+ rows x \d+ columns\]')
_TERM_ON_A_SITE = re.compile(rf"(^|[-+]|[\d)] ?\*?) ?[\[(]?{_FACTOR}(?! ?[a-z])")
_FIRST_LINES = 50  # more than any title takes, and few enough to cost nothing
_FIRST_CHARACTERS = (
    5_000  # hold a label of thousands of sites; a whole sum on one line would be slow to split
)


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_label(cell: str) -> bool:
    return bool(LABEL.fullmatch(cell) or WITH_SITES.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(re.sub(r"(?<=\d),(?=\d)", ".", cell)))


def is_table(text: str) -> bool:
    """As against a sum, whose lines may look much the same."""
    lines = [
        line[:_FIRST_CHARACTERS]
        for line in islice(filter(None, map(str.strip, lines_of(text))), _FIRST_LINES)
    ]
    if any(_names_columns(_cells(line)) or _names_columns(line.split()) for line in lines):
        return True
    if not ON_A_SITE.search(text):
        is_sum = any(
            re.search(r"\b[IXYZ]+ *[-+][^,;|]*(?<![^\W\d])[IXYZ]+\b", line) for line in lines
        )
        return not is_sum and any(_is_row(_cells(line)) for line in lines)
    for line in lines:
        if _is_row(cells := _cells(line)):
            if ON_A_SITE.search(line):
                if re.search("[,;|]", line) and any(map(WITH_SITES.fullmatch, cells)):
                    return True
            elif any(LABEL.fullmatch(cell) and cell.upper() != "I" for cell in cells):
                return True
    words = [_WORD.findall(line) for line in lines if not summary_label([line])]
    are_pairs = all(len(pair) == 2 and is_label(pair[0]) and is_number(pair[1]) for pair in words)
    return are_pairs and bool(words) and not (len(words) == 1 and words[0][1][0] in "+-")


def _is_row(cells: list[str]) -> bool:
    is_bracketed = len(cells) == 2 and "[" in cells[1]  # OpenFermion's I [0^ 1]
    return sum(map(bool, cells)) > 1 and any(map(is_label, cells)) and not is_bracketed


def _names_columns(cells: list[str]) -> bool:
    named = any(map(_LABEL_HEADING.fullmatch, cells)) and any(map(_VALUE_HEADING.match, cells))
    return named and not any(map(is_number, cells))


def read_rows(text: str, warn: Warn) -> tuple[list[str], list[Row]]:
    """Split a table into its headings, if it has any, and its rows. Titles, rules and summary rows are left out."""
    lines = text.split("\n")
    numbered = [
        (number, line) for number, line in enumerate(lines, 1) if not _DECORATION.fullmatch(line)
    ]
    rows = [Row(number, cells) for number, line in numbered if any(cells := _cells(line))]
    first = next((index for index, row in enumerate(rows) if _is_term(row.cells)), None)
    if first is None:
        raise ValueError("no row holds a label; write them as in XXIZ or X3 Z0")
    titles, rows = rows[:first], rows[first:]
    named = (
        row for row in reversed(titles) if _names_columns(row.cells)
    )  # a row of units may follow it
    heading_line, headings = next(named, Row(0, titles[-1].cells if titles else []))
    if len(headings) == 1 and not re.search("[,;|\t]", lines[rows[0].line - 1]):
        headings = headings[0].split()
    if not heading_line and _are_numbered(headings):
        titles, headings = titles[:-1], [""] * len(headings)
    for line, cells in titles:
        is_title = _is_text(cells) or line < heading_line
        if _may_be_a_term(cells) or not is_title:
            fault = f"line {line}: {shorten(lines[line - 1].strip())} holds no label"
            raise ValueError(f"{fault}; write it as in 0.5 XXIZ, or put # before a title")
    return headings, without_summaries(rows, [_summary_label(cells) for _, cells in rows], warn)


def _summary_label(cells: Sequence[str]) -> str | None:
    """Return the cell that marks a summary row. A row with a Pauli label is a term, whatever its other cells say."""
    return None if any(map(is_label, cells)) else summary_label(cells)


def _is_term(cells: list[str]) -> bool:
    """In `to_sparse_list()` the identity has no letters, and no sites."""
    return any(is_label(cell) or cell == "[]" for cell in cells) and not _names_columns(cells)


def _may_be_a_term(cells: list[str]) -> bool:
    """A damaged first term must not pass for a title."""
    words = " ".join(cells).split()
    is_mostly_label = any(2 * sum(map(word.count, "IXYZ")) > len(word) for word in words)
    return (len(words) <= 3 and is_mostly_label and any(map(is_number, words))) or bool(
        _TERM_ON_A_SITE.search(" ".join(words))
    )


def _is_text(cells: list[str]) -> bool:
    return not any(is_number(cell) or re.search(r"\b[IXYZ]{2,}\b", cell) for cell in cells)


def _are_numbered(headings: list[str]) -> bool:
    """As pandas heads columns that have no names."""
    filled = [heading for heading in headings if heading]
    return len(headings) > 1 and filled == [str(position) for position in range(len(filled))]


def _cells(line: str) -> list[str]:
    """Each line may have a separator of its own."""
    line = re.sub(r"^([-+]) +", r"\1", line.strip(" ").rstrip("+\t "))
    if "\t" not in line and _are_cells(words := _WORD.findall(line)):
        return words
    has_commas = re.search(r'\D,|,\D|"', re.sub(r"\(.*\)", "()", line))
    if not has_commas and (spaced := _SPACED.fullmatch(line.strip())):
        return [cell.strip() for cell in spaced.groups() if cell]
    separator = next((mark for mark in ";\t|" if mark in re.sub(r'"[^"]*"', "", line)), ",")
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().strip("'") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _are_cells(words: list[str]) -> bool:
    """Whether spaces separate columns, and not the parts of a formula or of NumPy's 0.5 +0.j."""
    is_split = len(words) > 2 and any(re.fullmatch(rf"[-+]{UNSIGNED}j\)?", word) for word in words)
    return (
        len(words) > 1 and not is_split and all(is_label(word) or is_number(word) for word in words)
    )
