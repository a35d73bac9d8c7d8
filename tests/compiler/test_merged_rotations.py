"""With native gates, rotations merge between steps and across the three sections."""

import json
import re

import pytest
from qiskit import qasm2
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition
from support import (
    ROOT,
    assert_verifies,
    failures,
    probabilities,
    program_of,
    slow,
    spin_spec,
    verdicts,
)

import qasmgen
from qasmgen.ir.header_text import read_header

TERMS = [("Z0 Z1", 0.3), ("X0 X2", 0.5), ("Y0 Y2", 0.4), ("X0", 0.7), ("Y1", 0.2), ("Z2", 0.6)]
STATE = {"kind": "product", "spins": ["+", "1", [0.7, 0.4]]}
DEVICES = [
    {"gates": ["rz", "sx", "x"], "entangler": "ecr"},
    {"gates": ["r"], "entangler": "cz"},
    {"gates": ["u"], "entangler": "cx"},
]
OUTPUTS = [{"readout": "return"}, {"readout": "z"}, {"observables": ["X0 Y1 X2"]}]


def spec_on(device, steps=4, **output):
    spec = spin_spec(3, TERMS, order=2, steps=steps)
    return spec | {"device": device, "state": STATE, "output": output}


def pulses(circuit):
    return sum(
        count for name, count in circuit.count_ops().items() if name in ("sx", "x", "r", "u")
    )


@pytest.mark.parametrize("steps", [4, slow(2000)])
@pytest.mark.parametrize("output", OUTPUTS, ids=str)
@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_qiskit_finds_no_pulse_to_remove_from_a_program_that_is_written_out(device, output, steps):
    program = qasmgen.generate(spec_on(device, steps, dialect="flat", **output))[-1]
    circuit = program.to_circuit()
    optimised = PassManager([Optimize1qGatesDecomposition(device["gates"])]).run(circuit)
    assert pulses(circuit) <= pulses(optimised)
    if steps < 10:
        plain = qasmgen.generate(spec_on({}, steps, dialect="flat", **output))[-1]
        assert probabilities(circuit) == pytest.approx(probabilities(plain.to_circuit()), abs=1e-10)
        assert_verifies(program)


@pytest.mark.parametrize("device", [*DEVICES, {"preset": "iqm-deneb", "gates": ["r"]}], ids=str)
def test_the_verifier_finds_the_same_error_as_without_merging(device):
    program = program_of(spec_on(device, 6))
    assert read_header(program.text).merged
    expected = verdicts(program_of(spec_on({}, 6)))["physics"].figures["error"]
    assert verdicts(program)["physics"].figures["error"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("sites", [3, slow(40)])
@pytest.mark.parametrize("readout", ["return", "z"])
def test_a_wrong_pulse_fails_even_if_the_header_is_changed_to_match(readout, sites):
    terms = [(f"Z0 Z{site}", 0.3) for site in range(1, sites)] + TERMS[3:]
    spec = spin_spec(sites, terms, order=2, steps=2) | {
        "device": {"gates": ["u"]},
        "state": STATE,
        "output": {"readout": readout, "dialect": "flat"},
    }
    text = program_of(spec).text
    assert not failures(verdicts(text, strict=True))
    merged = read_header(text).merged.model_dump()
    gates = list(re.finditer(r"^U\(", text, re.M))
    for gate, key in ((gates[0], "prepare"), (gates[-1], "readout")):
        wrong = f"{text[: gate.end()]}0.01 + {text[gate.end() :]}"
        assert "physics" in failures(verdicts(wrong))
        for angles in (merged[key][1:], [(theta + 0.01, *rest) for theta, *rest in merged[key]]):
            entry = f'"merged": {json.dumps(merged | {key: angles})},\n//|   "duration"'
            for each in (text, wrong):
                lie = re.sub(r'"merged": {.*?"duration"', entry, each, count=1, flags=re.S)
                assert "physics" in failures(verdicts(lie))


@pytest.mark.parametrize("entangler", ["cx", slow("cz"), slow("ecr"), slow("rzz"), slow("crot")])
@pytest.mark.parametrize(
    "gates", ["u1 u2 u3", *map(slow, ("rz sx", "rz sx x", "r", "u", "rx ry", "rz rx", "rz ry"))]
)
def test_each_gate_set_gives_a_valid_program_in_each_dialect(gates, entangler):
    for dialect in ("timed", "boxed", "flat", "braket", "qasm2"):
        device = {"gates": gates.split(), "entangler": entangler}
        program = program_of(spec_on(device, 2, dialect=dialect))
        assert_verifies(program)
        assert set(program.counts) <= {*gates.split(), entangler}
    assert qasm2.loads(program.text, strict=True).num_qubits == 3


def test_a_template_that_rewrites_folded_gates_fails_only_the_counts(tmp_path):
    rewritten = """{% elif name == "rx" %}
h {{ operands }}; rz({{ argument }}) {{ operands }}; h {{ operands }};
{% elif argument %}"""
    base = (ROOT / "templates" / "base.qasm.j2").read_text()
    (tmp_path / "base.qasm.j2").write_text(base.replace("{% elif argument %}", rewritten))
    spec = spec_on({}, 2, observables=["Y0"], mitigation=["extrapolation"])
    for report in qasmgen.verify(qasmgen.generate(spec, templates=tmp_path)):
        assert list(failures(report)) == ["counts"]
    assert "custom template" in report["physics"].message
