"""Running circuits on qiskit-aer."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SaveUnitary, SetStatevector

from qasmgen.qasm.fusion import PlacedMatrix

_AER_GATES = (
    "u",
    "p",
    "x",
    "y",
    "z",
    "h",
    "s",
    "sdg",
    "t",
    "tdg",
    "sx",
    "rx",
    "ry",
    "rz",
    "cx",
    "cz",
    "unitary",
)


@cache
def simulator(method: str) -> AerSimulator:
    """On one thread, so that results do not depend on the machine, and jobs can run side by side."""
    return AerSimulator(
        method=method, max_parallel_threads=1, enable_truncation=False, zero_threshold=0.0
    )


def run(circuit: QuantumCircuit, method: str, **options: Any) -> Any:
    result = simulator(method).run(circuit, **{"shots": 1, **options}).result()
    if not result.success:
        raise RuntimeError(f"qiskit-aer failed: {result.status}")
    return result


def evolved(gates: QuantumCircuit, states: np.ndarray) -> np.ndarray:
    """A state, or each column of a matrix, after the gates."""
    # Aer picks gates by name. Those that it lacks, or that only share a name with its own, are decomposed.
    while others := [name for name in gates.count_ops() if name not in _AER_GATES]:
        gates = gates.decompose(others)
    circuit, is_state = QuantumCircuit(gates.num_qubits), states.ndim == 1
    if is_state:
        circuit.append(SetStatevector(states / np.linalg.norm(states)), circuit.qubits)
    circuit.compose(gates, inplace=True, copy=False)
    circuit.append(
        (SaveStatevector if is_state else SaveUnitary)(circuit.num_qubits), circuit.qubits
    )
    method = "statevector" if is_state else "unitary"
    result = np.asarray(run(circuit, method).data()[method])
    return result * np.linalg.norm(states) if is_state else result @ states


def circuit_of_matrices(gates: Iterable[PlacedMatrix], width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for matrix, qubits in gates:
        circuit._append(
            UnitaryGate(matrix, check_input=False), [circuit.qubits[qubit] for qubit in qubits], []
        )
    return circuit
