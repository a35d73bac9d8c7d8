"""The manifest: which programs a spec put into a folder."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qasmgen.errors import InputError, shorten
from qasmgen.support.files import read_text
from qasmgen.version import FORMAT, GENERATOR

SUFFIX = ".manifest.json"
COUNTS = "counts"
"""The folder beside the programs in which `run` saves their counts."""
PENDING = "pending.json"
"""In that folder, it names the job in flight."""
UNFINISHED = ".partial"
"""The suffix of the folder in which programs wait until all of them are made."""


def manifest_text(spec: dict[str, Any], programs: Sequence[dict[str, Any]]) -> str:
    manifest = {"format": FORMAT, "generator": GENERATOR, "programs": programs, "spec": spec}
    return json.dumps(manifest, indent=2) + "\n"


def listed_programs(path: Path) -> dict[str, dict[str, Any]]:
    """The entries by file name. Each names a program in the manifest's own folder."""
    return read_manifest(path)[0]


def read_manifest(path: Path) -> tuple[dict[str, dict[str, Any]], Any]:
    """The entries by file name, and the spec as it is written there."""
    try:
        manifest = json.loads(read_text(path))
        entries = {entry["file"]: entry for entry in manifest["programs"]}
        newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: the manifest is damaged; generate the programs again") from None
    if newer:
        raise InputError(f"{path}: it has format {manifest['format']}; upgrade qasmgen to read it")
    for name in entries:
        if not isinstance(name, str) or not name.endswith(".qasm") or set(name) & set("/\\:\0"):
            raise InputError(
                f"{path}: {shorten(name)} is no program in its folder; generate the programs again"
            )
    return entries, manifest.get("spec")


def result_name(file: str) -> str:
    """That of a program's counts, in a folder of them."""
    return f"{file.removesuffix('.qasm')}.json"


def digest_of(text: str) -> str:
    """By which saved counts name the very program that ran."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def has_run(program: Path) -> bool:
    """Whether `run` has saved counts of this very program beside it, or is waiting for some."""
    records = filter(
        Path.is_file,
        (program.parent / COUNTS / name for name in (result_name(program.name), PENDING)),
    )
    return program.is_file() and any(
        digest_of(read_text(program)).encode() in path.read_bytes() for path in records
    )
