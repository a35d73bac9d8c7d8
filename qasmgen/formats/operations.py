"""The device's operations, in steps."""

from typing import NamedTuple

Operation = tuple[str, tuple[float, ...], tuple[int, ...]]
"""A name; a gate's angles, a delay's length or a measurement's bit; and the device's qubits."""


class Step(NamedTuple):
    label: str
    operations: list[Operation]
    repeat: int = 1
