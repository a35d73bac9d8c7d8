"""The error estimate on collective models, against the solutions in benchmarks/solutions.py."""

import importlib
from dataclasses import replace

import pytest
from support import ROOT, Text, operator_of, program_of, slow, spin_spec, state_error, verdicts

import qasmgen
from qasmgen.accuracy.estimate import ClusterEstimate
from qasmgen.accuracy.semiclassical import ClassicalSpins
from qasmgen.compiler.generation import tasks_of
from qasmgen.physics.exact import evolve
from qasmgen.synthesis.methods.sweep.catalogue import PlanCatalogue

LMG60 = ROOT / "tests" / "faults" / "accuracy" / "lmg60.toml"


@pytest.fixture
def solutions(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("solutions")


@pytest.fixture
def load(solutions):
    return importlib.import_module("models").load


def plain_plan(spec, order, steps):
    (task,) = tasks_of(spec)
    catalogue = PlanCatalogue(task)
    return task, catalogue.untuned_plan(order, steps, catalogue.orderings[0])


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        ("lmg-tilted/6", "CollectiveSpins"),
        slow("driven-top/5", "CollectiveSpins"),
        slow("two-ensembles/6", "CollectiveSpins"),
        slow("three-spin/5", "CollectiveSpins"),
        slow("few-pairs/6", "FewExcitations"),
        slow("fermion-chain/6/1", "FreeFermions"),
    ],
)
def test_the_solvers_agree_with_a_simulation_of_the_text(name, solver, solutions, load):
    spec = load(name, {"evolution.steps": 12, "output.readout": "none"})
    program, (task,) = program_of(spec), tasks_of(spec)
    simulated = state_error(
        evolve(task.hamiltonian, task.state.vector, task.time), operator_of(program)[:, 0]
    )
    assert simulated > 1e-3
    assert solutions.true_error(spec, program, getattr(solutions, solver)) == pytest.approx(
        simulated, rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "order", "steps"),
    [
        ("lmg-tilted/30", 2, 80),
        slow("driven-top/40", 4, 10),
        slow("three-spin/20", 1, 300),
        slow("lmg-tilted/60", 6, 5),
    ],
)
def test_classical_spins_give_about_the_true_error(name, order, steps, solutions, load):
    task, plan = plain_plan(load(name), order, steps)
    true = solutions.plan_error(task, plan, solutions.CollectiveSpins)
    assert 0.75 < ClassicalSpins(task.hamiltonian, task.time, task.state).error(plan) / true < 1.6


def test_chaos_does_not_amplify_rounding(load):
    """The verifier repeats the estimate, perhaps on another machine, and must get the same."""
    task, plan = plain_plan(load("driven-top/14", {"evolution.time": 150}), 4, 300)
    nudged = replace(task.state, thetas=task.state.thetas + 1e-14)
    first, second = (
        ClassicalSpins(task.hamiltonian, task.time, state).error(plan)
        for state in (task.state, nudged)
    )
    assert 0 < first < 1
    assert second == pytest.approx(first, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lmg-quench/13", True),
        ("lmg-quench/12", False),
        ("critical-pair/14", True),
        ("fermion-chain/40", False),
        ("uniform-bath/40", False),
    ],
)
def test_only_collective_models_pay_for_classical_spins(name, expected, load):
    (task,) = tasks_of(load(name))
    assert ClusterEstimate(task).is_collective == expected


def test_a_hub_makes_a_chain_collective():
    terms = [(f"Z0 X{j}", 0.1) for j in range(1, 20)] + [
        (f"Z{j} Z{j + 1}", 1) for j in range(1, 19)
    ]
    (task,) = tasks_of(
        qasmgen.load_spec(spin_spec(20, terms) | {"state": {"kind": "product", "spins": ["+"]}})
    )
    assert ClusterEstimate(task).is_collective


@pytest.mark.parametrize(("power", "expected"), [(0.5, True), (1.5, True), (2, False), (3, False)])
def test_weak_tails_do_not_make_a_chain_collective(power, expected):
    spec = spin_spec(50, [(f"X{j}", 1) for j in range(50)]) | {
        "state": {"kind": "product", "spins": ["+"]}
    }
    spec["model"]["terms"].append({"pauli": "ZZ", "on": "all", "coefficient": 1, "power": power})
    (task,) = tasks_of(qasmgen.load_spec(spec))
    assert ClusterEstimate(task).is_collective == expected


@pytest.mark.slow
def test_a_quench_of_60_sites_meets_its_tolerance(solutions):
    spec = qasmgen.load_spec(LMG60)
    program = program_of(spec)
    assert solutions.true_error(spec, program, solutions.CollectiveSpins) <= program.error <= 0.01


@pytest.mark.slow
def test_the_verifier_does_not_understate_a_collective_error(solutions):
    spec = qasmgen.load_spec(LMG60, ["evolution.steps=47"])
    program = program_of(spec)
    true = solutions.true_error(spec, program, solutions.CollectiveSpins)
    assert verdicts(Text(program.text))["physics"].figures["error"] >= true > 0.01
    assert verdicts(Text(program.text), tolerance=0.01)["physics"].status == "fail"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["critical-pair/22/0", "critical-ring/16/1"])
def test_a_long_quench_near_a_critical_point_meets_its_tolerance(name, solutions, load):
    """Each site has few neighbours, but tuning on clusters gains nothing for the whole model."""
    spec = load(name, {"evolution.precompute": "none"})
    program = program_of(spec)
    assert solutions.true_error(spec, program, solutions.CollectiveSpins) <= program.error <= 0.01
