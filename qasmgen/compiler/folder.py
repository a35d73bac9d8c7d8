"""Writing a spec's programs into a folder: all of them or none, and never at the cost of earlier ones."""

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Self

from qasmgen.compiler.program import Program
from qasmgen.errors import InputError
from qasmgen.ir.manifest import SUFFIX, UNFINISHED, has_run, listed_programs, manifest_text
from qasmgen.ir.names import file_stem
from qasmgen.spec.scan import require_storable
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike, read_text, write_atomically, writing
from qasmgen.support.locks import LOCK_FILE, locked
from qasmgen.support.progress import Interrupted


class OutputFolder:
    """Programs wait in NAME.partial, and move into the folder once all are there.

    After Ctrl-C the finished ones are kept: in the folder if it held none before, else where they wait.
    Without a folder, nothing is written. NAME.partial is locked meanwhile, so a second run of that name is refused.
    """

    def __init__(self, spec: Spec, folder: PathLike | None, names: Iterable[str]) -> None:
        self._spec = spec
        self._folder = None if folder is None else Path(folder)
        self._programs: dict[str, Program | None] = dict.fromkeys(names)
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self._folder:
            require_storable(self._spec.scan or {})
            self._manifest = self._folder / (file_stem(self._spec.name) + SUFFIX)
            self._waiting = self._folder / (file_stem(self._spec.name) + UNFINISHED)
            refusal = (
                f"{self._folder}: another run is writing the programs of '{self._spec.name}' into it; "
                "wait until it has finished, or choose another folder or name"
            )
            with ExitStack() as cleanup, writing(self._folder):
                created = [path for path in self._waiting.parents if not path.exists()]
                cleanup.callback(_remove_if_empty, [self._waiting, *created])
                cleanup.enter_context(locked(self._waiting, refusal))
                if blocked := next(
                    (name for name in self._programs if (self._folder / name).is_dir()), None
                ):
                    raise IsADirectoryError(f"{blocked} is a folder")
                self._cleanup = cleanup.pop_all()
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

    def __exit__(
        self, kind: type | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self._folder:
            with self._cleanup:
                self._finish(self._folder, error)

    def _finish(self, folder: Path, error: BaseException | None) -> None:
        """Publish, keep or discard the waiting programs, depending on the error that ended the run."""
        finished = [name for name, program in self._programs.items() if program]
        if isinstance(error, KeyboardInterrupt) and finished:
            earlier = self._manifest.exists() or any((folder / name).exists() for name in finished)
            if not earlier:
                self._publish(folder)
            place = self._waiting if earlier else folder
            raise Interrupted(
                f"{len(finished)} of {len(self._programs)} programs are finished, in {place}"
            ) from None
        try:
            if error is None:
                self._publish(folder)
        finally:
            self._discard()

    def _publish(self, folder: Path) -> None:
        """The manifest also lists the programs that are not finished, so that `verify` misses them."""
        entries = [
            program.to_dict() if program else {"file": name}
            for name, program in self._programs.items()
        ]
        stale: set[str] = set()
        with suppress(InputError):  # without a sound old manifest, nothing is known to be stale
            stale = listed_programs(self._manifest).keys() - self._programs.keys()
        for name, program in sorted((dict.fromkeys(stale) | self._programs).items()):
            if has_run(folder / name) and not (
                program and program.text == read_text(folder / name)
            ):
                raise InputError(
                    f"{folder / name}: its counts are saved, and it would change; choose another folder"
                )
        write_atomically(
            self._waiting / self._manifest.name, manifest_text(self._spec.to_dict(), entries)
        )
        moves = [name for name, program in self._programs.items() if program] + [
            self._manifest.name
        ]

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
        with suppress(OSError):  # An earlier run that was interrupted may have left programs here.
            for path in set(self._waiting.iterdir()) - {self._waiting / LOCK_FILE}:
                path.unlink()

    def _discard(self) -> None:
        """Remove the programs of this run that are still waiting."""
        for path in [self._waiting / name for name, program in self._programs.items() if program]:
            path.unlink(missing_ok=True)


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
