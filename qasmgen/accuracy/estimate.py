"""Estimating a product formula's error on a register that is too large to simulate.

The estimate is calibrated on benchmarks, but it is no bound. It has these steps:

1. Every Pauli string gets an error weight, from its commutators with the others (`commutators.py`).
2. The formula is simulated on clusters of a few sites (`clusters.py`). A cluster's error divided by
   its total weight is a rate: the error that one unit of weight causes.
3. A string's error is its weight times the highest rate among the clusters that contain it. A
   string that is in no cluster takes the highest rate of all.
4. The strings' errors are added, and the sum is multiplied by a safety factor. From a product
   state, errors on different sites are added in quadrature. In any other case they add linearly.

In a *collective* model, each site is coupled to so many others that errors on different sites can
add coherently even from a product state. There the estimate is at least that of `semiclassical.py`,
which follows the whole register as classical spins. In any other model, those spins check how much
tuning on clusters has really gained.

A *plan* describes one product formula, and *tuning* fits its coefficients to lower its error. The
*cover* is the list of clusters. A Pauli string's *partners* are the strings that anticommute with
it, and so *rotate* it in the Heisenberg picture. It rotates *steadily* if its partners change far
more slowly than it does. `commutators.py` has the exact definitions.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from qasmgen.accuracy.clusters import (
    MIN_CLUSTER_SITES,
    ClusterCover,
    steady_strings_fit,
    widest_string,
)
from qasmgen.accuracy.commutators import Commutators
from qasmgen.accuracy.mean_fields import MeanFields
from qasmgen.accuracy.resonances import worst_quadrature_error, worst_resonant_error
from qasmgen.accuracy.samples import EvolutionSample, SubModel
from qasmgen.accuracy.semiclassical import MIN_CLASSICAL_SPINS, ClassicalSpins, is_collective
from qasmgen.accuracy.simulator import GateTable, simulate
from qasmgen.accuracy.sweep_template import PlanGates
from qasmgen.pauli import Masks, masks_of
from qasmgen.physics.distance import random_states, state_distance
from qasmgen.physics.integrals import total_integrals
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sweeps import sweep_runs
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING

FIRST_CLUSTERS = 3
"""How many clusters tuning and a quick estimate use. The first have the largest commutators."""

_SAFETY_FACTOR = 1.5  # docs/benchmarks.md has its calibration

# Tuning is credited with dividing the error by at most this. It can gain more on a cluster, but the
# whole model often keeps no more.
_MAX_TUNING_GAIN = 2.5

# The cover stops at this many clusters, plus one for each site and one for each distinct time
# dependence (`Hamiltonian.signals`). A full cover of a dense model would need sites³ clusters.
_EXTRA_CLUSTERS = 64

# The whole register's state may move more than the same product state does on a cluster. So a
# cluster counts with at least this fraction of its error on random states, and with more if its own
# state hardly moves.
_MIN_RANDOM_FRACTION = 0.3

# The true error is seldom below this fraction of the clusters' own errors.
_OPTIMISTIC_FRACTION = 0.3

# The weight of the random inputs in tuning, where the product state has 1. With a lower weight,
# the tuned coefficients overfit the cluster, and do not carry over to the whole model.
_RANDOM_INPUT_WEIGHT = 0.7

# An error cannot exceed 1, so beyond this value it no longer grows in proportion to the weight.
_SATURATED_ERROR = 0.7

# The error of a cluster's exact solution. It has nothing to do with the weight, and is subtracted.
_SOLVER_ERROR = 1e-11

# The largest relative change of speed in a detuned cluster. More would cost gates where the
# evolution is short.
_MAX_DETUNING = 0.15


class ClusterEstimate:
    """Estimates the error of any plan for one problem. Clusters are made when first needed.

    Attributes:
        commutators: The commutator structure of the whole model.
        cluster_size: The number of sites in a cluster.
    """

    def __init__(self, problem: EvolutionProblem) -> None:
        hamiltonian, state = problem.hamiltonian, problem.state
        self._problem = problem
        self._gates = PlanGates(problem.time)
        self.commutators = Commutators(hamiltonian, problem.time)
        wanted_size = max(MIN_CLUSTER_SITES, problem.simulated_sites)
        self.cluster_size = min(SITES_WITHOUT_PRECOMPUTING, wanted_size)

        max_clusters = hamiltonian.sites + len(hamiltonian.signals) + _EXTRA_CLUSTERS
        cover = ClusterCover(self.commutators, self.cluster_size)
        self._unused_parts: Iterator[SubModel] = islice(cover, max_clusters)
        if isinstance(state, ProductState):
            self._unused_parts = map(MeanFields(hamiltonian, state).impose_on, self._unused_parts)
        self._made_clusters: list[_Cluster] = []

        # If a string is too wide, it rotates at another rate in every cluster than in the whole
        # model, and the error on a cluster's own state says little.
        self._strings_fit = widest_string(self.commutators) <= self.cluster_size
        # Errors on different sites can line up unless the state is a product. They also do if the
        # global phase is measured, to which every site contributes.
        measures_phase = problem.controlled or problem.spec.is_hadamard_test
        self._errors_add_linearly = not isinstance(state, ProductState) or measures_phase

    @property
    def can_tune(self) -> bool:
        """Whether coefficients that are tuned on clusters carry over to the whole model.

        They do only if the strings rotate in a cluster as they do in the whole model.
        """
        return self._strings_fit and steady_strings_fit(self.commutators, self.cluster_size)

    @cached_property
    def is_collective(self) -> bool:
        """Whether the sites' errors may add coherently, so that classical spins estimate them."""
        return self._classical_spins is not None and is_collective(self.commutators)

    def samples(self) -> list[EvolutionSample]:
        """Return the input states and exact outputs of the first clusters, for tuning."""
        return [cluster.sample for cluster in self._clusters(FIRST_CLUSTERS)]

    def plan_error(self, plan: Plan, max_clusters: int | None = None) -> float:
        """Return the full estimate of a plan's error, from 0 to 1.

        It is the largest of up to five values. The first always counts, the next three guard
        against tuning that works only on the clusters, and the last is for collective models.

        1. The estimate from the clusters.
        2. That estimate for the plan without tuning, divided by the largest gain that is credited.
        3. The angles that tuning has added to terms that commute with all others.
        4. The error that is left if tuning gains only what classical spins confirm.
        5. The error of classical spins, times the safety factor.

        Args:
            max_clusters: The number of clusters to stop at. By default all are used.
        """
        error = self.error_from_clusters(plan, max_clusters)
        if plan.tuning:
            untuned_error = self.error_from_clusters(replace(plan, tuning=None), max_clusters)
            with_capped_gain = untuned_error / _MAX_TUNING_GAIN
            from_commuting_terms = self._error_of_commuting_terms(plan)
            with_confirmed_gain = self._error_with_confirmed_gain(plan, untuned_error)
            error = max(error, with_capped_gain, from_commuting_terms, with_confirmed_gain)
        if self._classical_spins and self.is_collective and error < 1:
            collective_error = _SAFETY_FACTOR * self._classical_spins.error(plan)
            error = max(error, collective_error)
        return min(1.0, error)

    def error_from_clusters(self, plan: Plan, max_clusters: int | None = None) -> float:
        """Return the estimate from the clusters alone, including the safety factor.

        Args:
            max_clusters: The number of clusters to stop at. By default all are used, and detuned
                copies of the first ones too.
        """
        clusters = self._clusters(max_clusters)
        if max_clusters is None:
            clusters = clusters + self._detuned_clusters
        if not clusters:
            return 0.0
        errors = np.array([self._cluster_error(cluster.sample, plan) for cluster in clusters])
        if errors.max() > _SATURATED_ERROR:
            return 1.0
        rates = self._error_rates(clusters, errors, plan.order)
        string_errors = np.maximum(
            rates * self.commutators.error_weights[plan.order],
            self._resonance_errors(clusters, plan),
        )
        by_weight = self._add_over_strings(self.commutators, string_errors)
        # A large weight may come from commutators that cancel, and then dilutes the rate of the
        # other strings. So the plain sum of the clusters' errors counts too.
        by_cluster = self._add_over_clusters(clusters, errors)
        return min(1.0, _SAFETY_FACTOR * max(by_weight, by_cluster))

    def optimistic_error(self, plan: Plan) -> float:
        """Return a value that the true error is seldom below, to rule a plan out cheaply."""
        clusters = self._clusters(FIRST_CLUSTERS)
        if not clusters:
            return 0.0
        errors = []
        for cluster in clusters:
            gates = self._gates(plan, cluster.sample.part)
            if self._errors_add_linearly:
                errors.append(cluster.sample.worst_error(gates))
            else:
                errors.append(_product_state_error(cluster.sample, gates, _MIN_RANDOM_FRACTION))
        return _OPTIMISTIC_FRACTION * self._add_over_clusters(clusters, np.array(errors))

    @cached_property
    def _classical_spins(self) -> ClassicalSpins | None:
        """The whole register as classical spins, or None where they would add nothing.

        Their purpose is to catch errors that add coherently although the estimate adds them in
        quadrature. They are therefore not needed if the estimate adds all errors linearly, as it
        does without a product state. Nor are they needed if a cluster covers most of the model.
        """
        problem = self._problem
        if self._errors_add_linearly or problem.spec.sites < MIN_CLASSICAL_SPINS:
            return None
        assert isinstance(problem.state, ProductState)
        return ClassicalSpins(problem.hamiltonian, problem.time, problem.state)

    def _error_with_confirmed_gain(self, plan: Plan, untuned_error: float) -> float:
        """Return a tuned plan's error, if tuning gains no more than it does on classical spins.

        Near a critical point, coefficients that halve a cluster's error may do nothing for the
        whole model. The result is 0 where this check does not apply.

        Args:
            untuned_error: The clusters' estimate for the same plan without tuning.
        """
        spins = self._classical_spins
        if not spins or self.is_collective:
            return 0.0
        # For classical spins, XX and YY on one pair do not commute. Beyond second order, that error
        # of the classical model hides the gain from tuning.
        if plan.order != 2 and not plan.commuting:
            return 0.0
        tuned = spins.error(plan)
        untuned = spins.error(replace(plan, tuning=None))
        if not tuned:
            return 0.0
        return min(untuned_error * tuned / max(untuned, tuned), _SAFETY_FACTOR * tuned)

    def _error_of_commuting_terms(self, plan: Plan) -> float:
        """Return how far tuning has moved the total angles of the strings without partners.

        Such a string causes no Trotter error, so the clusters need not contain it, and they would
        miss any change to it.
        """
        model = self.commutators
        hamiltonian, time = model.hamiltonian, model.time
        commuting = [model.paulis[string] for string in np.flatnonzero(model.partner_angles == 0)]
        if not commuting:
            return 0.0
        missing_angles = defaultdict[Masks, float](float)
        for term, angle in zip(hamiltonian.terms, total_integrals(hamiltonian, time), strict=True):
            missing_angles[masks_of(term.pauli)] += angle
        for run in sweep_runs(hamiltonian, time, plan):
            for exponential in run.exponentials:
                for string, angle in zip(exponential.strings, exponential.angles, strict=True):
                    missing_angles[string] -= run.times * angle
        return float(sum(abs(missing_angles[masks_of(pauli)]) for pauli in commuting))

    def _clusters(self, count: int | None) -> list["_Cluster"]:
        """Return the first `count` clusters of the cover, or all of them for None."""
        missing = None if count is None else max(0, count - len(self._made_clusters))
        self._made_clusters += map(self._make_cluster, islice(self._unused_parts, missing))
        return self._made_clusters[:count]

    def _make_cluster(self, part: SubModel) -> "_Cluster":
        return _Cluster(self.commutators, cluster_sample(self._problem, part))

    @cached_property
    def _detuned_clusters(self) -> list["_Cluster"]:
        """Two copies of each of the first clusters, with all coefficients rescaled.

        In one copy the strings rotate a little more slowly than in the whole model, and in the
        other a little faster. The copies act as a validation set. Coefficients are tuned on the
        first clusters and may work at no other speed, or their error may be small by chance.
        """
        parts = []
        for cluster in self._clusters(FIRST_CLUSTERS):
            part = cluster.sample.part
            own_angle = cluster.commutators.partner_angles.max(initial=0)
            if not own_angle or not part.is_cluster:
                continue
            whole_angle = self.commutators.partner_angles[cluster.strings].max()
            shift = min(np.pi / 4, _MAX_DETUNING * whole_angle)  # at most a quarter of a cycle
            parts.append(part.scaled((whole_angle - shift) / own_angle))
            parts.append(part.scaled((whole_angle + shift) / own_angle))
        return [self._make_cluster(part) for part in parts]

    def _cluster_error(self, sample: EvolutionSample, plan: Plan) -> float:
        """Return a plan's error on one cluster.

        This is the worst case over all states, unless the cluster's part of the product state can
        be trusted to behave as it does in the whole model.
        """
        gates = self._gates(plan, sample.part)
        if self._errors_add_linearly or not self._strings_fit or not sample.part.is_cluster:
            return sample.worst_error(gates)
        stillness = 1 - state_distance(sample.inputs[:, -1], sample.outputs[:, -1])
        return _product_state_error(sample, gates, max(_MIN_RANDOM_FRACTION, stillness))

    def _error_rates(
        self, clusters: Sequence["_Cluster"], errors: np.ndarray, order: int
    ) -> np.ndarray:
        """Return the error for one unit of weight, for each string of the whole model."""
        rates = np.full(len(self.commutators.paulis), -1.0)  # −1 until a cluster has the string
        for cluster, error in zip(clusters, errors, strict=True):
            weights = cluster.commutators.error_weights[order]
            total_weight = self._add_over_strings(cluster.commutators, weights)
            if not total_weight:
                continue
            rate = max(0.0, error - _SOLVER_ERROR) / total_weight
            contributing = cluster.strings[weights[cluster.is_in_whole_model] > 0]
            rates[contributing] = np.maximum(rates[contributing], rate)
        return np.where(rates < 0, rates.max(initial=0), rates)

    def _resonance_errors(self, clusters: Sequence["_Cluster"], plan: Plan) -> np.ndarray:
        """Return, for each string, the error from effects that the clusters would miss.

        The errors of all steps add up for a string that makes a whole number of cycles in each
        step. It rotates at another rate in a cluster, which therefore misses a sharp resonance. So
        each steadily rotating string counts with the worst resonance that its partners can reach.

        The errors also add up if the string's partners cancel each other. On a product state, the
        clusters show whether they do. Where the worst state counts, a string is assumed to suffer
        from this too, unless some cluster gives it as many partners as the whole model does.
        """
        model = self.commutators
        if not clusters[0].sample.part.is_cluster:
            return np.zeros(len(model.paulis))
        cycles = model.rotating_angles / (np.pi * plan.steps)
        fractions = worst_resonant_error(plan.order, cycles)
        if self._errors_add_linearly or not self._strings_fit:
            most_partners = np.zeros(len(cycles))
            for cluster in clusters:
                counts = cluster.commutators.partner_counts[cluster.is_in_whole_model]
                np.maximum.at(most_partners, cluster.strings, counts)
            lacks_partners = most_partners < model.partner_counts
            from_cancelling = worst_quadrature_error(plan.order, cycles / 2) * lacks_partners
            fractions = np.maximum(fractions, from_cancelling)
        return model.rotates_steadily * model.angles * fractions

    def _add_over_strings(self, model: Commutators, values: np.ndarray) -> float:
        """Add up the errors or the weights of a model's strings.

        Unless all add linearly, they add linearly on each site and in quadrature between sites. A
        string on k sites gives each of them 1/√k of its value, so that alone it counts in full.
        """
        if self._errors_add_linearly:
            return float(values.sum())
        return float(np.linalg.norm(model.sum_by_site(values / model.lengths**0.5)))

    def _add_over_clusters(self, clusters: Sequence["_Cluster"], errors: np.ndarray) -> float:
        """Add up the clusters' errors, scaled down to allow for the sites that they share."""
        sites = [site for cluster in clusters for site in cluster.sample.part.sites]
        distinct_fraction = len(set(sites)) / len(sites)
        if self._errors_add_linearly:
            return float(distinct_fraction * errors.sum())
        return float(distinct_fraction**0.5 * np.linalg.norm(errors))


class _Cluster:
    """A cluster's sample, and how its Pauli strings relate to those of the whole model.

    Attributes:
        sample: The cluster's input states and exact outputs.
        commutators: The commutator structure of the cluster by itself.
        is_in_whole_model: For each of the cluster's strings, whether it stands for a string of the
            whole model. One that was added as a mean field may not.
        strings: For each string that does, the index of that string in the whole model.
    """

    def __init__(self, whole: Commutators, sample: EvolutionSample) -> None:
        self.sample = sample
        self.commutators = Commutators(sample.part.hamiltonian, sample.time)
        origins = {local: pauli for pauli, local in (sample.part.string_map or {}).items()}
        paulis = [origins.get(local, local) for local in self.commutators.paulis]
        indices = np.array([whole.index.get(pauli, -1) for pauli in paulis], dtype=int)
        self.is_in_whole_model = indices >= 0
        self.strings = indices[self.is_in_whole_model]


def cluster_sample(problem: EvolutionProblem, part: SubModel) -> EvolutionSample:
    """Return the sample on which a cluster is simulated.

    Its inputs are random states, or all basis states on up to three sites. If the problem starts
    from a product state, the cluster's part of it follows as the last column. That column is left
    out if `part` is the whole model, so that the sample says nothing about the spec's final state.
    """
    size = 2 ** len(part.sites)
    inputs = np.eye(size) if size <= 8 else random_states(size, max(1, 128 // size))
    if isinstance(problem.state, ProductState) and part.is_cluster:
        product_state = problem.state.on(part.sites).vector
        inputs = np.column_stack([_RANDOM_INPUT_WEIGHT * inputs, product_state])
    return EvolutionSample(part, problem.time, inputs, problem.controlled)


def _product_state_error(
    sample: EvolutionSample, gates: list[GateTable], random_fraction: float
) -> float:
    """Return the error on a sample's last input, but at least a fraction of that on the others.

    In a sample from `cluster_sample`, the last input is the product state.
    """
    found, exact = simulate(gates, sample.inputs), sample.outputs
    on_product_state = state_distance(exact[:, -1], found[:, -1])
    on_random_states = state_distance(exact[:, :-1], found[:, :-1])
    return max(on_product_state, random_fraction * on_random_states)
