"""Which strings of a model fail to commute, and how much each can add to a product formula's error."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes, variations
from qasmgen.physics.splitting import NAMES

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_STEADY = 0.25  # of a string's pace; under partners that turn faster, a resonance is broad enough for clusters to show
_PAIRS_AT_ONCE = 20_000_000  # keeps the memory of a block of rows under some hundred megabytes


class Commutators:
    """The distinct strings of a Hamiltonian but the identity. Arrays have an entry for each, in radians."""

    def __init__(self, hamiltonian: Hamiltonian, time: float) -> None:
        from scipy.sparse import csr_array, identity, kron

        self.hamiltonian, self.time = hamiltonian, time
        self.paulis: list[Pauli] = list(
            dict.fromkeys(term.pauli for term in hamiltonian.terms if term.pauli)
        )
        self.index = {pauli: index for index, pauli in enumerate(self.paulis)}
        self.lengths = np.array([len(pauli) for pauli in self.paulis], dtype=int)
        self.angles = self._summed(magnitudes(hamiltonian, time) * time)
        """∫|coefficient|"""
        self._changes = self._summed(variations(hamiltonian, time) * time)
        columns = np.array(
            [3 * site + "XYZ".index(letter) for pauli in self.paulis for site, letter in pauli], int
        )
        entries = np.ones(len(columns), np.int32), columns, np.append(0, np.cumsum(self.lengths))
        self.letters = csr_array(entries, shape=(len(self.paulis), 3 * hamiltonian.sites))
        """[string, 3 × site + axis]: whether it has that letter there."""
        others = csr_array(kron(identity(hamiltonian.sites), 1 - np.eye(3)), dtype=np.int32)
        self._other_letters = others @ self.letters.T

    def partners(self, string: int) -> np.ndarray:
        """The strings that fail to commute with one, the strongest first."""
        found = np.sort(self._graph(slice(string, string + 1)).indices)
        return found[np.argsort(-self.angles[found], kind="stable")]

    @cached_property
    def loads(self) -> np.ndarray:
        """The sum of the angles of each string's partners."""
        return self._over_partners(self.angles)

    @cached_property
    def paces(self) -> np.ndarray:
        """The loads, and the angles of the other terms in each string's gate, which turn it too."""
        return self.loads + np.bincount(self._gates, self.angles)[self._gates] - self.angles

    @cached_property
    def partner_counts(self) -> np.ndarray:
        return self._over_partners(np.ones(len(self.paulis)))

    @cached_property
    def turns_steadily(self) -> np.ndarray:
        """Whether a string's partners themselves turn far more slowly than it, so that its frequencies are sharp."""
        return self._over_partners(self.angles * self.loads) < _STEADY * self.loads**2

    @cached_property
    def weights(self) -> dict[int, np.ndarray]:
        """By order p, the size of the (p + 1)-fold commutators that each string is part of, after Childs et al.

        A pair that fails to commute counts with the product of its angles. Each further commutator multiplies that by
        the phase through which either string turns: under its partners, and by the change of its own coefficient.
        """
        phases = 2 * self.loads + self._changes / np.maximum(self.angles, 1e-300) * self.time
        powers = phases[:, None] ** (np.array(list(NAMES)) - 1)
        theirs = self._over_partners(self.angles[:, None] * powers)
        return dict(
            zip(NAMES, self.angles * (self.loads[:, None] * powers + theirs).T, strict=True)
        )

    def first_order_bound(self, steps: int) -> float:
        """For a constant H on a tour: half the norms of all commutators between two factors, after Childs et al."""
        return float(self.angles @ self.loads) / 2 / steps

    def on_sites(self, values: np.ndarray) -> np.ndarray:
        """For each site, the sum over the strings that act on it."""
        return (values @ self.letters).reshape(-1, 3).sum(axis=1)

    def _over_partners(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [values[:0], *(self._graph(rows) @ values for rows in self._blocks())]
        )

    def _blocks(self) -> Iterator[slice]:
        step = max(1, _PAIRS_AT_ONCE // max(1, len(self.paulis)))
        return (slice(first, first + step) for first in range(0, len(self.paulis), step))

    def _graph(self, rows: slice) -> "csr_array":
        """Some rows of the matrix that is 1 for a pair that anticommutes, unless a formula takes it as one gate."""
        graph = self.letters[rows] @ self._other_letters
        own = np.repeat(self._gates[rows], np.diff(graph.indptr))
        graph.data = graph.data % 2 * (own != self._gates[graph.indices])
        graph.eliminate_zeros()
        return graph

    @cached_property
    def _gates(self) -> np.ndarray:
        """A number that the constant terms on one site, or on one pair of sites, have in common."""
        first: dict[tuple[int, ...], int] = {}
        gates = np.arange(len(self.paulis))
        for index in np.flatnonzero((self._changes == 0) & (self.lengths <= 2)).tolist():
            gates[index] = first.setdefault(tuple(site for site, _ in self.paulis[index]), index)
        return gates

    def _summed(self, per_term: np.ndarray) -> np.ndarray:
        places = np.array(
            [self.index.get(term.pauli, len(self.paulis)) for term in self.hamiltonian.terms],
            dtype=int,
        )
        return np.bincount(places, per_term, len(self.paulis) + 1)[:-1].astype(float)
