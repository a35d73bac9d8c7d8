"""`spectrum`: energies by phase estimation with one ancilla."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from qasmgen.errors import InputError, SpecError
from qasmgen.experiments.counts import Counts, read_counts
from qasmgen.experiments.curves import check_sampling
from qasmgen.experiments.harmonics import fit_lines
from qasmgen.experiments.running import ideal_outcomes, import_program
from qasmgen.files import PathLike
from qasmgen.folder import OutputFolder, file_names
from qasmgen.generation import build_variants, tasks_of
from qasmgen.jobs import one_thread, run_jobs
from qasmgen.physics.models import hamiltonian_of
from qasmgen.program import Program
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import HADAMARD_TESTS, Spec
from qasmgen.synthesis.task import Task
from qasmgen.verifier.verification import verify

DEFAULT_TOLERANCE = 1e-3
_HEADROOM = 1.05  # of the grid's band over the widest that the spectrum can be
_FEWEST_TIMES = 8


@dataclass(frozen=True)
class Level:
    energy: float
    weight: float
    """Its share of the spec's state."""
    uncertainty: float
    """Of the energy: shot noise, the programs' own error, and any sign that the line hides several levels."""

    def to_dict(self) -> dict[str, float]:
        return dict(vars(self))


@dataclass(frozen=True)
class Signal:
    """⟨ψ|U(t)|ψ⟩ on an even grid that starts at 0."""

    times: np.ndarray
    amplitudes: np.ndarray
    centre: float
    """The middle of the band in which all energies lie."""
    scatter: float
    bias: np.ndarray

    def levels(self) -> list[Level]:
        with one_thread():
            lines = fit_lines(
                self.times[1], self.amplitudes * np.exp(1j * self.centre * self.times), self.scatter, self.bias
            )
        return [Level(energy + self.centre, weight, uncertainty) for energy, weight, uncertainty in lines]


def spectrum(
    spec: SpecLike,
    *,
    shots: int | None = None,
    seed: int = 0,
    counts: Counts | None = None,
    output: PathLike | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Level]:
    """The levels that carry weight in the spec's state, from Hadamard tests up to the spec's longest time.

    `output` is a folder in which to keep the programs. With `counts` from hardware, nothing is simulated.
    """
    tests = HadamardTests(load_spec(spec))
    if counts is not None:
        return tests.measured(counts).levels()
    return tests.simulated(shots=shots, seed=seed, output=output, jobs=jobs, executor=executor).levels()


class HadamardTests:
    """Two programs for each time of the grid: one for the real part of the amplitude, one for the imaginary."""

    def __init__(self, spec: Spec) -> None:
        with spec.blamed():
            self._centre, self.times = _grid(spec)
        settings = {"evolution.time": self.times, "evolution.tolerance": spec.evolution.tolerance}
        if not spec.evolution.steps:
            settings["evolution.tolerance"] = spec.evolution.tolerance or DEFAULT_TOLERANCE
        self.specs = {
            part: load_spec(spec, settings | {"name": f"{spec.name[:100]}_{part}", "output.readout": part})
            for part in HADAMARD_TESTS
        }
        self._names = {part: file_names(each.name, self.times) for part, each in self.specs.items()}

    def simulated(
        self, *, shots: int | None, seed: int, output: PathLike | None, jobs: int, executor: Executor | None
    ) -> Signal:
        check_sampling(shots, seed)
        spec = self.specs["real"]
        with spec.blamed():
            spec.limits.require("exact_sites", spec.sites, "sites to simulate", "model")
        samples = self._run(_Job(True, shots, seed), output, jobs, executor)
        return self._signal([value for value, _ in samples], shots, [error for _, error in samples])

    def write(self, output: PathLike, *, jobs: int, executor: Executor | None) -> int:
        """Only write the programs. Returns how many there are."""
        return 2 * len(self._run(_Job(False, None, 0), output, jobs, executor))

    def measured(self, counts: Counts) -> Signal:
        spec, names = self.specs["real"], [*self._names["real"], *self._names["imaginary"]]
        outcomes = read_counts(counts, names, range(spec.sites, spec.width), spec.width)
        if missing := [name for name in names if name not in outcomes]:
            raise InputError(
                f"there are no counts for {missing[0]} and {len(missing) - 1} more; the fit needs them all"
            )
        real, imaginary = np.split(np.array([1 - 2 * outcomes[name].bit(0)[0] for name in names]), 2)
        shots = len(names) / sum(1 / (outcomes[name].shots or 1) for name in names)
        return self._signal(real + 1j * imaginary, shots, [spec.evolution.bound or 0.0] * len(real))

    def _run(
        self, job: "_Job", output: PathLike | None, jobs: int, executor: Executor | None
    ) -> list[tuple[complex, float]]:
        items = [
            (index, task, {part: (spec, self._names[part][index]) for part, spec in self.specs.items()})
            for index, task in enumerate(tasks_of(self.specs["real"]))
        ]
        samples = {}
        with ExitStack() as stack:
            folders = {
                part: stack.enter_context(OutputFolder(spec, output, self._names[part]))
                for part, spec in self.specs.items()
            }
            for index, (programs, value, error) in run_jobs(
                job.run, items, "Hadamard tests", jobs=jobs, executor=executor
            ):
                samples[index] = value, error
                for part, program in programs.items():
                    folders[part].add(program)
        return [samples[index] for index in sorted(samples)]

    def _signal(self, amplitudes: Sequence[complex], shots: float | None, errors: Sequence[float]) -> Signal:
        """A trace distance ε moves an expectation value by at most 2ε."""
        scatter = shots**-0.5 if shots else 0.0
        return Signal(
            np.array([0, *self.times]), np.array([1, *amplitudes]), self._centre, scatter, 2 * np.array([0, *errors])
        )


@dataclass(frozen=True)
class _Job:
    simulate: bool
    shots: int | None
    seed: int

    def run(self, item: tuple[int, Task, dict[str, tuple[Spec, str]]]) -> tuple[dict[str, Program], complex, float]:
        index, task, variants = item
        programs = build_variants(task, variants)
        if not self.simulate:
            return programs, 0j, 0.0
        random = np.random.default_rng([self.seed, index])
        with one_thread():
            outcomes = [ideal_outcomes(import_program(programs[part].text)) for part in HADAMARD_TESTS]
        real, imaginary = (1 - 2 * each.sampled(self.shots, random).bit(task.spec.sites)[0] for each in outcomes)
        if (error := programs["real"].error) is None:
            error = verify(programs["real"])[0]["physics"].figures.get("error", 1.0)
        return programs, complex(real, imaginary), error


def _grid(spec: Spec) -> tuple[float, list[float]]:
    """No energy is further from the constant in H than the sum of the other coefficients, so nothing aliases."""
    hamiltonian, longest = hamiltonian_of(spec), max(spec.evolution.time)
    if not hamiltonian.is_constant:
        raise SpecError.at("model", "a time-dependent model has no spectrum; remove the quench and the terms in t")
    if spec.state.kind == "none":
        raise SpecError.at("state.kind", "phase estimation finds the levels within a state; choose one")
    if not longest:
        raise SpecError.at("evolution.time", "the longest time sets the resolution; make it positive")
    centre = sum(term.weight for term in hamiltonian.terms if not term.pauli)
    radius = sum(abs(term.weight) for term in hamiltonian.terms if term.pauli)
    count = max(_FEWEST_TIMES, math.ceil(longest * radius * _HEADROOM / math.pi))
    spec.limits.require("times", count, "times on a grid that does not alias", "evolution.time")
    return centre, [float(f"{longest * k / count:.14g}") for k in range(1, count + 1)]
