"""The plugin for Qiskit's `PauliEvolutionGate`, against SciPy and with the global phase."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from qasmgen import InputError, SpecError
from qasmgen.plugin import PauliEvolution


def random_operator(sites, count, weight, letters="XYZ"):
    random = np.random.default_rng(sites * count)
    terms = [
        ("".join(random.choice(list(letters), size)), random.choice(sites, size, replace=False), random.normal())
        for size in random.integers(1, weight + 1, count)
    ]
    return SparsePauliOp.from_sparse_list([*terms, ("", [], 0.7)], sites)


def all_pairs(sites, letters):
    terms = [(2 * p, [j, k], 1 / (1 + j + k)) for k in range(sites) for j in range(k) for p in letters]
    return SparsePauliOp.from_sparse_list(terms + [("X", [j], 0.3) for j in range(sites)], sites)


def miss(operator, time, circuit):
    state = random_statevector(2**operator.num_qubits, seed=1)
    exact = expm_multiply(-1j * time * operator.to_matrix(sparse=True), state.data)
    return np.linalg.norm(Statevector(state).evolve(circuit).data - exact)


def test_one_line_in_a_transpilation():
    operator, circuit = random_operator(3, 8, 3), QuantumCircuit(4)
    circuit.h(3)
    circuit.append(PauliEvolutionGate(operator, -0.9), [2, 0, 3])
    config = HLSConfig(PauliEvolution=[("qasmgen", {"tolerance": 0.01, "method": "sweep"})])
    result = transpile(circuit, basis_gates=["u", "cx"], hls_config=config, optimization_level=0)
    exact = Operator(np.eye(16)).compose(Operator.from_label("H"), [3])
    exact = exact.compose(expm(0.9j * operator.to_matrix()), [2, 0, 3])
    assert np.linalg.norm(Operator(result).data - exact.data, 2) < 0.01
    assert all(result.qubits[2] in gate.qubits for gate in result.data if gate.name == "cx")


@pytest.mark.slow
@pytest.mark.parametrize(("order", "steps"), [(1, 1), (1, 3), (1, 40), (2, 1), (2, 9), (4, 2)])
@pytest.mark.parametrize(
    "operator",
    [
        random_operator(6, 30, 5),
        random_operator(6, 20, 2),
        random_operator(6, 30, 4, "Z"),
        all_pairs(7, "Z"),
        all_pairs(4, "XYZ"),
    ],
)
def test_given_steps_have_the_phase_of_their_formula(operator, order, steps):
    circuit = PauliEvolution().run(PauliEvolutionGate(operator, 1e-3), order=order, steps=steps)
    assert miss(operator, 1e-3, circuit) < 1e-4


@pytest.mark.parametrize(
    "labels", [["ZZII", "IZZI", "IIZZ"], ["XXI", "YYI", "ZZI", "IXX", "IYY", "IZZ"], ["II"], ["Y"]]
)
def test_each_qubit_ends_where_it_began(labels):
    operator = SparsePauliOp(labels)
    assert miss(operator, 0.04, PauliEvolution().run(PauliEvolutionGate(operator, 0.04))) < 0.01


@pytest.mark.parametrize("weight", [2, 4])
def test_a_large_exact_evolution(weight):
    operator = random_operator(12, 40, weight, "Z")
    assert miss(operator, 5, PauliEvolution().run(PauliEvolutionGate(operator, 5))) < 1e-7


@pytest.mark.slow
def test_a_large_search():
    operator = random_operator(11, 25, 3)
    assert miss(operator, 0.5, PauliEvolution().run(PauliEvolutionGate(operator, 0.5), tolerance=0.01)) < 0.01


def test_lists_projectors_and_a_placed_hub():
    parts = [SparseObservable.from_list([("1+X", 0.4)]), SparseObservable.from_list([("ZYI", 0.3), ("III", 2)])]
    circuit = PauliEvolution().run(PauliEvolutionGate(parts, 1e-2), CouplingMap.from_line(5), None, [4, 3, 2], steps=2)
    assert miss(SparsePauliOp.from_sparse_observable(parts[0] + parts[1]), 1e-2, circuit) < 1e-6
    assert all(circuit.qubits[1] in gate.qubits for gate in circuit.data if gate.name == "cx")


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        (Parameter("t"), {}, "assign its parameters"),
        (1, {"tolerence": 0.1}, "no option `tolerence`"),
        (1, {"reps": 2}, "no option `reps`"),
        (1, {"method": "gaudin", "steps": 1}, "gaudin"),
    ],
)
def test_what_it_refuses(time, options, message):
    with pytest.raises((InputError, SpecError), match=message):
        PauliEvolution().run(PauliEvolutionGate(all_pairs(3, "Z"), time), **options)
