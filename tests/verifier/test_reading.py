"""Other tools' files: the right figures, or a precise message."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Operator
from support import PREAMBLE, Text, failures, figures, verdicts

from qasmgen import ProgramError, ReadLimits, inspect, verify
from qasmgen.qasm.circuits import circuit_from_text


def operator(body):
    return Operator(circuit_from_text(PREAMBLE + body))


@pytest.mark.parametrize(
    ("body", "counts", "depth"),
    [
        ("qubit[3] a; qubit b; h a; cx b, a;", {"cx": 3, "h": 3}, 4),
        ("qubit[4] q; for int i in [1:3] cx q[0], q[i];", {"cx": 3}, 3),
        (
            "qubit[4] q; for uint i in {3, 1} { x q[i]; } for int i in [2:-1:3] { h q; }",
            {"x": 2},
            1,
        ),
        (
            "qubit[6] q; const int n = 5; x q[0:2:n]; y q[{1, -1}]; z q[n/2];",
            {"x": 3, "y": 2, "z": 1},
            2,
        ),
        ("qubit[4] q; let r = q[2:3] ++ q[0:0]; x r[2]; x q[0];", {"x": 2}, 2),
        (
            "qubit[2] q; gate a x1 { h x1; } gate b x1, y1 { a x1; a y1; cz x1, y1; } "
            "b q[0], q[1];",
            {"cz": 1, "h": 2},
            2,
        ),
        (
            "qubit[3] q; ctrl @ x q[0], q[1]; ctrl(2) @ x q[0], q[1], q[2]; pow(3) @ s q[2];",
            {"ccx": 1, "cx": 1, "s": 3},
            5,
        ),
        (
            "qubit[2] q; bit c; c = measure q[0]; if (c) { x q[1]; } else { y q[1]; z q[1]; }",
            {"x": 1, "y": 1, "z": 1},
            2,
        ),
        ("qubit q; int n = 0; for int i in [0:9] { n += 2; if (n > 6) break; x q; }", {"x": 3}, 3),
        (
            "qubit q; int k = 2; switch (k) { case 1 { x q; } case 2, 3 { y q; } "
            "default { z q; } }",
            {"y": 1},
            1,
        ),
        (
            "def f(qubit[2] r, int n) -> int { for int i in [1:n] cx r[0], r[1]; return n + 1; }"
            "qubit[2] q; f(q, f(q, 1));",
            {"cx": 3},
            3,
        ),
        ("def m(qubit a) -> bit { h a; return measure a; } qubit q; bit b = m(q);", {"h": 1}, 1),
        (
            "#pragma vendor x\nx $3; barrier; h $0; box { gphase(0.1); reset $0; }",
            {"h": 1, "x": 1},
            2,
        ),
        (
            "qubit[2] q; for int i in [1:1000] for int j in [1:1000000] cx q[0], q[1];",
            {"cx": 10**9},
            10**9,
        ),
        ("qubit q; for int i in [1:1000000000] rz(0.1 * i) q;", {"rz": 10**9}, 10**9),
    ],
)
def test_counts_and_depth(body, counts, depth):
    found = figures(body)
    assert (found.counts, found.depth) == (counts, depth)


def test_cx_equivalents():
    body = "qubit[3] q; swap q[0], q[1]; cz q[0], q[1]; cp(1) q[0], q[2];"
    body += "ccx q[0], q[1], q[2]; negctrl @ rz(1) q[0], q[1];"
    assert (figures(body).two_qubit_gates, figures(body).cx_equivalent) == (4, 3 + 1 + 2 + 6 + 2)


@pytest.mark.parametrize(
    ("body", "nanoseconds"),
    [
        (
            "delay[1s] q[0]; delay[2ms] q[0]; delay[3us] q[0]; delay[4µs] q[0]; delay[0.5ns] q[0];",
            1_002_007_000.5,
        ),
        ("delay[100ns] q[0]; delay[10ns] q[0], q[1]; x q[1];", 160),
        ("const duration d = 2 * 30ns; duration e = d / 4 + 1us; delay[e] q[2];", 1015),
        ("x q[1]; box[1us] { x q[0]; x q[1]; } x q[0];", 1100),
        (
            "delay[1us] q[2]; for int i in [1:1000000000] { cx q[0], q[1]; x q[1]; x q[2]; }",
            550 * 10**9,
        ),
        ("delay[1ms] q[2]; for int i in [1:7] { cx q[0], q[1]; cx q[0], q[2]; }", 10**6 + 13 * 500),
        ("x q[0]; bit[3] c = measure q;", 50),
        ("measure q[0]; x q[0]; measure q[0];", 1050),
        ("delay[10dt] q[0];", None),
    ],
)
def test_durations(body, nanoseconds):
    assert (
        figures("qubit[3] q;" + body, device={"durations": {"measure": "1us"}}).duration_ns
        == nanoseconds
    )


def test_durations_need_a_device_and_dt_a_grid():
    assert figures("qubit q; x q;").duration_ns is None
    assert figures("qubit q; box[1us] { x q; }").duration_ns == 1000
    assert figures("qubit q; delay[10dt] q;", device={"dt": "0.222ns"}).duration_ns == 2.22


def test_idle_times_and_couplings():
    found = figures("qubit[3] q; x q[1]; cx q[0], q[1]; cx q[2], q[0];", device="generic")
    assert (found.idle_ns, found.couplings) == ([50, 500, 550], {"0-1": 1, "0-2": 1})


def test_arguments_bind_by_position_and_names_mean_their_bodies():
    assert operator(
        "gate g(theta, phi) a { rx(theta) a; rz(phi) a; } qubit q; g(1, 2) q;"
    ) == operator("qubit q; rx(1) q; rz(2) q;")
    assert operator("gate rzz(t) a, b { x a; } qubit[2] q; rzz(1) q[0], q[1];") == operator(
        "qubit[2] q; x q[0];"
    )


@pytest.mark.parametrize(
    "modifiers", ["inv @", "ctrl @", "negctrl @ inv @", "pow(-2) @", "ctrl @ pow(2) @ negctrl @"]
)
def test_modifiers_agree_with_qiskit(modifiers):
    operands = ", ".join(f"q[{index}]" for index in [3, 1, 0, 2][: 2 + modifiers.count("ctrl")])
    body = "gate g(a) b, c { gphase(a); s b; cx b, c; ry(a) c; } qubit[4] q;"
    body += f"{modifiers} g(0.7) {operands}; pow(0.5) @ x q[0];"
    assert operator(body).equiv(Operator(qasm3.loads(PREAMBLE + body)))


def test_openqasm_2():
    text = 'OPENQASM 2.0; include "qelib1.inc"; qreg in[2];'
    text += "gate g(angle) a,b { rzz(angle^2*3) a,b; CX a,b; } g(1/2) in[0],in[1];"
    expected = QuantumCircuit(2)
    expected.rzz(0.75, 0, 1)
    expected.cx(0, 1)
    assert np.allclose(Operator(circuit_from_text(text)).data, Operator(expected).data)


@pytest.mark.parametrize(
    ("body", "check", "message"),
    [
        (
            "bit c; c = measure q[0]; if (c) x q[0]; else\ncx q[1], q[2];",
            "coupling",
            "--hub 1 would fit",
        ),
        (
            "gate hide a, b, c { cx b, c; }\nhide q[0], q[1], q[2];",
            "coupling",
            "does not touch the hub",
        ),
        ("x q[0];\nccx q[0], q[1], q[2];", "coupling", "3 qubits"),
        ("bit c; while (c) {\ncx q[1], q[2]; }", "coupling", "does not touch the hub"),
        ("x q[0];\nbox[100ns] { delay[60ns] q[0]; delay[60ns] q[0]; }", "timing", "need 120ns"),
        ("x q[0];\nx q[3];", "syntax", "out of range"),
        ("x q[0];\ncx q[0], q[0];", "syntax", "twice"),
        ("x q[0];\nrx q[0];", "syntax", "1 argument"),
        ("x q[0];\nrx(1/0) q[0];", "syntax", "no value"),
        ("x q[0];\ndelay[5] q[0];", "syntax", "unit"),
        ("x q[0]\nx q[1];", "syntax", "unexpected"),
        ("x q[0];\n/* open", "syntax", "never ends"),
        ("x q[0];\nx $1;", "syntax", "mixes"),
        ('x q[0];\ninclude "../other.inc";', "syntax", "not followed"),
        ('x q[0];\ninclude "stdgates.inc";', "syntax", "twice"),
    ],
)
@pytest.mark.parametrize("reference", [False, True])
def test_faults_are_found_on_their_line(body, check, message, reference):
    found = failures(verdicts(f"{PREAMBLE}qubit[3] q;\n{body}", reference=reference))[check]
    assert (message in found.message, found.line) == (True, 5)


@pytest.mark.parametrize(
    ("body", "word"),
    [
        ("while (true) { x q; }", "while"),
        ("extern f(int) -> int;", "extern"),
        ("defcal x $0 { }", "defcal"),
        ("stretch s;", "stretch"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q", "unitary"),
    ],
)
def test_what_cannot_be_judged_is_named_with_its_line(body, word):
    text = f"{PREAMBLE}qubit q;\n{body}"
    report = verdicts(text, device="generic")
    assert (report["timing"].status, report["timing"].line, word in report["timing"].message) == (
        "skipped",
        4,
        True,
    )
    assert (
        "budget could not be checked"
        in failures(verdicts(text, device="generic", max_duration="1s"))["timing"].message
    )
    assert (report.passed, verdicts(text, strict=True).passed) == (True, False)


def test_hub_direction_gate_set_and_budgets():
    text = PREAMBLE + "t $1; cx $1, $2; cx $0, $2; cz $2, $1;"
    assert list(failures(verdicts(text))) == ["coupling"]
    assert verdicts(text, hub=2)["gate-set"].status == "skipped"
    assert list(failures(verdicts(text, hub=2, device="generic"))) == ["gate-set"]
    assert "coupling" in failures(verdicts(text, device={"hub": 2, "direction": "hub-to-leaf"}))
    assert "coupling" not in failures(verdicts(text, device={"hub": 2, "direction": "leaf-to-hub"}))
    assert [verdicts(text, hub=2, max_two_qubit=most).passed for most in (2, 3)] == [False, True]
    timed = PREAMBLE + "cx $0, $1; x $0;"
    assert [
        verdicts(timed, device="generic", max_duration=most).passed for most in ("549ns", "0.55 µs")
    ] == [
        False,
        True,
    ]


DOUBLING = "gate g0 a { x a; }" + "".join(
    f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(35)
)


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        ("qubit[1000000000] q;", "qubits"),
        ("x $999999999;", "qubits"),
        ("qubit q;" + "box {" * 500 + "}" * 500, "nesting"),
        ("qubit q; def f(qubit a) { f(a); } f(q);", "nesting"),
        (DOUBLING + "qubit q; g35 q;", "expansion"),
        ("qubit[2] q; for int i in [0:1000000000] x q[i % 2];", "expansion"),
    ],
)
def test_limits_refuse_and_name_their_option(body, limit):
    with pytest.raises(ProgramError, match=f"--limit {limit}=N"):
        figures(body)
    assert verdicts(PREAMBLE + body).refused


def test_a_limit_can_be_raised():
    assert figures("qubit[200000] q;", limits=ReadLimits.parse(["qubits=2e5"])).qubits == 200_000


def test_includes_are_followed_only_inside_the_folder(tmp_path):
    (folder := tmp_path / "programs").mkdir()
    for place in (tmp_path / "outside.inc", folder / "inside.inc"):
        place.write_text("gate flip a { x a; }")
    (folder / "link.inc").symlink_to(tmp_path / "outside.inc")
    (folder / "loop.inc").write_text('include "loop.inc";')
    outcomes = []
    for name in ("inside.inc", "../outside.inc", tmp_path / "outside.inc", "link.inc", "loop.inc"):
        (folder / "p.qasm").write_text(f'{PREAMBLE}include "{name}";\nqubit q;\nflip q;')
        outcomes.append(verify(folder)[0].passed)
    assert outcomes == [True, False, False, False, False]


def test_gates_that_cannot_be_counted_are_not_guessed():
    with pytest.raises(ProgramError, match=r"p\.qasm: line 3: .*while"):
        inspect(Text(PREAMBLE + "qubit q; while (true) x q;", "p.qasm"))
