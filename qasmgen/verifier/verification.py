"""The public function `verify`, which runs every check on every program."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qasmgen.errors import InputError, ProgramError, SpecError, shorten
from qasmgen.ir.manifest import MANIFEST_SUFFIX, listed_programs
from qasmgen.ir.stored_spec import LimitError, trust_needed_for
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.sources import ProgramInMemory, Source, Targets, find_sources, target_list
from qasmgen.qasm.verdicts import Failed, Skipped, Verdict
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.reader import SpecLike, load_device, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import garbage_collection_paused, run_jobs, single_threaded_blas
from qasmgen.support.units import parse_duration
from qasmgen.verifier.checks.coupling import check_coupling
from qasmgen.verifier.checks.identity import check_manifest_entry, check_name, program_id_of
from qasmgen.verifier.checks.output import check_dialect
from qasmgen.verifier.checks.physics import check_physics
from qasmgen.verifier.checks.roles import check_partners
from qasmgen.verifier.checks.structure import check_counts, check_gate_set
from qasmgen.verifier.checks.timing import check_timing
from qasmgen.verifier.equivalence.check import TranspiledProgram
from qasmgen.verifier.equivalence.pairing import Pairing, pair_with_originals, unpaired_originals
from qasmgen.verifier.folders import (
    ProgramId,
    attach_manifests,
    attach_partners,
    missing_programs,
    possible_programs,
)
from qasmgen.verifier.report import CHECK_NAMES, EQUIVALENCE, Check, Passed, Report

_MAX_LISTED_DOUBTS = 8


def verify(
    targets: Targets,
    *,
    against: Targets | None = None,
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
        against: The originals from which the targets were transpiled, in the same forms. This adds
            the check "equivalence", and each target takes over the verdict on its original's
            physics. Files pair by name, unless there is only one original.
        spec: A spec to check against, in place of the one in each header. A folder or a manifest
            of qasmgen programs must then hold every program that this spec asks for.
        device: A preset's name, a device file, a mapping or a Qiskit backend, in place of the
            spec's device. A backend stands for its whole coupling map.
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
        >>> from qiskit import transpile
        >>> transpiled = transpile(programs[0].to_circuit(), basis_gates=["rz", "sx", "cz"])
        >>> (report,) = qasmgen.verify(transpiled, against=programs)
        >>> report["equivalence"].outcome
        'equivalent'
    """
    _validate_options(tolerance, hub, max_two_qubit, layout)
    try:
        duration_budget = None if max_duration is None else parse_duration(max_duration)
    except ValueError as error:
        raise InputError(f"max-duration: {error}") from None
    given_spec = None if spec is None else load_spec(spec)
    items = target_list(targets)
    device_table = None if device is None else load_device(device)
    limits = limits or ReadLimits()
    if given_spec:
        limits = replace(limits, header=max(limits.header, trust_needed_for(given_spec.limits)))
    verifier = _Verifier(
        spec=given_spec,
        possible_programs=_programs_of_spec(given_spec),
        device=device_table,
        hub=hub,
        layout=layout,
        tolerance=tolerance,
        max_two_qubit=max_two_qubit,
        max_duration=duration_budget,
        strict=strict,
        options=ReadOptions(limits=limits, reference=reference),
    )
    sources = attach_partners(attach_manifests(find_sources(items), limits))
    work: Sequence[Source | Pairing] = sources
    untranspiled = []
    if against is not None:
        originals = attach_partners(attach_manifests(find_sources(against), limits))
        work = pair_with_originals(sources, originals)
        if any(not isinstance(item, ProgramInMemory) and Path(item).is_dir() for item in items):
            untranspiled = unpaired_originals(work, originals)
    results = dict(run_jobs(verifier.check, work, "verifying", jobs=jobs, executor=executor))
    reports = []
    found = {}
    for index in sorted(results):
        report, program_id = results[index]
        reports.append(report)
        found[report.file] = program_id
    for item in items:
        reports += _reports_of_missing_programs(item, verifier.possible_programs, found)
    return reports + [_report_untranspiled(original) for original in untranspiled]


def _validate_options(
    tolerance: float | None,
    hub: int | None,
    max_two_qubit: int | None,
    layout: Sequence[int] | None,
) -> None:
    if tolerance is not None and not 0 < tolerance <= 1:
        raise InputError(f"tolerance = {tolerance}: give a trace distance above 0 and at most 1")
    for name, value in (("hub", hub), ("max-two-qubit", max_two_qubit)):
        if value is not None and value < 0:
            raise InputError(f"{name} = {value}: it cannot be negative")
    if layout is not None and (not layout or min(layout) < 0 or len(set(layout)) < len(layout)):
        raise InputError(
            f"layout = {shorten(list(layout))}: give each site a qubit of its own, as in 2,0,1"
        )


def _programs_of_spec(spec: Spec | None) -> dict[str, ProgramId]:
    """Return the programs that the user's spec may have, by file name."""
    if spec:
        with suppress(SpecError):  # the physics check reports a spec that cannot be evaluated
            return possible_programs(spec)
    return {}


def _reports_of_missing_programs(
    target: PathLike | ProgramInMemory,
    possible: Mapping[str, ProgramId],
    found: Mapping[str, ProgramId | None],
) -> list[Report]:
    """Return a failed report for each program of the spec that a folder or a manifest lacks.

    Args:
        possible: The programs that the spec may have, by file name.
        found: Which program each verified file holds, by path. It is None for a file that is
            unreadable or from another tool.
    """
    if not possible or isinstance(target, ProgramInMemory):
        return []
    if Path(target).is_dir():
        folder = Path(target)
    elif str(target).endswith(MANIFEST_SUFFIX):
        folder = Path(target).parent
    else:
        return []
    held = (found[source.name] for source in find_sources(target))
    present = {program_id for program_id in held if program_id}
    if not present:  # only a set of qasmgen programs has to be complete
        return []
    reports = []
    for name, program_id in missing_programs(possible, present).items():
        path = str(folder / name)
        if path not in found:
            fault = f"the spec asks for {program_id}, but that program is missing; generate it"
            reports.append(_report_unreadable(Source(path), ProgramError(fault)))
    return reports


@dataclass(frozen=True)
class _Verifier:
    """The options of one call of `verify`, in a form that can be sent to worker processes.

    Attributes:
        possible_programs: The programs that `spec` may have, by file name.
        max_duration: The budget of time, in femtoseconds.
    """

    spec: Spec | None
    possible_programs: Mapping[str, ProgramId]
    device: DeviceTable | None
    hub: int | None
    layout: Sequence[int] | None
    tolerance: float | None
    max_two_qubit: int | None
    max_duration: int | None
    strict: bool
    options: ReadOptions

    def check(self, item: Source | Pairing) -> tuple[Report, ProgramId | None]:
        """Run all checks on one program. Return its report, and which program of its spec it is."""
        source = item.transpiled if isinstance(item, Pairing) else item
        with garbage_collection_paused(), single_threaded_blas():
            try:
                program = self._read(source, device=self.device, hub=self.hub)
            except InputError as error:
                return _report_unreadable(source, error, has_original=item is not source), None
            checks: dict[str, Callable[[], Passed]] = {
                "syntax": lambda: _check_syntax(program, source, self.possible_programs),
                "coupling": lambda: check_coupling(program),
                "gate-set": lambda: check_gate_set(program),
                "counts": lambda: check_counts(program, self.max_two_qubit),
                "timing": lambda: check_timing(program, self.max_duration),
            }
            if isinstance(item, Pairing):
                checks |= self._checks_against_original(program, item)
            else:
                checks["physics"] = lambda: self._check_physics(program, source, self.layout)
            outcomes = tuple(self._run_check(name, check) for name, check in checks.items())
            return Report(source.name, outcomes), program_id_of(program)

    def _check_physics(
        self, program: LoadedProgram, source: Source, layout: Sequence[int] | None = None
    ) -> Passed:
        check_partners(program, source.partners)
        return check_physics(program, self.tolerance, layout, on_own_device=self.device is None)

    def _checks_against_original(
        self, program: LoadedProgram, pairing: Pairing
    ) -> dict[str, Callable[[], Passed]]:
        """Return the checks that differ for a transpiled program.

        The options that describe the machine and the layout apply to the transpiled program, and
        not to its original.
        """
        transpiled = TranspiledProgram(program, pairing, self._read, self.tolerance, self.layout)
        checks = {
            EQUIVALENCE: transpiled.check_equivalence,
            "physics": lambda: transpiled.carry_physics(self._check_physics),
        }
        if not program.device_is_named and self.hub is None:
            checks["coupling"] = lambda: _check_unknown_coupling(program)
        return checks

    def _read(
        self, source: Source, *, device: DeviceTable | None = None, hub: int | None = None
    ) -> LoadedProgram:
        """Read a program, or raise the fault that a source stands for if it is not a program."""
        if source.fault:
            raise ProgramError(source.fault)
        if source.listed_in and not source.path.is_file():
            raise ProgramError(
                f"{source.listed_in} lists this program, but it is missing; generate it again"
            )
        if source.text is None and source.name.endswith(MANIFEST_SUFFIX):
            # A manifest is a source of its own only if it is damaged or empty.
            try:
                listed_programs(source.path)
            except InputError as error:
                raise ProgramError(str(error).removeprefix(f"{source.path}: ")) from None
            raise ProgramError("the manifest lists no programs; generate them again")
        return LoadedProgram.read(source, self.options, spec=self.spec, device=device, hub=hub)

    def _run_check(self, name: str, check: Callable[[], Passed]) -> Check:
        """Run one check, and turn what it returns or raises into a `Check`."""
        try:
            passed = check()
        except Verdict as verdict:
            result = Check.of(name, verdict.status, verdict.message, verdict.line, verdict.figures)
            return self._fail_if_required(result) if result.status == "skipped" else result
        except (RecursionError, MemoryError):
            message = "the program is too large or too deeply nested for this check; simplify it"
            return Check(name, "fail", message)
        if self.strict and passed.stale:
            return Check.of(name, "fail", passed.stale, None, passed.figures, passed.warning)
        warning = "; ".join(text for text in (passed.stale, passed.warning) if text)
        return Check.of(name, "pass", passed.message, None, passed.figures, warning or None)

    def _fail_if_required(self, skipped: Check) -> Check:
        """Turn a skipped check into a failure if it has a budget, or under `--strict`."""
        budget = {"counts": self.max_two_qubit, "timing": self.max_duration}.get(skipped.name)
        if budget is not None:
            reason = "the budget could not be checked"
        elif self.strict:
            reason = "the check had to be skipped, which --strict forbids"
        else:
            return skipped
        return replace(skipped, status="fail", message=f"{reason}: {skipped.message}")


def _check_unknown_coupling(program: LoadedProgram) -> Passed:
    """Check a transpiled program against the default star, but skip it if it is for another map."""
    try:
        return check_coupling(program)
    except Failed:
        raise Skipped(
            "it is not for a star around qubit 0, and no device is named; give one with --device"
        ) from None


def _report_untranspiled(original: Source) -> Report:
    """Return the report of an original that a folder of transpiled programs leaves out."""
    fault = original.fault or (
        "this original has no transpiled file of its name; to check only some files, name them"
    )
    return _report_unreadable(original, ProgramError(fault), has_original=True)


def _report_unreadable(source: Source, error: InputError, *, has_original: bool = False) -> Report:
    """Return the report of a file that fails its syntax check, so that no other check can run."""
    if isinstance(error, ProgramError):
        syntax = Check("syntax", "fail", error.message, error.line)
        refused = isinstance(error, LimitError)
    else:
        syntax = Check("syntax", "fail", str(error))
        refused = True
    names = list(CHECK_NAMES[1:])
    if has_original:
        names.insert(-1, EQUIVALENCE)
    others = [Check(name, "skipped", "the file could not be read") for name in names]
    return Report(source.name, (syntax, *others), refused)


def _check_syntax(
    program: LoadedProgram, source: Source, possible: Mapping[str, ProgramId]
) -> Passed:
    """Check a program that has parsed against its manifest, its file name and its dialect."""
    listing, header = program.listing, program.header
    check_manifest_entry(program, source)
    check_name(program, possible)
    if header and program.spec:
        check_dialect(program, header, program.spec)
    message = f"the file is valid OpenQASM {listing.version}"
    if header:
        message += f", in the dialect `{header.spec.output.dialect}`"
        if header.own_template:
            message += "; it comes from a custom template, so its form was not checked"
    # Name the first line of each kind of construct that some check cannot evaluate.
    first_lines: dict[str, int] = {}
    for doubt in listing.skip_reasons:
        first_lines.setdefault(doubt.reason, doubt.line)
    doubts = sorted((line, reason) for reason, line in first_lines.items())
    for line, reason in doubts[:_MAX_LISTED_DOUBTS]:
        message += f"; line {line}: {reason}"
    return Passed(message)
