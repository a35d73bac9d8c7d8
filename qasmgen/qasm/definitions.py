"""Deciding whether a gate that a file defines is one of a device's native gates.

The standard includes lack gates such as `ecr` and `r`, so a file that uses them defines them. A
simulator runs the definition, and the hardware runs its own gate of that name. The gate is judged
and counted as one gate only if the two agree, up to a global phase, in every call of the file.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from qasmgen.pauli import MATRIX_OF_LETTER
from qasmgen.physics.distance import state_distance
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import (
    Box,
    Branch,
    Call,
    Listing,
    Loop,
    Node,
    Op,
    WrittenCall,
    descendants,
    unroll_operations,
)
from qasmgen.qasm.reading.library import GATE_SIGNATURES
from qasmgen.qasm.register import Register
from qasmgen.spec.gates import GATE_SPELLINGS

_MAX_DISTANCE = 1e-9  # far above the rounding of printed angles, and far below any tolerance

# Qiskit's exporters define a gate that came from another file anew for each set of angles, and
# number the copies, as in `r_0` or `r_140234`.
_NUMBERED_COPY = re.compile(r"(r|prx|u|sx|ecr|rzz|crot|move)(?:_\d+)*")


class Definitions:
    """Compares the gates that one file defines with the native gates of the same names."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._wrong_calls: dict[tuple[str, bool], Call | None] = {}

    def wrong_call(self, name: str, *, tunable: bool) -> Call | None:
        """Return the first call in which the file's gate differs from the native one, or None.

        Args:
            tunable: Whether the device's `crot` takes a rotation angle.
        """
        key = name, tunable and name == "crot"
        if key not in self._wrong_calls:
            calls = self._distinct_calls(name)
            wrong = (call for call in calls if _is_native(call, name, tunable=tunable) is False)
            self._wrong_calls[key] = next(wrong, None)
        return self._wrong_calls[key]

    def undecided_call(self, name: str) -> Call | None:
        """Return the first call that cannot be compared, because an angle is not known."""
        return next((call for call in self._distinct_calls(name) if None in call.angles), None)

    def _distinct_calls(self, name: str) -> Collection[Call]:
        calls: dict[object, Call] = {}
        if name in self._listing.defined_gates:
            for node in descendants(self._listing.nodes):
                if isinstance(node, Call) and node.name == name:
                    calls.setdefault(node.angles, node)
        return calls.values()


def with_native_names(listing: Listing) -> Listing:
    """Rename each call of a gate such as `prx` or `r_0` to `r`, if its definition is that gate."""
    names = {}
    for written in listing.defined_gates:
        match = _NUMBERED_COPY.fullmatch(written)
        if match and (name := GATE_SPELLINGS.get(match[1], match[1])) != written:
            names[written] = name
    if not names:
        return listing
    verdicts: dict[object, bool | None] = {}

    def is_native(call: Call) -> bool | None:
        key = call.name, call.angles
        if key not in verdicts:
            verdicts[key] = _is_native(call, names[call.name], tunable=len(call.angles) > 1)
        return verdicts[key]

    def rename(nodes: Sequence[Node]) -> list[Node]:
        renamed: list[Node] = []
        covered = 0  # how many more nodes a `WrittenCall` stands for
        for node in nodes:
            if isinstance(node, Call) and node.name in names and is_native(node):
                if covered <= 0:
                    renamed.append(WrittenCall(node.line, node.name, 1))
                node = node._replace(name=names[node.name])
            elif isinstance(node, Loop | Box):
                node = node._replace(body=rename(node.body))
            elif isinstance(node, Branch):
                node = node._replace(bodies=[rename(body) for body in node.bodies])
            covered = node.length if isinstance(node, WrittenCall) else covered - 1
            renamed.append(node)
        return renamed

    return replace(listing, nodes=rename(listing.nodes))


def _is_native(call: Call, name: str, *, tunable: bool) -> bool | None:
    """Return whether a call's body is the native gate `name`, or None if an angle is unknown."""
    signatures = GATE_SIGNATURES | {"crot": (2 if tunable else 1, 2), "move": (0, 2)}
    if (len(call.angles), len(call.qubits)) != signatures[name]:
        return False
    if None in call.angles:
        return None
    if not all(map(_has_known_matrix, unroll_operations(call.body))):
        return False
    found = Register(call.qubits).operator(call.body)
    if name == "move":  # it is a swap, but undefined on |11⟩, so the last column is free
        expected = np.eye(4)[:, [0, 2, 1]]
        found = found[:, :3]
    elif name == "crot":
        phi, theta, *_ = *call.angles, np.pi / 2  # theta is π/2 unless the call gives it
        axis = [[0, np.exp(-1j * phi)], [np.exp(1j * phi), 0]]
        generator = np.kron(axis, MATRIX_OF_LETTER["Z"])
        expected = np.cos(theta / 2) * np.eye(4) - 1j * np.sin(theta / 2) * generator
    else:
        expected = gate_matrix(name, call.angles, None)
    return state_distance(expected, found) < _MAX_DISTANCE


def _has_known_matrix(op: Op | Call) -> bool:
    """Return whether an operation is no opaque gate, and has no angle that is unknown."""
    gate = op.modifiers.gate if isinstance(op, Op) and op.modifiers else op.name
    return None not in op.angles and (gate in GATE_SIGNATURES or gate in ("gphase", "barrier"))
