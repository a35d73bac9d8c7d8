"""The trace distance, which is what qasmgen calls the error.

The trace distance between two pure states is √(1 − |⟨exact|actual⟩|²). It ignores a global phase,
and bounds the error of every measured probability. The distance between two unitaries is the
largest trace distance between their outputs, over all input states. It depends only on the phases
of the eigenvalues of U_exact†·U, which are called eigenphases.
"""

from collections.abc import Callable, Sequence

import numpy as np

# Arnoldi's iteration doubles the weight of an outlying eigenvector with about every step, so the
# minimum number of steps finds one among a million.
_MIN_ARNOLDI_STEPS = 12
_MAX_ARNOLDI_STEPS = 80

# The iteration has converged when the distance grows by at most this fraction over this many steps.
_CONVERGED_GROWTH = 3e-4
_CONVERGED_STEPS = 4


def orthogonal_error(exact: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """Return the part of `actual` that is orthogonal to `exact`. Its norm is their trace distance.

    Both arrays are flattened and normalised first. The result does not depend on the global phase
    of `actual`, so it can serve as the residual of a least-squares fit.
    """
    exact = exact.ravel() / np.linalg.norm(exact)
    actual = actual.ravel() / np.linalg.norm(actual)
    overlap = np.vdot(exact, actual)
    return (actual - overlap * exact) * np.exp(-1j * np.angle(overlap))


def state_distance(exact: np.ndarray, actual: np.ndarray) -> float:
    """Return √(1 − |⟨exact|actual⟩|²), computed so that a small distance keeps its digits."""
    return min(1.0, float(np.linalg.norm(orthogonal_error(exact, actual))))


def operator_distance(exact: np.ndarray, actual: np.ndarray) -> float:
    """Return the largest trace distance between the outputs of two unitaries, over all inputs."""
    return arc_distance(np.angle(np.linalg.eigvals(exact.conj().T @ actual)))


def arc_distance(phases: np.ndarray) -> float:
    """Return the distance between two unitaries, given the eigenphases of U_exact†·U.

    The distance is the sine of half the smallest arc of the unit circle that contains all the
    eigenphases. It is 1 once that arc reaches π.
    """
    phases = np.sort(phases)
    largest_gap = np.diff(phases, append=phases[0] + 2 * np.pi).max()
    arc = 2 * np.pi - largest_gap
    return float(np.sin(np.clip(arc, 0.0, np.pi) / 2))


def arnoldi_distance(
    mismatch: Callable[[np.ndarray], np.ndarray], dimension: int, known_phases: Sequence[float] = ()
) -> float:
    """Return the distance between two unitaries that are too large to diagonalise.

    Arnoldi's iteration converges on the two outermost eigenphases of U_exact†·U, whose eigenvectors
    make up the worst input state. It stops when the arc between them no longer grows.

    Args:
        mismatch: A function that applies U_exact†·U to a state vector.
        dimension: The length of such a vector.
        known_phases: Further eigenphases, of a subspace that `mismatch` does not cover.
    """
    max_steps = min(dimension, _MAX_ARNOLDI_STEPS)
    basis = np.zeros((max_steps + 1, dimension), dtype=complex)
    hessenberg = np.zeros((max_steps, max_steps), dtype=complex)
    basis[0] = random_states(dimension, 1)[:, 0]
    distances: list[float] = []
    for size in range(1, max_steps + 1):
        vector = mismatch(basis[size - 1])
        for _ in range(2):  # the second orthogonalisation removes what rounding left
            overlaps = (basis[:size] @ vector.conj()).conj()
            hessenberg[:size, size - 1] += overlaps
            vector = vector - overlaps @ basis[:size]
        phases = np.angle(np.linalg.eigvals(hessenberg[:size, :size]))
        distances.append(arc_distance(np.append(phases, known_phases)))
        if _has_converged(distances) or size == max_steps:
            break
        norm = np.linalg.norm(vector)
        if norm < 1e-13:  # the basis spans an invariant subspace, so nothing more can be found
            break
        hessenberg[size, size - 1] = norm
        basis[size] = vector / norm
    return distances[-1]


def _has_converged(distances: Sequence[float]) -> bool:
    """Return whether the distances of successive Arnoldi steps have stopped growing."""
    if distances[-1] == 1:
        return True
    if len(distances) < _MIN_ARNOLDI_STEPS:
        return False
    return distances[-1] <= distances[-1 - _CONVERGED_STEPS] * (1 + _CONVERGED_GROWTH) + 1e-11


def random_states(dimension: int, count: int) -> np.ndarray:
    """Return normalised random states as columns. The same arguments give the same states."""
    states = np.random.default_rng(dimension).normal(size=(dimension, count, 2)) @ [1, 1j]
    return states / np.linalg.norm(states, axis=0)
