"""`simulate`: compute the return probability and the observables as curves against time.

The work is done in two rounds of jobs, each with one job for each time point. The first round
generates the programs. The second parses their text again and simulates it, so the results show
what the files really do. A register that is too large for a state vector is simulated with matrix
product states instead, already in the first round.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qasmgen.compiler.folder import OutputFolder
from qasmgen.compiler.generation import ProgramSet, program_sets, synthesis_context
from qasmgen.compiler.program import Program
from qasmgen.errors import SpecError
from qasmgen.experiments.analysis import collect_points
from qasmgen.experiments.counts.matching import Counts, load_counts, read_counts
from qasmgen.experiments.large_registers import simulate_with_mps
from qasmgen.experiments.mixtures import OutcomesBySeries
from qasmgen.experiments.points import Point
from qasmgen.experiments.program_groups import ProgramGroup, SamplingOptions
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import garbage_collection_paused, run_jobs, single_threaded_blas


class _Generated(NamedTuple):
    """What the first round of jobs hands to the second, for one time point.

    Attributes:
        group: The programs that the spec asks for.
        return_group: Extra programs that undo the state preparation before they measure, so that
            they show the return probability. It is None if the spec's own programs do that, and
            for a large register.
        point: The finished point of a large register. It is computed in the first round, because
            the synthesis may already have worked out the exact state that it needs.
    """

    group: ProgramGroup
    return_group: ProgramGroup | None = None
    point: Point | None = None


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
    """Generate a spec's programs, simulate them, and compare the results with exact evolution.

    Args:
        spec: A path, a mapping or a `Spec`. It must have an initial state.
        noise: If true, also simulate the programs with the device's noise, and apply the spec's
            error mitigation to those results.
        shots: The number of shots to sample from each program. The default is to use exact
            probabilities.
        seed: The seed of all random sampling.
        trajectories: The number of noisy runs to average. The default is to use a density matrix
            for a small register, and 200 trajectories for a larger one.
        counts: Hardware results to show beside the simulation, in any form that `analyse` takes.
            Prefer `analyse`: here the counts are matched by name with newly generated programs,
            which need not be the ones that ran.
        bit_order: Where c[0] is in the bit strings of `counts`: "qiskit" (on the right, the
            default) or "braket" (on the left).
        output: A folder in which to keep the programs. By default nothing is written.
        jobs: The number of local processes to use.
        executor: An executor that runs the jobs in place of local processes.

    Returns:
        A `Point` for each time and each scan point.

    Raises:
        SpecError: The spec is invalid, has no state, needs an ancilla, or is too large to simulate.
        ToleranceError: No program meets the spec's tolerance.
        InputError: An option or the counts cannot be used.
        OutputError: The programs cannot be written to `output`.

    Example:
        >>> import qasmgen
        >>> terms = [{"pauli": "X0 X1", "coefficient": 1.0}]
        >>> spec = {
        ...     "model": {"kind": "spin", "sites": 2, "terms": terms},
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": [0.5, 1.0]},
        ...     "output": {"observables": ["Z0"]},
        ... }
        >>> points = qasmgen.simulate(spec)
        >>> points[0]
        <Point t=0.5: return probability exact 0.7702, ideal 0.7702; 1 observable>
        >>> [round(point.observables["Z0"].ideal, 3) for point in points]
        [-0.54, 0.416]
    """
    spec = load_spec(spec)
    has_counts = counts is not None
    # Beside hardware counts, `shots` may only be there to say how many shots those counts have.
    needs_state_vector = noise or (shots is not None and not has_counts)
    for scan_point in spec.cases:
        _require_simulable(scan_point.spec, needs_state_vector=needs_state_vector)
    sampling = SamplingOptions(shots, seed, noise, trajectories)
    simulation = _Simulation(sampling, has_counts, order_is_given=bit_order is not None)

    sets = program_sets(spec, measuring=True)
    files = [file for program_set in sets for file in program_set.files.values()]
    if has_counts:
        counts = load_counts(counts, files)  # A faulty file should show before the long work.
    with OutputFolder(spec, output, files) as folder:
        generated = {}
        first_round = run_jobs(
            simulation.generate, sets, "generating", jobs=jobs, executor=executor
        )
        for index, (programs, result) in first_round:
            folder.add(programs, sets[index].files.values())
            generated[index] = result
        items = sorted(generated.items())
        if has_counts:
            items = _attach_counts(items, counts, bit_order, shots)
        second_round = run_jobs(simulation.run, items, "simulating", jobs=jobs, executor=executor)
        return collect_points(dict(second_round))


def _attach_counts(
    items: list[tuple[int, _Generated]], counts: Counts, bit_order: str | None, shots: int | None
) -> list[tuple[int, _Generated]]:
    """Match hardware counts with the generated programs, and give each group its own."""
    expected = {}
    for _, generated in items:
        expected.update(generated.group.expected_counts)
    by_file = read_counts(counts, expected, bit_order=bit_order, shots=shots)
    return [
        (index, generated._replace(group=generated.group.with_counts(by_file)))
        for index, generated in items
    ]


def _uses_mps(spec: Spec) -> bool:
    """Return whether the spec is simulated with matrix product states. A ground state never is."""
    return spec.sites > spec.limits.largest_state_vector and spec.state.kind != "ground"


def _require_simulable(spec: Spec, *, needs_state_vector: bool) -> None:
    """Raise `SpecError` if `simulate` cannot handle the spec."""
    with spec.blamed():
        if spec.state.kind == "none":
            raise SpecError.at("state.kind", "a return probability needs a state; choose one")
        if spec.width > spec.sites:
            key = "evolution.controlled" if spec.evolution.controlled else "output.readout"
            raise SpecError.at(
                key,
                "`simulate` cannot run an ancilla qubit; remove the key, or use `spectrum`",
            )
        if not _uses_mps(spec):
            spec.limits.require("exact_sites", spec.sites, "sites to simulate", "model")
        elif needs_state_vector:
            what = "sites to simulate with noise or shots"
            spec.limits.require("exact_sites", spec.sites, what, "model")


@dataclass(frozen=True)
class _Simulation:
    """The two kinds of job, with the options that they need in a worker process."""

    sampling: SamplingOptions
    has_counts: bool
    order_is_given: bool

    def generate(self, program_set: ProgramSet) -> tuple[list[Program], _Generated]:
        """Generate one time point's programs. Return those to write, and what `run` needs."""
        task = program_set.task
        with synthesis_context(task) as synthesis:
            by_role = program_set.programs(synthesis)
            programs = list(by_role.values())
            group = ProgramGroup.from_programs(by_role, program_set.scan)
            if _uses_mps(task.spec) and not self.has_counts:
                with single_threaded_blas():
                    point = simulate_with_mps(task, programs[0], program_set.scan)
                return programs, _Generated(group, point=point)
            if task.spec.output.readout == "return" or _uses_mps(task.spec):
                return programs, _Generated(group)
            return_task = replace(task, spec=task.spec.with_readout("return"))
            files = {replace(role, basis=None): file for role, file in program_set.files.items()}
            return_programs = ProgramSet(return_task, files, {}).programs(synthesis)
            return programs, _Generated(group, ProgramGroup.from_programs(return_programs, {}))

    def run(self, item: tuple[int, _Generated]) -> tuple[Point, list[str]]:
        """Simulate one time point. Return its point, and any warnings about the bit order."""
        index, (group, return_group, point) = item
        if point:
            return point, []
        random = self.sampling.random_generator(index)
        # Error mitigation applies to hardware counts if there are any, and else to simulated noise.
        simulated_to_mitigate = "noisy" if self.sampling.noise and not self.has_counts else None
        to_mitigate = "measured" if self.has_counts else simulated_to_mitigate
        with single_threaded_blas(), garbage_collection_paused():
            results = self._simulate_group(group, random)
            if self.has_counts:
                results["measured"] = group.measured_outcomes()
            estimator = group.estimator(results, to_mitigate, random)
            returns = None
            if return_group:
                results = self._simulate_group(return_group, random)
                return_estimator = return_group.estimator(results, simulated_to_mitigate, random)
                returns = return_estimator.return_probability()
            point = estimator.point(group.scan, returns)
            return point, group.bit_order_warnings(order_is_given=self.order_is_given)

    def _simulate_group(self, group: ProgramGroup, random: np.random.Generator) -> OutcomesBySeries:
        if any(_uses_mps(program.header.spec) for program in group.programs.values()):
            return {}
        return group.simulate(self.sampling, random, for_mitigation=not self.has_counts)
