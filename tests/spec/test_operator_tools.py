"""Files that other tools really wrote, checked against those tools' own matrices.

The tools are Qiskit, PennyLane, Qiskit Nature, OpenFermion, PySCF and pandas.
"""

import json
import re
from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit_ibm_runtime import RuntimeEncoder
from support import ROOT

from qasmgen import QasmgenWarning, SpecError, load_spec
from qasmgen.physics.matrices import matrix_at_start
from qasmgen.physics.models import hamiltonian_of

pytestmark = pytest.mark.filterwarnings("error::qasmgen.QasmgenWarning")

TOOLS = ROOT / "tests" / "faults" / "terms" / "tools"
EXPECTED = json.loads((TOOLS / "expected.json").read_text())
FCIDUMP = (TOOLS / "pyscf_eightfold.fcidump").read_text()
OBSERVABLE = SparseObservable.from_sparse_list(
    [
        ("0+r", (1, 2, 0), 0.5),
        ("XZ", (1, 0), -1e-7),
        ("", (), 1),
        ("1-l", (0, 1, 2), 1 / 3),
        ("Y", (2,), -2),
    ],
    3,
)
PAULIS = SparsePauliOp.from_sparse_observable(OBSERVABLE)


def spec_of(model, **tables):
    return load_spec({"model": model, "evolution": {"time": 0.1}, **tables})


def matrix(path, sites=3):
    return matrix_at_start(
        hamiltonian_of(spec_of({"kind": "spin", "sites": sites, "terms_file": str(path)}))
    )


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "h.txt").write_text(str(text), encoding="utf-8")
        return tmp_path / "h.txt"

    return save


def assert_is(path, operator, tolerance=1e-12):
    sites, image = (EXPECTED["operators"][operator][key] for key in ("sites", "image"))
    ours = matrix(path, sites) @ np.exp(1j * np.arange(2**sites) ** 2)
    assert ours == pytest.approx(list(map(complex, image.split(","))), abs=tolerance)


@pytest.mark.parametrize("name", [name for name in EXPECTED["files"] if "rounded" not in name])
def test_stored_samples(name):
    assert_is(TOOLS / name, EXPECTED["files"][name]["operator"])


@pytest.mark.parametrize("name", ["pandas_rounded.txt", "pandas_rounded_series.txt"])
def test_a_printed_frame_is_rounded(name):
    with pytest.warns(QasmgenWarning, match="rounded to 6 decimals"):
        assert_is(TOOLS / name, "pandas", 1e-6)


def test_an_fcidump_has_pyscfs_energy():
    two_electrons = np.flatnonzero(np.bitwise_count(np.arange(64)) == 2)
    block = matrix(TOOLS / "pyscf_eightfold.fcidump", 6)[np.ix_(two_electrons, two_electrons)]
    assert np.linalg.eigvalsh(block)[0] == pytest.approx(EXPECTED["fci_energy"], abs=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        FCIDUMP.replace("&END", "/"),
        FCIDUMP.replace("\n", " ", 3).lower(),
        FCIDUMP.replace("&", "$").replace("ISYM", "UHF=.FALSE., IUHF=0,\nISYM"),
        re.sub(
            r"\d+\.\d+(e-\d+)?",
            lambda number: f"{float(number[0]):.16E}".replace("E", "D"),
            FCIDUMP,
        ),
        FCIDUMP + "-1.2 1 0 0 0\n\n0.3 2 0 0 0 ! orbital energies\n",
    ],
    ids=["slash", "one line", "restricted", "D exponents", "orbital energies"],
)
def test_fcidumps_of_other_programs(saved, text):
    assert_is(saved(text), "h3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((TOOLS / "nature_uhf.fcidump").read_text(), "line 6: .*unrestricted"),
        (FCIDUMP.replace("ISYM", "IUHF=1,ISYM"), "unrestricted"),
        (FCIDUMP.replace("ISYM", "UHF=.TRUE.,ISYM"), "unrestricted"),
        (FCIDUMP.replace("&END", "&END\n0.0 0 0 0 0"), "unrestricted"),
        (FCIDUMP + "0.7 1 2 1 1", "equivalent integral"),
        (FCIDUMP.replace("&END", "&END\n(0.5,0.1) 1 1 1 1"), "line 5: .*not a real integral"),
        (FCIDUMP.replace("&END", "&END\n0.5 0.1 1 1 1 1"), "line 5: .*not a real integral"),
        (FCIDUMP.replace("&END", "&END\n0.5 0 1 0 1"), "line 5: .*from 1"),
        (FCIDUMP.replace("&END", ""), "no end"),
        (FCIDUMP.replace("NORB", "N"), "NORB"),
        (FCIDUMP.rstrip()[:-4], "not a real integral"),
    ],
    ids=range(11),
)
def test_fcidumps_that_are_refused(saved, text, message):
    with pytest.raises(SpecError, match=message):
        matrix(saved(text), 6)


def test_an_fcidump_that_ends_early(saved):
    with pytest.warns(QasmgenWarning, match="may be cut short"):
        matrix(saved("\n".join(FCIDUMP.split("\n")[:-5])), 6)


def test_a_large_fcidump_is_refused_before_it_is_mapped(saved):
    lines = [f"0.1 {p} {q} {r} {s}" for p, q, r, s in product(range(1, 7), repeat=4)]
    model = {
        "kind": "spin",
        "sites": 12,
        "terms_file": str(saved("&FCI NORB=6 /\n" + "\n".join(lines))),
    }
    with pytest.raises(SpecError, match=r"or more terms .*limits\.terms"):
        spec_of(model, limits={"terms": 100})


@pytest.mark.parametrize(
    "text",
    [
        OBSERVABLE,
        str(OBSERVABLE).replace(") + ", ")\n + "),
        OBSERVABLE.to_sparse_list(),
        PAULIS.to_sparse_list(),
        json.dumps(PAULIS.to_sparse_list(), cls=RuntimeEncoder),
        [
            (letters, np.array(sites, dtype=np.uint32), value)
            for letters, sites, value in OBSERVABLE.to_sparse_list()
        ],
        dict(PAULIS.simplify(atol=0).to_list()),
    ],
    ids=range(7),
)
def test_qiskits_sparse_forms(saved, text):
    assert matrix(saved(text)) == pytest.approx(PAULIS.to_matrix(), abs=1e-14)


def test_a_printed_sparse_pauli_op_is_rounded(saved):
    thirds = SparsePauliOp(["XII", "IZI", "IZI", "IZI"], [1 / 7, 1j / 3, 1j / 3, -2j / 3])
    with pytest.warns(QasmgenWarning, match="rounded to 8 decimals"):
        assert matrix(saved(thirds)) == pytest.approx(thirds.to_matrix(), abs=1e-8)


PART = SparsePauliOp(["IIX", "IZY", "ZII"], [0.5, 0.3, -0.2])


@pytest.mark.parametrize(
    ("operator", "paulis"),
    [(OBSERVABLE, PAULIS), (PART @ PART,) * 2, (SparseObservable(PART @ PART), PART @ PART)],
    ids=["projectors", "unsimplified", "unsimplified observable"],
)
def test_operators_in_python(operator, paulis):
    spec = spec_of(
        operator, state={"kind": "occupied", "sites": [0]}, output={"observables": operator}
    )
    assert matrix_at_start(hamiltonian_of(spec)) == pytest.approx(paulis.to_matrix())
    assert spec.to_dict()["output"]["observables"][0]["terms"] == spec.to_dict()["model"]["terms"]


@pytest.mark.parametrize(
    ("operator", "message"),
    [(PART @ SparsePauliOp("IIX"), "not Hermitian"), (SparseObservable("0" * 40), "40 projectors")],
)
def test_operators_in_python_that_are_refused(operator, message):
    with pytest.raises(SpecError, match=message):
        spec_of(operator)
