"""Products of ladder operators -> Pauli strings, by Jordan–Wigner."""

from collections import defaultdict
from collections.abc import Iterable

from qasmgen.errors import shorten
from qasmgen.pauli import pauli_of
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.numbers import Value
from qasmgen.spec.operators.summands import RESIDUE, Summand

Ladder = tuple[int, bool]
"""A mode, and whether the operator creates a fermion there."""

# The terms that are still to come may cancel some strings. In a molecule, the eight real strings of a double excitation
# end up as four or six, so a partial sum is refused only when it has twice as many strings as the limit.
_CANCELLATION = 2


class FermionicSum:
    """Mode j is site j, and a_j = Z_0 … Z_{j−1} (X_j + iY_j)/2, so that |1⟩ is occupied."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._total = defaultdict[tuple[int, int], complex](complex)  # of each X^flips Z^signs
        self._next_check = _CANCELLATION * limits.terms

    def add(self, coefficient: Value, ladders: Iterable[Ladder]) -> None:
        if isinstance(coefficient, str):
            raise ValueError(
                f"{shorten(coefficient)} is not a number; a fermionic term takes no formula"
            )
        product = {(0, 0): coefficient}
        for mode, creates in ladders:
            if mode >= self._limits.sites:
                self._limits.check("sites", mode + 1, "modes")
            bit, longer = 1 << mode, defaultdict[tuple[int, int], complex](complex)
            for (flips, signs), value in product.items():
                half = value / (-2 if signs & bit else 2)
                longer[flips ^ bit, signs ^ (bit - 1)] += half
                longer[flips ^ bit, signs ^ (2 * bit - 1)] += half if creates else -half
            if len(product := longer) > self._limits.terms:
                self._limits.check("terms", len(product), "terms")
        for masks, value in product.items():
            self._total[masks] += value
        if len(self._total) > self._next_check:
            self._check_size()

    def _check_size(self) -> None:
        """Refuse a partial sum that has too many Pauli strings, so that the rest of a huge file is not read."""
        residue = RESIDUE * max(map(abs, self._total.values()))
        count = sum(
            abs(_coefficient(masks, value).real) > residue for masks, value in self._total.items()
        )
        if count > _CANCELLATION * self._limits.terms:
            self._limits.check("terms", self._limits.terms + 1, "or more terms")
        self._next_check = len(self._total) + self._limits.terms

    def summands(self) -> list[Summand]:
        """The strings that do not cancel, in order."""
        values = {masks: _coefficient(masks, value) for masks, value in self._total.items()}
        residue = RESIDUE * max(map(abs, values.values()), default=0.0)
        if any(abs(value.imag) > residue for value in values.values()):
            raise ValueError("the operator is not Hermitian; add each term's conjugate")
        self._limits.check(
            "terms", sum(abs(value.real) > residue for value in values.values()), "terms"
        )
        kept = {
            pauli_of(*masks): value.real
            for masks, value in values.items()
            if abs(value.real) > residue
        }
        return [Summand(pauli, kept[pauli], "after Jordan–Wigner") for pauli in sorted(kept)]


def _coefficient(masks: tuple[int, int], value: complex) -> complex:
    """Convert the coefficient of X^flips Z^signs to that of its Pauli string, using XZ = −iY."""
    return value * (-1j) ** (masks[0] & masks[1]).bit_count()
