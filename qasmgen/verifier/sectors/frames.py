"""Following a circuit through the sectors, although its single gates do not conserve excitations.

Consecutive gates on one coupling form a block. In a conserving circuit each block takes the empty state to a
product state, which gives each qubit a local frame, and between those frames the block conserves excitations.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qasmgen.ir.rotations import exchanged
from qasmgen.pauli import kron
from qasmgen.verifier.sectors.evolution import ConservingCircuit

Gate = tuple[np.ndarray, tuple[int, ...], int | None]
"""A matrix whose lowest bit is the first qubit; the qubits; the line that it came from."""

_ROUNDING, _LEAK = (
    1e-11,
    1e-5,
)  # a block's leak between these is added to the error; a larger one is a fault
_CONSERVING = [1, 1, 2, 2, 3], [1, 2, 1, 2, 3]
_LEAKING = np.not_equal.outer([0, 1, 1, 2], [0, 1, 1, 2])
_IDENTITY = np.eye(2, dtype=complex)


class NotConservingError(Exception):
    """The circuit changes the excitation number, or does not keep it block by block."""

    def __init__(self, line: int | None) -> None:
        self.line = line


@dataclass
class _Block:
    qubits: tuple[int, ...]
    matrix: np.ndarray
    line: int | None


def conserving_circuit(gates: Iterable[Gate], width: int) -> ConservingCircuit:
    """One- and two-qubit gates on `width` qubits, as blocks that conserve excitations."""
    pairs: list[tuple[int, ...]] = []
    entries: list[np.ndarray] = []
    leaks: list[float] = []
    pending = [_IDENTITY] * width  # each qubit's frame, times its gates since the last block
    lines: list[int | None] = [None] * len(pending)
    blocks: dict[int, _Block] = {}

    def close(block: _Block) -> None:
        a, b = block.qubits
        del blocks[a], blocks[b]
        frame_a, frame_b = _frames(block.matrix[:, 0].tolist())
        gate = kron(frame_b, frame_a).conj().T @ block.matrix
        leaks.append(np.abs(gate[_LEAKING]).sum())
        if leaks[-1] > _LEAK:
            raise NotConservingError(block.line)
        pairs.append(block.qubits)
        entries.append(gate[_CONSERVING] / gate[0, 0])
        pending[a], pending[b] = pending[a] @ frame_a, pending[b] @ frame_b

    for matrix, qubits, line in gates:
        if len(qubits) == 1:
            pending[qubits[0]], lines[qubits[0]] = matrix @ pending[qubits[0]], line
            continue
        if len(qubits) > 2:
            raise NotConservingError(line)
        block = blocks.get(qubits[0])
        if block is None or block is not blocks.get(qubits[1]):
            for qubit in qubits:
                if qubit in blocks:
                    close(blocks[qubit])
            block = blocks[qubits[0]] = blocks[qubits[1]] = _Block(qubits, np.eye(4), line)
        a, b = block.qubits
        matrix = matrix if qubits[0] == a else exchanged(matrix)
        block.matrix = matrix @ kron(pending[b], pending[a]) @ block.matrix
        pending[a] = pending[b] = _IDENTITY
    while blocks:
        close(next(iter(blocks.values())))
    for frame, line in zip(pending, lines, strict=True):
        leaks.append(abs(frame[1, 0]))
        if leaks[-1] > _LEAK:
            raise NotConservingError(line)
    phases, sites = np.array([frame[1, 1] / frame[0, 0] for frame in pending]), np.arange(width)
    leak = sum(leak for leak in leaks if leak > _ROUNDING)
    qubits_array = np.array(pairs, dtype=int).reshape(-1, 2)
    gates_array = np.array(entries, dtype=complex).reshape(-1, 5)
    return ConservingCircuit(qubits_array, gates_array, phases, sites, sites, leak)


def _frames(state: list[complex]) -> tuple[np.ndarray, np.ndarray]:
    """Unitaries that take |0⟩ to the two factors of a product state, lower bit first."""
    index = max(range(4), key=lambda i: abs(state[i]))
    return _frame(state[index & 2], state[index | 1]), _frame(state[index & 1], state[index | 2])


def _frame(zero: complex, one: complex) -> np.ndarray:
    norm = (abs(zero) ** 2 + abs(one) ** 2) ** 0.5
    zero, one = zero / norm, one / norm
    return np.array([[zero, -one.conjugate()], [one, zero.conjugate()]])
