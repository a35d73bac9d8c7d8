"""`spectrum`: find energies by phase estimation with one ancilla.

A Hadamard test puts an ancilla into |+⟩, lets it control the evolution U(t), and measures it. That
gives the real or the imaginary part of ⟨ψ|U(t)|ψ⟩ = Σ w·exp(−iEt), where w is the weight of the
level E in the initial state ψ. Both tests are run on an even grid of times, and the energies are
fitted to the results. The spec's longest time sets the resolution, and the grid is fine enough that
no energy is aliased.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial

from qasmgen.compiler.folder import OutputFolder
from qasmgen.compiler.generation import ProgramSet, program_sets, synthesis_context
from qasmgen.compiler.program import Program
from qasmgen.errors import InputError, SpecError
from qasmgen.experiments.counts.matching import (
    Counts,
    load_counts,
    read_counts,
    warn_once_of_bit_order,
)
from qasmgen.experiments.program_groups import ProgramGroup, SamplingOptions
from qasmgen.experiments.spectra.autocorrelation import Autocorrelation, HadamardResult
from qasmgen.experiments.spectra.levels import Level
from qasmgen.ir.roles import Role
from qasmgen.physics.models import hamiltonian_of
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import HADAMARD_TESTS, Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import garbage_collection_paused, run_jobs, single_threaded_blas

_DEFAULT_TOLERANCE = 1e-3
# The grid resolves a band of energies that is wider than any possible spectrum by this factor.
_BAND_MARGIN = 1.05
_MIN_TIMES = 8


def spectrum(
    spec: SpecLike,
    *,
    noise: bool = False,
    shots: int | None = None,
    seed: int = 0,
    counts: Counts | None = None,
    bit_order: str | None = None,
    output: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Level]:
    """Find the energy levels that overlap a spec's initial state, by phase estimation.

    This generates Hadamard tests on a grid of times up to the spec's longest time, simulates them,
    and fits energies to the results. A longer time resolves closer levels. The circuits have the
    tolerance 0.001, unless the spec gives its own tolerance or number of steps.

    Args:
        spec: A path, a mapping or a `Spec`. It must have an initial state and a Hamiltonian that
            does not depend on time, and it must have no scan.
        noise: If true, simulate the programs with the device's noise, and apply the spec's error
            mitigation.
        shots: The number of shots to sample from each program. The default is to use exact
            probabilities.
        seed: The seed of all random sampling.
        counts: Hardware results for all the programs, in any form that `analyse` takes. They are
            used in place of a simulation. `qasmgen spectrum --write-only` writes the programs.
        bit_order: Where c[0] is in the bit strings of `counts`: "qiskit" (on the right, the
            default) or "braket" (on the left).
        output: A folder in which to keep the simulated programs. By default nothing is written.
        jobs: The number of local processes to use.
        executor: An executor that runs the jobs in place of local processes.

    Returns:
        A `Level` for each energy that was found, lowest first. If the signal is too weak, the list
        is empty and there is a `QasmgenWarning`.

    Raises:
        SpecError: The spec is invalid, does not meet the conditions above, or is too large.
        ToleranceError: No program meets the tolerance.
        InputError: An option or the counts cannot be used, or some program has no counts.
        OutputError: The programs cannot be written to `output`.

    Example:
        >>> import qasmgen
        >>> terms = [{"pauli": "X0 X1", "coefficient": 1.0}]
        >>> spec = {
        ...     "model": {"kind": "spin", "sites": 2, "terms": terms},
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": 6},
        ... }
        >>> [(round(level.energy, 3), round(level.weight, 3)) for level in qasmgen.spectrum(spec)]
        [(-1.0, 0.5), (1.0, 0.5)]
    """
    tests = HadamardTests(load_spec(spec), jobs, executor)
    sampling = SamplingOptions(shots, seed, noise)
    if counts is None:
        return tests.simulate(sampling, output).levels()
    return tests.analyse(counts, sampling, bit_order).levels()


class HadamardTests:
    """The Hadamard tests of a spec: a real and an imaginary one for each time of the grid."""

    def __init__(self, spec: Spec, jobs: int, executor: Executor | None) -> None:
        """Check the spec and choose the grid. No program is generated yet."""
        with spec.blamed():
            _require_spectrum(spec)
            self._centre, self._times = _choose_grid(spec)
        overrides: dict[str, object] = {"evolution.time": self._times, "output.observables": None}
        if not spec.evolution.steps and not spec.evolution.seeks_least_error:
            overrides["evolution.tolerance"] = spec.evolution.tolerance or _DEFAULT_TOLERANCE
        # These two lists have one entry for the real parts, and one for the imaginary parts.
        self._specs = []
        for readout in HADAMARD_TESTS:
            own = {"name": f"{spec.name[:100]}_{readout}", "output.readout": readout}
            self._specs.append(load_spec(spec, overrides | own))
        self._sets = [program_sets(part_spec) for part_spec in self._specs]
        self._run_jobs = partial(run_jobs, jobs=jobs, executor=executor)

    def simulate(self, sampling: SamplingOptions, output: PathLike | None) -> Autocorrelation:
        """Generate and simulate the programs, and write them to `output` if it is given."""
        spec = self._specs[0]
        with spec.blamed():
            spec.limits.require("exact_sites", spec.sites, "sites to simulate", "model")
        return self._autocorrelation(self._generate(output), sampling)

    def write(self, output: PathLike) -> int:
        """Generate and write the programs without running them, and return their number."""
        return sum(len(group.programs) for group in self._generate(output))

    def analyse(
        self, counts: Counts, sampling: SamplingOptions, bit_order: str | None
    ) -> Autocorrelation:
        """Generate the programs again, and compute the autocorrelation from their counts."""
        counts = load_counts(counts, [file for sets in self._sets for file in _file_names(sets)])
        groups = self._generate(None)
        expected = {file: own for group in groups for file, own in group.expected_counts.items()}
        by_file = read_counts(counts, expected, bit_order=bit_order, shots=sampling.shots)
        if missing := [file for file in expected if file not in by_file]:
            others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
            raise InputError(
                f"there are no counts for {missing[0]}{others}; the fit needs them all"
            )
        groups = [group.with_counts(by_file) for group in groups]
        messages = []
        for group in groups:
            messages += group.bit_order_warnings(order_is_given=bit_order is not None)
        warn_once_of_bit_order(messages)
        return self._autocorrelation(groups, sampling)

    def _generate(self, output: PathLike | None) -> list[ProgramGroup]:
        """Generate the programs, and write them to `output` if it is given.

        Returns:
            One group of programs for each test. The real parts come first, in order of time, and
            the imaginary parts follow.
        """
        groups = {}
        with ExitStack() as stack:
            folders = [
                stack.enter_context(OutputFolder(spec, output, _file_names(sets)))
                for spec, sets in zip(self._specs, self._sets, strict=True)
            ]
            pairs = list(zip(*self._sets, strict=True))
            for index, both in self._run_jobs(_generate_both_parts, pairs, "Hadamard tests"):
                for part, programs in enumerate(both):
                    folders[part].add(programs.values(), self._sets[part][index].files.values())
                    groups[part, index] = ProgramGroup.from_programs(programs, {})
        return [groups[key] for key in sorted(groups)]

    def _autocorrelation(
        self, groups: Sequence[ProgramGroup], sampling: SamplingOptions
    ) -> Autocorrelation:
        job = partial(_evaluate_test, sampling)
        results = dict(self._run_jobs(job, list(enumerate(groups)), "amplitudes"))
        in_order = [results[index] for index in sorted(results)]
        return Autocorrelation.from_results(self._times, in_order, self._centre)


def _file_names(sets: Sequence[ProgramSet]) -> list[str]:
    return [file for program_set in sets for file in program_set.files.values()]


def _generate_both_parts(parts: Sequence[ProgramSet]) -> list[dict[Role, Program]]:
    """Generate the real and the imaginary test of one time, which share their evolution circuit."""
    with synthesis_context(parts[0].task) as synthesis:
        return [part.programs(synthesis) for part in parts]


def _evaluate_test(sampling: SamplingOptions, item: tuple[int, ProgramGroup]) -> HadamardResult:
    """Compute one test's result from its counts, or else by simulation. This runs as a job."""
    index, group = item
    random = sampling.random_generator(index)
    with single_threaded_blas(), garbage_collection_paused():
        if group.counts:
            series = "measured"
            results = {series: group.measured_outcomes()}
        else:
            series = "noisy" if sampling.noise else "ideal"
            results = group.simulate(sampling, random, for_mitigation=True)
        estimator = group.estimator(results, None if series == "ideal" else series, random)
        return HadamardResult.from_estimator(estimator, series)


def _require_spectrum(spec: Spec) -> None:
    """Raise `SpecError` if phase estimation does not apply to the spec."""
    hamiltonian = hamiltonian_of(spec)
    if spec.model.sequence:
        raise SpecError.at(
            "model.sequence", "a sequence has no energies; remove it, and give a `time`"
        )
    if not hamiltonian.is_constant:
        raise SpecError.at(
            "model", "a time-dependent model has no spectrum; remove the quench and the terms in t"
        )
    if spec.state.kind == "none":
        raise SpecError.at(
            "state.kind", "phase estimation finds the levels within a state; choose one"
        )
    if spec.scan:
        raise SpecError.at("scan", "`spectrum` takes one model at a time; add --set scan=")
    if not max(spec.evolution.time):
        raise SpecError.at(
            "evolution.time", "the longest time sets the resolution; make it positive"
        )


def _choose_grid(spec: Spec) -> tuple[float, list[float]]:
    """Return the centre of the band of possible energies, and the times of the grid after 0.

    The centre is the constant term of H. No energy is further from it than the sum of the sizes of
    the other coefficients, so a time step below π over that sum aliases nothing.
    """
    terms = hamiltonian_of(spec).terms
    longest = max(spec.evolution.time)
    centre = sum(term.weight for term in terms if not term.pauli)
    radius = sum(abs(term.weight) for term in terms if term.pauli)
    count = max(_MIN_TIMES, math.ceil(longest * radius * _BAND_MARGIN / math.pi))
    spec.limits.require("times", count, "times on a grid that does not alias", "evolution.time")
    return centre, [float(f"{longest * k / count:.14g}") for k in range(1, count + 1)]
