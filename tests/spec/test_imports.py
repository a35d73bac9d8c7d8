"""Hamiltonians and tables that users already have."""

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm
from support import assert_verifies, program_of, spin_spec, worst_error

from qasmgen import SpecError, load_spec

TERMS = [("X0 Z1", -0.5), ("Y1", 0.25), ("I", 2.0)]


def with_file(tmp_path, name, text, model):
    (tmp_path / name).write_text(text, newline="")
    (tmp_path / "program.toml").write_text(
        f"model = {{ {model} }}\nevolution.time = 1.0\noutput.readout = 'none'"
    )
    return load_spec(tmp_path / "program.toml")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("h.txt", "-0.5 [X0 Z1] + (0.25+0j) [Y1] + 2.0 []"),
        ("h.data", "QubitOperator:\r\n(-0.5-0j) [X0 Z1] +\r\n2.5e-1 [Y1] +\r\n2 []\r\n"),
        ("h.json", '[["ZX", -0.5], ["YI", [0.25, 0]], ["II", "(2+0j)"]]'),
        ("h.json", '{"ZX": -0.5, "YI": 0.25, "II": 2}'),
    ],
)
def test_terms_files_are_embedded(name, text, tmp_path):
    spec = with_file(tmp_path, name, text, f"kind = 'spin', sites = 2, terms_file = '{name}'")
    (tmp_path / name).unlink()
    assert spec == load_spec(spin_spec(2, TERMS))
    assert_verifies(program_of(spec))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 [X0] +\n1j [Y1]", "line 2: .*complex"),
        ("1 [X0] +\n2 [Y1", "line 2"),
        ("1 [X2]", "out of range"),
        ("0,5 [X0]", "decimal comma"),
    ],
)
def test_faulty_terms_files(text, message, tmp_path):
    with pytest.raises(SpecError, match=rf"model\.terms_file.*{message}"):
        with_file(tmp_path, "h.txt", text, "kind = 'spin', sites = 2, terms_file = 'h.txt'")


def test_a_sparse_pauli_op_goes_in_and_a_circuit_comes_out():
    hamiltonian = SparsePauliOp(["IZX", "YII", "XXI"], [-0.5, 0.25, 0.4])
    circuit = program_of(
        {"model": hamiltonian, "evolution": {"time": 1}, "output": {"readout": "none"}}
    ).to_circuit()
    assert isinstance(circuit, QuantumCircuit)
    assert worst_error(expm(-1j * hamiltonian.to_matrix()), Operator(circuit).data) <= 0.01


@pytest.mark.parametrize(
    "text",
    [
        "0,-1.5\n0.5,2\n",
        "\ufeffRun 7,\r\n\r\nt,g\r\n0,−1.5\r\n0.5, 2\r\n,\r\n",
        "sep=;\nZeit;Wert;\n0;-1,5;\n0,5;2;",
        '"t","g"\n"0","-1,5"\n"0,5","2"',
        "```csv\n0,-1.5\n0.5,2\n```\n",
        "0\t-1.5E+00\n.5\t2.0",
    ],
)
def test_csv_tables(text, tmp_path):
    spec = with_file(
        tmp_path,
        "g.csv",
        text,
        "kind = 'bcs', levels = { file = 'g.csv', column = 2 }, coupling = 'g.csv'",
    )
    model = spec.to_dict()["model"]
    assert (model["levels"], model["coupling"]) == (
        [-1.5, 2],
        {"times": [0, 0.5], "values": [-1.5, 2]},
    )


@pytest.mark.parametrize(
    ("text", "levels", "message"),
    [
        ("0,5\n1,5", "'e.csv'", "decimal commas"),
        ('"1,234"\n"2"', "'e.csv'", "line 1: .*thousands"),
        ("1.250;\n1.250,5;", "'e.csv'", "line 1: .*thousands"),
        ("e\n1\nn/a\n3", "'e.csv'", "line 3"),
        ("e\n#DIV/0!\n3", "'e.csv'", "line 2"),
        ("e\nn/a\n3", "'e.csv'", "line 2"),
        ("e\nabout 0.5\n3", "'e.csv'", "line 2"),
        ('e\n""\n3', "'e.csv'", "line 2: a cell is empty"),
        ("(1.25)\n3", "'e.csv'", "line 1: .*minus"),
        ("1.25-\n3", "'e.csv'", "line 1"),
        ("j,energy\n0,1", "{ file = 'e.csv', column = 'enrgy' }", "did you mean 'energy'"),
    ],
)
def test_ambiguous_csv_files(text, levels, message, tmp_path):
    with pytest.raises(SpecError, match=message):
        with_file(tmp_path, "e.csv", text, f"kind = 'bcs', levels = {levels}, gap = 1")


@pytest.mark.parametrize(
    "text", ['Run 7\nlevel\n0.5\n\n"1,250.5"', 'level 1\n"0,5"\n"1.250,5"', "0.5\n1250.5\n"]
)
def test_a_column_of_levels(text, tmp_path):
    spec = with_file(tmp_path, "e.csv", text, "kind = 'bcs', levels = 'e.csv', gap = 1")
    assert spec.to_dict()["model"]["levels"] == [0.5, 1250.5]


@pytest.mark.parametrize("headings", ["g,Time (s)", "g,Time\n[rad/s],[s]"])
def test_times_are_found_by_their_heading(headings, tmp_path):
    spec = with_file(
        tmp_path, "g.csv", headings + "\n2,0\n3,1", "kind = 'bcs', levels = [1], coupling = 'g.csv'"
    )
    assert spec.to_dict()["model"]["coupling"] == {"times": [0, 1], "values": [2, 3]}


def test_a_spec_copied_from_markdown(tmp_path):
    (tmp_path / "a.toml").write_text(
        "```toml\nmodel = { kind = 'bcs', levels = [2], gap = 1 }\nevolution.time = 1\n```"
    )
    assert load_spec(tmp_path / "a.toml").to_dict()["model"]["levels"] == [2]


def test_an_empty_device_file_is_not_the_default_device(tmp_path):
    (tmp_path / "lab.toml").touch()
    with pytest.raises(SpecError, match="is empty"):
        load_spec(spin_spec(2, TERMS), {"device.file": str(tmp_path / "lab.toml")})
