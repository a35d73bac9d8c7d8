"""Circuits on a star whose hub is qubit 0, as two-qubit blocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import IDENTITY, Rotation, inverse, matrices
from qasmgen.pauli import kron

QUARTER = math.pi / 4


class Block(NamedTuple):
    """A rotation on the hub and one on a leaf, then exp(−i (x XX + y YY + z ZZ)) between them.

    A swap has all three angles at π/4, so a block absorbs one by adding π/4 to each.
    """

    leaf: int
    on_hub: Rotation
    on_leaf: Rotation
    x: float
    y: float
    z: float
    hub: int = 0
    """The qubit in the hub's part. Only a device that needs no swaps has others than 0."""

    @property
    def angles(self) -> tuple[float, float, float]:
        return self.x, self.y, self.z


@dataclass(frozen=True)
class Segment:
    """Blocks, then one more rotation on some qubits; all of it `repeat` times."""

    label: str
    blocks: Sequence[Block]
    closing: dict[int, Rotation]
    repeat: int = 1

    def inverse(self) -> "Segment":
        blocks, waiting = [], {qubit: inverse(rotation) for qubit, rotation in self.closing.items()}
        for leaf, on_hub, on_leaf, x, y, z, hub in reversed(self.blocks):
            blocks.append(
                Block(
                    leaf, waiting.get(hub, IDENTITY), waiting.get(leaf, IDENTITY), -x, -y, -z, hub
                )
            )
            waiting |= {hub: inverse(on_hub), leaf: inverse(on_leaf)}
        return Segment(self.label, blocks, waiting, self.repeat)


@dataclass(frozen=True)
class Circuit:
    segments: tuple[Segment, ...]
    start: tuple[int, ...]
    """The qubit of each site at the start."""
    end: tuple[int, ...]
    phase: float = 0.0
    """The global one, if it was kept."""

    def inverse(self) -> "Circuit":
        segments = tuple(segment.inverse() for segment in reversed(self.segments))
        return Circuit(segments, self.end, self.start, -self.phase)


def interactions(angles: np.ndarray) -> np.ndarray:
    """exp(−i (x XX + y YY + z ZZ)) for (x, y, z) on the last axis."""
    x, y, z = np.moveaxis(angles, -1, 0)
    result = np.zeros((*x.shape, 4, 4), dtype=complex)
    for first, second, angle, phase in (
        (0, 3, x - y, np.exp(-1j * z)),
        (1, 2, x + y, np.exp(1j * z)),
    ):
        result[..., first, first] = result[..., second, second] = phase * np.cos(angle)
        result[..., first, second] = result[..., second, first] = -1j * phase * np.sin(angle)
    return result


def block_matrices(blocks: Sequence[Block]) -> np.ndarray:
    """A 4×4 matrix for each block, with the hub as its higher bit."""
    local = matrices(
        np.array([(block.on_hub, block.on_leaf) for block in blocks], dtype=complex).reshape(
            -1, 2, 2
        )
    )
    return interactions(np.array([block.angles for block in blocks]).reshape(-1, 3)) @ kron(
        local[:, 0], local[:, 1]
    )
