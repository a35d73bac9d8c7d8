"""The error: a trace distance, which bounds the error of every measured probability."""

import numpy as np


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


def random_states(dimension: int, count: int) -> np.ndarray:
    """Columns of norm 1, the same on every call."""
    states = np.random.default_rng(dimension).normal(size=(dimension, count, 2)) @ [1, 1j]
    return states / np.linalg.norm(states, axis=0)
