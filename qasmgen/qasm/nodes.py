"""A program after reading: names resolved, qubits numbered, and loops still rolled up."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

NOT_GATES = frozenset(("barrier", "delay", "measure", "reset", "gphase"))


class Modifiers(NamedTuple):
    """A standard gate raised to some powers in turn, under controls that come first among its qubits."""

    gate: str
    controls: tuple[bool, ...] = ()
    powers: tuple[float, ...] = ()


class Op(NamedTuple):
    """A gate by its Qiskit name, or one of NOT_GATES."""

    line: int
    name: str
    qubits: tuple[int, ...]
    angles: tuple[Any, ...] = ()
    """Here and below, None stands for a value that is not known."""
    modifiers: Modifiers | None = None
    length: int | None = None
    """Of a delay, in femtoseconds."""
    bit: int | None = None
    """That a measurement writes."""


class Call(NamedTuple):
    """One of the file's own gates."""

    line: int
    name: str
    qubits: tuple[int, ...]
    angles: tuple[Any, ...]
    body: Sequence[Node]

    @property
    def op(self) -> Op:
        """For a device that runs the gate as it is."""
        return Op(self.line, self.name, self.qubits, self.angles)


class Loop(NamedTuple):
    line: int
    times: int
    body: Sequence[Node]


class Box(NamedTuple):
    line: int
    duration: int | None
    body: Sequence[Node]


class Branch(NamedTuple):
    """Code that runs or not, depending on a value that is known only at run time."""

    line: int
    bodies: Sequence[Sequence[Node]]


class Mark(NamedTuple):
    """An annotation."""

    line: int
    text: str


class Spelling(NamedTuple):
    """How the file wrote the call that the next nodes stand for, where their own names do not show it."""

    line: int
    name: str
    length: int
    """The number of those nodes."""


Node = Op | Call | Loop | Box | Branch | Mark | Spelling


class Doubt(NamedTuple):
    """Something that cannot be judged, and the checks that it keeps from a verdict."""

    line: int
    reason: str
    checks: tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    nodes: Sequence[Node]
    qubits: int
    bits: int
    version: int
    has_include: bool
    declares_qubits: bool
    doubts: Sequence[Doubt]

    def doubt(self, check: str) -> Doubt | None:
        return next((doubt for doubt in self.doubts if check in doubt.checks), None)


class Use(NamedTuple):
    op: Op
    """The first of its kind."""
    times: int


def tally(nodes: Sequence[Node], whole: Collection[str] = ()) -> list[Use]:
    """How often each operation runs on each set of qubits, in order of first use. Both sides of a branch count.

    The file's own gates are expanded, except those named in `whole`.
    """
    firsts: dict[object, Op] = {}
    counts: dict[object, int] = {}

    def visit(nodes: Sequence[Node], times: int, line: int | None) -> None:
        for node in nodes:
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in whole):
                key = node.name, node.qubits
                if key in counts:
                    counts[key] += times
                else:
                    op = node if isinstance(node, Op) else node.op
                    firsts[key], counts[key] = op._replace(line=line or op.line), times
            elif isinstance(node, Call):
                visit(node.body, times, line or node.line)
            else:
                for body in bodies(node):
                    visit(body, times * (node.times if isinstance(node, Loop) else 1), line)

    visit(nodes, 1, None)
    return [Use(op, counts[key]) for key, op in firsts.items()]


def calls(nodes: Sequence[Node]) -> Counter[str]:
    """How often the file calls each gate, by the name that it uses, and with its own definitions left closed."""
    counts: Counter[str] = Counter()
    remaining = iter(nodes)
    for node in remaining:
        if isinstance(node, Op | Call | Spelling):
            counts[node.name] += node.name not in NOT_GATES
            deque(islice(remaining, node.length if isinstance(node, Spelling) else 0), maxlen=0)
        else:
            for body in bodies(node):
                times = node.times if isinstance(node, Loop) else 1
                counts.update({name: count * times for name, count in calls(body).items()})
    return +counts


def in_order(
    nodes: Sequence[Node], whole: Collection[str] = (), times: int = 1
) -> Iterator[tuple[Op | Call, int]]:
    """Like `tally`, but each operation by itself, with its own angles and in its own place."""
    for node in nodes:
        if isinstance(node, Op) or (isinstance(node, Call) and node.name in whole):
            yield node, times
        else:
            for body in bodies(node):
                yield from in_order(
                    body, whole, times * (node.times if isinstance(node, Loop) else 1)
                )


def gate_count(nodes: Sequence[Node], whole: Collection[str] = ()) -> int:
    return sum(times for op, times in tally(nodes, whole) if op.name not in NOT_GATES)


def bodies(node: Node) -> Sequence[Sequence[Node]]:
    if isinstance(node, Op | Mark | Spelling):
        return ()
    return node.bodies if isinstance(node, Branch) else (node.body,)


def descendants(nodes: Sequence[Node]) -> Iterator[Node]:
    """Every node once, whatever its loops say."""
    for node in nodes:
        yield node
        if not isinstance(node, Op):
            for body in bodies(node):
                yield from descendants(body)


def unrolled(nodes: Sequence[Node], whole: Collection[str] = ()) -> Iterator[Op | Call]:
    """The operations in the order in which they run. There must be no branch."""
    for node in nodes:
        if isinstance(node, Op) or (isinstance(node, Call) and node.name in whole):
            yield node
        elif isinstance(node, Loop):
            body = list(unrolled(node.body, whole))
            for _ in range(node.times if body else 0):
                yield from body
        elif isinstance(node, Call | Box):
            yield from unrolled(node.body, whole)


def untimed(nodes: Sequence[Node]) -> list[Node]:
    """The nodes without boxes, annotations, delays and barriers."""
    kept: list[Node] = []
    for node in nodes:
        if isinstance(node, Op):
            if node.name not in ("delay", "barrier", "gphase"):
                kept.append(node)
        elif isinstance(node, Box):
            kept += untimed(node.body)
        elif isinstance(node, Loop):
            kept += [node._replace(body=body)] if (body := untimed(node.body)) else []
        elif not isinstance(node, Mark | Spelling):
            kept.append(node)
    return kept
