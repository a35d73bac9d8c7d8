"""The gates that real exporters write, against those tools' own matrices."""

import re
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator
from support import PREAMBLE, verdicts

from qasmgen import ProgramError
from qasmgen.qasm.circuits import circuit_from_text
from qasmgen.qasm.matrices import COMMON_GATES, gate_matrix
from qasmgen.qasm.qiskit_gates import qiskit_gate
from qasmgen.qasm.reading.fast_path import KEYWORDS
from qasmgen.qasm.reading.library import BRAKET_GATES, DISPUTED_GATES, GATE_SIGNATURES, INCLUDES

ANGLES = (0.7, -1.9, 2.3, 0.4)


def call(name, library):
    angles, qubits = GATE_SIGNATURES[library[name]]
    arguments = f"({', '.join(map(str, ANGLES[:angles]))})" if angles else ""
    return qubits, f"{name}{arguments} {', '.join(f'q[{index}]' for index in range(qubits))};"


def ours(text):
    return Operator(circuit_from_text(text))


@pytest.mark.parametrize("name", COMMON_GATES)
def test_the_matrices_that_are_written_out_are_qiskit_s(name):
    angles = ANGLES[: GATE_SIGNATURES[name][0]]
    assert gate_matrix(name, angles, None) == pytest.approx(
        Operator(qiskit_gate(name, angles, None)).data, abs=1e-15
    )


def test_qiskit_s_qelib():
    source = (qasm2.LEGACY_INCLUDE_PATH[0] / "qelib1.inc").read_text()
    assert set(re.findall(r"^gate (\w+)", source, re.M)) == set(INCLUDES["qelib1.inc"])
    for name in INCLUDES["qelib1.inc"]:
        qubits, statement = call(name, INCLUDES["qelib1.inc"])
        body = f"qreg q[{qubits}]; {statement}"
        defined = qasm2.loads(f"OPENQASM 2.0; {source} {body}")
        assert ours(f'OPENQASM 2.0; include "qelib1.inc"; {body}').equiv(Operator(defined)), name


def test_braket_s_gates():
    from braket.default_simulator.gate_operations import BRAKET_GATES as THEIR_GATES

    assert set(THEIR_GATES) - {"unitary", "U", "gphase"} == set(BRAKET_GATES)
    for name in BRAKET_GATES:
        qubits, statement = call(name, BRAKET_GATES)
        theirs = THEIR_GATES[name](
            list(range(qubits)), *ANGLES[: GATE_SIGNATURES[BRAKET_GATES[name]][0]]
        ).matrix
        assert ours(f"qubit[{qubits}] q; {statement}").reverse_qargs().data == pytest.approx(
            theirs, abs=1e-12
        ), name


def test_pytket_s_hqslib():
    """Opaque gates mean what pytket takes them for. The others mean what the file defines."""
    import pytket.qasm

    library, head = INCLUDES["hqslib1.inc"], 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'
    source = re.sub(
        "//.*", "", (Path(pytket.qasm.__file__).parent / "includes" / "hqslib1.inc").read_text()
    )
    bodies = re.findall(r"gate (\w+)\s*(\([^)]*\))?([^{]*)(\{[^}]*\})", source)
    assert len(bodies) > 40
    for name in ("Rz", "U1q", "ZZ", "RZZ", "Rxxyyzz"):
        text = head + "qreg q[{}];\n{}".format(*call(name, library))
        assert (
            ours(text).reverse_qargs().equiv(pytket.qasm.circuit_from_qasm_str(text).get_unitary())
        ), name
    for name, *definition in bodies:
        if name in library:
            qubits, statement = call(name, library)
            copy_call = statement.replace(name, "copy", 1)
            copy = f"{head}gate copy {''.join(definition)} qreg q[{qubits}]; {copy_call}"
            if name in DISPUTED_GATES["hqslib1.inc"]:
                with pytest.raises(ProgramError, match="not the gate"):
                    ours(f"{head}qreg q[{qubits}]; {statement}")
            else:
                assert ours(f"{head}qreg q[{qubits}]; {statement}").equiv(ours(copy)), name


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_cirq_s_export(version):
    import cirq

    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        cirq.X(a) ** -0.5, cirq.CZ(a, b) ** 0.3, cirq.X(b) ** 0.5, cirq.ISWAP(a, b), cirq.T(a) ** -1
    )
    found = ours(circuit.to_qasm(version=version, precision=14)).reverse_qargs()
    assert found.equiv(np.array(cirq.unitary(circuit)))


def test_later_keywords_are_names_in_openqasm_2():
    names = {word for word in KEYWORDS if word.isalpha() and word.islower()}
    for name in names - {"include", "gate", "if", "qreg", "creg", "reset", "measure", "barrier"}:
        text = f'OPENQASM 2.0; include "qelib1.inc"; qreg {name}[1]; qreg {name}_[1];\nx {name}[0];'
        assert ours(text) == Operator(qasm2.loads(text)), name


@pytest.mark.parametrize(
    ("gate", "hint"),
    [
        ("cnot", "'cx'?"),
        ("H", "'h'?"),
        ("si", "'sdg'?"),
        ("rxx", "define it"),
        ("ZZ", "define it"),
        ("csdg", "define it"),
    ],
)
def test_a_hint_names_only_the_same_gate(gate, hint):
    assert hint in verdicts(f"{PREAMBLE}qubit q; {gate} q;")["syntax"].message
