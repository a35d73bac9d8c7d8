"""Qiskit's labels with their coefficients: XXIZ, where site 0 is the last letter, or letters and their sites."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from qasmgen.errors import shorten
from qasmgen.pauli import Pauli
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.numbers import Value, number_of
from qasmgen.spec.operators.summands import Summand, at, hermitian
from qasmgen.spec.terms import write_pauli

LABEL = re.compile("[IXYZ]+", re.I)

_PROJECTORS = {
    "0": ("Z", 1),
    "1": ("Z", -1),
    "+": ("X", 1),
    "-": ("X", -1),
    "r": ("Y", 1),
    "l": ("Y", -1),
}
"""Each is (1 + sign·letter)/2."""
_MOST_PROJECTORS = 17  # one more, and a single term is past the usual limit of 200,000 strings


class Labels:
    """Reads the labels of one operator, which must be equally long."""

    def __init__(self) -> None:
        self._width = 0

    def pauli(self, label: str) -> Pauli:
        self._width = self._width or len(label)
        if len(label) != self._width:
            raise ValueError(f"labels differ in length; pad {shorten(label)} with I")
        return tuple(
            (site, letter) for site, letter in enumerate(reversed(label.upper())) if letter != "I"
        )


def listed_summands(entries: Iterable[Any], limits: Limits | None) -> list[Summand]:
    """From the pairs of `to_list()`, or the triples of `to_sparse_list()`."""
    summands, labels = list[Summand](), Labels()
    for position, entry in enumerate(entries):
        with at(place := f"entry {position}"):
            match entry:
                case [str(label), value] if LABEL.fullmatch(label.strip()):
                    summands.append(Summand(labels.pauli(label.strip()), number_of(value), place))
                case [str(letters), [*sites], value]:
                    summands += (
                        Summand(*term, place) for term in expanded(letters, sites, number_of(value))
                    )
                    if limits:
                        limits.check("terms", len(summands), "or more terms")
                case _:
                    raise ValueError(
                        f'{shorten(entry)} is not a pair such as ["IXZ", 0.5], nor ["XZ", [1, 0], 0.5]'
                    )
    return summands


def expanded(letters: str, sites: Sequence[Any], coefficient: Value) -> list[tuple[Pauli, Value]]:
    """The strings of letters on sites. Each projector doubles them."""
    if (count := sum(letter in _PROJECTORS for letter in letters)) > _MOST_PROJECTORS:
        raise ValueError(
            f"{count} projectors make 2^{count} Pauli strings; give a term at most {_MOST_PROJECTORS}"
        )
    are_sites = all(
        isinstance(site, Integral) and not isinstance(site, bool) and int(site) >= 0
        for site in sites
    )
    if not are_sites or not len(letters) == len(sites) == len(set(sites)):
        raise ValueError(
            f"{shorten(letters)} does not fit the sites {shorten(sites)}; give each letter its own"
        )
    terms: list[tuple[Pauli, float]] = [((), 1.0)]
    for site, letter in sorted(zip(map(int, sites), letters, strict=True)):
        if letter in _PROJECTORS:
            axis, sign = _PROJECTORS[letter]
            halves = [(pauli, weight / 2) for pauli, weight in terms]
            terms = halves + [((*pauli, (site, axis)), sign * weight) for pauli, weight in halves]
        elif letter in "XYZ":
            terms = [((*pauli, (site, letter)), weight) for pauli, weight in terms]
        elif letter != "I":
            raise ValueError(
                f"{letter!r} is no Pauli letter or projector; use I X Y Z, or 0 1 + - r l"
            )
    if isinstance(coefficient, str):
        return [
            (pauli, coefficient if weight == 1 else f"{weight}*({coefficient})")
            for pauli, weight in terms
        ]
    return [(pauli, weight * coefficient) for pauli, weight in terms]


def is_operator(value: Any) -> bool:
    """Qiskit's `SparsePauliOp` or `SparseObservable`."""
    return not isinstance(value, type) and (
        hasattr(value, "paulis") or hasattr(value, "to_sparse_list")
    )


def terms_of_operator(operator: Any) -> list[dict[str, Any]]:
    """Tables with a `pauli` and a `coefficient`, as in a spec."""
    entries = operator.to_list() if hasattr(operator, "paulis") else operator.to_sparse_list()
    summands = hermitian(listed_summands(entries, None)) or [Summand((), 0.0, "")]
    return [{"pauli": write_pauli(pauli), "coefficient": value} for pauli, value, _ in summands]
