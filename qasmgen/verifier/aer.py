"""Running gates on qiskit-aer."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SaveUnitary, SetStatevector

from qasmgen.physics.frames import kron
from qasmgen.verifier.circuits import circuit_of, matrix_of
from qasmgen.verifier.fusion import fused
from qasmgen.verifier.nodes import NOT_GATES, Loop, Node, Op, gate_count, unrolled

_POWER_QUBITS = 7  # up to which a loop runs as a power of its body's matrix
_AER_GATES = ("u", "p", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "cx", "cz", "unitary")


@cache
def simulator(method: str) -> AerSimulator:
    """On one thread, so that results do not depend on the machine, and jobs can run side by side."""
    return AerSimulator(method=method, max_parallel_threads=1, enable_truncation=False, zero_threshold=0.0)


def run(circuit: QuantumCircuit, method: str, **options: Any) -> Any:
    result = simulator(method).run(circuit, **{"shots": 1, **options}).result()
    if not result.success:
        raise RuntimeError(f"qiskit-aer failed: {result.status}")
    return result


class Register:
    """Some of a program's qubits, in the order of the bits of a state's index."""

    def __init__(self, qubits: Sequence[int], *, reference: bool = False) -> None:
        self.places: Mapping[int, int] = {qubit: place for place, qubit in enumerate(qubits)}
        self._reference = reference

    def state(self, nodes: Sequence[Node], initial: np.ndarray | None = None) -> np.ndarray:
        """The state after the gates, from |0…0⟩ unless another is given."""
        circuit = QuantumCircuit(len(self.places))
        if initial is not None:
            circuit.append(SetStatevector(initial / np.linalg.norm(initial)), circuit.qubits)
        self._add(nodes, circuit)
        circuit.append(SaveStatevector(circuit.num_qubits), circuit.qubits)
        return np.asarray(run(circuit, "statevector").data()["statevector"])

    def operator(self, nodes: Sequence[Node]) -> np.ndarray:
        circuit = QuantumCircuit(len(self.places))
        self._add(nodes, circuit)
        circuit.append(SaveUnitary(circuit.num_qubits), circuit.qubits)
        return np.asarray(run(circuit, "unitary").data()["unitary"])

    def workload(self, nodes: Sequence[Node]) -> int:
        """The gates that Aer would run."""
        return sum(1 if isinstance(node, Op) else self._block_workload(node) for node in nodes)

    def _block_workload(self, node: Node) -> int:
        return self.workload(node.body) if isinstance(node, Loop) and self._by_power(node) else gate_count([node])

    def _by_power(self, node: Node) -> bool:
        return isinstance(node, Loop) and 4 < node.times < 10**7 and len(self.places) <= _POWER_QUBITS

    def _add(self, nodes: Sequence[Node], circuit: QuantumCircuit) -> None:
        for by_power, group in groupby(nodes, key=self._by_power):
            if not by_power:
                self._add_gates([op for op in unrolled(list(group)) if op.name not in NOT_GATES], circuit)
                continue
            for loop in group:
                assert isinstance(loop, Loop)
                power = np.linalg.matrix_power(self.operator(loop.body), loop.times)
                circuit.append(UnitaryGate(power, check_input=False), circuit.qubits)

    def _add_gates(self, gates: Sequence[Any], circuit: QuantumCircuit) -> None:
        if self._reference or any(len(gate.qubits) > 2 for gate in gates):
            circuit.compose(_runnable(circuit_of(gates, self.places, reference=self._reference)), inplace=True)
            return
        wires = {qubit: circuit.qubits[place] for qubit, place in self.places.items()}
        matrices = ((matrix_of(gate.name, gate.params, gate.modifiers), gate.qubits) for gate in gates)
        for matrix, qubits in fused(matrices, np.eye(2), lambda low, high: kron(high, low)):
            circuit._append(UnitaryGate(matrix, check_input=False), [wires[qubit] for qubit in qubits], [])


def _runnable(circuit: QuantumCircuit) -> QuantumCircuit:
    """Aer picks gates by name. Those that it lacks, or that only share a name with its own, are decomposed."""
    while others := [name for name in circuit.count_ops() if name not in _AER_GATES]:
        circuit = circuit.decompose(others)
    return circuit
