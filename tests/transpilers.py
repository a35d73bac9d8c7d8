"""Other tools' transpilers, as the tests and the benchmark of `verify --against` run them."""

import math

from qiskit import qasm2, qasm3, transpile
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import UnrollForLoops


def coupling_map(kind, qubits):
    """Return a star, a grid or a heavy-hex lattice with more than this many qubits."""
    if kind == "grid":
        side = math.isqrt(qubits) + 1
        return CouplingMap.from_grid(side, side)
    if kind == "heavy-hex":
        distance = next(d for d in range(3, 99, 2) if (5 * d * d - 2 * d - 1) // 2 > qubits)
        return CouplingMap.from_heavy_hex(distance)
    star = CouplingMap([(1, qubit) for qubit in range(qubits + 1) if qubit != 1])
    star.make_symmetric()
    return star


def untimed(circuit):
    circuit = UnrollForLoops()(circuit)
    circuit.data = [each for each in circuit.data if each.name != "delay"]
    return circuit


def by_qiskit(circuit, level, kind="star", entangler="cz", seed=1):
    return transpile(
        untimed(circuit),
        coupling_map=coupling_map(kind, circuit.num_qubits),
        basis_gates=["rz", "sx", "x", entangler],
        optimization_level=level,
        seed_transpiler=seed,
    )


def by_pytket(circuit, kind=None):
    """Run pytket's peephole optimiser, and then its router if a kind of device is given."""
    from pytket.architecture import Architecture
    from pytket.circuit import OpType
    from pytket.passes import AutoRebase, DefaultMappingPass, FullPeepholeOptimise
    from pytket.qasm import circuit_from_qasm_str, circuit_to_qasm_str

    plain = transpile(untimed(circuit), basis_gates=["u3", "cx"], optimization_level=0)
    result = circuit_from_qasm_str(qasm2.dumps(plain), maxwidth=1000)
    FullPeepholeOptimise().apply(result)
    if kind:
        edges = coupling_map(kind, circuit.num_qubits).get_edges()
        DefaultMappingPass(Architecture(list(edges))).apply(result)
    result.replace_implicit_wire_swaps()
    AutoRebase({OpType.CX, OpType.U3}).apply(result)
    text = circuit_to_qasm_str(result, maxwidth=1000)
    return qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)


def text_of(circuit):
    return qasm3.dumps(circuit, disable_constants=True)
