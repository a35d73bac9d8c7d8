"""Earlier output stays whole, whatever happens."""

import errno
import json
from pathlib import Path

import pytest
from support import example

from qasmgen import OutputError, generate, load_spec, verify
from qasmgen.compiler import generation
from qasmgen.compiler.folder import OutputFolder


def spec(*times):
    return example("nv-bath", f"evolution={{time={list(times)}, steps=2}}")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def interrupt_at(time, monkeypatch):
    synthesise = generation.synthesise

    def interrupted(task):
        if task.time == time:
            raise KeyboardInterrupt
        return synthesise(task)

    monkeypatch.setattr(generation, "synthesise", interrupted)


def test_regenerating_removes_only_what_the_old_manifest_lists(tmp_path):
    generate(spec(1, 2), tmp_path)
    (tmp_path / "nv-bath_t9.qasm").write_text("mine")
    generate(spec(2, 3), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "nv-bath.manifest.json",
        *(f"nv-bath_t{t}.qasm" for t in (2, 3, 9)),
    ]


def test_a_manifest_cannot_remove_files_elsewhere(tmp_path):
    (tmp_path / "keep.qasm").write_text("mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/nv-bath.manifest.json").write_text(
        json.dumps({"format": 1, "programs": [{"file": "../keep.qasm"}]})
    )
    generate(spec(1), tmp_path / "out")
    assert (tmp_path / "keep.qasm").exists()


def test_close_times_get_names_of_their_own():
    assert [program.file for program in generate(spec(1, 1.0000001))] == [
        "nv-bath_t1.qasm",
        "nv-bath_t1.0000001.qasm",
    ]


@pytest.mark.parametrize("failing", ["_t3", "manifest"])
def test_a_full_disk(failing, tmp_path, monkeypatch):
    generate(spec(1, 2), tmp_path)
    before, write = contents(tmp_path), Path.write_bytes

    def write_until_full(path, data):
        if failing in path.name:
            write(path, data[:9])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    monkeypatch.setattr(Path, "write_bytes", write_until_full)
    with pytest.raises(OutputError, match="no space left"):
        generate(spec(2, 3), tmp_path)
    assert (contents(tmp_path), len(list(tmp_path.iterdir()))) == (before, 3)


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(OutputError, match="cannot write"):
        generate(spec(1), tmp_path / "file" / "out")


def test_ctrl_c_keeps_the_finished_programs_and_verify_misses_the_others(tmp_path, monkeypatch):
    interrupt_at(3, monkeypatch)
    with pytest.raises(KeyboardInterrupt, match="2 of 3"):
        generate(spec(1, 2, 3), tmp_path)
    assert [report.passed for report in verify(tmp_path)] == [True, True, False]


def test_ctrl_c_leaves_earlier_output_whole(tmp_path, monkeypatch):
    generate(spec(1, 2), tmp_path)
    before = contents(tmp_path)
    interrupt_at(3, monkeypatch)
    with pytest.raises(KeyboardInterrupt, match=r"nv-bath\.partial"):
        generate(spec(2, 3), tmp_path)
    assert contents(tmp_path) == before
    assert list(contents(tmp_path / "nv-bath.partial")) == ["nv-bath_t2.qasm"]
    assert [report.passed for report in verify(tmp_path)] == [True, True]


def test_a_second_run_of_one_name_is_refused(tmp_path):
    with OutputFolder(spec(1), tmp_path, ["nv-bath_t1.qasm"]) as first:
        first.add(generate(spec(1)))
        with pytest.raises(OutputError, match="another run is writing the programs of 'nv-bath'"):
            generate(spec(2), tmp_path)
        generate(load_spec(spec(2), ["name=other"]), tmp_path)
    assert [report.passed for report in verify(tmp_path)] == [True, True]
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "nv-bath.manifest.json",
        "nv-bath_t1.qasm",
        "other.manifest.json",
        "other_t2.qasm",
    ]
