"""What the search can seek: the fewest gates at a tolerance, the least error on a budget, or the best on a device."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, islice

from qasmgen.synthesis.search.bisection import Bisection
from qasmgen.synthesis.search.ladder import Candidate, Ladder, Rung
from qasmgen.synthesis.search.readings import Readings
from qasmgen.synthesis.task import Task

FINEST_TOLERANCE = 1e-9
"""Rounding errors hide anything below."""

_END_RUNGS = 3  # tried at a ladder's foot or below a budget, since neither cost nor error is monotonic in the size
_FREE_STEPS = 256  # where steps fuse and cost nothing, nothing would end the search; so this many count as a gate
_OVERSTATED = (
    1.5  # a rung's `least_cost` takes the angles as generic, and special ones can save a third
)
_TOLERANCES = [
    0.9 * 0.75**k for k in range(20)
]  # down to 0.004, whose square is lost in a fidelity of four digits
_WORTH = 1e-3  # the share of the fidelity for which a longer circuit is not tried
_UNEVEN = 1.3  # circuits of one cost differ by about this factor in their noise


class Search:
    def __init__(self, task: Task, ladders: Sequence[Ladder]) -> None:
        evolution = task.spec.evolution
        self._task, self._ladders = task, ladders
        self._budget = math.inf if evolution.max_two_qubit is None else evolution.max_two_qubit
        steps = (
            None if task.spec.model.sequence else evolution.steps
        )  # a sequence's rungs are not steps
        self._largest = steps or max(
            self._budget + 1, _FREE_STEPS
        )  # the size that a budget can reach
        self._rungs: dict[Candidate, Rung] = {}

    def cheapest(
        self, target: float, ceiling: float = math.inf, largest: float = math.inf
    ) -> Candidate | None:
        """The fewest gates that meet a target, up to the `ceiling`, on rungs up to the `largest` size.

        The ladders are bisected side by side, the cheapest open rung first. Once one of them has a circuit, the others
        need not try a rung that costs more.
        """
        best, ceiling = None, min(ceiling, self._budget)
        bisections = [Bisection(ladder) for ladder in self._ladders]
        while unfinished := [each for each in bisections if not each.is_done]:
            bisection = min(unfinished, key=lambda each: _price(each.rung))
            rung = bisection.rung
            cost = (
                _price(rung) if best else rung.least_cost
            )  # free steps may end a search, but must not fail it
            if rung.size > largest or cost > ceiling:
                bisection.go_down(passed=False)
            elif any(rung.first_within(target)):
                bisection.go_down(passed=True)
            else:
                bisection.go_up()
            found = self._finished(bisection, target) if bisection.is_done else None
            if found and found.cost <= ceiling and (best is None or found.rank < best.rank):
                best, ceiling = found, found.cost
        return best

    def most_accurate(self) -> Candidate | None:
        """The least error within the budget."""
        if exact := self.cheapest(FINEST_TOLERANCE, largest=self._largest):
            return exact
        rungs = (rung for ladder in self._ladders for rung in self._below_budget(ladder))
        affordable = [
            each for rung in rungs for each in _extremes(rung) if each.cost <= self._budget
        ]
        if not affordable and (shortest := self.shortest()) and shortest.cost <= self._budget:
            affordable = [shortest]
        best = min(affordable, key=lambda each: (each.error, each.cost), default=None)
        if best and (target := self._task.target) and best.error > target:
            return self.cheapest(target) or best
        return best

    def most_faithful(self) -> Candidate | None:
        """The least error of algorithm and noise together: the best of what ever tighter tolerances give."""
        best, fidelity, ceiling, loosest = None, 0.0, math.inf, self._task.target or 1.0
        tighter = [tolerance for tolerance in _TOLERANCES if tolerance < loosest]
        for tolerance in [loosest, *tighter] if self._task.target else tighter:
            if best and best.error <= tolerance:
                continue
            if (found := self.cheapest(tolerance, ceiling)) is None:
                break
            for each in (found, self._rungs[found].most_accurate()):
                allowed = each.cost <= self._budget and each.error <= loosest
                if allowed and (best is None or each.fidelity > fidelity):
                    best, fidelity = each, each.fidelity
            if (
                found.survival * (1 - _WORTH) <= fidelity
            ):  # longer circuits lose more than that to noise alone
                break
            if (
                found.cost and found.survival < 1 and fidelity
            ):  # twice the cost at which noise alone leaves as much
                ceiling = 2 * found.cost * math.log(fidelity) / math.log(found.survival)
        return best or (self.most_accurate() if self._largest < math.inf else None)

    def best_corrected(self, readings: Readings, others: Iterable[Candidate]) -> Candidate | None:
        """The least error after the corrections: among some `others`, and what ever tighter tolerances give."""
        loosest, error = self._task.target or 1.0, cache(readings.error)

        def best_of(candidates: Iterable[Candidate | None]) -> Candidate | None:
            allowed = (
                each
                for each in candidates
                if each and each.cost <= self._budget and each.error <= loosest
            )
            return min(allowed, key=lambda each: (error(each), each.cost), default=None)

        best, least = best_of(others), math.inf
        for tolerance in [loosest] * (loosest < 1) + [
            each for each in _TOLERANCES if each < loosest
        ]:
            if least <= tolerance:
                continue
            ceiling = readings.most_gates(best, error(best)) if best and best.cost else math.inf
            if (found := self.cheapest(tolerance, _UNEVEN * ceiling)) is None:
                break
            best, least = best_of([best, found, self._rungs[found].most_accurate()]), found.error
            if best and readings.noise_error(found) >= error(best) - _WORTH:
                break
        return best or (self.most_accurate() if self._largest < math.inf else None)

    def shortest(self) -> Candidate | None:
        """The fewest gates, whatever the error."""
        feet = (
            (ladder, islice(chain.from_iterable(ladder.brackets()), _END_RUNGS))
            for ladder in self._ladders
        )
        lowest = [ladder.rung(size) for ladder, sizes in feet for size in sizes]
        found: list[Candidate] = []
        for rung in sorted(lowest, key=lambda rung: rung.least_cost):
            if found and rung.least_cost > _OVERSTATED * min(each.cost for each in found):
                break
            found += _extremes(rung)
        return min(found, key=lambda each: (each.cost, each.error), default=None)

    def _finished(self, bisection: Bisection, target: float) -> Candidate | None:
        """From the lowest rung whose finished circuit keeps its promise."""
        for rung in bisection.passed:
            if meeting := [each for each in rung.first_within(target) if each.error <= target]:
                self._rungs |= dict.fromkeys(meeting, rung)
                return min(meeting, key=lambda each: each.cost)
        return None

    def _below_budget(self, ladder: Ladder) -> list[Rung]:
        """The highest rungs with a circuit within the budget."""

        def cost(size: int) -> float:
            rung = ladder.rung(size)
            if size > self._largest or rung.least_cost > self._budget:
                return math.inf
            return min(each.cost for each in rung.first_within(math.inf))

        sizes: list[int] = []
        for bracket in ladder.brackets():
            if cost(bracket[-1]) > self._budget:
                sizes += bracket[: bisect_right(bracket, self._budget, key=cost)]
                break
            sizes += bracket
        return [ladder.rung(size) for size in sizes[-_END_RUNGS:]]


def _price(rung: Rung) -> float:
    return max(rung.least_cost, rung.size // _FREE_STEPS)


def _extremes(rung: Rung) -> list[Candidate]:
    """A rung's most accurate circuit may cost more than its first."""
    return [*rung.first_within(math.inf), rung.most_accurate()]
