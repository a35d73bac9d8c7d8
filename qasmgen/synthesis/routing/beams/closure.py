"""The search for the gates that end a Pauli network: Clifford synthesis on the star.

A site's X and Z have a letter each on every qubit. Those two make a block, of rank 2 if they anticommute, 0 if both are
the identity, and else 1. While the hub has a block, some gate lowers the ranks on the leaves by one, so these tell how
many gates would gather the site on one leaf. Once there, it is left alone.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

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
from qasmgen.synthesis.routing.cliffords import GATES, conjugations

Gates = Sequence[tuple[int, int]]

_PATIENCE = 6  # gates with no new best score, after which the nearest site has to come nearer until it is gathered
_HOMEWARD_SITES = 16  # beyond, a search for home takes more gates than swaps after one for anywhere
_SWAP = [GATES.index(letters) for letters in ((2, 1), (1, 2), (2, 1))]
_IDLE, _RECORD, _OPEN = range(3)  # the figures of a path


def _tables() -> tuple[np.ndarray, np.ndarray]:
    """A block is 4 · the letter of X + that of Z. Their ranks; and [on the hub, on a leaf, gate] -> both after it."""
    x, z = np.divmod(np.arange(16), 4)
    of_x, of_z = (conjugations().T[4 * each[:, None] + each] for each in (x, z))
    after = np.stack([4 * (of_x >> 2) + (of_z >> 2), 4 * (of_x & 3) + (of_z & 3)], axis=-1)
    return ((x | z) > 0).astype(np.int64) + ((x > 0) & (z > 0) & (x != z)), np.ascontiguousarray(
        after
    )


_RANKS, _AFTER = _tables()


class _Goal(NamedTuple):
    hub: int
    homeward: bool
    """Whether each site has to end on its own qubit."""
    costs: np.ndarray
    """Of a site, by the gates that it needs."""


class _Paths(NamedTuple):
    blocks: np.ndarray
    """[path, site, qubit]"""
    figures: np.ndarray


def gates_after(
    gates: Gates, sites: int, hub: int, width: int, *, homeward: bool
) -> list[tuple[int, int]]:
    """The leaves and gates that leave each site on one qubit again, up to a rotation."""
    blocks = _after(gates, (4 * 1 + 2) * np.eye(sites, dtype=np.uint8), hub)
    anywhere = _search(blocks, hub, width, homeward=False)
    if not homeward:
        return anywhere
    swapped = [*anywhere, *_swaps(_after(anywhere, blocks, hub).argmax(axis=0).tolist(), hub)]
    return (
        min(swapped, _search(blocks, hub, width, homeward=True), key=len)
        if sites <= _HOMEWARD_SITES
        else swapped
    )


def _search(blocks: np.ndarray, hub: int, width: int, *, homeward: bool) -> list[tuple[int, int]]:
    """The near sites count most, since each one that is gathered shortens all others."""
    sites = len(blocks)
    first, spare = (
        _Paths(np.zeros((width, sites, sites), np.uint8), np.zeros((width, 3), np.int64))
        for _ in range(2)
    )
    first.blocks[0], first.figures[0] = blocks, (0, BARRED, sites)
    goal = _Goal(hub, homeward, -UNIT // np.arange(1, 2 * sites + 5))
    found = search(
        (first, spare), (1, width, sites), partial(_rate, goal), partial(_extend, hub), np.inf
    )
    assert found
    return found[1]


def _swaps(held: list[int], hub: int) -> Iterator[tuple[int, int]]:
    """Those that bring home the site which each qubit holds."""
    while strays := [qubit for qubit, site in enumerate(held) if qubit != site]:
        leaf = strays[0] if held[hub] == hub else held[hub]
        held[hub], held[leaf] = held[leaf], held[hub]
        yield from ((leaf, gate) for gate in _SWAP)


def _after(gates: Gates, blocks: np.ndarray, hub: int) -> np.ndarray:
    blocks = blocks.copy()
    for leaf, gate in gates:
        _apply(blocks, hub, leaf, gate)
    return blocks


@compiled
def _apply(blocks: np.ndarray, hub: int, leaf: int, gate: int) -> None:
    for site in range(len(blocks)):
        after = _AFTER[blocks[site, hub], blocks[site, leaf], gate]
        blocks[site, hub], blocks[site, leaf] = after[0], after[1]


@compiled
def _extend(hub: int, parents: _Paths, moves: np.ndarray, children: _Paths) -> None:
    sites = parents.blocks.shape[1]
    for path in range(len(moves)):
        parent = moves[path] // (9 * sites)
        copy(parents.blocks[parent], children.blocks[path], sites**2)
        copy(parents.figures[parent], children.figures[path], 3)
        children.figures[path, _IDLE] += 1
        _apply(children.blocks[path], hub, moves[path] // 9 % sites, moves[path] % 9)


@compiled
def _rate(goal: _Goal, paths: _Paths, count: int, offers: Offers) -> int:
    gains = offers.gains
    for path in range(count):
        blocks, figures = paths.blocks[path], paths.figures[path]
        score, nearest, open_leaves = _survey(goal, blocks, gains)
        if not open_leaves:
            return path
        if open_leaves < figures[_OPEN] or (
            score > figures[_RECORD] and figures[_IDLE] < _PATIENCE
        ):
            figures[_IDLE] = 0
        figures[_RECORD], figures[_OPEN] = max(score, figures[_RECORD]), open_leaves
        for site in range(len(blocks)):
            _add_gains(
                goal, blocks[site], site, site == nearest and figures[_IDLE] >= _PATIENCE, gains
            )
        offer(offers, path, score)
    return -1


@compiled
def _survey(goal: _Goal, blocks: np.ndarray, gains: np.ndarray) -> tuple[int, int, int]:
    """The score, the nearest site, and the count of leaves on which none is gathered. Only theirs are not barred."""
    score, nearest, least, open_leaves = 0, 0, -BARRED, len(blocks) - 1
    for index in range(gains.size):
        gains.flat[index] = BARRED if index // 9 == goal.hub else 0
    for site in range(len(blocks)):
        row = blocks[site]
        distance = _distance(
            goal, site, _on_leaves(row, goal.hub), _RANKS[row[goal.hub]], _RANKS[row[site]]
        )
        score -= goal.costs[distance]
        if goal.homeward and site == goal.hub:
            continue
        if 0 < distance < least:
            nearest, least = site, distance
        open_leaves -= not distance
        for leaf in range(0 if distance else len(row)):
            for gate in range(9 if row[leaf] else 0):
                gains[leaf, gate] = BARRED
    return score, nearest, open_leaves


@compiled
def _add_gains(goal: _Goal, row: np.ndarray, site: int, is_forced: bool, gains: np.ndarray) -> None:
    hub, on_leaves = row[goal.hub], _on_leaves(row, goal.hub)
    distance = _distance(goal, site, on_leaves, _RANKS[hub], _RANKS[row[site]])
    for leaf in range(len(row)):
        for gate in range(9 if hub or row[leaf] or is_forced else 0):
            if gains[leaf, gate] != BARRED:
                on_hub, on_leaf = (
                    _RANKS[_AFTER[hub, row[leaf], gate, 0]],
                    _RANKS[_AFTER[hub, row[leaf], gate, 1]],
                )
                at_home = on_leaf if leaf == site else _RANKS[row[site]]
                after = _distance(
                    goal, site, on_leaves + on_leaf - _RANKS[row[leaf]], on_hub, at_home
                )
                gains[leaf, gate] += goal.costs[distance] - goal.costs[after]
                if is_forced and after >= distance:
                    gains[leaf, gate] = BARRED


@inlined
def _on_leaves(row: np.ndarray, hub: int) -> int:
    total = -_RANKS[row[hub]]
    for qubit in range(len(row)):
        total += _RANKS[row[qubit]]
    return total


@compiled
def _distance(goal: _Goal, site: int, on_leaves: int, on_hub: int, at_home: int) -> int:
    """The gates that gather a site, from its ranks. Its blocks of rank 2 are odd in number."""
    if not goal.homeward:
        at_home = 0 if not on_leaves else 1 if on_hub == 2 else 2
    elif site == goal.hub:
        return on_leaves + (on_hub == 0)
    return (
        on_hub if on_leaves == at_home == 2 else on_leaves + 1 + (on_hub == 0) + 2 * (at_home == 0)
    )
