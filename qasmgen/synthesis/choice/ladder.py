"""What a method offers: ladders of circuits, from short and rough to long and accurate.

Together the ladders say what the least error is at each cost. Which circuits a rung holds depends neither on the
tolerance nor on what was tried before, so every way of choosing sees the same curve.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.accuracy.meter import Meters
from qasmgen.synthesis.task import Synthesis, Task

_RUNGS_PER_DOUBLING = 32  # about 2% apart


@dataclass(frozen=True)
class Candidate:
    """A circuit that is not built yet. Its finished form has the last word on its error."""

    error: float
    build: Callable[[], Synthesis]
    second_look: Callable[[], float] | None = None
    """A further error that has to meet the target, and that takes longer to find."""

    @classmethod
    def of(cls, synthesis: Synthesis) -> "Candidate":
        return cls(synthesis.error or 0.0, lambda: synthesis)

    def meets(self, target: float) -> bool:
        return self.error <= target and self._second_error <= target

    @cached_property
    def _second_error(self) -> float:
        return self.second_look() if self.second_look else 0.0

    @cached_property
    def synthesis(self) -> Synthesis:
        return self.build()


class Ladder(Protocol):
    def flights(self) -> Iterable[Sequence[int]]:
        """The sizes of the rungs, rising, in groups. A search tries each group's top before it looks inside."""

    def least_cost(self, size: int) -> float:
        """The two-qubit gates that a rung takes at least."""

    def attempt(self, size: int, target: float | None) -> Candidate | None:
        """The first circuit of a rung that meets the target; without one, its best.

        It may give up on a target that is out of reach, but never on a looser one than one that it meets.
        """


@dataclass(frozen=True)
class Method:
    name: str
    precompute: Precompute
    """What it cannot do without."""
    ladders: Callable[[Task, Meters], Iterable[Ladder]]
    """Raises UnsuitedError if it cannot serve the task."""
    plain: Callable[[Task], Synthesis] | None = None
    """For a product formula: the circuit with the spec's steps, with nothing simulated."""


class UnsuitedError(Exception):
    """A method cannot serve a task. The message says why, and what to do."""


@dataclass(frozen=True, eq=False)
class OneRung:
    synthesis: Synthesis
    cost: int

    def flights(self) -> Iterable[Sequence[int]]:
        return [[1]]

    def least_cost(self, size: int) -> float:
        return self.cost

    def attempt(self, size: int, target: float | None) -> Candidate | None:
        fits = target is None or (self.synthesis.error or 0.0) <= target
        return Candidate.of(self.synthesis) if fits else None


class Descent:
    """Ever better candidates of one rung. They are kept, so that a tighter target goes on where a looser stopped."""

    def __init__(self, stages: Iterator[tuple[Candidate, float]]) -> None:
        """Each candidate comes with the least error that those after it may be hoped to reach."""
        self._stages = stages
        self._seen: list[tuple[Candidate, float]] = []

    def until(self, target: float | None, first: int = 0) -> Candidate | None:
        """The candidates before the `first` are passed over."""
        index = first
        while index < len(self._seen) or self._extend():
            candidate, hope = self._seen[index]
            if target is not None and candidate.meets(target):
                return candidate
            if target is not None and hope > target:
                return None
            index += 1
        candidates = (candidate for candidate, _ in self._seen if target is None)
        return min(candidates, key=lambda candidate: candidate.error, default=None)

    def _extend(self) -> bool:
        if (stage := next(self._stages, None)) is not None:
            self._seen.append(stage)
        return stage is not None


def doublings(most: int, only: int | None = None) -> Iterator[Sequence[int]]:
    """Flights for 1 to `most`, or `only` one size. Each flight ends at a power of two."""
    if only is not None:
        yield [only]
        return
    below = 0
    while below < most:
        top = max(1, 2 * below)
        ratios = (2 ** (-rung / _RUNGS_PER_DOUBLING) for rung in range(_RUNGS_PER_DOUBLING))
        yield sorted({min(math.ceil(top * ratio), most) for ratio in ratios})
        below = top
