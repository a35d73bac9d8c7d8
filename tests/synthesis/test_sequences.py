"""`model.sequence`: its spec, its loop, and what the verifier makes of it."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import (
    Text,
    assert_verifies,
    example,
    failures,
    operator_of,
    program_of,
    sequence_oracle,
    slow,
    verdicts,
    worst_error,
)

import qasmgen
from qasmgen import SpecError, ToleranceError, load_spec
from qasmgen.physics.exact import evolve
from qasmgen.physics.models import hamiltonian_of

KICK = {"kick": [{"pauli": "X", "on": "all", "coefficient": 1.4}]}
ISING = [{"pauli": "ZZ", "on": "chain", "coefficient": 0.7}]
HEISENBERG = [{"pauli": 2 * letter, "on": "chain", "coefficient": 0.7} for letter in "XYZ"]


def spec_of(sites, terms, sequence, periods, **evolution):
    model = {"kind": "spin", "sites": sites, "terms": terms, "sequence": sequence}
    return {
        "model": model,
        "evolution": {"periods": periods, **evolution},
        "output": {"readout": "none"},
    }


def kicked(sites, letters, duration, periods):
    """The oracle's operator for KICK, and then a chain."""
    chain = [(f"{letter}{j} {letter}{j + 1}", 0.7) for letter in letters for j in range(sites - 1)]
    return sequence_oracle(
        sites, [([(f"X{j}", 1.4) for j in range(sites)], 1), (chain, duration)], periods
    )


@pytest.mark.parametrize(("sites", "periods"), [(3, 0), (3, 500), (9, 2), slow(9, 800)])
@pytest.mark.parametrize(("terms", "letters"), [(ISING, "Z"), (HEISENBERG, "XYZ")])
def test_the_exact_evolution(sites, periods, terms, letters):
    spec = load_spec(spec_of(sites, terms, [KICK, {"duration": 0.3}], periods))
    state = np.random.default_rng(0).normal(size=2**sites)
    found = evolve(hamiltonian_of(spec), state, *spec.evolution.time)
    assert found == pytest.approx(kicked(sites, letters, 0.3, periods) @ state, abs=1e-8)


def test_the_tolerance_holds_for_the_whole_run():
    program = program_of(spec_of(4, HEISENBERG, [KICK, {"duration": 0.1}], 50, precompute="none"))
    assert (
        1e-3
        < worst_error(kicked(4, "XYZ", 0.1, 50), operator_of(program))
        <= program.error * 1.0001
        <= 0.01
    )
    assert (program.method, program.periods, program.time, program.file) == (
        "sequence",
        50,
        5,
        "program_p50.qasm",
    )
    assert_verifies(program)


def test_the_text_does_not_grow_with_the_periods():
    short, long = qasmgen.generate(spec_of(5, ISING, [KICK, {"duration": 1}], [20, 20_000]))
    assert long.text.count("\n") == short.text.count("\n")
    assert long.two_qubit_gates == pytest.approx(1000 * short.two_qubit_gates, rel=0.03)
    assert_verifies(long)


@pytest.mark.slow
def test_the_time_crystal_s_800_periods_are_under_5000_lines():
    program = program_of(example("time-crystal", "scan=", "evolution.periods=800"))
    assert program.text.count("\n") < 5000
    assert verdicts(program, strict=True)["physics"].proved


def test_the_ends_of_an_echo_join():
    echo, plain = ([{"duration": 0.5}, KICK, {"duration": 0.5}], [KICK, {"duration": 1}])
    first, second = (program_of(spec_of(4, ISING, sequence, 40)) for sequence in (echo, plain))
    assert first.two_qubit_gates < 1.1 * second.two_qubit_gates
    half = sequence_oracle(4, [([(f"Z{j} Z{j + 1}", 0.7) for j in range(3)], 0.5)], 1)
    assert worst_error(half.conj().T @ kicked(4, "Z", 1, 40) @ half, operator_of(first)) < 1e-7


def test_joined_ends_keep_the_length_of_their_steps():
    def error(*last):
        sequence = [{"duration": 0.3}, KICK, {"duration": 0.3, "terms": list(last)}]
        report = verdicts(program_of(spec_of(3, HEISENBERG, sequence, 5, steps=2)), strict=True)
        assert report.passed
        return report["physics"].figures["error"]

    assert error() == pytest.approx(error({"pauli": "Z0", "coefficient": 0}))


def test_threads_give_the_same_programs():
    spec = spec_of(4, HEISENBERG, [KICK, {"duration": 0.17}], [5, 6, 7, 8], precompute="none")
    with ThreadPoolExecutor(4) as pool:
        threaded = qasmgen.generate(spec, executor=pool)
    assert [program.text for program in threaded] == [
        program.text for program in qasmgen.generate(spec)
    ]


def test_no_period_is_a_sequence_too():
    program = program_of(spec_of(2, ISING, [KICK, {"duration": 1}], 0))
    assert (program.method, program.counts) == ("sequence", {})
    assert_verifies(program)


def test_a_chain_is_not_swapped_home_in_each_period():
    assert (
        program_of(spec_of(20, ISING, [KICK, {"duration": 1}], 100)).two_qubit_gates < 100 * 3 * 19
    )


def test_kicks_alone_count_a_period_as_one_unit_of_time():
    program = program_of(spec_of(3, [], [KICK, {"kick": ISING}], 7))
    assert program.time == 7
    assert worst_error(kicked(3, "Z", 1, 7), operator_of(program)) < 1e-7


def test_steps_are_those_of_each_stage_that_needs_any():
    spec = spec_of(3, HEISENBERG, [KICK, {"duration": 0.1}], 5, steps=2)
    program = program_of(spec)
    assert program.error is None
    assert_verifies(program)
    assert (
        "asks for 3"
        in failures(verdicts(program, spec=load_spec(spec, ["evolution.steps=3"])))[
            "physics"
        ].message
    )


def test_a_budget_is_that_of_the_whole_run():
    spec = spec_of(4, HEISENBERG, [KICK, {"duration": 0.1}], 10, precompute="none")
    small, large = (program_of(spec, f"evolution.max_two_qubit={budget}") for budget in (200, 600))
    assert small.two_qubit_gates <= 200 < large.two_qubit_gates <= 600
    assert large.error < small.error / 3
    with pytest.raises(ToleranceError, match="at 10 periods: the shortest circuit"):
        program_of(spec, "evolution.max_two_qubit=20")


def test_half_folds_of_a_loop_that_is_written_out():
    spec = spec_of(4, HEISENBERG, [KICK, {"duration": 0.1}], 4, optimize="device") | {
        "device": "iqm-deneb"
    }
    spec |= {
        "state": {"kind": "product", "spins": [0, 1]},
        "output": {"readout": "z", "mitigation": "extrapolation"},
    }
    programs = qasmgen.generate(spec)
    assert [program.role.get("half") for program in programs] == [None, 0, 1]
    assert all(report.passed for report in qasmgen.verify(programs, strict=True))


@pytest.mark.parametrize("sites", [4, 20])
def test_a_wrong_angle_or_count_of_passes_fails(sites):
    text = program_of(spec_of(sites, ISING, [KICK, {"duration": 1}], 40)).text
    opening, loop = text.split("for int i in ")
    turned = re.sub(
        r"rz\(([-\d.]+)\)", lambda angle: f"rz({float(angle[1]) + 1e-4})", loop, count=1
    )
    assert "physics" in failures(verdicts(f"{opening}for int i in {turned}"))
    more = (
        text.replace('"time": 40.0', '"time": 42.0')
        .replace('"periods": 40', '"periods": 42')
        .replace("[40]", "[42]")
    )
    assert list(failures(verdicts(more))) == ["physics"]


def test_another_tool_s_file_is_held_to_a_sequence():
    spec = spec_of(3, ISING, [KICK, {"duration": 1}], [2, 3]) | {
        "output": {"readout": "none", "dialect": "flat"}
    }
    bare = re.sub(r"(?m)^//.*\n", "", qasmgen.generate(spec)[0].text)
    assert [
        verdicts(Text(bare, f"theirs_p{count}.qasm"), spec=spec).passed for count in (2, 3)
    ] == [True, False]


@pytest.mark.parametrize("part", ["real", "imaginary"])
def test_a_hadamard_test_of_a_sequence(part):
    sequence = [
        {"kick": [{"pauli": "Z", "on": "all", "coefficient": [0.2, 0.9]}]},
        {"duration": 0.3},
    ]
    spec = spec_of(2, HEISENBERG, sequence, 6) | {"state": {"kind": "occupied", "sites": [0]}}
    assert_verifies(program_of(spec, f"output.readout={part}"))


@pytest.mark.slow
@pytest.mark.parametrize("state", ["none", {"kind": "product", "spins": [0, 1]}])
def test_a_large_sequence_gets_an_estimate(state):
    program = program_of(spec_of(20, HEISENBERG, [KICK, {"duration": 0.05}], 5) | {"state": state})
    check = verdicts(program, strict=True)["physics"]
    assert (program.error_kind, check.error_kind) == (
        "estimated",
        "estimated" if state == "none" else "measured",
    )
    assert 0 < check.figures["error"] <= program.error <= 0.01


@pytest.mark.parametrize(
    ("periods", "counts"),
    [
        (3, [3]),
        ("[4, 0]", [4, 0]),
        ("{stop=2}", [0, 1, 2]),
        ("{start=9, stop=3, count=3}", [9, 6, 3]),
    ],
)
def test_the_forms_of_periods(periods, counts):
    spec = load_spec(
        spec_of(2, ISING, [KICK, {"duration": 0.1}, {"duration": 0.2}], 1),
        [f"evolution.periods={periods}"],
    )
    assert spec.evolution.time == pytest.approx([0.3 * count for count in counts])
    assert load_spec(spec.to_dict()) == spec


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("evolution={time=1}", "give `periods` in its place"),
        ("evolution.periods=", "periods: missing"),
        ("model.sequence=", "the model has no `sequence`"),
        ("evolution.periods=2.5", "not a whole number"),
        ("evolution.periods=[1, 1]", "listed twice"),
        ("evolution.periods={stop=10, count=4}", "let count − 1 divide 10"),
        ("evolution.periods=200000", "limits.steps"),
        ("evolution.method=direct", "nothing of the sequence"),
        ("model.sequence.0.duration=1", r"sequence\[0\]: a kick takes no time"),
        ("model.sequence.1.duration=", "give the stage a `duration`"),
        ("model.sequence.2.duration=1", "the list has only 2 entries"),
        ("model.sequence[1].duration=-1", r"sequence\[1\]\.duration"),
        ("model.sequence.1={kick=[{pauli='X0', coefficient=1}]}", "no time to act"),
        ("model.sequence.0.kick.0.coefficient='5kHz'", "an angle with no unit"),
        ("model.sequence.0.kick.0.on=[5]", r"sequence\[0\]\.kick\[0\]\.on: 5 is out of range"),
        (
            "model.sequence.1.terms=[{pauli='X0', coefficient='cos(t)'}]",
            "a stage cannot depend on t",
        ),
        ("model.terms.0.coefficient='cos(t)'", "all periods must be alike"),
    ],
)
def test_faults_name_their_place_and_remedy(setting, words):
    with pytest.raises(SpecError, match=words):
        program_of(spec_of(2, ISING, [KICK, {"duration": 1}], 2), setting)


def test_a_method_that_does_not_suit_names_the_stage():
    with pytest.raises(SpecError, match=r"in model\.sequence\[1\], `exact` needs"):
        program_of(spec_of(3, HEISENBERG, [KICK, {"duration": 1}], 2, method="exact"))


def test_a_sequence_has_no_spectrum():
    with pytest.raises(SpecError, match="no energies"):
        qasmgen.spectrum(
            spec_of(2, ISING, [KICK, {"duration": 1}], 2)
            | {"state": {"kind": "occupied", "sites": [0]}}
        )
