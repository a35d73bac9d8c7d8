"""Programs in a device's own gates, against Qiskit's importer and its one-qubit decomposer."""

import itertools
import math
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Pauli, random_unitary
from qiskit.synthesis import OneQubitEulerDecomposer
from support import (
    Text,
    assert_verifies,
    failures,
    gates_only,
    operator_of,
    program_of,
    qiskit_probabilities,
    slow,
    spin_spec,
    verdicts,
)

import qasmgen
from qasmgen.compiler.gate_sets import gate_set
from qasmgen.device.device import Device
from qasmgen.experiments.simulation.outcomes import noisy_outcomes
from qasmgen.ir.rotations import compose, matrices, rx, ry, rz
from qasmgen.spec.reader import load_device

IBM = ["rz", "sx", "x"]
# Each gate set, with the bases of Qiskit's decomposer that it contains.
BASES = {
    "rz sx x": ["ZSXX"],
    "rz sx": ["ZSX"],
    "r": ["RR"],
    "r rz": ["ZXZ"],
    "u": ["U"],
    "u rz": ["ZXZ"],
    "rx rz": ["ZXZ"],
    "ry rz": ["ZYZ"],
    "rx ry": ["XYX"],
    "rx ry rz": ["ZXZ"],
    "rz sx x rx id": ["ZXZ"],
}
MAIN_SETS = ["rz sx x", "r", "u"]
ALL_SETS = [names if names in MAIN_SETS else slow(names) for names in BASES]
ENTANGLERS = [
    {"entangler": "cx"},
    {"entangler": "cx", "direction": "leaf-to-hub"},
    {"entangler": "cz"},
    {"entangler": "ecr"},
    {"entangler": "ecr", "direction": "leaf-to-hub"},
    {"entangler": "rzz"},
    {"entangler": "crot"},
    {"entangler": "crot", "tunable": True},
]
STANDARD = get_standard_gate_name_mapping()
TERMS = [("Z0 Z1", 0.3), ("X1 X2", 0.5), ("Y0 Y2", 0.4), ("X0", 0.7), ("Y1", 0.2), ("Z2", 0.6)]
STATE = {"kind": "product", "spins": ["+", "1", [0.7, 0.4]]}
NOISE = {"errors": {"one_qubit": 0.002, "two_qubit": 0.004}}


def spec_on(device, *, steps=2, state=None, **output):
    spec = spin_spec(3, TERMS, order=2, steps=steps) | {"name": "native", "device": device}
    if state:
        return spec | {"state": state, "output": output}
    return spec | {"output": spec["output"] | output}


def pulses(counts):
    return sum(count for name, count in counts.items() if name in ("sx", "x", "rx", "ry", "r", "u"))


def qiskit_pulses(matrix, names):
    return min(pulses(OneQubitEulerDecomposer(basis)(matrix).count_ops()) for basis in BASES[names])


def rotations():
    """Random rotations, and all those whose Euler angles are special."""
    angles = [0, math.pi / 2, math.pi, -math.pi / 2, 0.3]
    for first, theta, last in itertools.product(angles, repeat=3):
        yield compose(compose(rz(first), ry(theta)), rz(last))
    for first, second in itertools.product(angles, repeat=2):
        yield from (compose(rx(first), ry(second)), compose(ry(first), rx(second)))
    for seed in range(10):
        matrix = random_unitary(2, seed=seed).data
        yield tuple((matrix / np.sqrt(np.linalg.det(matrix)))[:, 0].tolist())


@pytest.mark.parametrize("names", BASES)
def test_a_rotation_takes_no_more_pulses_than_qiskits_decomposer_needs(names):
    gates = gate_set(names.split(), 0.0)
    for rotation in rotations():
        matrix, circuit = matrices(np.array(rotation, dtype=complex)), QuantumCircuit(1)
        for name, angles in gates.decompose(rotation):
            assert name in names.split()
            circuit.append(STANDARD[name].base_class(*angles), [0])
        assert Operator(circuit).equiv(Operator(matrix), atol=1e-12)
        assert gates.pulses(rotation) == pulses(circuit.count_ops())
        assert gates.pulses(rotation) <= qiskit_pulses(matrix, names)


@pytest.mark.parametrize("names", ALL_SETS)
def test_each_entangler_gives_the_unitary_of_the_default_gates(names):
    expected = Operator(operator_of(program_of(spec_on({}, steps=6))))
    for device in ENTANGLERS:
        program = program_of(spec_on(device | {"gates": names.split()}, steps=6))
        assert "for int" in program.text
        assert set(program.counts) <= {*names.split(), device["entangler"]}
        assert Operator(operator_of(program)).equiv(expected, atol=1e-10)
        assert_verifies(program)


@pytest.mark.usefixtures("_fast_reference_parser")
@pytest.mark.parametrize("dialect", ["timed", "qasm2", slow("boxed"), slow("flat")])
@pytest.mark.parametrize("names", MAIN_SETS)
def test_qiskit_loads_the_gates_under_the_names_of_a_target(names, dialect):
    program = program_of(spec_on({"gates": names.split(), "entangler": "ecr"}, dialect=dialect))
    text = program.text
    circuit = gates_only(
        qasm2.loads(text, strict=True) if dialect == "qasm2" else qasm3.loads(text)
    )
    assert dict(circuit.count_ops()) == program.counts
    assert dict(gates_only(program.to_circuit()).count_ops()) == program.counts
    # Hardware goes by the names and the parameters, and a simulator by the definitions.
    by_name = circuit.copy_empty_like()
    for each in circuit.data:
        by_name.append(STANDARD[each.name].base_class(*each.params), each.qubits)
    expected = Operator(operator_of(program_of(spec_on({}))))
    assert Operator(circuit).equiv(expected)
    assert Operator(by_name).equiv(expected)
    assert_verifies(program)


@pytest.mark.slow
@pytest.mark.parametrize("names", MAIN_SETS)
def test_braket_runs_the_gates_under_its_own_names(names):
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    device = {"gates": names.split(), "entangler": "ecr"}
    program = program_of(spec_on(device, state=STATE, dialect="braket", readout="none"))
    assert_verifies(program)
    source = f"{program.text}\n#pragma braket result state_vector\n"
    result = StateVectorSimulator().run_openqasm(Program(source=source), shots=0)
    state = np.reshape(result.resultTypes[0].value, (2, 2, 2)).transpose().ravel()
    assert abs(np.vdot(state, operator_of(program)[:, 0])) == pytest.approx(1)


@pytest.mark.parametrize("names", ALL_SETS)
def test_no_run_of_gates_in_a_step_could_be_shorter(names):
    program = program_of(spec_on({"gates": names.split(), "entangler": "cz"}, state=STATE))
    runs = {}
    for each in program.to_circuit().data:
        if each.name in ("cz", "barrier", "measure"):
            for run in filter(None, (runs.pop(qubit, None) for qubit in each.qubits)):
                assert pulses(run.count_ops()) <= qiskit_pulses(Operator(run).data, names)
        elif each.name != "delay":
            runs.setdefault(each.qubits[0], QuantumCircuit(1)).append(each.operation, [0])


@pytest.mark.parametrize(
    ("names", "entangler"), [("rz sx x", "cz"), ("rz sx x", "ecr"), ("r", "cz"), ("rx ry", "cz")]
)
@pytest.mark.parametrize("letters", ["Z", "XYZ"])
@pytest.mark.slow
def test_a_program_has_fewer_pulses_than_qiskit_leaves_at_level_3(names, entangler, letters):
    terms = [(f"{p}{j} {p}{j + 1}", 0.3 + 0.1 * k) for k, p in enumerate(letters) for j in range(4)]
    spec = spin_spec(5, terms + [(f"X{j}", 0.7) for j in range(5)], order=2, steps=6)
    spec["output"]["dialect"] = "flat"
    program = program_of(spec | {"device": {"gates": names.split(), "entangler": entangler}})
    counts = transpile(
        program_of(spec).to_circuit(),
        basis_gates=[*names.split(), entangler],
        optimization_level=3,
        seed_transpiler=1,
        qubits_initially_zero=False,
    ).count_ops()
    assert program.two_qubit_gates == counts[entangler]
    assert pulses(program.counts) < pulses(counts)


@pytest.mark.parametrize(
    ("names", "expected"), [("r", 3), ("u", 3), ("rz sx x", 4), ("rz sx", 5), ("rx ry", 4)]
)
def test_a_z_rotation_of_a_fresh_or_a_measured_qubit_is_free(names, expected):
    spec = spec_on({"gates": names.split()}, state=STATE)
    spec["evolution"]["time"] = 0
    program = program_of(spec)
    assert pulses(program.counts) == 2 * expected  # the preparation, and its inverse
    assert_verifies(program)


def test_a_leaf_keeps_its_own_direction(monkeypatch):
    monkeypatch.setattr(Device, "leaf_is_first", lambda _, leaf: leaf == 2)
    program = program_of(spec_on({"gates": IBM, "entangler": "ecr", "direction": "hub-to-leaf"}))
    assert set(re.findall("ecr (q.*);", program.text)) == {"q[0], q[1]", "q[2], q[0]"}
    assert Operator(operator_of(program)).equiv(operator_of(program_of(spec_on({}))))


def test_ecr_against_the_devices_direction_fails():
    program = program_of(spec_on({"entangler": "ecr"}))
    report = verdicts(program, device={"entangler": "ecr", "direction": "leaf-to-hub"})
    assert "against the device's direction" in failures(report)["coupling"].message


@pytest.mark.usefixtures("_fast_reference_parser")
@pytest.mark.parametrize("names", ALL_SETS)
def test_folding_multiplies_the_pulses(names):
    device = {"gates": names.split(), "entangler": "ecr"}
    programs = qasmgen.generate(spec_on(device, steps=1, state=STATE, mitigation="extrapolation"))
    assert_verifies_together(programs)
    plain = programs[0]
    for program in programs[1:]:
        fold = program.role["fold"]
        assert set(program.counts) <= {*names.split(), "ecr"}
        assert pulses(program.counts) == fold * pulses(plain.counts)
        assert program.two_qubit_gates == fold * plain.two_qubit_gates
    assert qiskit_probabilities(programs[1].text) == pytest.approx(qiskit_probabilities(plain.text))


def assert_verifies_together(programs):
    assert [failures(report) for report in qasmgen.verify(programs, strict=True)] == [
        {} for _ in programs
    ]


def test_an_sx_that_is_only_repeated_is_not_folded():
    _, folded, _ = qasmgen.generate(
        spec_on({"gates": IBM}, state=STATE, mitigation="extrapolation")
    )
    text = re.sub(r"(sx \S+\n)rz\(3.14159265358979\)", r"\1rz(0.0)", folded.text, count=1)
    assert "as G G† G" in failures(verdicts(text))["physics"].message


def test_extrapolation_is_refused_if_the_folds_of_sx_would_add_noise():
    device = {"gates": IBM, "durations": {"rz": "10ns"}}
    with pytest.raises(qasmgen.SpecError, match="folding an `sx` adds `rz` gates"):
        qasmgen.load_spec(spec_on(device, state=STATE, mitigation="extrapolation"))


@pytest.mark.parametrize("names", BASES)
def test_the_pi_pulses_turn_about_x_and_y(names):
    device = Device(load_device({"gates": names.split()}))
    for axis in "XY":
        circuit = QuantumCircuit(1)
        for gate in device.pi_pulse(axis, 0):
            circuit.append(STANDARD[gate.name].base_class(*gate.angles), [0])
        assert Operator(circuit).equiv(Operator(Pauli(axis)))
        assert pulses(circuit.count_ops()) == (2 if names == "rz sx" else 1)
        # A virtual rz that is not undone would turn the axes of all later pulses.
        assert sum(each.params[0] for each in circuit.data if each.name == "rz") == 0


@pytest.mark.parametrize("names", ["rz sx", "r", *map(slow, ["rz sx x", "u", "rx ry", "ry rz"])])
def test_decoupling_is_found_and_helps_in_each_gate_set(names):
    device = {"gates": names.split(), "t2_star": "6us", "durations": {"one_qubit": "10ns"}}
    bare, echoed = (
        program_of(spec_on(device, steps=1, state=STATE, decoupling=kind))
        for kind in ("none", "xy4")
    )
    assert_verifies(echoed)
    assert echoed.duration_ns == bare.duration_ns
    loaded = [qasmgen.inspect(program)[0].subject for program in (bare, echoed)]
    assert not loaded[0].echoes.lines
    assert "xy4" in loaded[1].echoes.lines
    marked = sum(times for _, times in loaded[1].echoes.gates)
    assert marked == echoed.one_qubit_gates - bare.one_qubit_gates
    assert bare.predicted_fidelity < 0.97
    assert echoed.predicted_fidelity > 0.995
    ideal = qasmgen.simulate(spec_on({}, steps=1, state=STATE))[0].ideal
    assert noisy_outcomes(loaded[1]).batches.mean(axis=0)[0] == pytest.approx(ideal, abs=1e-3)


@pytest.mark.parametrize("names", MAIN_SETS)
def test_each_pulse_has_its_duration_and_its_error(names):
    durations = {"one_qubit": "40ns", "x": "30ns", "two_qubit": "200ns"}
    lifetimes = {"t1": "1000h", "t2": "1000h"}
    device = {"gates": names.split(), "entangler": "ecr", "durations": durations}
    program = program_of(spec_on(device | NOISE | lifetimes, steps=1, state=STATE, dialect="flat"))
    (inspection,) = qasmgen.inspect(program)
    times = {"rz": 0, "x": 30, "ecr": 2 * 200}
    busy = sum(times.get(name, 40) * count for name, count in program.counts.items())
    assert sum(inspection.idle_ns) == 3 * program.duration_ns - busy
    survival = 0.998 ** pulses(program.counts) * 0.996**program.two_qubit_gates
    assert program.predicted_fidelity == pytest.approx(survival + (1 - survival) / 8, abs=1e-4)

    circuit, state = program.to_circuit(), DensityMatrix.from_int(0, 8)
    measured = {}
    for each in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in each.qubits]
        if each.name == "measure":
            measured[circuit.find_bit(each.clbits[0]).index] = qubits[0]
            continue
        state = state.evolve(each.operation, qubits)
        if each.name != "rz":
            state = state.evolve(pauli_error(0.002 * len(qubits), len(qubits)), qubits)
    expected = state.probabilities([measured[bit] for bit in range(3)])
    assert noisy_outcomes(inspection.subject).batches[0] == pytest.approx(expected, abs=1e-9)


def pauli_error(rate, width):
    labels = ["".join(letters) for letters in itertools.product("IXYZ", repeat=width)]
    weights = [1 - rate] + [rate / (len(labels) - 1)] * (len(labels) - 1)
    return Kraus([w**0.5 * Pauli(p).to_matrix() for w, p in zip(weights, labels, strict=True)])


@pytest.mark.slow
@pytest.mark.parametrize("names", MAIN_SETS)
def test_extrapolation_removes_most_of_the_noise(names):
    device = {"gates": names.split(), "entangler": "ecr"} | NOISE
    spec = spec_on(device, state=STATE, mitigation="extrapolation")
    (point,) = qasmgen.simulate(spec, noise=True)
    assert abs(point.mitigated - point.ideal) < abs(point.noisy - point.ideal) / 5


@pytest.mark.slow
@pytest.mark.parametrize("names", MAIN_SETS)
@pytest.mark.parametrize("readout", ["return", "real"])
def test_a_large_program_is_proved(names, readout):
    terms = [(f"{p}{j} {p}{j + 1}", 0.4) for j in range(29) for p in "XY"]
    terms += [(f"Z{j} Z{j + 1}", 0.7) for j in range(29)]
    spec = spin_spec(30, terms, 0.3, order=2, steps=6) | {
        "state": {"kind": "product", "spins": [[0.7, 0.4], "1"]},
        "device": {"gates": names.split(), "entangler": "ecr", "readout": "hub"},
        "output": {"readout": readout, "decoupling": "echo"},
    }
    program = program_of(spec)
    report = verdicts(program, strict=True)
    assert not failures(report)
    assert report["physics"].proved
    before, loop, after = program.text.partition("for int")
    swapped = re.sub(r"ecr (\S+), (\S+);", r"ecr \2, \1;", after, count=1)
    assert "physics" in failures(verdicts(Text(before + loop + swapped)))


def test_a_resonator_saves_pulses_when_it_lists_its_gate():
    plain, listed = (
        program_of(spec_on({"preset": "iqm-deneb", "gates": gates}, steps=6, state=STATE))
        for gates in (None, "prx")
    )
    assert_verifies(listed)
    assert listed.two_qubit_gates <= plain.two_qubit_gates
    assert listed.one_qubit_gates < plain.one_qubit_gates


def test_the_order_and_the_spelling_of_the_list_make_no_difference():
    assert load_device({"gates": ["X", " sx", "RZ", "x"]}).gates == ("rz", "sx", "x")
    assert load_device({"gates": "prx"}).gates == ("r",)


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ({"gates": ["rz", "x"]}, "cannot write every rotation with rz, x; .* rz with sx, "),
        ({"gates": []}, "with no gates"),
        ({"gates": ["rz", "sx", "cz"]}, 'set device.entangler = "cz"'),
        ({"gates": ["gpi", "gpi2"]}, "'gpi' is not a supported one-qubit gate; list gates from rz"),
        ({"gates": 3}, "not a list of gates"),
        ({"gates": [["rz"]]}, "not a supported one-qubit gate"),
        ({"preset": "iqm-deneb", "gates": IBM}, "take only the pulse r"),
    ],
)
def test_a_wrong_list_of_gates_is_refused(device, words):
    with pytest.raises(qasmgen.SpecError, match=f"device.gates.*{words}"):
        qasmgen.load_spec(spec_on(device))
