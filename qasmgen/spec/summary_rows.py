"""Recognising summary rows such as "Total" or "Mean" in a table, so they are not read as data.

A plain label such as "Total" is enough to mark a summary. Many other labels could also name data,
as "mean field", "max" or the orbital "σ" do. Such a row is a summary only if its value is the
statistic that it names, or if it follows a summary row.

A row's *names* are its cells that hold text, apart from notes after its numbers. Its *label* is the
name that marks it as a summary. Labels are compared in lower case.
"""

import math
import re
import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import TypeVar

from qasmgen.errors import shorten
from qasmgen.spec.cells import agree_when_displayed, displays_value, with_decimal_point
from qasmgen.spec.expression_parser import normalise_text

AnyRow = TypeVar("AnyRow", bound=tuple[int, list[str]])
"""A row of a table, as its line number and its cells."""
Statistic = Callable[[Sequence[float]], float]

# These are the words that spreadsheet programs and pandas write, in their most common languages.
_TOTALS = (
    r"(grand |sub[- ]?|running |overall |weighted |arithmetic )?"
    r"(totals?|tot|sums?|means?|averages?|avg|checksum)"
    r"|(gesamt|zwischen)?(summe|ergebnis)|gesamt|insgesamt|mittelwert|durchschnitt"
    r"|somme|moyenne|total général"
    r"|suma|soma|somma|summa|totale|totaal|promedio|m[eé]dia|gemiddelde|razem"
    r"|итого|всего|сумма|среднее"
    r"|合计|合計|总计|總計|総計|平均值?|합계|평균|∑"
)
_OTHER_STATISTICS = (
    r"median|std\.? ?(dev|err)?|st\.? ?dev|standard (deviation|error)|variance|summary"
)
_BRACKETS = r"\.?( ?[(\[].*[)\]])?"  # as in "Sum (kHz)"
# A value in the label's own cell, as in "Total: 4.5". It does not match the name "sum1".
_VALUE = r" ?[:=]?( ?[-+]?[\d.,]+(e[-+]?\d+)?)?(?<![^\W\d]\d)"
_PLAIN_LABEL = re.compile(rf"({_TOTALS}|{_OTHER_STATISTICS}){_BRACKETS}{_VALUE}")
"""A label that marks a summary whatever the row's values are."""

_DEVIATIONS: tuple[Statistic, ...] = statistics.stdev, statistics.pstdev
_STATISTICS: dict[str, tuple[Statistic, ...]] = {
    f"{_TOTALS}|overall|all": (math.fsum, statistics.fmean),
    r"σ": (math.fsum, *_DEVIATIONS),  # Labels are in lower case here, so this is also Σ.
    f"{_OTHER_STATISTICS}|sd|sem|var": (
        *(statistics.median, statistics.variance, statistics.pvariance, *_DEVIATIONS),
        lambda values: statistics.stdev(values) / math.sqrt(len(values)),
    ),
    r"min(imum)?": (min,),
    r"max(imum)?": (max,),
    r"count": (len,),
    r"range": (lambda values: max(values) - min(values),),
    r"rms|norm": (
        lambda values: math.hypot(*values),
        lambda values: math.hypot(*values) / math.sqrt(len(values)),
    ),
    # A quantile such as "25%" is not computed. It counts only after another summary row, which is
    # where pandas puts it.
    r"\d\d%": (),
}
_STATISTICS_BY_PATTERN = {
    # No letter or digit may touch the word, and no "*" may follow it.
    re.compile(rf"(?<![^\W_])({words})(?![^\W_]|\*)"): functions
    for words, functions in _STATISTICS.items()
}
"""The statistics that a label may mean if it contains one of the words as a whole word."""
_LIKELY_SUMMARY_WORD = re.compile(
    rf"(?<![^\W_])({_TOTALS}|{_OTHER_STATISTICS}|overall|sd|sem)(?![^\W_])"
)
"""Words that seldom name data, so that a row with one of them deserves a warning if it is kept."""
_NUMBER_OR_BLANK = re.compile(r"[-+.,'\d ]*(\de[-+]?\d+)?")
_LARGEST = 1e100  # Squares of larger numbers could overflow, and the reader refuses them anyway.


def possible_summary_label(cells: Sequence[str]) -> str | None:
    """Return the first name in a row that could mark a summary, without checking its values."""
    return next(iter(_possible_labels(cells)), None)


def find_summary_labels(
    rows: Sequence[tuple[int, list[str]]], warn: Callable[[str], None]
) -> list[str | None]:
    """Return the label of each summary row in a table of numbers, and None for each row of data.

    Args:
        rows: The line number and the cells of each row below the headings.
        warn: Receives a warning for each row that is kept as data although its name has a word such
            as "total", unless an ordinary row of data follows it.
    """
    labels: list[str | None] = []
    data_rows: list[list[str]] = []
    data_names: set[str] = set()  # Once a row of data has had a name, that name means data.
    doubts: list[str] = []
    for line, cells in rows:
        candidates = [name for name in _possible_labels(cells) if name not in data_names]
        follows_summary = bool(labels and labels[-1])
        label = _plain_label(cells)
        for name in candidates:
            if not label and (follows_summary or _holds_named_statistic(name, cells, data_rows)):
                label = name
        labels.append(label)
        if label:
            continue
        data_names.update(candidates)
        data_rows.append(cells)
        likely = [
            name for name in candidates if _LIKELY_SUMMARY_WORD.search(_normalise_label(name))
        ]
        if likely:
            doubts.append(f"line {line}: the row {shorten(likely[0])} was read as data")
        else:
            # Summaries stand at the end of a table, so no row above this ordinary one is in doubt.
            doubts.clear()
    for doubt in doubts:
        warn(f"{doubt}; delete it if it is a summary")
    return labels


def unlabelled_summary(values: Sequence[float], rows: Sequence[Sequence[str]]) -> str | None:
    """Return "sum" or "mean" if a column's last value looks like that of the others, else None.

    `values` is the column, and `rows` has all cells of the rows that it was read from.
    """
    *others, last = values
    total = math.fsum(others)
    # The last of 0, 1, 2, 3 is a sum by chance, so a total needs three summands that are not zero.
    if sum(value != 0 for value in others) >= 3 and agree_when_displayed(last, total):
        return "sum"
    *other_rows, last_row = rows
    only_last_is_unnamed = not last_row[0] and all(cells[0] for cells in other_rows)
    if len(others) > 1 and only_last_is_unnamed:
        for name, statistic in (("sum", total), ("mean", total / len(others))):
            if any(displays_value(cell, statistic) for cell in last_row):
                return name
    return None


def drop_summary_rows(
    rows: list[AnyRow], labels: Sequence[str | None], warn: Callable[[str], None]
) -> list[AnyRow]:
    """Drop the summary rows at the end of a table, with a warning for each.

    Args:
        rows: The line number and the cells of each row below the headings.
        labels: The cell that marks each row as a summary, or None for a row of data.
        warn: Receives the warnings.

    Raises:
        ValueError: If a summary row stands among the data, where it could also be an oddly named
            row of data.
    """
    if all(labels):  # The word describes the data, as in a column that says "mean" in every row.
        return rows
    end = max(index for index, label in enumerate(labels) if not label) + 1
    for index, ((line, _), label) in enumerate(zip(rows, labels, strict=True)):
        if label and index < end:
            raise ValueError(
                f"line {line}: {shorten(label)} looks like a summary row; "
                "delete the row, or rename it if it holds data"
            )
        if label:
            warn(
                f"line {line}: the summary row {shorten(label)} was skipped; "
                "rename it if it holds data"
            )
    return rows[:end]


def _plain_label(cells: Sequence[str]) -> str | None:
    """Return the row's first name if it is a label such as "Total", which needs no confirmation."""
    names = _row_names(cells)
    if names and _PLAIN_LABEL.fullmatch(_normalise_label(names[0])):
        return names[0]
    return None


def _possible_labels(cells: Sequence[str]) -> list[str]:
    """Return the names in a row that contain the word for some statistic."""
    return [
        name
        for name in _row_names(cells)
        if any(pattern.search(_normalise_label(name)) for pattern in _STATISTICS_BY_PATTERN)
    ]


def _row_names(cells: Sequence[str]) -> list[str]:
    """Return the texts that stand before the row's last number.

    A later text is usually a note. It is returned only if the row has no other name.
    """
    texts: list[str] = []
    names: list[str] | None = None  # None until a number is found.
    for cell in filter(None, map(str.strip, cells)):
        if _NUMBER_OR_BLANK.fullmatch(normalise_text(cell)):
            names = list(texts)
        else:
            texts.append(cell)
    if names is None:
        return texts
    return names or texts[:1]


def _normalise_label(label: str) -> str:
    """Return a label in lower case, without Markdown's emphasis or other marks around it."""
    return normalise_text(label).removeprefix("**").removesuffix("**").strip("_'- ")


def _holds_named_statistic(label: str, cells: list[str], rows_above: list[list[str]]) -> bool:
    """Return whether some cell shows the statistic that the label names, of the numbers above it.

    A column that is constant or counts the rows often matches by chance, so such columns decide
    only if there is no other.
    """
    if len(rows_above) < 2:
        return False
    named_statistics: list[Statistic] = []
    for pattern, functions in _STATISTICS_BY_PATTERN.items():
        if pattern.search(_normalise_label(label)):
            named_statistics.extend(functions)
    columns = _numeric_columns(rows_above, len(cells))
    informative = {
        position: column for position, column in columns.items() if not _is_trivial(column)
    }
    return any(
        displays_value(cells[position], statistic(column))
        for position, column in (informative or columns).items()
        for statistic in named_statistics
    )


def _numeric_columns(rows: list[list[str]], width: int) -> dict[int, list[float]]:
    """Return, by position, each of the first `width` columns that has a number in every row."""
    columns = {}
    for position in range(width):
        with suppress(ValueError, IndexError):
            column = [float(with_decimal_point(normalise_text(row[position]))) for row in rows]
            if all(abs(value) < _LARGEST for value in column):
                columns[position] = column
    return columns


def _is_trivial(column: list[float]) -> bool:
    """Return whether a column is constant, or counts up in steps of 1."""
    steps = {later - earlier for earlier, later in pairwise(column)}
    return steps in ({0}, {1})
