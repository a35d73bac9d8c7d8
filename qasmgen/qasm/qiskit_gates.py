"""The reader's gates as Qiskit's. Those that only a vendor has are built from their definitions."""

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
from qasmgen.qasm.reading.library import SHAPES

Instruction = tuple[Any, ...]
"""A method of QuantumCircuit, and its arguments."""


def _phase_on(first: int, second: int) -> Callable[[float], list[Instruction]]:
    flips = [("x", qubit) for qubit, value in enumerate((first, second)) if not value]
    return lambda angle: [*flips, ("cp", angle, 0, 1), *flips]


_DEFINITIONS: dict[str, Callable[..., list[Instruction]]] = {
    "zzmax": lambda: [("rzz", math.pi / 2, 0, 1)],
    "rxxyyzz": lambda x, y, z: [("rxx", x, 0, 1), ("ryy", y, 0, 1), ("rzz", z, 0, 1)],
    "xy": lambda angle: [("rxx", -angle / 2, 0, 1), ("ryy", -angle / 2, 0, 1)],
    "pswap": lambda angle: [("cx", 0, 1), ("p", angle, 1), ("cx", 1, 0), ("cx", 0, 1)],
    "cphaseshift00": _phase_on(0, 0),
    "cphaseshift01": _phase_on(0, 1),
    "cphaseshift10": _phase_on(1, 0),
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


def _move() -> Gate:
    """IQM's client knows it by its name. On an empty resonator or an empty qubit it is a swap."""
    circuit = QuantumCircuit(2, name="move")
    circuit.swap(0, 1)
    return circuit.to_gate()


_OTHERS: dict[str, Callable[..., Gate]] = {
    "u0": lambda _: IGate(),
    "c3x": C3XGate,
    "c4x": C4XGate,
    "move": _move,
}

_standard_gates = cache(get_standard_gate_name_mapping)


def qiskit_gate(name: str, angles: Sequence[float], modifiers: Modifiers | None) -> Gate:
    if modifiers is not None:
        gate = qiskit_gate(modifiers.gate, angles, None)
        for power in modifiers.powers:
            gate = gate.inverse() if power == -1 else UnitaryGate(Operator(gate).power(power))
        state = sum(control << index for index, control in enumerate(modifiers.controls))
        return (
            gate.control(len(modifiers.controls), ctrl_state=state, annotated=False)
            if modifiers.controls
            else gate
        )
    if name not in _DEFINITIONS:
        return (_OTHERS.get(name) or _standard_gates()[name].base_class)(*angles)
    circuit = QuantumCircuit(SHAPES[name][1], name=name)
    for method, *arguments in _DEFINITIONS[name](*angles):
        getattr(circuit, method)(*arguments)
    return circuit.to_gate()


def native_gate(name: str) -> Any:
    """Qiskit's Rust form of a standard gate, which spares making a Python object; None if it has none."""
    return getattr(_standard_gates().get(name), "_standard_gate", None)


@cache
def textbook_cx(name: str, parameters: int, modifiers: Modifiers | None) -> int:
    """The CX gates in Qiskit's textbook decomposition."""
    gate = qiskit_gate(name, tuple(0.3 + 0.2 * index for index in range(parameters)), modifiers)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    plain = transpile(
        circuit, basis_gates=["cx", "u"], optimization_level=0, qubits_initially_zero=False
    )
    return plain.count_ops().get("cx", 0)
