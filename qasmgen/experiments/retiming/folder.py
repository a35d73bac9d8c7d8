"""Write retimed programs and their manifests into a folder, without changing any file in it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qasmgen.compiler.program import Program
from qasmgen.errors import InputError
from qasmgen.ir.header import Header
from qasmgen.ir.manifest import (
    COUNTS_FOLDER,
    MANIFEST_SUFFIX,
    counts_file_name,
    manifest_text,
    read_manifest,
    require_unlisted,
)
from qasmgen.ir.names import file_stem
from qasmgen.spec.scan import labelled_scan_points
from qasmgen.support.files import read_text, write_atomically
from qasmgen.verifier.folders import ProgramId, missing_programs, possible_programs


class Retimed(NamedTuple):
    """A retimed program with its header, and the manifest that listed its original, if any."""

    program: Program
    header: Header
    manifest: Path | None


def write_folder(retimed: Sequence[Retimed], folder: Path) -> None:
    """Write the programs, and a manifest for each spec whose programs are all among them.

    A file that already has the right text is left alone, so an interrupted call can be repeated.

    Raises:
        InputError: The folder holds another file, or counts, under one of the names.
    """
    texts = {each.program.file: each.program.text for each in retimed}
    for name in texts:
        counts = folder / COUNTS_FOLDER / counts_file_name(name)
        if counts.exists() and not (folder / name).exists():
            raise InputError(
                f"{counts}: these counts belong to another program; choose a new folder"
            )
    for name, members, text in _manifests(retimed):
        require_unlisted([each.program.file for each in members], folder / name)
        texts[name] = text
    for name, text in texts.items():
        path = folder / name
        if path.exists() and (not path.is_file() or read_text(path) != text):
            raise InputError(
                f"{path}: it exists, and `retime` replaces no file; choose a new folder"
            )
    for name, text in texts.items():
        if not (folder / name).exists():
            write_atomically(folder / name, text)


def _manifests(retimed: Sequence[Retimed]) -> Iterator[tuple[str, list[Retimed], str]]:
    """Yield the file name, the programs and the text of each manifest."""
    listed: defaultdict[Path, list[Retimed]] = defaultdict(list)
    unlisted: defaultdict[str, list[Retimed]] = defaultdict(list)
    for each in retimed:
        if each.manifest:
            listed[each.manifest].append(each)
        else:
            unlisted[_scan_name(each)].append(each)
    for path, members in listed.items():
        _, spec = read_manifest(path)
        yield path.name, members, _manifest_text(spec, members)
    taken = {path.name for path in listed}
    for name, members in unlisted.items():
        file = file_stem(name) + MANIFEST_SUFFIX
        if file not in taken and (spec := _spec_of_complete_set(name, members)):
            yield file, members, _manifest_text(spec, members)


def _manifest_text(spec: Mapping[str, Any], members: Sequence[Retimed]) -> str:
    """Return a manifest whose spec has the new device of its first scan point."""
    first_point = {key: values[0] for key, values in (spec.get("scan") or {}).items()}
    first = next((each for each in members if each.program.scan == first_point), members[0])
    entries = []
    for program, header, _ in members:
        entry = program.to_dict()
        if header.valid_for is None:  # The release that made the program did not say.
            del entry["valid_for"]
        entries.append(entry)
    return manifest_text({**spec, "device": first.header.spec.device.to_dict()}, entries)


def _scan_name(retimed: Retimed) -> str:
    """Return the name of a program's spec, without the label of its scan point if it has one."""
    name, scan = retimed.header.spec.name, retimed.program.scan
    if not scan:
        return name
    ((label, _),) = labelled_scan_points({key: [value] for key, value in scan.items()})
    return name.removesuffix(f"_{label}") if name.endswith(f"_{label}") else name.rpartition("_")[0]


def _spec_of_complete_set(name: str, members: Sequence[Retimed]) -> dict[str, Any] | None:
    """Return the spec for a manifest of these programs, or None if they are not one whole set."""
    scan: dict[str, list[Any]] = {}
    for each in members:
        for key, value in each.program.scan.items():
            if value not in scan.setdefault(key, []):
                scan[key].append(value)
    for label, values in labelled_scan_points(scan):
        programs = [each for each in members if each.program.scan == values]
        if not programs or not _is_complete(programs, f"{name[:80]}_{label}" if scan else name):
            return None
    return members[0].header.spec.to_dict() | {"name": name} | ({"scan": scan} if scan else {})


def _is_complete(members: Sequence[Retimed], name: str) -> bool:
    """Return whether these are all the programs of one spec, under the names that it gives them."""
    spec = members[0].header.spec
    if spec.name != name or any(each.header.spec != spec for each in members):
        return False
    possible = possible_programs(spec)
    present = {
        program.file: ProgramId(name, header.time, header.role.to_role())
        for program, header, _ in members
    }
    return present.items() <= possible.items() and not missing_programs(
        possible, set(present.values())
    )
