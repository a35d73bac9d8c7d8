"""Finding the programs behind what a user names: files, folders, manifests, texts and circuits."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

from qasmgen.errors import InputError
from qasmgen.ir.manifest import MANIFEST_SUFFIX, STAGING_SUFFIX, listed_programs
from qasmgen.qasm.limits import ReadLimits
from qasmgen.spec.embedded import ProgramInMemory as ProgramInMemory
from qasmgen.spec.scan import SCANNABLE_TABLES
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike, decode, read_text

PROGRAM_EXTENSIONS = (".qasm", ".qasm2", ".qasm3")
"""The endings of a program's file name, in lower case."""

_INCLUDE = 'include "stdgates.inc";'


@runtime_checkable
class QuantumCircuitLike(Protocol):
    """Enough of Qiskit's `QuantumCircuit` to recognise one without the slow import of Qiskit."""

    name: str

    def count_ops(self) -> Any:
        """Count the operations by name."""


Target = PathLike | ProgramInMemory | QuantumCircuitLike
"""The path of a file, a folder or a manifest; a program in memory; or a Qiskit circuit."""

Targets = Target | Iterable[Target]
"""One target or several, as `verify`, `inspect` and the other commands take them."""


@dataclass(frozen=True)
class _ExportedCircuit:
    file: str
    text: str


class ListedScanPoint(NamedTuple):
    """The scan point for which a manifest lists a program."""

    name: str
    fingerprints: list[dict[str, str]]
    """Hashes of the tables that the manifest determines. The program must match one entry."""


def _working_directory() -> str:
    try:
        return os.getcwd()
    except OSError:  # It has been deleted. Absolute paths and texts still work.
        return ""


@dataclass(frozen=True)
class Source:
    """Where one program comes from, and what is known about it before it is read.

    Attributes:
        name: The path of the file as it was given, or the name of a program in memory.
        text: The text of a program in memory, or None for a file.
        listed_in: The file name of the manifest that lists the program, in the same folder.
        entry: The program's entry in that manifest.
        case: The scan point for which that manifest lists the program.
        partners: If this is a noise-scaled circuit or a readout calibration, the programs whose
            errors it helps to mitigate.
        fault: A message, if something is already known to be wrong.
        origin: The working directory in which `name` was given. A Dask worker may have another.
    """

    name: str
    text: str | None = None
    listed_in: str | None = None
    entry: Mapping[str, Any] = field(default_factory=dict)
    case: ListedScanPoint | None = None
    partners: tuple["Source", ...] = ()
    fault: str | None = None
    origin: str = field(default_factory=_working_directory, compare=False)

    @property
    def path(self) -> Path:
        """The path under which this process finds the file."""
        if self.origin == _working_directory():
            return Path(self.name)
        return Path(self.origin, self.name)

    @property
    def folder(self) -> Path | None:
        """The folder in which includes are looked for, or None for a program in memory."""
        return self.path.parent if self.text is None else None

    def read(self, limits: ReadLimits) -> str:
        """Return the text. One from memory is decoded as if it had been read from a file."""
        if self.text is not None:
            return decode(self.text.encode(errors="replace"))
        return read_text(
            self.path, megabytes=limits.megabytes, remedy="; raise it with --limit megabytes=N"
        )


def spec_fingerprint(spec: Spec) -> dict[str, str]:
    """Return a hash of each of the spec's tables that decide what its programs are."""
    document = spec.to_dict()
    return {
        key: hashlib.sha256(json.dumps(document[key], sort_keys=True).encode()).hexdigest()
        for key in SCANNABLE_TABLES
    }


def target_list(targets: Targets) -> list[PathLike | ProgramInMemory]:
    """Return the targets as a list, with each Qiskit circuit exported to OpenQASM 3.

    The line numbers in a report on a circuit refer to that exported text.
    """
    if isinstance(targets, str | os.PathLike | ProgramInMemory | QuantumCircuitLike):
        targets = [targets]
    return [_export(item) if isinstance(item, QuantumCircuitLike) else item for item in targets]


def _export(circuit: QuantumCircuitLike) -> ProgramInMemory:
    from qiskit import QiskitError, qasm3

    try:
        # IQM's `move` has no definition, so the exporter has to be told that it exists.
        basis = ("U", "move") if "move" in circuit.count_ops() else ("U",)
        text = qasm3.dumps(circuit, disable_constants=True, basis_gates=basis)
    except (QiskitError, TypeError, ValueError) as error:
        raise InputError(
            f"{circuit.name}: Qiskit cannot export it ({error}); transpile it to plain gates"
        ) from None
    if "move" in basis:  # on the line of the include, so that the other lines keep their numbers
        text = text.replace(_INCLUDE, f"{_INCLUDE} gate move a, b {{ swap a, b; }}", 1)
    return _ExportedCircuit(circuit.name, text)


def find_sources(targets: Targets) -> list[Source]:
    """Return a source for each program that the targets name or contain.

    A manifest contributes all the programs that it lists, even those whose file is missing. A
    manifest that cannot be read, or lists nothing, becomes a source itself.

    Raises:
        InputError: If a path does not exist, a folder holds no program, or there is no target.
    """
    found: dict[object, Source] = {}
    for target in target_list(targets):
        if isinstance(target, ProgramInMemory):
            found[id(target)] = Source(target.file, target.text)
            continue
        if not os.path.exists(target):
            if "\n" in str(target):
                raise InputError("this is text and not a path; pass the Program, or save the text")
            raise InputError(f"{target}: there is no such file or folder; check the path")
        sources = list(_sources_at(Path(target)))
        if not sources:
            raise InputError(
                f"{target}: there is no .qasm file in it; generate some, or check the path"
            )
        for source in sources:
            # A file that is found twice keeps the version that has its manifest's entry.
            if source.listed_in or source.name not in found:
                found[source.name] = source
    if not found:
        raise InputError("no files were given; name a program or a folder")
    return list(found.values())


def _sources_at(path: Path) -> Iterator[Source]:
    if path.is_dir():
        for file in _files_within(path):
            yield from _sources_at(file)
    elif path.name.endswith(MANIFEST_SUFFIX):
        yield from _sources_of_manifest(path)
    else:
        yield Source(str(path))


def _files_within(root: Path) -> Iterator[Path]:
    """Yield the programs and manifests under a folder, except hidden and unfinished ones."""
    for folder, subfolders, files in os.walk(root):
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not name.startswith(".") and not name.endswith(STAGING_SUFFIX)
        )
        for name in sorted(files):
            if name.lower().endswith(
                (*PROGRAM_EXTENSIONS, MANIFEST_SUFFIX)
            ) and not name.startswith("."):
                yield Path(folder, name)


def _sources_of_manifest(path: Path) -> list[Source]:
    try:
        entries = listed_programs(path)
    except InputError:
        entries = {}
    if not entries:
        return [Source(str(path))]
    return [
        Source(str(path.with_name(name)), listed_in=path.name, entry=entry)
        for name, entry in entries.items()
    ]
