"""Finding the programs behind the paths that a user gives."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Protocol, runtime_checkable

from qasmgen.errors import InputError
from qasmgen.files import PathLike
from qasmgen.manifest import SUFFIX, UNFINISHED, listed_programs
from qasmgen.verifier.loaded import Source

_EXTENSIONS = (".qasm", ".qasm2", ".qasm3")


@runtime_checkable
class Text(Protocol):
    """A program in memory, as `generate` returns it."""

    @property
    def file(self) -> str: ...

    @property
    def text(self) -> str: ...


Targets = PathLike | Text | Iterable[PathLike | Text]


def find_sources(targets: Targets) -> list[Source]:
    """Files as they are, and the programs within folders and manifests, the missing ones too.

    A manifest that cannot be read stands in the list for itself.
    """
    items = [targets] if isinstance(targets, str | os.PathLike | Text) else list(targets)
    found: dict[object, Source] = {}
    for item in items:
        if isinstance(item, Text):
            found[id(item)] = Source(item.file, item.text)
            continue
        if not os.path.exists(item):
            raise InputError(f"{item}: there is no such file or folder; check the path")
        if not (sources := list(_within(Path(item)))):
            raise InputError(f"{item}: there is no .qasm file in it; generate some, or check the path")
        for source in sources:
            if source.listed_in or source.name not in found:
                found[source.name] = source
    if not found:
        raise InputError("no files were given; name a program or a folder")
    return list(found.values())


def _within(path: Path) -> Iterator[Source]:
    if path.is_dir():
        for folder, folders, files in os.walk(path):
            folders[:] = sorted(name for name in folders if not name.startswith(".") and not name.endswith(UNFINISHED))
            for name in sorted(files):
                if name.lower().endswith((*_EXTENSIONS, SUFFIX)) and not name.startswith("."):
                    yield from _within(Path(folder, name))
    elif path.name.endswith(SUFFIX):
        try:
            entries = listed_programs(path)
        except InputError:
            entries = {}
        yield from (
            Source(str(path.with_name(name)), None, entry.get("time"), path.name, entry.get("role"))
            for name, entry in entries.items()
        )
        yield from [] if entries else [Source(str(path))]
    else:
        yield Source(str(path))
