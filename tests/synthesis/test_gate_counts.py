"""The examples, and the gate counts that general mechanisms give."""

import re

import pytest
from qiskit import qasm3
from support import assert_verifies, ceiling, example, gates_only, program_of, spin_spec


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "precompute"),
    [
        *(
            (name, "fit")
            for name in ("bcs5-quench", "bcs6-degenerate-driven", "bcs8-quench", "bcs12-quench")
        ),
        *((name, tier) for name in ("central-spin10", "ising8-ramp") for tier in ("none", "fit")),
        *((name, "none") for name in ("bcs6-degenerate-driven", "ising6")),
    ],
)
@pytest.mark.usefixtures("_fast_reference_parser")
def test_examples_keep_their_published_counts_and_load_in_qiskit(name, precompute):
    program = program_of(example(name, f"evolution.precompute={precompute}", "output.readout=none"))
    assert_verifies(program, max_two_qubit=ceiling(name, precompute))
    if program.two_qubit_gates < 1000:
        assert gates_only(qasm3.loads(program.text)).count_ops() == program.counts


@pytest.mark.slow
def test_the_paper_s_quench_as_a_product_formula():
    assert_verifies(
        program_of(example("bcs5-quench", "evolution.method=sweep")), max_two_qubit=7_800
    )


@pytest.mark.parametrize("steps", [1, 2, 7, 200])
def test_gaudin_needs_no_more_than_the_paper(steps):
    program = program_of(
        example("bcs5-constant", f"evolution.steps={steps}", "output.readout=none")
    )
    assert 60 * steps < program.two_qubit_gates <= 64 + 60 * steps


def test_gaudin_gives_its_steps_to_the_large_hamiltonians():
    program = program_of(
        example(
            "bcs5-constant", "evolution.order=2", "evolution.steps=", "evolution.tolerance=0.01"
        )
    )
    assert_verifies(program, max_two_qubit=9_600)


def cost_of_a_step(sites, terms):
    fields = [
        (f"{letter}{site}", 0.3 + site)
        for site in range(sites)
        for letter in ("Z" if len(terms) % 2 == 0 else "X")
    ]
    counts = [
        program_of(spin_spec(sites, terms + fields, steps=steps)).two_qubit_gates
        for steps in (3, 4)
    ]
    return counts[1] - counts[0]


@pytest.mark.parametrize("sites", [4, 7])
def test_hopping_costs_two_gates_a_pair_and_one_a_swap(sites):
    terms = [(f"{p}{j} {p}{k}", 0.4) for j in range(sites) for k in range(j) for p in "XY"]
    assert cost_of_a_step(sites, terms) == 2 * (sites**2 - 4)


def test_ising_couplings_cost_one_gate_a_pair_and_two_a_site():
    assert cost_of_a_step(10, [(f"Z{j} Z{k}", 0.4) for j in range(10) for k in range(j)]) <= 2 * (
        45 + 20
    )


def test_pairs_that_are_not_coupled_cost_nothing():
    assert (
        cost_of_a_step(9, [(f"{p}{j} {p}{j + 1}", 0.4) for j in range(8) for p in "XYZ"])
        == 2 * 3 * 7
    )


def test_strings_share_their_gates():
    terms = [("Z0 Z1 Z2 X3", 0.3), ("Z0 Z1 Z2 Y3", 0.5), ("Z0 Z1 Z2 Z3", 0.2)]
    assert program_of(spin_spec(4, terms, order=1, steps=1)).two_qubit_gates <= 7


def test_neighbouring_one_qubit_gates_are_merged():
    program = program_of(spin_spec(2, [("X0", "cos(t)"), ("Y0", 0.4), ("Z1", 1)], steps=50))
    assert program.one_qubit_gates == 4


def test_a_repeated_step_is_a_loop():
    program = program_of(
        example("central-spin10", "evolution.tolerance=", "evolution.steps=100000")
    )
    assert re.search(r"for int i in \[1:9999\d\]", program.text)
    assert program.text.count("\n") < 1000


@pytest.mark.slow
def test_tuning_that_misses_the_worst_state_is_dropped():
    model = {"kind": "bcs", "levels": [-1, 1, 0, 2.3, 1, 2.3], "coupling": 0.3}
    program = program_of({"model": model, "evolution": {"time": 5, "method": "sweep"}})
    assert_verifies(program, max_two_qubit=1_260)


def central_spin(couplings, **evolution):
    model = {
        "kind": "central-spin",
        "couplings": couplings,
        "field": 0.8,
        "moments": [1] + [0.01] * len(couplings),
    }
    return {"model": model, "state": {"kind": "occupied", "sites": [0]}, "evolution": evolution}


def test_corrections_that_harm_other_step_counts_do_not_end_the_search():
    program = program_of(central_spin([round(1 / (1 + 0.3 * j), 3) for j in range(9)], time=4))
    assert_verifies(program, max_two_qubit=243)


def test_weakly_coupled_nuclei_cost_a_final_state_next_to_nothing():
    spec = central_spin(
        [1, 0.7, 0.5, 0.03, 0.02, 0.01, 0.01], time=2, method="direct", tolerance=0.03
    )
    assert_verifies(program_of(spec), max_two_qubit=7)


def test_the_corrections_rewrite_a_tiny_product_formula():
    assert_verifies(program_of(example("pairing4")), max_two_qubit=26)
