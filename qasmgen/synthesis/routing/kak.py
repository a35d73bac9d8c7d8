"""Any two-qubit gate as one block and two more rotations (the KAK decomposition)."""

import numpy as np

from qasmgen.ir.circuit import Block
from qasmgen.ir.rotations import Rotation
from qasmgen.pauli import XYZ_MATRICES, kron

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / 2**0.5
_UNMAGIC = _MAGIC.conj().T
_SIGNS = np.diagonal(_UNMAGIC @ kron(XYZ_MATRICES, XYZ_MATRICES) @ _MAGIC, axis1=1, axis2=2).real
_TIE_BREAKER = np.exp(np.arange(4))


def decompose(gate: np.ndarray, leaf: int) -> tuple[Block, Rotation, Rotation]:
    """The block, and the rotations of hub and leaf after it. The hub is the gate's higher bit."""
    # In the magic basis one-qubit gates are real orthogonal matrices and a block's interaction is diagonal.
    special = _UNMAGIC @ gate @ _MAGIC / np.linalg.det(gate) ** 0.25
    right, eigenvalues = _real_eigenbasis(special.T @ special)
    phases = np.angle(eigenvalues) / 2
    phases[3] = -phases[:3].sum()
    left = special @ right * np.exp(-1j * phases)
    x, y, z = (-_SIGNS @ phases / 4).tolist()
    return Block(leaf, *_factors(_MAGIC @ right.T @ _UNMAGIC), x, y, z), *_factors(
        _MAGIC @ left @ _UNMAGIC
    )


def _real_eigenbasis(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The real and imaginary parts commute, so almost any mixture of them has the wanted eigenvectors."""
    for mixing in range(1, 30):
        basis = _canonical(*np.linalg.eigh((symmetric * np.exp(1j * mixing)).real))
        diagonal = basis.T @ symmetric @ basis
        if np.abs(np.triu(diagonal, 1)).max() < 1e-13 * mixing**2:
            basis[:, 0] *= np.sign(np.linalg.det(basis))
            return basis, np.diagonal(diagonal)
    raise ArithmeticError("a two-qubit block is not unitary")


def _canonical(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Fix what rounding would otherwise choose, so that all machines write the same gates: ties, and signs."""
    for tied in np.split(np.arange(4), np.flatnonzero(np.diff(values) > 5e-14) + 1):
        if len(tied) > 1:
            part = basis[:, tied]
            basis[:, tied] = part @ np.linalg.eigh(part.T * _TIE_BREAKER @ part)[1]
    return basis * np.where(_TIE_BREAKER @ basis < 0, -1, 1)


def _factors(product: np.ndarray) -> tuple[Rotation, Rotation]:
    """The two rotations of a Kronecker product, each up to its sign."""
    outer = product.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    row, column = divmod(int(np.abs(outer).argmax()), 4)
    return _rotation(*outer[:, column].tolist()), _rotation(*outer[row].tolist())


def _rotation(a: complex, b: complex, c: complex, d: complex) -> Rotation:
    scale = (a * d - b * c) ** 0.5
    return a / scale, c / scale
