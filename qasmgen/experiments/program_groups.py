"""Group the programs of an experiment by time point, and attach outcomes to them.

One time point can need many programs: one for each measurement basis and each preparation of mixed
sites, noise-scaled copies of those for zero-noise extrapolation, and two readout calibrations. A
program's `Role` says which of these it is. A `ProgramGroup` holds them all, simulates them or takes
their hardware counts, and hands the outcomes to an `Estimator`.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path, PurePath
from typing import Any, NamedTuple, Self

import numpy as np

from qasmgen.compiler.program import Program
from qasmgen.errors import InputError, ProgramError, QasmgenWarning
from qasmgen.experiments.counts.matching import ExpectedCounts, ProgramCounts, bit_order_warning
from qasmgen.experiments.estimates import Estimator
from qasmgen.experiments.mixtures import OutcomesBySeries
from qasmgen.experiments.outcomes import Outcomes
from qasmgen.experiments.simulation.outcomes import ideal_outcomes, import_program, noisy_outcomes
from qasmgen.ir.header import Header
from qasmgen.ir.header_text import read_header
from qasmgen.ir.manifest import MANIFEST_SUFFIX, listed_programs
from qasmgen.ir.roles import Role
from qasmgen.qasm.limits import OWN_PROGRAMS, ReadLimits
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.sources import Targets, find_sources, spec_fingerprint, target_list

_BIT_ORDER_MARGIN = 0.15
"""How much more the reversed counts must overlap the ideal distribution to cause a warning.

Without a margin, noise alone could favour the wrong bit order.
"""


@dataclass(frozen=True)
class SamplingOptions:
    """The options that say how outcomes are simulated and resampled.

    Attributes:
        shots: The shots of each program, or None for exact probabilities.
        seed: The seed of all random numbers.
        noise: Whether to simulate the device's noise too.
        trajectories: The number of noisy runs to average, or None to let the simulator choose
            between a density matrix and trajectories.
    """

    shots: int | None = None
    seed: int = 0
    noise: bool = False
    trajectories: int | None = None

    def __post_init__(self) -> None:
        for name, least in (("shots", 1), ("seed", 0), ("trajectories", 1)):
            value = getattr(self, name)
            if value is not None and not least <= value < 2**62:
                raise InputError(f"{name} = {value}: give a whole number from {least} to 2^62")

    def random_generator(self, index: int) -> np.random.Generator:
        """Return the generator for the time point with this index. Any process gets the same."""
        return np.random.default_rng([self.seed, index])


class StoredProgram(NamedTuple):
    """The text and the header of a qasmgen program. Its gates are parsed only by `load`.

    Attributes:
        file: The file name, without a folder.
        text: The OpenQASM text.
        header: The parsed header.
        limits: The reader's limits, which `load` applies.
    """

    file: str
    text: str
    header: Header
    limits: ReadLimits

    @classmethod
    def read(cls, file: str, text: str, limits: ReadLimits = OWN_PROGRAMS) -> "StoredProgram":
        """Parse a program's header.

        Raises:
            InputError: The header is damaged, or the program is another tool's and has none.
        """
        try:
            header = read_header(text, limits.header)
        except ProgramError as error:
            raise ProgramError(error.message, error.line, file) from None
        if header is None:
            raise InputError(
                f"{file}: it has no qasmgen header to say what it measures; "
                "give only programs that qasmgen generated"
            )
        return cls(PurePath(file).name, text, header, limits)

    @property
    def expected_counts(self) -> ExpectedCounts:
        """The number of bits and the digest that this program's counts must have."""
        return ExpectedCounts.for_program(self.text, self.header)

    def load(self) -> LoadedProgram:
        """Parse the whole program, including its gates."""
        return import_program(self.text, self.file, self.limits)


@dataclass(frozen=True)
class ProgramGroup:
    """All the programs of one time point.

    Attributes:
        scan: The values of the scanned keys at this time point.
        programs: The programs, by role.
        counts: The hardware counts of those programs that have any, by role.
    """

    scan: dict[str, Any]
    programs: dict[Role, StoredProgram] = field(default_factory=dict)
    counts: dict[Role, ProgramCounts] = field(default_factory=dict)

    @classmethod
    def from_programs(cls, programs: Mapping[Role, Program], scan: dict[str, Any]) -> Self:
        """Build a group from programs that were just generated."""
        stored = {role: StoredProgram.read(each.file, each.text) for role, each in programs.items()}
        return cls(scan, stored)

    @property
    def expected_counts(self) -> dict[str, ExpectedCounts]:
        """What the counts of each program must look like, by file name."""
        return {program.file: program.expected_counts for program in self.programs.values()}

    @property
    def unscaled_programs(self) -> dict[Role, StoredProgram]:
        """The programs that are neither noise-scaled nor readout calibrations."""
        return {role: program for role, program in self.programs.items() if role.is_plain}

    def with_counts(self, counts: Mapping[str, ProgramCounts]) -> Self:
        """Return a copy that holds this group's share of the counts, given by file name."""
        own_counts = {
            role: counts[program.file]
            for role, program in self.programs.items()
            if program.file in counts
        }
        return replace(self, counts=own_counts)

    def measured_outcomes(self) -> dict[Role, Outcomes]:
        """Return the outcomes in the hardware counts, by role."""
        return {
            role: counts.outcomes(self.programs[role].header)
            for role, counts in self.counts.items()
        }

    def simulate(
        self, sampling: SamplingOptions, random: np.random.Generator, *, for_mitigation: bool
    ) -> OutcomesBySeries:
        """Simulate the `ideal` series, and the `noisy` one if `sampling` asks for noise.

        Args:
            sampling: The shots, the noise and the trajectories.
            random: The generator that draws the shots and the noise.
            for_mitigation: Whether the noisy series will be mitigated. Only then are the
                noise-scaled programs and the readout calibrations simulated.
        """
        results: OutcomesBySeries = {}
        programs = self.programs if for_mitigation and sampling.noise else self.unscaled_programs
        for role, stored in programs.items():
            program = stored.load()
            if role.is_plain:
                ideal = ideal_outcomes(program)
                results.setdefault("ideal", {})[role] = ideal.sample_shots(sampling.shots, random)
            if sampling.noise:
                seed = int(random.integers(2**31))
                noisy = noisy_outcomes(program, trajectories=sampling.trajectories, seed=seed)
                results.setdefault("noisy", {})[role] = noisy.sample_shots(sampling.shots, random)
        return results

    def estimator(
        self, results: OutcomesBySeries, series_to_mitigate: str | None, random: np.random.Generator
    ) -> Estimator:
        """Return an `Estimator` for the given outcomes of this group's programs."""
        by_basis: dict[str | None, StoredProgram] = {}
        for role, program in self.unscaled_programs.items():
            by_basis.setdefault(role.basis, program)  # One preparation stands for all of them.
        load_program = cache(lambda basis: by_basis[basis].load())
        return Estimator(
            load_program(next(iter(by_basis))),
            load_program,
            results,
            random,
            series_to_mitigate=series_to_mitigate,
            has_half_folds=any(role.half is not None for role in self.programs),
        )

    def bit_order_warnings(self, *, order_is_given: bool) -> list[str]:
        """Return a warning for each program whose counts seem to be read in the wrong bit order.

        The counts are compared with the ideal outcomes, both as read and reversed. That comparison
        decides only whether to warn, and never changes a value.

        Args:
            order_is_given: Whether the user named a bit order.
        """
        messages = []
        for role, program in self.unscaled_programs.items():
            counts = self.counts.get(role)
            if not counts or not counts.assumed_order:
                continue
            spec = program.header.spec
            fits_reversed = False
            if spec.sites <= spec.limits.largest_state_vector:
                ideal = ideal_outcomes(program.load())
                threshold = counts.overlap(ideal) + _BIT_ORDER_MARGIN
                fits_reversed = counts.with_reversed_bits().overlap(ideal) > threshold
            message = bit_order_warning(
                counts.assumed_order,
                is_for_braket=spec.output.dialect == "braket" and not order_is_given,
                fits_reversed=fits_reversed,
            )
            if message:
                messages.append(message)
        return messages


def read_program_groups(
    targets: Targets, limits: ReadLimits
) -> tuple[list[ProgramGroup], dict[str, ExpectedCounts | None]]:
    """Read programs, and group them by spec name and time.

    Returns:
        The groups, and what the counts of each program must look like, by file name. A program
        that a manifest lists but whose file is missing has None there, and causes a warning.

    Raises:
        InputError: The programs do not form experiments whose counts can be analysed.
    """
    items = target_list(targets)
    # A header does not hold the scanned values. They come from a manifest or a `Program` object.
    scans = {getattr(item, "file", None): getattr(item, "scan", {}) for item in items}
    groups: dict[tuple[str, float], ProgramGroup] = {}
    expected: dict[str, ExpectedCounts | None] = {}
    for source in find_sources(items):
        if source.text is None and source.name.endswith(MANIFEST_SUFFIX):
            listed_programs(Path(source.name))  # This raises an error if the manifest is damaged.
            continue
        name = PurePath(source.name).name
        if name in expected:
            raise InputError(
                f"{source.name}: another program has this name, and counts are matched by name; "
                "give one folder at a time"
            )
        if source.listed_in and not Path(source.name).is_file():
            message = f"{source.name} is missing, so its counts are not used"
            warnings.warn(message, QasmgenWarning, stacklevel=3)
            expected[name] = None
            continue
        program = StoredProgram.read(source.name, source.read(limits), limits)
        header = program.header
        _require_measured_values(header, source.name)
        scan = dict(source.entry.get("scan") or scans.get(source.name) or {})
        group = groups.setdefault((header.spec.name, header.time), ProgramGroup(scan))
        _add_to_group(group, program, source.name)
        expected[name] = program.expected_counts

    usable = [group for group in groups.values() if group.unscaled_programs]
    if not usable:
        raise InputError(
            "all of these programs are noise-scaled circuits or readout calibrations; "
            "give the whole folder"
        )
    return usable, expected


def _add_to_group(group: ProgramGroup, program: StoredProgram, path: str) -> None:
    """Add a program to its group, unless its spec differs or its role is already taken."""
    role = program.header.role.to_role()
    other = next(iter(group.programs.values()), program)
    if (
        spec_fingerprint(other.header.spec) != spec_fingerprint(program.header.spec)
        or role in group.programs
    ):
        raise InputError(
            f"{path} and {other.file} do not belong to the same experiment; "
            "give the programs of only one"
        )
    group.programs[role] = program


def _require_measured_values(header: Header, file: str) -> None:
    """Refuse a program whose counts give neither a return probability nor an observable."""
    spec, output = header.spec, header.spec.output
    if spec.is_hadamard_test:
        raise InputError(f"{file} is a Hadamard test; give its counts to `qasmgen spectrum`")
    if spec.wants_worst_case or (output.readout == "none" and not output.observables):
        raise InputError(
            f"{file} measures nothing that can be analysed; generate it with a state and a "
            "readout, and without evolution.controlled"
        )
