"""Products of ladder operators -> Pauli strings, by Jordan–Wigner."""

from collections import defaultdict
from collections.abc import Iterable

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.numbers import Value
from qasmgen.spec.operators.summands import RESIDUE, Summand
from qasmgen.spec.terms import pauli_of

Ladder = tuple[int, bool]
"""A mode, and whether the operator creates a fermion there."""


class FermionicSum:
    """Mode j is site j, and a_j = Z_0 … Z_{j−1} (X_j + iY_j)/2, so that |1⟩ is occupied."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._total = defaultdict[tuple[int, int], complex](complex)  # of each X^flips Z^signs

    def add(self, coefficient: Value, ladders: Iterable[Ladder]) -> None:
        if isinstance(coefficient, str):
            raise ValueError(f"{shorten(coefficient)} is not a number; a fermionic term takes no formula")
        product = {(0, 0): coefficient}
        for mode, creates in ladders:
            self._limits.check("sites", mode + 1, "modes")
            bit, longer = 1 << mode, defaultdict[tuple[int, int], complex](complex)
            for (flips, signs), value in product.items():
                half = value / (-2 if signs & bit else 2)
                longer[flips ^ bit, signs ^ (bit - 1)] += half
                longer[flips ^ bit, signs ^ (2 * bit - 1)] += half if creates else -half
            self._limits.check("terms", len(product := longer), "terms")
        for masks, value in product.items():
            self._total[masks] += value

    def summands(self) -> list[Summand]:
        """The strings that do not cancel, in order."""
        values = {masks: value * (-1j) ** (masks[0] & masks[1]).bit_count() for masks, value in self._total.items()}
        residue = RESIDUE * max(map(abs, values.values()), default=0.0)
        if any(abs(value.imag) > residue for value in values.values()):
            raise ValueError("the operator is not Hermitian; add each term's conjugate")
        kept = {pauli_of(*masks): value.real for masks, value in values.items() if abs(value.real) > residue}
        return [Summand(pauli, kept[pauli], "after Jordan–Wigner") for pauli in sorted(kept)]
