"""Which Pauli strings of a model fail to commute, and how much each can add to the Trotter error.

The error of a product formula comes from nested commutators of its terms. This module sizes those
from the pairs of strings that anticommute. It uses two words throughout:

- A string's angle is ∫|coefficient| dt over the whole evolution, in radians.
- A string's partners are the strings that anticommute with it, and so rotate it. Constant terms on
  the same site, or on the same pair of sites, are not partners of each other. A formula applies
  those in one exponential, which is exact.

The graph of partners comes from a product of sparse matrices, which counts the sites where two
strings have different letters. It is recomputed in blocks when needed, as it can be very large.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import mean_magnitudes, mean_slopes
from qasmgen.physics.splitting import SCHEME_NAMES

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A string rotates steadily if its partners rotate at less than this fraction of its own rate. Under
# faster partners, a resonance is broad enough for the clusters to show it.
_STEADY_RATIO = 0.25

_PAIRS_AT_ONCE = 20_000_000  # keeps the memory for one block under some hundred megabytes


class Commutators:
    """The anticommutation structure of a Hamiltonian, for the evolution from 0 to `time`.

    A string is referred to by its index in `paulis`. Arrays have one entry for each string.

    Attributes:
        paulis: The distinct Pauli strings of the Hamiltonian, without the identity.
        index: The index of each string in `paulis`.
        lengths: The number of sites on which each string acts.
        angles: ∫|coefficient| dt for each string.
        letters: A sparse matrix [string, 3·site + axis] that is 1 where a string has that letter.
    """

    def __init__(self, hamiltonian: Hamiltonian, time: float) -> None:
        from scipy.sparse import csr_array, identity, kron

        self.hamiltonian = hamiltonian
        self.time = time
        self.paulis: list[Pauli] = list(
            dict.fromkeys(term.pauli for term in hamiltonian.terms if term.pauli)
        )
        self.index = {pauli: index for index, pauli in enumerate(self.paulis)}
        self.lengths = np.array([len(pauli) for pauli in self.paulis], dtype=int)
        self.angles = self._sum_by_string(mean_magnitudes(hamiltonian, time) * time)
        # How far each coefficient moves in all, counting both up and down.
        self._variations = self._sum_by_string(mean_slopes(hamiltonian, time) * time)

        columns = [3 * site + "XYZ".index(letter) for each in self.paulis for site, letter in each]
        ones = np.ones(len(columns), np.int32)
        row_starts = np.append(0, np.cumsum(self.lengths))
        shape = len(self.paulis), 3 * hamiltonian.sites
        self.letters = csr_array((ones, np.array(columns, int), row_starts), shape=shape)
        # As [3·site + axis, string], this is 1 where a string has another letter on that site.
        other_axes = csr_array(kron(identity(hamiltonian.sites), 1 - np.eye(3)), dtype=np.int32)
        self._other_letters = other_axes @ self.letters.T

    def partners(self, string: int) -> np.ndarray:
        """Return the indices of a string's partners, the one with the largest angle first."""
        found = np.sort(self._partner_graph(slice(string, string + 1)).indices)
        return found[np.argsort(-self.angles[found], kind="stable")]

    @cached_property
    def partner_counts(self) -> np.ndarray:
        """The number of each string's partners."""
        return self._sum_over_partners(np.ones(len(self.paulis)))

    @cached_property
    def partner_angles(self) -> np.ndarray:
        """The sum of the angles of each string's partners.

        The partners rotate the string through at most twice this angle.
        """
        return self._sum_over_partners(self.angles)

    @cached_property
    def rotating_angles(self) -> np.ndarray:
        """`partner_angles` plus the angles of the other terms in each string's own exponential.

        Those terms cause no error together with the string, but they can rotate it too.
        """
        exponential_angles = np.bincount(self._exponential_ids, self.angles)
        return self.partner_angles + exponential_angles[self._exponential_ids] - self.angles

    @cached_property
    def rotates_steadily(self) -> np.ndarray:
        """Whether each string's partners themselves rotate far more slowly than the string does.

        Such a string oscillates at sharp frequencies, and can resonate with the Trotter steps.
        """
        # Divided by `partner_angles`, this is the weighted mean of the partners' own such angles.
        of_partners = self._sum_over_partners(self.angles * self.partner_angles)
        return of_partners < _STEADY_RATIO * self.partner_angles**2

    @cached_property
    def error_weights(self) -> dict[int, np.ndarray]:
        """For each order p, the size of the (p + 1)-fold commutators that contain each string.

        By Childs et al., these commutators make up the error of a formula of order p. A string and
        one partner count with the product of their angles. Each further commutator multiplies that
        by the phase through which either of the two rotates, both under its partners and by the
        change of its own coefficient.
        """
        own_change = self._variations / np.maximum(self.angles, 1e-300) * self.time
        phases = 2 * self.partner_angles + own_change
        orders = list(SCHEME_NAMES)
        powers = phases[:, None] ** (np.array(orders) - 1)
        with_own_phase = self.partner_angles[:, None] * powers
        with_partner_phase = self._sum_over_partners(self.angles[:, None] * powers)
        weights = self.angles * (with_own_phase + with_partner_phase).T
        return dict(zip(orders, weights, strict=True))

    def first_order_bound(self, steps: int) -> float:
        """Return a bound on the error of a first-order formula, after Childs et al.

        It is half the sum of the norms of all commutators between two factors, divided by the
        steps. It holds for a constant H, and not along a Pauli network, which splits the factors.
        """
        return float(self.angles @ self.partner_angles) / 2 / steps

    def sum_by_site(self, values: np.ndarray) -> np.ndarray:
        """For each site, sum the values of the strings that act on it."""
        return (values @ self.letters).reshape(-1, 3).sum(axis=1)

    def _sum_by_string(self, per_term: np.ndarray) -> np.ndarray:
        """For each string, sum the values of the Hamiltonian's terms that have it."""
        identity = len(self.paulis)
        strings = [self.index.get(term.pauli, identity) for term in self.hamiltonian.terms]
        return np.bincount(np.array(strings, dtype=int), per_term, identity + 1)[:-1].astype(float)

    def _sum_over_partners(self, values: np.ndarray) -> np.ndarray:
        """For each string, sum the values of its partners. The strings are on the first axis."""
        sums = [self._partner_graph(rows) @ values for rows in self._row_blocks()]
        return np.concatenate([values[:0], *sums])

    def _row_blocks(self) -> Iterator[slice]:
        step = max(1, _PAIRS_AT_ONCE // max(1, len(self.paulis)))
        return (slice(first, first + step) for first in range(0, len(self.paulis), step))

    def _partner_graph(self, rows: slice) -> "csr_array":
        """Return some rows of the matrix [string, string] that is 1 for a pair of partners."""
        graph = self.letters[rows] @ self._other_letters  # the sites where the letters differ
        row_ids = np.repeat(self._exponential_ids[rows], np.diff(graph.indptr))
        are_applied_apart = row_ids != self._exponential_ids[graph.indices]
        graph.data = graph.data % 2 * are_applied_apart
        graph.eliminate_zeros()
        return graph

    @cached_property
    def _exponential_ids(self) -> np.ndarray:
        """A label for each string, shared by the constant strings on one site or on one pair."""
        first_on_sites: dict[tuple[int, ...], int] = {}
        ids = np.arange(len(self.paulis))
        for index in np.flatnonzero((self._variations == 0) & (self.lengths <= 2)).tolist():
            sites = tuple(site for site, _ in self.paulis[index])
            ids[index] = first_on_sites.setdefault(sites, index)
        return ids
