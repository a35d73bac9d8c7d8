"""What PennyLane prints besides sums of Pauli words: the two lists of `terms()`, and a `FermiSentence`."""

import re

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.numbers import number_of
from qasmgen.spec.operators.summands import Summand, at
from qasmgen.spec.operators.sums import sum_summands
from qasmgen.support.files import lines_of

TWO_LISTS = re.compile(
    r"\s*(?:\w+\.)*(?:Hamiltonian|LinearCombination|dot)?\(\s*(?:coeffs\s*=\s*)?\["
)

_LISTS = re.compile(
    TWO_LISTS.pattern + r"([^\[\]]*)\]\s*,\s*(?:\w+\s*=\s*)?\[(.*)\][\s,]*\)\s*", re.S
)
_LADDER = re.compile(r"a(⁺?)\((\d{1,9})\)")
_FERMI_TERM = re.compile(rf"(.*)\*\s*(I|(?:{_LADDER.pattern}\s*)+)")


def list_summands(text: str, limits: Limits) -> list[Summand]:
    """From ([0.5, 1], [X(0), Z(1)]), which may follow `Hamiltonian`."""
    if not (match := _LISTS.fullmatch(text)):
        raise ValueError(
            "expected two whole lists, as in ([0.5, 1], [X(0), Z(1)]); or save what print(H) shows"
        )
    values, words = _items(match[1]), _items(match[2])
    if len(values) != len(words):
        raise ValueError(
            f"there are {len(values)} coefficients and {len(words)} operators; give one for each"
        )
    summands = list[Summand]()
    for position, (value, word) in enumerate(zip(values, words, strict=True)):
        summands += sum_summands(f"({value}) * ({word})", limits, place=f"entry {position}")
    return summands


def _items(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    items, depth, start = [], 0, 0
    for mark in re.finditer(r"[][(),]", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "," and not depth:
            items.append(text[start : mark.start()])
            start = mark.end()
    return [*items, text[start:]] if text[start:].strip() else items


def fermi_summands(text: str, limits: Limits) -> list[Summand]:
    total = FermionicSum(limits)
    for number, line in enumerate(map(str.strip, lines_of(text)), start=1):
        with at(f"line {number}"):
            if term := _FERMI_TERM.fullmatch(line):
                total.add(
                    number_of(term[1]),
                    [(int(mode), bool(plus)) for plus, mode in _LADDER.findall(term[2])],
                )
            elif line:
                raise ValueError(
                    f"cannot read {shorten(line)}; write one term a line, as in 0.5 * a⁺(0) a(2)"
                )
    return total.summands()
