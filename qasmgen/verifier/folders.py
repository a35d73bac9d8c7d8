"""Check programs as a set: against their manifest, and against all that a spec asks for.

Each program is verified on its own, possibly in another process. This module runs before that, and
attaches to each `Source` what its checks need to know about the other files: the scan point for
which its manifest lists it, and its partners. The partners of a noise-scaled circuit or of a
calibration are the programs whose results it mitigates. A fault that belongs to no existing
program, such as a missing file, becomes a `Source` of its own, and so gets a failed report.
"""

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
from qasmgen.ir.header_text import read_header
from qasmgen.ir.manifest import read_manifest
from qasmgen.ir.names import program_file_names
from qasmgen.ir.roles import Role, is_role_needed, roles_of
from qasmgen.ir.stored_spec import read_stored_spec, with_stored_advice
from qasmgen.physics.models import hamiltonian_of
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.sources import ListedScanPoint, Source, spec_fingerprint
from qasmgen.spec.documents import with_overrides
from qasmgen.spec.scan import labelled_scan_points, scanned_keys
from qasmgen.spec.spec import Spec

# The name of a program that is not for mitigation. `stem` is the same for a whole time point.
_PLAIN_NAME = re.compile(
    r"(?P<stem>.*?)(?:_mix[01]+|_sample\d+)?(?:_[XYZ]+|_basis\d+)?\.qasm", re.S
)
# The name of a noise-scaled circuit or of a calibration.
_MITIGATION_NAME = re.compile(r"(?P<stem>.*)_(?:(?P<fold>fold)\d+[ab]?|cal[01])\.qasm", re.S)


class ProgramId(NamedTuple):
    """Identifies one of the programs of a spec.

    Attributes:
        spec_name: The name of the spec, which in a scan includes the scan point.
        time: The model's time that the program evolves to.
        role: Which of the programs of that time it is.
    """

    spec_name: str
    time: float
    role: Role

    def __str__(self) -> str:
        role = "".join(f", {key} {value}" for key, value in self.role.to_dict().items())
        return f"{self.spec_name} at t = {self.time:.12g}{role}"


def possible_programs(spec: Spec) -> dict[str, ProgramId]:
    """Return every program that `generate` may write for a spec, by file name."""
    programs = {}
    for _, point_spec in spec.cases:
        with point_spec.blamed():
            roles = roles_of(point_spec, hamiltonian_of(point_spec))
            names_by_time = program_file_names(point_spec, roles)
        for time, names in names_by_time.items():
            for role, name in names.items():
                programs[name] = ProgramId(point_spec.name, time, role)
    return programs


def missing_programs(
    possible: Mapping[str, ProgramId], present: Collection[ProgramId]
) -> dict[str, ProgramId]:
    """Return the programs that are needed but not present, by file name.

    A time point that has a circuit with the noise scale factor 2 needs no factors 3 and 5, and any
    other time point needs no factor 2.
    """
    halved = {(each.spec_name, each.time) for each in present if each.role.half is not None}
    missing = {}
    for name, program in possible.items():
        in_halves = (program.spec_name, program.time) in halved
        if program not in present and is_role_needed(program.role, in_halves=in_halves):
            missing[name] = program
    return missing


def attach_manifests(sources: Sequence[Source], limits: ReadLimits) -> list[Source]:
    """Give each listed program its scan point, and append the faults of the manifests.

    Those faults are a damaged spec, a scan point without programs, and a program that a manifest
    leaves out although its spec needs it.
    """
    by_manifest: defaultdict[Path, list[Source]] = defaultdict(list)
    for source in sources:
        if source.listed_in:
            by_manifest[Path(source.name).with_name(source.listed_in)].append(source)
    with_case: dict[str, Source] = {}
    faults = []
    for manifest, members in by_manifest.items():
        try:
            entries, document = read_manifest(manifest)
            size = _file_size(manifest) + max(_file_size(Path(each.name)) for each in members)
            read = partial(read_stored_spec, size=size, trust=limits.header)
            scan_points = list(_scan_points(document, read))
        except InputError as error:
            reason = with_stored_advice(str(error))
            fault = f"the manifest's spec is damaged ({reason}); generate it again"
            faults.append(Source(str(manifest), fault=fault))
            continue
        for values, case in scan_points:
            programs = [
                replace(each, case=case) for each in members if each.entry.get("scan", {}) == values
            ]
            with_case |= {source.name: source for source in programs}
            faults += _unlisted_programs(manifest, case, programs, entries, limits)
    updated = [
        with_case.get(source.name, source) if source.listed_in else source for source in sources
    ]
    return updated + faults


def attach_partners(sources: Sequence[Source]) -> list[Source]:
    """Give each noise-scaled circuit and each calibration the programs that it mitigates.

    Partners are found by name: in the same folder for a file, and among the other texts for a
    program in memory. A noise-scaled circuit has its unscaled program, and a calibration has all
    unscaled programs of its time point.
    """

    @cache
    def programs_by_stem(folder: Path | None) -> Mapping[str, list[Source]]:
        neighbours = []
        if folder is None:
            neighbours = [source for source in sources if source.text is not None]
        else:
            with suppress(OSError):
                neighbours = [Source(str(folder / name)) for name in sorted(os.listdir(folder))]
        by_stem = defaultdict(list)
        for source in neighbours:
            if match := _PLAIN_NAME.fullmatch(source.name):
                by_stem[match["stem"]].append(source)
        return by_stem

    def partners(source: Source) -> list[Source]:
        match = _MITIGATION_NAME.fullmatch(source.name)
        if not match:
            return []
        plain_name = f"{match['stem']}.qasm"
        plain = _PLAIN_NAME.fullmatch(plain_name)
        same_time = programs_by_stem(source.folder).get(plain["stem"] if plain else "", [])
        if match["fold"]:
            return [each for each in same_time if each.name == plain_name]
        return same_time

    return [replace(source, partners=tuple(partners(source))) for source in sources]


def key_differing_from_manifest(case: ListedScanPoint, spec: Spec) -> str | None:
    """Return a top-level key in which a program's spec differs from its manifest's, or None."""
    if spec.name != case.name:
        return "name"
    actual = spec_fingerprint(spec)
    differences = [
        [key for key in expected if expected[key] != actual[key]] for expected in case.fingerprints
    ]
    fewest = min(differences, key=len)
    return fewest[0] if fewest else None


def _file_size(path: Path) -> int:
    with suppress(OSError):  # a missing program gets a report of its own
        return path.stat().st_size
    return 0


def _scan_points(
    document: Any, read: Callable[[Any], Spec]
) -> Iterator[tuple[dict[str, Any], ListedScanPoint]]:
    """Yield the scanned values of each scan point in a manifest, and what is known of its spec.

    A manifest stores the spec of its first scan point in full, and only the scanned values of the
    others. A table that cannot be rebuilt from those values is left out of the comparison.
    """
    document = document if isinstance(document, dict) else {}
    first = read(document)
    scanned = scanned_keys(document.get("scan") or {})
    point_count = math.prod(map(len, scanned.values()))
    first.limits.require("times", point_count, "values of the scan", "scan")
    points = list(labelled_scan_points(scanned)) if scanned else [("", {})]
    # The stored spec has its preset and the rest of its device written out, which cannot be undone.
    settable = [key for key in scanned if not key.startswith("device")]
    overrides = [{key: values[key] for key in settable} for _, values in points]
    specs = _rebuild_specs(first, overrides, read)
    if specs is None:
        settable = []
        specs = [first] * len(points)
    unknown_tables = {key.partition(".")[0] for key in scanned if key not in settable}
    is_part_of_machine = first.device.couplings or first.device.backend_qubits
    if first.may_differ_in_star(specs) or (unknown_tables and is_part_of_machine):
        unknown_tables.add("device")  # each point has the best star for its own size
    if "device" in unknown_tables:
        unknown_tables.add("output")  # the device decides the default dialect
    for (label, values), spec in zip(points, specs, strict=True):
        name = f"{first.name[:80]}_{label}" if scanned else first.name
        yield values, ListedScanPoint(name, _allowed_fingerprints(spec, unknown_tables))


def _rebuild_specs(
    first: Spec, overrides: Sequence[dict[str, Any]], read: Callable[[Any], Spec]
) -> list[Spec] | None:
    """Apply each set of overrides to the first spec. Return None if they cannot be applied."""
    try:
        specs = [
            read(with_overrides(first.to_dict(), each)) if each else first for each in overrides
        ]
    except SpecError:  # a value names a file, or a part of something that is stored written out
        return None
    return specs if specs and specs[0] == first else None


def _allowed_fingerprints(spec: Spec, unknown_tables: Collection[str]) -> list[dict[str, str]]:
    """Return the hashes that a program's spec may have, table by table."""
    variants = [spec]
    if spec.output.readout == "none":  # `simulate` adds a readout to such a spec
        variants.append(spec.with_readout("return"))
    return [
        {
            table: digest
            for table, digest in spec_fingerprint(each).items()
            if table not in unknown_tables
        }
        for each in variants
    ]


def _unlisted_programs(
    manifest: Path,
    case: ListedScanPoint,
    members: Sequence[Source],
    listed: Collection[str],
    limits: ReadLimits,
) -> list[Source]:
    """Return a fault for each program of one scan point that the manifest leaves out.

    The full spec is taken from the first listed program that agrees with the manifest.
    """
    if not members:
        fault = f"the manifest lists no finished program of {case.name}; generate them again"
        return [Source(str(manifest), fault=fault)]
    fault = f"{manifest.name} leaves out this program of its spec; generate the programs again"
    for source in members:
        with suppress(InputError):  # the program's own report will show that error
            header = read_header(source.read(limits), limits.header)
            if header and not key_differing_from_manifest(case, header.spec):
                possible = possible_programs(header.spec)
                present = {program for name, program in possible.items() if name in listed}
                missing = missing_programs(possible, present)
                return [Source(str(manifest.with_name(name)), fault=fault) for name in missing]
    return []
