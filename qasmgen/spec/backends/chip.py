"""Reading the couplings and the calibration data of a whole Qiskit backend.

Vendors state gate errors in different ways. They are all converted to the probability of a random
Pauli error, and times are converted to seconds.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import permutations
from numbers import Number
from typing import Any

from qasmgen.errors import InputError, shorten
from qasmgen.spec.couplings import BACKEND_ENTANGLERS
from qasmgen.spec.gates import NATIVE_GATE_NAMES, UNIVERSAL_GATE_SETS

Locus = tuple[int, ...]
"""The qubits on which an operation acts, by the backend's indices."""

# The size assumed for a simulator that states none. No state vector holds more qubits.
_DEFAULT_QUBIT_COUNT = 32
# The first of these gates that a backend has supplies its one-qubit duration and error.
_ONE_QUBIT_PULSES = ("r", "sx", "rx", "u", "u3", "x")
# The key of a table's `durations` for each gate that can have a duration of its own.
_DURATION_KEY_OF_GATE = {"u1": "rz", "u2": "sx"} | {
    name: name for name in ("rz", "sx", "x", "rx", "ry", "h", "id")
}
# Qiskit's name for the instruction behind each statement that a program may have beside its gates.
_INSTRUCTION_OF_STATEMENT = {
    "for": "for_loop",
    "while": "while_loop",
    "if": "if_else",
    "switch": "switch_case",
    "box": "box",
    "delay": "delay",
    "reset": "reset",
}
# No control system has a shorter clock period than this. One of IBM's old backends states 4e-18 s.
_SHORTEST_DT = 1e-12


@dataclass
class Chip:
    """The qubits, couplings and calibration of a backend.

    Attributes:
        qubits: The qubits that can be measured, which excludes resonators.
        gate: The name of the backend's native two-qubit gate.
        couplings: The ordered pairs on which that gate is available.
        moves: The pairs (qubit, resonator) between which a state can be moved.
        calibration: The value at each locus, under a device table's key such as "t1" or
            "errors.readout". The value of a coupling is stored for both orders of its qubits.
        one_qubit_gates: The backend's one-qubit gates that a device can list. This is empty if
            qasmgen cannot write every rotation with them.
        other_gates: The ordered pairs of each further two-qubit gate, by its name.
        all_gates: The names of all the backend's gates.
        dt: The clock period, or None if the backend states none.
        alignments: The numbers of clock periods on whose multiples a pulse and a measurement start.
        unsupported: The OpenQASM statements for which the backend has no instruction.
    """

    qubits: list[int]
    gate: str
    couplings: set[Locus]
    moves: set[Locus]
    calibration: defaultdict[str, dict[Locus, float]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    one_qubit_gates: tuple[str, ...] = ()
    other_gates: dict[str, set[Locus]] = field(default_factory=dict)
    all_gates: tuple[str, ...] = ()
    dt: float | None = None
    alignments: tuple[int, int] = (1, 1)
    unsupported: tuple[str, ...] = ()

    @property
    def is_fully_connected(self) -> bool:
        """Whether the gate is available on every ordered pair of qubits, as on a simulator."""
        return len(self.couplings) == len(self.qubits) * (len(self.qubits) - 1) and not self.moves

    def joins(self, first: int, second: int) -> bool:
        """Return whether two qubits are coupled, in either direction."""
        return (first, second) in self.couplings or (second, first) in self.couplings

    def value(self, key: str, locus: Locus) -> float:
        """Return a calibration value, or 0 if the backend does not state it."""
        return self.calibration.get(key, {}).get(locus, 0.0)

    def record(self, key: str, locus: Locus, value: float | None, scale: float = 1.0) -> None:
        """Store `scale` times a calibration value, unless the value is missing or unusable."""
        if value is not None and 0 <= value < math.inf:
            self.calibration[key][locus] = scale * value
            self.calibration[key].setdefault(locus[::-1], scale * value)


def is_backend(value: Any) -> bool:
    """Return whether a value looks like a Qiskit `BackendV2` or `Target`."""
    return hasattr(value, "operation_names") and hasattr(value, "num_qubits")


def target_of(backend: Any) -> Any:
    """Return a backend's `Target`, including any resonators, which IQM's usual target hides.

    Raises:
        InputError: If the value is neither a backend nor a target.
    """
    if not is_backend(backend):
        raise InputError(
            f"{shorten(backend)} is not a backend; give a Qiskit BackendV2, or its Target"
        )
    if hasattr(backend, "has_resonators") and backend.has_resonators():
        return backend.target_with_resonators
    return getattr(backend, "target", backend)


def chip_of(backend: Any) -> Chip:
    """Read a Qiskit backend or `Target` into a `Chip`."""
    target = target_of(backend)
    gate = _native_two_qubit_gate(target)
    measurable = [qubit for (qubit,) in sorted(_loci(target, "measure", 1))]
    qubits = measurable or list(range(target.num_qubits or _DEFAULT_QUBIT_COUNT))
    chip = Chip(qubits, gate, _loci(target, gate, 2), _loci(target, "move", 2))
    _read_instruction_set(chip, target)
    if target.dt and target.dt >= _SHORTEST_DT:
        chip.dt = target.dt
        chip.alignments = target.pulse_alignment or 1, target.acquire_alignment or 1
    _read_target(chip, target)
    _read_other_gates(chip, target)
    if hasattr(backend, "error_profile"):
        _read_iqm_error_profile(chip, backend.error_profile, backend.qubit_name_to_index)
    return chip


def _loci(target: Any, name: str, width: int) -> set[Locus]:
    """Return the tuples of qubits on which a target has an operation of this width."""
    if name not in target.operation_names:
        return set()
    listed = target.qargs_for_operation_name(name)  # None means on any qubits.
    all_qubits = range(target.num_qubits or _DEFAULT_QUBIT_COUNT)
    return set(permutations(all_qubits, width) if listed is None else listed)


def _read_instruction_set(chip: Chip, target: Any) -> None:
    """Record the target's one-qubit gates, its further two-qubit gates, and what it lacks."""
    everywhere = {(qubit,) for qubit in chip.qubits}
    native = [
        name
        for name in NATIVE_GATE_NAMES
        if _loci(target, name, 1) >= everywhere and _takes_any_angle(target, name)
    ]
    if any(set(needed) <= set(native) for needed in UNIVERSAL_GATE_SETS):
        chip.one_qubit_gates = tuple(native)
    if not chip.moves:
        others = (name for name in BACKEND_ENTANGLERS if name != chip.gate)
        chip.other_gates = {name: pairs for name in others if (pairs := _loci(target, name, 2))}
    # Only a gate can be controlled, which sets it apart from measurements, delays and loops.
    names = sorted(target.operation_names)
    chip.all_gates = tuple(
        name for name in names if hasattr(target.operation_from_name(name), "control")
    )
    chip.unsupported = tuple(
        statement
        for statement, name in _INSTRUCTION_OF_STATEMENT.items()
        if name not in target.operation_names
    )


def _takes_any_angle(target: Any, name: str) -> bool:
    """Return false for a gate that the target offers only at fixed angles, such as rx(π/2)."""
    operation = target.operation_from_name(name)
    return isinstance(operation, type) or not any(
        isinstance(each, Number) for each in operation.params
    )


def _native_two_qubit_gate(target: Any) -> str:
    """Return a preferred entangler of the target, or else any two-qubit gate, or else "cx"."""
    names = target.operation_names
    for name in BACKEND_ENTANGLERS:
        if name in names:
            return name
    for name in names:
        if name != "move" and getattr(target.operation_from_name(name), "num_qubits", 0) == 2:
            return name
    return "cx"


def _read_target(chip: Chip, target: Any) -> None:
    """Record the durations, errors and coherence times that a `Target` states.

    A target's gate error is the average infidelity. In dimension d, that is d/(d + 1) times the
    probability of a Pauli error, hence the scales 3/2 and 5/4.
    """
    names = target.operation_names
    pulse = next((name for name in _ONE_QUBIT_PULSES if name in names), None)
    for name, duration_key, error_key, error_scale in (
        (pulse, "one_qubit", "one_qubit", 3 / 2),
        (chip.gate, "two_qubit", "two_qubit", 5 / 4),
        ("move", "move", "move", 5 / 4),
        ("measure", "measure", "readout", 1),
        ("reset", "reset", None, 1),
        *((name, key, None, 1) for name, key in _DURATION_KEY_OF_GATE.items()),
    ):
        if name not in names:
            continue
        for locus, properties in target[name].items():
            if locus and properties:
                chip.record(f"durations.{duration_key}", locus, properties.duration)
                if error_key:
                    chip.record(f"errors.{error_key}", locus, properties.error, error_scale)
    for key in set(_DURATION_KEY_OF_GATE.values()) - {"rz"}:
        if chip.calibration.get(f"durations.{key}") == chip.calibration.get("durations.one_qubit"):
            chip.calibration.pop(f"durations.{key}", None)
    for qubit, properties in enumerate(target.qubit_properties or ()):
        for key in ("t1", "t2"):
            chip.record(key, (qubit,), getattr(properties, key, None) or None)  # 0 means unknown.


def _read_other_gates(chip: Chip, target: Any) -> None:
    """Record the calibration of each pair that has another gate in place of the entangler."""
    for name in chip.other_gates:
        for locus, properties in target[name].items():
            if locus and properties and not chip.joins(*locus):
                chip.record("durations.two_qubit", locus, properties.duration)
                chip.record("errors.two_qubit", locus, properties.error, 5 / 4)


def _read_iqm_error_profile(chip: Chip, profile: Any, index_of: Callable[[str], int]) -> None:
    """Record the error profile of one of IQM's fake backends, whose targets state no calibration.

    The profile has times in nanoseconds, and depolarising parameters. On n qubits, such a parameter
    times 1 − 4⁻ⁿ is the probability of a Pauli error.
    """

    def locus_of(names: str | Iterable[str]) -> Locus:
        return tuple(map(index_of, [names] if isinstance(names, str) else names))

    for key, times in (("t1", profile.t1s), ("t2", profile.t2s)):
        for name, time in times.items():
            chip.record(key, locus_of(name), time, 1e-9)
    parameters = (
        profile.single_qubit_gate_depolarizing_error_parameters
        | profile.two_qubit_gate_depolarizing_error_parameters
    )
    durations = profile.single_qubit_gate_durations | profile.two_qubit_gate_durations
    for gate, key in (("prx", "one_qubit"), ("cz", "two_qubit"), ("move", "move")):
        for names, parameter in parameters.get(gate, {}).items():
            locus = locus_of(names)
            chip.record(f"errors.{key}", locus, parameter, 1 - 4 ** -len(locus))
            chip.record(f"durations.{key}", locus, durations[gate], 1e-9)
    for name, errors in profile.readout_errors.items():
        for bit in "01":
            chip.record(f"errors.readout_{bit}", locus_of(name), errors[bit])
