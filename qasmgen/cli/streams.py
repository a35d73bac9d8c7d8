"""Notice when standard output or standard error cannot be written, as on a full disk.

A failed `print` would normally stop the command before it has written its files. Instead each
redirected stream is reopened on a file object that records the error and discards further output.
The command runs to its end, and the exit status then reports the loss.
"""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from qasmgen.cli.console import print_diagnostic
from qasmgen.errors import OutputError


class _RecordingFile(io.FileIO):
    """A file that records its first write error, and discards all that is written from then on."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.error is None:
            try:
                return super().write(data)
            except OSError as error:
                self.error = error
        return len(data)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Change the exit status to 2 if anything that the block printed was lost.

    The block must end with `SystemExit`, as a Typer application does. It is not cut short, so it
    still writes its files, such as those of `--csv` and `--junit`.
    """
    sys.stdout, stdout_file = _reopen_recording(sys.stdout)
    sys.stderr, stderr_file = _reopen_recording(sys.stderr)
    try:
        yield
    except SystemExit:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        stdout_error = stdout_file.error if stdout_file else None
        stderr_error = stderr_file.error if stderr_file else None
        if not stdout_error and not stderr_error:
            raise
        # A reader such as `head` closes its pipe on purpose, so that needs no message.
        if stdout_error and not isinstance(stdout_error, BrokenPipeError):
            print_diagnostic(
                "error",
                f"cannot write to standard output ({str(stdout_error.strerror).lower()}); "
                "free some space, or redirect it elsewhere",
            )
        raise SystemExit(OutputError.exit_status) from None


def _reopen_recording(stream: TextIO) -> tuple[TextIO, _RecordingFile | None]:
    """Reopen a redirected stream on a `_RecordingFile`, and return the new stream and that file.

    A terminal, or a stream without a file, is returned as it is, with None.
    """
    if not isinstance(stream, io.TextIOWrapper):
        return stream, None
    # A code page that lacks some character must not turn a report into a crash.
    stream.reconfigure(errors="backslashreplace")
    raw_stream = getattr(stream.buffer, "raw", stream.buffer)
    if stream.isatty() or not isinstance(raw_stream, io.FileIO):
        return stream, None
    file = _RecordingFile(stream.fileno(), "w", closefd=False)
    by_line = stream.line_buffering or stream.write_through
    buffer = io.BufferedWriter(file)
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=by_line), file
