"""`simulate`: the return probability and the observables against time."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qasmgen.compiler.folder import OutputFolder
from qasmgen.compiler.generation import ProgramSet, program_sets, synthesised
from qasmgen.compiler.program import Program
from qasmgen.errors import SpecError
from qasmgen.experiments.analysis import finished
from qasmgen.experiments.counts.matching import Counts, loaded_counts, read_counts
from qasmgen.experiments.large import large_figures
from qasmgen.experiments.mixtures import Results
from qasmgen.experiments.moments import Moment, Sampling
from qasmgen.experiments.points import Point
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import one_thread, run_jobs, without_collection


class _Made(NamedTuple):
    programs: list[Program]
    moment: Moment
    undone: Moment | None = None
    """Further programs that undo the preparation, where the spec's own do not. Only those can show the return."""
    point: Point | None = None
    """Of a large register. The synthesis may have worked out its reference state already."""


def simulate(
    spec: SpecLike,
    *,
    noise: bool = False,
    shots: int | None = None,
    seed: int = 0,
    trajectories: int | None = None,
    counts: Counts | None = None,
    bit_order: str | None = None,
    output: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Point]:
    """Generate a spec's programs, run their text, and compare the results with exact evolution.

    Args:
        spec: Anything that `load_spec` takes. It needs a state.
        noise: Whether to run them with the device's damping and errors too.
        shots: Sample this many of each program, in place of its exact probabilities.
        seed: Of all sampling.
        trajectories: Average this many noisy runs, in place of a density matrix.
        counts: Results from hardware, as for `analyse`. Prefer that: here they are matched by name with programs that
            are generated anew, and need not be those that ran.
        bit_order: "qiskit" (c[0] on the right) or "braket", for counts whose format does not say.
        output: A folder in which to keep the programs.
        jobs: The number of local processes.
        executor: Runs the jobs in place of those.

    Returns:
        A `Point` for each time and each value of a scan.
    """
    spec = load_spec(spec)
    for case in spec.cases:
        _require_runnable(case.spec, is_ideal=not noise and (shots is None or counts is not None))
    experiment = _Experiment(
        Sampling(shots, seed, noise, trajectories), counts is not None, bit_order is not None
    )
    sets = program_sets(spec, measuring=True)
    files = [file for program_set in sets for file in program_set.files.values()]
    counts = None if counts is None else loaded_counts(counts, files)
    with OutputFolder(spec, output, files) as folder:
        made = {}
        for index, each in run_jobs(
            experiment.make, sets, "generating", jobs=jobs, executor=executor
        ):
            folder.add(each.programs, sets[index].files.values())
            made[index] = each._replace(programs=[])
        items = sorted(made.items())
        if counts is not None:
            expected = {
                file: own for _, each in items for file, own in each.moment.expected.items()
            }
            found = read_counts(counts, expected, bit_order=bit_order, shots=shots)
            items = [
                (index, each._replace(moment=each.moment.with_counts(found)))
                for index, each in items
            ]
        return finished(
            dict(run_jobs(experiment.run, items, "simulating", jobs=jobs, executor=executor))
        )


def _is_large(spec: Spec) -> bool:
    return spec.sites > spec.limits.largest_state_vector and spec.state.kind != "ground"


def _require_runnable(spec: Spec, *, is_ideal: bool) -> None:
    with spec.blamed():
        if spec.state.kind == "none":
            raise SpecError.at("state.kind", "a return probability needs a state; choose one")
        if spec.width > spec.sites:
            key = "evolution.controlled" if spec.evolution.controlled else "output.readout"
            raise SpecError.at(key, "`simulate` runs no ancilla; remove the key, or use `spectrum`")
        if not (is_ideal and _is_large(spec)):
            what = "sites to simulate" + " with noise or shots" * _is_large(spec)
            spec.limits.require("exact_sites", spec.sites, what, "model")


@dataclass(frozen=True)
class _Experiment:
    sampling: Sampling
    has_counts: bool
    order_is_given: bool

    def make(self, program_set: ProgramSet) -> _Made:
        task = program_set.task
        with synthesised(task) as synthesis:
            programs = program_set.programs(synthesis)
            made = _Made(list(programs.values()), Moment.of(programs, program_set.scan))
            if _is_large(task.spec) and not self.has_counts:
                first = made.programs[0]
                costs = {
                    name: getattr(first, name)
                    for name in ("two_qubit_gates", "duration_ns", "method")
                }
                with one_thread():
                    figures = large_figures(task, first)
                return made._replace(
                    point=Point(
                        time=task.time,
                        periods=first.periods,
                        scan=program_set.scan,
                        spec=task.spec,
                        **costs,
                        **figures,
                    )
                )
            if task.spec.output.readout == "return" or _is_large(task.spec):
                return made
            unturned = {replace(role, basis=None): file for role, file in program_set.files.items()}
            returning = ProgramSet(
                replace(task, spec=task.spec.with_readout("return")), unturned, {}
            )
            return made._replace(undone=Moment.of(returning.programs(synthesis), {}))

    def run(self, item: tuple[int, _Made]) -> tuple[Point, list[str]]:
        index, (_, moment, undone, point) = item
        if point:
            return point, []
        random, simulated = (
            self.sampling.random(index),
            "noisy" if self.sampling.noise and not self.has_counts else None,
        )
        with one_thread(), without_collection():
            results = self._simulated(moment, random) | (
                {"measured": moment.measured()} if self.has_counts else {}
            )
            estimator, returns = (
                moment.estimator(results, "measured" if self.has_counts else simulated, random),
                None,
            )
            if undone:
                returns = undone.estimator(
                    self._simulated(undone, random), simulated, random
                ).returns()
            return estimator.point(moment.scan, returns), moment.doubts(
                order_is_given=self.order_is_given
            )

    def _simulated(self, moment: Moment, random: np.random.Generator) -> Results:
        if any(_is_large(program.header.spec) for program in moment.programs.values()):
            return {}
        return moment.simulated(self.sampling, random, with_folds=not self.has_counts)
