"""Circuits on a star, as lists of two-qubit blocks that do not depend on the device's gates.

The qubits here are positions on the star: position 0 is the hub, and the others are leaves. The
compiler later gives each position one of the device's qubits. Swaps move the model's sites between
positions, so a `Circuit` also records where each site starts and ends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import IDENTITY, Rotation, inverse, matrices
from qasmgen.pauli import kron

QUARTER_PI = math.pi / 4
"""The interaction angle that makes a Clifford gate. One such angle is as strong as a CX."""


class Block(NamedTuple):
    """A rotation of the hub and one of a leaf, followed by exp(−i (x XX + y YY + z ZZ)) on both.

    A swap is the interaction with all three angles at π/4, so a block absorbs a swap by adding π/4
    to each of its angles.

    Attributes:
        leaf: The position of the leaf.
        on_hub: The rotation of the hub before the interaction.
        on_leaf: The rotation of the leaf before the interaction.
        x: The angle of XX, in radians. `y` and `z` are the angles of YY and ZZ.
        hub: The position that acts as the hub. It differs from 0 only on a device that needs no
            swaps, because it can couple any two qubits.
    """

    leaf: int
    on_hub: Rotation
    on_leaf: Rotation
    x: float
    y: float
    z: float
    hub: int = 0

    @property
    def angles(self) -> tuple[float, float, float]:
        """The angles of XX, YY and ZZ."""
        return self.x, self.y, self.z


@dataclass(frozen=True)
class Segment:
    """A part of a circuit that runs once or in a loop. It becomes one annotated step of the file.

    Attributes:
        label: The text of the step's comment in the file.
        blocks: The blocks, in the order in which they run.
        closing: The rotations that follow the last block, by position.
        repeat: How often the blocks and the closing rotations run.
    """

    label: str
    blocks: Sequence[Block]
    closing: dict[int, Rotation]
    repeat: int = 1

    def inverse(self) -> "Segment":
        """Return the segment that undoes this one."""
        # Reversing the order puts each block's rotations after its interaction, so they wait for
        # the next block on the same position.
        waiting = {position: inverse(rotation) for position, rotation in self.closing.items()}
        blocks = []
        for leaf, on_hub, on_leaf, x, y, z, hub in reversed(self.blocks):
            before_hub = waiting.get(hub, IDENTITY)
            before_leaf = waiting.get(leaf, IDENTITY)
            blocks.append(Block(leaf, before_hub, before_leaf, -x, -y, -z, hub))
            waiting |= {hub: inverse(on_hub), leaf: inverse(on_leaf)}
        return Segment(self.label, blocks, waiting, self.repeat)


@dataclass(frozen=True)
class Circuit:
    """A whole circuit, with the positions of the model's sites.

    Attributes:
        segments: The parts of the circuit, in the order in which they run.
        start: The position of each site before the circuit.
        end: The position of each site after the circuit.
        phase: The global phase in radians, or 0 if the synthesis did not keep track of it.
    """

    segments: tuple[Segment, ...]
    start: tuple[int, ...]
    end: tuple[int, ...]
    phase: float = 0.0

    def inverse(self) -> "Circuit":
        """Return the circuit that undoes this one."""
        segments = tuple(segment.inverse() for segment in reversed(self.segments))
        return Circuit(segments, self.end, self.start, -self.phase)


def interaction_matrices(angles: np.ndarray) -> np.ndarray:
    """Return the 4×4 matrix of exp(−i (x XX + y YY + z ZZ)) for each (x, y, z) on the last axis."""
    x, y, z = np.moveaxis(angles, -1, 0)
    result = np.zeros((*x.shape, 4, 4), dtype=complex)
    # The interaction mixes |00⟩ only with |11⟩, and |01⟩ only with |10⟩.
    for first, second, angle, phase in (
        (0, 3, x - y, np.exp(-1j * z)),
        (1, 2, x + y, np.exp(1j * z)),
    ):
        result[..., first, first] = result[..., second, second] = phase * np.cos(angle)
        result[..., first, second] = result[..., second, first] = -1j * phase * np.sin(angle)
    return result


def block_matrices(blocks: Sequence[Block]) -> np.ndarray:
    """Return the 4×4 matrix of each block, with the hub as the higher bit of the index."""
    rotations = np.array([(block.on_hub, block.on_leaf) for block in blocks], dtype=complex)
    one_qubit = matrices(rotations.reshape(-1, 2, 2))
    angles = np.array([block.angles for block in blocks]).reshape(-1, 3)
    return interaction_matrices(angles) @ kron(one_qubit[:, 0], one_qubit[:, 1])
