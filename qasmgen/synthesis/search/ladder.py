"""What a method offers: ladders of circuits, from short and rough to long and accurate.

A rung holds the circuits of one size, such as the product formulas of 12 steps. They depend neither on the tolerance
nor on what was tried before, so a tolerance, a budget and a device all choose from the same circuits.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import get_args

from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.task import Synthesis, Task

_RUNGS_PER_DOUBLING = 32  # sizes are then about 2% apart


@dataclass(frozen=True, eq=False)
class Candidate:
    """One circuit. It is built, and its gates are counted, only when the search asks."""

    task: Task
    build: Callable[[], Synthesis]
    quick_error: float
    """What is known of its error before it is built."""
    slow_error: Callable[[], float] | None = None
    """A slower figure, which has to meet a target too."""
    outlook: float = 0.0
    """The least error to expect of the later candidates on its rung. For a tighter target they are not worked out."""
    provisional: bool = False
    """Whether a later candidate on its rung may take fewer gates."""

    @classmethod
    def of(cls, task: Task, synthesis: Synthesis) -> "Candidate":
        return cls(task, lambda: synthesis, synthesis.error or 0.0)

    def promises(self, target: float) -> bool:
        return self.quick_error <= target and (
            self.slow_error is None or self.slow_error() <= target
        )

    @cached_property
    def synthesis(self) -> Synthesis:
        return self.build()

    @property
    def error(self) -> float:
        """That of the finished circuit, which alone counts."""
        return self.synthesis.error or 0.0

    @cached_property
    def cost(self) -> int:
        """The two-qubit gates of the whole program."""
        return self.task.machine.total(self.task, self.synthesis)

    @cached_property
    def survival(self) -> float:
        """The fidelity that the device's noise leaves."""
        return self.task.machine.survival(self.task, self.synthesis)

    @property
    def fidelity(self) -> float:
        return self.survival * (1 - self.error**2)

    @property
    def rank(self) -> tuple[int, int, bool, float]:
        """Of two equally cheap circuits, the one that precomputed less and serves more states is the better."""
        precomputed = get_args(Precompute).index(self.synthesis.precompute)
        return self.cost, precomputed, self.synthesis.valid_for == "state", self.error


class Rung:
    """The candidates of one size, in the order in which a method works them out. Each is worked out once."""

    def __init__(self, size: int, least_cost: float, candidates: Iterator[Candidate]) -> None:
        self.size, self.least_cost = size, least_cost
        self._known, self._unknown = list[Candidate](), candidates

    def __iter__(self) -> Iterator[Candidate]:
        yield from self._known
        for candidate in self._unknown:
            self._known.append(candidate)
            yield candidate

    def first_within(self, target: float) -> Iterator[Candidate]:
        """The first candidate that promises to meet a target; and if that is provisional, the next one too."""
        for candidate in self:
            if candidate.promises(target):
                yield candidate
                if not candidate.provisional:
                    return
            elif candidate.outlook > target:
                return

    def most_accurate(self) -> Candidate:
        return min(self, key=lambda candidate: candidate.quick_error)


class Ladder(ABC):
    def __init__(self, task: Task) -> None:
        self.task = task
        self.rung = cache(lambda size: Rung(size, self.least_cost(size), self.candidates(size)))

    @abstractmethod
    def brackets(self) -> Iterable[Sequence[int]]:
        """The sizes of the rungs, rising, in groups. The search tries the top of a group before it bisects it."""

    @abstractmethod
    def least_cost(self, size: int) -> float:
        """The two-qubit gates that a rung's programs take at least. It must be quick."""

    @abstractmethod
    def candidates(self, size: int) -> Iterator[Candidate]:
        """At least one. The quickest to work out comes first."""


class OneRung(Ladder):
    """For a method that has just one circuit."""

    def __init__(self, task: Task, synthesis: Synthesis) -> None:
        super().__init__(task)
        self._candidate = Candidate.of(task, synthesis)

    def brackets(self) -> Iterable[Sequence[int]]:
        return [[1]]

    def least_cost(self, size: int) -> float:
        return self._candidate.cost

    def candidates(self, size: int) -> Iterator[Candidate]:
        yield self._candidate


def doubling_brackets(most: int, only: int | None = None) -> Iterator[Sequence[int]]:
    """[1], [2], [3, 4], [5, 6, 7, 8] and so on up to `most`; or `only` one size."""
    if only is not None:
        yield [only]
        return
    below = 0
    while below < most:
        top = max(1, 2 * below)
        ratios = (2 ** (-rung / _RUNGS_PER_DOUBLING) for rung in range(_RUNGS_PER_DOUBLING))
        yield sorted({min(math.ceil(top * ratio), most) for ratio in ratios})
        below = top
