"""The error to expect of what a user reads after the corrections: the circuit's own, and what is left of the noise.

Errors are those of a quantity that ranges over ±1, so a probability counts double.
"""

import math
from functools import cached_property

import numpy as np

from qasmgen.accuracy.samples import Sample
from qasmgen.accuracy.simulator import simulate_circuit
from qasmgen.ir.roles import roles_of
from qasmgen.physics.conservation import selection_for
from qasmgen.physics.observables import Observable, observables_of, return_probability
from qasmgen.synthesis.meter import Meters, StateMeter
from qasmgen.synthesis.search.ladder import Candidate
from qasmgen.synthesis.task import Task

# What is left of a loss L, which is −ln of the fidelity. Both are rough fits, on Denebs of four to six sites.
_AFTER_EXTRAPOLATION = 0.02  # times L²
_UNCORRECTED = 0.4  # times L
_AFTER_SELECTION = 0.4  # the share of either that post-selection leaves

_INFIDELITY = (
    0.4  # counts this much, so that no circuit is chosen for agreeing on a few figures by luck
)


class Readings:
    def __init__(self, task: Task, meters: Meters) -> None:
        self._task, self._meters, mitigation = task, meters, task.spec.output.mitigation
        assert task.state
        bases = {
            role.basis for role in roles_of(task.spec, task.hamiltonian) if role.calibration is None
        }
        selections = (
            selection_for(task.spec, task.hamiltonian, task.state, basis) for basis in bases
        )
        self._power, self._weight = (
            (2, _AFTER_EXTRAPOLATION) if "extrapolation" in mitigation else (1, _UNCORRECTED)
        )
        self._weight *= _AFTER_SELECTION if "symmetry" in mitigation and all(selections) else 1
        self._observables = observables_of(task.spec, task.hamiltonian, task.time)
        if task.spec.output.readout == "z":
            self._observables += [
                Observable("", [(((site, "Z"),), 1.0)]) for site in range(task.spec.sites)
            ]

    def error(self, candidate: Candidate) -> float:
        return math.hypot(self._algorithm_error(candidate), self.noise_error(candidate))

    def noise_error(self, candidate: Candidate) -> float:
        return self._weight * self._loss(candidate) ** self._power

    def most_gates(self, candidate: Candidate, error: float) -> float:
        """Those whose noise alone would leave this error, if they were like the candidate's."""
        loss = self._loss(candidate)
        return (
            candidate.cost * (error / self._weight) ** (1 / self._power) / loss
            if loss > 0
            else math.inf
        )

    def _loss(self, candidate: Candidate) -> float:
        luck = 0.5**self._task.spec.width  # what a scrambled state keeps
        return -math.log(max(1e-300, (candidate.survival - luck) / (1 - luck)))

    def _algorithm_error(self, candidate: Candidate) -> float:
        """The largest among the figures, where the state can be simulated."""
        spec, synthesis = self._task.spec, candidate.synthesis
        if not self._meters.measures or spec.is_hadamard_test:
            return candidate.error
        inputs = self._judged.inputs
        start = np.eye(len(inputs), 1) if synthesis.precompute == "state" else inputs
        errors = np.abs(self._figures(simulate_circuit(synthesis.circuit, start)) - self._exact)
        return math.hypot(errors.max(), _INFIDELITY * candidate.error**2)

    @property
    def _judged(self) -> Sample:
        meter = self._meters.measurement
        assert isinstance(meter, StateMeter)
        return meter.judged

    @cached_property
    def _exact(self) -> np.ndarray:
        return self._figures(self._judged.outputs)

    def _figures(self, states: np.ndarray) -> np.ndarray:
        returned = return_probability(self._judged.inputs, states)
        return np.array(
            [
                2 * returned,
                *(each.in_mixture(states) / (each.spread or 1.0) for each in self._observables),
            ]
        )
