"""One-qubit rotations, stored as two complex numbers.

A rotation is a matrix [[a, −b*], [b, a*]] of SU(2), and is stored as its first column (a, b). Pairs
of Python numbers multiply several times faster than 2×2 arrays, and a program has very many.
"""

import cmath
import math

import numpy as np

from qasmgen.pauli import XYZ_MATRICES

Rotation = tuple[complex, complex]
"""The first column (a, b) of the matrix [[a, −b*], [b, a*]]."""

IDENTITY: Rotation = (1 + 0j, 0j)
"""The rotation that does nothing."""


def rx(angle: float) -> Rotation:
    """Return exp(−i angle X/2)."""
    return math.cos(angle / 2), -1j * math.sin(angle / 2)


def ry(angle: float) -> Rotation:
    """Return exp(−i angle Y/2)."""
    return math.cos(angle / 2), math.sin(angle / 2)


def rz(angle: float) -> Rotation:
    """Return exp(−i angle Z/2)."""
    return cmath.exp(-0.5j * angle), 0j


ROTATION_ABOUT = {"X": rx, "Y": ry, "Z": rz}
"""For each Pauli letter, the function that makes a rotation about its axis."""

HADAMARD: Rotation = (-1j * 0.5**0.5, -1j * 0.5**0.5)
"""The Hadamard gate times −i, which gives it the determinant 1."""

ONTO_Z = {"X": ry(-math.pi / 2), "Y": rx(math.pi / 2), "Z": IDENTITY}
"""For each Pauli letter P, a rotation R that maps it onto Z: R·P·R† = Z."""


def compose(first: Rotation, second: Rotation) -> Rotation:
    """Return the rotation that applies `first` and then `second`, which is second·first."""
    a, b = second
    c, d = first
    return a * c - b.conjugate() * d, b * c + a.conjugate() * d


def inverse(rotation: Rotation) -> Rotation:
    """Return the rotation that undoes the given one."""
    return rotation[0].conjugate(), -rotation[1]


def exponentials(fields: np.ndarray) -> np.ndarray:
    """Return exp(−i h·σ) for each vector h on the last axis. That axis then holds (a, b)."""
    angle = np.linalg.norm(fields, axis=-1)
    x, y, z = np.moveaxis(fields, -1, 0) * np.sinc(angle / np.pi)
    return np.stack([np.cos(angle) - 1j * z, y - 1j * x], axis=-1)


def logarithm(rotation: Rotation) -> np.ndarray:
    """Return a vector h for which exp(−i h·σ) equals the rotation, including its sign."""
    a, b = rotation
    axis = np.array([-b.imag, b.real, -a.imag])
    sine = float(np.linalg.norm(axis))
    direction = axis / sine if sine else np.array([0.0, 0.0, 1.0])
    return math.atan2(sine, a.real) * direction


def matrices(rotations: np.ndarray) -> np.ndarray:
    """Return the 2×2 matrix of each rotation, given as (a, b) on the last axis."""
    a, b = rotations[..., 0], rotations[..., 1]
    return np.stack([a, -b.conj(), b, a.conj()], axis=-1).reshape(*a.shape, 2, 2)


def rotation_from_so3(orthogonal: np.ndarray) -> Rotation:
    """Return a rotation R that acts on the Bloch sphere as the given 3×3 matrix.

    That means R·σ_k·R† = Σ_j orthogonal[j, k] σ_j. The sign of R is arbitrary.
    """
    images = np.tensordot(orthogonal.T, XYZ_MATRICES, 1)
    # For any matrix M, the sum M + Σ_k (R σ_k R†) M σ_k equals 2 tr(R† M) R. For at least one of
    # the four matrices below, that multiple of R is far from zero.
    seeds = (np.eye(2), *(1j * XYZ_MATRICES))
    multiples = [seed + (images @ seed @ XYZ_MATRICES).sum(axis=0) for seed in seeds]
    columns = [multiple[:, 0] for multiple in multiples]
    longest = max(columns, key=lambda column: float(np.linalg.norm(column)))
    a, b = (longest / np.linalg.norm(longest)).tolist()
    return a, b


def swap_operands(gate: np.ndarray) -> np.ndarray:
    """Return the 4×4 matrix of a two-qubit gate with its two qubits exchanged."""
    return gate.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
