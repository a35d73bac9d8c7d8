"""Lowering a plan's error at no cost in gates: by its tour, its spacing, a few corrections, or all its angles.

Effort is counted by a model and not by a clock, so that a rerun gives the same program.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import islice

import numpy as np

from qasmgen.physics.distance import arc_distance, random_states
from qasmgen.physics.sectors import ExactSectors
from qasmgen.synthesis.accuracy.estimate import FIRST_CLUSTERS
from qasmgen.synthesis.accuracy.fitting import quasi_newton
from qasmgen.synthesis.accuracy.meter import Meters
from qasmgen.synthesis.accuracy.samples import Part, Sample
from qasmgen.synthesis.accuracy.simulator import Gates, effort
from qasmgen.synthesis.methods.sweep.catalogue import Catalogue
from qasmgen.synthesis.methods.sweep.few_pairs import conserving_formula
from qasmgen.synthesis.methods.sweep.formula import Angles, Formula
from qasmgen.synthesis.methods.sweep.gates import Template
from qasmgen.synthesis.methods.sweep.plan import Plan
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.tours import Tour, varied
from qasmgen.synthesis.task import Task

_SETUP = 5e-4  # modelled seconds to work out one candidate's angles
_ROUTING = 1e-4  # likewise to count one two-qubit gate of a sweep
_HOP = 2e-7  # and to take one pair through it
_TOUR_EFFORT, _FIT_EFFORT = 0.6, 2.0  # modelled seconds
_CREDITED_GAIN = 2.5  # corrections can gain more on a cluster, but the whole model often keeps no more than this
_BLOCKING = 0.8  # the error of two pairs is seldom below this share of what they would have if they did not meet
_ONE_PAIR_WEIGHT = 3.0  # beside the clusters, since the worst two pairs are then what limits the steps
_PROBE = 1e-4
_DAMPINGS = (1e-3, 1e-2, 0.1, 1.0, 10.0)
_FIT_ITERATIONS, _FIT_ROUND = 600, 20
_MOST_FITTED = 20_000  # rows; a longer formula is left its loop
_AMPLITUDES_PER_ANGLE = 4  # with fewer, a fit for every state learns its samples and not the operator


class Tuner:
    def __init__(self, task: Task, meters: Meters) -> None:
        self.catalogue = Catalogue(task)
        self.spent = 0.0
        self._task, self._meters = task, meters
        self._formula = cache(lambda part: Formula(part.hamiltonian, task.time))
        self._template = lru_cache(256)(lambda part, tour: Template(self._formula(part), tour, part))

    def gates(self, plan: Plan, part: Part) -> list[Gates]:
        return self._template(part, plan.tour).gates(self._formula(part).angles(plan))

    def first_look(self, plan: Plan) -> float:
        """The judged error where that is quick. Else a figure that it is unlikely to be below."""
        meters = self._meters
        if meters.is_slow:
            return meters.estimate.optimistic(partial(self.gates, plan))
        if meters.measures:
            return meters.measurement.of_recipe(partial(self.gates, plan))
        error = self._estimate(plan, FIRST_CLUSTERS)
        if self._sectors is None:
            return error
        mismatch = self._sectors.one.conj().T @ conserving_formula(self.catalogue.formula, plan).one
        phases = np.sort(np.angle(np.linalg.eigvals(mismatch)))
        free_pairs = np.array([0.0, phases[0], phases[-1], phases[:2].sum(), phases[-2:].sum()])
        return max(error, _BLOCKING * arc_distance(free_pairs))

    def second_look(self, plan: Plan) -> float:
        """What `first_look` left out."""
        if self._meters.measures:
            return self._meters.measurement.of_recipe(partial(self.gates, plan)) if self._meters.is_slow else 0.0
        in_sectors = conserving_formula(self.catalogue.formula, plan).distance(self._sectors) if self._sectors else 0.0
        plain = self._estimate(replace(plan, corrections={})) if plan.corrections else 0.0
        return max(in_sectors, self._estimate(plan), plain / _CREDITED_GAIN)

    def residual(self, plan: Plan, samples: Sequence[Sample]) -> np.ndarray:
        parts = [np.zeros(0, dtype=complex)]
        for sample in samples:
            runs = self.gates(plan, sample.part)
            self.spent += effort(runs, sample.inputs.shape) + _SETUP
            parts.append(sample.residual(runs))
        if self._sectors:
            circuit = conserving_formula(self.catalogue.formula, plan)
            self.spent += _HOP * self.catalogue.cost(plan)
            parts.append(_ONE_PAIR_WEIGHT * (circuit.one - self._sectors.one).ravel())
        return np.concatenate(parts)

    def error(self, plan: Plan) -> float:
        return float(np.linalg.norm(self.residual(plan, self._meters.choosing)))

    def generic_error(self, plan: Plan) -> float:
        residuals = (each.residual(self.gates(plan, each.part)) for each in self._meters.generic)
        return max((float(np.linalg.norm(residual)) for residual in residuals), default=0.0)

    def arranged(self, plan: Plan, tours: Sequence[Tour | Network]) -> Plan:
        """The best of these tours and of the spacings; then from tour to similar tour, while that helps."""

        @cache
        def score(tour: Tour | Network) -> float:
            """In proportion to the cost of meeting a tolerance."""
            trial = replace(plan, tour=tour)
            self.spent += _ROUTING * self.catalogue.cost(trial) / (plan.steps * plan.sweeps_per_step)
            return (self.catalogue.cost(trial) + 1) * (self.error(trial) + 1e-12) ** (1 / plan.order)

        if len(self.catalogue.spacings) > 1:
            plan = min((replace(plan, spacing=spacing) for spacing in self.catalogue.spacings), key=self.error)
        if plan.commuting:
            return plan
        until, random = self.spent + _TOUR_EFFORT, np.random.default_rng(plan.steps)
        best = min(tours, key=score)
        for _ in range(20 * (len(self.catalogue.formula.factors) - 1)):
            if self.spent > until or isinstance(best, Network):
                break
            best = min(best, varied(best, random), key=score)
        return replace(plan, tour=best)

    def corrected(self, plan: Plan, *, fine: bool) -> Plan:
        """The plan after the damped Gauss–Newton steps that one Jacobian is good for."""
        sizes = self.catalogue.formula.correction_sizes(plan, whole=self._meters.fits, fine=fine)
        splits = np.cumsum(list(sizes.values()))[:-1]

        def with_corrections(values: np.ndarray) -> Plan:
            return replace(plan, corrections=dict(zip(sizes, np.split(values, splits), strict=True)))

        def residual(values: np.ndarray) -> np.ndarray:
            return self.residual(with_corrections(values), self._meters.training).view(float)

        values = np.concatenate([np.resize(plan.corrections.get(name, 0.0), size) for name, size in sizes.items()])
        current = residual(values)
        jacobian = np.column_stack([residual(values + probe) - current for probe in _PROBE * np.eye(len(values))])
        jacobian /= _PROBE
        level, gains = 0, 0
        while level < len(_DAMPINGS) and gains < 8 and current @ current > 1e-22:
            normal = jacobian.T @ jacobian
            damping = _DAMPINGS[level] * (current @ current) + 1e-14 * normal.trace()
            move = -np.linalg.solve(normal + damping * np.eye(len(values)), jacobian.T @ current)
            if not 0 < move @ move < 1e6:
                break
            trial = residual(values + move)
            jacobian += np.outer(trial - current - jacobian @ move, move / (move @ move))  # Broyden's update
            ratio = np.linalg.norm(trial) / np.linalg.norm(current)
            if ratio < 1:
                values, current, gains = values + move, trial, gains + 1
            level += 0 if ratio < 0.98 else 1 if ratio >= 1 else 2
        return with_corrections(values)

    def fits(self, plan: Plan) -> Iterator[tuple[Callable[[], Angles], float, int]]:
        """Fit every angle. After each round: the angles, their judged error, and the rounds that are left."""
        (sample,), formula = self._meters.training, self.catalogue.formula
        template, angles = Template(formula, plan.tour, sample.part, free=True), formula.angles(plan)
        if sum(len(run.rows) * run.repeat for run in template.gates(angles)) > _MOST_FITTED:
            return
        gates = template.unrolled(angles)
        if self._task.spec.wants_worst_case:
            size = len(sample.inputs)
            columns = -(-_AMPLITUDES_PER_ANGLE * len(gates.rows) // size)
            inputs = np.eye(size) if columns >= size else random_states(size, max(2, columns))
            sample = Sample(sample.part, sample.time, inputs, controlled=False)
        iterations = min(_FIT_ITERATIONS, _FIT_EFFORT / (4 * effort([gates], sample.inputs.shape)))
        rounds = max(1, round(iterations / _FIT_ROUND))
        descent = quasi_newton(gates, ~template.pinned(gates), sample.inputs, sample.outputs)
        for left in reversed(range(rounds)):
            if not (steps := list(islice(descent, _FIT_ROUND))):
                return
            fitted = gates._replace(angles=steps[-1][0])
            error = self._meters.measurement.of_recipe(partial(_only, fitted))
            yield partial(template.fitted, angles, fitted), error, left

    @property
    def _sectors(self) -> ExactSectors | None:
        """Where the error is estimated, the sectors that the verifier will check are measured as well."""
        return None if self._meters.measures or not self.catalogue.tours[0] else self._meters.estimate.sectors

    def _estimate(self, plan: Plan, clusters: int | None = None) -> float:
        return self._meters.estimate.of_formula(partial(self.gates, plan), plan.order, plan.steps, clusters)


def _only(gates: Gates, part: Part) -> list[Gates]:
    return [gates]
