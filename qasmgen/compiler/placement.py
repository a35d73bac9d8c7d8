"""Which of the device's qubits each position on the star gets."""

from collections.abc import Sequence
from statistics import mean
from typing import NamedTuple

import numpy as np

from qasmgen.compiler.entanglers import gate_count
from qasmgen.device.device import Device
from qasmgen.device.fidelity import damping_loss, detuning_loss, initialisation_loss, operation_loss
from qasmgen.ir.circuit import Segment

_TIE = 1e-12  # among equal qubits, a position keeps its own


class _Leaf(NamedTuple):
    """What the noise model says of one."""

    gate_loss: float
    """Of a two-qubit gate, with a pulse on the leaf and a move where there is a resonator."""
    gate_time: int
    fixed_loss: float
    """Of its initialisation, and of its readout unless that goes through the hub."""
    damping_rate: float
    t2_star: int | None


def best_places(segments: Sequence[Segment], device: Device, width: int) -> list[int]:
    """The assignment of leaves that loses the least fidelity. The worst are left out if there are spare ones."""
    places, first = (
        [device.place(position) for position in range(width)],
        int(not device.table.is_resonator),
    )
    leaves = {
        qubit: _leaf(device, qubit) for qubit in range(device.size(width)) if qubit != device.hub
    }
    if width == first or len(set(leaves.values())) == 1:
        return places
    from scipy.optimize import linear_sum_assignment

    loads = np.zeros(width, dtype=int)
    for segment in segments:
        for block in segment.blocks:
            loads[[block.hub, block.leaf]] += segment.repeat * gate_count([block], device.table)
    duration = loads.sum() / 2 * mean(leaf.gate_time for leaf in leaves.values())
    all_damping = width * mean(
        leaf.damping_rate for leaf in leaves.values()
    )  # a slow gate makes every qubit wait

    def loss(load: int, qubit: int) -> float:
        leaf = leaves[qubit]
        detuning = detuning_loss(device, qubit, duration, load) if leaf.t2_star else 0.0
        gates = load * (leaf.gate_loss + leaf.gate_time * all_damping)
        return gates + leaf.fixed_loss + duration * leaf.damping_rate + detuning

    losses = np.array([[loss(load, qubit) for qubit in leaves] for load in loads[first:].tolist()])
    chosen = linear_sum_assignment(
        losses + _TIE * np.not_equal.outer(places[first:], list(leaves))
    )[1]
    return places[:first] + np.array(list(leaves))[chosen].tolist()


def _leaf(device: Device, qubit: int) -> _Leaf:
    table, alone, pair = device.table, (qubit,), (qubit, device.hub)
    operations = [(table.entangler, pair), ("rx", alone), *[("move", pair)] * table.is_resonator]
    readout = operation_loss(device, "measure", alone) if table.readout == "parallel" else 0.0
    gate_loss = sum(operation_loss(device, name, qubits) for name, qubits in operations)
    gate_time, fixed_loss = (
        device.duration(table.entangler, pair, [1.0]) or 0,
        initialisation_loss(device, qubit) + readout,
    )
    return _Leaf(
        gate_loss, gate_time, fixed_loss, damping_loss(device, qubit, 1), device.t2_star(qubit)
    )
