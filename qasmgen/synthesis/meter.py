"""Judging a candidate's error, and the samples on which it may be tuned."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from qasmgen.accuracy.clusters import Cover, largest_component
from qasmgen.accuracy.estimate import FIRST_CLUSTERS, ClusterEstimate, sample_of
from qasmgen.accuracy.reference import Reference, reference_of
from qasmgen.accuracy.samples import Part, Sample
from qasmgen.accuracy.simulator import Gates, simulate, simulate_circuit
from qasmgen.ir.circuit import Circuit
from qasmgen.physics.distance import operator_distance, random_states, state_distance
from qasmgen.physics.states import columns_of
from qasmgen.product_formulas.exponentials import Run
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Precompute
from qasmgen.synthesis.task import Synthesis, Task

_TUNED_SITES = 12  # beyond, the hundreds of simulations that tuning takes are run on clusters
_MIXED_AMPLITUDES = 1024  # that tuning runs for a mixture: as many as for a pure state on 10 sites


class StateMeter:
    def __init__(self, task: Task) -> None:
        assert task.state
        inputs = columns_of(task.state)
        if task.spec.is_hadamard_test and not task.controlled:
            inputs = np.hstack([np.eye(len(inputs), 1), inputs])
        self.sample = self.judged = Sample(
            Part.whole(task.hamiltonian), task.time, inputs, task.controlled
        )

    def of_gates(self, runs: list[Gates]) -> float:
        """The error of a product formula's gates, before they are put on the star."""
        return float(np.linalg.norm(self.sample.residual(runs)))

    def of_circuit(self, circuit: Circuit) -> float:
        inputs, outputs = map(self.sample.with_control, (self.sample.inputs, self.sample.outputs))
        return state_distance(outputs, simulate_circuit(circuit, inputs))


class MixtureMeter(StateMeter):
    """The error is that of the worst preparation. Where there are many, tuning sees a few superpositions of them."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        size, count = self.judged.inputs.shape
        if (few := max(2, _MIXED_AMPLITUDES // size)) < count:
            self.sample = replace(
                self.judged, inputs=self.judged.inputs @ random_states(count, few)
            )

    def of_gates(self, runs: list[Gates]) -> float:
        return self._worst(simulate(runs, self.judged.inputs))

    def of_circuit(self, circuit: Circuit) -> float:
        return self._worst(simulate_circuit(circuit, self.judged.inputs))

    def _worst(self, found: np.ndarray) -> float:
        return max(map(state_distance, self.judged.outputs.T, found.T))


class WorstCaseMeter:
    def __init__(self, task: Task) -> None:
        self._task = task

    @cached_property
    def sample(self) -> Sample:
        task, size = self._task, 2**self._task.hamiltonian.sites
        inputs = np.eye(size) if size <= 16 else random_states(size, max(2, 256 // size))
        return Sample(Part.whole(task.hamiltonian), task.time, inputs, task.controlled)

    @cached_property
    def operator(self) -> np.ndarray:
        """The exact evolution, with its control."""
        size = len(self.sample.inputs)
        operator = np.eye(2 * size if self.sample.controlled else size, dtype=complex)
        operator[-size:, -size:] = self.sample.operator
        return operator

    def of_gates(self, runs: list[Gates]) -> float:
        return self.sample.worst_error(runs)

    def of_circuit(self, circuit: Circuit) -> float:
        return operator_distance(
            self.operator, simulate_circuit(circuit, np.eye(len(self.operator)))
        )


class Meters:
    """What the methods share for one task. Nothing is simulated until one of them asks."""

    def __init__(self, task: Task) -> None:
        self._task = task
        spec = task.spec
        self.measures = spec.sites <= task.simulated_sites and not spec.wants_worst_case
        if spec.wants_worst_case:
            is_allowed = task.may_fit or spec.sites <= SITES_WITHOUT_PRECOMPUTING
            self.measures = is_allowed and spec.width <= spec.limits.operator_sites
        self.fits = self.measures and task.may_fit and spec.sites <= _TUNED_SITES
        """Whether tuning sees the very states that the error is measured on."""
        self.is_slow = self.measures and spec.sites > _TUNED_SITES
        """Whether a measurement takes so long that the estimate should screen the candidates."""

    @cached_property
    def estimate(self) -> ClusterEstimate:
        return ClusterEstimate(self._task)

    @cached_property
    def reference(self) -> Reference | None:
        """Past the state vector, the final state as a matrix product state, if that may be and can be worked out."""
        task, spec = self._task, self._task.spec
        is_needed = task.may_fit and spec.sites > spec.limits.largest_state_vector
        return reference_of(task, spec.evolution.bound) if is_needed else None

    def by_reference(self, runs: Iterable[Run]) -> float | None:
        """A formula's measured error, with its uncertainty added. None if it is out of reach."""
        found = self.reference and self.reference.measure(list(runs))
        return min(1.0, found.error + found.uncertainty) if found else None

    @cached_property
    def choosing(self) -> list[Sample]:
        """The samples by which a tour is chosen."""
        return [self.measurement.sample] if self.measures and not self.is_slow else self.generic

    @cached_property
    def training(self) -> list[Sample]:
        """Those on which angles are tuned. Without `fits`, each is smaller than the model's largest connected part."""
        if self.fits:
            return self.choosing
        if not (self.measures or self.estimate.can_tune):
            return []
        size = largest_component(self._task.hamiltonian) - 1
        if size >= self.estimate.size:
            return self.generic
        parts = islice(Cover(self.estimate.model, size), FIRST_CLUSTERS) if size > 1 else ()
        return [sample_of(self._task, part) for part in parts]

    @cached_property
    def generic(self) -> list[Sample]:
        """Samples that know nothing of the whole final state."""
        return self.estimate.samples()

    def measured(self, synthesis: Synthesis, *, tuned: bool = False) -> Synthesis:
        """With its measured error, and with what was precomputed to measure it, and perhaps to tune it."""
        is_fitted = self._task.spec.sites > SITES_WITHOUT_PRECOMPUTING or (tuned and self.fits)
        error, validity = self.measurement.of_circuit(synthesis.circuit), self._task.validity
        precompute: Precompute = "fit" if is_fitted else "none"
        return replace(
            synthesis, error=error, error_kind="measured", precompute=precompute, valid_for=validity
        )

    @cached_property
    def measurement(self) -> StateMeter | WorstCaseMeter:
        if self._task.spec.wants_worst_case:
            return WorstCaseMeter(self._task)
        return (MixtureMeter if self._task.spec.state.is_mixed else StateMeter)(self._task)

    @property
    def amplitudes(self) -> int:
        """Those that one measurement evolves."""
        spec = self._task.spec
        return 2**spec.width * (
            2**spec.width if spec.wants_worst_case else spec.state.preparation_count(spec.sites)
        )
