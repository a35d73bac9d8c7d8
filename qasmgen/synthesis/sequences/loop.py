"""The circuits of the stages, joined into periods, and those into a loop."""

from collections.abc import Sequence
from functools import partial

from qasmgen.ir.circuit import Circuit
from qasmgen.product_formulas.sequences import Round
from qasmgen.synthesis.routing.builder import Builder, Freedom
from qasmgen.synthesis.sequences.stages import Passage
from qasmgen.synthesis.task import Task


def looped(
    task: Task,
    rounds: Sequence[Round],
    circuits: Sequence[Circuit],
    passages: Sequence[Passage | None],
) -> Circuit:
    """Stages that permute the sites alike may take their passages, there and back by turns. The cheapest way wins."""
    layouts = [passage and (passage.there.start, passage.there.end) for passage in passages]
    choices = [
        {
            stage: passage
            for stage, passage in enumerate(passages)
            if passage and layouts[stage] == chosen
        }
        for chosen in dict.fromkeys([None, *layouts])
    ]
    return min(
        (_PeriodBuilder(task, circuits, taken).circuit(rounds) for taken in choices), key=task.cost
    )


class _PeriodBuilder(Builder):
    def __init__(
        self, task: Task, circuits: Sequence[Circuit], passages: dict[int, Passage]
    ) -> None:
        sites, freedom = (
            task.hamiltonian.sites + task.controlled,
            Freedom(task.free_start, task.free_end),
        )
        super().__init__(sites, freedom, swaps=task.machine.needs_swaps)
        self._circuits, self._passages, self._is_away = circuits, passages, False
        self._done, self._periods_per_pass = 0, 1

    def circuit(self, rounds: Sequence[Round]) -> Circuit:
        """A pass of the loop holds two periods where one would leave the sites away from home."""
        if len(rounds) > 1:
            opening, *rounds = rounds
            self.repeat("the first stage", 1, partial(self._play, opening.stages))
        for stages, times in rounds:
            self._periods_per_pass = size = 1 + sum(stage in self._passages for stage in stages) % 2
            passes, end = times // size if times > size else 0, self._done + times
            self.repeat("{}", passes, partial(self._closed, [*stages] * size))
            for period in range(self._done + passes * size + 1, end + 1):
                self.repeat(f"period {period}", 1, partial(self._play, stages))
            self._done = end
        return self.finish()

    def name_of_passes(self, first: int, last: int) -> str:
        first, last = (
            self._done + self._periods_per_pass * (first - 1) + 1,
            self._done + self._periods_per_pass * last,
        )
        return f"period {first}" if first == last else f"periods {first} to {last}"

    def _closed(self, stages: Sequence[int]) -> None:
        """It ends with the layout that it began with, so that it can be a loop."""
        coupled = (
            circuit
            for circuit in map(self._next, stages)
            if any(each.blocks for each in circuit.segments)
        )
        if first := next(coupled, None):
            self.to_hub(first.start.index(0))
        layout = list(self.layout)
        self._play(stages)
        self.restore(layout)

    def _play(self, stages: Sequence[int]) -> None:
        for stage in stages:
            self.append(self._next(stage))
            self._is_away ^= stage in self._passages

    def _next(self, stage: int) -> Circuit:
        if passage := self._passages.get(stage):
            return passage.back if self._is_away else passage.there
        return self._circuits[stage]
