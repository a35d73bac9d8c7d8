"""The beam search for Clifford gates that turn each term, in some order, into a one-qubit rotation.

A path stores what its gates have turned each Pauli string into. As soon as a term acts on a single
qubit, it is *rotated* there and leaves the search. The path's score is one unit for each rotated
term, plus a *merit* for each remaining string. The merit depends only on how many leaves the string
acts on, and on whether it acts on the hub. So a single pass over the strings' letters gives the
score after each of the 9 gates on each leaf, without applying any of them.

Each string is a row of 64-bit words. The first word is a tag: bits 0 and 1 are the string's letter
on the hub, bits 2 to 31 count its leaves, and the bits from 32 on are its index. Two words follow
for every 64 leaves, with the flip bits and the sign bits of the letters. All letters are indices
into `LETTER_CODES`.

The compiled functions are the hot loops of the search. They cast indices to `uint64`, which spares
numba's check for negative indices, and add comparisons as 0 or 1, which spares branches.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import uint64
from numba.cpython.unsafe.numbers import trailing_zeros

from qasmgen.synthesis.routing.beams.beam import (
    FORBIDDEN,
    SCORE_UNIT,
    BestMoves,
    beam_search,
    compiled,
    copy_entries,
    inlined,
    keep_best_moves,
)
from qasmgen.synthesis.routing.cliffords import LeafGate, conjugation_table

# Where the count of leaves and the string's index begin in a tag.
_LEAVES_SHIFT, _INDEX_SHIFT = 2, 32

# The columns of `_Beam.stats`: the number of rows that remain, the hub's qubit, the gates since the
# path last made progress, its best score so far, its score, and the row of its nearest term.
_REMAINING, _HUB, _IDLE_GATES, _BEST_SCORE, _SCORE, _NEAREST_ROW = range(6)

# The kinds of string: a term that may be rotated, a term whose group has to wait, and a string that
# is no term.
_READY, _WAITING, _NO_TERM = range(3)

# What a gate can do to a string that acts on the hub. A string that does not can only gain a letter
# on the hub, and that change is stored under _LOSES_LEAF.
_LOSES_LEAF, _LOSES_HUB, _GAINS_LEAF = range(3)

_CONJUGATED = conjugation_table().astype(np.int64)


class StringProblem(NamedTuple):
    """The strings to search a network for, and how to score them.

    Terms belong to groups. Once one term of a group has been rotated, the group has *begun*, and
    any group that anticommutes with one of its remaining terms must wait for that term.

    Attributes:
        letters: [string, site], as indices into `LETTER_CODES`. The terms come first. The strings
            after them are never rotated, and only add their merit to the score.
        merits: [kind of string, number of leaves, whether it acts on the hub]. The kinds are a term
            that may be rotated, a term that must wait, and a string that is no term.
        groups: The group of each term.
        anticommutes: [term, group] is whether the term anticommutes with any term of the group.
        patience: After this many gates with no rotation and no new best score, every gate must
            bring the nearest term nearer to a rotation.
    """

    letters: np.ndarray
    merits: np.ndarray
    groups: np.ndarray
    anticommutes: np.ndarray
    patience: int


class _Beam(NamedTuple):
    """The state of each path.

    Attributes:
        rows: [path, row, word]. The strings that remain come before the rotated terms.
        stats: [path, column].
        waits: [path, 0, group] is the number of terms that a group waits for, and [path, 1, group]
            is whether the group has begun.
    """

    rows: np.ndarray
    stats: np.ndarray
    waits: np.ndarray


def find_network_gates(
    problem: StringProblem, hubs: Sequence[int], width: int, max_gates: float
) -> tuple[int, list[LeafGate]] | None:
    """Search for gates that turn every term into a rotation, with one of `hubs` on the hub.

    Returns:
        The chosen hub and the gates, or None if more than `max_gates` would be needed.
    """
    sites = problem.letters.shape[1]
    capacity = max(width, len(hubs))
    merit_changes = np.zeros((sites, 4, 4, 4), dtype=np.int64)
    found = beam_search(
        (_new_beam(problem, hubs, capacity), _new_beam(problem, (), capacity)),
        partial(_score_moves, problem, merit_changes),
        partial(_apply_moves, sites),
        start_paths=len(hubs),
        width=width,
        qubits=sites,
        max_gates=max_gates,
    )
    if found is None:
        return None
    start_path, gates = found
    return hubs[start_path], gates


def terms_between_gates(
    problem: StringProblem, hub: int, gates: Sequence[LeafGate]
) -> Iterator[list[int]]:
    """Yield the indices of the terms that are rotated before each gate, and after the last."""
    sites = problem.letters.shape[1]
    beam = _new_beam(problem, [hub], 1)
    rows, stats, waits = beam.rows[0], beam.stats[0], beam.waits[0]
    for leaf_gate in (*gates, None):
        remaining_before = stats[_REMAINING]
        _remove_rotated_terms(problem, rows, stats, waits)
        tags = rows[stats[_REMAINING] : remaining_before, 0]
        yield (tags >> _INDEX_SHIFT).tolist()[::-1]
        if leaf_gate:
            leaf, gate = leaf_gate
            _apply_moves(sites, beam, np.array([9 * leaf + gate]), beam)


def _new_beam(problem: StringProblem, hubs: Sequence[int], capacity: int) -> _Beam:
    """Return a beam with room for `capacity` paths, and one path without gates for each hub."""
    strings, sites = problem.letters.shape
    words = 1 + 2 * ((sites + 63) // 64)
    beam = _Beam(
        rows=np.zeros((capacity, strings, words), dtype=np.int64),
        stats=np.zeros((capacity, 6), dtype=np.int64),
        waits=np.zeros((capacity, 2, problem.anticommutes.shape[1]), dtype=np.int64),
    )
    for path, hub in enumerate(hubs):
        beam.rows[path] = _pack_rows(problem.letters, hub)
        beam.stats[path, [_REMAINING, _HUB, _BEST_SCORE]] = strings, hub, FORBIDDEN
    return beam


def _pack_rows(letters: np.ndarray, hub: int) -> np.ndarray:
    """Pack letters, given as [string, site], into rows of words."""
    leaves = np.pad(letters, ((0, 0), (0, -letters.shape[1] % 64)))
    leaves[:, hub] = 0
    tags = (
        np.arange(len(letters)) << _INDEX_SHIFT
        | np.count_nonzero(leaves, axis=1) << _LEAVES_SHIFT
        | letters[:, hub]
    )
    words = [np.packbits(leaves & bit, axis=1, bitorder="little").view("<i8") for bit in (1, 2)]
    return np.column_stack([tags, np.stack(words, axis=2).reshape(len(letters), -1)])


@compiled
def _score_moves(
    problem: StringProblem, changes: np.ndarray, beam: _Beam, path_count: int, best: BestMoves
) -> int:
    """Score the moves of each path. Return the best finished path, or −1 if there is none."""
    finished = -1
    for path in range(path_count):
        rows, stats = beam.rows[path], beam.stats[path]
        _remove_rotated_terms(problem, rows, stats, beam.waits[path])
        _score_path(problem, rows, stats, beam.waits[path, 0], changes)
        if len(rows) - stats[_REMAINING] == len(problem.groups):
            if finished < 0 or stats[_SCORE] > beam.stats[finished, _SCORE]:
                finished = path
            continue
        _fill_gains(changes, stats[_HUB], best.gains)
        if stats[_SCORE] > stats[_BEST_SCORE]:
            stats[_BEST_SCORE] = stats[_SCORE]
            stats[_IDLE_GATES] = 0
        if stats[_IDLE_GATES] >= problem.patience:
            _forbid_gates_unless_nearer(rows, stats[_NEAREST_ROW], best.gains)
        keep_best_moves(best, path, stats[_SCORE])
    return finished


@compiled
def _apply_moves(sites: int, parents: _Beam, moves: np.ndarray, children: _Beam) -> None:
    """Copy each move's path to `children`, and conjugate the remaining strings by its gate."""
    for path in range(len(moves)):
        parent = moves[path] // (9 * sites)
        leaf = moves[path] // 9 % sites
        conjugated = _CONJUGATED[moves[path] % 9]
        rows = children.rows[path]
        remaining = parents.stats[parent, _REMAINING]
        copy_entries(parents.rows[parent], rows, remaining * rows.shape[1])
        copy_entries(parents.stats[parent], children.stats[path], 6)
        copy_entries(parents.waits[parent], children.waits[path], children.waits[path].size)
        children.stats[path, _IDLE_GATES] += 1
        word, bit = 1 + 2 * (leaf >> 6), leaf & 63
        for row in range(remaining):
            on_hub, on_leaf = rows[row, 0] & 3, _letter_on_leaf(rows, row, leaf)
            image = conjugated[uint64(4 * on_hub + on_leaf)]
            new_on_hub, new_on_leaf = image >> 2, image & 3
            added_leaves = (new_on_leaf != 0) - (on_leaf != 0)
            rows[row, 0] += new_on_hub - on_hub + (added_leaves << _LEAVES_SHIFT)
            changed_bits = new_on_leaf ^ on_leaf
            rows[row, uint64(word)] ^= (changed_bits & 1) << bit
            rows[row, uint64(word + 1)] ^= (changed_bits >> 1) << bit


@inlined
def _leaf_count(tag: int) -> int:
    return (tag & (2**_INDEX_SHIFT - 1)) >> _LEAVES_SHIFT


@inlined
def _letter_on_leaf(rows: np.ndarray, row: int, leaf: int) -> int:
    word, bit = 1 + 2 * (leaf >> 6), leaf & 63
    flip = rows[uint64(row), uint64(word)] >> bit & 1
    sign = rows[uint64(row), uint64(word + 1)] >> bit & 1
    return flip | sign << 1


@compiled
def _remove_rotated_terms(
    problem: StringProblem, rows: np.ndarray, stats: np.ndarray, waits: np.ndarray
) -> None:
    """Move each term that acts on one qubit, and need not wait, behind the remaining rows."""
    groups = problem.groups
    row = 0
    while row < stats[_REMAINING]:
        tag = rows[uint64(row), 0]
        term = tag >> _INDEX_SHIFT
        weight = _leaf_count(tag) + (tag & 3 != 0)
        if weight != 1 or term >= len(groups) or waits[0, groups[term]]:
            row += 1
            continue
        stats[_REMAINING] -= 1
        stats[_IDLE_GATES] = 0
        last = stats[_REMAINING]
        for word in range(rows.shape[1]):
            rows[row, word], rows[last, word] = rows[last, word], rows[row, word]
        if waits.shape[1] > 1 and _update_waits(problem, term, waits):
            row = 0  # a term that was skipped may no longer have to wait


@compiled
def _update_waits(problem: StringProblem, term: int, waits: np.ndarray) -> bool:
    """Record that a term has been rotated, and return whether that ends any group's wait."""
    group, anticommutes = problem.groups[term], problem.anticommutes
    if not waits[1, group]:  # the group begins, so other groups must wait for its terms
        waits[1, group] = 1
        for member in range(len(anticommutes)):
            if problem.groups[member] == group:
                for other in range(waits.shape[1]):
                    waits[0, other] += anticommutes[member, other]
    ends_a_wait = False
    for other in range(waits.shape[1]):
        waits[0, other] -= anticommutes[term, other]
        ends_a_wait |= anticommutes[term, other] and not waits[0, other]
    return ends_a_wait


@compiled
def _score_path(
    problem: StringProblem,
    rows: np.ndarray,
    stats: np.ndarray,
    waits: np.ndarray,
    changes: np.ndarray,
) -> None:
    """Store a path's score and nearest term in `stats`, and fill `changes`.

    `changes[leaf, letter on that leaf, letter on the hub, effect]` becomes the change in merit if
    the effect happened to all strings with those two letters. The hub is no leaf, so the entries
    `changes[hub, 0]` are free, and hold the sum over all strings, whatever their leaves.
    """
    groups = problem.groups
    all_strings = changes[stats[_HUB], 0]
    score = (len(rows) - stats[_REMAINING]) * SCORE_UNIT
    least_distance = -FORBIDDEN
    for index in range(changes.size):
        changes.flat[index] = 0
    for row in range(stats[_REMAINING]):
        tag = rows[row, 0]
        string, leaves, on_hub = tag >> _INDEX_SHIFT, _leaf_count(tag), uint64(tag & 3)
        if string >= len(groups):
            kind = _NO_TERM
        elif waits[uint64(groups[uint64(string)])]:
            kind = _WAITING
        else:
            kind = _READY
        distance = leaves + (on_hub == 0)
        if kind == _READY and distance < least_distance:
            least_distance = distance
            stats[_NEAREST_ROW] = row

        merits = problem.merits[uint64(kind)]
        merit = merits[uint64(leaves), uint64(on_hub != 0)]
        if_loses_leaf = merits[uint64(max(leaves - (on_hub != 0), 0)), 1] - merit
        if_loses_hub = merits[uint64(leaves), 0] - merit
        if_gains_leaf = merits[uint64(leaves + 1), 1] - merit
        score += merit
        all_strings[on_hub, _GAINS_LEAF] += if_gains_leaf
        if not (if_loses_leaf or if_gains_leaf):
            continue  # the string is too far from a rotation to have a merit
        for word in range(rows.shape[1] // 2):
            flips, signs = rows[row, 1 + 2 * word], rows[row, 2 + 2 * word]
            unvisited = flips | signs
            while unvisited:
                bit: int = trailing_zeros(unvisited)  # type: ignore[call-arg]
                unvisited &= unvisited - 1
                leaf = uint64(64 * word + bit)
                on_leaf = uint64((flips >> bit & 1) | (signs >> bit & 1) << 1)
                changes[leaf, on_leaf, on_hub, _LOSES_LEAF] += if_loses_leaf
                changes[leaf, on_leaf, on_hub, _LOSES_HUB] += if_loses_hub
                changes[leaf, on_leaf, on_hub, _GAINS_LEAF] += if_gains_leaf
    stats[_SCORE] = score


@compiled
def _fill_gains(changes: np.ndarray, hub: int, gains: np.ndarray) -> None:
    """Work out what each gate adds to the score, from the `changes` of `_score_path`.

    Take the gate with the letter P on the hub and Q on the leaf. A string that anticommutes with P
    on the hub loses the leaf if it has Q there, and gains the leaf if it has nothing there. A
    string that anticommutes with Q on the leaf loses the hub if it has P there, and gains the hub
    if it has nothing there. All other strings keep their qubits.
    """
    for leaf in range(len(changes)):
        for p in range(1, 4):
            a, b = p % 3 + 1, (p + 1) % 3 + 1  # the two letters that anticommute with P
            spreading = changes[hub, 0, a, _GAINS_LEAF] + changes[hub, 0, b, _GAINS_LEAF]
            for letter in range(1, 4):
                spreading -= changes[leaf, letter, a, _GAINS_LEAF]
                spreading -= changes[leaf, letter, b, _GAINS_LEAF]
            for q in range(1, 4):
                clearing = changes[leaf, q, a, _LOSES_LEAF] + changes[leaf, q, b, _LOSES_LEAF]
                gain = spreading + clearing
                for letter in range(1, 4):
                    if letter != q:
                        gain += changes[leaf, letter, 0, _LOSES_LEAF]  # these gain the hub
                        gain += changes[leaf, letter, p, _LOSES_HUB]
                gate = 3 * (p - 1) + (q - 1)
                gains[leaf, gate] = FORBIDDEN if leaf == hub else gain


@compiled
def _forbid_gates_unless_nearer(rows: np.ndarray, row: int, gains: np.ndarray) -> None:
    """Forbid each gate that brings the string in `row` no nearer to a rotation."""
    on_hub, leaves = rows[row, 0] & 3, _leaf_count(rows[row, 0])
    distance = leaves + (on_hub == 0)
    for leaf in range(len(gains)):
        on_leaf = _letter_on_leaf(rows, row, leaf)
        for gate in range(9):
            image = _CONJUGATED[gate, 4 * on_hub + on_leaf]
            new_distance = leaves + (image & 3 != 0) - (on_leaf != 0)
            if image >> 2 == 0:
                # Off the hub, a string on several leaves needs one more gate to get back onto it,
                # whereas a string on one leaf is a rotation already.
                new_distance += 1 if new_distance > 1 else -1
            if new_distance >= distance:
                gains[leaf, gate] = FORBIDDEN
