"""The KAK decomposition, which writes any two-qubit gate as one block and two more rotations.

Up to a phase, every two-qubit gate is (A ⊗ B) exp(−i (x XX + y YY + z ZZ)) (C ⊗ D). In the magic
basis, which consists of Bell states, products of one-qubit gates are real orthogonal matrices and
the interaction in the middle is diagonal. So for the gate U in that basis, the real eigenvectors of
UᵀU give C ⊗ D, and its eigenvalues give x, y and z.
"""

import numpy as np

from qasmgen.ir.circuit import Block
from qasmgen.ir.rotations import Rotation
from qasmgen.pauli import XYZ_MATRICES, kron

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / 2**0.5
_MAGIC_INVERSE = _MAGIC.conj().T

# The diagonals of XX, YY and ZZ in the magic basis.
_EIGENVALUES = np.diagonal(
    _MAGIC_INVERSE @ kron(XYZ_MATRICES, XYZ_MATRICES) @ _MAGIC, axis1=1, axis2=2
).real

_TIE_BREAKER = np.exp(np.arange(4))  # four weights with no symmetry


def kak_decompose(gate: np.ndarray, leaf: int) -> tuple[Block, Rotation, Rotation]:
    """Decompose a 4×4 unitary, up to its phase.

    Args:
        gate: The unitary, with the hub as its higher bit.
        leaf: The qubit to name as the block's leaf.

    Returns:
        The block, and the rotations that follow it on the hub and on the leaf.
    """
    special = _MAGIC_INVERSE @ gate @ _MAGIC / np.linalg.det(gate) ** 0.25
    right, eigenvalues = _real_eigenbasis(special.T @ special)
    phases = np.angle(eigenvalues) / 2
    phases[3] = -phases[:3].sum()
    left = special @ right * np.exp(-1j * phases)
    x, y, z = (-_EIGENVALUES @ phases / 4).tolist()
    before_hub, before_leaf = _split_kronecker_product(_MAGIC @ right.T @ _MAGIC_INVERSE)
    after_hub, after_leaf = _split_kronecker_product(_MAGIC @ left @ _MAGIC_INVERSE)
    return Block(leaf, before_hub, before_leaf, x, y, z), after_hub, after_leaf


def _real_eigenbasis(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the real eigenvectors of a symmetric unitary, with determinant 1, and its eigenvalues.

    The matrix's real and imaginary parts commute, so almost any mixture of the two has the wanted
    eigenvectors. Mixtures are tried until one does.
    """
    for mixing in range(1, 30):
        basis = _canonical_basis(*np.linalg.eigh((symmetric * np.exp(1j * mixing)).real))
        diagonal = basis.T @ symmetric @ basis
        if np.abs(np.triu(diagonal, 1)).max() < 1e-13 * mixing**2:
            basis[:, 0] *= np.sign(np.linalg.det(basis))
            return basis, np.diagonal(diagonal)
    raise ArithmeticError("a two-qubit block is not unitary")


def _canonical_basis(eigenvalues: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Fix the eigenvectors' signs, and the basis within each degenerate eigenspace.

    Rounding errors would otherwise choose these, and different computers would write different
    gates.
    """
    for tied in np.split(np.arange(4), np.flatnonzero(np.diff(eigenvalues) > 5e-14) + 1):
        if len(tied) > 1:
            eigenspace = basis[:, tied]
            projected = eigenspace.T * _TIE_BREAKER @ eigenspace
            basis[:, tied] = eigenspace @ np.linalg.eigh(projected)[1]
    return basis * np.where(_TIE_BREAKER @ basis < 0, -1, 1)


def _split_kronecker_product(product: np.ndarray) -> tuple[Rotation, Rotation]:
    """Return the rotations A and B, each up to its sign, from the matrix A ⊗ B."""
    outer = product.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    row, column = divmod(int(np.abs(outer).argmax()), 4)
    return _as_rotation(*outer[:, column].tolist()), _as_rotation(*outer[row].tolist())


def _as_rotation(a: complex, b: complex, c: complex, d: complex) -> Rotation:
    """Scale the matrix [[a, b], [c, d]] to determinant 1, and return it as a rotation."""
    scale = (a * d - b * c) ** 0.5
    return a / scale, c / scale
