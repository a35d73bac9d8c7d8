"""Judging the difference that remains when a walk has consumed all blocks.

Each factor must be the identity, once its wires are paired in the right order. If the original
measures anything, a diagonal gate at the end changes no result, and is allowed too. The paired
wires must then end alike: in the same measurement, or on the qubit that the user requires.
"""

from collections.abc import Mapping, Sequence
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from qasmgen.physics.distance import operator_distance
from qasmgen.verifier.equivalence.factors import Factor, operator_norm, reordered
from qasmgen.verifier.equivalence.normal_form import NormalForm, Wire
from qasmgen.verifier.equivalence.position import MAX_ROUNDING, Position

_MAX_PAIRINGS = 120  # all orders of five unmeasured wires that one factor has mixed
# A transpiler that drops many weak blocks also drops their tiny one-qubit parts, which add up to a
# final gate. It may be this large, which is well below the 5e-3 of an angle that is off by 0.01.
_MAX_DRIFT = 2e-3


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


class Residue(NamedTuple):
    """What is left of some factors.

    Attributes:
        pairs: For each of their wires in the original, the wire of the other side.
        distances: How far each factor is from doing nothing, with its wires paired like that.
        width: The number of wires of the widest factor that is not trivial.
    """

    pairs: dict[int, int]
    distances: list[float]
    width: int

    @property
    def largest(self) -> float:
        """The largest of the distances."""
        return max(self.distances, default=0.0)


def residue_of(
    factors: Sequence[Factor], required: Mapping[int, int], *, up_to_phases: bool
) -> Residue:
    """Pair the wires of each factor so that it is nearest to the identity, or to a diagonal.

    Args:
        required: Pairs to keep, wherever both wires are in the same factor.
    """
    pairs: dict[int, int] = {}
    distances = []
    width = 0
    for factor in factors:
        partners = _best_partners(factor, required)
        matrix = reordered(factor, partners)
        if up_to_phases:
            distance = operator_norm(matrix - np.diag(np.exp(1j * np.angle(matrix.diagonal()))))
        else:
            distance = operator_distance(np.eye(len(matrix)), matrix)
        pairs.update(zip(factor.wires[0], partners, strict=True))
        distances.append(min(distance, 1.0))  # no trace distance is larger
        if distance > MAX_ROUNDING:
            width = max(width, factor.width)
    return Residue(pairs, distances, width)


def leftover_gates(position: Position, *, up_to_phases: bool) -> list[Factor]:
    """Return the factors that are not trivial, if a walk has matched every block."""
    if position.remaining:
        return []
    factors = position.all_factors()
    distances = residue_of(factors, {}, up_to_phases=up_to_phases).distances
    return [each for each, size in zip(factors, distances, strict=True) if size > MAX_ROUNDING]


def _best_partners(factor: Factor, required: Mapping[int, int]) -> list[int]:
    wires, others = factor.wires
    fixed = {wire: required[wire] for wire in wires if required.get(wire) in others}
    free = [other for other in others if other not in fixed.values()]
    pairings = []
    for order in islice(permutations(free), _MAX_PAIRINGS):
        unpaired = iter(order)
        pairings.append([fixed[wire] if wire in fixed else next(unpaired) for wire in wires])
    return max(pairings, key=lambda each: abs(reordered(factor, each).diagonal()).sum())


class Goal:
    """Two circuits with equally many wires, and how their wires must end.

    Attributes:
        is_measured: Whether the original measures anything.
        outputs: The pairs of wires that must end together.
    """

    def __init__(
        self, original: NormalForm, transpiled: NormalForm, end_qubits: Mapping[int, int]
    ) -> None:
        """Pad the smaller circuit with idle wires.

        Args:
            end_qubits: For some qubits of the original, the qubit on which the other circuit must
                leave the state that the original leaves on them.
        """
        size = max(len(original.wires), len(transpiled.wires))
        self.forms = original.padded(size), transpiled.padded(size)
        self._wires, self._others = (form.wires for form in self.forms)
        self._end_qubits = end_qubits
        self.is_measured = any(wire.result for wire in self._wires)
        by_result = {wire.result: index for index, wire in enumerate(self._others)}
        by_end = {wire.end: index for index, wire in enumerate(self._others) if not wire.result}
        self.outputs: dict[int, int] = {}
        for index, wire in enumerate(self._wires):
            required_end = self._required_end(wire)
            if wire.result and wire.result in by_result:
                self.outputs[index] = by_result[wire.result]
            elif not wire.result and required_end is not None and required_end in by_end:
                self.outputs[index] = by_end[required_end]

    def judge_forward(
        self, end: Position, layout: Sequence[int]
    ) -> Equivalent | WrongWire | Residue:
        """Judge a finished walk that started with this layout."""
        residue = residue_of(end.all_factors(), self.outputs, up_to_phases=self.is_measured)
        return self._judge(end, residue, dict(enumerate(layout)), residue.pairs)

    def judge_backward(
        self, end: Position, layout: Sequence[int]
    ) -> Equivalent | WrongWire | Residue:
        """Judge a finished walk through the inverse circuits, which started with this layout."""
        residue = residue_of(end.all_factors(), {}, up_to_phases=False)
        return self._judge(end, residue, residue.pairs, dict(enumerate(layout)))

    def end_alike(self, wire: Wire, other: Wire) -> bool:
        """Return whether a wire of the transpiled circuit ends as one of the original must."""
        if wire.result != other.result:
            return False
        if (wire.end is None) != (other.end is None):  # a last reset changes no measured bit
            return self.is_measured
        return self._required_end(wire) in (None, other.end)

    def _required_end(self, wire: Wire) -> int | None:
        return None if wire.end is None else self._end_qubits.get(wire.end)

    def _judge(
        self, end: Position, residue: Residue, starts: Mapping[int, int], ends: Mapping[int, int]
    ) -> Equivalent | WrongWire | Residue:
        if residue.largest > min(MAX_ROUNDING + end.rounding, _MAX_DRIFT):
            return residue
        start_pairs, end_pairs = (
            [(self._wires[wire], self._others[other]) for wire, other in sorted(pairs.items())]
            for pairs in (starts, ends)
        )
        for wire, other in end_pairs:
            if not self.end_alike(wire, other):
                return WrongWire(wire, other)
        rounding = end.rounding + sum(residue.distances) + sum(form.rounding for form in self.forms)
        return Equivalent(rounding, start_pairs, end_pairs)
