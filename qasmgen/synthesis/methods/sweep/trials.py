"""Trying plans against the meter, within an allowance of effort that does not depend on the machine."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.progress import report
from qasmgen.synthesis.accuracy.meter import ErrorMeter
from qasmgen.synthesis.accuracy.simulator import Run
from qasmgen.synthesis.choice.search import fewest_steps
from qasmgen.synthesis.methods.sweep.catalogue import Catalogue
from qasmgen.synthesis.methods.sweep.formula import Formula
from qasmgen.synthesis.methods.sweep.gates import runs_for
from qasmgen.synthesis.methods.sweep.plan import Plan
from qasmgen.synthesis.task import Synthesis, Task

_EFFORT = 4.0  # modelled seconds
_TRIALS = 600


class Trials:
    def __init__(self, task: Task, meter: ErrorMeter) -> None:
        assert task.target
        self.target = task.target
        self.catalogue = Catalogue(task)
        self.meter = meter
        self._formula_of = cache(lambda hamiltonian: Formula(hamiltonian, task.time))
        self._count, self._most = 0, _TRIALS
        self._start = meter.spent
        self._scale = 1.0  # the true error over that of the meter's quick look

    @property
    def used(self) -> float:
        """The fraction of the allowance that is spent. Only work that can be left undone asks for it."""
        return max((self.meter.spent - self._start) / _EFFORT, self._count / self._most)

    def renew(self) -> None:
        """Start on a second allowance, with as much effort and twice the trials."""
        self._start, self._count, self._most = self.meter.spent, 0, 2 * _TRIALS

    def residuals(self, plans: list[Plan]) -> np.ndarray:
        """A row for each of some plans that differ only in their corrections."""

        def recipe(hamiltonian: Hamiltonian, sites: Sequence[int], some: slice) -> list[Run]:
            return runs_for(self._formula_of(hamiltonian), plans[some], sites)

        self._count += len(plans)
        report(f"sweep: order {plans[0].order}, steps {plans[0].steps}")
        return self._scale * self.meter.residuals(recipe, len(plans))

    def error(self, plan: Plan) -> float:
        return float(np.linalg.norm(self.residuals([plan])))

    def score(self, plan: Plan) -> float:
        """In proportion to the cost of meeting the target with a plan like this."""
        return (self.catalogue.cost(plan) + 1) * (self.error(plan) + 1e-12) ** (1 / plan.order)

    def fewest(self, plan: Plan, most: int, slack: float) -> Plan | None:
        """The plan with the fewest steps that meet the target."""
        steps = fewest_steps(
            lambda steps: self.error(replace(plan, steps=steps)), self.target, plan.order, plan.steps, most, slack
        )
        return replace(plan, steps=steps) if steps else None

    def calibrate(self, plan: Plan) -> None:
        """Learn by how much the worst state's error exceeds a typical one's."""
        if self.meter.is_worst_case and (quick := self.error(plan)) > 1e-12:
            self._scale *= max(1.0, (self.finished(plan).error or 0.0) / quick)

    def finished(self, plan: Plan) -> Synthesis:
        """The plan on the star, with the error of that very circuit."""
        result = self.catalogue.synthesis(plan)
        error = self.meter.error(result.circuit)
        if self.meter.kind == "estimated":
            error = max(error, self.error(plan))
        return replace(result, error=error, error_kind=self.meter.kind)

    def confirmed(self, plan: Plan) -> Synthesis | None:
        """The finished circuit has the last word; the steps change until it agrees."""
        finished = cache(lambda steps: self.finished(replace(plan, steps=steps)))
        error = finished(plan.steps).error or 0.0
        if error <= self.target and (self._scale == 1 or error > 0.8 * self.target):
            return finished(plan.steps)
        most = self.catalogue.most_steps(plan, None)
        steps = fewest_steps(
            lambda steps: finished(steps).error or 0.0, self.target, plan.order, plan.steps, most, 0.04
        )
        return finished(steps) if steps else None
