"""Deciding whether two circuits do the same, and measuring their difference if they do not.

A walk that stops does not show that the circuits differ, since a later gate could undo the
difference. So a second walk starts from the end. If the two together match all but a few blocks,
those are multiplied out, and their difference is that of the circuits.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qasmgen.qasm.nodes import Op
from qasmgen.verifier.equivalence.attempts import FEW_WIRES, Attempt, forward_attempts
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
from qasmgen.verifier.equivalence.walk import Walk, multiply_out, walk


class Mismatch(NamedTuple):
    """Some gates do not agree.

    Attributes:
        lines: For each side, the lines within which they stand, or None if it has no such gates.
        distance: By how much they differ, given that all other gates agree. It is None if the other
            gates could not be matched, so that the circuits might yet be equal.
        only_phases: Whether the circuits differ only by a diagonal gate at the end.
    """

    lines: Sequence[Lines | None]
    distance: float | None
    only_phases: bool = False


def compare_operations(
    original: Sequence[Op], transpiled: Sequence[Op], end_qubits: Mapping[int, int]
) -> Equivalent | WrongWire | Mismatch:
    """Compare two circuits, whatever their layouts are.

    Args:
        end_qubits: For some qubits of the original, the qubit on which the other circuit must
            leave the state that the original leaves on them.
    """
    original = without_bridges(original)
    forms = normal_form(original), normal_form(without_bridges(transpiled))
    result = _compare(Goal(*forms, end_qubits))
    if not isinstance(result, Mismatch):
        return result
    # Two things need both circuits to have the same phases before their measurements: a backward
    # walk, and any walk past a deferred measurement. Qiskit may have dropped those phases.
    is_deferred = any(form.defers_measurements for form in forms)
    shortened = without_last_phases(original)
    if (result.distance is None or is_deferred) and len(shortened) < len(original):
        result = _compare(Goal(normal_form(shortened), forms[TRANSPILED], end_qubits))
    if isinstance(result, Mismatch) and is_deferred:
        return Mismatch(result.lines, None)
    return result


def _compare(goal: Goal) -> Equivalent | WrongWire | Mismatch:
    best, verdict = _walk_forward(goal)
    if isinstance(verdict, Equivalent | WrongWire):
        return verdict
    forward = best.walk
    backward, end_layout = _walk_backward(goal, forward.matched)
    if backward.end and isinstance(
        back := goal.judge_backward(backward.end, end_layout), Equivalent
    ):
        return back

    matched = forward.matched.consumed + backward.matched.consumed
    distance, only_phases = None, False
    # If most of a circuit is unmatched, nothing shows that the layout is the right one.
    if 2 * matched >= forward.matched.remaining or len(end_layout) <= FEW_WIRES:
        if verdict and forward.end:
            distance = verdict.largest
            rest = residue_of(forward.end.all_factors(), {}, up_to_phases=True)
            only_phases = not goal.is_measured and rest.largest <= MAX_ROUNDING
        else:
            distance = _distance_of_gap(forward.matched, end_layout)
    at_end = leftover_gates(forward.matched, up_to_phases=goal.is_measured)
    at_start = leftover_gates(backward.matched, up_to_phases=False)
    from_end = backward.matched if distance else None
    lines = [fault_lines(side, forward.matched, from_end, at_end, at_start) for side in SIDES]
    return Mismatch(lines, distance, only_phases)


def _walk_forward(goal: Goal) -> tuple[Attempt, Equivalent | WrongWire | Residue | None]:
    """Return the best forward walk, and the verdict on it if it reached the end."""
    guesses: list[Attempt] = []
    best = None
    for attempt in forward_attempts(goal):
        end = attempt.walk.end
        if end and isinstance(verdict := goal.judge_forward(end, attempt.layout), Equivalent):
            return attempt, verdict
        if best is None or attempt.rank > best.rank:
            best = attempt
        if attempt.is_guess:
            guesses.append(attempt)
    assert best
    # Multiplying out takes seconds, so other layouts get it only if the best one is in doubt.
    leaders = [best]
    if best.walk.matched.consumed < best.walk.matched.remaining:
        leaders += [guess for guess in guesses if guess is not best]
    results = []
    for attempt in leaders:
        finished = multiply_out(attempt.walk)
        outcome = goal.judge_forward(finished.end, attempt.layout) if finished.end else None
        results.append((attempt._replace(walk=finished), outcome))
        if isinstance(outcome, Equivalent):
            return results[-1]
    return results[0]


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


def _distance_of_gap(matched: Position, end_layout: Sequence[int]) -> float | None:
    """Walk back from the end to where the forward walk stopped, and measure what differs there."""
    inverses = [form.inverse() for form in matched.remainder()]
    end = multiply_out(walk(Position(inverses, end_layout))).end
    if end is None:
        return None
    expected = {
        each.wires[ORIGINAL][0]: each.wires[TRANSPILED][0] for each in matched.all_factors()
    }
    residue = residue_of(end.all_factors(), expected, up_to_phases=False)
    if residue.pairs != expected:
        return 1.0  # two states have changed places
    return residue.largest if residue.largest > MAX_ROUNDING else None
