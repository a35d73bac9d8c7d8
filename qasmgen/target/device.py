"""A device as the emitter and the verifier see it: its couplings, gates and times."""

from functools import cache

from qasmgen.spec.device import ByQubit, DeviceTable, ErrorRates

ONE_QUBIT_GATES = ("rx", "ry", "rz", "sx", "x", "h")


class Device:
    def __init__(self, table: DeviceTable) -> None:
        self.table = table
        self.hub = table.hub
        self.duration = cache(self._duration)
        """The time that a gate, `measure` or `reset` takes on these qubits; None if the device lacks it."""

    @property
    def gates(self) -> tuple[str, ...]:
        return (*ONE_QUBIT_GATES, self.table.entangler)

    def size(self, sites: int) -> int:
        return self.table.qubits or max(sites, self.hub + 1)

    def place(self, position: int) -> int:
        """The qubit at a position on the star. Position 0 and the hub trade places; the others keep theirs."""
        return {0: self.hub, self.hub: 0}.get(position, position)

    @property
    def direction(self) -> str:
        return "hub-to-leaf" if self.table.entangler == "crot" else self.table.direction

    def t1(self, qubit: int) -> int | None:
        return self.table.t1.of(qubit, self.hub) if self.table.t1 else None

    def t2(self, qubit: int) -> int | None:
        return self.table.t2.of(qubit, self.hub) if self.table.t2 else None

    def error_rate(self, kind: str, qubits: tuple[int, ...]) -> float:
        """`kind` is one_qubit, two_qubit or readout."""
        rates: ByQubit[float] | None = getattr(self.table.errors or ErrorRates(), kind)
        return (rates and rates.of(self._key(qubits), self.hub)) or 0.0

    def _duration(self, name: str, qubits: tuple[int, ...]) -> int | None:
        if name not in (*self.gates, "measure", "reset"):
            return None
        keys = {self.table.entangler: ["two_qubit"], "measure": ["measure"], "reset": ["reset", "measure"]}
        tables = (getattr(self.table.durations, key) for key in keys.get(name, [name, "one_qubit"]))
        found = (table.of(self._key(qubits), self.hub) for table in tables if table)
        duration = next((value for value in found if value is not None), None)
        grid = self.table.grid or 1
        return duration and -(-duration // grid) * grid  # an operation holds its qubits until the next tick

    def _key(self, qubits: tuple[int, ...]) -> int:
        """A coupling goes by its leaf."""
        return qubits[-1] if qubits[0] == self.hub else qubits[0]
