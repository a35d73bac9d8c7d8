"""Showing the reports from `qasmgen.support.progress` on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qasmgen.support.progress import has_listener, listening

_MIN_SECONDS_BETWEEN_COUNTS = 3.0
# A log that has been silent for a while gets a line. The pause, in seconds, is a fraction of the
# running time, so that hours in a queue do not flood the log. It stays below the ten minutes after
# which some CI services end a silent job.
_PAUSE_FRACTION = 0.25
_SHORTEST_PAUSE = 10.0
_LONGEST_PAUSE = 300.0


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress that is reported inside the block, unless a listener is already set.

    A terminal or a notebook gets a progress bar. Any other stream, such as a CI log, gets
    occasional lines of text.
    """
    if has_listener():
        yield
        return
    display = (
        _ProgressBar() if sys.stderr.isatty() or "ipykernel" in sys.modules else _ProgressLog()
    )
    try:
        with listening(display):
            yield
    finally:
        display.stop()


class _ProgressLog:
    """A listener that prints the number of finished jobs, and a line after any long silence."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._last_printed = self._start
        self._job_count = "working"
        self._detail = ""
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._report_while_silent, daemon=True)
        self._thread.start()

    def __call__(self, activity: str, done: int | None, total: int | None) -> None:
        if total is None:
            self._detail = f"; {activity}"
            return
        self._job_count = f"{activity}: {done} of {total}"
        self._detail = ""
        is_due = time.monotonic() - self._last_printed > _MIN_SECONDS_BETWEEN_COUNTS
        if total != 1 and (not done or is_due):
            self._print(self._job_count)

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _report_while_silent(self) -> None:
        """Print from a thread, because a long computation may report nothing by itself."""
        while not self._stopped.wait(max(self._next_line_due - time.monotonic(), 0)):
            now = time.monotonic()
            if now >= self._next_line_due:
                self._print(f"{self._job_count} (after {now - self._start:.0f} s{self._detail})")

    @property
    def _next_line_due(self) -> float:
        """The time at which the log will have been silent for too long."""
        pause = _PAUSE_FRACTION * (self._last_printed - self._start)
        return self._last_printed + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)

    def _print(self, line: str) -> None:
        self._last_printed = time.monotonic()
        # Writing the line and its end at once keeps the lines of two threads apart.
        print(f"{line}\n", end="", file=sys.stderr, flush=True)


class _ProgressBar:
    """A listener that draws a bar from the first report until the last job is done."""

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
