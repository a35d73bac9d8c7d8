"""Integrals of coefficients over any interval, exact to rounding."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.spec.expression import Constant, Expression
from qasmgen.spec.smoothness import NODES, TO_CHEBYSHEV, sample_times, smooth_pieces


def integrate(
    expression: Expression, horizon: float, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """∫ from each start to its end. Outside [0, horizon] the value at the nearer edge holds."""
    if isinstance(expression, Constant) or not horizon:
        return expression.initial * (ends - starts)
    edges, series, totals = _antiderivative(expression, horizon)
    times = np.stack([starts, ends])
    inside = np.clip(times, 0.0, horizon)
    piece = np.clip(np.searchsorted(edges, inside) - 1, 0, len(series) - 1)
    position = 2 * (inside - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
    values = totals[piece] + chebyshev.chebval(
        position, np.moveaxis(series[piece], -1, 0), tensor=False
    )
    if (outside := times != inside).any():
        values[outside] += (times - inside)[outside] * expression.at(inside[outside])
    return values[1] - values[0]


def term_integrals(
    hamiltonian: Hamiltonian, horizon: float, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """The angle that each term gathers in each interval; terms are on the last axis."""
    signals = [integrate(signal, horizon, starts, ends) for signal in hamiltonian.signals]
    return hamiltonian.weighted(np.stack(signals, axis=-1))


def total_integrals(hamiltonian: Hamiltonian, time: float) -> np.ndarray:
    """The angle that each term gathers over the whole evolution."""
    return term_integrals(hamiltonian, time, np.zeros(1), np.array([time]))[0]


def magnitudes(hamiltonian: Hamiltonian, time: float) -> np.ndarray:
    """Each term's mean absolute coefficient over [0, time], to a few percent."""
    return np.abs(
        hamiltonian.weighted(np.array([_mean_size(signal, time) for signal in hamiltonian.signals]))
    )


def variations(hamiltonian: Hamiltonian, time: float) -> np.ndarray:
    """How far each term's coefficient moves over [0, time], up and down together, per unit of time."""
    return np.abs(
        hamiltonian.weighted(
            np.array([_mean_slope(signal, time) for signal in hamiltonian.signals])
        )
    )


def profile(hamiltonian: Hamiltonian, time: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times that resolve every signal; between them, Σ|coefficient| and the change of the coefficients."""
    edges = hamiltonian.smooth_edges(time)
    times = np.unique(np.concatenate([edges, sample_times(edges[:-1], edges[1:]).ravel()]))
    strengths = np.zeros(len(hamiltonian.signals))
    for pauli, weight, signal in hamiltonian.terms:
        strengths[signal] += abs(weight) * bool(pauli)
    size, change = np.zeros(len(times) - 1), np.zeros(len(times) - 1)
    for strength, function in zip(strengths, hamiltonian.signals, strict=True):
        values = function.at(times)
        size += strength * (np.abs(values[1:]) + np.abs(values[:-1])) / 2
        change += strength * np.abs(np.diff(values))
    return times, size, change


def equal_shares(times: np.ndarray, amounts: np.ndarray, count: int) -> np.ndarray:
    """The edges of `count` intervals that share equally the amounts lying between `times`."""
    cumulative = np.concatenate([[0.0], np.cumsum(amounts)])
    edges = np.interp(np.linspace(0, cumulative[-1], count + 1), cumulative, times)
    edges[[0, -1]] = times[[0, -1]]
    return edges


def _mean_size(expression: Expression, time: float) -> float:
    if not time:
        return abs(expression.initial)
    edges = smooth_pieces(expression, time)
    sizes = np.abs(expression.at(sample_times(edges[:-1], edges[1:])))
    return float(np.average(sizes, axis=1, weights=np.sqrt(1 - NODES**2)) @ np.diff(edges) / time)


def _mean_slope(expression: Expression, time: float) -> float:
    edges = smooth_pieces(expression, time)
    return float(
        np.abs(
            np.diff(expression.at(np.sort(sample_times(edges[:-1], edges[1:]), axis=None)))
        ).sum()
        / time
    )


@lru_cache(maxsize=256)
def _antiderivative(
    expression: Expression, horizon: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    edges = smooth_pieces(expression, horizon)
    series = expression.at(sample_times(edges[:-1], edges[1:])) @ TO_CHEBYSHEV
    series = chebyshev.chebint(series, lbnd=-1, axis=1) * np.diff(edges)[:, None] / 2
    return edges, series, np.concatenate([[0.0], np.cumsum(series.sum(axis=1))])
