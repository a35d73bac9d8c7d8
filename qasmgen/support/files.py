"""Reading text as people save it, and writing files whole or not at all."""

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

_BLOCK = 2**18  # characters; a block this long takes a few milliseconds to search
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def shipped(folder: str) -> Path:
    """A data folder: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def _encoding_of(data: bytes) -> str:
    """Guess the Unicode encoding of a file from its first bytes."""
    encoding = next((name for name, marks in _MARKS.items() if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and data[:64].count(0) > len(data[:64]) // 4:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError:
        # Outside comments only "µ" matters, and the Windows code pages for alphabets agree on it.
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, *, megabytes: int = 200, remedy: str = "") -> str:
    """The decoded file, unless it is larger than `megabytes`."""
    try:
        with open(path, "rb") as file:
            most = megabytes * 10**6
            too_large = os.fstat(file.fileno()).st_size > most
            data = b"" if too_large else file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it ({_reason(error)}); check the path") from None
    if too_large or len(data) > most:
        raise InputError(f"{path}: larger than the limit of {megabytes} MB{remedy}")
    return decode(data)


def text_blocks(file: BinaryIO) -> Iterator[str]:
    """Decode an open file block by block, so that the caller can stop early. Undecodable bytes are replaced."""
    encoding = _encoding_of(file.read(64))
    file.seek(0)
    with io.TextIOWrapper(
        file, "utf-8-sig" if encoding == "utf-8" else encoding, errors="replace"
    ) as text:
        while block := text.read(_BLOCK):
            yield block + text.readline(_BLOCK)


def lines_of(text: str, start: int = 0) -> Iterator[str]:
    """Yield the lines of a text from the position `start`, without building a list of all of them."""
    while (end := text.find("\n", start)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def unfenced(text: str) -> str:
    """Without the ``` around text that was copied from Markdown. The lines keep their numbers."""
    fenced = re.fullmatch(r"(\s*)```\w* *(\n.*\n) *```\s*", text, re.S)
    return fenced[1] + fenced[2] if fenced else text


def decoded_array(entry: Mapping[str, Any], *, megabytes: int = 200) -> Any:
    """An array as IBM's RuntimeEncoder writes it into JSON. Raises ValueError if it is damaged."""
    import numpy as np

    if isinstance(value := entry["__value__"], list):
        return np.array(value)
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(value), megabytes * 10**6)
        return np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, zlib.error, EOFError, MemoryError):
        raise ValueError("an array in it is damaged or too large; save it again") from None


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn the system's refusal to write `path` into our error."""
    try:
        yield
    except OSError as error:
        remedy = "free some space or choose another place"
        raise OutputError(f"{path}: cannot write it ({_reason(error)}); {remedy}") from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    data = content.encode() if isinstance(content, str) else content
    with writing(path):
        if (
            Path(path).exists() and not Path(path).is_file()
        ):  # a pipe or a device must not be replaced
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
    """Write a table in which no text can turn into a spreadsheet formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in (columns, *rows))
    write_atomically(path, text.getvalue())


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
