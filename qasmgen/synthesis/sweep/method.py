"""Choosing the cheapest plan that meets the tolerance."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import profile
from qasmgen.progress import report
from qasmgen.synthesis.gauge import Gauge
from qasmgen.synthesis.search import fewest_steps
from qasmgen.synthesis.simulator import Run
from qasmgen.synthesis.sweep.catalogue import Catalogue
from qasmgen.synthesis.sweep.formula import Formula
from qasmgen.synthesis.sweep.gates import runs_for
from qasmgen.synthesis.sweep.plan import Plan
from qasmgen.synthesis.sweep.tours import varied
from qasmgen.synthesis.sweep.tuning import improved
from qasmgen.synthesis.task import Synthesis, Task

_EFFORT = 5.0  # modelled seconds for trying tours and tuning
_TRIALS = 900  # and at most this many simulations
_TUNING_GAIN = {1: 1.0, 2: 2.2, 4: 1.5, 6: 1.3}  # the most by which tours and tuning cut the steps


def sweep(task: Task, gauge: Gauge | None, ceiling: int | None) -> Synthesis | None:
    catalogue = Catalogue(task)
    evolution = task.spec.evolution
    if gauge is None:
        assert evolution.steps
        return catalogue.synthesis(catalogue.plain(evolution.order or 2, evolution.steps))
    search = _Search(task, catalogue, gauge, ceiling)
    orders = [evolution.order] if evolution.order else [2, 4]
    if evolution.steps:
        return search.with_steps(orders, evolution.steps)
    return search.cheapest(orders + [6] * (not evolution.order and search.target < 1e-4))


class _Search:
    def __init__(self, task: Task, catalogue: Catalogue, gauge: Gauge, ceiling: int | None) -> None:
        assert task.target
        self.target = task.target
        self._task, self._catalogue, self._gauge, self._ceiling = task, catalogue, gauge, ceiling
        self._formula_of = cache(lambda hamiltonian: Formula(hamiltonian, task.time))
        self._trials = 0
        self._start = gauge.spent
        self._scale = 1.0  # the true error over that of the gauge's quick look

    def with_steps(self, orders: list[int], steps: int) -> Synthesis | None:
        """The plain formula if it will do, else the best that can be made of these steps."""
        for order in orders:
            plan = self._catalogue.plain(order, steps)
            for refine in (lambda plan: plan, self._best_tour, self._polished):
                plan = refine(plan)
                if self._error(plan) <= self.target and (result := self._finished(plan)).meets(self._task):
                    return result
        return None

    def cheapest(self, orders: list[int]) -> Synthesis | None:
        plans: list[Plan] = []
        for order in orders:
            ceiling = min(map(self._catalogue.cost, plans), default=self._ceiling)
            if plan := self._first_plan(order, ceiling):
                plans.append(plan)
        if not plans:
            return None
        best = min(plans, key=self._catalogue.cost)
        if self._gauge.kind == "measured":
            self._scale = max(1.0, self._calibration(best))
            best = self._refined(plans)
        return self._confirmed(best)

    def _first_plan(self, order: int, ceiling: int | None) -> Plan | None:
        """A plain plan that meets the target, if tuning could bring it below the ceiling."""
        plan = self._catalogue.plain(order, 1)
        most = self._catalogue.most_steps(
            plan, None if ceiling is None else int(ceiling * _TUNING_GAIN[order])
        )
        guess = most if ceiling is not None else self._catalogue.first_guess(plan)
        if most < 1:
            return None
        plan = replace(plan, steps=min(guess, most))
        if ceiling is not None and self._error(plan) > max(20 * self.target, 0.3):
            return None
        return self._fewest(
            self._best_tour(self._fewest(plan, most, 0.3) or replace(plan, steps=most)), most, 0.02
        )

    def _refined(self, plans: list[Plan]) -> Plan:
        """Tune the plans that could win, the most promising first."""
        cost = self._catalogue.cost
        plans = sorted(plans, key=lambda plan: cost(plan) / _TUNING_GAIN[plan.order])
        best = None
        for index, plan in enumerate(plans):
            if best is None or cost(plan) < cost(best) * _TUNING_GAIN[plan.order]:
                share = self._used + (1 - self._used) * (0.6 if index + 1 < len(plans) else 1.0)
                plan = self._tuned(self._varied(plan, self._used + (share - self._used) / 4), share)
                plan = self._fewest(plan, self._catalogue.most_steps(plan, None), 0.01) or plan
                best = min(filter(None, (best, plan)), key=cost)
        assert best
        return best

    def _best_tour(self, plan: Plan) -> Plan:
        """The best of the standard tours, and of equal steps or steps that shorten where H is large."""
        tours = self._catalogue.tours[: 1 if plan.commuting else 4 if self._used > 0.3 else None]
        plan = min((replace(plan, tour=tour) for tour in tours), key=self._score) if len(tours) > 1 else plan
        if self._task.hamiltonian.is_constant or not self._task.time:
            return plan
        times, size, change = profile(self._task.hamiltonian, self._task.time)
        lengths = np.diff(times)
        paces = [size * lengths + 1e-9 * lengths, np.sqrt(size + 1e-9) * lengths + np.sqrt(change * lengths)]
        return min([plan, *(replace(plan, pace=(times, pace)) for pace in paces)], key=self._error)

    def _varied(self, plan: Plan, until: float) -> Plan:
        """Climb from tour to similar tour."""
        random, score, seen = np.random.default_rng(0), self._score(plan), {plan.tour}
        for _ in range(20 * len(plan.tour) * (not plan.commuting and len(plan.tour) > 1)):
            if self._used >= until:
                break
            if (tour := varied(plan.tour, random)) not in seen:
                seen.add(tour)
                if (trial := self._score(replace(plan, tour=tour))) < score:
                    plan, score = replace(plan, tour=tour), trial
        return plan

    def _tuned(self, plan: Plan, until: float) -> Plan:
        """Tune at ever fewer steps. The result is the last plan that met the target, or the one given."""
        best, error, stalls = plan, self._error(plan), 0
        while (
            self._used < until and stalls < 2 and plan.order > 1 and (best.steps > 1 or error > self.target)
        ):
            wanted = plan.steps * (error / self.target) ** (1 / plan.order) * (0.9 if plan.knobs else 0.75)
            steps = max(1, min(round(wanted), best.steps - 1), plan.steps * 2 // 3)
            plan, error = self._improved(replace(plan, steps=steps))
            if error > self.target and self._used < until and error < 3 * self.target:
                plan, error = self._improved(plan)
            found = plan if error <= self.target else self._fewest(plan, best.steps - 1, 0.01)
            stalls = 0 if found else stalls + 1
            best = found or best
            if not found and plan.steps >= best.steps - 1 and error > 1.3 * self.target:
                break
        return best

    def _polished(self, plan: Plan) -> Plan:
        if self._gauge.kind == "measured" and plan.order > 1:
            for _ in range(3):
                plan = self._improved(plan)[0] if self._used < 1 else plan
        return plan

    def _improved(self, plan: Plan) -> tuple[Plan, float]:
        plan, error = improved(plan, self._catalogue.formula.knob_sizes(plan), self._residual)
        return plan, error * self._scale

    def _fewest(self, plan: Plan, most: int, slack: float) -> Plan | None:
        steps = fewest_steps(
            lambda steps: self._error(replace(plan, steps=steps)),
            self.target,
            order=plan.order,
            guess=plan.steps,
            most=most,
            slack=slack,
        )
        return replace(plan, steps=steps) if steps else None

    def _calibration(self, plan: Plan) -> float:
        quick = self._error(plan)
        return (
            (self._finished(plan).error or 0.0) / quick
            if self._gauge.is_worst_case and quick > 1e-12
            else 1.0
        )

    def _confirmed(self, plan: Plan) -> Synthesis | None:
        """The finished circuit has the last word; add steps until it agrees."""
        finished = cache(lambda steps: self._finished(replace(plan, steps=steps)))
        most = self._catalogue.most_steps(plan, None)
        error = finished(plan.steps).error or 0.0
        if error <= self.target and (self._scale == 1 or error > 0.9 * self.target):
            return finished(plan.steps)
        steps = fewest_steps(
            lambda steps: finished(steps).error or 0.0,
            self.target,
            order=plan.order,
            guess=plan.steps,
            most=most,
            slack=0.04,
        )
        return finished(steps) if steps else None

    def _finished(self, plan: Plan) -> Synthesis:
        result = self._catalogue.synthesis(plan)
        error = self._gauge.error(result.circuit)
        if self._gauge.kind == "estimated":
            error = max(error, self._error(plan))
        return replace(result, error=error, error_kind=self._gauge.kind)

    def _score(self, plan: Plan) -> float:
        """In proportion to the cost of meeting the target with this tour."""
        return (self._catalogue.cost(plan) + 1) * (self._error(plan) + 1e-12) ** (1 / plan.order)

    def _error(self, plan: Plan) -> float:
        return self._scale * float(np.linalg.norm(self._residual(plan)))

    def _residual(self, plan: Plan) -> np.ndarray:
        def recipe(hamiltonian: Hamiltonian, sites: Sequence[int]) -> list[Run]:
            return runs_for(self._formula_of(hamiltonian), plan, sites)

        self._trials += 1
        report(f"sweep: order {plan.order}, {plan.steps} steps")
        return self._gauge.residual(recipe)

    @property
    def _used(self) -> float:
        """The fraction of the allowance that is spent."""
        return max((self._gauge.spent - self._start) / _EFFORT, self._trials / _TRIALS)
