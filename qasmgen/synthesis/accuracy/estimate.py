"""Estimating the error of a register that is too large to simulate.

The sites are covered with small clusters. Each keeps the total coupling that its sites have in the whole model,
and is measured on its share of the state. Errors in different places add in quadrature; the worst state can line them
up, which costs a further √n. Where the verifier will follow few pairs, those are measured as well.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from qasmgen.physics.distance import random_states, state_distance
from qasmgen.physics.frames import Gate, conserving_circuit
from qasmgen.physics.sectors import ExactSectors, has_sectors
from qasmgen.physics.states import ProductState
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING
from qasmgen.synthesis.accuracy.samples import Part, Recipe, Sample, clusters
from qasmgen.synthesis.accuracy.simulator import Gates, matrices_of, simulate
from qasmgen.synthesis.circuit import Circuit
from qasmgen.synthesis.task import ErrorKind, Task

SAFETY = {"state": 1.25, "every state": 1.5}
"""See the calibration in docs/benchmarks.md."""

# The register's state need not stay as quiet as a cluster's share of it. So a cluster counts for at least this part
# of a random state's error; and for more if its own share does not move at all.
_FLOOR, _FLOOR_AT_REST = 0.3, 0.6
_RANDOM_WEIGHT = 0.7  # in tuning, beside the product state; with less, the corrections suit the cluster alone


class Estimate:
    kind: ErrorKind = "estimated"

    def __init__(self, task: Task) -> None:
        self._task = task
        self._samples = cluster_samples(task)
        sites = task.hamiltonian.sites
        self._lined_up = not isinstance(task.state, ProductState) or task.controlled or task.spec.is_hadamard_test
        covered = sum(len(sample.part.sites) for sample in self._samples)
        safety = SAFETY["every state"] * sites**0.5 if self._lined_up else SAFETY["state"]
        self._factor = safety * (sites / covered) ** 0.5

    def of_recipe(self, recipe: Recipe) -> float:
        errors = [self._cluster_error(sample, recipe(sample.part)) for sample in self._samples]
        return min(1.0, self._factor * float(np.linalg.norm(errors)))

    def of_circuit(self, circuit: Circuit) -> float:
        if self.sectors is None:
            return 0.0
        blocks = conserving_circuit(_gates(circuit), len(circuit.start))
        return blocks.between(circuit.start, circuit.end).distance(self.sectors)

    @cached_property
    def sectors(self) -> ExactSectors | None:
        task = self._task
        checked = task.is_verified_in_sectors and has_sectors(task.hamiltonian)
        return ExactSectors(task.hamiltonian, task.time) if checked else None

    def _cluster_error(self, sample: Sample, runs: list[Gates]) -> float:
        if self._lined_up or len(sample.part.sites) == self._task.hamiltonian.sites:
            return float(np.linalg.norm(sample.residual(runs)))
        found, exact = simulate(runs, sample.inputs), sample.outputs
        floor = _FLOOR_AT_REST if state_distance(sample.inputs[:, -1], exact[:, -1]) < 1e-6 else _FLOOR
        return max(state_distance(exact[:, -1], found[:, -1]), floor * state_distance(exact[:, :-1], found[:, :-1]))


def cluster_samples(task: Task, most: int | None = None) -> list[Sample]:
    """Each cluster gets random states, and its share of a product state unless that is the whole of it."""
    hamiltonian, state, samples = task.hamiltonian, task.state, []
    for sites in islice(clusters(hamiltonian, task.time, min(SITES_WITHOUT_PRECOMPUTING, task.simulated_sites)), most):
        size = 2 ** len(sites)
        inputs = np.eye(size) if size <= 8 else random_states(size, max(1, 128 // size))
        if isinstance(state, ProductState) and len(sites) < hamiltonian.sites:
            inputs = np.column_stack([_RANDOM_WEIGHT * inputs, state.on(sites).vector])
        part = (
            Part.cluster(hamiltonian, sites, task.time) if len(sites) < hamiltonian.sites else Part.whole(hamiltonian)
        )
        samples.append(Sample(part, task.time, inputs, task.controlled))
    return samples


def _gates(circuit: Circuit) -> Iterator[Gate]:
    for stage in circuit.stages:
        yield from [(matrix, qubits[::-1], None) for matrix, qubits in matrices_of(stage)] * stage.repeat
