"""Compute exact curves on a fine grid, so that a plot need not join its points by straight lines.

Each function gives up and returns None if its curves would take more than a few seconds. The plot
then shows the exact values only at the points.
"""

import math
import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qasmgen.errors import QasmgenWarning, SpecError
from qasmgen.experiments.points import Point
from qasmgen.experiments.quantities import QuantityKey
from qasmgen.physics.exact import evolve, propagate
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.matrices import signal_matrices
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.observables import observables_of, occupation, return_probability
from qasmgen.physics.states import MixedState, initial_state, state_columns
from qasmgen.spec.reader import load_spec
from qasmgen.spec.spec import Spec
from qasmgen.spec.state import MIXED
from qasmgen.support.jobs import single_threaded_blas

# A curve against time has between these numbers of grid points.
_MIN_GRID_POINTS = 200
_MAX_GRID_POINTS = 3000
# The phase is taken from the sum of H's coefficients, which overstates the fastest oscillation.
_GRID_POINTS_PER_RADIAN = 2
# A curve against a scanned key has this many grid points, besides the scan's own.
_SCAN_GRID_POINTS = 80
# More periods, joined by lines, would fill the panel.
_MAX_PERIODS = 120
# This limit on grid points × terms × amplitudes amounts to some seconds.
_MAX_WORK = 3e9

_Values = dict[QuantityKey, float]
"""The exact value of each quantity at one grid point."""


class ExactCurves(NamedTuple):
    """The exact value of each quantity on a grid.

    Attributes:
        positions: The grid, as times, numbers of periods, or values of a scanned key.
        values: For each quantity, its value at each position, in the units of a `Point`.
    """

    positions: np.ndarray
    values: dict[QuantityKey, np.ndarray]


def exact_against_time(spec: Spec, first: float, last: float) -> ExactCurves | None:
    """Compute the exact curves from the time `first` to the time `last`, or return None.

    For a pulse sequence, the positions of the result are whole numbers of periods.
    """
    hamiltonian = hamiltonian_of(spec)
    if hamiltonian.period:
        return _exact_against_periods(spec, hamiltonian, first, last)
    phase = (last - first) * _largest_coefficient_sum(hamiltonian, last)
    count = max(_MIN_GRID_POINTS, int(_GRID_POINTS_PER_RADIAN * phase))
    if first == last or count > _MAX_GRID_POINTS or not _is_affordable(spec, hamiltonian, count):
        return None
    times = np.linspace(first, last, count)
    matrices = signal_matrices(hamiltonian)
    state = initial = _initial_vectors(spec)
    rows = []
    with single_threaded_blas():
        for previous, time in pairwise([0.0, *times]):
            state = propagate(hamiltonian, matrices, state, time, previous)
            rows.append(_values_in_state(spec, hamiltonian, time, initial, state))
    return _as_curves(times, rows)


def exact_against_key(points: Sequence[Point]) -> ExactCurves | None:
    """Compute the exact curves of a scan over one numeric key, which has one point for each value.

    A sequence keeps its number of periods along the curve, and any other model keeps its time.

    Returns:
        The curves, or None if they would take too long or would not pass through the exact values
        of all the points.
    """
    first = points[0]
    (key,) = first.scan
    by_value = {point.scan[key]: point for point in points}
    even_grid = np.linspace(min(by_value), max(by_value), _SCAN_GRID_POINTS)
    positions = np.union1d(even_grid, list(by_value)).tolist()
    spec = first.spec
    # Each position needs a whole evolution, which is counted as ten steps of a curve in time.
    if not spec or not _is_affordable(spec, hamiltonian_of(spec), 10 * len(positions)):
        return None

    def values_at(position: float) -> _Values:
        changed = load_spec(spec, {key: position})
        if first.periods is not None:
            return _values_at_time(changed, first.periods * changed.model.period)
        return _values_at_time(changed, position if key == "evolution.time" else first.time)

    try:
        with (
            warnings.catch_warnings(action="ignore", category=QasmgenWarning),
            single_threaded_blas(),
        ):
            rows = {position: values_at(position) for position in positions}
    except SpecError:
        return None  # The key takes only integers, or the header's spec has it in another form.
    if not all(_agrees_with(rows[value], point) for value, point in by_value.items()):
        return None
    return _as_curves(np.array(positions), list(rows.values()))


def _exact_against_periods(
    spec: Spec, hamiltonian: Hamiltonian, first: float, last: float
) -> ExactCurves | None:
    """Compute a pulse sequence's exact values after each whole period between two times."""
    counts = np.arange(spec.periods_at(first) or 0, (spec.periods_at(last) or 0) + 1)
    if not 1 < len(counts) <= _MAX_PERIODS:
        return None
    if not _is_affordable(spec, hamiltonian, _MIN_GRID_POINTS):
        return None
    initial = _initial_vectors(spec)
    period = spec.model.period
    rows = []
    with single_threaded_blas():
        state = evolve(hamiltonian, initial, first)
        for count in counts.tolist():
            rows.append(_values_in_state(spec, hamiltonian, count * period, initial, state))
            state = evolve(hamiltonian, state, period)
    return _as_curves(counts, rows)


def _largest_coefficient_sum(hamiltonian: Hamiltonian, last: float) -> float:
    """Return the largest sum of |coefficient| in H without its identity term, up to `last`."""
    is_not_identity = [bool(term.pauli) for term in hamiltonian.terms]
    sums = []
    for time in np.linspace(0, last, 20):
        signals = np.array([signal.at(time) for signal in hamiltonian.signals])
        sums.append(np.abs(hamiltonian.term_values(signals)[is_not_identity]).sum())
    return max(sums)


def _agrees_with(values: _Values, point: Point) -> bool:
    """Return whether computed values match a point's exact return probability and observables."""
    expected: dict[QuantityKey, float | None] = {None: point.exact}
    expected.update((name, observable.exact) for name, observable in point.observables.items())
    for key, exact in expected.items():
        computed = values.get(key, math.nan)
        if exact is None or not math.isclose(computed, exact, rel_tol=1e-6, abs_tol=1e-6):
            return False
    return True


def _is_affordable(spec: Spec, hamiltonian: Hamiltonian, grid_points: int) -> bool:
    """Return whether a curve is quick to compute. A mixture needs all of its preparations."""
    terms = sum(1 for _ in hamiltonian.acting_terms)
    mixed_sites = spec.state.spins_on(spec.sites).count(MIXED)
    amplitudes = 2 ** min(spec.sites + mixed_sites, 64)
    work = grid_points * (terms + spec.sites) * amplitudes
    return spec.sites <= spec.limits.largest_state_vector and work < _MAX_WORK


def _initial_vectors(spec: Spec) -> np.ndarray:
    """Return the initial state as a column. A mixture has a column for each of its preparations."""
    state = initial_state(spec)
    assert state
    return state_columns(state.with_all_preparations() if isinstance(state, MixedState) else state)


def _values_at_time(spec: Spec, time: float) -> _Values:
    hamiltonian = hamiltonian_of(spec)
    initial = _initial_vectors(spec)
    return _values_in_state(spec, hamiltonian, time, initial, evolve(hamiltonian, initial, time))


def _values_in_state(
    spec: Spec, hamiltonian: Hamiltonian, time: float, initial: np.ndarray, final: np.ndarray
) -> _Values:
    values: _Values = {None: return_probability(initial, final)}
    for observable in observables_of(spec, hamiltonian, time):
        values[observable.name] = observable.in_mixture(final)
    if spec.output.readout == "z":
        for site in range(spec.sites):
            values[site] = occupation(site).in_mixture(final)
    return values


def _as_curves(positions: np.ndarray, rows: list[_Values]) -> ExactCurves:
    return ExactCurves(positions, {key: np.array([row[key] for row in rows]) for key in rows[0]})
