"""Fitting an operator within the algebra of its Hamiltonian, where that is small.

The evolution is a product of rotations about the strings that the terms' commutators reach, and about no others, so
it keeps every Pauli symmetry. A Pauli network visits those strings. Each rung takes commutators one level deeper.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from qasmgen.accuracy.rows import as_rows, pauli_row
from qasmgen.accuracy.simulator import Gates, simulate
from qasmgen.pauli import Pauli, commute, masks_of, pauli_of
from qasmgen.physics.distance import operator_distance
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import total_integrals
from qasmgen.synthesis.fitting import fit_rotations
from qasmgen.synthesis.meter import WorstCaseMeter
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.network_search import pauli_networks
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.ladder import Candidate, Ladder
from qasmgen.synthesis.task import Synthesis, Task

MOST_SITES = 6
_MOST_STRINGS = 130  # the search for a network grows with their square
_STARTS, _ITERATIONS = (
    4,
    40,
)  # so few angles have local minima, and another start helps more than a longer fit


def commutator_levels(hamiltonian: Hamiltonian) -> list[list[Pauli]]:
    """The terms; those and their commutators; and so on. Nothing if they do not soon close, or reach every string."""
    terms = list(dict.fromkeys(masks_of(term.pauli) for term in hamiltonian.terms if term.pauli))
    levels, most = [terms], min(_MOST_STRINGS, 4**hamiltonian.sites // 2)
    while len(known := levels[-1]) <= most and hamiltonian.sites <= MOST_SITES:
        found = [(a[0] ^ b[0], a[1] ^ b[1]) for a in known for b in terms if not commute(a, b)]
        if set(found) <= set(known):
            return [[pauli_of(*masks) for masks in level] for level in levels]
        levels.append(list(dict.fromkeys(known + found)))
    return []


class AlgebraLadder(Ladder):
    """A rung's size is its level of commutators: the terms alone, one level deeper, or all."""

    def __init__(
        self, task: Task, hamiltonian: Hamiltonian, meter: WorstCaseMeter, levels: list[list[Pauli]]
    ) -> None:
        super().__init__(task)
        self._hamiltonian, self._meter, self._levels = hamiltonian, meter, levels

    def brackets(self) -> Iterable[Sequence[int]]:
        return (
            [size] for size in sorted({0, min(1, len(self._levels) - 1), len(self._levels) - 1})
        )

    def least_cost(self, size: int) -> float:
        """A gate brings at most four new strings within reach."""
        return sum(len(pauli) > 1 for pauli in self._levels[size]) / 4 + self.task.overhead

    def candidates(self, size: int) -> Iterator[Candidate]:
        """The first start is the first-order product formula, and the others stray ever further from it."""
        hamiltonian, operator, paulis = self._hamiltonian, self._meter.operator, self._levels[size]
        (network,) = pauli_networks(tuple(paulis), hamiltonian.sites, "home")
        totals = dict.fromkeys(paulis, 0.0)
        for term, angle in zip(
            hamiltonian.terms, total_integrals(hamiltonian, self.task.time), strict=True
        ):
            totals[term.pauli] = totals.get(term.pauli, 0.0) + angle
        first_order = np.array(
            [
                0.0 if spare else totals[p]
                for p, spare in zip(network.paulis, network.spare, strict=True)
            ]
        )
        rows, identity = as_rows(list(map(pauli_row, network.paulis))), np.eye(len(operator))
        for start in range(_STARTS):
            gates = Gates(
                rows,
                first_order + np.random.default_rng(start).normal(0, start / _STARTS, len(rows)),
            )
            *_, (angles, _) = islice(
                fit_rotations(gates, np.arange(len(rows)), identity, operator), _ITERATIONS
            )
            error = operator_distance(operator, simulate([gates._replace(angles=angles)], identity))
            yield Candidate(self.task, partial(self._finished, network, angles.tolist()), error)

    def _finished(self, network: Network, angles: list[float]) -> Synthesis:
        router = Router(self._hamiltonian.sites, swaps=self.task.machine.needs_swaps)
        router.repeat("fitted operator", 1, partial(network.route, router, angles, backward=False))
        circuit = router.finish()
        return Synthesis(
            circuit, "compress", {}, self._meter.of_circuit(circuit), "measured", "fit"
        )
