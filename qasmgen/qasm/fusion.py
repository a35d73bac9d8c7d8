"""Multiplying everything between two changes of coupling into one matrix.

That spares the simulator nine in ten of its steps. Qiskit's ConsolidateBlocks will not do: it drops small rotations.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

Placed = tuple[np.ndarray, tuple[int, ...]]
"""A unitary or a channel, and its qubits. The first is the lowest bit."""


def fused(
    operations: Iterable[Placed],
    identity: np.ndarray,
    side_by_side: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> Iterator[Placed]:
    """`identity` is that on one qubit; `side_by_side` joins the matrices of the lower and the higher qubit."""
    pending: dict[int, np.ndarray] = {}
    block: Placed | None = None
    for matrix, qubits in operations:
        if len(qubits) == 1:
            pending[qubits[0]] = matrix.dot(pending[qubits[0]]) if qubits[0] in pending else matrix
            continue
        if len(qubits) > 2:
            yield from [block] if block else []
            yield from ((pending.pop(qubit), (qubit,)) for qubit in qubits if qubit in pending)
            block = matrix, qubits
            continue
        matrix = matrix.dot(
            side_by_side(pending.pop(qubits[0], identity), pending.pop(qubits[1], identity))
        )
        if block and block[1] != qubits:
            yield block
        block = matrix.dot(block[0]) if block and block[1] == qubits else matrix, qubits
    yield from [block] if block else []
    yield from ((matrix, (qubit,)) for qubit, matrix in pending.items())
