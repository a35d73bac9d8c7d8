"""The manifest: which programs a spec put into a folder."""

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
            raise InputError(f"{path}: {shorten(name)} is no program in its folder; generate the programs again")
    return entries, manifest.get("spec")
