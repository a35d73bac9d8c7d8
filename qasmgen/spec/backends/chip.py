"""What a backend says of all its qubits and couplings, in seconds and as probabilities of Pauli errors."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

from qasmgen.errors import InputError, shorten

Locus = tuple[int, ...]

_ENTANGLERS = ("cz", "cx", "ecr", "rzz")  # by preference; any other is reached through cx
_UNBOUNDED = 32  # qubits of a simulator that names no number; no state vector holds more
_PULSES = ("r", "sx", "rx", "u", "u3", "x")


@dataclass
class Chip:
    """Its figures go by a device table's keys, such as "errors.readout". A coupling has them in both directions."""

    qubits: list[int]
    gate: str
    """The backend's own two-qubit gate."""
    couplings: set[Locus]
    """As that gate takes them."""
    moves: set[Locus]
    """(qubit, resonator)"""
    figures: defaultdict[str, dict[Locus, float]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def is_complete(self) -> bool:
        return len(self.couplings) == len(self.qubits) * (len(self.qubits) - 1) and not self.moves

    def joins(self, first: int, second: int) -> bool:
        return (first, second) in self.couplings or (second, first) in self.couplings

    def note(self, key: str, locus: Locus, value: float | None, scale: float = 1.0) -> None:
        if value is not None and value >= 0:
            self.figures[key][locus] = scale * value
            self.figures[key].setdefault(locus[::-1], scale * value)


def is_backend(value: Any) -> bool:
    """Or a `Target`."""
    return hasattr(value, "operation_names") and hasattr(value, "num_qubits")


def target_of(backend: Any) -> Any:
    """IQM's plain target hides the resonator."""
    if not is_backend(backend):
        raise InputError(
            f"{shorten(backend)} is no backend; give a Qiskit BackendV2, or its Target"
        )
    if hasattr(backend, "has_resonators") and backend.has_resonators():
        return backend.target_with_resonators
    return getattr(backend, "target", backend)


def chip_of(backend: Any) -> Chip:
    target = target_of(backend)
    names, everything = target.operation_names, range(target.num_qubits or _UNBOUNDED)

    def loci(name: str, width: int) -> set[Locus]:
        listed = target.qargs_for_operation_name(name) if name in names else ()
        return set(permutations(everything, width) if listed is None else listed)

    others = (
        name for name in names if getattr(target.operation_from_name(name), "num_qubits", 0) == 2
    )
    gate = next(
        (name for name in (*_ENTANGLERS, *others) if name in names and name != "move"), "cx"
    )
    moves = loci("move", 2)
    qubits = [qubit for (qubit,) in sorted(loci("measure", 1))] or [*everything]
    chip = Chip(qubits, gate, loci(gate, 2), moves)
    _read_target(chip, target)
    if hasattr(backend, "error_profile"):
        _read_profile(chip, backend.error_profile, backend.qubit_name_to_index)
    return chip


def _read_target(chip: Chip, target: Any) -> None:
    """A target's error is the average infidelity, which is d/(d + 1) of the probability of a Pauli error."""
    names = target.operation_names
    pulse = next((name for name in _PULSES if name in names), None)
    for name, duration, error, scale in (
        (pulse, "one_qubit", "one_qubit", 3 / 2),
        (chip.gate, "two_qubit", "two_qubit", 5 / 4),
        ("move", "move", "move", 5 / 4),
        ("measure", "measure", "readout", 1),
        ("reset", "reset", None, 1),
        ("rz", "rz", None, 1),
    ):
        for locus, properties in target[name].items() if name in names else ():
            if locus and properties:
                chip.note(f"durations.{duration}", locus, properties.duration)
                chip.note(f"errors.{error}", locus, properties.error if error else None, scale)
    if pulse == "sx" and "rx" not in names:  # a rotation by any other angle takes two
        for locus, time in list(chip.figures["durations.one_qubit"].items()):
            chip.note("durations.rx", locus, time, 2)
            chip.note("durations.ry", locus, time, 2)
    for qubit, properties in enumerate(target.qubit_properties or ()):
        for key in ("t1", "t2"):
            chip.note(key, (qubit,), getattr(properties, key, None) or None)


def _read_profile(chip: Chip, profile: Any, index_of: Any) -> None:
    """IQM's fakes leave their targets blank. Their profile has nanoseconds, and the parameters of depolarising."""

    def locus(names: str | Iterable[str]) -> Locus:
        return tuple(map(index_of, [names] if isinstance(names, str) else names))

    for key, times in (("t1", profile.t1s), ("t2", profile.t2s)):
        for name, time in times.items():
            chip.note(key, locus(name), time, 1e-9)
    parameters = profile.single_qubit_gate_depolarizing_error_parameters
    parameters = parameters | profile.two_qubit_gate_depolarizing_error_parameters
    durations = profile.single_qubit_gate_durations | profile.two_qubit_gate_durations
    for gate, key in (("prx", "one_qubit"), ("cz", "two_qubit"), ("move", "move")):
        for names, parameter in parameters.get(gate, {}).items():
            chip.note(f"errors.{key}", locus(names), parameter, 1 - 4 ** -len(locus(names)))
            chip.note(f"durations.{key}", locus(names), durations[gate], 1e-9)
    for name, errors in profile.readout_errors.items():
        for bit in "01":
            chip.note(f"errors.readout_{bit}", locus(name), errors[bit])
