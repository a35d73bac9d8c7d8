"""Resonators, entanglers with an angle, placement, decoupling and the dialect `qasm2`."""

import re

import numpy as np
import pytest
from qiskit import qasm2
from support import (
    assert_verifies,
    example,
    failures,
    probabilities,
    program_of,
    qiskit_probabilities,
    verdicts,
)

from qasmgen import SpecError, inspect, load_spec, simulate
from qasmgen.ir.header_text import read_header

DEVICES = {
    "resonator": {"preset": "iqm-deneb"},
    "resonator first": {"hub_kind": "resonator"},
    "rzz": {
        "entangler": "rzz",
        "hub": 1,
        "direction": "leaf-to-hub",
        "durations": {"per_radian": "300ns"},
    },
    "tunable crot": {"preset": "nv-diamond", "tunable": True, "grid": "4ns"},
    "cz": {"entangler": "cz"},
}


def spec_for(method, device, seed):
    random = np.random.default_rng(seed)
    weight = lambda: round(random.uniform(0.3, 1), 3)  # noqa: E731
    if method == "gaudin":
        model = {"kind": "bcs", "levels": [0, weight(), 2], "coupling": weight()}
    else:
        paulis = [
            "Z0 Z1",
            "Z1 X2",
            "Y2",
            "X0",
            *{"exact": [], "free-fermion": ["X1"]}.get(method, ["X0 Y1 Z2", "X1"]),
        ]
        model = {
            "kind": "spin",
            "sites": 3,
            "terms": [{"pauli": pauli, "coefficient": weight()} for pauli in paulis],
        }
    state = {"kind": "product", "spins": random.uniform(0, 3, (3, 2))}
    evolution = {"time": 0.8, "method": method, "tolerance": 0.02}
    return {"model": model, "state": state, "evolution": evolution, "device": DEVICES[device]}


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize(
    "method", ["sweep", "gaudin", "compress", "exact", "free-fermion", "direct"]
)
def test_every_method_works_on_every_device(method, device):
    program = program_of(spec_for(method, device, len(method + device)))
    report = verdicts(program, strict=True)
    assert not failures(report)
    assert inspect(program)[0].predicted_fidelity == pytest.approx(
        program.predicted_fidelity, abs=2e-3
    )
    if device != "tunable crot":  # which is read out through the hub
        returned = probabilities(program.to_circuit())[0]
        assert returned == pytest.approx(
            report["physics"].figures["exact_return_probability"], abs=0.02
        )


@pytest.mark.parametrize(
    "setting",
    ["output.readout=real", "evolution.controlled=true", "state=ground", "output.reset=true"],
)
@pytest.mark.parametrize("device", ["resonator", "tunable crot"])
def test_ancillas_and_preparations(device, setting):
    assert_verifies(
        program_of(spec_for("sweep", device, 1), "evolution={time=0.5, steps=7}", setting)
    )


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (["device.entangler=rzz"], "takes only cz"),
        (["output.dialect=timed"], "use iqm"),
        (["output.decoupling=echo"], "need delays"),
        (["device.qubits=3"], "needs 4 qubits"),
    ],
)
def test_what_a_resonator_cannot_do(settings, reason):
    with pytest.raises(SpecError, match=reason):
        example("h2", "device.preset=iqm-deneb", *settings)


def test_gate_counts():
    assert program_of(example("ising6", "device=iqm-deneb")).two_qubit_gates <= 165
    assert (
        program_of(
            example("bcs5-quench", "device=iqm-deneb", "evolution.precompute=state")
        ).two_qubit_gates
        <= 21
    )
    assert (
        program_of(
            example("hyperfine9", "device.entangler=rzz", "evolution.method=exact")
        ).two_qubit_gates
        == 8
    )


def test_a_resonator_with_24_qubits_is_proved():
    settings = (
        "model.levels={count=24, spacing=0.1}",
        "evolution={time=0.1, steps=1}",
        "device.qubits=24",
    )
    report = verdicts(
        program_of(example("bcs5-quench", "device.preset=iqm-deneb", *settings)), strict=True
    )
    assert report.passed
    assert report["physics"].proved


FOREIGN = """OPENQASM 3.0;
include "stdgates.inc";
gate r(a, b) t { rz(-b) t; rx(a) t; rz(b) t; }
gate move a, b { swap a, b; }
qubit[7] q;
move q[0], q[6];
barrier q;
cz q[1], q[6];
move q[0], q[6];
"""
CZ = {
    "model": {
        "kind": "spin",
        "sites": 2,
        "terms": [
            {"pauli": p, "coefficient": c} for p, c in (("Z0", -1), ("Z1", -1), ("Z0 Z1", 1))
        ],
    },
    "evolution": {"time": "pi/4"},
    "output": {"readout": "none"},
}


def test_another_tool_s_moves():
    assert verdicts(FOREIGN, spec=CZ, device="iqm-deneb", strict=True).passed
    assert list(
        failures(verdicts(FOREIGN.replace("cz q[1]", "cz q[2]"), spec=CZ, device="iqm-deneb"))
    ) == ["physics"]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("barrier q;", "r(1, 0) q[0];", "whose state is in the resonator"),
        ("barrier q;", "delay[4ns] q[0];", "whose state is in the resonator"),
        ("cz q[1]", "cz q[0]", "whose state is in the resonator"),
        ("barrier q;", "move q[2], q[6];", "still holds qubit 0"),
        ("barrier q;", "r(1, 0) q[6];", "takes only"),
        ("barrier q;", "measure q[6];", "takes only"),
        ("barrier q;", "move q[0], q[6];", "never moved back"),
        (
            "move q[0], q[6];\nbarrier",
            "move q[6], q[0];\nbarrier",
            "a qubit and then the resonator",
        ),
        ("barrier q;", "cz q[1], q[2];", "does not touch the hub"),
        ("barrier q;", "rz(1) q[1];", "no gate `rz`"),
        ("barrier q;", "for int i in [1:2] { cz q[1], q[6]; }", "no loops"),
        ("swap a, b;", "cx a, b;", "not the device's exchange"),
    ],
)
def test_each_rule_of_move(old, new, reason):
    failed = failures(verdicts(FOREIGN.replace(old, new), device="iqm-deneb"))
    assert any(reason in check.message for check in failed.values())


@pytest.mark.parametrize("decoupling", ["none", "xy4"])
def test_a_leaf_that_dephases_fast_is_left_out(decoupling):
    device = {"preset": "nv-diamond", "qubits": 5, "t2_star": {"2": "0.3ms", "leaves": "10ms"}}
    program = program_of(
        example("central-spin4", "evolution={time=1, steps=2}"), f"output.decoupling={decoupling}"
    )
    placed = program_of(
        load_spec(example("central-spin4"), {"device": device, "output.decoupling": decoupling})
    )
    assert "0-2" in inspect(program)[0].couplings
    assert sorted(inspect(placed)[0].couplings) == ["0-1", "0-3", "0-4"]


def test_the_busiest_site_gets_the_best_leaf_and_the_worst_is_left_out():
    terms = [("Z0 Z1", 1), ("X0 X2", 1), ("Y0 Y2", 0.3), ("Z0 Z2", 0.5), ("X1", 1)]
    model = {
        "kind": "spin",
        "sites": 3,
        "terms": [{"pauli": p, "coefficient": c} for p, c in terms],
    }
    device = {"qubits": 5, "errors": {"two_qubit": [0, 0.3, 0.05, 0.02, 0.001]}}
    spec = {
        "model": model,
        "state": {"kind": "occupied", "sites": [1]},
        "evolution": {"time": 1, "steps": 3},
        "device": device,
    }
    program = program_of(spec)
    couplings = inspect(program)[0].couplings
    assert sorted(couplings, key=couplings.get) == ["0-3", "0-4"]
    assert_verifies(program)


def test_a_duration_that_grows_with_the_angle():
    model = {"kind": "spin", "sites": 2, "terms": [{"pauli": "Z0 Z1", "coefficient": 1}]}
    device = {
        "entangler": "rzz",
        "durations": {"one_qubit": "0ns", "two_qubit": "100ns", "per_radian": "1us"},
    }
    for time, nanoseconds in ((0.1, 300), (np.pi / 2 + 0.2, 500)):
        program = program_of({"model": model, "evolution": {"time": time}, "device": device})
        assert (program.duration_ns, inspect(program)[0].idle_ns) == (nanoseconds, [0, 0])


@pytest.mark.parametrize("kind", ["echo", "xy4"])
def test_decoupling_undoes_the_detuning_and_takes_no_time(kind):
    device = {
        "t1": "1h",
        "t2": "1h",
        "t2_star": "10ms",
        "grid": "10ns",
        "durations": {"two_qubit": "500us", "one_qubit": "1us"},
    }
    specs = [
        example("ising6", f"output.decoupling={each}", "evolution={time=0.3, steps=7}")
        for each in ("none", kind)
    ]
    bare, filled = (program_of(spec.to_dict() | {"device": device}) for spec in specs)
    assert (filled.duration_ns, "for int" in filled.text) == (bare.duration_ns, True)
    assert_verifies(filled)
    assert "physics" in failures(
        verdicts(re.sub(r"rx\(3\.14159265358979\)", "rx(0.0)", filled.text, count=1))
    )
    if kind == "xy4":
        spec = example("ising6", "evolution.time=0.3").to_dict() | {"device": device}
        (without,), (default,) = (
            simulate(spec | {"output": output}, noise=True)
            for output in ({"decoupling": "none"}, {})
        )
        assert abs(default.noisy - default.ideal) < 0.01 < 0.05 < abs(without.noisy - without.ideal)


@pytest.mark.parametrize(
    "device", ["{}", "{entangler='rzz'}", "{entangler='crot'}", "{entangler='crot', tunable=true}"]
)
def test_qasm2_in_qiskit_and_cirq(device):
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    spec = example(
        "pairing4",
        "evolution={time=1e-5, steps=1}",
        "model.coupling=1e5",
        "state=mean-field",
        f"device={device}",
    )
    program, expected = (
        program_of(spec, "output.dialect=qasm2"),
        qiskit_probabilities(program_of(spec).text),
    )
    assert_verifies(program)
    assert probabilities(qasm2.loads(program.text, strict=True)) == pytest.approx(
        expected, abs=1e-9
    )
    state = cirq.final_state_vector(
        circuit_from_qasm(program.text), ignore_terminal_measurements=True
    )
    assert abs(state[0]) ** 2 == pytest.approx(expected[0], abs=1e-5)


def test_a_program_keeps_the_device_that_it_embeds():
    text = program_of(
        example("nv-bath", "evolution={time=1, steps=1}", "output.decoupling=none")
    ).text
    assert read_header(re.sub(r'//\| +"t2_star".*\n', "", text)).spec.device.t2_star is None
