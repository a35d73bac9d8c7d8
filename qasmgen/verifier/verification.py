"""`verify`: run every check on every program."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qasmgen.errors import InputError, ProgramError, SpecError, shorten
from qasmgen.ir.embedded import LimitError, trust_needed_for
from qasmgen.ir.manifest import SUFFIX, listed_programs
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.sources import Source, Targets, Text, find_sources, target_list
from qasmgen.qasm.verdicts import Verdict
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.reader import SpecLike, load_device, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import one_thread, run_jobs, without_collection
from qasmgen.support.units import parse_duration
from qasmgen.verifier.checks.identity import check_listing, check_name, place_of
from qasmgen.verifier.checks.output import check_dialect
from qasmgen.verifier.checks.physics import check_physics
from qasmgen.verifier.checks.roles import check_partners
from qasmgen.verifier.checks.structure import check_counts, check_coupling, check_gate_set
from qasmgen.verifier.checks.timing import check_timing
from qasmgen.verifier.folders import Place, missing_places, places_of, with_manifests, with_partners
from qasmgen.verifier.report import CHECK_NAMES, Check, Passed, Report


def verify(
    targets: Targets,
    *,
    spec: SpecLike | None = None,
    device: PathLike | Mapping[str, Any] | None = None,
    hub: int | None = None,
    layout: Sequence[int] | None = None,
    tolerance: float | None = None,
    max_two_qubit: int | None = None,
    max_duration: str | None = None,
    strict: bool = False,
    reference: bool = False,
    limits: ReadLimits | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> list[Report]:
    """Check the syntax, coupling, gate set, counts, timing and physics of OpenQASM programs.

    The programs may come from qasmgen or from another tool. A qasmgen program carries its spec in
    its header. Another tool's program needs `device` for the gate set and the duration, and `spec`
    for the physics; without them those checks are skipped.

    Args:
        targets: One or several paths of programs, manifests or folders; Qiskit circuits; or the
            `Program`s that `generate` returned.
        spec: A spec to check against, in place of the one in each header. A folder or a manifest
            of qasmgen programs must then hold every program that this spec asks for.
        device: A preset's name, a device file, a mapping or a Qiskit backend, in place of the
            spec's device.
        hub: The qubit that every two-qubit gate must touch, in place of the device's hub.
        layout: The qubit on which each site ends. By default the measurements decide this.
        tolerance: The largest trace distance from the exact evolution that passes, in place of the
            spec's tolerance.
        max_two_qubit: The largest number of two-qubit gates that passes.
        max_duration: The longest duration that passes, with a unit, as in "2ms".
        strict: If true, a check that has to be skipped fails. So does a program that was generated
            from an earlier version of `spec`.
        reference: If true, use only the openqasm3 parser and Qiskit's importer, which are slow.
        limits: Limits on the size of a file, in place of the defaults.
        jobs: The number of local processes among which the files are shared.
        executor: A `concurrent.futures.Executor` to use in place of local processes.

    Returns:
        A `Report` for each program, and for each missing program or damaged manifest. A failed
        check is recorded in its report, and raises nothing.

    Raises:
        InputError: An option is invalid, or the targets name no program.
        SpecError: `spec` or `device` is invalid.

    Example:
        >>> import qasmgen
        >>> spec = {
        ...     "name": "chain",
        ...     "model": {
        ...         "kind": "spin",
        ...         "sites": 3,
        ...         "terms": [
        ...             {"pauli": "Z0 Z1", "coefficient": 1.0},
        ...             {"pauli": "X0 X2", "coefficient": 0.5},
        ...         ],
        ...     },
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": 1.0, "order": 2, "steps": 4},
        ... }
        >>> programs = qasmgen.generate(spec)
        >>> (report,) = qasmgen.verify(programs, tolerance=0.05, strict=True)
        >>> report
        <Report chain_t1.qasm: passed>
        >>> round(report["physics"].figures["error"], 3)
        0.005
        >>> qasmgen.verify(programs, max_two_qubit=5)
        [<Report chain_t1.qasm: failed counts>]
    """
    if tolerance is not None and not 0 < tolerance <= 1:
        raise InputError(f"tolerance = {tolerance}: give a trace distance above 0 and at most 1")
    for name, value in (("hub", hub), ("max-two-qubit", max_two_qubit)):
        if value is not None and value < 0:
            raise InputError(f"{name} = {value}: it cannot be negative")
    if layout is not None and (not layout or min(layout) < 0 or len(set(layout)) < len(layout)):
        raise InputError(
            f"layout = {shorten(list(layout))}: give each site a qubit of its own, as in 2,0,1"
        )
    try:
        longest = None if max_duration is None else parse_duration(max_duration)
    except ValueError as error:
        raise InputError(f"max-duration: {error}") from None
    given, items = None if spec is None else load_spec(spec), target_list(targets)
    table = None if device is None else load_device(device)
    limits = limits or ReadLimits()
    if given:
        limits = replace(limits, header=max(limits.header, trust_needed_for(given.limits)))
    options = ReadOptions(limits=limits, reference=reference)
    rules = _Rules(
        given,
        _places(given),
        table,
        hub,
        layout,
        tolerance,
        max_two_qubit,
        longest,
        strict,
        options,
    )
    sources = with_partners(with_manifests(find_sources(items), rules.options.limits))
    results = dict(run_jobs(rules.apply, sources, "verifying", jobs=jobs, executor=executor))
    reports, places = zip(*(results[index] for index in sorted(results)), strict=True)
    found = {report.file: place for report, place in zip(reports, places, strict=True)}
    return [*reports, *(report for item in items for report in _missing(item, rules.places, found))]


def _places(spec: Spec | None) -> dict[str, Place]:
    with suppress(SpecError):  # the physics check reports it
        return places_of(spec) if spec else {}
    return {}


def _missing(
    target: PathLike | Text, places: Mapping[str, Place], found: Mapping[str, Place | None]
) -> list[Report]:
    """A folder or a manifest of our programs must have all of the spec's."""
    if (
        not places
        or isinstance(target, Text)
        or not (Path(target).is_dir() or str(target).endswith(SUFFIX))
    ):
        return []
    folder = Path(target) if Path(target).is_dir() else Path(target).parent
    present = {place for source in find_sources(target) if (place := found[source.name])}
    missing = {
        str(folder / name): place
        for name, place in missing_places(places, present).items()
        if present
    }
    fault = "the spec asks for {}, but that program is missing; generate it"
    return [
        _unread(Source(name), ProgramError(fault.format(missing[name])))
        for name in missing
        if name not in found
    ]


@dataclass(frozen=True)
class _Rules:
    spec: Spec | None
    places: Mapping[str, Place]
    """The spec's programs, by file name."""
    device: DeviceTable | None
    hub: int | None
    layout: Sequence[int] | None
    tolerance: float | None
    most_two_qubit: int | None
    longest: int | None
    strict: bool
    options: ReadOptions

    def apply(self, source: Source) -> tuple[Report, Place | None]:
        with without_collection(), one_thread():
            try:
                program = self._read(source)
            except InputError as error:
                return _unread(source, error), None
            checks: dict[str, Callable[[], Passed]] = {
                "syntax": lambda: _check_syntax(program, source, self.places),
                "coupling": lambda: check_coupling(program),
                "gate-set": lambda: check_gate_set(program),
                "counts": lambda: check_counts(program, self.most_two_qubit),
                "timing": lambda: check_timing(program, self.longest),
                "physics": lambda: self._check_physics(program, source),
            }
            outcomes = tuple(self._outcome(name, check) for name, check in checks.items())
            return Report(source.name, outcomes), place_of(program)

    def _check_physics(self, program: LoadedProgram, source: Source) -> Passed:
        check_partners(program, source.partners)
        return check_physics(
            program, self.tolerance, self.layout, on_own_device=self.device is None
        )

    def _read(self, source: Source) -> LoadedProgram:
        if source.fault:
            raise ProgramError(source.fault)
        if source.listed_in and not source.path.is_file():
            raise ProgramError(
                f"{source.listed_in} lists this program, but it is missing; generate it again"
            )
        if source.text is None and source.name.endswith(SUFFIX):
            try:
                listed_programs(source.path)
            except InputError as error:
                raise ProgramError(str(error).removeprefix(f"{source.path}: ")) from None
            raise ProgramError("the manifest lists no programs; generate them again")
        return LoadedProgram.read(
            source, self.options, spec=self.spec, device=self.device, hub=self.hub
        )

    def _outcome(self, name: str, check: Callable[[], Passed]) -> Check:
        try:
            passed = check()
        except Verdict as verdict:
            result = Check.of(name, verdict.status, verdict.message, verdict.line, verdict.figures)
            budget = {"counts": self.most_two_qubit, "timing": self.longest}.get(name)
            if budget is not None and result.status == "skipped":
                return replace(
                    result,
                    status="fail",
                    message=f"the budget could not be checked: {result.message}",
                )
            if self.strict and result.status == "skipped":
                return replace(
                    result,
                    status="fail",
                    message=f"skipped, which --strict forbids: {result.message}",
                )
            return result
        except (RecursionError, MemoryError):
            return Check(
                name,
                "fail",
                "the program is too large or too deeply nested for this check; simplify it",
            )
        if self.strict and passed.stale:
            return Check.of(name, "fail", passed.stale, None, passed.figures, passed.warning)
        warning = "; ".join(filter(None, (passed.stale, passed.warning))) or None
        return Check.of(name, "pass", passed.message, None, passed.figures, warning)


def _unread(source: Source, error: InputError) -> Report:
    place = (error.message, error.line) if isinstance(error, ProgramError) else (str(error), None)
    rest = (Check(name, "skipped", "the file could not be read") for name in CHECK_NAMES[1:])
    refused = isinstance(error, LimitError) or not isinstance(error, ProgramError)
    return Report(source.name, (Check("syntax", "fail", *place), *rest), refused)


def _check_syntax(program: LoadedProgram, source: Source, places: Mapping[str, Place]) -> Passed:
    listing, header = program.listing, program.header
    check_listing(program, source)
    check_name(program, places)
    if header and program.spec:
        check_dialect(program, header, program.spec)
    dialect = f", dialect {header.spec.output.dialect}" if header else ""
    dialect += (
        " by a template of the user's own, whose form is not judged"
        if header and header.own_template
        else ""
    )
    first_lines = {doubt.reason: doubt.line for doubt in reversed(listing.doubts)}
    doubts = sorted((line, reason) for reason, line in first_lines.items())[:8]
    return Passed(
        f"valid OpenQASM {listing.version}{dialect}"
        + "".join(f"; line {n}: {why}" for n, why in doubts)
    )
