"""The programs in `out/` must be current, and the files of released formats must still open."""

import re
from pathlib import Path

import pytest
from support import ROOT, example

import qasmgen
from qasmgen.ir.manifest import MANIFEST_SUFFIX

OUT, RELEASED = ROOT / "out", ROOT / "tests" / "released"
FLOAT = re.compile(r"-?\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]?\d+)")


def assert_same_but_for_last_digits(stored, fresh):
    advice = "out/ is stale; run `make out`"
    assert FLOAT.sub("#", stored) == FLOAT.sub("#", fresh), advice
    numbers = [[float(number) for number in FLOAT.findall(text)] for text in (stored, fresh)]
    assert numbers[0] == pytest.approx(numbers[1], abs=1e-9), advice


def test_the_committed_programs_are_current(tmp_path):
    names = [path.name.removesuffix(MANIFEST_SUFFIX) for path in OUT.glob(f"*{MANIFEST_SUFFIX}")]
    assert names
    for name in names:
        qasmgen.generate(example(name), tmp_path)
    assert {path.name for path in OUT.iterdir()} == {path.name for path in tmp_path.iterdir()}
    for fresh in tmp_path.iterdir():
        assert_same_but_for_last_digits((OUT / fresh.name).read_text(), fresh.read_text())


def test_a_changed_angle_makes_a_program_stale():
    assert_same_but_for_last_digits("rz(0.5000000000001) q[0];", "rz(0.5) q[0];")
    with pytest.raises(AssertionError):
        assert_same_but_for_last_digits("rz(0.500001) q[0];", "rz(0.5) q[0];")


@pytest.mark.parametrize("spec", sorted(RELEASED.glob("*/*.spec.*")), ids=lambda path: path.name)
def test_released_files_open_whole(spec: Path):
    """Never regenerate anything under tests/released; a new format gets a folder of its own."""
    manifest = spec.with_name(qasmgen.load_spec(spec).name + MANIFEST_SUFFIX)
    reports = qasmgen.verify(manifest, strict=True) + qasmgen.verify(
        manifest, spec=spec, strict=True
    )
    assert [check for report in reports for check in report.checks if check.status != "pass"] == []


@pytest.mark.parametrize("release", [1, 2])
def test_large_files_of_earlier_formats_keep_their_verdict(release):
    paths = [RELEASED / "large" / f"{name}{release}_t0.3.qasm" for name in ("diag", "isingsteps")]
    conserving, other = (report["physics"] for report in qasmgen.verify(paths))
    assert (conserving.status, "sector check" in conserving.message) == ("pass", True)
    assert (other.status, "regenerate it" in other.message) == ("skipped", True)
