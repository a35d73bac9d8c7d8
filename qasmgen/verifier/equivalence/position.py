"""One position of a walk: the blocks consumed on each side, and the difference that they leave.

With A and B for the blocks consumed on the two sides, the difference is B·A†. It is stored as a
tensor product of factors. Any block that is ready may be consumed at any time, so the order can
make the factors large, but cannot make the difference wrong.
"""

from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np

from qasmgen.verifier.equivalence.factors import (
    ORIGINAL,
    SIDES,
    TRANSPILED,
    Factor,
    joined,
    multiplied,
    split,
)
from qasmgen.verifier.equivalence.normal_form import Block, Group, NormalForm, Wire

MAX_ROUNDING = 2e-4
"""The most that one step may round, in operator norm.

Qiskit replaces a two-qubit gate by a simpler one if their fidelity is above 1 − 1e-9, which allows
a distance of about 1e-4. An angle that is off by 0.001 causes 5e-4.
"""


# Qiskit moves a gate past another if they commute to about 2e-6, whatever the size of the gate.
_NEGLIGIBLE = 5e-6
_MAX_WRONG_ROTATION = 1e-3  # a fifth of what an angle that is off by 0.01 causes


class Position:
    """How far a walk has come on both sides, and the difference there.

    Attributes:
        forms: The normal form of each side.
        factors: For each side and wire, the factor that holds it.
        consumed: The number of blocks consumed on both sides together.
        rounding: The sum of the distances that splitting the factors has neglected.
        excess: The sum over the factors of their width, less one.
        refused: Blocks of the original that show a wrong one-qubit gate. No search may pass them.
    """

    def __init__(self, forms: Sequence[NormalForm], layout: Sequence[int]) -> None:
        """Start with each wire w of the original on the wire `layout[w]` of the other side."""
        self.forms = forms
        identity = np.eye(2, dtype=complex)
        by_original = [Factor(((wire,), (other,)), identity) for wire, other in enumerate(layout)]
        self.factors = by_original, sorted(by_original, key=lambda each: each.wires[TRANSPILED])
        self.consumed = 0
        self.rounding = 0.0
        self.excess = 0
        self.refused: frozenset[int] = frozenset()
        self._fingerprint = 0  # identifies the set of consumed blocks
        self._groups = [-1] * len(layout), [-1] * len(layout)  # the index of the current group
        nothing: frozenset[int] = frozenset()
        self._waiting = [nothing] * len(layout), [nothing] * len(layout)  # its unconsumed blocks
        for side in SIDES:
            for wire in range(len(layout)):
                self._enter_next_group(side, wire)

    @property
    def remaining(self) -> int:
        """The number of blocks that are left on both sides together."""
        return sum(len(form.blocks) for form in self.forms) - self.consumed

    def depth(self, side: int, wire: int) -> int:
        """Return the number of groups that a wire has passed."""
        return self._groups[side][wire]

    def branch(self) -> "Position":
        """Return a copy that can go on independently."""
        other = copy(self)
        other.factors = self.factors[0][:], self.factors[1][:]
        other._groups = self._groups[0][:], self._groups[1][:]
        other._waiting = self._waiting[0][:], self._waiting[1][:]
        return other

    def fingerprint_after(self, blocks: Iterable[tuple[int, int]]) -> int:
        """Return a hash of all consumed blocks, once those with these sides and numbers are too."""
        fingerprint = self._fingerprint
        for side, number in blocks:
            fingerprint ^= hash((side, abs(number)))  # the hashes of −1 and −2 are equal
        return fingerprint

    def all_factors(self) -> list[Factor]:
        """Return each factor once."""
        factors = enumerate(self.factors[ORIGINAL])
        return [each for wire, each in factors if each.wires[ORIGINAL][0] == wire]

    def last_blocks(self, side: int, factor: Factor) -> list[Block]:
        """Return the blocks of the group before the current one, on the wires of a factor."""
        numbers = []
        for wire in factor.wires[side]:
            if index := self._groups[side][wire]:
                numbers += self.forms[side].wires[wire].groups[index - 1].blocks
        return [self.forms[side].blocks[number] for number in numbers]

    def remainder(self) -> list[NormalForm]:
        """Return what is left of each side. The difference must have only factors of one wire.

        It becomes the first gates of the transpiled side.
        """
        forms = []
        for side, form in enumerate(self.forms):
            wires = []
            for wire, factor in enumerate(self.factors[side]):
                gate = factor.matrix if side == TRANSPILED else np.eye(2, dtype=complex)
                later = form.wires[wire].groups[self._groups[side][wire] + 1 :]
                current = Group(gate, sorted(self._waiting[side][wire]))
                wires.append(Wire(None, groups=[current, *later]))
            left = {number for wire in wires for group in wire.groups for number in group.blocks}
            forms.append(NormalForm(wires, {each: form.blocks[each] for each in sorted(left)}, 0.0))
        return forms

    def consume_all(self, blocks: Sequence[tuple[int, int]]) -> None:
        """Multiply blocks into the difference, and split the factors only afterwards.

        Args:
            blocks: The side and the number of each block, in an order in which they can run.
        """
        for side, number in blocks:
            block = self.forms[side].blocks[number]
            old = self.factors_of(side, block.wires)
            product = joined(*old) if old[1:] else old[0]
            self._replace(old, [multiplied(product, side, block.matrix, block.wires)], 0.0)
            self._mark_consumed(side, number)
        for factor in self.all_factors():
            self._replace([factor], *split(factor, ORIGINAL, factor.wires[ORIGINAL], MAX_ROUNDING))

    def ready_blocks(self, side: int, wires: Iterable[int]) -> set[int]:
        """Return the blocks on these wires that may run next."""
        waiting, blocks = self._waiting[side], self.forms[side].blocks
        return {
            number
            for wire in wires
            for number in waiting[wire]
            if number in waiting[blocks[number].partner_of(wire)]
        }

    def prerequisites(self, side: int, wires: Iterable[int]) -> set[int]:
        """Return the ready blocks that the next blocks on these wires are, or must wait for."""
        waiting, blocks = self._waiting[side], self.forms[side].blocks
        queue = list(wires)
        seen = set(queue)
        for wire in queue:
            for number in waiting[wire]:
                partner = blocks[number].partner_of(wire)
                if partner not in seen and number not in waiting[partner]:
                    seen.add(partner)
                    queue.append(partner)
        return self.ready_blocks(side, queue)

    def consume(self, side: int, number: int) -> list[int]:
        """Multiply a ready block into the difference. Return the original's wires of its factor."""
        block = self.forms[side].blocks[number]
        old = self.factors_of(side, block.wires)
        product = multiplied(joined(*old) if old[1:] else old[0], side, block.matrix, block.wires)
        self._replace(old, *split(product, side, block.wires, MAX_ROUNDING))
        self._mark_consumed(side, number)
        return list(product.wires[ORIGINAL])

    def match_pairs(self, wires: Iterable[int]) -> None:
        """Consume all pairs of blocks that match, starting from these wires of the original."""
        queue = list(wires)
        while queue:
            wire = queue.pop()
            if self.factors[ORIGINAL][wire].width == 1:
                for number in sorted(self._waiting[ORIGINAL][wire]):
                    queue += self._match_pair(number)

    def _match_pair(self, number: int) -> list[int]:
        """Consume a block of the original with its counterpart, if both are ready and they match.

        Returns:
            The wires of the original on which further pairs may have become ready.
        """
        block = self.forms[ORIGINAL].blocks[number]
        first, second = block.wires
        waiting, other_waiting = self._waiting
        if number not in waiting[first] or number not in waiting[second]:
            return []
        low, high = self.factors[ORIGINAL][first], self.factors[ORIGINAL][second]
        if low.width > 1 or high.width > 1:
            return []
        other_wires = low.wires[TRANSPILED] + high.wires[TRANSPILED]
        counterparts = other_waiting[other_wires[0]] & other_waiting[other_wires[1]]
        if not counterparts:
            return []
        other_number = min(counterparts)
        other = self.forms[TRANSPILED].blocks[other_number]
        product = multiplied(joined(low, high), ORIGINAL, block.matrix, block.wires)
        product = multiplied(product, TRANSPILED, other.matrix, other.wires)
        factors, rounding = split(product, ORIGINAL, block.wires, MAX_ROUNDING)
        if len(factors) == 1:
            return []
        if _hides_wrong_gate(block, other, rounding):
            self.refused |= {number}
            return []
        self._replace([low, high], factors, rounding)
        advanced = self._mark_consumed(ORIGINAL, number)
        for wire in self._mark_consumed(TRANSPILED, other_number):
            advanced += self.factors[TRANSPILED][wire].wires[ORIGINAL]
        if self.factors[ORIGINAL][first].wires != low.wires:  # the two have changed places
            advanced += block.wires
        return list(set(advanced))

    def factors_of(self, side: int, wires: tuple[int, int]) -> list[Factor]:
        """Return the one or two factors that hold these wires."""
        first, second = self.factors[side][wires[0]], self.factors[side][wires[1]]
        return [first] if first is second else [first, second]

    def _replace(self, old: Sequence[Factor], new: Sequence[Factor], rounding: float) -> None:
        self.excess += len(old) - len(new)
        self.rounding += rounding
        for factor in new:
            self._store(factor)

    def _store(self, factor: Factor) -> None:
        for side in SIDES:
            for wire in factor.wires[side]:
                self.factors[side][wire] = factor

    def _mark_consumed(self, side: int, number: int) -> list[int]:
        """Strike a block off its groups, and return the wires that have reached their next one."""
        self.consumed += 1
        self._fingerprint = self.fingerprint_after([(side, number)])
        advanced = []
        for wire in self.forms[side].blocks[number].wires:
            self._waiting[side][wire] -= {number}
            if not self._waiting[side][wire]:
                self._enter_next_group(side, wire)
                advanced.append(wire)
        return advanced

    def _enter_next_group(self, side: int, wire: int) -> None:
        self._groups[side][wire] += 1
        group = self.forms[side].wires[wire].groups[self._groups[side][wire]]
        self._waiting[side][wire] = frozenset(group.blocks)
        self._store(multiplied(self.factors[side][wire], side, group.gate, (wire,)))


def _hides_wrong_gate(block: Block, other: Block, rounding: float) -> bool:
    """Return whether two weak blocks match only because they barely notice a wrong rotation.

    A one-qubit error ε passes a block of strength s with a rounding of about 2εs, which for a weak
    block is below `MAX_ROUNDING`. A transpiler's own rounding changes the Schmidt coefficients
    instead. A block that is weak enough to be dropped shows nothing.
    """
    if rounding < _NEGLIGIBLE or block.strength < MAX_ROUNDING:
        return False
    change = sum(abs(a - b) for a, b in zip(block.coefficients, other.coefficients, strict=True))
    return rounding > 2 * change + 2 * _MAX_WRONG_ROTATION * block.strength
