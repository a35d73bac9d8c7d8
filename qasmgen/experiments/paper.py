"""Repeat the experiments in Figs. 5 and 6 of Ruh et al., with their circuit and with qasmgen's.

The paper is Ruh, Finsterhoelzl and Burkard, "Digital quantum simulation of the BCS model with a
central-spin-like quantum processor". It quenches the coupling of a BCS model of five levels and
follows the return probability, from two initial states and with two dephasing times. The model is
the example `bcs5-quench`.
"""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from qasmgen.compiler.generation import generate, tasks_of
from qasmgen.experiments.outcomes import BitProduct
from qasmgen.experiments.simulation.outcomes import ideal_outcomes, import_program, noisy_outcomes
from qasmgen.physics.exact import evolve, propagate
from qasmgen.physics.matrices import signal_matrices
from qasmgen.physics.models import bcs
from qasmgen.physics.observables import return_probability
from qasmgen.physics.states import ground_state, mean_field_state, state_columns
from qasmgen.spec.models import Bcs
from qasmgen.spec.reader import load_device, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import shipped_data_folder
from qasmgen.support.jobs import garbage_collection_paused, run_jobs, single_threaded_blas
from qasmgen.synthesis.task import Task

STATES = ("mean-field", "ground")
"""The two initial states of the paper."""

METHODS = ("gaudin", "auto")
"""The labels of the two circuits: the paper's algorithm, and the one that `compress` fits."""

# With this many second-order steps for each unit of time, `gaudin` stays within 0.02 of the exact
# curves at τ = 0, 1, … 27. With 68 it does not.
_STEPS_PER_TIME = 70


@dataclass(frozen=True)
class PaperPoint:
    """The return probabilities of one circuit at one time. The attributes are the CSV's columns.

    Attributes:
        state: The initial state, from `STATES`.
        method: The circuit, from `METHODS`.
        time: The evolution time τ.
        exact: The return probability under the exact evolution.
        ideal: The return probability that the circuit gives without noise.
        t2_90ms: The circuit's return probability with T1 = 125 ms and T2 = 90 ms.
        t2_9ms: The circuit's return probability with T1 = 125 ms and T2 = 9 ms.
        two_qubit_gates: The number of CX gates in the circuit.
        steps: The mean number of Trotter steps of each Gaudin Hamiltonian. It is None for a
            compressed circuit, which has no steps.
    """

    state: str
    method: str
    time: float
    exact: float
    ideal: float
    t2_90ms: float
    t2_9ms: float
    two_qubit_gates: int
    steps: int | None


def paper_spec(overrides: Mapping[str, Any]) -> Spec:
    """Load the spec of the paper's quench, with some keys replaced."""
    return load_spec(shipped_data_folder("examples") / "bcs5-quench.toml", overrides)


def gaudin_spec(state: str, time: float) -> Spec:
    """Return the spec of the paper's own algorithm, with enough steps to follow the exact curve."""
    steps = max(1, round(_STEPS_PER_TIME * time))
    evolution = {"time": time, "method": "gaudin", "order": 2, "steps": steps}
    return paper_spec({"state.kind": state, "evolution": evolution})


def published_counts(time: float) -> tuple[int, int]:
    """Return the first-order steps and the CX gates that the paper states for a time τ.

    They are 5τ²/6 and 69 + 50τ², rounded up.
    """
    return math.ceil(5 * time**2 / 6), math.ceil(69 + 50 * time**2)


def compute_points(
    count: int, longest: float, *, jobs: int, executor: Executor | None
) -> list[PaperPoint]:
    """Simulate both circuits from both states, at `count` even times from 0 to `longest`."""
    times = np.linspace(0, longest, count).tolist()
    items = [(state, method, time) for state in STATES for method in METHODS for time in times]
    activity = "the paper's curves"
    results = dict(run_jobs(_compute_point, items, activity, jobs=jobs, executor=executor))
    return [results[index] for index in sorted(results)]


def coupling(times: np.ndarray) -> np.ndarray:
    """Return the BCS coupling g of the quench at each time."""
    return bcs.coupling(_bcs_model({})).at(times)


def exact_curve(state: str, times: np.ndarray) -> list[float]:
    """Return the exact return probability at each of some times, which must be in rising order."""
    (task,) = tasks_of(paper_spec({"state.kind": state}))
    assert task.state
    vector = initial = state_columns(task.state)
    matrices = signal_matrices(task.hamiltonian)
    curve = []
    with single_threaded_blas():
        for start, end in pairwise([0.0, *times]):
            vector = propagate(task.hamiltonian, matrices, vector, end, start)
            curve.append(return_probability(initial, vector))
    return curve


def mean_field_fidelity(levels: int) -> float:
    """Return the mean-field state's squared overlap with the ground state, at `levels` levels."""
    model = _bcs_model({"model.levels.count": levels})
    return float(abs(np.vdot(mean_field_state(model).vector, ground_state(model).vector)) ** 2)


def _exact_return_probability(task: Task) -> float:
    assert task.state
    initial = state_columns(task.state)
    return return_probability(initial, evolve(task.hamiltonian, initial, task.time))


def _bcs_model(overrides: Mapping[str, Any]) -> Bcs:
    model = paper_spec(overrides).model
    assert isinstance(model, Bcs)
    return model


def _compute_point(item: tuple[str, str, float]) -> PaperPoint:
    """Generate and simulate the circuit for one state, method and time. This runs as a job."""
    state, method, time = item
    if method == "gaudin":
        spec = gaudin_spec(state, time)
    else:
        spec = paper_spec({"state.kind": state, "evolution": {"time": time, "method": "compress"}})
    (task,) = tasks_of(spec)
    (program,) = generate(task.spec)
    with single_threaded_blas(), garbage_collection_paused():
        loaded = import_program(program.text)
        all_zeros = BitProduct.indicator(dict.fromkeys(range(task.spec.sites), 0))

        def noisy_return_probability(t2: str) -> float:
            return noisy_outcomes(loaded.with_device(load_device({"t2": t2}))).probability(
                all_zeros
            )[0]

        return PaperPoint(
            state=state,
            method=method,
            time=time,
            exact=_exact_return_probability(task),
            ideal=ideal_outcomes(loaded).probability(all_zeros)[0],
            t2_90ms=noisy_return_probability("90ms"),
            t2_9ms=noisy_return_probability("9ms"),
            two_qubit_gates=program.two_qubit_gates,
            steps=program.settings.get("steps", 0) if method == "gaudin" else None,
        )
