"""`simulate`: the return probability against time."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qasmgen.errors import InputError, SpecError
from qasmgen.experiments.counts import Counts, read_counts
from qasmgen.experiments.running import Outcomes, ideal_outcomes, import_program, noisy_outcomes
from qasmgen.files import PathLike
from qasmgen.folder import OutputFolder, file_names
from qasmgen.generation import build_variants, tasks_of
from qasmgen.jobs import one_thread, run_jobs, without_collection
from qasmgen.physics.exact import evolve
from qasmgen.program import Program
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.synthesis.task import Task

SERIES = ("exact", "ideal", "noisy", "measured")


@dataclass(frozen=True, kw_only=True)
class Point:
    """The return probability at one time. Each `_error` is a standard error, from shots and trajectories."""

    time: float
    exact: float
    ideal: float
    noisy: float | None = None
    two_qubit_gates: int
    duration_ns: float
    method: str
    ideal_error: float | None = None
    noisy_error: float | None = None
    measured: float | None = None
    measured_error: float | None = None
    occupations: dict[str, list[float]] = field(default_factory=dict)
    """With readout `z`: each site's occupation, for each of the series."""
    occupation_errors: dict[str, list[float]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def simulate(
    spec: SpecLike,
    *,
    noise: bool = False,
    shots: int | None = None,
    seed: int = 0,
    trajectories: int | None = None,
    counts: Counts | None = None,
    output: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Point]:
    """Generate the spec's programs and run them, with the device's damping and errors too if `noise` is set.

    `counts` adds results from hardware. `output` is a folder in which to keep the programs.
    """
    spec = _runnable(load_spec(spec))
    check_sampling(shots, seed, trajectories)
    names = file_names(spec.name, spec.evolution.time)
    hardware = {} if counts is None else read_counts(counts, names, range(spec.sites), spec.sites)
    experiment = _Experiment(noise, shots, seed, trajectories)
    items = [
        (index, task, name, hardware.get(name))
        for index, (task, name) in enumerate(zip(tasks_of(spec), names, strict=True))
    ]
    points = {}
    with OutputFolder(spec, output, names) as folder:
        for index, (program, point) in run_jobs(experiment.run, items, "simulating", jobs=jobs, executor=executor):
            folder.add(program)
            points[index] = point
    return [points[index] for index in sorted(points)]


def check_sampling(shots: int | None, seed: int, trajectories: int | None = None) -> None:
    for name, value, least in (("shots", shots, 1), ("seed", seed, 0), ("trajectories", trajectories, 1)):
        if value is not None and not least <= value < 2**62:
            raise InputError(f"{name} = {value}: give a whole number from {least} to 2^62")


def exact_outcomes(task: Task) -> tuple[float, Outcomes]:
    """The exact return probability, and the exact distribution of the sites."""
    assert task.state
    final = evolve(task.hamiltonian, task.state.vector, task.time)
    return min(1.0, float(abs(np.vdot(task.state.vector, final)) ** 2)), Outcomes(np.abs(final)[None] ** 2)


def _runnable(spec: Spec) -> Spec:
    with spec.blamed():
        if spec.state.kind == "none":
            raise SpecError.at("state.kind", "a return probability needs a state; choose one")
        if spec.width > spec.sites:
            key = "evolution.controlled" if spec.evolution.controlled else "output.readout"
            raise SpecError.at(key, "`simulate` runs no ancilla; remove the key, or use `spectrum`")
        spec.limits.require("exact_sites", spec.sites, "sites to simulate", "model")
    return spec.with_readout("return") if spec.output.readout == "none" else spec


@dataclass(frozen=True)
class _Experiment:
    noise: bool
    shots: int | None
    seed: int
    trajectories: int | None

    def run(self, item: tuple[int, Task, str, Outcomes | None]) -> tuple[Program, Point]:
        """With readout `z` there is a second program, the only kind that can show the return."""
        index, task, name, hardware = item
        readout = task.spec.output.readout
        programs = build_variants(task, {each: (task.spec.with_readout(each), name) for each in (readout, "return")})
        random = np.random.default_rng([self.seed, index])
        with one_thread(), without_collection():
            exact, distribution = exact_outcomes(task)
            results = {each: self._outcomes(program, random) for each, program in programs.items()}
        results[readout] |= {"measured": hardware} if hardware else {}
        returns = {series: outcomes.all_zeros() for series, outcomes in results["return"].items()}
        if hardware and readout == "z" and task.spec.state.sites is not None:
            returns["measured"] = hardware.probability(np.array([sum(1 << site for site in task.spec.state.sites)]))
        program = programs[readout]
        values: dict[str, Any] = {series: value for series, (value, _) in returns.items()}
        values |= {f"{series}_error": error for series, (_, error) in returns.items()}
        point = Point(
            time=task.time,
            exact=exact,
            two_qubit_gates=program.two_qubit_gates,
            duration_ns=program.duration_ns,
            method=program.method,
            **values,
        )
        if readout == "z":
            point = _with_occupations(point, {"exact": distribution, **results["z"]}, task.spec.sites)
        return program, point

    def _outcomes(self, program: Program, random: np.random.Generator) -> dict[str, Outcomes]:
        imported = import_program(program.text)
        results = {"ideal": ideal_outcomes(imported).sampled(self.shots, random)}
        if self.noise:
            noisy = noisy_outcomes(imported, trajectories=self.trajectories, seed=int(random.integers(2**31)))
            results["noisy"] = noisy.sampled(self.shots, random)
        return results


def _with_occupations(point: Point, results: Mapping[str, Outcomes], sites: int) -> Point:
    bits = {series: [outcomes.bit(site) for site in range(sites)] for series, outcomes in results.items()}
    errors = {series: [error for _, error in pairs if error is not None] for series, pairs in bits.items()}
    return replace(
        point,
        occupations={series: [value for value, _ in pairs] for series, pairs in bits.items()},
        occupation_errors={series: values for series, values in errors.items() if values},
    )
