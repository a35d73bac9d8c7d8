"""Searching all candidate families for the best circuit, by one of four objectives.

- `cheapest` finds the fewest two-qubit gates that meet a target error.
- `most_accurate` finds the least error within the spec's gate budget.
- `highest_fidelity` finds the best predicted fidelity on the noisy device.
- `best_after_mitigation` finds the least error that remains after error mitigation.

The other three build on `cheapest`. It bisects all families side by side, and always tries the size
with the lowest cost bound next. Once any family has a circuit, the others skip all sizes that would
cost more. The two objectives for a noisy device call it for ever tighter tolerances, until the
noise of a longer circuit outweighs its accuracy.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, islice

from qasmgen.synthesis.search.bisection import Bisection
from qasmgen.synthesis.search.families import Candidate, CandidateFamily, CandidatesOfSize
from qasmgen.synthesis.search.mitigated_error import MitigatedErrorModel
from qasmgen.synthesis.task import Task

FINEST_TOLERANCE = 1e-9
"""The smallest tolerance that can be asked for. Rounding errors hide any smaller error."""

# Neither cost nor error is monotonic in the size. So this many sizes are compared at the start of a
# family, and just below a budget.
_SIZES_COMPARED = 3

# Where Trotter steps fuse and cost no gates, nothing would end the search. So this many steps count
# as one gate.
_FREE_STEPS_PER_GATE = 256

# A family's `min_cost` assumes generic angles, and special ones can save a third of the gates.
_MIN_COST_MARGIN = 1.5

# The tolerances to try for a noisy device. The last is 0.004, whose square no longer shows in a
# fidelity of four digits.
_DEVICE_TOLERANCES = [0.9 * 0.75**k for k in range(20)]

_NEGLIGIBLE_GAIN = 1e-3  # a longer circuit is not tried for a smaller gain in fidelity or error
_NOISE_SPREAD = 1.3  # circuits of the same cost differ by about this factor in their noise


class CircuitSearch:
    """Searches some families for one task. All four objectives keep to the spec's gate budget."""

    def __init__(self, task: Task, families: Sequence[CandidateFamily]) -> None:
        evolution = task.spec.evolution
        self._task = task
        self._families = families
        self._budget = math.inf if evolution.max_two_qubit is None else evolution.max_two_qubit
        # The largest size that a search within a budget tries. A sequence's sizes are not steps.
        given_steps = None if task.spec.model.sequence else evolution.steps
        self._max_size = given_steps or max(self._budget + 1, _FREE_STEPS_PER_GATE)
        # For each result of `cheapest`, all the candidates of its family and size.
        self._same_size: dict[Candidate, CandidatesOfSize] = {}

    def cheapest(
        self, target: float, max_cost: float = math.inf, max_size: float = math.inf
    ) -> Candidate | None:
        """Return the circuit with the fewest gates that meets `target`, or None if none does."""
        best = None
        max_cost = min(max_cost, self._budget)
        bisections = [Bisection(family) for family in self._families]
        while unfinished := [each for each in bisections if not each.is_done]:
            bisection = min(unfinished, key=lambda each: _search_cost(each.current))
            candidates = bisection.current
            # Steps that cost no gates may end the search early, but must not make it fail.
            cost = _search_cost(candidates) if best else candidates.min_cost
            if candidates.size > max_size or cost > max_cost:
                bisection.go_smaller(passed=False)
            elif any(candidates.first_meeting(target)):
                bisection.go_smaller(passed=True)
            else:
                bisection.go_larger()
            found = self._build_result(bisection, target) if bisection.is_done else None
            if found is None or found.cost > max_cost:
                continue
            if best is None or found.preference_key < best.preference_key:
                best = found
                max_cost = found.cost
        return best

    def most_accurate(self) -> Candidate | None:
        """Return the circuit with the least error within the budget, or None if none fits in it."""
        if exact := self.cheapest(FINEST_TOLERANCE, max_size=self._max_size):
            return exact
        affordable = []
        for family in self._families:
            for candidates in self._largest_within_budget(family):
                extremes = _first_and_most_accurate(candidates)
                affordable += [each for each in extremes if each.cost <= self._budget]
        if not affordable:
            shortest = self.shortest()
            if shortest is None or shortest.cost > self._budget:
                return None
            affordable = [shortest]
        best = min(affordable, key=lambda each: (each.error, each.cost))
        target = self._task.target_error
        if target and best.error > target:
            return self.cheapest(target) or best
        return best

    def highest_fidelity(self) -> Candidate | None:
        """Return the circuit with the highest predicted fidelity, among those allowed.

        A circuit is allowed if it meets the spec's tolerance and budget, where it has any.
        """
        target = self._task.target_error
        tolerances = self._tighter_tolerances()
        if target:
            tolerances.insert(0, target)
        best, best_fidelity = None, 0.0
        max_cost = math.inf
        for tolerance in tolerances:
            if best and best.error <= tolerance:
                continue
            found = self.cheapest(tolerance, max_cost)
            if found is None:
                break
            for candidate in (found, self._same_size[found].most_accurate()):
                is_allowed = self._is_allowed(candidate)
                if is_allowed and (best is None or candidate.fidelity > best_fidelity):
                    best, best_fidelity = candidate, candidate.fidelity
            if found.survival * (1 - _NEGLIGIBLE_GAIN) <= best_fidelity:
                break  # noise alone keeps any longer circuit from doing better
            if found.cost and found.survival < 1 and best_fidelity:
                # Go up to twice the cost at which noise alone would leave the best fidelity.
                max_cost = 2 * found.cost * math.log(best_fidelity) / math.log(found.survival)
        return best or self._fallback()

    def best_after_mitigation(
        self, model: MitigatedErrorModel, extra_candidates: Iterable[Candidate]
    ) -> Candidate | None:
        """Return the circuit with the least error after mitigation, among those allowed.

        A circuit is allowed if it meets the spec's tolerance and budget, where it has any.

        Args:
            extra_candidates: Circuits that belong to no family, but compete too.
        """
        total_error = cache(model.total_error)

        def best_of(candidates: Iterable[Candidate | None]) -> Candidate | None:
            allowed = (each for each in candidates if each and self._is_allowed(each))
            return min(allowed, key=lambda each: (total_error(each), each.cost), default=None)

        tolerances = self._tighter_tolerances()
        if self._max_error < 1:
            tolerances.insert(0, self._max_error)
        best = best_of(extra_candidates)
        last_error = math.inf
        for tolerance in tolerances:
            if last_error <= tolerance:
                continue
            max_cost = math.inf
            if best and best.cost:
                max_cost = _NOISE_SPREAD * model.cost_at_noise_error(best, total_error(best))
            found = self.cheapest(tolerance, max_cost)
            if found is None:
                break
            best = best_of([best, found, self._same_size[found].most_accurate()])
            last_error = found.error
            if best and model.noise_error(found) >= total_error(best) - _NEGLIGIBLE_GAIN:
                break  # noise alone keeps any longer circuit from doing better
        return best or self._fallback()

    def shortest(self) -> Candidate | None:
        """Return the circuit with the fewest gates, whatever its error and the budget."""
        smallest = []
        for family in self._families:
            sizes = islice(chain.from_iterable(family.size_ranges()), _SIZES_COMPARED)
            smallest += [family.of_size(size) for size in sizes]
        found: list[Candidate] = []
        for candidates in sorted(smallest, key=lambda each: each.min_cost):
            if found and candidates.min_cost > _MIN_COST_MARGIN * min(each.cost for each in found):
                break
            found += _first_and_most_accurate(candidates)
        return min(found, key=lambda each: (each.cost, each.error), default=None)

    @property
    def _max_error(self) -> float:
        return self._task.target_error or 1.0

    def _is_allowed(self, candidate: Candidate) -> bool:
        return candidate.cost <= self._budget and candidate.error <= self._max_error

    def _tighter_tolerances(self) -> list[float]:
        return [tolerance for tolerance in _DEVICE_TOLERANCES if tolerance < self._max_error]

    def _fallback(self) -> Candidate | None:
        """Return the most accurate circuit, if given steps or a budget limit the search for it."""
        return self.most_accurate() if self._max_size < math.inf else None

    def _build_result(self, bisection: Bisection, target: float) -> Candidate | None:
        """Return the cheapest circuit of the smallest passed size that really meets `target`.

        A size passes on its candidates' expected errors. The finished circuit can still miss the
        target, and then the next larger size that passed takes its place.
        """
        for candidates in bisection.passed:
            meeting = [each for each in candidates.first_meeting(target) if each.error <= target]
            if meeting:
                self._same_size |= dict.fromkeys(meeting, candidates)
                return min(meeting, key=lambda each: each.cost)
        return None

    def _largest_within_budget(self, family: CandidateFamily) -> list[CandidatesOfSize]:
        """Return the candidates of a family's few largest sizes that fit in the budget."""

        def cost(size: int) -> float:
            candidates = family.of_size(size)
            if size > self._max_size or candidates.min_cost > self._budget:
                return math.inf
            return min(each.cost for each in candidates.first_meeting(math.inf))

        sizes: list[int] = []
        for size_range in family.size_ranges():
            if cost(size_range[-1]) > self._budget:
                sizes += size_range[: bisect_right(size_range, self._budget, key=cost)]
                break
            sizes += size_range
        return [family.of_size(size) for size in sizes[-_SIZES_COMPARED:]]


def _search_cost(candidates: CandidatesOfSize) -> float:
    """Return the cost bound of a size, with a small charge for steps that cost no gates."""
    return max(candidates.min_cost, candidates.size // _FREE_STEPS_PER_GATE)


def _first_and_most_accurate(candidates: CandidatesOfSize) -> list[Candidate]:
    """Return the first candidates of a size, and its most accurate one, which may cost more."""
    return [*candidates.first_meeting(math.inf), candidates.most_accurate()]
