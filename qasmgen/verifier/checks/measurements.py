"""Which qubit each bit really measures, also where sites are read out through the hub."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qasmgen.verifier.circuits import matrix_of
from qasmgen.verifier.nodes import Call, Node, Op, descendants, tally, unrolled
from qasmgen.verifier.report import Skipped

_LONGEST_TAIL = 100_000
_Z = np.diag([1.0 + 0j, -1.0])


class Reading(NamedTuple):
    qubit: int | None
    """The qubit whose Z the bit holds, as it was after the gates; None if the bit holds anything else."""
    line: int


def split_measurements(nodes: Sequence[Node]) -> tuple[list[Node], dict[int, Reading]]:
    """The gates, and what each bit holds. Raises Skipped where that cannot be separated."""
    first = next((index for index, node in enumerate(nodes) if _holds(node, "measure")), len(nodes))
    gates = _without_opening_resets(nodes[:first])
    if sum(times for _, times in tally(nodes[first:])) > _LONGEST_TAIL:
        raise Skipped("it measures in the middle of the evolution", nodes[first].line)
    tail = [op for op in unrolled(nodes[first:]) if isinstance(op, Op) and op.qubits and op.name != "barrier"]
    measured: set[int] = set()
    for op in tail:
        if op.name == "reset" or (op.name != "measure" and measured.intersection(op.qubits)):
            return gates, {
                op.params[0]: Reading(_source(tail, i), op.line) for i, op in enumerate(tail) if op.name == "measure"
            }
        measured.update(op.qubits if op.name == "measure" else ())
    readings = {op.params[0]: Reading(op.qubits[0], op.line) for op in tail if op.name == "measure"}
    return gates + [op for op in tail if op.name != "measure"], readings


def _holds(node: Node, name: str) -> bool:
    if isinstance(node, Op | Call):
        return node.name == name
    return any(isinstance(inner, Op) and inner.name == name for inner in descendants([node]))


def _without_opening_resets(nodes: Sequence[Node]) -> list[Node]:
    """A reset does nothing to a qubit that nothing has touched."""
    resets = [index for index, node in enumerate(nodes) if _holds(node, "reset")]
    for index in resets:
        node = nodes[index]
        touched = {qubit for op, _ in tally(nodes[:index]) if op.name != "reset" for qubit in op.qubits}
        if not isinstance(node, Op) or node.qubits[0] in touched:
            raise Skipped("it resets a qubit in the middle of the evolution", node.line)
    return [node for node in nodes if not _holds(node, "reset")] if resets else list(nodes)


def _source(ops: Sequence[Op], index: int) -> int | None:
    """Carry the observable of the measurement at `index` back to the start of `ops`."""
    support, observable = list(ops[index].qubits), _Z
    for op in reversed(ops[:index]):
        if not set(op.qubits) & set(support):
            continue
        added = [qubit for qubit in op.qubits if qubit not in support]
        support, observable = support + added, np.kron(observable, np.eye(2 ** len(added)))
        if len(support) > 4:
            return None
        channel = {"measure": [np.diag([1, 0]), np.diag([0, 1])], "reset": [np.diag([1, 0]), np.eye(2, k=1)]}
        parts = [
            _widened(kraus, op.qubits, support)
            for kraus in channel.get(op.name) or [matrix_of(op.name, op.params, op.modifiers)]
        ]
        support, observable = _trimmed(support, np.sum([part.conj().T @ observable @ part for part in parts], axis=0))
    return support[0] if len(support) == 1 and np.abs(observable - _Z).max() < 1e-7 else None


def _widened(matrix: np.ndarray, qubits: Sequence[int], support: list[int]) -> np.ndarray:
    """A matrix on `qubits`, lowest bit first, as one on `support`, highest bit first."""
    order = [*reversed(qubits), *(qubit for qubit in support if qubit not in qubits)]
    axes = [order.index(qubit) for qubit in support]
    wide = np.kron(matrix, np.eye(2 ** (len(support) - len(qubits))))
    tensor = wide.reshape((2,) * 2 * len(support))
    return tensor.transpose(axes + [len(axes) + axis for axis in axes]).reshape(wide.shape)


def _trimmed(support: list[int], observable: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Drop the qubits on which the observable is the identity."""
    for qubit in list(support):
        before, after = 2 ** support.index(qubit), 2 ** (len(support) - support.index(qubit) - 1)
        blocks = observable.reshape(before, 2, after, before, 2, after).transpose(1, 4, 0, 2, 3, 5)
        if np.abs([blocks[0, 0] - blocks[1, 1], blocks[0, 1]]).max() < 1e-9:
            support = [other for other in support if other != qubit]
            observable = blocks[0, 0].reshape(before * after, -1)
    return support, observable
