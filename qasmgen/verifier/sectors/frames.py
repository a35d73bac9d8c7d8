"""Recognising a circuit that conserves excitations, although its single gates do not.

A hopping term is compiled into CX gates and rotations, none of which conserves the number of
excitations. So the gates are first fused into two-qubit blocks. A compiler may still move one-qubit
rotations from one block into the next. A block then conserves excitations only in a rotated basis
of each qubit, called the qubit's *frame*.

The frames can be read from the gates. Every block of a conserving circuit takes the state without
excitations to a product state, and the two factors of that state are the |0⟩ of the new frames.
Written between the old frames and the new ones, the block must keep the excitation number. The sum
of its entries that change the number is its *leak*.
"""

from collections.abc import Iterable

import numpy as np

from qasmgen.pauli import kron
from qasmgen.qasm.fusion import FusedGate, GateFuser
from qasmgen.verifier.sectors.evolution import ConservingCircuit

GateOnLine = tuple[np.ndarray, tuple[int, ...], int]
"""A gate's matrix, its qubits (the first is the lowest bit), and its line in the file."""

# A leak between these two is added to the error. A smaller one is ignored, a larger one is a fault.
_ROUNDING_LEAK = 1e-11
_MAX_LEAK = 1e-5

# The rows and columns of the five entries that `ConservingCircuit.gates` holds for each block.
_CONSERVING_ENTRIES = [1, 1, 2, 2, 3], [1, 2, 1, 2, 3]
_EXCITATIONS = [0, 1, 1, 2]  # of each basis state of two qubits
_LEAKING_ENTRIES = np.not_equal.outer(_EXCITATIONS, _EXCITATIONS)


class NotConservingError(Exception):
    """The circuit changes the excitation number, or does not keep it block by block."""

    def __init__(self, line: int | None) -> None:
        self.line = line


def conserving_circuit(gates: Iterable[GateOnLine], width: int) -> ConservingCircuit:
    """Rewrite gates on `width` qubits as two-qubit blocks that conserve excitations.

    Raises:
        NotConservingError: If a block or a final rotation leaks, or a gate has over two qubits.
    """
    fuser = GateFuser(interleaved=True)
    tracker = _FrameTracker(width)
    last_rotation_lines: dict[int, int] = {}
    for matrix, qubits, line in gates:
        if len(qubits) > 2:
            raise NotConservingError(line)
        if len(qubits) == 1:
            last_rotation_lines[qubits[0]] = line
        for block in fuser.add(matrix, qubits, line):
            tracker.add_block(block)
    for block in fuser.close_blocks():
        tracker.add_block(block)

    # The last rotations must bring each qubit back from its frame, and may leave only a phase.
    phases = []
    for qubit, frame in enumerate(tracker.frames):
        if rotation := fuser.one_qubit_gates.get(qubit):
            frame = rotation.matrix @ frame
        tracker.add_leak(abs(frame[1, 0]), last_rotation_lines.get(qubit))
        phases.append(frame[1, 1] / frame[0, 0])
    return ConservingCircuit(
        qubits=np.array(tracker.pairs, dtype=int).reshape(-1, 2),
        gates=np.array(tracker.entries, dtype=complex).reshape(-1, 5),
        phases=np.array(phases),
        start=np.arange(width),
        end=np.arange(width),
        leak=tracker.leak,
    )


class _FrameTracker:
    """Follows each qubit's frame from block to block, and collects the conserving blocks."""

    def __init__(self, width: int) -> None:
        self.frames = [np.eye(2, dtype=complex)] * width
        """For each qubit, the unitary whose columns are the |0⟩ and |1⟩ of its frame."""
        self.pairs: list[tuple[int, ...]] = []
        self.entries: list[np.ndarray] = []
        self.leak = 0.0

    def add_block(self, block: FusedGate) -> None:
        """Write the block between the old frames and the new ones, and keep the result."""
        low, high = block.qubits
        from_old_frames = block.matrix @ kron(self.frames[high], self.frames[low])
        self.frames[low], self.frames[high] = _frames_of(from_old_frames[:, 0].tolist())
        gate = kron(self.frames[high], self.frames[low]).conj().T @ from_old_frames
        self.add_leak(np.abs(gate[_LEAKING_ENTRIES]).sum(), block.coupling_line)
        self.pairs.append(block.qubits)
        self.entries.append(gate[_CONSERVING_ENTRIES] / gate[0, 0])

    def add_leak(self, leak: float, line: int | None) -> None:
        """Add a leak to the total, or raise NotConservingError if it is too large."""
        if leak > _MAX_LEAK:
            raise NotConservingError(line)
        if leak > _ROUNDING_LEAK:
            self.leak += leak


def _frames_of(state: list[complex]) -> tuple[np.ndarray, np.ndarray]:
    """Return the unitaries that take |0⟩ to each factor of a product state, lower bit first."""
    largest = max(range(4), key=lambda index: abs(state[index]))
    # Holding one bit at its value in the largest amplitude leaves the state of the other qubit.
    low = _unitary_onto(state[largest & 2], state[largest | 1])
    high = _unitary_onto(state[largest & 1], state[largest | 2])
    return low, high


def _unitary_onto(zero: complex, one: complex) -> np.ndarray:
    """Return a unitary that takes |0⟩ to the state with these amplitudes, once normalised."""
    norm = (abs(zero) ** 2 + abs(one) ** 2) ** 0.5
    zero, one = zero / norm, one / norm
    return np.array([[zero, -one.conjugate()], [one, zero.conjugate()]])
