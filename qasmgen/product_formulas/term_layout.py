"""Arranging one number for each term of a Hamiltonian in arrays of local fields and couplings.

The numbers can be coefficients, angles or anything else that adds up over terms. The two arrays
have these axes, where an axis of 0, 1 or 2 means X, Y or Z:

- `fields[site, axis]` holds the one-site terms.
- `couplings[factor, a, b]` holds the term with the axis a on the first site of a pair, and the axis
  b on its second site. A Pauli string on three or more sites is a factor by itself, and has its
  number at [factor, 0, 0].

A term's slot is its index in the flattened `couplings`, which is 9·factor + 3·a + b.
"""

import math

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.product_formulas.factors import Factor, NetworkOrdering, factors_of

NO_SLOT = -1
"""Stands for the slot of something that is not among the couplings."""


class TermLayout:
    """The place of each term of one Hamiltonian in the arrays of fields and couplings.

    Attributes:
        hamiltonian: The Hamiltonian whose terms are arranged.
        factors: The index of each factor on the first axis of the couplings.
        slots: The slot of each Pauli string that acts on two or more sites.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self.factors = {factor: index for index, factor in enumerate(factors_of(hamiltonian))}
        paulis = [term.pauli for term in hamiltonian.terms]
        self.slots = {pauli: self._slot(pauli) for pauli in paulis if len(pauli) > 1}
        self._columns = np.array([self._column(pauli) for pauli in paulis], dtype=int)

    def fields_and_couplings(self, per_term: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sort an array [..., term] into fields [..., site, 3] and couplings [..., factor, 3, 3].

        Terms with the same Pauli string are added. Multiples of the identity are left out.
        """
        sites, leading_shape = self.hamiltonian.sites, per_term.shape[:-1]
        width = 3 * sites + 9 * len(self.factors) + 1
        rows = math.prod(leading_shape)
        places = np.arange(rows)[:, None] * width + self._columns % width
        sums = np.bincount(places.ravel(), per_term.ravel(), rows * width)
        table = sums.reshape(*leading_shape, width).astype(float, copy=False)
        fields = table[..., : 3 * sites].reshape(*leading_shape, sites, 3)
        couplings = table[..., 3 * sites : -1].reshape(*leading_shape, len(self.factors), 3, 3)
        return fields, couplings

    def at_stops(self, network: NetworkOrdering, couplings: np.ndarray) -> np.ndarray:
        """Rearrange couplings [..., factor, 3, 3] as [..., stop] along a Pauli network.

        A spare stop gets zero.
        """
        stops = zip(network.paulis, network.spare, strict=True)
        slots = np.array([NO_SLOT if spare else self.slots[pauli] for pauli, spare in stops])
        return couplings.reshape(*couplings.shape[:-3], -1)[..., slots] * (slots != NO_SLOT)

    def identity_part(self, per_term: np.ndarray) -> float:
        """Return the sum of the numbers of those terms that are multiples of the identity."""
        return float(per_term[self._columns < 0].sum())

    def _slot(self, pauli: Pauli) -> int:
        first_slot = 9 * self.factors[Factor.of(pauli)]
        if len(pauli) > 2:
            return first_slot
        (_, first), (_, second) = pauli
        return first_slot + 3 * "XYZ".index(first) + "XYZ".index(second)

    def _column(self, pauli: Pauli) -> int:
        """Return a string's place in a row of all fields, then all couplings, then the identity."""
        if not pauli:
            return -1
        if len(pauli) == 1:
            ((site, letter),) = pauli
            return 3 * site + "XYZ".index(letter)
        return 3 * self.hamiltonian.sites + self.slots[pauli]
