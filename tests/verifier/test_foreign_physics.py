import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.library import UnitaryGate
from support import PREAMBLE, Text, example, failures, oracle, slow, spin_spec, verdicts

from qasmgen import generate, load_spec

TERMS = [("X0 X1", 0.7), ("Y1 Z2", 0.5), ("Z0", 0.3), ("X2", 0.9), ("X0 X2", 0.4)]


def compiled(readout, sign=1, dumps=qasm3.dumps):
    """Qiskit's own program for the spec, routed onto a star whose hub is qubit 1."""
    circuit = QuantumCircuit(3)
    circuit.x(2)
    circuit.append(
        UnitaryGate(oracle(3, [(pauli, sign * weight) for pauli, weight in TERMS], 1.0)), range(3)
    )
    if readout == "return":
        circuit.x(2)
    circuit.measure_all()
    edges = [[1, leaf] for leaf in (0, 2, 3)]
    return dumps(
        transpile(
            circuit,
            basis_gates=["rz", "sx", "cx"],
            coupling_map=edges,
            optimization_level=3,
            seed_transpiler=1,
        )
    )


def spec(readout):
    return load_spec(
        spin_spec(3, TERMS),
        {"state": {"kind": "occupied", "sites": [2]}, "output.readout": readout},
    )


@pytest.mark.parametrize("dumps", [qasm3.dumps, qasm2.dumps])
@pytest.mark.parametrize("readout", ["return", "z"])
@pytest.mark.parametrize("reference", [False, True])
def test_the_layout_comes_from_the_measurements(readout, dumps, reference):
    report = verdicts(
        compiled(readout, dumps=dumps), spec=spec(readout), hub=1, reference=reference
    )
    assert (report.passed, report["physics"].status) == (True, "pass")
    assert report["physics"].figures["error"] < 1e-5


@pytest.mark.parametrize(("readout", "sign"), [("z", -1), ("z", 1.05), ("return", 1)])
def test_a_wrong_program_fails(readout, sign):
    assert list(failures(verdicts(compiled(readout, sign), spec=spec("z"), hub=1))) == ["physics"]


def test_exchanged_bits_fail():
    text = (
        compiled("z")
        .replace("meas[0] =", "meas[9] =")
        .replace("meas[1] =", "meas[0] =")
        .replace("[9]", "[1]")
    )
    assert list(failures(verdicts(text, spec=spec("z"), hub=1))) == ["physics"]


def test_an_ambiguous_angle_is_not_guessed():
    text = 'include "stdgates.inc";\nqubit q;\nrx(1/2) q;'
    check = verdicts(text, spec=spin_spec(1, [("X0", 0.25)]))["physics"]
    assert (check.status, check.line) == ("skipped", 3)
    assert (
        verdicts(text.replace("1/2", "1.0/2"), spec=spin_spec(1, [("X0", 0.25)]))["physics"].status
        == "pass"
    )


def test_tiny_rotations_add_up():
    """Fusing gates for the simulator must not round any of them away."""
    body = "qubit[2] q;\n" + "rx(5e-8) q[0];\ncz q[0], q[1];\ncz q[0], q[1];\n" * 1000
    spec = spin_spec(2, [("X0", 2.5e-5)], tolerance=1e-8)
    assert verdicts(PREAMBLE + body, spec=spec)["physics"].status == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 6))])
@pytest.mark.parametrize("dumps", [qasm3.dumps, qasm2.dumps])
def test_a_transpiler_s_layout_without_a_state(seed, dumps):
    terms = [
        ("X0 X1", 0.7),
        ("Y1 Z2", 0.5),
        ("Z0", 0.3),
        ("X2", 0.9),
        ("X0 X2", 0.4),
        ("X3 Y1", 0.6),
        ("Z3", 0.2),
    ]
    circuit = QuantumCircuit(4)
    circuit.append(UnitaryGate(oracle(4, terms, 1.0)), range(4))
    circuit.measure_all()
    layout = np.random.default_rng(seed).permutation(5)[:4].tolist()
    edges = [[0, leaf] for leaf in range(1, 5)]
    options = {"basis_gates": ["rz", "sx", "cx"], "optimization_level": 3, "seed_transpiler": seed}
    text = dumps(transpile(circuit, coupling_map=edges, initial_layout=layout, **options))
    check = verdicts(text, spec=spin_spec(4, terms) | {"output": {"readout": "z"}})["physics"]
    assert (check.status, f"start on the qubits {','.join(map(str, layout))}" in check.message) == (
        "pass",
        True,
    )
    assert "physics" in failures(
        verdicts(text, spec=spin_spec(4, terms, 1.05) | {"output": {"readout": "z"}})
    )


@pytest.mark.parametrize("sites", [3, 7])
def test_a_failure_names_the_layout_that_would_pass(sites):
    spec = spin_spec(sites, [(f"X{j}", 0.1 + 0.2 * j) for j in range(sites)])
    spec |= {"state": {"kind": "occupied", "sites": []}, "output": {"readout": "z"}}
    qubits = np.roll(range(sites), 1).tolist()
    gates = "".join(f"rx({0.2 + 0.4 * j}) q[{qubit}];" for j, qubit in enumerate(qubits))
    text = f"{PREAMBLE}qubit[{sites}] q; {gates} bit[{sites}] c = measure q;"
    assert (
        f"--layout {','.join(map(str, qubits))}"
        in failures(verdicts(text, spec=spec))["physics"].message
    )
    assert verdicts(text, spec=spec, layout=qubits)["physics"].status == "pass"


def test_a_swap_is_no_layout_without_a_measurement():
    text = f"{PREAMBLE}qubit[2] q; swap q[0], q[1]; rx(0.8) q[0];"
    assert "physics" in failures(verdicts(text, spec=spin_spec(2, [("X0", 0.4)])))


def test_a_time_with_a_unit_in_the_file_name_selects_that_time():
    spec = example("flip-flop", "output.mitigation=", "evolution.time=['10us', '20us']")
    first, second = generate(spec)
    text = qasm3.dumps(first.to_circuit())
    assert verdicts(Text(text, first.file), spec=spec)["physics"].status == "pass"
    assert verdicts(Text(text, second.file), spec=spec)["physics"].status == "fail"
