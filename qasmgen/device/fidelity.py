"""The noise model: the fidelity that a device leaves a program, predicted from its operations alone.

Each cause of noise has a loss, which is −ln of the fidelity that it leaves, so losses add. Every qubit is taken to be
fully entangled with the others; its fidelity is then the entanglement fidelity of its channel. That is

- 1 − p for a Pauli error of probability p, and likewise for a wrong initialisation or readout;
- (1 + e^(−t/T1) + 2 e^(−t/T2))/4 after a time t of damping, whose loss is t/4T1 + t/2T2 to first order;
- (1 + e^(−(t/T2*)²))/2 after a time t under a Gaussian detuning.

The gates between idle stretches turn the detuning's axis. Over k stretches its phase then grows more slowly than in
step, which gives t, and faster than at random, which gives t/√k. The model takes their geometric mean.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from qasmgen.device.device import Device
from qasmgen.ir.operations import Operation

LITTLE_SIGNAL = 0.5


def operation_loss(device: Device, name: str, qubits: tuple[int, ...]) -> float:
    if name == "measure":
        return -math.log1p(
            -(device.error_rate("readout_0", qubits) + device.error_rate("readout_1", qubits)) / 2
        )
    return 0.0 if name == "reset" else -math.log1p(-device.gate_error(name, qubits))


def initialisation_loss(device: Device, qubit: int) -> float:
    return -math.log1p(-device.error_rate("initialisation", (qubit,)))


def damping_loss(device: Device, qubit: int, time: float) -> float:
    t1, t2 = device.t1(qubit) or math.inf, device.t2(qubit) or math.inf
    return time / (4 * t1) + time / (2 * t2)


def detuning_loss(device: Device, qubit: int, idle: float, stretches: int) -> float:
    phase = idle / (device.t2_star(qubit) or math.inf) / max(1, stretches) ** 0.25
    return -math.log((1 + math.exp(-(phase**2))) / 2)


class Losses(NamedTuple):
    """By cause."""

    gates: float
    """Their errors, and the damping while they run."""
    readout: float
    """With the gates that carry a leaf's value to the hub."""
    initialisation: float
    detunings: dict[int, float]
    """By qubit."""
    qubits: int

    @property
    def total(self) -> float:
        return self.gates + self.readout + self.initialisation + sum(self.detunings.values())

    @property
    def survival(self) -> float:
        """The chance that nothing goes wrong, plus what a scrambled state keeps by luck."""
        unharmed = math.exp(-self.total)
        return unharmed + (1 - unharmed) * 0.5**self.qubits


def losses(uses: Iterable[tuple[Operation, int]], duration: int, device: Device) -> Losses:
    """`uses` are the operations in the program's order, and how often each runs."""
    busy, links, exposure = Counter[int](), Counter[int](), _Exposure()
    gates = readout = initialisation = 0.0
    detunings = {}
    is_reading = False
    for operation, times in uses:
        name, qubits = operation.name, operation.qubits
        exposure.add(operation, times)
        if name in ("delay", "barrier", "gphase"):
            continue
        if is_reading := is_reading or name == "measure":
            readout += times * operation_loss(device, name, qubits)
        else:
            gates += times * operation_loss(device, name, qubits)
        for qubit in qubits:
            busy[qubit] += times * (device.duration(name, qubits, operation.angles) or 0)
            links[qubit] += times * (len(qubits) > 1)
    resonator = device.hub if device.table.is_resonator else None  # it is empty while it is idle
    for qubit in busy:
        time = busy[qubit] if qubit == resonator else duration
        idle = exposure.exposed[qubit] if exposure.has_delays else time - busy[qubit]
        gates += damping_loss(device, qubit, time)
        detunings[qubit] = detuning_loss(device, qubit, idle, links[qubit])
        initialisation += 0.0 if qubit == resonator else initialisation_loss(device, qubit)
    return Losses(gates, readout, initialisation, detunings, len(busy.keys() - {resonator}))


def predicted_fidelity(survived: float, error: float | None) -> float:
    """With the algorithm's own error, where that is known."""
    return round(survived * (1 - (error or 0.0) ** 2), 4)


class _Exposure:
    """From a program's delays: the idle time between two gates of a qubit that half turns do not undo."""

    def __init__(self) -> None:
        self.has_delays = False
        self.exposed: Counter[int] = Counter()
        self._phases: dict[
            int, int
        ] = {}  # in time, since the last other gate; a qubit in |0⟩ or |1⟩ has none

    def add(self, operation: Operation, times: int) -> None:
        name = operation.name
        self.has_delays |= name == "delay"
        for qubit in operation.qubits if name != "barrier" else ():
            if name in ("measure", "reset"):
                self._phases.pop(qubit, None)
            elif name == "delay":
                if qubit in self._phases:
                    self._phases[qubit] += operation.length * times
            elif name in ("x", "y") or (
                name in ("rx", "ry") and abs(abs(operation.angles[0]) - math.pi) < 1e-9
            ):
                if qubit in self._phases:
                    self._phases[qubit] *= -1
            else:
                self.exposed[qubit] += abs(self._phases.get(qubit, 0))
                self._phases[qubit] = 0
