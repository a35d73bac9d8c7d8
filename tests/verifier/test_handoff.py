"""`verify --against` on a folder: pairing, folds, calibrations and decoupling."""

import json
import re
import subprocess
import sys

import pytest
from qiskit import qasm2, transpile
from support import Text, failures
from transpilers import by_qiskit, text_of, untimed

import qasmgen

SPEC = {
    "name": "obs",
    "model": {
        "kind": "spin",
        "sites": 3,
        "terms": [
            {"pauli": "ZZ", "on": "chain", "coefficient": 1},
            {"pauli": "X", "on": "all", "coefficient": 0.7},
        ],
    },
    "state": {"kind": "occupied", "sites": [0]},
    "evolution": {"time": 0.5, "steps": 3},
    "output": {"observables": ["energy"], "mitigation": ["readout", "extrapolation"]},
    "device": {"entangler": "cz"},
}
BASIS = ["rz", "sx", "x", "cz"]


@pytest.fixture(scope="module")
def programs():
    return {each.file.removeprefix("obs_t0.5"): each for each in qasmgen.generate(SPEC)}


def translated(program, level=0, **options):
    circuit = untimed(program.to_circuit())
    return transpile(circuit, basis_gates=BASIS, optimization_level=level, **options)


@pytest.fixture
def folders(programs, tmp_path):
    for name in ("original", "transpiled"):
        (tmp_path / name).mkdir()
    for program in programs.values():
        (tmp_path / "original" / program.file).write_text(program.text)
        (tmp_path / "transpiled" / program.file).write_text(text_of(translated(program)))
    return tmp_path / "transpiled", tmp_path / "original"


def failed(reports):
    by_name = {re.sub(r".*obs_t0\.5", "", each.file): failures(each) for each in reports}
    return {name: checks for name, checks in by_name.items() if checks}


def test_a_translated_folder_passes_with_its_bases_folds_and_calibrations(folders):
    transpiled, original = folders
    device = {"gates": BASIS[:3], "entangler": "cz"}
    reports = qasmgen.verify(transpiled, against=original, device=device, strict=True)
    assert len(reports) == len(list(original.iterdir())) > 8
    assert not failed(reports)
    assert not [check.warning for each in reports for check in each.checks if check.warning]


@pytest.mark.parametrize("level", [1, 3])
def test_cancelled_folds_fail_with_or_without_routing(programs, level):
    folded = programs["_fold5.qasm"]
    for circuit in (translated(folded, level), by_qiskit(folded.to_circuit(), level, "grid")):
        (report,) = qasmgen.verify(circuit, against=folded)
        assert not report.passed
        assert report["equivalence"].outcome == "unsuitable"
        assert "folds were cancelled" in report["equivalence"].message


def test_one_lost_fold_fails(programs):
    folded = programs["_fold3.qasm"]
    text = re.sub(r"(cz .*\n)\1\1", r"\1", text_of(translated(folded)), count=1)
    assert (
        "folds were cancelled"
        in qasmgen.verify(Text(text), against=folded)[0]["equivalence"].message
    )


@pytest.mark.parametrize(
    "device", [{"entangler": "rzz"}, {"entangler": "crot"}, {"entangler": "ecr"}]
)
def test_folds_survive_a_translation_into_another_entangler(device):
    folded = next(
        each for each in qasmgen.generate(SPEC | {"device": device}) if "fold3" in each.file
    )
    (report,) = qasmgen.verify(translated(folded), against=folded)
    assert report.passed
    assert report["equivalence"].warning is None
    assert not qasmgen.verify(translated(folded, 2), against=folded)[0].passed


@pytest.mark.parametrize(("name", "content"), [("_fold3", "_fold5"), ("", "_fold5")])
def test_a_file_with_the_folds_of_another_fails(folders, name, content):
    transpiled, original = folders
    text = (transpiled / f"obs_t0.5{content}.qasm").read_text()
    (transpiled / f"obs_t0.5{name}.qasm").write_text(text)
    found = failed(qasmgen.verify(transpiled, against=original))
    assert "the extrapolation will assume 3" in found["_fold3.qasm"]["equivalence"].message


def test_unfolded_swaps_get_a_warning_about_the_scale(programs):
    folded = programs["_fold5.qasm"]
    routed = translated(folded, coupling_map=[[0, 1], [1, 2]], initial_layout=[0, 1, 2])
    (report,) = qasmgen.verify(routed, against=folded)
    assert report.passed
    assert "the extrapolation will assume 5" in report["equivalence"].warning


@pytest.mark.parametrize("name", ["_cal1.qasm", "_fold3.qasm"])
def test_a_program_for_mitigation_must_measure_the_qubits_of_its_main_program(folders, name):
    transpiled, original = folders
    path = transpiled / f"obs_t0.5{name}"
    path.write_text(re.sub(r"q\[([12])\]", lambda m: f"q[{3 - int(m[1])}]", path.read_text()))
    found = failed(qasmgen.verify(transpiled, against=original))
    assert list(found) == [name]
    assert "calibrated on the wrong qubit" in found[name]["equivalence"].message
    assert not qasmgen.verify(path, against=original)[0].passed


def test_circuits_in_memory_pair_by_name_and_a_lone_calibration_gets_a_warning(programs):
    main, calibration = programs[".qasm"], programs["_cal1.qasm"]
    moved = translated(calibration, coupling_map=[[0, 1], [1, 2]], initial_layout=[2, 0, 1])
    originals = list(programs.values())
    assert list(failed(qasmgen.verify([translated(main), moved], against=originals))) == [
        "_cal1.qasm"
    ]
    (alone,) = qasmgen.verify(moved, against=originals)
    assert "was not found" in alone["equivalence"].warning


def test_lost_decoupling_gets_a_warning():
    device = {"t2_star": "2us", "durations": {"two_qubit": "2us"}}
    (program,) = qasmgen.generate(SPEC | {"output": {"decoupling": "xy4"}, "device": device})
    kept = transpile(program.to_circuit(), basis_gates=BASIS, optimization_level=1)
    lost, intact = (
        qasmgen.verify(each, against=program)[0] for each in (translated(program, 1), kept)
    )
    assert lost.passed
    assert intact.passed
    assert "pulses of dynamical decoupling" in lost["equivalence"].warning
    assert intact["equivalence"].warning is None


def test_a_file_without_an_original_and_an_original_without_a_file_both_fail(folders):
    transpiled, original = folders
    (transpiled / "obs_t0.5_fold3.qasm").rename(transpiled / "obs_t0.5_other.qasm")
    found = failed(qasmgen.verify(transpiled, against=original))
    assert "no original has this name" in found["_other.qasm"]["equivalence"].message
    assert "has no transpiled file" in found["_fold3.qasm"]["syntax"].message
    assert len(found) == 2


def test_names_pair_across_extensions_and_subfolders(tmp_path):
    for angle, folder in ((0.1, "a"), (0.2, "b")):
        circuit = qasm2.loads(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; rx({angle}) q[0];')
        for path in (tmp_path / "old" / folder / "x.qasm3", tmp_path / "new" / folder / "x.QASM"):
            path.parent.mkdir(parents=True)
            path.write_text(text_of(circuit))
    assert [each.passed for each in qasmgen.verify(tmp_path / "new", against=tmp_path / "old")] == [
        True
    ] * 2
    (report,) = qasmgen.verify(Text(text_of(circuit), "x.qasm"), against=tmp_path / "old")
    assert "both" in report["equivalence"].message
    assert not report.passed


def test_an_unreadable_original_is_named(programs):
    (report,) = qasmgen.verify(programs[".qasm"], against=Text("OPENQASM 3.0;\nqubit q;\nfoo q;"))
    assert not report.passed
    assert "the original cannot be read at line 3" in report["equivalence"].message


def test_the_coupling_of_a_routed_file_is_judged_only_against_a_named_device(programs):
    main = programs[".qasm"]
    routed = by_qiskit(main.to_circuit(), 0)  # its hub is qubit 1
    statuses = [
        qasmgen.verify(routed, against=main, **options)[0]["coupling"].status
        for options in ({}, {"hub": 1}, {"hub": 0})
    ]
    assert statuses == ["skipped", "pass", "fail"]


@pytest.mark.slow
def test_the_command_reports_in_json_from_several_processes(folders, programs):
    transpiled, original = folders
    folded = programs["_fold5.qasm"]
    (transpiled / folded.file).write_text(text_of(translated(folded, 3)))
    command = [
        "-m",
        "qasmgen",
        "verify",
        transpiled,
        "--against",
        original,
        "--json",
        "--jobs",
        "2",
    ]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert done.returncode == 1
    checks = {each["file"]: each["checks"][-2] for each in json.loads(done.stdout)}
    assert checks.pop(str(transpiled / folded.file))["outcome"] == "unsuitable"
    assert {check["outcome"] for check in checks.values()} == {"equivalent"}
