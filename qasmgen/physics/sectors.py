"""Evolution with at most two pairs, at polynomial cost. These sectors fix every two-body coupling.

A one-pair state is a vector over the sites, and a two-pair state a symmetric matrix with an empty diagonal.
All phases are relative to the empty state.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qasmgen.physics.distance import arc_distance, random_states, state_distance
from qasmgen.physics.exact import propagate
from qasmgen.physics.hamiltonian import Hamiltonian

PROBES = 8
"""Random two-pair states. The one-pair sector is followed whole."""

_SPIN = {"X": 1.0, "Y": 1j}  # ⟨1|letter|0⟩


def has_sectors(hamiltonian: Hamiltonian) -> bool:
    return hamiltonian.sites > 1 and hamiltonian.locality <= 2 and hamiltonian.conserves_pairs


@dataclass
class FewPairs:
    one: np.ndarray
    """[site, starting site]"""
    two: np.ndarray
    """[site, site, probe]"""

    @classmethod
    def probes(cls, places: Iterable[int], size: int) -> "FewPairs":
        """The test states, with site j at places[j] in a register of `size` qubits."""
        where = np.array(list(places))
        upper = np.triu_indices(len(where), 1)
        two = np.zeros((size, size, PROBES), dtype=complex)
        two[where[upper[0]], where[upper[1]]] = random_states(len(upper[0]), PROBES)
        return cls(np.eye(size, dtype=complex)[:, where], two + two.transpose(1, 0, 2))

    def apply(self, a: int, b: int, gate: np.ndarray) -> None:
        """Apply a 4×4 gate that conserves pairs and fixes |00⟩. Qubit `a` is its lower bit."""
        hop, both = gate[1:3, 1:3], self.two[a, b] * gate[3, 3]
        self.one[a], self.one[b] = hop @ self.one[[a, b]]
        rows = (hop @ self.two[[a, b]].reshape(2, -1)).reshape(2, -1, PROBES)
        rows[0, a] = rows[1, b] = 0
        rows[0, b] = rows[1, a] = both
        self.two[a] = self.two[:, a] = rows[0]
        self.two[b] = self.two[:, b] = rows[1]

    def dephase(self, phases: np.ndarray) -> None:
        """Multiply each qubit's |1⟩ by its phase."""
        self.one *= phases[:, None]
        self.two *= np.outer(phases, phases)[:, :, None]

    def on_sites(self, places: Iterable[int]) -> "FewPairs":
        where = list(places)
        return FewPairs(self.one[where], self.two[np.ix_(where, where)])

    def distance(self, other: "FewPairs") -> float:
        """The worst error with at most one pair, or that of a two-pair probe added to the empty state."""
        overlaps = np.linalg.eigvals(self.one.conj().T @ other.one)
        lost = np.sqrt(max(0.0, 1 - np.abs(overlaps).min() ** 2 - 1e-9))
        errors = [lost, arc_distance(np.append(np.angle(overlaps), 0.0))]
        for probe in range(PROBES):
            mine, theirs = self.two[..., probe], other.two[..., probe]
            errors += [state_distance(mine, theirs), state_distance(np.append(mine, 2**0.5), np.append(theirs, 2**0.5))]
        return float(max(errors))


def evolve_few_pairs(hamiltonian: Hamiltonian, time: float) -> FewPairs:
    """The probes after exact evolution."""
    size = hamiltonian.sites
    states = FewPairs.probes(range(size), size)
    upper = np.triu_indices(size, 1)
    ones, twos = zip(*(_matrices(hamiltonian, k) for k in range(len(hamiltonian.signals))), strict=True)
    two = np.zeros_like(states.two)
    two[upper] = propagate(hamiltonian, twos, states.two[upper], time)
    return FewPairs(propagate(hamiltonian, ones, states.one, time), two + two.transpose(1, 0, 2))


def _matrices(hamiltonian: Hamiltonian, signal: int) -> tuple[Any, Any]:
    """One signal's part of H − E_empty in both sectors, using Z = 1 − 2n."""
    from scipy import sparse

    size = hamiltonian.sites
    hopping, repulsion = np.zeros((size, size), dtype=complex), np.zeros((size, size))
    for pauli, weight, index in hamiltonian.terms:
        match pauli if index == signal else ():
            case ((j, "Z"),):
                hopping[j, j] -= 2 * weight
            case ((j, "Z"), (k, "Z")):
                hopping[[j, k], [j, k]] -= 2 * weight
                repulsion[j, k] += 4 * weight
            case ((j, first), (k, second)):
                amplitude = weight * _SPIN[first] * np.conj(_SPIN[second])
                hopping[j, k] += amplitude
                hopping[k, j] += np.conj(amplitude)
    one = sparse.csr_array(hopping)
    low, high = np.triu_indices(size, 1)
    places, pairs = np.concatenate([low * size + high, high * size + low]), np.tile(np.arange(len(low)), 2)
    spread = sparse.csr_array((np.ones(len(pairs)), (places, pairs)), shape=(size**2, len(low)))
    two = spread.T @ sparse.kron(one, sparse.eye_array(size)) @ spread + sparse.diags_array(repulsion[low, high])
    return one, sparse.csr_array(two)
