"""Guessing on which wire of the transpiled circuit each wire of the original starts.

A file does not say where the transpiler placed each qubit. Three guesses are made, and the walk
then tests them, so a wrong guess cannot lead to a false pass.

1. Wires that end in the same measurement belong together. This fails only if the two normal forms
   disagree about a swap, which an optimiser of Clifford gates can cause.
2. Wires that start on the same qubit belong together, as they do if there was no placement.
3. Wires belong together if their blocks are alike and lead to wires that belong together.

The third rule also completes the first two guesses, where those leave wires unpaired.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from qasmgen.pauli import kron
from qasmgen.verifier.equivalence.factors import ORIGINAL, SIDES, TRANSPILED
from qasmgen.verifier.equivalence.normal_form import NormalForm
from qasmgen.verifier.equivalence.position import MAX_ROUNDING

_TEST_STATE = np.array([0.83, 0.31 + 0.46j]) / np.linalg.norm([0.83, 0.31, 0.46])  # has no symmetry
_SIGNATURE_GROUPS = 4  # later ones say little, since the mean field decays


def likely_layouts(forms: Sequence[NormalForm], outputs: Mapping[int, int]) -> Iterator[list[int]]:
    """Yield different guesses of the transpiled wire for each wire of the original.

    Args:
        forms: The two normal forms, with equally many wires.
        outputs: The pairs of wires that must end together.
    """
    # A transpiler may drop weak blocks, so only a last guess relies on them.
    matcher = _Matcher(forms, outputs, least_strength=MAX_ROUNDING)
    starting_on = [
        {
            wire.start: index
            for index, wire in enumerate(form.wires)
            if wire.start is not None and not wire.is_padding
        }
        for form in forms
    ]
    same_start = {
        wire: starting_on[TRANSPILED][qubit]
        for qubit, wire in starting_on[ORIGINAL].items()
        if qubit in starting_on[TRANSPILED]
    }
    guesses = [(matcher, outputs)] if outputs else []
    guesses += [(matcher, same_start), (matcher, {})]
    if any(block.strength <= MAX_ROUNDING for block in forms[TRANSPILED].blocks.values()):
        guesses.append((_Matcher(forms, outputs, least_strength=0.0), {}))
    tried = []
    for guesser, given in guesses:
        layout = guesser.complete(given)
        if layout not in tried:
            tried.append(layout)
            yield layout


class _Matcher:
    """Pairs wires by the blocks along them."""

    def __init__(
        self, forms: Sequence[NormalForm], outputs: Mapping[int, int], least_strength: float
    ) -> None:
        self._forms = forms
        self._outputs = outputs
        self._blocks_along = [_blocks_along_wires(form, least_strength) for form in forms]

    def complete(self, given: Mapping[int, int]) -> list[int]:
        """Extend some pairs of wires to all, and return the partner of each original wire."""
        pairs, _ = self._grow(given, {}, set())
        taken = set(pairs.values())
        wires = range(len(self._forms[ORIGINAL].wires))
        along = self._blocks_along[ORIGINAL]
        is_idle = [wire.is_idle for wire in self._forms[ORIGINAL].wires]
        # The earliest blocks are the best evidence, since no disputed swap comes before them.
        for wire in sorted(
            wires, key=lambda each: (is_idle[each], not along[each], along[each][:1])
        ):
            if wire in pairs:
                continue
            free = (other for other in wires if other not in taken)
            seeds = [next(free)] if is_idle[wire] else free
            grown = [self._grow({wire: other}, pairs, taken) for other in seeds]
            best = grown[0][0] if len(grown) == 1 else self._best(grown)
            pairs |= best
            taken |= set(best.values())
        return [pairs[wire] for wire in wires]

    def _best(self, candidates: Sequence[tuple[dict[int, int], int]]) -> dict[int, int]:
        """Choose the pairs with the highest score. Outputs and then signatures break a tie."""
        highest = max(score for _, score in candidates)
        originals, others = (form.wires for form in self._forms)

        def disagreement(pairs: Mapping[int, int]) -> tuple[int, float]:
            conflicts = sum(
                (self._outputs.get(wire, other) != other)
                + (originals[wire].is_reset != others[other].is_reset)
                for wire, other in pairs.items()
            )
            own, theirs = self._signatures
            return conflicts, np.abs(own[list(pairs)] - theirs[list(pairs.values())]).mean()

        return min((pairs for pairs, score in candidates if score == highest), key=disagreement)

    def _grow(
        self, seeds: Mapping[int, int], known: Mapping[int, int], taken: set[int]
    ) -> tuple[dict[int, int], int]:
        """Follow paired wires block by block, and pair the wires that those blocks lead to.

        The earliest blocks are followed first. A wire is followed until its blocks disagree.

        Args:
            seeds: The pairs to start from.
            known: The pairs that are settled already.
            taken: The transpiled wires among those.

        Returns:
            The new pairs with the seeds, and the number of times that two blocks agreed.
        """
        pairs, newly_taken = dict(seeds), set(seeds.values())
        along, other_along = self._blocks_along
        cursors = [(0, wire, 0) for wire in sorted(pairs)]  # priority, wire, index of the block
        score = 0
        while cursors:
            _, wire, index = heapq.heappop(cursors)
            other = pairs[wire]
            if index >= min(len(along[wire]), len(other_along[other])):
                continue
            block = self._forms[ORIGINAL].blocks[along[wire][index]]
            other_block = self._forms[TRANSPILED].blocks[other_along[other][index]]
            allowed = min(MAX_ROUNDING, block.strength / 2)
            if abs(block.strength - other_block.strength) > allowed:
                continue
            partner, other_partner = block.partner_of(wire), other_block.partner_of(other)
            expected = pairs.get(partner, known.get(partner))
            if expected is None and other_partner not in taken and other_partner not in newly_taken:
                pairs[partner] = other_partner
                newly_taken.add(other_partner)
                heapq.heappush(cursors, (along[partner][0], partner, 0))
            elif expected != other_partner:
                continue
            score += 1
            if index + 1 < len(along[wire]):
                heapq.heappush(cursors, (along[wire][index + 1], wire, index + 1))
        return pairs, score

    @cached_property
    def _signatures(self) -> list[np.ndarray]:
        return [_wire_signatures(self._forms[side]) for side in SIDES]


def _blocks_along_wires(form: NormalForm, least_strength: float) -> list[list[int]]:
    """List the numbers of each wire's blocks that are stronger than this."""
    along: list[list[int]] = [[] for _ in form.wires]
    for number, block in form.blocks.items():
        if block.strength > least_strength:
            for wire in block.wires:
                along[wire].append(number)
    return along


def _wire_signatures(form: NormalForm) -> np.ndarray:
    """Return a row for each wire that tells it from wires with the same blocks but other gates.

    Every wire starts in the same state, and the circuit is simulated in the mean-field
    approximation, which keeps only each wire's own density matrix. A row holds the purity after
    each of the first groups, and the final probability of 0. No layout or gate set changes those.
    """
    start = np.outer(_TEST_STATE, _TEST_STATE.conj())
    states = [_conjugated(wire.groups[0].gate, start) for wire in form.wires]
    depths = [0] * len(states)
    rows = np.zeros((len(states), _SIGNATURE_GROUPS + 1))
    for block, gates_after in form.in_order():
        low, high = block.wires
        joint = _conjugated(block.matrix, kron(states[high], states[low])).reshape(2, 2, 2, 2)
        for wire, subscripts in ((low, "ijik->jk"), (high, "ijkj->ik")):
            state = np.einsum(subscripts, joint)
            states[wire] = state / state.trace()
        for wire, gate in gates_after.items():
            if depths[wire] < _SIGNATURE_GROUPS:
                rows[wire, depths[wire]] = np.vdot(states[wire], states[wire]).real
            depths[wire] += 1
            states[wire] = _conjugated(gate, states[wire])
    rows[:, -1] = [state[0, 0].real for state in states]
    return rows


def _conjugated(gate: np.ndarray, state: np.ndarray) -> np.ndarray:
    return gate.dot(state).dot(gate.conj().T)
