"""Reading text files in the encodings that people save them in, and writing files atomically."""

import base64
import codecs
import csv
import io
import os
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from qasmgen.errors import InputError, OutputError

PathLike = str | os.PathLike[str]
"""The path of a file or a folder, as text or as an object such as `pathlib.Path`."""

_BLOCK_CHARACTERS = 2**18  # A block this long takes a few milliseconds to search.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def shipped_data_folder(folder: str) -> Path:
    """Return the path of a data folder that comes with qasmgen, such as "templates".

    The folder is inside the package in an installation, and beside the package in a checkout.
    """
    package = Path(__file__).parent.parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def _guess_encoding(data: bytes) -> str:
    """Guess the Unicode encoding of a file from its first bytes."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding
    start = data[:64]
    if start.count(0) > len(start) // 4:  # In UTF-16, every second byte of ASCII text is zero.
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Windows code page, and make every line end a line feed.

    A byte-order mark at the start and a DOS end-of-file mark at the end are removed.
    """
    try:
        text = data.decode(_guess_encoding(data))
    except UnicodeDecodeError:
        # Outside comments only "µ" matters, and the Windows code pages for alphabets agree on it.
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, *, megabytes: int = 200, remedy: str = "") -> str:
    """Read a text file and decode it with `decode`.

    Args:
        path: The file, which may also be a pipe.
        megabytes: The largest size that is accepted.
        remedy: Text to append to the message for a file that is too large, with its punctuation.

    Raises:
        InputError: If the file cannot be read, or is too large.
    """
    max_bytes = megabytes * 10**6
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = _os_error_text(error)
        raise InputError(f"{path}: cannot read it ({reason}); check the path") from None
    if too_large or len(data) > max_bytes:  # A pipe does not report its size in advance.
        raise InputError(f"{path}: larger than the limit of {megabytes} MB{remedy}")
    return decode(data)


def read_text_blocks(file: BinaryIO) -> Iterator[str]:
    """Decode an open file block by block, so that the caller can stop early.

    A block ends with a whole line, unless the line is very long. Bytes that cannot be decoded are
    replaced.
    """
    encoding = _guess_encoding(file.read(64))
    if encoding == "utf-8":
        encoding = "utf-8-sig"  # This codec also drops a byte-order mark.
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        while block := text.read(_BLOCK_CHARACTERS):
            yield block + text.readline(_BLOCK_CHARACTERS)


def iter_lines(text: str, start: int = 0) -> Iterator[str]:
    """Yield the lines of a text from the position `start`, without building a list of them."""
    while (end := text.find("\n", start)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def strip_code_fence(text: str) -> str:
    """Remove the ``` around text that was copied from Markdown. The lines keep their numbers."""
    fenced = re.fullmatch(r"(\s*)```\w* *(\n.*\n) *```\s*", text, re.S)
    return fenced[1] + fenced[2] if fenced else text


def decode_runtime_array(entry: Mapping[str, Any], *, megabytes: int = 200) -> Any:
    """Decode a NumPy array from the JSON object that IBM's `RuntimeEncoder` writes for it.

    Raises:
        ValueError: If the array is damaged, or larger than `megabytes` once it is decompressed.
    """
    import numpy as np

    if isinstance(value := entry["__value__"], list):
        return np.array(value)
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(value), megabytes * 10**6)
        return np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, zlib.error, EOFError, MemoryError):
        raise ValueError("an array in it is damaged or too large; save it again") from None


@contextmanager
def reporting_write_errors(path: PathLike) -> Iterator[None]:
    """Turn an `OSError` inside the block into an `OutputError` that names `path`."""
    try:
        yield
    except OSError as error:
        remedy = "free some space or choose another place"
        raise OutputError(f"{path}: cannot write it ({_os_error_text(error)}); {remedy}") from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file through a temporary one, so that a failure leaves any old file intact.

    Missing folders are created. Text is written as UTF-8.

    Raises:
        OutputError: If the file cannot be written.
    """
    data = content.encode() if isinstance(content, str) else content
    with reporting_write_errors(path):
        if Path(path).exists() and not Path(path).is_file():
            # A pipe or a device must be written to, and not replaced.
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)


def write_csv(path: PathLike, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a CSV file atomically, escaping any text that a spreadsheet would run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (columns, *rows):
        writer.writerow([_escape_formula(cell) for cell in row])
    write_atomically(path, text.getvalue())


def _escape_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _os_error_text(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
