"""`verify`: run every check on every program."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qasmgen.errors import InputError, ProgramError, shorten
from qasmgen.files import PathLike
from qasmgen.jobs import one_thread, run_jobs, without_collection
from qasmgen.manifest import SUFFIX, listed_programs
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.reader import SpecLike, load_device, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.units import parse_duration
from qasmgen.verifier.checks.physics import check_physics
from qasmgen.verifier.checks.structure import check_counts, check_coupling, check_gate_set
from qasmgen.verifier.checks.timing import check_timing
from qasmgen.verifier.limits import LimitError, ReadLimits
from qasmgen.verifier.loaded import LoadedProgram, Source
from qasmgen.verifier.reading.reader import ReadOptions
from qasmgen.verifier.report import CHECKS, Check, Failed, Passed, Report, Verdict
from qasmgen.verifier.sources import Targets, find_sources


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
    """One report for each program in `targets`: files, folders, or what `generate` returned.

    `spec`, `device`, `hub` and `tolerance` override what a file says of itself. `max_duration` has a unit, as in
    "2ms". `layout` is the qubit that each site ends on. With `strict`, a check that could not run fails.
    With `reference`, nothing takes the fast path.
    """
    if tolerance is not None and not 0 < tolerance <= 1:
        raise InputError(f"tolerance = {tolerance}: give a trace distance above 0 and at most 1")
    for name, value in (("hub", hub), ("max-two-qubit", max_two_qubit)):
        if value is not None and value < 0:
            raise InputError(f"{name} = {value}: it cannot be negative")
    if layout is not None and (not layout or min(layout) < 0 or len(set(layout)) < len(layout)):
        raise InputError(f"layout = {shorten(list(layout))}: give each site a qubit of its own, as in 2,0,1")
    try:
        longest = None if max_duration is None else parse_duration(max_duration)
    except ValueError as error:
        raise InputError(f"max-duration: {error}") from None
    rules = _Rules(
        None if spec is None else load_spec(spec),
        None if device is None else load_device(device),
        hub,
        layout,
        tolerance,
        max_two_qubit,
        longest,
        strict,
        ReadOptions(limits=limits or ReadLimits(), reference=reference),
    )
    reports = dict(run_jobs(rules.apply, find_sources(targets), "verifying", jobs=jobs, executor=executor))
    return [reports[index] for index in sorted(reports)]


@dataclass(frozen=True)
class _Rules:
    spec: Spec | None
    device: DeviceTable | None
    hub: int | None
    layout: Sequence[int] | None
    tolerance: float | None
    most_two_qubit: int | None
    longest: int | None
    strict: bool
    options: ReadOptions

    def apply(self, source: Source) -> Report:
        with without_collection(), one_thread():
            try:
                program = self._read(source)
            except InputError as error:
                return _unread(source, error)
            checks: dict[str, Callable[[], Passed]] = {
                "syntax": lambda: _check_syntax(program, source),
                "coupling": lambda: check_coupling(program),
                "gate-set": lambda: check_gate_set(program),
                "counts": lambda: check_counts(program, self.most_two_qubit),
                "timing": lambda: check_timing(program, self.longest),
                "physics": lambda: check_physics(program, self.tolerance, self.layout),
            }
            return Report(source.name, tuple(self._outcome(name, check) for name, check in checks.items()))

    def _read(self, source: Source) -> LoadedProgram:
        if source.listed_in and not Path(source.name).is_file():
            raise ProgramError(f"{source.listed_in} lists this program, but it is missing; generate it again")
        if source.text is None and source.name.endswith(SUFFIX):
            try:
                listed_programs(Path(source.name))
            except InputError as error:
                raise ProgramError(str(error).removeprefix(f"{source.name}: ")) from None
            raise ProgramError("the manifest lists no programs; generate them again")
        return LoadedProgram.read(source, self.options, spec=self.spec, device=self.device, hub=self.hub)

    def _outcome(self, name: str, check: Callable[[], Passed]) -> Check:
        try:
            passed = check()
        except Verdict as verdict:
            result = Check(name, verdict.status, verdict.message, verdict.line, verdict.figures)
            budget = {"counts": self.most_two_qubit, "timing": self.longest}.get(name)
            if budget is not None and result.status == "skipped":
                return replace(result, status="fail", message=f"the budget could not be checked: {result.message}")
            if self.strict and result.status == "skipped":
                return replace(result, status="fail", message=f"skipped, which --strict forbids: {result.message}")
            return result
        except (RecursionError, MemoryError):
            return Check(name, "fail", "the program is too large or too deeply nested for this check; simplify it")
        return Check(name, "pass", passed.message, None, passed.figures, passed.warning)


def _unread(source: Source, error: InputError) -> Report:
    place = (error.message, error.line) if isinstance(error, ProgramError) else (str(error), None)
    rest = (Check(name, "skipped", "the file could not be read") for name in CHECKS[1:])
    refused = isinstance(error, LimitError) or not isinstance(error, ProgramError)
    return Report(source.name, (Check("syntax", "fail", *place), *rest), refused)


def _check_syntax(program: LoadedProgram, source: Source) -> Passed:
    listing, header = program.listing, program.header
    if source.listed_in and not header:
        raise Failed(f"{source.listed_in} lists this program, but it has no qasmgen header; generate it again")
    if header and source.listed_time not in (None, header.time):
        message = f"{source.listed_in} lists this program for t = {source.listed_time}, not for t = {header.time}"
        raise Failed(message, header.lines.get("time"))
    if header and source.listed_role not in (None, header.role.read().to_dict()):
        message = f"{source.listed_in} lists this program with another basis, fold or calibration; generate it again"
        raise Failed(message, header.lines.get("role"))
    version = 2 if header and header.spec.output.dialect == "qasm2" else 3
    if header and (listing.version != version or listing.has_include == (header.spec.output.dialect == "braket")):
        raise Failed(f"the version or the include is not that of the dialect `{header.spec.output.dialect}`", 1)
    dialect = f", dialect {header.spec.output.dialect}" if header else ""
    first_lines = {doubt.reason: doubt.line for doubt in reversed(listing.doubts)}
    doubts = sorted((line, reason) for reason, line in first_lines.items())[:8]
    return Passed(f"valid OpenQASM {listing.version}{dialect}" + "".join(f"; line {n}: {why}" for n, why in doubts))
