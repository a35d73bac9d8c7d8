"""Finding the freedoms that a transpiler took. Whatever these functions propose is then judged exactly."""

from functools import reduce

import numpy as np

_STARTS, _ROUNDS = (
    4,
    30,
)  # of the ascent; random starts get it off saddles where a site's amplitudes cancel


def aligned_phases(overlaps: np.ndarray) -> np.ndarray:
    """The diagonal d of Z rotations, one on each qubit, that makes |Σ d* · overlaps| largest, by coordinate ascent."""
    qubits = len(overlaps).bit_length() - 1
    halves = [overlaps.reshape(-1, 2, 2**qubit) for qubit in range(qubits)]
    guess = [np.angle(np.vdot(half[:, 0], half[:, 1])) for half in halves]
    candidates = []
    drawn = np.random.default_rng(0).uniform(0, 2 * np.pi, (_STARTS, qubits))
    for angles in np.vstack([np.zeros(qubits), guess, drawn]):
        phases = reduce(np.kron, np.exp(1j * np.outer(angles[::-1], [0, 1])))
        for qubit in list(range(qubits)) * _ROUNDS:
            parts = phases.reshape(-1, 2, 2**qubit)
            zero, one = (parts.conj() * halves[qubit]).sum(axis=(0, 2))
            parts[:, 1] *= np.exp(1j * (np.angle(one) - np.angle(zero)))
        candidates.append(phases)
        if abs(np.vdot(phases, overlaps)) >= (1 - 1e-15) * np.abs(overlaps).sum():
            break
    return max(candidates, key=lambda phases: abs(np.vdot(phases, overlaps)))


def matched_columns(found: np.ndarray, expected: np.ndarray) -> list[int]:
    """For each column of `expected`, a column of `found` of its own, so that they differ least in all."""
    from scipy.optimize import linear_sum_assignment

    distances = (np.abs(found) ** 2).sum(axis=0) - 2 * (expected.conj().T @ found).real
    return linear_sum_assignment(distances)[1].tolist()
