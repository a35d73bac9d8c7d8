"""`retime`: the same gates, scheduled again for a new calibration."""

import json
import shutil

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from support import ROOT, Text, example, program_of, slow
from typer.testing import CliRunner

import qasmgen
from qasmgen import InputError, device_from, load_spec, retime
from qasmgen.cli.app import app

H3 = load_spec(
    ROOT / "tests" / "faults" / "handoff" / "h5.toml", ["model.sites=3", "evolution.steps=4"]
)
EXPERIMENT = load_spec(
    H3, ["output.observables=X0", "output.mitigation=['readout', 'extrapolation']"]
)
NEW = {
    "durations": {"one_qubit": "35ns", "two_qubit": "3us", "measure": "1us"},
    "errors": {"two_qubit": 0.001},
}
DEPHASING = {"t2_star": "20us"}


def texts(programs):
    return {program.file: program.text for program in programs}


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def assert_all_verify(targets, **options):
    assert [
        report for report in qasmgen.verify(targets, strict=True, **options) if not report.passed
    ] == []


@pytest.mark.parametrize(
    ("device", "settings"),
    [
        ({}, ["output.schedule=asap", "output.reset=true"]),
        slow({"gates": ["rz", "sx", "x"], "entangler": "ecr"}, ["output.dialect=boxed"]),
        slow({"preset": "iqm-deneb"}, []),
        slow({"preset": "nv-diamond"}, []),
        slow({"entangler": "rzz"}, ["output.dialect=flat"]),
        slow({"gates": ["rz", "sx"], "entangler": "cz"}, []),
        slow({"gates": ["rz", "sx"], "entangler": "cz"}, ["output.dialect=qasm2"]),
        slow({"gates": ["r"], "entangler": "cz"}, []),
        slow({"gates": ["r"], "entangler": "ecr"}, ["output.dialect=braket"]),
        slow({"gates": ["u"]}, []),
        slow({"gates": ["u1", "u2", "u3"]}, []),
        slow({"gates": ["rx", "ry"]}, ["evolution.steps=1"]),
        slow({"gates": ["rz", "rx"], "unsupported": ["for"]}, ["output.physical_qubits=true"]),
        slow({"gates": ["rz", "ry"], "couplings": [[4, 2], [2, 5]], "direction": "as-listed"}, []),
    ],
    ids=str,
)
def test_retiming_gives_what_generating_for_the_new_device_gives(device, settings):
    """The devices' qubits are all alike, so the compiler would choose the same gates for each."""
    devices = [device, device | NEW | DEPHASING, device | NEW]
    programs = [
        qasmgen.generate(load_spec(load_spec(EXPERIMENT, {"device": each}), settings))
        for each in devices
    ]
    assert texts(programs[0]) != texts(programs[1])
    assert retime(programs[0], devices[1]) == programs[1]
    assert retime(programs[1], devices[2]) == programs[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        example("kicked4", "evolution.precompute=none", "evolution.time=2"),
        example("kicked-ising24", "model.sites=5", "evolution.periods=[0, 6]"),
        example("pairing4", "output.readout=real", "evolution.time=0.3"),
        example("h2"),
        example(
            "bcs4-deneb",
            "evolution.time=0.5",
            "device={errors={two_qubit=0.03}}",
            "output.dialect=flat",
        ),
    ],
    ids=lambda spec: spec.name,
)
def test_other_methods_keep_their_gates_and_their_error(spec, tmp_path):
    old = qasmgen.generate(spec, tmp_path / "old")
    device = spec.device.to_dict() | NEW
    new = retime(tmp_path / "old", device, tmp_path / "new")
    assert [(each.counts, each.error) for each in new] == [
        (each.counts, each.error) for each in old
    ]
    assert_all_verify(tmp_path / "new", device=device)


def test_a_retimed_folder_is_that_of_the_new_device_and_can_be_analysed(tmp_path):
    spec = load_spec(H3, ["scan={'evolution.steps'=[1, 2]}", "output.mitigation=readout"])
    programs = qasmgen.generate(spec, tmp_path / "old")
    qasmgen.run(tmp_path / "old", AerSimulator(), shots=10, output=tmp_path / "old")
    before = contents(tmp_path / "old")
    new = retime(tmp_path / "old", NEW, tmp_path / "new")
    retime(programs, NEW, tmp_path / "from memory")
    qasmgen.generate(load_spec(spec, {"device": NEW}), tmp_path / "expected")
    assert contents(tmp_path / "old") == before
    assert (
        contents(tmp_path / "new")
        == contents(tmp_path / "expected")
        == contents(tmp_path / "from memory")
    )
    assert_all_verify(tmp_path / "new")
    counts = {each.file: {"111" if each.role == {"calibration": 1} else "000": 100} for each in new}
    points = qasmgen.analyse(tmp_path / "new", counts, bit_order="qiskit")
    assert [point.scan for point in points] == [{"evolution.steps": 1}, {"evolution.steps": 2}]


def test_a_part_of_a_set_gets_no_manifest(tmp_path):
    first, _ = qasmgen.generate(load_spec(H3, ["evolution.time=[1, 2]"]), tmp_path / "old")
    (new,) = retime(first.path, NEW, tmp_path / "new")
    assert list((tmp_path / "new").iterdir()) == [new.path]
    assert_all_verify(tmp_path / "new")


def test_no_file_is_replaced(tmp_path):
    (program,) = qasmgen.generate(H3, tmp_path / "old")
    retime(program, NEW, tmp_path / "new")
    retime(program, NEW, tmp_path / "new")
    (tmp_path / "other" / "counts").mkdir(parents=True)
    (tmp_path / "other" / "counts" / "h5_t0.5.json").write_text("{}")
    before = contents(tmp_path)
    for folder in ("old", "new", "other"):
        with pytest.raises(InputError, match="choose a new folder"):
            retime(tmp_path / "old", DEPHASING, tmp_path / folder)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\nrz(", "\nrz(0.3) q[0];\nrz(", "fails the counts check"),
        ("\nrz(", "\nrz(1+", "fails the physics check"),
        ("\ndelay[", "\ndelay[1", "fails the timing check"),
        ("c[0] = measure", "c[1] = measure", "fails the physics check"),
        ("\n// prepare", "\n// evolve", "comments that open its steps"),
        ("// read out: measure", "", "comments that open its steps"),
    ],
)
def test_an_edited_program_is_refused(old, new, message, tmp_path):
    text = program_of(H3).text
    assert old in text
    with pytest.raises(InputError, match=message):
        retime(Text(text.replace(old, new, 1)), NEW, tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_an_incomplete_folder_and_another_tool_s_file_are_refused(tmp_path):
    qasmgen.generate(EXPERIMENT, tmp_path)[-1].path.unlink()
    with pytest.raises(InputError, match="it is missing"):
        retime(tmp_path, NEW)
    with pytest.raises(InputError, match="only qasmgen's own programs"):
        retime(ROOT / "tests" / "faults" / "handoff" / "h5_leaf_edge.qasm", NEW)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ({"entangler": "cz"}, 'compiled for entangler = "cx", but the device has "cz"'),
        ({"hub": 1}, "compiled for hub = 0"),
        ({"readout": "hub"}, "compiled for readout"),
        ({"gates": ["u"]}, "but the device has only u, cx"),
        ({"qubits": 2}, "has 2 qubits, so there is no qubit 2"),
        (
            {"couplings": [[0, 1], [1, 2]]},
            "qubits 0, 2 joins qubits that the device does not couple",
        ),
        ({"direction": "leaf-to-hub"}, "against the device's direction"),
        ({"errors": {"two_qubit": {"2": 0.5}}}, "marks it as broken"),
    ],
)
def test_a_device_that_cannot_run_the_gates_is_refused(device, message):
    with pytest.raises(InputError, match=message):
        retime(program_of(H3), device)


def test_a_scan_of_the_device_is_refused(tmp_path):
    programs = qasmgen.generate(load_spec(H3, ["scan={'device.t1'=['1s', '2s']}"]), tmp_path)
    with pytest.raises(InputError, match="scans the device"):
        retime(tmp_path, NEW)
    assert_all_verify(retime(programs[0].path, NEW))


@pytest.mark.parametrize("physical", [True, slow(False)])
def test_a_backend_s_new_calibration_keeps_the_qubits(physical):
    monday, tuesday = (
        GenericBackendV2(
            12, ["ecr", "rz", "sx", "x"], coupling_map=CouplingMap.from_grid(3, 4, False), seed=seed
        )
        for seed in (1, 2)
    )
    assert (
        device_from(monday, sites=3)["backend_qubits"]
        != device_from(tuesday, sites=3)["backend_qubits"]
    )
    (old,) = qasmgen.generate(load_spec(H3, {"device": monday, "output.physical_qubits": physical}))
    assert not qasmgen.verify(old, device=tuesday)[0].passed
    assert retime(old, monday) == [old]
    (from_backend,), (from_table,) = (
        retime(old, tuesday),
        retime(old, device_from(tuesday, whole_map=True)),
    )
    assert_all_verify([from_backend, from_table], device=tuesday)
    assert from_backend.counts == old.counts
    assert from_backend.duration_ns == from_table.duration_ns != old.duration_ns
    line = GenericBackendV2(12, ["ecr", "rz", "sx", "x"], coupling_map=CouplingMap.from_line(12))
    with pytest.raises(InputError, match="does not couple"):
        retime(old, line)


@pytest.mark.parametrize(
    "name", ["format1/ground", slow("format1/quench"), slow("format2/nv"), slow("format3/bath")]
)
def test_programs_of_earlier_releases_are_retimed(name, tmp_path):
    manifest = ROOT / "tests" / "released" / f"{name}.manifest.json"
    device = load_spec(manifest).device.to_dict()
    device["durations"]["two_qubit"] = "333us"
    retime(manifest, device, tmp_path)
    assert (tmp_path / manifest.name).exists()
    assert_all_verify(tmp_path, device=device)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qasmgen.generate(H3, "old")
    (tmp_path / "new.json").write_text(json.dumps(NEW))
    arguments = ["retime", "old", "--device", "new.json", "-o", "new"]
    assert "1 program retimed into new" in CliRunner().invoke(app, arguments).output
    shutil.rmtree("new")
    (entry,) = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert entry["duration_ns"] == qasmgen.inspect("new")[0].duration_ns
    assert CliRunner().invoke(app, [*arguments[:-1], "old"]).exit_code == 2
