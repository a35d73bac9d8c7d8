"""Deciding whether two circuits do the same, and measuring their difference if they do not.

A walk that stops does not show that the circuits differ, since a later gate could undo the
difference. So a second walk starts from the end. If the two together match all but a few blocks,
those are multiplied out, and their difference is that of the circuits. Failing that, small circuits
are simulated.
"""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from qasmgen.qasm.nodes import Op
from qasmgen.verifier.equivalence.attempts import (
    FEW_WIRES,
    Attempt,
    guessed_attempts,
    repaired_attempts,
)
from qasmgen.verifier.equivalence.endings import (
    Equivalent,
    Goal,
    Residue,
    WrongWire,
    leftover_gates,
    residue_of,
)
from qasmgen.verifier.equivalence.factors import ORIGINAL, SIDES, TRANSPILED
from qasmgen.verifier.equivalence.layouts import likely_layouts
from qasmgen.verifier.equivalence.location import fault_lines
from qasmgen.verifier.equivalence.normal_form import Lines, normal_form
from qasmgen.verifier.equivalence.operations import without_bridges, without_last_phases
from qasmgen.verifier.equivalence.position import MAX_ROUNDING, Position
from qasmgen.verifier.equivalence.results import distance_of_results
from qasmgen.verifier.equivalence.walk import Walk, multiply_out, walk

_Verdict = Equivalent | WrongWire | Residue | None

_EXACT = 1e-7  # a layout with less rounding cannot be improved on in any way that matters
_MAX_FAULT_WIDTH = 4  # a difference on more wires may come from a wrong layout
_CLEAR_DIFFERENCE = 1e-3  # in the probabilities; five times what one step may round


class Circuit(NamedTuple):
    """One side of a comparison.

    Attributes:
        qubits: Qubits whose states must be accounted for, even if nothing acts on them.
    """

    ops: Sequence[Op]
    qubits: Sequence[int] = ()


class Mismatch(NamedTuple):
    """Some gates do not agree.

    Attributes:
        lines: For each side, the first and last line of those gates, or None if there are none.
        distance: The size of the difference, or None if the circuits might yet be equal.
        only_phases: Whether the circuits differ only by a diagonal gate at the end.
        is_simulated: Whether the distance is that of the measured bits. The fault may then lie
            before the lines.
    """

    lines: Sequence[Lines | None]
    distance: float | None
    only_phases: bool = False
    is_simulated: bool = False


def compare_circuits(
    original: Circuit, transpiled: Circuit, end_qubits: Mapping[int, int]
) -> Equivalent | WrongWire | Mismatch:
    """Compare two circuits, whatever their layouts are.

    Args:
        end_qubits: For some qubits of the original, the qubit on which the other circuit must
            leave the state that the original leaves on them.
    """
    ops = without_bridges(original.ops)
    form = normal_form(ops, original.qubits)
    other = normal_form(without_bridges(transpiled.ops), transpiled.qubits)
    result = _compare(Goal(form, other, end_qubits))
    if not isinstance(result, Mismatch):
        return result
    # Two things need both circuits to have the same phases before their measurements: a backward
    # walk, and any walk past a deferred measurement. Qiskit may have dropped those phases.
    is_deferred = form.defers_measurements or other.defers_measurements
    shortened = without_last_phases(ops)
    if (result.distance is None or is_deferred) and len(shortened) < len(ops):
        result = _compare(Goal(normal_form(shortened, original.qubits), other, end_qubits))
    if not isinstance(result, Mismatch) or (result.distance and not is_deferred):
        return result
    distance = distance_of_results(form, other)
    if distance and distance > _CLEAR_DIFFERENCE:
        return Mismatch(result.lines, distance, is_simulated=True)
    return Mismatch(result.lines, None)


def _compare(goal: Goal) -> Equivalent | WrongWire | Mismatch:
    best, verdict = _walk_forward(goal)
    if isinstance(verdict, Equivalent | WrongWire):
        return verdict
    forward = best.walk
    backward, end_layout = _walk_backward(goal, forward.matched)
    if backward.end:
        backward_verdict = goal.judge_backward(backward.end, end_layout)
        if isinstance(backward_verdict, Equivalent):
            return backward_verdict

    distance = _distance_of_fault(best, verdict, backward, end_layout)
    only_phases = False
    if distance and forward.end and not goal.is_measured:
        apart_from_phases = residue_of(forward.end.all_factors(), {}, up_to_phases=True)
        only_phases = apart_from_phases.largest <= MAX_ROUNDING
    at_end = leftover_gates(forward.matched, up_to_phases=goal.is_measured)
    at_start = leftover_gates(backward.matched, up_to_phases=False)
    from_end = backward.matched if distance else None
    lines = [fault_lines(side, forward.matched, from_end, at_end, at_start) for side in SIDES]
    return Mismatch(lines, distance, only_phases)


def _walk_forward(goal: Goal) -> tuple[Attempt, _Verdict]:
    """Return the best forward walk, and the verdict on it if it reached the end."""
    guesses = []
    passed = []
    for attempt in guessed_attempts(goal):
        guesses.append(attempt)
        # With weak blocks, a wrong layout can pass too, but it needs more rounding.
        if isinstance(verdict := _judge(goal, attempt), Equivalent):
            passed.append((attempt, verdict))
            if verdict.rounding < _EXACT:
                break
    if passed:
        return min(passed, key=lambda entry: entry[1].rounding)

    best = max(guesses, key=attrgetter("rank"))
    for attempt in repaired_attempts(goal, guesses):
        if isinstance(verdict := _judge(goal, attempt), Equivalent):
            return attempt, verdict
        best = max(best, attempt, key=attrgetter("rank"))

    # Multiplying out takes seconds, so other layouts get it only if the best one is in doubt.
    is_in_doubt = best.walk.matched.consumed < best.walk.matched.remaining
    others = [guess for guess in guesses if is_in_doubt and guess is not best]
    for attempt in [*others, best]:
        finished = attempt
        if not attempt.walk.matched.refused:  # or the wrong gate would pass as rounding after all
            finished = attempt._replace(walk=multiply_out(attempt.walk))
        if isinstance(verdict := _judge(goal, finished), Equivalent):
            break
    return finished, verdict


def _judge(goal: Goal, attempt: Attempt) -> _Verdict:
    return goal.judge_forward(attempt.walk.end, attempt.layout) if attempt.walk.end else None


def _walk_backward(goal: Goal, matched: Position) -> tuple[Walk, list[int]]:
    """Return the farthest walk from the end, and the layout from which it started."""
    # Pair the wires by their outputs, and the others as the forward walk left them.
    layout = [factor.wires[TRANSPILED][0] for factor in matched.factors[ORIGINAL]]
    for wire, other in goal.outputs.items():
        layout[layout.index(other)] = layout[wire]
        layout[wire] = other
    inverses = [form.inverse() for form in goal.forms]
    layouts = [layout]
    if len(goal.outputs) < sum(not wire.is_padding for wire in goal.forms[ORIGINAL].wires):
        layouts += [each for each in likely_layouts(inverses, goal.outputs) if each != layout]
    walks = [(walk(Position(inverses, each)), each) for each in layouts]
    return max(walks, key=lambda entry: entry[0].matched.consumed)


def _distance_of_fault(
    forward: Attempt, at_end: Residue | None, backward: Walk, end_layout: Sequence[int]
) -> float | None:
    """Return the size of the difference, or None if a wrong layout or walk might explain it.

    Args:
        at_end: What the forward walk left, if it reached the end.
    """
    matched = forward.walk.matched
    if at_end and len(end_layout) <= FEW_WIRES:
        return at_end.largest
    if 2 * (matched.consumed + backward.matched.consumed) < matched.remaining:
        return None
    if at_end and forward.is_repaired:  # one more repair might have removed what is left
        return None
    if at_end and at_end.width <= _MAX_FAULT_WIDTH:
        return at_end.largest
    # Walk back from the end to where the forward walk stopped, and see what differs there.
    inverses = [form.inverse() for form in matched.remainder()]
    end = multiply_out(walk(Position(inverses, end_layout))).end
    if end is None:
        return None
    expected = {
        each.wires[ORIGINAL][0]: each.wires[TRANSPILED][0] for each in matched.all_factors()
    }
    gap = residue_of(end.all_factors(), expected, up_to_phases=False)
    if gap.width > _MAX_FAULT_WIDTH:
        return None
    if gap.pairs != expected:
        return 1.0  # two states have changed places
    return gap.largest if gap.width else None
