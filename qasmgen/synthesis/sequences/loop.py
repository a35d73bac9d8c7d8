"""Joining the circuits of a sequence's stages into periods, and the periods into a loop.

Every pass of a loop must end with the layout that it began with. A stage normally ensures this by
swapping its sites back. A stage with a `RoundTrip` can save those swaps by running "there" and
"back" alternately. If a period has an odd number of such stages, it ends with the sites permuted,
and one pass of the loop then holds two periods.
"""

from collections.abc import Sequence
from functools import partial

from qasmgen.ir.circuit import Circuit
from qasmgen.product_formulas.sequences import StageRound
from qasmgen.synthesis.routing.builder import CircuitBuilder
from qasmgen.synthesis.sequences.stages import RoundTrip
from qasmgen.synthesis.task import Task


def build_sequence_circuit(
    task: Task,
    rounds: Sequence[StageRound],
    circuits: Sequence[Circuit],
    round_trips: Sequence[RoundTrip | None],
) -> Circuit:
    """Return the cheapest circuit for the whole run of a sequence.

    Round trips can be combined only if they permute the sites alike. So the circuit is built once
    without any, and once for each permutation.

    Args:
        rounds: Which stages run in a row, and how often.
        circuits: For each stage, a circuit that leaves the sites where they were.
        round_trips: For each stage, a cheaper pair of circuits that permute the sites, or None.
    """
    by_permutation: dict[object, dict[int, RoundTrip]] = {}
    for stage, trip in enumerate(round_trips):
        if trip:
            by_permutation.setdefault((trip.there.start, trip.there.end), {})[stage] = trip
    choices = [{}, *by_permutation.values()]
    options = (_SequenceBuilder(task, circuits, trips).build(rounds) for trips in choices)
    return min(options, key=task.cost)


class _SequenceBuilder(CircuitBuilder):
    """Builds the whole run, with the given round trips in place of their stages' circuits."""

    def __init__(
        self, task: Task, circuits: Sequence[Circuit], round_trips: dict[int, RoundTrip]
    ) -> None:
        sites = task.hamiltonian.sites + (1 if task.controlled else 0)
        super().__init__(sites, task.layout_freedom, swaps=task.machine.needs_swaps)
        self._circuits = circuits
        self._round_trips = round_trips
        self._is_permuted = False  # whether a round trip has gone there, but not yet back
        self._periods_done = 0
        self._periods_per_pass = 1

    def build(self, rounds: Sequence[StageRound]) -> Circuit:
        """Apply each round as a loop, followed by any period that does not fill a whole pass."""
        if len(rounds) > 1:  # stages are joined between periods, and the very first runs alone
            opening, *rounds = rounds
            self.repeat("the first stage", 1, partial(self._apply_stages, opening.stages))
        for stages, periods in rounds:
            trips_per_period = sum(stage in self._round_trips for stage in stages)
            per_pass = self._periods_per_pass = 2 if trips_per_period % 2 else 1
            passes = periods // per_pass if periods > per_pass else 0
            self.repeat("{}", passes, partial(self._apply_loop_body, [*stages] * per_pass))
            last_period = self._periods_done + periods
            for period in range(self._periods_done + passes * per_pass + 1, last_period + 1):
                self.repeat(f"period {period}", 1, partial(self._apply_stages, stages))
            self._periods_done = last_period
        return self.finish()

    def name_of_passes(self, first: int, last: int) -> str:
        """Name the periods that some passes of the current loop hold."""
        first_period = self._periods_done + self._periods_per_pass * (first - 1) + 1
        last_period = self._periods_done + self._periods_per_pass * last
        if first_period == last_period:
            return f"period {first_period}"
        return f"periods {first_period} to {last_period}"

    def _apply_loop_body(self, stages: Sequence[int]) -> None:
        """Apply some stages, and restore the layout at which their first two-qubit gate begins."""
        for stage in stages:
            circuit = self._next_circuit(stage)
            if any(segment.blocks for segment in circuit.segments):
                self.move_to_hub(circuit.start.index(0))
                break
        layout = list(self.layout)
        self._apply_stages(stages)
        self.restore_layout(layout)

    def _apply_stages(self, stages: Sequence[int]) -> None:
        for stage in stages:
            self.append(self._next_circuit(stage))
            if stage in self._round_trips:
                self._is_permuted = not self._is_permuted

    def _next_circuit(self, stage: int) -> Circuit:
        """Return the circuit that a stage would use now."""
        if trip := self._round_trips.get(stage):
            return trip.back if self._is_permuted else trip.there
        return self._circuits[stage]
