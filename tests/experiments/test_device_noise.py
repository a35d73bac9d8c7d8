"""Device noise matches its closed forms, and the predicted fidelity matches a simulation."""

import math

import numpy as np
import pytest
from support import PREAMBLE, example, program_of

from qasmgen import load_spec, simulate
from qasmgen.experiments.simulation.outcomes import import_program, noisy_outcomes
from qasmgen.spec.reader import load_device


def one(body, **device):
    """The probability of reading a 1."""
    program = import_program(f"{PREAMBLE}qubit q; bit c; {body} c = measure q;")
    return (
        noisy_outcomes(program.with_device(load_device({"t1": "1h", "t2": "1h", **device})))
        .batches.mean(axis=0)[1::2]
        .sum()
    )


def test_asymmetric_readout():
    errors = {"readout_0": 0.07, "readout_1": 0.005}
    assert [one(body, errors=errors) for body in ("rz(1) q;", "x q;")] == pytest.approx(
        [0.07, 0.995]
    )


def test_one_readout_error_takes_the_place_of_a_preset_s_two():
    errors = load_device({"preset": "nv-diamond", "errors": {"readout": 0.02}}).errors
    assert errors.readout_0 == errors.readout_1 == errors.readout


@pytest.mark.parametrize("body", ["rz(1) q;", "x q; reset q;"])
def test_initialisation(body):
    assert one(body, errors={"initialisation": 0.03}) == pytest.approx(0.03)


@pytest.mark.parametrize("wait", [3, 10, 20])
def test_a_ramsey_fringe_is_gaussian_and_an_echo_restores_it(wait):
    ramsey = one(f"h q; delay[{wait}us] q; h q;", t2_star="10us")
    assert ramsey == pytest.approx((1 - math.exp(-((wait / 10) ** 2))) / 2, abs=0.005)
    assert one(
        f"h q; delay[{wait}us] q; x q; delay[{wait}us] q; h q;", t2_star="10us"
    ) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "device", ["{errors={two_qubit=0.01}}", "{t2='300us'}", "iqm-deneb", "{preset='nv-diamond'}"]
)
def test_the_predicted_fidelity(device):
    """The time is short, so the return probability is the fidelity."""
    terms = [{"pauli": f"{p}0 {p}{j}", "coefficient": 1} for j in (1, 2, 3) for p in "XYZ"]
    state = {"kind": "product", "spins": np.random.default_rng(0).uniform(0, 3, (4, 2))}
    spec = {
        "model": {"kind": "spin", "sites": 4, "terms": terms},
        "state": state,
        "evolution": {"time": 0.01, "steps": 1},
    }
    (point,) = simulate(loaded := load_spec(spec, [f"device={device}"]), noise=True)
    assert point.noisy < 0.97
    assert program_of(loaded).predicted_fidelity == pytest.approx(
        point.noisy, abs=0.4 * (1 - point.noisy)
    )


def test_generate_warns_of_a_lost_signal(cli):
    cli("init", "ising6")
    run = cli("generate", "ising6.toml", "--set", "device.errors.two_qubit=0.01")
    assert "fidelity" in run.stdout
    assert "--set evolution.optimize=device --set evolution.tolerance=" in run.stderr
    assert program_of(example("ising3", "evolution.time=1")).predicted_fidelity is None
