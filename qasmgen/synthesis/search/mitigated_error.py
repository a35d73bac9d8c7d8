"""Predicting the error of the expectation values that a user gets after error mitigation.

Mitigation removes much of the noise, but none of the algorithm's error. So the prediction has two
parts, which are added in quadrature. The algorithm's error is the largest deviation among the
values that the spec asks for. The noise that remains is a rough function of the *loss* L, which is
−ln of the fidelity that the noise leaves.

All errors are scaled to a quantity that ranges over ±1, so the error of a probability counts
double.
"""

import math
from functools import cached_property

import numpy as np

from qasmgen.accuracy.samples import EvolutionSample
from qasmgen.accuracy.simulator import simulate_circuit
from qasmgen.ir.roles import roles_of
from qasmgen.physics.conservation import post_selection_rule
from qasmgen.physics.observables import Observable, observables_of, return_probability
from qasmgen.synthesis.error_meter import ErrorMeter, StateEvaluator
from qasmgen.synthesis.search.families import Candidate
from qasmgen.synthesis.task import Task

# The error that remains of a loss L. These are rough fits, on simulated IQM Deneb devices with four
# to six sites.
_NOISE_WITH_ZNE = 0.02  # times L², after zero-noise extrapolation
_NOISE_WITHOUT_ZNE = 0.4  # times L
_POST_SELECTION_FACTOR = 0.4  # the share of either that post-selection leaves

# The state's infidelity counts with this weight too, so that no circuit is chosen because it gets a
# few values right by luck.
_INFIDELITY_WEIGHT = 0.4


class MitigatedErrorModel:
    """Predicts that error for each candidate of a task, under the mitigation in the task's spec."""

    def __init__(self, task: Task, meter: ErrorMeter) -> None:
        self._task = task
        self._meter = meter
        spec = task.spec
        if "extrapolation" in spec.output.mitigation:
            self._noise_power, self._noise_weight = 2, _NOISE_WITH_ZNE
        else:
            self._noise_power, self._noise_weight = 1, _NOISE_WITHOUT_ZNE
        if "symmetry" in spec.output.mitigation and _can_post_select(task):
            self._noise_weight *= _POST_SELECTION_FACTOR
        self._observables = observables_of(spec, task.hamiltonian, task.time)
        if spec.output.readout == "z":
            self._observables += [
                Observable("", [(((site, "Z"),), 1.0)]) for site in range(spec.sites)
            ]

    def total_error(self, candidate: Candidate) -> float:
        """Return the algorithm's error and the remaining noise, added in quadrature."""
        return math.hypot(self._algorithm_error(candidate), self.noise_error(candidate))

    def noise_error(self, candidate: Candidate) -> float:
        """Return the error that the noise still causes after mitigation."""
        return self._noise_weight * self._loss(candidate) ** self._noise_power

    def cost_at_noise_error(self, candidate: Candidate, error: float) -> float:
        """Return how many gates, each as noisy as the candidate's, would alone leave this error."""
        loss = self._loss(candidate)
        if loss <= 0:
            return math.inf
        return candidate.cost * (error / self._noise_weight) ** (1 / self._noise_power) / loss

    def _loss(self, candidate: Candidate) -> float:
        """Return −ln of the fidelity under noise, counted from that of a fully mixed state."""
        mixed_fidelity = 0.5**self._task.spec.width
        surviving_signal = (candidate.survival - mixed_fidelity) / (1 - mixed_fidelity)
        return -math.log(max(1e-300, surviving_signal))

    def _algorithm_error(self, candidate: Candidate) -> float:
        """Return the largest error of any value, or the trace distance if nothing is simulated."""
        synthesis = candidate.synthesis
        if not self._meter.can_measure or self._task.spec.is_hadamard_test:
            return candidate.error
        inputs = self._sample.inputs
        start = np.eye(len(inputs), 1) if synthesis.precompute == "state" else inputs
        values = self._expectation_values(simulate_circuit(synthesis.circuit, start))
        largest_error = np.abs(values - self._exact_values).max()
        return math.hypot(largest_error, _INFIDELITY_WEIGHT * candidate.error**2)

    @property
    def _sample(self) -> EvolutionSample:
        evaluator = self._meter.evaluator
        assert isinstance(evaluator, StateEvaluator)
        return evaluator.full_sample

    @cached_property
    def _exact_values(self) -> np.ndarray:
        return self._expectation_values(self._sample.outputs)

    def _expectation_values(self, states: np.ndarray) -> np.ndarray:
        """Return the return probability and the observables, each scaled to a range of width 2."""
        values = [2 * return_probability(self._sample.inputs, states)]
        values += [each.in_mixture(states) / (each.spread or 1.0) for each in self._observables]
        return np.array(values)


def _can_post_select(task: Task) -> bool:
    """Return whether every basis that the programs measure in shows a conserved quantity."""
    assert task.state
    roles = roles_of(task.spec, task.hamiltonian)
    bases = {role.basis for role in roles if role.calibration is None}
    return all(
        post_selection_rule(task.spec, task.hamiltonian, task.state, basis) for basis in bases
    )
