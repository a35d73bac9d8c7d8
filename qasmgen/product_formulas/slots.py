"""A value for each term of a Hamiltonian, sorted into arrays of fields and couplings."""

import math

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.product_formulas.factors import Factor, StringOrder, factors_of


class Slots:
    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self.factors = {factor: index for index, factor in enumerate(factors_of(hamiltonian))}
        self.slots = {
            term.pauli: self._slot(term.pauli) for term in hamiltonian.terms if len(term.pauli) > 1
        }
        """Where each term on several sites is among the flattened couplings."""
        split = 3 * hamiltonian.sites
        places = [
            split + self.slots[p] if len(p) > 1 else self._slot(p) for p, _, _ in hamiltonian.terms
        ]
        self._places = np.array(
            places, dtype=int
        )  # among the fields, then the couplings, then the constant

    def sorted(self, per_term: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the last axis to [site, axis] and [factor, axis on its first site, axis on its second].

        A string has its value at [0, 0].
        """
        split, shape = 3 * self.hamiltonian.sites, per_term.shape[:-1]
        width, count = split + 9 * len(self.factors) + 1, math.prod(shape)
        places = np.arange(count)[:, None] * width + self._places % width
        sums = np.bincount(places.ravel(), per_term.ravel(), count * width)
        values = sums.reshape(*shape, width).astype(float, copy=False)
        fields, couplings = values[..., :split], values[..., split:-1]
        return fields.reshape(*shape, split // 3, 3), couplings.reshape(
            *shape, len(self.factors), 3, 3
        )

    def at_stops(self, network: StringOrder, couplings: np.ndarray) -> np.ndarray:
        """From the last three axes to one, along a Pauli network. A spare stop has zero."""
        stops = zip(network.paulis, network.spare, strict=True)
        slots = np.array([-1 if spare else self.slots[pauli] for pauli, spare in stops])
        return couplings.reshape(*couplings.shape[:-3], -1)[..., slots] * (slots >= 0)

    def constant(self, per_term: np.ndarray) -> float:
        return float(per_term[self._places < 0].sum())

    def _slot(self, pauli: Pauli) -> int:
        axes = ["XYZ".index(letter) for _, letter in pauli]
        if len(pauli) < 2:
            return 3 * pauli[0][0] + axes[0] if pauli else -1
        return 9 * self.factors[Factor.of(pauli)] + (3 * axes[0] + axes[1] if len(axes) == 2 else 0)
