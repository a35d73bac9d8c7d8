"""Turning the spec in a program or a manifest into one that a user can work with.

Such a spec was not written by the user. It may name no files, and `stored_limits.py` lowers its
limits. Its device is complete, so it takes nothing from today's presets. The user's overrides are
trusted, and are applied afterwards as they are to any `Spec`.

A manifest stores the first point of a scan in full, and only the scanned values of the others. If
those values do not determine a point, as when they name files, it is read from one of its programs.
"""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qasmgen.errors import Problem, QasmgenWarning, SpecError
from qasmgen.spec.documents import key_path, with_overrides
from qasmgen.spec.embedded import EmbeddedSpec, spec_in_program
from qasmgen.spec.reader import editable_document, load_spec, read_spec, with_device_for_programs
from qasmgen.spec.scan import labelled_scan_points, scanned_keys
from qasmgen.spec.spec import ScanPoint, Spec
from qasmgen.spec.stored_limits import with_lowered_limits
from qasmgen.support.files import read_text

# Lowering one of these can change the programs. Any other limit only refuses work, and says so.
_LIMITS_THAT_STEER = ("exact_sites", "operator_sites", "mps_seconds")


def load_embedded_spec(embedded: EmbeddedSpec, overrides: list[tuple[str, Any]]) -> Spec:
    """Read the spec in a program or a manifest, and apply overrides to it."""
    values = {".".join(key_path(key)): value for key, value in overrides}
    # These must come first, since without them the spec may be too large to be read.
    limits = {key: value for key, value in values.items() if key_path(key)[0] == "limits"}
    others = [(key, value) for key, value in overrides if key_path(key)[0] != "limits"]
    _, lowered = with_lowered_limits(embedded.document, embedded.size)
    spec = _read(embedded, limits)
    for name in _LIMITS_THAT_STEER:
        if name not in lowered or getattr(spec.limits, name) != lowered[name]:
            continue
        warnings.warn(
            f"{embedded.source or spec.name}: a stored spec cannot raise limits.{name} above "
            f"{lowered[name]:,}; if you trust the file, raise it with --set limits.{name}=N",
            QasmgenWarning,
            stacklevel=3,
        )
    if embedded.document.get("scan") and values.get("scan", True) is not None:
        try:
            spec = _with_scan(spec, embedded, limits)
        except SpecError as error:
            raise SpecError(error.problems, error.source or embedded.source) from None
    if values.get("device.file") is not None:
        others.insert(0, ("device", None))  # The stored values would override those of the file.
    return load_spec(spec, others)


def _read(embedded: EmbeddedSpec, overrides: Mapping[str, Any]) -> Spec:
    """Read a stored spec without its scan. It may name no files, even through the overrides."""
    document, _ = with_lowered_limits(embedded.document, embedded.size)
    spec = read_spec(with_overrides(document, overrides), embedded.source, None)
    return with_device_for_programs(spec, spec.device)


def _with_scan(first: Spec, embedded: EmbeddedSpec, limits: Mapping[str, Any]) -> Spec:
    """Return the spec of a manifest with its scan, given the spec of the first scan point."""
    keys = scanned_keys(embedded.document["scan"])
    first.limits.require("times", math.prod(map(len, keys.values())), "values of the scan", "scan")
    labelled = list(labelled_scan_points(keys))
    if _values_determine_points(first, [values for _, values in labelled]):
        document = editable_document(first, changes_device=False) | {"scan": keys}
        return read_spec(document, embedded.source, Path())
    points = []
    for label, values in labelled:
        path = next((path for path, scan in embedded.programs if scan == values), None)
        point = _read(spec_in_program(read_text(path), str(path)), limits) if path else None
        if point is None or point.name != f"{first.name[:80]}_{label}":
            problem = Problem(
                "scan",
                f"only its programs hold the spec of the scan point {label}, and none is beside "
                "the manifest; restore them, or give the original spec",
            )
            raise SpecError([problem], embedded.source)
        points.append(ScanPoint(values, point))
    return first.with_scan_points(first.name, keys, points)


def _values_determine_points(first: Spec, points: list[dict[str, Any]]) -> bool:
    """Return whether each scan point is the first one with its own values in place."""
    if any(key.startswith("device") for key in points[0]):
        return False  # The stored device has its preset and its file written out.
    document = first.to_dict()
    try:
        specs = [read_spec(with_overrides(document, values), None, None) for values in points]
    except SpecError:  # A value names a file, or a part of something that is stored written out.
        return False
    return specs[0] == first and not first.may_differ_in_star(specs)
