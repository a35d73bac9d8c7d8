"""`--spec` holds our programs to every key, and a header to every claim."""

import json
import re
import shutil
from itertools import pairwise

import pytest
from pydantic import BaseModel
from support import ROOT, Text, failures, program_of, verdicts

from qasmgen import generate, load_spec, verify
from qasmgen.ir.header import Header
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.gates import ErrorRates, GateDurations
from qasmgen.spec.models import MODELS, Quench
from qasmgen.spec.spec import Evolution, Output, Spec
from qasmgen.spec.state import State

FAULTS = ROOT / "tests" / "faults" / "verify"
SPEC = FAULTS / "cs.toml"

BCS = "model={kind='bcs', levels=[0.2, 0.9, 1.4], gap=1, quench={gap=2, start=0.2, end=0.7}}"
SPIN = (
    "model={kind='spin', sites=3, "
    "terms=[{pauli='X0 X1', coefficient=1}, {pauli='Z1', coefficient=1}]}"
)
KICKED = "model.sequence=[{duration=0.5}, {kick=[{pauli='X', on='all', coefficient=0.4}]}]"
SEQUENCE = [KICKED, "evolution.time=", "evolution.periods=3"]
MIXED = "state={kind='product', spins=['+', 'mixed', 'mixed'], samples=2}"
NOISY = "device.errors.one_qubit=0.001"
RESONATOR = "device=iqm-deneb"

# For each key: the settings of the programs, and then the change that they must fail.
CHECKED = {
    "model.kind": [BCS],
    "model.couplings": ["model.couplings=[1, 0.9]"],
    "model.field": ["model.field=1"],
    "model.moments": ["model.moments=[1, 1, 1]"],
    "model.terms": ["model.terms=[{pauli='X1', coefficient=0.2}]"],
    "model.terms_file": [f"model.terms_file={json.dumps(str(FAULTS / 'field.txt'))}"],
    "model.sequence": [*SEQUENCE, "model.sequence.1.kick.0.coefficient=0.5"],
    "model.sites": [SPIN, "model.sites=4"],
    "model.levels": [BCS, "model.levels=[0.2, 0.9, 2]"],
    "model.gap": [BCS, "model.gap=2"],
    "model.coupling": [BCS, "model.gap=", "model.coupling=1", "model.coupling=2"],
    "model.temperature": [BCS, "model.temperature=1"],
    "model.quench.gap": [BCS, "model.quench.gap=3"],
    "model.quench.coupling": [
        BCS,
        "model.quench={coupling=1, start=0.2}",
        "model.quench.coupling=2",
    ],
    "model.quench.start": [BCS, "model.quench.start=0.4"],
    "model.quench.end": [BCS, "model.quench.end=0.9"],
    "model.quench.width": [BCS, "model.quench.width=0.5"],
    "state.kind": [BCS, "state=mean-field"],
    "state.sites": ["state.sites=[1]"],
    "state.spins": ["state={kind='product', spins=['+', '0', '1']}", "state.spins=['-', '0', '1']"],
    "state.pairs": [BCS, "state={kind='ground', pairs=1}", "state.pairs=2"],
    "state.samples": [MIXED, "state.samples=3"],
    "state.seed": [MIXED, "state.seed=1"],
    "evolution.periods": [*SEQUENCE, "evolution.periods=4"],
    "evolution.time": ["evolution.time=[1, 2]"],
    "evolution.tolerance": ["evolution.tolerance=1e-6"],
    "evolution.method": [
        "evolution.precompute=fit",
        "evolution.method=sweep",
        "evolution.method=compress",
    ],
    "evolution.order": ["evolution.order=2", "evolution.order=4"],
    "evolution.steps": ["evolution.steps=1", "evolution.steps=200"],
    "evolution.controlled": ["evolution.controlled=true"],
    "evolution.precompute": ["evolution.precompute=state", "evolution.precompute=none"],
    "evolution.max_two_qubit": ["evolution.max_two_qubit=9", "evolution.max_two_qubit=3"],
    "evolution.optimize": [NOISY, "evolution.optimize=device"],
    "output.readout": ["output.readout=z"],
    "output.dialect": ["output.dialect=boxed"],
    "output.schedule": ["output.schedule=asap"],
    "output.layout": [
        "output={readout='none', layout='free'}",
        "evolution={time=1, order=1, steps=1}",
        BCS,
        "output.layout=fixed",
    ],
    "output.physical_qubits": ["output.physical_qubits=true"],
    "output.reset": ["output.reset=true"],
    "output.decoupling": ["output.decoupling=echo"],
    "output.observables": ["output.observables='X0 X1'", "output.observables=['X0 X1', 'Y0 Y1']"],
    "output.mitigation": [
        "output.mitigation='extrapolation'",
        "output.mitigation=['extrapolation', 'readout']",
    ],
    "device.qubits": ["device.qubits=5", "device.qubits=4"],
    "device.couplings": [
        "device.couplings=[[0, 1], [0, 2], [0, 3]]",
        "device.couplings=[[0, 1], [1, 2], [1, 3]]",
    ],
    "device.alignment": ["device.grid='1ns'", "device.alignment=16"],
    "device.unsupported": ["output.physical_qubits=true", "device.unsupported=['for']"],
    "device.hub": ["device.hub=1"],
    "device.hub_kind": [
        "device.entangler=cz",
        "device.qubits=4",
        "device.hub=3",
        "device.hub_kind=resonator",
    ],
    "device.entangler": ["device.entangler=cz"],
    "device.gates": ["device.gates=['rz', 'sx', 'x']", "device.gates=['r']"],
    "device.durations.sx": ["device.gates=['rz', 'sx']", "device.durations.sx='77ns'"],
    "device.durations.x": ["device.gates=['rz', 'sx', 'x']", "device.durations.x='77ns'"],
    "device.tunable": ["device.entangler=crot", "device.tunable=true"],
    "device.direction": ["device.direction=hub-to-leaf", "device.direction=leaf-to-hub"],
    "device.readout": ["device.readout=hub"],
    "device.grid": ["device.grid='7ns'"],
    "device.t1": ["device.t2='10us'", "device.t1='6us'"],
    "device.t2": ["device.t2='1ms'", "device.t2='10us'"],
    "device.t2_star": ["output.decoupling=none", "device.t2_star='100us'", "device.t2_star='10us'"],
    **{
        f"device.durations.{gate}": [f"device.durations.{gate}='77ns'"]
        for gate in ("two_qubit", "rx", "ry", "rz")
    },
    "device.durations.one_qubit": ["device.durations.one_qubit='77ns'"],
    "device.durations.per_radian": ["device.entangler=rzz", "device.durations.per_radian='77ns'"],
    "device.durations.move": [RESONATOR, "device.durations.move='77ns'"],
    "device.durations.measure": ["device.readout=hub", "device.durations.measure='77ns'"],
    "device.durations.reset": ["output.reset=true", "device.durations.reset='77ns'"],
    **{
        f"device.errors.{rate}": [NOISY, f"device.errors.{rate}=0.02"]
        for rate in (
            "one_qubit",
            "two_qubit",
            "readout",
            "readout_0",
            "readout_1",
            "initialisation",
        )
    },
    "device.errors.move": [RESONATOR, "device.errors.move=0.1"],
    "scan": ["scan={'model.field' = [0.5, 1]}", "scan={'model.field' = [0.5, 1, 2]}"],
}
EXEMPT = {
    "name": "it only names the files, and a spec may be renamed",
    "limits": "they bound the tools' work, and ask nothing of a program",
    "display_units": "they only say how to print",
    "device.preset": "it stands for figures, and those are checked",
    "device.file": "it stands for figures, and those are checked",
    "device.backend_gates": "`run` translates our programs for such a backend",
    "device.other_gates": "our programs have no such gate",
    "device.durations.id": "our programs have no such gate",
    "device.backend_qubits": "they say where `run` puts a program, which `coupling` checks",
    "device.durations.h": "our programs have no such gate",
}

# For each key of the header: the settings, and then a pattern and its replacement that make it lie.
LIES = {
    "format": [r'"format": 3', '"format": 4'],
    "time": [r'"time": 1.0,', '"time": 2.0,'],
    "role": [r'"time": 1.0,', '"time": 1.0, "role": {"basis": "XXX"},'],
    "method": [r'"method": "sweep"', '"method": "compress"'],
    "settings": ["evolution.steps=2", r'("settings": .*"steps": )2', r"\g<1>3"],
    "error": [r'"error": [^,]*', '"error": 1e-7'],
    "error_kind": [r'"error_kind": "measured"', '"error_kind": null'],
    "precompute": [
        "evolution.precompute=state",
        r'"precompute": "state",\n',
        '"precompute": "fit",\n',
    ],
    "valid_for": [
        "evolution.precompute=state",
        r'"valid_for": "state"',
        '"valid_for": "every state"',
    ],
    "predicted_fidelity": [NOISY, r'"predicted_fidelity": [^,]*', '"predicted_fidelity": 0.9999'],
    "formula": ["evolution.steps=2", '"scheme": "strang"', '"scheme": "lie"'],
    "parts": [
        "model.couplings=[1]",
        "model.moments=[1, 0.3]",
        "evolution.controlled=true",
        '"0 1"',
        '"0 2"',
    ],
    "stages": [*SEQUENCE, r'"method": "exact"', '"method": "sweep"'],
    "probes": ["evolution.precompute=state", r'("probes": [^0]*)0', r"\g<1>1"],
    "counts": [r'"cx": ', '"cx": 1'],
    "sections": [r'"evolve": ', '"evolve": 1'],
    "merged": ["device.gates=['u']", r'("prepare": \[[^0-9]*)(\d)', r"\g<1>1\2"],
    "duration": [r'"duration": "', '"duration": "1'],
    "layout": [r'"end": \[(\d), (\d)', r'"end": [\2, \1'],
    "spec": [r'"field": 0.5', '"field": 1.5'],
}
NO_CLAIM = {
    "generator": "it says which release's promises hold",
    "own_template": "the report says that the form of such a text is not judged",
    "lines": "it is the reader's own, and not in a file",
}


def keys_of(table: type[BaseModel], prefix=""):
    inner = {
        "state": [State],
        "evolution": [Evolution],
        "output": [Output],
        "device": [DeviceTable],
    }
    inner |= {
        "model": MODELS.values(),
        "quench": [Quench],
        "durations": [GateDurations],
        "errors": [ErrorRates],
    }
    for name in table.model_fields:
        parts = inner.get(name, ())
        yield from (
            (key for part in parts for key in keys_of(part, f"{prefix}{name}."))
            if parts
            else [prefix + name]
        )


def faults_of(targets, **options):
    reports = verify(targets, strict=True, **options)
    return [
        check.message for report in reports for check in report.checks if check.status == "fail"
    ]


def test_every_key_is_checked_or_exempt():
    assert sorted({*keys_of(Spec)}) == sorted([*CHECKED, *EXEMPT])
    assert sorted(Header.model_fields) == sorted([*LIES, *NO_CLAIM])


@pytest.mark.slow
@pytest.mark.parametrize("key", CHECKED)
def test_a_folder_fails_a_spec_that_differs_in_one_key(key, tmp_path):
    *settings, change = CHECKED[key]
    generate(made := load_spec(SPEC, settings), tmp_path)
    assert not faults_of(tmp_path, spec=made)
    assert faults_of(tmp_path, spec=load_spec(SPEC, [*settings, change]))


@pytest.mark.parametrize("key", LIES)
def test_a_header_that_lies_in_one_key(key):
    *settings, pattern, lie = LIES[key]
    text = program_of(SPEC, *settings).text
    assert not failures(verdicts(text, strict=True))
    assert failures(verdicts(re.sub(pattern, lie, text, count=1)))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("control_z", "touches the control"),
        ("unfolded_as_fold3", "runs 3 times"),
        ("header_lies", 'takes "fit"'),
        ("header_lies", "it is 0.345"),
    ],
)
def test_stored_false_passes(name, words):
    assert any(words in message for message in faults_of(FAULTS / f"{name}.qasm"))


@pytest.mark.parametrize(
    ("made", "asked", "words"),
    [
        (["evolution.precompute=state"], [], 'allows "none"'),
        (["evolution.steps=1"], ["evolution.steps=200"], "asks for 200"),
        ([], ["evolution.max_two_qubit=3"], "budget of 3"),
        (["output.reset=true"], [], "output.reset = false"),
    ],
)
def test_a_single_program_fails_with_the_key_s_name(made, asked, words):
    assert words in faults_of(program_of(SPEC, *made), spec=load_spec(SPEC, asked))[0]


@pytest.mark.parametrize(
    ("settings", "edits", "words"),
    [
        (
            ["output.decoupling=none"],
            {'"decoupling": "none"': '"decoupling": "xy4"'},
            "has no pulses",
        ),
        ([], {'"measured"': '"estimated"'}, "at this size it is measured"),
        (
            ["output.dialect=flat"],
            {'"flat"': '"qasm2"', '"generator"': '"by"'},
            "the version is not",
        ),
    ],
)
def test_a_header_that_was_edited_to_suit_a_spec(settings, edits, words):
    text = program_of(SPEC, *settings).text
    for old, new in edits.items():
        text = text.replace(old, new)
    assert words in faults_of(Text(text))[0]


def test_a_file_is_held_to_its_name_without_a_manifest():
    programs = generate(load_spec(SPEC, ["output.mitigation=['readout', 'extrapolation']"]))
    for own, other in pairwise(programs):
        assert "the file's name stands for" in faults_of(Text(own.text, other.file))[0]


def test_a_renamed_spec_still_passes(tmp_path):
    generate(SPEC, tmp_path)
    assert not faults_of(tmp_path, spec=load_spec(SPEC, ["name=other", "limits.sites=50"]))


@pytest.mark.parametrize("with_spec", [False, True])
def test_a_file_under_the_name_of_another(with_spec, tmp_path):
    spec = load_spec(SPEC, ["scan={'model.field' = [0.5, 1]}", "evolution.time=[1, 2]"])
    first, *others = generate(spec, tmp_path)
    for other in others:
        shutil.copy(first.path, other.path)
        reports = verify(tmp_path, spec=spec if with_spec else None)
        assert [report.file for report in reports if not report.passed] == [str(other.path)]
        other.path.write_text(other.text)


def test_a_fold_of_another_program(tmp_path):
    settings = ["output.mitigation='extrapolation'"]
    generate(load_spec(SPEC, settings), tmp_path / "a")
    generate(load_spec(SPEC, [*settings, "evolution.order=4"]), tmp_path / "b")
    shutil.copy(tmp_path / "b" / "cs_t1_fold3.qasm", tmp_path / "a")
    assert (
        "is for the error mitigation of cs_t1.qasm"
        in faults_of(tmp_path / "a" / "cs_t1_fold3.qasm")[0]
    )


def test_a_calibration_of_other_qubits():
    main, calibration, _ = generate(
        load_spec(SPEC, ["output.mitigation='readout'", "device.qubits=5"])
    )
    moved = re.sub(r"q\[([24])\]", lambda match: f"q[{6 - int(match[1])}]", calibration.text)
    moved = re.sub(r'"layout": .*', lambda match: match[0].replace("2", "4"), moved)
    assert not faults_of(Text(moved, calibration.file))
    assert "has its sites on the qubits" in faults_of([main, Text(moved, calibration.file)])[0]
