"""Finding the pulses of dynamical decoupling in a program.

A decoupling sequence is written in one piece: π pulses on one qubit, with a delay on that qubit
before and after each. The pulses are X X for a spin echo, and X Y X Y for XY4. Both multiply to the
identity up to a phase, so the checks of the physics may leave a whole sequence out.

A pulse is recognised by its matrix, so it may be written in any gate set. For example, an X may be
`rx(π)`, `x`, `r(π, 0)` or two `sx`, and a Y may be an `x` between two `rz`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import MATRIX_OF_LETTER
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import NOT_GATES, Box, Call, Loop, Node, Op, WrittenCall, unroll_operations
from qasmgen.qasm.reading.library import GATE_SIGNATURES

DECOUPLING_PULSE = "decoupling pulse"
"""The name that marks each gate of a whole sequence. No file can give a gate this name."""

_SEQUENCE_NAMES = {"XX": "echo", "XYXY": "xy4"}
_MAX_GATES_PER_PULSE = 5  # any rotation can be written as rz, sx, rz, sx, rz
_MAX_PULSE_ERROR = 5e-14  # in an entry of the matrix; angles with 14 decimals leave less


class Echoes(NamedTuple):
    """A program with its decoupling sequences marked."""

    nodes: list[Node]
    """The program, with each gate of a whole sequence renamed to `DECOUPLING_PULSE`."""
    lines: dict[str, int]
    """The line on which each kind of sequence, "echo" or "xy4", first occurs."""
    gates: list[tuple[Op | Call, int]]
    """The marked gates as the file has them, each with how often the loops around it run it."""


def find_echoes(nodes: Sequence[Node]) -> Echoes:
    """Mark the pulses of all whole decoupling sequences, also within loops and boxes."""
    first_lines: dict[str, int] = {}
    gates: list[tuple[Op | Call, int]] = []

    def mark_pulses(nodes: Sequence[Node], times: int) -> list[Node]:
        marked = list(nodes)
        index = 0
        while index < len(marked):
            node = marked[index]
            if isinstance(node, Loop | Box):
                passes = node.times if isinstance(node, Loop) else 1
                marked[index] = node._replace(body=mark_pulses(node.body, times * passes))
            elif isinstance(node, Op) and node.name == "delay" and len(node.qubits) == 1:
                axes, last_delay = _pulses_after(marked, index, node.qubits)
                if kind := _SEQUENCE_NAMES.get(axes):
                    first_lines.setdefault(kind, marked[index + 1].line)
                    for place, gate in enumerate(marked[index:last_delay], start=index):
                        if isinstance(gate, Op | Call) and gate.name != "delay":
                            gates.append((gate, times))
                            marked[place] = Op(gate.line, DECOUPLING_PULSE, gate.qubits)
                index = last_delay
            index += 1
        return marked

    return Echoes(mark_pulses(nodes, 1), first_lines, gates)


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


def _pulses_after(
    nodes: Sequence[Node], first_delay: int, qubits: tuple[int, ...]
) -> tuple[str, int]:
    """Find the π pulses that alternate with delays on one qubit, after the given index.

    Returns:
        The axis of each pulse, as in "XYXY", and the index of the delay after the last one.
    """
    axes, last_delay = "", first_delay
    pulse: list[Op | Call] = []
    for index in range(first_delay + 1, len(nodes)):
        node = nodes[index]
        if isinstance(node, WrittenCall):
            continue
        if not isinstance(node, Op | Call) or node.qubits != qubits:
            break
        if node.name not in NOT_GATES and len(pulse) < _MAX_GATES_PER_PULSE:
            pulse.append(node)
        elif node.name == "delay" and (axis := _axis_of_pi_pulse(pulse)):
            axes, last_delay, pulse = axes + axis, index, []
        else:
            break
    return axes, last_delay


def _axis_of_pi_pulse(gates: Sequence[Op | Call]) -> str | None:
    """Return "X" or "Y" if the one-qubit gates multiply to that Pauli gate, up to a phase."""
    product = np.eye(2, dtype=complex)
    for op in unroll_operations(gates):
        assert isinstance(op, Op)
        if op.name == "gphase":
            continue
        if op.name not in GATE_SIGNATURES or op.modifiers is not None or None in op.angles:
            return None
        product = gate_matrix(op.name, op.angles, None) @ product
    for axis in "XY":
        rest = MATRIX_OF_LETTER[axis] @ product
        if np.abs(rest - rest[0, 0] * np.eye(2)).max() < _MAX_PULSE_ERROR:
            return axis
    return None
