"""The manifest, which lists the programs that one spec put into a folder, and the files near it."""

import hashlib
import json
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from qasmgen.errors import InputError, shorten
from qasmgen.spec.embedded import is_program_name
from qasmgen.support.files import read_text
from qasmgen.version import FORMAT, GENERATOR
from qasmgen.version import MANIFEST_SUFFIX as MANIFEST_SUFFIX

COUNTS_FOLDER = "counts"
"""The folder beside the programs in which `run` saves their counts."""

PENDING_JOB_FILE = "pending.json"
"""The file in the counts folder that names a job whose results have not arrived yet."""

STAGING_SUFFIX = ".partial"
"""The suffix of the folder in which programs wait until all of them have been generated."""


def manifest_text(spec: dict[str, Any], programs: Sequence[dict[str, Any]]) -> str:
    """Return the JSON text of a manifest, given the spec and an entry for each program."""
    manifest = {"format": FORMAT, "generator": GENERATOR, "programs": programs, "spec": spec}
    return json.dumps(manifest, indent=2) + "\n"


def listed_programs(path: Path) -> dict[str, dict[str, Any]]:
    """Return a manifest's entries by file name. See `read_manifest`."""
    entries, _ = read_manifest(path)
    return entries


def require_unlisted(names: Collection[str], manifest: Path) -> None:
    """Raise `InputError` if another manifest beside this one lists a program of these names."""
    for other in sorted(manifest.parent.glob(f"*{MANIFEST_SUFFIX}")):
        if manifest.exists() and other.samefile(manifest):
            continue
        try:
            shared = sorted(listed_programs(other).keys() & names)
        except InputError:  # `verify` reports a damaged manifest.
            continue
        if shared:
            raise InputError(
                f"{other.with_name(shared[0])}: it belongs to {other.name}, and a program can be "
                "in only one manifest; choose another folder or name, generate from that manifest, "
                "or remove it if it is only a copy"
            )


def read_manifest(path: Path) -> tuple[dict[str, dict[str, Any]], Any]:
    """Return a manifest's entries by file name, and its spec as unvalidated JSON.

    Raises:
        InputError: The manifest is unreadable, damaged or of a newer format, or it lists something
            other than a program in its own folder.
    """
    try:
        manifest = json.loads(read_text(path))
        entries = {entry["file"]: entry for entry in manifest["programs"]}
        is_newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: the manifest is damaged; generate the programs again") from None
    if is_newer:
        raise InputError(f"{path}: it has format {manifest['format']}; upgrade qasmgen to read it")
    for name in entries:
        if not is_program_name(name):
            raise InputError(
                f"{path}: {shorten(name)} is not a program in the manifest's folder; "
                "generate the programs again"
            )
    return entries, manifest.get("spec")


def counts_file_name(file: str) -> str:
    """Return the name of the file that holds the counts of the program with this file name."""
    return f"{file.removesuffix('.qasm')}.json"


def program_digest(text: str) -> str:
    """Return a short hash of a program's text, by which saved counts name the program that ran."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def has_been_submitted(program: Path) -> bool:
    """Return whether `run` has saved counts for exactly this program, or is waiting for some."""
    if not program.is_file():
        return False
    for name in (counts_file_name(program.name), PENDING_JOB_FILE):
        record = program.parent / COUNTS_FOLDER / name
        if record.is_file() and program_digest(read_text(program)).encode() in record.read_bytes():
            return True
    return False
