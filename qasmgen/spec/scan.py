"""The `scan` table: dotted keys, and the values that each takes in turn."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from qasmgen.errors import SpecError, shorten
from qasmgen.spec.base import as_list, plain_key

TABLES = ("model", "state", "evolution", "output", "device")
_LONGEST_LABEL = 60


def scanned_keys(table: Any) -> dict[str, list[Any]]:
    """Keys without quotes make nested tables in TOML, and mean the same."""
    if not isinstance(table, Mapping):
        raise SpecError.at(
            "scan", f'{shorten(table)} is not a table; write [scan] and "model.gap" = [1, 2]'
        )
    keys = dict(_flattened(table, ""))
    for key, values in keys.items():
        if key.partition(".")[0] not in TABLES:
            raise SpecError.at(
                f"scan.{key}", f"a scanned key starts with one of {', '.join(TABLES)}"
            )
        if not isinstance(values, list) or not values:
            raise SpecError.at(
                f"scan.{key}",
                f"{shorten(values)} is not a list of values; write one such as [1, 2]",
            )
        if len(set(map(repr, values))) < len(values):
            raise SpecError.at(f"scan.{key}", "a value is listed twice; list each once")
    return keys


def combinations(keys: Mapping[str, list[Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """A label for file names, such as gap2, and the values. Values that make no good label are numbered."""
    every = [dict(zip(keys, values, strict=True)) for values in product(*keys.values())]
    labels = [
        "_".join(f"{key.rpartition('.')[2]}{value}" for key, value in each.items())
        for each in every
    ]
    plain = all(
        re.fullmatch(rf"([\w+-]\.?){{1,{_LONGEST_LABEL}}}", label, re.A) for label in labels
    )
    distinct = len({label.lower() for label in labels}) == len(labels)
    return zip(
        labels if plain and distinct else (f"scan{n + 1}" for n in range(len(every))),
        every,
        strict=True,
    )


def require_storable(keys: Mapping[str, list[Any]]) -> None:
    """Raise a `SpecError` if a scanned value is a Python object, such as an operator, that no manifest can store."""
    for key, values in keys.items():
        try:
            json.dumps(values)
        except TypeError:
            remedy = "give plain numbers, texts, lists and tables, or write no output folder"
            raise SpecError.at(
                f"scan.{key}", f"{shorten(values)} cannot be stored in a manifest; {remedy}"
            ) from None


def _flattened(table: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        dotted = prefix + ".".join(plain_key(part.strip("\"'")) for part in str(key).split("."))
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{dotted}.")
        elif value is not None:
            yield dotted, _plain(value)


def _plain(value: Any) -> Any:
    """Convert NumPy's arrays and numbers, tuples, ranges and paths to values that a manifest can store."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(
        value := value.item() if isinstance(value, np.generic) else as_list(value),
        list | tuple | range,
    ):
        return list(map(_plain, value))
    return (
        {key: _plain(entry) for key, entry in value.items()}
        if isinstance(value, Mapping)
        else value
    )
