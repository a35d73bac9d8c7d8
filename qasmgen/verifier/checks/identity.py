"""Check that a qasmgen program is the one that its file name and its manifest say it is.

This is part of the syntax check. It catches a file that was overwritten by, or swapped with,
another program that is valid in itself.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePath

from qasmgen.errors import SpecError, shorten
from qasmgen.ir.header import Header
from qasmgen.ir.stored_spec import with_stored_advice
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.sources import Source
from qasmgen.qasm.verdicts import Failed
from qasmgen.support.units import nanoseconds
from qasmgen.verifier.folders import ProgramId, key_differing_from_manifest, possible_programs

_REGENERATE = "generate it again"

_KEYS_SHARED_WITH_MANIFEST = (
    "method",
    "settings",
    "counts",
    "error_kind",
    "precompute",
    "valid_for",
    "predicted_fidelity",
)

# The programs of one spec are verified in a row, and a spec may have thousands.
_cached_possible_programs = lru_cache(maxsize=1)(possible_programs)


def program_id_of(program: LoadedProgram) -> ProgramId | None:
    """Identify a program within the spec that it is checked against. None without a header."""
    header, spec = program.header, program.spec
    if not header or not spec:
        return None
    time = header.time_in(spec)
    return ProgramId(spec.name, header.time if time is None else time, header.role.to_role())


def check_name(program: LoadedProgram, possible: Mapping[str, ProgramId]) -> None:
    """Check a file's name against the spec that the user gave.

    A file may have any name but that of another of the spec's programs.

    Args:
        possible: The programs of that spec, by file name.
    """
    if program.header and program.spec and program.spec.scan:
        raise Failed(
            f"the program is for {program.header.spec.name}, "
            "which is not a point of the spec's scan"
        )
    if found := program_id_of(program):
        _require_name_fits(program, found, possible, may_be_renamed=True)


def check_manifest_entry(program: LoadedProgram, source: Source) -> None:
    """Check a program against its entry in a manifest, and its name against its own header."""
    header, manifest, entry = program.header, source.listed_in, source.entry
    if not manifest:
        if header:
            _check_name_against_header(program, header, may_be_renamed=True)
        return
    lists = f"{manifest} lists this program"
    if not header:
        raise Failed(f"{lists}, but it has no qasmgen header; {_REGENERATE}")
    if entry.get("time", header.time) != header.time:
        raise Failed(
            f"{lists} for t = {entry['time']}, not for t = {header.time}", header.lines.get("time")
        )
    if entry.get("role") not in (None, header.role.to_role().to_dict()):
        raise Failed(
            f"{lists} with another preparation, basis, noise scale factor or calibration; "
            f"{_REGENERATE}",
            header.lines.get("role"),
        )
    if source.case is None:
        raise Failed(f"{lists} for a scan point that its spec does not have; {_REGENERATE}")
    if key := key_differing_from_manifest(source.case, header.spec):
        raise Failed(
            f"{lists} for {source.case.name}, but the spec in its header has another `{key}`; "
            f"{_REGENERATE}",
            header.lines.get("spec"),
        )
    _check_name_against_header(program, header, may_be_renamed=False)
    _check_listed_values(header, source)


def _check_name_against_header(
    program: LoadedProgram, header: Header, *, may_be_renamed: bool
) -> None:
    try:
        possible = _cached_possible_programs(header.spec)
    except SpecError as error:
        raise Failed(f"the spec cannot be evaluated: {with_stored_advice(str(error))}") from None
    found = ProgramId(header.spec.name, header.time, header.role.to_role())
    _require_name_fits(program, found, possible, may_be_renamed=may_be_renamed)


def _require_name_fits(
    program: LoadedProgram,
    found: ProgramId,
    possible: Mapping[str, ProgramId],
    *,
    may_be_renamed: bool,
) -> None:
    """Fail if the name is that of another program, or of none although it may not be renamed."""
    expected = possible.get(PurePath(program.name).name)
    if expected == found or (expected is None and may_be_renamed):
        return
    raise Failed(
        f"the file's name stands for {expected or 'no program'}, "
        f"but it holds {found}; {_REGENERATE}"
    )


def _check_listed_values(header: Header, source: Source) -> None:
    """Check that every value in the manifest's entry agrees with the header."""
    two_qubit = header.counts.get(header.spec.device.entangler, 0) + header.counts.get("move", 0)
    declared_values = {key: getattr(header, key) for key in _KEYS_SHARED_WITH_MANIFEST} | {
        "two_qubit_gates": two_qubit,
        "one_qubit_gates": sum(header.counts.values()) - two_qubit,
        "periods": header.spec.periods_at(header.time),
        "duration_ns": nanoseconds(header.duration),
        "error": header.error,
    }
    for key, declared in declared_values.items():
        listed = source.entry.get(key, declared)
        if listed == declared or (key == "error" and _is_same_error(listed, declared)):
            continue
        raise Failed(
            f"{source.listed_in} lists {key} = {shorten(listed)}, "
            f"but the header has {shorten(declared)}; {_REGENERATE}",
            header.lines.get(key),
        )


def _is_same_error(listed: object, declared: float | None) -> bool:
    """Return whether two errors agree, given that a header rounds its error up to three digits."""
    if declared is None or not isinstance(listed, int | float):
        return False
    return math.isclose(listed, declared, rel_tol=0.011, abs_tol=1e-10)
