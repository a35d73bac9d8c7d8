"""Standard output and standard error that cannot be written, as on a full disk or a closed pipe."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from qasmgen.cli.console import complain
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
    """End the process with status 2 if anything that the block prints is lost.

    The command still runs to its end, so that it writes its files, such as those of `--csv` and `--junit`.
    """
    sys.stdout, output = _recording(sys.stdout)
    sys.stderr, errors = _recording(sys.stderr)
    try:
        yield
    except SystemExit:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        if not any(file and file.error for file in (output, errors)):
            raise
        # A reader such as `head` closes its pipe on purpose, so that needs no message.
        if output and output.error and not isinstance(output.error, BrokenPipeError):
            reason = str(output.error.strerror).lower()
            complain(
                "error",
                f"cannot write to standard output ({reason}); free some space, or redirect it elsewhere",
            )
        raise SystemExit(OutputError.exit_status) from None


def _recording(stream: TextIO) -> tuple[TextIO, _RecordingFile | None]:
    """Reopen a redirected stream on a `_RecordingFile`. A terminal, or a stream with no file, is kept."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream, None
    stream.reconfigure(
        errors="backslashreplace"
    )  # A narrow code page must not turn a report into a crash.
    if stream.isatty() or not isinstance(getattr(stream.buffer, "raw", stream.buffer), io.FileIO):
        return stream, None
    file = _RecordingFile(stream.fileno(), "w", closefd=False)
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(
        io.BufferedWriter(file), stream.encoding, stream.errors, line_buffering=by_line
    ), file
