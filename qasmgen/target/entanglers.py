"""Each native two-qubit gate as a CX from hub to leaf, between one-qubit rotations."""

import math
from dataclasses import dataclass

from qasmgen.synthesis.circuit import QUARTER, Block
from qasmgen.synthesis.rotations import HADAMARD, IDENTITY, Rotation, rx, rz
from qasmgen.target.device import Device


@dataclass(frozen=True)
class Entangler:
    name: str
    before: tuple[Rotation, Rotation] = (IDENTITY, IDENTITY)
    """On the hub and on the leaf."""
    after: tuple[Rotation, Rotation] = (IDENTITY, IDENTITY)
    angle: float | None = None
    leaf_first: bool = False


def entangler_of(device: Device) -> Entangler:
    reverse = device.direction == "leaf-to-hub"
    match device.table.entangler:
        case "cz":
            return Entangler("cz", (IDENTITY, HADAMARD), (IDENTITY, HADAMARD), leaf_first=reverse)
        case "crot":  # crot(0) = exp(−iπ/4 Z⊗X)
            return Entangler("crot", after=(rz(-math.pi / 2), rx(-math.pi / 2)), angle=0.0)
    turns = (HADAMARD, HADAMARD) if reverse else (IDENTITY, IDENTITY)
    return Entangler("cx", turns, turns, leaf_first=reverse)


def cx_count(block: Block) -> int:
    angles = (block.x != 0) + (block.y != 0) + (block.z != 0)
    return 3 if angles == 3 else 1 if angles == 1 and block.x + block.y + block.z == QUARTER else 2
