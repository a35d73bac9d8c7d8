"""The Qiskit gate for each gate that the reader knows.

Most are in Qiskit's standard library. Those that only another vendor has are built from their
definitions in terms of Qiskit's gates.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import (
    C3XGate,
    C4XGate,
    IGate,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator

from qasmgen.qasm.nodes import Modifiers
from qasmgen.qasm.reading.library import GATE_SIGNATURES

_MethodCall = tuple[Any, ...]
"""The name of a method of `QuantumCircuit`, followed by its arguments."""


def _phase_on_state(first: int, second: int) -> Callable[[float], list[_MethodCall]]:
    """Return the definition of a gate that gives a phase to one basis state of two qubits."""
    flips = [("x", qubit) for qubit, value in enumerate((first, second)) if not value]
    return lambda angle: [*flips, ("cp", angle, 0, 1), *flips]


_VENDOR_DEFINITIONS: dict[str, Callable[..., list[_MethodCall]]] = {
    "zzmax": lambda: [("rzz", math.pi / 2, 0, 1)],
    "rxxyyzz": lambda x, y, z: [("rxx", x, 0, 1), ("ryy", y, 0, 1), ("rzz", z, 0, 1)],
    "xy": lambda angle: [("rxx", -angle / 2, 0, 1), ("ryy", -angle / 2, 0, 1)],
    "pswap": lambda angle: [("cx", 0, 1), ("p", angle, 1), ("cx", 1, 0), ("cx", 0, 1)],
    "cphaseshift00": _phase_on_state(0, 0),
    "cphaseshift01": _phase_on_state(0, 1),
    "cphaseshift10": _phase_on_state(1, 0),
    "gpi": lambda axis: [("rz", -axis, 0), ("x", 0), ("rz", axis, 0)],
    "gpi2": lambda axis: [("r", math.pi / 2, axis, 0)],
    "ms": lambda a, b, angle: [
        ("rz", -a, 0),
        ("rz", -b, 1),
        ("rxx", angle, 0, 1),
        ("rz", a, 0),
        ("rz", b, 1),
    ],
}


def _move_gate() -> Gate:
    """Return IQM's `move`, which IQM's client recognises by its name.

    It is defined as a swap, which is what it does when the resonator or the qubit is in |0⟩.
    """
    circuit = QuantumCircuit(2, name="move")
    circuit.swap(0, 1)
    return circuit.to_gate()


# Gates that Qiskit's mapping of standard names lacks, but that need no definition by angles.
_OTHER_CONSTRUCTORS: dict[str, Callable[..., Gate]] = {
    "u0": lambda _: IGate(),
    "c3x": C3XGate,
    "c4x": C4XGate,
    "move": _move_gate,
}

_standard_gates = cache(get_standard_gate_name_mapping)


def qiskit_gate(name: str, angles: Sequence[float], modifiers: Modifiers | None) -> Gate:
    """Return the Qiskit gate that an `Op` with this name, angles and modifiers describes."""
    if modifiers is not None:
        return _apply_modifiers(qiskit_gate(modifiers.gate, angles, None), modifiers)
    if name in _OTHER_CONSTRUCTORS:
        return _OTHER_CONSTRUCTORS[name](*angles)
    if name not in _VENDOR_DEFINITIONS:
        return _standard_gates()[name].base_class(*angles)
    _, qubit_count = GATE_SIGNATURES[name]
    circuit = QuantumCircuit(qubit_count, name=name)
    for method, *arguments in _VENDOR_DEFINITIONS[name](*angles):
        getattr(circuit, method)(*arguments)
    return circuit.to_gate()


def _apply_modifiers(gate: Gate, modifiers: Modifiers) -> Gate:
    for power in modifiers.powers:
        gate = gate.inverse() if power == -1 else UnitaryGate(Operator(gate).power(power))
    if not modifiers.controls:
        return gate
    state = sum(1 << index for index, on_one in enumerate(modifiers.controls) if on_one)
    return gate.control(len(modifiers.controls), ctrl_state=state, annotated=False)


def rust_standard_gate(name: str) -> Any:
    """Return Qiskit's Rust form of a standard gate, or None. It spares making a Python object."""
    return getattr(_standard_gates().get(name), "_standard_gate", None)


def textbook_decomposition(
    name: str, angles: Sequence[float], modifiers: Modifiers | None
) -> QuantumCircuit:
    """Return Qiskit's unoptimised decomposition of a gate into `cx` and `u`."""
    gate = qiskit_gate(name, angles, modifiers)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return transpile(
        circuit, basis_gates=["cx", "u"], optimization_level=0, qubits_initially_zero=False
    )


@cache
def textbook_cx(name: str, angle_count: int, modifiers: Modifiers | None) -> int:
    """Count the CX gates in Qiskit's unoptimised decomposition of a gate with generic angles."""
    generic_angles = tuple(0.3 + 0.2 * index for index in range(angle_count))
    return textbook_decomposition(name, generic_angles, modifiers).count_ops().get("cx", 0)
