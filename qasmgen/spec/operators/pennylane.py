"""Reading two of PennyLane's print-outs: the two lists of `terms()`, and a `FermiSentence`.

PennyLane's sums of Pauli words are read by `sums.py`, and its older bracketed terms by
`openfermion.py`.
"""

import re

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.numbers import parse_coefficient
from qasmgen.spec.operators.summands import Summand, errors_located_at
from qasmgen.spec.operators.sums import sum_summands
from qasmgen.support.files import iter_lines

TWO_LISTS = re.compile(
    r"\s*(?:\w+\.)*(?:Hamiltonian|LinearCombination|dot)?\(\s*(?:coeffs\s*=\s*)?\["
)
"""Matches the start of a pair of lists, which may follow a name such as `qml.Hamiltonian`."""

_LISTS = re.compile(
    TWO_LISTS.pattern + r"([^\[\]]*)\]\s*,\s*(?:\w+\s*=\s*)?\[(.*)\][\s,]*\)\s*", re.S
)
_LADDER = re.compile(r"a(⁺?)\((\d{1,9})\)")
_FERMI_TERM = re.compile(rf"(.*)\*\s*(I|(?:{_LADDER.pattern}\s*)+)")


def list_summands(text: str, limits: Limits) -> list[Summand]:
    """Read a list of coefficients and a list of operators, as in ([0.5, 1], [X(0), Z(1)])."""
    if not (match := _LISTS.fullmatch(text)):
        raise ValueError(
            "expected two whole lists, as in ([0.5, 1], [X(0), Z(1)]); or save what print(H) shows"
        )
    values, words = _split_items(match[1]), _split_items(match[2])
    if len(values) != len(words):
        raise ValueError(
            f"there are {len(values)} coefficients and {len(words)} operators; give one for each"
        )
    summands = list[Summand]()
    for position, (value, word) in enumerate(zip(values, words, strict=True)):
        summands += sum_summands(f"({value}) * ({word})", limits, place=f"entry {position}")
    return summands


def _split_items(text: str) -> list[str]:
    """Split a text at the commas that stand outside all brackets."""
    items = []
    depth = start = 0
    for mark in re.finditer(r"[][(),]", text):
        if mark[0] in "([":
            depth += 1
        elif mark[0] in ")]":
            depth -= 1
        elif depth == 0:
            items.append(text[start : mark.start()])
            start = mark.end()
    if text[start:].strip():
        items.append(text[start:])
    return items


def fermi_summands(text: str, limits: Limits) -> list[Summand]:
    """Read a `FermiSentence`, which has a term such as 0.5 * a⁺(0) a(2) on each line."""
    total = FermionicSum(limits)
    for number, line in enumerate(map(str.strip, iter_lines(text)), start=1):
        with errors_located_at(f"line {number}"):
            if term := _FERMI_TERM.fullmatch(line):
                operators = [(int(mode), bool(dagger)) for dagger, mode in _LADDER.findall(term[2])]
                total.add(parse_coefficient(term[1]), operators)
            elif line:
                raise ValueError(
                    f"cannot read {shorten(line)}; write one term a line, as in 0.5 * a⁺(0) a(2)"
                )
    return total.summands()
