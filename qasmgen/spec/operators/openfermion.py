"""OpenFermion's text: qubit operators as in 0.5 [X0 Z1], and fermionic ones as in 0.5 [2^ 0]."""

import re
from collections import defaultdict

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.numbers import Terms, line_at, number_of, real_coefficient
from qasmgen.spec.terms import pauli_of, read_pauli, write_pauli

_TERM = re.compile(r"\s*([^\[\]]*)\[([^\[\]]*)\]")
_LADDER = re.compile(r"(\d{1,9})(\^?)")
_RESIDUE = 1e-12  # of the largest coefficient

Sum = dict[tuple[int, int], complex]
"""The coefficient of each X^flips Z^signs."""


def openfermion_terms(text: str, limits: Limits) -> Terms:
    text = re.sub(r"^\s*(Qubit|Fermion)Operator:", "", text)
    is_fermionic = bool(re.search(r"\[\s*\d", text))
    terms, position, total = [], 0, defaultdict[tuple[int, int], complex](complex)
    while position < len(text):
        match = _TERM.match(text, position)
        try:
            if not match:
                raise ValueError("expected a term such as -0.5 [X0 Z1]")
            if is_fermionic:
                for masks, value in _jordan_wigner(match[2], number_of(match[1]), limits).items():
                    total[masks] += value
            else:
                read_pauli(match[2])
                terms.append({"pauli": match[2], "coefficient": real_coefficient(match[1])})
        except ValueError as error:
            raise ValueError(f"line {line_at(text, position)}: {error}") from None
        position = match.end()
    return _hermitian(total) if is_fermionic else terms


def _jordan_wigner(ladders: str, coefficient: complex | str, limits: Limits) -> Sum:
    """Mode j is site j, and a_j = Z_0 … Z_{j−1} (X_j + iY_j)/2, so that |1⟩ is occupied."""
    if isinstance(coefficient, str):
        raise ValueError(f"{shorten(coefficient)} is not a number; a fermionic term takes no formula")
    product: Sum = {(0, 0): coefficient}
    for word in ladders.split():
        if not (match := _LADDER.fullmatch(word)):
            raise ValueError(f"{shorten(word)} is not a fermionic operator; write them as in [2^ 0]")
        limits.check("sites", int(match[1]) + 1, "modes")
        bit, longer = 1 << int(match[1]), defaultdict[tuple[int, int], complex](complex)
        for (flips, signs), value in product.items():
            half = value / 2 * (-1 if signs & bit else 1)
            longer[flips ^ bit, signs ^ (bit - 1)] += half
            longer[flips ^ bit, signs ^ (2 * bit - 1)] += half if match[2] else -half
        limits.check("terms", len(product := longer), "terms")
    return product


def _hermitian(total: Sum) -> Terms:
    values = {masks: value * (-1j) ** (masks[0] & masks[1]).bit_count() for masks, value in total.items()}
    residue = _RESIDUE * max(map(abs, values.values()))
    if any(abs(value.imag) > residue for value in values.values()):
        raise ValueError("the operator is not Hermitian; add each term's conjugate")
    kept = {pauli_of(*masks): value.real for masks, value in values.items() if not abs(value.real) <= residue}
    return [{"pauli": write_pauli(pauli), "coefficient": kept[pauli]} for pauli in sorted(kept)]
