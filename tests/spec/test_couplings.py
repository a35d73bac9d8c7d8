"""`device.couplings`: verifying against any coupling map, and generating for its best star."""

import re

import pytest
from qiskit.transpiler import CouplingMap
from support import (
    PREAMBLE,
    ROOT,
    assert_verifies,
    failures,
    figures,
    program_of,
    qiskit_probabilities,
    verdicts,
)

import qasmgen
from qasmgen import SpecError, load_spec
from qasmgen.ir.header_text import read_header
from qasmgen.spec.reader import load_device

HANDOFF = ROOT / "tests" / "faults" / "handoff"
H4 = load_spec(HANDOFF / "h5.toml", ["model.sites=4", "evolution.steps=2"])
# The qubits 1 and 5 have three neighbours each.
TWO_STARS = [[0, 1], [1, 2], [1, 3], [3, 4], [4, 5], [5, 6], [7, 5]]


def on(device, *settings):
    return load_spec(load_spec(H4, {"device": device}), settings)


def pairs_of(program):
    return list(qasmgen.inspect(program)[0].couplings)


def test_a_gate_between_two_leaves_passes_only_on_a_device_with_that_coupling():
    file, star = HANDOFF / "h5_leaf_edge.qasm", [[0, 1], [0, 2], [0, 3]]
    options = {"spec": HANDOFF / "h5.toml", "tolerance": 0.01, "strict": True}
    assert verdicts(
        file, device={"entangler": "cz", "couplings": [*star, [4, 3]]}, **options
    ).passed
    report = verdicts(file, device={"entangler": "cz", "couplings": [*star, [0, 4]]}, **options)
    assert list(failures(report)) == ["coupling"]
    assert "qubits 3, 4 joins qubits that the device does not couple" in report["coupling"].message


@pytest.mark.parametrize(
    ("keys", "gate", "passes"),
    [
        ({}, "cx $1, $0", True),
        ({"direction": "as-listed"}, "cx $0, $1", True),
        ({"direction": "as-listed"}, "cx $1, $0", False),
        ({"direction": "as-listed"}, "cz $1, $0", True),
        ({"entangler": "ecr"}, "cx $1, $0", False),
        ({"entangler": "ecr", "direction": "both"}, "cx $1, $0", True),
        ({}, "cx $0, $2", False),
        ({}, "ccx $0, $1, $2", False),
        ({}, "x $8", False),
        ({"other_gates": {"cz": [[0, 2]]}}, "cz $2, $0", True),
        ({"other_gates": {"cz": [[0, 2]]}}, "cz $0, $1", False),
    ],
)
def test_the_coupling_check(keys, gate, passes):
    report = verdicts(f"{PREAMBLE}{gate};\n", device={"couplings": TWO_STARS, **keys})
    assert (report["coupling"].status == "pass") == passes


def test_a_hub_keeps_only_its_own_couplings():
    text, device = f"{PREAMBLE}cx $3, $4;\n", {"couplings": TWO_STARS}
    assert verdicts(text, device=device, hub=3).passed
    assert not verdicts(text, device=device, hub=1).passed


def test_each_pair_and_each_direction_has_its_own_duration():
    durations = {"two_qubit": {"0-1": "100ns", "1-0": "130ns", "4-3": "7ns", "default": "1us"}}
    device = {"couplings": TWO_STARS, "durations": durations}
    for gate, expected in (("$0, $1", 100), ("$1, $0", 130), ("$3, $4", 7), ("$5, $6", 1000)):
        assert figures(f"cx {gate};\n", device=device).duration_ns == expected
    durations["two_qubit"]["default"] = "unknown"
    assert verdicts(f"{PREAMBLE}cx $5, $6;\n", device=device)["timing"].status == "skipped"


@pytest.mark.parametrize(
    ("worse", "star"), [("5-6", ["0-1", "1-2", "1-3"]), ("2-1", ["4-5", "5-6", "5-7"])]
)
def test_programs_use_the_best_star(worse, star):
    spec = on({"couplings": TWO_STARS, "errors": {"two_qubit": {worse: 0.1, "default": 0.01}}})
    program = program_of(spec)
    assert pairs_of(program) == star
    assert_verifies(program, spec=spec)
    named = set(re.findall(r"q\[(\d+)\]", program.text))
    assert named == {qubit for pair in star for qubit in pair.split("-")}


@pytest.mark.parametrize("entangler", ["cx", "ecr", "cz"])
@pytest.mark.parametrize("dialect", ["timed", "boxed", "flat"])
def test_mixed_directions_keep_the_outcomes(entangler, dialect):
    device = {"couplings": TWO_STARS, "hub": 5, "entangler": entangler, "direction": "as-listed"}
    program = program_of(on(device, f"output.dialect={dialect}", "evolution.steps=1"))
    circuit = program.to_circuit()
    used = {
        tuple(circuit.find_bit(q).index for q in i.qubits) for i in circuit if i.name == entangler
    }
    assert used == {(4, 5), (5, 6), (7, 5)}
    expected = qiskit_probabilities(program_of(H4, "evolution.steps=1").text)
    assert qiskit_probabilities(program.text) == pytest.approx(expected, abs=1e-9)
    assert_verifies(program, device={key: device[key] for key in device if key != "hub"})


def test_a_fixed_layout_fills_the_hub_and_then_its_neighbours():
    device = {"couplings": TWO_STARS[::-1], "hub": 5}
    program = program_of(on(device, "state=none", "output.readout=none"))
    assert read_header(program.text).layout.start == [5, 7, 6, 4]
    assert_verifies(program, device={"couplings": TWO_STARS})


def test_the_star_is_chosen_again_when_the_model_grows():
    errors = {"readout": {"1": 0.3, "5": 0.3, "default": 0.01}}
    small = on({"couplings": TWO_STARS, "errors": errors}, "model.sites=2")
    assert small.device.hub in (3, 4)
    assert load_spec(small, ["model.sites=4"]).device.hub in (1, 5)


def test_a_scan_over_sizes_verifies_with_a_star_for_each(tmp_path):
    errors = {"readout": {"1": 0.3, "5": 0.3, "default": 0.01}}
    spec = on({"couplings": TWO_STARS, "errors": errors}, "scan={'model.sites'=[4, 2]}")
    qasmgen.generate(spec, tmp_path)
    assert all(report.passed for report in qasmgen.verify(tmp_path, spec=tmp_path, strict=True))
    assert [case.spec for case in load_spec(tmp_path).cases] == [case.spec for case in spec.cases]


def test_a_coupling_map_of_qiskit_s_serves_as_the_list():
    device = load_device({"couplings": CouplingMap.from_line(3, bidirectional=False)})
    assert (device.couplings, device.qubits) == (((0, 1), (1, 2)), 3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"couplings": [0, 1]}, "0 is not a pair"),
        ({"couplings": "grid"}, "is not a list of pairs"),
        ({"couplings": [[0, 1, 2]]}, "is not a pair"),
        ({"couplings": [[1, 1]]}, "two different qubits"),
        ({"couplings": [[-1, 1]]}, "from 0 up"),
        ({"couplings": [[0, 10**9]]}, "exceed the limit"),
        ({"couplings": []}, "largest star of working couplings has 1"),
        ({"qubits": 6}, "there is no qubit 6"),
        ({"hub": 3}, "around qubit 3 has 3; choose another hub"),
        ({"errors": {"two_qubit": {"1-2": 0.5, "5-6": 0.5}}}, "working couplings has 3"),
        ({"errors": {"two_qubit": [0.01] * 7}}, "a single qubit does not name a coupling"),
        ({"errors": {"two_qubit": {"0-2": 0.1}}}, "0-2 is not a coupling of the device"),
        ({"errors": {"readout": {"0-1": 0.1}}}, "belongs to one qubit"),
        ({"t1": "unknown"}, "only a duration can be unknown"),
        ({"hub_kind": "resonator", "hub": 1}, "leaves out the resonator"),
        ({"couplings": None, "direction": "as-listed"}, "give device.couplings"),
        ({"other_gates": {"cx": [[0, 2]]}}, "list the pairs of `cx` in device.couplings"),
        ({"alignment": 16}, "give device.grid too"),
    ],
)
def test_a_wrong_device_is_refused(keys, message):
    with pytest.raises(SpecError, match=message):
        on({"couplings": TWO_STARS} | keys)


def test_a_spec_s_own_list_replaces_that_of_its_device_file(tmp_path):
    (tmp_path / "lab.toml").write_text(f"couplings = {TWO_STARS}\ngates = ['rz', 'sx']\n")
    device = load_device({"file": tmp_path / "lab.toml", "couplings": [[0, 1]], "gates": ["u"]})
    assert (device.couplings, device.gates) == (((0, 1),), ("u",))
