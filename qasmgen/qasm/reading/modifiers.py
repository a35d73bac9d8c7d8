"""Applying the gate modifiers `ctrl`, `negctrl`, `inv` and `pow` to nodes.

A modifier on a defined gate is pushed down to the standard gates in its body. Where the result is
another standard gate, as `ctrl @ x` is `cx`, the operation takes that name. Otherwise it gets a
name such as "ctrl @ t", and its `Modifiers` say what it is.
"""

from collections.abc import Sequence

from qasmgen.qasm.nodes import Call, Loop, Modifiers, Node, Op

_CONTROLLED_NAMES = {
    name: f"c{name}" for name in ("x", "y", "z", "h", "p", "rx", "ry", "rz", "swap", "cx", "sx")
}
_SELF_INVERSE = ("x", "y", "z", "h", "cx", "cy", "cz", "ch", "swap", "ccx", "cswap", "id")
_INVERTED_BY_NEGATING_ANGLES = (
    *("rx", "ry", "rz", "p", "u1", "gphase"),
    *("cp", "cu1", "crx", "cry", "crz", "rxx", "ryy", "rzz"),
)


def add_control(nodes: Sequence[Node], control: int, on_one: bool) -> list[Node]:
    """Return the nodes controlled by a qubit: on |1⟩ if `on_one` is true, and otherwise on |0⟩."""
    result: list[Node] = []
    for node in nodes:
        if isinstance(node, Call):
            result += add_control(node.body, control, on_one)
        elif isinstance(node, Loop):
            result.append(node._replace(body=add_control(node.body, control, on_one)))
        elif isinstance(node, Op) and node.name != "barrier":
            result += _control_operation(node, control, on_one)
        else:
            result.append(node)
    return result


def _control_operation(op: Op, control: int, on_one: bool) -> list[Node]:
    if op.name == "gphase":  # a controlled global phase is a phase gate on the control
        phase = Op(op.line, "p", (control,), op.angles)
        return [phase] if on_one else [op, *invert([phase])]
    qubits = (control, *op.qubits)
    if on_one and op.name in _CONTROLLED_NAMES:
        return [op._replace(name=_CONTROLLED_NAMES[op.name], qubits=qubits)]
    modifiers = op.modifiers or Modifiers(op.name)
    modifiers = modifiers._replace(controls=(on_one, *modifiers.controls))
    keyword = "ctrl" if on_one else "negctrl"
    return [op._replace(name=f"{keyword} @ {op.name}", qubits=qubits, modifiers=modifiers)]


def invert(nodes: Sequence[Node]) -> list[Node]:
    """Return the inverse of each node, in reverse order."""
    result: list[Node] = []
    for node in reversed(nodes):
        if isinstance(node, Call):
            result += invert(node.body)
        elif isinstance(node, Loop):
            result.append(node._replace(body=invert(node.body)))
        elif not isinstance(node, Op) or node.name in ("barrier", *_SELF_INVERSE):
            result.append(node)
        elif node.name in _INVERTED_BY_NEGATING_ANGLES:
            negated = tuple(-angle if angle else angle for angle in node.angles)  # None stays
            result.append(node._replace(angles=negated))
        else:
            result.append(_with_power(node, -1, "inv"))
    return result


def raise_to_power(nodes: Sequence[Node], exponent: float, line: int) -> list[Node] | None:
    """Return a power of the nodes, or None if it is not defined.

    A whole power repeats the nodes, in a loop on the given line. Any other power is defined only
    for a single standard gate.
    """
    if float(exponent).is_integer():
        body = invert(nodes) if exponent < 0 else list(nodes)
        repeats = abs(int(exponent))
        if repeats == 0:
            return []
        return body if repeats == 1 else [Loop(line, repeats, body)]
    match nodes:
        case [Op() as op] if op.name != "gphase":
            return [_with_power(op, exponent, f"pow({exponent:g})")]
        case [Call() as call]:
            return raise_to_power(call.body, exponent, line)
    return None


def _with_power(op: Op, exponent: float, keyword: str) -> Op:
    modifiers = op.modifiers or Modifiers(op.name)
    modifiers = modifiers._replace(powers=(*modifiers.powers, exponent))
    return op._replace(name=f"{keyword} @ {op.name}", modifiers=modifiers)
