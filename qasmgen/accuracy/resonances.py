"""How well one Trotter step averages a Pauli string that oscillates quickly.

In the frame of the terms that rotate it, a string oscillates like exp(2πi·cycles·x), where x runs
from 0 to 1 during a step. The exact evolution integrates this oscillation. A product formula
samples it once in each sweep, so a step is a quadrature rule for the integral. At a whole number of
cycles the integral is zero, while the rule's error is the same in every step and so adds up. That
is a resonance between the string and the steps.

The functions here return the rule's error as a fraction of the string's angle.
"""

from functools import cache

import numpy as np

from qasmgen.physics.splitting import sweep_fractions

_MAX_CYCLES = 64  # by then each scheme has met its worst resonance
_NEAR_RESONANCE = 0.25  # a string that is this many cycles short of a resonance counts as on it
_CYCLE_GRID = np.geomspace(1e-6, _MAX_CYCLES, 1000)


def worst_resonant_error(order: int, cycles: np.ndarray) -> np.ndarray:
    """Return a step's largest error at any whole number of cycles up to each of `cycles`."""
    whole_cycles = np.minimum(cycles + _NEAR_RESONANCE, _MAX_CYCLES).astype(int)
    return _errors_at_whole_cycles(order)[whole_cycles]


def worst_quadrature_error(order: int, cycles: np.ndarray) -> np.ndarray:
    """Return a step's largest error at any number of cycles, whole or not, up to each of these."""
    return np.interp(cycles, _CYCLE_GRID, _errors_on_grid(order), left=0.0)


@cache
def _errors_at_whole_cycles(order: int) -> np.ndarray:
    return np.append(0.0, _running_worst_errors(order, np.arange(1, _MAX_CYCLES + 1)))


@cache
def _errors_on_grid(order: int) -> np.ndarray:
    return _running_worst_errors(order, _CYCLE_GRID)


def _running_worst_errors(order: int, cycles: np.ndarray) -> np.ndarray:
    """Return the running maximum of a step's error over rising numbers of cycles.

    The times at which a string is sampled depend on its position in the term ordering. Five
    positions, from the first to the last, are tried, and the worst counts.
    """
    edges, _ = sweep_fractions(order, commuting=False)
    lengths = np.diff(edges)
    positions = np.linspace(0, 1, 5)[:, None]
    is_backward = np.arange(len(lengths)) % 2
    sample_times = edges[:-1] + lengths * np.where(is_backward, 1 - positions, positions)
    sums = np.exp(2j * np.pi * cycles[:, None, None] * (sample_times - 0.5)) @ lengths
    exact_integrals = np.sinc(cycles)[:, None]
    return np.maximum.accumulate(np.abs(sums - exact_integrals).max(axis=1))
