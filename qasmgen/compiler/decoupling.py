"""Dynamical decoupling: pi pulses in the idle intervals, which undo a qubit's static detuning.

This pass runs on a finished schedule. It replaces a delay by a pulse sequence of exactly the same
length, so no other operation moves. A qubit gets no pulses while it has no phase to lose, which is
while it is still in |0⟩ and while it only waits to be measured.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from qasmgen.compiler.schedule import Schedule
from qasmgen.device.device import Device
from qasmgen.ir.operations import Operation, delay
from qasmgen.spec.spec import Decoupling
from qasmgen.support.units import NANOSECOND

_PULSE_SEQUENCES = {"echo": ["XX"], "xy4": ["XYXY", "XX"]}
"""For each kind of decoupling, the sequences to try in turn. Each multiplies to the identity."""


def add_decoupling(
    schedule: Schedule, kind: Decoupling, qubits: Collection[int], *, from_zeros: bool
) -> Schedule:
    """Return the schedule with decoupling pulses in its idle intervals.

    Args:
        qubits: The qubits that hold sites. No other qubit gets pulses.
        from_zeros: Whether all of those start in |0⟩. If not, only those that are reset do.
    """
    if kind == "none":
        return schedule
    total_idle: Counter[int] = Counter()
    gates_left: Counter[int] = Counter()
    for operation, times in schedule.uses():
        total_idle[operation.qubits[0]] += operation.length * times
        if operation.is_gate:
            gates_left.update(operation.qubits)
    # The qubits that may be in a superposition, and so have a phase to lose.
    active = set() if from_zeros else set(qubits) - _reset_at_start(schedule)
    steps = []
    for step in schedule.steps:
        if any(operation.name == "measure" for operation in step.operations):
            active.clear()  # this step reads the leaves out through the hub
            steps.append(step)
            continue
        operations: list[Operation] = []
        for operation in step.operations:
            qubit = operation.qubits[0]
            if operation.is_gate:
                active.update(operation.qubits)
                gates_left.subtract(operation.qubits)
            awaits_measurement = not gates_left[qubit] and schedule.measurements
            phase_matters = step.repeat > 1 or (qubit in active and not awaits_measurement)
            if operation.name == "delay" and qubit in qubits and phase_matters:
                operations += _fill_interval(
                    operation.length, qubit, total_idle[qubit], kind, schedule.device
                )
            else:
                operations.append(operation)
        steps.append(replace(step, operations=operations))
    return replace(schedule, steps=steps)


def _reset_at_start(schedule: Schedule) -> set[int]:
    first_step = schedule.steps[0].operations if schedule.steps else []
    return {operation.qubits[0] for operation in first_step if operation.name == "reset"}


def _fill_interval(
    length: int, qubit: int, total_idle: int, kind: Decoupling, device: Device
) -> list[Operation]:
    """Return the pulses and delays that fill one idle interval, or a plain delay.

    The first sequence is taken that fits, and whose pulses lose less fidelity than the interval
    would add to the qubit's dephasing. `total_idle` is the qubit's idle time in the whole program.
    """
    tick = device.table.tick or NANOSECOND
    t2_star = device.t2_star(qubit)
    for axes in _PULSE_SEQUENCES[kind]:
        pulses = [device.pi_pulse(axis, qubit) for axis in axes]
        gates = [gate for pulse in pulses for gate in pulse]
        free_time = length - sum(device.duration(gate.name, gate.qubits) or 0 for gate in gates)
        if free_time < 2 * len(pulses) * tick:
            continue
        pulse_error = sum(device.gate_error(gate.name, gate.qubits) for gate in gates)
        if t2_star and length * total_idle / t2_star**2 / 2 < pulse_error:
            continue
        # Cut the free time into equal parts, and put a pulse in the middle of each, on the grid.
        pulse_times = [
            free_time * (2 * k + 1) // (2 * len(pulses) * tick) * tick for k in range(len(pulses))
        ]
        first_gap, *gaps = (stop - start for start, stop in pairwise([0, *pulse_times, free_time]))
        operations = [delay(qubit, first_gap)]
        for pulse, gap in zip(pulses, gaps, strict=True):
            operations += [*pulse, delay(qubit, gap)]
        return operations
    return [delay(qubit, length)]
