"""The probability of a basis state, and the logarithmic axis that shows it."""

import numpy as np
import pytest
from support import evolved, spin_spec

import qasmgen
from qasmgen import SpecError, load_spec

TERMS = [("Z0 Z1", 0.8), ("Z1 Z2", 0.5), ("X0", 0.9), ("X1", 0.4), ("X2", 0.2)]
STATES = [
    {"name": "first", "occupied": [0]},
    {"name": "all", "occupied": [0, 1, 2]},
    {"name": "none", "occupied": []},
]
SPEC = spin_spec(3, TERMS, [0, 0.2, 1], tolerance=1e-3, precompute="none") | {
    "state": {"kind": "occupied", "sites": []},
    "output": {"observables": [*STATES, "X0", "Y0"]},
}


@pytest.fixture(scope="module")
def points():
    return qasmgen.simulate(SPEC)


@pytest.mark.parametrize(("name", "index"), [("first", 1), ("all", 7), ("none", 0)])
def test_the_probability_is_that_of_the_whole_register(points, name, index):
    truth, found = abs(evolved(3, TERMS, 1, np.eye(8)[0])[index]) ** 2, points[-1].observables[name]
    assert (found["exact"], found["ideal"]) == (
        pytest.approx(truth, abs=1e-9),
        pytest.approx(truth, abs=1e-3),
    )


def test_an_outcome_that_was_never_seen_has_a_bar():
    found = qasmgen.simulate(load_spec(SPEC, ["evolution.time=0.2"]), shots=100)[0].observables[
        "all"
    ]
    assert found["ideal"] == 0 < found["exact"] < found["ideal_error"] < 0.01


def test_it_is_corrected_like_any_observable():
    spec = load_spec(
        SPEC, ["evolution.time=1", "output.mitigation='readout'", "device.errors.readout=0.1"]
    )
    found = qasmgen.simulate(spec, noise=True)[0].observables["first"]
    assert (
        abs(found["mitigated"] - found["exact"])
        < 2e-3
        < 0.03
        < abs(found["noisy"] - found["exact"])
    )


@pytest.mark.slow
def test_it_comes_from_a_matrix_product_state_too():
    spec = spin_spec(20, [(f"X{site}", 0.3) for site in range(20)]) | {
        "state": {"kind": "occupied", "sites": []}
    }
    (point,) = qasmgen.simulate(
        spec | {"output": {"observables": {"name": "two", "occupied": [1, 19]}}}
    )
    assert point.observables["two"]["ideal"] == pytest.approx(np.sin(0.3) ** 4 * np.cos(0.3) ** 36)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"occupied": [3]}, "out of range"),
        ({"occupied": [1, 1]}, "twice"),
        ({"occupied": [], "terms": ["Z0"]}, "either"),
    ],
)
def test_faulty_basis_states(entry, words):
    with pytest.raises(SpecError, match=words):
        load_spec(SPEC, {"output.observables": [{"name": "p", **entry}]})


def test_a_logarithmic_axis_shows_every_value(points):
    panels = {axes.get_ylabel(): axes for axes in qasmgen.plot(points, log=True).axes}
    assert {label: axes.get_yscale() for label, axes in panels.items()} == {
        "return probability": "log",
        "X0": "linear",
        "Y0": "linear",
        "probability": "log",
    }
    assert 0 < panels["probability"].get_ylim()[0] < points[1].observables["all"]["ideal"] < 1e-6
    assert "zero or less" in [
        text.get_text() for text in panels["probability"].get_legend().get_texts()
    ]
    assert {axes.get_yscale() for axes in qasmgen.plot(points).axes} == {"linear"}


def test_the_command_draws_it_and_prints_small_values(cli, tmp_path):
    (tmp_path / "spec.json").write_text(load_spec(SPEC).model_dump_json(exclude_none=True))
    assert "add --plot" in cli("simulate", "spec.json", "--log").stderr
    result = cli("simulate", "spec.json", "--log", "--plot", "p.svg")
    assert "e-07" in result.stdout
    assert (tmp_path / "p.svg").stat().st_size
