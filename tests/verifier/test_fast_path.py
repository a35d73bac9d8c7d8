"""The fast path against the reference parser and importer."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm3
from qiskit.quantum_info import Operator
from support import PREAMBLE, gates_only, verdicts

from qasmgen import ProgramError
from qasmgen.qasm.circuits import circuit_from_text
from qasmgen.qasm.reading.reader import ReadOptions, read_program

HEAD = PREAMBLE + "qubit[3] q;\nbit[3] c;\n"
qubits = st.sampled_from(["q[0]", "q[1]", "q[2]"])
angles = st.sampled_from(
    ["pi", "-pi/2", "3*pi/4", "2", ".5", "1e-3", "2 * 0.3", "(1.5)"]
) | st.floats(-7, 7).map(repr)
gates = st.one_of(
    st.builds("{} {};".format, st.sampled_from(["x", "h", "sx", "t"]), qubits),
    st.builds("{}({}) {};".format, st.sampled_from(["rx", "ry", "rz", "p"]), angles, qubits),
    st.builds("U({}, {},{}) {};".format, angles, angles, angles, qubits),
    st.builds(
        lambda name, order: f"{name} q[{order[0]}], q[{order[1]}];",
        st.sampled_from(["cx", "cz", "swap"]),
        st.permutations(range(3)),
    ),
    st.builds("delay[{}] {};".format, st.sampled_from(["50ns", "0.5us"]), qubits),
    st.sampled_from(
        ["barrier q;", "barrier q[0], q[2];", "// x q[0];", "/*\nx q[0];\n*/", "@note 1\nx q[1];"]
    ),
)
blocks = st.recursive(
    st.lists(gates, min_size=1, max_size=5).map("\n".join),
    lambda inner: (
        st.builds("for int i in [1:2] {{\n{}\nh q[0];\n}}".format, inner)
        | st.lists(inner, min_size=2, max_size=3).map("\n".join)
    ),
    max_leaves=5,
)
PIECES = [
    *[
        "x q[0];",
        "cx q[0], q[1];",
        "rz(0.5) q[2];",
        "x q[3];",
        "reset q[0];",
        "barrier q;",
        "barrier c;",
        "x c[0];",
    ],
    *[
        "c[0] = measure q[1];",
        "measure q[0] -> c[2];",
        "q[0] = measure q[1];",
        "delay[3dt] q[0];",
        "x $0;",
        "g q[0];",
    ],
    *[
        "if (c[0])",
        "else",
        "{",
        "}",
        "box {",
        "for int i in [0:1]",
        "for int q in {1} {",
        "gate g a {",
        "def f() {",
    ],
    *[
        "@mark",
        "@mark /*",
        "/*",
        "*/",
        "//",
        "pragma x",
        "qreg r[2];",
        "qubit r[2];",
        "input x[0];",
        "let r = q;",
        "x r[1];",
    ],
    *[
        "x",
        "q[0];",
        ";",
        "ctrl @",
        "rz(",
        "1e999) q[0];",
        "cal {",
        '"',
        "é",
        "end;",
        "break;",
        "int r = 1;",
        "r = r / 0;",
    ],
]


def outcome(text, reference):
    try:
        return read_program(text, ReadOptions(reference=reference))
    except ProgramError:
        return None


@given(blocks)
@settings(max_examples=60)
@pytest.mark.usefixtures("_fast_reference_parser")
def test_valid_programs_give_qiskit_s_own_circuit(body):
    expected = Operator(gates_only(qasm3.loads(HEAD + body)))
    for reference in (False, True):
        assert Operator(gates_only(circuit_from_text(HEAD + body, reference=reference))).equiv(
            expected
        )
    assert outcome(HEAD + body, False) == outcome(HEAD + body, True)


@pytest.mark.slow
@given(st.lists(st.sampled_from(PIECES), max_size=6))
@settings(max_examples=700)
def test_any_lines_mean_the_same_on_both_paths(pieces):
    text = HEAD + "\n".join(pieces)
    assert outcome(text, False) == outcome(text, True)


@given(st.text(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=8).map(" ".join))
@settings(max_examples=300)
def test_any_text_gives_a_report(body):
    assert len(verdicts(HEAD + body, device="generic").checks) == 6
