"""The exponentials that a program has yet to run, and which of them may come next."""

from bisect import bisect_left
from collections import OrderedDict, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count, dropwhile
from operator import add

from qasmgen.pauli import Masks, pauli_of
from qasmgen.product_formulas.exponentials import Exponential, Letter, Run
from qasmgen.verifier.proof.special import (
    NEGLIGIBLE,
    QUARTER,
    ROUNDING,
    as_rotations,
    from_clifford,
    overtaken_by,
    sums_commute,
)

_SPACING = 2  # of the numbers, which leaves room for a coupling that turns into two rotations


class Pending:
    """The exponentials are numbered in their order. They are loaded a step at a time, a step ahead of the program."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self.rounding = 0.0
        """The sum of the angles that were left out."""
        self.repeats = 0
        """Of the step that was loaded last, those that are still to come."""
        self._runs, self._runs_begun, self._step, self._dropped = (
            iter(runs),
            0,
            list[Exponential](),
            0.0,
        )
        # A plain dict finds its first key only after passing all those that were deleted.
        self._open: OrderedDict[int, Exponential] = OrderedDict()
        self._has_cliffords = False
        self._couplings: OrderedDict[int, None] = OrderedDict()
        self._by_string: defaultdict[Masks, dict[int, None]] = defaultdict(dict)
        self._by_letter: defaultdict[Letter, dict[int, None]] = defaultdict(dict)
        self._starts = [
            0,
            0,
        ]  # of each step from the one before the program's on, and then the end of the last
        self.load(2)

    def __getitem__(self, number: int) -> Exponential:
        return self._open[number]

    def load(self, steps: int) -> bool:
        """False if there are no more."""
        end = self._starts[-1]
        for _ in range(steps):
            if not self._next_step():
                break
            for number, exponential in zip(count(self._starts[-1], _SPACING), self._step):
                self._insert(number, exponential)
            self._starts.append(self._starts[-1] + _SPACING * len(self._step))
        return self._starts[-1] > end

    def within(self, strings: Collection[Masks]) -> list[int]:
        """Those made of these strings that can come next, in their order. Each commutes with all that it overtakes."""
        queues = [iter(numbers) for string in strings if (numbers := self._by_string.get(string))]
        heads = sorted((next(queue), place) for place, queue in enumerate(queues))
        taken: dict[int, None] = {}
        rivals: dict[Letter, _Overtaken] = {}
        while heads:
            number, place = heappop(heads)
            exponential = self._open[number]
            if all(string in strings for string in exponential.strings[1:]):
                if self._is_held_up(number, taken, rivals):
                    continue  # and the later ones of this string are held up too
                taken[number] = None
            if (following := next(queues[place], None)) is not None:
                heappush(heads, (following, place))
        return list(taken)

    def remove(self, numbers: Sequence[int]) -> None:
        for number in numbers:
            exponential = self._open.pop(number)
            self._couplings.pop(number, None)
            del self._by_string[exponential.strings[0]][number]
            for letter in exponential.letters:
                del self._by_letter[letter][number]
        while numbers and len(self._starts) > 3 and numbers[-1] >= self._starts[2]:
            self._starts.pop(0)
        self.load(4 - len(self._starts))

    def cancel(self, first: int) -> bool:
        """Remove one that a later one undoes, with all the couples within. A program needs no gates for those."""
        outer = self._open[first]
        twins = (number for number in self._by_string[outer.strings[0]] if number > first)
        if (last := next(twins, None)) is None or outer.remainder_with(self._open[last]) > ROUNDING:
            return False
        left: list[int] = []
        couples, remainders = list[int](), 0.0
        for number in (number for number in range(first, last + 1) if number in self._open):
            exponential = self._open[number]
            for place in reversed(range(len(left))):
                if (remainder := exponential.remainder_with(self._open[left[place]])) <= ROUNDING:
                    couples, remainders = (
                        [*couples, left.pop(place), number],
                        remainders + remainder,
                    )
                    break
                if not sums_commute(exponential, self._open[left[place]]):
                    left.append(number)
                    break
            else:
                left.append(number)
        if first not in couples:
            return False
        self.rounding += remainders
        self.remove(sorted(couples))
        return True

    def merge(self) -> bool:
        """Join the first couplings that add up to rotations or a Clifford gate. False if none do."""
        for first in self._couplings:
            for total, joined in self._sums(first):
                parts, rounding = _tidied([total])
                if parts != [total] or from_clifford(total) <= ROUNDING:
                    self.rounding += rounding
                    rest = {
                        number: each for number, each in self._open.items() if number not in joined
                    }
                    self._reopen(
                        dict(sorted((rest | dict(enumerate(parts, start=joined[-1]))).items()))
                    )
                    return True
        return False

    def drop(self, least: float) -> bool:
        """Leave out the first exponential of a smaller size. False if there is none."""
        number = next((number for number, each in self._open.items() if each.size < least), None)
        if number is not None:
            self.rounding += self._open[number].size
            self.remove([number])
        return number is not None

    def trim(self, least: float) -> bool:
        """Leave out the strings with a smaller angle, of the first exponential that has any. False if none has."""
        number = next(
            (number for number, each in self._open.items() if min(map(abs, each.angles)) < least),
            None,
        )
        if number is None:
            return False
        terms = [
            (pauli_of(*string), angle)
            for string, angle in zip(*self._open[number][:2], strict=True)
        ]
        self.rounding += sum(abs(angle) for _, angle in terms if abs(angle) < least)
        if kept := [term for term in terms if abs(term[1]) >= least]:
            self._reopen(self._open | {number: Exponential.of(kept)})
        else:
            self.remove([number])
        return True

    def pull_cliffords(self) -> list[tuple[Masks, int]]:
        """Remove the Clifford gates, as if they came first. Each is a string and its angle in units of π/4."""
        kept, pulled = dict[int, Exponential](), list[tuple[Masks, int]]()
        for number, exponential in self._open.items() if self._has_cliffords else ():
            if (rest := from_clifford(exponential)) > ROUNDING:
                kept[number] = exponential
                continue
            pulled.append((exponential.strings[0], round(exponential.angles[0] / QUARTER)))
            kept = {earlier: overtaken_by(each, *pulled[-1]) for earlier, each in kept.items()}
            self.rounding += rest
        self._has_cliffords = False
        if pulled:
            self._reopen(kept)
        return pulled

    @property
    def first(self) -> int | None:
        return next(iter(self._open), None)

    @property
    def overdue(self) -> int:
        """The numbers below this are of steps that the program left behind a step ago."""
        return self._starts[0]

    def other_coupling(self, numbers: Collection[int]) -> int | None:
        """The first open coupling besides these."""
        return next((number for number in self._couplings if number not in numbers), None)

    def in_turn(self, numbers: Sequence[int]) -> int:
        """How many of these are of the program's step, and overtake no coupling."""
        other, end = self.other_coupling(set(numbers)), self._starts[min(2, len(self._starts) - 1)]
        return bisect_left(numbers, end if other is None else min(other, end))

    def pattern(self) -> object:
        """Where this is the same before and after some gates, they have run whole repeats of one step."""
        end = self._starts[-1]
        open_ = [(number - end, exponential) for number, exponential in self._open.items()]
        return self._runs_begun, open_, [start - end for start in self._starts]

    def _sums(self, first: int) -> Iterator[tuple[Exponential, list[int]]]:
        """It moves on while it commutes, and takes in those with its strings."""
        total, joined = self._open[first], [first]
        for number, other in dropwhile(lambda item: item[0] <= first, self._open.items()):
            if not sums_commute(total, other):
                return
            if other.strings == total.strings:
                total = total._replace(
                    angles=tuple(map(add, total.angles, other.angles)), layer=None
                )
                joined = [*joined, number]
                yield total, joined

    def _reopen(self, exponentials: dict[int, Exponential]) -> None:
        for index in (self._open, self._couplings, self._by_string, self._by_letter):
            index.clear()
        for number, exponential in exponentials.items():
            self._insert(number, exponential)

    def _insert(self, number: int, exponential: Exponential) -> None:
        self._open[number] = exponential
        self._has_cliffords = self._has_cliffords or from_clifford(exponential) <= ROUNDING
        if exponential.is_coupling:
            self._couplings[number] = None
        self._by_string[exponential.strings[0]][number] = None
        for letter in exponential.letters:
            self._by_letter[letter][number] = None

    def _next_step(self) -> bool:
        while not self.repeats or not self._step:
            self._pass(self.repeats)
            if (run := next(self._runs, None)) is None:
                return False
            self._step, self._dropped = _tidied(run.exponentials)
            self.repeats, self._runs_begun = run.times, self._runs_begun + 1
        self._pass(1)
        return True

    def _pass(self, repeats: int) -> None:
        self.repeats -= repeats
        self.rounding += repeats * self._dropped

    def _is_held_up(
        self, number: int, taken: Collection[int], rivals: dict[Letter, "_Overtaken"]
    ) -> bool:
        exponential = self._open[number]
        for letter in exponential.clashes:
            if (numbers := self._by_letter.get(letter)) and next(iter(numbers)) < number:
                queue = rivals.get(letter) or rivals.setdefault(letter, _Overtaken(numbers))
                if not all(
                    self._open[other].commutes_with(exponential)
                    for other in queue.before(number, taken)
                ):
                    return True
        return False


class _Overtaken:
    """Of some rising numbers, those that were not taken. It is asked for ever later ones, and reads each just once."""

    def __init__(self, numbers: Iterable[int]) -> None:
        self._numbers, self._found = iter(numbers), list[int]()
        self._next = next(self._numbers, None)

    def before(self, number: int, taken: Collection[int]) -> Iterator[int]:
        yield from self._found
        while (other := self._next) is not None and other < number:
            self._next = next(self._numbers, None)
            if other not in taken:
                self._found.append(other)
                yield other


def _tidied(exponentials: Iterable[Exponential]) -> tuple[list[Exponential], float]:
    """Without those that do nothing, or couple nothing; and the rounding that this drops."""
    kept, dropped = list[Exponential](), 0.0
    for exponential in (each for each in exponentials if each.letters):
        if exponential.size < NEGLIGIBLE:
            dropped += exponential.size
        elif exponential.layer is None and (split := as_rotations(exponential)):
            kept += split[0]
            dropped += split[1]
        else:
            kept.append(exponential)
    return kept, dropped
