"""Recognising the summary rows of a spreadsheet, such as "Total" or "Mean", so that they are not read as data.

A plain label such as "Total" is enough. Many other labels could also name data, as "mean field", "max" or the orbital
"σ" do. Such a row is a summary only if its value is the statistic that it names, or if it follows a summary row.
"""

import math
import re
import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, pairwise
from typing import TypeVar

from qasmgen.errors import shorten
from qasmgen.spec.expression_parser import tidy

AnyRow = TypeVar("AnyRow", bound=tuple[int, list[str]])
Statistic = Callable[[Sequence[float]], float]

# These are the words that spreadsheet programs and pandas write, in their most common languages.
_TOTALS = (
    r"(grand |sub[- ]?|running |overall |weighted |arithmetic )?(totals?|tot|sums?|means?|averages?|avg|checksum)"
    r"|(gesamt|zwischen)?(summe|ergebnis)|gesamt|insgesamt|mittelwert|durchschnitt|somme|moyenne|total général"
    r"|suma|soma|somma|summa|totale|totaal|promedio|m[eé]dia|gemiddelde|razem|итого|всего|сумма|среднее"
    r"|合计|合計|总计|總計|総計|平均值?|합계|평균|∑"
)
_SPREADS = r"median|std\.? ?(dev|err)?|st\.? ?dev|standard (deviation|error)|variance|summary"
_BRACKETS = r"\.?( ?[(\[].*[)\]])?"  # as in "Sum (kHz)"
_VALUE = r" ?[:=]?( ?[-+]?[\d.,]+(e[-+]?\d+)?)?(?<![^\W\d]\d)"  # as in "Total: 4.5", but not the name "sum1"
_PLAIN_LABEL = re.compile(rf"({_TOTALS}|{_SPREADS}){_BRACKETS}{_VALUE}")

_DEVIATIONS: tuple[Statistic, ...] = statistics.stdev, statistics.pstdev
_STATISTICS: dict[str, tuple[Statistic, ...]] = {
    f"{_TOTALS}|overall|all": (math.fsum, statistics.fmean),
    r"σ": (math.fsum, *_DEVIATIONS),  # The capital is a sum.
    f"{_SPREADS}|sd|sem|var": (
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
    r"\d\d%": (),  # pandas puts its quantiles below other summary rows.
}
_WORDS = {
    re.compile(rf"(?<![^\W_])({words})(?![^\W_]|\*)"): named for words, named in _STATISTICS.items()
}
_SUSPECT = re.compile(
    rf"(?<![^\W_])({_TOTALS}|{_SPREADS}|overall|sd|sem)(?![^\W_])"
)  # These seldom name data.
_NUMBER = re.compile(r"[-+]?\d*+[.,]?(\d*)(?<=\d)(?:e([-+]?\d{1,2}))?")
_LARGEST = 1e100  # Squares of larger numbers could overflow, and the reader refuses them anyway.
_SIX_DIGITS = 1e-5  # A spreadsheet shows a total to about six digits, unless its cell has a format.


def summary_label(cells: Sequence[str]) -> str | None:
    """Return a name of the row that may mark a summary, whatever the row's values are."""
    return next(iter(_possible_labels(cells)), None)


def labels_of_summaries(
    rows: Sequence[tuple[int, list[str]]], warn: Callable[[str], None]
) -> list[str | None]:
    """Return the label of each summary row in a table of numbers, and None for each row of data.

    A row at the end that is kept although its name has a word such as "total" or "mean" is warned of.
    """
    labels: list[str | None] = []
    data: list[list[str]] = []
    describing, doubts = (
        set[str](),
        list[str](),
    )  # A name that a row of data has had describes data from then on.
    for line, cells in rows:
        possible = [name for name in _possible_labels(cells) if name not in describing]
        plain = [name for name in _names_of(cells)[:1] if _PLAIN_LABEL.fullmatch(_tidied(name))]
        confirmed = (name for name in possible if any(labels[-1:]) or _fits(name, cells, data))
        labels.append(next(chain(plain, confirmed), None))
        if not labels[-1]:
            suspect = next((name for name in possible if _SUSPECT.search(_tidied(name))), None)
            doubts = (
                [*doubts, f"line {line}: the row {shorten(suspect)} was read as data"]
                if suspect
                else []
            )
            describing.update(possible)
            data.append(cells)
    for doubt in doubts:
        warn(f"{doubt}; delete it if it is a summary")
    return labels


def shows(cell: str, value: float) -> bool:
    """Tell whether a cell shows this value, to as many decimals as the cell has."""
    if not (match := _NUMBER.fullmatch(text := tidy(cell))):
        return False
    rounding = (
        0.5 * 10.0 ** (int(match[2] or 0) - len(match[1])) if re.search("[.,]", text) else 0.0
    )
    return math.isclose(_number(text), value, rel_tol=_SIX_DIGITS, abs_tol=rounding)


def without_summaries(
    rows: list[AnyRow], labels: Sequence[str | None], warn: Callable[[str], None]
) -> list[AnyRow]:
    """Drop the summary rows at the end of a table, with a warning for each.

    Args:
        rows: The line number and the cells of each row below the headings.
        labels: For each row, the cell that marks it as a summary, or None.
        warn: Receives the warnings.

    Raises:
        ValueError: If a summary row stands among the data, where it could also be an oddly named data row.
    """
    if all(labels):  # The word describes the data, as in a column that says "mean" in every row.
        return rows
    end = max(index for index, label in enumerate(labels) if not label) + 1
    for index, ((line, _), label) in enumerate(zip(rows, labels, strict=True)):
        if label and index < end:
            raise ValueError(
                f"line {line}: {shorten(label)} looks like a summary row; delete the row, or rename it if it holds data"
            )
        if label:
            warn(
                f"line {line}: the summary row {shorten(label)} was skipped; rename it if it holds data"
            )
    return rows[:end]


def _possible_labels(cells: Sequence[str]) -> list[str]:
    return [name for name in _names_of(cells) if any(word.search(_tidied(name)) for word in _WORDS)]


def _names_of(cells: Sequence[str]) -> list[str]:
    """Return the texts before the row's last number. A later text is a note, unless the row has no other name."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    is_number = [bool(re.fullmatch(r"[-+.,'\d ]*(\de[-+]?\d+)?", tidy(cell))) for cell in filled]
    end = max((position for position, flag in enumerate(is_number) if flag), default=len(filled))
    texts = [(position, cell) for position, cell in enumerate(filled) if not is_number[position]]
    return [cell for position, cell in texts if position < end] or [cell for _, cell in texts[:1]]


def _tidied(label: str) -> str:
    return tidy(label).removeprefix("**").removesuffix("**").strip("_'- ")


def _fits(label: str, cells: list[str], above: list[list[str]]) -> bool:
    """Tell whether some cell holds the statistic that the label names, of two or more numbers in its column.

    A column that is constant or counts the rows often fits by chance, so it decides only if there is no other.
    """
    named = [
        each
        for word, candidates in _WORDS.items()
        if word.search(_tidied(label))
        for each in candidates
    ]
    columns = {}
    for position in range(len(cells) if len(above) > 1 else 0):
        with suppress(ValueError, IndexError):
            column = [_number(tidy(row[position])) for row in above]
            if all(abs(value) < _LARGEST for value in column):
                columns[position] = column
    varied = {
        key: column
        for key, column in columns.items()
        if {b - a for a, b in pairwise(column)} not in ({0}, {1})
    }
    deciding = (varied or columns).items()
    return any(
        shows(cells[position], statistic(column))
        for position, column in deciding
        for statistic in named
    )


def _number(text: str) -> float:
    return float(text.replace(",", "."))
