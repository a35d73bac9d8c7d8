"""A gate that a file defines counts as the device's own once its definition is shown to be that."""

import math
import shutil

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import CircuitInstruction, Gate
from support import PREAMBLE, ROOT, Text, failures, figures, spin_spec, verdicts

import qasmgen

FAULTS = ROOT / "tests" / "faults" / "native"
H5 = {"spec": FAULTS.parent / "handoff" / "h5.toml", "tolerance": 0.001, "strict": True}
ECR = {"entangler": "ecr", "gates": ["rz", "sx", "x"]}
PULSES = {"entangler": "cz", "gates": ["prx"]}
R = "gate r(a, b) q { rz(-b) q; rx(a) q; rz(b) q; }\n"


@pytest.mark.parametrize(
    ("file", "device", "counts"),
    [
        ("h5_ecr.qasm", ECR, {"ecr": 85, "rz": 411, "sx": 319, "x": 3}),
        ("h5_ecr.qasm", {"entangler": "ecr"}, {"ecr": 85, "rz": 411, "sx": 319, "x": 3}),
        ("iqm_transpiled_adonis.qasm", PULSES | {"hub": 2}, {"cz": 85, "r": 141}),
        ("iqm_transpiled_deneb.qasm", "iqm-deneb", {"cz": 85, "move": 164, "r": 139}),
    ],
)
def test_a_transpiled_file_passes_every_check(file, device, counts):
    assert not failures(verdicts(FAULTS / file, device=device, **H5))
    (inspection,) = qasmgen.inspect(FAULTS / file, device=device)
    assert inspection.counts == counts
    assert inspection.duration_ns


def test_ecr_is_one_gate_without_a_device_and_is_expanded_on_a_device_that_lacks_it():
    (inspection,) = qasmgen.inspect(FAULTS / "h5_ecr.qasm")
    assert (inspection.one_qubit_gates, inspection.cx_equivalent) == (733, 85)
    assert qasmgen.inspect(FAULTS / "h5_ecr.qasm", device="generic")[0].one_qubit_gates == 988


def test_a_circuit_with_moves_is_checked():
    circuit = qasm2.load(
        FAULTS / "iqm_transpiled_deneb.qasm", custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    )
    assert not failures(verdicts(circuit, device="iqm-deneb", **H5))
    assert qasmgen.inspect(circuit, device="iqm-deneb")[0].counts == {
        "cz": 85,
        "move": 164,
        "r": 139,
    }
    circuit.data.insert(0, CircuitInstruction(Gate("move", 2, []), circuit.qubits[5:]))
    report = verdicts(circuit, device="iqm-deneb")
    assert "still holds qubit 5" in failures(report)["coupling"].message


def test_an_opaque_gate_is_known_only_to_a_device_that_has_it():
    text = (FAULTS / "iqm_transpiled_deneb.qasm").read_text()
    report = verdicts(text, device={"hub": 6, "gates": ["r"], "entangler": "cz"})
    assert "no gate `move`" in failures(report)["gate-set"].message
    with pytest.raises(qasmgen.ProgramError, match="name that device with --device"):
        qasmgen.inspect(Text(text))
    with pytest.raises(qasmgen.ProgramError, match=r"takes 0 argument\(s\) and 2 qubit"):
        qasmgen.inspect(Text(text.replace("move q[1],q[6]", "move q[1]")), device="iqm-deneb")


@pytest.mark.parametrize("export", [qasm2.dumps, qasm3.dumps, lambda circuit: circuit])
@pytest.mark.parametrize("reload", [None, qasm2, qasm3])
def test_qiskits_exporters_keep_the_native_gates(export, reload):
    circuit = QuantumCircuit(2)
    for angle in (0.3, 0.5, math.pi):
        circuit.r(angle, 0.2, 0)
        circuit.sx(1)
        circuit.ecr(0, 1)
    if reload:  # The gates are then no longer Qiskit's own, and it exports numbered copies.
        legacy = {"custom_instructions": qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
        circuit = reload.loads(reload.dumps(circuit), **(legacy if reload is qasm2 else {}))
    exported = export(circuit)
    program = Text(exported) if isinstance(exported, str) else exported
    device = {"entangler": "ecr", "gates": ["r", "sx"]}
    assert verdicts(program, device=device)["gate-set"].status == "pass"
    assert qasmgen.inspect(program, device=device)[0].counts == {"ecr": 3, "r": 3, "sx": 3}


def test_another_spelling_is_counted_as_the_gate_and_listed_as_written():
    body = R.replace("r(", "prx(") + "qubit q; prx(1, 2) q; inv @ prx(1, 2) q; x q;"
    assert figures(body.replace("inv @ ", ""), device=PULSES).counts == {"r": 2, "x": 1}
    assert figures(body, device=PULSES).calls == {"inv @ prx": 1, "prx": 1, "x": 1}


@pytest.mark.parametrize(
    ("body", "device", "name"),
    [
        ("gate ecr a, b { s b; sx a; cx b, a; x b; } qubit[2] q; ecr q[0], q[1];", ECR, "ecr"),
        ("gate ecr a, b { cx a, b; } qubit[2] q; ecr q[0], q[1];", ECR, "ecr"),
        ("gate r(a, b) q { rx(a) q; } qubit q; r(1, 0) q; r(1, 2) q;", PULSES, "r"),
        ("gate r(a) q { rx(a) q; } qubit q; r(1) q;", PULSES, "r"),
        ("gate u(a, b, c) q { U(a, c, b) q; } qubit q; u(1, 2, 3) q;", {"gates": ["u"]}, "u"),
    ],
)
def test_a_definition_that_is_another_gate_fails_and_is_expanded(body, device, name):
    message = failures(verdicts(PREAMBLE + body, device=device))["gate-set"].message
    assert f"definition of `{name}` is not the device's" in message
    if name != "u":  # whose body is a `u` itself
        assert name not in figures(body, device=device).counts


def test_the_inverse_of_a_native_gate_is_not_taken_for_that_gate():
    text = "OPENQASM 3.0; gate sx a { U(pi / 2, -pi / 2, pi / 2) a; } qubit q; inv @ sx q;"
    assert "gate-set" in failures(verdicts(text, device=ECR))
    assert not failures(verdicts(text.replace("inv @ ", ""), device=ECR))


def test_a_definition_is_not_judged_for_an_unknown_angle():
    report = verdicts(f"{PREAMBLE}{R}input float a; qubit q; r(a, 0) q;", device=PULSES)
    assert report["gate-set"].status == "skipped"
    assert "an angle is not known" in report["gate-set"].message


@pytest.mark.parametrize("statement", ["rx(1) q;", "h q;", "id q;", "U(1, 2, 3) q;"])
def test_only_the_listed_gates_pass(statement):
    report = verdicts(f"{PREAMBLE}qubit q; sx q; {statement}", device=ECR)
    assert "it has rz, sx, x, ecr" in failures(report)["gate-set"].message


REWRITE_RX = """{% elif name in ("rx", "ry") %}
{% set first, last = ("rz(pi / 2)", "rz(pi / 2)") if name == "rx" else ("rz(0)", "rz(pi)") %}
{% for gate in [first, "sx", "rz(pi + " ~ argument ~ ")", "sx", last] %}
{{ indent }}{{ gate }} {{ operands }};
{% endfor %}
{% elif argument %}"""


def rewritten(folder, dialect, *edits):
    """Return a program whose template writes each `rx` and `ry` as `sx` and `rz`."""
    shutil.copy(ROOT / "templates" / "base.qasm.j2", folder)
    base = folder / "base.qasm.j2"
    text = base.read_text().replace("{% elif argument %}", REWRITE_RX)
    for old, new in edits:
        text = text.replace(old, new)
    base.write_text(text)
    spec = spin_spec(3, [("Z0 Z1", 0.3), ("X1 X2", 0.5), ("X0", 0.7)], order=2, steps=6)
    spec |= {"state": {"kind": "product", "spins": [[1, 0.4]]}}
    spec["output"] = {"dialect": dialect, "reset": True}
    (program,) = qasmgen.generate(spec, templates=folder)
    assert "sx" in program.text.partition("// evolve")[0]
    return program


@pytest.mark.parametrize("dialect", ["timed", "flat", "qasm2"])
def test_only_the_counts_fail_if_a_template_rewrites_gates(dialect, tmp_path):
    report = verdicts(rewritten(tmp_path, dialect))
    assert list(failures(report)) == ["counts"]
    assert "set device.gates" in report["counts"].message
    assert report["physics"].status == "pass"
    assert "a custom template has replaced the gates" in report["timing"].message


def test_a_template_that_rewrites_a_gate_wrongly_fails_the_physics(tmp_path):
    assert "physics" in failures(verdicts(rewritten(tmp_path, "flat", ("pi + ", "pi - "))))


def test_rewritten_gates_without_comments_are_not_blamed_on_the_physics(tmp_path):
    report = verdicts(
        rewritten(tmp_path, "flat", ("// {{ step.section }}", "// "), ("// read", "//"))
    )
    assert list(failures(report)) == ["counts"]
    assert "open each step with a comment" in report["physics"].message


@pytest.mark.parametrize("name", ["tau", "τ", "euler", "pi", "π"])
def test_a_variable_with_the_name_of_a_constant(name):
    message = failures(verdicts(f"{PREAMBLE}input float {name};\nqubit q;"))["syntax"].message
    assert message == f"'{name}' is a built-in constant of OpenQASM; choose another name"
