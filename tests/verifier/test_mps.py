"""Matrix product states measure the spec's own state past the reach of a state vector."""

import tomllib

import numpy as np
import pytest
from scipy.linalg import expm
from support import ROOT, evolved, program_of, slow, sparse_pauli, spin_spec, state_error, verdicts

import qasmgen
from qasmgen.accuracy.mps import MatrixProductState
from qasmgen.accuracy.reference import mps_reference
from qasmgen.compiler.generation import tasks_of
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.exponentials import Exponential, Run

FAULTS = ROOT / "tests" / "faults" / "accuracy"


def heisenberg(sites, time, **evolution):
    terms = [(f"{p}{j} {p}{j + 1}", 1.0) for j in range(sites - 1) for p in "XYZ"]
    neel = {"kind": "occupied", "sites": list(range(0, sites, 2))}
    return spin_spec(sites, terms, time, **evolution) | {"state": neel, "output": {"readout": "z"}}


def test_the_reference_is_the_exact_state():
    """With a drive, a distant pair and a string."""
    terms = [(f"Z{j} Z{j + 1}", 0.7) for j in range(5)] + [
        (f"X{j}", "0.6*cos(3*t)") for j in range(6)
    ]
    terms += [("X0 Y4", 0.3), ("Z0 Z4", 0.2), ("Y1 Z3 X5", 0.4), ("I", 2.0)]
    spec = spin_spec(6, terms, 0.8) | {
        "state": {"kind": "product", "spins": [[0.4 * j, j] for j in range(6)]}
    }
    (task,) = tasks_of(qasmgen.load_spec(spec))
    reference, exact = mps_reference(task, 0.01), evolved(6, terms, 0.8, task.state.vector)
    found = reference.state._tensors.to_dense().reshape((2,) * 6).T.ravel()
    assert state_error(exact, found / np.linalg.norm(found)) <= reference.uncertainty < 1e-3
    mean = np.vdot(exact, sparse_pauli("Y2 X3", 6) @ exact).real
    assert reference.state.mean(((2, "Y"), (3, "X"))) == pytest.approx(
        mean, abs=2 * reference.uncertainty
    )
    assert abs(mean) > 0.02


@pytest.mark.slow
def test_a_fast_drive_is_resolved():
    """Far from resonance it averages to nothing, but for a light shift."""
    terms = [("X0", "4*cos(1000*t)"), ("Y0", "4*sin(1000*t)"), ("Z0 Z1", 0.05)]
    spec = spin_spec(2, terms, 1.0) | {"state": {"kind": "product", "spins": ["+", "+"]}}
    (task,) = tasks_of(qasmgen.load_spec(spec))
    reference, exact = mps_reference(task, 0.01), evolved(2, terms, 1.0, task.state.vector)
    mean = np.vdot(exact, sparse_pauli("Y0", 2) @ exact).real
    assert reference.state.mean(((0, "Y"),)) == pytest.approx(mean, abs=2 * reference.uncertainty)
    assert abs(mean) > 20 * reference.uncertainty


@pytest.mark.parametrize("time", [0.2, slow(0.6)])
def test_the_measured_error_is_that_of_the_state_vector(time):
    program = program_of(heisenberg(17, time, steps=4))
    by_mps = verdicts(program)["physics"]
    exact = verdicts(
        program, spec=qasmgen.load_spec(heisenberg(17, time, steps=4), ["limits.exact_sites=17"])
    )["physics"]
    assert (by_mps.means.startswith("matrix product"), exact.means) == (True, "exact evolution")
    uncertainty = by_mps.figures.pop("error_uncertainty")
    assert by_mps.figures == pytest.approx(exact.figures, abs=uncertainty)
    assert uncertainty < exact.figures["error"] / 5


@pytest.mark.slow
def test_a_chain_of_48_sites():
    fitted, cautious = (
        program_of(heisenberg(48, 0.25, precompute=level, order=2)) for level in ("fit", "none")
    )
    assert (fitted.error_kind, fitted.precompute, cautious.error_kind) == (
        "measured",
        "fit",
        "estimated",
    )
    assert (fitted.two_qubit_gates, fitted.error) < (cautious.two_qubit_gates, cautious.error)
    check = verdicts(fitted, strict=True)["physics"]
    assert (check.status, check.error_kind) == ("pass", "measured")
    assert check.figures["error"] + check.figures["error_uncertainty"] == pytest.approx(
        fitted.error, rel=1e-3
    )
    assert verdicts(fitted, tolerance=fitted.error / 2)["physics"].status == "fail"


def test_a_state_that_takes_too_long_is_estimated_and_not_simulated():
    spec = qasmgen.load_spec(heisenberg(20, 3.0, steps=40), ["limits.mps_seconds=1"])
    assert verdicts(program_of(spec))["physics"].error_kind == "estimated"
    with pytest.raises(qasmgen.SpecError, match="mps_seconds"):
        qasmgen.simulate(spec)


@pytest.mark.slow
@pytest.mark.parametrize("evolution", [{"steps": 2}, {"method": "free-fermion"}])
def test_simulate_gives_the_curves_of_the_state_vector(evolution):
    spec = heisenberg(17, [0, 0.2], **evolution) | {
        "output": {"readout": "z", "observables": ["X3 Y4", "energy"]}
    }
    if "method" in evolution:
        spec["model"]["terms"] = [
            term for term in spec["model"]["terms"] if "Z" not in term["pauli"]
        ]
    points = zip(
        qasmgen.simulate(spec),
        qasmgen.simulate(qasmgen.load_spec(spec, ["limits.exact_sites=17"])),
        strict=True,
    )
    for ours, exact in points:
        margin = 2 * ours.mps_uncertainty + 1e-9
        assert exact.mps_uncertainty is None
        assert (ours.exact, ours.ideal) == pytest.approx((exact.exact, exact.ideal), abs=margin)
        for series in ("exact", "ideal"):
            assert ours.occupations[series] == pytest.approx(exact.occupations[series], abs=margin)
            for name, spread in (("X3 Y4", 1), ("energy", 48)):
                expected = pytest.approx(exact.observables[name][series], abs=spread * margin)
                assert ours.observables[name][series] == expected
    assert ours.exact < 0.5


def test_many_sites_are_drawn_as_a_heat_map(tmp_path):
    spec = qasmgen.load_spec(heisenberg(18, [0, 0.02], steps=1))
    qasmgen.plot(qasmgen.simulate(spec)).savefig(path := tmp_path / "curve.svg")
    assert ("occupation, ideal" in path.read_text(), "site 17" in path.read_text()) == (True, False)


def test_noise_needs_a_state_vector():
    with pytest.raises(qasmgen.SpecError, match="with noise or shots"):
        qasmgen.simulate(heisenberg(20, 0.1, steps=1), noise=True)


@pytest.mark.slow
def test_small_truncations_that_add_coherently_are_not_lost():
    """In each gate, a weak resonant drive adds less than a cutoff in quadrature would keep."""
    program = program_of(FAULTS / "weak_drive17.toml")
    terms = [
        ("Z0", 20),
        ("Z1", 22),
        ("Z2", 24),
        ("X0 X1", "0.0001*cos(4*t)"),
        ("X1 X2", "0.0001*cos(4*t)"),
    ]
    start = np.eye(8)[0b010]
    assert (program.two_qubit_gates, program.error_kind) == (0, "measured")
    true = state_error(evolved(3, terms, 4 * np.pi, start), start)
    assert 8e-4 < true <= program.error < 1.5 * true


def test_the_truncation_is_no_less_than_what_it_lost():
    hop = (
        Exponential.of([(((0, "X"), (1, "X")), 1e-5)]),
        Exponential.of([(((1, "Z"), (2, "Z")), 1e-9)]),
    )
    state = MatrixProductState(
        ProductState(np.zeros(3), np.zeros(3)), [Run(hop, 200)], accuracy=0.01, seconds=30
    )
    assert state.bond_dimension == 1
    assert 200 * 1e-5 <= state.truncation * 1.001 <= 0.01


@pytest.mark.slow
def test_a_hahn_echo_on_20_nuclei():
    """The coherence is a product over the nuclei, each with one Hamiltonian per electron state."""
    document = tomllib.loads((FAULTS / "hahn21.toml").read_text())
    document["state"] = {"kind": "product", "spins": ["+"] + ["0", "1"] * 10}
    z, x, zz, zx = (
        [2e3 * np.pi * float(value.removesuffix("kHz")) for value in term["coefficient"]]
        for term in document["model"]["terms"]
    )
    coherence = 1
    for j in range(20):
        fields = [(z[j] + sign * zz[j], x[j] + sign * zx[j]) for sign in (1, -1)]
        up, down = (
            expm(-2e-6j * np.array([[along, across], [across, -along]])) for along, across in fields
        )
        coherence *= np.vdot((down @ up)[:, j % 2], (up @ down)[:, j % 2])
    (point,) = qasmgen.simulate(document)
    assert abs(coherence.real) < 0.9
    assert (point.observables["X0"]["exact"], point.observables["X0"]["ideal"]) == pytest.approx(
        (coherence.real,) * 2, abs=1e-5
    )


def test_a_refusal_gives_the_time_in_the_spec_s_unit():
    spec = heisenberg(20, "3us", steps=40)
    for term in spec["model"]["terms"]:
        term["coefficient"] = "200kHz"
    with pytest.raises(
        qasmgen.SpecError, match="at t = 3us a matrix product state would need more than 1 s"
    ):
        qasmgen.simulate(spec | {"limits": {"mps_seconds": 1}})
