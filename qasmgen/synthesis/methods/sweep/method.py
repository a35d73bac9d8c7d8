"""Choosing the cheapest plan that meets the tolerance."""

from collections.abc import Iterator
from dataclasses import replace

from qasmgen.synthesis.accuracy.meter import ErrorMeter
from qasmgen.synthesis.methods.sweep.catalogue import Catalogue
from qasmgen.synthesis.methods.sweep.plan import Plan
from qasmgen.synthesis.methods.sweep.trials import Trials
from qasmgen.synthesis.methods.sweep.tuning import best_standard, climbed, shortened, tuned
from qasmgen.synthesis.routing.tours import described
from qasmgen.synthesis.task import Synthesis, Task

_GAIN = {1: 1.0, 2: 2.0, 4: 1.6, 6: 1.3}  # about the most by which tours and tuning cut the steps, by order


def sweep(task: Task, meter: ErrorMeter | None, ceiling: int | None) -> Synthesis | None:
    evolution = task.spec.evolution
    if meter is None:
        catalogue = Catalogue(task)
        plan = catalogue.plain(evolution.order or 2, evolution.steps or 1)
        formula = described(plan.tour, plan.order, plan.steps) | {"merged": plan.commuting and plan.order > 2}
        return replace(catalogue.synthesis(plan), formula=formula)
    trials = Trials(task, meter)
    orders = [evolution.order] if evolution.order else [2, 4]
    if evolution.steps:
        plans = (
            plan for order in orders for plan in _ever_better(trials.catalogue.plain(order, evolution.steps), trials)
        )
        results = (trials.finished(plan) for plan in plans if trials.error(plan) <= trials.target)
        return next((result for result in results if result.meets(task)), None)
    if not evolution.order:
        orders = [4, 2, 6] if trials.target < 1e-4 else [4, 2]
    best = _cheapest(orders, trials, ceiling)
    return trials.confirmed(best) if best else None


def _ever_better(plan: Plan, trials: Trials) -> Iterator[Plan]:
    """For steps that are given: the plain formula if it will do, and else the best that can be made of them."""
    yield plan
    yield (plan := best_standard(plan, trials))
    if trials.meter.kind == "measured" and plan.order > 1:
        trials.calibrate(plan)
        yield tuned(plan, trials)[0]


def _cheapest(orders: list[int], trials: Trials, ceiling: int | None) -> Plan | None:
    """Find rough steps for each order; then refine the one that promises most, and others that could still win."""
    cost, plans = trials.catalogue.cost, []
    for order in orders:
        if plan := _rough(order, trials, ceiling):
            plans.append(plan)
            ceiling = min(cost(plan), ceiling or cost(plan))
    if not plans or not cost(best := min(plans, key=cost)):
        return min(plans, key=lambda plan: plan.steps * plan.sweeps_per_step, default=None)
    trials.calibrate(best)
    refined: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: cost(plan) / _GAIN[plan.order]):
        to_beat = min(map(cost, refined), default=None)
        if to_beat is None or (cost(plan) < to_beat * _GAIN[plan.order] and trials.used < 1):
            refined.append(_refined(plan, trials, to_beat))
    return min(refined, key=cost)


def _rough(order: int, trials: Trials, ceiling: int | None) -> Plan | None:
    """A plain plan that meets the target, if refining could bring it below the ceiling."""
    catalogue = trials.catalogue
    plan = replace(catalogue.plain(order, 1), spacing=catalogue.spacings[0])
    most = catalogue.most_steps(plan, None if ceiling is None else int(ceiling * _GAIN[order]))
    return trials.fewest(replace(plan, steps=catalogue.first_guess(plan)), most, 0.15)


def _refined(plan: Plan, trials: Trials, to_beat: int | None) -> Plan:
    most = trials.catalogue.most_steps(plan, None)
    better = best_standard(plan, trials)
    tunable = trials.meter.kind == "measured" and plan.order > 1
    better = climbed(better, trials, 0.12) if tunable else better
    plan = trials.fewest(better, most, 0.02) or plan
    if not tunable:
        return plan
    first_try = round(plan.steps / _GAIN[plan.order] ** 0.65)
    return shortened(
        plan, trials, first_try, most if to_beat is None else trials.catalogue.most_steps(plan, to_beat - 1)
    )
