"""What programs are held to as a set: their manifest, their partners, and all that a spec asks for."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from qasmgen.errors import InputError, SpecError
from qasmgen.ir.embedded import read_stored_spec, with_stored_advice
from qasmgen.ir.header import read_header
from qasmgen.ir.manifest import read_manifest
from qasmgen.ir.names import files_of
from qasmgen.ir.roles import Role, is_wanted, roles_of
from qasmgen.physics.models import hamiltonian_of
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.sources import ListedCase, Source, fingerprint
from qasmgen.spec.documents import with_overrides
from qasmgen.spec.scan import combinations, scanned_keys
from qasmgen.spec.spec import Spec

_UNFOLDED = re.compile(r"(?P<stem>.*?)(?:_mix[01]+|_sample\d+)?(?:_[XYZ]+|_basis\d+)?\.qasm", re.S)
_CORRECTING = re.compile(r"(?P<stem>.*)_(?:(?P<fold>fold)\d+[ab]?|cal[01])\.qasm", re.S)


class Place(NamedTuple):
    """One of the programs of a spec."""

    case: str
    time: float
    role: Role

    def __str__(self) -> str:
        role = "".join(f", {key} {value}" for key, value in self.role.to_dict().items())
        return f"{self.case} at t = {self.time:.12g}{role}"


def places_of(spec: Spec) -> dict[str, Place]:
    """By file name, all that `generate` may write."""
    places: dict[str, Place] = {}
    for _, case in spec.cases:
        with case.blamed():
            by_time = files_of(case, roles_of(case, hamiltonian_of(case)))
        places |= {
            name: Place(case.name, t, role)
            for t, files in by_time.items()
            for role, name in files.items()
        }
    return places


def missing_places(places: Mapping[str, Place], present: Collection[Place]) -> dict[str, Place]:
    """A time needs the folds of the kind that it has."""
    halved = {place[:2] for place in present if place.role.half is not None}
    absent = {name: place for name, place in places.items() if place not in present}
    return {
        name: place
        for name, place in absent.items()
        if is_wanted(place.role, in_halves=place[:2] in halved)
    }


def with_manifests(sources: Sequence[Source], limits: ReadLimits) -> list[Source]:
    """Each listed program with its case; then the faults of the manifests, and the programs that they leave out."""
    listed: defaultdict[Path, list[Source]] = defaultdict(list)
    for source in (source for source in sources if source.listed_in):
        listed[Path(source.name).with_name(source.listed_in or "")].append(source)
    held: dict[str, Source] = {}
    faults = []
    for path, members in listed.items():
        try:
            entries, document = read_manifest(path)
            size = _size(path) + max(_size(Path(each.name)) for each in members)
            cases = list(
                _cases(document, partial(read_stored_spec, size=size, trust=limits.header))
            )
        except InputError as error:
            fault = f"the manifest's spec is damaged ({with_stored_advice(str(error))}); generate it again"
            faults.append(Source(str(path), fault=fault))
            continue
        for values, case in cases:
            own = [
                replace(each, case=case) for each in members if each.entry.get("scan", {}) == values
            ]
            held |= {source.name: source for source in own}
            faults += _left_out(path, case, own, entries, limits)
    return [
        held.get(source.name, source) if source.listed_in else source for source in sources
    ] + faults


def with_partners(sources: Sequence[Source]) -> list[Source]:
    """A file's partners lie beside it, and those of a text are among the other texts."""

    @cache
    def by_stem(folder: Path | None) -> Mapping[str, list[Source]]:
        neighbours = [source for source in sources if source.text is not None]
        if folder is not None:
            neighbours = []
            with suppress(OSError):
                neighbours = [Source(str(folder / name)) for name in sorted(os.listdir(folder))]
        found = defaultdict(list)
        for source in neighbours:
            if match := _UNFOLDED.fullmatch(source.name):
                found[match["stem"]].append(source)
        return found

    def partners(source: Source) -> Iterator[Source]:
        if match := _CORRECTING.fullmatch(source.name):
            unfolded = _UNFOLDED.fullmatch(name := f"{match['stem']}.qasm")
            siblings = by_stem(source.folder).get(unfolded["stem"] if unfolded else "", [])
            yield from (each for each in siblings if each.name == name or not match["fold"])

    return [replace(source, partners=tuple(partners(source))) for source in sources]


def _size(path: Path) -> int:
    with suppress(OSError):  # a missing program has a report of its own
        return path.stat().st_size
    return 0


def _cases(
    document: Any, read: Callable[[Any], Spec]
) -> Iterator[tuple[dict[str, Any], ListedCase]]:
    """A manifest has its first case in full, and of the others only the scanned values."""
    document = document if isinstance(document, dict) else {}
    first, keys = read(document), scanned_keys(document.get("scan") or {})
    first.limits.require("times", math.prod(map(len, keys.values())), "values of the scan", "scan")
    every = list(combinations(keys)) if keys else [("", {})]
    # A preset, or the rest of a device's table, went into the first case for good.
    settable = [key for key in keys if not key.startswith("device")]
    try:
        changes = [{key: values[key] for key in settable} for _, values in every]
        specs = [read(with_overrides(first.to_dict(), each)) if each else first for each in changes]
    except SpecError:  # a value names a file, or a part of something that is now written out
        specs = []
    if not specs or specs[0] != first:
        settable, specs = [], [first] * len(every)
    unknown = {key.partition(".")[0] for key in keys if key not in settable}
    unknown |= {"output"} if "device" in unknown else set()  # the device decides the usual dialect
    for (label, values), spec in zip(every, specs, strict=True):
        forms = (
            [spec, spec.with_readout("return")] if spec.output.readout == "none" else [spec]
        )  # `simulate` measures
        known = [
            {key: value for key, value in fingerprint(form).items() if key not in unknown}
            for form in forms
        ]
        yield values, ListedCase(f"{first.name[:80]}_{label}" if keys else first.name, known)


def _left_out(
    manifest: Path,
    case: ListedCase,
    members: Sequence[Source],
    listed: Collection[str],
    limits: ReadLimits,
) -> list[Source]:
    """By the spec of the first program that has the manifest's."""
    if not members:
        return [
            Source(
                str(manifest),
                fault=f"it lists no finished program of {case.name}; generate them again",
            )
        ]
    for source in members:
        with suppress(InputError):  # the program's own report says so
            header = read_header(source.read(limits), limits.header)
            if header and not case_difference(case, header.spec):
                fault = f"{manifest.name} leaves out this program of its spec; generate the programs again"
                places = places_of(header.spec)
                missing = missing_places(
                    places, {place for name, place in places.items() if name in listed}
                )
                return [Source(str(manifest.with_name(name)), fault=fault) for name in missing]
    return []


def case_difference(case: ListedCase, spec: Spec) -> str | None:
    """The key in which a program's spec is not that of the case."""
    own = fingerprint(spec)
    differing = min(
        ([key for key in known if known[key] != own[key]] for known in case.fingerprints), key=len
    )
    return "name" if spec.name != case.name else next(iter(differing), None)
