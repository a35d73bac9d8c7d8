"""Short labels that tell the curves of a picture apart, whether they come from a scan or from several specs."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qasmgen.experiments.points import Point

_LONGEST = 44  # characters; a longer tick label or legend entry crowds out the panel
_LONGEST_LIST = (
    24  # characters up to which a plain list is easier to read than the entries in which it differs
)


def experiment_name(point: Point) -> str:
    """Return the name of the point's spec, without the suffix that a scan adds for each of its values."""
    name = point.spec.name if point.spec else ""
    key = re.escape(next(iter(point.scan), "").rpartition(".")[2])
    return re.sub(rf"_(scan\d+|{key}((?!_{key}).)*)$", "", name) if point.scan else name


def settings_of(point: Point) -> dict[str, Any]:
    """Return the point's spec as a table, without the times. Points with equal settings lie on one curve."""
    settings = point.spec.to_dict() if point.spec else {}
    for key in ("time", "periods"):
        settings.get("evolution", {}).pop(key, None)
    return settings


def scan_labels(points: Sequence[Point], *, with_keys: bool) -> list[str]:
    """Describe the scanned values of each point.

    A table or a long list is described by the entries in which it differs from the other values of its key.

    Args:
        points: The points to describe.
        with_keys: If true, each value follows the name of its key, as a legend needs.
    """
    parts: list[list[str]] = [[] for _ in points]
    for key in dict.fromkeys(key for point in points for key in point.scan):
        values = {repr(point.scan[key]): point.scan[key] for point in points if key in point.scan}
        is_plain = all(_is_plain(value) for value in values.values())
        texts = (
            [str(value) for value in values.values()]
            if is_plain
            else _differences(list(values.values()))
        )
        by_value = dict(zip(values, texts, strict=True))
        prefix = "" if not with_keys else f"{key} = " if is_plain else f"{key}: "
        for part, point in zip(parts, points, strict=True):
            if key in point.scan:
                part.append(prefix + by_value[repr(point.scan[key])])
    return [", ".join(part) for part in parts]


def distinct_labels(labels: Sequence[str], points: Sequence[Point]) -> list[str]:
    """Make the labels of several curves distinct, given one point of each curve.

    The name of the spec is added if the names differ. Curves that still share a label get the settings in which their
    specs differ.
    """
    names = [experiment_name(point) for point in points]
    if len(set(names)) > 1:
        labels = [", ".join(filter(None, pair)) for pair in zip(names, labels, strict=True)]
    result = list(labels)
    for label in (label for label, count in Counter(labels).items() if count > 1):
        places = [place for place, each in enumerate(labels) if each == label]
        for place, text in zip(
            places, _differences([settings_of(points[place]) for place in places]), strict=True
        ):
            result[place] = ", ".join(filter(None, (label, text)))
    return result


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(str(value)) <= _LONGEST_LIST and all(map(_is_plain, value))
    return not isinstance(value, Mapping) and len(str(value)) <= _LONGEST


def _differences(values: Sequence[Any]) -> list[str]:
    """Describe each value by the entries in which the values differ, or by its position if that would be too long."""
    tables = [dict(_entries(value, "")) for value in values]
    paths = dict.fromkeys(path for table in tables for path in table)
    differing = [path for path in paths if len({table.get(path) for table in tables}) > 1]
    texts = [
        ", ".join(
            f"{path} = {table[path]}" if path else table[path]
            for path in differing
            if path in table
        )
        for table in tables
    ]
    if len(set(texts)) == len(texts) and all(0 < len(text) <= _LONGEST for text in texts):
        return texts
    return [f"no. {position}" for position in range(1, len(values) + 1)]


def _entries(value: Any, path: str) -> Iterator[tuple[str, str]]:
    """Flatten nested tables and lists into paths, such as `[0].duration`, and the text of their values."""
    if isinstance(value, Mapping):
        for key, entry in value.items():
            yield from _entries(entry, f"{path}.{key}" if path else str(key))
    elif isinstance(value, list | tuple) and not _is_plain(value):
        for index, entry in enumerate(value):
            yield from _entries(entry, f"{path}[{index}]")
    else:
        yield path, f"{value:.10g}" if isinstance(value, float) else str(value)
