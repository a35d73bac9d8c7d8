"""Sums and tables as people type them, and what must never be misread, in any format."""

import pytest
from qiskit.quantum_info import SparsePauliOp
from support import ROOT

from qasmgen import QasmgenWarning, SpecError, load_spec
from qasmgen.physics.models import hamiltonian_of
from qasmgen.spec.terms import write_pauli

pytestmark = pytest.mark.filterwarnings("error::qasmgen.QasmgenWarning")

FAULTS = ROOT / "tests" / "faults" / "terms"
TERMS = {"Z0 X1": 0.5, "Y2": -0.25}
FORMATS = {
    "openfermion": "{} [X0 Z1] +\n{} [X0 Z1]",
    "old pennylane": "  ({}) [X0 Z1]\n+ ({}) [Z1 X0]",
    "pennylane": "{} * (X(0) @ Z(1)) + {} * (Z(1) @ X(0))",
    "two lists": "([{}, {}], [X(0) @ Z(1), X(0) @ Z(1)])",
    "sum": "{} X0 Z1 + {}*X0*Z1",
    "sum of labels": "{}*ZX + {}*ZX",
    "table": "{} ZX\n{} ZX",
    "csv": ",pauli,coefficient\n0,ZX,{}\n1,ZX,{}",
    "csv with sites": "X0 Z1,{}\nX0 Z1,{}",
    "json": '[["ZX", "{}"], ["ZX", "{}"]]',
    "list": "[('ZX', {}), ('ZX', {})]",
    "sparse list": "[('XZ', [0, 1], {}), ('ZX', [1, 0], {})]",
    "SparsePauliOp": "SparsePauliOp(['ZX', 'ZX'], coeffs=[{}, {}])",
    "SparseObservable": (
        "<SparseObservable with 2 terms on 2 qubits: ({})(Z_1 X_0) + ({})(Z_1 X_0)>"
    ),
}
FERMIONIC = [
    "{} [0^ 0]",
    "Fermionic Operator\n  {} * ( +_0 -_0 )",
    "FermionicOp({{'+_0 -_0': {}}})",
    "{} * a⁺(0) a(0)",
]
every_format = pytest.mark.parametrize("form", FORMATS.values(), ids=FORMATS)


def terms_in(source, time=1.0, settings=()):
    hamiltonian = hamiltonian_of(
        load_spec(FAULTS / "op.toml", {"model.terms_file": source, **dict(settings)})
    )
    terms = {}
    for pauli, coefficient in hamiltonian.items():
        terms[write_pauli(pauli)] = terms.get(write_pauli(pauli), 0) + float(coefficient.at(time))
    return pytest.approx(terms)


@pytest.fixture
def read(tmp_path):
    def terms_of_text(text, **options):
        (tmp_path / "h.txt").write_text(text, encoding="utf-8")
        return terms_in(str(tmp_path / "h.txt"), **options)

    return terms_of_text


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("unsimplified_square.txt", {"X1 Y2": 0.3, "Z0 Y1 Y2": 0.12, "I": 0.38}),
        ("pennylane_sentence.txt", {"X0 Z2": 0.5, "Y1": -0.25, "I": 0.7, "Z0 Y1": 1e-5}),
        ("sparse_observable.txt", {"Z0 X1": 0.50001, "Y2": -0.25, "I": 0.7}),
        ("nature_fermionic.txt", {"X0 Z1 X2": 0.2, "Y0 Z1 Y2": 0.2, "Z1": 0.15, "I": -0.15}),
        ("plain_sum.txt", {"Z0 Z1": -0.5, "Z1 Z2": 1.2}),
        ("pandas_index.csv", TERMS),
        ("fcidump.txt", {"Z0": 0.625, "Z1": 0.625, "Z0 Z1": 0.225, "I": -1.475}),
    ],
)
def test_files_that_were_refused(name, terms):
    assert terms_in(name) == terms


def test_files_that_were_misread():
    with pytest.raises(SpecError, match=r"imag_column.csv: line 3: .*not Hermitian"):
        terms_in("imag_column.csv")
    with pytest.raises(SpecError, match=r"symbol_J.txt: line 1: 'J'"):
        terms_in("symbol_J.txt")
    with pytest.warns(QasmgenWarning, match="symbol_t.txt: line 1: `t` is read as the time"):
        assert terms_in("symbol_t.txt", time=2) == {"X0 X1": -1, "Y0 Y1": -1, "Z0": 0.5}


@every_format
def test_equal_strings_are_summed_first(read, form):
    assert read(form.format("0.25", "0.5")) == {"X0 Z1": 0.75}
    assert read(
        form.format("0.5j", "-0.5j"), settings={"model.terms": [{"pauli": "Y2", "coefficient": 1}]}
    ) == {"Y2": 1}
    with pytest.raises(SpecError, match=r"(line|entry) \d: 'X0 Z1' .*not Hermitian"):
        read(form.format("0.5j", "-0.25j"))


@pytest.mark.parametrize("form", [*FORMATS.values(), *FERMIONIC])
@pytest.mark.parametrize("text", ["J", "j", "I", "-J", "2J", "0.5*J", "0.5*I", "g"])
def test_a_symbol_is_refused_by_name(read, form, text):
    with pytest.raises(SpecError, match=f"'{text[-1]}'"):
        read(form.format(text, "-" + text))


@every_format
def test_the_time_is_warned_of(read, form):
    with pytest.warns(QasmgenWarning, match=r"h.txt: (line|entry) \d: `t` is read as the time"):
        assert read(form.format("-t", "0.5"), time=2) == {"X0 Z1": -1.5}


def test_so_is_eulers_number(read):
    with pytest.warns(QasmgenWarning, match="`E` is read as Euler's number"):
        assert read("E [Z0]") == {"Z0": 2.718281828}


@pytest.mark.parametrize(
    "text",
    [
        "0.5 Z0 X1 - 0.25 Y2",
        "H = 0.5*Z0*X1 − Y2/4",
        "Hamiltonian:\n1/2 Z_0 X_1\n-2.5e-1 Y_2",
        "0.5Z0X1 -\n  0.25Y2",
        "sqrt(0.25) · Z₀ ⊗ X₁ – 2^-2 Y₂",
        "0.25 (2 Z0 X1 - Y2)",
        "0.5 * qml.PauliZ(wires=0) @ qml.X(wires=[1]) - 0.25 * Y(wires=2)",
        "qml.Hamiltonian([0.5, -0.25], [qml.Z(0) @ qml.X(1), qml.Y(2)])",
        "0.5 * Z(0) @ X(1) @ I + 0.25j * X(2) @ Z(2) @ I(0) @ X(0) @ X(0) + -0.5 * Y(2)",
        "0.5*IXZ - 0.25*YII",
        "0.5 IXZ - 0.25 YII",
        "Z0 X1 0.5\nY2 -0.25",
        "Z0 X1\t0.5\nY2\t-0.25",
        "term,coeff\nZ0 X1,0.5\nY2,-0.25",
        "op;weight\nZ(0) @ X(1);0,5\nY(2);-0,25",
        "i,pauli,coefficient\n0,IXZ,0.5\n1,YII,-0.25",
        "XXZ chain,,\nRun,7,\n\nlabel,Re(c),Im(c)\nIXZ,0.5,\nYII,-0.25,0",
        "Z2 gauge theory\n0.5 IXZ\n-0.25 YII",
        "pauli,coeff_re,coeff_im\nIXZ,0.5,0.1\nYII,-0.25,0\nIXZ,0,-0.1",
        "| pauli | coefficient |\n|---|---|\n| IXZ | 0.5 |\n| YII | -0.25 |",
        "1, IXZ\n-0.5, IXZ\n-0.25, YII",
        "```text\n\x1b[32m0.5 Z0 X1 - 0.25 Y2\x1b[0m\n```\n",
        ",label,real,imag\n-,-,-,-\n0.0,IXZ,0.5,0\n1.0,YII,-0.25,0",
        "IXZ;1.250,5\nIXZ;-1250,0\nYII;-0,25",
        "1 IXZ 0.5\n2 YII -0.25",
        "IXZ 0.5 +0.j\nYII -0.25+0.j",
        ',0,1,2\n0,,[],0j\n1,XZ,"[1, 0]",0.5\n2,Y,[2],-0.25',
        '[("IXZ", 1/2), ("YII", -0.25),]',
    ],
)
def test_as_people_type_them(read, text):
    assert read(text) == TERMS


@pytest.mark.slow
@pytest.mark.parametrize(
    "term", ["0.03125 * (X(0) @ Z(1))", "0.03125 [X0 Z1]", "0.03125 X0 Z1", "0.03125000*ZX"]
)
def test_a_long_sum_on_one_line(read, term):
    assert read(" + ".join([term] * 9600)) == {"X0 Z1": 300}


def test_formulas_and_units_in_a_sum(read, tmp_path):
    with pytest.warns(QasmgenWarning, match="read as the time"):
        assert read("0.3*cos(2*t) X0 - t^2 (Z0 + Z1)", time=2) == {
            "X0": -0.19609309,
            "Z0": -4,
            "Z1": -4,
        }
    timed = {"evolution.time": "1us"}
    assert read("2 kHz X0 - 3rad/s Z1", settings=timed) == {"X0": 12566.37061, "Z1": -3}
    (tmp_path / "h.txt").write_text("1/2 X0")
    assert terms_in({"file": str(tmp_path / "h.txt"), "unit": "kHz"}, settings=timed) == {
        "X0": 3141.592654
    }


@pytest.mark.parametrize("heading", ["phase", "error", "b", "unit", "n", "i"])
def test_a_column_that_is_not_read_is_warned_of(read, heading):
    with pytest.warns(QasmgenWarning, match=f"the column '{heading}' is not read"):
        assert read(f"pauli,coefficient,{heading}\nIXZ,0.5,0\nYII,-0.25,1") == TERMS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pauli,imag\nIXZ,0.5", "not Hermitian"),
        ("Imaginary part;Real part;Pauli\n0,4;0,5;IXZ", "not Hermitian"),
        ("pauli real imag\nIXZ 0.5 -0.1", "not Hermitian"),
        ("IXZ 0.5 -0.1", "unclear .* column 2 and 3"),
        ("0.5 -0.1 IXZ", "unclear .* column 1 and 2"),
        ("IXZ,0.5,0.1", "unclear"),
        ("pauli,a,b\nIXZ,0.5,0.1", "unclear .* 'a' and 'b'"),
        ("pauli,coefficient\nIXZ,0,5", "line 2: .*more cells than headings"),
        ("0,5,IXZ\n1,25,YII", "unclear"),
        (",pauli,coefficient\n0,IXZ,0.5\n1,YII,", "line 3: the coefficient is missing"),
        (",pauli,coefficient\n1,IXZ,", "line 2: the coefficient is missing"),
        ("pauli,real,imag\nIXZ,0.5,#N/A", "line 2: #N/A"),
        ("#NAME?,IXZ\n0.5,YII", "line 1: #NAME"),
        ("IXZ;0,5\nYII;1.250", "line 2: .*thousands"),
        ("0.5 IXQ\n0.5 YII", "line 1"),
        ("IXQ;0,5\nYII;0,5", "line 1"),
        ("0.5 X0 + 0.3 Z1\n0.5 YII", "line 1"),
        ("0.5 -0.1 [X0]", "two numbers"),
        ("2.0 +\n0.5 [X0]", "two numbers"),
        ("0.5 0.1 X0 Z1", "one coefficient"),
        ("Z0 Z1 -0.5", "a coefficient or a constant"),
        ("0.5 Z0 + 0.3 X1\nX2", "line 2: .*go on from the line above"),
        ("2\n0.5 Z0\n0.3 X1", "line 2"),
        ("0,5 Z0 + 0,3 X1", "decimal comma"),
        ("0.5 Z0 +\n0.3 X1 +", "line 2: .*middle of a term"),
        ("0.5+0j X0", "in brackets"),
        ("pauli,qubit1,qubit2,coefficient\nXZ,0,2,0.5", "sites in the label"),
        ("0.5 Z0 Z0", "a site twice"),
        ("(0.5 + 0.3*I)*X0", "'I'"),
        ("I(t) * X0", "not a Pauli word"),
        ("x1 * Z0", "'x1'"),
        ("1 * X('a') + 2 * Z(1)", "numbered wires"),
        ("(X(0) + Z(1))**2", "multiply it out"),
        ("(" * 2000 + "X0" + ")" * 2000, "too deeply"),
        ("{'IXZ': 0.5, 'IXZ': 1}", "given twice"),
        ("[('XZ', [0], 0.5)]", "entry 0: .*does not fit"),
        ("[('XZ', [0, 0], 0.5)]", "entry 0: .*does not fit"),
        ("<Hamiltonian: terms=4, wires=[0, 1, 2]>", "leaves the terms out"),
        ("   pauli  coefficient\n0   IXZ  0.5\n..  ...  ...\n79  YII  0.5", "line 3: .*cut short"),
        ("<SparseObservable with 2 terms on 3 qubits: (0.5+0j)(X_1)>", "announces 2 terms"),
        ("<SparseObservable with 2 terms on 3 qubits: (0.5+0j)(X_1) + (1", "not one whole"),
        (
            "Fermionic Operator\nnumber spin orbitals=3, number terms=2\n  1 * ( +_0 -_0 )",
            "announces 2 terms",
        ),
        ("FermionicOp({'+_0 -_1': 1}, num_spin_orbitals=2, )", "not Hermitian"),
        ("Bosonic Operator\nnumber modes=1, number terms=1\n  1 * ( +_0 -_0 )", "map it to qubits"),
        ("SpinOp({'X_0 Z_1': 1}, spin=1/2, num_spins=2, )", "map it to qubits"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(read, text, message):
    with pytest.raises(SpecError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "Dear all, I attach the file.",
        "1 0\n0 -1",
        "[[1, 0], [0, -1]]",
        '{"a": 1}',
        "0.500*X(q(0))*Z(q(1))",
        "{(Zq[0], Zq[1]): 0.5}",
        "The field acts on X0.",
        "[model]\nsites = [3]",
        "OPENQASM 3;\nqubit[2] q;\nx q[0];",
        "2\nwater\nH 0 0 0\nH 0 0 0.74",
        "PK\x03\x04\x14\x00[Content_Types].xml",
    ],
)
def test_an_unknown_format_lists_the_known_ones(read, text):
    with pytest.raises(
        SpecError, match=r"known formats .*OpenFermion.*PennyLane.*SparseObservable.*FCIDUMP"
    ):
        read(text)


@pytest.mark.parametrize("listed", ["to_list", "to_sparse_list"])
def test_a_list_that_is_printed_entry_by_entry(read, listed):
    entries = getattr(SparsePauliOp(["IXZ", "YII", "III"], [0.5, -0.25, 2]), listed)()
    assert read("".join(f"{entry}\n" for entry in entries)) == TERMS | {"I": 2}
