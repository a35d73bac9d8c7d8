"""The fidelity that a device's noise leaves a program, predicted from its operations alone."""

import math
from collections import Counter
from collections.abc import Iterable

from qasmgen.device.device import Device
from qasmgen.formats.operations import Operation

LITTLE_SIGNAL = 0.5


def survival(uses: Iterable[tuple[Operation, int]], duration: int, device: Device) -> float:
    """The chance that nothing goes wrong, plus what a scrambled state keeps by luck.

    `uses` are the operations in the program's order, and how often each runs. Damping counts as on a qubit that is
    fully entangled.
    """
    logarithm, busy, links, echoes = 0.0, Counter[int](), Counter[int](), _Echoes()
    for operation, times in uses:
        name, qubits = operation.name, operation.qubits
        echoes.add(operation, times)
        if name in ("delay", "barrier", "gphase"):
            continue
        logarithm += times * math.log1p(-_error(name, qubits, device))
        for qubit in qubits:
            busy[qubit] += times * (device.duration(name, qubits, operation.angles) or 0)
            links[qubit] += times * (len(qubits) > 1)
    resonator = device.hub if device.table.is_resonator else None
    for qubit in busy:
        t1, t2, t2_star = device.t1(qubit), device.t2(qubit), device.t2_star(qubit)
        time = busy[qubit] if qubit == resonator else duration
        logarithm -= time * ((0.25 / t1 if t1 else 0.0) + (0.5 / t2 if t2 else 0.0))
        logarithm += math.log1p(-device.error_rate("initialisation", (qubit,))) if qubit != resonator else 0.0
        if t2_star:  # gates turn the phases, so they add up more slowly than in step, and faster than at random
            idle = echoes.exposed[qubit] if echoes.has_delays else time - busy[qubit]
            phase = idle / t2_star / max(1, links[qubit]) ** 0.25
            logarithm += math.log((1 + math.exp(-(phase**2))) / 2)
    unharmed = math.exp(logarithm)
    return unharmed + (1 - unharmed) * 0.5 ** len(busy.keys() - {resonator})


def predicted_fidelity(survived: float, error: float | None) -> float:
    """With the algorithm's own error, where that is known."""
    return round(survived * (1 - (error or 0.0) ** 2), 4)


def _error(name: str, qubits: tuple[int, ...], device: Device) -> float:
    if name == "measure":
        return (device.error_rate("readout_0", qubits) + device.error_rate("readout_1", qubits)) / 2
    return 0.0 if name == "reset" else device.gate_error(name, qubits)


class _Echoes:
    """From a program's delays: the idle time between two gates of a qubit that half turns do not undo."""

    def __init__(self) -> None:
        self.has_delays = False
        self.exposed: Counter[int] = Counter()
        self._phases: dict[int, int] = {}  # in time, since the last other gate; a qubit in |0⟩ or |1⟩ has none

    def add(self, operation: Operation, times: int) -> None:
        name = operation.name
        self.has_delays |= name == "delay"
        for qubit in operation.qubits if name != "barrier" else ():
            if name in ("measure", "reset"):
                self._phases.pop(qubit, None)
            elif name == "delay":
                if qubit in self._phases:
                    self._phases[qubit] += operation.length * times
            elif name in ("x", "y") or (name in ("rx", "ry") and abs(abs(operation.angles[0]) - math.pi) < 1e-9):
                if qubit in self._phases:
                    self._phases[qubit] *= -1
            else:
                self.exposed[qubit] += abs(self._phases.get(qubit, 0))
                self._phases[qubit] = 0
