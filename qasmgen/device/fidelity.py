"""The noise model, which predicts a program's fidelity on a device from its operations alone.

Each source of noise has a loss, defined as −ln of the fidelity that it leaves, so that losses add.
Every qubit is taken to be fully entangled with the others. The fidelity that a source leaves is
then the entanglement fidelity of its channel:

- 1 − p for a Pauli error of probability p, and likewise for a wrong initialisation or readout;
- (1 + e^(−t/T1) + 2 e^(−t/T2))/4 after damping for a time t, which to first order is a loss of
  t/(4·T1) + t/(2·T2);
- (1 + e^(−(t/T2*)²))/2 after idling for a time t under a Gaussian detuning.

A qubit's idle time t is split into k intervals by gates, which rotate the axis of the detuning.
The phases of the intervals then add more slowly than coherently, which would give t, and faster
than at random, which would give t/√k. The model uses the geometric mean of the two.

All times are in femtoseconds.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from qasmgen.device.device import Device
from qasmgen.ir.operations import Operation

LOW_FIDELITY = 0.5
"""The predicted fidelity below which the user is warned that little signal will be left."""


def operation_loss(device: Device, name: str, qubits: tuple[int, ...]) -> float:
    """Return the loss from the error rate of one gate or measurement. A reset has none."""
    if name == "reset":
        return 0.0
    if name == "measure":
        both = device.error_rate("readout_0", qubits) + device.error_rate("readout_1", qubits)
        return -math.log1p(-both / 2)
    return -math.log1p(-device.gate_error(name, qubits))


def initialisation_loss(device: Device, qubit: int) -> float:
    """Return the loss from the chance that a qubit does not start in |0⟩."""
    return -math.log1p(-device.error_rate("initialisation", (qubit,)))


def damping_loss(device: Device, qubit: int, time: float) -> float:
    """Return the loss from a qubit's T1 and T2 decay over a time."""
    t1 = device.t1(qubit) or math.inf
    t2 = device.t2(qubit) or math.inf
    return time / (4 * t1) + time / (2 * t2)


def detuning_loss(device: Device, qubit: int, idle: float, intervals: int) -> float:
    """Return the loss from a qubit's T2* dephasing.

    Args:
        idle: The qubit's total idle time.
        intervals: The number of intervals into which gates split that time.
    """
    phase = idle / (device.t2_star(qubit) or math.inf) / max(1, intervals) ** 0.25
    return -math.log((1 + math.exp(-(phase**2))) / 2)


class Losses(NamedTuple):
    """The losses of one program, by source.

    Attributes:
        gates: The loss from gate errors, and from T1 and T2 decay throughout the program.
        readout: The loss from the errors of the first measurement and all later operations. Those
            include the gates that copy a leaf's value to the hub to be read there.
        initialisation: The loss from qubits that do not start in |0⟩.
        detunings: The loss from T2* dephasing, for each qubit.
        qubits: The number of qubits that the program uses, not counting a resonator.
    """

    gates: float
    readout: float
    initialisation: float
    detunings: dict[int, float]
    qubits: int

    @property
    def total(self) -> float:
        """The sum of all the losses."""
        return self.gates + self.readout + self.initialisation + sum(self.detunings.values())

    @property
    def survival(self) -> float:
        """The fidelity that the noise leaves.

        It is the probability that no error occurs, plus the overlap of 2^−qubits that a completely
        scrambled state still has in all other cases.
        """
        no_error = math.exp(-self.total)
        return no_error + (1 - no_error) * 0.5**self.qubits


def program_losses(
    operations: Iterable[tuple[Operation, int]], duration: int, device: Device
) -> Losses:
    """Add up the losses of a program.

    Args:
        operations: The operations in the program's order, each with the number of times it runs.
        duration: The duration of the whole program.
    """
    busy_time = Counter[int]()
    two_qubit_gates = Counter[int]()
    idle_tracker = _IdleTracker(device)
    gates = readout = 0.0
    is_reading_out = False
    for operation, times in operations:
        name, qubits = operation.name, operation.qubits
        idle_tracker.add(operation, times)
        if name in ("delay", "barrier", "gphase"):
            continue
        if name == "measure":
            is_reading_out = True
        if is_reading_out:
            readout += times * operation_loss(device, name, qubits)
        else:
            gates += times * operation_loss(device, name, qubits)
        for qubit in qubits:
            busy_time[qubit] += times * (device.duration(name, qubits, operation.angles) or 0)
            if len(qubits) > 1:
                two_qubit_gates[qubit] += times

    resonator = device.hub if device.table.is_resonator else None
    initialisation = 0.0
    detunings = {}
    for qubit, busy in busy_time.items():
        if qubit == resonator:
            in_use = busy  # an idle resonator is empty, and so cannot decay
        else:
            in_use = duration
            initialisation += initialisation_loss(device, qubit)
        gates += damping_loss(device, qubit, in_use)
        idle = idle_tracker.idle_time[qubit] if idle_tracker.has_delays else in_use - busy
        detunings[qubit] = detuning_loss(device, qubit, idle, two_qubit_gates[qubit])
    return Losses(gates, readout, initialisation, detunings, len(busy_time.keys() - {resonator}))


def predicted_fidelity(survival: float, error: float | None) -> float:
    """Combine the fidelity that noise leaves with the circuit's own error, to four decimals.

    Args:
        error: The trace distance between the noiseless circuit and the exact evolution. None
            means that it is not known, and counts as zero.
    """
    return round(survival * (1 - (error or 0.0) ** 2), 4)


class _IdleTracker:
    """Adds up, from a program's delays, the idle time during which each qubit dephases.

    A pi pulse reverses the phase gathered so far, so idle times on its two sides cancel, as in a
    spin echo. What is left counts when the next other gate arrives. A qubit gathers no phase before
    its first gate other than a pi pulse, nor after a measurement or reset, as it is in |0⟩ or |1⟩.

    Native gates may spell a pi pulse as two `sx`, or between two `rz`. On a device that lists its
    gates, two `sx` in a row therefore count as one pi pulse, and an `rz` is passed over.
    """

    def __init__(self, device: Device) -> None:
        self._has_native_gates = device.table.gates is not None
        # For a qubit whose latest operation was a first `sx`, its two idle times before that gate.
        self._before_sx: dict[int, tuple[int, int | None]] = {}
        self.has_delays = False
        self.idle_time: Counter[int] = Counter()
        # The signed idle time since the last gate that was no pi pulse, for qubits that dephase.
        self._pending: dict[int, int] = {}

    def add(self, operation: Operation, times: int) -> None:
        """Account for the program's next operation, which runs `times` times."""
        name = operation.name
        if name == "barrier":
            return
        if name == "delay":
            self.has_delays = True
        for qubit in operation.qubits:
            before_sx = self._before_sx.pop(qubit, None)
            if self._has_native_gates and name in ("rz", "u1"):
                continue
            if before_sx and name == "sx":
                self._complete_pi_pulse(qubit, *before_sx)
            elif name in ("measure", "reset"):
                self._pending.pop(qubit, None)
            elif name == "delay":
                if qubit in self._pending:
                    self._pending[qubit] += operation.length * times
            elif _is_pi_pulse(operation):
                if qubit in self._pending:
                    self._pending[qubit] *= -1
            else:
                if self._has_native_gates and name == "sx":
                    self._before_sx[qubit] = self.idle_time[qubit], self._pending.get(qubit)
                self.idle_time[qubit] += abs(self._pending.get(qubit, 0))
                self._pending[qubit] = 0

    def _complete_pi_pulse(self, qubit: int, idle_time: int, pending: int | None) -> None:
        """Go back to the given state before the first of two `sx`, and apply a pi pulse to it."""
        self.idle_time[qubit] = idle_time
        if pending is None:
            del self._pending[qubit]
        else:
            self._pending[qubit] = -pending


def _is_pi_pulse(operation: Operation) -> bool:
    if operation.name in ("rx", "ry", "r", "u", "u3"):
        return abs(abs(operation.angles[0]) - math.pi) < 1e-9
    return operation.name in ("x", "y")
