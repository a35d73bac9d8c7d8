"""Evolution with at most two excitations, at polynomial cost. These sectors fix every two-body coupling.

A one-excitation state is a vector over the sites, and a two-excitation state a symmetric matrix with an empty diagonal.
All phases are relative to the empty state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qasmgen.physics.distance import worst_distance
from qasmgen.physics.exact import Generator, propagate, rewinder
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.matrices import sector_matrices

_SPARSE = 0.05  # the share of filled entries below which a sparse product is the quicker


def has_sectors(hamiltonian: Hamiltonian) -> bool:
    is_two_body = hamiltonian.sites > 1 and hamiltonian.locality <= 2 and not hamiltonian.period
    return is_two_body and hamiltonian.conserves_excitations


@dataclass(frozen=True)
class ConservingCircuit:
    """Two-qubit gates that conserve excitations and fix the empty state, and then a phase on each qubit's |1⟩."""

    qubits: np.ndarray
    """[gate, 2]"""
    gates: np.ndarray
    """[gate, 5]: the 2×2 block on one excitation, and the phase of two."""
    phases: np.ndarray
    start: np.ndarray
    """The qubit of each site."""
    end: np.ndarray
    leak: float = 0.0
    """A bound on what the real gates do beyond these."""

    def between(self, start: Sequence[int], end: Sequence[int]) -> "ConservingCircuit":
        return replace(self, start=np.array(start), end=np.array(end))

    @cached_property
    def one(self) -> np.ndarray:
        from qasmgen.verifier.sectors.kernels import run_hops

        states = np.ascontiguousarray(np.eye(len(self.phases), dtype=complex)[:, self.start])
        run_hops(states, self.qubits, self.gates)
        return (self.phases[:, None] * states)[self.end]

    def advance(self, two: np.ndarray) -> np.ndarray:
        from qasmgen.verifier.sectors.kernels import run_blocks

        state = np.empty(two.shape, dtype=complex)
        state[np.ix_(self.start, self.start)] = two
        run_blocks(state, np.ascontiguousarray(self.qubits), np.ascontiguousarray(self.gates))
        return (state * np.outer(self.phases, self.phases))[np.ix_(self.end, self.end)]

    def distance(self, reference: "ExactSectors") -> float:
        """The error of the worst state with at most two excitations."""
        size = len(self.start)
        upper = np.triu_indices(size, 1)

        def mismatch(amplitudes: np.ndarray) -> np.ndarray:
            two = np.zeros((size, size), dtype=complex)
            two[upper] = amplitudes
            return reference.rewind(self.advance(two + two.T))[upper]

        known = [0.0, *np.angle(np.linalg.eigvals(reference.one.conj().T @ self.one))]
        return min(1.0, worst_distance(mismatch, len(upper[0]), known) + self.leak)


class ExactSectors:
    """The exact evolution of H − E_empty."""

    def __init__(self, hamiltonian: Hamiltonian, time: float) -> None:
        from scipy.sparse import csr_array

        hoppings, self._repulsions = sector_matrices(hamiltonian)
        joined = np.hstack(list(hoppings))
        self._hopping: Any = (
            csr_array(joined) if np.count_nonzero(joined) < _SPARSE * joined.size else joined
        )
        self.one = propagate(hamiltonian, list(hoppings), np.eye(hamiltonian.sites), time)
        norms = 2 * np.abs(hoppings).sum(axis=2).max(axis=1) + np.abs(self._repulsions).max(
            axis=(1, 2)
        )
        self._rewind = rewinder(hamiltonian, Generator(self._on_two_excitations, norms), time)

    def rewind(self, two: np.ndarray) -> np.ndarray:
        return self._rewind(two).reshape(two.shape)

    def _on_two_excitations(self, states: np.ndarray) -> np.ndarray:
        """Either excitation hops, but not onto the other."""
        result = self._hopping @ states.reshape(-1, len(self.one))
        result = result + result.T
        for repulsion, state in zip(
            self._repulsions, states.reshape(self._repulsions.shape), strict=True
        ):
            if repulsion.any():
                result += repulsion * state
        np.fill_diagonal(result, 0)
        return result.reshape(-1, 1)
