"""A program or a manifest serves wherever a spec does."""

import json
import re

import pytest
from support import ROOT, Text, program_of
from typer.testing import CliRunner

import qasmgen
from qasmgen import InputError, QasmgenWarning, SpecError, load_spec
from qasmgen.cli.app import app

H3 = load_spec(
    ROOT / "tests" / "faults" / "handoff" / "h5.toml", ["model.sites=3", "evolution.steps=2"]
)
RELEASED = sorted((ROOT / "tests" / "released").glob("format*/*.manifest.json"))


def texts(spec):
    return {program.file: program.text for program in qasmgen.generate(spec)}


def with_stored(program, pattern, replacement):
    text, count = re.subn(pattern, replacement, program.text, count=1)
    assert count == 1
    return Text(text)


@pytest.mark.parametrize("device", ["generic", "nv-diamond", "iqm-deneb"])
def test_every_form_gives_the_same_spec(device, tmp_path):
    spec = load_spec(H3, {"device": device, "evolution.time": [0.5, 1]})
    first, _ = qasmgen.generate(spec, tmp_path)
    manifest = tmp_path / "h5.manifest.json"
    renamed = tmp_path / "notes.txt"
    renamed.write_bytes(first.text.replace("\n", "\r\n").encode("utf-16"))
    for source in (
        first,
        first.path,
        renamed,
        manifest,
        json.loads(manifest.read_text()),
        tmp_path,
    ):
        assert load_spec(source) == spec
    assert texts(first) == texts(spec)
    for change in ("evolution.steps=3", "device.preset=generic", "device.durations.two_qubit=1us"):
        assert load_spec(first, [change]) == load_spec(spec, [change])


def test_the_commands_take_a_program(tmp_path):
    (program,) = qasmgen.generate(H3, tmp_path / "old")
    file, new = str(program.path), str(tmp_path / "new")

    def exit_code(*arguments):
        return CliRunner().invoke(app, arguments).exit_code

    assert exit_code("generate", file, "-o", new, "--set", "evolution.steps=3") == 0
    assert exit_code("verify", new, "--spec", file) == 1
    assert exit_code("verify", new, "--spec", file, "--set", "evolution.steps=3", "--strict") == 0
    assert exit_code("verify", new, "--device", file, "--strict") == 0
    assert qasmgen.simulate(program) == qasmgen.simulate(H3)


@pytest.mark.slow
def test_a_spectrum_is_found_again_from_its_own_programs(tmp_path):
    spec = load_spec(H3, ["model.sites=2", "evolution={time=6}"])
    levels = qasmgen.spectrum(spec, output=tmp_path)
    again = qasmgen.spectrum(tmp_path / "h5_real.manifest.json")
    assert [level.energy for level in again] == pytest.approx([level.energy for level in levels])


def test_a_new_device_file_replaces_the_stored_device(tmp_path):
    (tmp_path / "new.toml").write_text('[durations]\ntwo_qubit = "2us"\n')
    program = program_of(H3, "device.durations.two_qubit=1us")
    changes = {"device.file": tmp_path / "new.toml"}
    assert load_spec(program, changes) == load_spec(H3, changes)


@pytest.mark.parametrize(
    "scan",
    [
        {"evolution.steps": [1, 2], "model.terms.2.coefficient": [0.7, 0.1]},
        {"device.preset": ["generic", "iqm-deneb"]},
        {"device.errors.two_qubit": [0.01, 0.02]},
    ],
    ids=str,
)
def test_a_manifest_keeps_its_scan(scan, tmp_path):
    spec = load_spec(H3, {"scan": scan})
    programs = qasmgen.generate(spec, tmp_path)
    assert texts(tmp_path) == {program.file: program.text for program in programs}
    for changes in (["evolution.time=2", "name=other"], ["device.t1=1s"]):
        assert load_spec(tmp_path, changes).cases == load_spec(spec, changes).cases
    assert load_spec(tmp_path, ["scan="]).scan is None
    assert load_spec(programs[-1]) == spec.cases[-1].spec


def test_a_scan_over_files_is_read_from_the_programs_and_never_from_those_files(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        (tmp_path / f"{name}.toml").write_text(f'[durations]\ntwo_qubit = "{ord(name)}ns"\n')
    spec = load_spec(H3, {"scan": {"device.file": ["a.toml", "b.toml"]}})
    programs = qasmgen.generate(spec, "out")
    (tmp_path / "b.toml").write_text('entangler = "cz"\n')
    assert load_spec("out").cases == spec.cases
    with pytest.raises(SpecError, match="only the manifest's programs describe"):
        load_spec("out", ["device.preset=generic", "scan.device.file=['b.toml']"])
    programs[1].path.unlink()
    with pytest.raises(SpecError, match="none is beside the manifest"):
        load_spec("out")


def test_a_stored_spec_names_no_files_and_cannot_raise_its_limits():
    program = program_of(H3, "limits.sites=2000")
    with pytest.raises(SpecError, match="cannot name files"):
        load_spec(with_stored(program, '"preset": "generic"', '"file": "lab.toml"'), ["name=x"])
    huge = with_stored(
        with_stored(program, '"sites": 2000', '"sites": 99999'), '"sites": 3', '"sites": 20000'
    )
    with pytest.raises(SpecError, match=r"--set limits\.sites=N"):
        load_spec(huge)
    assert load_spec(huge, ["limits.sites=20000"]).sites == 20000
    greedy = with_stored(program, '"sites": 2000', '"exact_sites": 40')
    with pytest.warns(QasmgenWarning, match=r"cannot raise limits\.exact_sites above 24"):
        assert load_spec(greedy).limits.exact_sites == 24
    assert load_spec(greedy, ["limits.exact_sites=30"]).limits.exact_sites == 30


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"(?s)//\|.*//\|.*?\n", "", "has no qasmgen header"),
        ('"format": 3', '"format": 99', "upgrade qasmgen"),
        ('"spec"', '"speck"', "holds no spec"),
        ('"time": 0.5,', '"time": ,', "header is damaged"),
    ],
)
def test_a_program_without_a_usable_spec_is_refused(pattern, replacement, message):
    with pytest.raises(InputError, match=message):
        load_spec(with_stored(program_of(H3), pattern, replacement))


def test_a_folder_needs_exactly_one_manifest(tmp_path):
    with pytest.raises(InputError, match="has no manifest"):
        load_spec(tmp_path)
    for name in "ab":
        qasmgen.generate(load_spec(H3, {"name": name}), tmp_path)
    with pytest.raises(InputError, match=r"such as a\.manifest\.json"):
        load_spec(tmp_path)


@pytest.mark.parametrize("manifest", RELEASED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_released_files_hold_the_spec_that_they_were_made_from(manifest):
    (original,) = manifest.parent.glob(manifest.name.replace("manifest.json", "spec.*"))
    expected, stored = load_spec(original, {"name": "x"}), load_spec(manifest, {"name": "x"})
    assert (stored.scan, stored.state, stored.sites) == (
        expected.scan,
        expected.state,
        expected.sites,
    )
    file = manifest.with_name(json.loads(manifest.read_text())["programs"][0]["file"])
    alike = {"name": "y", "limits": None}  # the limits depend on the size of the file
    assert load_spec(file, alike) == load_spec(stored.cases[0].spec, alike)
