"""No command writes a program that another manifest in its folder lists."""

import pytest
from support import spin_spec

import qasmgen
from qasmgen import InputError, OutputError

SCAN = spin_spec(2, [("Z0 Z1", 1), ("X0", 1)], steps=2) | {
    "name": "s",
    "scan": {"evolution.order": [1, 2]},
}


def test_one_program_of_a_scan_cannot_be_generated_into_the_scan_s_folder(tmp_path):
    first, _ = qasmgen.generate(SCAN, tmp_path)
    before = sorted(tmp_path.iterdir())
    with pytest.raises(InputError, match=r"belongs to s\.manifest\.json"):
        qasmgen.generate(first.path, tmp_path)
    assert sorted(tmp_path.iterdir()) == before
    qasmgen.generate(tmp_path / "s.manifest.json", tmp_path)
    assert all(report.passed for report in qasmgen.verify(tmp_path))


def test_retime_adds_no_second_manifest_and_writes_into_no_file(tmp_path):
    first, _ = qasmgen.generate(SCAN, tmp_path / "old")
    qasmgen.retime(tmp_path / "old", "generic", tmp_path / "new")
    with pytest.raises(InputError, match=r"belongs to s\.manifest\.json"):
        qasmgen.retime(first.path, "generic", tmp_path / "new")
    with pytest.raises(OutputError, match="it is a file, and not a folder"):
        qasmgen.retime(first.path, "generic", first.path)
