"""The rules of a resonator hub, and a program's gates with the moves taken out."""

from collections.abc import Sequence

from qasmgen.qasm.nodes import Box, Branch, Call, Loop, Node, Op
from qasmgen.qasm.verdicts import Failed


class Moves:
    """Follows which qubit's state is in the resonator. Raises Failed where a rule is broken."""

    def __init__(self, resonator: int) -> None:
        self._resonator = resonator
        self._open: Op | Call | None = None

    def removed(self, nodes: Sequence[Node]) -> list[Node]:
        """The same evolution on the qubits alone: a cz with the resonator is one with the state that it holds."""
        result = self._walk(nodes)
        if self._open:
            raise Failed(
                f"qubit {self._open.qubits[0]} is never moved back from the resonator",
                self._open.line,
            )
        return result

    def _walk(self, nodes: Sequence[Node]) -> list[Node]:
        result: list[Node] = []
        for node in nodes:
            if isinstance(node, Loop | Branch):
                raise Failed(
                    "a device with a resonator runs no loops or branches; write them out", node.line
                )
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in ("move", "r")):
                result += self._operation(node)
            elif isinstance(node, Call | Box):
                result += self._walk(node.body)
        return result

    def _operation(self, op: Op | Call) -> list[Node]:
        moved = self._open.qubits[0] if self._open else None
        if op.name == "barrier":
            return []
        if op.name == "move":
            if op.qubits[1:] != (self._resonator,):
                raise Failed(
                    f"`move` takes a qubit and then the resonator, which is {self._resonator}",
                    op.line,
                )
            if moved not in (None, op.qubits[0]):
                raise Failed(
                    f"the resonator still holds qubit {moved}; move that back first", op.line
                )
            self._open = None if self._open else op
            return []
        if moved in op.qubits:
            raise Failed(
                f"`{op.name}` touches qubit {moved}, whose state is in the resonator", op.line
            )
        if self._resonator not in op.qubits:
            return [op]
        if op.name == "delay":
            return []
        if op.name != "cz":
            raise Failed(f"the resonator takes only `cz` and `move`, and no `{op.name}`", op.line)
        return (
            [] if moved is None else [Op(op.line, "cz", (moved, sum(op.qubits) - self._resonator))]
        )
