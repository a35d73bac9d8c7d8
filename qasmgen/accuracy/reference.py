"""The exact final state of a large register, as a matrix product state (MPS).

This works where the evolution builds up little entanglement. A formula's error is then measured as
the distance between its own MPS and this reference state.

The reference comes from a product formula of fourth order. A first, coarse pass is followed by one
with twice the steps and a finer truncation, and the steps go on doubling until two passes agree. A
model, or a stage of a sequence, whose parts commute is evolved exactly and needs no steps.

The reference's own uncertainty is kept to about a twentieth of the tolerance. That budget has two
parts, one for the Trotter error and one for the truncation.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.mps import MatrixProductState, TooSlowError, require_time
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import mean_magnitudes, time_profile
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.commuting_formula import CommutingFormula, commuting_formula
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.factors import Factor, TermOrdering, Visit, factors_of
from qasmgen.product_formulas.plan import Plan, Spacing
from qasmgen.product_formulas.problem import EvolutionProblem, NotApplicableError
from qasmgen.product_formulas.sequences import SequenceSchedule
from qasmgen.product_formulas.sweeps import sweep_runs
from qasmgen.spec.spec import DEFAULT_TOLERANCE

# The budgets of the final pass, as fractions of the tolerance.
_TROTTER_BUDGET = 0.04
_TRUNCATION_BUDGET = 0.0125

# The first pass may truncate this many times as much, and gets the time divided by this.
_FIRST_PASS_FACTOR = 3

# A distance is computed from an overlap, whose rounding hides anything below 1e-7.
_MIN_TOLERANCE = 1e-5

# The largest total angle of the terms on one site, in one step of the first pass. With this value
# a Heisenberg chain converges at once.
_ANGLE_PER_STEP = 1.5

# The finer pass's error, as a fraction of the distance between two passes. Fourth order gives 1/15
# in theory, but a drive may be too fast for that order to hold.
_FINE_ERROR_IF_CONSTANT = 1 / 8
_FINE_ERROR_IF_DRIVEN = 1 / 2

_ORDER = 4
_SWEEPS_PER_STEP = 12


class MpsMeasurement(NamedTuple):
    """A formula's error, as measured against a reference state.

    Attributes:
        error: The trace distance between the formula's state and the reference state.
        uncertainty: How far `error` may be off, from the truncation of both states and the Trotter
            error of the reference.
        state: The formula's final state.
    """

    error: float
    uncertainty: float
    state: MatrixProductState


class MpsReference(NamedTuple):
    """The exact final state of one problem, against which formulas can be measured.

    Attributes:
        initial: The initial state.
        state: The final state.
        uncertainty: How far `state` may be from the truly exact state, as a trace distance.
        accuracy: The truncation error that is allowed in a formula's state.
        seconds: The modelled time that a formula's state may take.
    """

    initial: ProductState
    state: MatrixProductState
    uncertainty: float
    accuracy: float
    seconds: float

    def measure(self, runs: Sequence[Run]) -> MpsMeasurement | None:
        """Measure a formula's error. Return None if its state would take too long to compute."""
        try:
            found = MatrixProductState(self.initial, runs, self.accuracy, self.seconds)
        except TooSlowError:
            return None
        uncertainty = self.uncertainty + found.truncation
        return MpsMeasurement(found.distance(self.state), uncertainty, found)

    def return_probability(self, state: MatrixProductState) -> float:
        """Return the probability of finding a final state in the initial state."""
        return state.probability(self.initial)


@lru_cache(maxsize=1)  # `simulate` asks again for the reference that the search has just used
def mps_reference(problem: EvolutionProblem, tolerance: float | None) -> MpsReference | None:
    """Compute the final state of a problem, accurately enough to judge a tolerance.

    A tolerance that is missing, or looser than the default one, counts as the default.

    Returns:
        The reference, or None if the problem does not start from a product state, has a control or
        an ancilla, has a tolerance below 1e-5, or does not converge within `limits.mps_seconds`.
    """
    tolerance = min(tolerance or DEFAULT_TOLERANCE, DEFAULT_TOLERANCE)
    has_ancilla = problem.spec.width != problem.spec.sites
    if not isinstance(problem.state, ProductState) or has_ancilla or tolerance < _MIN_TOLERANCE:
        return None
    try:
        return _converged_reference(problem, problem.state, tolerance)
    except TooSlowError:
        return None


def _converged_reference(
    problem: EvolutionProblem, initial: ProductState, tolerance: float
) -> MpsReference:
    """Double the steps until two passes agree. Raise TooSlowError when the time runs out."""
    seconds = problem.spec.limits.mps_seconds
    trotter_budget = _TROTTER_BUDGET * tolerance
    accuracy = _TRUNCATION_BUDGET * tolerance
    formula = _ReferenceFormula(problem, trotter_budget)

    def evolve(refinement: int, accuracy: float, seconds: float) -> MatrixProductState:
        return MatrixProductState(initial, formula.runs(refinement, seconds), accuracy, seconds)

    if formula.is_exact:
        # There is no Trotter error, so the truncation may use up what is left of that budget too.
        exact = evolve(1, accuracy + trotter_budget - formula.dropped_error, seconds)
        uncertainty = formula.dropped_error + exact.truncation
        return MpsReference(initial, exact, uncertainty, accuracy, seconds)

    is_constant = problem.hamiltonian.is_constant
    error_fraction = _FINE_ERROR_IF_CONSTANT if is_constant else _FINE_ERROR_IF_DRIVEN
    refinement = 1
    seconds_left = float(seconds)
    coarse = evolve(refinement, _FIRST_PASS_FACTOR * accuracy, seconds / _FIRST_PASS_FACTOR)
    while True:
        refinement *= 2
        seconds_left -= coarse.seconds
        fine = evolve(refinement, accuracy, seconds_left)
        trotter_error = error_fraction * fine.distance(coarse)
        if trotter_error <= trotter_budget:
            uncertainty = formula.dropped_error + trotter_error + fine.truncation
            return MpsReference(initial, fine, uncertainty, accuracy, seconds)
        coarse = fine


class _ReferenceFormula:
    """The exponentials of the reference: exact for each stage that allows it, and else in steps.

    A problem without a sequence counts as a single stage.

    Attributes:
        is_exact: Whether every stage is solved exactly, so that there are no steps to refine.
        dropped_error: A bound on the error of the exact stages, which drop misaligned terms.
    """

    def __init__(self, problem: EvolutionProblem, allowed_error: float) -> None:
        schedule = SequenceSchedule(problem) if problem.hamiltonian.period else None
        self._schedule = schedule
        self._stages = schedule.stages if schedule else [problem]
        stage_uses = max(1, len(schedule.stages) * schedule.periods) if schedule else 1
        self._exact = [_exact_formula(stage, allowed_error / stage_uses) for stage in self._stages]
        self.is_exact = all(self._exact)
        errors = [exact.error if exact else 0.0 for exact in self._exact]
        self.dropped_error = schedule.total_error(errors) if schedule else errors[0]

    def runs(self, refinement: int, seconds: float) -> list[Run]:
        """Return the whole evolution, with `refinement` times the steps of the first pass."""
        by_stage = [
            exact.runs if exact else _trotter_runs(stage, refinement, seconds)
            for stage, exact in zip(self._stages, self._exact, strict=True)
        ]
        return list(self._schedule.runs(by_stage)) if self._schedule else by_stage[0]


def _exact_formula(stage: EvolutionProblem, allowed_error: float) -> CommutingFormula | None:
    """Solve a stage whose parts commute. Return None for any other, or if too much is dropped."""
    if not stage.time:
        return CommutingFormula([], error=0.0, residual=0.0)
    try:
        formula = commuting_formula(stage.hamiltonian, stage.time)
    except NotApplicableError:
        return None
    return formula if formula.error <= allowed_error else None


def _trotter_runs(stage: EvolutionProblem, refinement: int, seconds: float) -> list[Run]:
    """Return a formula of fourth order with `refinement` times the steps of the first pass.

    Raises:
        TooSlowError: The formula is too long to apply within `seconds`, and so is not even built.
    """
    hamiltonian, time = stage.hamiltonian, stage.time
    factors = factors_of(hamiltonian)
    times, step_counts = resolving_steps(hamiltonian, time)
    steps = refinement * max(1, math.ceil(step_counts.sum()))
    bonds = sum(factor.sites[-1] - factor.sites[0] for factor in factors)
    cost_of_fields = hamiltonian.sites // 10 + 1
    require_time(_SWEEPS_PER_STEP * steps * (bonds + cost_of_fields), seconds)
    spacing = (times, step_counts) if time and not hamiltonian.is_constant else None
    plan = Plan(_ORDER, steps, _brickwork_ordering(factors), commuting=False, spacing=spacing)
    return list(sweep_runs(hamiltonian, time, plan))


def resolving_steps(hamiltonian: Hamiltonian, time: float) -> Spacing:
    """Return how many Trotter steps roughly resolve the evolution, and where they are needed.

    The steps follow the size of H, with one more for each period of a drive. If a step held many
    periods, two passes could both average the drive to nothing, and would wrongly agree.

    Returns:
        Rising times, and the number of steps between each two of them. It need not be whole.
    """
    site_strengths = np.zeros(hamiltonian.sites)
    for term, size in zip(hamiltonian.terms, mean_magnitudes(hamiltonian, time), strict=True):
        site_strengths[list(term.sites)] += size
    if hamiltonian.is_constant or not time:
        return np.array([0.0, time]), np.array([time * site_strengths.max() / _ANGLE_PER_STEP])
    times, sizes, _ = time_profile(hamiltonian, time)
    angles = (sizes + 1e-9) * np.diff(times)
    for_size = angles / angles.sum() * time * site_strengths.max() / _ANGLE_PER_STEP
    half_periods = [_half_periods(times, signal.at(times)) for signal in hamiltonian.signals[1:]]
    return times, for_size + np.max(half_periods, axis=0) / 2


def _half_periods(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the number of a signal's half periods between each two of the sampled times.

    Each rise or fall from one extremum to the next counts as one, spread evenly over its time.
    """
    changes = np.diff(values)
    moving = np.flatnonzero(np.abs(changes) > 1e-12 * np.abs(values).max())
    reversals = moving[1:][np.diff(np.sign(changes[moving])) != 0]
    extrema = [times[0], *times[reversals], times[-1]]
    return np.diff(np.interp(times, extrema, np.arange(len(extrema))))


def _brickwork_ordering(factors: Sequence[Factor]) -> TermOrdering:
    """Order the factors in layers that share no site, which run left and right in turn.

    Where a sweep reverses, a whole layer then meets itself and is fused.
    """
    layers: defaultdict[int, list[Factor]] = defaultdict(list)
    layers_at: defaultdict[int, set[int]] = defaultdict(set)
    for factor in sorted(factors):
        taken = set().union(*(layers_at[site] for site in factor.sites))
        layer = next(layer for layer in count() if layer not in taken)
        layers[layer].append(factor)
        for site in factor.sites:
            layers_at[site].add(layer)
    ordered: list[Factor] = []
    for layer in sorted(layers):
        ordered += reversed(layers[layer]) if layer % 2 else layers[layer]
    return tuple(Visit(factor.sites[0], factor) for factor in ordered)
