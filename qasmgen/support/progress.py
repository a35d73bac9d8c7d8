"""Where long computations say what they are doing. Nothing is shown unless somebody listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int | None, int | None], None]
"""Takes a description, and the jobs done and in all if those have changed."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(activity: str, done: int | None = None, total: int | None = None) -> None:
    if listener := _listener.get():
        listener(activity, done, total)


def is_heard() -> bool:
    return _listener.get() is not None


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with word of what was saved."""
