import numpy as np
import pytest
from support import REFERENCE, example, oracle, random_terms, spin_spec

from qasmgen import load_spec
from qasmgen.physics.distance import operator_distance, state_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.integrals import integrate
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state
from qasmgen.spec.expression_parser import parse_expression


def evolution(sites, terms, time):
    return evolve(hamiltonian_of(load_spec(spin_spec(sites, terms, time))), np.eye(2**sites), time)


@pytest.mark.parametrize("name", [name for name, values in REFERENCE.items() if "times" in values])
def test_matches_the_reference_values(name):
    spec = example(name.partition(",")[0], *["state.kind=ground"] * ("ground" in name))
    hamiltonian, initial, reference = (
        hamiltonian_of(spec),
        initial_state(spec).vector,
        REFERENCE[name],
    )
    states = [evolve(hamiltonian, initial, time) for time in reference["times"]]
    assert [abs(np.vdot(initial, state)) ** 2 for state in states] == pytest.approx(
        reference["return_probability"], abs=1e-6
    )
    assert np.vdot(initial, states[-1]) == pytest.approx(
        complex(*reference["final_amplitude"]), abs=1e-6
    )
    occupations = [
        np.abs(states[-1]) ** 2 @ (np.arange(len(initial)) >> site & 1)
        for site in range(spec.sites)
    ]
    assert occupations == pytest.approx(reference["final_occupations"], abs=1e-6)


def test_the_sign_of_time():
    assert evolution(1, [("Y0", 1)], np.pi / 4)[:, 0] == pytest.approx([0.5**0.5, 0.5**0.5])


@pytest.mark.parametrize("sites", [1, 2, 3, 5, 7])
def test_matches_a_runge_kutta_solver(sites):
    terms = [*random_terms(np.random.default_rng(sites), sites), ("I", "0.3*t")]
    assert np.abs(evolution(sites, terms, 2.0) - oracle(sites, terms, 2.0)).max() < 1e-9


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("1e5*exp(-((t - 1.2345)/1e-5)^2)", np.pi**0.5),
        ("1e4*(step(t - 2.1) - step(t - 2.1001))", 1.0),
        ("5e3*(tanh((t - 0.7)/1e-6) - tanh((t - 0.7001)/1e-6))", 1.0),
        ("max(0, 1e4 - 1e12*(t - 1.1)^2)", 4 / 3),
        ({"times": [1.3, 1.30001, 1.30002], "values": [0, 1e5, 0]}, 1.0),
        ("300*cos(300*t)", np.sin(900)),
    ],
)
def test_does_not_step_over_a_pulse_or_a_fast_drive(pulse, area):
    assert evolution(1, [("X0", pulse)], 3.0)[:, 0] == pytest.approx(
        [np.cos(area), -1j * np.sin(area)], abs=1e-7
    )


def test_a_pulse_on_top_of_a_slow_signal_is_integrated():
    signal = parse_expression("cos(t) + 1e3*exp(-((t - 1.2345)/1e-5)^2)")
    starts, ends = np.array([0.0, 3.0]), np.array([3.0, 1.0])
    expected = np.sin(ends) - np.sin(starts) + np.array([1, -1]) * 0.01 * np.pi**0.5
    assert integrate(signal, 3.0, starts, ends) == pytest.approx(expected, abs=1e-10)


def test_distances():
    assert state_distance(
        np.array([1, 0]), 1j * np.array([np.cos(1e-9), np.sin(1e-9)])
    ) == pytest.approx(1e-9)
    assert operator_distance(
        np.eye(3), np.diag(np.exp(1j * np.array([3.0, 3.1, 3.4])))
    ) == pytest.approx(np.sin(0.2))
    assert operator_distance(np.eye(3), np.diag(np.exp(2j * np.arange(3)))) == 1
