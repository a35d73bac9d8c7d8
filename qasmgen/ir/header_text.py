"""Write a header as comment lines, and read it back from a program's text.

The header is one JSON object in the comment lines that start with `//|`. Reading checks only its
form; the verifier checks that it is true.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from pydantic import (
    ValidationError,
)

from qasmgen.errors import ProgramError, SpecError
from qasmgen.ir.compatibility import migrate
from qasmgen.ir.header import FROM_FILE, SECTION_NAMES, Header
from qasmgen.ir.stored_spec import LimitError, read_stored_spec
from qasmgen.spec.embedded import damaged_header, find_header_lines, parse_header_json
from qasmgen.version import ANNOTATION, FORMAT, HEADER_PREFIX, TITLE

# Any one of these marks a file as qasmgen's, so that a damaged header is not taken for no header.
_QASMGEN_MARK = re.compile(
    rf"{re.escape(TITLE)}\b"
    rf"|@{ANNOTATION}\b"
    rf'|{re.escape(HEADER_PREFIX)}\s*"(?:format|counts|layout|spec|evolution)"\s*:'
)
_STEP_COMMENT = re.compile(rf"\s*// ({'|'.join(SECTION_NAMES)})(?::\s*(.*?))?\s*")
_LINE_WIDTH = 100
_VALUES_PER_LINE = 8


def header_lines(header: Header) -> list[str]:
    """Return the comment lines that hold a header.

    No text from a spec can leave its comment: JSON escapes newlines, and the marks that open and
    close a block comment are escaped here.
    """
    return [
        f"{HEADER_PREFIX} {line}".replace("*/", "*\\u002f").replace("/*", "\\u002f*")
        for line in _json_lines(header.to_dict(), indent="", key="", comma="")
    ]


def _json_lines(value: Any, indent: str, key: str, comma: str) -> Iterator[str]:
    """Write a JSON value on one line if it fits, and otherwise on a line for each entry.

    A list of numbers or strings gets several entries on each line. `key` is the text before the
    value, and `comma` the text after it.
    """
    one_line = f"{indent}{key}{json.dumps(value)}{comma}"
    if len(one_line) <= _LINE_WIDTH or not isinstance(value, dict | list):
        yield one_line
        return
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    yield f"{indent}{key}{opening}"
    if isinstance(value, list) and all(isinstance(entry, int | float | str) for entry in value):
        for start in range(0, len(value), _VALUES_PER_LINE):
            stop = start + _VALUES_PER_LINE
            row = json.dumps(value[start:stop])[1:-1]
            separator = "," if stop < len(value) else ""
            yield f"{indent}  {row}{separator}"
    else:
        if isinstance(value, dict):
            entries = [(f"{json.dumps(name)}: ", entry) for name, entry in value.items()]
        else:
            entries = [("", entry) for entry in value]
        for position, (entry_key, entry) in enumerate(entries, start=1):
            separator = "," if position < len(entries) else ""
            yield from _json_lines(entry, indent + "  ", entry_key, separator)
    yield f"{indent}{closing}{comma}"


def read_header(text: str, trust: int = 1) -> Header | None:
    """Read the header of a program, or return None for another tool's file.

    The header of an earlier release is migrated; see `ir/compatibility.py`.

    Args:
        text: The whole program. Its length decides how far the spec in the header may raise its
            own limits.
        trust: A factor on those limits, as `--limit header=N` gives it.

    Raises:
        ProgramError: The file is from qasmgen, and its header is damaged or exceeds the limits.
    """
    mark = _QASMGEN_MARK.search(text)
    if not mark:
        return None
    json_lines = find_header_lines(text)
    if not json_lines:
        raise damaged_header("it is missing", text.count("\n", 0, mark.start()) + 1)
    key_lines: dict[str, int] = {}
    for number, content in json_lines:
        if key := re.match(r'\s*"([\w ]+)"\s*:', content):
            key_lines.setdefault(key[1], number)
    first_line, _ = json_lines[0]
    header = _validate(parse_header_json(json_lines), key_lines, first_line)
    try:
        spec = read_stored_spec(header.spec, len(text), trust)
    except SpecError as error:
        raise damaged_header(
            f"spec: {': '.join(error.problems[0])}", key_lines.get("spec")
        ) from None
    except LimitError as error:
        raise LimitError(error.message, key_lines.get("spec")) from None
    return migrate(header.model_copy(update={"spec": spec, "lines": key_lines}))


def _validate(entries: Any, key_lines: dict[str, int], first_line: int) -> Header:
    """Check the form of a parsed header. Its spec stays unvalidated JSON."""
    version = entries.get("format") if isinstance(entries, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise ProgramError(
            f"the program has format {version}; upgrade qasmgen to read it", first_line
        )
    try:
        return Header.model_validate(entries, context=FROM_FILE)
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0]) if fault["loc"] else "header"
        raise damaged_header(
            f"{key}: {fault['msg'].lower()}", key_lines.get(key, first_line)
        ) from None


def step_comments(text: str) -> Iterator[tuple[int, str, str]]:
    """Yield the line, the section and the label of each comment that opens a step of a program."""
    for number, line in enumerate(text.split("\n"), start=1):
        if match := _STEP_COMMENT.fullmatch(line):
            yield number, match[1], match[2] or ""
