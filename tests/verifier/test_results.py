"""The results of `generate`, `verify` and `inspect` explain themselves in a notebook."""

from dataclasses import fields, replace

import pytest
from support import PREAMBLE, Text, example, program_of, spin_spec, verdicts

import qasmgen
from qasmgen import Check, Inspection, Program, Report

BELL = f"{PREAMBLE}qubit[2] q;\nh q[0];\ncx q[0], q[1];"


def test_a_program_shows_its_method_gates_and_error():
    program = program_of(spin_spec(2, [("Z0 Z1", 0.4)], steps=1))
    assert repr(program) == "<Program program_t1.qasm: sweep, 2 two-qubit gates>"
    measured = replace(program, two_qubit_gates=1200, error=0.00456, error_kind="measured")
    assert repr(measured).endswith(": sweep, 1,200 two-qubit gates, measured error 0.0046>")


def test_a_report_names_the_checks_that_did_not_pass():
    passed = Check("syntax", "pass", "")
    assert repr(Report("a.qasm", (passed,))) == "<Report a.qasm: passed>"
    assert repr(Report("a.qasm", (replace(passed, warning="stale"),))).endswith(
        "passed; warning in syntax>"
    )
    assert repr(Report("a.qasm", (), refused=True)) == "<Report a.qasm: refused>"
    assert (
        repr(verdicts(BELL, device="generic", max_two_qubit=0))
        == "<Report program.qasm: failed counts; skipped physics>"
    )


def test_a_check_fits_on_one_line():
    assert repr(Check("timing", "fail", "too late", 7)) == (
        "<Check timing: fail at line 7, 'too late'>"
    )
    long = repr(Check("physics", "pass", "word\n" * 99, warning="stale"))
    assert long.startswith("<Check physics: pass with a warning, 'word word ")
    assert long.endswith("…'>")
    assert len(long) < 120


def test_an_inspection_shows_a_duration_only_if_it_is_known():
    (inspection,) = qasmgen.inspect(Text(BELL))
    assert repr(inspection) == "<Inspection program.qasm: 2 qubits, 2 gates (1 two-qubit), depth 2>"
    assert repr(replace(inspection, duration_ns=1234567.0)).endswith("depth 2, 1,234,567 ns>")


@pytest.mark.parametrize("result", [Program, Report, Check, Inspection])
def test_every_field_is_documented(result):
    documented = result.__doc__.partition("Attributes:")[2]
    assert [each.name for each in fields(result) if f" {each.name}: " not in documented] == []


def test_a_narrow_miss_says_by_how_much_it_exceeds_the_tolerance():
    program = program_of(example("ising3"), "evolution.time=1")
    error = qasmgen.verify(program)[0]["physics"].figures["error"]
    tolerance = error * (1 - 1e-5)
    assert f"{tolerance:.3g}" == f"{error:.3g}"
    message = qasmgen.verify(program, tolerance=tolerance)[0]["physics"].message
    assert f"exceeds the tolerance {tolerance:g} by {error - tolerance:.2g}" in message


def test_a_programs_text_is_not_taken_for_a_path():
    with pytest.raises(qasmgen.InputError, match=r"^this is text and not a path"):
        qasmgen.verify(BELL)
