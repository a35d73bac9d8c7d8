"""Write a spec's programs into a folder, so that a failed run never damages earlier results."""

from collections.abc import Collection, Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from types import TracebackType
from typing import Self

from qasmgen.compiler.program import Program
from qasmgen.errors import InputError
from qasmgen.ir.manifest import (
    MANIFEST_SUFFIX,
    STAGING_SUFFIX,
    has_been_submitted,
    listed_programs,
    manifest_text,
    require_unlisted,
)
from qasmgen.ir.names import file_stem
from qasmgen.spec.scan import require_storable
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike, read_text, reporting_write_errors, write_atomically
from qasmgen.support.locks import LOCK_FILE, locked
from qasmgen.support.progress import Interrupted


class OutputFolder:
    """A context manager that collects a spec's programs, and publishes them all at once.

    Each program is first written to the staging folder NAME.partial. When the `with` block ends
    normally, the programs and their manifest move into the output folder. After an error they are
    discarded. After Ctrl-C the finished programs are kept: in the output folder if it held no
    earlier ones, and otherwise in the staging folder.

    The staging folder is locked meanwhile, so a second run with the same name is refused.

    Args:
        folder: The output folder. If it is None, nothing is written.
        names: The file names of all programs that the run may produce.
    """

    def __init__(self, spec: Spec, folder: PathLike | None, names: Iterable[str]) -> None:
        self._spec = spec
        self._folder = None if folder is None else Path(folder)
        # By file name; a program is None until it has been added.
        self._programs: dict[str, Program | None] = dict.fromkeys(names)
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if not self._folder:
            return self
        require_storable(self._spec.scan or {})
        stem = file_stem(self._spec.name)
        self._manifest = self._folder / (stem + MANIFEST_SUFFIX)
        self._staging = self._folder / (stem + STAGING_SUFFIX)
        refusal = (
            f"{self._folder}: another run is writing the programs of '{self._spec.name}' into it; "
            "wait until it has finished, or choose another folder or name"
        )
        with ExitStack() as cleanup, reporting_write_errors(self._folder):
            created = [path for path in self._staging.parents if not path.exists()]
            cleanup.callback(_remove_if_empty, [self._staging, *created])
            cleanup.enter_context(locked(self._staging, refusal))
            require_unlisted(self._programs, self._manifest)
            for name in self._programs:
                if (self._folder / name).is_dir():
                    raise IsADirectoryError(f"{name} is a folder")
            self._cleanup = cleanup.pop_all()
        return self

    def add(self, programs: Iterable[Program], planned: Iterable[str] = ()) -> list[Program]:
        """Stage the programs of one time point, and return them with the paths that they will have.

        Args:
            planned: The file names that this time point might have needed. Any of them without a
                program is dropped from the manifest.
        """
        added = []
        for program in programs:
            if self._folder:
                write_atomically(self._staging / program.file, program.text)
                program = replace(program, path=self._folder / program.file)
            self._programs[program.file] = program
            added.append(program)
        for name in set(planned) - {program.file for program in added}:
            del self._programs[name]
        return added

    def __exit__(
        self, kind: type | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if self._folder:
            with self._cleanup:
                self._finish(self._folder, error)

    def _finished_names(self) -> list[str]:
        return [name for name, program in self._programs.items() if program]

    def _finish(self, folder: Path, error: BaseException | None) -> None:
        """Publish, keep or discard the staged programs, depending on what ended the run."""
        finished = self._finished_names()
        if isinstance(error, KeyboardInterrupt) and finished:
            if self._manifest.exists() or any((folder / name).exists() for name in finished):
                kept_in = self._staging
            else:
                self._publish(folder)
                kept_in = folder
            raise Interrupted(
                f"{len(finished)} of {len(self._programs)} programs are finished, in {kept_in}"
            ) from None
        try:
            if error is None:
                self._publish(folder)
        finally:
            for name in finished:
                (self._staging / name).unlink(missing_ok=True)

    def _publish(self, folder: Path) -> None:
        """Move the staged programs into the folder, and remove those that the spec has no more."""
        obsolete: set[str] = set()
        with suppress(InputError):  # without a readable old manifest, nothing is known to be so
            obsolete = listed_programs(self._manifest).keys() - self._programs.keys()
        self._protect_submitted_programs(folder, obsolete)
        # The manifest also lists unfinished programs, so that `verify` reports them as missing.
        entries = [
            program.to_dict() if program else {"file": name}
            for name, program in self._programs.items()
        ]
        manifest = manifest_text(self._spec.to_dict(), entries)
        write_atomically(self._staging / self._manifest.name, manifest)
        try:
            self._move_into(folder, obsolete)
        except KeyboardInterrupt:  # it is too late to stop, since half a set would be worse
            self._move_into(folder, obsolete)
            raise
        with suppress(OSError):  # an earlier run that was interrupted may have left programs here
            for path in set(self._staging.iterdir()) - {self._staging / LOCK_FILE}:
                path.unlink()

    def _protect_submitted_programs(self, folder: Path, obsolete: set[str]) -> None:
        """Refuse to change or remove a program that has been sent to a backend."""
        for name in sorted(obsolete | self._programs.keys()):
            if not has_been_submitted(folder / name):
                continue
            replacement = self._programs.get(name)
            if replacement is None or replacement.text != read_text(folder / name):
                raise InputError(
                    f"{folder / name}: its counts are saved, and it would change; "
                    "choose another folder"
                )

    def _move_into(self, folder: Path, obsolete: Collection[str]) -> None:
        """Move the staged files, and delete the obsolete ones. It is safe to call this twice."""
        with reporting_write_errors(folder):
            for name in [*self._finished_names(), self._manifest.name]:
                with suppress(FileNotFoundError):
                    (self._staging / name).replace(folder / name)
            for name in obsolete:
                (folder / name).unlink(missing_ok=True)


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
