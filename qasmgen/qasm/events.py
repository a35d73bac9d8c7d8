"""A program as a stream of timed operations, for drawing it and for simulating its noise."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Box, Branch, Call, Loop, Node, Op, tally


class Event(NamedTuple):
    """A gate, a measurement or a reset."""

    op: Op | Call
    start: int
    end: int


class Passes(NamedTuple):
    """Passes of a loop that differ only by a shift in time."""

    first: Sequence["Event | Passes"]
    times: int
    period: int
    starts: Mapping[int, int]
    """When each of the loop's qubits enters the first pass."""


def events(program: LoadedProgram) -> Iterator[Event]:
    """In the order of the text, with loops unrolled and the first side of each branch."""
    return _unrolled(rolled_events(program), 0)


def rolled_events(program: LoadedProgram) -> Iterator[Event | Passes]:
    """The same, but a loop that measures nothing stays rolled up from the pass on that delays all its qubits alike."""
    clocks, native = [0] * program.listing.qubits, program.native
    duration_of = (
        program.device.duration if program.device_is_named else lambda name, qubits, angles: None
    )

    def hold(qubits: Sequence[int], length: int) -> int:
        start = max([clocks[qubit] for qubit in qubits], default=0)
        for qubit in qubits:
            clocks[qubit] = start + length
        return start

    def passes(loop: Loop) -> Iterator[Event | Passes]:
        uses = tally(loop.body, native)
        qubits, measures = (
            {qubit for op, _ in uses for qubit in op.qubits},
            any(op.name == "measure" for op, _ in uses),
        )
        for left in range(loop.times if qubits else 0, 0, -1):
            if measures or left == 1:
                yield from walk(loop.body)
                continue
            starts = {qubit: clocks[qubit] for qubit in qubits}
            first = list(walk(loop.body))
            period, *others = {clocks[qubit] - start for qubit, start in starts.items()}
            if not others:
                for qubit in qubits:
                    clocks[qubit] += (left - 1) * period
                yield from [Passes(first, left, period, starts)] if first else []
                return
            yield from first

    def walk(nodes: Sequence[Node]) -> Iterator[Event | Passes]:
        for node in nodes:
            if isinstance(node, Op) and node.name in ("delay", "barrier", "gphase"):
                hold(node.qubits, node.length or 0)
            elif isinstance(node, Op) or (isinstance(node, Call) and node.name in native):
                start = hold(
                    node.qubits, length := duration_of(node.name, node.qubits, node.angles) or 0
                )
                yield Event(node, start, start + length)
            elif isinstance(node, Box):
                qubits = list({qubit for op, _ in tally(node.body) for qubit in op.qubits})
                start = hold(qubits, 0)
                yield from walk(node.body)
                hold(qubits, max(0, start + (node.duration or 0) - hold(qubits, 0)))
            elif isinstance(node, Loop):
                yield from passes(node)
            elif isinstance(node, Call | Branch):
                yield from walk(node.body if isinstance(node, Call) else node.bodies[0])

    return walk(program.listing.nodes)


def _unrolled(rolled: Iterable[Event | Passes], shift: int) -> Iterator[Event]:
    for item in rolled:
        if isinstance(item, Event):
            yield Event(item.op, item.start + shift, item.end + shift)
        else:
            for done in range(item.times):
                yield from _unrolled(item.first, shift + done * item.period)
