"""Finding the error of a candidate circuit, and choosing the states on which to tune it.

To *measure* an error means here to simulate the circuit and compare it with the exact evolution.
`ErrorMeter` decides what a task allows:

- A model that is small enough is measured with state vectors. An *evaluator* does that, for the
  spec's pure state, for the worst preparation of its mixed state, or for the worst of all states.
- A larger model may be measured with matrix product states.
- Otherwise the error is estimated from *clusters*, which are small parts of the model.

A *sample* is some input states of the model or of a cluster, together with their exact outputs.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from qasmgen.accuracy.clusters import ClusterCover, largest_component
from qasmgen.accuracy.estimate import FIRST_CLUSTERS, ClusterEstimate, cluster_sample
from qasmgen.accuracy.reference import MpsReference, mps_reference
from qasmgen.accuracy.samples import EvolutionSample, SubModel
from qasmgen.accuracy.simulator import GateTable, simulate, simulate_circuit
from qasmgen.ir.circuit import Circuit
from qasmgen.physics.distance import operator_distance, random_states, state_distance
from qasmgen.physics.states import state_columns
from qasmgen.product_formulas.exponentials import Run
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Precompute
from qasmgen.synthesis.task import Synthesis, Task

# Tuning takes hundreds of simulations. For a model with more sites, it runs them on clusters.
_MAX_TUNED_SITES = 12

# Tuning simulates this many amplitudes of a mixed state: as many as a pure state on 10 sites has.
_MIXTURE_TUNING_AMPLITUDES = 1024


class StateEvaluator:
    """Measures errors on the spec's pure state.

    Attributes:
        full_sample: The states on which the error is measured.
        tuning_sample: The states on which angles are tuned. For a pure state they are the same.
    """

    def __init__(self, task: Task) -> None:
        assert task.state
        inputs = state_columns(task.state)
        if task.spec.is_hadamard_test and not task.controlled:
            # Such a test compares the state's phase with that of |0…0⟩, so both must be right.
            inputs = np.hstack([np.eye(len(inputs), 1), inputs])
        self.full_sample = EvolutionSample(
            SubModel.whole(task.hamiltonian), task.time, inputs, task.controlled
        )
        self.tuning_sample = self.full_sample

    def error_of_gates(self, runs: list[GateTable]) -> float:
        """Return the error of a product formula's gates on the sites, before they are routed."""
        return float(np.linalg.norm(self.full_sample.residual(runs)))

    def error_of_circuit(self, circuit: Circuit) -> float:
        """Return the error of a routed circuit."""
        sample = self.full_sample
        inputs = sample.with_control(sample.inputs)
        outputs = sample.with_control(sample.outputs)
        return state_distance(outputs, simulate_circuit(circuit, inputs))


class MixtureEvaluator(StateEvaluator):
    """Measures errors on a mixed state, as the largest error among its preparations.

    If there are many preparations, tuning uses only a few random superpositions of them.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        inputs = self.full_sample.inputs
        dimension, preparations = inputs.shape
        tuning_states = max(2, _MIXTURE_TUNING_AMPLITUDES // dimension)
        if tuning_states < preparations:
            superpositions = inputs @ random_states(preparations, tuning_states)
            self.tuning_sample = replace(self.full_sample, inputs=superpositions)

    def error_of_gates(self, runs: list[GateTable]) -> float:
        """Return the error of a product formula's gates on the sites, before they are routed."""
        return self._largest_error(simulate(runs, self.full_sample.inputs))

    def error_of_circuit(self, circuit: Circuit) -> float:
        """Return the error of a routed circuit."""
        return self._largest_error(simulate_circuit(circuit, self.full_sample.inputs))

    def _largest_error(self, outputs: np.ndarray) -> float:
        return max(map(state_distance, self.full_sample.outputs.T, outputs.T))


class WorstCaseEvaluator:
    """Measures the largest error over all input states, by comparing whole operators."""

    def __init__(self, task: Task) -> None:
        self._task = task

    @cached_property
    def tuning_sample(self) -> EvolutionSample:
        """The states on which angles are tuned: a full basis up to 4 sites, else random states."""
        task = self._task
        dimension = 2**task.hamiltonian.sites
        if dimension <= 16:
            inputs = np.eye(dimension)
        else:
            inputs = random_states(dimension, max(2, 256 // dimension))
        return EvolutionSample(SubModel.whole(task.hamiltonian), task.time, inputs, task.controlled)

    @cached_property
    def operator(self) -> np.ndarray:
        """The exact evolution operator. Any control qubit is its highest bit."""
        sample = self.tuning_sample
        dimension = len(sample.inputs)
        operator = np.eye(2 * dimension if sample.controlled else dimension, dtype=complex)
        operator[-dimension:, -dimension:] = sample.operator
        return operator

    def error_of_gates(self, runs: list[GateTable]) -> float:
        """Return the error of a product formula's gates on the sites, before they are routed."""
        return self.tuning_sample.worst_error(runs)

    def error_of_circuit(self, circuit: Circuit) -> float:
        """Return the error of a routed circuit."""
        identity = np.eye(len(self.operator))
        return operator_distance(self.operator, simulate_circuit(circuit, identity))


class ErrorMeter:
    """The means of finding errors for one task, which all methods share.

    Nothing is simulated until a method asks for it.

    Attributes:
        can_measure: Whether errors can be measured with state vectors, by `evaluator`.
        tunes_on_whole_model: Whether tuning may simulate the whole model, and not only clusters.
        measuring_is_slow: Whether a measurement takes so long that candidates should first be
            screened by their estimated error.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        spec = task.spec
        if spec.wants_worst_case:
            may_simulate = task.may_fit or spec.sites <= SITES_WITHOUT_PRECOMPUTING
            self.can_measure = may_simulate and spec.width <= spec.limits.operator_sites
        else:
            self.can_measure = spec.sites <= task.simulated_sites
        is_small = spec.sites <= _MAX_TUNED_SITES
        self.tunes_on_whole_model = self.can_measure and task.may_fit and is_small
        self.measuring_is_slow = self.can_measure and not is_small

    @cached_property
    def evaluator(self) -> StateEvaluator | WorstCaseEvaluator:
        """The evaluator for the spec's kind of state. Use it only if `can_measure`."""
        if self._task.spec.wants_worst_case:
            return WorstCaseEvaluator(self._task)
        if self._task.spec.state.is_mixed:
            return MixtureEvaluator(self._task)
        return StateEvaluator(self._task)

    def with_measured_error(self, synthesis: Synthesis, *, tuned: bool = False) -> Synthesis:
        """Measure a circuit's error, and return the synthesis with it.

        The result says `precompute = "fit"` if the model is too large to simulate without
        precomputing, or if the circuit was tuned on the whole model.

        Args:
            tuned: Whether the circuit's angles or term ordering were tuned.
        """
        is_large = self._task.spec.sites > SITES_WITHOUT_PRECOMPUTING
        is_fitted = is_large or (tuned and self.tunes_on_whole_model)
        precompute: Precompute = "fit" if is_fitted else "none"
        return replace(
            synthesis,
            error=self.evaluator.error_of_circuit(synthesis.circuit),
            error_kind="measured",
            precompute=precompute,
            valid_for=self._task.validity,
        )

    @property
    def amplitudes_per_measurement(self) -> int:
        """The number of amplitudes that one measurement evolves, over all its input states."""
        spec = self._task.spec
        dimension = 2**spec.width
        if spec.wants_worst_case:
            return dimension * dimension
        return dimension * spec.state.preparation_count(spec.sites)

    @cached_property
    def mps_reference(self) -> MpsReference | None:
        """The final state as a matrix product state, for a model too large for a state vector.

        It is None if the model is smaller, precomputing is not allowed, or the state is out of
        reach.
        """
        task, spec = self._task, self._task.spec
        is_needed = task.may_fit and spec.sites > spec.limits.largest_state_vector
        return mps_reference(task, spec.evolution.effective_tolerance) if is_needed else None

    def mps_error(self, runs: Iterable[Run]) -> float | None:
        """Measure a product formula against `mps_reference`, or return None if that is impossible.

        The result includes the uncertainty of the measurement.
        """
        found = self.mps_reference.measure(list(runs)) if self.mps_reference else None
        return min(1.0, found.error + found.uncertainty) if found else None

    @cached_property
    def cluster_estimate(self) -> ClusterEstimate:
        """The estimate of a product formula's error from clusters, which works at any size."""
        return ClusterEstimate(self._task)

    @cached_property
    def cluster_samples(self) -> list[EvolutionSample]:
        """The samples of the first few clusters. They know nothing of the model's final state."""
        return self.cluster_estimate.samples()

    @cached_property
    def comparison_samples(self) -> list[EvolutionSample]:
        """The samples on which term orderings and other choices of a plan are compared."""
        if self.can_measure and not self.measuring_is_slow:
            return [self.evaluator.tuning_sample]
        return self.cluster_samples

    @cached_property
    def training_samples(self) -> list[EvolutionSample]:
        """The samples on which angles are tuned. The list is empty if tuning is not possible.

        Unless `tunes_on_whole_model`, each sample has fewer sites than the model's largest
        connected part, so that no angle is fitted to the answer itself.
        """
        if self.tunes_on_whole_model:
            return self.comparison_samples
        if not (self.can_measure or self.cluster_estimate.can_tune):
            return []
        max_sites = largest_component(self._task.hamiltonian) - 1
        if max_sites >= self.cluster_estimate.cluster_size:
            return self.cluster_samples
        if max_sites <= 1:
            return []
        clusters = islice(
            ClusterCover(self.cluster_estimate.commutators, max_sites), FIRST_CLUSTERS
        )
        return [cluster_sample(self._task, cluster) for cluster in clusters]
