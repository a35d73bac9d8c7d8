"""Judging a plan's error, and lowering it at no cost in gates: by its tour, a few corrections, or all its angles."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import islice, zip_longest

import numpy as np

from qasmgen.accuracy.checkpoints import Checkpoints
from qasmgen.accuracy.estimate import FIRST_CLUSTERS
from qasmgen.accuracy.samples import Sample
from qasmgen.accuracy.simulator import effort
from qasmgen.accuracy.template import PlanGates, Template
from qasmgen.ir.header import ErrorKind
from qasmgen.physics.distance import random_states
from qasmgen.product_formulas.angles import Angles
from qasmgen.product_formulas.factors import StringOrder, TermOrdering
from qasmgen.product_formulas.plan import Plan, TunedCoefficients
from qasmgen.product_formulas.sweeps import sweep_runs
from qasmgen.synthesis.fitting import quasi_newton
from qasmgen.synthesis.least_squares import SecantProblem, levenberg_marquardt
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.sweep.catalogue import Catalogue
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.routing.orderings import varied
from qasmgen.synthesis.task import Task

_SETUP = 5e-4  # modelled seconds to work out one plan's angles
_ROUTING = 1e-4  # likewise to count one two-qubit gate of a sweep


class Tuner:
    def __init__(self, task: Task, meters: Meters) -> None:
        self.catalogue = Catalogue(task)
        self.effort = 0.0
        """Spent so far, in modelled seconds."""
        self.task, self.meters = task, meters
        self.gates = PlanGates(task.time)
        self._estimated = cache(lambda plan: meters.estimate.of_plan(plan))
        self._by_reference = cache(
            lambda plan: meters.by_reference(sweep_runs(task.hamiltonian, task.time, plan))
        )

    def quick_error(self, plan: Plan) -> float:
        """The judged error where that is quick. Else a figure that it is unlikely to be below."""
        meters = self.meters
        if meters.measures:
            return meters.estimate.optimistic(plan) if meters.is_slow else self._measured(plan)
        return meters.estimate.from_clusters(plan, FIRST_CLUSTERS) * (
            self._measured_share if self._is_screened else 1
        )

    def slow_error(self, plan: Plan) -> float:
        """What `quick_error` left out, which may be nothing."""
        if self.meters.measures:
            return self._measured(plan) if self.meters.is_slow else 0.0
        return self.large_error(plan)[0] if self._is_screened else self._estimated(plan)

    def large_error(self, plan: Plan) -> tuple[float, ErrorKind]:
        """Past the state vector. An estimate stands if it is too small for a matrix product state to resolve."""
        measured, reference = self._by_reference(plan), self.meters.reference
        if measured is None or not reference:
            return self._estimated(plan), "estimated"
        if (
            measured < SETTINGS.unresolved * reference.uncertainty
            and self._estimated(plan) < measured
        ):
            return self._estimated(plan), "estimated"
        return measured, "measured"

    def residual(
        self, plan: Plan, samples: Sequence[Sample], checkpoints: Sequence[Checkpoints] = ()
    ) -> np.ndarray:
        parts = [np.zeros(0, dtype=complex)]
        for sample, own in zip_longest(samples, checkpoints):
            runs = self.gates(plan, sample.part)
            self.effort += effort(runs, sample.inputs.shape) + _SETUP
            parts.append(sample.residual(runs, own))
        return np.concatenate(parts)

    def error(self, plan: Plan) -> float:
        """On the samples by which plans are compared."""
        return float(np.linalg.norm(self.residual(plan, self.meters.choosing)))

    def generic_error(self, plan: Plan) -> float:
        """On random states."""
        residuals = (each.residual(self.gates(plan, each.part)) for each in self.meters.generic)
        return max((float(np.linalg.norm(residual)) for residual in residuals), default=0.0)

    def arranged(self, plan: Plan, orderings: Sequence[TermOrdering | StringOrder]) -> Plan:
        """The best of these tours and of the spacings; then from tour to similar tour, while that helps."""

        @cache
        def score(ordering: TermOrdering | StringOrder) -> float:
            """In proportion to the cost of meeting a tolerance."""
            trial = replace(plan, ordering=ordering)
            self.effort += (
                _ROUTING * self.catalogue.cost(trial) / (plan.steps * plan.sweeps_per_step)
            )
            return (self.catalogue.cost(trial) + 1) * (self.error(trial) + 1e-12) ** (
                1 / plan.order
            )

        if len(self.catalogue.spacings) > 1:
            plan = min(
                (replace(plan, spacing=spacing) for spacing in self.catalogue.spacings),
                key=self.error,
            )
        if plan.commuting:
            return plan
        until, random = self.effort + SETTINGS.ordering_effort, np.random.default_rng(plan.steps)
        best = min(orderings, key=score)
        for _ in range(SETTINGS.ordering_variations * (len(self.catalogue.integrator.factors) - 1)):
            if self.effort > until or isinstance(best, StringOrder):
                break
            best = min(best, varied(best, random), key=score)
        return replace(plan, ordering=best)

    def corrected(self, plan: Plan, *, for_these_steps: bool) -> Plan:
        """The plan after the steps of least squares that one Jacobian is good for."""
        factors = len(self.catalogue.integrator.factors)
        is_weighted = self.meters.fits and for_these_steps and factors <= SETTINGS.weighted_factors
        zeros = plan.zero_tuning(factors if is_weighted else 0)
        start = [
            np.resize(old, zero.size) for old, zero in zip(plan.tuning or zeros, zeros, strict=True)
        ]
        splits = np.cumsum([zero.size for zero in zeros])[:-1]

        def plan_at(point: np.ndarray) -> Plan:
            return replace(plan, tuning=TunedCoefficients(*np.split(point, splits)))

        checkpoints = [Checkpoints() for _ in self.meters.training]
        problem = SecantProblem(
            lambda at: self.residual(plan_at(at), self.meters.training, checkpoints).view(float)
        )
        iterates = levenberg_marquardt(problem, np.concatenate(start), SETTINGS.damping)
        *_, (point, _) = islice(iterates, 1 + SETTINGS.steps_per_jacobian)
        return plan_at(point)

    def fits(self, plan: Plan) -> Iterator[tuple[Callable[[], Angles], float, int]]:
        """Fit every angle. After each round: the angles, their judged error, and the rounds that are left."""
        (sample,), integrator = self.meters.training, self.catalogue.integrator
        template, angles = (
            Template(integrator, plan.ordering, sample.part, free=True),
            integrator.angles(plan),
        )
        if (
            sum(len(run.rows) * run.repeat for run in template.gates(angles))
            > SETTINGS.fitted_rotations
        ):
            return
        gates = template.unrolled(angles)
        if self.task.spec.wants_worst_case:
            size = len(sample.inputs)
            columns = -(-SETTINGS.amplitudes_per_angle * len(gates.rows) // size)
            inputs = np.eye(size) if columns >= size else random_states(size, max(2, columns))
            sample = Sample(sample.part, sample.time, inputs, controlled=False)
        round_effort = 4 * SETTINGS.fit_iterations * effort([gates], sample.inputs.shape)
        rounds = int(np.clip(round(SETTINGS.fit_effort / round_effort), 1, SETTINGS.fit_rounds))
        descent = quasi_newton(
            gates, ~template.pinned(gates, plan.sweeps_per_step), sample.inputs, sample.outputs
        )
        for left in reversed(range(rounds)):
            if not (steps := list(islice(descent, SETTINGS.fit_iterations))):
                return
            fitted = gates._replace(angles=steps[-1][0])
            error = self.meters.measurement.of_gates([fitted])
            yield partial(template.fitted, angles, fitted), error, left

    @property
    def _is_screened(self) -> bool:
        """Whether a tolerance is met by a matrix product state. Other objectives would need too many of those."""
        return not self.task.spec.evolution.seeks_least_error and self.meters.reference is not None

    @cached_property
    def _measured_share(self) -> float:
        """Of an estimate, the least that a measurement is taken to find. One plain formula shows it for the task."""
        plan, most = (
            self.catalogue.plain(2, 1, self.catalogue.orderings[0]),
            self.task.spec.limits.steps,
        )
        while (
            estimate := self.meters.estimate.from_clusters(plan, FIRST_CLUSTERS)
        ) > 2 * SETTINGS.typical_error:
            if plan.steps >= most:
                break
            plan = replace(plan, steps=2 * plan.steps)
        measured = self._by_reference(plan)
        return (
            min(1.0, SETTINGS.screening_margin * measured / estimate)
            if measured and estimate
            else 1.0
        )

    def _measured(self, plan: Plan) -> float:
        return self.meters.measurement.of_gates(
            self.gates(plan, self.meters.measurement.sample.part)
        )
