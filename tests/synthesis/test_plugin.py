"""The plugin for Qiskit's `PauliEvolutionGate`, against SciPy and with the global phase."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import (
    Operator,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_statevector,
)
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from qasmgen import InputError, SpecError
from qasmgen.plugin import PauliEvolution
from qasmgen.plugin.evolution import evolution_circuits


def random_operator(sites, count, weight, letters="XYZ"):
    random = np.random.default_rng(sites * count)
    terms = [
        (
            "".join(random.choice(list(letters), size)),
            random.choice(sites, size, replace=False),
            random.normal(),
        )
        for size in random.integers(1, weight + 1, count)
    ]
    return SparsePauliOp.from_sparse_list([*terms, ("", [], 0.7)], sites)


def all_pairs(sites, letters):
    terms = [
        (2 * p, [j, k], 1 / (1 + j + k)) for k in range(sites) for j in range(k) for p in letters
    ]
    return SparsePauliOp.from_sparse_list(terms + [("X", [j], 0.3) for j in range(sites)], sites)


def miss(operator, time, circuit):
    state = random_statevector(2**operator.num_qubits, seed=1)
    exact = expm_multiply(-1j * time * operator.to_matrix(sparse=True), state.data)
    return np.linalg.norm(Statevector(state).evolve(circuit).data - exact)


def misses(operator, time, **options):
    """Those of all the circuits that the plugin chooses from."""
    return [
        miss(operator, time, each)
        for each in evolution_circuits(PauliEvolutionGate(operator, time), options, 0)
    ]


def ising_chain(sites):
    terms = [("ZZ", [j, j + 1], 1) for j in range(sites - 1)] + [
        ("X", [j], 0.7) for j in range(sites)
    ]
    return SparsePauliOp.from_sparse_list(terms, sites)


def transpiled_cx(gate, plugins, coupling_map):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, range(gate.num_qubits))
    options = {"basis_gates": ["u", "cx"], "coupling_map": coupling_map, "seed_transpiler": 0}
    return transpile(circuit, hls_config=HLSConfig(PauliEvolution=plugins), **options).count_ops()[
        "cx"
    ]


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
    circuits = evolution_circuits(
        PauliEvolutionGate(operator, 1e-3), {"order": order, "steps": steps}, hub=2
    )
    assert len(circuits) == 3
    assert max(miss(operator, 1e-3, circuit) for circuit in circuits) < 1e-4


@pytest.mark.parametrize(
    "labels", [["ZZII", "IZZI", "IIZZ"], ["XXI", "YYI", "ZZI", "IXX", "IYY", "IZZ"], ["II"], ["Y"]]
)
def test_each_qubit_ends_where_it_began(labels):
    operator = SparsePauliOp(labels)
    assert max(misses(operator, 0.04)) < 0.01


@pytest.mark.parametrize("weight", [2, 4])
def test_a_large_exact_evolution(weight):
    operator = random_operator(12, 40, weight, "Z")
    assert max(misses(operator, 5)) < 1e-7


@pytest.mark.slow
def test_a_large_search():
    operator = random_operator(11, 25, 3)
    assert max(misses(operator, 0.5, tolerance=0.01)) < 0.01


def test_lists_projectors_and_a_placed_hub():
    parts = [
        SparseObservable.from_list([("1+X", 0.4)]),
        SparseObservable.from_list([("ZYI", 0.3), ("III", 2)]),
    ]
    circuit = PauliEvolution().run(
        PauliEvolutionGate(parts, 1e-2), CouplingMap.from_line(5), None, [4, 3, 2], steps=2
    )
    assert miss(SparsePauliOp.from_sparse_observable(parts[0] + parts[1]), 1e-2, circuit) < 1e-6
    assert all(circuit.qubits[1] in gate.qubits for gate in circuit.data if gate.name == "cx")


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        (1, {"tolerence": 0.1}, "no option `tolerence`"),
        (1, {"reps": 2}, "no option `reps`"),
        (1, {"method": "gaudin", "steps": 1}, "gaudin"),
    ],
)
def test_what_it_refuses(time, options, message):
    with pytest.raises((InputError, SpecError), match=message):
        PauliEvolution().run(PauliEvolutionGate(all_pairs(3, "Z"), time), **options)


def test_an_unbound_time_is_left_to_the_next_plugin():
    circuit = QuantumCircuit(2)
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XX", "ZI"]), Parameter("t")), [0, 1])
    assert PauliEvolution().run(circuit.data[0].operation) is None
    config = HLSConfig(PauliEvolution=[("qasmgen", {}), "default"])
    assert transpile(circuit, basis_gates=["u", "cx"], hls_config=config).num_parameters == 1


@pytest.mark.parametrize(
    "coupling_map",
    [None, CouplingMap.from_line(10), CouplingMap.from_grid(3, 4), CouplingMap.from_full(10)],
)
@pytest.mark.parametrize(
    ("operator", "options", "synthesis"),
    [
        (ising_chain(6), {"order": 1, "steps": 1}, LieTrotter()),
        (ising_chain(6), {"order": 2, "steps": 3}, SuzukiTrotter(2, 3)),
        (SparsePauliOp(["XXI", "YYI", "IZZ"]), {"order": 2, "steps": 5}, SuzukiTrotter(2, 5)),
        (random_operator(4, 10, 4), {"order": 1, "steps": 4}, LieTrotter(4)),
        (SparseObservable("X" + "1" * 9), {"order": 1, "steps": 1}, LieTrotter()),
        (SparseObservable("0+1-r01l0"), {"tolerance": 0.01}, LieTrotter()),
        (
            SparseObservable.from_list([("11111", 1), ("IIXXI", 0.5)]),
            {"order": 1, "steps": 2},
            LieTrotter(2),
        ),
    ],
)
def test_never_more_gates_than_qiskit_for_the_same_formula(
    operator, options, synthesis, coupling_map
):
    gate = PauliEvolutionGate(operator, 0.3, synthesis=synthesis)
    assert transpiled_cx(gate, [("qasmgen", options)], coupling_map) <= transpiled_cx(
        gate, ["default"], coupling_map
    )


def test_a_star_still_gets_the_circuit_that_was_made_for_it():
    gate = PauliEvolutionGate(all_pairs(6, "XY"), 0.3, synthesis=SuzukiTrotter(2, 2))
    star = CouplingMap([(0, leaf) for leaf in range(1, 6)])
    assert transpiled_cx(gate, [("qasmgen", {"steps": 2})], star) < transpiled_cx(
        gate, ["default"], star
    )


@pytest.mark.parametrize(
    "options", [{"tolerance": 0.01, "precompute": "none"}, {"order": 4, "steps": 2}]
)
def test_a_circuit_that_is_not_routed_is_as_accurate(options):
    assert len(found := misses(random_operator(4, 12, 2), -0.8, **options)) > 1
    assert max(found) < 0.01


def test_projectors_that_do_not_commute_keep_their_steps():
    operator = SparseObservable.from_list([("1" * 9, 1.0), ("I" * 8 + "+", 0.5)])
    circuit = PauliEvolution().run(PauliEvolutionGate(operator, -1.0), order=4, steps=2)
    assert miss(SparsePauliOp.from_sparse_observable(operator), -1.0, circuit) < 1e-4
