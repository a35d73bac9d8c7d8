"""Dynamical decoupling: half turns in the idle stretches, which undo a detuning and take no time of their own."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from qasmgen.compiler.schedule import Schedule
from qasmgen.device.device import Device
from qasmgen.ir.operations import Operation, delay
from qasmgen.spec.spec import Decoupling
from qasmgen.support.units import NANOSECOND

_SEQUENCES: dict[str, list[tuple[str, ...]]] = {
    "echo": [("rx", "rx")],
    "xy4": [("rx", "ry", "rx", "ry"), ("rx", "rx")],
}
"""What to try in turn. Each multiplies to the identity."""

_HALF_TURN = (round(math.pi, 14),)


def decoupled(
    schedule: Schedule, kind: Decoupling, qubits: Collection[int], *, from_zeros: bool
) -> Schedule:
    """A qubit that is still in |0⟩, or that only waits to be measured, has no phase to lose and gets no pulses."""
    if kind == "none":
        return schedule
    idle: Counter[int] = Counter()
    remaining: Counter[int] = Counter()  # gates that are still to come
    for operation, times in schedule.uses():
        idle[operation.qubits[0]] += operation.length * times
        remaining.update(operation.qubits if operation.is_gate else ())
    opening = schedule.steps[0].operations if schedule.steps else []
    erased = {operation.qubits[0] for operation in opening if operation.name == "reset"}
    busy, steps = set() if from_zeros else set(qubits) - erased, []
    for step in schedule.steps:
        operations: list[Operation] = []
        if any(
            operation.name == "measure" for operation in step.operations
        ):  # a readout through the hub
            busy.clear()
            steps.append(step)
            continue
        for operation in step.operations:
            qubit = operation.qubits[0]
            if operation.is_gate:
                busy.update(operation.qubits)
                remaining.subtract(operation.qubits)
            waits = step.repeat > 1 or (
                qubit in busy and (remaining[qubit] or not schedule.measurements)
            )
            if operation.name == "delay" and qubit in qubits and waits:
                operations += _filled(operation.length, qubit, idle[qubit], kind, schedule.device)
            else:
                operations.append(operation)
        steps.append(replace(step, operations=operations))
    return replace(schedule, steps=steps)


def _filled(
    length: int, qubit: int, idle: int, kind: Decoupling, device: Device
) -> list[Operation]:
    """The first sequence that fits, and whose pulses lose less than the stretch adds to the qubit's dephasing."""
    target, tick, t2_star = (qubit,), device.table.grid or NANOSECOND, device.t2_star(qubit)
    for names in _SEQUENCES[kind]:
        free = length - sum(device.duration(name, target) or 0 for name in names)
        harm = sum(device.gate_error(name, target) for name in names)
        if free < 2 * len(names) * tick or (t2_star and length * idle / t2_star**2 / 2 < harm):
            continue
        marks = [free * (2 * k + 1) // (2 * len(names) * tick) * tick for k in range(len(names))]
        delays = [delay(qubit, b - a) for a, b in pairwise([0, *marks, free])]
        pulses = [Operation(name, target, _HALF_TURN) for name in names]
        return [
            operation for pair in zip(delays, pulses, strict=False) for operation in pair
        ] + delays[-1:]
    return [delay(qubit, length)]
