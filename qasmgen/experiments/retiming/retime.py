"""The public function `retime`.

A retimed program gets a new header, whose counts and duration are true of whatever gates it has. A
damaged original could therefore come out looking right, so every original is verified first. The
results are verified too, before any of them is written.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from qasmgen.compiler.assembly import ASSUMED_DURATIONS, build_program, schedule_entries
from qasmgen.compiler.passes import schedule_steps
from qasmgen.compiler.program import Program
from qasmgen.device.device import Device
from qasmgen.errors import InputError, OutputError, ProgramError, QasmgenWarning, SpecError
from qasmgen.experiments.program_groups import StoredProgram
from qasmgen.experiments.retiming.devices import (
    fitted_device,
    in_allowed_order,
    require_runnable,
    require_same_qubits,
)
from qasmgen.experiments.retiming.folder import Retimed, write_folder
from qasmgen.experiments.retiming.steps import recover_steps
from qasmgen.ir.header_text import read_header
from qasmgen.ir.manifest import MANIFEST_SUFFIX
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.sources import Source, Targets, find_sources, target_list
from qasmgen.spec.backends.chip import Chip, chip_of, is_backend
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.reader import load_device, read_spec
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import garbage_collection_paused, run_jobs
from qasmgen.verifier.report import Report
from qasmgen.verifier.verification import verify

# What a manifest or a `Program` knows of a program beyond its header.
_CARRIED_KEYS = ("error", "scan", "notes")


def retime(
    programs: Targets,
    device: PathLike | Mapping[str, Any],
    output: PathLike | None = None,
    *,
    limits: ReadLimits | None = None,
    jobs: int = 1,
) -> list[Program]:
    """Schedule the gates of existing programs again, for a device with new durations.

    Nothing is synthesised or placed again, so each program keeps its gates, its qubits and its
    error. Its delays, its dynamical decoupling and its header are made anew. The originals are
    verified first, and are never changed.

    Args:
        programs: One or several paths of qasmgen programs, manifests or folders; or the `Program`s
            that `generate` returned.
        device: A preset's name, a device file, a mapping or a Qiskit backend. It replaces the
            programs' whole device.
        output: A folder into which the programs are written under their old names, with a manifest
            for each spec whose programs were all given. If None, nothing is written.
        limits: Limits on the size of a file, in place of the defaults.
        jobs: The number of local processes among which the files are shared.

    Returns:
        The new `Program` for each original.

    Raises:
        InputError: An original is not qasmgen's or fails `verify`, the device cannot run its gates,
            or `output` holds other files under the same names. Nothing is written.
        SpecError: `device` is invalid.
        OutputError: The folder cannot be written.

    Example:
        >>> import qasmgen
        >>> terms = [{"pauli": "Z0 Z1", "coefficient": 1.0}]
        >>> spec = {"model": {"kind": "spin", "sites": 2, "terms": terms}, "evolution": {"time": 1}}
        >>> (old,) = qasmgen.generate(spec)
        >>> (new,) = qasmgen.retime(old, {"durations": {"two_qubit": "300ns"}})
        >>> new.counts == old.counts, old.duration_ns - new.duration_ns
        (True, 400)
    """
    if output is not None and Path(output).exists() and not Path(output).is_dir():
        raise OutputError(f"{output}: it is a file, and not a folder; choose a new folder")
    machine = load_device(device)
    given = chip_of(device) if is_backend(device) else machine
    limits = limits or ReadLimits()
    items = target_list(programs)
    # A `Program` knows the values that a manifest would list for it.
    known = {id(item.text): item.to_dict() for item in items if isinstance(item, Program)}
    sources = [
        replace(source, entry=known.get(id(source.text), source.entry))
        for source in find_sources(items)
    ]
    _require_distinct_names(sources)
    for source in sources:
        _require_retimable(source, limits)
    reports = verify(items, limits=limits, jobs=jobs)
    _require_passed(reports, "it is not retimed, because it", "restore it, or generate it again")
    job = partial(_retime_program, device=given, machine=machine, limits=limits)
    by_index = dict(run_jobs(job, sources, "retiming", jobs=jobs, executor=None))
    retimed = [by_index[index] for index in range(len(sources))]
    results = [each.program for each in retimed]
    reports = verify(results, limits=limits, jobs=jobs)
    _require_passed(reports, "on this device it", "use `qasmgen generate` to compile it again")
    _warn_of_skipped_checks(reports)
    if output is None:
        return results
    write_folder(retimed, Path(output))
    return [replace(program, path=Path(output, program.file)) for program in results]


def _require_distinct_names(sources: Sequence[Source]) -> None:
    names = set()
    for source in sources:
        if (name := PurePath(source.name).name) in names:
            raise InputError(
                f"{source.name}: another program has this name; give one folder at a time"
            )
        names.add(name)


def _require_passed(reports: Sequence[Report], subject: str, remedy: str) -> None:
    for report in reports:
        for check in report.checks:
            if check.status == "fail":
                message = f"{subject} fails the {check.name} check ({check.message}); {remedy}"
                raise ProgramError(message, source=report.file)


def _warn_of_skipped_checks(reports: Sequence[Report]) -> None:
    for report in reports:
        for check in report.checks:
            if check.status == "skipped":
                message = f"{report.file}: its {check.name} check is skipped: {check.message}"
                warnings.warn(message, QasmgenWarning, stacklevel=3)


def _retime_program(
    source: Source, device: DeviceTable | Chip, machine: DeviceTable, limits: ReadLimits
) -> Retimed:
    """Retime one program that has been verified. `machine` is the whole of `device`, as a table."""
    with garbage_collection_paused():
        stored = StoredProgram.read(source.name, source.read(limits), limits)
        header = stored.header
        loaded = stored.load()
        original = recover_steps(stored.text, loaded, header)
        moved = loaded.with_device(machine)
        try:
            require_same_qubits(moved)
            table = fitted_device(device, header.spec)
            new_device = Device(table)
            require_runnable(moved, original.operations())
            spec = read_spec(header.spec.to_dict() | {"device": table.to_dict()}, None, None)
        except SpecError as error:
            raise SpecError(error.problems, source.name) from None
        except InputError as error:
            raise ProgramError(str(error), source=source.name) from None
        steps = {
            section: [
                step._replace(
                    operations=[in_allowed_order(op, new_device) for op in step.operations]
                )
                for step in section_steps
            ]
            for section, section_steps in original.steps.items()
        }
        schedule = schedule_steps(steps, original.measurements, spec, header.layout.start)
        carried = {key: source.entry[key] for key in _CARRIED_KEYS if key in source.entry}
        entries = schedule_entries(schedule, spec, carried.get("error", header.error))
        header = header.model_copy(update={"spec": spec, **entries})
        program = replace(build_program(stored.file, schedule, header), **carried)
    manifest = source.path.with_name(source.listed_in) if source.listed_in else None
    notes = [note for note in program.notes or () if note != ASSUMED_DURATIONS]
    if moved.first_assumed:
        notes.append(ASSUMED_DURATIONS)
    return Retimed(replace(program, notes=tuple(notes)), header, manifest)


def _require_retimable(source: Source, limits: ReadLimits) -> None:
    """Refuse a program that cannot be retimed although it may be valid."""
    if source.text is None and source.name.endswith(MANIFEST_SUFFIX):
        return
    try:
        header = read_header(source.read(limits), limits.header)
    except InputError:  # `verify` reports a file that is missing or damaged.
        return
    if header is None:
        fault = "it has no qasmgen header, and only qasmgen's own programs can be retimed"
    elif header.own_template:
        fault = (
            "it comes from a custom template, whose text cannot be written again; give it to "
            "`qasmgen generate` as the spec, with --templates and --set device.file=FILE"
        )
    elif _scans_device(source.entry.get("scan")):
        fault = (
            "its spec scans the device, and one new device would make all the scan points alike; "
            "name the files of one scan point, and not their manifest or folder"
        )
    else:
        return
    raise ProgramError(fault, source=source.name)


def _scans_device(values: Any) -> bool:
    return isinstance(values, Mapping) and any(key.startswith("device") for key in values)
