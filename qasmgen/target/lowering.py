"""Blocks -> the device's gates. Neighbouring one-qubit gates merge, and identities vanish."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qasmgen.synthesis.circuit import Block, Stage
from qasmgen.synthesis.rotations import HADAMARD, IDENTITY, ONTO_Z, Rotation, inverse, rx, ry, rz, then
from qasmgen.synthesis.routing.router import Router
from qasmgen.target.device import Device
from qasmgen.target.entanglers import cx_count, entangler_of
from qasmgen.target.euler import euler_angles

Operation = tuple[str, float | int | None, tuple[int, ...]]
"""A name; a gate's angle, a delay's length or a measurement's bit; and the device's qubits."""

_S, _S_INVERSE = rz(math.pi / 2), rz(-math.pi / 2)
_Y_TO_Z, _Z_TO_Y = rx(math.pi / 2), rx(-math.pi / 2)


class Step(NamedTuple):
    label: str
    operations: list[Operation]
    repeat: int = 1


def lower(stages: Sequence[Stage], device: Device, slack: float = 1e-11) -> list[Step]:
    """Rotations carry over from stage to stage, but not into or out of a loop.

    Tidying the angles adds an error of at most `slack` in all, beyond that of rounding.
    """
    lowering = _Lowering(device)
    ends = []
    for stage, following in zip(stages, [*stages[1:], None], strict=False):
        for block in stage.blocks:
            lowering.block(block)
        for qubit, rotation in stage.closing.items():
            lowering.pending[qubit] = then(lowering.pending[qubit], rotation)
        if following is None or following.repeat > 1 or stage.repeat > 1:
            lowering.flush()
        ends.append(len(lowering.slots))
    slots = sum(stage.repeat * (end - start) for stage, start, end in zip(stages, [0, *ends], ends, strict=False))
    steps = zip(stages, lowering.operations(ends, slack / (3 * slots + 1)), strict=True)
    return [Step(stage.label, operations, stage.repeat) for stage, operations in steps if operations]


def measurements(layout: Sequence[int], device: Device) -> tuple[list[Step], list[Operation]]:
    """The steps that lead up to the final measurements, and those. Bit j gets site j, from layout[j]."""
    if device.table.readout == "parallel":
        return [], [("measure", site, (device.place(position),)) for site, position in enumerate(layout)]
    hub = (device.hub,)
    operations: list[Operation] = [("measure", layout.index(0), hub)]
    for leaf in range(1, len(layout)):
        router = Router(leaf + 1)
        router.controlled_pauli(leaf, "Z", "X")
        (copy,) = lower(router.finish().stages, device)
        entangler = next(index for index, (_, _, qubits) in enumerate(copy.operations) if len(qubits) == 2)
        needed = [op for index, op in enumerate(copy.operations) if index <= entangler or op[2] == hub]
        operations += [("reset", None, hub), *needed, ("measure", layout.index(leaf), hub)]
    return [Step("through the hub", operations[:-1])] * (len(layout) > 1), operations[-1:]


class _Lowering:
    def __init__(self, device: Device) -> None:
        self.pending: dict[int, Rotation] = defaultdict(lambda: IDENTITY)
        self.slots: list[int] = []
        """A position for each rotation, and minus the leaf for each entangler."""
        self._rotations: list[Rotation] = []
        self._device = device
        self._entangler = entangler_of(device)
        self._plain = self._entangler.before == self._entangler.after == (IDENTITY, IDENTITY)

    def block(self, block: Block) -> None:
        """CX·Rx(2x)⊗Rz(2z)·CX = exp(−i (x XX + z ZZ)). Other axes are turned into these."""
        leaf, on_hub, on_leaf, x, y, z, _ = block
        self._turn(leaf, on_hub, on_leaf)
        if x and y and z:
            self._cx(leaf, rx(2 * x), then(rz(2 * z), HADAMARD))
            self._cx(leaf, rx(-2 * y), then(HADAMARD, _S_INVERSE))
            self._cx(leaf, _S_INVERSE, _S)
        elif cx_count(block) == 1:
            onto = ONTO_Z["X" if x else "Y" if y else "Z"]
            back = then(_S, inverse(onto))
            self._turn(leaf, onto, then(onto, ry(math.pi / 2)))
            self._cx(leaf, back, then(ry(-math.pi / 2), back))
        else:
            into, back = (IDENTITY, IDENTITY) if not y else (_S, _S_INVERSE) if z else (_Y_TO_Z, _Z_TO_Y)
            self._turn(leaf, into, into)
            self._cx(leaf, rx(2 * (y if y and z else x)), rz(2 * (z or y)))
            self._cx(leaf, back, back)

    def flush(self) -> None:
        for position in sorted(self.pending):
            self.slots.append(position)
            self._rotations.append(self.pending.pop(position))

    def operations(self, ends: Sequence[int], slack: float) -> list[list[Operation]]:
        """The operations, cut after each of these numbers of slots."""
        entangler, angles = self._entangler, iter(euler_angles(self._rotations, slack))
        hub = self._device.hub
        places = [(self._device.place(position),) for position in range(max(self.slots, default=0) + 1)]
        pairs = [(entangler.name, entangler.angle, (q, hub) if entangler.leaf_first else (hub, q)) for (q,) in places]
        parts = []
        for start, end in zip([0, *ends], ends, strict=False):
            part: list[Operation] = []
            for slot in self.slots[start:end]:
                if slot < 0:
                    part.append(pairs[-slot])
                    continue
                first, pulse, tilt, last = next(angles)
                if first:
                    part.append(("rz", first, places[slot]))
                if tilt:
                    part.append((pulse, tilt, places[slot]))
                if last:
                    part.append(("rz", last, places[slot]))
            parts.append(part)
        return parts

    def _turn(self, leaf: int, on_hub: Rotation, on_leaf: Rotation) -> None:
        if on_hub is not IDENTITY:
            self.pending[0] = then(self.pending[0], on_hub)
        if on_leaf is not IDENTITY:
            self.pending[leaf] = then(self.pending[leaf], on_leaf)

    def _cx(self, leaf: int, on_hub: Rotation, on_leaf: Rotation) -> None:
        """A CX, then these rotations."""
        pending = self.pending
        if not self._plain:
            self._turn(leaf, *self._entangler.before)
            on_hub, on_leaf = then(self._entangler.after[0], on_hub), then(self._entangler.after[1], on_leaf)
        self._rotations += pending[0], pending[leaf]
        self.slots += 0, leaf, -leaf
        pending[0], pending[leaf] = on_hub, on_leaf
