"""Mapping fermionic operators to Pauli strings, with the Jordan–Wigner transformation.

Mode j is site j, and |1⟩ is occupied. The annihilation operator is a_j = Z_0 … Z_{j−1} (X_j +
iY_j)/2, and the creation operator has −iY_j. Each ladder operator is thus a sum of two Pauli
strings. A product of them is multiplied out one operator at a time, and equal strings are summed.
"""

from collections import defaultdict
from collections.abc import Iterable

from qasmgen.errors import shorten
from qasmgen.pauli import Masks, pauli_of, product_phase
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.numbers import RawCoefficient
from qasmgen.spec.operators.summands import ROUNDING_NOISE, Summand

LadderOperator = tuple[int, bool]
"""A mode, with True for its creation operator or False for its annihilation operator."""

_PauliSum = dict[Masks, complex]

# The terms that are still to come may cancel some strings. In a molecule, the eight real strings of
# a double excitation end up as four or six. So a partial sum is refused only when it has twice as
# many strings as the limit.
_CANCELLATION_MARGIN = 2


class FermionicSum:
    """A sum of fermionic terms, each of which is mapped to Pauli strings as it is added.

    The limits are checked as the sum grows, so that the rest of a huge file is never read.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._total: _PauliSum = defaultdict(complex)
        self._next_size_check = _CANCELLATION_MARGIN * limits.terms

    def add(self, coefficient: RawCoefficient, operators: Iterable[LadderOperator]) -> None:
        """Add `coefficient` times the product of the ladder operators, listed from left to right.

        Raises:
            ValueError: If the coefficient is not a number, or a limit is exceeded.
        """
        if isinstance(coefficient, str):
            raise ValueError(
                f"{shorten(coefficient)} is not a number; a fermionic term takes no expression"
            )
        product: _PauliSum = {(0, 0): coefficient}
        for mode, creates in operators:
            # Comparing first keeps the calls to `check` out of this hot loop.
            if mode >= self._limits.sites:
                self._limits.check("sites", mode + 1, "modes")
            product = _times_ladder_operator(product, mode, creates)
            if len(product) > self._limits.terms:
                self._limits.check("terms", len(product), "terms")
        for masks, value in product.items():
            self._total[masks] += value
        if len(self._total) > self._next_size_check:
            self._check_size()

    def summands(self) -> list[Summand]:
        """Return the Pauli strings that do not cancel, sorted, with real coefficients.

        Raises:
            ValueError: If the sum is not Hermitian, or has too many terms.
        """
        noise = self._noise_level()
        if any(abs(value.imag) > noise for value in self._total.values()):
            raise ValueError("the operator is not Hermitian; add each term's conjugate")
        kept = self._real_terms()
        self._limits.check("terms", len(kept), "terms")
        terms = sorted((pauli_of(*masks), value) for masks, value in kept.items())
        return [Summand(pauli, value, "after Jordan–Wigner") for pauli, value in terms]

    def _check_size(self) -> None:
        """Refuse a partial sum that has far too many Pauli strings."""
        if len(self._real_terms()) > _CANCELLATION_MARGIN * self._limits.terms:
            self._limits.check("terms", self._limits.terms + 1, "or more terms")
        self._next_size_check = len(self._total) + self._limits.terms

    def _noise_level(self) -> float:
        return ROUNDING_NOISE * max(map(abs, self._total.values()), default=0.0)

    def _real_terms(self) -> dict[Masks, float]:
        """Return the real parts of the coefficients, except those that are rounding noise."""
        noise = self._noise_level()
        return {
            masks: value.real for masks, value in self._total.items() if abs(value.real) > noise
        }


def _times_ladder_operator(left: _PauliSum, mode: int, creates: bool) -> _PauliSum:
    """Multiply a sum of Pauli strings from the right by one ladder operator."""
    bit = 1 << mode
    lower_sites = bit - 1
    x_part = ((bit, lower_sites), 0.5)
    y_part = ((bit, lower_sites | bit), -0.5j if creates else 0.5j)
    product: _PauliSum = defaultdict(complex)
    for first, value in left.items():
        for second, weight in (x_part, y_part):
            masks = (first[0] ^ second[0], first[1] ^ second[1])
            product[masks] += value * weight * 1j ** product_phase(first, second)
    return product
