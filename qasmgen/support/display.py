"""Showing progress, on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from qasmgen.support.progress import is_heard, listening

_QUIET_SECONDS = 3.0


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar on a terminal or in a notebook; elsewhere a line every few seconds."""
    display = _Bar() if sys.stderr.isatty() or "ipykernel" in sys.modules else _Log()
    with nullcontext() if is_heard() else listening(display):
        try:
            yield
        finally:
            display.stop()


class _Log:
    """Only counts of finished jobs, which still mean something when the log is read."""

    def __init__(self) -> None:
        self._last = -_QUIET_SECONDS

    def __call__(self, activity: str, done: int | None, total: int | None) -> None:
        if total not in (None, 1) and (not done or time.monotonic() - self._last > _QUIET_SECONDS):
            print(f"{activity}: {done} of {total}", file=sys.stderr, flush=True)
            self._last = time.monotonic()

    def stop(self) -> None:
        pass


class _Bar:
    def __init__(self) -> None:
        self._progress: Any = None

    def __call__(self, activity: str, done: int | None, total: int | None) -> None:
        if self._progress is None:
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

            columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
            self._progress = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._task = self._progress.add_task("")
            self._progress.start()
        self._progress.update(self._task, description=activity, completed=done, total=total)
        if total is not None and done == total:
            self.stop()

    def stop(self) -> None:
        if self._progress is not None:
            self._progress.stop()
            self._progress = None
