"""The exact final state of a large register, where its entanglement lets a matrix product state hold it.

It is evolved by a formula of fourth order, and again with twice the steps and a finer truncation. The steps go on
doubling until two runs agree. A model, or a stage of a sequence, whose parts commute needs no steps.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.mps import MatrixProductState, OutOfReachError, require_reach
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes, profile
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.commuting import commuting_stretches
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.factors import Factor, TermOrdering, Visit, factors_of
from qasmgen.product_formulas.layers import layer_runs
from qasmgen.product_formulas.plan import Plan, Spacing
from qasmgen.product_formulas.problem import EvolutionProblem, UnsuitedError
from qasmgen.product_formulas.sequences import Repetition
from qasmgen.product_formulas.solvable import solutions_error
from qasmgen.product_formulas.sweeps import sweep_runs
from qasmgen.spec.spec import DEFAULT_TOLERANCE

_STEP_ERROR = 0.04  # of the tolerance, in the finer run
_TRUNCATION = 0.0125  # of the tolerance, in the finer run
_COARSER = (
    3  # the first run's truncation, and the share of the seconds that it must leave for the second
)
_FINEST = (
    1e-5  # tolerance; a distance comes from an overlap, whose rounding hides anything below 1e-7
)
_STEP_ANGLE = 1.5  # of the terms on one site, in a step of the first run: a Heisenberg chain then converges at once

# The finer run's error over the distance of the two. Fourth order gives 1/15; a drive may be too fast for that order.
_CONSTANT_SHARE, _DRIVEN_SHARE = 1 / 8, 1 / 2


class Measurement(NamedTuple):
    error: float
    uncertainty: float
    """From the two states' truncation, and the steps of the exact one."""
    state: MatrixProductState


class _Solved(NamedTuple):
    runs: list[Run]
    error: float


class Reference(NamedTuple):
    initial: ProductState
    state: MatrixProductState
    uncertainty: float
    accuracy: float
    seconds: float

    def measure(self, runs: Sequence[Run]) -> Measurement | None:
        """None if the formula's state is out of reach."""
        with suppress(OutOfReachError):
            found = MatrixProductState(self.initial, runs, self.accuracy, self.seconds)
            return Measurement(
                found.distance(self.state), self.uncertainty + found.truncation, found
            )
        return None

    def return_probability(self, state: MatrixProductState) -> float:
        return state.probability(self.initial)


@lru_cache(maxsize=1)  # `simulate` asks again for that of the search
def reference_of(problem: EvolutionProblem, tolerance: float | None) -> Reference | None:
    """None unless the error is that of a product state without an ancilla, and the runs converge in time."""
    spec, tolerance = problem.spec, min(tolerance or DEFAULT_TOLERANCE, DEFAULT_TOLERANCE)
    if (
        isinstance(problem.state, ProductState)
        and spec.width == spec.sites
        and tolerance >= _FINEST
    ):
        with suppress(OutOfReachError):
            return _converged(problem, problem.state, tolerance)
    return None


def _converged(problem: EvolutionProblem, initial: ProductState, tolerance: float) -> Reference:
    hamiltonian, seconds = problem.hamiltonian, problem.spec.limits.mps_seconds
    repetition = Repetition(problem) if hamiltonian.period else None
    stages = repetition.stages if repetition else [problem]
    passes = max(1, len(stages) * (repetition.periods if repetition else 1))
    solved = [_exact_runs(stage, _STEP_ERROR * tolerance / passes) for stage in stages]
    dropped = [solution.error if solution else 0.0 for solution in solved]
    floor = repetition.total(dropped) if repetition else dropped[0]

    def evolved(refinement: int, accuracy: float, seconds: float) -> MatrixProductState:
        runs = [
            solution.runs if solution else _runs(stage, refinement, seconds)
            for stage, solution in zip(stages, solved, strict=True)
        ]
        return MatrixProductState(
            initial, list(repetition.runs(runs)) if repetition else runs[0], accuracy, seconds
        )

    accuracy, share = (
        _TRUNCATION * tolerance,
        _CONSTANT_SHARE if hamiltonian.is_constant else _DRIVEN_SHARE,
    )
    if all(solved):
        exact = evolved(
            1, accuracy + _STEP_ERROR * tolerance - floor, seconds
        )  # The steps' share is free.
        return Reference(initial, exact, floor + exact.truncation, accuracy, seconds)
    refinement, coarse, left = (
        1,
        evolved(1, _COARSER * accuracy, seconds / _COARSER),
        float(seconds),
    )
    while True:
        refinement, left = 2 * refinement, left - coarse.seconds
        fine = evolved(refinement, accuracy, left)
        if (step_error := share * fine.distance(coarse)) <= _STEP_ERROR * tolerance:
            return Reference(initial, fine, floor + step_error + fine.truncation, accuracy, seconds)
        coarse = fine


def _runs(problem: EvolutionProblem, refinement: int, seconds: float) -> list[Run]:
    """At fourth order, with this many times the steps of the first run."""
    hamiltonian, time = problem.hamiltonian, problem.time
    factors, spacing = factors_of(hamiltonian), resolving_steps(hamiltonian, time)
    span, steps = (
        sum(factor.sites[-1] - factor.sites[0] for factor in factors),
        max(1, math.ceil(spacing[1].sum())),
    )
    require_reach(12 * refinement * steps * (span + hamiltonian.sites // 10 + 1), seconds)
    edges = spacing if time and not hamiltonian.is_constant else None
    return list(
        sweep_runs(
            hamiltonian, time, Plan(4, refinement * steps, _in_layers(factors), False, edges)
        )
    )


def _exact_runs(stage: EvolutionProblem, allowed: float) -> _Solved | None:
    """Solve a model whose parts commute. Return None for any other, or if terms larger than `allowed` are dropped."""
    if not stage.time:
        return _Solved([], 0.0)
    try:
        solutions = list(commuting_stretches(stage.hamiltonian, stage.time))
    except UnsuitedError:
        return None
    error = solutions_error(stage.hamiltonian, stage.time, solutions)
    return _Solved(list(layer_runs(solutions)), error) if error <= allowed else None


def resolving_steps(hamiltonian: Hamiltonian, time: float) -> Spacing:
    """Return some times, and the number of steps between them that roughly resolves the evolution.

    A step holds one period of a drive at most. With many, both runs would average the drive to nothing and agree.
    """
    loads = np.zeros(hamiltonian.sites)
    for term, size in zip(hamiltonian.terms, magnitudes(hamiltonian, time), strict=True):
        loads[list(term.sites)] += size
    if hamiltonian.is_constant or not time:
        return np.array([0.0, time]), np.array([time * loads.max() / _STEP_ANGLE])
    times, size, _ = profile(hamiltonian, time)
    angles = (size + 1e-9) * np.diff(times)
    periods = (
        np.max([_swings(times, signal.at(times)) for signal in hamiltonian.signals[1:]], axis=0) / 2
    )
    return times, angles / angles.sum() * time * loads.max() / _STEP_ANGLE + periods


def _swings(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each rise or fall counts as one, and is spread over its time."""
    changes = np.diff(values)
    moving = np.flatnonzero(np.abs(changes) > 1e-12 * np.abs(values).max())
    turns = [times[0], *times[moving[1:][np.diff(np.sign(changes[moving])) != 0]], times[-1]]
    return np.diff(np.interp(times, turns, np.arange(len(turns))))


def _in_layers(factors: Sequence[Factor]) -> TermOrdering:
    """Layers of factors on different sites, so that the first and the last fuse where a sweep turns."""
    layers: defaultdict[int, list[Factor]] = defaultdict(list)
    used: defaultdict[int, set[int]] = defaultdict(set)
    for factor in sorted(factors):
        layer = next(
            layer for layer in count() if all(layer not in used[site] for site in factor.sites)
        )
        layers[layer].append(factor)
        for site in factor.sites:
            used[site].add(layer)
    return tuple(
        Visit(f.sites[0], f)
        for layer in sorted(layers)
        for f in layers[layer][:: -1 if layer % 2 else 1]
    )
