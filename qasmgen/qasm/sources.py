"""Finding the programs behind the paths that a user gives."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

from qasmgen.errors import InputError
from qasmgen.ir.manifest import SUFFIX, UNFINISHED, listed_programs
from qasmgen.qasm.limits import ReadLimits
from qasmgen.spec.scan import TABLES
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike, decode, read_text

_EXTENSIONS = (".qasm", ".qasm2", ".qasm3")


@runtime_checkable
class Text(Protocol):
    """A program in memory, as `generate` returns it."""

    @property
    def file(self) -> str: ...

    @property
    def text(self) -> str: ...


@runtime_checkable
class Circuit(Protocol):
    """Qiskit's `QuantumCircuit`, which is slow to import."""

    name: str

    def count_ops(self) -> Any: ...


Targets = PathLike | Text | Circuit | Iterable[PathLike | Text | Circuit]


@dataclass(frozen=True)
class _Exported:
    file: str
    text: str


class ListedCase(NamedTuple):
    """What a manifest says that one of its names stands for."""

    name: str
    fingerprints: list[dict[str, str]]
    """Of the tables that the manifest determines. The program's spec must have one of them."""


def _working_directory() -> str:
    try:
        return os.getcwd()
    except OSError:  # It has been deleted, which leaves only absolute paths and texts.
        return ""


@dataclass(frozen=True)
class Source:
    """A file, or a text that stands for one."""

    name: str
    text: str | None = None
    listed_in: str | None = None
    """The name of a manifest beside it."""
    entry: Mapping[str, Any] = field(default_factory=dict)
    case: ListedCase | None = None
    partners: tuple["Source", ...] = ()
    """For a fold or a calibration: the programs that it serves to correct."""
    fault: str | None = None
    """What is known to be wrong before it is read."""
    origin: str = field(default_factory=_working_directory, compare=False)
    """The working directory in which the name was given. A cluster's workers may have another."""

    @property
    def path(self) -> Path:
        return (
            Path(self.name) if self.origin == _working_directory() else Path(self.origin, self.name)
        )

    @property
    def folder(self) -> Path | None:
        return self.path.parent if self.text is None else None

    def read(self, limits: ReadLimits) -> str:
        if self.text is not None:
            return decode(self.text.encode(errors="replace"))
        return read_text(
            self.path, megabytes=limits.megabytes, remedy="; raise it with --limit megabytes=N"
        )


def fingerprint(spec: Spec) -> dict[str, str]:
    """A hash of each table that decides what the programs are."""
    document = spec.to_dict()
    return {
        key: hashlib.sha256(json.dumps(document[key], sort_keys=True).encode()).hexdigest()
        for key in TABLES
    }


def target_list(targets: Targets) -> list[PathLike | Text]:
    """A circuit becomes the text that Qiskit exports, whose lines a report then counts."""
    items = [targets] if isinstance(targets, str | os.PathLike | Text | Circuit) else targets
    return [_exported(item) if isinstance(item, Circuit) else item for item in items]


def _exported(circuit: Circuit) -> Text:
    from qiskit import QiskitError, qasm3

    try:
        return _Exported(circuit.name, qasm3.dumps(circuit, disable_constants=True))
    except (QiskitError, TypeError, ValueError) as error:
        raise InputError(
            f"{circuit.name}: Qiskit cannot export it ({error}); transpile it to plain gates"
        ) from None


def find_sources(targets: Targets) -> list[Source]:
    """Files as they are, and the programs within folders and manifests, the missing ones too.

    A manifest that cannot be read stands in the list for itself.
    """
    found: dict[object, Source] = {}
    for item in target_list(targets):
        if isinstance(item, Text):
            found[id(item)] = Source(item.file, item.text)
            continue
        if not os.path.exists(item):
            raise InputError(f"{item}: there is no such file or folder; check the path")
        if not (sources := list(_within(Path(item)))):
            raise InputError(
                f"{item}: there is no .qasm file in it; generate some, or check the path"
            )
        for source in sources:
            if source.listed_in or source.name not in found:
                found[source.name] = source
    if not found:
        raise InputError("no files were given; name a program or a folder")
    return list(found.values())


def _within(path: Path) -> Iterator[Source]:
    if path.is_dir():
        for folder, folders, files in os.walk(path):
            folders[:] = sorted(
                name
                for name in folders
                if not name.startswith(".") and not name.endswith(UNFINISHED)
            )
            for name in sorted(files):
                if name.lower().endswith((*_EXTENSIONS, SUFFIX)) and not name.startswith("."):
                    yield from _within(Path(folder, name))
    elif path.name.endswith(SUFFIX):
        try:
            entries = listed_programs(path)
        except InputError:
            entries = {}
        yield from (
            Source(str(path.with_name(name)), None, path.name, entry)
            for name, entry in entries.items()
        )
        yield from [] if entries else [Source(str(path))]
    else:
        yield Source(str(path))
