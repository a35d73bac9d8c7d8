"""The error: a trace distance, which bounds the error of every measured probability."""

from collections.abc import Callable, Sequence

import numpy as np

# Arnoldi's iteration doubles the weight of an outlying eigenvector with about every step, so this many steps find one
# among a million. It then goes on until the arc has stopped growing.
_FEWEST_STEPS, _MOST_STEPS = 12, 80
_SETTLED, _SETTLED_OVER = 3e-4, 4


def deviation(exact: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The part of `actual` that is orthogonal to `exact`, both normalised and in phase."""
    exact, actual = exact.ravel() / np.linalg.norm(exact), actual.ravel() / np.linalg.norm(actual)
    overlap = np.vdot(exact, actual)
    return (actual - overlap * exact) * np.exp(-1j * np.angle(overlap))


def state_distance(exact: np.ndarray, actual: np.ndarray) -> float:
    """√(1 − |⟨exact|actual⟩|²), without that formula's loss of digits."""
    return min(1.0, float(np.linalg.norm(deviation(exact, actual))))


def operator_distance(exact: np.ndarray, actual: np.ndarray) -> float:
    """The largest `state_distance` over all input states."""
    return arc_distance(np.angle(np.linalg.eigvals(exact.conj().T @ actual)))


def arc_distance(phases: np.ndarray) -> float:
    """sin of half the smallest arc that holds all the eigenphases of U_exact† U."""
    phases = np.sort(phases)
    arc = 2 * np.pi - np.diff(phases, append=phases[0] + 2 * np.pi).max()
    return float(np.sin(np.clip(arc, 0.0, np.pi) / 2))


def worst_distance(
    mismatch: Callable[[np.ndarray], np.ndarray], dimension: int, known: Sequence[float] = ()
) -> float:
    """`arc_distance` of a unitary that is too large to diagonalise, together with some `known` eigenphases.

    `mismatch` applies U_exact† U. Arnoldi's iteration converges on both ends of its spectrum, whose eigenvectors make
    up the worst state.
    """
    steps = min(dimension, _MOST_STEPS)
    basis = np.zeros((steps + 1, dimension), dtype=complex)
    hessenberg = np.zeros((steps, steps), dtype=complex)
    basis[0] = random_states(dimension, 1)[:, 0]
    errors: list[float] = []
    for size in range(1, steps + 1):
        vector = mismatch(basis[size - 1])
        for _ in range(2):  # once more, for what rounding left
            overlaps = (basis[:size] @ vector.conj()).conj()
            hessenberg[:size, size - 1] += overlaps
            vector = vector - overlaps @ basis[:size]
        errors.append(
            arc_distance(np.append(np.angle(np.linalg.eigvals(hessenberg[:size, :size])), known))
        )
        settled = (
            size >= _FEWEST_STEPS
            and errors[-1] <= errors[-1 - _SETTLED_OVER] * (1 + _SETTLED) + 1e-11
        )
        if settled or errors[-1] == 1 or size == steps or (rest := np.linalg.norm(vector)) < 1e-13:
            break
        hessenberg[size, size - 1], basis[size] = rest, vector / rest
    return errors[-1]


def random_states(dimension: int, count: int) -> np.ndarray:
    """Columns of norm 1, the same on every call."""
    states = np.random.default_rng(dimension).normal(size=(dimension, count, 2)) @ [1, 1j]
    return states / np.linalg.norm(states, axis=0)
