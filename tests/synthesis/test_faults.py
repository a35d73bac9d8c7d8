"""Specs on which a generator easily claims too much or never ends, and others of the same kinds."""

import re

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from support import (
    ROOT,
    assert_verifies,
    evolved,
    example,
    operator_of,
    oracle,
    program_of,
    random_terms,
    spin_spec,
    state_error,
    verdicts,
    worst_error,
)

from qasmgen import QasmgenWarning, SpecError, ToleranceError, generate, load_spec, simulate
from qasmgen.accuracy.samples import EvolutionSample
from qasmgen.compiler.generation import tasks_of
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods.sweep.catalogue import PlanCatalogue
from qasmgen.synthesis.methods.sweep.tuning import Tuner

FOLDER = ROOT / "tests" / "faults" / "generate"
CENTRAL_SPIN = ROOT / "tests" / "faults" / "verify" / "cs.toml"


@pytest.mark.slow
def test_a_string_on_seventeen_sites():
    """It flips all the sites, so two states span the evolution."""
    program = program_of(FOLDER / "long_string17.toml", "limits.exact_sites=16")
    exact = abs(oracle(1, [("X0", 1), ("Z0", 17 * 0.3)], 2)[0, 0]) ** 2
    figures = verdicts(
        program, spec=load_spec(FOLDER / "long_string17.toml", ["limits.exact_sites=17"])
    )["physics"].figures
    assert exact == pytest.approx(0.975, abs=5e-4)
    assert figures["return_probability"] == pytest.approx(exact, abs=1e-3)
    assert figures["error"] <= program.error <= 1e-3


@pytest.mark.parametrize("name", ["long_string9.toml", "weight6.json"])
def test_the_estimate_sees_long_strings(name):
    spec = load_spec(FOLDER / name, ["output.readout=z"])
    program = program_of(spec)
    assert program.error_kind == "estimated"
    assert (
        verdicts(program)["physics"].figures["error"] <= program.error <= spec.evolution.tolerance
    )


CHAIN = [(f"Z{j} Z{j + 1}", 3.0) for j in range(7)]


@pytest.mark.parametrize(
    "terms",
    [
        [*CHAIN, ("X8 X9", 0.5), ("Z9", 0.6), ("Y8 Z7", 0.3)],
        [*CHAIN, ("X0 Y3 X5 Y8 X9", 0.2)],
        [(" ".join(f"{letter}{j}" for j in range(9 + (letter == "X"))), 0.7) for letter in "XZ"],
        [*CHAIN, ("X9", "cos(9*t)"), ("Z8 Z9", 0.4)],
    ],
    ids=["a weak corner", "a weak string", "two strings alone", "a drive"],
)
def test_the_estimate_sees_the_few_terms_that_fail_to_commute(terms):
    spec = spin_spec(10, terms, precompute="none", method="sweep") | {
        "state": {"kind": "occupied", "sites": [1]}
    }
    program = program_of(spec)
    exact = evolved(10, terms, 1.0, np.eye(1024)[2])
    assert state_error(exact, Statevector(program.to_circuit()).data) <= 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strong", "weak", "time", "tolerance"),
    [(1.773, ("X4 X1 Y10 Y11 Y3", 0.512), 1.94, 0.003), (2.8, ("X2 X6 Y11 Y9", 0.24), 0.77, 0.01)],
)
def test_tuning_that_suits_only_the_clusters_is_found_out(strong, weak, time, tolerance):
    terms = [*((f"Z{j} Z{j + 1}", strong) for j in range(11)), weak]
    spec = spin_spec(12, terms, time, precompute="none", tolerance=tolerance)
    program = program_of(spec | {"state": {"kind": "occupied", "sites": []}})
    assert (
        state_error(
            evolved(12, terms, time, np.eye(4096, 1)[:, 0]), Statevector(program.to_circuit()).data
        )
        <= tolerance
    )


@pytest.mark.parametrize("sites", [10, 14])
def test_a_field_that_cancels_the_couplings(sites):
    """On this state the hub sees only its drive."""
    terms = [*((f"Z0 Z{j}", 1) for j in range(1, sites)), ("X0", 0.5), ("Z0", 1 - sites)]
    program = program_of(
        spin_spec(sites, terms, 4.0, precompute="none")
        | {"state": {"kind": "occupied", "sites": []}}
    )
    figures = verdicts(program)["physics"].figures
    assert figures["error"] <= program.error <= 0.01
    assert figures["return_probability"] == pytest.approx(np.cos(2) ** 2, abs=0.01)


@pytest.mark.slow
def test_tuning_gains_less_on_a_collective_model_than_on_its_clusters():
    terms = [
        *((f"Z{j} Z{k}", -1 / 6) for j in range(12) for k in range(j)),
        *((f"X{j}", -0.8) for j in range(12)),
    ]
    spec = spin_spec(12, terms, 5.0, precompute="none", tolerance=0.05)
    program = program_of(spec | {"state": {"kind": "product", "spins": ["+"] * 12}})
    assert verdicts(program)["physics"].figures["error"] <= program.error <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kicked4", "ising6", "h2", "central-spin4"])
def test_angles_that_are_tuned_on_the_whole_model_are_called_fitted(name, monkeypatch):
    seen, tune, residual = [], Tuner.tune_coefficients, EvolutionSample.residual

    def watched(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(
                EvolutionSample,
                "residual",
                lambda own, *rest: seen.append(len(own.part.sites)) or residual(own, *rest),
            )
            return tune(*arguments, **options)

    monkeypatch.setattr(Tuner, "tune_coefficients", watched)
    spec = example(
        name, "evolution.method=sweep", *["evolution.order=2"] * (name == "h2")
    )  # first order has no tuning
    assert program_of(spec, "evolution.precompute=none").precompute == "none"
    assert 0 < max(seen) < spec.sites
    assert program_of(spec, "evolution.precompute=fit").precompute == "fit"
    assert max(seen) == spec.sites


def test_ten_kicks_do_not_become_one_step():
    assert (
        program_of(
            example("kicked4", "evolution.precompute=none", "output.readout=none")
        ).two_qubit_gates
        == 120
    )


def test_a_reset_spares_the_control_wherever_it_starts():
    terms = [("Z0 Z1", 0.5), ("X1", 0.3), ("Z2 Z3", 0.4)]
    spec = spin_spec(4, terms, controlled=True, method="sweep") | {
        "state": {"kind": "occupied", "sites": [1]}
    }
    program = program_of(spec, "output={readout='z', reset=true}")
    assert '"start": [4, 1, 2, 3, 0]' in program.text
    assert re.findall(r"reset q\[(\d)\]", program.text) == list("1234")
    assert_verifies(program)


def test_compress_reports_the_error_of_the_worst_state():
    terms = random_terms(np.random.default_rng(3), 3, count=9)
    spec = spin_spec(3, terms, method="compress", tolerance=0.2) | {
        "state": {"kind": "occupied", "sites": []}
    }
    program = program_of(spec)
    assert program.valid_for == "every state"
    assert (
        1e-3
        < program.error
        == pytest.approx(worst_error(oracle(3, terms, 1.0), operator_of(program)), abs=1e-6)
    )


@pytest.mark.parametrize(
    ("name", "gates"), [("budget_hang_bcs2.toml", 2), ("budget_refused.json", 6)]
)
def test_a_budget_that_fits(name, gates):
    programs = generate(FOLDER / name)
    assert max(program.two_qubit_gates for program in programs) == gates
    assert_verifies(programs[0])


def test_a_large_budget_builds_no_long_formula_beside_an_exact_circuit(monkeypatch):
    built, synthesis = [], PlanCatalogue.synthesis
    monkeypatch.setattr(
        PlanCatalogue, "synthesis", lambda *own: built.append(own[1].steps) or synthesis(*own)
    )
    terms = [("Z0 Z1", 1), ("X0", "cos(3*t)"), ("Y1", "t")]
    assert (
        program_of(
            spin_spec(2, terms, 3.0, precompute="none", max_two_qubit=100_000)
        ).two_qubit_gates
        == 2
    )
    assert max(built, default=0) < 1000


def test_a_refusal_names_the_least_budget_that_fits():
    with pytest.raises(ToleranceError, match="the shortest circuit takes 7"):
        generate(FOLDER / "budget_hang_too_small.json")
    assert (
        program_of(
            FOLDER / "budget_hang_too_small.json", "evolution.max_two_qubit=7"
        ).two_qubit_gates
        == 7
    )


def test_a_budget_counts_the_readout_of_every_basis_and_no_fold():
    settings = [
        "output={readout='none', observables='X0 X1', mitigation='extrapolation'}",
        "device=nv-diamond",
    ]
    with pytest.raises(ToleranceError, match="the shortest circuit takes 8"):
        generate(load_spec(CENTRAL_SPIN, [*settings, "evolution.max_two_qubit=6"]))
    unfolded, *folds = generate(load_spec(CENTRAL_SPIN, [*settings, "evolution.max_two_qubit=8"]))
    assert unfolded.two_qubit_gates == 8 < min(fold.two_qubit_gates for fold in folds)


@pytest.mark.parametrize("name", ["controlled_reset.json", "hadamard_spare.json"])
def test_what_generate_writes_passes(name):
    for program in generate(FOLDER / name):
        assert_verifies(program, spec=FOLDER / name)


def test_the_identity_as_an_observable():
    (point,) = simulate(FOLDER / "identity_observable.toml", shots=100)
    ((_, values),) = point.observables.items()
    assert (values["exact"], values["ideal"]) == pytest.approx((1, 1))


def test_two_pi_beside_hertz_is_kept_with_a_warning():
    with pytest.warns(QasmgenWarning, match="2π is applied twice"):
        (point,) = simulate(FOLDER / "two_pi_twice.toml")
    assert point.exact == pytest.approx(np.cos(4 * np.pi**2 * 20e6 * 3e-9) ** 2)


def test_observables_have_a_limit():
    with pytest.raises(
        SpecError, match=r"3 observables exceed the limit of 2.*limits\.observables"
    ):
        example("ising3", "output.observables=['X0', 'X1', 'X2']", "limits.observables=2")


def test_tuning_simulates_the_circuit_that_is_built():
    """The commutators of these terms point along axes on which the sites have no field."""
    terms = [
        ("Y0 Y1", 0.6),
        ("X1 Y0", 0.8),
        ("Y1 X2", 0.2),
        ("Z1 Z2", 0.7),
        ("Y1", -0.6),
        ("Y2", 0.7),
        ("Z0", 0.4),
    ]
    (task,) = tasks_of(load_spec(spin_spec(3, terms, 1.5)))
    tuner = Tuner(task, meter := ErrorMeter(task))
    plan = tuner.tune_coefficients(
        tuner.catalogue.untuned_plan(2, 2, tuner.catalogue.orderings[0]), for_these_steps=True
    )
    assert plan.tuning.coupling_commutator != 0
    assert meter.with_measured_error(tuner.catalogue.synthesis(plan)).error == pytest.approx(
        tuner.quick_error(plan), abs=1e-9
    )
