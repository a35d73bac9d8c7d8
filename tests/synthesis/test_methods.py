"""Seeded random Hamiltonians, compiled and then compared with the oracle."""

import numpy as np
import pytest
from support import (
    assert_verifies,
    bcs_terms,
    example,
    operator_of,
    oracle,
    program_of,
    random_terms,
    slow,
    spin_spec,
    worst_error,
)

from qasmgen import SpecError, ToleranceError, generate


def assert_on_star_and_within(program, exact, tolerance):
    circuit = program.to_circuit()
    pairs = [i for i in circuit.data if len(i.qubits) > 1 and i.operation.name != "barrier"]
    assert all(circuit.qubits[0] in i.qubits for i in pairs)
    assert len(pairs) == program.two_qubit_gates
    error = worst_error(exact, operator_of(program))
    assert error <= tolerance
    assert error == pytest.approx(program.error, abs=1e-7)
    assert_verifies(program)


def random_bcs(seed, sites, **evolution):
    """Equal levels, a level at zero, time dependence and extra terms, by turns."""
    random = np.random.default_rng(seed)
    levels = list(
        random.choice([-1.0, 0.0, 0.6, 1.5], sites) if seed % 2 else np.arange(sites) - 0.7
    )
    levels[0] = f"{levels[0]} - 0.2*t" if seed % 4 == 2 else levels[0]
    coupling = "0.4 + 0.2*sin(2*t)" if seed % 3 else 0.5
    extra = random_terms(random, sites, count=2) if seed % 5 < 2 else []
    spec = spin_spec(sites, extra, 0.8, **evolution)
    spec["model"] = {
        "kind": "bcs",
        "levels": levels,
        "coupling": coupling,
        "terms": spec["model"]["terms"],
    }
    return spec, oracle(sites, bcs_terms(levels, coupling) + extra, 0.8)


@pytest.mark.slow
@pytest.mark.parametrize("sites", [1, 2, 3, 4, slow(5), slow(6)])
@pytest.mark.parametrize("method", ["sweep", "auto", "compress"])
def test_random_spin_models(method, sites):
    terms = random_terms(np.random.default_rng([sites, len(method)]), sites, locality=6)
    spec = spin_spec(sites, terms, method=method)
    if (method, sites) == ("compress", 6):
        with pytest.raises(SpecError, match="up to 5 sites"):
            generate(spec)
    else:
        assert_on_star_and_within(program_of(spec), oracle(sites, terms, 1.0), 0.01)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 7, 8, 9, *map(slow, (4, 5, 10, 11))])
@pytest.mark.parametrize("method", ["gaudin", "sweep"])
def test_random_bcs_models(method, seed):
    spec, exact = random_bcs(seed, 1 + seed % 6, method=method, tolerance=0.02)
    assert_on_star_and_within(program_of(spec), exact, 0.02)


@pytest.mark.parametrize("sites", [3, 4, 5, slow(6)])
def test_compress_on_models_that_conserve_excitations(sites):
    terms = [
        *bcs_terms(range(sites), "0.5 + 0.1*t"),
        ("Z0 Z2", 0.3),
        *[("Z0 Z1 Z2", 0.2)] * (sites == 5),
    ]
    program = program_of(spin_spec(sites, terms, 5.0, method="compress"))
    assert_on_star_and_within(program, oracle(sites, terms, 5.0), 0.01)
    assert program.two_qubit_gates <= {3: 13, 4: 65, 5: 255, 6: 930}[sites]


@pytest.mark.slow
@pytest.mark.parametrize("driven", [False, True])
@pytest.mark.parametrize(("order", "steps"), [(1, 40), (2, 16), (4, 6), (6, 3)])
@pytest.mark.parametrize("kind", ["mixed", "ising"])
def test_order_of_convergence_of_sweep(kind, order, steps, driven):
    terms = random_terms(np.random.default_rng(order), 4, count=14, driven=driven)
    if kind == "ising":
        terms = [(f"Z{j} Z{k}", 0.3 * j - 0.7 * k) for j in range(4) for k in range(j)]
        terms += [
            (f"{p}{j}", f"0.9*cos({j}*t)" if driven and p == "X" else 0.9)
            for j in range(4)
            for p in "XY"
        ]
    exact = oracle(4, terms, 2.0)
    programs = [
        program_of(spin_spec(4, terms, 2.0, order=order, steps=n)) for n in (steps, 2 * steps)
    ]
    coarse, fine = (worst_error(exact, operator_of(program)) for program in programs)
    assert 0.85 * order < np.log2(coarse / fine) < 1.2 * order


@pytest.mark.slow
@pytest.mark.parametrize("seed", [slow(0), 3, 4, slow(5)])
@pytest.mark.parametrize("order", [1, 2])
def test_order_of_convergence_of_gaudin(order, seed):
    cases = [random_bcs(seed, 4, method="gaudin", order=order, steps=steps) for steps in (48, 96)]
    coarse, fine = (worst_error(exact, operator_of(program_of(spec))) for spec, exact in cases)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize("method", ["sweep", slow("gaudin"), "compress"])
@pytest.mark.parametrize("seed", [1, 3, 6])
def test_controlled_evolution_with_the_phase_of_the_constant(method, seed):
    spec, exact = random_bcs(seed, 3, method=method, controlled=True)
    program = program_of(spec)
    assert_on_star_and_within(program, np.block([[np.eye(8), 0 * exact], [0 * exact, exact]]), 0.01)
    if method != "compress":
        assert worst_error(np.eye(8), operator_of(program)[:8, :8]) < 1e-9


@pytest.mark.parametrize("method", ["sweep", "compress"])
def test_the_search_does_not_step_over_a_pulse(method):
    terms = [
        ("X0 X1", 0.7),
        ("Z1 Y2", 0.5),
        ("Z0", 0.3),
        ("Y1", "800*exp(-((t - 0.6234)/1e-3)**2)"),
    ]
    program = program_of(spin_spec(3, terms, method=method))
    assert_on_star_and_within(program, oracle(3, terms, 1.0, max_step=1e-3), 0.01)


def test_a_fast_resonant_drive():
    terms = [("Z0", 50), ("X0", "1.5*cos(100*t)"), ("Z0 Z1", 0.3), ("X1 X2", 0.4)]
    assert_on_star_and_within(
        program_of(spin_spec(3, terms, method="sweep")), oracle(3, terms, 1.0), 0.01
    )


@pytest.mark.parametrize("method", ["auto", "sweep", "compress"])
def test_a_tight_tolerance(method):
    terms = random_terms(np.random.default_rng(5), 3)
    assert_on_star_and_within(
        program_of(spin_spec(3, terms, method=method, tolerance=1e-7)), oracle(3, terms, 1.0), 1e-7
    )


@pytest.mark.parametrize(
    "terms", [[("I", 2.0)], [("X0", 0.0)], [("X1", 0.3)], [("Z0 Z2", 0.3), ("Z1", "t")]]
)
@pytest.mark.parametrize("time", [0.0, 1.0])
def test_trivial_evolutions(terms, time):
    program = program_of(spin_spec(3, terms, time))
    assert_on_star_and_within(program, oracle(3, terms, time) if time else np.eye(8), 1e-9)
    assert program.two_qubit_gates == (2 if time and len(terms) == 2 else 0)


@pytest.mark.parametrize(
    "settings",
    [
        ["evolution.steps=2"],
        ["evolution.tolerance=1e-13"],
        ["evolution.method=sweep", "limits.steps=3"],
    ],
)
def test_a_tolerance_that_cannot_be_met_writes_nothing(settings, tmp_path):
    with pytest.raises(ToleranceError, match="cannot be met"):
        generate(example("bcs5-quench", "evolution.time=[0, 27]", *settings), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_with_steps_and_no_tolerance_nothing_is_simulated(monkeypatch):
    monkeypatch.setattr("qasmgen.physics.exact.propagate", None)
    assert (
        program_of(example("bcs8-quench", "evolution.tolerance=", "evolution.steps=3")).error
        is None
    )


def test_auto_does_not_fit_where_that_cannot_win(monkeypatch):
    monkeypatch.setattr("qasmgen.synthesis.methods.compress.fit.OperatorFit", None)
    assert program_of(example("bcs5-quench", "evolution.time=0.3")).method == "sweep"
