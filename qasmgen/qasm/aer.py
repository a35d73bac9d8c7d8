"""Running circuits on qiskit-aer. Qiskit is slow to import, so import this module late."""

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
    *("x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx"),
    *("u", "p", "rx", "ry", "rz"),
    *("cx", "cz", "unitary"),
)


@cache
def _simulator(method: str) -> AerSimulator:
    """Return a simulator that uses one thread.

    Its results then do not depend on the machine, and several jobs can run side by side.
    """
    return AerSimulator(
        method=method, max_parallel_threads=1, enable_truncation=False, zero_threshold=0.0
    )


def run_on_aer(circuit: QuantumCircuit, method: str, **options: Any) -> Any:
    """Run a circuit with one of Aer's methods, for one shot by default, and return the `Result`."""
    result = _simulator(method).run(circuit, **{"shots": 1, **options}).result()
    if not result.success:
        raise RuntimeError(f"qiskit-aer failed: {result.status}")
    return result


def apply_circuit(gates: QuantumCircuit, states: np.ndarray) -> np.ndarray:
    """Apply a circuit of gates to a state, or to each column of a matrix."""
    # Aer picks gates by name. Decompose those that it lacks, or knows as something else.
    while other_names := [name for name in gates.count_ops() if name not in _AER_GATES]:
        gates = gates.decompose(other_names)

    circuit = QuantumCircuit(gates.num_qubits)
    if states.ndim == 1:
        norm = np.linalg.norm(states)
        circuit.append(SetStatevector(states / norm), circuit.qubits)
        circuit.compose(gates, inplace=True, copy=False)
        circuit.append(SaveStatevector(circuit.num_qubits), circuit.qubits)
        return np.asarray(run_on_aer(circuit, "statevector").data()["statevector"]) * norm
    circuit.compose(gates, inplace=True, copy=False)
    circuit.append(SaveUnitary(circuit.num_qubits), circuit.qubits)
    return np.asarray(run_on_aer(circuit, "unitary").data()["unitary"]) @ states


def circuit_of_matrices(gates: Iterable[PlacedMatrix], width: int) -> QuantumCircuit:
    """Return a circuit on `width` qubits with a `UnitaryGate` for each matrix."""
    circuit = QuantumCircuit(width)
    for matrix, qubits in gates:
        wires = [circuit.qubits[qubit] for qubit in qubits]
        circuit._append(UnitaryGate(matrix, check_input=False), wires, [])
    return circuit
