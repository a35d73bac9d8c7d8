"""The experiments of Ruh et al., their Figs. 5 and 6, with their circuit beside ours."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from qasmgen.compiler.generation import generate, tasks_of
from qasmgen.experiments.outcomes import Product
from qasmgen.experiments.simulation.outcomes import ideal_outcomes, import_program, noisy_outcomes
from qasmgen.physics.exact import evolve, propagate
from qasmgen.physics.matrices import signal_matrices
from qasmgen.physics.models import bcs
from qasmgen.physics.observables import return_probability
from qasmgen.physics.states import columns_of, ground_state, mean_field_state
from qasmgen.spec.models import Bcs
from qasmgen.spec.reader import load_device, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import shipped
from qasmgen.support.jobs import one_thread, run_jobs, without_collection
from qasmgen.synthesis.task import Task

STATES = ("mean-field", "ground")
METHODS = ("gaudin", "auto")

# At second order, `gaudin` then stays within 0.02 of the exact curves at τ = 0, 1, … 27. With 68 it does not.
_STEPS_PER_TIME = 70


@dataclass(frozen=True)
class PaperPoint:
    """Return probabilities, with T1 = 125 ms in the noisy ones."""

    state: str
    method: str
    time: float
    exact: float
    ideal: float
    t2_90ms: float
    t2_9ms: float
    two_qubit_gates: int
    steps: int | None
    """Of each Gaudin Hamiltonian, on average. A compressed circuit has none."""


def paper_spec(overrides: Mapping[str, Any]) -> Spec:
    return load_spec(shipped("examples") / "bcs5-quench.toml", overrides)


def gaudin_spec(state: str, time: float) -> Spec:
    evolution = {
        "time": time,
        "method": "gaudin",
        "order": 2,
        "steps": max(1, round(_STEPS_PER_TIME * time)),
    }
    return paper_spec({"state.kind": state, "evolution": evolution})


def published_counts(time: float) -> tuple[int, int]:
    """The first-order steps and the CX that the paper states: 5τ²/6 and 69 + 50τ², rounded up."""
    return math.ceil(5 * time**2 / 6), math.ceil(69 + 50 * time**2)


def samples(
    count: int, longest: float, *, jobs: int, executor: Executor | None
) -> list[PaperPoint]:
    times = np.linspace(0, longest, count).tolist()
    items = [(state, method, time) for state in STATES for method in METHODS for time in times]
    results = dict(run_jobs(_sample, items, "the paper's curves", jobs=jobs, executor=executor))
    return [results[index] for index in sorted(results)]


def coupling(times: np.ndarray) -> np.ndarray:
    return bcs.coupling(_model({})).at(times)


def exact_curve(state: str, times: np.ndarray) -> list[float]:
    """At rising times, each of which goes on from the one before."""
    (task,) = tasks_of(paper_spec({"state.kind": state}))
    assert task.state
    vector = initial = columns_of(task.state)
    matrices, curve = signal_matrices(task.hamiltonian), []
    with one_thread():
        for start, end in pairwise([0.0, *times]):
            vector = propagate(task.hamiltonian, matrices, vector, end, start)
            curve.append(return_probability(initial, vector))
    return curve


def mean_field_fidelity(levels: int) -> float:
    """The squared overlap of the mean-field state with the exact ground state."""
    model = _model({"model.levels.count": levels})
    return float(abs(np.vdot(mean_field_state(model).vector, ground_state(model).vector)) ** 2)


def _exact_return(task: Task) -> float:
    assert task.state
    initial = columns_of(task.state)
    return return_probability(initial, evolve(task.hamiltonian, initial, task.time))


def _model(overrides: Mapping[str, Any]) -> Bcs:
    model = paper_spec(overrides).model
    assert isinstance(model, Bcs)
    return model


def _sample(item: tuple[str, str, float]) -> PaperPoint:
    state, method, time = item
    compressed = {"state.kind": state, "evolution": {"time": time, "method": "compress"}}
    (task,) = tasks_of(gaudin_spec(state, time) if method == "gaudin" else paper_spec(compressed))
    (program,) = generate(task.spec)
    with one_thread(), without_collection():
        imported = import_program(program.text)
        noisy = [noisy_outcomes(imported.on(load_device({"t2": t2}))) for t2 in ("90ms", "9ms")]
        returned = Product.indicator(dict.fromkeys(range(task.spec.sites), 0))
        ideal, slow, fast = (
            each.probability(returned)[0] for each in (ideal_outcomes(imported), *noisy)
        )
        steps = program.settings.get("steps", 0) if method == "gaudin" else None
        return PaperPoint(
            state,
            method,
            time,
            _exact_return(task),
            ideal,
            slow,
            fast,
            program.two_qubit_gates,
            steps,
        )
