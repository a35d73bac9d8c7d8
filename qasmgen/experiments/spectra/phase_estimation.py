"""`spectrum`: energies by phase estimation with one ancilla."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial

from qasmgen.compiler.folder import OutputFolder
from qasmgen.compiler.generation import ProgramSet, program_sets, synthesised
from qasmgen.compiler.program import Program
from qasmgen.errors import InputError, SpecError
from qasmgen.experiments.counts.matching import Counts, loaded_counts, read_counts, warn_of_order
from qasmgen.experiments.moments import Moment, Sampling
from qasmgen.experiments.spectra.autocorrelation import Autocorrelation, Level, Sample
from qasmgen.ir.roles import Role
from qasmgen.physics.models import hamiltonian_of
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import HADAMARD_TESTS, Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import one_thread, run_jobs, without_collection

DEFAULT_TOLERANCE = 1e-3
_HEADROOM = 1.05  # of the grid's band over the widest that the spectrum can be
_FEWEST_TIMES = 8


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
    """Find energies by phase estimation, from Hadamard tests up to the spec's longest time.

    Args:
        spec: Anything that `load_spec` takes. It needs a state, and a constant Hamiltonian.
        noise: Whether to run the programs with the device's damping and errors.
        shots: Sample this many of each program, in place of its exact probabilities.
        seed: Of all sampling.
        counts: Results from hardware, as for `analyse`. With them, no program is run.
        bit_order: "qiskit" (c[0] on the right) or "braket", for counts whose format does not say.
        output: A folder in which to keep the programs.
        jobs: The number of local processes.
        executor: Runs the jobs in place of those.

    Returns:
        A `Level` for each energy that carries weight in the spec's state, the lowest first. If the signal is too weak
        there is none, with a warning.
    """
    tests, sampling = HadamardTests(load_spec(spec), jobs, executor), Sampling(shots, seed, noise)
    curve = (
        tests.simulated(sampling, output)
        if counts is None
        else tests.measured(counts, sampling, bit_order)
    )
    return curve.levels()


class HadamardTests:
    """Two for each time of the grid: one for the real part of the amplitude, one for the imaginary."""

    def __init__(self, spec: Spec, jobs: int, executor: Executor | None) -> None:
        with spec.blamed():
            self._centre, self._times = _grid(spec)
        settings: dict[str, object] = {"evolution.time": self._times, "output.observables": None}
        if not spec.evolution.steps and not spec.evolution.seeks_least_error:
            settings["evolution.tolerance"] = spec.evolution.tolerance or DEFAULT_TOLERANCE
        self._specs = [
            load_spec(
                spec, settings | {"name": f"{spec.name[:100]}_{part}", "output.readout": part}
            )
            for part in HADAMARD_TESTS
        ]
        self._sets, self._run_jobs = (
            list(map(program_sets, self._specs)),
            partial(run_jobs, jobs=jobs, executor=executor),
        )

    def simulated(self, sampling: Sampling, output: PathLike | None) -> Autocorrelation:
        with (spec := self._specs[0]).blamed():
            spec.limits.require("exact_sites", spec.sites, "sites to simulate", "model")
        return self._autocorrelation(self._moments(output), sampling)

    def write(self, output: PathLike) -> int:
        """Only write the programs. Returns how many there are."""
        return sum(len(moment.programs) for moment in self._moments(output))

    def measured(
        self, counts: Counts, sampling: Sampling, bit_order: str | None
    ) -> Autocorrelation:
        counts = loaded_counts(counts, [file for sets in self._sets for file in _files(sets)])
        moments = self._moments(None)
        expected = {file: own for moment in moments for file, own in moment.expected.items()}
        found = read_counts(counts, expected, bit_order=bit_order, shots=sampling.shots)
        if missing := [file for file in expected if file not in found]:
            raise InputError(
                f"there are no counts for {missing[0]} and {len(missing) - 1} more; the fit needs them all"
            )
        moments = [moment.with_counts(found) for moment in moments]
        warn_of_order(
            doubt
            for moment in moments
            for doubt in moment.doubts(order_is_given=bit_order is not None)
        )
        return self._autocorrelation(moments, sampling)

    def _moments(self, output: PathLike | None) -> list[Moment]:
        """Those of all real parts, and then those of all imaginary parts."""
        moments = {}
        with ExitStack() as stack:
            parts = list(zip(self._specs, self._sets, strict=True))
            folders = [
                stack.enter_context(OutputFolder(spec, output, _files(sets)))
                for spec, sets in parts
            ]
            for index, both in self._run_jobs(
                _programs, list(zip(*self._sets, strict=True)), "Hadamard tests"
            ):
                for part, programs in enumerate(both):
                    folders[part].add(programs.values(), self._sets[part][index].files.values())
                    moments[part, index] = Moment.of(programs, {})
        return [moments[key] for key in sorted(moments)]

    def _autocorrelation(self, moments: Sequence[Moment], sampling: Sampling) -> Autocorrelation:
        samples = dict(
            self._run_jobs(partial(_sample, sampling), list(enumerate(moments)), "amplitudes")
        )
        return Autocorrelation.of(
            self._times, [samples[index] for index in sorted(samples)], self._centre
        )


def _files(sets: Sequence[ProgramSet]) -> list[str]:
    return [file for program_set in sets for file in program_set.files.values()]


def _programs(parts: Sequence[ProgramSet]) -> list[dict[Role, Program]]:
    """Both parts share one evolution."""
    with synthesised(parts[0].task) as synthesis:
        return [part.programs(synthesis) for part in parts]


def _sample(sampling: Sampling, item: tuple[int, Moment]) -> Sample:
    index, moment = item
    random, series = (
        sampling.random(index),
        "measured" if moment.counts else "noisy" if sampling.noise else "ideal",
    )
    with one_thread(), without_collection():
        results = (
            {series: moment.measured()}
            if moment.counts
            else moment.simulated(sampling, random, with_folds=True)
        )
        estimator = moment.estimator(results, None if series == "ideal" else series, random)
        return Sample.of(estimator, series)


def _grid(spec: Spec) -> tuple[float, list[float]]:
    """No energy is further from the constant in H than the sum of the other coefficients, so nothing aliases."""
    hamiltonian, longest = hamiltonian_of(spec), max(spec.evolution.time)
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
    if not longest:
        raise SpecError.at(
            "evolution.time", "the longest time sets the resolution; make it positive"
        )
    centre = sum(term.weight for term in hamiltonian.terms if not term.pauli)
    radius = sum(abs(term.weight) for term in hamiltonian.terms if term.pauli)
    count = max(_FEWEST_TIMES, math.ceil(longest * radius * _HEADROOM / math.pi))
    spec.limits.require("times", count, "times on a grid that does not alias", "evolution.time")
    return centre, [float(f"{longest * k / count:.14g}") for k in range(1, count + 1)]
