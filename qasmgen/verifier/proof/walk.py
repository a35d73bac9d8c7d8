"""One walk of the proof, which matches each block of gates with exponentials of the formula.

The package's docstring defines the difference, and what it means to consume an exponential and to
match a block. This module decides which exponentials to consume. For each block, it tries these in
turn:

1. Consume the first few of the exponentials that act on the block's qubits alone and may come next.
   This matches nearly every block.
2. Clear away exponentials that are in the way and have no block of their own: Clifford gates,
   one-qubit rotations, pairs that cancel, and negligible angles. Then go back to 1.
3. Leave the block *unmatched*, and try again together with the next blocks. This is how an
   exponential on three qubits is found, since it takes several blocks. The unmatched blocks may
   cover three qubits at most. If they would need a fourth, the walk fails.

A match is tested in a *window*, which is the difference on a few qubits, stored as a *table* of
coefficients (see `difference.py`). Step 3 is called *widening*, since it lets the window grow. A
*coupling* is an exponential on more than one site. `exponential_queue.py` says which exponentials
may come next, and which of them are *due*.

A loop of the program is walked only until a pass ends in the state in which it began. The remaining
passes would do the same, so they are skipped.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np

from qasmgen.product_formulas.exponentials import Run
from qasmgen.qasm.fusion import FusedGate
from qasmgen.qasm.matrices import apply_matrices
from qasmgen.qasm.nodes import Loop, Node, Op, unroll_operations
from qasmgen.verifier.proof.blocks import MAX_BLOCK_RESIDUAL, BlockReader, MismatchError
from qasmgen.verifier.proof.difference import Difference, Window
from qasmgen.verifier.proof.exponential_queue import ExponentialQueue
from qasmgen.verifier.proof.special_angles import CLIFFORD_ANGLE

# A program's text has rounded angles, and that explains any residual below this.
_PRINTING_RESIDUAL = 2e-12
# Such rounding cannot explain a residual above this, even when it has added up over a long program.
_SUSPICIOUS_RESIDUAL = 1e-10

# The change in a qubit's 3×3 rotation matrix (Frobenius norm) for each unit of trace distance.
_ROTATION_CHANGE_PER_DISTANCE = 8**0.5
# The error that each unit of neglected trace distance can leave in one qubit's rotation matrix.
_ROTATION_ERROR_PER_NEGLECTED_DISTANCE = 4

_MAX_WINDOW_QUBITS = 3  # a controlled coupling has three qubits
# A controlled coupling takes a dozen blocks. Many more unmatched ones come from a model with a
# single coupling, and those are matched only once, at the end of the program.
_MAX_MATCH_ATTEMPTS = 48


class MatchingStrategy(NamedTuple):
    """How a walk chooses where special or tiny angles let several choices match a block."""

    max_residual: float = MAX_BLOCK_RESIDUAL
    """The largest residual with which a block counts as matched."""
    merges_couplings: bool = False
    """Whether a block without a match makes the walk merge couplings whose sum needs no block."""
    widens_first: bool = False
    """Whether to try step 3 of the module's docstring (widening) before step 2 (clearing away)."""
    backward: bool = False
    """Whether the walk starts at the last gate. It must then be given the inverse formula."""


class _Candidate(NamedTuple):
    """A possible match, which consumes the first `length` of some exponentials."""

    positions: Sequence[int]
    """The positions of those exponentials in the queue."""
    tables: Sequence[np.ndarray]
    """The window's table after consuming none of them, one of them, and so on."""
    length: int


class ProofWalk:
    """The state of one walk. Make a new one for each call of `run`."""

    def __init__(
        self, runs: Iterable[Run], start: Sequence[int], strategy: MatchingStrategy
    ) -> None:
        """Prepare to consume the formula `runs`, with site j on the qubit `start[j]`."""
        self._strategy = strategy
        self._queue = ExponentialQueue(runs)
        self._difference = Difference(start)
        self._reader = BlockReader(backward=strategy.backward)
        self._neglected = 0.0  # the trace distance lost so far by rounding the difference
        self._unmatched: list[FusedGate] = []
        self._unmatched_qubits: list[int] = []
        self._is_widening = strategy.widens_first  # while true, step 2 above is left out
        self._last_lines: dict[int, tuple[int, int]] = {}  # of each qubit's last matched gates

    def run(self, nodes: Sequence[Node], end: Sequence[int]) -> float:
        """Walk through the gates, and return a bound on their trace distance from the formula.

        Args:
            nodes: The gates, in the order of the text even for a backward walk.
            end: The qubit on which each site must be when the walk ends.

        Raises:
            MismatchError: If the walk gets stuck, or if a difference is left at its end.
        """
        self._walk(nodes)
        self._match_last_blocks()
        self._consume_remaining_exponentials()
        self._check_final_layout(end)
        return self._distance_bound

    @property
    def _distance_bound(self) -> float:
        return self._neglected + self._queue.dropped_angle

    # Going through the program

    def _walk(self, nodes: Sequence[Node]) -> None:
        backward = self._strategy.backward
        for node in reversed(nodes) if backward else nodes:
            if isinstance(node, Op):
                for block in self._reader.add_operation(node, node.line):
                    self._add_block(block)
            elif isinstance(node, Loop):
                self._walk_loop(node)
            else:  # the gates within a call are reported on the line of the call
                ops = list(unroll_operations([node]))
                for op in reversed(ops) if backward else ops:
                    assert isinstance(op, Op)
                    for block in self._reader.add_operation(op, node.line):
                        self._add_block(block)

    def _walk_loop(self, loop: Loop) -> None:
        """Walk a loop's passes, and skip those that would only repeat the one before.

        If a pass consumes whole steps of the formula and leaves the difference as it found it, so
        will every later pass for which the formula repeats the same step.
        """
        queue = self._queue
        passes_left = loop.times
        self._flush_gates()
        while passes_left:
            difference_before = self._difference.copy()
            bound_before = self._distance_bound
            snapshot_before = queue.snapshot()
            repeats_before = queue.repeats_left
            began_matched = not self._unmatched

            self._walk_pass(loop, is_first=passes_left == loop.times)
            passes_left -= 1

            steps = repeats_before - queue.repeats_left
            drift = self._difference.distance(difference_before)
            if (
                began_matched
                and not self._unmatched
                and steps > 0
                and drift < MAX_BLOCK_RESIDUAL
                and queue.snapshot() == snapshot_before
            ):
                skipped = min(passes_left, queue.repeats_left // steps)
                queue.repeats_left -= skipped * steps
                passes_left -= skipped
                growth = self._distance_bound - bound_before
                self._neglected += skipped * (growth + drift / _ROTATION_CHANGE_PER_DISTANCE)

    def _walk_pass(self, loop: Loop, *, is_first: bool) -> None:
        try:
            self._walk(loop.body)
            self._flush_gates()
        except MismatchError as mismatch:
            lines = [mismatch.first_line, mismatch.last_line]
            if not is_first:  # the fault can lie anywhere in the pass before
                lines += [node.line for node in loop.body]
            raise MismatchError(line for line in lines if line) from None

    def _flush_gates(self) -> None:
        """Multiply all gates read so far into the difference, except on unmatched qubits."""
        for block in self._reader.close_blocks():
            self._add_block(block)
        rotations = self._reader.one_qubit_gates
        for qubit in rotations.keys() - set(self._unmatched_qubits):
            rotation = rotations.pop(qubit)
            window = Window(self._difference, [qubit], rotation.matrix)
            window.commit(window.table)
            self._last_lines[qubit] = rotation.lines

    def _add_block(self, new_block: FusedGate) -> None:
        """Add a block to the unmatched ones, which are usually none, and try to match them all."""
        stack = [new_block]
        while stack:
            if len({*self._unmatched_qubits, *stack[-1].qubits}) > _MAX_WINDOW_QUBITS:
                stack += reversed(self._release_unmatched())
                continue
            block = stack.pop()
            self._unmatched.append(block)
            for qubit in block.qubits:
                if qubit not in self._unmatched_qubits:
                    self._unmatched_qubits.append(qubit)
            if len(self._unmatched) <= _MAX_MATCH_ATTEMPTS:
                self._match(may_span_steps=len(self._unmatched) == 1)

    def _release_unmatched(self) -> list[FusedGate]:
        """Return the blocks for which widening found no match, so that they can be added again.

        The walk widens once more if it can drop a tiny exponential that may have been in the way.
        Otherwise the second attempt clears exponentials away as the default strategy does.

        Raises:
            MismatchError: If clearing exponentials away has been tried already.
        """
        if not self._is_widening:
            raise self._mismatch()
        blocks = self._unmatched
        self._unmatched, self._unmatched_qubits = [], []
        self._is_widening = self._queue.drop_tiny_exponential(self._strategy.max_residual / 4)
        return blocks

    # After the last gate

    def _match_last_blocks(self) -> None:
        """Match the blocks that are still unmatched, since no later block can join them."""
        self._flush_gates()
        while self._unmatched and self._is_widening:
            for block in self._release_unmatched():
                self._add_block(block)
            self._flush_gates()
        if self._unmatched:
            self._match(may_span_steps=True)
            self._flush_gates()
        if self._unmatched:
            raise self._mismatch()

    def _consume_remaining_exponentials(self) -> None:
        """Consume the rest of the formula, which must not need any block."""
        queue = self._queue
        while queue.first is not None or queue.load_steps(1):
            made_progress = (
                self._consume_cliffords()
                or self._consume_without_block()
                or self._merge_couplings()
                or self._drop_tiny_terms()
                or queue.load_steps(1)
            )
            if not made_progress:
                raise self._mismatch(self._difference.qubits_of(queue[queue.first or 0]))

    def _check_final_layout(self, end: Sequence[int]) -> None:
        """Check that the difference does nothing but put site j on the qubit `end[j]`."""
        expected = Difference(end)
        for qubit, strings in expected.strings.items():
            rotation = self._difference.rotations[qubit]
            error = float(np.linalg.norm(rotation - expected.rotations[qubit]))
            allowed = MAX_BLOCK_RESIDUAL + _ROTATION_ERROR_PER_NEGLECTED_DISTANCE * self._neglected
            if self._difference.strings[qubit] != strings or not error < allowed:
                raise self._mismatch([qubit])
            self._neglected += error / _ROTATION_CHANGE_PER_DISTANCE

    # Matching blocks

    def _match(self, *, may_span_steps: bool) -> None:
        """Try to match the unmatched blocks together. If that fails, they stay unmatched.

        Args:
            may_span_steps: Whether to load further steps of the formula in search of a match.
        """
        if not self._find_match(may_span_steps):
            return
        for block in self._unmatched:
            for qubit in block.qubits:
                self._last_lines[qubit] = block.lines
        self._unmatched, self._unmatched_qubits = [], []
        self._is_widening = self._strategy.widens_first
        while self._queue.has_overdue and self._consume_without_block():
            pass

    def _find_match(self, may_span_steps: bool) -> bool:
        """Alternate steps 1 and 2 of the module's docstring, and return whether they succeed."""
        qubits = self._unmatched_qubits
        self._consume_cliffords()
        while not self._match_on(qubits, may_span_steps):
            if self._is_widening:
                return False
            if self._consume_cliffords() or self._consume_without_block():
                continue
            available = self._queue.available(self._window(qubits).columns)
            obstacle = self._queue.first_coupling_besides(set(available))
            if obstacle is not None and self._queue.cancel_with_inverse(obstacle):
                continue
            if self._merge_couplings():
                continue
            if obstacle is not None and self._match_across(obstacle):
                return True
            if not self._drop_tiny_terms():
                return False
        return True

    def _match_across(self, obstacle: int) -> bool:
        """Try a window that also covers the qubits of a coupling that is in the way.

        Couplings that add up to no block at all can stand between others, which the compiler has
        then fused into one block.
        """
        qubits = self._unmatched_qubits
        wider = list(dict.fromkeys([*qubits, *self._difference.qubits_of(self._queue[obstacle])]))
        if not len(qubits) < len(wider) <= _MAX_WINDOW_QUBITS + 1:
            return False
        return self._match_on(wider, may_span_steps=True)

    def _match_on(self, qubits: Sequence[int], may_span_steps: bool) -> bool:
        """Match the unmatched blocks with exponentials on these qubits, or return False."""
        while True:
            window = self._window(qubits)
            best, residual = self._best_candidate(window, may_span_steps)
            if best is None:
                return False
            # Tiny angles let the program run ahead of the formula unnoticed. So after a rough
            # match, consuming an earlier exponential first may lead to a better one.
            if residual / 2 < _SUSPICIOUS_RESIDUAL or not self._consume_without_block(residual / 4):
                break
        positions, tables, length = best
        # Leave one-qubit rotations at the end in the queue, since the program may run them later.
        while length and window.is_on_one_qubit(self._queue[positions[length - 1]], tables[length]):
            length -= 1
        self._commit(window, tables[length], positions[:length])
        return True

    def _best_candidate(
        self, window: Window, may_span_steps: bool
    ) -> tuple[_Candidate | None, float]:
        """Return the first candidate that matches up to rounded angles, and its residual.

        Tiny angles make many candidates match roughly. The best one is then returned, where a later
        candidate counts as better only if it halves the residual. None means that none matches.
        """
        best, best_residual = None, math.inf
        to_beat = self._strategy.max_residual
        for candidate in self._candidates(window, may_span_steps):
            residual = window.residual(candidate.tables[candidate.length])
            if residual < to_beat:
                best, best_residual = candidate, residual
                to_beat = residual / 2
                if residual < _PRINTING_RESIDUAL:
                    break
        return best, best_residual

    def _candidates(self, window: Window, may_span_steps: bool) -> Iterator[_Candidate]:
        """Yield the choices of exponentials that may match a window, the likeliest first.

        The first choice is all the exponentials that are due. Shorter choices follow, and then
        longer ones. Special angles can make several match, and consuming too few is then the safer
        mistake, because `_consume_without_block` can make up for it.
        """
        queue = self._queue
        for doublings in count():
            positions = queue.available(window.columns)
            due = queue.count_due(positions)
            tables = [window.table]
            for length in (*range(due, -1, -1), *range(due + 1, len(positions) + 1)):
                while len(tables) <= length:
                    exponential = queue[positions[len(tables) - 1]]
                    tables.append(window.consume(exponential, tables[-1]))
                yield _Candidate(positions, tables, length)
            # A block holds several steps only if those steps have no other coupling.
            if not may_span_steps or queue.first_coupling_besides(set(positions)) is not None:
                return
            if not queue.load_steps(2**doublings):
                return

    def _window(self, qubits: Sequence[int]) -> Window:
        """Return the difference times the unmatched blocks, on qubits that include theirs."""
        blocks = self._unmatched
        if len(blocks) == 1 and len(qubits) == 2:
            return Window(self._difference, qubits, blocks[0].matrix)
        gates = [(block.matrix, tuple(map(qubits.index, block.qubits))) for block in blocks]
        return Window(self._difference, qubits, apply_matrices(gates, np.eye(2 ** len(qubits))))

    def _commit(self, window: Window, table: np.ndarray, consumed: Sequence[int]) -> None:
        """Accept a match: store its table as the difference, and remove what it consumed."""
        self._neglected += window.neglected_distance(table)
        window.commit(table)
        self._queue.remove(consumed)

    # Clearing away exponentials that have no block. Each method returns whether it found any.

    def _consume_cliffords(self) -> bool:
        """Consume all loaded Clifford gates. They need no block, and may have let others fuse."""
        cliffords = self._queue.pop_cliffords()
        for string, multiple in cliffords:
            self._difference.consume_clifford(string, multiple)
        return bool(cliffords)

    def _consume_without_block(self, max_residual: float | None = None) -> bool:
        """Consume the first exponential of the queue, if that needs no further gates.

        That is so if it rotates a single qubit, if a later one undoes it, or if it adds up to a
        Clifford gate together with later ones.
        """
        first = self._queue.first
        if first is None:
            return False
        max_residual = max_residual or self._strategy.max_residual
        return (
            self._consume_in_empty_window(first, max_residual)
            or self._queue.cancel_with_inverse(first)
            or self._consume_clifford_sum(first, max_residual)
        )

    def _consume_in_empty_window(self, first: int, max_residual: float) -> bool:
        """Consume exponentials on the qubits of `first`, without any block.

        It stops as soon as the difference is simple again, and consumes nothing if it never is.
        """
        qubits = self._difference.qubits_of(self._queue[first])
        if len(qubits) > _MAX_WINDOW_QUBITS:
            return False
        window = Window(self._difference, qubits, np.eye(2 ** len(qubits)))
        positions = self._queue.available(window.columns)
        table = window.table
        for length, position in enumerate(positions, start=1):
            table = window.consume(self._queue[position], table)
            if window.residual(table) < max_residual:
                self._commit(window, table, positions[:length])
                return True
        return False

    def _consume_clifford_sum(self, first: int, max_residual: float) -> bool:
        """Consume rotations about the string of `first` that add up to a multiple of π/4.

        Unlike a window, this works for a Pauli string on any number of qubits.
        """
        strings = self._queue[first].strings
        if len(strings) > 1:
            return False
        positions = self._queue.available(set(strings))
        totals = accumulate(self._queue[position].angles[0] for position in positions)
        for length, total in enumerate(totals, start=1):
            residual = abs(math.remainder(total, CLIFFORD_ANGLE))
            if residual < max_residual:
                self._difference.consume_clifford(strings[0], round(total / CLIFFORD_ANGLE))
                self._neglected += residual
                self._queue.remove(positions[:length])
                return True
        return False

    def _merge_couplings(self) -> bool:
        return self._strategy.merges_couplings and self._queue.merge_couplings()

    def _drop_tiny_terms(self) -> bool:
        """Drop an angle that was too small to show in its block, and now holds up later ones."""
        return self._queue.drop_tiny_terms(self._strategy.max_residual)

    def _mismatch(self, qubits: Iterable[int] = ()) -> MismatchError:
        """Return an error that names the unmatched blocks and the last gates on these qubits."""
        lines = [line for block in self._unmatched for line in block.lines]
        for qubit in qubits:
            lines += self._last_lines.get(qubit, ())
        return MismatchError(lines)
