"""Reading Qiskit's Pauli labels, and converting Qiskit's operator objects to a spec's terms.

A dense label such as XXIZ has one letter for each site, and site 0 is its last letter. A sparse
term lists letters and their sites separately, as ("XZ", [3, 0]) does. Its letters may also be the
projectors of a `SparseObservable`.
"""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from qasmgen.errors import shorten
from qasmgen.pauli import Pauli
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.numbers import RawCoefficient, parse_coefficient
from qasmgen.spec.operators.summands import Summand, errors_located_at, with_real_coefficients
from qasmgen.spec.terms import write_pauli

DENSE_LABEL = re.compile("[IXYZ]+", re.I)
"""Matches a label such as XXIZ."""

_PROJECTORS = {
    "0": ("Z", 1),
    "1": ("Z", -1),
    "+": ("X", 1),
    "-": ("X", -1),
    "r": ("Y", 1),
    "l": ("Y", -1),
}
"""The Pauli letter and the sign for which each projector is (1 + sign·letter)/2."""
# With one more, a single term would exceed the default limit of 200,000 Pauli strings.
_MAX_PROJECTORS = 17


class DenseLabelReader:
    """A reader for the dense labels of one operator, which must all be equally long."""

    def __init__(self) -> None:
        self._width = 0

    def pauli(self, label: str) -> Pauli:
        """Return the Pauli string of a label, after checking its length against the first one."""
        self._width = self._width or len(label)
        if len(label) != self._width:
            raise ValueError(f"labels differ in length; pad {shorten(label)} with I")
        return tuple(
            (site, letter) for site, letter in enumerate(reversed(label.upper())) if letter != "I"
        )


def listed_summands(entries: Iterable[Any], limits: Limits | None) -> list[Summand]:
    """Read the pairs of Qiskit's `to_list()`, or the triples of `to_sparse_list()`.

    If `limits` is given, it bounds the number of terms into which projectors expand.
    """
    summands: list[Summand] = []
    labels = DenseLabelReader()
    for position, entry in enumerate(entries):
        place = f"entry {position}"
        with errors_located_at(place):
            match entry:
                case [str(label), value] if DENSE_LABEL.fullmatch(label.strip()):
                    pauli = labels.pauli(label.strip())
                    summands.append(Summand(pauli, parse_coefficient(value), place))
                case [str(letters), [*sites], value]:
                    terms = expand_sparse_term(letters, sites, parse_coefficient(value))
                    summands += (Summand(*term, place) for term in terms)
                    if limits:
                        limits.check("terms", len(summands), "or more terms")
                case _:
                    raise ValueError(
                        f'{shorten(entry)} is not a pair such as ["IXZ", 0.5], nor ["XZ", [1, 0], '
                        "0.5]"
                    )
    return summands


def expand_sparse_term(
    letters: str, sites: Sequence[Any], coefficient: RawCoefficient
) -> list[tuple[Pauli, RawCoefficient]]:
    """Return the Pauli strings and coefficients of a term with one letter on each listed site.

    Each projector among the letters doubles the number of strings.
    """
    count = sum(letter in _PROJECTORS for letter in letters)
    if count > _MAX_PROJECTORS:
        raise ValueError(
            f"{count} projectors make 2^{count} Pauli strings; "
            f"give a term at most {_MAX_PROJECTORS}"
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
                f"{letter!r} is not a Pauli letter or a projector; use I X Y Z, or 0 1 + - r l"
            )
    if isinstance(coefficient, str):
        return [
            (pauli, coefficient if weight == 1 else f"{weight}*({coefficient})")
            for pauli, weight in terms
        ]
    return [(pauli, weight * coefficient) for pauli, weight in terms]


def is_qiskit_operator(value: Any) -> bool:
    """Return whether a value looks like Qiskit's `SparsePauliOp` or `SparseObservable`."""
    return not isinstance(value, type) and (
        hasattr(value, "paulis") or hasattr(value, "to_sparse_list")
    )


def terms_of_operator(operator: Any) -> list[dict[str, Any]]:
    """Convert a Qiskit operator to a spec's terms: tables with a `pauli` and a `coefficient`.

    An operator with no terms becomes zero times the identity.

    Raises:
        ValueError: If the operator is not Hermitian, or a coefficient cannot be read.
    """
    entries = operator.to_list() if hasattr(operator, "paulis") else operator.to_sparse_list()
    summands = with_real_coefficients(listed_summands(entries, None)) or [Summand((), 0.0, "")]
    return [{"pauli": write_pauli(pauli), "coefficient": value} for pauli, value, _ in summands]
