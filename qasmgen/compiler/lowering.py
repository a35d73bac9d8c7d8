"""Lower blocks and measurements to the device's own gates.

Each block is first decomposed into entanglers, with one merged rotation of each qubit in between.
Those rotations then become rx, ry and rz gates, or `r` pulses on a device with a resonator. A
rotation that is the identity takes no gate.

If the device lists its native gates, or has the entangler `ecr`, `pulse_search` first moves
rotations through the entanglers to save pulses, and `gate_sets` writes what is left of them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, product
from typing import NamedTuple

from qasmgen.compiler.entanglers import (
    BlockDecomposer,
    BlockForm,
    DecomposedSegment,
    count_entanglers,
)
from qasmgen.compiler.euler import euler_angles
from qasmgen.compiler.gate_sets import GateSet, gate_set
from qasmgen.compiler.pulse_search import FreeEnds, count_pulses, save_pulses
from qasmgen.compiler.resonator import ResonatorLowering
from qasmgen.device.device import Device
from qasmgen.ir.circuit import Segment
from qasmgen.ir.operations import NativeGate, Operation, Step
from qasmgen.ir.rotations import Rotation, compose
from qasmgen.synthesis.routing.router import Router

_EXACT_ENDS = FreeEnds()
# The forms of a block are compared on this many blocks, which span several steps of a small model.
_SAMPLE_BLOCKS = 60
# A loop of up to this many blocks in all is searched pass by pass, which takes a few seconds.
_MAX_UNROLLED_BLOCKS = 3000


class Lowered(NamedTuple):
    """The steps of some segments, and the Z rotations that they have in addition at free ends."""

    steps: list[Step]
    added_before: dict[int, Rotation]
    added_after: dict[int, Rotation]


def unroll_loops(segments: Sequence[Segment]) -> list[Segment]:
    """Give each pass of a loop its own segment, so that rotations merge between the passes.

    Of a long loop only the last pass is split off. `save_pulses` merges the others in the loop.
    """
    result = []
    for segment in segments:
        once = replace(segment, repeat=1)
        if (
            segment.repeat == 1
            or segment.repeat * max(len(segment.blocks), 1) <= _MAX_UNROLLED_BLOCKS
        ):
            result += [once] * segment.repeat
        else:
            result += [replace(segment, repeat=segment.repeat - 1), once]
    return result


def roll_up(steps: Iterable[Step]) -> list[Step]:
    """Join the passes of a loop again that have come out alike, so that they are scheduled once."""
    return [
        Step(label, operations, sum(step.repeat for step in alike))
        for (label, operations), alike in groupby(steps, lambda step: (step.label, step.operations))
    ]


def lower(
    segments: Sequence[Segment],
    device: Device,
    placement: Sequence[int],
    slack: float = 1e-11,
    ends: FreeEnds = _EXACT_ENDS,
) -> Lowered:
    """Return a step of the device's gates for each segment that needs any gates.

    Args:
        placement: The device's qubit for each position on the star.
        slack: The total error that snapping angles to multiples of π/2 may add, beyond rounding.
        ends: Where the gates may differ from the segments by Z rotations.
    """
    table = device.table
    most_rotations = sum(
        segment.repeat * (3 * count_entanglers(segment.blocks, table) + len(placement))
        for segment in segments
    )
    slack_per_angle = slack / (3 * most_rotations + 1)
    native = None
    if table.gates or table.entangler == "ecr":
        native = gate_set(device.written_gates, slack_per_angle)
        decomposed = _decompose_with_fewest_pulses(segments, device, placement, native, ends)
    else:
        decomposed = _decompose(segments, device, placement, BlockForm())
    if table.is_resonator:
        lowered = _lower_for_resonator(decomposed, device, placement)
    else:
        rotations = [rotation for segment in decomposed for rotation in segment.rotations()]
        if native:
            gates: Iterable[list[NativeGate]] = map(native.decompose, rotations)
        else:
            gates = _euler_gates(rotations, slack_per_angle)
        lowered = _interleave(decomposed, iter(gates), device, placement)
    steps = [
        Step(segment.label, operations, segment.repeat)
        for segment, operations in zip(decomposed, lowered, strict=True)
        if operations
    ]
    if not decomposed:
        return Lowered(steps, {}, {})
    return Lowered(steps, decomposed[0].added_before or {}, decomposed[-1].added_after or {})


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
    # The hub has just been reset, and only Z is read of either qubit.
    (step,) = lower(router.finish().segments, device, placement, ends=FreeEnds(True, True)).steps
    entangler = next(index for index, op in enumerate(step.operations) if len(op.qubits) == 2)
    return [
        op
        for index, op in enumerate(step.operations)
        if index <= entangler or op.qubits == (device.hub,)
    ]


def _decompose_with_fewest_pulses(
    segments: Sequence[Segment],
    device: Device,
    placement: Sequence[int],
    gates: GateSet,
    ends: FreeEnds,
) -> list[DecomposedSegment]:
    """Decompose the segments in the form that suits their first blocks best, and save pulses."""
    table = device.table

    def attempt(segments: Sequence[Segment], form: BlockForm) -> list[DecomposedSegment]:
        return save_pulses(_decompose(segments, device, placement, form), table, gates, ends)

    # On a resonator, another form would change the number of moves.
    if table.has_angle or table.is_resonator or not any(segment.blocks for segment in segments):
        return attempt(segments, BlockForm())
    sizes = {count_entanglers([block], table) for segment in segments for block in segment.blocks}
    matters = min(sizes) < 3, 3 in sizes, 3 in sizes and table.entangler == "cx"
    choices = product(*((False, True) if each else (False,) for each in matters))
    forms = [BlockForm(*choice) for choice in choices]
    sample, blocks_left = [], _SAMPLE_BLOCKS
    for segment in segments:
        if blocks_left >= 0:
            sample.append(replace(segment, blocks=segment.blocks[:blocks_left]))
        blocks_left -= len(segment.blocks)
    results = {form: attempt(sample, form) for form in forms}
    best = min(forms, key=lambda form: count_pulses(results[form], gates))
    return results[best] if blocks_left >= 0 else attempt(segments, best)


def _decompose(
    segments: Sequence[Segment], device: Device, placement: Sequence[int], form: BlockForm
) -> list[DecomposedSegment]:
    """Decompose each segment. Rotations carry over to the next, but not into or out of a loop."""
    directions = {
        position: _direction(device, qubit)
        for position, qubit in enumerate(placement)
        if qubit != device.hub
    }
    decomposer = BlockDecomposer(device.table, directions, form)
    pending = decomposer.pending
    decomposed = []
    for segment, following in zip(segments, [*segments[1:], None], strict=False):
        entanglers = decomposer.decompose_blocks(segment.blocks)
        for position, rotation in segment.closing.items():
            pending[position] = compose(pending[position], rotation)
        closing = None
        if following is None or following.repeat > 1 or segment.repeat > 1:
            closing = {position: pending.pop(position) for position in sorted(pending)}
        decomposed.append(DecomposedSegment(segment.label, segment.repeat, entanglers, closing))
    return decomposed


def _direction(device: Device, leaf: int) -> str:
    """Return the direction in which to write a leaf's entangler, or "both" if they are as good."""
    entangler = device.table.entangler
    forward, backward = (
        (device.duration(entangler, pair), device.gate_error(entangler, pair))
        for pair in ((device.hub, leaf), (leaf, device.hub))
    )
    is_two_way = device.allows(device.hub, leaf) and device.allows(leaf, device.hub)
    if is_two_way and forward == backward:
        return "both"
    return "leaf-to-hub" if device.leaf_is_first(leaf) else "hub-to-leaf"


def _lower_for_resonator(
    decomposed: Sequence[DecomposedSegment], device: Device, placement: Sequence[int]
) -> Iterator[list[Operation]]:
    """Yield the operations of each segment as `r`, `cz` and `move`."""
    lowering = ResonatorLowering(placement, device.hub)
    for _, _, entanglers, closing, *_ in decomposed:
        operations = lowering.lower_entanglers(entanglers)
        if closing is not None:
            operations += lowering.flush_rotations(closing)
        yield operations


def _euler_gates(rotations: Sequence[Rotation], slack: float) -> Iterator[list[NativeGate]]:
    """Yield the rx, ry and rz gates of each rotation. One vectorised call decomposes them all."""
    for first_rz, pulse, pulse_angle, last_rz in euler_angles(rotations, slack):
        gates = ("rz", first_rz), (pulse, pulse_angle), ("rz", last_rz)
        yield [(name, (angle,)) for name, angle in gates if angle]


def _interleave(
    decomposed: Sequence[DecomposedSegment],
    gates: Iterator[list[NativeGate]],
    device: Device,
    placement: Sequence[int],
) -> Iterator[list[Operation]]:
    """Yield the operations of each segment, given the gates of all its `rotations` in turn."""
    single_operands = [(qubit,) for qubit in placement]
    pair_operands = {
        False: [(device.hub, qubit) for qubit in placement],
        True: [(qubit, device.hub) for qubit in placement],
    }

    def add_next_rotation(operations: list[Operation], position: int) -> None:
        for name, angles in next(gates):
            operations.append(Operation(name, single_operands[position], angles))

    entangler = device.table.entangler
    for _, _, entanglers, closing, *_ in decomposed:
        operations: list[Operation] = []
        for gate in entanglers:
            add_next_rotation(operations, gate.hub)
            add_next_rotation(operations, gate.leaf)
            operands = pair_operands[gate.leaf_is_first][gate.leaf]
            operations.append(Operation(entangler, operands, gate.angles))
        for position in closing or ():
            add_next_rotation(operations, position)
        yield operations
