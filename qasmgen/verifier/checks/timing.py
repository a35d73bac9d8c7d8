"""The timing check: durations, boxes, delays and timing annotations must all add up.

For any program, each box must be long enough for its contents, each delay must lie on the device's
time grid, and the duration must meet the user's budget. A qasmgen program must also last as long as
its header says. Its annotations, which give the start and the duration of each step, must be true,
and in a dialect with delays every idle interval must be written out. Times are in femtoseconds.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from qasmgen.device.device import Device
from qasmgen.device.fidelity import predicted_fidelity
from qasmgen.ir.header import Header
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Annotation, Box, Call, Loop, Node, Op, descendants
from qasmgen.qasm.timeline import before_final_measurements
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.spec.spec import DIALECTS_WITH_DELAYS
from qasmgen.support.units import format_duration, parse_duration, readable_duration
from qasmgen.verifier.checks.output import check_idling
from qasmgen.verifier.checks.structure import describe_gate, require_understood
from qasmgen.verifier.report import Passed
from qasmgen.version import ANNOTATION

_ANNOTATION_VALUES = re.compile(
    r"\s+start\s*=\s*(\S+)\s+duration\s*=\s*([^\s/]+)\s*(?://.*|/\*.*)?"
)
_FIDELITY_ROUNDING = 1.5e-4  # a predicted fidelity has four decimals


def check_timing(program: LoadedProgram, max_duration: int | None) -> Passed:
    """Check a program's timing, and its duration against the user's budget if there is one."""
    header = program.header
    if header and (op := program.first_assumed):
        if program.device.table is header.spec.device and not program.is_rewritten:
            _check_durations(program, header, None)  # it must at least keep its own schedule
        raise Skipped(
            f"the duration of {describe_gate(op)} is unknown on this device, and the schedule "
            "only assumes one; give it in device.durations",
            op.line,
        )
    if header and program.is_rewritten:
        return _check_rewritten_program(program, header, max_duration)
    return _check_durations(program, header, max_duration)


def _check_rewritten_program(
    program: LoadedProgram, header: Header, max_duration: int | None
) -> Passed:
    """Check a program whose custom template has replaced the gates that qasmgen scheduled.

    The check of the counts fails such a program. Here it is held to the rules for any file, and
    the check is skipped if the schedule does not fit the new gates.
    """
    _check_durations(program, None, max_duration)
    try:
        return _check_durations(program, header, max_duration)
    except Failed as failure:
        raise Skipped(
            "a custom template has replaced the gates that qasmgen scheduled, "
            f"so the schedule does not hold: {failure.message}",
            failure.line,
        ) from None


def _check_durations(
    program: LoadedProgram, header: Header | None, max_duration: int | None
) -> Passed:
    """Check the rules for any file, and what the header declares if one is given."""
    timeline = program.timeline
    if header:
        _check_annotations(program, header)
    for box, needed in timeline.overflows:
        raise Failed(
            f"the box lasts {format_duration(box.duration or 0)}, "
            f"but its contents need {format_duration(needed)}",
            box.line,
        )
    _check_grid(program)
    if header:
        _check_declared_timing(program, header)
    if max_duration is not None:
        _check_budget(program, max_duration)
    require_understood(program, "timing")
    if op := timeline.first_untimed:
        if program.device_is_named:
            raise Skipped(f"the device gives `{op.name}` no duration", op.line)
        raise Skipped(
            "gates have no durations without --device, so only boxes and delays were checked"
        )
    message = f"the program lasts {readable_duration(timeline.duration)}"
    return Passed(f"{message}, as the header declares" if header else message)


def _check_annotations(program: LoadedProgram, header: Header) -> None:
    """Check that a qasmgen program can be timed, and that its annotations and delays are right."""
    require_understood(program, "timing")
    if op := program.timeline.first_untimed:
        raise Failed(f"the device gives `{op.name}` no duration", op.line)
    dialect = header.spec.output.dialect
    has_delays = dialect in DIALECTS_WITH_DELAYS
    if has_delays or dialect == "iqm":  # the other dialects have no annotations
        audit = _TimelineAudit(program, has_delays=has_delays)
        audit.run(before_final_measurements(program.listing))


def _check_declared_timing(program: LoadedProgram, header: Header) -> None:
    """Check the header's duration and fidelity, and the spec's schedule and decoupling."""
    if program.timeline.duration != header.duration:
        raise Failed(
            f"the header declares a duration of {format_duration(header.duration)}, "
            f"but the program lasts {format_duration(program.timeline.duration)}",
            header.lines.get("duration"),
        )
    if program.spec:
        check_idling(program, header, program.spec)
        _check_fidelity(program, header, Device(program.spec.device))


def _check_budget(program: LoadedProgram, max_duration: int) -> None:
    """Fail a program that is known to last longer than the budget."""
    timeline = program.timeline
    if timeline.duration <= max_duration or program.listing.skip_reason("counts"):
        return
    duration = readable_duration(timeline.duration, None)
    if timeline.first_untimed:
        duration = f"at least {duration}"
    budget = readable_duration(max_duration, None)
    raise Failed(f"the program lasts {duration}, over the budget of {budget}")


def _check_fidelity(program: LoadedProgram, header: Header, device: Device) -> None:
    """Recompute the header's predicted fidelity on the spec's device, even under `--device`."""
    declared = header.predicted_fidelity
    line = header.lines.get("predicted_fidelity", header.lines.get("spec"))
    if not device.table.is_noisy:
        if declared is not None:
            raise Failed("the header predicts a fidelity, but the spec's device has no noise", line)
        return
    if declared is None and not header.promises.predicts_fidelity:
        return
    after_noise = program.losses(device, header.duration).survival
    error = min(header.error or 0.0, 1.0)
    lowest = predicted_fidelity(after_noise, error)
    highest = predicted_fidelity(after_noise, 0.99 * error)  # the header's error is rounded up
    if (
        declared is None
        or not lowest - _FIDELITY_ROUNDING <= declared <= highest + _FIDELITY_ROUNDING
    ):
        predicted = "no fidelity" if declared is None else f"a fidelity of {declared:g}"
        raise Failed(
            f"the header predicts {predicted}, but on the spec's device it is {lowest:g}", line
        )


def _check_grid(program: LoadedProgram) -> None:
    grid = program.device.table.tick
    if not grid:
        return
    for node in descendants(program.listing.nodes):
        if isinstance(node, Op) and node.name == "delay" and (node.length or 0) % grid:
            raise Failed(
                f"the delay is not a multiple of the device's time grid, {format_duration(grid)}",
                node.line,
            )


class _Annotation(NamedTuple):
    """The line of a step's timing annotation, and the time at which it says that the step ends."""

    line: int
    end: int


class _Gap(NamedTuple):
    """An operation whose qubits were not free at the same time.

    Attributes:
        line: The line of the operation.
        delay_lines: For each of its qubits, the line of the latest delay since the qubit last met
            another one, if there is such a delay.
    """

    line: int
    delay_lines: dict[int, int | None]


class _TimelineAudit:
    """Checks a program's annotations and delays by keeping a clock for each qubit.

    Each operation advances the clocks of its qubits. In a dialect with delays no qubit waits
    implicitly, so the clocks must agree at every gate on several qubits, at every barrier, and at
    the ends of every step. The first disagreement is remembered, and is reported only at the end of
    the step, when the other clocks show which qubit is wrong.

    Args:
        has_delays: Whether the dialect writes every wait as a delay. If not, qubits wait for each
            other implicitly, and only the annotations are checked.
    """

    def __init__(self, program: LoadedProgram, *, has_delays: bool) -> None:
        self._has_delays = has_delays
        self._device = program.device
        self._native = program.native
        self._clocks = dict.fromkeys(program.scheduled_qubits, 0)
        self._delay_lines: dict[int, int | None] = dict.fromkeys(self._clocks)  # see `_Gap`
        self._annotation: _Annotation | None = None  # of the current step
        self._first_gap: _Gap | None = None

    def run(self, nodes: Sequence[Node]) -> None:
        """Audit a program up to its final measurements, and raise `Failed` at the first fault."""
        self._walk(nodes)
        self._end_step(None)

    def _walk(self, nodes: Sequence[Node]) -> None:
        clocks, duration_of = self._clocks, self._device.duration
        for node in nodes:
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in self._native):
                name, qubits = node.name, node.qubits
                if name == "barrier":  # it may also span the qubits that the program leaves alone
                    qubits = tuple(qubit for qubit in qubits if qubit in clocks)
                if len(qubits) > 1:
                    self._meet(qubits, node.line)
                if isinstance(node, Op) and name == "delay":
                    length = node.length
                    if qubits:
                        self._delay_lines[qubits[0]] = node.line
                else:
                    length = duration_of(name, qubits, node.angles)
                for qubit in qubits:
                    clocks[qubit] += length or 0
            elif isinstance(node, Annotation):
                self._read_annotation(node)
            elif isinstance(node, Call):
                self._walk(node.body)
            elif isinstance(node, Loop | Box):
                self._walk_block(node)

    def _meet(self, qubits: Sequence[int], line: int) -> None:
        """Record a gap if the qubits of an operation are not free at the same time."""
        self._wait_implicitly(qubits)
        if self._first_gap:
            return
        clocks, delay_lines = self._clocks, self._delay_lines
        for qubit in qubits:
            if clocks[qubit] != clocks[qubits[0]]:
                self._first_gap = _Gap(line, {other: delay_lines[other] for other in qubits})
                return
        for qubit in qubits:
            delay_lines[qubit] = None

    def _wait_implicitly(self, qubits: Sequence[int]) -> None:
        """In a dialect without delays, advance these qubits' clocks to the latest of them."""
        if not self._has_delays:
            latest = max(self._clocks[qubit] for qubit in qubits)
            for qubit in qubits:
                self._clocks[qubit] = latest

    def _walk_block(self, node: Loop | Box) -> None:
        """Time the body of a loop or a box once. All qubits must enter and leave it together."""
        start = self._common_time(node.line)
        self._walk(node.body)
        length = self._common_time(node.line) - start
        if isinstance(node, Box):
            if node.duration != length:
                raise Failed(
                    f"the contents of the box last {format_duration(length)}, "
                    "which is not its duration",
                    node.line,
                )
            return
        end = start + length * node.times
        self._clocks.update(dict.fromkeys(self._clocks, end))
        if self._annotation and self._annotation.end != end and length:
            # If another number of repetitions fits the annotation exactly, blame the loop.
            repetitions, remainder = divmod(self._annotation.end - start, length)
            if not remainder:
                raise Failed(
                    f"the loop runs {node.times:,} times, "
                    f"but the duration in its timing annotation fits {repetitions:,}",
                    node.line,
                )

    def _read_annotation(self, mark: Annotation) -> None:
        """End the current step at a timing annotation, and start the next. Ignore other marks."""
        if not re.match(rf"@{ANNOTATION}\b", mark.text):
            return
        start = self._end_step(mark.line)
        match = _ANNOTATION_VALUES.fullmatch(mark.text, len(ANNOTATION) + 1)
        try:
            claimed_start, duration = map(parse_duration, match.groups() if match else ("", ""))
        except ValueError:
            raise Failed(
                "the timing annotation is damaged; it needs a start and a duration", mark.line
            ) from None
        if claimed_start != start:
            raise Failed(
                f"the timing annotation says start={format_duration(claimed_start)}, "
                f"but the step starts at {format_duration(start)}",
                mark.line,
            )
        self._annotation = _Annotation(mark.line, start + duration)

    def _end_step(self, line: int | None) -> int:
        """Check that the step ends when its annotation says, and return that time."""
        now = self._common_time(line)
        annotation_line, end = self._annotation or (line, 0)
        if now != end:
            raise Failed(
                f"the timing annotations add up to {format_duration(end)}, "
                f"but the step ends at {format_duration(now)}",
                annotation_line,
            )
        return now

    def _common_time(self, line: int | None) -> int:
        """Return the time that all clocks show, or fail if they differ or a gap was recorded.

        The qubit that differs from the annotation, or else from most other qubits, is blamed. The
        failure points at its last delay before the first gap.
        """
        self._wait_implicitly(list(self._clocks))
        clocks = list(self._clocks.values())
        if len(set(clocks)) == 1 and not self._first_gap:
            return clocks[0]
        if self._annotation and self._annotation.end in clocks:
            expected = self._annotation.end
        else:
            expected = max(clocks, key=clocks.count)
        gap_line, delay_lines = self._first_gap or (line, self._delay_lines)
        for qubit, clock in self._clocks.items():
            if clock != expected:
                amount = format_duration(abs(clock - expected))
                direction = "longer" if clock > expected else "shorter"
                raise Failed(
                    f"the gates and delays of qubit {qubit} are {amount} {direction} than those of "
                    "the other qubits",
                    delay_lines.get(qubit) or gap_line,
                )
        raise Failed("the qubits of this operation are not free at the same time", gap_line)
