"""TOML and JSON documents, and `--set` overrides on them."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qasmgen.errors import InputError, Problem, SpecError, shorten
from qasmgen.spec.backends.chip import is_backend
from qasmgen.spec.backends.stars import device_from
from qasmgen.spec.base import plain_key
from qasmgen.support.files import read_text, unfenced

Overrides = Mapping[str, Any] | Iterable[str]

_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)""")
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u200b": "", "“": '"', "”": '"'}
)


def read_document(path: Path) -> dict[str, Any]:
    text = unfenced(read_text(path))
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    text = _plain_typography(text)
    try:
        document = (
            json.loads(text, object_pairs_hook=unique_keys) if is_json else tomllib.loads(text)
        )
    except (ValueError, RecursionError) as error:
        message = f"not valid {'JSON' if is_json else 'TOML'}: {error}; {_advice(text, str(error))}"
        raise SpecError([Problem("", message)], str(path)) from None
    if not isinstance(document, dict):
        raise SpecError([Problem("", "expected an object with named tables")], str(path))
    return document


def with_overrides(document: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A copy with dotted keys replaced. None, or nothing after the `=`, removes a key."""
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_assignment, overrides)
    result = dict(document)
    for key, value in pairs:
        path = [plain_key(part) for part in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
        try:
            result = _replaced(_in_full(result, key), path, value)
        except IndexError as error:
            raise SpecError.at(
                key, f"the list has only {error} entries; count them from 0"
            ) from None
    return result


def _in_full(document: dict[str, Any], key: str) -> dict[str, Any]:
    """device = "nv-diamond", or a backend, must not be lost when one of the device's keys is set."""
    head, _, rest = plain_key(key).partition(".")
    main = {"state": "kind", "device": "preset"}.get(head) if rest else None
    own = {name: value for name, value in document.items() if main and plain_key(name) == head}
    words = {name: {main: word} for name, word in own.items() if isinstance(word, str)}
    return (
        document
        | words
        | {name: device_from(value) for name, value in own.items() if is_backend(value)}
    )


def _replaced(table: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    head, *rest = path
    if isinstance(table, list) and head.isdecimal():
        if int(head) >= len(table):
            raise IndexError(len(table))
        return [
            _replaced(item, rest, value) if i == int(head) else item for i, item in enumerate(table)
        ]
    table = dict(table) if isinstance(table, Mapping) else {}
    key = next((key for key in table if plain_key(key) == head), head)
    if value is None and key not in table:
        return table
    return {**table, key: _replaced(table.get(key), rest, value)}


def _assignment(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(
            f"--set {shorten(text)}: write KEY=VALUE, as in --set evolution.method=sweep"
        )
    try:
        (parsed,) = tomllib.loads(f"value = {_plain_typography(value)}").values()
    except (ValueError, RecursionError):
        parsed = value or None
    return key, value if plain_key(key) == "name" and not isinstance(parsed, str | None) else parsed


def _plain_typography(text: str) -> str:
    """Undo a word processor's minus signs, spaces and quotes, outside strings and comments."""
    if text.isascii():
        return text
    parts = _STRING_OR_COMMENT.split(text)
    return "".join(
        part if index % 2 else part.translate(_TYPOGRAPHY) for index, part in enumerate(parts)
    )


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {shorten(key)} is given twice")
        table[key] = value
    return table


def _advice(text: str, error: str) -> str:
    lines = text.split("\n")
    place = re.search(r"line (\d+)", error)
    line = lines[min(int(place[1]), len(lines)) - 1] if place else text.rstrip().rpartition("\n")[2]
    if re.search(r"[=:]\s*[-+]?\d+,\d", line):
        return f"{shorten(line.strip())} has a decimal comma, so write a point"
    return f"correct {shorten(line.strip())}, and put words, formulas and durations in quotes"
