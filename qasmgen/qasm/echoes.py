"""Finding the pulses of dynamical decoupling. They multiply to the identity, so other checks may pass over them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qasmgen.qasm.nodes import Box, Loop, Node, Op

PULSE = "decoupling pulse"
"""Takes the place of a pulse's name. No file can give a gate this one."""

_SEQUENCES = {("rx", "rx"): "echo", ("rx", "ry", "rx", "ry"): "xy4"}


class Echoes(NamedTuple):
    nodes: list[Node]
    """The program, with each pulse of a whole sequence named PULSE."""
    lines: dict[str, int]
    """The first line of each kind of sequence."""


def find_echoes(nodes: Sequence[Node]) -> Echoes:
    """A sequence is written in one piece: half turns of one qubit, with a delay before and after each."""
    lines: dict[str, int] = {}

    def marked(nodes: Sequence[Node]) -> list[Node]:
        result, index = list(nodes), 0
        while index < len(result):
            if isinstance(node := result[index], Loop | Box):
                result[index] = node._replace(body=marked(node.body))
            elif isinstance(node, Op) and node.name == "delay":
                pulses = _pulses_after(result, index, node.qubits)
                if kind := _SEQUENCES.get(tuple(pulse.name for pulse in pulses)):
                    lines.setdefault(kind, pulses[0].line)
                    result[index + 1 : index + 2 * len(pulses) : 2] = [
                        each._replace(name=PULSE) for each in pulses
                    ]
                index += 2 * len(pulses)
            index += 1
        return result

    return Echoes(marked(nodes), lines)


def without_pulses(nodes: Sequence[Node]) -> list[Node]:
    kept = (node for node in nodes if not (isinstance(node, Op) and node.name == PULSE))
    return [
        node._replace(body=without_pulses(node.body)) if isinstance(node, Loop | Box) else node
        for node in kept
    ]


def _pulses_after(nodes: Sequence[Node], first: int, qubits: tuple[int, ...]) -> list[Op]:
    pulses = []
    for index in range(first + 1, len(nodes) - 1, 2):
        pulse, wait = nodes[index], nodes[index + 1]
        if not (
            isinstance(wait, Op)
            and wait.name == "delay"
            and isinstance(pulse, Op)
            and _is_half_turn(pulse)
        ):
            break
        if not pulse.qubits == wait.qubits == qubits:
            break
        pulses.append(pulse)
    return pulses


def _is_half_turn(op: Op) -> bool:
    return (
        op.name in ("rx", "ry")
        and op.modifiers is None
        and abs((op.angles[0] or 0) - math.pi) < 1e-13
    )
