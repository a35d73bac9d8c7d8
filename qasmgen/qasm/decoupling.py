"""Finding the pulses of dynamical decoupling in a program.

A decoupling sequence is written in one piece: π pulses on one qubit, with a delay on that qubit
before and after each. The pulses are X X for a spin echo, and X Y X Y for XY4. Both multiply to the
identity up to a phase, so the checks of the physics may leave a whole sequence out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qasmgen.qasm.nodes import Box, Loop, Node, Op

DECOUPLING_PULSE = "decoupling pulse"
"""The name that marks a pulse of a whole sequence. No file can give a gate this name."""

_SEQUENCE_NAMES = {("rx", "rx"): "echo", ("rx", "ry", "rx", "ry"): "xy4"}


class Echoes(NamedTuple):
    """A program with its decoupling sequences marked."""

    nodes: list[Node]
    """The program, with each pulse of a whole sequence renamed to `DECOUPLING_PULSE`."""
    lines: dict[str, int]
    """The line on which each kind of sequence, "echo" or "xy4", first occurs."""


def find_echoes(nodes: Sequence[Node]) -> Echoes:
    """Mark the pulses of all whole decoupling sequences, also within loops and boxes."""
    first_lines: dict[str, int] = {}

    def mark_pulses(nodes: Sequence[Node]) -> list[Node]:
        marked = list(nodes)
        index = 0
        while index < len(marked):
            node = marked[index]
            if isinstance(node, Loop | Box):
                marked[index] = node._replace(body=mark_pulses(node.body))
            elif isinstance(node, Op) and node.name == "delay":
                pulses = _pulses_after(marked, index, node.qubits)
                if kind := _SEQUENCE_NAMES.get(tuple(pulse.name for pulse in pulses)):
                    first_lines.setdefault(kind, pulses[0].line)
                    for number, pulse in enumerate(pulses):
                        marked[index + 1 + 2 * number] = pulse._replace(name=DECOUPLING_PULSE)
                index += 2 * len(pulses)
            index += 1
        return marked

    return Echoes(mark_pulses(nodes), first_lines)


def remove_decoupling_pulses(nodes: Sequence[Node]) -> list[Node]:
    """Return the nodes without the pulses that `find_echoes` has marked."""
    kept: list[Node] = []
    for node in nodes:
        if isinstance(node, Op):
            if node.name != DECOUPLING_PULSE:
                kept.append(node)
        elif isinstance(node, Loop | Box):
            kept.append(node._replace(body=remove_decoupling_pulses(node.body)))
        else:
            kept.append(node)
    return kept


def _pulses_after(nodes: Sequence[Node], first_delay: int, qubits: tuple[int, ...]) -> list[Op]:
    """Return the π pulses that alternate with delays on these qubits, after the given index."""
    pulses = []
    for index in range(first_delay + 1, len(nodes) - 1, 2):
        pulse, delay = nodes[index], nodes[index + 1]
        if not (isinstance(delay, Op) and delay.name == "delay" and delay.qubits == qubits):
            break
        if not (isinstance(pulse, Op) and _is_pi_pulse(pulse) and pulse.qubits == qubits):
            break
        pulses.append(pulse)
    return pulses


def _is_pi_pulse(op: Op) -> bool:
    if op.name not in ("rx", "ry") or op.modifiers is not None:
        return False
    return abs((op.angles[0] or 0) - math.pi) < 1e-13
