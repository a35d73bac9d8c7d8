"""Blocks -> the device's gates. Neighbouring one-qubit gates merge, and identities vanish."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qasmgen.compiler.entanglers import Link, Linker
from qasmgen.compiler.euler import euler_angles
from qasmgen.compiler.resonator import Pulses
from qasmgen.device.device import Device
from qasmgen.ir.circuit import Segment
from qasmgen.ir.operations import Operation, Step
from qasmgen.ir.rotations import Rotation, then
from qasmgen.synthesis.routing.router import Router


class _Linked(NamedTuple):
    links: list[Link]
    closing: dict[int, Rotation] | None
    """None where the rotations carry over into the next segment."""


def lower(
    segments: Sequence[Segment], device: Device, places: Sequence[int], slack: float = 1e-11
) -> list[Step]:
    """`places` has the qubit of each position. Rotations carry over between segments, but not into or out of a loop.

    Tidying the angles adds an error of at most `slack` in all, beyond that of rounding.
    """
    linker, linked = Linker(device.table), []
    for segment, following in zip(segments, [*segments[1:], None], strict=False):
        links = linker.links(segment.blocks)
        for position, rotation in segment.closing.items():
            linker.pending[position] = then(linker.pending[position], rotation)
        ends = following is None or following.repeat > 1 or segment.repeat > 1
        closing = {key: linker.pending.pop(key) for key in sorted(linker.pending)} if ends else None
        linked.append(_Linked(links, closing))
    if device.table.is_resonator:
        parts = _with_moves(linked, Pulses(places, device.hub))
    else:
        sizes = (
            segment.repeat * (3 * len(each.links) + len(places))
            for segment, each in zip(segments, linked, strict=True)
        )
        parts = _with_euler_angles(linked, device, places, slack / (3 * sum(sizes) + 1))
    return [
        Step(segment.label, part, segment.repeat)
        for segment, part in zip(segments, parts, strict=True)
        if part
    ]


def measurements(
    layout: Sequence[int], device: Device, places: Sequence[int]
) -> tuple[list[Step], list[Operation]]:
    """The steps that lead up to the final measurements, and those. Bit j gets site j, from layout[j]."""
    if device.table.readout == "parallel":
        return [], [
            Operation("measure", (places[position],), bit=site)
            for site, position in enumerate(layout)
        ]
    hub = (device.hub,)
    operations = [Operation("measure", hub, bit=layout.index(0))]
    for leaf in range(1, len(layout)):
        router = Router(leaf + 1)
        router.controlled_pauli(leaf, "Z", "X")
        (copy,) = lower(router.finish().segments, device, places)
        entangler = next(index for index, op in enumerate(copy.operations) if len(op.qubits) == 2)
        needed = [
            op for index, op in enumerate(copy.operations) if index <= entangler or op.qubits == hub
        ]
        operations += [
            Operation("reset", hub),
            *needed,
            Operation("measure", hub, bit=layout.index(leaf)),
        ]
    return [Step("through the hub", operations[:-1])] * (len(layout) > 1), operations[-1:]


def _with_moves(linked: Sequence[_Linked], pulses: Pulses) -> Iterator[list[Operation]]:
    for links, closing in linked:
        yield pulses.of_links(links) + ([] if closing is None else pulses.of_rotations(closing))


def _with_euler_angles(
    linked: Sequence[_Linked], device: Device, places: Sequence[int], slack: float
) -> Iterator[list[Operation]]:
    rotations: list[Rotation] = []
    for links, closing in linked:
        rotations += [rotation for link in links for rotation in (link.on_hub, link.on_leaf)]
        rotations += (closing or {}).values()
    angles, alone = iter(euler_angles(rotations, slack)), [(qubit,) for qubit in places]
    pairs = [
        (qubit, device.hub) if device.direction == "leaf-to-hub" else (device.hub, qubit)
        for qubit in places
    ]

    def turn(position: int) -> None:
        first, pulse, tilt, last = next(angles)
        if first:
            part.append(Operation("rz", alone[position], (first,)))
        if tilt:
            part.append(Operation(pulse, alone[position], (tilt,)))
        if last:
            part.append(Operation("rz", alone[position], (last,)))

    for links, closing in linked:
        part: list[Operation] = []
        for link in links:
            turn(link.hub)
            turn(link.leaf)
            part.append(Operation(device.table.entangler, pairs[link.leaf], link.angles))
        for position in closing or ():
            turn(position)
        yield part
