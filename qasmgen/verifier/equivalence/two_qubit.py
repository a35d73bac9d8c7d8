"""Recognising what kind of gate a 4×4 unitary is, whatever one-qubit gates surround it.

The *Schmidt decomposition* writes a two-qubit gate as Σ s_k B_k ⊗ A_k, with orthonormal 2×2
matrices A_k on its first qubit and B_k on its second. One-qubit gates do not change the
coefficients s_k. Only one of them is nonzero for a product of one-qubit gates, and two are nonzero
for a ZZ rotation such as CX.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import kron
from qasmgen.verifier.equivalence.factors import nearest_unitary, operator_norm

_SWAPPED_ROWS = [0, 2, 1, 3]
_ZZ = np.array([1, -1, -1, 1])
_IDENTITY = np.eye(2, dtype=complex)

Pair = tuple[np.ndarray, np.ndarray]
"""A one-qubit gate on the first qubit, and one on the second."""


class Decomposition(NamedTuple):
    """A gate as `before`, then `core`, then `after`, and finally a swap if `swaps` is true."""

    before: Pair
    core: np.ndarray | None
    """The entangling part, or None if there is none."""
    after: Pair
    swaps: bool
    angle: float | None
    """The θ for which the core is exp(iθ ZZ), or None if it is of another kind."""
    coefficients: tuple[float, ...]
    """The Schmidt coefficients after the largest, in falling order."""
    rounding: float
    """The distance from the given gate, in operator norm and apart from a phase."""


def zz_rotation(angle: float) -> np.ndarray:
    """Return exp(i·angle·ZZ)."""
    return np.diag(np.exp(1j * angle * _ZZ))


def decompose(gate: np.ndarray, precision: float) -> Decomposition:
    """Take a swap out of a gate if that brings it nearer to a product, and classify the rest.

    Args:
        precision: A smaller Schmidt coefficient counts as zero.
    """
    versions = np.array([gate, gate[_SWAPPED_ROWS]])
    by_qubit = versions.reshape(2, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(2, 4, 4)
    seconds, coefficients, firsts = np.linalg.svd(by_qubit / 2)
    concentration = (coefficients**4).sum(axis=1)
    version = int(concentration[1] > concentration[0] + precision)
    gate, swaps = versions[version], bool(version)
    smaller = tuple(coefficients[version, 1:].tolist())
    on_first = firsts[version].reshape(4, 2, 2) * math.sqrt(2)
    on_second = seconds[version].T.reshape(4, 2, 2) * math.sqrt(2)
    nothing = _IDENTITY, _IDENTITY

    if smaller[0] < precision:
        after = nearest_unitary(on_first[0]), nearest_unitary(on_second[0])
        rounding = operator_norm(gate - kron(after[1], after[0]))
        return Decomposition(nothing, None, after, swaps, None, smaller, rounding)
    if smaller[1] < precision:
        before, angle, after = _as_zz_rotation(gate, _eigenbasis(on_first), _eigenbasis(on_second))
        core = zz_rotation(angle)
        rebuilt = kron(after[1], after[0]).dot(core).dot(kron(before[1], before[0]))
        rounding = operator_norm(gate - rebuilt)
        if rounding < 10 * precision:  # the axes of a very weak gate may be inaccurate
            return Decomposition(before, core, after, swaps, angle, smaller, rounding)
    return Decomposition(nothing, gate, nothing, swaps, None, smaller, 0.0)


def _eigenbasis(terms: np.ndarray) -> np.ndarray:
    """Return the basis of one qubit in which a ZZ rotation is diagonal, as columns.

    The two Schmidt terms on that qubit are U·D₀·V† and U·D₁·V† with diagonal D₀ and D₁, and V is
    the result. It diagonalises every product A_j†·A_k. Either of those below can be a multiple of
    the identity, so the one that is farthest from that is used.
    """
    products = terms[0].conj().T @ terms[:2]
    axes = [
        (m[0][1] + m[1][0], 1j * (m[0][1] - m[1][0]), m[0][0] - m[1][1]) for m in products.tolist()
    ]
    axis = max(axes, key=lambda axis: sum(map(abs, axis)))
    phase = max(axis, key=abs)
    x, y, z = ((part / phase).real for part in axis)
    return _with_orthogonal_column(*_bloch_state(x, y, z))


def _bloch_state(x: float, y: float, z: float) -> tuple[complex, complex]:
    polar = math.atan2(math.hypot(x, y), z)
    return math.cos(polar / 2), cmath.rect(math.sin(polar / 2), math.atan2(y, x))


def _with_orthogonal_column(zero: complex, one: complex) -> np.ndarray:
    """Return the unitary of determinant 1 whose first column is this state, normalised."""
    norm = math.hypot(abs(zero), abs(one))
    return np.array([[zero, -one.conjugate()], [one, zero.conjugate()]], dtype=complex) / norm


def _as_zz_rotation(
    gate: np.ndarray, first_basis: np.ndarray, second_basis: np.ndarray
) -> tuple[Pair, float, Pair]:
    """Return the gates before, the angle and the gates after, given the bases of the input."""
    rotated = gate.dot(kron(second_basis, first_basis))
    # The output for the first basis state is a product state, which gives the bases of the output.
    output = rotated[:, 0].reshape(2, 2)
    row, column = divmod(int(np.abs(output).argmax()), 2)
    first = _with_orthogonal_column(*output[row].tolist())
    second = _with_orthogonal_column(*output[:, column].tolist())
    diagonal = (kron(second, first).conj() * rotated).sum(axis=0)
    angle = cmath.phase(diagonal[0] * diagonal[3] / (diagonal[1] * diagonal[2])) / 4
    phases = diagonal * np.exp(-1j * angle * _ZZ)  # what is left is a product of two diagonals
    phases /= np.abs(phases)
    after = first * phases[:2], second * (phases[::2] / phases[0])
    return (first_basis.conj().T, second_basis.conj().T), angle, after
