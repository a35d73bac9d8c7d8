"""Deciding whether two circuits do the same, and finding where they differ if they do not."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice, permutations
from typing import NamedTuple

import numpy as np

from qasmgen.physics.distance import operator_distance
from qasmgen.qasm.nodes import Op
from qasmgen.verifier.equivalence.factors import (
    ORIGINAL,
    SIDES,
    TRANSPILED,
    Factor,
    operator_norm,
    reordered,
)
from qasmgen.verifier.equivalence.layouts import likely_layouts
from qasmgen.verifier.equivalence.location import fault_lines
from qasmgen.verifier.equivalence.normal_form import Lines, NormalForm, Wire, normal_form
from qasmgen.verifier.equivalence.operations import without_bridges, without_last_phases
from qasmgen.verifier.equivalence.position import MAX_ROUNDING, Position
from qasmgen.verifier.equivalence.walk import Walk, multiply_out, walk

_MAX_PAIRINGS = 120  # all orders of five unmeasured wires that one factor has mixed
# A transpiler that drops many weak blocks also drops their tiny one-qubit parts, which add up to a
# final gate. It may be this large, which is well below the 5e-3 of an angle that is off by 0.01.
_MAX_DRIFT = 2e-3
# Repairing a layout takes a short walk for each pair of doubtful wires, so these bound its cost.
_MAX_REPAIRS = 6
_MAX_SURE_WIRES = 4  # with so few wires, every layout is tried
_MAX_LEADERS = 3  # the most walks that are finished by multiplying out
_MAX_DOUBTFUL_WIRES = 8
_DOUBTFUL_DEPTH = 3  # a wrong partner rarely matches more groups than this


class Equivalent(NamedTuple):
    """The two circuits do the same, provided that the paired wires start in the same states.

    Attributes:
        rounding: A bound on the trace distance between their outputs, for any input.
        starts: Each wire of the original, with the wire on which it starts in the other circuit.
        ends: Each wire of the original, with the wire on which it ends there.
    """

    rounding: float
    starts: list[tuple[Wire, Wire]]
    ends: list[tuple[Wire, Wire]]


class WrongWire(NamedTuple):
    """The gates agree, but a state ends in another way than it does in the original."""

    original: Wire
    transpiled: Wire


class Mismatch(NamedTuple):
    """Some gates do not agree.

    Attributes:
        lines: For each side, the lines within which they stand, or None if it has no such gates.
        distance: By how much they differ, given that all other gates agree. It is None if the other
            gates could not be matched, so that the circuits might yet be equal.
        only_phases: Whether the circuits differ only by a diagonal gate at the end.
    """

    lines: tuple[Lines | None, Lines | None]
    distance: float | None
    only_phases: bool = False


class _Attempt(NamedTuple):
    """A forward walk, the layout from which it started, and its rank among others."""

    progress: tuple[int, int, int]
    walk: Walk
    layout: list[int]


class _Ending(NamedTuple):
    """What is left of one factor when all blocks are consumed."""

    pairs: list[tuple[int, int]]
    distance: float


def compare_operations(
    original: Sequence[Op], transpiled: Sequence[Op], end_qubits: Mapping[int, int]
) -> Equivalent | WrongWire | Mismatch:
    """Compare two circuits, whatever their layouts are.

    If the original measures anything, a diagonal gate at the end makes no difference.

    Args:
        end_qubits: For some qubits of the original, the qubit on which the other circuit must
            leave the state that the original leaves on them.
    """
    original, transpiled = without_bridges(original), without_bridges(transpiled)
    forms = normal_form(original), normal_form(transpiled)
    result = _Comparison(*forms, end_qubits).run()
    if not isinstance(result, Mismatch):
        return result
    # Two things need both circuits to have the same phases before their measurements: a backward
    # walk, and any walk past a deferred measurement. Qiskit may have dropped those phases.
    is_deferred = any(form.defers_measurements for form in forms)
    shortened = without_last_phases(original)
    if (result.distance is None or is_deferred) and len(shortened) < len(original):
        result = _Comparison(normal_form(shortened), forms[TRANSPILED], end_qubits).run()
    if isinstance(result, Mismatch) and is_deferred:
        return Mismatch(result.lines, None)
    return result


class _Comparison:
    def __init__(
        self, original: NormalForm, transpiled: NormalForm, end_qubits: Mapping[int, int]
    ) -> None:
        size = max(len(original.wires), len(transpiled.wires))
        self._forms = original.padded(size), transpiled.padded(size)
        self._wires = [form.wires for form in self._forms]
        self._is_measured = any(wire.result for wire in self._wires[ORIGINAL])
        self._end_qubits = end_qubits
        by_result = {wire.result: index for index, wire in enumerate(self._wires[TRANSPILED])}
        by_end = {
            wire.end: index for index, wire in enumerate(self._wires[TRANSPILED]) if not wire.result
        }
        self._outputs: dict[int, int] = {}
        """The pairs of wires that must end together."""
        for index, wire in enumerate(self._wires[ORIGINAL]):
            if wire.result and wire.result in by_result:
                self._outputs[index] = by_result[wire.result]
            elif not wire.result and wire.end in end_qubits and end_qubits[wire.end] in by_end:
                self._outputs[index] = by_end[end_qubits[wire.end]]

    def run(self) -> Equivalent | WrongWire | Mismatch:
        """Walk forwards from each likely layout, and then backwards from the measurements."""
        attempts = []
        for attempt in self._forward_attempts():
            if isinstance(verdict := self._judge_forward(*attempt[1:]), Equivalent):
                return verdict
            attempts.append(attempt)
        best = max(attempt.progress for attempt in attempts)
        leaders = [attempt for attempt in attempts if attempt.progress == best][:_MAX_LEADERS]
        for _, stopped, layout in reversed(leaders):  # so that the likeliest layout comes last
            forward = multiply_out(stopped)
            if isinstance(verdict := self._judge_forward(forward, layout), Equivalent):
                return verdict
        if isinstance(verdict, WrongWire):
            return verdict

        backward, end_layout = self._walk_backward(forward.matched)
        if backward.end and (equivalent := self._judge_backward(backward.end, end_layout)):
            return equivalent
        matched = forward.matched.consumed + backward.matched.consumed
        if 2 * matched < forward.matched.remaining and len(layout) > _MAX_SURE_WIRES:
            # Most of the circuit is unmatched, so nothing shows that the layout is the right one.
            return Mismatch(self._locate(forward, None), None)
        if forward.end:
            phases = [
                self._ending(each, {}, up_to_phases=True) for each in forward.end.all_factors()
            ]
            only_phases = max(each.distance for each in phases) <= MAX_ROUNDING
            return Mismatch(self._locate(forward, backward), verdict, only_phases)
        distance = self._distance_of_gap(forward.matched, end_layout)
        return Mismatch(self._locate(forward, backward if distance else None), distance)

    def _forward_attempts(self) -> Iterator[_Attempt]:
        """Walk from each likely layout, and then from repairs of the best one.

        A wire that is paired wrongly stops the walk near its start. So the wires that have come
        least far are exchanged in pairs, for as long as that takes the walk farther.
        """
        guesses = []
        for layout in likely_layouts(self._forms, self._outputs):
            guesses.append(self._attempt(layout))
            yield guesses[-1]
        best = first_best = max(guesses, key=lambda attempt: attempt.progress)
        for _ in range(_MAX_REPAIRS):
            previous = best
            for layout in self._repairs(previous):
                attempt = self._attempt(layout, quick=True)
                yield attempt
                best = max(best, attempt, key=lambda attempt: attempt.progress)
            if best is previous:
                break
        if best is not first_best:
            yield self._attempt(best.layout)

    def _attempt(self, layout: list[int], *, quick: bool = False) -> _Attempt:
        forward = walk(Position(self._forms, layout), quick=quick)
        return _Attempt(self._progress(forward, layout), forward, layout)

    def _repairs(self, attempt: _Attempt) -> Iterator[list[int]]:
        """Yield the layouts that exchange two wires whose partners the walk has not confirmed."""
        position, layout = attempt.walk.matched, attempt.layout
        if len(layout) <= _MAX_SURE_WIRES:
            yield from map(list, permutations(layout))
            return
        depths = {
            wire: min(position.depth(ORIGINAL, wire), position.depth(TRANSPILED, other))
            for wire, other in enumerate(layout)
        }
        doubtful = [wire for wire in depths if depths[wire] <= _DOUBTFUL_DEPTH]
        # A wire without blocks is at depth 0 whether or not anything is wrong with it.
        lengths = [len(wire.groups) for wire in self._wires[ORIGINAL]]
        doubtful.sort(key=lambda wire: (lengths[wire] == 1, depths[wire]))
        for first, second in combinations(doubtful[:_MAX_DOUBTFUL_WIRES], 2):
            repaired = layout[:]
            repaired[first], repaired[second] = layout[second], layout[first]
            yield repaired

    def _progress(self, attempt: Walk, layout: Sequence[int]) -> tuple[int, int, int]:
        """Rank a forward walk by its matched blocks, and then by what is wrong at its end."""
        faulty = self._faulty_factors(attempt, self._is_measured)
        wrong_starts = sum(
            wire.is_reset != self._wires[TRANSPILED][other].is_reset
            for wire, other in zip(self._wires[ORIGINAL], layout, strict=True)
        )
        wrong_ends = 0
        if not attempt.matched.remaining:
            for factor in attempt.matched.all_factors():
                wire, other = (self._wires[side][factor.wires[side][0]] for side in SIDES)
                wrong_ends += not self._end_alike(wire, other)
        return attempt.matched.consumed, -len(faulty), -wrong_starts - wrong_ends

    def _walk_backward(self, matched: Position) -> tuple[Walk, list[int]]:
        """Return the farthest walk from the end, and the layout from which it started."""
        inverses = [form.inverse() for form in self._forms]
        layouts = [self._end_layout(matched)]
        if len(self._outputs) < sum(not wire.is_padding for wire in self._wires[ORIGINAL]):
            layouts += [
                each for each in likely_layouts(inverses, self._outputs) if each != layouts[0]
            ]
        walks = [(walk(Position(inverses, layout)), layout) for layout in layouts]
        return max(walks, key=lambda entry: entry[0].matched.consumed)

    def _judge_forward(
        self, forward: Walk, layout: Sequence[int]
    ) -> Equivalent | WrongWire | float | None:
        """Judge a walk that has reached the end. Return the distance if the gates differ."""
        if (end := forward.end) is None:
            return None
        endings = [
            self._ending(factor, self._outputs, up_to_phases=self._is_measured)
            for factor in end.all_factors()
        ]
        return self._judge(end, endings, list(enumerate(layout)), _pairs_of(endings))

    def _judge_backward(self, end: Position, layout: Sequence[int]) -> Equivalent | None:
        endings = [self._ending(factor, {}, up_to_phases=False) for factor in end.all_factors()]
        verdict = self._judge(end, endings, _pairs_of(endings), list(enumerate(layout)))
        return verdict if isinstance(verdict, Equivalent) else None

    def _judge(
        self,
        end: Position,
        endings: Sequence[_Ending],
        starts: Sequence[tuple[int, int]],
        ends: Sequence[tuple[int, int]],
    ) -> Equivalent | WrongWire | float:
        distances = [ending.distance for ending in endings]
        if max(distances, default=0) > min(MAX_ROUNDING + end.rounding, _MAX_DRIFT):
            return max(distances)
        originals, others = self._wires
        start_pairs = [(originals[wire], others[other]) for wire, other in starts]
        end_pairs = [(originals[wire], others[other]) for wire, other in ends]
        for wire, other in end_pairs:
            if not self._end_alike(wire, other):
                return WrongWire(wire, other)
        rounding = end.rounding + sum(distances) + sum(form.rounding for form in self._forms)
        return Equivalent(rounding, start_pairs, end_pairs)

    def _end_alike(self, wire: Wire, other: Wire) -> bool:
        if wire.result != other.result:
            return False
        if (wire.end is None) != (other.end is None):  # a last reset changes no measured bit
            return self._is_measured
        if wire.end not in self._end_qubits or other.is_padding:
            return True
        return other.end == self._end_qubits[wire.end]

    @staticmethod
    def _ending(factor: Factor, outputs: Mapping[int, int], *, up_to_phases: bool) -> _Ending:
        """Pair the wires of a factor so that it is nearest to the identity, or to a diagonal."""
        wires, others = factor.wires
        fixed = {wire: outputs[wire] for wire in wires if outputs.get(wire) in others}
        free = [other for other in others if other not in fixed.values()]
        pairings = []
        for order in islice(permutations(free), _MAX_PAIRINGS):
            unpaired = iter(order)
            pairings.append([fixed[wire] if wire in fixed else next(unpaired) for wire in wires])
        partners = max(pairings, key=lambda each: abs(reordered(factor, each).diagonal()).sum())
        matrix = reordered(factor, partners)
        if up_to_phases:
            distance = operator_norm(matrix - np.diag(np.exp(1j * np.angle(matrix.diagonal()))))
        else:
            distance = operator_distance(np.eye(len(matrix)), matrix)
        return _Ending(list(zip(wires, partners, strict=True)), min(distance, 1.0))

    def _end_layout(self, matched: Position) -> list[int]:
        """Pair the wires by their outputs, and the others as the forward walk left them."""
        layout = [factor.wires[TRANSPILED][0] for factor in matched.factors[ORIGINAL]]
        for wire, other in self._outputs.items():
            layout[layout.index(other)] = layout[wire]
            layout[wire] = other
        return layout

    def _distance_of_gap(self, matched: Position, end_layout: Sequence[int]) -> float | None:
        """Walk back from the end to where the forward walk stopped, and measure what differs."""
        inverses = [form.inverse() for form in matched.remainder()]
        end = multiply_out(walk(Position(inverses, end_layout))).end
        if end is None:
            return None
        expected = dict(factor.wires[0] + factor.wires[1] for factor in matched.all_factors())
        endings = [self._ending(each, expected, up_to_phases=False) for each in end.all_factors()]
        if any(expected[wire] != other for wire, other in _pairs_of(endings)):
            return 1.0  # two states have changed places
        distance = max(ending.distance for ending in endings)
        return distance if distance > MAX_ROUNDING else None

    def _locate(self, forward: Walk, backward: Walk | None) -> tuple[Lines | None, Lines | None]:
        faulty = [self._faulty_factors(forward, self._is_measured)]
        faulty.append(self._faulty_factors(backward, False) if backward else [])
        original, transpiled = (
            fault_lines(side, forward.matched, backward.matched if backward else None, *faulty)
            for side in SIDES
        )
        return original, transpiled

    def _faulty_factors(self, attempt: Walk, up_to_phases: bool) -> list[Factor]:
        """Return the one-qubit differences that remain if a walk has matched every block."""
        if attempt.matched.remaining:
            return []
        return [
            factor
            for factor in attempt.matched.all_factors()
            if self._ending(factor, {}, up_to_phases=up_to_phases).distance > MAX_ROUNDING
        ]


def _pairs_of(endings: Sequence[_Ending]) -> list[tuple[int, int]]:
    return [pair for ending in endings for pair in ending.pairs]
