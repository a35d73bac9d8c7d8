"""One of our programs must be the one that its file name and its manifest say."""

import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePath

from qasmgen.errors import SpecError, shorten
from qasmgen.ir.embedded import with_stored_advice
from qasmgen.ir.header import Header
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.sources import Source
from qasmgen.qasm.verdicts import Failed
from qasmgen.support.units import nanoseconds
from qasmgen.verifier.folders import Place, case_difference, places_of

_AGAIN = "generate it again"

_own_places = lru_cache(maxsize=1)(
    places_of
)  # the programs of one spec come in a row, and it may have thousands


def place_of(program: LoadedProgram) -> Place | None:
    """Within the spec that it is held to."""
    if not (header := program.header) or not (spec := program.spec):
        return None
    time = header.time_in(spec)
    return Place(spec.name, header.time if time is None else time, header.role.read())


def check_name(program: LoadedProgram, places: Mapping[str, Place]) -> None:
    """A file may have any name but that of another of the spec's programs."""
    if program.header and program.spec and program.spec.scan:
        raise Failed(
            f"the program is for {program.header.spec.name}, which is no case of the spec's scan"
        )
    if found := place_of(program):
        _require_place(program, found, places, may_be_renamed=True)


def check_listing(program: LoadedProgram, source: Source) -> None:
    header, manifest, entry = program.header, source.listed_in, source.entry
    if not manifest:
        if header:
            _check_own_name(program, header, may_be_renamed=True)
        return
    if not header:
        raise Failed(f"{manifest} lists this program, but it has no qasmgen header; {_AGAIN}")
    if entry.get("time", header.time) != header.time:
        message = (
            f"{manifest} lists this program for t = {entry['time']}, not for t = {header.time}"
        )
        raise Failed(message, header.lines.get("time"))
    if entry.get("role") not in (None, header.role.read().to_dict()):
        message = f"{manifest} lists this program with another preparation, basis, fold or calibration; {_AGAIN}"
        raise Failed(message, header.lines.get("role"))
    if source.case is None:
        raise Failed(f"{manifest} lists this program for no case of its spec; {_AGAIN}")
    if key := case_difference(source.case, header.spec):
        message = f"{manifest} lists this program for {source.case.name}, but its spec has another `{key}`; {_AGAIN}"
        raise Failed(message, header.lines.get("spec"))
    _check_own_name(program, header, may_be_renamed=False)
    _check_figures(header, source)


def _check_own_name(program: LoadedProgram, header: Header, *, may_be_renamed: bool) -> None:
    try:
        places = _own_places(header.spec)
    except SpecError as error:
        raise Failed(f"the spec cannot be evaluated: {with_stored_advice(str(error))}") from None
    found = Place(header.spec.name, header.time, header.role.read())
    _require_place(program, found, places, may_be_renamed=may_be_renamed)


def _require_place(
    program: LoadedProgram, found: Place, places: Mapping[str, Place], *, may_be_renamed: bool
) -> None:
    expected = places.get(PurePath(program.name).name)
    if expected != found and (expected or not may_be_renamed):
        raise Failed(
            f"the file's name stands for {expected or 'no program'}, but it holds {found}; {_AGAIN}"
        )


def _check_figures(header: Header, source: Source) -> None:
    joint = sum(header.counts.get(name, 0) for name in (header.spec.device.entangler, "move"))
    copied = (
        "method",
        "settings",
        "counts",
        "error_kind",
        "precompute",
        "valid_for",
        "predicted_fidelity",
    )
    figures = {key: getattr(header, key) for key in copied}
    figures |= {"two_qubit_gates": joint, "one_qubit_gates": sum(header.counts.values()) - joint}
    figures |= {"periods": header.spec.periods_at(header.time)}
    figures |= {"duration_ns": nanoseconds(header.duration), "error": header.error}
    for key, declared in figures.items():
        listed = source.entry.get(key, declared)
        if (
            key == "error" and declared is not None and isinstance(listed, int | float)
        ):  # the header rounds it up
            listed = (
                declared if math.isclose(listed, declared, rel_tol=0.011, abs_tol=1e-10) else listed
            )
        if listed != declared:
            message = f"{source.listed_in} lists {key} = {shorten(listed)}, but the header has {shorten(declared)}"
            raise Failed(f"{message}; {_AGAIN}", header.lines.get(key))
