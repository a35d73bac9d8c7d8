"""Fitting an evolution within the Lie algebra of its Hamiltonian, if that algebra is small.

Nested commutators of the Hamiltonian's terms reach a certain set of Pauli strings. At any time, the
evolution is a product of rotations about those strings and no others, so such a circuit keeps every
Pauli symmetry. Here a Pauli network (see `routing/network.py`) rotates about each string, and the
angles are fitted to the exact operator. Smaller sets of strings are offered too: the terms alone,
and the terms with their first commutators. A model with many symmetries needs far fewer gates this
way than a general operator does.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from qasmgen.accuracy.rows import as_rows, pauli_row
from qasmgen.accuracy.simulator import GateTable, simulate
from qasmgen.pauli import Pauli, commute, masks_of, pauli_of
from qasmgen.physics.distance import operator_distance
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import total_integrals
from qasmgen.synthesis.error_meter import WorstCaseEvaluator
from qasmgen.synthesis.fitting import fit_rotations
from qasmgen.synthesis.routing.network import PauliNetwork
from qasmgen.synthesis.routing.network_search import find_pauli_networks
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.families import Candidate, CandidateFamily
from qasmgen.synthesis.task import Synthesis, Task

_MAX_SITES = 6
_MAX_STRINGS = 130  # the time to find a network grows with the square of this number

# A fit with so few angles has local minima, and a new start helps more than further iterations.
_STARTS = 4
_ITERATIONS = 40


def commutator_levels(hamiltonian: Hamiltonian) -> list[list[Pauli]]:
    """Return the Pauli strings that the terms reach with 0, 1, 2, … nested commutators.

    Each level includes the one before, and the last is the whole algebra. The list is empty if the
    model has too many sites, or if the algebra has too many strings or over half of all strings.
    """
    if hamiltonian.sites > _MAX_SITES:
        return []
    max_strings = min(_MAX_STRINGS, 4**hamiltonian.sites // 2)
    terms = list(dict.fromkeys(masks_of(term.pauli) for term in hamiltonian.terms if term.pauli))
    levels = [terms]
    while len(levels[-1]) <= max_strings:
        known = levels[-1]
        commutators = [
            (a[0] ^ b[0], a[1] ^ b[1]) for a in known for b in terms if not commute(a, b)
        ]
        if set(commutators) <= set(known):
            return [[pauli_of(*masks) for masks in level] for level in levels]
        levels.append(list(dict.fromkeys(known + commutators)))
    return []


class AlgebraFamily(CandidateFamily):
    """Circuits fitted within the algebra. The size is an index into `commutator_levels`."""

    def __init__(
        self,
        task: Task,
        hamiltonian: Hamiltonian,
        evaluator: WorstCaseEvaluator,
        levels: list[list[Pauli]],
    ) -> None:
        super().__init__(task)
        self._hamiltonian = hamiltonian
        self._evaluator = evaluator
        self._levels = levels

    def size_ranges(self) -> Iterable[Sequence[int]]:
        """Offer the terms alone, the terms with their commutators, and the whole algebra."""
        last = len(self._levels) - 1
        return [[level] for level in sorted({0, min(1, last), last})]

    def min_cost(self, size: int) -> float:
        """Return a lower bound on the cost. One gate brings at most four strings to weight one."""
        return sum(len(pauli) > 1 for pauli in self._levels[size]) / 4 + self.task.overhead_gates

    def candidates(self, size: int) -> Iterator[Candidate]:
        """Yield one fitted circuit for each of several starting points.

        The first fit starts from the angles of one first-order Trotter step. Each later fit adds
        more random noise to those angles.
        """
        operator = self._evaluator.operator
        identity = np.eye(len(operator))
        # The ending "home" puts each site back on its own qubit.
        (network,) = find_pauli_networks(tuple(self._levels[size]), self._hamiltonian.sites, "home")
        first_order = self._first_order_angles(network)
        rows = as_rows(list(map(pauli_row, network.paulis)))
        for start in range(_STARTS):
            noise = np.random.default_rng(start).normal(0, start / _STARTS, len(rows))
            gates = GateTable(rows, first_order + noise)
            iterates = fit_rotations(gates, np.arange(len(rows)), identity, operator)
            angles, _ = list(islice(iterates, _ITERATIONS))[-1]
            error = operator_distance(operator, simulate([gates._replace(angles=angles)], identity))
            yield Candidate(self.task, partial(self._build, network, angles.tolist()), error)

    def _first_order_angles(self, network: PauliNetwork) -> np.ndarray:
        """Return the angles of one Trotter step: a term's integral, or zero for other strings."""
        hamiltonian = self._hamiltonian
        integrals = total_integrals(hamiltonian, self.task.time)
        totals: dict[Pauli, float] = {}
        for term, angle in zip(hamiltonian.terms, integrals, strict=True):
            totals[term.pauli] = totals.get(term.pauli, 0.0) + angle
        rotations = zip(network.paulis, network.spare, strict=True)
        return np.array([0.0 if spare else totals.get(pauli, 0.0) for pauli, spare in rotations])

    def _build(self, network: PauliNetwork, angles: list[float]) -> Synthesis:
        router = Router(self._hamiltonian.sites, swaps=self.task.machine.needs_swaps)
        router.repeat("fitted operator", 1, partial(network.route, router, angles, backward=False))
        circuit = router.finish()
        error = self._evaluator.error_of_circuit(circuit)
        return Synthesis(circuit, "compress", {}, error, "measured", precompute="fit")
