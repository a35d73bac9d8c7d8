"""Progress reports from long computations.

A computation calls `report`, without knowing whether or how the report is shown. Nothing happens
unless a caller has set a listener with `listening`. `display.py` has the usual listeners.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int | None, int | None], None]
"""A function that receives the three arguments of each call to `report`."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(activity: str, done: int | None = None, total: int | None = None) -> None:
    """Tell the current listener, if there is one, what the computation is doing.

    Args:
        activity: A short description of the work.
        done: The number of finished jobs, or None if this report only describes a step of a job.
        total: The number of all jobs, or None likewise.
    """
    if listener := _listener.get():
        listener(activity, done, total)


def has_listener() -> bool:
    """Return whether a listener currently receives the reports."""
    return _listener.get() is not None


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the reports that are made inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Interrupted(KeyboardInterrupt):
    """A `KeyboardInterrupt` whose message tells the user which results were saved."""
