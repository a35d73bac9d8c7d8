"""Which of the device's qubits each position on the star gets."""

from collections.abc import Sequence

import numpy as np

from qasmgen.compiler.entanglers import gate_count
from qasmgen.device.device import Device
from qasmgen.formats.circuit import Stage

_TIE = 1e-12  # among equal qubits, a position keeps its own


def best_places(stages: Sequence[Stage], device: Device, width: int) -> list[int]:
    """The busiest positions get the best leaves, and the worst are left out if there are spare ones."""
    places, first = [device.place(position) for position in range(width)], int(not device.table.is_resonator)
    leaves = [qubit for qubit in range(device.size(width)) if qubit != device.hub]
    figures = np.array([_figures(device, qubit) for qubit in leaves], dtype=float)
    if width == first or (figures == figures[0]).all():
        return places
    from scipy.optimize import linear_sum_assignment

    loads = np.zeros(width)
    for stage in stages:
        for block in stage.blocks:
            loads[[block.hub, block.leaf]] += stage.repeat * gate_count([block], device.table)
    each_gate, once, length, damping = figures.T
    duration, all_damping = loads.sum() / 2 * length.mean(), width * damping.mean()
    losses = np.outer(loads[first:], each_gate + length * all_damping) + once + duration * damping
    chosen = linear_sum_assignment(losses + _TIE * np.not_equal.outer(places[first:], leaves))[1]
    return places[:first] + [leaves[index] for index in chosen]


def _figures(device: Device, qubit: int) -> tuple[float, float, int, float]:
    """The error for each two-qubit gate; that which comes once; a gate's duration; and the rate of damping."""
    alone, pair, entangler = (qubit,), (qubit, device.hub), device.table.entangler
    each_gate = sum(device.error_rate(kind, pair) for kind in ("one_qubit", "two_qubit", "move"))
    read = (
        device.error_rate(kind, alone) / 2 for kind in ("readout_0", "readout_1") if device.table.readout == "parallel"
    )
    times = (device.t1(qubit), 0.25), (device.t2(qubit), 0.5), (device.t2_star(qubit), 0.1)
    damping = sum(share / time for time, share in times if time)
    return (
        each_gate,
        device.error_rate("initialisation", alone) + sum(read),
        device.duration(entangler, pair, [1.0]) or 0,
        damping,
    )
