"""The candidate family of a whole sequence.

Here a size stands for a tolerance that every stage must meet. Size 1 allows any error, and each
larger size tightens the tolerance by a fixed ratio. For each size, an inner search finds the
cheapest circuit of each stage, and the stages are joined into a loop. The outer search then looks
only at the error of the whole run. That error is measured if the run can be simulated quickly
enough, and is otherwise the sum of the stages' worst-case errors.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

from qasmgen.errors import Problem, SpecError
from qasmgen.ir.header import SEQUENCE_METHOD, StageEntry
from qasmgen.physics.matrices import MAX_MATRIX_POWER_SITES
from qasmgen.product_formulas.sequences import SequenceSchedule
from qasmgen.support.progress import report
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.search.families import Candidate, CandidateFamily
from qasmgen.synthesis.search.objectives import FINEST_TOLERANCE
from qasmgen.synthesis.sequences.loop import build_sequence_circuit
from qasmgen.synthesis.sequences.stages import stage_synthesiser
from qasmgen.synthesis.task import Synthesis, Task

# The ratio between the tolerances of consecutive sizes. It makes a difference of 12% in gates at
# second order, and of 6% at fourth order.
_TOLERANCE_RATIO = 0.8

# With ranges this short, the search never asks a stage for more than five times the accuracy that
# it needs.
_SIZES_PER_RANGE = 7

# The most blocks × amplitudes for which the whole run is measured. That takes about ten seconds.
_MAX_MEASUREMENT_WORK = 5e9

# The error of writing a rotation's three angles with 14 decimals. It adds up over a loop.
_PRINTING_ERROR = 1e-14


class SequenceFamily(CandidateFamily):
    """The circuits of a sequence, with ever tighter tolerances on its stages."""

    def __init__(self, task: Task, meter: ErrorMeter) -> None:
        super().__init__(task)
        self._meter = meter
        self._repetition = SequenceSchedule(task)
        self._synthesisers = [
            stage_synthesiser(stage, task.machine) for stage in self._repetition.stages
        ]
        self._stages_at = cache(self._synthesise_stages)
        # Several sizes can have the very same stages, and then share one candidate.
        self._candidate_by_stage_ids: dict[tuple[int, ...], Candidate] = {}

    def with_given_steps(self) -> Synthesis:
        """Return the circuit with the spec's steps in each inexact stage, simulating nothing."""
        stages = []
        for key, synthesiser in zip(self._repetition.keys, self._synthesisers, strict=True):
            with _naming_stage_in_errors(key):
                stages.append(synthesiser.with_given_steps())
        return self._join(stages)

    def size_ranges(self) -> Iterable[Sequence[int]]:
        """Yield further ranges for as long as a tighter tolerance could improve any stage."""
        yield [1]
        top = 1
        while _stage_tolerance(top) > FINEST_TOLERANCE and self._can_improve(top):
            yield range(top + 1, top + _SIZES_PER_RANGE + 1)
            top += _SIZES_PER_RANGE

    def min_cost(self, size: int) -> float:
        """Return the cost at the top of the previous range, which the search has already built."""
        if size == 1:
            return 0
        previous_top = size - 1 - (size - 2) % _SIZES_PER_RANGE
        return self._candidate(previous_top).cost

    def candidates(self, size: int) -> Iterator[Candidate]:
        """Yield the one circuit of this size."""
        yield self._candidate(size)

    def _can_improve(self, size: int) -> bool:
        """Return whether any stage is inexact, but has still met the tolerance of this size."""
        errors = [stage.error or 0.0 for stage in self._stages_at(size)]
        return any(FINEST_TOLERANCE < error <= _stage_tolerance(size) for error in errors)

    def _synthesise_stages(self, size: int) -> list[Synthesis]:
        """Synthesise each stage. A stage that misses the tolerance keeps its previous circuit."""
        stages = []
        for index, synthesiser in enumerate(self._synthesisers):
            with _naming_stage_in_errors(self._repetition.keys[index]):
                found = synthesiser.cheapest_within(_stage_tolerance(size))
                if not found and size == 1:
                    raise SpecError.at(
                        "evolution.method", "no circuit was found; use auto, or raise the limits"
                    )
            stages.append(found or self._stages_at(size - 1)[index])
        return stages

    def _candidate(self, size: int) -> Candidate:
        stages = self._stages_at(size)
        ids = tuple(map(id, stages))
        if ids not in self._candidate_by_stage_ids:
            report(f"sequence: each stage within {_stage_tolerance(size):.2g}")
            whole = self._measure_if_affordable(self._join(stages), stages)
            self._candidate_by_stage_ids[ids] = Candidate.from_synthesis(self.task, whole)
        return self._candidate_by_stage_ids[ids]

    def _join(self, stages: Sequence[Synthesis]) -> Synthesis:
        """Join the stages into the whole run, and add up their errors if they all have one."""
        task, repetition = self.task, self._repetition
        period_cost = sum(task.cost(stage.circuit) for stage in stages)
        task.spec.limits.require(
            "gates", period_cost, "two-qubit gates in a period", "model.sequence"
        )
        circuit = build_sequence_circuit(
            task,
            repetition.rounds,
            [stage.circuit for stage in stages],
            [synthesiser.round_trip for synthesiser in self._synthesisers],
        )
        entries = [
            _header_entry(stage, joined=repetition.is_joined(index))
            for index, stage in enumerate(stages)
        ]
        whole = Synthesis(circuit, SEQUENCE_METHOD, {"periods": repetition.periods}, stages=entries)
        if any(stage.error is None for stage in stages):
            return whole

        printed_rotations = sum(
            segment.repeat * (6 * len(segment.blocks) + len(segment.closing))
            for segment in circuit.segments
        )
        summed_error = repetition.total_error([stage.error or 0.0 for stage in stages])
        is_estimated = any(stage.error_kind == "estimated" for stage in stages)
        is_precomputed = any(stage.precompute != "none" for stage in stages)
        return replace(
            whole,
            error=min(1.0, summed_error + _PRINTING_ERROR * printed_rotations),
            error_kind="estimated" if is_estimated else "bounded",
            precompute="fit" if is_precomputed else "none",
        )

    def _measure_if_affordable(self, whole: Synthesis, stages: Sequence[Synthesis]) -> Synthesis:
        """Replace the summed error by a measurement of the whole run, if that is quick enough.

        The stages' errors seldom add up in full, so the measurement saves gates.
        """
        task, meter = self.task, self._meter
        if all((stage.error or 0.0) <= FINEST_TOLERANCE for stage in stages):
            return whole
        if meter.can_measure:
            blocks = sum(segment.repeat * len(segment.blocks) for segment in whole.circuit.segments)
            work = blocks * meter.amplitudes_per_measurement
            if task.spec.sites <= MAX_MATRIX_POWER_SITES or work <= _MAX_MEASUREMENT_WORK:
                measured = meter.with_measured_error(whole)
                if whole.precompute == "fit":
                    return replace(measured, precompute="fit")
                return measured
        if whole.error_kind == "estimated":
            return replace(whole, valid_for=task.validity)
        return whole


def _header_entry(stage: Synthesis, *, joined: bool) -> StageEntry:
    return StageEntry(
        method=stage.method,
        settings=stage.settings,
        formula=stage.formula,
        parts=stage.parts,
        joined=joined,
    )


def _stage_tolerance(size: int) -> float:
    return max(_TOLERANCE_RATIO ** (size - 1), FINEST_TOLERANCE)


@contextmanager
def _naming_stage_in_errors(stage_key: str) -> Iterator[None]:
    """Add a stage's place in the spec to any `SpecError` that its synthesis raises."""
    try:
        yield
    except SpecError as error:
        problems = [Problem(key, f"in {stage_key}, {message}") for key, message in error.problems]
        raise SpecError(problems) from None
