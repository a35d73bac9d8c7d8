"""The search for the gates that turn each string into a rotation.

A path holds its remaining strings as rows of words: a tag, and then the flips and the signs of each 64 leaves. The tag
has the string's number, the count of its leaves, and its letter on the hub. A path's score is the sum of its strings'
merits, and one pass over their letters gives the score after every gate.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from qasmgen.synthesis.routing.beams.beam import (
    BARRED,
    UNIT,
    Offers,
    compiled,
    copy,
    inlined,
    offer,
    search,
)
from qasmgen.synthesis.routing.cliffords import conjugations

_LEAVES, _NUMBER = 2, 32  # the first bits of those in a tag
_ROWS, _HUB, _IDLE, _RECORD, _SCORE, _NEAREST = range(6)  # the figures of a path
_OPEN, _WAITING, _OTHER = range(3)  # a term, one whose group has to wait, and any other string
_FEWER, _OFF_HUB, _MORE = range(
    3
)  # what a gate can do to a string; to one that misses the hub, only the first
_IMAGES = conjugations().astype(np.int64)


class Strings(NamedTuple):
    letters: np.ndarray
    """[string, site]. The terms come first. The others are never taken, and only count for their merit."""
    merits: np.ndarray
    """[kind of string, leaves, whether it is on the hub]. A term that is taken has UNIT."""
    groups: np.ndarray
    """The group of each term."""
    rivals: np.ndarray
    """[term, group]: whether the group has to wait while the term is left of another one that has begun."""
    patience: int
    """The gates with no rotation and no new best score, after which the nearest term has to come nearer."""


class _Paths(NamedTuple):
    rows: np.ndarray
    figures: np.ndarray
    waits: np.ndarray
    """[path, 0, group]: the terms that it waits for; and [path, 1, group]: whether it has begun."""


def gates_for(
    strings: Strings, hubs: Sequence[int], width: int, most: float
) -> tuple[int, list[tuple[int, int]]] | None:
    """Which of `hubs` is on the hub, and the leaves and gates. None if they are more than `most`."""
    sites, paths = (
        strings.letters.shape[1],
        [_paths(strings, own, max(width, len(hubs))) for own in (hubs, ())],
    )
    rate = partial(_rate, strings, np.zeros((sites, 4, 4, 4), dtype=np.int64))
    found = search(
        (paths[0], paths[1]), (len(hubs), width, sites), rate, partial(_extend, sites), most
    )
    return found and (hubs[found[0]], found[1])


def terms_along(
    strings: Strings, hub: int, gates: Sequence[tuple[int, int]]
) -> Iterator[list[int]]:
    """Those that are taken before each gate, and after the last."""
    path, sites = _paths(strings, [hub], 1), strings.letters.shape[1]
    rows, figures, waits = (part[0] for part in path)
    for gate in (*gates, None):
        before = figures[_ROWS]
        _take(strings, rows, figures, waits)
        yield (rows[figures[_ROWS] : before, 0] >> _NUMBER).tolist()[::-1]
        if gate:
            _extend(sites, path, np.array([9 * gate[0] + gate[1]]), path)


def _paths(strings: Strings, hubs: Sequence[int], room: int) -> _Paths:
    count, sites = strings.letters.shape
    shapes = (count, 1 + 2 * -(-sites // 64)), (6,), (2, strings.rivals.shape[1])
    paths = _Paths(*(np.zeros((room, *shape), dtype=np.int64) for shape in shapes))
    for path, hub in enumerate(hubs):
        paths.rows[path] = _rows(strings.letters, hub)
        paths.figures[path, [_ROWS, _HUB, _RECORD]] = count, hub, BARRED
    return paths


def _rows(letters: np.ndarray, hub: int) -> np.ndarray:
    leaves = np.pad(letters, ((0, 0), (0, -letters.shape[1] % 64)))
    leaves[:, hub] = 0
    tags = (
        np.arange(len(letters)) << _NUMBER
        | np.count_nonzero(leaves, axis=1) << _LEAVES
        | letters[:, hub]
    )
    words = [np.packbits(leaves & bit, axis=1, bitorder="little").view("<i8") for bit in (1, 2)]
    return np.column_stack([tags, np.stack(words, axis=2).reshape(len(letters), -1)])


@compiled
def _rate(strings: Strings, sums: np.ndarray, paths: _Paths, count: int, offers: Offers) -> int:
    best = -1
    for path in range(count):
        rows, figures = paths.rows[path], paths.figures[path]
        _take(strings, rows, figures, paths.waits[path])
        _add_up(strings, rows, figures, paths.waits[path, 0], sums)
        if len(rows) - figures[_ROWS] == len(strings.groups):
            best = path if best < 0 or figures[_SCORE] > paths.figures[best, _SCORE] else best
            continue
        _find_gains(sums, figures[_HUB], offers.gains)
        if figures[_SCORE] > figures[_RECORD]:
            figures[_RECORD], figures[_IDLE] = figures[_SCORE], 0
        if figures[_IDLE] >= strings.patience:
            _only_nearer(rows, figures[_NEAREST], offers.gains)
        offer(offers, path, figures[_SCORE])
    return best


@compiled
def _extend(sites: int, parents: _Paths, moves: np.ndarray, children: _Paths) -> None:
    for path in range(len(moves)):
        parent, leaf, images = (
            moves[path] // (9 * sites),
            moves[path] // 9 % sites,
            _IMAGES[moves[path] % 9],
        )
        rows, count, word, bit = (
            children.rows[path],
            parents.figures[parent, _ROWS],
            1 + 2 * (leaf >> 6),
            leaf & 63,
        )
        copy(parents.rows[parent], rows, count * rows.shape[1])
        copy(parents.figures[parent], children.figures[path], 6)
        copy(parents.waits[parent], children.waits[path], children.waits[path].size)
        children.figures[path, _IDLE] += 1
        for row in range(count):
            hub, letter = rows[row, 0] & 3, _letter(rows, row, leaf)
            image = images[uint64(4 * hub + letter)]
            rows[row, 0] += (image >> 2) - hub + (((image & 3 != 0) - (letter != 0)) << _LEAVES)
            rows[row, uint64(word)] ^= ((image ^ letter) & 1) << bit
            rows[row, uint64(word + 1)] ^= ((image ^ letter) >> 1 & 1) << bit


@inlined
def _leaves(tag: int) -> int:
    return (tag & (2**_NUMBER - 1)) >> _LEAVES


@inlined
def _letter(rows: np.ndarray, row: int, leaf: int) -> int:
    word, bit = 1 + 2 * (leaf >> 6), leaf & 63
    return (rows[uint64(row), uint64(word)] >> bit & 1) | (
        rows[uint64(row), uint64(word + 1)] >> bit & 1
    ) << 1


@compiled
def _take(strings: Strings, rows: np.ndarray, figures: np.ndarray, waits: np.ndarray) -> None:
    """Move the terms that have become rotations behind the remaining rows."""
    row, groups = 0, strings.groups
    while row < figures[_ROWS]:
        tag = rows[uint64(row), 0]
        term = tag >> _NUMBER
        if _leaves(tag) + (tag & 3 != 0) != 1 or term >= len(groups) or waits[0, groups[term]]:
            row += 1
            continue
        figures[_ROWS] -= 1
        figures[_IDLE] = 0
        for word in range(rows.shape[1]):
            rows[row, word], rows[figures[_ROWS], word] = (
                rows[figures[_ROWS], word],
                rows[row, word],
            )
        if waits.shape[1] > 1 and _lets_others_go(strings, term, waits):
            row = 0


@compiled
def _lets_others_go(strings: Strings, term: int, waits: np.ndarray) -> bool:
    """Take note that a term was taken."""
    group, rivals, has_freed = strings.groups[term], strings.rivals, False
    for mate in range(0 if waits[1, group] else len(rivals)):
        for other in range(waits.shape[1] if strings.groups[mate] == group else 0):
            waits[0, other] += rivals[mate, other]
    waits[1, group] = 1
    for other in range(waits.shape[1]):
        waits[0, other] -= rivals[term, other]
        has_freed |= rivals[term, other] and not waits[0, other]
    return has_freed


@compiled
def _add_up(
    strings: Strings, rows: np.ndarray, figures: np.ndarray, waits: np.ndarray, sums: np.ndarray
) -> None:
    """The path's score and nearest term; and each change of merit, summed by [leaf, its letter, the hub's].

    The hub's own place has the changes of all strings, by the hub's letter.
    """
    groups, totals = strings.groups, sums[figures[_HUB], 0]
    score, least = (len(rows) - figures[_ROWS]) * UNIT, -BARRED
    for index in range(sums.size):
        sums.flat[index] = 0
    for row in range(figures[_ROWS]):
        tag = rows[row, 0]
        number, leaves, hub = tag >> _NUMBER, _leaves(tag), uint64(tag & 3)
        kind = (
            _OTHER
            if number >= len(groups)
            else _WAITING
            if waits[uint64(groups[uint64(number)])]
            else _OPEN
        )
        if kind == _OPEN and leaves + (hub == 0) < least:
            least, figures[_NEAREST] = leaves + (hub == 0), row
        merits = strings.merits[uint64(kind)]
        merit = merits[uint64(leaves), uint64(hub != 0)]
        fewer = merits[uint64(max(leaves - (hub != 0), 0)), 1] - merit
        off_hub, more = merits[uint64(leaves), 0] - merit, merits[uint64(leaves + 1), 1] - merit
        score += merit
        totals[hub, _MORE] += more
        for word in range(rows.shape[1] // 2 if fewer or more else 0):
            flips, signs = rows[row, 1 + 2 * word], rows[row, 2 + 2 * word]
            left = flips | signs
            while left:
                bit: int = trailing_zeros(left)  # type: ignore[call-arg]
                left &= left - 1
                leaf, letter = (
                    uint64(64 * word + bit),
                    uint64((flips >> bit & 1) | (signs >> bit & 1) << 1),
                )
                sums[leaf, letter, hub, _FEWER] += fewer
                sums[leaf, letter, hub, _OFF_HUB] += off_hub
                sums[leaf, letter, hub, _MORE] += more
    figures[_SCORE] = score


@compiled
def _find_gains(sums: np.ndarray, hub: int, gains: np.ndarray) -> None:
    """A gate clears a leaf that has its letter, or else the hub if that has; and it spreads to a leaf with none."""
    for leaf in range(len(sums)):
        for on_hub in range(1, 4):
            a, b = on_hub % 3 + 1, (on_hub + 1) % 3 + 1
            spread = sums[hub, 0, a, _MORE] + sums[hub, 0, b, _MORE]
            for letter in range(1, 4):
                spread -= sums[leaf, letter, a, _MORE] + sums[leaf, letter, b, _MORE]
            for on_leaf in range(1, 4):
                gain = spread + sums[leaf, on_leaf, a, _FEWER] + sums[leaf, on_leaf, b, _FEWER]
                for letter in range(1, 4):
                    gain += (letter != on_leaf) * (
                        sums[leaf, letter, 0, _FEWER] + sums[leaf, letter, on_hub, _OFF_HUB]
                    )
                gains[leaf, 3 * on_hub + on_leaf - 4] = BARRED if leaf == hub else gain


@compiled
def _only_nearer(rows: np.ndarray, row: int, gains: np.ndarray) -> None:
    """Bar the gates that bring a string no nearer to a rotation."""
    hub, leaves = rows[row, 0] & 3, _leaves(rows[row, 0])
    for leaf in range(len(gains)):
        letter = _letter(rows, row, leaf)
        for gate in range(9):
            image = _IMAGES[gate, 4 * hub + letter]
            left = leaves + (image & 3 != 0) - (letter != 0)
            if left + (image < 4) * (1 if left > 1 else -1) >= leaves + (hub == 0):
                gains[leaf, gate] = BARRED
