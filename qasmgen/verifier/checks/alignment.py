"""Guess how a transpiler used its freedom to relabel qubits and to drop final Z rotations.

These functions are heuristics. Their caller computes the exact error for what they propose, so a
poor guess can only make an error too large, and never too small.
"""

from functools import reduce

import numpy as np

# Random starts get the ascent off the saddle points at which a site's amplitudes cancel.
_RANDOM_STARTS = 4
_ASCENT_ROUNDS = 30


def best_z_phases(overlaps: np.ndarray) -> np.ndarray:
    """Find one Z rotation for each qubit that best aligns two states, by coordinate ascent.

    Args:
        overlaps: For each basis state, the conjugate of the expected amplitude times the found one.

    Returns:
        The diagonal d of the rotations' product for which |Σ d* · overlaps| was largest.
    """
    qubits = len(overlaps).bit_length() - 1
    # The middle axis of `by_qubit[q]` is the bit of qubit q.
    by_qubit = [overlaps.reshape(-1, 2, 2**qubit) for qubit in range(qubits)]
    guess = [np.angle(np.vdot(split[:, 0], split[:, 1])) for split in by_qubit]
    random_starts = np.random.default_rng(0).uniform(0, 2 * np.pi, (_RANDOM_STARTS, qubits))
    candidates = []
    for angles in np.vstack([np.zeros(qubits), guess, random_starts]):
        phases = reduce(np.kron, np.exp(1j * np.outer(angles[::-1], [0, 1])))
        for _ in range(_ASCENT_ROUNDS):
            for qubit in range(qubits):
                # Give the sums for the qubit's two values the same phase. This updates `phases`.
                view = phases.reshape(-1, 2, 2**qubit)
                zero, one = (view.conj() * by_qubit[qubit]).sum(axis=(0, 2))
                view[:, 1] *= np.exp(1j * (np.angle(one) - np.angle(zero)))
        candidates.append(phases)
        if abs(np.vdot(phases, overlaps)) >= (1 - 1e-15) * np.abs(overlaps).sum():
            break  # no phases can do better
    return max(candidates, key=lambda phases: abs(np.vdot(phases, overlaps)))


def match_columns(found: np.ndarray, expected: np.ndarray) -> list[int]:
    """Pair each column of `expected` with a different column of `found`, and return its index.

    The pairing has the smallest sum of squared distances.
    """
    from scipy.optimize import linear_sum_assignment

    # These are the squared distances, less the norms of `expected`, which no pairing changes.
    costs = (np.abs(found) ** 2).sum(axis=0) - 2 * (expected.conj().T @ found).real
    _, columns = linear_sum_assignment(costs)
    return columns.tolist()
