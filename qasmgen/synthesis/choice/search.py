"""Three ways to pick from the ladders: by a tolerance, by a budget, and by the device's noise."""

import heapq
import math
from collections.abc import Generator, Sequence
from itertools import takewhile
from typing import NamedTuple, get_args

from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.choice.ladder import Candidate, Ladder
from qasmgen.synthesis.task import Synthesis, Task

FINEST_TOLERANCE = 1e-9
"""Rounding errors hide anything below."""

_TOP_RUNGS = 3  # tried under a budget, since the error does not fall with every rung
_TOLERANCES = [0.9 * 0.75**k for k in range(20)]
_WORTH = 1e-3  # the share of the fidelity for which a longer circuit is not tried


class Pick(NamedTuple):
    synthesis: Synthesis
    cost: int
    """The whole program's two-qubit gates."""
    ladder: Ladder
    size: int

    @property
    def error(self) -> float:
        return self.synthesis.error or 0.0

    @property
    def rank(self) -> tuple[int, int, bool, float]:
        """Of two equally cheap circuits, the one that precomputed less and serves more states is the better."""
        precomputed = get_args(Precompute).index(self.synthesis.precompute)
        return self.cost, precomputed, self.synthesis.valid_for == "state", self.error


class Search:
    def __init__(self, task: Task, ladders: Sequence[Ladder]) -> None:
        self._task, self._ladders = task, ladders
        self._budget = math.inf if task.spec.evolution.max_two_qubit is None else task.spec.evolution.max_two_qubit

    def cheapest(self, target: float, ceiling: float = math.inf) -> Pick | None:
        """The fewest gates that meet a target.

        Each ladder is bisected along a fixed tree, so a looser target can only end lower on it. The cheapest of all
        the ladders' next rungs is tried first, and a rung that costs more than a success need not be tried at all.
        """
        ceiling, best = min(ceiling, self._budget), None
        walks = [_bisection(ladder) for ladder in self._ladders]
        found: list[list[tuple[int, Candidate]]] = [[] for _ in walks]
        queue: list[tuple[float, int, int]] = []

        def advance(index: int, passed: bool | None) -> None:
            nonlocal best, ceiling
            ladder = self._ladders[index]
            try:
                size = next(walks[index]) if passed is None else walks[index].send(passed)
                heapq.heappush(queue, (ladder.least_cost(size), index, size))
            except StopIteration:
                picks = (self._pick(ladder, size, candidate) for size, candidate in reversed(found[index]))
                pick = next((pick for pick in picks if pick.error <= target), None)
                if pick and pick.cost <= ceiling and (best is None or pick.rank < best.rank):
                    best, ceiling = pick, pick.cost

        for index in range(len(walks)):
            advance(index, None)
        while queue:
            cost, index, size = heapq.heappop(queue)
            candidate = None if cost > ceiling else self._ladders[index].attempt(size, target)
            if candidate:
                found[index].append((size, candidate))
            advance(index, candidate is not None or cost > ceiling)
        return best

    def most_accurate(self) -> Pick | None:
        """The least error within the budget."""
        if exact := self.cheapest(FINEST_TOLERANCE):
            return exact
        picks = []
        for ladder in self._ladders:
            affordable = []
            for size in reversed(self._sizes_within(ladder, self._budget)):
                if (pick := self._best_of(ladder, size)) and pick.cost <= self._budget:
                    affordable.append(pick)
                if len(affordable) == _TOP_RUNGS:
                    break
            picks += affordable
        return min(picks, key=lambda pick: (pick.error, pick.cost), default=None)

    def most_faithful(self, target: float | None) -> Pick | None:
        """The least error of algorithm and noise together: the best of what ever tighter tolerances give."""
        best, fidelity, ceiling = None, 0.0, math.inf
        loosest = target or 1.0
        for tolerance in [loosest] * bool(target) + [each for each in _TOLERANCES if each < loosest]:
            if best and best.error <= tolerance:
                continue
            if (pick := self.cheapest(tolerance, ceiling)) is None:
                break
            polished = self._best_of(pick.ladder, pick.size)
            for each in [pick, polished] if polished and polished.cost <= self._budget else [pick]:
                survival = self._task.machine.survival(self._task, each.synthesis)
                if each.error <= loosest and (best is None or survival * (1 - each.error**2) > fidelity):
                    best, fidelity = each, survival * (1 - each.error**2)
            if survival * (1 - _WORTH) <= fidelity:  # longer circuits lose more than that to noise alone
                break
            if pick.cost and survival < 1 and fidelity:  # at twice the cost that noise allows, gate for gate
                ceiling = 2 * pick.cost * math.log(fidelity) / math.log(survival)
        return best or self._roughest(target)

    def least_cost(self) -> float:
        """A lower bound on the gates of the shortest circuit on offer."""
        return min(ladder.least_cost(next(iter(ladder.flights()))[0]) for ladder in self._ladders)

    def _roughest(self, target: float | None) -> Pick | None:
        """What is left when the budget or the given steps allow no circuit that follows the evolution."""
        bounded = self._budget < math.inf or self._task.spec.evolution.steps
        return self.most_accurate() if bounded and target is None else None

    def _best_of(self, ladder: Ladder, size: int) -> Pick | None:
        candidate = ladder.attempt(size, None)
        return self._pick(ladder, size, candidate) if candidate else None

    def _pick(self, ladder: Ladder, size: int, candidate: Candidate) -> Pick:
        return Pick(candidate.synthesis, self._task.machine.total(self._task, candidate.synthesis), ladder, size)

    @staticmethod
    def _sizes_within(ladder: Ladder, budget: float) -> list[int]:
        sizes = (size for flight in ladder.flights() for size in flight)
        return list(takewhile(lambda size: ladder.least_cost(size) <= budget, sizes))


def _bisection(ladder: Ladder) -> Generator[int, bool, None]:
    """Yields the sizes to try, and is told whether each passed."""
    for flight in ladder.flights():
        if (yield flight[-1]):
            low, high = -1, len(flight) - 1
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if (yield flight[middle]) else (middle, high)
            return
