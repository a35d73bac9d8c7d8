"""Estimating a product formula's error on a register that is too large to simulate.

Every string has a weight, from its commutators with all the others. Clusters, which are simulated, say how much error
a unit of weight causes. A string takes the highest such rate among the clusters that hold it; one that none holds
takes the highest of all.

From a product state, the errors of different sites are added in quadrature. In a collective model they can add
coherently instead, so there the estimate is at least that of `semiclassical.py`, which follows the whole register.
In any other model, those classical spins check the gain from tuning on clusters.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from qasmgen.accuracy.clusters import FEWEST_SITES, Cover, holds_steady_strings, widest_string
from qasmgen.accuracy.commutators import Commutators
from qasmgen.accuracy.mean_fields import MeanFields
from qasmgen.accuracy.resonances import aliased_share, misjudged_share
from qasmgen.accuracy.samples import Part, Sample
from qasmgen.accuracy.semiclassical import FEWEST_SPINS, ClassicalSpins, is_collective
from qasmgen.accuracy.simulator import Gates, simulate
from qasmgen.accuracy.template import PlanGates
from qasmgen.pauli import Masks, masks_of
from qasmgen.physics.distance import random_states, state_distance
from qasmgen.physics.integrals import total_integrals
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sweeps import sweep_runs
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING

SAFETY = 1.5
"""See the calibration in docs/benchmarks.md."""

FIRST_CLUSTERS = 3
"""They hold the largest commutators. Tuning and a quick estimate go no further."""

_CREDITED_GAIN = (
    2.5  # corrections can gain more on a cluster, but the whole model often keeps no more
)
_SPARE_CLUSTERS = (
    64  # beside one for each site and each time dependence; a dense model would need sites³ of them
)

# The register's state need not stay as quiet as a cluster's share of it. So a cluster counts for at least this part
# of a random state's error; and for more, the less its own share moves.
_FLOOR = 0.3
_OPTIMISM = 0.3  # the true error is seldom below this share of the clusters' own
_RANDOM_WEIGHT = (
    0.7  # in tuning, beside the product state; with less, the corrections suit the cluster alone
)
_SATURATED = 0.7  # an error cannot pass 1, so near there it no longer grows with the weight
_SOLVER_ERROR = 1e-11  # of a cluster's exact solution, which says nothing of its weight
_MOST_DETUNING = 0.15  # of a held-out cluster; more would cost gates where the evolution is short


class ClusterEstimate:
    def __init__(self, problem: EvolutionProblem) -> None:
        self._problem, hamiltonian = problem, problem.hamiltonian
        self.model = Commutators(hamiltonian, problem.time)
        self.size = min(SITES_WITHOUT_PRECOMPUTING, max(FEWEST_SITES, problem.simulated_sites))
        most = hamiltonian.sites + len(hamiltonian.signals) + _SPARE_CLUSTERS
        self._parts: Iterator[Part] = islice(Cover(self.model, self.size), most)
        if isinstance(problem.state, ProductState):
            self._parts = map(MeanFields(hamiltonian, problem.state).matched, self._parts)
        self._clusters: list[_Cluster] = []
        self.gates = PlanGates(problem.time)
        self.is_faithful = widest_string(self.model) <= self.size
        """If not, a string turns at another pace in any cluster, so that a cluster's state says little."""
        self._lined_up = (
            not isinstance(problem.state, ProductState)
            or problem.controlled
            or problem.spec.is_hadamard_test
        )

    @property
    def can_tune(self) -> bool:
        """Corrections carry over to the whole model only from clusters in which its strings turn as they do there."""
        return self.is_faithful and holds_steady_strings(self.model, self.size)

    def samples(self, most: int | None = FIRST_CLUSTERS) -> list[Sample]:
        return [cluster.sample for cluster in self._first(most)]

    def of_plan(self, plan: Plan, most: int | None = None) -> float:
        """Estimate the plan's error from the clusters, and from classical spins if the model is collective.

        Args:
            most: The number of clusters to stop at. By default all are used.
        """
        error = self.from_clusters(plan, most)
        if plan.tuning:
            plain = self.from_clusters(replace(plan, tuning=None), most)
            error = max(
                error,
                plain / _CREDITED_GAIN,
                self._unseen_error(plan),
                self._unconfirmed_error(plan, plain),
            )
        if self._spins and self.is_collective and error < 1:
            error = max(error, SAFETY * self._spins.error(plan))
        return min(1.0, error)

    @cached_property
    def is_collective(self) -> bool:
        """Whether classical spins give an estimate of their own, because the sites' errors may add coherently."""
        return self._spins is not None and is_collective(self.model)

    @cached_property
    def _spins(self) -> ClassicalSpins | None:
        """There are none for a small model, or where all errors are added linearly anyway."""
        problem = self._problem
        if (
            isinstance(problem.state, ProductState)
            and not self._lined_up
            and problem.spec.sites >= FEWEST_SPINS
        ):
            return ClassicalSpins(problem.hamiltonian, problem.time, problem.state)
        return None

    def from_clusters(self, plan: Plan, most: int | None = None) -> float:
        """From the first `most`, or from all."""
        clusters, order, steps = (
            self._first(most) + (self._held_out if most is None else []),
            plan.order,
            plan.steps,
        )
        errors = np.array(
            [
                self._cluster_error(each.sample, self.gates(plan, each.sample.part))
                for each in clusters
            ]
        )
        if not clusters or errors.max() > _SATURATED:
            return float(bool(clusters))
        shares = self._rates(clusters, errors, order) * self.model.weights[order]
        weighed = self._total(
            self.model, np.maximum(shares, self._resonances(clusters, order, steps))
        )
        return min(1.0, SAFETY * max(weighed, self._unweighed(clusters, errors)))

    def optimistic(self, plan: Plan) -> float:
        """A figure that the true error is seldom below. It screens the candidates for a slow measurement."""
        clusters = self._first(FIRST_CLUSTERS)
        judge = self._cluster_error if self._lined_up else partial(self._state_error, floor=_FLOOR)
        errors = [judge(each.sample, self.gates(plan, each.sample.part)) for each in clusters]
        return _OPTIMISM * self._unweighed(clusters, np.array(errors)) if clusters else 0.0

    def _unconfirmed_error(self, plan: Plan, plain: float) -> float:
        """Return the error of a tuned plan if tuning is credited only with the gain that classical spins confirm.

        Near a critical point, coefficients that halve a cluster's error may do nothing for the whole model.

        Args:
            plain: The clusters' estimate for the same plan without tuning.
        """
        # Classical XX and YY on one pair do not commute. Beyond second order, that error hides the gain from tuning.
        if not self._spins or self.is_collective or not (plan.order == 2 or plan.commuting):
            return 0.0
        tuned, untuned = (self._spins.error(each) for each in (plan, replace(plan, tuning=None)))
        return min(plain * tuned / max(untuned, tuned), SAFETY * tuned) if tuned else 0.0

    def _unseen_error(self, plan: Plan) -> float:
        """Return how far tuned coefficients have moved the total angles of the terms that commute with all others.

        Such a term causes no Trotter error, so no cluster need hold it, and the clusters would miss any change to it.
        """
        model, missing = self.model, defaultdict[Masks, float](float)
        if not (
            alone := [
                pauli for pauli, load in zip(model.paulis, model.loads, strict=True) if not load
            ]
        ):
            return 0.0
        for term, angle in zip(
            model.hamiltonian.terms, total_integrals(model.hamiltonian, model.time), strict=True
        ):
            missing[masks_of(term.pauli)] += angle
        for run in sweep_runs(model.hamiltonian, model.time, plan):
            for exponential in run.exponentials:
                for string, angle in zip(exponential.strings, exponential.angles, strict=True):
                    missing[string] -= run.times * angle
        return float(sum(abs(missing[masks_of(pauli)]) for pauli in alone))

    def _first(self, most: int | None) -> list["_Cluster"]:
        more = islice(self._parts, most and max(0, most - len(self._clusters)))
        self._clusters += [_Cluster(self.model, sample_of(self._problem, part)) for part in more]
        return self._clusters[:most]

    @cached_property
    def _held_out(self) -> list["_Cluster"]:
        """The first clusters again, each a little slower and a little faster than its strings turn in the whole model.

        Angles are tuned on those clusters, and may suit no other pace; and an error may vanish at one pace by chance.
        """
        parts = []
        for cluster in self._first(FIRST_CLUSTERS):
            if (
                own := cluster.model.loads.max(initial=0)
            ) and cluster.sample.part.images is not None:
                whole = self.model.loads[cluster.strings].max()
                shift = min(np.pi / 4, _MOST_DETUNING * whole)  # a quarter turn over the whole time
                parts += [
                    cluster.sample.part.scaled((whole + each) / own) for each in (-shift, shift)
                ]
        return [_Cluster(self.model, sample_of(self._problem, part)) for part in parts]

    def _cluster_error(self, sample: Sample, runs: list[Gates]) -> float:
        if self._lined_up or not self.is_faithful or sample.part.images is None:
            return sample.worst_error(runs)
        stillness = 1 - state_distance(sample.inputs[:, -1], sample.outputs[:, -1])
        return self._state_error(sample, runs, max(_FLOOR, stillness))

    def _state_error(self, sample: Sample, runs: list[Gates], floor: float) -> float:
        """That of the last input, or a share of that of the random ones before it."""
        found, exact = simulate(runs, sample.inputs), sample.outputs
        return max(
            state_distance(exact[:, -1], found[:, -1]),
            floor * state_distance(exact[:, :-1], found[:, :-1]),
        )

    def _rates(self, clusters: list["_Cluster"], errors: np.ndarray, order: int) -> np.ndarray:
        """Each string's error for a unit of its weight."""
        rates = np.full(len(self.model.paulis), -1.0)
        for cluster, error in zip(clusters, errors, strict=True):
            if weight := self._total(cluster.model, weights := cluster.model.weights[order]):
                seen = cluster.strings[weights[cluster.is_real] > 0]
                rates[seen] = np.maximum(rates[seen], max(0.0, error - _SOLVER_ERROR) / weight)
        return np.where(rates < 0, rates.max(initial=0), rates)

    def _resonances(self, clusters: list["_Cluster"], order: int, steps: int) -> np.ndarray:
        """The errors of all the steps add up for a string that makes whole turns in each, or whose partners cancel.

        A cluster turns it at another pace, and so misses a resonance that is sharp. A string that turns steadily
        counts with the worst one that its partners can reach; but whether they cancel on a product state, a cluster
        can show.
        """
        model = self.model
        if clusters[0].sample.part.images is None:
            return np.zeros(len(model.paulis))
        turns = model.paces / (np.pi * steps)
        shares = aliased_share(order, turns)
        if self._lined_up or not self.is_faithful:
            held = np.zeros(len(turns))
            for cluster in clusters:
                np.maximum.at(held, cluster.strings, cluster.model.partner_counts[cluster.is_real])
            shares = np.maximum(
                shares, misjudged_share(order, turns / 2) * (held < model.partner_counts)
            )
        return model.turns_steadily * model.angles * shares

    def _total(self, model: Commutators, shares: np.ndarray) -> float:
        """Errors at one site add up. Those at different sites add in quadrature, unless the state can line them up."""
        return float(
            shares.sum()
            if self._lined_up
            else np.linalg.norm(model.on_sites(shares / model.lengths**0.5))
        )

    def _unweighed(self, clusters: list["_Cluster"], errors: np.ndarray) -> float:
        """A weight may be due to commutators that cancel, and hide other errors. So clusters also count as alike."""
        sites = [site for cluster in clusters for site in cluster.sample.part.sites]
        share = len(set(sites)) / len(sites)
        return float(
            share * errors.sum() if self._lined_up else share**0.5 * np.linalg.norm(errors)
        )


class _Cluster:
    def __init__(self, whole: Commutators, sample: Sample) -> None:
        self.sample, self.model = sample, Commutators(sample.part.hamiltonian, sample.time)
        origins = {image: pauli for pauli, image in (sample.part.images or {}).items()}
        strings = np.array(
            [whole.index.get(origins.get(image, image), -1) for image in self.model.paulis],
            dtype=int,
        )
        self.is_real = strings >= 0
        """For each of its own strings, whether the whole model has it. A mean field it may not."""
        self.strings = strings[self.is_real]
        """The strings of the whole model that those stand for."""


def sample_of(problem: EvolutionProblem, part: Part) -> Sample:
    """Random states, and then the part's share of a product state unless that is the whole of it."""
    size = 2 ** len(part.sites)
    inputs = np.eye(size) if size <= 8 else random_states(size, max(1, 128 // size))
    if isinstance(problem.state, ProductState) and part.images is not None:
        inputs = np.column_stack([_RANDOM_WEIGHT * inputs, problem.state.on(part.sites).vector])
    return Sample(part, problem.time, inputs, problem.controlled)
