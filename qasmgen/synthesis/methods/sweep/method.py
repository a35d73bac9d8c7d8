"""The ladders of `sweep`: one for each order, whose rungs are numbers of steps."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

from qasmgen.support.progress import report
from qasmgen.synthesis.accuracy.meter import Meters
from qasmgen.synthesis.choice.ladder import Candidate, Descent, Ladder, Method, doublings
from qasmgen.synthesis.methods.sweep.catalogue import Catalogue
from qasmgen.synthesis.methods.sweep.formula import Angles
from qasmgen.synthesis.methods.sweep.plan import Plan
from qasmgen.synthesis.methods.sweep.solvable_part import solvable_part_ladders
from qasmgen.synthesis.methods.sweep.tuning import Tuner
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.tours import Tour, described
from qasmgen.synthesis.task import Synthesis, Task

_LOST = 0.75  # a formula with a larger error no longer follows the evolution, and there is nothing to tune
_TYPICAL = 0.06  # the plain error at which tours are compared: tuning takes it to about the default tolerance
_ARRANGING_GAIN = {1: 4, 2: 30, 4: 100, 6: 100}  # by order, the most by which tuning was seen to divide the error
_ROUND_GAIN = {1: 1, 2: 4, 4: 8, 6: 8}  # likewise for a rung's own corrections
_FIT_GAIN = {"state": 100, "every state": 3}  # and for fitting every angle
_OTHER_TOURS_GAIN = 1.4  # and for starting again on other tours
_STALLED, _EXACT = 0.97, 1e-10
_ROUNDS, _ROUNDS_EFFORT = 20, 1.2  # of corrections on one rung; modelled seconds
_TINY = 30  # two-qubit gates; the corrections can rewrite a formula that is this short, however lost it is
_FITTED_SITES = 9  # beyond, a state has so many amplitudes that the angles gain little for the time they take
_FITTED_FIRST_ORDER = 3  # steps; with more, the fit only finds its way to second order
_CHEAPER_TOUR = 0.9  # a tuned tour has not been seen to cost less than this share of the cheapest standard one


def _plain(task: Task) -> Synthesis:
    evolution, catalogue = task.spec.evolution, Catalogue(task)
    tour = catalogue.tours[0]
    plan = catalogue.plain(evolution.order or 2, evolution.steps or 1, tour)
    formula = described(tour, plan.order, plan.steps, merged=plan.commuting and plan.order > 2)
    return replace(catalogue.synthesis(plan), formula=formula)


def _ladders(task: Task, meters: Meters) -> Iterator[Ladder]:
    tuner, wanted = Tuner(task, meters), task.spec.evolution.order
    for order in [wanted] if wanted else [2, 4, 6, 1]:
        yield _Steps(task, meters, tuner, order, tuner.catalogue.tours)
        if order > 1 and tuner.catalogue.networks:
            yield _Steps(task, meters, tuner, order, tuner.catalogue.networks)
    yield from solvable_part_ladders(task, meters)


SWEEP = Method("sweep", "none", _ladders, _plain)


class _Steps:
    def __init__(self, task: Task, meters: Meters, tuner: Tuner, order: int, tours: Sequence[Tour | Network]) -> None:
        self._task, self._meters, self._tuner, self._tours = task, meters, tuner, tours
        catalogue = tuner.catalogue
        self._plain = replace(catalogue.plain(order, 1, tours[0]), spacing=catalogue.spacings[0])
        self._step_cost = catalogue.cost(self._plain)
        self._fits_angles = meters.fits and not task.controlled and task.spec.sites <= _FITTED_SITES
        self._other_tours_gain = (
            _OTHER_TOURS_GAIN if meters.fits and len(tours) > 1 and not self._plain.commuting else 1
        )
        self._descent = cache(lambda steps: Descent(self._candidates(steps)))
        limits = task.spec.limits
        written = math.inf if task.hamiltonian.is_constant else limits.gates / max(self._step_cost, 1)
        self._most = int(min(limits.steps, written))

    def flights(self) -> Iterable[Sequence[int]]:
        return doublings(self._most, self._task.spec.evolution.steps)

    def least_cost(self, size: int) -> float:
        return _CHEAPER_TOUR * size * self._step_cost + self._task.overhead

    def attempt(self, size: int, target: float | None) -> Candidate | None:
        report(f"sweep: order {self._plain.order}, {size} steps")
        found = self._descent(size).until(target)
        return found and Candidate(found.error, partial(self._on_cheapest_tour, size, target, found))

    def _on_cheapest_tour(self, size: int, target: float | None, found: Candidate) -> Synthesis:
        """The plain formula may meet a loose target, and yet cost more than the tuned one that a tight target gets."""
        if not target or self._task.spec.evolution.steps or found.error <= _EXACT:
            return found.synthesis
        tuned = self._descent(size).until(target, first=1) or found
        meeting = [each.synthesis for each in (found, tuned) if (each.synthesis.error or 0.0) <= target]
        return min(meeting, key=lambda each: self._task.cost(each.circuit), default=found.synthesis)

    def _candidates(self, steps: int) -> Iterator[tuple[Candidate, float]]:
        tuner, plan = self._tuner, replace(self._plain, steps=steps)
        error = tuner.first_look(plan)
        follows = error < _LOST or (not self._meters.measures and tuner.generic_error(plan) < _LOST)
        fit_gain = self._fit_gain(plan) if follows else 1
        later_gain = math.inf if self._meters.fits and steps * self._step_cost <= _TINY else fit_gain
        yield self._candidate(plan, error), error / _ARRANGING_GAIN[plan.order] / later_gain
        if not (follows or later_gain == math.inf) or error < _EXACT:
            return
        tuned = replace(self._tuned_once, steps=steps)
        plan = min(tuned, replace(tuned, corrections={}), key=tuner.error)
        error = tuner.first_look(plan)
        yield self._candidate(plan, error), error / _ROUND_GAIN[plan.order] / later_gain
        until, best = tuner.spent + _ROUNDS_EFFORT, (error, plan)
        for start in [] if not self._is_corrected else [plan] if fit_gain > 1 else self._starts(plan):
            plan, error = start, tuner.first_look(start)
            for _ in range(_ROUNDS if fit_gain == 1 else 1):
                if tuner.spent > until or error < _EXACT:
                    break
                before, error = error, tuner.first_look(plan := tuner.corrected(plan, fine=True))
                best = min(best, (error, plan), key=lambda entry: entry[0])
                hope = min(_extrapolated(before, error, 3), best[0] / self._other_tours_gain)
                yield self._candidate(plan, error), hope / later_gain
                if error > _STALLED * before:
                    break
        error, plan = best
        for angles, fitted_error, left in tuner.fits(plan) if fit_gain > 1 and error > _EXACT else ():
            before, error = error, fitted_error
            yield self._candidate(plan, error, angles), _extrapolated(before, error, left)

    def _starts(self, plan: Plan) -> Iterator[Plan]:
        """The best tour before tuning need not be the best after it."""
        yield plan
        if self._other_tours_gain > 1:
            cost = self._tuner.catalogue.cost
            others = [replace(plan, tour=tour, corrections={}) for tour in self._tours if tour != plan.tour]
            yield from sorted((other for other in others if cost(other) <= cost(plan)), key=self._tuner.error)[:3]

    def _fit_gain(self, plan: Plan) -> float:
        """Enough angles reach any one state, so they may only refine a formula that follows the evolution of all."""
        if not self._fits_angles or (plan.order == 1 and plan.steps > _FITTED_FIRST_ORDER):
            return 1
        return _FIT_GAIN[self._task.validity] if self._tuner.generic_error(plan) < _LOST else 1

    @property
    def _is_corrected(self) -> bool:
        return self._plain.order > 1 and bool(self._meters.training)

    @cached_property
    def _tuned_once(self) -> Plan:
        """The tour, the spacing and the corrections that every rung starts from."""
        tuner, plan = self._tuner, self._plain
        if given := self._task.spec.evolution.steps:
            plan = replace(plan, steps=given)
        else:
            while (error := tuner.error(plan)) > 3 * _TYPICAL and plan.steps < self._most:
                plan = replace(plan, steps=min(2 * plan.steps, self._most))
            plan = replace(plan, steps=max(1, round(plan.steps * (error / _TYPICAL) ** (1 / max(plan.order, 2)))))
        plan = tuner.arranged(plan, self._tours)
        return tuner.corrected(plan, fine=False) if self._is_corrected else plan

    def _candidate(self, plan: Plan, error: float, fitted: Callable[[], Angles] | None = None) -> Candidate:
        second_look = cache(partial(self._tuner.second_look, plan))
        return Candidate(error, partial(self._finished, plan, lambda: max(error, second_look()), fitted), second_look)

    def _finished(self, plan: Plan, estimate: Callable[[], float], fitted: Callable[[], Angles] | None) -> Synthesis:
        result, judge = self._tuner.catalogue.synthesis(plan, fitted() if fitted else None), self._meters.judge
        found = judge.of_circuit(result.circuit)
        return replace(
            result,
            error=found if self._meters.measures else max(found, estimate()),
            error_kind=judge.kind,
            precompute=self._meters.precompute(
                tuned=plan.tour is not self._plain.tour or bool(result.settings["tuned"])
            ),
            valid_for=self._task.validity,
        )


def _extrapolated(before: float, error: float, rounds: int) -> float:
    """The error after more rounds that each gain as much as the last."""
    return error * (error / before) ** rounds if error < before else error
