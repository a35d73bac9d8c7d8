"""Finding a plan's error, and lowering it without adding gates.

`Tuner` has three ways to lower the error, and `refinement.py` decides when to use each:

- It chooses the spacing of the steps, and searches for a term ordering whose errors cancel.
- It tunes a few dozen coefficients of the product formula by least squares. They are listed in
  `TunedCoefficients`, and the verifier can rebuild the circuit from them.
- It fits every angle on its own. The result is then no product formula.

All of this works on the product formula's gates on the sites, before they are routed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import islice, zip_longest

import numpy as np

from qasmgen.accuracy.checkpoints import Checkpoints
from qasmgen.accuracy.estimate import FIRST_CLUSTERS
from qasmgen.accuracy.samples import EvolutionSample
from qasmgen.accuracy.simulator import simulation_seconds
from qasmgen.accuracy.sweep_template import PlanGates, SweepTemplate
from qasmgen.ir.header import ErrorKind
from qasmgen.physics.distance import random_states
from qasmgen.product_formulas.angles import FormulaAngles
from qasmgen.product_formulas.factors import NetworkOrdering, TermOrdering
from qasmgen.product_formulas.plan import Plan, TunedCoefficients
from qasmgen.product_formulas.sweeps import sweep_runs
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.fitting import fit_rotations_lbfgs
from qasmgen.synthesis.least_squares import SecantProblem, levenberg_marquardt
from qasmgen.synthesis.methods.sweep.catalogue import PlanCatalogue
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.routing.orderings import perturb_ordering
from qasmgen.synthesis.task import Task

_SECONDS_PER_PLAN = 5e-4  # the modelled time to work out one plan's angles
_SECONDS_PER_ROUTED_GATE = 1e-4  # the modelled time to route one two-qubit gate of a sweep


class Tuner:
    """Evaluates and improves the plans of one task.

    Attributes:
        seconds_spent: The modelled time spent so far on comparing and tuning plans. Time limits use
            it in place of a clock, so that a rerun gives the same program.
    """

    def __init__(self, task: Task, meter: ErrorMeter) -> None:
        self.task = task
        self.meter = meter
        self.catalogue = PlanCatalogue(task)
        self.seconds_spent = 0.0
        self._gates_of = PlanGates(task.time)
        self._estimated_error = cache(lambda plan: meter.cluster_estimate.plan_error(plan))
        self._mps_error = cache(
            lambda plan: meter.mps_error(sweep_runs(task.hamiltonian, task.time, plan))
        )

    def quick_error(self, plan: Plan) -> float:
        """Return the measured error if that is quick, and else a value that it is seldom below."""
        meter = self.meter
        if meter.measuring_is_slow:
            return meter.cluster_estimate.optimistic_error(plan)
        if meter.can_measure:
            return self._measured_error(plan)
        estimate = meter.cluster_estimate.error_from_clusters(plan, FIRST_CLUSTERS)
        return estimate * self._min_measured_ratio if self._searches_with_mps else estimate

    def slow_error(self, plan: Plan) -> float:
        """Return a more reliable error than `quick_error`, or 0 if that one was measured."""
        if self.meter.measuring_is_slow:
            return self._measured_error(plan)
        if self.meter.can_measure:
            return 0.0
        if self._searches_with_mps:
            return self.large_model_error(plan)[0]
        return self._estimated_error(plan)

    def large_model_error(self, plan: Plan) -> tuple[float, ErrorKind]:
        """Return the error for a model that is too large for a state vector, and how it was found.

        It is measured with matrix product states where possible. The estimate stands otherwise, and
        also if it is smaller than a measurement which is mostly uncertainty.
        """
        measured, reference = self._mps_error(plan), self.meter.mps_reference
        if measured is None or not reference:
            return self._estimated_error(plan), "estimated"
        is_unresolved = measured < SETTINGS.min_resolved_uncertainties * reference.uncertainty
        if is_unresolved and self._estimated_error(plan) < measured:
            return self._estimated_error(plan), "estimated"
        return measured, "measured"

    def comparison_error(self, plan: Plan) -> float:
        """Return the error on the samples by which plans are compared with each other."""
        return float(np.linalg.norm(self._residual(plan, self.meter.comparison_samples)))

    def cluster_error(self, plan: Plan) -> float:
        """Return the largest error on the clusters' samples, which include random states."""
        errors = [
            float(np.linalg.norm(sample.residual(self._gates_of(plan, sample.part))))
            for sample in self.meter.cluster_samples
        ]
        return max(errors, default=0.0)

    def choose_ordering_and_spacing(
        self, plan: Plan, orderings: Sequence[TermOrdering | NetworkOrdering]
    ) -> Plan:
        """Return the plan with the best spacing, and with the best ordering that can be found.

        The search starts from the best of `orderings`. If that is a term ordering, it then tries
        random changes for as long as time allows, and keeps each one that helps.
        """
        spacings = self.catalogue.spacings
        if len(spacings) > 1:
            plans = (replace(plan, spacing=spacing) for spacing in spacings)
            plan = min(plans, key=self.comparison_error)
        if plan.commuting:
            return plan

        @cache
        def score(ordering: TermOrdering | NetworkOrdering) -> float:
            """Return a number in proportion to the gates that it would take to meet a tolerance."""
            trial = replace(plan, ordering=ordering)
            cost = self.catalogue.cost(trial)
            sweeps = plan.steps * plan.sweeps_per_step
            self.seconds_spent += _SECONDS_PER_ROUTED_GATE * cost / sweeps
            return (cost + 1) * (self.comparison_error(trial) + 1e-12) ** (1 / plan.order)

        deadline = self.seconds_spent + SETTINGS.ordering_seconds
        random = np.random.default_rng(plan.steps)
        factor_count = len(self.catalogue.integrator.factors)
        best = min(orderings, key=score)
        for _ in range(SETTINGS.perturbations_per_factor * (factor_count - 1)):
            if self.seconds_spent > deadline or isinstance(best, NetworkOrdering):
                break
            best = min(best, perturb_ordering(best, random), key=score)
        return replace(plan, ordering=best)

    def tune_coefficients(self, plan: Plan, *, for_these_steps: bool) -> Plan:
        """Return the plan after one round of tuning: a few least-squares steps on one Jacobian.

        Args:
            for_these_steps: Whether the result is needed only for this number of steps. If so, each
                factor may get weights of its own, which would not carry over to another number.
        """
        factor_count = len(self.catalogue.integrator.factors)
        has_factor_weights = (
            for_these_steps
            and self.meter.tunes_on_whole_model
            and factor_count <= SETTINGS.max_weighted_factors
        )
        zeros = plan.zero_tuning(factor_count if has_factor_weights else 0)
        sizes = [coefficients.size for coefficients in zeros]
        start = [
            np.resize(old, size) for old, size in zip(plan.tuning or zeros, sizes, strict=True)
        ]
        boundaries = np.cumsum(sizes)[:-1]
        samples = self.meter.training_samples
        checkpoints = [Checkpoints() for _ in samples]

        def plan_at(point: np.ndarray) -> Plan:
            return replace(plan, tuning=TunedCoefficients(*np.split(point, boundaries)))

        def residual_at(point: np.ndarray) -> np.ndarray:
            return self._residual(plan_at(point), samples, checkpoints).view(float)

        iterates = levenberg_marquardt(
            SecantProblem(residual_at), np.concatenate(start), SETTINGS.initial_damping
        )
        last_point, _ = list(islice(iterates, 1 + SETTINGS.steps_per_jacobian))[-1]
        return plan_at(last_point)

    def fit_all_angles(
        self, plan: Plan
    ) -> Iterator[tuple[Callable[[], FormulaAngles], float, int]]:
        """Fit every angle of a plan by L-BFGS, in rounds. A very long plan is not fitted.

        Yields:
            After each round, a function that returns the fitted angles, their measured error, and
            the number of rounds that are left.
        """
        (sample,) = self.meter.training_samples
        integrator = self.catalogue.integrator
        template = SweepTemplate(integrator, plan.ordering, sample.part, free=True)
        angles = integrator.angles(plan)
        rotations = sum(len(run.rows) * run.repeat for run in template.gates(angles))
        if rotations > SETTINGS.max_fitted_rotations:
            return
        gates = template.unrolled(angles)
        if self.task.spec.wants_worst_case:
            sample = _sample_for_every_state(sample, len(gates.rows))

        # One iteration of L-BFGS costs as much as four simulations.
        round_seconds = (
            4 * SETTINGS.fit_iterations * simulation_seconds([gates], sample.inputs.shape)
        )
        rounds = int(np.clip(round(SETTINGS.fit_seconds / round_seconds), 1, SETTINGS.fit_rounds))
        is_free = ~template.pinned_gates(gates, plan.sweeps_per_step)
        descent = fit_rotations_lbfgs(gates, is_free, sample.inputs, sample.outputs)
        for rounds_left in reversed(range(rounds)):
            iterates = list(islice(descent, SETTINGS.fit_iterations))
            if not iterates:
                return
            last_angles, _ = iterates[-1]
            fitted = gates._replace(angles=last_angles)
            error = self.meter.evaluator.error_of_gates([fitted])
            yield partial(template.fitted_angles, angles, fitted), error, rounds_left

    def _residual(
        self,
        plan: Plan,
        samples: Sequence[EvolutionSample],
        checkpoints: Sequence[Checkpoints] = (),
    ) -> np.ndarray:
        """Simulate a plan on some samples, count the time, and return the joined residuals."""
        residuals = [np.zeros(0, dtype=complex)]
        for sample, own_checkpoints in zip_longest(samples, checkpoints):
            runs = self._gates_of(plan, sample.part)
            self.seconds_spent += simulation_seconds(runs, sample.inputs.shape) + _SECONDS_PER_PLAN
            residuals.append(sample.residual(runs, own_checkpoints))
        return np.concatenate(residuals)

    def _measured_error(self, plan: Plan) -> float:
        evaluator = self.meter.evaluator
        return evaluator.error_of_gates(self._gates_of(plan, evaluator.tuning_sample.part))

    @property
    def _searches_with_mps(self) -> bool:
        """Whether the search measures its candidates with matrix product states.

        Only the search for a tolerance does. The other objectives would need too many measurements.
        """
        if self.task.spec.evolution.seeks_least_error:
            return False
        return self.meter.mps_reference is not None

    @cached_property
    def _min_measured_ratio(self) -> float:
        """The least that a measured error is expected to be, as a share of the quick estimate.

        It is calibrated on one untuned second-order plan with about the typical error.
        """
        estimate_of = self.meter.cluster_estimate.error_from_clusters
        plan = self.catalogue.untuned_plan(2, 1, self.catalogue.orderings[0])
        estimate = estimate_of(plan, FIRST_CLUSTERS)
        while estimate > 2 * SETTINGS.typical_error and plan.steps < self.task.spec.limits.steps:
            plan = replace(plan, steps=2 * plan.steps)
            estimate = estimate_of(plan, FIRST_CLUSTERS)
        measured = self._mps_error(plan)
        if not measured or not estimate:
            return 1.0
        return min(1.0, SETTINGS.screening_margin * measured / estimate)


def _sample_for_every_state(sample: EvolutionSample, angle_count: int) -> EvolutionSample:
    """Return a sample with enough input states that a fit to them holds for every state."""
    dimension = len(sample.inputs)
    states = math.ceil(SETTINGS.amplitudes_per_angle * angle_count / dimension)
    inputs = np.eye(dimension) if states >= dimension else random_states(dimension, max(2, states))
    return EvolutionSample(sample.part, sample.time, inputs, controlled=False)
