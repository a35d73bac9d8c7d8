"""The `scan` table, which lists several values for some of the spec's keys.

A scan point is one combination of those values. `reader.py` reads a separate spec for each point.
"""

import json
import os
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from qasmgen.errors import SpecError, shorten
from qasmgen.spec.base import array_to_list, normalise_key

SCANNABLE_TABLES = ("model", "state", "evolution", "output", "device")
"""The tables of a spec whose keys can be scanned."""
_LONGEST_LABEL = 60
_SAFE_LABEL = re.compile(rf"([\w+-]\.?){{1,{_LONGEST_LABEL}}}", re.A)


def scanned_keys(table: Any) -> dict[str, list[Any]]:
    """Check a `scan` table, and return the list of values for each dotted key.

    In TOML, a dotted key without quotes makes nested tables. These are flattened, so both spellings
    mean the same.

    Raises:
        SpecError: If a key cannot be scanned, or its values are not a list of distinct values.
    """
    if not isinstance(table, Mapping):
        raise SpecError.at(
            "scan", f'{shorten(table)} is not a table; write [scan] and "model.gap" = [1, 2]'
        )
    keys = dict(_flatten_keys(table, ""))
    for key, values in keys.items():
        if key.partition(".")[0] not in SCANNABLE_TABLES:
            raise SpecError.at(
                f"scan.{key}", f"a scanned key starts with one of {', '.join(SCANNABLE_TABLES)}"
            )
        if not isinstance(values, list) or not values:
            raise SpecError.at(
                f"scan.{key}",
                f"{shorten(values)} is not a list of values; write one such as [1, 2]",
            )
        if len(set(map(repr, values))) < len(values):
            raise SpecError.at(f"scan.{key}", "a value is listed twice; list each once")
    return keys


def labelled_scan_points(keys: Mapping[str, list[Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Return a label and the values for every combination. The last key varies fastest.

    The labels go into file names, and show the values, as "gap2" does. If any label is unsafe in a
    file name, or two are equal but for letter case, all points are numbered from "scan1".
    """
    points = [dict(zip(keys, values, strict=True)) for values in product(*keys.values())]
    labels = [_label(point) for point in points]
    are_safe = all(map(_SAFE_LABEL.fullmatch, labels))
    are_distinct = len({label.lower() for label in labels}) == len(labels)
    if not (are_safe and are_distinct):
        labels = [f"scan{number}" for number in range(1, len(points) + 1)]
    return zip(labels, points, strict=True)


def _label(point: Mapping[str, Any]) -> str:
    """Join the last part of each key with its value, as in "gap2_order4"."""
    return "_".join(f"{key.rpartition('.')[2]}{value}" for key, value in point.items())


def require_storable(keys: Mapping[str, list[Any]]) -> None:
    """Raise `SpecError` if a manifest cannot store a scanned value, such as a Qiskit operator."""
    for key, values in keys.items():
        try:
            json.dumps(values)
        except TypeError:
            remedy = "give plain numbers, texts, lists and tables, or write no output folder"
            raise SpecError.at(
                f"scan.{key}", f"{shorten(values)} cannot be stored in a manifest; {remedy}"
            ) from None


def _flatten_keys(table: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Yield the normalised dotted key and the value of each entry in nested tables."""
    for key, value in table.items():
        dotted = prefix + ".".join(normalise_key(part.strip("\"'")) for part in str(key).split("."))
        if isinstance(value, Mapping):
            yield from _flatten_keys(value, f"{dotted}.")
        elif value is not None:
            yield dotted, _to_json_value(value)


def _to_json_value(value: Any) -> Any:
    """Convert NumPy's arrays and numbers, tuples, ranges and paths to plain JSON values."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    value = value.item() if isinstance(value, np.generic) else array_to_list(value)
    if isinstance(value, list | tuple | range):
        return [_to_json_value(entry) for entry in value]
    if isinstance(value, Mapping):
        return {key: _to_json_value(entry) for key, entry in value.items()}
    return value
