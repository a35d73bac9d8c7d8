"""Showing progress, on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qasmgen.support.progress import is_heard, listening

_QUIET_SECONDS = 3.0
# A log that has been silent for this long gets a line. The pause grows with the running time, so that hours in a queue
# do not flood the log, but it stays below the ten minutes after which some CI services end a silent job.
_SHORTEST_PAUSE, _LONGEST_PAUSE, _PAUSE_FRACTION = 10.0, 300.0, 0.25


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar on a terminal or in a notebook; elsewhere a line every few seconds."""
    if is_heard():
        yield
        return
    display = _Bar() if sys.stderr.isatty() or "ipykernel" in sys.modules else _Log()
    try:
        with listening(display):
            yield
    finally:
        display.stop()


class _Log:
    """Print the number of finished jobs, and a sign of life whenever the log has been silent for a while."""

    def __init__(self) -> None:
        self._start = self._last = time.monotonic()
        self._jobs, self._detail = "working", ""
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._report_while_silent, daemon=True)
        self._thread.start()

    def __call__(self, activity: str, done: int | None, total: int | None) -> None:
        if total is None:
            self._detail = f"; {activity}"
            return
        self._jobs, self._detail = f"{activity}: {done} of {total}", ""
        if total != 1 and (not done or time.monotonic() - self._last > _QUIET_SECONDS):
            self._print(self._jobs)

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _report_while_silent(self) -> None:
        """Print from a thread, because a long computation may report nothing by itself."""
        while not self._stopped.wait(max(self._next_line - time.monotonic(), 0)):
            if (now := time.monotonic()) >= self._next_line:
                self._print(f"{self._jobs} (after {now - self._start:.0f} s{self._detail})")

    @property
    def _next_line(self) -> float:
        """The time at which the log has been silent for too long."""
        return self._last + min(
            max(_PAUSE_FRACTION * (self._last - self._start), _SHORTEST_PAUSE), _LONGEST_PAUSE
        )

    def _print(self, line: str) -> None:
        self._last = time.monotonic()
        print(
            f"{line}\n", end="", file=sys.stderr, flush=True
        )  # One write keeps the lines of two threads apart.


class _Bar:
    def __init__(self) -> None:
        self._progress: Any = None

    def __call__(self, activity: str, done: int | None, total: int | None) -> None:
        if self._progress is None:
            from rich.console import Console
            from rich.progress import (
                BarColumn,
                MofNCompleteColumn,
                Progress,
                TextColumn,
                TimeElapsedColumn,
            )

            columns = (
                BarColumn(),
                MofNCompleteColumn(),
                TimeElapsedColumn(),
                TextColumn("{task.description}"),
            )
            self._progress = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._task = self._progress.add_task("")
            self._progress.start()
        self._progress.update(self._task, description=activity, completed=done, total=total)
        if total is not None and done == total:
            self.stop()

    def stop(self) -> None:
        if self._progress is not None:
            self._progress.stop()
            self._progress = None
