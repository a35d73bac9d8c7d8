"""Blocks as the device's two-qubit gates, with one rotation of each qubit before every gate."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qasmgen.ir.circuit import QUARTER, Block
from qasmgen.ir.rotations import (
    ABOUT,
    HADAMARD,
    IDENTITY,
    ONTO_Z,
    Rotation,
    inverse,
    rx,
    ry,
    rz,
    then,
)
from qasmgen.spec.device import DeviceTable

Pair = tuple[Rotation, Rotation]
"""On the hub and on the leaf."""

_NONE: Pair = IDENTITY, IDENTITY
_S, _S_INVERSE = rz(math.pi / 2), rz(-math.pi / 2)
_Y_TO_Z, _Z_TO_Y = rx(math.pi / 2), rx(-math.pi / 2)


class Link(NamedTuple):
    """Rotations of two positions, and then the entangler between them."""

    hub: int
    leaf: int
    on_hub: Rotation
    on_leaf: Rotation
    angles: tuple[float, ...]


def gate_count(blocks: Sequence[Block], table: DeviceTable) -> int:
    """The entanglers that the blocks take."""
    if table.has_angle:
        return sum((block.x != 0) + (block.y != 0) + (block.z != 0) for block in blocks)
    return sum(map(_cx_count, blocks))


def _cx_count(block: Block) -> int:
    angles = (block.x != 0) + (block.y != 0) + (block.z != 0)
    return 3 if angles == 3 else 1 if angles == 1 and block.x + block.y + block.z == QUARTER else 2


class Linker:
    """Neighbouring rotations merge as they come."""

    def __init__(self, table: DeviceTable) -> None:
        self.pending: dict[int, Rotation] = defaultdict(lambda: IDENTITY)
        """Each position's rotation since its last link."""
        self._links: list[Link] = []
        self._table, self._has_angle = table, table.has_angle
        self._hub = self._leaf = 0
        self._fixed = (0.0,) if table.entangler == "crot" else ()
        turned: Pair = (HADAMARD, HADAMARD) if table.direction == "leaf-to-hub" else _NONE
        self._before, self._after = {
            "cz": ((IDENTITY, HADAMARD), (IDENTITY, HADAMARD)),
            "crot": (_NONE, (_S_INVERSE, _Z_TO_Y)),  # crot(0) = exp(−iπ/4 Z⊗X)
        }.get(table.entangler, (turned, turned))
        """What makes the entangler a CX from the hub to the leaf."""

    def links(self, blocks: Sequence[Block]) -> list[Link]:
        self._links = []
        for block in blocks:
            self._hub, self._leaf = block.hub, block.leaf
            self._turn(block.on_hub, block.on_leaf)
            if self._has_angle:
                self._by_angles(block)
            else:
                self._by_cx(block)
        return self._links

    def _by_angles(self, block: Block) -> None:
        """A half turn of the entangler is a Pauli gate on each qubit, so no angle needs more than a quarter."""
        for letter, angle in zip("XYZ", block.angles, strict=True):
            if angle:
                onto = ONTO_Z[letter]
                leaf = then(onto, ry(math.pi / 2)) if self._fixed else onto
                least = math.remainder(angle, 2 * QUARTER)
                rest = ABOUT[letter](2 * (angle - least))
                self._turn(onto, leaf)
                self._link(
                    then(inverse(onto), rest),
                    then(inverse(leaf), rest),
                    (*self._fixed, round(2 * least, 14)),
                )

    def _by_cx(self, block: Block) -> None:
        """CX·Rx(2x)⊗Rz(2z)·CX = exp(−i (x XX + z ZZ)). Other axes are turned into these."""
        x, y, z = block.angles
        if x and y and z:
            self._cx(rx(2 * x), then(rz(2 * z), HADAMARD))
            self._cx(rx(-2 * y), then(HADAMARD, _S_INVERSE))
            self._cx(_S_INVERSE, _S)
        elif _cx_count(block) == 1:
            onto = ONTO_Z["X" if x else "Y" if y else "Z"]
            back = then(_S, inverse(onto))
            self._turn(onto, then(onto, ry(math.pi / 2)))
            self._cx(back, then(ry(-math.pi / 2), back))
        elif (
            x and not y and not z and self._table.is_resonator
        ):  # as ZZ, the hub can stay in the resonator
            self._turn(ONTO_Z["X"], ONTO_Z["X"])
            self._cx(IDENTITY, rz(2 * x))
            self._cx(inverse(ONTO_Z["X"]), inverse(ONTO_Z["X"]))
        else:
            into, back = _NONE if not y else (_S, _S_INVERSE) if z else (_Y_TO_Z, _Z_TO_Y)
            self._turn(into, into)
            self._cx(rx(2 * (y if y and z else x)), rz(2 * (z or y)))
            self._cx(back, back)

    def _turn(self, on_hub: Rotation, on_leaf: Rotation) -> None:
        if on_hub is not IDENTITY:
            self.pending[self._hub] = then(self.pending[self._hub], on_hub)
        if on_leaf is not IDENTITY:
            self.pending[self._leaf] = then(self.pending[self._leaf], on_leaf)

    def _cx(self, on_hub: Rotation, on_leaf: Rotation) -> None:
        """A CX, then these rotations."""
        if self._after is not _NONE:
            self._turn(*self._before)
            on_hub, on_leaf = then(self._after[0], on_hub), then(self._after[1], on_leaf)
        self._link(on_hub, on_leaf, self._fixed)

    def _link(self, on_hub: Rotation, on_leaf: Rotation, angles: tuple[float, ...]) -> None:
        pending, hub, leaf = self.pending, self._hub, self._leaf
        self._links.append(Link(hub, leaf, pending[hub], pending[leaf], angles))
        pending[hub], pending[leaf] = on_hub, on_leaf
