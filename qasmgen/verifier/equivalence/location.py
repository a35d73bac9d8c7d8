"""Narrowing a difference down to some lines of a file.

A wrong gate stops a walk only at the next block that does not let it pass. So it stands before the
end of every block at which the forward walk stopped, and after the start of every block at which
the backward walk stopped.
"""

from collections.abc import Sequence

from qasmgen.verifier.equivalence.factors import Factor
from qasmgen.verifier.equivalence.normal_form import Block, Lines, NormalForm, span
from qasmgen.verifier.equivalence.position import Position


def fault_lines(
    side: int,
    forward: Position,
    backward: Position | None,
    left_at_end: Sequence[Factor],
    left_at_start: Sequence[Factor],
) -> Lines | None:
    """Return the lines of one side between the places where the two walks stopped.

    Args:
        backward: Where the backward walk stopped, or None if that says nothing about the fault.
        left_at_end: The differences that remain if the forward walk matched every block.
        left_at_start: The same for the backward walk.
    """
    after = [block.lines for block in _stopping_blocks(forward, side)]
    for factor in left_at_end:
        wire = forward.forms[side].wires[factor.wires[side][0]]
        last_blocks = [block.lines for block in forward.last_blocks(side, factor)]
        if lines := span(wire.last_lines, *last_blocks):
            after.append(lines)
    before = []
    if backward:
        for block in _stopping_blocks(backward, side):
            if block.lines in after:  # it stopped both walks, and may lack its first or last gate
                return _room_around(block, forward.forms[side])
            before.append((block.coupling_line, block.lines[1]))
        for factor in left_at_start:
            first_blocks = [block.lines for block in backward.last_blocks(side, factor)]
            before += filter(None, [span(*first_blocks)])

    latest = min(after, key=lambda lines: lines[1], default=None)
    earliest = max(before, default=None)
    if latest and earliest and earliest[0] <= latest[1]:
        return earliest[0], latest[1]
    if latest and earliest:  # the lines are in a loop, or the gates were reordered
        return span(*after, *before)
    return latest or earliest


def _room_around(block: Block, form: NormalForm) -> Lines:
    """Return a block's lines, and those up to the nearest other blocks on its wires."""
    neighbours = [each for each in form.blocks.values() if set(each.wires) & set(block.wires)]
    ends = [each.lines[1] for each in neighbours if each.lines[1] < block.coupling_line]
    starts = [each.coupling_line for each in neighbours if each.coupling_line > block.lines[1]]
    first, last = block.lines
    return min(first, max(ends, default=first)), min(starts, default=last)


def _stopping_blocks(position: Position, side: int) -> list[Block]:
    form = position.forms[side]
    return [form.blocks[number] for number in position.ready_blocks(side, range(len(form.wires)))]
