import numpy as np
import pytest
from support import example, failures, program_of, random_terms, spin_spec, verdicts

CHAIN = [(f"{p}{j} {p}{j + 1}", 0.5) for j in range(11) for p in "XYZ"] + [
    (f"X{j}", f"0.1*{j}*t") for j in range(12)
]
ON_THREE = {"kind": "occupied", "sites": [0, 3, 7]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        example("bcs12-quench", "evolution.time=1.5"),
        example("central-spin10"),
        {**spin_spec(12, CHAIN, 2.0), "state": ON_THREE},
        {**spin_spec(11, random_terms(np.random.default_rng(0), 11, count=30)), "state": ON_THREE},
        example("bcs8-quench", "evolution.time=1.5", "state.kind=none", "limits.operator_sites=4"),
    ],
)
def test_an_estimate_is_labelled_and_covers_the_true_error(spec):
    program = program_of(spec, "limits.exact_sites=7")
    assert program.error_kind == "estimated"
    assert (
        program.error / 50 < verdicts(program)["physics"].figures["error"] <= program.error <= 0.01
    )


@pytest.mark.parametrize("name", ["bcs5-quench", "bcs6-degenerate-driven"])
def test_gaudin_s_bound_is_labelled_and_holds(name):
    program = program_of(
        example(name, "evolution.time=0.03", "evolution.method=gaudin", "limits.exact_sites=4")
    )
    assert program.error_kind == "bounded"
    assert 0 < verdicts(program)["physics"].figures["error"] <= program.error <= 0.01


@pytest.mark.slow
def test_twenty_sites_meet_the_tolerance_by_the_verifier_s_own_estimate():
    program = program_of(
        example("bcs5-quench", "model.levels={count=20, spacing=0.1}", "evolution.time=0.5")
    )
    report = verdicts(program, strict=True)
    assert (program.error_kind, failures(report)) == ("estimated", {})
    assert (report["physics"].error_kind, report["physics"].figures["error"] <= program.error) == (
        "estimated",
        True,
    )


def test_a_hundred_sites_with_steps():
    program = program_of(
        example("bcs5-quench", "model.levels.count=100", "evolution={time=1, steps=2}")
    )
    assert program.two_qubit_gates == pytest.approx(4 * (100**2 - 4), abs=3)
