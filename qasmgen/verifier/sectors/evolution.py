"""Evolving states with at most two excitations, by a circuit and exactly, at polynomial cost.

A one-excitation state is a vector whose entry j is the amplitude of an excitation on site j. A
two-excitation state is a symmetric matrix with a zero diagonal, whose entry (j, k) is the amplitude
of excitations on both j and k. All phases are relative to the state without excitations.

The one-excitation evolution is small enough to hold as a matrix. The two-excitation evolution is
only ever applied to one state at a time, and Arnoldi's iteration finds the worst state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qasmgen.physics.distance import arnoldi_distance
from qasmgen.physics.exact import HamiltonianAction, inverse_evolution, propagate
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.matrices import sector_matrices

_SPARSE_BELOW = 0.05  # the share of filled entries below which a sparse product is the quicker


def allows_sector_check(hamiltonian: Hamiltonian) -> bool:
    """Return whether H has several sites, is two-body, conserves excitations and is no sequence."""
    is_two_body = hamiltonian.sites > 1 and hamiltonian.locality <= 2
    return is_two_body and not hamiltonian.period and hamiltonian.conserves_excitations


@dataclass(frozen=True)
class ConservingCircuit:
    """Two-qubit gates that conserve excitations and keep |00⟩, then a phase on each qubit."""

    qubits: np.ndarray
    """The two qubits of each gate, with shape (gates, 2)."""
    gates: np.ndarray
    """Five entries for each gate: its 2×2 matrix on one excitation, by rows; its phase on |11⟩."""
    phases: np.ndarray
    """The phase factor that each qubit's |1⟩ gains after the gates."""
    start: np.ndarray
    """The qubit that holds each site before the gates."""
    end: np.ndarray
    """The qubit that holds each site after the gates."""
    leak: float = 0.0
    """A bound on what the program's real gates do beyond these."""

    def with_layouts(self, start: Sequence[int], end: Sequence[int]) -> "ConservingCircuit":
        """Return the same gates with the sites on other qubits before and after them."""
        return replace(self, start=np.array(start), end=np.array(end))

    @cached_property
    def one_excitation_unitary(self) -> np.ndarray:
        """The circuit's matrix on one excitation, with rows and columns indexed by site."""
        from qasmgen.verifier.sectors.kernels import evolve_one_excitation

        states = np.ascontiguousarray(np.eye(len(self.phases), dtype=complex)[:, self.start])
        evolve_one_excitation(states, self.qubits, self.gates)
        return (self.phases[:, None] * states)[self.end]

    def evolve(self, state: np.ndarray) -> np.ndarray:
        """Return a two-excitation state of the sites after the circuit."""
        from qasmgen.verifier.sectors.kernels import evolve_two_excitations

        on_qubits = np.empty(state.shape, dtype=complex)
        on_qubits[np.ix_(self.start, self.start)] = state
        evolve_two_excitations(
            on_qubits, np.ascontiguousarray(self.qubits), np.ascontiguousarray(self.gates)
        )
        return (on_qubits * np.outer(self.phases, self.phases))[np.ix_(self.end, self.end)]

    def distance(self, exact: "ExactSectors") -> float:
        """Return the error of the worst state with at most two excitations, plus the leak."""
        sites = len(self.start)
        pairs = np.triu_indices(sites, 1)

        def evolve_and_rewind(amplitudes: np.ndarray) -> np.ndarray:
            upper = np.zeros((sites, sites), dtype=complex)
            upper[pairs] = amplitudes
            return exact.rewind(self.evolve(upper + upper.T))[pairs]

        # The distance follows from the eigenphases of U_exact†·U. Those of the two lower sectors
        # are found directly, and the state without excitations has the phase 0.
        mismatch = exact.one_excitation_unitary.conj().T @ self.one_excitation_unitary
        lower_phases = [0.0, *np.angle(np.linalg.eigvals(mismatch))]
        return min(
            1.0, arnoldi_distance(evolve_and_rewind, len(pairs[0]), lower_phases) + self.leak
        )


class ExactSectors:
    """The exact evolution up to `time` under H, less the energy of the state without excitations.

    Attributes:
        one_excitation_unitary: The evolution of one excitation, as a matrix indexed by site.
    """

    def __init__(self, hamiltonian: Hamiltonian, time: float) -> None:
        from scipy.sparse import csr_array

        hoppings, self._repulsions = sector_matrices(hamiltonian)  # each is [signal, site, site]
        self.one_excitation_unitary = propagate(
            hamiltonian, list(hoppings), np.eye(hamiltonian.sites), time
        )
        side_by_side = np.hstack(list(hoppings))
        is_sparse = np.count_nonzero(side_by_side) < _SPARSE_BELOW * side_by_side.size
        self._hoppings: Any = csr_array(side_by_side) if is_sparse else side_by_side

        hopping_norms = np.abs(hoppings).sum(axis=2).max(axis=1)
        norms = 2 * hopping_norms + np.abs(self._repulsions).max(axis=(1, 2))
        self._rewind = inverse_evolution(
            hamiltonian, HamiltonianAction(self._apply_hamiltonian, norms), time
        )

    def rewind(self, state: np.ndarray) -> np.ndarray:
        """Return a two-excitation state after the inverse of the exact evolution."""
        return self._rewind(state).reshape(state.shape)

    def _apply_hamiltonian(self, states: np.ndarray) -> np.ndarray:
        """Apply each signal's part of H to its own two-excitation state, and sum the results."""
        result = self._hoppings @ states.reshape(-1, len(self.one_excitation_unitary))
        result = result + result.T  # either excitation can hop
        by_signal = states.reshape(self._repulsions.shape)
        for repulsion, state in zip(self._repulsions, by_signal, strict=True):
            if repulsion.any():
                result += repulsion * state
        np.fill_diagonal(result, 0)  # but not onto the other
        return result.reshape(-1, 1)
