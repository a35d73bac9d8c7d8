"""Simulating a program's gates on state vectors, without noise.

The gates are fused, and then applied with NumPy, or with Aer if the state is large. On a few
qubits, a loop is not unrolled: its body is multiplied into one matrix, which is raised to a power.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from qasmgen.physics.matrices import MAX_MATRIX_POWER_SITES, apply_matrix_power
from qasmgen.qasm.fusion import PlacedMatrix, fuse_matrices
from qasmgen.qasm.matrices import apply_matrices, gate_matrix
from qasmgen.qasm.nodes import NOT_GATES, Loop, Node, Op, gate_count, unroll_operations

# On up to _FEW_QUBITS, a matrix power pays for a loop of more than _SHORT_LOOP passes. On up to
# MAX_MATRIX_POWER_SITES qubits, it pays for one of more than _LONG_LOOP passes.
_FEW_QUBITS = 7
_SHORT_LOOP = 4
_LONG_LOOP = 50
_MAX_POWER = 10**7

_AER_FROM_AMPLITUDES = 2**13  # from this size on, Aer repays its import and its time for each gate


class Register:
    """A simulator for some of a program's qubits.

    Attributes:
        places: For each of those qubits, the bit that stands for it in the index of a state.
        size: The number of amplitudes in a state.
    """

    def __init__(self, qubits: Sequence[int], *, reference: bool = False) -> None:
        """Make a simulator in which the first of the qubits is the lowest bit.

        If `reference` is true, the gates are built by qiskit-qasm3-import, and run on Aer unfused.
        """
        self.places: Mapping[int, int] = {qubit: place for place, qubit in enumerate(qubits)}
        self.size = 2 ** len(qubits)
        self._reference = reference

    def state(self, nodes: Sequence[Node], initial: np.ndarray | None = None) -> np.ndarray:
        """Return the state after the gates. Operations that are not gates are ignored.

        Args:
            nodes: Gates on this register's qubits.
            initial: A state, or a matrix with a state in each column. The default is |0…0⟩.
        """
        states = np.eye(1, self.size, dtype=complex)[0] if initial is None else initial
        for are_powers, group in groupby(nodes, key=self._runs_as_power):
            if are_powers:
                for loop in group:
                    assert isinstance(loop, Loop)
                    states = apply_matrix_power(self.operator(loop.body), loop.times, states)
            else:
                ops = unroll_operations(list(group))
                gates = [op for op in ops if isinstance(op, Op) and op.name not in NOT_GATES]
                states = self._apply_gates(gates, states)
        return states

    def operator(self, nodes: Sequence[Node]) -> np.ndarray:
        """Return the unitary of the gates on the whole register."""
        return self.state(nodes, np.eye(self.size, dtype=complex))

    def workload(self, nodes: Sequence[Node]) -> int:
        """Count the gates that `state` would run. A loop that runs as a power counts one pass."""
        total = 0
        for node in nodes:
            if isinstance(node, Op):
                total += 1
            elif isinstance(node, Loop) and self._runs_as_power(node):
                total += self.workload(node.body)
            else:
                total += gate_count([node])
        return total

    def _runs_as_power(self, node: Node) -> bool:
        if not isinstance(node, Loop) or len(self.places) > MAX_MATRIX_POWER_SITES:
            return False
        break_even = _SHORT_LOOP if len(self.places) <= _FEW_QUBITS else _LONG_LOOP
        return break_even < node.times < _MAX_POWER

    def _apply_gates(self, gates: Sequence[Op], states: np.ndarray) -> np.ndarray:
        if not self._reference and not self._is_quicker_on_aer(states):
            return apply_matrices(self._fuse_gates(gates), states)
        from qasmgen.qasm.aer import apply_circuit, circuit_of_matrices
        from qasmgen.qasm.circuits import circuit_of_operations

        if self._reference:
            circuit = circuit_of_operations(gates, self.places, reference=True)
        else:
            circuit = circuit_of_matrices(self._fuse_gates(gates), len(self.places))
        return apply_circuit(circuit, states)

    def _is_quicker_on_aer(self, states: np.ndarray) -> bool:
        if states.size < _AER_FROM_AMPLITUDES:
            return False
        # For several states, Aer computes the whole unitary, which pays from a quarter of it on.
        return states.ndim == 1 or (self.size > 128 and states.shape[1] * 4 >= self.size)

    def _fuse_gates(self, gates: Sequence[Op]) -> Iterator[PlacedMatrix]:
        """Yield the fused gates, each with the bits that stand for its qubits."""
        matrices = ((gate_matrix(op.name, op.angles, op.modifiers), op.qubits) for op in gates)
        for matrix, qubits in fuse_matrices(matrices):
            yield matrix, tuple(map(self.places.__getitem__, qubits))
