"""A circuit in the device's own gates and on its own qubits, as the compiler produces it."""

from typing import NamedTuple

NativeGate = tuple[str, tuple[float, ...]]
"""The name and the angles of a one-qubit gate, on no particular qubit."""


class Operation(NamedTuple):
    """A gate, a delay, a reset or a measurement.

    Attributes:
        name: The name in OpenQASM, such as "rx", "delay" or "measure".
        qubits: The device's qubits that the operation acts on.
        angles: A gate's parameters, in radians.
        length: A delay's length, in femtoseconds.
        bit: The classical bit that a measurement writes.
    """

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()
    length: int = 0
    bit: int = 0

    @property
    def is_gate(self) -> bool:
        """Whether the operation counts as a gate. Delays, measurements and resets do not."""
        return self.name not in ("delay", "measure", "reset")


def delay(qubit: int, length: int) -> Operation:
    """Return a delay of one qubit, whose length is in femtoseconds."""
    return Operation("delay", (qubit,), (), length)


class Step(NamedTuple):
    """Operations that run in a row, `repeat` times. `label` becomes a comment in the file."""

    label: str
    operations: list[Operation]
    repeat: int = 1
