"""Recognising a table of Pauli terms, and splitting its text into headings and rows of cells.

The table may be CSV with any common separator, columns aligned with spaces, or Markdown. A label is
either dense, as XXIZ is, or sparse, as X3 Z0 is. `tables.py` then decides what each column means.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.spec.operators.labels import DENSE_LABEL
from qasmgen.spec.operators.numbers import UNSIGNED_NUMBER
from qasmgen.spec.operators.summands import Warn
from qasmgen.spec.operators.sums import LETTER_ON_A_SITE
from qasmgen.spec.summary_rows import drop_summary_rows, possible_summary_label
from qasmgen.support.files import iter_lines

_LETTER_WITH_SITE = r"[IXYZ](?:_?\d+|\(\d+\))"
SPARSE_LABEL = re.compile(rf"{_LETTER_WITH_SITE}(?:[ *@]*{_LETTER_WITH_SITE})*")
"""Matches a label whose letters name their sites, such as X3 Z0 or X(3) @ Z(0)."""
_NUMBER = re.compile(rf"\(?[-+]?{UNSIGNED_NUMBER}(?:j|[-+]{UNSIGNED_NUMBER}j)?\)?")

_LABEL_BESIDE_VALUE = re.compile(
    r"([IXYZ]+)[ :*]+([^,;\t|][^;\t|]*)|([^;\t|]*[^,;\t| *])[ *]+([IXYZ]+) *", re.I
)
"""A dense label and one value in either order, as in "XXIZ: 0.5" or "0.5 * XXIZ"."""
_WORD = re.compile(rf"{SPARSE_LABEL.pattern}(?!\S)|\S+")
"""A word between spaces. A sparse label counts as one word, although it may hold spaces."""
_LABEL_HEADING = re.compile(r"(pauli|label|term|string|op(erator)?s?\b|word)[\w ]*", re.I)
_VALUE_HEADING = re.compile(r"coef|real|imag|re\b|im\b|value|weight", re.I)
_DECORATION = re.compile(r'[-=:|+ ]*|"?sep=."?|(Name: .*, )?dtype: \w+|\[\d+ rows x \d+ columns\]')
"""A line with no content: a blank, a rule, Excel's "sep=", or the footer that pandas prints."""
_TERM_ON_A_SITE = re.compile(rf"(^|[-+]|[\d)] ?\*?) ?[\[(]?{_LETTER_WITH_SITE}(?! ?[a-z])")
_TWO_LABELS_IN_A_SUM = re.compile(r"\b[IXYZ]+ *[-+][^,;|]*(?<![^\W\d])[IXYZ]+\b")

# `is_table` looks only at the start of a text. This many lines are more than any title takes, and
# cost nothing. This many characters hold a label of thousands of sites, while a whole sum on one
# line would be slow to split.
_FIRST_LINES = 50
_FIRST_CHARACTERS = 5_000


class Row(NamedTuple):
    """The cells of one row, and the number of its line in the file."""

    line: int
    cells: list[str]


def is_label(cell: str) -> bool:
    """Return whether a cell holds a dense or a sparse Pauli label."""
    return bool(DENSE_LABEL.fullmatch(cell) or SPARSE_LABEL.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Return whether a cell holds a real or complex number, with a decimal point or comma."""
    return bool(_NUMBER.fullmatch(re.sub(r"(?<=\d),(?=\d)", ".", cell)))


def nonblank_lines(text: str) -> Iterator[str]:
    """Return an iterator over the lines that are not blank, without the spaces around them."""
    return filter(None, map(str.strip, iter_lines(text)))


def is_table(text: str) -> bool:
    """Return whether a text is a table of terms, as opposed to a sum, which can look similar."""
    lines = [line[:_FIRST_CHARACTERS] for line in islice(nonblank_lines(text), _FIRST_LINES)]
    if any(_is_heading_row(_split_cells(line)) or _is_heading_row(line.split()) for line in lines):
        return True
    if not LETTER_ON_A_SITE.search(text):  # Any labels are dense.
        if any(map(_TWO_LABELS_IN_A_SUM.search, lines)):
            return False
        return any(_is_table_row(_split_cells(line)) for line in lines)
    # A line such as "0.5 X0 Z1" is also a term of a sum, so here a table needs a clearer sign.
    return any(map(_cannot_be_in_a_sum, lines)) or _has_labels_before_numbers(lines)


def _cannot_be_in_a_sum(line: str) -> bool:
    """Return whether a line is a row that no sum of letters on sites could contain.

    That is a sparse label beside a separator such as a comma, or a dense label other than I.
    """
    cells = _split_cells(line)
    if not _is_table_row(cells):
        return False
    if LETTER_ON_A_SITE.search(line):
        return bool(re.search("[,;|]", line)) and any(map(SPARSE_LABEL.fullmatch, cells))
    return any(DENSE_LABEL.fullmatch(cell) and cell.upper() != "I" for cell in cells)


def _has_labels_before_numbers(lines: list[str]) -> bool:
    """Return whether every line, apart from summaries, is a label and then a number."""
    rows = [_WORD.findall(line) for line in lines if not possible_summary_label([line])]
    if not all(len(words) == 2 and is_label(words[0]) and is_number(words[1]) for words in rows):
        return False
    if len(rows) == 1:
        _, number = rows[0]
        return number[0] not in "+-"  # The single line "Z0 -0.5" may be a difference.
    return len(rows) > 1


def _is_table_row(cells: list[str]) -> bool:
    """Return whether the cells are a label and at least one more value."""
    is_openfermion = len(cells) == 2 and "[" in cells[1]  # as in the term I [0^ 1]
    return sum(map(bool, cells)) > 1 and any(map(is_label, cells)) and not is_openfermion


def _is_heading_row(cells: list[str]) -> bool:
    """Return whether the cells name a column of labels and one of values, and hold no number."""
    named = any(map(_LABEL_HEADING.fullmatch, cells)) and any(map(_VALUE_HEADING.match, cells))
    return named and not any(map(is_number, cells))


def read_rows(text: str, warn: Warn) -> tuple[list[str], list[Row]]:
    """Split a table into its headings, if it has any, and its rows of terms.

    Titles, rules and summary rows are left out.

    Raises:
        ValueError: If no row has a label, or a line above the first term may be a damaged term.
    """
    lines = text.split("\n")
    all_rows = []
    for number, line in enumerate(lines, start=1):
        cells = [] if _DECORATION.fullmatch(line) else _split_cells(line)
        if any(cells):
            all_rows.append(Row(number, cells))
    first = next((index for index, row in enumerate(all_rows) if _is_term_row(row.cells)), None)
    if first is None:
        raise ValueError("no row holds a label; write them as in XXIZ or X3 Z0")
    above, rows = all_rows[:first], all_rows[first:]

    # The headings are the last row that names the columns, since a row of units may follow it.
    # Without such a row, they are the row just above the terms.
    heading_line = 0
    headings = above[-1].cells if above else []
    for row in above:
        if _is_heading_row(row.cells):
            heading_line, headings = row
    if len(headings) == 1 and not re.search("[,;|\t]", lines[rows[0].line - 1]):
        headings = headings[0].split()  # The columns are aligned with spaces.
    if not heading_line and _are_numbered(headings):
        above = above[:-1]
        headings = [""] * len(headings)

    _require_only_titles(above, heading_line, lines)
    labels = [_summary_label(row.cells) for row in rows]
    return headings, drop_summary_rows(rows, labels, warn)


def _require_only_titles(above: list[Row], heading_line: int, lines: list[str]) -> None:
    """Refuse a row above the first term that is not clearly a title, so that no term is lost."""
    for line, cells in above:
        is_title = _is_text(cells) or line < heading_line
        if _may_be_a_term(cells) or not is_title:
            fault = f"line {line}: {shorten(lines[line - 1].strip())} holds no label"
            raise ValueError(f"{fault}; write it as in 0.5 XXIZ, or put # before a title")


def _summary_label(cells: Sequence[str]) -> str | None:
    """Return the cell that marks a summary row. A row with a Pauli label is always a term."""
    return None if any(map(is_label, cells)) else possible_summary_label(cells)


def _is_term_row(cells: list[str]) -> bool:
    """Return whether a row has a label, or the empty list of sites of a sparse identity."""
    return any(is_label(cell) or cell == "[]" for cell in cells) and not _is_heading_row(cells)


def _may_be_a_term(cells: list[str]) -> bool:
    """Return whether a row without a valid label looks like a term, such as "0.5 XXQZ"."""
    words = " ".join(cells).split()
    has_near_label = any(2 * sum(map(word.count, "IXYZ")) > len(word) for word in words)
    if len(words) <= 3 and has_near_label and any(map(is_number, words)):
        return True
    return bool(_TERM_ON_A_SITE.search(" ".join(words)))


def _is_text(cells: list[str]) -> bool:
    """Return whether no cell is a number or contains a dense label."""
    return not any(is_number(cell) or re.search(r"\b[IXYZ]{2,}\b", cell) for cell in cells)


def _are_numbered(headings: list[str]) -> bool:
    """Return whether the headings are 0, 1, 2 and so on, as pandas names unnamed columns."""
    filled = [heading for heading in headings if heading]
    return len(headings) > 1 and filled == [str(position) for position in range(len(filled))]


def _split_cells(line: str) -> list[str]:
    """Split one line into cells. The separator is found for each line separately."""
    # A table may be typed like a sum, with a "+" at the end of a line or a "- " at its start.
    line = re.sub(r"^([-+]) +", r"\1", line.strip(" ").rstrip("+\t "))
    if "\t" not in line:
        words = _WORD.findall(line)
        if _are_cells(words):
            return words
    # A comma between two digits may be a decimal comma, and one in brackets is part of a value.
    is_csv = re.search(r'\D,|,\D|"', re.sub(r"\(.*\)", "()", line))
    if not is_csv and (pair := _LABEL_BESIDE_VALUE.fullmatch(line.strip())):
        return [cell.strip() for cell in pair.groups() if cell]
    unquoted = re.sub(r'"[^"]*"', "", line)
    separator = next((mark for mark in ";\t|" if mark in unquoted), ",")
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().strip("'") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _are_cells(words: list[str]) -> bool:
    """Return whether the spaces separate columns, and not parts of an expression or a number."""
    # NumPy prints a complex number with a space inside, as in 0.5 +0.j.
    if len(words) > 2 and any(re.fullmatch(rf"[-+]{UNSIGNED_NUMBER}j\)?", word) for word in words):
        return False
    return len(words) > 1 and all(is_label(word) or is_number(word) for word in words)
