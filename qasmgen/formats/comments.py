"""The header: one JSON object in comment lines, so that a program can be verified alone."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from qasmgen.version import HEADER_PREFIX

_WIDTH = 100


def header_lines(header: Mapping[str, Any]) -> list[str]:
    """JSON escapes newlines and all that is not ASCII, so no text from a spec can leave its comment."""
    lines = _lines(header, "", "", "")
    return [f"{HEADER_PREFIX} {line}".replace("*/", "*\\u002f").replace("/*", "\\u002f*") for line in lines]


def _lines(value: Any, indent: str, key: str, comma: str) -> Iterator[str]:
    """One line where the value fits; else one for each entry, or plain values in filled lines."""
    whole = f"{indent}{key}{json.dumps(value)}{comma}"
    if len(whole) <= _WIDTH or not isinstance(value, dict | list):
        yield whole
        return
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    yield f"{indent}{key}{opening}"
    if isinstance(value, list) and all(isinstance(entry, int | float | str) for entry in value):
        for start in range(0, len(value), 8):
            yield f"{indent}  {json.dumps(value[start : start + 8])[1:-1]}{',' * (start + 8 < len(value))}"
    else:
        keys = [f"{json.dumps(name)}: " for name in value] if isinstance(value, dict) else [""] * len(value)
        entries = value.values() if isinstance(value, dict) else value
        for position, (name, entry) in enumerate(zip(keys, entries, strict=True), start=1):
            yield from _lines(entry, indent + "  ", name, "," * (position < len(keys)))
    yield f"{indent}{closing}{comma}"
