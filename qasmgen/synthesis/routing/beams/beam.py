"""A beam search that builds a Clifford circuit one gate at a time.

A *path* is a sequence of gates, and the *beam* is the best few paths of the current length. A
*move* extends one path by one gate. In each round, every move of every path gets a score, and the
best moves form the next beam. The caller says how to score and how to apply moves.

Scores are integers, so that two paths tie exactly if they differ only by one-qubit gates or by the
order of their gates. The beam keeps one move for each score, which removes such duplicates.

A move is stored as the integer 9 · (qubits · path + leaf) + gate, where `gate` is an index into
`cliffords.GATE_LETTERS`.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numba import njit

from qasmgen.support.compiled import jit_decorator
from qasmgen.synthesis.routing.cliffords import LeafGate

compiled = jit_decorator(_nrt=False)
"""Compiles a function that allocates nothing, without numba's reference counting.

The reference counting would take most of the running time.
"""

inlined = njit(inline="always")
"""Compiles a small function into each compiled function that calls it."""

SCORE_UNIT = 2**36
"""The integer that stands for a score of 1."""

FORBIDDEN = -(2**62)
"""The gain that marks a move as not allowed. It is below every real score."""

Beam = TypeVar("Beam")


class BestMoves(NamedTuple):
    """The best moves found so far in one round, in arrays that compiled code updates in place.

    Attributes:
        scores: The moves' scores, in falling order.
        moves: The moves, in the same order.
        filled: An array whose only entry is the number of moves found.
        gains: Working space. [leaf, gate] is what that gate adds to the score of the current path.
    """

    scores: np.ndarray
    moves: np.ndarray
    filled: np.ndarray
    gains: np.ndarray


def beam_search(
    beams: tuple[Beam, Beam],
    score_moves: Callable[[Beam, int, BestMoves], int],
    apply_moves: Callable[[Beam, np.ndarray, Beam], None],
    *,
    start_paths: int,
    width: int,
    qubits: int,
    max_gates: float,
) -> tuple[int, list[LeafGate]] | None:
    """Extend the beam gate by gate until one of its paths is finished.

    Args:
        beams: The starting beam, and storage of the same size. The two swap roles in each round.
        score_moves: Takes a beam and its number of paths, and calls `keep_best_moves` for each
            path. It returns the index of a finished path, or −1 if there is none.
        apply_moves: Takes a beam and some moves, and writes the extended paths to another beam.
        start_paths: The number of paths in the starting beam.
        width: The number of paths to keep in each round.

    Returns:
        The index of the starting path that the finished one grew from, and its gates. None if no
        path finishes within `max_gates`.
    """
    beam, next_beam = beams
    path_count = start_paths
    best_moves = BestMoves(
        scores=np.zeros(width, dtype=np.int64),
        moves=np.zeros(width, dtype=np.int64),
        filled=np.zeros(1, dtype=np.int64),
        gains=np.zeros((qubits, 9), dtype=np.int64),
    )
    history: list[np.ndarray] = []  # the moves that were kept in each round
    while (path := score_moves(beam, path_count, best_moves)) < 0:
        if len(history) >= max_gates:
            return None
        path_count = int(best_moves.filled[0])
        assert path_count
        best_moves.filled[0] = 0
        history.append(best_moves.moves[:path_count].copy())
        apply_moves(beam, history[-1], next_beam)
        beam, next_beam = next_beam, beam

    gates = []
    for moves in reversed(history):
        path, leaf_and_gate = divmod(int(moves[path]), 9 * qubits)
        gates.append(divmod(leaf_and_gate, 9))
    return path, gates[::-1]


@compiled
def keep_best_moves(best: BestMoves, path: int, path_score: int) -> None:
    """Insert the moves of one path among the best. `best.gains` must hold that path's gains."""
    scores, moves, gains = best.scores, best.moves, best.gains
    count = best.filled[0]
    for leaf in range(len(gains)):
        for gate in range(9):
            score = path_score + gains[leaf, gate]
            if gains[leaf, gate] == FORBIDDEN:
                continue
            if count == len(scores) and score <= scores[count - 1]:
                continue
            # Bisect for the first entry that is no better.
            place, end = 0, count
            while place < end:
                middle = (place + end) // 2
                if scores[middle] > score:
                    place = middle + 1
                else:
                    end = middle
            if place == count or scores[place] != score:
                count = min(count + 1, len(scores))
                for later in range(count - 1, place, -1):
                    scores[later] = scores[later - 1]
                    moves[later] = moves[later - 1]
                scores[place] = score
                moves[place] = 9 * (len(gains) * path + leaf) + gate
    best.filled[0] = count


@compiled
def copy_entries(source: np.ndarray, target: np.ndarray, count: int) -> None:
    """Copy the first `count` entries of an array. Assigning to a slice takes seconds to compile."""
    for index in range(count):
        target.flat[index] = source.flat[index]
