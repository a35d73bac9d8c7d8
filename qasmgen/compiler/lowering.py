"""Lower blocks and measurements to the device's own gates.

Each block is first decomposed into entanglers, with one merged rotation of each qubit in between.
Those rotations then become rx, ry and rz gates, or `r` pulses on a device with a resonator. A
rotation that is the identity takes no gate.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qasmgen.compiler.entanglers import BlockDecomposer, EntanglerGate
from qasmgen.compiler.euler import euler_angles
from qasmgen.compiler.resonator import ResonatorLowering
from qasmgen.device.device import Device
from qasmgen.ir.circuit import Segment
from qasmgen.ir.operations import Operation, Step
from qasmgen.ir.rotations import Rotation, compose
from qasmgen.synthesis.routing.router import Router


class _DecomposedSegment(NamedTuple):
    """A segment's entanglers, and the rotation of each position that follows them.

    `closing` is None if those rotations carry over into the next segment.
    """

    entanglers: list[EntanglerGate]
    closing: dict[int, Rotation] | None


def lower(
    segments: Sequence[Segment], device: Device, placement: Sequence[int], slack: float = 1e-11
) -> list[Step]:
    """Return a step of the device's gates for each segment that needs any gates.

    Args:
        placement: The device's qubit for each position on the star.
        slack: The total error that snapping angles to multiples of π/2 may add, beyond rounding.
    """
    decomposed = _decompose(segments, device)
    if device.table.is_resonator:
        lowered = _lower_for_resonator(decomposed, device, placement)
    else:
        most_rotations = sum(
            segment.repeat * (3 * len(parts.entanglers) + len(placement))
            for segment, parts in zip(segments, decomposed, strict=True)
        )
        slack_per_angle = slack / (3 * most_rotations + 1)
        lowered = _lower_to_euler_angles(decomposed, device, placement, slack_per_angle)
    return [
        Step(segment.label, operations, segment.repeat)
        for segment, operations in zip(segments, lowered, strict=True)
        if operations
    ]


def lower_measurements(
    positions: Sequence[int], device: Device, placement: Sequence[int]
) -> tuple[list[Step], list[Operation]]:
    """Measure each site j, which is at `positions[j]`, into the bit j.

    A device that can read out only its hub measures the hub first. For each leaf it then resets the
    hub, copies the leaf's value onto it with a CX, and measures it again.

    Returns:
        The steps that lead up to the final measurements, and those final measurements.
    """
    if device.table.readout == "parallel":
        return [], [
            Operation("measure", (placement[position],), bit=site)
            for site, position in enumerate(positions)
        ]
    hub = (device.hub,)
    operations = [Operation("measure", hub, bit=positions.index(0))]
    for leaf in range(1, len(positions)):
        operations.append(Operation("reset", hub))
        operations += _copy_to_hub(leaf, device, placement)
        operations.append(Operation("measure", hub, bit=positions.index(leaf)))
    *leading, final = operations
    steps = [Step("through the hub", leading)] if leading else []
    return steps, [final]


def _copy_to_hub(leaf: int, device: Device, placement: Sequence[int]) -> list[Operation]:
    """Return a CX from a leaf to the hub, without the gates that would only restore the leaf."""
    router = Router(leaf + 1)
    router.controlled_pauli(leaf, "Z", "X")
    (step,) = lower(router.finish().segments, device, placement)
    entangler = next(index for index, op in enumerate(step.operations) if len(op.qubits) == 2)
    return [
        op
        for index, op in enumerate(step.operations)
        if index <= entangler or op.qubits == (device.hub,)
    ]


def _decompose(segments: Sequence[Segment], device: Device) -> list[_DecomposedSegment]:
    """Decompose each segment. Rotations carry over to the next, but not into or out of a loop."""
    decomposer = BlockDecomposer(device.table)
    pending = decomposer.pending
    decomposed = []
    for segment, following in zip(segments, [*segments[1:], None], strict=False):
        entanglers = decomposer.decompose_blocks(segment.blocks)
        for position, rotation in segment.closing.items():
            pending[position] = compose(pending[position], rotation)
        closing = None
        if following is None or following.repeat > 1 or segment.repeat > 1:
            closing = {position: pending.pop(position) for position in sorted(pending)}
        decomposed.append(_DecomposedSegment(entanglers, closing))
    return decomposed


def _lower_for_resonator(
    decomposed: Sequence[_DecomposedSegment], device: Device, placement: Sequence[int]
) -> Iterator[list[Operation]]:
    """Yield the operations of each segment as `r`, `cz` and `move`."""
    lowering = ResonatorLowering(placement, device.hub)
    for entanglers, closing in decomposed:
        operations = lowering.lower_entanglers(entanglers)
        if closing is not None:
            operations += lowering.flush_rotations(closing)
        yield operations


def _lower_to_euler_angles(
    decomposed: Sequence[_DecomposedSegment], device: Device, placement: Sequence[int], slack: float
) -> Iterator[list[Operation]]:
    """Yield the operations of each segment as rx, ry, rz and the device's entangler."""
    # All rotations are decomposed in one vectorised call, and then used up in the same order.
    rotations: list[Rotation] = []
    for entanglers, closing in decomposed:
        for gate in entanglers:
            rotations += (gate.on_hub, gate.on_leaf)
        rotations += (closing or {}).values()
    angles = iter(euler_angles(rotations, slack))

    single_operands = [(qubit,) for qubit in placement]
    if device.direction == "leaf-to-hub":
        pair_operands = [(qubit, device.hub) for qubit in placement]
    else:
        pair_operands = [(device.hub, qubit) for qubit in placement]

    def add_next_rotation(operations: list[Operation], position: int) -> None:
        first_rz, pulse, pulse_angle, last_rz = next(angles)
        if first_rz:
            operations.append(Operation("rz", single_operands[position], (first_rz,)))
        if pulse_angle:
            operations.append(Operation(pulse, single_operands[position], (pulse_angle,)))
        if last_rz:
            operations.append(Operation("rz", single_operands[position], (last_rz,)))

    entangler = device.table.entangler
    for entanglers, closing in decomposed:
        operations: list[Operation] = []
        for gate in entanglers:
            add_next_rotation(operations, gate.hub)
            add_next_rotation(operations, gate.leaf)
            operations.append(Operation(entangler, pair_operands[gate.leaf], gate.angles))
        for position in closing or ():
            add_next_rotation(operations, position)
        yield operations
