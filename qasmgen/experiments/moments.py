"""The programs of an experiment, a time at a time, with their counts."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path, PurePath
from typing import Any, NamedTuple, Self

import numpy as np

from qasmgen.compiler.program import Program
from qasmgen.errors import InputError, ProgramError, QasmgenWarning
from qasmgen.experiments.counts.matching import Expected, Measured, order_warning
from qasmgen.experiments.estimates import Estimator
from qasmgen.experiments.mixtures import Results
from qasmgen.experiments.outcomes import Outcomes
from qasmgen.experiments.simulation.outcomes import ideal_outcomes, import_program, noisy_outcomes
from qasmgen.ir.header import Header, read_header
from qasmgen.ir.manifest import SUFFIX, listed_programs
from qasmgen.ir.roles import Role
from qasmgen.qasm.limits import OWN_PROGRAMS, ReadLimits
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.sources import Targets, find_sources, fingerprint, target_list

_BETTER_FIT = 0.15  # in the overlap of distributions; a margin, so that noise alone does not favour the wrong order


@dataclass(frozen=True)
class Sampling:
    shots: int | None = None
    seed: int = 0
    noise: bool = False
    trajectories: int | None = None

    def __post_init__(self) -> None:
        for name, least in (("shots", 1), ("seed", 0), ("trajectories", 1)):
            if (value := getattr(self, name)) is not None and not least <= value < 2**62:
                raise InputError(f"{name} = {value}: give a whole number from {least} to 2^62")

    def random(self, index: int) -> np.random.Generator:
        """That of one time, whichever process works on it."""
        return np.random.default_rng([self.seed, index])


class Stored(NamedTuple):
    """One of our programs, as it was run."""

    file: str
    text: str
    header: Header
    limits: ReadLimits

    @classmethod
    def read(cls, file: str, text: str, limits: ReadLimits = OWN_PROGRAMS) -> "Stored":
        try:
            header = read_header(text, limits.header)
        except ProgramError as error:
            raise ProgramError(error.message, error.line, file) from None
        if header is None:
            raise InputError(
                f"{file}: it has no qasmgen header, which says what it measures; name our programs alone"
            )
        return cls(PurePath(file).name, text, header, limits)

    def loaded(self) -> LoadedProgram:
        """Read the gates too."""
        return import_program(self.text, self.file, self.limits)


@dataclass(frozen=True)
class Moment:
    """The programs of one time."""

    scan: dict[str, Any]
    programs: dict[Role, Stored] = field(default_factory=dict)
    counts: dict[Role, Measured] = field(default_factory=dict)

    @classmethod
    def of(cls, programs: Mapping[Role, Program], scan: dict[str, Any]) -> Self:
        return cls(
            scan,
            {role: Stored.read(program.file, program.text) for role, program in programs.items()},
        )

    @property
    def expected(self) -> dict[str, Expected | None]:
        return {
            program.file: Expected.of(program.text, program.header)
            for program in self.programs.values()
        }

    def with_counts(self, counts: Mapping[str, Measured]) -> Self:
        return replace(
            self,
            counts={
                role: counts[each.file]
                for role, each in self.programs.items()
                if each.file in counts
            },
        )

    @property
    def unfolded(self) -> dict[Role, Stored]:
        return {role: program for role, program in self.programs.items() if role.is_plain}

    def estimator(
        self, results: Results, corrects: str | None, random: np.random.Generator
    ) -> Estimator:
        stored = {role.basis: program for role, program in reversed(self.unfolded.items())}
        program_of = cache(lambda basis: stored[basis].loaded())
        first, in_halves = (
            next(iter(self.unfolded)),
            any(role.half is not None for role in self.programs),
        )
        return Estimator(program_of(first.basis), program_of, in_halves, results, corrects, random)

    def measured(self) -> dict[Role, Outcomes]:
        return {
            role: counts.outcomes(self.programs[role].header)
            for role, counts in self.counts.items()
        }

    def simulated(
        self, sampling: Sampling, random: np.random.Generator, *, with_folds: bool
    ) -> Results:
        """The ideal series, and the noisy one if that is asked for. Only that has a use for folds and calibrations."""
        results: Results = {}
        for role, stored in (
            self.programs if with_folds and sampling.noise else self.unfolded
        ).items():
            program = stored.loaded()
            if role.is_plain:
                results.setdefault("ideal", {})[role] = ideal_outcomes(program).sampled(
                    sampling.shots, random
                )
            if sampling.noise:
                noisy = noisy_outcomes(
                    program, trajectories=sampling.trajectories, seed=int(random.integers(2**31))
                )
                results.setdefault("noisy", {})[role] = noisy.sampled(sampling.shots, random)
        return results

    def doubts(self, *, order_is_given: bool) -> list[str]:
        """About the order of the bits. The ideal outcomes serve this warning alone, and no figure."""
        doubts = []
        for role, program in self.unfolded.items():
            if (counts := self.counts.get(role)) and counts.assumed:
                spec, by_data = program.header.spec, False
                if spec.sites <= spec.limits.largest_state_vector:
                    ideal = ideal_outcomes(program.loaded())
                    by_data = counts.reversed().overlap(ideal) > counts.overlap(ideal) + _BETTER_FIT
                by_dialect = spec.output.dialect == "braket" and not order_is_given
                doubts.append(order_warning(counts, by_dialect=by_dialect, by_data=by_data))
        return [doubt for doubt in doubts if doubt]


def read_moments(
    targets: Targets, limits: ReadLimits
) -> tuple[list[Moment], dict[str, Expected | None]]:
    """Group the programs by time, and list what each file expects of its counts. A missing file has None."""
    items = target_list(targets)
    scans = {getattr(item, "file", None): getattr(item, "scan", {}) for item in items}
    moments: dict[object, Moment] = {}
    expected: dict[str, Expected | None] = {}
    for source in find_sources(items):
        if source.text is None and source.name.endswith(SUFFIX):
            listed_programs(Path(source.name))  # raises if the manifest is damaged
            continue
        if (name := PurePath(source.name).name) in expected:
            raise InputError(
                f"{source.name}: another program has this name, and counts go by name; take one folder"
            )
        if source.listed_in and not Path(source.name).is_file():
            warnings.warn(
                f"{source.name} is missing, so its counts are not used",
                QasmgenWarning,
                stacklevel=3,
            )
            expected[name] = None
            continue
        program = Stored.read(source.name, source.read(limits), limits)
        _require_results(header := program.header, source.name)
        key = header.spec.name, header.time
        moment = moments.setdefault(
            key, Moment(dict(source.entry.get("scan") or scans.get(source.name) or {}))
        )
        other = next(iter(moment.programs.values()), program)
        if (
            fingerprint(other.header.spec) != fingerprint(header.spec)
            or header.role.read() in moment.programs
        ):
            raise InputError(
                f"{source.name} and {other.file} are not of one experiment; take the programs of one"
            )
        moment.programs[header.role.read()], expected[name] = (
            program,
            Expected.of(program.text, header),
        )
    if not (whole := [moment for moment in moments.values() if moment.unfolded]):
        raise InputError("there is no program but folds and calibrations; name the whole folder")
    return whole, expected


def _require_results(header: Header, file: str) -> None:
    spec, output = header.spec, header.spec.output
    if spec.is_hadamard_test:
        raise InputError(f"{file} is a Hadamard test; give its counts to `qasmgen spectrum`")
    if spec.wants_worst_case or (output.readout == "none" and not output.observables):
        raise InputError(
            f"{file} has no results of its own; generate it with a state, a readout and no control"
        )
