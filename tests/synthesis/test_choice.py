"""Seeded properties of the search: a tolerance, a budget and a device pick from one curve."""

from itertools import pairwise

import numpy as np
import pytest
from support import assert_verifies, ceiling, example, program_of, random_terms, slow, spin_spec

from qasmgen import ToleranceError


def random_spec(seed):
    random = np.random.default_rng([7, seed])
    spec = spin_spec(
        6, random_terms(random, 6, count=14, locality=2), random.uniform(1, 2), precompute="none"
    )
    return spec | ({"state": {"kind": "occupied", "sites": [1, 4]}} if seed % 2 else {})


@pytest.mark.parametrize(
    "spec",
    [example("central-spin4"), example("ising6"), slow(random_spec(0)), slow(random_spec(1))],
)
def test_a_looser_tolerance_never_costs_more(spec):
    counts = [
        program_of(spec, f"evolution.tolerance={each}").two_qubit_gates
        for each in (0.01, 0.02, 0.05, 0.1, 0.2)
    ]
    assert all(looser <= tighter for tighter, looser in pairwise(counts))


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [example("pairing4", "evolution.time=2", "state=mean-field"), random_spec(2), random_spec(3)],
)
def test_auto_is_never_beaten(spec):
    best = program_of(spec, "evolution.tolerance=0.03").two_qubit_gates
    for setting in ("order=1", "order=2", "order=4", "order=6", "method=sweep"):
        assert (
            best
            <= program_of(spec, "evolution.tolerance=0.03", f"evolution.{setting}").two_qubit_gates
        )


@pytest.mark.slow
def test_a_budget_gives_the_least_error_within_it():
    by_tolerance, errors = program_of(example("ising6", "device.readout=hub")), []
    for budget in (70, by_tolerance.two_qubit_gates, 400):
        program = program_of(
            example(
                "ising6",
                "device.readout=hub",
                "evolution.tolerance=",
                f"evolution.max_two_qubit={budget}",
            )
        )
        assert_verifies(program, max_two_qubit=budget)
        errors.append(program.error)
    assert errors[0] > by_tolerance.error >= errors[1] > errors[2]


@pytest.mark.parametrize(
    ("tolerance", "budget", "reason"),
    [
        ("", 5, "the shortest circuit takes"),
        (0.001, 5, "the shortest circuit takes"),
        (0.001, 70, "the least error"),
    ],
)
def test_a_budget_that_is_too_small(tolerance, budget, reason):
    with pytest.raises(ToleranceError, match=reason):
        program_of(
            example(
                "ising6", f"evolution.tolerance={tolerance}", f"evolution.max_two_qubit={budget}"
            )
        )


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.01, 0.0002])
def test_the_device_s_choice_matches_the_best_tolerance(rate):
    spec = example("ising6", f"device.errors.two_qubit={rate}", "evolution.tolerance=")
    chosen = program_of(spec, "evolution.optimize=device")
    by_hand = [
        program_of(spec, f"evolution.tolerance={each}") for each in (0.003, 0.03, 0.1, 0.3, 0.6)
    ]
    assert (
        chosen.predicted_fidelity >= max(program.predicted_fidelity for program in by_hand) - 0.002
    )
    assert_verifies(chosen)


@pytest.mark.slow
def test_fermions_for_every_state():
    assert_verifies(
        program_of(example("h2", "state=none", "output.readout=none")),
        max_two_qubit=ceiling("h2", "fit", "every state"),
    )
    hubbard = example(
        "hubbard2x2",
        "state=none",
        "output.readout=none",
        "evolution.precompute=none",
        "evolution.order=4",
    )
    assert_verifies(program_of(hubbard), max_two_qubit=ceiling("hubbard2x2", "none"))


@pytest.mark.slow
def test_without_precomputing_no_large_state_is_evolved(monkeypatch):
    import qasmgen.physics.exact as exact

    sizes, original = [], exact._evolve_by_series
    monkeypatch.setattr(
        exact,
        "_evolve_by_series",
        lambda h, g, states, *a: sizes.append(len(states)) or original(h, g, states, *a),
    )
    program = program_of(
        example("bcs12-quench", "evolution.precompute=none", "output.readout=none")
    )
    assert (max(sizes), program.precompute, program.error_kind) == (2**8, "none", "estimated")
    assert_verifies(program, max_two_qubit=ceiling("bcs12-quench", "none"))
