"""Finding the spec that a program or a manifest holds, as JSON that is not validated yet.

A program's header is one JSON object in the comment lines that start with `//|`, and a manifest is
a JSON file. Both have the keys `format` and `spec`. `stored.py` turns what is found into a `Spec`.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

from qasmgen.errors import InputError, ProgramError
from qasmgen.spec.documents import parse_document
from qasmgen.support.files import read_text
from qasmgen.version import FORMAT, HEADER_PREFIX, MANIFEST_SUFFIX

_HEADER_LINE = re.compile(rf"^[ \t]*{re.escape(HEADER_PREFIX)}(.*)", re.M)
# This finds a program under any file name, such as a pipe's.
_PROGRAM_START = re.compile(r"\s*(?:```\w*\s*)?(?://[^\n]*\n\s*)*OPENQASM\b")


@runtime_checkable
class ProgramInMemory(Protocol):
    """Any object that holds a program's text, such as a `Program` that `generate` returns."""

    @property
    def file(self) -> str:
        """The name by which reports call the program."""

    @property
    def text(self) -> str:
        """The OpenQASM."""


class EmbeddedSpec(NamedTuple):
    """The spec in a program or a manifest.

    Attributes:
        document: The spec's tables.
        source: The name of the file, for messages.
        size: The number of characters, which decides how far the spec may raise its limits. A
            manifest counts its largest program too.
        programs: The path and the scanned values of each program that a manifest lists.
    """

    document: dict[str, Any]
    source: str | None
    size: int
    programs: tuple[tuple[Path, Any], ...] = ()


def read_spec_file(path: Path) -> dict[str, Any] | EmbeddedSpec:
    """Return the tables of a TOML or JSON file, or the spec in a program or a manifest.

    A folder stands for its manifest.

    Raises:
        InputError: If the file cannot be read, or is a program or a manifest without a usable spec.
    """
    if path.is_dir():
        path = _only_manifest(path)
    text = read_text(path)
    if path.suffix.lower().startswith(".qasm") or _PROGRAM_START.match(text):
        return spec_in_program(text, str(path))
    document = parse_document(text, path)
    if is_manifest(document) or path.name.endswith(MANIFEST_SUFFIX):
        return spec_in_manifest(document, path, len(text))
    return document


def is_manifest(document: Mapping[str, Any]) -> bool:
    """Return whether a document is a manifest, and not a spec."""
    return "programs" in document and "spec" in document


def spec_in_program(text: str, name: str) -> EmbeddedSpec:
    """Return the spec in the header of a program with this text and this file name."""
    lines = find_header_lines(text)
    if not lines:
        raise InputError(
            f"{name}: this program has no qasmgen header, so it holds no spec; "
            "give a spec, or a program or a manifest that qasmgen wrote"
        )
    try:
        header = parse_header_json(lines)
    except ProgramError as error:
        raise ProgramError(error.message, error.line, name) from None
    return EmbeddedSpec(_spec_entry(header, name), name, len(text))


def spec_in_manifest(manifest: Mapping[str, Any], path: Path | None, size: int) -> EmbeddedSpec:
    """Return the spec in a manifest. Its programs are sought beside `path`, if it has one."""
    source = None if path is None else str(path)
    document = _spec_entry(manifest, source or "the manifest")
    entries = manifest.get("programs")
    programs = []
    for entry in entries if path and isinstance(entries, list) else ():
        file = entry.get("file") if isinstance(entry, Mapping) else None
        if path and is_program_name(file) and path.with_name(str(file)).is_file():
            programs.append((path.with_name(str(file)), entry.get("scan", {})))
    largest = max((file.stat().st_size for file, _ in programs), default=0)
    return EmbeddedSpec(document, source, size + largest, tuple(programs))


def is_program_name(name: object) -> bool:
    """Return whether a manifest's entry names a program in the manifest's own folder."""
    return isinstance(name, str) and name.endswith(".qasm") and not set(name) & set("/\\:\0")


def _only_manifest(folder: Path) -> Path:
    manifests = sorted(folder.glob(f"*{MANIFEST_SUFFIX}"))
    if not manifests:
        raise InputError(f"{folder}: this folder has no manifest; name a spec, or a program")
    if len(manifests) > 1:
        raise InputError(
            f"{folder}: this folder holds the programs of {len(manifests)} specs; "
            f"name one of their manifests, such as {manifests[0].name}"
        )
    return manifests[0]


def _spec_entry(holder: Any, name: str) -> dict[str, Any]:
    """Return the key `spec` of a header or a manifest whose format this release can read."""
    version = holder.get("format") if isinstance(holder, Mapping) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{name}: it has format {version}; upgrade qasmgen to read it")
    if not isinstance(version, int) or not isinstance(holder.get("spec"), Mapping):
        raise InputError(f"{name}: it is damaged, and holds no spec; give the original spec")
    return dict(holder["spec"])


def find_header_lines(text: str) -> list[tuple[int, str]]:
    """Return the line number and the JSON text of each line of the header."""
    # The search stops after the last prefix, since a long program may follow.
    stop = text.find("\n", text.rfind(HEADER_PREFIX))
    if stop == -1:
        stop = len(text)
    found = []
    number, position = 1, 0
    for match in _HEADER_LINE.finditer(text, 0, stop):
        number += text.count("\n", position, match.start())
        position = match.start()
        found.append((number, match[1]))
    return found


def parse_header_json(json_lines: list[tuple[int, str]]) -> Any:
    """Parse the JSON value that the numbered lines start with. Whatever follows it is ignored."""
    source = "\n".join(content for _, content in json_lines).lstrip(" \t")
    try:
        value, _ = json.JSONDecoder().raw_decode(source)
    except (ValueError, RecursionError) as error:
        index = min(getattr(error, "lineno", 1), len(json_lines)) - 1
        line, _ = json_lines[index]
        raise damaged_header(f"it is not JSON: {getattr(error, 'msg', error)}", line) from None
    return value


def damaged_header(reason: str, line: int | None) -> ProgramError:
    """Return the error for a header that cannot be read, for this reason and at this line."""
    return ProgramError(f"the qasmgen header is damaged ({reason}); generate the file again", line)
