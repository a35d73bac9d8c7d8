"""`verify --against`: transpiled files pass, wrong ones fail, and no distance is understated."""

import random
import re
from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, QFTGate
from qiskit.circuit.random import random_circuit, random_clifford_circuit
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp, Statevector
from qiskit.synthesis import adder_ripple_c04
from support import Text, example, slow, worst_error
from transpilers import by_pytket, by_qiskit, text_of

import qasmgen

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\nbit[2] c;\n'


def chain(sites, *, state=True, steps=2, time=0.5, **output):
    couplings = {"XX": 1.0, "YY": 0.8, "ZZ": 0.55}
    terms = [{"pauli": key, "on": "chain", "coefficient": each} for key, each in couplings.items()]
    terms.append({"pauli": "X", "on": "all", "coefficient": 0.3})
    spec = {
        "model": {"kind": "spin", "sites": sites, "terms": terms},
        "state": {"kind": "none"},
        "output": {"readout": "none"},
        "evolution": {"time": time, "steps": steps},
    }
    if state:
        spec["state"] = {"kind": "product", "spins": ["0", "1"]}
        spec["output"] = {"readout": "z", **output}
    return qasmgen.generate(spec)[0]


def as_text(program):
    return Text(text_of(program)) if isinstance(program, QuantumCircuit) else program


def compared(transpiled, original, **options):
    (report,) = qasmgen.verify(as_text(transpiled), against=as_text(original), **options)
    return report["equivalence"]


def gates_compared(transpiled, original):
    """Compare with the original's gates alone, which spares the check of its physics."""
    return compared(transpiled, Text(re.sub(r"//.*|@qasmgen.*", "", original.text)))


def of_bodies(transpiled, original, **options):
    return compared(Text(HEAD + transpiled), Text(HEAD + original), **options)


def assert_equivalent(check, rounding=1e-3):
    assert (check.status, check.outcome) == ("pass", "equivalent"), check.message
    assert check.figures["rounding"] < rounding


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    ("kind", "entangler"), [("star", "cx"), slow("grid", "cz"), slow("heavy-hex", "ecr")]
)
def test_every_level_of_qiskit_passes_on_every_map(level, kind, entangler):
    program = chain(18)
    transpiled = by_qiskit(program.to_circuit(), level, kind, entangler)
    assert_equivalent(gates_compared(transpiled, program))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["h4", "xy10", "ising6", "dimers8", "nv-flip-flop", "bcs5-quench", "pairing4"]
)
def test_the_physics_of_every_kind_of_program_carries_over(name):
    program = qasmgen.generate(example(name))[-1]
    (own,) = qasmgen.verify(program)
    circuit = program.to_circuit()
    for transpiled in (by_qiskit(circuit, 3, "heavy-hex"), by_pytket(circuit)):
        (report,) = qasmgen.verify(as_text(transpiled), against=program, tolerance=0.2)
        assert report.passed, report.to_dict()
        total = own["physics"].figures["error"] + report["equivalence"].figures["rounding"]
        assert report["physics"].figures["error"] == pytest.approx(total, abs=1e-12)
        assert report["physics"].error_kind == own["physics"].error_kind


def foreign_circuit(kind):
    rng = random.Random(1)
    if kind == "clifford":
        return random_clifford_circuit(14, 300, gates=["h", "s", "cx", "cz", "x"], seed=2)
    if kind == "random":
        return random_circuit(14, 8, 3, seed=1)
    if kind == "adder":
        return adder_ripple_c04(6)
    circuit = QuantumCircuit(14)
    if kind == "qft":
        circuit.append(QFTGate(14), circuit.qubits)
        return circuit.decompose()
    terms = [("".join(rng.choices("XYZ", k=4)), rng.sample(range(14), 4), 1) for _ in range(30)]
    evolution = PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 14), 0.3)
    circuit.append(evolution, circuit.qubits)
    return transpile(circuit, basis_gates=["cx", "rz", "h", "sx", "sxdg"], optimization_level=0)


@pytest.mark.slow
@pytest.mark.parametrize("measured", [True, False])
@pytest.mark.parametrize("kind", ["clifford", "random", "adder", "qft", "paulis"])
def test_the_original_may_come_from_any_tool(kind, measured):
    circuit = foreign_circuit(kind)
    if measured:
        circuit.measure_all()
    for transpiled in (by_qiskit(circuit, 3, "grid"), by_pytket(circuit, "heavy-hex")):
        assert_equivalent(compared(transpiled, circuit))


def mutated(text, kind, rng):
    """Return the text with one fault in the middle of the circuit, and the line of that fault."""
    lines = text.split("\n")
    start = {"angle": "rz(", "pulse": "sx ", "bits": "c["}.get(kind, "cx ")
    numbers = [number for number, line in enumerate(lines) if line.startswith(start)]
    if kind != "bits":  # a last Z rotation changes no result
        numbers = numbers[: len(numbers) * 2 // 3]
    number, other = rng.sample(numbers, 2)
    if kind == "angle":
        lines[number] = lines[number].replace("rz(", "rz(0.01 + ")
    elif kind == "operands":
        lines[number] = re.sub(r"(\S+), (\S+);", r"\2, \1;", lines[number])
    elif kind == "bits":
        (bit, source), (other_bit, other_source) = (lines[i].split("=") for i in (number, other))
        lines[number], lines[other] = f"{other_bit}={source}", f"{bit}={other_source}"
    else:
        lines[number] = ""
    return "\n".join(lines), {number + 1, other + 1} if kind == "bits" else {number + 1}


@pytest.mark.parametrize(
    ("sites", "level", "kind"),
    [(5, 3, "star"), slow(12, 1, "star"), slow(30, 2, "grid"), slow(100, 3, "heavy-hex")],
)
def test_a_seeded_fault_fails_and_its_lines_are_named(sites, level, kind):
    program = chain(sites)
    text = text_of(by_qiskit(program.to_circuit(), level, kind, "cx"))
    assert_equivalent(gates_compared(Text(text), program))
    rng = random.Random(sites)
    for fault in ("angle", "pulse", "entangler", "operands", "bits") * (1 if sites == 5 else 2):
        wrong, lines = mutated(text, fault, rng)
        check = gates_compared(Text(wrong), program)
        assert (check.status, check.outcome) == ("fail", "different"), (fault, check.message)
        first, last = check.line, check.figures.get("last_line", check.line)
        assert any(first <= line <= last for line in lines), (fault, lines, check)
        assert last - first < text.count("\n") / 2
        if fault == "angle":
            assert check.figures["distance"] == pytest.approx(0.005, rel=0.5)


@pytest.mark.slow
def test_a_wrong_angle_between_weak_couplings_is_not_taken_for_rounding():
    """A Z rotation almost commutes with these gates, and so reaches the measurements."""
    circuit = QuantumCircuit(12)
    for layer in range(8):
        for qubit in range(layer % 2, 11, 2):
            circuit.rxx(0.01, qubit, qubit + 1)
            circuit.ryy(0.01, qubit, qubit + 1)
        circuit.barrier()
    circuit.measure_all()
    lines = text_of(by_qiskit(circuit, 3, "grid", "cx")).split("\n")
    assert_equivalent(compared(Text("\n".join(lines)), circuit))
    for index in [index for index, line in enumerate(lines) if line.startswith("barrier")][1:6]:
        qubit = lines[index].split(", ")[5]
        wrong = [*lines[:index], f"rz(0.01) {qubit};", *lines[index:]]
        check = compared(Text("\n".join(wrong)), circuit)
        assert check.outcome == "different", check.to_dict()
        assert check.line <= index + 1 <= check.figures["last_line"]


def test_a_large_file_without_its_entanglers_fails_and_gets_no_verdict_on_the_physics():
    program = chain(30, steps=1)
    text = text_of(by_qiskit(program.to_circuit(), 1))
    (report,) = qasmgen.verify(Text(re.sub(r"cz .*", "", text)), against=program)
    assert not report.passed
    assert report["physics"].status == "skipped"


def small_circuit(rng):
    """Return a circuit of a few special gates, in which many faults happen to be harmless."""
    circuit = QuantumCircuit(4)
    for _ in range(rng.randrange(3, 14)):
        a, b = rng.sample(range(4), 2)
        angle = rng.choice([np.pi / 2, np.pi, 0.3, 3e-5, 1e-10])
        name = rng.choice(["cx", "cz", "swap", "iswap", "h", "s", "x", "rzz", "rxx", "ry", "rz"])
        operands = (a, b) if name in ("cx", "cz", "swap", "iswap", "rzz", "rxx") else (a,)
        getattr(circuit, name)(*[angle] * name.startswith("r"), *operands)
    return circuit


def permuted(matrix, rows, columns):
    order = [3 - qubit for qubit in rows[::-1]] + [7 - qubit for qubit in columns[::-1]]
    return matrix.reshape((2,) * 8).transpose(order).reshape(16, 16)


@pytest.mark.parametrize("seeds", [range(15), slow(range(15, 200))])
def test_a_pass_bounds_the_true_distance_with_the_layouts_that_it_reports(seeds):
    outcomes = set()
    for seed in seeds:
        rng = random.Random(seed)
        circuit = small_circuit(rng)
        for qubit in range(4):
            circuit.rx(0.1 * (qubit + 1), qubit)
        transpiled = transpile(
            circuit,
            coupling_map=[[0, 1], [1, 2], [2, 3]],
            basis_gates=["cx", "rz", "sx"],
            optimization_level=seed % 4,
            seed_transpiler=seed,
        )
        bare = QuantumCircuit(4).compose(transpiled)  # without Qiskit's record of the layout
        is_mutated = seed % 3 == 0
        if is_mutated:
            del bare.data[rng.randrange(len(bare.data))]
        check = compared(bare, circuit)
        outcomes.add(check.outcome)
        exact, actual = Operator(circuit).data, Operator(bare).data
        if check.status == "pass":
            layouts = (check.end_layout, check.start_layout)
            end, start = ([int(qubit) for qubit in each.split(",")] for each in layouts)
            distance = worst_error(exact, permuted(actual, end, start))
            assert distance <= check.figures["rounding"] + 1e-7, seed
        else:
            assert is_mutated, (seed, check.message)
            orders = list(permutations(range(4)))
            overlaps = (np.vdot(exact, permuted(actual, a, b)) for a in orders for b in orders)
            assert max(map(abs, overlaps)) < 16 - 1e-8, seed
    assert outcomes == {"equivalent", "different"}


def distribution(circuit):
    """Return the exact probabilities of the bits, by deferring measurements to further qubits."""
    plain = QuantumCircuit(12)
    place, free, bits = list(range(circuit.num_qubits)), circuit.num_qubits, {}
    for each in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in each.qubits]
        if each.name == "measure":
            plain.cx(place[qubits[0]], free)
            bits[circuit.find_bit(each.clbits[0]).index] = free
        elif each.name == "reset":
            place[qubits[0]] = free
        else:
            plain.append(each.operation, [place[qubit] for qubit in qubits])
        free += each.name in ("measure", "reset")
    return Statevector(plain).probabilities([bits[bit] for bit in sorted(bits)])


@pytest.mark.parametrize("seeds", [range(10), slow(range(10, 120))])
def test_a_pass_means_the_same_bits_with_measurements_and_resets_in_the_middle(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        circuit = QuantumCircuit(4, 3)
        for bit in range(3):
            circuit.compose(small_circuit(rng), inplace=True)
            circuit.measure(rng.randrange(4), bit)
            if bit < 2 and rng.random() < 0.5:
                circuit.reset(rng.randrange(4))
        transpiled = by_qiskit(circuit, seed % 4, "star", "cx", seed)
        # Levels 2 and 3 drop phases before a measurement, which can stop the walk past it.
        allowed = ("equivalent",) if seed % 4 < 2 else ("equivalent", "undecided")
        assert compared(transpiled, circuit).outcome in allowed, seed
        gates = [index for index, each in enumerate(transpiled.data) if each.name != "measure"]
        del transpiled.data[rng.choice(gates)]
        check = compared(transpiled, circuit)
        if check.status == "pass":
            difference = np.abs(distribution(circuit) - distribution(transpiled)).sum() / 2
            assert difference <= check.figures["rounding"] + 1e-9, seed


@pytest.mark.parametrize("level", [1, slow(3)])
def test_both_layouts_are_inferred_without_measurements(level):
    program = chain(12, state=False)
    transpiled = by_qiskit(program.to_circuit(), level, "grid")
    check = gates_compared(transpiled, program)
    assert_equivalent(check)
    assert "nothing is measured" in check.warning
    ends = transpiled.layout.final_index_layout()
    assert check.start_layout == ",".join(map(str, transpiled.layout.initial_index_layout(True)))
    assert check.end_layout == ",".join(map(str, ends))


def test_a_given_layout_is_required():
    original = "h q[0]; cx q[0], q[1]; ry(0.3) q[1]; rx(1) q[2]; x q[3];"
    moved = f"{original} swap q[1], q[2];"
    assert of_bodies(moved, original, layout=[0, 2, 1, 3]).warning is None
    assert "not what --layout says" in of_bodies(moved, original, layout=[0, 1, 2, 3]).message
    assert "2 qubits for 4 sites" in of_bodies(moved, original, layout=[0, 1]).message


def test_idle_sites_are_held_to_the_layout_too():
    assert of_bodies("h q[2];", "h q[2];", layout=[0, 1, 2, 77]).status == "fail"
    moved = of_bodies("h q[2];", "swap q[0], q[1]; h q[2];", layout=[0, 1, 2, 3])
    assert "start on the qubits 1,0,2,3" in moved.warning
    assert "erases the state" in of_bodies("reset q[3]; h q[2];", "h q[2];").message


def test_weak_couplings_do_not_pass_off_a_wrong_layout_as_rounding():
    circuit = QuantumCircuit(6)
    for leaf in range(1, 6):
        circuit.rzz(1e-5 * leaf, 0, leaf)
    circuit.rx(0.3, range(6))
    moved = QuantumCircuit(6).compose(circuit, [3, 5, 0, 1, 2, 4])
    check = compared(moved, circuit)
    assert_equivalent(check, 1e-10)
    assert check.start_layout == "3,5,0,1,2,4"


@pytest.mark.slow
def test_a_controlled_evolution_passes_after_pytket():
    spec = qasmgen.load_spec(chain(9)).to_dict()
    spec["evolution"]["controlled"] = True
    spec["output"] = {"readout": "real"}
    (program,) = qasmgen.generate(spec)
    assert_equivalent(gates_compared(by_pytket(program.to_circuit()), program))


def test_a_small_file_that_no_walk_can_follow_is_simulated():
    circuit = random_circuit(11, 12, 2, seed=0)
    other = random_circuit(11, 12, 2, seed=1)
    distance = np.abs(Statevector(circuit).probabilities() - Statevector(other).probabilities())
    check = compared(other.measure_all(inplace=False), circuit.measure_all(inplace=False))
    assert check.outcome == "different", check.to_dict()
    assert check.figures["distance"] == pytest.approx(distance.sum() / 2)


def test_registers_of_bits_pair_by_name_if_their_order_differs():
    def text(registers, first, second):
        body = f"h q[0]; ry(1) q[1]; {first}[0] = measure q[0]; {second}[0] = measure q[1];"
        return Text(HEAD.replace("bit[2] c;", registers) + body)

    original = text("bit[1] b; bit[1] a;", "b", "a")
    assert_equivalent(compared(text("bit[1] a; bit[1] b;", "b", "a"), original))
    assert compared(text("bit[1] a; bit[1] b;", "a", "b"), original).outcome == "different"
    assert_equivalent(compared(text("bit[1] d; bit[1] e;", "d", "e"), original))


def test_like_pairs_are_told_apart_by_their_one_qubit_gates():
    circuit = QuantumCircuit(20)
    for pair in range(10):
        circuit.ry(0.1 * pair, 2 * pair)
        circuit.rzz(0.4, 2 * pair, 2 * pair + 1)
    shuffled = QuantumCircuit(23).compose(circuit, random.Random(0).sample(range(23), 20))
    shuffled.data = [shuffled.data[2 * pair + gate] for pair in range(9, -1, -1) for gate in (0, 1)]
    assert_equivalent(compared(shuffled, circuit), 1e-12)


@pytest.mark.parametrize(
    "pairs", [[(0, 1), (1, 2)], [(1, 2), (0, 1)], [(0, 1), (2, 1)], [(0, 1), (1, 0)]]
)
def test_only_a_true_bridge_is_taken_for_one_cx(pairs):
    gates = "".join(f"cx q[{a}], q[{b}];" for a, b in pairs * 2)
    before, after = "rx(1) q[0]; ry(2) q[1]; rx(0.3) q[2];", "ry(1) q[0]; rx(2) q[2];"
    check = of_bodies(before + gates + after, f"{before} cx q[0], q[2]; {after}")
    assert (check.status == "pass") == (set(pairs) == {(0, 1), (1, 2)})


def test_final_phases_matter_only_without_measurements():
    original, dropped = (
        "h q[0]; cx q[0], q[1]; h q[1]; rz(0.4) q[1];",
        "h q[0]; cx q[0], q[1]; h q[1];",
    )
    measure = "c[0] = measure q[0]; c[1] = measure q[1];"
    assert_equivalent(of_bodies(dropped + measure, original + measure))
    assert "only final Z rotations" in of_bodies(dropped, original).message


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("h q[0]; cx q[0], q[1]; c[0] = measure q[0];", "left unmeasured on qubit 1"),
        ("h q[0]; cx q[0], q[1]; c[0] = measure q[0]; c[1] = measure q[2];", "bit 1"),
        ("h q[0]; cx q[0], q[1]; x q[3]; c[0] = measure q[0]; c[1] = measure q[1];", "differ"),
        ("h q[0]; c[0] = measure q[0]; if (c[0]) x q[1]; c[1] = measure q[1];", "not be decided"),
    ],
)
def test_other_measurements_stray_gates_and_conditions_do_not_pass(body, words):
    check = of_bodies(body, "h q[0]; cx q[0], q[1]; c[0] = measure q[0]; c[1] = measure q[1];")
    assert check.status == "fail"
    assert words in check.message


def test_an_opening_reset_may_not_erase_an_input_and_a_lost_one_is_named():
    body = "cx q[0], q[1]; ry(1) q[1];"
    assert "erases the state" in of_bodies(f"reset q[0]; {body}", body).message
    assert "lost 1 of the original's resets" in of_bodies(body, f"reset q[0]; {body}").warning


def test_a_rebuilt_circuit_is_undecided_and_does_not_pass():
    circuit = random_clifford_circuit(12, 200, gates=["h", "s", "cx"], seed=0)
    check = compared(Clifford(circuit).to_circuit(), circuit)
    assert (check.status, check.outcome) == ("fail", "undecided")
    assert "could not be decided" in check.message


def test_a_few_qubits_are_decided_however_they_were_rebuilt():
    circuit = random_clifford_circuit(7, 100, gates=["h", "s", "cx"], seed=0)
    assert_equivalent(compared(Clifford(circuit).to_circuit(), circuit))


def test_rounding_counts_against_the_tolerance():
    program = chain(4)
    error = qasmgen.verify(program)[0]["physics"].figures["error"]
    text = text_of(by_qiskit(program.to_circuit(), 3, "star", "cx"))
    rounded = Text(re.sub(r"(\.\d{4})\d+", r"\1", text))
    (report,) = qasmgen.verify(rounded, against=program)
    rounding = report["equivalence"].figures["rounding"]
    assert report.passed
    assert 1e-5 < rounding < 1e-2
    assert report["physics"].figures["error"] == pytest.approx(error + rounding)
    (report,) = qasmgen.verify(rounded, against=program, tolerance=error + rounding / 2)
    assert "together may exceed the tolerance" in report["physics"].message
    assert not report.passed
    assert compared(rounded, program, tolerance=rounding / 2).outcome == "unsuitable"


def test_a_wrong_original_fails_the_file_that_follows_it():
    program = chain(4)
    wrong = Text(re.sub(r"\nrz\(", "\nrz(0.1 + ", program.text, count=1))
    (report,) = qasmgen.verify(wrong, against=wrong)
    assert report["equivalence"].status == "pass"
    assert report["physics"].status == "fail"
    assert report["physics"].message.startswith("for the original")
