"""Checking a program for a device whose hub is a resonator, and rewriting it without the resonator.

The resonator of an IQM Star holds no site of its own. A `move` takes one qubit's state into it,
`cz` gates couple that state to other qubits, and a second `move` takes the state back. In between,
nothing may touch the emptied qubit. So a `cz` with the resonator is, in effect, a `cz` with the
qubit whose state it holds, and the moves can then be dropped.
"""

from collections.abc import Sequence

from qasmgen.qasm.nodes import Box, Branch, Call, Loop, Node, Op
from qasmgen.qasm.verdicts import Failed


def remove_moves(nodes: Sequence[Node], resonator: int) -> list[Node]:
    """Return the same evolution on the qubits alone, without moves and barriers.

    Raises:
        Failed: If the nodes break a rule of the resonator, or leave a state in it.
    """
    tracker = _ResonatorTracker(resonator)
    rewritten = tracker.rewrite(nodes)
    if move := tracker.open_move:
        raise Failed(f"qubit {move.qubits[0]} is never moved back from the resonator", move.line)
    return rewritten


class _ResonatorTracker:
    """Follows which qubit's state is in the resonator."""

    def __init__(self, resonator: int) -> None:
        self._resonator = resonator
        self.open_move: Op | Call | None = None
        """The move that filled the resonator, or None while it is empty."""

    def rewrite(self, nodes: Sequence[Node]) -> list[Node]:
        """Return the nodes as a flat list of operations on the qubits."""
        rewritten: list[Node] = []
        for node in nodes:
            if isinstance(node, Loop | Branch):
                raise Failed(
                    "a device with a resonator runs no loops or branches; write them out", node.line
                )
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in ("move", "r")):
                rewritten += self._rewrite_operation(node)
            elif isinstance(node, Call | Box):
                rewritten += self.rewrite(node.body)
        return rewritten

    def _rewrite_operation(self, op: Op | Call) -> list[Node]:
        if op.name == "barrier":
            return []
        held = self.open_move.qubits[0] if self.open_move else None
        if op.name == "move":
            self._move(op, held)
            return []
        if held in op.qubits:
            raise Failed(
                f"`{op.name}` touches qubit {held}, whose state is in the resonator", op.line
            )
        if self._resonator not in op.qubits:
            return [op]
        if op.name not in ("cz", "delay"):
            raise Failed(f"the resonator takes only `cz` and `move`, and no `{op.name}`", op.line)
        if op.name == "delay" or held is None:  # a cz with the empty resonator does nothing
            return []
        partner = sum(op.qubits) - self._resonator  # the other of the gate's two qubits
        return [Op(op.line, "cz", (held, partner))]

    def _move(self, op: Op | Call, held: int | None) -> None:
        if op.qubits[1:] != (self._resonator,):
            raise Failed(
                f"`move` takes a qubit and then the resonator, which is {self._resonator}", op.line
            )
        if held not in (None, op.qubits[0]):
            raise Failed(f"the resonator still holds qubit {held}; move that back first", op.line)
        self.open_move = op if held is None else None
