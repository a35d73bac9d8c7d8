"""Finding the original of each transpiled file."""

import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import PurePath
from typing import NamedTuple

from qasmgen.qasm.sources import PROGRAM_EXTENSIONS, Source


class Pairing(NamedTuple):
    """A transpiled file, with the other files that its check needs.

    Attributes:
        original: Its original. If there is none, this is a source with a `fault` that says so.
        partners: If the original is a noise-scaled circuit or a calibration, the transpiled
            versions of the programs whose errors it helps to mitigate.
    """

    transpiled: Source
    original: Source
    partners: tuple[Source, ...] = ()


def pair_with_originals(sources: Sequence[Source], originals: Sequence[Source]) -> list[Pairing]:
    """Give each source the original of the same name, or the only original that there is."""
    originals_by_stem = _by_stem(originals)
    sources_by_stem = _by_stem(sources)
    pairings = []
    for source in sources:
        named = originals if len(originals) == 1 else originals_by_stem.get(_stem(source), [])
        candidates = _nearest(source, named)
        if len(candidates) == 1:
            (original,) = candidates
            partners = _transpiled_partners(source, original, sources_by_stem)
            pairings.append(Pairing(source, original, partners))
            continue
        fault = "no original has this name; name the file as its original, or give that one alone"
        if candidates:
            names = " and ".join(each.name for each in candidates[:2])
            fault = f"both {names} have this name; give only the one that is its original"
        pairings.append(Pairing(source, Source(source.name, fault=fault)))
    return pairings


def unpaired_originals(pairings: Sequence[Pairing], originals: Sequence[Source]) -> list[Source]:
    """Return the originals of which there is no transpiled file."""
    paired = {id(pairing.original) for pairing in pairings}
    return [original for original in originals if id(original) not in paired]


def _stem(source: Source) -> str:
    """Return a file's name without its folder and extension. A circuit's name has neither."""
    name = PurePath(source.name).name
    stem, extension = os.path.splitext(name)
    return stem if extension.lower() in PROGRAM_EXTENSIONS else name


def _by_stem(sources: Collection[Source]) -> dict[str, list[Source]]:
    by_stem = defaultdict(list)
    for source in sources:
        by_stem[_stem(source)].append(source)
    return by_stem


def _nearest(source: Source, namesakes: Sequence[Source]) -> list[Source]:
    """Return the namesakes whose folders are named as the source's, from the innermost outwards."""

    def shared_folders(other: Source) -> int:
        folders = [PurePath(each.name).parent.parts[::-1] for each in (source, other)]
        alike = (own == theirs for own, theirs in zip(*folders, strict=False))
        return len(list(takewhile(bool, alike)))

    most = max(map(shared_folders, namesakes), default=0)
    return [other for other in namesakes if shared_folders(other) == most]


def _transpiled_partners(
    source: Source, original: Source, given: dict[str, list[Source]]
) -> tuple[Source, ...]:
    """Look for the original's partners by name, in the source's folder or among the texts."""
    if not original.partners:
        return ()
    if source.folder is None:
        neighbours = given
    else:
        names = []
        with suppress(OSError):
            names = [
                name
                for name in os.listdir(source.folder)
                if name.lower().endswith(PROGRAM_EXTENSIONS)
            ]
        neighbours = _by_stem([Source(str(source.folder / name)) for name in sorted(names)])
    return tuple(
        each for partner in original.partners for each in neighbours.get(_stem(partner), ())
    )
