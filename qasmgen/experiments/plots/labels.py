"""Write short labels that tell a plot's curves apart, whether from a scan or from several specs."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qasmgen.experiments.points import Point

# A tick label or a legend entry with more characters crowds out the panel.
_MAX_LABEL_LENGTH = 44
# Up to this many characters, a whole list is easier to read than the entries in which it differs.
_MAX_LIST_LENGTH = 24


def experiment_name(point: Point) -> str:
    """Return the name of the point's spec, without the suffix that a scan adds for each value."""
    name = point.spec.name if point.spec else ""
    if not point.scan:
        return name
    # The suffix is `_scan` and a number, or it starts with the last part of the first scanned key.
    key = re.escape(next(iter(point.scan)).rpartition(".")[2])
    return re.sub(rf"_(scan\d+|{key}((?!_{key}).)*)$", "", name)


def settings_of(point: Point) -> dict[str, Any]:
    """Return the point's spec as a dict without its times. Equal settings mean the same curve."""
    settings = point.spec.to_dict() if point.spec else {}
    for key in ("time", "periods"):
        settings.get("evolution", {}).pop(key, None)
    return settings


def scan_labels(points: Sequence[Point], *, with_keys: bool) -> list[str]:
    """Describe the scanned values of each point.

    A value that is a table or a long list is described by the entries in which it differs from the
    other values of its key.

    Args:
        points: The points to describe.
        with_keys: If true, each value follows the name of its key, as a legend needs.
    """
    parts: list[list[str]] = [[] for _ in points]
    for key in dict.fromkeys(key for point in points for key in point.scan):
        # Lists and tables cannot be the keys of a dict, so their `repr` stands in for them.
        values = {repr(point.scan[key]): point.scan[key] for point in points if key in point.scan}
        if all(map(_is_short, values.values())):
            prefix = f"{key} = "
            texts = [str(value) for value in values.values()]
        else:
            prefix = f"{key}: "
            texts = _describe_differences(list(values.values()))
        text_of = dict(zip(values, texts, strict=True))
        for own_parts, point in zip(parts, points, strict=True):
            if key in point.scan:
                text = text_of[repr(point.scan[key])]
                own_parts.append(prefix + text if with_keys else text)
    return [", ".join(own_parts) for own_parts in parts]


def distinct_labels(labels: Sequence[str], points: Sequence[Point]) -> list[str]:
    """Make the labels of several curves distinct, given one point of each curve.

    The name of the spec is added if the names differ. Curves that still share a label get the
    settings in which their specs differ.
    """
    names = [experiment_name(point) for point in points]
    if len(set(names)) > 1:
        labels = [_join(name, label) for name, label in zip(names, labels, strict=True)]
    distinct = list(labels)
    for shared, count in Counter(labels).items():
        if count == 1:
            continue
        indices = [index for index, label in enumerate(labels) if label == shared]
        differences = _describe_differences([settings_of(points[index]) for index in indices])
        for index, difference in zip(indices, differences, strict=True):
            distinct[index] = _join(shared, difference)
    return distinct


def _join(*parts: str) -> str:
    return ", ".join(part for part in parts if part)


def _is_short(value: Any) -> bool:
    """Return whether a value can be shown whole in a label. A table never can."""
    if isinstance(value, list | tuple):
        return len(str(value)) <= _MAX_LIST_LENGTH and all(map(_is_short, value))
    return not isinstance(value, Mapping) and len(str(value)) <= _MAX_LABEL_LENGTH


def _describe_differences(values: Sequence[Any]) -> list[str]:
    """Describe each value by the entries in which the values differ.

    If those descriptions are too long or are not distinct, the values are numbered instead.
    """
    tables = [dict(_flatten(value, "")) for value in values]
    paths = dict.fromkeys(path for table in tables for path in table)
    differing = [path for path in paths if len({table.get(path) for table in tables}) > 1]
    texts = []
    for table in tables:
        own = [path for path in differing if path in table]
        texts.append(", ".join(f"{path} = {table[path]}" if path else table[path] for path in own))
    if len(set(texts)) == len(texts) and all(0 < len(text) <= _MAX_LABEL_LENGTH for text in texts):
        return texts
    return [f"no. {position}" for position in range(1, len(values) + 1)]


def _flatten(value: Any, path: str) -> Iterator[tuple[str, str]]:
    """Flatten nested tables and lists into paths, such as `[0].duration`, and values as text."""
    if isinstance(value, Mapping):
        for key, entry in value.items():
            yield from _flatten(entry, f"{path}.{key}" if path else str(key))
    elif isinstance(value, list | tuple) and not _is_short(value):
        for index, entry in enumerate(value):
            yield from _flatten(entry, f"{path}[{index}]")
    else:
        yield path, f"{value:.10g}" if isinstance(value, float) else str(value)
