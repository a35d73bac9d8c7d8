"""What a program's gates do to states."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from qasmgen.physics.matrices import POWERED_SITES, powered
from qasmgen.qasm.fusion import PlacedMatrix, fuse_matrices
from qasmgen.qasm.matrices import matrix_of, multiplied
from qasmgen.qasm.nodes import NOT_GATES, Loop, Node, Op, gate_count, unrolled

POWER_QUBITS = 7  # up to which a loop of five passes runs as a power of its body's matrix
_LONG_LOOP = 50  # passes, from which that pays on up to 10 qubits
_AER_FROM = 2**13  # amplitudes from which Aer repays its import and its time for each gate


class Register:
    """Some of a program's qubits, in the order of the bits of a state's index.

    With `reference`, every gate goes through Qiskit's importer and runs on Aer.
    """

    def __init__(self, qubits: Sequence[int], *, reference: bool = False) -> None:
        self.places: Mapping[int, int] = {qubit: place for place, qubit in enumerate(qubits)}
        self.size = 2 ** len(qubits)
        self._reference = reference

    def state(self, nodes: Sequence[Node], initial: np.ndarray | None = None) -> np.ndarray:
        """The state after the gates, from |0…0⟩ unless another is given. A matrix holds one in each column."""
        states = np.eye(1, self.size, dtype=complex)[0] if initial is None else initial
        for by_power, group in groupby(nodes, key=self._by_power):
            if not by_power:
                gates = [
                    op
                    for op in unrolled(list(group))
                    if isinstance(op, Op) and op.name not in NOT_GATES
                ]
                states = self._after(gates, states)
            for loop in group if by_power else ():
                assert isinstance(loop, Loop)
                states = powered(self.operator(loop.body), loop.times, states)
        return states

    def operator(self, nodes: Sequence[Node]) -> np.ndarray:
        return self.state(nodes, np.eye(self.size, dtype=complex))

    def workload(self, nodes: Sequence[Node]) -> int:
        """The gates that would be run."""
        return sum(1 if isinstance(node, Op) else self._block_workload(node) for node in nodes)

    def _block_workload(self, node: Node) -> int:
        return (
            self.workload(node.body)
            if isinstance(node, Loop) and self._by_power(node)
            else gate_count([node])
        )

    def _by_power(self, node: Node) -> bool:
        fewest = 4 if len(self.places) <= POWER_QUBITS else _LONG_LOOP
        return (
            isinstance(node, Loop)
            and fewest < node.times < 10**7
            and len(self.places) <= POWERED_SITES
        )

    def _after(self, gates: Sequence[Op], states: np.ndarray) -> np.ndarray:
        suits_aer = states.size >= _AER_FROM and (
            states.ndim == 1 or states.shape[1] * 4 >= self.size > 128
        )
        if not self._reference and not suits_aer:
            return multiplied(self._fused(gates), states)
        from qasmgen.qasm.aer import circuit_of_matrices, evolved
        from qasmgen.qasm.circuits import circuit_of

        if self._reference:
            return evolved(circuit_of(gates, self.places, reference=True), states)
        return evolved(circuit_of_matrices(self._fused(gates), len(self.places)), states)

    def _fused(self, gates: Sequence[Op]) -> Iterator[PlacedMatrix]:
        matrices = (
            (matrix_of(gate.name, gate.angles, gate.modifiers), gate.qubits) for gate in gates
        )
        for matrix, qubits in fuse_matrices(matrices):
            yield matrix, tuple(map(self.places.__getitem__, qubits))
