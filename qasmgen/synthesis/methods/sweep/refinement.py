"""Lowering a product formula's error at a fixed number of steps, by ever slower refinements.

1. The *base plan* is the published scheme on the cheapest ordering.
2. *Shared tuning* uses an ordering, a spacing and coefficients that are tuned once, at a typical
   number of steps, and then reused for every number of steps.
3. *Own tuning* tunes the coefficients for this very number of steps, in rounds.
4. *Fitting* frees every single angle, also in rounds.

The results are yielded one by one, so the search pays only for the refinements that it needs. Each
result also predicts the best error that the later ones can reach. If the target is below that, the
search gives up on this number of steps.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from qasmgen.product_formulas.angles import FormulaAngles
from qasmgen.product_formulas.factors import NetworkOrdering, TermOrdering
from qasmgen.product_formulas.plan import Plan
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.tuning import Tuner


class RefinedPlan(NamedTuple):
    """One result of the refinement.

    Attributes:
        error: The plan's `Tuner.quick_error`, or the measured error of the fitted angles.
        best_expected_error: The least error to expect from the later results.
        fitted_angles: After fitting, a function that returns the angles which replace the plan's.
    """

    plan: Plan
    error: float
    best_expected_error: float
    fitted_angles: Callable[[], FormulaAngles] | None = None


class Refiner:
    """Refines the product formulas of one candidate family.

    Args:
        base_plan: The family's untuned plan with one step.
        orderings: The term orderings, or the Pauli networks, that tuning may choose from.
        max_steps: The most steps that the family offers.
    """

    def __init__(
        self,
        tuner: Tuner,
        base_plan: Plan,
        orderings: Sequence[TermOrdering | NetworkOrdering],
        max_steps: int,
    ) -> None:
        self._tuner = tuner
        self._base_plan = base_plan
        self._orderings = orderings
        self._max_steps = max_steps
        self._can_tune_coefficients = base_plan.order > 1 and bool(tuner.meter.training_samples)
        self._restarts_on_other_orderings = (
            tuner.meter.tunes_on_whole_model and len(orderings) > 1 and not base_plan.commuting
        )

    def refinements(self, steps: int) -> Iterator[RefinedPlan]:
        """Yield the base plan with this many steps, and then each refinement that applies to it."""
        tuner = self._tuner
        plan = replace(self._base_plan, steps=steps)
        error = tuner.quick_error(plan)
        is_hopeless = error >= SETTINGS.hopeless_error
        is_tiny = (
            tuner.meter.tunes_on_whole_model and tuner.catalogue.cost(plan) <= SETTINGS.tiny_cost
        )
        will_fit = not is_hopeless and self._may_fit(plan)
        # The factor by which the error may still fall after tuning.
        if is_tiny:
            final_gain = math.inf  # so a tiny circuit goes through all refinements, for any target
        elif will_fit:
            final_gain = SETTINGS.max_fit_gain[tuner.task.validity]
        else:
            final_gain = 1

        yield _before_own_tuning(plan, error, final_gain)
        if error < SETTINGS.exact_error or (is_hopeless and not is_tiny):
            return

        shared = self._with_shared_tuning(steps)
        best = _before_own_tuning(shared, tuner.quick_error(shared), final_gain)
        yield best

        if self._can_tune_coefficients:
            if will_fit:  # the fit goes on from here, so one round is enough
                tuned = self._own_tuning([shared], 1, final_gain)
            else:
                starts = self._tuning_starts(shared)
                tuned = self._own_tuning(starts, SETTINGS.tuning_rounds, final_gain)
            for refined in tuned:
                yield refined
                if refined.error < best.error:
                    best = refined

        if will_fit and best.error > SETTINGS.exact_error:
            yield from self._fitting(best)

    def _with_shared_tuning(self, steps: int) -> Plan:
        """Return the shared plan with this many steps, without its coefficients if they harm it."""
        tuned = replace(self._shared_plan, steps=steps)
        return min(tuned, replace(tuned, tuning=None), key=self._tuner.comparison_error)

    def _own_tuning(
        self, starts: Iterable[Plan], rounds: int, final_gain: float
    ) -> Iterator[RefinedPlan]:
        """Tune each starting plan until it stalls or time runs out, and yield each round."""
        tuner = self._tuner
        deadline = tuner.seconds_spent + SETTINGS.tuning_seconds
        restart_gain = SETTINGS.gain_after_stalling if self._restarts_on_other_orderings else 1
        least_error = math.inf
        for plan in starts:
            error = tuner.quick_error(plan)
            for _ in range(rounds):
                if tuner.seconds_spent > deadline or error < SETTINGS.exact_error:
                    return
                previous_error = error
                plan = tuner.tune_coefficients(plan, for_these_steps=True)
                error = tuner.quick_error(plan)
                least_error = min(least_error, previous_error, error)
                by_more_rounds = _extrapolate(previous_error, error, SETTINGS.extrapolated_rounds)
                by_restarting = least_error / restart_gain
                yield RefinedPlan(plan, error, min(by_more_rounds, by_restarting) / final_gain)
                if error > SETTINGS.stall_ratio * previous_error:
                    break

    def _fitting(self, start: RefinedPlan) -> Iterator[RefinedPlan]:
        """Fit every angle of a plan, and yield the result of each round."""
        previous_error = start.error
        for angles, error, rounds_left in self._tuner.fit_all_angles(start.plan):
            by_more_rounds = _extrapolate(previous_error, error, rounds_left)
            best_expected = min(by_more_rounds, error / SETTINGS.gain_after_stalling)
            yield RefinedPlan(start.plan, error, best_expected, angles)
            previous_error = error

    def _tuning_starts(self, plan: Plan) -> Iterator[Plan]:
        """Yield a plan, and then untuned ones on the best other orderings that cost no more."""
        yield plan
        if self._restarts_on_other_orderings:
            cost = self._tuner.catalogue.cost
            others = [
                replace(plan, ordering=ordering, tuning=None)
                for ordering in self._orderings
                if ordering != plan.ordering
            ]
            affordable = [other for other in others if cost(other) <= cost(plan)]
            affordable.sort(key=self._tuner.comparison_error)
            yield from affordable[: SETTINGS.restart_orderings]

    def _may_fit(self, plan: Plan) -> bool:
        """Return whether every angle of this plan may be fitted.

        Enough angles can reach any one final state, without simulating the evolution at all. So a
        fit may only refine a product formula that already follows the evolution of random states.
        """
        tuner, task = self._tuner, self._tuner.task
        if not tuner.meter.tunes_on_whole_model or task.controlled:
            return False
        if task.spec.sites > SETTINGS.max_fitted_sites:
            return False
        if plan.order == 1 and plan.steps > SETTINGS.max_fitted_first_order_steps:
            return False
        return tuner.cluster_error(plan) < SETTINGS.hopeless_error

    @cached_property
    def _shared_plan(self) -> Plan:
        """The plan that is tuned once, at the spec's number of steps or else at a typical one."""
        steps = self._tuner.task.spec.evolution.steps or self._typical_steps()
        plan = replace(self._base_plan, steps=steps)
        plan = self._tuner.choose_ordering_and_spacing(plan, self._orderings)
        if self._can_tune_coefficients:
            plan = self._tuner.tune_coefficients(plan, for_these_steps=False)
        return plan

    def _typical_steps(self) -> int:
        """Return the steps at which the base plan has about the typical error.

        The steps are doubled until the error is within three times that, and the error's power law
        gives the rest.
        """
        plan, typical = self._base_plan, SETTINGS.typical_error
        error = self._tuner.comparison_error(plan)
        while error > 3 * typical and plan.steps < self._max_steps:
            plan = replace(plan, steps=min(2 * plan.steps, self._max_steps))
            error = self._tuner.comparison_error(plan)
        return max(1, round(plan.steps * (error / typical) ** (1 / max(plan.order, 2))))


def _before_own_tuning(plan: Plan, error: float, final_gain: float) -> RefinedPlan:
    """Wrap a plan that can still gain all that tuning is expected to give."""
    return RefinedPlan(plan, error, error / SETTINGS.max_tuning_gain[plan.order] / final_gain)


def _extrapolate(previous_error: float, error: float, rounds: int) -> float:
    """Return the error after further rounds that each gain the same factor as the last one."""
    if error < previous_error:
        return error * (error / previous_error) ** rounds
    return error
