"""A device as the emitter and the verifier see it: its couplings, gates and times."""

import math
from collections.abc import Sequence
from functools import cache

from qasmgen.spec.device import ByQubit, DeviceTable, ErrorRates

ONE_QUBIT_GATES = ("rx", "ry", "rz", "sx", "x", "h")
RESONATOR_GATES = ("r", "cz", "move")


class Device:
    def __init__(self, table: DeviceTable) -> None:
        self.table = table
        self.hub = table.hub
        self._fixed_duration = cache(self._duration)
        self._per_radian = table.durations.per_radian

    @property
    def gates(self) -> tuple[str, ...]:
        return (
            RESONATOR_GATES if self.table.is_resonator else (*ONE_QUBIT_GATES, self.table.entangler)
        )

    @property
    def defined_gates(self) -> tuple[str, ...]:
        """Those that no standard include has, so that a file defines them. The device runs them as they are."""
        return tuple(name for name in self.gates if name in ("crot", "rzz", "r", "move"))

    def size(self, sites: int) -> int:
        return max(self.table.qubits or sites + self.table.is_resonator, self.hub + 1)

    def place(self, position: int) -> int:
        """The qubit at a position on the star. Position 0 and the hub trade places; a resonator is passed over."""
        if self.table.is_resonator:
            return position + (position >= self.hub)
        return {0: self.hub, self.hub: 0}.get(position, position)

    @property
    def direction(self) -> str:
        return "hub-to-leaf" if self.table.entangler == "crot" else self.table.direction

    def t1(self, qubit: int) -> int | None:
        return self.table.t1.of(qubit, self.hub) if self.table.t1 else None

    def t2(self, qubit: int) -> int | None:
        return self.table.t2.of(qubit, self.hub) if self.table.t2 else None

    def t2_star(self, qubit: int) -> int | None:
        return self.table.t2_star.of(qubit, self.hub) if self.table.t2_star else None

    def error_rate(self, kind: str, qubits: tuple[int, ...]) -> float:
        """`kind` is a key of the device's `errors`."""
        kinds = [kind, "readout"] if kind.startswith("readout") else [kind]
        tables: list[ByQubit[float] | None] = [
            getattr(self.table.errors or ErrorRates(), each) for each in kinds
        ]
        rates = (table.of(self._leaf(qubits), self.hub) for table in tables if table)
        return next((rate for rate in rates if rate is not None), 0.0)

    def gate_error(self, name: str, qubits: tuple[int, ...]) -> float:
        """The probability of a Pauli error. An rz that takes no time is a change of frame, and has none."""
        if name == "rz" and not self.duration(name, qubits):
            return 0.0
        return self.error_rate(
            "move" if name == "move" else "one_qubit" if len(qubits) == 1 else "two_qubit", qubits
        )

    def duration(
        self, name: str, qubits: tuple[int, ...], angles: Sequence[float | None] = ()
    ) -> int | None:
        """The time that a gate, `measure` or `reset` takes; None if the device lacks it, or it cannot be known."""
        duration = self._fixed_duration(name, qubits)
        if self._per_radian is None or duration is None or name != self.table.entangler:
            return duration
        if not angles or angles[-1] is None or not math.isfinite(angles[-1]):
            return None
        per_radian = self._per_radian.of(self._leaf(qubits), self.hub) or 0
        return duration + self._on_grid(round(abs(angles[-1]) * per_radian))

    def _duration(self, name: str, qubits: tuple[int, ...]) -> int | None:
        if name not in (*self.gates, "measure", "reset"):
            return None
        fallbacks = {
            "move": ["move", "two_qubit"],
            "reset": ["reset", "measure"],
            "measure": ["measure"],
        }
        keys = {self.table.entangler: ["two_qubit"], "r": ["one_qubit"], **fallbacks}
        tables = (getattr(self.table.durations, key) for key in keys.get(name, [name, "one_qubit"]))
        found = (table.of(self._leaf(qubits), self.hub) for table in tables if table)
        duration = next((value for value in found if value is not None), None)
        return duration and self._on_grid(duration)

    def _on_grid(self, duration: int) -> int:
        """An operation holds its qubits until the next tick."""
        grid = self.table.grid or 1
        return -(-duration // grid) * grid

    def _leaf(self, qubits: tuple[int, ...]) -> int:
        """The figures of a gate between the hub and qubit 5 are listed under 5."""
        return qubits[-1] if qubits[0] == self.hub else qubits[0]
