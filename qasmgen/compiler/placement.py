"""Choose the device's qubit for each position on the star.

The leaves of a real device differ in their gate errors, coherence times and readout, and the
positions of a circuit differ in how many gates they have. This module predicts the loss of fidelity
for each position on each leaf, and solves the assignment problem for the smallest total.
"""

from collections.abc import Sequence
from statistics import mean
from typing import NamedTuple

import numpy as np

from qasmgen.compiler.entanglers import count_entanglers
from qasmgen.device.device import Device
from qasmgen.device.fidelity import damping_loss, detuning_loss, initialisation_loss, operation_loss
from qasmgen.ir.circuit import Segment

_TIE_BREAK = 1e-12  # a penalty for moving, so that among equal qubits a position keeps its default


class _LeafNoise(NamedTuple):
    """What the noise model says about one leaf. Losses are of fidelity, and times are in fs.

    Attributes:
        gate_loss: The loss of one entangler, one pulse on the leaf, and one move if there is a
            resonator.
        gate_time: The duration of an entangler.
        fixed_loss: The loss of the leaf's initialisation, and of its readout unless that goes
            through the hub.
        damping_rate: The loss to T1 and T2 in each femtosecond.
        t2_star: The leaf's T2*, if the device gives one.
    """

    gate_loss: float
    gate_time: int
    fixed_loss: float
    damping_rate: float
    t2_star: int | None


def best_placement(segments: Sequence[Segment], device: Device, width: int) -> list[int]:
    """Return the qubit for each of `width` positions that loses the least fidelity.

    If the device has more leaves than the circuit needs, the worst ones stay unused.
    """
    default = [device.place(position) for position in range(width)]
    # Position 0 must be the hub, unless the hub is a resonator, which holds no site.
    first_free = 0 if device.table.is_resonator else 1
    leaves = {qubit: _leaf_noise(device, qubit) for qubit in sorted(device.table.leaves(width))}
    if width == first_free or len(set(leaves.values())) == 1:
        return default
    from scipy.optimize import linear_sum_assignment

    gates_at = np.zeros(width, dtype=int)
    for segment in segments:
        for block in segment.blocks:
            entanglers = count_entanglers([block], device.table)
            gates_at[[block.hub, block.leaf]] += segment.repeat * entanglers
    duration = gates_at.sum() / 2 * mean(leaf.gate_time for leaf in leaves.values())
    # A slow gate makes every qubit wait, so its time is charged at the damping rate of them all.
    total_damping_rate = width * mean(leaf.damping_rate for leaf in leaves.values())

    def loss(gates: int, qubit: int) -> float:
        leaf = leaves[qubit]
        detuning = detuning_loss(device, qubit, duration, gates) if leaf.t2_star else 0.0
        in_gates = gates * (leaf.gate_loss + leaf.gate_time * total_damping_rate)
        return in_gates + leaf.fixed_loss + duration * leaf.damping_rate + detuning

    qubits = list(leaves)
    losses = np.array(
        [[loss(gates, qubit) for qubit in qubits] for gates in gates_at[first_free:].tolist()]
    )
    is_moved = np.not_equal.outer(default[first_free:], qubits)
    _, chosen = linear_sum_assignment(losses + _TIE_BREAK * is_moved)
    return default[:first_free] + [qubits[index] for index in chosen]


def _leaf_noise(device: Device, qubit: int) -> _LeafNoise:
    table = device.table
    alone, with_hub = (qubit,), device.operands(qubit)
    operations = [(table.entangler, with_hub), ("rx", alone)]
    if table.is_resonator:
        operations.append(("move", with_hub))
    readout = operation_loss(device, "measure", alone) if table.readout == "parallel" else 0.0
    return _LeafNoise(
        gate_loss=sum(operation_loss(device, name, qubits) for name, qubits in operations),
        gate_time=device.duration(table.entangler, with_hub, [1.0]) or 0,
        fixed_loss=initialisation_loss(device, qubit) + readout,
        damping_rate=damping_loss(device, qubit, 1),
        t2_star=device.t2_star(qubit),
    )
