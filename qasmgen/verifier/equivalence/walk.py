"""Walking through two normal forms side by side, so that their difference stays simple.

Most of the time every factor of the difference has one wire, and the next step is plain: a block of
each side, on wires that correspond, which together leave the factors apart.

Where the transpiler has rewritten more than one block, there is no such pair. A best-first search
then consumes blocks of one side at a time, and always continues from the position whose factors are
smallest. It ends when all factors have one wire again. If it gives up and the remaining blocks act
on few wires, they are multiplied out.
"""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from qasmgen.verifier.equivalence.factors import ORIGINAL, SIDES
from qasmgen.verifier.equivalence.position import Position

# pytket rebuilds up to three qubits at once, and Qiskit one pair. The rest leaves room for rewrites
# that overlap. On the circuits of the tests, a search that succeeds takes under a hundred steps.
_MAX_SEARCH_WIDTH = 6
_MAX_SEARCH_STEPS = 1000
_QUICK_SEARCH_STEPS = 60
# A position with one more wire in its factors comes first if it is this many blocks ahead. If not,
# the search would try every order of some commuting blocks before it dares to widen a factor.
_BLOCKS_PER_WIRE = 4
_MAX_MOVES = (
    40  # on each side; a hub can have a thousand blocks ready, and the earliest matter most
)
# Multiplying out takes a few seconds at these limits. The work is the number of blocks times the
# number of entries of the matrix.
_MAX_DENSE_WIDTH = 9
_MAX_DENSE_WORK = 1.5e8


_Move = list[tuple[int, int]]
"""The side and the number of one or two blocks that are consumed together."""


class Walk(NamedTuple):
    """How far a walk came.

    Attributes:
        matched: The last position at which all factors had one wire.
        end: The position with all blocks consumed, or None if the walk did not get there.
    """

    matched: Position
    end: Position | None


def walk(position: Position, *, quick: bool = False) -> Walk:
    """Consume as much of both sides as possible. A `quick` walk gives up its searches early."""
    position.match_pairs(range(len(position.factors[ORIGINAL])))
    while position.remaining:
        further = _search(position, _QUICK_SEARCH_STEPS if quick else _MAX_SEARCH_STEPS)
        if further is None or further.excess:
            return Walk(position, further)
        position = further
    return Walk(position, position)


def multiply_out(attempt: Walk) -> Walk:
    """Finish a walk by consuming all remaining blocks at once, unless a factor gets too large."""
    start = attempt.matched
    if attempt.end:
        return attempt
    remainder = start.remainder()
    blocks = [(side, number) for side in SIDES for number in remainder[side].blocks]
    wires = range(len(start.factors[ORIGINAL]))
    connected = {wire: {wire} for wire in wires}  # by the wire of the original
    for side, number in blocks:
        factors = (start.factors[side][wire] for wire in remainder[side].blocks[number].wires)
        first, second = (connected[factor.wires[ORIGINAL][0]] for factor in factors)
        if first is not second:
            first |= second
            connected.update(dict.fromkeys(second, first))
            if len(first) > _MAX_DENSE_WIDTH or len(blocks) * 4 ** len(first) > _MAX_DENSE_WORK:
                return attempt
    position = start.branch()
    position.consume_all(blocks)
    return Walk(start, position)


def _search(start: Position, max_steps: int) -> Position | None:
    """Return a later position that is the end or has only factors of one wire, if one is found."""
    order = count()
    # An entry is a move that may be made at a position, and opens with its priority.
    heap: list[tuple[int, int, int, Position, _Move]] = []
    seen: set[int] = set()

    def offer_moves(position: Position) -> None:
        for move, widening in _moves(position):
            fingerprint = position.fingerprint_after(move)
            if fingerprint not in seen:
                seen.add(fingerprint)
                cost = (position.excess + widening) * _BLOCKS_PER_WIRE - position.consumed
                priority = cost, -len(move), next(order)
                heapq.heappush(heap, (*priority, position, move))

    offer_moves(start)
    for _ in range(max_steps):
        if not heap:
            break
        *_, parent, move = heapq.heappop(heap)
        position = parent.branch()
        touched = [wire for side, number in move for wire in position.consume(side, number)]
        position.match_pairs(set(touched))
        if not position.excess or not position.remaining:
            return position
        offer_moves(position)
    return None


def _moves(position: Position) -> Iterator[tuple[_Move, int]]:
    """Yield each move that is worth trying, with the amount by which it may widen the difference.

    A block that joins two factors widens it, unless the other side has a block that joins the same
    two. Those are also tried together, since they often pass through a wide factor unchanged.
    """
    joining: dict[frozenset[int], int] = {}  # a block of the original, by the factors that it joins
    for side, numbers in enumerate(_next_blocks(position)):
        allowed = numbers - position.refused if side == ORIGINAL else numbers
        for number in heapq.nsmallest(_MAX_MOVES, allowed):
            factors = position.factors_of(side, position.forms[side].blocks[number].wires)
            if sum(factor.width for factor in factors) > _MAX_SEARCH_WIDTH:
                continue
            yield [(side, number)], len(factors) - 1
            key = frozenset(map(id, factors))
            if side == ORIGINAL:
                joining.setdefault(key, number)
            elif len(factors) == 2 and key in joining:
                yield [(ORIGINAL, joining[key]), (side, number)], 0


def _next_blocks(position: Position) -> list[set[int]]:
    """Return each side's blocks that a wide factor leads to, or else all that are ready."""
    wide = [factor for factor in position.all_factors() if factor.width > 1]
    by_side = [
        position.prerequisites(side, [wire for factor in wide for wire in factor.wires[side]])
        for side in SIDES
    ]
    if any(by_side):
        return by_side
    wires = range(len(position.factors[ORIGINAL]))
    return [position.ready_blocks(side, wires) for side in SIDES]
