"""The method `direct`, which fits a circuit that prepares the final state from |0…0⟩.

The exact final state is computed classically, and `state_fit.py` fits circuits of rising size to
it. Such a program tests a machine, but simulates nothing new: its answer was already known.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from qasmgen.accuracy.simulator import permute_bits, simulate_circuit
from qasmgen.physics.distance import state_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.states import PureState
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.support.progress import report
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.routing.tapering import TaperedState, taper
from qasmgen.synthesis.search.families import Candidate, CandidateFamily, doubling_size_ranges
from qasmgen.synthesis.state_fit import (
    MAX_FITTED_STATE_SITES,
    StateFit,
    StateFitter,
    qubit_entanglement,
)
from qasmgen.synthesis.task import Synthesis, Task

# A state that needs more gates than this gains nothing from a greedy choice of leaves, or from
# doing without tapering.
_WEAKLY_ENTANGLED_GATES = 24

_SLOW_FIT_GATES = 128  # a longer circuit takes so long to fit that only every fourth size is tried
_GATE_SURPLUS = 1.12  # this multiple of the generic gate count is enough for any fit to converge


def candidate_families(task: Task, meter: ErrorMeter) -> Iterator[CandidateFamily]:
    """Yield the fits to the tapered final state and, if that needs gates, to the untapered one.

    Raises:
        NotApplicableError: The task has no pure state, has a control qubit, or is too large.
    """
    spec = task.spec
    if not isinstance(task.state, PureState) or spec.width > spec.sites:
        raise NotApplicableError(
            "prepares one final state, so it needs a state, and no control or Hadamard test; "
            "use auto"
        )
    max_sites = min(MAX_FITTED_STATE_SITES, task.simulated_sites)
    if spec.sites > max_sites:
        raise NotApplicableError(
            f"works for up to {max_sites} sites, and this model has {spec.sites}; use auto"
        )
    final_state = evolve(task.hamiltonian, task.state.vector, task.time)
    sites = list(range(spec.sites))  # the site on each qubit
    if task.layout_freedom.start or not task.machine.needs_swaps:
        most_entangled = int(np.argmax(np.round(qubit_entanglement(final_state), 6)))
        sites[0], sites[most_entangled] = most_entangled, 0
    vector = permute_bits(final_state, sites)
    tapered = taper(vector)
    yield _FittedStateFamily(task, final_state, sites, StateFitter(tapered), math.inf)
    if tapered.cx_gates:  # a weakly entangled state can take fewer gates than its tapering alone
        fitter = StateFitter(TaperedState(vector, list(range(spec.sites)), [], []))
        yield _FittedStateFamily(task, final_state, sites, fitter, _WEAKLY_ENTANGLED_GATES)


class _FittedStateFamily(CandidateFamily):
    """Fitted preparations of the final state. The size is the number of fitted gates, plus one."""

    def __init__(
        self,
        task: Task,
        final_state: np.ndarray,
        sites: list[int],
        fitter: StateFitter,
        max_gates: float,
    ) -> None:
        super().__init__(task)
        self._final_state = final_state
        self._sites = sites
        self._fitter = fitter
        generic = fitter.generic_gate_count
        enough_gates = _GATE_SURPLUS * generic + 4 if generic else 0
        self._max_size = 1 + int(min(max_gates, enough_gates))
        self._later_greedy_fits = fitter.greedy_fits()
        self._greedy_fits: list[StateFit] = []  # by number of gates

    def size_ranges(self) -> Iterable[Sequence[int]]:
        for sizes in doubling_size_ranges(self._max_size):
            yield sizes if sizes[0] <= _SLOW_FIT_GATES + 1 else sorted(sizes[::-4])

    def min_cost(self, size: int) -> float:
        return size - 1 + len(self._fitter.state.cx_gates)

    def candidates(self, size: int) -> Iterator[Candidate]:
        gate_count = size - 1
        report(f"direct: {gate_count} gates")
        for fit in self._fitter.cyclic_fits(gate_count):
            yield Candidate(self.task, partial(self._build, fit), fit.error)
        if gate_count <= _WEAKLY_ENTANGLED_GATES:
            while len(self._greedy_fits) <= gate_count:
                self._greedy_fits.append(next(self._later_greedy_fits))
            fit = self._greedy_fits[gate_count]
            yield Candidate(self.task, partial(self._build, fit), fit.error)

    def _build(self, fit: StateFit) -> Synthesis:
        router = self.task.new_router()
        router.move_to_hub(self._sites[0])
        router.repeat("the final state", 1, partial(self._fitter.route, fit, router, self._sites))
        circuit = router.finish()
        zero_state = np.eye(1, len(self._final_state))[0]
        error = state_distance(self._final_state, simulate_circuit(circuit, zero_state))
        return Synthesis(
            circuit, "direct", {}, error, "measured", precompute="state", valid_for="state"
        )
