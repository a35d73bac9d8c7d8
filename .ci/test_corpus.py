"""Public files from other tools must each get a right answer or a precise message.

The files stay outside the repository.
"""

import csv
import os
from pathlib import Path

import pytest
from qiskit import qasm2, qasm3

from qasmgen import ProgramError, inspect, verify

CORPUS = Path(os.environ["QASMGEN_CORPUS"])
FILES = sorted(path.relative_to(CORPUS).as_posix() for path in CORPUS.rglob("*.qasm"))
with (CORPUS / "qasmbench_published.tsv").open() as table:
    PUBLISHED = {
        f"qasmbench/{row['corpus_file']}": row for row in csv.DictReader(table, delimiter="\t")
    }

# Model-labelled, by reading the files: (line, words of the message), and
# (gates, two-qubit gates, CX equivalent).
INVALID = {
    "braket/mcm_ff.qasm": (8, "'measure_ff' is not defined"),
    "openqasm/cphase.qasm": (4, "'CX' is not defined"),
    "openqasm/dd.qasm": (25, "line 7, `stretch`"),
    "pyqasm/custom_gate_complex.qasm": (22, "2 qubit(s)"),
    "pyqasm/invalid1.qasm": (8, "out of range"),
    "pyqasm/valid1.qasm": (41, "gets 3"),
    "qasmbench/vqe_uccsd_n4.qasm": (225, "'q' is not declared"),
}
UNJUDGED = {
    "openqasm/alignment.qasm": (8, "`stretch`"),
    "openqasm/defcal.qasm": (3, "`defcal`"),
    "openqasm/t1.qasm": (13, "`extern`"),
    "qiskit_export/qft_n4_star_scheduled.qasm": (5, "`dt`"),
}
COUNTED = {
    "braket/adder.qasm": (33, 17, 65),
    "braket/bell.qasm": (2, 1, 1),
    "openqasm/adder.qasm": (30, 17, 65),
    "openqasm/alignment.qasm": (2, 1, 1),
    "openqasm/defcal.qasm": (0, 0, 0),
    "openqasm/inverseqft1.qasm": (19, 0, 0),
    "openqasm/inverseqft2.qasm": (14, 0, 0),
    "openqasm/qpt.qasm": (1, 0, 0),
    "openqasm/t1.qasm": (100_000, 0, 0),
    "openqasm/teleport.qasm": (7, 2, 2),
    "pyqasm/custom_gate_nested.qasm": (6, 1, 1),
}


def test_the_corpus_is_whole():
    assert len(FILES) == 44
    assert len(PUBLISHED.keys() & set(FILES) - INVALID.keys()) == 19


@pytest.mark.parametrize("name", FILES)
def test_file(name):
    path = CORPUS / name
    (report,) = verify(path)
    assert verify(path, reference=True) == [report]
    if name in INVALID:
        line, words = INVALID[name]
        assert (report.passed, report["syntax"].line, words in report["syntax"].message) == (
            False,
            line,
            True,
        )
        with pytest.raises(ProgramError):
            inspect(path)
        return
    (found,) = inspect(path)
    if name in UNJUDGED:
        line, words = UNJUDGED[name]
        timing = report["timing"]
        assert (timing.status, timing.line, words in timing.message, found.duration_ns) == (
            "skipped",
            line,
            True,
            None,
        )
    if name in COUNTED:
        assert (found.gates, found.two_qubit_gates, found.cx_equivalent) == COUNTED[name]
        return
    if name in PUBLISHED:
        assert found.cx_equivalent == int(PUBLISHED[name]["published_cnot"])
        circuit = qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    else:
        circuit = qasm3.load(str(path))
        assert found.two_qubit_gates == circuit.num_nonlocal_gates()
    while own := {i.name for i in circuit.data} - {
        *found.counts,
        "barrier",
        "measure",
        "reset",
        "delay",
        "if_else",
    }:
        circuit = circuit.decompose(list(own))
    joint = [i.qubits for i in circuit.data if len(i.qubits) > 1 and i.name != "barrier"]
    on_star = all(len(qubits) == 2 and circuit.qubits[0] in qubits for qubits in joint)
    assert (found.qubits, report.passed) == (circuit.num_qubits, on_star)
