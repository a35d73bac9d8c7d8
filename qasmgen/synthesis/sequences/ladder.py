"""The circuits of a whole sequence. A rung is a tolerance for each stage; the whole run's error alone counts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

from qasmgen.errors import Problem, SpecError
from qasmgen.ir.header import SEQUENCE, StageEntry
from qasmgen.physics.matrices import POWERED_SITES
from qasmgen.product_formulas.sequences import Repetition
from qasmgen.support.progress import report
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.search.ladder import Candidate, Ladder
from qasmgen.synthesis.search.objectives import FINEST_TOLERANCE
from qasmgen.synthesis.sequences.loop import looped
from qasmgen.synthesis.sequences.stages import circuits_of
from qasmgen.synthesis.task import Synthesis, Task

_RATIO = 0.8  # between the tolerances of two rungs: 12% in gates at second order, and 6% at fourth
_BRACKET = 7  # rungs; the search then never asks a stage for more than five times the accuracy that it needs
_MOST_WORK = 5e9  # blocks × amplitudes of one measurement of the whole run: some ten seconds
_PRINTED = (
    1e-14  # the error of a rotation's three angles, written with 14 decimals; a loop adds it up
)


class SequenceLadder(Ladder):
    def __init__(self, task: Task, meters: Meters) -> None:
        super().__init__(task)
        self._meters, self._repetition = meters, Repetition(task)
        self._circuits = [circuits_of(stage, task.machine) for stage in self._repetition.stages]
        self._stages = cache(self._stages_of)
        self._known: dict[tuple[int, ...], Candidate] = {}

    def plain(self) -> Synthesis:
        """With the spec's steps in each stage that is not exact, and nothing simulated."""
        stages = []
        for key, circuits in zip(self._repetition.keys, self._circuits, strict=True):
            with _within(key):
                stages.append(circuits.plain())
        return self._joined(stages)

    def brackets(self) -> Iterable[Sequence[int]]:
        yield [1]
        top = 1
        while _tolerance(top) > FINEST_TOLERANCE and self._can_improve(top):
            yield range(top + 1, (top := top + _BRACKET) + 1)

    def least_cost(self, size: int) -> float:
        """That of the top of the bracket below, which the search has tried by then."""
        return self._candidate(size - 1 - (size - 2) % _BRACKET).cost if size > 1 else 0

    def candidates(self, size: int) -> Iterator[Candidate]:
        yield self._candidate(size)

    def _can_improve(self, size: int) -> bool:
        """Not once all the stages are exact, or have failed to meet a tolerance."""
        errors = [stage.error or 0.0 for stage in self._stages(size)]
        return any(FINEST_TOLERANCE < error <= _tolerance(size) for error in errors)

    def _stages_of(self, size: int) -> list[Synthesis]:
        """A stage that cannot meet the rung's tolerance keeps its circuit from the rung below."""
        stages = []
        for number, (key, circuits) in enumerate(
            zip(self._repetition.keys, self._circuits, strict=True)
        ):
            with _within(key):
                if not (found := circuits.within(_tolerance(size))) and size == 1:
                    raise SpecError.at(
                        "evolution.method", "no circuit was found; use auto, or raise the limits"
                    )
            stages.append(found or self._stages(size - 1)[number])
        return stages

    def _candidate(self, size: int) -> Candidate:
        if (key := tuple(map(id, stages := self._stages(size)))) not in self._known:
            report(f"sequence: each stage within {_tolerance(size):.2g}")
            self._known[key] = Candidate.of(self.task, self._measured(self._joined(stages), stages))
        return self._known[key]

    def _joined(self, stages: Sequence[Synthesis]) -> Synthesis:
        """With the sum of the stages' worst cases as its error."""
        task, repetition = self.task, self._repetition
        written = sum(task.cost(stage.circuit) for stage in stages)
        task.spec.limits.require("gates", written, "two-qubit gates in a period", "model.sequence")
        passages = [circuits.passage for circuits in self._circuits]
        circuit = looped(task, repetition.rounds, [stage.circuit for stage in stages], passages)
        entries = [
            _entry(stage, joined=repetition.is_joined(number))
            for number, stage in enumerate(stages)
        ]
        whole = Synthesis(circuit, SEQUENCE, {"periods": repetition.periods}, stages=entries)
        if any(stage.error is None for stage in stages):
            return whole
        rotations = sum(
            each.repeat * (6 * len(each.blocks) + len(each.closing)) for each in circuit.segments
        )
        return replace(
            whole,
            error=min(
                1.0,
                repetition.total([stage.error or 0.0 for stage in stages]) + _PRINTED * rotations,
            ),
            error_kind="estimated"
            if any(stage.error_kind == "estimated" for stage in stages)
            else "bounded",
            precompute="none" if all(stage.precompute == "none" for stage in stages) else "fit",
        )

    def _measured(self, whole: Synthesis, stages: Sequence[Synthesis]) -> Synthesis:
        """The stages' errors seldom add up in full, so a measurement of the whole run saves gates."""
        task, meters = self.task, self._meters
        if all((stage.error or 0.0) <= FINEST_TOLERANCE for stage in stages):
            return whole
        blocks = sum(segment.repeat * len(segment.blocks) for segment in whole.circuit.segments)
        if meters.measures and (
            task.spec.sites <= POWERED_SITES or blocks * meters.amplitudes <= _MOST_WORK
        ):
            measured = meters.measured(whole)
            return replace(measured, precompute="fit") if whole.precompute == "fit" else measured
        return replace(whole, valid_for=task.validity) if whole.error_kind == "estimated" else whole


def _entry(stage: Synthesis, *, joined: bool) -> StageEntry:
    return StageEntry(
        method=stage.method,
        settings=stage.settings,
        formula=stage.formula,
        parts=stage.parts,
        joined=joined,
    )


def _tolerance(size: int) -> float:
    return max(_RATIO ** (size - 1), FINEST_TOLERANCE)


@contextmanager
def _within(key: str) -> Iterator[None]:
    """Name the stage in the errors of its synthesis."""
    try:
        yield
    except SpecError as error:
        raise SpecError(
            [Problem(own, f"in {key}, {message}") for own, message in error.problems]
        ) from None
