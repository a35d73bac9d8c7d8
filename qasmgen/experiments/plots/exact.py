"""Exact curves on a fine grid, so that a picture does not join the sampled values by straight lines."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qasmgen.errors import QasmgenWarning, SpecError
from qasmgen.experiments.points import Point
from qasmgen.physics.exact import evolve, propagate
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.matrices import signal_matrices
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.observables import observables_of, occupation, return_probability
from qasmgen.physics.states import MixedState, columns_of, initial_state
from qasmgen.spec.reader import load_spec
from qasmgen.spec.spec import Spec
from qasmgen.spec.state import MIXED
from qasmgen.support.jobs import one_thread

_FEWEST, _MOST, _SCANNED = 200, 3000, 80  # places on a curve
_MOST_PERIODS = 120  # more, joined by lines, would fill the panel
_PER_RADIAN = 2  # of the sum of H's coefficients, which overstates the fastest beat
_MOST_WORK = 3e9  # places × terms × amplitudes: some seconds

Key = str | int | None
"""As a `Quantity` has it."""


class Curves(NamedTuple):
    places: np.ndarray
    values: dict[Key, np.ndarray]


def against_time(spec: Spec, first: float, last: float) -> Curves | None:
    """None where it would take too long."""
    if (hamiltonian := hamiltonian_of(spec)).period:
        return _against_periods(spec, hamiltonian, first, last)
    sampled = (
        hamiltonian.weighted(np.array([s.at(t) for s in hamiltonian.signals]))
        for t in np.linspace(0, last, 20)
    )
    coupled = [bool(term.pauli) for term in hamiltonian.terms]
    phase = (last - first) * max(np.abs(weights[coupled]).sum() for weights in sampled)
    count = max(_FEWEST, int(_PER_RADIAN * phase))
    if first == last or count > _MOST or not _is_affordable(spec, hamiltonian, count):
        return None
    times, matrices, initial = (
        np.linspace(first, last, count),
        signal_matrices(hamiltonian),
        _initial(spec),
    )
    rows, state = [], initial
    with one_thread():
        for start, time in zip([0.0, *times], times, strict=False):
            state = propagate(hamiltonian, matrices, state, time, start)
            rows.append(_figures(spec, hamiltonian, time, initial, state))
    return _curves(times, rows)


def _against_periods(
    spec: Spec, hamiltonian: Hamiltonian, first: float, last: float
) -> Curves | None:
    """A sequence has values only after whole periods, and those are its places."""
    counts = np.arange(spec.periods_at(first) or 0, (spec.periods_at(last) or 0) + 1)
    if not 1 < len(counts) <= _MOST_PERIODS or not _is_affordable(spec, hamiltonian, _FEWEST):
        return None
    initial, period, rows = _initial(spec), spec.model.period, []
    with one_thread():
        state = evolve(hamiltonian, initial, first)
        for count in counts.tolist():
            rows.append(_figures(spec, hamiltonian, count * period, initial, state))
            state = evolve(hamiltonian, state, period)
    return _curves(counts, rows)


def against_key(points: Sequence[Point]) -> Curves | None:
    """Compute the exact curves of a scan over one numeric key, which has one point for each value.

    A sequence keeps its number of periods along the curve, and any other model keeps its time.

    Returns:
        None if the curves would take too long, or if they do not pass through the exact values of all the points.
    """
    first, (key,) = points[0], points[0].scan
    known = {point.scan[key]: point for point in points}
    places = np.union1d(np.linspace(min(known), max(known), _SCANNED), list(known)).tolist()
    if not (spec := first.spec) or not _is_affordable(spec, hamiltonian_of(spec), 10 * len(places)):
        return None

    def values_at(place: float) -> dict[Key, float]:
        case = load_spec(spec, {key: place})
        if first.periods is not None:
            return _at(case, first.periods * case.model.period)
        return _at(case, place if key == "evolution.time" else first.time)

    try:
        with warnings.catch_warnings(action="ignore", category=QasmgenWarning), one_thread():
            rows = {place: values_at(place) for place in places}
    except (
        SpecError
    ):  # the key takes whole numbers only, or the header's spec has it in another form
        return None
    agrees = all(_agrees(rows[place], point) for place, point in known.items())
    return _curves(np.array(places), list(rows.values())) if agrees else None


def _agrees(values: dict[Key, float], point: Point) -> bool:
    known = [
        (None, point.exact),
        *((name, each["exact"]) for name, each in point.observables.items()),
    ]
    return all(
        exact is not None
        and math.isclose(values.get(key, math.nan), exact, rel_tol=1e-6, abs_tol=1e-6)
        for key, exact in known
    )


def _is_affordable(spec: Spec, hamiltonian: Hamiltonian, count: int) -> bool:
    """A mixture's curve is that of all its states, and not of a sample."""
    terms, mixed = (
        sum(1 for _ in hamiltonian.acting_terms),
        spec.state.spins_on(spec.sites).count(MIXED),
    )
    work = count * (terms + spec.sites) * 2 ** min(spec.sites + mixed, 64)
    return spec.sites <= spec.limits.largest_state_vector and work < _MOST_WORK


def _initial(spec: Spec) -> np.ndarray:
    state = initial_state(spec)
    assert state
    return columns_of(state.whole() if isinstance(state, MixedState) else state)


def _at(spec: Spec, time: float) -> dict[Key, float]:
    hamiltonian, initial = hamiltonian_of(spec), _initial(spec)
    return _figures(spec, hamiltonian, time, initial, evolve(hamiltonian, initial, time))


def _figures(
    spec: Spec, hamiltonian: Hamiltonian, time: float, initial: np.ndarray, final: np.ndarray
) -> dict[Key, float]:
    figures: dict[Key, float] = {
        each.name: each.in_mixture(final) for each in observables_of(spec, hamiltonian, time)
    }
    for site in range(spec.sites if spec.output.readout == "z" else 0):
        figures[site] = occupation(site).in_mixture(final)
    figures[None] = return_probability(initial, final)
    return figures


def _curves(places: np.ndarray, rows: list[dict[Key, float]]) -> Curves:
    return Curves(places, {key: np.array([row[key] for row in rows]) for key in rows[0]})
