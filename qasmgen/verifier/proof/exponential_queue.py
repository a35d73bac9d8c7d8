"""The exponentials of the formula that the walk has not consumed yet, and which may come next.

A program need not run the exponentials in the formula's order, because it may exchange any two that
commute. So the walk may consume an exponential from the middle of the queue, provided that it
commutes with all the earlier ones that it *overtakes*. To find those quickly, the queue is indexed
by Pauli string and by (site, letter).

A formula can repeat a Trotter step millions of times. Steps are therefore loaded only as needed,
normally one ahead of the *current step*, which is the latest from which the walk has consumed an
exponential. Each loaded exponential has a *position*, an integer that rises in the formula's order.

The queue can also simplify itself in the ways that a compiler does: it can cancel inverses, merge
couplings, and drop tiny angles. Every angle that is lost in this way is added to `dropped_angle`.
"""

from bisect import bisect_left
from collections import OrderedDict, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from operator import add

from qasmgen.pauli import Masks, pauli_of
from qasmgen.product_formulas.exponentials import Exponential, Run, SiteLetter
from qasmgen.verifier.proof.special_angles import (
    ANGLE_ROUNDING,
    CLIFFORD_ANGLE,
    NEGLIGIBLE_ANGLE,
    conjugate_exponential,
    distance_from_clifford,
    generators_commute,
    split_into_rotations,
)

# The gap between positions. It leaves room for a merged coupling that splits into two rotations.
_POSITION_SPACING = 2


class ExponentialQueue:
    """The loaded exponentials that are not consumed yet, by position.

    Attributes:
        dropped_angle: The sum of the angles that were left out or rounded away. It bounds the trace
            distance by which that changed the formula.
        repeats_left: How many more times the formula repeats the step that was loaded last. The
            walk lowers this number when it skips passes of a loop.
    """

    def __init__(self, runs: Iterable[Run]) -> None:
        self.dropped_angle = 0.0
        self.repeats_left = 0
        self._runs = iter(runs)
        self._runs_begun = 0
        self._step: list[Exponential] = []  # the step of the run that is being loaded
        self._dropped_per_step = 0.0
        # The first position of each step, beginning with the step before the current one. The last
        # entry is where the next step will be loaded.
        self._step_starts = [0, 0]

        # Two OrderedDicts, since a plain dict finds its first key only after passing all deleted
        # ones. The dicts without values are ordered sets of positions.
        self._exponentials: OrderedDict[int, Exponential] = OrderedDict()
        self._couplings: OrderedDict[int, None] = OrderedDict()
        self._by_first_string: defaultdict[Masks, dict[int, None]] = defaultdict(dict)
        self._by_letter: defaultdict[SiteLetter, dict[int, None]] = defaultdict(dict)
        self._may_hold_cliffords = False
        self.load_steps(2)

    def __getitem__(self, position: int) -> Exponential:
        return self._exponentials[position]

    # Questions

    @property
    def first(self) -> int | None:
        """The position of the earliest exponential, or None if all loaded ones are consumed."""
        return next(iter(self._exponentials), None)

    @property
    def has_overdue(self) -> bool:
        """Whether an exponential is left from two or more steps before the current one."""
        first = self.first
        return first is not None and first < self._step_starts[0]

    def available(self, strings: Collection[Masks]) -> list[int]:
        """Return the positions of the exponentials on these strings that can be consumed next.

        They must be consumed in the order given. Each then commutes with all that it overtakes.
        """
        # Merge the positions of all the strings in rising order, with a heap of each one's next.
        sources = [
            iter(found) for string in strings if (found := self._by_first_string.get(string))
        ]
        heap = sorted((next(source), index) for index, source in enumerate(sources))
        chosen: dict[int, None] = {}
        overtaken: dict[SiteLetter, _OvertakenPositions] = {}
        while heap:
            position, index = heappop(heap)
            if all(string in strings for string in self._exponentials[position].strings[1:]):
                if self._is_blocked(position, chosen, overtaken):
                    continue  # which also leaves out the later exponentials of this string
                chosen[position] = None
            following = next(sources[index], None)
            if following is not None:
                heappush(heap, (following, index))
        return list(chosen)

    def first_coupling_besides(self, positions: Collection[int]) -> int | None:
        """Return the position of the earliest coupling that is not among these, or None."""
        return next((position for position in self._couplings if position not in positions), None)

    def count_due(self, positions: Sequence[int]) -> int:
        """Count how many of these rising positions are *due*.

        An exponential is due if it belongs to the current step or an earlier one, and overtakes no
        coupling outside `positions`.
        """
        limit = self._step_starts[min(2, len(self._step_starts) - 1)]
        other_coupling = self.first_coupling_besides(set(positions))
        if other_coupling is not None:
            limit = min(limit, other_coupling)
        return bisect_left(positions, limit)

    def snapshot(self) -> object:
        """Return the contents, with positions counted from the end of the last loaded step.

        If two snapshots are equal, only whole repeats of one step were consumed between them.
        """
        end = self._step_starts[-1]
        contents = [(position - end, each) for position, each in self._exponentials.items()]
        return self._runs_begun, contents, [start - end for start in self._step_starts]

    # Loading and consuming

    def load_steps(self, steps: int) -> bool:
        """Load up to this many further steps. Return False if none was loaded."""
        old_end = self._step_starts[-1]
        for _ in range(steps):
            if not self._advance_to_next_step():
                break
            start = self._step_starts[-1]
            for position, exponential in zip(count(start, _POSITION_SPACING), self._step):
                self._insert(position, exponential)
            self._step_starts.append(start + _POSITION_SPACING * len(self._step))
        return self._step_starts[-1] > old_end

    def remove(self, positions: Sequence[int]) -> None:
        """Remove the exponentials at these rising positions, and load ahead as needed."""
        for position in positions:
            exponential = self._exponentials.pop(position)
            self._couplings.pop(position, None)
            del self._by_first_string[exponential.strings[0]][position]
            for letter in exponential.letters:
                del self._by_letter[letter][position]
        # The step of the last position becomes the current one. Four entries then stand for the
        # previous, the current and the next step, and for the end of the next.
        while positions and len(self._step_starts) > 3 and positions[-1] >= self._step_starts[2]:
            self._step_starts.pop(0)
        self.load_steps(4 - len(self._step_starts))

    def pop_cliffords(self) -> list[tuple[Masks, int]]:
        """Remove all Clifford gates, and rewrite the rest as if the Clifford gates came first.

        Returns:
            Each Clifford gate as its Pauli string and its angle in units of π/4, in their order.
        """
        if not self._may_hold_cliffords:
            return []
        kept: dict[int, Exponential] = {}
        cliffords: list[tuple[Masks, int]] = []
        for position, exponential in self._exponentials.items():
            distance = distance_from_clifford(exponential)
            if distance > ANGLE_ROUNDING:
                kept[position] = exponential
                continue
            axis = exponential.strings[0]
            multiple = round(exponential.angles[0] / CLIFFORD_ANGLE)
            cliffords.append((axis, multiple))
            for earlier in kept:
                kept[earlier] = conjugate_exponential(kept[earlier], axis, multiple)
            self.dropped_angle += distance
        self._may_hold_cliffords = False
        if cliffords:
            self._replace_contents(kept)
        return cliffords

    # Simplifications. Each returns whether it changed anything.

    def cancel_with_inverse(self, first: int) -> bool:
        """Remove the exponential at `first` if the next one on its strings undoes it.

        The exponentials between the two must commute with them, or cancel in pairs themselves.
        Those pairs are removed too. A program needs no gates for any of them.
        """
        exponential = self._exponentials[first]
        same_string = self._by_first_string[exponential.strings[0]]
        last = next((position for position in same_string if position > first), None)
        if last is None or exponential.remainder_with(self._exponentials[last]) > ANGLE_ROUNDING:
            return False
        cancelled, lost_angle = self._inverse_pairs(first, last)
        if first not in cancelled:
            return False
        self.dropped_angle += lost_angle
        self.remove(sorted(cancelled))
        return True

    def merge_couplings(self) -> bool:
        """Merge the first couplings whose sum is nothing, one-site rotations or a Clifford gate."""
        for first in self._couplings:
            for total, merged in self._running_sums(first):
                parts, lost_angle = _simplify([total])
                if parts == [total] and distance_from_clifford(total) > ANGLE_ROUNDING:
                    continue
                self.dropped_angle += lost_angle
                contents = dict(self._exponentials)
                for position in merged:
                    del contents[position]
                contents.update(enumerate(parts, start=merged[-1]))
                self._replace_contents(dict(sorted(contents.items())))
                return True
        return False

    def drop_tiny_exponential(self, threshold: float) -> bool:
        """Remove the first exponential whose angles sum to less than `threshold` in size."""
        for position, exponential in self._exponentials.items():
            if exponential.size < threshold:
                self.dropped_angle += exponential.size
                self.remove([position])
                return True
        return False

    def drop_tiny_terms(self, threshold: float) -> bool:
        """Remove the terms with angles below `threshold` from the first exponential with any."""
        for position, exponential in self._exponentials.items():
            tiny = [abs(angle) for angle in exponential.angles if abs(angle) < threshold]
            if not tiny:
                continue
            self.dropped_angle += sum(tiny)
            terms = zip(exponential.strings, exponential.angles, strict=True)
            kept = [(pauli_of(*masks), angle) for masks, angle in terms if abs(angle) >= threshold]
            if kept:
                self._replace_contents(self._exponentials | {position: Exponential.of(kept)})
            else:
                self.remove([position])
            return True
        return False

    def _inverse_pairs(self, first: int, last: int) -> tuple[list[int], float]:
        """Find the exponentials from `first` to `last` that cancel in pairs.

        Each one moves back past those that it commutes with, until it meets its inverse.

        Returns:
            The positions that cancel, and the sum of the angles by which the pairs miss.
        """
        unpaired: list[int] = []
        cancelled: list[int] = []
        lost_angle = 0.0
        for position in range(first, last + 1):
            exponential = self._exponentials.get(position)
            if exponential is None:
                continue
            partner = None
            for earlier in reversed(unpaired):
                remainder = exponential.remainder_with(self._exponentials[earlier])
                if remainder <= ANGLE_ROUNDING:
                    partner = earlier
                    lost_angle += remainder
                    break
                if not generators_commute(exponential, self._exponentials[earlier]):
                    break
            if partner is None:
                unpaired.append(position)
            else:
                unpaired.remove(partner)
                cancelled += [partner, position]
        return cancelled, lost_angle

    def _running_sums(self, first: int) -> Iterator[tuple[Exponential, list[int]]]:
        """Merge the exponential at `first` with later ones on the same Pauli strings.

        Yield the sum and the merged positions after each. Stop at the first exponential that does
        not commute with the sum.
        """
        total = self._exponentials[first]
        merged = [first]
        for position, other in self._exponentials.items():
            if position <= first:
                continue
            if not generators_commute(total, other):
                return
            if other.strings == total.strings:
                angles = tuple(map(add, total.angles, other.angles))
                total = total._replace(angles=angles, layer=None)
                merged = [*merged, position]
                yield total, merged

    def _is_blocked(
        self,
        position: int,
        chosen: Collection[int],
        overtaken: dict[SiteLetter, "_OvertakenPositions"],
    ) -> bool:
        """Return whether an earlier exponential that is not chosen fails to commute with this one.

        `overtaken` is a cache that lasts for one call of `available`.
        """
        exponential = self._exponentials[position]
        for letter in exponential.clashing_letters:
            positions = self._by_letter.get(letter)
            if not positions or next(iter(positions)) >= position:
                continue
            if letter not in overtaken:
                overtaken[letter] = _OvertakenPositions(positions)
            for earlier in overtaken[letter].before(position, chosen):
                if not self._exponentials[earlier].commutes_with(exponential):
                    return True
        return False

    def _replace_contents(self, exponentials: dict[int, Exponential]) -> None:
        for index in (self._exponentials, self._couplings, self._by_first_string, self._by_letter):
            index.clear()
        for position, exponential in exponentials.items():
            self._insert(position, exponential)

    def _insert(self, position: int, exponential: Exponential) -> None:
        self._exponentials[position] = exponential
        if not self._may_hold_cliffords:
            self._may_hold_cliffords = distance_from_clifford(exponential) <= ANGLE_ROUNDING
        if exponential.is_coupling:
            self._couplings[position] = None
        self._by_first_string[exponential.strings[0]][position] = None
        for letter in exponential.letters:
            self._by_letter[letter][position] = None

    def _advance_to_next_step(self) -> bool:
        """Put the formula's next step that is not empty into `_step`. Return False at the end."""
        while not self.repeats_left or not self._step:
            self._use_repeats(self.repeats_left)
            run = next(self._runs, None)
            if run is None:
                return False
            self._step, self._dropped_per_step = _simplify(run.exponentials)
            self.repeats_left = run.times
            self._runs_begun += 1
        self._use_repeats(1)
        return True

    def _use_repeats(self, repeats: int) -> None:
        self.repeats_left -= repeats
        self.dropped_angle += repeats * self._dropped_per_step


class _OvertakenPositions:
    """Filters rising positions down to those that were not chosen, and reads each only once."""

    def __init__(self, positions: Iterable[int]) -> None:
        self._unread = iter(positions)
        self._next = next(self._unread, None)
        self._overtaken: list[int] = []

    def before(self, limit: int, chosen: Collection[int]) -> Iterator[int]:
        """Yield the positions below `limit` that are not chosen. The limit must never fall."""
        yield from self._overtaken
        while self._next is not None and self._next < limit:
            position = self._next
            self._next = next(self._unread, None)
            if position not in chosen:
                self._overtaken.append(position)
                yield position


def _simplify(exponentials: Iterable[Exponential]) -> tuple[list[Exponential], float]:
    """Drop global phases and negligible exponentials, and split couplings that entangle nothing.

    Returns:
        The remaining exponentials, and the sum of the angles that were lost.
    """
    kept: list[Exponential] = []
    lost_angle = 0.0
    for exponential in exponentials:
        if not exponential.letters:
            continue
        if exponential.size < NEGLIGIBLE_ANGLE:
            lost_angle += exponential.size
        elif exponential.layer is None and (split := split_into_rotations(exponential)):
            rotations, residual = split
            kept += rotations
            lost_angle += residual
        else:
            kept.append(exponential)
    return kept, lost_angle
