"""An old header is migrated once, when it is read, and a file has no say in what it promises."""

import json
import pickle
import re
from dataclasses import asdict

import pytest
from support import ROOT, failures, program_of, spin_spec, verdicts
from verifier.editing import with_header

from qasmgen.ir.compatibility import Promises
from qasmgen.ir.header_text import read_header

RELEASED = ROOT / "tests" / "released"
FILES = {1: "format1/quench_t0.5.qasm", 2: "format2/steps_t0.5.qasm", 3: "format3/step_t0.5.qasm"}
FLAGS = [name for name, value in asdict(Promises()).items() if value is True]


def released(version):
    return (RELEASED / FILES[version]).read_text()


def test_each_format_promises_more_than_the_one_before():
    promises = [read_header(released(version)).promises for version in FILES]
    first, second, third = ({name for name in FLAGS if getattr(each, name)} for each in promises)
    assert first < second < third
    assert promises[-1] == Promises()


@pytest.mark.parametrize(("tuned", "expected"), [(False, "none"), (True, "fit")])
def test_the_precomputation_of_format_1_is_filled_in(tuned, expected):
    text = with_header(released(1), lambda header: header["settings"].update(tuned=tuned))
    assert read_header(text).precompute == expected


@pytest.mark.parametrize("version", FILES)
def test_a_file_cannot_write_its_own_promises(version):
    true = read_header(released(version)).promises
    false = {name: not getattr(true, name) for name in FLAGS}
    text = with_header(
        released(version), lambda header: header.update(false, promises=false, _promises=false)
    )
    assert read_header(text).promises == true


def test_no_promise_is_written_out():
    fresh = program_of(spin_spec(2, [("X0 X1", 1.0)], steps=1)).text
    rewritten = json.dumps(read_header(released(1)).to_dict())
    assert not [key for key in ["promises", *asdict(Promises())] if key in fresh + rewritten]


def test_the_promises_survive_a_copy_and_a_trip_to_another_process():
    header = read_header(released(2))
    assert header.model_copy(update={"time": 2.0}).promises == header.promises != Promises()
    assert pickle.loads(pickle.dumps(header)).promises == header.promises


def test_a_current_file_cannot_pass_as_an_old_one():
    text = with_header(released(3), lambda header: header.update(format=2))
    assert "which has no `generator`" in failures(verdicts(text))["physics"].message


def test_the_verifier_reads_no_format_number():
    sources = (ROOT / "qasmgen" / "verifier").rglob("*.py")
    pattern = re.compile(r"header\.(format|generator)\b")
    assert [path.name for path in sources if pattern.search(path.read_text())] == []
