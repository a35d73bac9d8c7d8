"""The experiments of Ruh et al., their Figs. 5 and 6, with their circuit beside ours."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from qasmgen.compiler.generation import generate, tasks_of
from qasmgen.experiments.outcomes import Product
from qasmgen.experiments.running.outcomes import ideal_outcomes, import_program, noisy_outcomes
from qasmgen.physics.exact import evolve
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

_STEPS_PER_TIME = 40  # `gaudin` then strays by at most 0.1 from the exact curves; more takes very long to simulate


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


def paper_spec(overrides: Mapping[str, Any]) -> Spec:
    return load_spec(shipped("examples") / "bcs5-quench.toml", overrides)


def samples(count: int, longest: float, *, jobs: int, executor: Executor | None) -> list[PaperPoint]:
    times = np.linspace(0, longest, count).tolist()
    items = [(state, method, time) for state in STATES for method in METHODS for time in times]
    results = dict(run_jobs(_sample, items, "the paper's curves", jobs=jobs, executor=executor))
    return [results[index] for index in sorted(results)]


def coupling(times: np.ndarray) -> np.ndarray:
    return bcs.coupling(_model({})).at(times)


def exact_curve(state: str, times: np.ndarray) -> list[float]:
    with one_thread():
        return [_exact_return(task) for task in tasks_of(paper_spec({"state.kind": state, "evolution.time": times}))]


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
    evolution: dict[str, object] = {"time": time, "method": "compress" if method == "auto" else method}
    if method == "gaudin":
        evolution |= {"order": 2, "steps": max(1, round(_STEPS_PER_TIME * time))}
    (task,) = tasks_of(paper_spec({"state.kind": state, "evolution": evolution}))
    (program,) = generate(task.spec)
    with one_thread(), without_collection():
        imported = import_program(program.text)
        noisy = [noisy_outcomes(imported.on(load_device({"t2": t2}))) for t2 in ("90ms", "9ms")]
        returned = Product.indicator(dict.fromkeys(range(task.spec.sites), 0))
        ideal, slow, fast = (each.probability(returned)[0] for each in (ideal_outcomes(imported), *noisy))
        return PaperPoint(state, method, time, _exact_return(task), ideal, slow, fast, program.two_qubit_gates)
