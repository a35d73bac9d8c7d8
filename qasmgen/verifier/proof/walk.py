"""Walking a program and a product of exponentials side by side.

The program's gates are taken a block at a time, where a block is all that happens in a row on two qubits. The
exponentials that act on those qubits alone are then taken off, until the difference is simple again. Which ones to take
is found by trial, and a wrong choice can only make the proof fail: each move is an identity, and the proof holds
only if no difference is left at the end.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from qasmgen.product_formulas.exponentials import Run
from qasmgen.qasm.fusion import FusedGate
from qasmgen.qasm.matrices import multiplied
from qasmgen.qasm.nodes import Loop, Node, Op, unrolled
from qasmgen.verifier.proof.blocks import MISFIT, BlockReader, MismatchError
from qasmgen.verifier.proof.difference import Difference, Window
from qasmgen.verifier.proof.pending import Pending

_SNUG = 2e-12  # a misfit that printed angles explain
_ROUGH = 1e-10  # and one that they do not, even when they have added up over a long program
_ROTATED = 8**0.5  # the change in a qubit's 3×3 rotation matrix, for each unit of trace distance
_LEAKED = 4  # the misfit that a unit of neglected trace distance can leave on one qubit
_WIDEST = 3  # of a window: a controlled coupling has three qubits
_MOST_TRIES = 48  # it has a dozen blocks; a window with many more is a model of one coupling, and is tried at its end


class _Choice(NamedTuple):
    """The first few of some exponentials, with the window's table after none, one and so on."""

    numbers: Sequence[int]
    tables: Sequence[np.ndarray]
    taken: int


class Manner(NamedTuple):
    """How a walk chooses where special or tiny angles let several choices fit."""

    misfit: float = MISFIT
    """The most that a block may leave."""
    merges: bool = False
    """Whether couplings that add up to none are joined when a block finds no match."""
    is_patient: bool = False
    """Whether an unmatched block waits for a full window before any exponential is taken off without a block."""
    backward: bool = False


class Comparison:
    def __init__(self, runs: Iterable[Run], start: Sequence[int], manner: Manner) -> None:
        self._pending, self._difference, self._backward = (
            Pending(runs),
            Difference(start),
            manner.backward,
        )
        self._manner, self._residual, self._waits = manner, 0.0, manner.is_patient
        self._blocks = BlockReader(backward=manner.backward)
        self._unmatched: list[FusedGate] = []
        self._open_qubits: list[int] = []  # of those
        self._lines: dict[int, tuple[int, int]] = {}  # of the gates that each qubit had last

    def run(self, nodes: Sequence[Node], end: Sequence[int]) -> float:
        """Return a bound on the trace distance between the gates and the runs, or raise MismatchError."""
        self._walk(nodes)
        self._pause()
        while self._unmatched and self._waits:
            for block in self._given_up():
                self._take([block])
            self._pause()
        if self._unmatched:
            self._match(may_span_steps=True)
            self._pause()
        if self._unmatched:
            raise self._mismatch(())
        while self._pending.first is not None or self._pending.load(1):
            if not (
                self._pull_cliffords()
                or self._catch_up()
                or self._merge()
                or self._trim()
                or self._pending.load(1)
            ):
                raise self._mismatch(
                    self._difference.qubits_of(self._pending[self._pending.first or 0])
                )
        wanted = Difference(end)
        for qubit, strings in wanted.strings.items():
            misfit = float(
                np.linalg.norm(self._difference.rotations[qubit] - wanted.rotations[qubit])
            )
            if (
                self._difference.strings[qubit] != strings
                or not misfit < MISFIT + _LEAKED * self._residual
            ):
                raise self._mismatch([qubit])
            self._residual += misfit / _ROTATED
        return self._rounding

    @property
    def _rounding(self) -> float:
        return self._residual + self._pending.rounding

    def _walk(self, nodes: Sequence[Node]) -> None:
        for node in reversed(nodes) if self._backward else nodes:
            if isinstance(node, Loop):
                self._repeat(node)
            elif isinstance(node, Op):
                self._take(self._blocks.add_operation(node, node.line))
            else:
                for op in list(unrolled([node]))[:: -1 if self._backward else 1]:
                    assert isinstance(op, Op)
                    self._take(self._blocks.add_operation(op, node.line))

    def _repeat(self, loop: Loop) -> None:
        """Once a pass leaves the difference as it found it, so will all that have their steps of the product."""
        left = loop.times
        self._pause()
        while left:
            pending, before, rounding = self._pending, self._difference.copy(), self._rounding
            pattern, repeats, was_matched = pending.pattern(), pending.repeats, not self._unmatched
            try:
                self._walk(loop.body)
                self._pause()
            except (
                MismatchError
            ) as mismatch:  # in a later pass, the fault can lie anywhere in the one before
                lines = [node.line for node in loop.body] if left < loop.times else []
                raise MismatchError(filter(None, [mismatch.first, mismatch.last, *lines])) from None
            left, steps, drift = (
                left - 1,
                repeats - pending.repeats,
                self._difference.distance(before),
            )
            if (
                was_matched
                and not self._unmatched
                and steps > 0
                and drift < MISFIT
                and pending.pattern() == pattern
            ):
                passes = min(left, pending.repeats // steps)
                pending.repeats -= passes * steps
                self._residual += passes * (self._rounding - rounding + drift / _ROTATED)
                left -= passes

    def _pause(self) -> None:
        """Bring the difference up to date with all the gates so far, but for those of an open window."""
        self._take(self._blocks.close_blocks())
        for qubit in self._blocks.one_qubit_gates.keys() - set(self._open_qubits):
            turn = self._blocks.one_qubit_gates.pop(qubit)
            window = Window(self._difference, [qubit], turn.matrix)
            window.close(window.table)
            self._lines[qubit] = turn.lines

    def _take(self, blocks: Sequence[FusedGate]) -> None:
        """A block that finds no match waits for the next ones, in a wider window."""
        queue = list(blocks)
        while queue:
            if len({*self._open_qubits, *queue[-1].qubits}) > _WIDEST:
                queue += reversed(self._given_up())
                continue
            self._unmatched.append(block := queue.pop())
            self._open_qubits += [qubit for qubit in block.qubits if qubit not in self._open_qubits]
            if len(self._unmatched) <= _MOST_TRIES:
                self._match(may_span_steps=len(self._unmatched) == 1)

    def _given_up(self) -> list[FusedGate]:
        """The blocks that waited in vain. They may wait again if a tiny exponential can be cleared out of their way."""
        if not self._waits:
            raise self._mismatch(())
        blocks, self._unmatched, self._open_qubits = self._unmatched, [], []
        self._waits = self._pending.drop(self._manner.misfit / 4)
        return blocks

    def _match(self, *, may_span_steps: bool) -> None:
        blocks, qubits = self._unmatched, self._open_qubits
        self._pull_cliffords()
        while not self._take_off(qubits, may_span_steps):
            if self._waits:
                return
            if self._pull_cliffords() or self._catch_up():
                continue
            obstacle = self._pending.other_coupling(
                set(self._pending.within(self._window(qubits).columns))
            )
            if obstacle is not None and self._pending.cancel(obstacle):
                continue
            if self._merge():
                continue
            if obstacle is not None and self._take_off_with(obstacle):
                break
            if not self._trim():
                return
        self._lines |= {qubit: block.lines for block in blocks for qubit in block.qubits}
        self._unmatched, self._open_qubits, self._waits = [], [], self._manner.is_patient
        while (first := self._pending.first) is not None and first < self._pending.overdue:
            if not self._catch_up():
                break

    def _window(self, qubits: Sequence[int]) -> Window:
        """On the qubits of the unmatched blocks, and perhaps more."""
        blocks = self._unmatched
        if len(blocks) == 1 and len(qubits) == 2:
            return Window(self._difference, qubits, blocks[0].matrix)
        gates = [(block.matrix, tuple(map(qubits.index, block.qubits))) for block in blocks]
        return Window(self._difference, qubits, multiplied(gates, np.eye(2 ** len(qubits))))

    def _take_off_with(self, obstacle: int) -> bool:
        """Couplings that add up to no block may yet stand between others, which have fused into one."""
        pending, qubits = self._pending, self._open_qubits
        wider = list(dict.fromkeys([*qubits, *self._difference.qubits_of(pending[obstacle])]))
        return len(qubits) < len(wider) <= _WIDEST + 1 and self._take_off(wider, True)

    def _take_off(self, qubits: Sequence[int], may_span_steps: bool) -> bool:
        """The first choice that fits to rounding. Tiny angles make many fit roughly, and then the best is taken.

        They also let the program run ahead unnoticed, so that catching up may give a better fit.
        """
        while True:
            window, best, to_beat = self._window(qubits), None, self._manner.misfit
            for choice in self._choices(window, may_span_steps):
                if (misfit := window.misfit(choice.tables[choice.taken])) < to_beat:
                    best, to_beat = choice, misfit / 2
                    if misfit < _SNUG:
                        break
            if best is None:
                return False
            if to_beat < _ROUGH or not self._catch_up(to_beat / 2):
                break
        numbers, tables, taken = best
        while taken and window.is_on_one_qubit(self._pending[numbers[taken - 1]], tables[taken]):
            taken -= 1  # the program may run it later
        self._close(window, tables[taken], numbers[:taken])
        return True

    def _choices(self, window: Window, may_span_steps: bool) -> Iterator[_Choice]:
        """Of the exponentials that are in turn, ever fewer; then ever more of the others.

        Special angles can make several choices fit. Taking too few is the safer fault, since `_catch_up` mends it.
        """
        pending = self._pending
        for doubling in count():
            numbers, tables = pending.within(window.columns), [window.table]
            in_turn = pending.in_turn(numbers)
            for taken in (*range(in_turn, -1, -1), *range(in_turn + 1, len(numbers) + 1)):
                while len(tables) <= taken:
                    tables.append(window.without(pending[numbers[len(tables) - 1]], tables[-1]))
                yield _Choice(numbers, tables, taken)
            # A block holds several steps only if they have no other coupling.
            if (
                not may_span_steps
                or pending.other_coupling(set(numbers)) is not None
                or not pending.load(2**doubling)
            ):
                return

    def _trim(self) -> bool:
        """An angle that was too small to show in its block is left behind, and holds up the others."""
        return self._pending.trim(self._manner.misfit)

    def _merge(self) -> bool:
        return self._manner.merges and self._pending.merge()

    def _pull_cliffords(self) -> bool:
        """They need no block to match them, and may have let others fuse."""
        pulled = self._pending.pull_cliffords()
        for string, quarters in pulled:
            self._difference.take_off(string, quarters)
        return bool(pulled)

    def _catch_up(self, most: float | None = None) -> bool:
        """Take off the first open exponential without a block: it turns one qubit, or is part of a Clifford gate."""
        pending, most = self._pending, most or self._manner.misfit
        if (first := pending.first) is None:
            return False
        if len(qubits := self._difference.qubits_of(pending[first])) <= _WIDEST:
            window = Window(self._difference, qubits, np.eye(2 ** len(qubits)))
            numbers, table = pending.within(window.columns), window.table
            for taken, number in enumerate(numbers, start=1):
                if window.misfit(table := window.without(pending[number], table)) < most:
                    self._close(window, table, numbers[:taken])
                    return True
        if pending.cancel(first):
            return True
        string, *others = pending[first].strings
        numbers = [] if others else pending.within({string})
        for taken, angle in enumerate(
            accumulate(pending[number].angles[0] for number in numbers), start=1
        ):
            if (misfit := abs(math.remainder(angle, math.pi / 4))) < most:
                self._difference.take_off(string, round(angle / (math.pi / 4)))
                self._residual += misfit
                pending.remove(numbers[:taken])
                return True
        return False

    def _close(self, window: Window, table: np.ndarray, numbers: Sequence[int]) -> None:
        self._residual += window.residual(table)
        window.close(table)
        self._pending.remove(numbers)

    def _mismatch(self, qubits: Iterable[int]) -> MismatchError:
        return MismatchError(self._suspects(qubits))

    def _suspects(self, qubits: Iterable[int]) -> Iterator[int]:
        for block in self._unmatched:
            yield from block.lines
        for qubit in qubits:
            yield from self._lines.get(qubit, ())
