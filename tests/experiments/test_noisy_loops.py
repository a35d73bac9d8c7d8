"""A loop's noise is worked out once, and must give the same outcomes as the unrolled gates."""

import re
from itertools import islice

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, SuperOp, random_quantum_channel
from support import PREAMBLE, example, program_of

from qasmgen.experiments.simulation import density
from qasmgen.experiments.simulation.channels import ChannelLoop, NoisyProgram
from qasmgen.experiments.simulation.outcomes import import_program, noisy_outcomes
from qasmgen.qasm.events import unrolled_events
from qasmgen.spec.reader import load_device

DEVICE = {
    "t1": ["300us", "200us", "500us"],
    "t2": ["100us", "250us", "80us"],
    "durations": {"one_qubit": "70ns", "two_qubit": "400ns", "reset": "900ns", "measure": "1us"},
    "errors": {
        "one_qubit": 0.001,
        "two_qubit": 0.004,
        "initialisation": 0.02,
        "readout": [0.01, 0.03],
    },
}
STEP = "rx(0.3) q[0]; cx q[0], q[1]; ry(0.2) q[1]; cx q[2], q[0]; rz(0.5) q[2];"
LOOPS = {  # and whether the loop stays rolled up
    "in step": (f"for int i in [1:9] {{ barrier q; {STEP} delay[1us] q[1]; }}", True),
    "entered at different times": (f"delay[3us] q[2]; for int i in [1:9] {{ {STEP} }}", True),
    "beside an idle qubit": ("for int i in [1:9] { cx q[0], q[2]; rx(0.4) q[0]; }", True),
    "beside a waiting qubit": ("for int i in [1:9] { barrier q; rx(0.4) q[0]; }", True),
    "nested": (f"for int i in [1:4] {{ h q[1]; for int j in [1:5] {{ {STEP} }} }}", True),
    "in a row": (
        f"for int i in [1:5] {{ {STEP} }} for int i in [1:5] {{ cx q[0], q[1]; h q[0]; }}",
        True,
    ),
    "boxed": (f"for int i in [1:9] {{ box[2us] {{ {STEP} }} }}", True),
    "with a reset": (f"for int i in [1:9] {{ {STEP} reset q[1]; }}", True),
    "on three qubits at once": ("for int i in [1:9] { ccx q[1], q[2], q[0]; rx(0.4) q[1]; }", True),
    "with a measurement": (f"for int i in [1:3] {{ {STEP} c[1] = measure q[1]; }}", False),
    "drifting apart": ("for int i in [1:9] { rx(0.4) q[1]; cx q[0], q[2]; }", False),
    "only waiting": ("for int i in [1:9] { delay[1us] q; }", False),
}
_INNERMOST = re.compile(r"for int \w+ in \[1:(\d+)\] \{((?:[^{}]|box\[\w+\] \{[^{}]*\})*)\}")


def written_out(text):
    while _INNERMOST.search(text):
        text = _INNERMOST.sub(lambda loop: loop[2] * int(loop[1]), text)
    assert "for int" not in text
    return text


def on_device(body, **device):
    text = f"{PREAMBLE}qubit[3] q; bit[3] c; ry(1) q; {body} cx q[0], q[1]; h q; c = measure q;"
    return import_program(text).with_device(load_device(DEVICE | device))


def has_loop(program):
    return any(isinstance(each, ChannelLoop) for each in NoisyProgram(program).channels({}))


@pytest.fixture(params=["power", "repeated"])
def _either_way(request, monkeypatch):
    monkeypatch.setattr(
        density, "_power_cost", lambda *_: 0.0 if request.param == "power" else np.inf
    )


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_gives_the_outcomes_of_its_passes(name):
    body, stays_rolled = LOOPS[name]
    rolled, flat = on_device(body), on_device(written_out(body))
    assert has_loop(rolled) == stays_rolled
    assert noisy_outcomes(rolled).batches == pytest.approx(noisy_outcomes(flat).batches, abs=1e-12)


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_has_the_times_of_its_passes(name):
    body, _ = LOOPS[name]
    assert list(unrolled_events(on_device(body))) == list(
        unrolled_events(on_device(written_out(body)))
    )


@pytest.mark.parametrize("name", ["entered at different times", "beside a waiting qubit", "nested"])
def test_idle_qubits_are_detuned_in_a_loop(name):
    body, _ = LOOPS[name]
    rolled, flat = (
        noisy_outcomes(on_device(each, t2_star="10us")).batches
        for each in (body, written_out(body))
    )
    assert rolled == pytest.approx(flat, abs=1e-12)
    assert rolled.mean(axis=0) != pytest.approx(
        noisy_outcomes(on_device(body)).batches[0], abs=1e-4
    )


def test_trajectories_run_every_pass():
    program = on_device(LOOPS["nested"][0])
    batches = noisy_outcomes(program, trajectories=1000).batches
    error = batches.std(axis=0, ddof=1).max() / len(batches) ** 0.5
    assert 0 < error < 0.01
    assert batches.mean(axis=0) == pytest.approx(noisy_outcomes(program).batches[0], abs=4 * error)


@pytest.mark.parametrize(
    ("sites", "steps", "dialect"), [(4, 200, "timed"), (5, 30, "boxed"), (7, 12, "timed")]
)
def test_our_own_loops(sites, steps, dialect):
    settings = (
        f"model.levels.count={sites}",
        f"evolution.steps={steps}",
        f"output.dialect={dialect}",
        "device.t2=9ms",
    )
    text = program_of(example("bcs5-constant", *settings)).text
    rolled, flat = import_program(text), import_program(written_out(text))
    assert has_loop(rolled)
    assert noisy_outcomes(rolled).batches == pytest.approx(noisy_outcomes(flat).batches, abs=1e-10)


def test_a_loop_too_long_to_unroll():
    loop = "for int i in [1:1000000] cx q[0], q[1];"
    text = f"{PREAMBLE}qubit[2] q; bit[2] c; x q[1]; {loop} c = measure q;"
    device = {"t1": "1s", "t2": "1s", "durations": {"one_qubit": "0ns", "two_qubit": "1us"}}
    program = import_program(text).with_device(load_device(device))
    assert noisy_outcomes(program).batches[0] == pytest.approx(
        [1 - np.exp(-1), 0, np.exp(-1), 0], abs=1e-8
    )
    assert [event.start for event in islice(unrolled_events(program), 4)] == [
        0,
        0,
        10**9,
        2 * 10**9,
    ]


@pytest.mark.usefixtures("_either_way")
def test_the_density_matrix_is_qiskit_s():
    places = [(2,), (3, 0), (1, 2), (0, 3, 1), (2, 0)]
    channels = [
        (SuperOp(random_quantum_channel(2 ** len(qubits), rank=2, seed=seed)).data, qubits)
        for seed, qubits in enumerate(places)
    ]
    state = DensityMatrix.from_label("0000")
    for matrix, qubits in channels[:3] + channels[3:] * 3:
        state = state.evolve(SuperOp(matrix), list(qubits))
    found = density.density_probabilities([*channels[:3], ChannelLoop(channels[3:], 3)], [3, 0, 2])
    assert found == pytest.approx(state.probabilities([3, 0, 2]), abs=1e-12)
