"""The small operators of which the difference between two circuits is a tensor product.

A *factor* is a unitary from some wires of the original to as many wires of the transpiled circuit.
Blocks are multiplied into it from either side, and a pair of wires is split off as soon as the
factor is the tensor product of a 2×2 matrix on that pair and a matrix on the others.

In every matrix, the first listed wire is the lowest bit of the index.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import kron

ORIGINAL, TRANSPILED = SIDES = 0, 1
"""The two sides of a comparison, as indices into anything that has an entry for each."""

_NOISE = 1e-11  # below this, the Frobenius norm is a good enough bound on the operator norm


class Factor(NamedTuple):
    """A unitary whose columns belong to the original and whose rows to the transpiled circuit."""

    wires: tuple[tuple[int, ...], tuple[int, ...]]
    """The wires on each side."""
    matrix: np.ndarray

    @property
    def width(self) -> int:
        """The number of wires on one side."""
        return len(self.wires[ORIGINAL])


def joined(low: Factor, high: Factor) -> Factor:
    """Return the tensor product of two factors."""
    wires = low.wires[0] + high.wires[0], low.wires[1] + high.wires[1]
    return Factor(wires, kron(high.matrix, low.matrix))


def multiplied(factor: Factor, side: int, gate: np.ndarray, wires: Sequence[int]) -> Factor:
    """Return G·F for a gate G of the transpiled circuit, and F·G† for a gate of the original."""
    own_wires = factor.wires[side]
    if own_wires == wires:
        matrix = gate.dot(factor.matrix) if side else factor.matrix.dot(gate.conj().T)
        return Factor(factor.wires, matrix)
    width = len(own_wires)
    axes, back = _axes_to_front(width, tuple((side, own_wires.index(wire)) for wire in wires))
    shape = (2,) * (2 * width)
    rows = factor.matrix.reshape(shape).transpose(axes).reshape(len(gate), -1)
    product = (gate if side else gate.conj()).dot(rows)
    matrix = product.reshape(shape).transpose(back).reshape(factor.matrix.shape)
    return Factor(factor.wires, matrix)


def split(
    factor: Factor, side: int, wires: Sequence[int], max_rounding: float
) -> tuple[list[Factor], float]:
    """Split each of these wires off a factor if possible, with a wire of the other side.

    Returns:
        The new factors, and how far their product is from the old one in operator norm. Each
        split adds at most `max_rounding` to that.
    """
    factors = []
    rounding = 0.0
    for wire in wires:
        if factor.width > 1 and (parts := _split_wire(factor, side, wire, max_rounding)):
            single, factor, distance = parts
            factors.append(single)
            rounding += distance
    return [*factors, factor], rounding


def reordered(factor: Factor, wires: Sequence[int]) -> np.ndarray:
    """Return the matrix of a factor, with its rows for this order of its transpiled wires."""
    places = tuple((TRANSPILED, factor.wires[TRANSPILED].index(wire)) for wire in wires)
    axes, _ = _axes_to_front(factor.width, places)
    return factor.matrix.reshape((2,) * len(axes)).transpose(axes).reshape(factor.matrix.shape)


def nearest_unitary(matrix: np.ndarray) -> np.ndarray:
    """Take one Newton step towards the unitary part of a matrix, which squares its deviation."""
    return 1.5 * matrix - 0.5 * matrix.dot(matrix.conj().T).dot(matrix)


def operator_norm(matrix: np.ndarray) -> float:
    """Return the largest singular value, or a quicker upper bound if that is only noise."""
    frobenius = math.sqrt(np.vdot(matrix, matrix).real)
    return frobenius if frobenius < _NOISE else float(np.linalg.norm(matrix, 2))


def _split_wire(
    factor: Factor, side: int, wire: int, max_rounding: float
) -> tuple[Factor, Factor, float] | None:
    """Return the factor of one wire, that of the others, and the rounding; or None.

    With the four entries of one pair of wires as its rows, a tensor product has rank 1. The Gram
    matrix of those rows is then a pure state, and an error ε lowers its purity by at most 2ε².
    """
    width, dimension = factor.width, len(factor.matrix)
    shape = (2,) * (2 * width)
    tensor = factor.matrix.reshape(shape)
    least_purity = dimension**2 * (1 - 2 * max_rounding**2 - _NOISE)
    own = factor.wires[side].index(wire)
    for other in range(width):
        column, row = (other, own) if side else (own, other)
        axes, _ = _axes_to_front(width, ((ORIGINAL, column), (TRANSPILED, row)))
        rows = tensor.transpose(axes).reshape(4, -1)
        gram = rows.dot(rows.conj().T)
        if np.vdot(gram, gram).real < least_purity:
            continue
        vector = gram.dot(gram[:, gram.diagonal().real.argmax()])
        single = nearest_unitary(vector.reshape(2, 2) * math.sqrt(2 / np.vdot(vector, vector).real))
        half = dimension // 2
        rest = nearest_unitary(single.ravel().conj().dot(rows).reshape(half, half) / 2)
        dropped = rows.reshape(2, 2, half, half) - np.multiply.outer(single, rest)
        distance = operator_norm(dropped.transpose(0, 2, 1, 3).reshape(dimension, dimension))
        if distance > max_rounding:
            return None
        columns, row_wires = factor.wires
        others = columns[:column] + columns[column + 1 :], row_wires[:row] + row_wires[row + 1 :]
        return (
            Factor(((columns[column],), (row_wires[row],)), single),
            Factor(others, rest),
            distance,
        )
    return None


@cache
def _axes_to_front(
    width: int, places: tuple[tuple[int, int], ...]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the transposition that brings some axes of a factor first, and its inverse.

    Args:
        places: The side and the position of each axis, from the lowest bit of the new index up.
    """
    front = [(2 - side) * width - 1 - position for side, position in reversed(places)]
    axes = (*front, *(axis for axis in range(2 * width) if axis not in front))
    return axes, tuple(map(axes.index, range(2 * width)))
