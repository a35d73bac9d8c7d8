"""The fidelity that a device's noise leaves a program, predicted from its operations alone."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

from qasmgen.target.device import Device

Use = tuple[tuple[str, tuple[Any, ...], tuple[int, ...]], int]
"""An operation's name, values and qubits; and how often it runs."""

LITTLE_SIGNAL = 0.5


def survival(uses: Iterable[Use], duration: int, device: Device) -> float:
    """The chance that nothing goes wrong, plus what a scrambled state keeps by luck.

    `uses` are in the program's order. Damping counts as on a qubit that is fully entangled.
    """
    logarithm, busy, links, echoes = 0.0, Counter[int](), Counter[int](), _Echoes()
    for (name, values, qubits), times in uses:
        echoes.add(name, values, qubits, times)
        if name in ("delay", "barrier", "gphase"):
            continue
        logarithm += times * math.log1p(-_error(name, qubits, device))
        for qubit in qubits:
            busy[qubit] += times * (device.duration(name, qubits, values) or 0)
            links[qubit] += times * (len(qubits) > 1)
    resonator = device.hub if device.table.is_resonator else None
    for qubit in busy:
        t1, t2, t2_star = device.t1(qubit), device.t2(qubit), device.t2_star(qubit)
        time = busy[qubit] if qubit == resonator else duration
        logarithm -= time * ((0.25 / t1 if t1 else 0.0) + (0.5 / t2 if t2 else 0.0))
        logarithm += math.log1p(-device.error_rate("initialisation", (qubit,))) if qubit != resonator else 0.0
        if t2_star:  # gates turn the phases, so they add up more slowly than in step, and faster than at random
            phase = max(0, time - busy[qubit] - echoes.refocused(qubit)) / t2_star / max(1, links[qubit]) ** 0.25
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
    """The idle time whose detuning half turns undo."""

    def __init__(self) -> None:
        self._phases: Counter[int] = Counter()  # in time, since the qubit's last other gate
        self._refocused: Counter[int] = Counter()

    def add(self, name: str, values: tuple[Any, ...], qubits: tuple[int, ...], times: int) -> None:
        for qubit in qubits:
            if name == "delay":
                length = round(values[0] or 0) * times
                self._refocused[qubit] += 2 * min(length, max(0, -self._phases[qubit]))
                self._phases[qubit] += length
            elif name in ("x", "y") or (name in ("rx", "ry") and abs(abs(values[0] or 0) - math.pi) < 1e-9):
                self._phases[qubit] *= -1
            elif name != "barrier":
                self._phases[qubit] = 0

    def refocused(self, qubit: int) -> int:
        return self._refocused[qubit]
