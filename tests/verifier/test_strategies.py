"""Each kind of program gets the strategy that is meant for it."""

import pytest
from support import PREAMBLE, program_of, spin_spec
from verifier.editing import chain, with_header

from qasmgen import ReadLimits, load_spec
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.sources import Source
from qasmgen.verifier.checks.claim import extract_claim
from qasmgen.verifier.checks.error_evaluation import ErrorEvaluator


def ising(sites, field=0.7):
    return load_spec(spin_spec(sites, chain(sites, "Z", {"X": field}), 0.1, steps=1))


def strategy_for(text, spec, tolerance=None):
    program = LoadedProgram.read(Source("program.qasm", text), ReadOptions(), spec=spec)
    claim = extract_claim(program, spec, None)
    return ErrorEvaluator(claim, tolerance, ReadLimits().simulated).choose_strategy().name


@pytest.mark.parametrize(
    ("sites", "has_formula", "expected"),
    [
        (3, True, "a small program with a formula"),
        (10, True, "a plain product formula whose operator is slow to simulate"),
        (20, True, "a large program with a formula"),
        (3, False, "a fitted program, or an old one without a formula"),
        (20, False, "a large program without a formula"),
    ],
)
def test_the_size_and_the_formula_decide(sites, has_formula, expected):
    text = program_of(ising(sites)).text
    if not has_formula:
        text = with_header(text, lambda header: header.pop("formula"))
    assert strategy_for(text, ising(sites)) == expected


def test_a_program_for_another_model_is_simulated_only_against_a_tolerance():
    text, other = program_of(ising(3)).text, ising(3, field=0.6)
    assert strategy_for(text, other, 0.1) == "a program made for another model or state"
    assert strategy_for(text, other) == "a small program with a formula"


def test_a_file_without_a_header_is_another_tool_s():
    assert strategy_for(f"{PREAMBLE}qubit[3] q;", ising(3)) == "another tool's program"
