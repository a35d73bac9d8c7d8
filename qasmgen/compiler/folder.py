"""Writing a spec's programs into a folder: all of them or none, and never at the cost of earlier ones."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Self

from qasmgen.compiler.program import Program
from qasmgen.errors import InputError
from qasmgen.formats.manifest import SUFFIX, UNFINISHED, has_run, listed_programs, manifest_text
from qasmgen.formats.names import file_stem
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike, read_text, write_atomically, writing
from qasmgen.support.progress import Interrupted


class OutputFolder:
    """Programs wait in NAME.partial, and move into the folder once all are there.

    After Ctrl-C the finished ones are kept: in the folder if it held none before, else where they wait.
    Without a folder, nothing is written.
    """

    def __init__(self, spec: Spec, folder: PathLike | None, names: Iterable[str]) -> None:
        self._spec = spec
        self._folder = None if folder is None else Path(folder)
        self._programs: dict[str, Program | None] = dict.fromkeys(names)
        self._created: list[Path] = []

    def __enter__(self) -> Self:
        if self._folder:
            self._manifest = self._folder / (file_stem(self._spec.name) + SUFFIX)
            self._waiting = self._folder / (file_stem(self._spec.name) + UNFINISHED)
            with writing(self._folder):
                self._created = [path for path in (self._waiting, *self._waiting.parents) if not path.exists()]
                self._waiting.mkdir(parents=True, exist_ok=True)
                if blocked := next((name for name in self._programs if (self._folder / name).is_dir()), None):
                    self._discard()
                    raise IsADirectoryError(f"{blocked} is a folder")
        return self

    def add(self, programs: Iterable[Program], planned: Iterable[str] = ()) -> list[Program]:
        """Those of one time. Any other of the `planned` names turned out to be needless."""
        added = []
        for program in programs:
            if self._folder:
                write_atomically(self._waiting / program.file, program.text)
                program = replace(program, path=self._folder / program.file)
            self._programs[program.file] = program
            added.append(program)
        for name in {*planned} - {program.file for program in added}:
            del self._programs[name]
        return added

    def __exit__(self, kind: type | None, error: BaseException | None, _: TracebackType | None) -> None:
        if not self._folder:
            return
        finished = [name for name, program in self._programs.items() if program]
        if isinstance(error, KeyboardInterrupt) and finished:
            earlier = self._manifest.exists() or any((self._folder / name).exists() for name in finished)
            if not earlier:
                self._publish(self._folder)
            place = self._waiting if earlier else self._folder
            raise Interrupted(f"{len(finished)} of {len(self._programs)} programs are finished, in {place}") from None
        try:
            if error is None:
                self._publish(self._folder)
        finally:
            self._discard()

    def _publish(self, folder: Path) -> None:
        """The manifest also lists the programs that are not finished, so that `verify` misses them."""
        entries = [program.to_dict() if program else {"file": name} for name, program in self._programs.items()]
        stale: set[str] = set()
        with suppress(InputError):  # without a sound old manifest, nothing is known to be stale
            stale = listed_programs(self._manifest).keys() - self._programs.keys()
        for name, program in sorted((dict.fromkeys(stale) | self._programs).items()):
            if has_run(folder / name) and not (program and program.text == read_text(folder / name)):
                raise InputError(f"{folder / name}: its counts are saved, and it would change; choose another folder")
        write_atomically(self._waiting / self._manifest.name, manifest_text(self._spec.to_dict(), entries))
        moves = [name for name, program in self._programs.items() if program] + [self._manifest.name]

        def move_in() -> None:
            with writing(folder):
                for name in moves:
                    with suppress(FileNotFoundError):
                        (self._waiting / name).replace(folder / name)
                for name in stale:
                    (folder / name).unlink(missing_ok=True)

        try:
            move_in()
        except KeyboardInterrupt:  # too late: half a set of programs would be worse
            move_in()
            raise
        shutil.rmtree(self._waiting, ignore_errors=True)

    def _discard(self) -> None:
        """Remove what this run left behind, and the folders that it made if they are empty."""
        for path in [self._waiting / name for name, program in self._programs.items() if program]:
            path.unlink(missing_ok=True)
        for path in self._created:
            with suppress(OSError):
                path.rmdir()
