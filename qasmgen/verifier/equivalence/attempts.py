"""Walking forwards from one layout after another, and repairing a layout that is nearly right.

A wire that is paired wrongly stops the walk near its start. So after the guesses of `layouts.py`,
the wires that have come least far are exchanged in pairs, for as long as that takes the walk
farther.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from operator import attrgetter
from typing import NamedTuple

from qasmgen.verifier.equivalence.endings import Goal, leftover_gates
from qasmgen.verifier.equivalence.factors import ORIGINAL, TRANSPILED
from qasmgen.verifier.equivalence.layouts import likely_layouts
from qasmgen.verifier.equivalence.position import Position
from qasmgen.verifier.equivalence.walk import Walk, walk

FEW_WIRES = 4
"""On up to this many wires, every layout is tried."""

# A repair takes a short walk for each pair of doubtful wires, so these bound its cost.
_MAX_REPAIRS = 12
_MAX_DOUBTFUL_WIRES = 8
_DOUBTFUL_DEPTH = 3  # a wrong partner rarely matches more groups than this


class Attempt(NamedTuple):
    """A forward walk, and the layout from which it started.

    Attributes:
        rank: It is higher for a walk that came nearer to success.
        is_repaired: Whether the layout is a repair, and not one of the first guesses.
    """

    walk: Walk
    layout: list[int]
    rank: tuple[int, int, int]
    is_repaired: bool


def guessed_attempts(goal: Goal) -> Iterator[Attempt]:
    """Yield a walk from each likely layout."""
    for layout in likely_layouts(goal.forms, goal.outputs):
        yield _attempt(goal, layout, is_repaired=False)


def repaired_attempts(goal: Goal, guesses: Sequence[Attempt]) -> Iterator[Attempt]:
    """Yield walks from ever better repairs of the best guess."""
    # If no guess gets anywhere, the last is the best to repair, since it follows the blocks.
    best = best_guess = max(reversed(guesses), key=attrgetter("rank"))
    for _ in range(1 if len(best.layout) <= FEW_WIRES else _MAX_REPAIRS):
        previous = best
        for layout in _repairs(goal, previous):
            attempt = _attempt(goal, layout, quick=True)
            yield attempt
            best = max(best, attempt, key=attrgetter("rank"))
        if best is previous:
            break
    if best is not best_guess:
        yield _attempt(goal, best.layout)


def _attempt(
    goal: Goal, layout: list[int], *, is_repaired: bool = True, quick: bool = False
) -> Attempt:
    """Walk, and rank the walk by its matched blocks, its leftover gates and its wrong wires."""
    forward = walk(Position(goal.forms, layout), quick=quick)
    position = forward.matched
    wires, others = (form.wires for form in goal.forms)
    wrong_wires = 0
    for wire, start, factor in zip(wires, layout, position.factors[ORIGINAL], strict=True):
        wrong_wires += wire.is_reset != others[start].is_reset
        if not position.remaining:
            wrong_wires += not goal.end_alike(wire, others[factor.wires[TRANSPILED][0]])
    leftovers = leftover_gates(position, up_to_phases=goal.is_measured)
    return Attempt(forward, layout, (position.consumed, -len(leftovers), -wrong_wires), is_repaired)


def _repairs(goal: Goal, attempt: Attempt) -> Iterator[list[int]]:
    """Yield the layouts that exchange two wires whose partners the walk has not confirmed."""
    position, layout = attempt.walk.matched, attempt.layout
    if len(layout) <= FEW_WIRES:
        yield from map(list, permutations(layout))
        return
    leftovers = leftover_gates(position, up_to_phases=goal.is_measured)
    suspects = [factor.wires[ORIGINAL][0] for factor in leftovers]
    doubtful = []
    for wire, other in enumerate(layout):
        depth = min(position.depth(ORIGINAL, wire), position.depth(TRANSPILED, other))
        first_group = position.forms[ORIGINAL].wires[wire].groups[0]
        # A wire without blocks is at depth 0 even if it is right, so it comes last. Among the
        # others, those with the earliest blocks hold up the rest.
        if depth <= _DOUBTFUL_DEPTH:
            first_block = min(first_group.blocks, default=math.inf)
            doubtful.append((not first_group.blocks, depth, first_block, wire))
    wires = list(dict.fromkeys(suspects + [wire for *_, wire in sorted(doubtful)]))
    for first, second in combinations(wires[:_MAX_DOUBTFUL_WIRES], 2):
        repaired = layout[:]
        repaired[first], repaired[second] = layout[second], layout[first]
        yield repaired
