"""Estimating the error of a register that is too large to simulate.

The sites are covered with small clusters. Each keeps the total coupling that its sites have in the whole model,
and is measured like a small model. Errors in different places add in quadrature; the worst state can line them
up, which costs a further √n. Where pairs are conserved, the few-pair sectors are measured as well.
"""

from collections.abc import Iterator

import numpy as np

from qasmgen.physics.distance import random_states
from qasmgen.physics.frames import Gate, conserving_circuit
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes, total_integrals
from qasmgen.physics.sectors import ExactSectors, has_sectors
from qasmgen.physics.states import ProductState
from qasmgen.synthesis.accuracy.meter import Recipe, Sample
from qasmgen.synthesis.accuracy.simulator import runs_of
from qasmgen.synthesis.circuit import Circuit
from qasmgen.synthesis.task import ErrorKind, Task

CLUSTER = 8
SAFETY = 2.0
"""See the calibration in docs/benchmarks.md."""


class Estimate:
    kind: ErrorKind = "estimated"
    is_worst_case = False

    def __init__(self, task: Task) -> None:
        self._task = task
        self._sectors: ExactSectors | None = None
        hamiltonian, state = task.hamiltonian, task.state
        size = min(CLUSTER, task.spec.limits.exact_sites)
        self._samples = []
        for sites in _clusters(hamiltonian, task.time, size):
            inputs = random_states(2 ** len(sites), 1)
            if isinstance(state, ProductState):
                inputs = np.column_stack([inputs, ProductState(state.angles[sites]).vector])
            part = _reinforced(hamiltonian, sites, task.time)
            self._samples.append((sites, Sample(part, task.time, inputs, controlled=task.controlled)))
        lined_up = state is None or task.controlled or task.spec.is_hadamard_test
        covered = sum(len(sites) for sites, _ in self._samples)
        self._factor = SAFETY * (hamiltonian.sites / covered) ** 0.5 * (hamiltonian.sites**0.5 if lined_up else 1)

    @property
    def spent(self) -> float:
        return sum(sample.spent for _, sample in self._samples)

    def residuals(self, recipe: Recipe, count: int) -> np.ndarray:
        lengths = [np.linalg.norm(sample.residuals(recipe, sites, count), axis=1) for sites, sample in self._samples]
        return self._factor * np.stack(lengths, axis=1)

    def error(self, circuit: Circuit) -> float:
        task = self._task
        if task.controlled or not has_sectors(task.hamiltonian):
            return 0.0
        self._sectors = self._sectors or ExactSectors(task.hamiltonian, task.time)
        blocks = conserving_circuit(_gates(circuit), len(circuit.start))
        return blocks.between(circuit.start, circuit.end).distance(self._sectors)


def _gates(circuit: Circuit) -> Iterator[Gate]:
    for gates, repeat in runs_of(circuit):
        for _ in range(repeat):
            yield from ((matrix, qubits[::-1], None) for matrix, qubits in gates)


def _clusters(hamiltonian: Hamiltonian, time: float, size: int) -> Iterator[list[int]]:
    """Tightly coupled groups, until every site and every kind of time dependence has been in one."""
    count = hamiltonian.sites
    bonds, fields = np.zeros((count, count)), np.zeros(count)
    strongest: dict[tuple[int, int], tuple[float, tuple[int, ...]]] = {}
    sizes, angles = magnitudes(hamiltonian, time), total_integrals(hamiltonian, time)
    for term, strength, angle in zip(hamiltonian.terms, sizes, angles, strict=True):
        if len(sites := term.sites) == 1:
            fields[sites] += angle
        elif sites:
            bonds[np.ix_(sites, sites)] += strength
            kind = term.signal, len(sites)
            strongest[kind] = max(strongest.get(kind, (0.0, sites)), (strength, sites))
    np.fill_diagonal(bonds, 0.0)
    seeds = [sites for _, sites in strongest.values() if len(sites) <= 2 * size]
    seeds += [(int(site),) for site in np.argsort(-bonds.sum(axis=1), kind="stable")]
    clusters: list[list[int]] = []
    fresh = np.ones(count)
    for seed in seeds:
        if any(set(seed) <= set(cluster) for cluster in clusters):
            continue
        cluster = list(seed)
        while len(cluster) < min(size, count):
            # Among equals, take the most different field, so that a cluster spans the spectrum.
            distance = np.abs(fields[:, None] - fields[cluster]).min(axis=1) / (np.ptp(fields) or 1.0)
            score = (bonds[cluster].sum(axis=0) + 1e-12) * (1 + fresh) * (1 + 1e-3 * distance)
            score[cluster] = -1
            cluster.append(int(score.argmax()))
        fresh[cluster] = 0
        clusters.append(cluster)
        yield sorted(cluster)


def _reinforced(hamiltonian: Hamiltonian, sites: list[int], time: float) -> Hamiltonian:
    """The part on `sites`, with its couplings scaled to make up for those that were cut."""
    members, inside, touching = set(sites), 0.0, 0.0
    for term, strength in zip(hamiltonian.terms, magnitudes(hamiltonian, time), strict=True):
        if len(term.pauli) > 1 and (shared := len(members.intersection(term.sites))):
            touching += shared * strength
            inside += shared * strength * (shared == len(term.pauli))
    scale = touching / inside if inside else 1.0
    terms = hamiltonian.restricted(sites).items()
    return Hamiltonian.from_terms(len(sites), [(p, value * scale if len(p) > 1 else value) for p, value in terms])
