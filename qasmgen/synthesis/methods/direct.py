"""`direct`: a circuit fitted to the final state. A classical computer already knows such a program's answer."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from qasmgen.accuracy.simulator import reorder, simulate_circuit
from qasmgen.physics.distance import state_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.states import PureState
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.support.progress import report
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.routing.tapering import Tapered, tapered
from qasmgen.synthesis.search.ladder import Candidate, Ladder, doubling_brackets
from qasmgen.synthesis.state_fit import MOST_SITES, Fit, StateFitter
from qasmgen.synthesis.task import Synthesis, Task

_WEAK = 24  # gates; a state that needs more gains nothing by a choice of leaves, or by doing without its tapering
_FINE = 128  # gates; beyond, a fit takes so long that only a few sizes are tried
_SPARE = 1.12  # times the generic size: enough for any fit to converge


def ladders(task: Task, meters: Meters) -> Iterator[Ladder]:
    spec = task.spec
    if not isinstance(task.state, PureState) or spec.width > spec.sites:
        raise UnsuitedError(
            "prepares one final state, so it needs a state, and no control or Hadamard test; use auto"
        )
    if spec.sites > (most := min(MOST_SITES, task.simulated_sites)):
        raise UnsuitedError(f"serves up to {most} sites, and this model has {spec.sites}; use auto")
    final = evolve(task.hamiltonian, task.state.vector, task.time)
    sites = list(range(spec.sites))
    if task.free_start or not task.machine.needs_swaps:
        entanglement = StateFitter(Tapered(final, sites, [], [])).entanglement
        hub = int(np.argmax(np.round(entanglement, 6)))
        sites = [{0: hub, hub: 0}.get(site, site) for site in sites]
    vector = reorder(final, sites)
    whole, reduced = Tapered(vector, sorted(sites), [], []), tapered(vector)
    yield _StateLadder(task, final, sites, StateFitter(reduced), math.inf)
    if reduced.gates:  # a weakly entangled state can be cheaper than its tapering
        yield _StateLadder(task, final, sites, StateFitter(whole), _WEAK)


class _StateLadder(Ladder):
    """A rung's size is the number of its fitted gates, plus one."""

    def __init__(
        self, task: Task, final: np.ndarray, sites: list[int], fitter: StateFitter, most: float
    ) -> None:
        super().__init__(task)
        self._final, self._sites, self._fitter = final, sites, fitter
        self._most = 1 + int(min(most, fitter.generic_size and _SPARE * fitter.generic_size + 4))
        self._growth, self._grown = fitter.greedily(), list[Fit]()

    def brackets(self) -> Iterable[Sequence[int]]:
        for bracket in doubling_brackets(self._most):
            yield bracket if bracket[0] <= _FINE + 1 else sorted(bracket[::-4])

    def least_cost(self, size: int) -> float:
        return size - 1 + len(self._fitter.state.gates)

    def candidates(self, size: int) -> Iterator[Candidate]:
        report(f"direct: {size - 1} gates")
        for fit in self._fitter.fits(size - 1):
            yield Candidate(self.task, partial(self._finished, fit), fit.error)
        if size - 1 <= _WEAK:
            self._grown += islice(self._growth, max(0, size - len(self._grown)))
            yield Candidate(
                self.task,
                partial(self._finished, self._grown[size - 1]),
                self._grown[size - 1].error,
            )

    def _finished(self, fit: Fit) -> Synthesis:
        router = self.task.router()
        router.to_hub(self._sites[0])
        router.repeat("the final state", 1, partial(self._fitter.route, fit, router, self._sites))
        circuit = router.finish()
        error = state_distance(
            self._final, simulate_circuit(circuit, np.eye(1, len(self._final))[0])
        )
        return Synthesis(circuit, "direct", {}, error, "measured", "state", "state")
