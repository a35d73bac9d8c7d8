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
_MAX_MOVES = (
    40  # on each side; a hub can have a thousand blocks ready, and the earliest matter most
)
# Multiplying out takes a few seconds at these limits. The work is the number of blocks times the
# number of entries of the matrix.
_MAX_DENSE_WIDTH = 9
_MAX_DENSE_WORK = 1.5e8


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
    # An entry is a block that may be consumed at a position, and opens with its priority.
    heap: list[tuple[int, int, int, Position, int, int]] = []
    seen: set[int] = set()

    def offer_moves(position: Position) -> None:
        for side, number in _moves(position):
            fingerprint = position.fingerprint_after(side, number)
            if fingerprint not in seen and position.width_with(side, number) <= _MAX_SEARCH_WIDTH:
                seen.add(fingerprint)
                # A block that joins two factors will probably widen the difference.
                excess = position.excess + position.joins_factors(side, number)
                entry = excess, -position.consumed, next(order), position, side, number
                heapq.heappush(heap, entry)

    offer_moves(start)
    steps = 0
    while heap and steps < max_steps:
        steps += 1
        *_, parent, side, number = heapq.heappop(heap)
        position = parent.branch()
        position.match_pairs(position.consume(side, number))
        if not position.excess or not position.remaining:
            return position
        offer_moves(position)
    return None


def _moves(position: Position) -> Iterator[tuple[int, int]]:
    """Yield the side and the number of each block that is worth consuming next.

    Those are the blocks that a wide factor leads to, or all ready blocks if there are no such.
    """
    wide = [factor for factor in position.all_factors() if factor.width > 1]
    by_side = [
        position.prerequisites(side, [wire for factor in wide for wire in factor.wires[side]])
        for side in SIDES
    ]
    if not any(by_side):
        wires = range(len(position.factors[ORIGINAL]))
        by_side = [position.ready_blocks(side, wires) for side in SIDES]
    for side in SIDES:
        for number in heapq.nsmallest(_MAX_MOVES, by_side[side]):
            yield side, number
