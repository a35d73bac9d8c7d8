"""A form of a circuit that routing, translation and most optimisations leave unchanged.

A *wire* follows a qubit's state through all swaps, so the normal form has no swap. It begins at the
start of the circuit or at a reset. Consecutive gates on two wires are multiplied into one *block*,
and a block that does not entangle is dissolved into one-qubit gates.

Along a wire, the blocks are arranged in *groups*. The blocks of one group are ZZ rotations with no
other gate between them on that wire, so they commute there. Any other block is a group by itself. A
block may run as soon as its group is the current one on both of its wires. Two blocks on the same
wires are merged if the first commutes with all that lies between them.

A measurement ends its wire. If gates go on to use the measured qubit, the measurement is deferred:
a CX copies the value to a new wire, and that one is measured.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import swap_operands
from qasmgen.pauli import kron
from qasmgen.qasm.fusion import FusedGate, GateFuser
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import Op
from qasmgen.verifier.equivalence.two_qubit import Decomposition, decompose, zz_rotation

# Files print angles to 14 digits or more, and synthesis loses a few of those. Anything larger than
# this is left to the walk, where the two circuits can round alike and nothing needs to be dropped.
_PRECISION = 1e-9
_UNUSED_QUBIT = -1
_IDENTITY = np.eye(2, dtype=complex)

Lines = tuple[int, int]
"""The first and the last line of some gates in their file."""


class Block(NamedTuple):
    """An entangling gate on two wires, of which the first is the lowest bit of the matrix."""

    matrix: np.ndarray
    wires: tuple[int, int]
    lines: Lines
    """The lines of its gates, and of the one-qubit gates just before them."""
    coupling_line: int
    """The line of its first two-qubit gate."""
    is_zz: bool
    coefficients: tuple[float, ...]
    """Its Schmidt coefficients after the largest, which one-qubit gates do not change."""

    @property
    def strength(self) -> float:
        """How much the block entangles. For a rotation exp(iθ ZZ), this is |sin θ|."""
        return math.hypot(*self.coefficients)

    def partner_of(self, wire: int) -> int:
        """Return the block's other wire."""
        return self.wires[0] + self.wires[1] - wire


class Group(NamedTuple):
    """A one-qubit gate, and then the numbers of some blocks that commute on this wire."""

    gate: np.ndarray
    blocks: list[int]


class Result(NamedTuple):
    """Identifies a measurement: the bit that it writes, and how many wrote that bit before."""

    bit: int | None
    earlier: int


@dataclass
class Wire:
    """The path of one qubit's state through a circuit.

    Attributes:
        start: The qubit on which it starts, or None if it starts later, in |0⟩.
        end: The qubit on which it ends or is measured, or None if a reset discards it unmeasured.
        result: The measurement that ends it, if there is one.
        groups: Its groups in order. The last one holds the final one-qubit gate, and no block.
        last_lines: The lines of that gate and of the measurement, if there are any.
        reset_line: The line of the reset with which it starts, if there is one.
    """

    start: int | None
    end: int | None = None
    result: Result | None = None
    groups: list[Group] = field(default_factory=list)
    last_lines: Lines | None = None
    reset_line: int | None = None

    @property
    def is_reset(self) -> bool:
        """Whether the wire starts in |0⟩, whatever the input of the circuit is."""
        return self.start is None or self.reset_line is not None

    @property
    def is_idle(self) -> bool:
        """Whether nothing but swaps acts on the wire."""
        if self.result or self.is_reset or self.groups[1:]:
            return False
        gate = self.groups[0].gate
        return abs(gate[0, 1]) + abs(gate[0, 0] - gate[1, 1]) < _PRECISION

    @property
    def is_padding(self) -> bool:
        """Whether the wire stands for a qubit that the file does not use."""
        return self.start == _UNUSED_QUBIT


@dataclass
class NormalForm:
    """A circuit as wires and blocks.

    Attributes:
        blocks: The blocks by number. The numbers rise in an order in which the blocks can run.
        rounding: A bound on the distance from the file's gates, in operator norm.
        defers_measurements: Whether gates use a qubit after it is measured.
    """

    wires: list[Wire]
    blocks: dict[int, Block]
    rounding: float
    defers_measurements: bool = False

    def padded(self, size: int) -> "NormalForm":
        """Return the circuit with this many wires. Nothing acts on the added ones."""
        idle = Wire(_UNUSED_QUBIT, _UNUSED_QUBIT, groups=[Group(_IDENTITY, [])])
        return NormalForm(
            self.wires + [idle] * (size - len(self.wires)), self.blocks, self.rounding
        )

    def in_order(self) -> Iterator[tuple[Block, dict[int, np.ndarray]]]:
        """Yield each block, with the next one-qubit gate of each wire whose group it ends."""
        current = [0] * len(self.wires)
        for number, block in self.blocks.items():
            gates_after = {}
            for wire in block.wires:
                groups = self.wires[wire].groups
                if groups[current[wire]].blocks[-1] == number:
                    current[wire] += 1
                    gates_after[wire] = groups[current[wire]].gate
            yield block, gates_after

    def inverse(self) -> "NormalForm":
        """Return the circuit that undoes this one's gates."""
        blocks = {
            -number: block._replace(matrix=block.matrix.conj().T)
            for number, block in reversed(self.blocks.items())
        }
        wires = []
        for wire in self.wires:
            gates = [group.gate.conj().T for group in reversed(wire.groups)]
            members = [[-each for each in group.blocks[::-1]] for group in wire.groups[-2::-1]]
            groups = list(map(Group, gates, [*members, []]))
            wires.append(Wire(wire.end, wire.start, groups=groups))
        return NormalForm(wires, blocks, self.rounding)


def normal_form(operations: Iterable[Op], qubits: Iterable[int] = ()) -> NormalForm:
    """Return the normal form of some gates on one or two qubits, measurements and resets.

    Args:
        qubits: Qubits that get a wire even if nothing acts on them.
    """
    builder = _Builder()
    for qubit in qubits:
        builder.wire_on(qubit)
    fuser = GateFuser(interleaved=True)
    for op in operations:
        if op.name in ("measure", "reset"):
            builder.add_gates(fuser.flush(op.qubits))
            builder.add_irreversible(op)
        else:
            matrix = gate_matrix(op.name, op.angles, op.modifiers)
            builder.add_gates(fuser.add(matrix, op.qubits, op.line))
    builder.add_gates([*fuser.close_blocks(), *fuser.one_qubit_gates.values()])
    return builder.finish()


def span(*lines: Lines | None) -> Lines | None:
    """Return the first and the last of all these lines, or None if there are none."""
    known = [line for pair in lines if pair for line in pair]
    return (min(known), max(known)) if known else None


class _Builder:
    """Builds a normal form gate by gate."""

    def __init__(self) -> None:
        self._form = NormalForm([], {}, 0.0)
        self._wire_on: dict[int, int] = {}  # by qubit
        self._pending: list[np.ndarray] = []  # the gate after each wire's last block
        self._at_measurement: dict[int, np.ndarray] = {}  # the pending gate of a measured wire
        self._writes: Counter[int | None] = Counter()
        self._next_number = 1

    def add_gates(self, gates: Iterable[FusedGate]) -> None:
        """Add fused gates on one or two qubits."""
        for gate in gates:
            wires = [self.wire_on(qubit) for qubit in gate.qubits]
            if len(wires) == 1:
                self._apply(wires[0], gate.matrix, gate.lines)
            elif self._add_block(
                gate.matrix, (wires[0], wires[1]), gate.lines, gate.coupling_line or 0
            ):
                self._wire_on.update(zip(gate.qubits, reversed(wires), strict=True))

    def add_irreversible(self, op: Op) -> None:
        """Add a measurement or a reset."""
        (qubit,) = op.qubits
        number = self.wire_on(qubit)
        if op.name == "reset":
            self._reset(number, op)
            return
        self._defer_measurement(number)
        wire = self._form.wires[number]
        wire.result, wire.end = Result(op.bit, self._writes[op.bit]), qubit
        wire.last_lines = span(wire.last_lines, (op.line, op.line))
        self._writes[op.bit] += 1
        self._at_measurement[number] = self._pending[number]
        self._pending[number] = _IDENTITY

    def finish(self) -> NormalForm:
        """Close each wire. One-qubit gates after its measurement change no result."""
        wires = self._form.wires
        for qubit, number in self._wire_on.items():
            if not wires[number].result:
                wires[number].end = qubit
        for number, wire in enumerate(wires):
            wire.groups.append(Group(self._at_measurement.get(number, self._pending[number]), []))
        return self._form

    def wire_on(self, qubit: int) -> int:
        """Return the wire that is on a qubit now, and start one if there is none."""
        if qubit not in self._wire_on:
            self._wire_on[qubit] = self._new_wire(qubit)
        return self._wire_on[qubit]

    def _new_wire(self, start: int | None) -> int:
        self._form.wires.append(Wire(start))
        self._pending.append(_IDENTITY)
        return len(self._pending) - 1

    def _reset(self, number: int, op: Op) -> None:
        """Start a new wire, unless this one has not interacted, so that only its input is lost."""
        wire = self._form.wires[number]
        if wire.groups or wire.result:
            self._wire_on[op.qubits[0]] = self._new_wire(None)
            self._form.wires[-1].reset_line = op.line
        else:
            wire.reset_line, wire.last_lines = op.line, None
            self._pending[number] = _IDENTITY

    def _apply(self, number: int, gate: np.ndarray, lines: Lines) -> None:
        self._pending[number] = gate.dot(self._pending[number])
        wire = self._form.wires[number]
        wire.last_lines = span(wire.last_lines, lines)

    def _defer_measurement(self, number: int) -> None:
        """Move a wire's measurement to a new wire, so that this one can go on."""
        if number not in self._at_measurement:
            return
        wire, copy = self._form.wires[number], self._new_wire(None)
        self._form.defers_measurements = True
        record = self._form.wires[copy]
        record.result, record.end, record.last_lines = wire.result, wire.end, wire.last_lines
        wire.result = wire.end = None
        later_gates = self._pending[number]
        self._pending[number] = self._at_measurement.pop(number)
        assert record.last_lines
        self._add_block(
            gate_matrix("cx", (), None), (number, copy), record.last_lines, record.last_lines[1]
        )
        self._pending[number] = later_gates.dot(self._pending[number])

    def _add_block(
        self, matrix: np.ndarray, wires: tuple[int, int], lines: Lines, coupling_line: int
    ) -> bool:
        """Add a two-qubit gate, and return whether its two wires have changed places."""
        parts = decompose(matrix, _PRECISION)
        if parts.core is not None:
            for wire in wires:
                self._defer_measurement(wire)
            if (number := self._mergeable_block(wires)) is not None:
                earlier = self._take_back(number, wires)
                lines = span(lines, earlier.lines) or lines
                product = matrix.dot(earlier.matrix)
                return self._add_block(product, wires, lines, earlier.coupling_line)
            self._append(parts, wires, lines, coupling_line)
        for wire, gate in zip(wires, parts.after, strict=True):
            if parts.core is None:
                self._apply(wire, gate, lines)
            else:
                self._pending[wire] = gate.dot(self._pending[wire])
        self._form.rounding += parts.rounding
        return parts.swaps

    def _mergeable_block(self, wires: tuple[int, int]) -> int | None:
        """Return a block that is in the last group of both wires, if there is one."""
        first, second = (self._form.wires[wire].groups for wire in wires)
        if not first or not second:
            return None
        shorter = min(first[-1].blocks, second[-1].blocks, key=len)
        longer = second[-1].blocks if shorter is first[-1].blocks else first[-1].blocks
        for number in shorter:
            if set(self._form.blocks[number].wires) == set(wires) and number in longer:
                return number
        return None

    def _take_back(self, number: int, wires: tuple[int, int]) -> Block:
        """Remove a block from the last groups, and return it with the one-qubit gates after it."""
        block = self._form.blocks.pop(number)
        matrix = block.matrix if block.wires == wires else swap_operands(block.matrix)
        matrix = kron(self._pending[wires[1]], self._pending[wires[0]]).dot(matrix)
        for wire in wires:
            groups = self._form.wires[wire].groups
            groups[-1].blocks.remove(number)
            self._pending[wire] = _IDENTITY if groups[-1].blocks else groups.pop().gate
        return block._replace(matrix=matrix, wires=wires)

    def _append(
        self, parts: Decomposition, wires: tuple[int, int], lines: Lines, coupling_line: int
    ) -> None:
        """Put a block into the last group of each wire if it commutes there, or into a new one."""
        number, angle = self._next_number, parts.angle
        self._next_number += 1
        for wire, before in zip(wires, parts.before, strict=True):
            groups = self._form.wires[wire].groups
            gate = self._pending[wire] = before.dot(self._pending[wire])
            if angle is not None and groups and self._form.blocks[groups[-1].blocks[0]].is_zz:
                # The one-qubit gate can pass the block if it maps Z to ±Z.
                keeps, flips = abs(gate[0, 0]), abs(gate[0, 1])
                rounding = 2 * abs(angle) * min(keeps, flips)
                if rounding < _PRECISION:
                    angle = angle if keeps > flips else -angle
                    groups[-1].blocks.append(number)
                    self._form.rounding += rounding
                    continue
            groups.append(Group(gate, [number]))
            self._pending[wire] = _IDENTITY
        earlier_gates = [self._form.wires[wire].last_lines for wire in wires]
        for wire in wires:
            self._form.wires[wire].last_lines = None
        core = parts.core if angle is None else zz_rotation(angle)
        assert core is not None
        lines = span(lines, *earlier_gates) or lines
        self._form.blocks[number] = Block(
            core, wires, lines, coupling_line, angle is not None, parts.coefficients
        )
