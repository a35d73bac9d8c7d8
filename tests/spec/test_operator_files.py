"""Hamiltonians as other tools print and save them."""

import json

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from support import ROOT

from qasmgen import SpecError, load_spec
from qasmgen.physics.matrices import matrix_at_start
from qasmgen.physics.models import hamiltonian_of

FAULTS = ROOT / "tests" / "faults" / "terms"
OPERATOR = SparsePauliOp.from_list([("XXIZ", 0.5), ("IIZI", -0.25), ("YIIY", 0.17)])


def matrix(source):
    return matrix_at_start(
        hamiltonian_of(load_spec(FAULTS / "terms.toml", {"model.terms_file": source}))
    )


@pytest.fixture
def read(tmp_path):
    def matrix_of_text(text):
        (tmp_path / "terms.txt").write_text(text, encoding="utf-8")
        return matrix(str(tmp_path / "terms.txt"))

    return matrix_of_text


@pytest.mark.parametrize(
    "name",
    ["qk_print.txt", "qk_runtime.json", "qk_tolist.txt", "labels.csv", "labels.txt", "pl.txt"],
)
def test_one_operator_in_many_formats(name):
    assert matrix(name) == pytest.approx(OPERATOR.to_matrix())


@pytest.mark.parametrize(
    "text",
    [
        "coefficient;label\n0,5;XXIZ\n-0,25;IIZI\n\n0,17;YIIY;\n",
        "# mine\nXXIZ  0.5\nIIZI\t−0.25\nYIIY (0.17+1e-18j)",
        "n,label,coefficient\n1,XXIZ,0.5\n2,IIZI,-0.25\n3,YIIY,0.17",
        "0.5 * XXIZ\n- 0.25 * IIZI\n+ 0.17 * YIIY",
        "[('XXIZ', np.complex128(0.5+0j)), ('IIZI', np.float64(-0.25)), ('YIIY', 0.17)]",
        "(\n    0.5 * (X(3) @ X(2) @ Z(0))\n  + (-0.25+0j) * Z(1)\n"
        "  + 1.7e-01 * (Y(3) @ Y(0))\n  + 0e+0 * I()\n)",
    ],
)
def test_as_people_save_them(read, text):
    assert read(text) == pytest.approx(OPERATOR.to_matrix())


def test_as_qiskit_writes_them(read):
    from qiskit_ibm_runtime import RuntimeEncoder

    for text in (
        str(OPERATOR),
        str(OPERATOR.to_list()),
        *(json.dumps(x, cls=RuntimeEncoder) for x in (OPERATOR, OPERATOR.to_list())),
    ):
        assert read(text) == pytest.approx(OPERATOR.to_matrix())


def test_jordan_wigner(read):
    assert matrix("of_fermi.txt") == pytest.approx(matrix("hamlib.hdf5"))
    z, lower = np.diag([1, -1]), np.eye(2, k=1)
    a = [
        np.kron(
            np.eye(2 ** (3 - j)),
            np.kron(lower, np.diag(1 - 2.0 * (np.bitwise_count(np.arange(2**j)) % 2))),
        )
        for j in range(4)
    ]
    half = (0.3 + 0.4j) * a[3].T @ a[0] + 0.7 * a[2].T @ a[0].T @ a[3] @ a[1]
    text = "(0.3+0.4j) [3^ 0] + (0.3-0.4j) [0^ 3] + 0.7 [2^ 0^ 3 1] + 0.7 [1^ 3^ 0 2]"
    assert read(text) == pytest.approx(half + half.conj().T)
    assert matrix("residue.json") == pytest.approx(0.17 * np.kron(np.eye(4), np.kron(z, np.eye(2))))


def test_a_key_picks_the_data_set(tmp_path):
    import h5py

    with h5py.File(path := tmp_path / "two.h5", "w") as file:
        file["a"], file["group/b"] = "1.0 [Z0]", "2.0 [Z0]"
    assert matrix({"file": str(path), "key": "/group/b"})[0, 0] == 2
    with pytest.raises(SpecError, match=r"2 data sets.*key ="):
        matrix(str(path))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (str(SparsePauliOp(["XXIZ"] * 1001)), "cut short"),
        ("[('XXIZ', 0.5), ('IIZI',", "not a whole list"),
        ("[('XXIZ', __import__('os').getcwd())]", "terms.txt"),
        ("0.5 * X(0) + exit(1)", "not a Pauli word"),
        ("0.5 XXIZ\n0.25", "line 2"),
        ("0.5 XXIZ\n0.25 XZ", "differ in length"),
        ("(0.5+0.1j) XXIZ", "complex"),
        ("XXIZ,(0.5)", "may mean a minus"),
        ("<b>XXIZ</b>&nbsp;,0.5\nIIZI,1", "line 1"),
        ("1.0 [1^ 0]", "not Hermitian"),
    ],
    ids=range(10),
)
def test_refusals(read, text, message):
    with pytest.raises(SpecError, match=message):
        read(text)
