"""The start and end time of each operation of a program, for drawing it and simulating its noise.

Each qubit has a clock. An operation starts when the last of its qubits is free, and moves their
clocks to its end. Delays and barriers move clocks too, but yield no event. Times are in
femtoseconds. An operation whose duration is not known takes no time, and of a branch only the first
body is followed.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Box, Branch, Call, Loop, Node, Op, count_operations, qubits_used


class Event(NamedTuple):
    """A gate, a measurement or a reset, and when it runs."""

    op: Op | Call
    start: int
    end: int


class LoopPasses(NamedTuple):
    """Consecutive passes of a loop that differ only by a shift in time."""

    first_pass: Sequence["Event | LoopPasses"]
    times: int
    period: int
    """The shift from each pass to the next."""
    starts: Mapping[int, int]
    """When each of the loop's qubits enters the first pass."""


def unrolled_events(program: LoadedProgram) -> Iterator[Event]:
    """Yield every event in the order of the text, with loops unrolled."""
    return _unroll(rolled_events(program), shift=0)


def rolled_events(program: LoadedProgram) -> Iterator[Event | LoopPasses]:
    """Yield the events in the order of the text, and keep loops rolled up where possible.

    A loop is unrolled until one pass advances the clocks of all its qubits by the same time. That
    pass and the remaining ones become one `LoopPasses`. A loop that measures is unrolled in full.
    """
    return _Scheduler(program).walk(program.listing.nodes)


class _Scheduler:
    """Keeps the clock of each qubit while it goes through a program."""

    def __init__(self, program: LoadedProgram) -> None:
        self._clocks = [0] * program.listing.qubits
        self._native = program.native
        self._device = program.device if program.device_is_named else None

    def walk(self, nodes: Sequence[Node]) -> Iterator[Event | LoopPasses]:
        """Advance the clocks through the nodes, and yield their events."""
        for node in nodes:
            if isinstance(node, Op) and node.name in ("delay", "barrier", "gphase"):
                self._occupy(node.qubits, node.length or 0)
            elif isinstance(node, Op) or (isinstance(node, Call) and node.name in self._native):
                duration = self._duration(node)
                start = self._occupy(node.qubits, duration)
                yield Event(node, start, start + duration)
            elif isinstance(node, Box):
                yield from self._walk_box(node)
            elif isinstance(node, Loop):
                yield from self._walk_loop(node)
            elif isinstance(node, Call):
                yield from self.walk(node.body)
            elif isinstance(node, Branch):
                yield from self.walk(node.bodies[0])

    def _duration(self, op: Op | Call) -> int:
        if self._device is None:
            return 0
        return self._device.duration(op.name, op.qubits, op.angles) or 0

    def _occupy(self, qubits: Sequence[int], duration: int) -> int:
        """Keep qubits busy for a duration from when the last is free, and return that start."""
        clocks = self._clocks
        start = max([clocks[qubit] for qubit in qubits], default=0)
        for qubit in qubits:
            clocks[qubit] = start + duration
        return start

    def _walk_box(self, box: Box) -> Iterator[Event | LoopPasses]:
        qubits = list(qubits_used(box.body))
        start = self._occupy(qubits, 0)
        yield from self.walk(box.body)
        end_of_body = self._occupy(qubits, 0)
        self._occupy(qubits, max(0, start + (box.duration or 0) - end_of_body))

    def _walk_loop(self, loop: Loop) -> Iterator[Event | LoopPasses]:
        ops = [op for op, _ in count_operations(loop.body, self._native)]
        qubits = {qubit for op in ops for qubit in op.qubits}
        if not qubits:
            return
        measures = any(op.name == "measure" for op in ops)
        for passes_left in range(loop.times, 0, -1):
            if measures or passes_left == 1:
                yield from self.walk(loop.body)
                continue
            starts = {qubit: self._clocks[qubit] for qubit in qubits}
            this_pass = list(self.walk(loop.body))
            advances = {self._clocks[qubit] - start for qubit, start in starts.items()}
            if len(advances) > 1:
                yield from this_pass
                continue
            (period,) = advances
            for qubit in qubits:
                self._clocks[qubit] += (passes_left - 1) * period
            if this_pass:
                yield LoopPasses(this_pass, passes_left, period, starts)
            return


def _unroll(rolled: Iterable[Event | LoopPasses], shift: int) -> Iterator[Event]:
    for item in rolled:
        if isinstance(item, Event):
            yield Event(item.op, item.start + shift, item.end + shift)
        else:
            for number in range(item.times):
                yield from _unroll(item.first_pass, shift + number * item.period)
