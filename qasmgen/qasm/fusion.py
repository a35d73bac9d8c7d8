"""Gate fusion: multiplying consecutive gates into one matrix for each pair of qubits.

One-qubit gates are multiplied together and held back until their qubit takes part in a two-qubit
gate, which absorbs them. Consecutive two-qubit gates on the same pair are multiplied into one
*block*. The block stays open, so that more gates can join it, until a two-qubit gate on another
pair closes it.

All code that reads programs fuses through `GateFuser`: the state simulator, the noise simulator,
the proof and the sector check. Fusion spares a simulator nine in ten of its steps. Qiskit's
`ConsolidateBlocks` cannot replace it, because that pass drops small rotations.

In every matrix, the first listed qubit is the lowest bit of the index, as in Qiskit.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import swap_operands
from qasmgen.pauli import kron

PlacedMatrix = tuple[np.ndarray, tuple[int, ...]]
"""A unitary or a channel, and the qubits on which it acts."""


class MatrixKind(NamedTuple):
    """The operations that differ between fusing unitaries and fusing noise channels."""

    identity: np.ndarray
    """The identity on one qubit."""
    tensor: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """Joins the matrix of the higher qubit and that of the lower one into a two-qubit matrix."""
    exchange: Callable[[np.ndarray], np.ndarray] | None
    """Reverses the qubits of a two-qubit matrix. If None, (a, b) and (b, a) do not fuse."""


UNITARIES = MatrixKind(np.eye(2, dtype=complex), kron, swap_operands)
"""How the matrices of ordinary gates are combined."""


@dataclass(slots=True)
class FusedGate:
    """The product of some consecutive gates, and where they stand in the file."""

    matrix: np.ndarray
    qubits: tuple[int, ...]
    first_line: int
    """The line of the first of the gates that was added."""
    last_line: int
    """The line of the last of the gates that was added."""
    coupling_line: int | None = None
    """The line of the first gate on several qubits, or None if all gates act on one."""

    @property
    def lines(self) -> tuple[int, int]:
        """The first and the last line."""
        return self.first_line, self.last_line


class GateFuser:
    """Takes gates one at a time, and hands back each block as soon as it is closed.

    After the last gate, `close_blocks` returns the blocks that are still open. The one-qubit gates
    that come after those are left in `one_qubit_gates`.
    """

    def __init__(
        self, kind: MatrixKind = UNITARIES, *, interleaved: bool = False, backward: bool = False
    ) -> None:
        """Start with no gates.

        Args:
            kind: Whether the matrices are unitaries or channels.
            interleaved: If true, only a gate that shares a qubit with a block closes it, so blocks
                on disjoint pairs can be open at once. If false, at most one block is open, and
                the blocks come out in the order of the text.
            backward: If true, the caller goes through the file from its end. This only affects
                which line counts as the first of a block.
        """
        self.one_qubit_gates: dict[int, FusedGate] = {}
        """For each qubit, the product of its one-qubit gates that no block has absorbed yet."""
        self._identity, self._tensor, self._exchange = kind
        self._interleaved = interleaved
        self._earliest = max if backward else min
        self._open_blocks: dict[int, FusedGate] = {}  # each is listed under both of its qubits

    def add(
        self, matrix: np.ndarray, qubits: tuple[int, ...], line: int = 0
    ) -> Sequence[FusedGate]:
        """Add the next gate, and return the fused gates that it completes, in their order.

        A gate on three qubits or more is not fused. It is returned at once, after all that has to
        come before it.
        """
        if len(qubits) == 1:
            product = self.one_qubit_gates.get(qubits[0])
            if product is None:
                self.one_qubit_gates[qubits[0]] = FusedGate(matrix, qubits, line, line)
            else:
                product.matrix = matrix.dot(product.matrix)
                product.last_line = line
            return ()
        if len(qubits) == 2:
            return self._add_two_qubit_gate(matrix, qubits, line)
        return [*self.flush(qubits), FusedGate(matrix, qubits, line, line, line)]

    def flush(self, qubits: tuple[int, ...]) -> list[FusedGate]:
        """Return all gates on these qubits that are still held back, in their order."""
        completed = self._close_blocks_before(qubits)
        for qubit in qubits:
            if qubit in self.one_qubit_gates:
                completed.append(self.one_qubit_gates.pop(qubit))
        return completed

    def close_blocks(self) -> list[FusedGate]:
        """Close all open blocks, and return them."""
        blocks = [block for qubit, block in self._open_blocks.items() if qubit == block.qubits[0]]
        self._open_blocks.clear()
        return blocks

    def _add_two_qubit_gate(
        self, matrix: np.ndarray, qubits: tuple[int, ...], line: int
    ) -> Sequence[FusedGate]:
        block = self._open_blocks.get(qubits[0])
        if block and self._exchange and block.qubits == qubits[::-1]:
            matrix, qubits = self._exchange(matrix), block.qubits

        low = self.one_qubit_gates.pop(qubits[0], None)
        high = self.one_qubit_gates.pop(qubits[1], None)
        low_matrix = low.matrix if low else self._identity
        high_matrix = high.matrix if high else self._identity
        matrix = matrix.dot(self._tensor(high_matrix, low_matrix))

        if block and block.qubits == qubits:
            block.matrix = matrix.dot(block.matrix)
            block.last_line = line
            return ()
        completed = self._close_blocks_before(qubits)
        first_line = self._earliest([gate.first_line for gate in (low, high) if gate] or [line])
        block = FusedGate(matrix, qubits, first_line, line, line)
        self._open_blocks[qubits[0]] = self._open_blocks[qubits[1]] = block
        return completed

    def _close_blocks_before(self, qubits: tuple[int, ...]) -> list[FusedGate]:
        """Close and return the blocks that a new gate on these qubits ends."""
        if not self._interleaved:
            return self.close_blocks()
        blocks = []
        for qubit in qubits:
            if block := self._open_blocks.get(qubit):
                del self._open_blocks[block.qubits[0]], self._open_blocks[block.qubits[1]]
                blocks.append(block)
        return blocks


def fuse_matrices(
    matrices: Iterable[PlacedMatrix], kind: MatrixKind = UNITARIES
) -> Iterator[PlacedMatrix]:
    """Yield a shorter sequence of matrices that has the same product."""
    fuser = GateFuser(kind)
    for matrix, qubits in matrices:
        for gate in fuser.add(matrix, qubits):
            yield gate.matrix, gate.qubits
    for gate in [*fuser.close_blocks(), *fuser.one_qubit_gates.values()]:
        yield gate.matrix, gate.qubits


def absorb_trailing_gates(matrices: Iterable[PlacedMatrix], kind: MatrixKind) -> list[PlacedMatrix]:
    """Multiply each one-qubit matrix into the two-qubit matrix that last acted on its qubit.

    `fuse_matrices` leaves one such matrix at the end for each qubit. That matters in the body of a
    loop, which would pay for them in every pass.
    """
    kept: list[PlacedMatrix] = []
    last_index: dict[int, int] = {}  # for each qubit, where in `kept` it was last acted on
    for matrix, qubits in matrices:
        index = last_index.get(qubits[0])
        if len(qubits) == 1 and index is not None and len(kept[index][1]) == 2:
            block, pair = kept[index]
            if pair[0] == qubits[0]:
                widened = kind.tensor(kind.identity, matrix)
            else:
                widened = kind.tensor(matrix, kind.identity)
            kept[index] = widened @ block, pair
        else:
            last_index |= dict.fromkeys(qubits, len(kept))
            kept.append((matrix, qubits))
    return kept
