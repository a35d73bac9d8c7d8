"""Three ways to pick from the ladders: by a tolerance, by a budget, and by the device's noise."""

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import cache, partial
from itertools import chain, islice
from typing import NamedTuple, get_args

from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.choice.ladder import Candidate, Ladder
from qasmgen.synthesis.task import Synthesis, Task

FINEST_TOLERANCE = 1e-9
"""Rounding errors hide anything below."""

_TOP_RUNGS = 3  # tried under a budget, since the error does not fall with every rung
_FREE_STEPS = 256  # where steps fuse and cost nothing, nothing would end the search; so this many count as a gate
_OVERSTATED = 1.5  # a ladder's `least_cost` takes the angles as generic, and special ones can save a third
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
        self._largest = task.spec.evolution.steps or max(self._budget + 1, _FREE_STEPS)
        self._quickest: Callable[..., Pick | None] = cache(partial(self._best_of, target=math.inf))

    def cheapest(self, target: float, ceiling: float = math.inf, largest: float = math.inf) -> Pick | None:
        """The fewest gates that meet a target, up to the `ceiling`, on rungs up to the `largest` size.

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
                heapq.heappush(queue, (max(ladder.least_cost(size), size // _FREE_STEPS), index, size))
            except StopIteration:
                picks = (self._pick(ladder, size, candidate) for size, candidate in reversed(found[index]))
                pick = next((pick for pick in picks if pick.error <= target), None)
                if pick and pick.cost <= ceiling and (best is None or pick.rank < best.rank):
                    best, ceiling = pick, pick.cost

        for index in range(len(walks)):
            advance(index, None)
        while queue:
            cost, index, size = heapq.heappop(queue)
            is_over = (cost if best else self._ladders[index].least_cost(size)) > ceiling or size > largest
            candidate = None if is_over else self._ladders[index].attempt(size, target)
            if candidate:
                found[index].append((size, candidate))
            advance(index, candidate is not None or is_over)
        return best

    def most_accurate(self) -> Pick | None:
        """The least error within the budget."""
        if exact := self.cheapest(FINEST_TOLERANCE, largest=self._largest):
            return exact
        picks = [pick for ladder in self._ladders for pick in self._at_the_top(ladder) if pick.cost <= self._budget]
        if not picks and (shortest := self.shortest()) and shortest.cost <= self._budget:
            picks = [shortest]
        best = min(picks, key=lambda pick: (pick.error, pick.cost), default=None)
        target = self._task.target
        return (self.cheapest(target) or best) if best and target and best.error > target else best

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
        return best or (self.most_accurate() if self._largest < math.inf else None)

    def shortest(self) -> Pick | None:
        """The circuit with the fewest gates, whatever its error."""
        rungs = [(ladder, size) for ladder in self._ladders for size in islice(_sizes(ladder), _TOP_RUNGS)]
        picks: list[Pick] = []
        for ladder, size in sorted(rungs, key=lambda rung: rung[0].least_cost(rung[1])):
            if picks and ladder.least_cost(size) > _OVERSTATED * min(pick.cost for pick in picks):
                break
            picks += self._both_of(ladder, size)
        return min(picks, key=lambda pick: (pick.cost, pick.error), default=None)

    def _at_the_top(self, ladder: Ladder) -> Iterator[Pick]:
        """The circuits of the last rungs whose routed cost is within the budget."""

        def cost(size: int) -> float:
            if size > self._largest or ladder.least_cost(size) > self._budget:
                return math.inf
            return pick.cost if (pick := self._quickest(ladder, size)) else 0

        sizes: list[int] = []
        for flight in ladder.flights():
            end = len(flight) if cost(flight[-1]) <= self._budget else bisect_right(flight, self._budget, key=cost)
            sizes += flight[:end]
            if end < len(flight):
                break
        for size in sizes[-_TOP_RUNGS:]:
            yield from self._both_of(ladder, size)

    def _both_of(self, ladder: Ladder, size: int) -> list[Pick]:
        """A rung's most accurate circuit may cost more than its first."""
        return [pick for pick in (self._quickest(ladder, size), self._best_of(ladder, size)) if pick]

    def _best_of(self, ladder: Ladder, size: int, target: float | None = None) -> Pick | None:
        candidate = ladder.attempt(size, target)
        return self._pick(ladder, size, candidate) if candidate else None

    def _pick(self, ladder: Ladder, size: int, candidate: Candidate) -> Pick:
        return Pick(candidate.synthesis, self._task.machine.total(self._task, candidate.synthesis), ladder, size)


def _sizes(ladder: Ladder) -> Iterator[int]:
    return chain.from_iterable(ladder.flights())


def _bisection(ladder: Ladder) -> Generator[int, bool, None]:
    """Yields the sizes to try, and is told whether each passed."""
    for flight in ladder.flights():
        if (yield flight[-1]):
            low, high = -1, len(flight) - 1
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if (yield flight[middle]) else (middle, high)
            return
