"""One-qubit rotations, as the first column (a, b) of [[a, −b*], [b, a*]].

Pairs of Python numbers multiply several times faster than 2×2 arrays, and programs hold very many.
"""

import cmath
import math

import numpy as np

from qasmgen.pauli import XYZ_MATRICES

Rotation = tuple[complex, complex]

IDENTITY: Rotation = (1 + 0j, 0j)


def rx(angle: float) -> Rotation:
    return math.cos(angle / 2), -1j * math.sin(angle / 2)


def ry(angle: float) -> Rotation:
    return math.cos(angle / 2), math.sin(angle / 2)


def rz(angle: float) -> Rotation:
    return cmath.exp(-0.5j * angle), 0j


ABOUT = {"X": rx, "Y": ry, "Z": rz}
HADAMARD: Rotation = (-1j * 0.5**0.5, -1j * 0.5**0.5)
ONTO_Z = {"X": ry(-math.pi / 2), "Y": rx(math.pi / 2), "Z": IDENTITY}
"""R with R·P·R† = Z."""


def then(first: Rotation, second: Rotation) -> Rotation:
    """`first`, followed by `second`."""
    a, b = second
    c, d = first
    return a * c - b.conjugate() * d, b * c + a.conjugate() * d


def inverse(rotation: Rotation) -> Rotation:
    return rotation[0].conjugate(), -rotation[1]


def exponentials(fields: np.ndarray) -> np.ndarray:
    """exp(−i h·σ) for each vector h on the last axis."""
    angle = np.linalg.norm(fields, axis=-1)
    x, y, z = np.moveaxis(fields, -1, 0) * np.sinc(angle / np.pi)
    return np.stack([np.cos(angle) - 1j * z, y - 1j * x], axis=-1)


def logarithm(rotation: Rotation) -> np.ndarray:
    """The vector h with exp(−i h·σ) = rotation, sign included."""
    a, b = rotation
    axis = np.array([-b.imag, b.real, -a.imag])
    sine = float(np.linalg.norm(axis))
    return math.atan2(sine, a.real) * (axis / sine if sine else np.array([0.0, 0.0, 1.0]))


def matrices(rotations: np.ndarray) -> np.ndarray:
    """2×2 matrices for rotations on the last axis."""
    a, b = rotations[..., 0], rotations[..., 1]
    return np.stack([a, -b.conj(), b, a.conj()], axis=-1).reshape(*a.shape, 2, 2)


def turning(orthogonal: np.ndarray) -> Rotation:
    """R with R·σ_k·R† = Σ_j orthogonal[j, k] σ_j."""
    images = np.tensordot(orthogonal.T, XYZ_MATRICES, 1)
    # M + Σ_k (R σ_k R†) M σ_k = 2 tr(R† M) R, for any M; one of these four is far from zero
    trials = [
        seed + (images @ seed @ XYZ_MATRICES).sum(axis=0)
        for seed in (np.eye(2), *(1j * XYZ_MATRICES))
    ]
    column = max(
        (trial[:, 0] for trial in trials), key=lambda column: float(np.linalg.norm(column))
    )
    a, b = (column / np.linalg.norm(column)).tolist()
    return a, b


def exchanged(gate: np.ndarray) -> np.ndarray:
    """A two-qubit gate with its operands in the other order."""
    return gate.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
