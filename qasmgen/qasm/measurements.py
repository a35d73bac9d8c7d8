"""Separating a program's gates from its measurements, and finding what each bit measures.

A program that reads out through the hub measures a leaf by resetting the hub, copying the leaf's
value onto it, and measuring the hub again. Gates and measurements then alternate, and the measured
qubit is not the one whose value the bit holds. To find that one, the observable Z of each
measurement is carried backwards through the operations before it (the Heisenberg picture), as far
as the first measurement or reset. If it arrives there as Z on a single qubit, the bit measures that
qubit.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qasmgen.qasm.matrices import apply_matrices, gate_matrix
from qasmgen.qasm.nodes import (
    Call,
    Node,
    Op,
    count_operations,
    descendants,
    qubits_used,
    unroll_operations,
)
from qasmgen.qasm.verdicts import Skipped

_MAX_READOUT_OPERATIONS = 100_000
_MAX_SUPPORT = 4  # the most qubits over which an observable is followed
_Z = np.diag([1.0 + 0j, -1.0])
_KRAUS_OPERATORS = {
    "measure": [np.diag([1, 0]), np.diag([0, 1])],
    "reset": [np.diag([1, 0]), np.eye(2, k=1)],
}


class Measurement(NamedTuple):
    """What one bit holds at the end of a program."""

    qubit: int | None
    """The qubit whose Z, just after the gates, the bit holds. None if it holds anything else."""
    line: int
    """The line of the measurement that wrote the bit last."""


Measurements = dict[Any, Measurement]
"""The measurement of each bit. The key None stands for results that the program does not keep."""


def without_opening_resets(nodes: Sequence[Node]) -> tuple[list[Node], list[Op]]:
    """Take out the resets of qubits that nothing has touched yet, which erase only an input.

    Returns:
        The other nodes, and those resets.
    """
    end = 0  # just after the last reset, from where on there is nothing to do
    for index, node in enumerate(nodes):
        if isinstance(node, Op) and node.name == "reset":
            end = index + 1
    kept: list[Node] = []
    opening_resets: list[Op] = []
    touched: set[int] = set()
    for node in nodes[:end]:
        if isinstance(node, Op) and node.name == "reset" and node.qubits[0] not in touched:
            opening_resets.append(node)
        else:
            kept.append(node)
            touched.update(node.qubits if isinstance(node, Op) else qubits_used([node]))
    return [*kept, *nodes[end:]], opening_resets


def split_measurements(nodes: Sequence[Node]) -> tuple[list[Node], Measurements]:
    """Rewrite a program as gates followed by measurements, and return both.

    The *tail* is everything from the first measurement or reset on. If the tail has no reset, and
    no gate on a qubit that is already measured, its gates simply join those before it. Otherwise
    each bit's observable is carried back through the tail, exactly.

    Raises:
        Skipped: If the tail is too long to be a readout, or resets a qubit and measures nothing.
    """
    first = next((index for index, node in enumerate(nodes) if _is_irreversible(node)), len(nodes))
    gates = list(nodes[:first])
    tail = _unroll_tail(nodes[first:])
    is_terminal = _measurements_are_terminal(tail)
    measurements: Measurements = {}
    for index, op in enumerate(tail):
        if op.name == "measure":
            qubit = op.qubits[0] if is_terminal else _trace_measurement(tail, index)
            measurements[op.bit] = Measurement(qubit, op.line)
        elif is_terminal:
            gates.append(op)
    return gates, measurements


def _is_irreversible(node: Node) -> bool:
    """Return whether a node is or contains a measurement or a reset. A call holds neither."""
    inner = [node] if isinstance(node, Op | Call) else descendants([node])
    return any(isinstance(op, Op) and op.name in ("measure", "reset") for op in inner)


def _unroll_tail(nodes: Sequence[Node]) -> list[Op]:
    """Return the tail's operations on qubits, or raise Skipped if they cannot be a readout."""
    if sum(times for _, times in count_operations(nodes)) > _MAX_READOUT_OPERATIONS:
        raise Skipped("it measures or resets in the middle of the evolution", nodes[0].line)
    ops = unroll_operations(nodes)
    tail = [op for op in ops if isinstance(op, Op) and op.qubits and op.name != "barrier"]
    if tail and not any(op.name == "measure" for op in tail):
        reset = next(op for op in tail if op.name == "reset")
        raise Skipped(
            f"the reset of qubit {reset.qubits[0]} erases what the gates before it made", reset.line
        )
    return tail


def _measurements_are_terminal(tail: Sequence[Op]) -> bool:
    """Return whether there is no reset, and no gate follows a measurement of one of its qubits."""
    measured: set[int] = set()
    for op in tail:
        if op.name == "measure":
            measured.update(op.qubits)
        elif op.name == "reset" or measured.intersection(op.qubits):
            return False
    return True


def _trace_measurement(ops: Sequence[Op], index: int) -> int | None:
    """Return the qubit whose Z before `ops` the measurement at `index` reads, or None."""
    support = list(ops[index].qubits)  # the observable's qubits, lowest bit first
    observable = _Z
    for op in reversed(ops[:index]):
        if not set(op.qubits) & set(support):
            continue
        added = [qubit for qubit in op.qubits if qubit not in support]
        support += added
        if len(support) > _MAX_SUPPORT:
            return None
        observable = np.kron(np.eye(2 ** len(added)), observable)

        operators = _KRAUS_OPERATORS.get(op.name) or [gate_matrix(op.name, op.angles, op.modifiers)]
        bits = tuple(map(support.index, op.qubits))
        widened = [apply_matrices([(kraus, bits)], np.eye(len(observable))) for kraus in operators]
        observable = np.sum([kraus.conj().T @ observable @ kraus for kraus in widened], axis=0)
        support, observable = _drop_identity_qubits(support, observable)
    if len(support) == 1 and np.abs(observable - _Z).max() < 1e-9:
        return support[0]
    return None


def _drop_identity_qubits(
    support: list[int], observable: np.ndarray
) -> tuple[list[int], np.ndarray]:
    """Return the support and the observable without the qubits on which it is the identity."""
    for qubit in list(support):
        lower = 2 ** support.index(qubit)
        higher = len(observable) // (2 * lower)
        # blocks[i, j] is ⟨i|observable|j⟩ for this qubit, an operator on the others.
        blocks = observable.reshape(higher, 2, lower, higher, 2, lower).transpose(1, 4, 0, 2, 3, 5)
        if np.abs([blocks[0, 0] - blocks[1, 1], blocks[0, 1]]).max() < 1e-10:
            support = [other for other in support if other != qubit]
            observable = blocks[0, 0].reshape(higher * lower, -1)
    return support, observable
