"""The device's operations, in steps."""

from typing import NamedTuple


class Operation(NamedTuple):
    """A gate, a delay, a reset or a measurement, on the device's qubits."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()
    length: int = 0
    """Of a delay, in femtoseconds."""
    bit: int = 0
    """That a measurement writes."""

    @property
    def is_gate(self) -> bool:
        return self.name not in ("delay", "measure", "reset")


def delay(qubit: int, length: int) -> Operation:
    return Operation("delay", (qubit,), (), length)


class Step(NamedTuple):
    label: str
    operations: list[Operation]
    repeat: int = 1
