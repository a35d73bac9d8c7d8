"""Keeping two processes from writing the same output at once."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qasmgen.errors import OutputError
from qasmgen.support.files import reporting_write_errors

LOCK_FILE = ".lock"
"""The name of the file that exists in a folder while the folder is locked."""
# An attempt fails only if the previous holder removes the folder in that very instant.
_ATTEMPTS = 3


@contextmanager
def locked(folder: Path, refusal: str) -> Iterator[None]:
    """Create a folder if necessary, and hold an exclusive lock on it inside the block.

    The operating system releases the lock when the process dies, so a killed process blocks nobody.
    The lock file is removed at the end of the block.

    Args:
        folder: The folder to lock.
        refusal: The message of the `OutputError` that is raised if another process or thread holds
            the lock.
    """
    from filelock import FileLock, Timeout

    path = folder / LOCK_FILE
    lock = FileLock(path, blocking=False)
    with reporting_write_errors(folder):
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                lock.acquire()
                break
            except Timeout:
                raise OutputError(refusal) from None
            except (FileNotFoundError, FileExistsError):
                if attempt == _ATTEMPTS:
                    raise
    try:
        yield
    finally:
        # Removing the file after the release could remove the next holder's lock. On Windows, where
        # an open file cannot be removed, the release removes it.
        with suppress(OSError):
            path.unlink()
        lock.release()
