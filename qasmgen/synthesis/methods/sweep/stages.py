"""The stages that lower a product formula's error at a fixed number of steps. Each is slower than the one before.

1. The published scheme on the cheapest tour.
2. `_shared`: the tour, spacing and corrections that were tuned once for all numbers of steps.
3. `_corrected`: corrections for this number of steps.
4. `_fitted`: every angle on its own.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from qasmgen.product_formulas.angles import Angles
from qasmgen.product_formulas.factors import StringOrder, TermOrdering
from qasmgen.product_formulas.plan import Plan
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.tuning import Tuner


class Trial(NamedTuple):
    plan: Plan
    error: float
    """By `Tuner.quick_error`."""
    outlook: float
    """The least error to expect of the trials after it."""
    fitted: Callable[[], Angles] | None = None
    """Angles that take the place of the plan's."""


class Stages:
    """For the ladder of one order, whose first rung is `plain`."""

    def __init__(
        self,
        tuner: Tuner,
        plain: Plan,
        orderings: Sequence[TermOrdering | StringOrder],
        most_steps: int,
    ) -> None:
        self._tuner, self._plain, self._orderings, self._most_steps = (
            tuner,
            plain,
            orderings,
            most_steps,
        )
        self._has_corrections = plain.order > 1 and bool(tuner.meters.training)
        self._tries_other_orderings = (
            tuner.meters.fits and len(orderings) > 1 and not plain.commuting
        )

    def trials(self, steps: int) -> Iterator[Trial]:
        tuner, plan = self._tuner, replace(self._plain, steps=steps)
        error = tuner.quick_error(plan)
        is_tiny = tuner.meters.fits and tuner.catalogue.cost(plan) <= SETTINGS.tiny_cost
        will_fit = error < SETTINGS.hopeless_error and self._may_fit(plan)
        fit_gain = SETTINGS.fit_gain[tuner.task.validity] if will_fit else 1
        last_gain = (
            math.inf if is_tiny else fit_gain
        )  # a tiny one goes through all stages, whatever the target

        yield Trial(plan, error, error / SETTINGS.tuning_gain[plan.order] / last_gain)
        if error < SETTINGS.exact_error or (error >= SETTINGS.hopeless_error and not is_tiny):
            return
        yield (best := self._shared(steps, last_gain))
        starts, rounds = (
            ([best.plan], 1) if will_fit else (self._starts(best.plan), SETTINGS.correction_rounds)
        )
        for trial in self._corrected(starts, rounds, last_gain) if self._has_corrections else ():
            yield trial
            best = min(best, trial, key=lambda each: each.error)
        if will_fit and best.error > SETTINGS.exact_error:
            yield from self._fitted(best)

    def _shared(self, steps: int, last_gain: float) -> Trial:
        """Corrections for one number of steps can be worse than none at another."""
        tuned = replace(self._tuned_once, steps=steps)
        plan = min(tuned, replace(tuned, tuning=None), key=self._tuner.error)
        error = self._tuner.quick_error(plan)
        return Trial(plan, error, error / SETTINGS.tuning_gain[plan.order] / last_gain)

    def _corrected(self, starts: Iterable[Plan], rounds: int, last_gain: float) -> Iterator[Trial]:
        tuner, least_error = self._tuner, math.inf
        deadline = tuner.effort + SETTINGS.correction_effort
        late_gain = SETTINGS.late_gain if self._tries_other_orderings else 1
        for plan in starts:
            error = tuner.quick_error(plan)
            for _ in range(rounds):
                if tuner.effort > deadline or error < SETTINGS.exact_error:
                    return
                plan = tuner.corrected(plan, for_these_steps=True)
                before, error = error, tuner.quick_error(plan)
                least_error = min(least_error, before, error)
                yield Trial(
                    plan,
                    error,
                    min(
                        _extrapolated(before, error, SETTINGS.rounds_ahead), least_error / late_gain
                    )
                    / last_gain,
                )
                if error > SETTINGS.stalled * before:
                    break

    def _fitted(self, start: Trial) -> Iterator[Trial]:
        before = start.error
        for angles, error, rounds_left in self._tuner.fits(start.plan):
            outlook = min(_extrapolated(before, error, rounds_left), error / SETTINGS.late_gain)
            yield Trial(start.plan, error, outlook, angles)
            before = error

    def _starts(self, plan: Plan) -> Iterator[Plan]:
        yield plan
        if self._tries_other_orderings:
            cost = self._tuner.catalogue.cost
            others = [
                replace(plan, ordering=ordering, tuning=None)
                for ordering in self._orderings
                if ordering != plan.ordering
            ]
            no_dearer = [other for other in others if cost(other) <= cost(plan)]
            yield from sorted(no_dearer, key=self._tuner.error)[: SETTINGS.other_orderings]

    def _may_fit(self, plan: Plan) -> bool:
        """Enough angles reach any one state, so a fit may only refine a product formula that serves them all."""
        task = self._tuner.task
        if (
            not self._tuner.meters.fits
            or task.controlled
            or task.spec.sites > SETTINGS.fitted_sites
        ):
            return False
        is_worth_it = plan.order > 1 or plan.steps <= SETTINGS.fitted_first_order
        return is_worth_it and self._tuner.generic_error(plan) < SETTINGS.hopeless_error

    @cached_property
    def _tuned_once(self) -> Plan:
        plan = replace(
            self._plain, steps=self._tuner.task.spec.evolution.steps or self._typical_steps()
        )
        plan = self._tuner.arranged(plan, self._orderings)
        return self._tuner.corrected(plan, for_these_steps=False) if self._has_corrections else plan

    def _typical_steps(self) -> int:
        """Double the steps until the error is within thrice the typical one, and then follow its power law."""
        plan, typical = self._plain, SETTINGS.typical_error
        while (error := self._tuner.error(plan)) > 3 * typical and plan.steps < self._most_steps:
            plan = replace(plan, steps=min(2 * plan.steps, self._most_steps))
        return max(1, round(plan.steps * (error / typical) ** (1 / max(plan.order, 2))))


def _extrapolated(before: float, error: float, rounds: int) -> float:
    """The error after more rounds that each gain as much as the last."""
    return error * (error / before) ** rounds if error < before else error
