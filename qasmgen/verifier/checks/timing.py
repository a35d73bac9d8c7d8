"""The timing check. In our timed dialects every idle stretch must be explicit and every annotation true."""

import re
from collections.abc import Sequence

from qasmgen.device.device import Device
from qasmgen.device.fidelity import predicted_fidelity
from qasmgen.ir.header import Header
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Box, Call, Loop, Mark, Node, Op, descendants
from qasmgen.qasm.timeline import before_final_measurements
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.spec.spec import DIALECTS_WITH_DELAYS
from qasmgen.support.units import format_duration, parse_duration, readable_duration
from qasmgen.verifier.checks.output import check_idling
from qasmgen.verifier.checks.structure import require_certainty
from qasmgen.verifier.report import Passed
from qasmgen.version import ANNOTATION

_CLAIM = re.compile(r"\s+start\s*=\s*(\S+)\s+duration\s*=\s*([^\s/]+)\s*(?://.*|/\*.*)?")


def check_timing(program: LoadedProgram, longest: int | None) -> Passed:
    timeline, header = program.timeline, program.header
    if header:
        require_certainty(program, "timing")
        if op := timeline.untimed:
            raise Failed(f"the device gives `{op.name}` no duration", op.line)
        if header.spec.output.dialect in (*DIALECTS_WITH_DELAYS, "iqm"):
            is_explicit = header.spec.output.dialect in DIALECTS_WITH_DELAYS
            _Audit(program, is_explicit).run(before_final_measurements(program.listing))
    for box, needed in timeline.overflows:
        message = f"the box lasts {format_duration(box.duration or 0)}, but its contents need {format_duration(needed)}"
        raise Failed(message, box.line)
    _check_grid(program)
    if header and timeline.duration != header.duration:
        declared, found = format_duration(header.duration), format_duration(timeline.duration)
        raise Failed(
            f"the header declares {declared}, but the program lasts {found}",
            header.lines.get("duration"),
        )
    if header and (spec := program.spec):
        check_idling(program, header, spec)
        _check_fidelity(program, header, Device(spec.device))
    lasts = readable_duration(timeline.duration)
    if longest is not None and timeline.duration > longest and not program.listing.doubt("counts"):
        found, budget = readable_duration(timeline.duration, None), readable_duration(longest, None)
        raise Failed(
            f"it lasts {'at least ' * bool(timeline.untimed)}{found}, over the budget of {budget}"
        )
    require_certainty(program, "timing")
    if op := timeline.untimed:
        if program.device_is_named:
            raise Skipped(f"the device gives `{op.name}` no duration", op.line)
        raise Skipped(
            "no box is too short for its delays, but gates have no durations without --device"
        )
    return Passed(f"lasts {lasts}" + ", as declared" * bool(header))


def _check_fidelity(program: LoadedProgram, header: Header, device: Device) -> None:
    """On the spec's device, whatever other one the program is tried on. Format 1 predicted none."""
    declared, line = (
        header.predicted_fidelity,
        header.lines.get("predicted_fidelity", header.lines.get("spec")),
    )
    if not device.table.is_noisy:
        if declared is not None:
            raise Failed("the header predicts a fidelity, but the spec's device has no noise", line)
    elif declared is not None or header.promises.predicts_fidelity:
        survived, error = (
            program.losses(device, header.duration).survival,
            min(header.error or 0.0, 1.0),
        )
        least, most = (
            predicted_fidelity(survived, share * error) for share in (1, 0.99)
        )  # the error is rounded up
        if declared is None or not least - 1.5e-4 <= declared <= most + 1.5e-4:
            predicted = "no fidelity" if declared is None else f"a fidelity of {declared:g}"
            raise Failed(
                f"the header predicts {predicted}, but on the spec's device it is {least:g}", line
            )


def _check_grid(program: LoadedProgram) -> None:
    if grid := program.device.table.grid:
        for node in descendants(program.listing.nodes):
            if isinstance(node, Op) and node.name == "delay" and (node.length or 0) % grid:
                raise Failed(
                    f"the delay is not a multiple of the device's grid, {format_duration(grid)}",
                    node.line,
                )


class _Audit:
    """Adds up each qubit's own timeline. They must agree wherever qubits meet, unless waiting is not `explicit`."""

    def __init__(self, program: LoadedProgram, explicit: bool) -> None:
        self._explicit = explicit
        self._device, self._native = program.device, program.native
        self._clocks = [0] * program.listing.qubits
        self._delays: list[int | None] = [
            None
        ] * program.listing.qubits  # the line of each one's last delay
        self._claim: tuple[int, int] | None = (
            None  # the line of the open annotation, and the end that it claims
        )
        self._first_gap: tuple[int, dict[int, int | None]] | None = None

    def run(self, nodes: Sequence[Node]) -> None:
        self._walk(nodes)
        self._end_step(None)

    def _walk(self, nodes: Sequence[Node]) -> None:
        clocks, duration_of = self._clocks, self._device.duration
        for node in nodes:
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in self._native):
                name, qubits = node.name, node.qubits
                if len(qubits) > 1:
                    self._meet(qubits, node.line)
                is_delay = name == "delay"
                length = (
                    node.length
                    if isinstance(node, Op) and is_delay
                    else duration_of(name, qubits, node.angles)
                )
                for qubit in qubits:
                    clocks[qubit] += length or 0
                if is_delay and qubits:
                    self._delays[qubits[0]] = node.line
            elif isinstance(node, Mark):
                self._mark(node)
            elif isinstance(node, Call):
                self._walk(node.body)
            elif isinstance(node, Loop | Box):
                self._block(node)

    def _meet(self, qubits: Sequence[int], line: int) -> None:
        clocks, delays = self._clocks, self._delays
        self._wait(qubits)
        for qubit in qubits:
            if clocks[qubit] != clocks[qubits[0]] and not self._first_gap:
                self._first_gap = line, {other: delays[other] for other in qubits}
        if not self._first_gap:
            for qubit in qubits:
                delays[qubit] = None

    def _wait(self, qubits: Sequence[int]) -> None:
        if not self._explicit:
            latest = max(self._clocks[qubit] for qubit in qubits)
            for qubit in qubits:
                self._clocks[qubit] = latest

    def _block(self, node: Loop | Box) -> None:
        start = self._agreed(node.line)
        self._walk(node.body)
        length = self._agreed(node.line) - start
        if isinstance(node, Loop):
            self._clocks[:] = [start + length * node.times] * len(self._clocks)
            if (
                self._claim
                and self._claim[1] != self._clocks[0]
                and length
                and (self._claim[1] - start) % length == 0
            ):
                claimed = (self._claim[1] - start) // length
                raise Failed(
                    f"the loop runs {node.times:,} times, but its annotation fits {claimed:,}",
                    node.line,
                )
        elif node.duration != length:
            message = (
                f"the contents of the box last {format_duration(length)}, which is not its duration"
            )
            raise Failed(message, node.line)

    def _mark(self, mark: Mark) -> None:
        if not re.match(rf"@{ANNOTATION}\b", mark.text):
            return
        start = self._end_step(mark.line)
        try:
            match = _CLAIM.fullmatch(mark.text, len(ANNOTATION) + 1)
            claimed_start, duration = map(parse_duration, match.groups() if match else ("", ""))
        except ValueError:
            raise Failed(
                "the timing annotation is damaged; it needs a start and a duration", mark.line
            ) from None
        if claimed_start != start:
            claimed, found = format_duration(claimed_start), format_duration(start)
            raise Failed(
                f"the annotation says start={claimed}, but the step starts at {found}", mark.line
            )
        self._claim = mark.line, start + duration

    def _end_step(self, line: int | None) -> int:
        now = self._agreed(line)
        claim_line, end = self._claim or (line, 0)
        if now != end:
            message = f"the annotations reach {format_duration(end)}, but the step ends at {format_duration(now)}"
            raise Failed(message, claim_line)
        return now

    def _agreed(self, line: int | None) -> int:
        """The time on all the qubits. Else the odd one out is to blame, at its delay before the first gap."""
        clocks = self._clocks
        self._wait(range(len(clocks)))
        if len(set(clocks)) == 1 and not self._first_gap:
            return clocks[0]
        usual = (
            self._claim[1]
            if self._claim and self._claim[1] in clocks
            else max(clocks, key=clocks.count)
        )
        odd = next((qubit for qubit, clock in enumerate(clocks) if clock != usual), None)
        gap_line, delays = self._first_gap or (line, dict(enumerate(self._delays)))
        if odd is None:
            raise Failed("the qubits of this operation are not free at the same time", gap_line)
        difference = f"{format_duration(abs(clocks[odd] - usual))} {'longer' if clocks[odd] > usual else 'shorter'}"
        raise Failed(
            f"the timeline of qubit {odd} is {difference} than the others",
            delays.get(odd) or gap_line,
        )
