"""Constructing an exact preparation of any state on the star, from multiplexed rotations.

The state is built one bit at a time. Each new bit is made on the hub, by a Y rotation for its
amplitudes and a Z rotation for its phases, and two CX then move it to its own leaf. Both rotations
are *multiplexed*, or uniformly controlled: their angles depend on the values of the earlier bits. A
bit whose angles depend on no other bit is made directly on its own qubit.

A multiplexed rotation is a product of *parity rotations* about the same axis. Each of these has a
fixed angle, whose sign is flipped by the parity of some of the earlier bits. Controlled Pauli gates
from those bits' leaves flip the sign, and the parities are taken in Gray code order, so that few
gates lead from one to the next. Only the values of the earlier bits that occur in the state matter,
so a sparse state needs fewer parity rotations. In general the cost doubles with each qubit.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import Rotation, inverse, ry, rz
from qasmgen.synthesis.routing.router import Router

_NEGLIGIBLE = 1e-12  # a smaller amplitude or angle counts as zero

_ParityRotation = tuple[int, float]
"""A mask of earlier bits, and an angle whose sign their parity flips."""


class RotationGate(NamedTuple):
    """A rotation of one qubit."""

    qubit: int
    rotation: Rotation

    def route(self, router: Router, *, undo: bool) -> None:
        """Apply the rotation, or its inverse if `undo`."""
        router.rotate(self.qubit, inverse(self.rotation) if undo else self.rotation)


class ControlledPauliGate(NamedTuple):
    """A controlled Pauli gate with `letter` on a leaf and `hub_letter` on the hub.

    It applies `hub_letter` to the hub where `letter` on the leaf has the value −1. So "Z" and "X"
    give a CX from the leaf to the hub, and "X" and "Z" give a CX from the hub to the leaf.
    """

    leaf: int
    letter: str
    hub_letter: str

    def route(self, router: Router, *, undo: bool) -> None:
        """Apply the gate. It is its own inverse, so `undo` makes no difference."""
        router.controlled_pauli(self.leaf, self.letter, self.hub_letter)


_Gate = RotationGate | ControlledPauliGate


def multiplexed_preparation(vector: np.ndarray, qubits: list[int]) -> list[_Gate]:
    """Return gates that prepare a state from |0…0⟩, up to a phase.

    Args:
        vector: The state's amplitudes.
        qubits: The qubit for each bit of the vector's index, lowest bit first. The bits are made in
            this order. The hub, qubit 0, is the workspace for them, so it must come last if it is
            listed. If it is not listed, it must start in |0⟩, and it ends there too.
    """
    gates: list[_Gate] = []
    # The angles are found from the last bit to the first, so each bit's gates go in front.
    for bit in reversed(range(len(qubits))):
        y_angles, z_angles, vector = _split_off_highest_bit(vector)
        patterns = np.flatnonzero(np.abs(vector) > _NEGLIGIBLE)
        y_rotations = _parity_rotations(y_angles, patterns, bit)
        z_rotations = _parity_rotations(z_angles, patterns, bit) if z_angles[patterns].any() else []
        gates = _gates_for_bit(y_rotations, z_rotations, qubits, bit) + gates
    return gates


def _split_off_highest_bit(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the Y and Z angles that make a state's highest bit, and the state of the other bits.

    All three arrays are indexed by the value of the other bits.
    """
    zero, one = vector.reshape(2, -1)
    norms = np.hypot(np.abs(zero), np.abs(one))
    if np.abs(vector.imag).max() < _NEGLIGIBLE:  # Y rotations alone can make the signs
        return 2 * np.arctan2(one.real, zero.real), np.zeros(len(zero)), norms
    y_angles = 2 * np.arctan2(np.abs(one), np.abs(zero))
    z_angles = np.angle(one) - np.angle(zero)
    return y_angles, z_angles, norms * np.exp(0.5j * (np.angle(one) + np.angle(zero)))


def _gates_for_bit(
    y_rotations: list[_ParityRotation],
    z_rotations: list[_ParityRotation],
    qubits: list[int],
    bit: int,
) -> list[_Gate]:
    """Return the gates that make one bit, and leave it on its own qubit."""
    own_qubit = qubits[bit]
    depends_on_others = any(mask for mask, _ in y_rotations + z_rotations)
    target = 0 if depends_on_others else own_qubit
    # A CZ does nothing to a target in |0⟩. So the Y rotations run in reverse, and the gates that
    # would set up their first parity are left out.
    gates = _multiplexor(y_rotations, qubits, target, "Z", ry)[::-1]
    # The extra rotation by zero has the empty mask, so it undoes the CX gates of the last parity.
    gates += _multiplexor([*z_rotations, (0, 0.0)], qubits, target, "X", rz)
    if target != own_qubit:  # two CX suffice to move the bit, since its leaf is still in |0⟩
        gates.append(ControlledPauliGate(own_qubit, "X", "Z"))
        gates.append(ControlledPauliGate(own_qubit, "Z", "X"))
    return gates


def _parity_rotations(angles: np.ndarray, patterns: np.ndarray, bits: int) -> list[_ParityRotation]:
    """Write a multiplexed rotation as few parity rotations, in Gray code order.

    The result's pairs (mask, α) satisfy Σ α·(−1)^parity(x & mask) = angles[x] for each x in
    `patterns`, which are the values of the earlier `bits` that occur in the state.
    """

    def signs(masks: np.ndarray) -> np.ndarray:
        return (-1.0) ** np.bitwise_count(patterns[:, None] & masks)

    wanted = angles[patterns]
    # Two cases are cheap: the angle depends on no earlier bit, or only on the parity of them all,
    # as when the number of excitations fixes the new bit.
    for masks in (np.array([0]), np.array([0, 2**bits - 1])):
        solution = np.linalg.lstsq(signs(masks), wanted)[0]
        if np.abs(signs(masks) @ solution - wanted).max() < _NEGLIGIBLE:
            break
    else:
        masks = np.arange(2**bits) ^ (np.arange(2**bits) >> 1)
        if len(patterns) < len(masks):
            masks = masks[_independent_columns(signs(masks))]
        solution = np.linalg.solve(signs(masks), wanted)
    return [
        (int(mask), float(angle))
        for mask, angle in zip(masks, solution, strict=True)
        if abs(angle) > _NEGLIGIBLE
    ]


def _independent_columns(matrix: np.ndarray) -> list[int]:
    """Return the indices of the columns that are linearly independent of all earlier ones."""
    basis = np.zeros((len(matrix), len(matrix)))
    kept: list[int] = []
    for index, column in enumerate(matrix.T):
        known = basis[: len(kept)]
        remainder = column - known @ column @ known
        length = np.linalg.norm(remainder)
        if length > 1e-5:
            remainder -= known @ remainder @ known  # a second pass removes the rounding errors
            basis[len(kept)] = remainder / length
            kept.append(index)
    return kept


def _multiplexor(
    rotations: list[_ParityRotation],
    qubits: list[int],
    target: int,
    flip_letter: str,
    rotation_about_axis: Callable[[float], Rotation],
) -> list[_Gate]:
    """Return the gates of some parity rotations on the qubit `target`.

    Before each rotation, every bit that enters or leaves the mask applies `flip_letter` to the hub
    under its control, which flips the sign of the later rotations.
    """
    gates: list[_Gate] = []
    current_mask = 0
    for mask, angle in rotations:
        for bit, qubit in enumerate(qubits):
            if (mask ^ current_mask) >> bit & 1:
                gates.append(ControlledPauliGate(qubit, "Z", flip_letter))
        gates.append(RotationGate(target, rotation_about_axis(math.remainder(angle, 4 * math.pi))))
        current_mask = mask
    return gates
