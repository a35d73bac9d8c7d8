"""The tree that the reader makes of a program, and functions that go through it.

In this tree, names are resolved, qubits and bits are numbered across all registers, and classical
code has been evaluated. A loop whose passes are all alike stays one `Loop` node, so a program of a
billion gates can be small. Every node begins with its line in the file.

Several functions take `native`: the names of gates that the file defines but the device runs as
they are. A `Call` of such a gate counts as one operation. Any other `Call` stands for its body.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

NOT_GATES = frozenset(("barrier", "delay", "measure", "reset", "gphase"))
"""The names of the operations that do not count as gates."""


class Modifiers(NamedTuple):
    """The `ctrl`, `negctrl`, `inv` and `pow` modifiers on a standard gate."""

    gate: str
    """The name of the gate without its modifiers."""
    controls: tuple[bool, ...] = ()
    """The state on which each control triggers. The controls are the operation's first qubits."""
    powers: tuple[float, ...] = ()
    """The powers to which the gate is raised in turn, where −1 is `inv`."""


class Op(NamedTuple):
    """One operation: a gate under its Qiskit name, or one of `NOT_GATES`."""

    line: int
    name: str
    qubits: tuple[int, ...]
    angles: tuple[Any, ...] = ()
    """The gate's arguments in radians, with None for one whose value is not known."""
    modifiers: Modifiers | None = None
    length: int | None = None
    """The duration of a delay in femtoseconds, or None if it is not known."""
    bit: int | None = None
    """The bit that a measurement writes, or None if it is not known or the result is not kept."""


class Call(NamedTuple):
    """A call of a gate that the file defines. The body is expanded on the call's own arguments."""

    line: int
    name: str
    qubits: tuple[int, ...]
    angles: tuple[Any, ...]
    body: Sequence[Node]

    @property
    def op(self) -> Op:
        """The call as a single operation, for a device that runs the gate as it is."""
        return Op(self.line, self.name, self.qubits, self.angles)


class Loop(NamedTuple):
    """A body that runs several times in the same way."""

    line: int
    times: int
    body: Sequence[Node]


class Box(NamedTuple):
    """A `box`, whose body is scheduled as one unit."""

    line: int
    duration: int | None
    """The duration in femtoseconds, or None if the box states none or its value is not known."""
    body: Sequence[Node]


class Branch(NamedTuple):
    """Alternative bodies, among which a value that the reader does not know decides."""

    line: int
    bodies: Sequence[Sequence[Node]]
    name: str = "if"
    """The keyword of the statement: "if", "switch", "while" or "for"."""


class Annotation(NamedTuple):
    """An annotation of the next statement. The text includes the `@`."""

    line: int
    text: str


class WrittenCall(NamedTuple):
    """The name under which the file called a gate, where the nodes after this one have others.

    For example, Braket's `cnot` becomes the operation `cx`, and `pow(3) @ x` becomes a loop.
    """

    line: int
    name: str
    length: int
    """How many of the following nodes stand for the call."""


Node = Op | Call | Loop | Box | Branch | Annotation | WrittenCall
"""Any element of a program's tree."""


class SkipReason(NamedTuple):
    """A construct that the reader cannot evaluate, and the checks that must be skipped for it."""

    line: int
    reason: str
    checks: tuple[str, ...]


@dataclass(frozen=True)
class Listing:
    """All that the reader found in a program.

    Attributes:
        nodes: The top level of the tree.
        qubits: The number of qubits, in all registers together or as physical qubits.
        bits: The number of bits in all registers together.
        version: The major version of OpenQASM, 2 or 3.
        has_include: Whether the file includes a standard gate library.
        declares_qubits: Whether it declares its qubits, instead of using physical ones like `$0`.
        skip_reasons: What the reader could not evaluate, in the order in which it was met.
        defined_gates: The names of the gates that the file defines.
        bit_registers: The bits of each register that is declared at the top level, by its name.
    """

    nodes: Sequence[Node]
    qubits: int
    bits: int
    version: int
    has_include: bool
    declares_qubits: bool
    skip_reasons: Sequence[SkipReason]
    defined_gates: Collection[str] = ()
    bit_registers: Mapping[str, Sequence[int]] = field(default_factory=dict)

    def skip_reason(self, check: str) -> SkipReason | None:
        """Return the first reason why the check of this name cannot be made, or None."""
        return next((reason for reason in self.skip_reasons if check in reason.checks), None)


class OpCount(NamedTuple):
    """How often operations of one name run on one tuple of qubits, whatever their angles."""

    op: Op
    """The first of those operations."""
    times: int


def count_operations(nodes: Sequence[Node], native: Collection[str] = ()) -> list[OpCount]:
    """Count the operations by name and qubits, and list them in order of first use.

    A loop's body counts once for each pass, and all bodies of a branch count. An operation within a
    call is given the line of the outermost call.
    """
    first_ops: dict[object, Op] = {}
    counts: dict[object, int] = {}

    def visit(nodes: Sequence[Node], times: int, call_line: int | None) -> None:
        for node in nodes:
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in native):
                key = node.name, node.qubits
                if key in counts:
                    counts[key] += times
                else:
                    op = node if isinstance(node, Op) else node.op
                    first_ops[key] = op._replace(line=call_line or op.line)
                    counts[key] = times
            elif isinstance(node, Call):
                visit(node.body, times, call_line or node.line)
            else:
                for body in bodies_of(node):
                    visit(body, times * _passes(node), call_line)

    visit(nodes, 1, None)
    return [OpCount(op, counts[key]) for key, op in first_ops.items()]


def count_written_gates(nodes: Sequence[Node]) -> Counter[str]:
    """Count the gate calls by the names that the file uses, without expanding its definitions."""
    counts: Counter[str] = Counter()
    remaining = iter(nodes)
    for node in remaining:
        if isinstance(node, WrittenCall):
            counts[node.name] += 1
            for _ in range(node.length):
                next(remaining, None)
        elif isinstance(node, Op | Call):
            if node.name not in NOT_GATES:
                counts[node.name] += 1
        else:
            for body in bodies_of(node):
                for name, count in count_written_gates(body).items():
                    counts[name] += count * _passes(node)
    return counts


def operations_with_repeats(
    nodes: Sequence[Node], native: Collection[str] = (), times: int = 1
) -> Iterator[tuple[Op | Call, int]]:
    """Yield each operation in the order of the text, with how often the loops around it run it."""
    for node in nodes:
        if isinstance(node, Op) or (isinstance(node, Call) and node.name in native):
            yield node, times
        else:
            for body in bodies_of(node):
                yield from operations_with_repeats(body, native, times * _passes(node))


def gate_count(nodes: Sequence[Node], native: Collection[str] = ()) -> int:
    """Return the number of gates that run, counted as `count_operations` counts them."""
    return sum(times for op, times in count_operations(nodes, native) if op.name not in NOT_GATES)


def qubits_used(nodes: Sequence[Node], native: Collection[str] = ()) -> set[int]:
    """Return the qubits of all operations, including those of delays and barriers."""
    return {qubit for op, _ in count_operations(nodes, native) for qubit in op.qubits}


def bodies_of(node: Node) -> Sequence[Sequence[Node]]:
    """Return the lists of nodes directly within a node: none, one, or several for a branch."""
    if isinstance(node, Op | Annotation | WrittenCall):
        return ()
    return node.bodies if isinstance(node, Branch) else (node.body,)


def descendants(nodes: Sequence[Node]) -> Iterator[Node]:
    """Yield the nodes and all nodes within them. A loop's body is visited only once."""
    for node in nodes:
        yield node
        if not isinstance(node, Op):
            for body in bodies_of(node):
                yield from descendants(body)


def unroll_operations(nodes: Sequence[Node], native: Collection[str] = ()) -> Iterator[Op | Call]:
    """Yield the operations in the order in which they run. The nodes must hold no branch."""
    for node in nodes:
        if isinstance(node, Op) or (isinstance(node, Call) and node.name in native):
            yield node
        elif isinstance(node, Loop):
            if body := list(unroll_operations(node.body, native)):
                for _ in range(node.times):
                    yield from body
        elif isinstance(node, Call | Box):
            yield from unroll_operations(node.body, native)


def strip_timing(nodes: Sequence[Node]) -> list[Node]:
    """Return the nodes without delays, barriers, global phases, annotations and `WrittenCall`s.

    A box is replaced by its body. Calls and branches are kept as they are.
    """
    kept: list[Node] = []
    for node in nodes:
        if isinstance(node, Op):
            if node.name not in ("delay", "barrier", "gphase"):
                kept.append(node)
        elif isinstance(node, Box):
            kept += strip_timing(node.body)
        elif isinstance(node, Loop):
            if body := strip_timing(node.body):
                kept.append(node._replace(body=body))
        elif isinstance(node, Call | Branch):
            kept.append(node)
    return kept


def _passes(node: Node) -> int:
    """Return how many times a node runs its body."""
    return node.times if isinstance(node, Loop) else 1
