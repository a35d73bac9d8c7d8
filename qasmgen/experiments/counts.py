"""Counts that come back from hardware, as Qiskit writes them."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from qasmgen.errors import InputError, shorten, suggestion
from qasmgen.experiments.running import Outcomes
from qasmgen.files import PathLike, read_text

Counts = PathLike | Mapping[str, Any] | Sequence[Mapping[str, int]]
"""A JSON file or its contents: counts by the program's file name, or a list of counts in the programs' order."""


def read_counts(source: Counts, names: Sequence[str], bits: range, width: int) -> dict[str, Outcomes]:
    """The distribution of these `bits`, of `width` in all, for each program that has counts."""
    place, document = "counts", source
    if not isinstance(source, Mapping | list | tuple):
        place = str(source)
        try:
            document = json.loads(read_text(place))
        except (ValueError, RecursionError) as error:
            raise InputError(f'{place}: not valid JSON ({error}); write {{"{names[0]}": {{"010": 12}}}}') from None
    try:
        return {name: _outcomes(counts, bits, width, name) for name, counts in _by_program(document, names).items()}
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _by_program(document: Any, names: Sequence[str]) -> dict[str, Any]:
    if isinstance(document, Mapping) and len(names) == 1 and not any(isinstance(v, Mapping) for v in document.values()):
        document = [document]
    if isinstance(document, list | tuple) and len(document) == len(names):
        return dict(zip(names, document, strict=True))
    if not isinstance(document, Mapping) or not document:
        raise ValueError(f"give counts by file name, or a list of {len(names)} in the order of the programs")
    aliases = {alias: name for name in names for alias in (name, name.removesuffix(".qasm"))}
    found = {}
    for key, counts in document.items():
        if (name := aliases.get(PurePosixPath(str(key).strip().replace("\\", "/")).name)) is None:
            raise ValueError(f"{shorten(key)} is not one of this spec's programs; {suggestion(str(key), names[:8])}")
        if name in found:
            raise ValueError(f"there are two entries for {name}; add them up")
        found[name] = counts
    return found


def _outcomes(counts: Any, bits: range, width: int, name: str) -> Outcomes:
    if not isinstance(counts, Mapping):
        raise ValueError(f'{name}: expected counts such as {{"{"0" * width}": 512}}')
    totals = np.zeros(2 ** len(bits))
    for key, count in counts.items():
        text = str(key).replace(" ", "").lower()
        if (
            not re.fullmatch(f"[01]{{{width}}}|0x[0-9a-f]+", text)
            or (outcome := int(text, 16 if "x" in text else 2)) >> width
        ):
            raise ValueError(f"{name}: {shorten(key)} is not an outcome of {width} bits; write c[0] on the right")
        if not re.fullmatch(r"\d{1,15}(\.0*)?", str(count).strip(), re.A):
            raise ValueError(f"{name}: {shorten(count)} is not a number of shots; give counts, not probabilities")
        totals[(outcome >> bits.start) % len(totals)] += float(count)
    if not totals.any():
        raise ValueError(f"{name}: there are no shots; remove the entry")
    return Outcomes(totals[None] / totals.sum(), int(totals.sum()))
