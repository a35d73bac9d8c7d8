"""Which qubit each bit really measures, also where sites are read out through the hub."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qasmgen.qasm.matrices import matrix_of, multiplied
from qasmgen.qasm.nodes import Call, Node, Op, descendants, tally, unrolled
from qasmgen.qasm.verdicts import Skipped

_LONGEST_TAIL = 100_000
_Z = np.diag([1.0 + 0j, -1.0])


class Measurement(NamedTuple):
    qubit: int | None
    """The qubit whose Z the bit holds, as it was after the gates; None if the bit holds anything else."""
    line: int


Measurements = dict[Any, Measurement]
"""By bit, which is None where a result is not kept."""


def without_opening_resets(nodes: Sequence[Node]) -> tuple[list[Node], list[Op]]:
    """The other nodes, and the resets of qubits that nothing has touched yet. Those erase only an input."""
    last = max(
        (
            index
            for index, node in enumerate(nodes)
            if isinstance(node, Op) and node.name == "reset"
        ),
        default=-1,
    )
    kept: list[Node] = []
    opening: list[Op] = []
    touched: set[int] = set()
    for node in nodes[: last + 1]:
        if isinstance(node, Op) and node.name == "reset" and node.qubits[0] not in touched:
            opening.append(node)
        else:
            kept.append(node)
            touched.update(
                node.qubits
                if isinstance(node, Op)
                else (q for op, _ in tally([node]) for q in op.qubits)
            )
    return [*kept, *nodes[last + 1 :]], opening


def split_measurements(nodes: Sequence[Node]) -> tuple[list[Node], Measurements]:
    """The gates, and what each bit holds after them. Raises Skipped where the two cannot be separated.

    From the first measurement or reset on, either no gate follows one on its own qubit, and the gates move ahead; or
    each bit's observable is carried back through all that follows, exactly.
    """
    first = next((index for index, node in enumerate(nodes) if _is_irreversible(node)), len(nodes))
    gates = list(nodes[:first])
    if sum(times for _, times in tally(nodes[first:])) > _LONGEST_TAIL:
        raise Skipped("it measures or resets in the middle of the evolution", nodes[first].line)
    tail = [
        op
        for op in unrolled(nodes[first:])
        if isinstance(op, Op) and op.qubits and op.name != "barrier"
    ]
    measurements = [(index, op) for index, op in enumerate(tail) if op.name == "measure"]
    if tail and not measurements:
        reset = next(op for op in tail if op.name == "reset")
        raise Skipped(
            f"the reset of qubit {reset.qubits[0]} erases what the gates before it made", reset.line
        )
    measured: set[int] = set()
    for op in tail:
        if op.name == "reset" or (op.name != "measure" and measured.intersection(op.qubits)):
            return gates, {
                op.bit: Measurement(_source(tail, index), op.line) for index, op in measurements
            }
        measured.update(op.qubits if op.name == "measure" else ())
    gates += [op for op in tail if op.name != "measure"]
    return gates, {op.bit: Measurement(op.qubits[0], op.line) for _, op in measurements}


def _is_irreversible(node: Node) -> bool:
    inner = [node] if isinstance(node, Op | Call) else descendants([node])
    return any(isinstance(op, Op) and op.name in ("measure", "reset") for op in inner)


def _source(ops: Sequence[Op], index: int) -> int | None:
    """Carry the observable of the measurement at `index` back to the start of `ops`."""
    support, observable = list(ops[index].qubits), _Z
    for op in reversed(ops[:index]):
        if not set(op.qubits) & set(support):
            continue
        added = [qubit for qubit in op.qubits if qubit not in support]
        support, observable = support + added, np.kron(np.eye(2 ** len(added)), observable)
        if len(support) > 4:
            return None
        channel = {
            "measure": [np.diag([1, 0]), np.diag([0, 1])],
            "reset": [np.diag([1, 0]), np.eye(2, k=1)],
        }
        operators = channel.get(op.name) or [matrix_of(op.name, op.angles, op.modifiers)]
        parts = [_widened(kraus, op.qubits, support) for kraus in operators]
        support, observable = _trimmed(
            support, np.sum([part.conj().T @ observable @ part for part in parts], axis=0)
        )
    return support[0] if len(support) == 1 and np.abs(observable - _Z).max() < 1e-9 else None


def _widened(matrix: np.ndarray, qubits: Sequence[int], support: list[int]) -> np.ndarray:
    """A matrix on `qubits` as one on `support`."""
    return multiplied([(matrix, tuple(map(support.index, qubits)))], np.eye(2 ** len(support)))


def _trimmed(support: list[int], observable: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Drop the qubits on which the observable is the identity."""
    for qubit in list(support):
        after, before = 2 ** support.index(qubit), 2 ** (len(support) - support.index(qubit) - 1)
        blocks = observable.reshape(before, 2, after, before, 2, after).transpose(1, 4, 0, 2, 3, 5)
        if np.abs([blocks[0, 0] - blocks[1, 1], blocks[0, 1]]).max() < 1e-10:
            support = [other for other in support if other != qubit]
            observable = blocks[0, 0].reshape(before * after, -1)
    return support, observable
