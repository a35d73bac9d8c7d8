"""Results that name their programs are matched by name, whatever their order."""

import json

import pytest
from qiskit import qasm3
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from support import spin_spec

from qasmgen import InputError, QasmgenWarning, analyse, generate

pytestmark = pytest.mark.filterwarnings("error::qasmgen.QasmgenWarning")

SPEC = spin_spec(1, [("X0", "pi/2")], [0, 1, 3]) | {"state": {"kind": "occupied", "sites": []}}
RETURNS = [1, 0, 0]
"""The return probabilities of the three programs, each of which has only one outcome."""


@pytest.fixture(scope="module")
def programs():
    return generate(SPEC | {"output": {"dialect": "flat"}})


def circuits_of(programs, name=lambda file: file):
    """Import the programs into Qiskit, in reverse order."""
    circuits = []
    for program in reversed(programs):
        circuits.append(qasm3.loads(program.text))
        circuits[-1].name, circuits[-1].metadata = name(program.file), {}
    return circuits


def run(circuits):
    return AerSimulator().run(circuits, shots=10).result()


def returns(programs, counts):
    return [point.measured for point in analyse(programs, counts)]


def saved(path, result, **options):
    path.write_text(json.dumps(result, **options))
    return path


@pytest.mark.parametrize("name", ["{}.qasm", "{}", "out\\{}.qasm", "{}-42"])
def test_aer_results(programs, name, tmp_path):
    result = run(circuits_of(programs, lambda file: name.format(file.removesuffix(".qasm"))))
    for counts in (
        result,
        result.to_dict(),
        saved(tmp_path / "result.json", result.to_dict(), default=str),
    ):
        assert returns(programs, counts) == RETURNS


def test_one_job_for_each_program(programs, tmp_path):
    results = list(map(run, circuits_of(programs)))
    files = [
        saved(tmp_path / f"{index}.json", each.to_dict(), default=str)
        for index, each in enumerate(results)
    ]
    assert returns(programs, results) == returns(programs, files) == RETURNS
    assert returns(programs, results[1:]) == [1, 0, None]


def test_names_in_the_metadata_of_circuits(programs, tmp_path):
    from qiskit_ibm_runtime import RuntimeEncoder

    circuits = circuits_of(programs)
    for circuit in circuits:
        circuit.name, circuit.metadata = "circuit-7", {"file": circuit.name}
    result = SamplerV2().run(circuits, shots=10).result()
    for counts in (
        run(circuits),
        result,
        list(result),
        saved(tmp_path / "result.json", result, cls=RuntimeEncoder),
    ):
        assert returns(programs, counts) == RETURNS


def test_braket_results_are_matched_by_their_source():
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    programs = generate(SPEC | {"output": {"dialect": "braket"}})
    results = [
        StateVectorSimulator().run(Program(source=program.text), shots=10)
        for program in reversed(programs)
    ]
    assert (
        returns(programs, results)
        == returns(programs, [json.loads(each.json()) for each in results])
        == RETURNS
    )


def test_plain_counts_with_names(programs):
    entries = [
        {"name": each.file, "counts": {bit: 10}, "shots": 10}
        for each, bit in zip(programs, "011", strict=True)
    ]
    assert returns(programs, entries[::-1]) == RETURNS


def test_results_without_our_names_go_by_position(programs):
    assert returns(programs, run(circuits_of(programs, lambda file: "circuit-7"))) == RETURNS[::-1]
    with pytest.warns(QasmgenWarning, match="matched by position"):
        assert (
            returns(programs, run(circuits_of(programs, lambda file: f"other_{file}")))
            == RETURNS[::-1]
        )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("circuit-7", "names no program"),
        ("program_t9.qasm", "not one of the programs"),
        ("program_t0", "two entries"),
    ],
)
def test_names_that_leave_the_order_in_doubt(programs, name, message):
    circuits = circuits_of(programs)
    circuits[1].name = name
    with pytest.raises(InputError, match=message):
        analyse(programs, run(circuits))


def test_a_result_that_is_filed_under_another_program(programs):
    with pytest.raises(
        InputError, match=r"given for program_t0\.qasm says that it belongs to program_t3\.qasm"
    ):
        analyse(programs, {"program_t0.qasm": run(circuits_of(programs)[0])})


def test_two_files_with_counts_of_one_program(programs, tmp_path):
    files = [saved(tmp_path / name, {"program_t0.qasm": {"0": 5}}) for name in ("a.json", "b.json")]
    with pytest.raises(InputError, match="given twice"):
        analyse(programs, files)
