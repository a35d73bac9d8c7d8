"""`ctrl`, `negctrl`, `inv` and `pow`, pushed down to the standard gates."""

from collections.abc import Sequence

from qasmgen.qasm.nodes import Call, Loop, Modifiers, Node, Op

_WITH_CONTROL = {
    name: f"c{name}" for name in ("x", "y", "z", "h", "p", "rx", "ry", "rz", "swap", "cx", "sx")
}
_SELF_INVERSE = ("x", "y", "z", "h", "cx", "cy", "cz", "ch", "swap", "ccx", "cswap", "id")
_NEGATED = (
    "rx",
    "ry",
    "rz",
    "p",
    "u1",
    "cp",
    "cu1",
    "crx",
    "cry",
    "crz",
    "rxx",
    "ryy",
    "rzz",
    "gphase",
)


def controlled(nodes: Sequence[Node], qubit: int, state: bool) -> list[Node]:
    """The nodes, run only where `qubit` is in `state`."""
    result: list[Node] = []
    for node in nodes:
        if isinstance(node, Call | Loop):
            body = controlled(node.body, qubit, state)
            result += body if isinstance(node, Call) else [node._replace(body=body)]
        elif not isinstance(node, Op) or node.name == "barrier":
            result.append(node)
        elif node.name == "gphase":
            phase = Op(node.line, "p", (qubit,), node.angles)
            result += [phase] if state else [node, *inverted([phase])]
        elif state and node.name in _WITH_CONTROL:
            result.append(
                node._replace(name=_WITH_CONTROL[node.name], qubits=(qubit, *node.qubits))
            )
        else:
            old = node.modifiers or Modifiers(node.name)
            new = old._replace(controls=(state, *old.controls))
            name = f"{'ctrl' if state else 'negctrl'} @ {node.name}"
            result.append(node._replace(name=name, qubits=(qubit, *node.qubits), modifiers=new))
    return result


def inverted(nodes: Sequence[Node]) -> list[Node]:
    result: list[Node] = []
    for node in reversed(nodes):
        if isinstance(node, Call | Loop):
            result += (
                inverted(node.body)
                if isinstance(node, Call)
                else [node._replace(body=inverted(node.body))]
            )
        elif not isinstance(node, Op) or node.name in ("barrier", *_SELF_INVERSE):
            result.append(node)
        elif node.name in _NEGATED:
            result.append(node._replace(angles=tuple(angle and -angle for angle in node.angles)))
        else:
            result.append(_raised(node, -1, "inv"))
    return result


def powered(nodes: Sequence[Node], exponent: float, line: int) -> list[Node] | None:
    """A whole power repeats the nodes. Any other is defined only on a single standard gate; else None."""
    if float(exponent).is_integer():
        body = inverted(nodes) if exponent < 0 else list(nodes)
        return (
            []
            if exponent == 0
            else body
            if abs(exponent) == 1
            else [Loop(line, abs(int(exponent)), body)]
        )
    match nodes:
        case [Op() as op] if op.name != "gphase":
            return [_raised(op, exponent, f"pow({exponent:g})")]
        case [Call() as call]:
            return powered(call.body, exponent, line)
    return None


def _raised(op: Op, exponent: float, prefix: str) -> Op:
    old = op.modifiers or Modifiers(op.name)
    return op._replace(
        name=f"{prefix} @ {op.name}", modifiers=old._replace(powers=(*old.powers, exponent))
    )
