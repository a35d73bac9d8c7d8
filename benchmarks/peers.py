"""The same evolutions by Qiskit and pytket: Suzuki formulas on midpoint slices, routed onto the star.

Run as a script, it is the peer of the speed benchmark: peers.py TERMS.json builds, transpiles and exports.
"""

import json
import sys

import numpy as np
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

Slices = list[list[tuple[str, list[int], float]]]
"""For each slice, the terms of length × H at its midpoint."""


def midpoint_slices(hamiltonian, time: float, count: int) -> Slices:
    midpoints = (np.arange(count) + 0.5) * time / count
    values = np.stack([signal.at(midpoints) for signal in hamiltonian.signals], axis=1)
    slices = []
    for angles in hamiltonian.weighted(values) * time / count:
        totals: dict[tuple, float] = {}
        for term, angle in zip(hamiltonian.terms, angles.tolist(), strict=True):
            totals[term.pauli] = totals.get(term.pauli, 0.0) + angle
        slices.append(
            [("".join(p for _, p in pauli), [j for j, _ in pauli], a) for pauli, a in totals.items() if pauli]
        )
    return slices


def product_formula(sites: int, slices: Slices, order: int) -> QuantumCircuit:
    circuit = QuantumCircuit(sites)
    for terms in slices:
        operator = SparsePauliOp.from_sparse_list(terms, sites)
        circuit.append(PauliEvolutionGate(operator, 1.0, synthesis=SuzukiTrotter(order=order)), range(sites))
    return circuit


def star(sites: int) -> list[list[int]]:
    return [edge for leaf in range(1, sites) for edge in ([0, leaf], [leaf, 0])]


def by_qiskit(circuit: QuantumCircuit) -> QuantumCircuit:
    basis = ["rx", "ry", "rz", "sx", "x", "h", "cx"]
    edges = star(circuit.num_qubits)
    return transpile(circuit, basis_gates=basis, coupling_map=edges, optimization_level=3, seed_transpiler=1)


def cx_by_pytket(circuit: QuantumCircuit) -> int:
    """Its peephole pass takes quadratic time, so that runs slice by slice."""
    from pytket import Circuit, OpType, passes
    from pytket.architecture import Architecture
    from pytket.qasm import circuit_from_qasm_str
    from qiskit import qasm2

    routed = Circuit(circuit.num_qubits)
    for instruction in circuit.data:
        one = transpile(QuantumCircuit.from_instructions([instruction]), basis_gates=["u3", "cx"], optimization_level=0)
        plain = QuantumCircuit(circuit.num_qubits).compose(one)
        passes.PeepholeOptimise2Q(allow_swaps=False).apply(part := circuit_from_qasm_str(qasm2.dumps(plain)))
        routed.append(part)
    passes.SequencePass(
        [
            passes.DefaultMappingPass(Architecture([tuple(edge) for edge in star(circuit.num_qubits)])),
            passes.AutoRebase({OpType.CX, OpType.TK1}),
            passes.KAKDecomposition(allow_swaps=False),
            passes.SynthesiseTket(),
        ]
    ).apply(routed)
    return routed.n_gates_of_type(OpType.CX)


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        job = json.load(file)
    print(len(qasm3.dumps(by_qiskit(product_formula(job["sites"], job["slices"], job["order"])))))
