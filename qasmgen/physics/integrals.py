"""Integrals and averages of time-dependent coefficients.

The integral of a term's coefficient over a time interval is the angle of that term's exponential.
These integrals are exact to rounding error: time is cut into pieces on which the coefficient is a
polynomial to that accuracy, and the Chebyshev series of each piece is integrated analytically.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.spec.expression import Constant, Expression
from qasmgen.spec.smoothness import NODES, TO_CHEBYSHEV, sample_times, smooth_pieces


class TimeProfile(NamedTuple):
    """How large a Hamiltonian is, and how fast it changes, over time. The identity is left out.

    Attributes:
        times: Rising times that are close enough to resolve every signal.
        sizes: For each interval between two times, Σ|coefficient| averaged over its two ends.
        changes: For each such interval, Σ|change of the coefficient| from its start to its end.
    """

    times: np.ndarray
    sizes: np.ndarray
    changes: np.ndarray


def integrate(
    expression: Expression, horizon: float, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Return the integral of an expression from each of `starts` to the matching one of `ends`.

    An end may lie before its start, which changes the integral's sign.

    Args:
        horizon: The end of the evolution. Outside [0, horizon], the expression is taken to keep
            the value that it has at the nearer end. Sweeps of a high-order formula can reach there.
    """
    if isinstance(expression, Constant) or not horizon:
        return expression.initial * (ends - starts)
    edges, series, totals = _antiderivative(expression, horizon)
    times = np.stack([starts, ends])
    inside = np.clip(times, 0.0, horizon)
    piece = np.clip(np.searchsorted(edges, inside) - 1, 0, len(series) - 1)
    position = 2 * (inside - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
    within_piece = chebyshev.chebval(position, np.moveaxis(series[piece], -1, 0), tensor=False)
    values = totals[piece] + within_piece
    is_outside = times != inside
    if is_outside.any():
        values[is_outside] += (times - inside)[is_outside] * expression.at(inside[is_outside])
    return values[1] - values[0]


def term_integrals(
    hamiltonian: Hamiltonian, horizon: float, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Integrate each term's coefficient as `integrate` does. The terms are on a new last axis."""
    by_signal = [integrate(signal, horizon, starts, ends) for signal in hamiltonian.signals]
    return hamiltonian.term_values(np.stack(by_signal, axis=-1))


def total_integrals(hamiltonian: Hamiltonian, time: float) -> np.ndarray:
    """Return the integral of each term's coefficient over [0, time]."""
    return term_integrals(hamiltonian, time, np.zeros(1), np.array([time]))[0]


def mean_magnitudes(hamiltonian: Hamiltonian, time: float) -> np.ndarray:
    """Return each term's mean absolute coefficient over [0, time], to within a few percent."""
    by_signal = np.array([_mean_magnitude(signal, time) for signal in hamiltonian.signals])
    return np.abs(hamiltonian.term_values(by_signal))


def mean_slopes(hamiltonian: Hamiltonian, time: float) -> np.ndarray:
    """Return the mean of |d coefficient/dt| over [0, time], for each term."""
    by_signal = np.array([_mean_slope(signal, time) for signal in hamiltonian.signals])
    return np.abs(hamiltonian.term_values(by_signal))


def time_profile(hamiltonian: Hamiltonian, time: float) -> TimeProfile:
    """Sample the size and the change of a Hamiltonian over [0, time]."""
    edges = hamiltonian.smooth_edges(time)
    times = np.unique(np.concatenate([edges, sample_times(edges[:-1], edges[1:]).ravel()]))
    strengths = np.zeros(len(hamiltonian.signals))
    for pauli, weight, signal in hamiltonian.terms:
        if pauli:
            strengths[signal] += abs(weight)
    sizes = np.zeros(len(times) - 1)
    changes = np.zeros(len(times) - 1)
    for strength, expression in zip(strengths, hamiltonian.signals, strict=True):
        values = expression.at(times)
        sizes += strength * (np.abs(values[1:]) + np.abs(values[:-1])) / 2
        changes += strength * np.abs(np.diff(values))
    return TimeProfile(times, sizes, changes)


def equal_share_edges(times: np.ndarray, amounts: np.ndarray, count: int) -> np.ndarray:
    """Return the edges of `count` time intervals that each contain the same amount of something.

    Args:
        times: Rising times. The first and the last of them become the outer edges.
        amounts: The amount between each two neighbouring times, where it is spread evenly.
    """
    cumulative = np.concatenate([[0.0], np.cumsum(amounts)])
    edges = np.interp(np.linspace(0, cumulative[-1], count + 1), cumulative, times)
    edges[[0, -1]] = times[[0, -1]]
    return edges


def _mean_magnitude(expression: Expression, time: float) -> float:
    if not time:
        return abs(expression.initial)
    edges = smooth_pieces(expression, time)
    samples = np.abs(expression.at(sample_times(edges[:-1], edges[1:])))
    # Chebyshev nodes crowd at the ends of a piece, and these weights make up for that.
    piece_means = np.average(samples, axis=1, weights=np.sqrt(1 - NODES**2))
    return float(piece_means @ np.diff(edges) / time)


def _mean_slope(expression: Expression, time: float) -> float:
    edges = smooth_pieces(expression, time)
    values = expression.at(np.sort(sample_times(edges[:-1], edges[1:]), axis=None))
    return float(np.abs(np.diff(values)).sum() / time)


@lru_cache(maxsize=256)
def _antiderivative(
    expression: Expression, horizon: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the antiderivative of an expression on [0, horizon], piece by piece.

    Returns:
        The edges of the pieces; for each piece, the Chebyshev series of the integral from its
        start; and the integral from 0 to each edge.
    """
    edges = smooth_pieces(expression, horizon)
    series = expression.at(sample_times(edges[:-1], edges[1:])) @ TO_CHEBYSHEV
    series = chebyshev.chebint(series, lbnd=-1, axis=1) * np.diff(edges)[:, None] / 2
    return edges, series, np.concatenate([[0.0], np.cumsum(series.sum(axis=1))])
