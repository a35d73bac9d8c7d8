"""The gates of a device, with their durations and error rates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema

from qasmgen.errors import Problem, shorten
from qasmgen.spec.base import Section, WrongKeyError, array_to_list, normalise_keyword
from qasmgen.spec.by_qubit import Durations, Rates

if TYPE_CHECKING:
    from qasmgen.spec.device import DeviceTable

Entangler = Literal["cx", "cz", "ecr", "crot", "rzz"]
"""The two-qubit gates that a device can have."""

NATIVE_GATE_NAMES = ("rz", "sx", "x", "rx", "ry", "r", "u", "u1", "u2", "u3", "h", "id")
"""The gates that `device.gates` may list, in the order in which it is stored."""

ONE_QUBIT_GATES = ("rx", "ry", "rz", "sx", "x", "h")
"""The one-qubit gates of a device whose hub is a qubit, unless its table lists others."""

GATE_SPELLINGS = {"prx": "r"}
"""Other vendors' names for those gates."""

UNIVERSAL_GATE_SETS = (
    ("rz", "sx"),
    ("rz", "rx"),
    ("rz", "ry"),
    ("rx", "ry"),
    ("r",),
    ("u",),
    ("u1", "u2", "u3"),
)
"""The smallest sets in which the compiler can write every rotation. A device needs one of them."""


def _read_native_gates(value: Any) -> tuple[str, ...]:
    """Read a list of gate names, or one name. Their order and repetitions make no difference."""
    value = array_to_list(value)
    written = [value] if isinstance(value, str) else value
    if not isinstance(written, list | tuple | set | frozenset):
        raise ValueError(f'{shorten(value)} is not a list of gates; write ["rz", "sx", "x"]')
    names = set()
    for entry in written:
        name = normalise_keyword(entry)
        name = GATE_SPELLINGS.get(name, name)
        if name in get_args(Entangler):
            raise ValueError(
                f"`{name}` is a two-qubit gate; list only the one-qubit gates here, "
                f'and set device.entangler = "{name}"'
            )
        if name not in NATIVE_GATE_NAMES:
            raise ValueError(
                f"{shorten(entry)} is not a supported one-qubit gate; "
                f"list gates from {', '.join(NATIVE_GATE_NAMES)}, where r may be spelt prx"
            )
        names.add(name)
    gates = tuple(name for name in NATIVE_GATE_NAMES if name in names)
    if not any(names.issuperset(needed) for needed in UNIVERSAL_GATE_SETS):
        *others, last = (" with ".join(needed) for needed in UNIVERSAL_GATE_SETS)
        raise ValueError(
            f"qasmgen cannot write every rotation with {', '.join(gates) or 'no gates'}; "
            f"the list must include {', '.join(others)}, or {last}"
        )
    return gates


_GATE_NAME_SCHEMA = {"type": "string", "enum": [*NATIVE_GATE_NAMES, *GATE_SPELLINGS]}

NativeGates = Annotated[
    tuple[str, ...],
    BeforeValidator(_read_native_gates),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _GATE_NAME_SCHEMA}, _GATE_NAME_SCHEMA]}),
]
"""The field `device.gates`."""


_DURATION_KEY_OF_GATE = {
    **dict.fromkeys(("r", "prx", "u", "u3"), "one_qubit"),
    **dict.fromkeys(get_args(Entangler), "two_qubit"),
    "u1": "rz",
    "u2": "sx",
}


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
            'A table may name pairs, as in "3-4". One qubit stands for its coupling to the hub.'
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
    id: Durations | None = None
    measure: Durations | None = None
    reset: Durations | None = Field(
        default=None, description="The duration of a reset. The default is `measure`."
    )

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Refuse the name of a gate whose duration has another key, and name that key."""
        for name in table:
            if key := _DURATION_KEY_OF_GATE.get(name):
                raise WrongKeyError(
                    f"device.durations.{name}", f"unknown key; `{key}` is the duration of `{name}`"
                )
        return table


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
    if device.is_resonator and not set(device.gates or ()) <= {"r", "id"}:
        yield Problem(
            "device.gates", 'the qubits around a resonator take only the pulse r; write ["r"]'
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
