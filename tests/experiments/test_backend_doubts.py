"""What a device table leaves open, or a backend lacks, never passes in silence."""

import json
import re

import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties
from support import PREAMBLE, ROOT, Text, assert_verifies, failures, program_of, verdicts

import qasmgen
from qasmgen import InputError, QasmgenWarning, SpecError, device_from, load_spec

H5 = ROOT / "tests" / "faults" / "handoff" / "h5.toml"
OLD = ROOT / "tests" / "faults" / "handoff" / "release_1.2.0"
TREE = [[0, 1], [1, 2], [2, 3], [2, 4]]


def backend_with(*gates):
    return GenericBackendV2(5, list(gates) or None, coupling_map=TREE, seed=1)


def spec_on(device, **settings):
    keys = {"model.sites": 3, "evolution.steps": 2, "device": device}
    return load_spec(H5, keys | {key.replace("__", "."): value for key, value in settings.items()})


def star(*qubits):
    return {"qubits": len(qubits), "backend_qubits": list(qubits), "gates": ["rz", "sx"]}


def change(backend, name, qubits, **values):
    old = backend.target[name][qubits]
    new = InstructionProperties(**{"duration": old.duration, "error": old.error} | values)
    backend.target.update_instruction_properties(name, qubits, new)


@pytest.mark.parametrize("physical", [False, True])
@pytest.mark.parametrize("other", [(7, 8, 9), (4, 5, 9), (0, 1, 2)])
def test_a_star_of_other_qubits_is_refused(other, physical):
    program = program_of(spec_on(star(4, 5, 6), output__physical_qubits=physical))
    assert "whole_map=True" in failures(verdicts(program, device=star(*other)))["coupling"].message
    with pytest.raises(InputError, match="whole_map=True"):
        qasmgen.retime(program, star(*other))
    assert "coupling" in failures(
        verdicts(program, spec=spec_on(star(*other), output__physical_qubits=physical))
    )


def test_a_star_in_another_order_gives_each_qubit_its_own_values():
    program = program_of(spec_on(star(4, 5, 6)))
    larger = star(9, 6, 4, 5) | {"hub": 2}
    assert_verifies(program, device=larger)
    slower = larger | {"durations": {"two_qubit": {"1": "900ns"}}}
    (retimed,) = qasmgen.retime(program, slower)
    (expected,) = qasmgen.retime(
        program, {"gates": ["rz", "sx"], "durations": {"two_qubit": {"2": "900ns"}}}
    )
    assert retimed.duration_ns == expected.duration_ns > program.duration_ns
    for each in (retimed, expected):
        assert load_spec(each).device.backend_qubits == (4, 5, 6)


def test_a_gate_outside_the_star_is_neither_passed_nor_timed():
    device = star(4, 5, 6)
    report = verdicts(f"{PREAMBLE}sx $2;\n", device=device)
    assert "backend's qubit 2" in failures(report)["coupling"].message
    assert report["timing"].status == "skipped"
    assert qasmgen.inspect(Text(f"{PREAMBLE}sx $2;\n"), device=device)[0].duration_ns is None
    assert not failures(verdicts(f"{PREAMBLE}sx $5;\nbarrier $0, $5, $9;\n", device=device))


@pytest.mark.parametrize(
    "basis",
    [("rz", "sx", "x", "iswap"), ("p", "sx", "cx"), ("rz", "sx", "x", "cz", "swap")],
    ids=" ".join,
)
def test_only_a_gate_that_the_backend_has_passes_and_only_one_that_it_lacks_fails(basis):
    backend = backend_with(*basis)
    table = json.loads(json.dumps(device_from(backend, whole_map=True)))
    one_qubit = {"sx": [], "h": [], "ry": [0.3], "p": [0.3]}
    calls = {name: [*angles, 0] for name, angles in one_qubit.items()}
    for name, arguments in (calls | dict.fromkeys(("cx", "cz", "iswap", "swap"), (0, 1))).items():
        circuit = QuantumCircuit(5)
        getattr(circuit, name)(*arguments)
        report = verdicts(circuit, device=table)
        assert (report["gate-set"].status == "fail") == (name not in basis), name
        assert report["timing"].status == "skipped" or report["gate-set"].status == "pass", name


@pytest.mark.parametrize("basis", [("rz", "sx", "x", "iswap"), ("p", "sx", "cx")], ids=" ".join)
def test_a_program_for_such_a_backend_needs_translating(basis):
    backend = backend_with(*basis)
    for pair in TREE:
        change(backend, basis[-1], tuple(pair), error=0.01)
    program = program_of(spec_on(backend))
    for device in (None, backend):
        report = verdicts(program, device=device, strict=True)
        assert report.passed
        assert "needs translating" in report["gate-set"].warning
    with pytest.raises(SpecError, match="remove the key, and use `run`"):
        spec_on(device_from(backend), output__physical_qubits=True)


@pytest.mark.parametrize(
    ("name", "qubits", "place"),
    [
        ("cx", (1, 2), "coupling 1-2"),
        ("sx", (1,), "qubit 1"),
        ("measure", (2,), "readout of qubit 2"),
    ],
)
def test_a_broken_part_gets_a_warning_and_fails_under_strict(name, qubits, place):
    backend = backend_with()
    change(backend, name, qubits, error=1.0)
    text = f"{PREAMBLE}bit c;\ncx $1, $2;\nc = measure $2;\n"
    report = verdicts(text, device=backend)
    assert report.passed
    assert place in report["coupling"].warning
    assert place in failures(verdicts(text, device=backend, strict=True))["coupling"].message
    assert verdicts(f"{PREAMBLE}cx $2, $3;\n", device=backend)["coupling"].warning is None


@pytest.mark.parametrize("layout", [{}, {"couplings": [[0, 1], [0, 2]]}], ids=["star", "map"])
def test_an_unknown_duration_is_never_reported_as_known(layout):
    unknown = layout | {"durations": {"two_qubit": "unknown"}}
    known, made = program_of(spec_on(layout)), program_of(spec_on(unknown))
    with pytest.warns(QasmgenWarning, match="timing check is skipped"):
        (retimed,) = qasmgen.retime(known, unknown)
    for program, device in ((known, unknown), (made, None), (retimed, None)):
        report = verdicts(program, device=device)
        assert (report.passed, report["timing"].status) == (True, "skipped")
        assert list(failures(verdicts(program, device=device, max_duration="1s"))) == ["timing"]
        assert qasmgen.inspect(program, device=device)[0].duration_ns is None
    assert made.notes == retimed.notes != known.notes
    assert qasmgen.retime(made, layout)[0].notes == known.notes
    assert_verifies(known, device=layout | {"durations": {"measure": "unknown"}})
    longer = re.sub(r"delay\[", "delay[1", made.text, count=1)
    assert "timing" in failures(verdicts(longer))


def test_a_program_of_release_1_2_passes_against_its_backend_with_a_warning():
    backend, file = backend_with(), OLD / "for_run.qasm"
    spec = load_spec(file, {"device": backend})
    for options in ({"device": backend}, {"spec": spec}):
        report = verdicts(file, strict=True, **options)
        assert not failures(report)
        assert "needs translating" in report["gate-set"].warning
    for pair in TREE[1:]:
        change(backend, "cx", tuple(pair), duration=2e-6)
    assert list(failures(verdicts(file, device=backend))) == ["timing"]


def test_a_physical_program_of_release_1_2_passes_only_against_itself():
    file = OLD / "physical.qasm"
    for options in ({}, {"spec": file}):
        report = verdicts(file, strict=True, **options)
        assert not failures(report)
        assert "stand for the backend's qubits 53, 59, 60, 61" in report["coupling"].warning
    assert "coupling" in failures(verdicts(file, device=star(53, 59, 60, 61)))


@pytest.mark.parametrize(
    ("statement", "text"),
    [("while", "while (c) { c = measure $0; }"), ("if", "if (c) { x $0; }")],
)
def test_a_refused_statement_is_named(statement, text):
    report = verdicts(f"{PREAMBLE}bit c;\nc = measure $0;\n{text}\n", device=backend_with())
    assert f"statement `{statement}`" in failures(report)["gate-set"].message


@pytest.mark.parametrize(("gate", "key"), [("r", "one_qubit"), ("u1", "rz"), ("cz", "two_qubit")])
def test_a_gate_without_a_duration_of_its_own_is_sent_to_its_key(gate, key):
    with pytest.raises(SpecError, match=f"`{key}` is the duration of `{gate}`"):
        spec_on({"durations": {gate: "20ns"}})


@pytest.mark.parametrize("dead", [(2, 3), (3, 2)])
def test_a_coupling_that_run_may_use_either_way_must_work_both_ways(dead):
    pairs = TREE + [pair[::-1] for pair in TREE]
    backend = GenericBackendV2(5, ["iswap", "rz", "sx"], coupling_map=pairs, seed=1)
    for pair in pairs:
        change(backend, "iswap", tuple(pair), error=1.0 if tuple(pair) == dead else 0.01)
    assert 3 not in device_from(backend)["backend_qubits"]
