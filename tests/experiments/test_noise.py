import numpy as np
import pytest
from support import PREAMBLE, example, program_of

from qasmgen.experiments.outcomes import BitProduct
from qasmgen.experiments.simulation.outcomes import ideal_outcomes, import_program, noisy_outcomes
from qasmgen.spec.reader import load_device

INSTANT = {"t1": "10us", "t2": "4us", "durations": {"one_qubit": "0ns", "two_qubit": "1us"}}
PERFECT = {"t1": "1e9s", "t2": "1e9s"}
ZEROS = BitProduct.indicator({0: 0, 1: 0})


def ones(outcomes, bit):
    return outcomes.probability(BitProduct.indicator({bit: 1}))[0]


def run(body, device, **options):
    program = import_program(f"{PREAMBLE}qubit[2] q; bit[2] c; {body} barrier q; c = measure q;")
    return noisy_outcomes(program.with_device(load_device(device)), **options)


@pytest.mark.parametrize(
    "wait",
    [
        "delay[3us] q[1];",
        "for int i in [1:6] { delay[500ns] q[1]; }",
        "delay[3us] q[0]; barrier q;",
        "for int i in [1:3] cx q[0], q[1];",
    ],
)
def test_closed_forms_on_idle_and_busy_qubits_and_in_loops(wait):
    assert ones(run(f"x q[1]; {wait}", INSTANT), 1) == pytest.approx(np.exp(-3 / 10))
    assert ones(run(f"h q[1]; {wait} h q[1];", INSTANT), 1) == pytest.approx(
        (1 - np.exp(-3 / 4)) / 2
    )


def test_each_qubit_has_its_own_times():
    outcomes = run("x q; delay[1us] q;", INSTANT | {"t1": ["10us", "2us"]})
    assert [ones(outcomes, 0), ones(outcomes, 1)] == pytest.approx(np.exp([-0.1, -0.5]))


def test_gate_and_readout_errors():
    assert ones(
        run("x q[0]; rz(1) q[0];", PERFECT | {"errors": {"one_qubit": 0.03}}), 0
    ) == pytest.approx(0.98)
    assert run("cx q[0], q[1];", PERFECT | {"errors": {"two_qubit": 0.15}}).probability(ZEROS)[
        0
    ] == pytest.approx(1 - 0.12)
    assert run("x q[0];", PERFECT | {"errors": {"readout": [0.1, 0.2]}}).batches[
        0
    ] == pytest.approx([0.08, 0.72, 0.02, 0.18])


def test_trajectories_agree_with_the_density_matrix():
    body = "h q[0]; cx q[0], q[1]; delay[2us] q; s q[1]; cx q[0], q[1]; rx(1) q[0];"
    found, error = run(body, INSTANT, trajectories=4000).probability(ZEROS)
    assert 0 < error < 0.01
    assert found == pytest.approx(run(body, INSTANT).probability(ZEROS)[0], abs=4 * error)


@pytest.mark.parametrize("device", ["generic", "nv-diamond"])
def test_without_damping_the_noisy_run_is_the_ideal_one(device):
    program = import_program(
        program_of(example("nv-bath", "evolution={time=2, steps=5}", f"device={device}")).text
    )
    perfect = load_device({"preset": device, **PERFECT}).model_copy(
        update={"errors": None, "t2_star": None}
    )
    noisy = noisy_outcomes(program.with_device(perfect))
    assert noisy.batches == pytest.approx(ideal_outcomes(program).batches, abs=1e-9)
