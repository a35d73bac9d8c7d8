"""Reading TOML and JSON files, and applying overrides such as those of `--set`.

A document is the content of such a file as nested dictionaries, before any validation.
"""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qasmgen.errors import InputError, Problem, SpecError, shorten
from qasmgen.spec.backends.chip import is_backend
from qasmgen.spec.backends.tables import device_from
from qasmgen.spec.base import SHORTHAND_KEYS, Section, normalise_key
from qasmgen.support.files import strip_code_fence

Overrides = Mapping[str, Any] | Iterable[str | tuple[str, Any]]
"""Changes to a document: a mapping from dotted keys to values, or texts such as "key=value"."""

_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)""")
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u200b": "", "“": '"', "”": '"'}
)


def parse_document(text: str, path: Path) -> dict[str, Any]:
    """Parse a file as JSON if it is named *.json or starts with a brace, and otherwise as TOML.

    Raises:
        SpecError: If its syntax is invalid, or it is not a table.
    """
    text = strip_code_fence(text)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    text = _undo_typography(text)
    try:
        if is_json:
            document = json.loads(text, object_pairs_hook=reject_duplicate_keys)
        else:
            document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        language = "JSON" if is_json else "TOML"
        message = f"not valid {language}: {error}; {_syntax_advice(text, str(error))}"
        raise SpecError([Problem("", message)], str(path)) from None
    if not isinstance(document, dict):
        raise SpecError([Problem("", "expected an object with named tables")], str(path))
    return document


def with_overrides(document: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    """Return a copy of a document in which each dotted key has its new value.

    A key may index a list, as in "model.levels.0" or "model.levels[0]". The value None, or nothing
    after the `=`, removes a key: the entry is set to None, which the reader treats as absent.

    Raises:
        InputError: If an override is not of the form key=value, or indexes past the end of a list.
    """
    result = dict(document)
    for key, value in override_pairs(overrides):
        path = key_path(key)
        try:
            result = _replace_at_path(_expand_shorthand(result, key), path, value)
        except IndexError as error:
            raise SpecError.at(
                key, f"the list has only {error} entries; count them from 0"
            ) from None
    return result


def override_pairs(overrides: Overrides) -> list[tuple[str, Any]]:
    """Return the dotted key and the value of each override, in order."""
    if isinstance(overrides, Mapping):
        return list(overrides.items())
    return [each if isinstance(each, tuple) else _parse_assignment(each) for each in overrides]


def key_path(key: str) -> list[str]:
    """Split a dotted key into its normalised parts. An index in brackets is a part too."""
    return [normalise_key(part) for part in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]


def _expand_shorthand(document: dict[str, Any], key: str) -> dict[str, Any]:
    """Write out the table that `key` points into, if it is given as a word or as an object.

    Otherwise, setting "device.hub" would replace device = "nv-diamond", and lose the preset.
    """
    table_name, _, inner_key = normalise_key(key).partition(".")
    if not inner_key or table_name not in SHORTHAND_KEYS:
        return document
    expanded = dict(document)
    for name, value in document.items():
        if normalise_key(name) != table_name:
            continue
        if isinstance(value, str):
            expanded[name] = {SHORTHAND_KEYS[table_name]: value}
        elif is_backend(value):
            expanded[name] = device_from(value)
        elif isinstance(value, Section):
            expanded[name] = value.to_dict()
    return expanded


def _replace_at_path(container: Any, path: list[str], value: Any) -> Any:
    """Return a copy of nested tables and lists, with `value` at the end of the path of keys.

    Raises:
        IndexError: If an index is past the end of a list. Its argument is the list's length.
    """
    if not path:
        return value
    head, *rest = path
    if isinstance(container, list) and head.isdecimal():
        index = int(head)
        if index >= len(container):
            raise IndexError(len(container))
        items = list(container)
        items[index] = _replace_at_path(items[index], rest, value)
        return items
    table = dict(container) if isinstance(container, Mapping) else {}
    written_key = next((key for key in table if normalise_key(key) == head), head)
    if value is not None or written_key in table:
        table[written_key] = _replace_at_path(table.get(written_key), rest, value)
    return table


def _parse_assignment(text: str) -> tuple[str, Any]:
    """Split "key=value". The value is read as TOML if possible, and is otherwise plain text."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(
            f"--set {shorten(text)}: write KEY=VALUE, as in --set evolution.method=sweep"
        )
    try:
        (value,) = tomllib.loads(f"value = {_undo_typography(written)}").values()
    except (ValueError, RecursionError):
        return key, written or None
    if normalise_key(key) == "name" and not isinstance(value, str):
        return key, written  # A name such as 1.50 or 2024-01-31 keeps its spelling.
    return key, value


def _undo_typography(text: str) -> str:
    """Undo a word processor's minus signs, spaces and quotes, outside strings and comments."""
    if text.isascii():
        return text
    parts = _STRING_OR_COMMENT.split(text)  # The strings and comments are at the odd indices.
    parts[::2] = [part.translate(_TYPOGRAPHY) for part in parts[::2]]
    return "".join(parts)


def reject_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a dictionary, and raise `ValueError` if a key occurs twice.

    Pass this as `object_pairs_hook` to `json.loads`, which otherwise keeps the last value silently.
    """
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {shorten(key)} is given twice")
        table[key] = value
    return table


def _syntax_advice(text: str, error: str) -> str:
    """Quote the line that a parser's error names, or else the last line, and suggest a remedy."""
    if place := re.search(r"line (\d+)", error):
        lines = text.split("\n")
        line = lines[min(int(place[1]), len(lines)) - 1]
    else:
        line = text.rstrip().rpartition("\n")[2]
    if re.search(r"[=:]\s*[-+]?\d+,\d", line):
        return f"{shorten(line.strip())} has a decimal comma, so write a point"
    return f"correct {shorten(line.strip())}, and put words, expressions and durations in quotes"
