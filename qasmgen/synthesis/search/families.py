"""What a method offers to the search: families of candidate circuits.

A *family* is a series of circuits, from short and rough to long and accurate, indexed by an integer
*size*. For example, the second-order product formulas are a family, whose size is the number of
Trotter steps. Each size may have several *candidates*, such as the plain formula and ever better
tuned versions of it. They are worked out lazily, the quickest first.

The candidates depend neither on the tolerance nor on which sizes were tried before. So a tolerance,
a gate budget and a device's noise all choose from the same circuits.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.task import Synthesis, Task

_SIZES_PER_DOUBLING = 32  # large sizes are then about 2% apart


@dataclass(frozen=True, eq=False)
class Candidate:
    """One circuit, which is built and has its gates counted only when the search asks.

    Attributes:
        build: Builds the circuit, and works out its error.
        quick_error: What is known of the error without building the circuit.
        slow_error: Computes a more reliable error, if there is one. It is called only when
            `quick_error` meets a target, and must then meet that target too.
        best_expected_error: The least error to expect from the later candidates of the same size.
            They are not worked out for a target below it.
        later_may_be_cheaper: Whether a later candidate of the same size may take fewer gates.
    """

    task: Task
    build: Callable[[], Synthesis]
    quick_error: float
    slow_error: Callable[[], float] | None = None
    best_expected_error: float = 0.0
    later_may_be_cheaper: bool = False

    @classmethod
    def from_synthesis(cls, task: Task, synthesis: Synthesis) -> "Candidate":
        """Wrap a circuit that is already built."""
        return cls(task, lambda: synthesis, synthesis.error or 0.0)

    def is_expected_to_meet(self, target: float) -> bool:
        """Return whether both the quick and the slow error are within `target`."""
        return self.quick_error <= target and (
            self.slow_error is None or self.slow_error() <= target
        )

    @cached_property
    def synthesis(self) -> Synthesis:
        """The finished circuit."""
        return self.build()

    @property
    def error(self) -> float:
        """The error of the finished circuit. Only this error decides whether a tolerance is met."""
        return self.synthesis.error or 0.0

    @cached_property
    def cost(self) -> int:
        """The two-qubit gates of the whole program, with its preparation and readout."""
        return self.task.machine.program_gates(self.task, self.synthesis)

    @cached_property
    def survival(self) -> float:
        """The fidelity that the device's noise leaves, ignoring the algorithm's error."""
        return self.task.machine.noise_fidelity(self.task, self.synthesis)

    @property
    def fidelity(self) -> float:
        """The predicted fidelity, from the noise and the algorithm's error together."""
        return self.survival * (1 - self.error**2)

    @property
    def preference_key(self) -> tuple[int, int, bool, float]:
        """A key that is least for the best of several circuits that all meet a tolerance.

        The fewest gates come first. Ties go to the circuit that precomputed less, then to one that
        is valid for every state, and then to the smaller error.
        """
        precomputed = get_args(Precompute).index(self.synthesis.precompute)
        return self.cost, precomputed, self.synthesis.valid_for == "state", self.error


class CandidatesOfSize:
    """A family's candidates of one size. Each is worked out when first needed, and only once.

    Attributes:
        min_cost: The family's quick lower bound on their two-qubit gates.
    """

    def __init__(self, size: int, min_cost: float, candidates: Iterator[Candidate]) -> None:
        self.size = size
        self.min_cost = min_cost
        self._known: list[Candidate] = []
        self._remaining = candidates

    def __iter__(self) -> Iterator[Candidate]:
        yield from self._known
        for candidate in self._remaining:
            self._known.append(candidate)
            yield candidate

    def first_meeting(self, target: float) -> Iterator[Candidate]:
        """Yield the first candidate that is expected to meet `target`, if there is one.

        If a later candidate may be cheaper, the next one that meets the target follows. The search
        ends early at a candidate whose `best_expected_error` is above the target.
        """
        for candidate in self:
            if candidate.is_expected_to_meet(target):
                yield candidate
                if not candidate.later_may_be_cheaper:
                    return
            elif candidate.best_expected_error > target:
                return

    def most_accurate(self) -> Candidate:
        """Work out all the candidates, and return the one with the least `quick_error`."""
        return min(self, key=lambda candidate: candidate.quick_error)


class CandidateFamily(ABC):
    """A series of circuits of rising size. A method implements the three abstract functions."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._by_size: dict[int, CandidatesOfSize] = {}

    def of_size(self, size: int) -> CandidatesOfSize:
        """Return the candidates of one size, keeping those that were worked out before."""
        if size not in self._by_size:
            self._by_size[size] = CandidatesOfSize(size, self.min_cost(size), self.candidates(size))
        return self._by_size[size]

    @abstractmethod
    def size_ranges(self) -> Iterable[Sequence[int]]:
        """Return the family's sizes in rising order, split into ranges.

        The search tries the largest size of each range in turn, and bisects the first range whose
        largest size is enough.
        """

    @abstractmethod
    def min_cost(self, size: int) -> float:
        """Return a lower bound on the two-qubit gates of a program of this size.

        The bound must be quick to compute, and may assume that no angle has a special value.
        """

    @abstractmethod
    def candidates(self, size: int) -> Iterator[Candidate]:
        """Yield at least one candidate of this size, starting with the quickest to work out."""


class SingleCircuitFamily(CandidateFamily):
    """A family with just one circuit, whose size is 1."""

    def __init__(self, task: Task, synthesis: Synthesis) -> None:
        super().__init__(task)
        self._candidate = Candidate.from_synthesis(task, synthesis)

    def size_ranges(self) -> Iterable[Sequence[int]]:
        """Return the only size."""
        return [[1]]

    def min_cost(self, size: int) -> float:
        """Return the circuit's actual cost."""
        return self._candidate.cost

    def candidates(self, size: int) -> Iterator[Candidate]:
        """Yield the circuit."""
        yield self._candidate


def doubling_size_ranges(max_size: int, only: int | None = None) -> Iterator[Sequence[int]]:
    """Yield the ranges [1], [2], [3, 4], [5, 6, 7, 8] and so on, up to `max_size`.

    A long range is thinned out to 32 sizes.

    Args:
        only: If given, just this size is offered, as when the spec fixes the number of steps.
    """
    if only is not None:
        yield [only]
        return
    top = 0
    while top < max_size:
        top = max(1, 2 * top)
        ratios = (2 ** (-index / _SIZES_PER_DOUBLING) for index in range(_SIZES_PER_DOUBLING))
        yield sorted({min(math.ceil(top * ratio), max_size) for ratio in ratios})
