"""The beam search for the gates that close a Pauli network: Clifford synthesis on the star.

After a network's gates, each site's X and Z have become Pauli strings on many qubits. The site is
*gathered* once both act on a single qubit again, and the network is closed once all sites are.

On each qubit, the site's X and Z have one letter each. This *letter pair* has rank 2 if the letters
anticommute, rank 0 if both are the identity, and rank 1 otherwise. As long as the pair on the hub
has a rank above 0, some gate lowers the sum of the ranks on the leaves by one. So the ranks give
the site's *distance*: the number of gates that would gather it on one leaf.

A path's score is the sum of 1/(1 + distance) over the sites. Near sites count most, since each site
that is gathered brings all others nearer. No gate may touch a leaf on which a site is gathered.

A letter pair is stored as 4 · letter of X + letter of Z, with letters as in `LETTER_CODES`.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import LETTER_CODES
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
from qasmgen.synthesis.routing.cliffords import GATE_LETTERS, LeafGate, conjugation_table

# After this many gates without a new best score, every gate must bring the nearest site nearer,
# until that site is gathered. This makes sure that the search ends.
_PATIENCE = 6

# With more sites, searching for each site's own qubit takes more gates than gathering the sites
# anywhere and then swapping them.
_MAX_SITES_FOR_HOME_SEARCH = 16

_X, _Z = LETTER_CODES.index("X"), LETTER_CODES.index("Z")
_SWAP_GATES = [GATE_LETTERS.index(letters) for letters in ((_Z, _X), (_X, _Z), (_Z, _X))]

# The columns of `_Beam.stats`: the gates since the path last made progress, its best score so far,
# and the number of its leaves on which no site is gathered.
_IDLE_GATES, _BEST_SCORE, _OPEN_LEAVES = range(3)


def _letter_pair_tables() -> tuple[np.ndarray, np.ndarray]:
    """Return the rank of each letter pair, and what each gate does to a site's letter pairs.

    The second table is indexed by [pair on the hub, pair on the leaf, gate]. Its last axis holds
    those two pairs after the gate.
    """
    x, z = np.divmod(np.arange(16), 4)
    is_present = (x | z) > 0
    anticommute = (x > 0) & (z > 0) & (x != z)
    ranks = is_present.astype(np.int64) + anticommute

    x_after = conjugation_table().T[4 * x[:, None] + x]
    z_after = conjugation_table().T[4 * z[:, None] + z]
    on_hub = 4 * (x_after >> 2) + (z_after >> 2)
    on_leaf = 4 * (x_after & 3) + (z_after & 3)
    return ranks, np.ascontiguousarray(np.stack([on_hub, on_leaf], axis=-1))


_RANKS, _PAIRS_AFTER = _letter_pair_tables()


class _Goal(NamedTuple):
    """What the search must reach.

    Attributes:
        hub: The qubit that is the hub.
        return_home: Whether each site has to end on its own qubit.
        costs: For each distance, what a site at that distance subtracts from the score.
    """

    hub: int
    return_home: bool
    costs: np.ndarray


class _Beam(NamedTuple):
    """The letter pairs as [path, site, qubit], and the statistics as [path, column]."""

    pairs: np.ndarray
    stats: np.ndarray


def find_closing_gates(
    gates: Sequence[LeafGate], sites: int, hub: int, width: int, *, return_home: bool
) -> list[LeafGate]:
    """Return gates that, after `gates`, leave each site on one qubit again, up to a rotation.

    Args:
        width: The number of paths in the beam.
        return_home: Whether each site has to end on its own qubit.
    """
    initial_pairs = (4 * _X + _Z) * np.eye(sites, dtype=np.uint8)
    pairs = _pairs_after(gates, initial_pairs, hub)
    gathering = _search(pairs, hub, width, return_home=False)
    if not return_home:
        return gathering
    site_on_qubit = _pairs_after(gathering, pairs, hub).argmax(axis=0).tolist()
    with_swaps = [*gathering, *_swaps_home(site_on_qubit, hub)]
    if sites > _MAX_SITES_FOR_HOME_SEARCH:
        return with_swaps
    return min(with_swaps, _search(pairs, hub, width, return_home=True), key=len)


def _search(pairs: np.ndarray, hub: int, width: int, *, return_home: bool) -> list[LeafGate]:
    sites = len(pairs)
    start, storage = (
        _Beam(np.zeros((width, sites, sites), np.uint8), np.zeros((width, 3), np.int64))
        for _ in range(2)
    )
    start.pairs[0] = pairs
    start.stats[0, [_BEST_SCORE, _OPEN_LEAVES]] = FORBIDDEN, sites
    goal = _Goal(hub, return_home, -SCORE_UNIT // np.arange(1, 2 * sites + 5))
    found = beam_search(
        (start, storage),
        partial(_score_moves, goal),
        partial(_apply_moves, hub),
        start_paths=1,
        width=width,
        qubits=sites,
        max_gates=np.inf,
    )
    assert found
    return found[1]


def _swaps_home(site_on_qubit: list[int], hub: int) -> Iterator[LeafGate]:
    """Yield the gates of the swaps that put each site on its own qubit. The list is changed."""
    while misplaced := [qubit for qubit, site in enumerate(site_on_qubit) if qubit != site]:
        leaf = misplaced[0] if site_on_qubit[hub] == hub else site_on_qubit[hub]
        site_on_qubit[hub], site_on_qubit[leaf] = site_on_qubit[leaf], site_on_qubit[hub]
        for gate in _SWAP_GATES:
            yield leaf, gate


def _pairs_after(gates: Sequence[LeafGate], pairs: np.ndarray, hub: int) -> np.ndarray:
    pairs = pairs.copy()
    for leaf, gate in gates:
        _apply_gate(pairs, hub, leaf, gate)
    return pairs


@compiled
def _apply_gate(pairs: np.ndarray, hub: int, leaf: int, gate: int) -> None:
    for site in range(len(pairs)):
        after = _PAIRS_AFTER[pairs[site, hub], pairs[site, leaf], gate]
        pairs[site, hub] = after[0]
        pairs[site, leaf] = after[1]


@compiled
def _apply_moves(hub: int, parents: _Beam, moves: np.ndarray, children: _Beam) -> None:
    sites = parents.pairs.shape[1]
    for path in range(len(moves)):
        parent = moves[path] // (9 * sites)
        leaf = moves[path] // 9 % sites
        copy_entries(parents.pairs[parent], children.pairs[path], sites**2)
        copy_entries(parents.stats[parent], children.stats[path], 3)
        children.stats[path, _IDLE_GATES] += 1
        _apply_gate(children.pairs[path], hub, leaf, moves[path] % 9)


@compiled
def _score_moves(goal: _Goal, beam: _Beam, path_count: int, best: BestMoves) -> int:
    """Score the moves of each path. Return the first finished path, or −1 if there is none."""
    gains = best.gains
    for path in range(path_count):
        pairs, stats = beam.pairs[path], beam.stats[path]
        score, nearest_site, open_leaves = _score_path(goal, pairs, gains)
        if not open_leaves:
            return path
        # Once patience has run out, only gathering a site counts as progress.
        has_new_best = score > stats[_BEST_SCORE] and stats[_IDLE_GATES] < _PATIENCE
        if open_leaves < stats[_OPEN_LEAVES] or has_new_best:
            stats[_IDLE_GATES] = 0
        stats[_BEST_SCORE] = max(score, stats[_BEST_SCORE])
        stats[_OPEN_LEAVES] = open_leaves
        for site in range(len(pairs)):
            must_approach = site == nearest_site and stats[_IDLE_GATES] >= _PATIENCE
            _add_site_gains(goal, pairs[site], site, must_approach, gains)
        keep_best_moves(best, path, score)
    return -1


@compiled
def _score_path(goal: _Goal, pairs: np.ndarray, gains: np.ndarray) -> tuple[int, int, int]:
    """Return a path's score, its nearest site that is not gathered, and its number of open leaves.

    A leaf is open if no site is gathered on it. `gains` is reset to zero on the open leaves, and to
    `FORBIDDEN` on all other qubits.
    """
    score = 0
    nearest_site, least_distance = 0, -FORBIDDEN
    open_leaves = len(pairs) - 1
    for index in range(gains.size):
        gains.flat[index] = FORBIDDEN if index // 9 == goal.hub else 0
    for site in range(len(pairs)):
        row = pairs[site]
        leaf_ranks = _sum_of_leaf_ranks(row, goal.hub)
        distance = _distance(goal, site, leaf_ranks, _RANKS[row[goal.hub]], _RANKS[row[site]])
        score -= goal.costs[distance]
        if goal.return_home and site == goal.hub:
            continue  # it is home as soon as all other sites are
        if distance == 0:
            open_leaves -= 1
            for leaf in range(len(row)):
                if row[leaf]:
                    for gate in range(9):
                        gains[leaf, gate] = FORBIDDEN
        elif distance < least_distance:
            nearest_site, least_distance = site, distance
    return score, nearest_site, open_leaves


@compiled
def _add_site_gains(
    goal: _Goal, row: np.ndarray, site: int, must_approach: bool, gains: np.ndarray
) -> None:
    """Add to `gains` how each gate changes the score of one site, whose letter pairs are `row`.

    With `must_approach`, also forbid each gate that brings the site no nearer.
    """
    hub_pair = row[goal.hub]
    leaf_ranks = _sum_of_leaf_ranks(row, goal.hub)
    distance = _distance(goal, site, leaf_ranks, _RANKS[hub_pair], _RANKS[row[site]])
    for leaf in range(len(row)):
        if not (hub_pair or row[leaf] or must_approach):
            continue  # no gate on this leaf affects the site
        for gate in range(9):
            if gains[leaf, gate] == FORBIDDEN:
                continue
            hub_rank = _RANKS[_PAIRS_AFTER[hub_pair, row[leaf], gate, 0]]
            leaf_rank = _RANKS[_PAIRS_AFTER[hub_pair, row[leaf], gate, 1]]
            home_rank = leaf_rank if leaf == site else _RANKS[row[site]]
            new_leaf_ranks = leaf_ranks + leaf_rank - _RANKS[row[leaf]]
            new_distance = _distance(goal, site, new_leaf_ranks, hub_rank, home_rank)
            gains[leaf, gate] += goal.costs[distance] - goal.costs[new_distance]
            if must_approach and new_distance >= distance:
                gains[leaf, gate] = FORBIDDEN


@inlined
def _sum_of_leaf_ranks(row: np.ndarray, hub: int) -> int:
    total = -_RANKS[row[hub]]
    for qubit in range(len(row)):
        total += _RANKS[row[qubit]]
    return total


@compiled
def _distance(goal: _Goal, site: int, leaf_ranks: int, hub_rank: int, home_rank: int) -> int:
    """Return the number of gates that would gather a site.

    Args:
        leaf_ranks: The sum of the ranks of the site's letter pairs on all leaves.
        hub_rank: The rank of its pair on the hub.
        home_rank: The rank of its pair on its own qubit.
    """
    gates_to_reach_hub = 1 if hub_rank == 0 else 0
    if goal.return_home and site == goal.hub:
        return leaf_ranks + gates_to_reach_hub
    if not goal.return_home:
        # Any leaf will do as the site's home. A site has an odd number of pairs of rank 2, so some
        # leaf has such a pair unless the hub does.
        if leaf_ranks == 0:
            home_rank = 0
        elif hub_rank == 2:
            home_rank = 1
        else:
            home_rank = 2
    if leaf_ranks == 2 and home_rank == 2:
        return hub_rank  # only the hub is left to clear
    gates_to_reach_home = 2 if home_rank == 0 else 0
    return leaf_ranks + 1 + gates_to_reach_hub + gates_to_reach_home
