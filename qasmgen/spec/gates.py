"""The gates of a device, with their durations and error rates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from qasmgen.errors import Problem
from qasmgen.spec.base import (
    Section,
)
from qasmgen.spec.by_qubit import Durations, Rates

if TYPE_CHECKING:
    from qasmgen.spec.device import DeviceTable

Entangler = Literal["cx", "cz", "crot", "rzz"]
"""The two-qubit gates that a device can have."""

NativeGates = tuple[str, ...]
"""The field `device.gates`."""


class GateDurations(Section):
    """How long each operation takes, such as "50ns".

    Each key takes one value, a list by qubit, or a table with qubit indices, `hub`, `leaves` and
    `default`.
    """

    one_qubit: Durations | None = Field(
        default=None, description="The duration of every one-qubit gate that has no key of its own."
    )
    two_qubit: Durations | None = Field(
        default=None,
        description=(
            "The duration of the entangling gate. "
            "In a list or a table, each leaf stands for its coupling to the hub."
        ),
    )
    per_radian: Durations | None = Field(
        default=None,
        description="The time that is added for each radian of the entangling gate's angle.",
    )
    move: Durations | None = Field(
        default=None,
        description=(
            "The duration of a move between a qubit and a resonator. The default is `two_qubit`."
        ),
    )
    rx: Durations | None = None
    ry: Durations | None = None
    rz: Durations | None = None
    sx: Durations | None = None
    x: Durations | None = None
    h: Durations | None = None
    measure: Durations | None = None
    reset: Durations | None = Field(
        default=None, description="The duration of a reset. The default is `measure`."
    )


class ErrorRates(Section):
    """The probability of an error in each operation, from 0 to 0.5.

    Each key takes one value, a list by qubit, or a table with qubit indices, `hub`, `leaves` and
    `default`.
    """

    one_qubit: Rates | None = Field(
        default=None, description="The probability of a random Pauli error after a one-qubit pulse."
    )
    two_qubit: Rates | None = Field(
        default=None,
        description="The probability of a random Pauli error after an entangling gate.",
    )
    readout: Rates | None = Field(
        default=None, description="The probability that a bit is read wrongly."
    )
    readout_0: Rates | None = Field(
        default=None, description="The probability that a 0 is read as 1. The default is `readout`."
    )
    readout_1: Rates | None = Field(
        default=None, description="The probability that a 1 is read as 0. The default is `readout`."
    )
    initialisation: Rates | None = Field(
        default=None,
        description="The probability that a qubit is in |1⟩ at the start, or after a reset.",
    )
    move: Rates | None = Field(
        default=None,
        description="The probability of a random Pauli error after a move to or from a resonator.",
    )


def gate_problems(device: "DeviceTable") -> Iterator[Problem]:
    """Yield the ways in which the gates of a device contradict its other keys."""
    if device.entangler == "crot" and device.direction == "leaf-to-hub":
        yield Problem("device.direction", "only the hub can control `crot`; use hub-to-leaf")
    if device.is_resonator and (device.entangler != "cz" or device.readout != "parallel"):
        key = "entangler" if device.entangler != "cz" else "readout"
        yield Problem(
            f"device.{key}", "a resonator takes only cz, and is not read out; remove the key"
        )
    if device.tunable and device.entangler not in ("crot", "rzz"):
        yield Problem(
            "device.tunable", f"`{device.entangler}` has no angle; use the entangler crot or rzz"
        )
    if device.durations.per_radian and not device.has_angle:
        yield Problem(
            "device.durations.per_radian",
            "the entangler has no angle; use rzz, or a tunable crot",
        )
