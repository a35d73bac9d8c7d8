"""The compiled loops of the simulator. Importing numba is slow, so they stand apart.

States lie one after the other in a flat array. `rows.py` describes the gates.
"""

from typing import Any

import numpy as np
from numba import uint64

from qasmgen.accuracy.rows import HOP, ONE_SITE, PAULI
from qasmgen.accuracy.vectors import mix as _mix
from qasmgen.support.compiled import compiler

mix: Any = _mix  # numba supplies its first argument
_compiled = compiler(fastmath=True)

_LOW = 64  # entries of a table, about the root of a usual state's size


@_compiled
def _spread(number: int | np.uint64, bit: np.uint64) -> np.uint64:
    """The number with a zero put in at a bit, which is given by its value."""
    return uint64(number) + (uint64(number) & (uint64(0) - uint64(bit)))


@_compiled
def _rotate(state: np.ndarray, row: np.ndarray, angle: float, parity: np.ndarray) -> None:
    flips, signs, cosine = uint64(row[1]), uint64(row[2]), np.cos(angle)
    factor = (-1j, 1 + 0j, 1j, -1 + 0j)[row[3]] * np.sin(angle)  # −i sin, times an i for each Y
    if not flips and not signs & uint64(3) and len(state) % 4 == 0:
        for n in range(0, len(state), 4):
            mix(state, n, n, cosine, -factor.imag * parity[uint64(n) & signs], 4)
        return
    if not flips:
        for n in range(len(state)):
            state[uint64(n)] *= complex(cosine, factor.imag * parity[uint64(n) & signs])
        return
    lowest, back = flips & (uint64(0) - flips), factor * parity[flips & signs]
    for n in range(len(state) // 2):
        k = _spread(n, lowest)
        x, y, sign = state[k], state[k ^ flips], parity[k & signs]
        u, v = back * y, factor * x
        state[k] = complex(cosine * x.real + sign * u.real, cosine * x.imag + sign * u.imag)
        state[k ^ flips] = complex(cosine * y.real + sign * v.real, cosine * y.imag + sign * v.imag)


@_compiled
def _hop(state: np.ndarray, row: np.ndarray, angle: float) -> None:
    low, high, cosine, sine = uint64(row[1]), uint64(row[2]), np.cos(2 * angle), np.sin(2 * angle)
    if low >= 4:
        for n in range(0, len(state) // 4, 4):
            k = _spread(_spread(n, low), high)
            mix(state, k + low, k + high, cosine, sine, 4)
    elif low == 2:
        for n in range(0, len(state) // 4, 2):
            k = _spread(_spread(n, low), high)
            mix(state, k + low, k + high, cosine, sine, 2)
    else:
        for n in range(len(state) // 4):
            k = _spread(_spread(n, low), high)
            mix(state, k + low, k + high, cosine, sine, 1)


@_compiled
def _multiply(state: np.ndarray, row: np.ndarray, m: np.ndarray) -> None:
    low, high = uint64(row[1]), uint64(row[2])
    if row[0] == ONE_SITE:
        for n in range(len(state) // 2):
            k = _spread(n, low)
            x, y = state[k], state[k + low]
            state[k], state[k + low] = m[0, 0] * x + m[0, 1] * y, m[1, 0] * x + m[1, 1] * y
        return
    for n in range(len(state) // 4):
        k = _spread(_spread(n, min(low, high)), max(low, high))
        a, b, c, d = state[k], state[k + low], state[k + high], state[k + low + high]
        state[k] = m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3] * d
        state[k + low] = m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3] * d
        state[k + high] = m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3] * d
        state[k + low + high] = m[3, 0] * a + m[3, 1] * b + m[3, 2] * c + m[3, 3] * d


@_compiled
def _turn_about_z(state: np.ndarray, rows: np.ndarray, angles: np.ndarray, size: int) -> None:
    """Rotations of single sites, in one pass. Their phases are tabled for the low bits of an index, and the rest."""
    low, high = np.ones(_LOW, dtype=np.complex128), np.ones(size // _LOW, dtype=np.complex128)
    for index in range(len(rows)):
        phase, bit = np.exp(1j * angles[index]), rows[index, 2]
        table, bit = (low, bit) if bit < _LOW else (high, bit // _LOW)
        for n in range(len(table)):
            table[n] *= phase if n & bit else np.conj(phase)
    for block in range(len(state) // _LOW):
        factor = high[block % len(high)]
        for n in range(_LOW):
            state[uint64(_LOW * block + n)] *= factor * low[n]


@_compiled
def run(
    state: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
    matrices: np.ndarray,
    parity: np.ndarray,
) -> None:
    index = 0
    while index < len(rows):
        row, end = rows[index], index
        while (
            end < len(rows)
            and rows[end, 0] == PAULI
            and not rows[end, 1]
            and _is_one_bit(rows[end, 2])
        ):
            end += 1
        if end > index + 3 and len(parity) >= 4 * _LOW:
            _turn_about_z(state, rows[index:end], angles[index:end], len(parity))
            index = end - 1
        elif row[0] >= ONE_SITE:
            _multiply(state, row, matrices[row[3]])
        elif angles[index] and row[0] == HOP:
            _hop(state, row, angles[index])
        elif angles[index]:
            _rotate(state, row, angles[index], parity)
        index += 1


@_compiled
def _is_one_bit(mask: int) -> bool:
    return mask > 0 and not mask & (mask - 1)


@_compiled
def _element(bra: np.ndarray, ket: np.ndarray, row: np.ndarray, parity: np.ndarray) -> complex:
    """⟨bra|G|ket⟩ for the generator of a rotation."""
    first, second, total = uint64(row[1]), uint64(row[2]), 0j
    if row[0] == PAULI:
        for n in range(len(ket)):
            k = uint64(n)
            total += np.conj(bra[k ^ first]) * ket[k] * parity[k & second]
        return total * (1 + 0j, 1j, -1 + 0j, -1j)[row[3]]
    for n in range(len(ket) // 4):
        k = _spread(_spread(n, first), second)
        total += (
            np.conj(bra[k + first]) * ket[k + second] + np.conj(bra[k + second]) * ket[k + first]
        )
    return 2 * total


@_compiled
def slopes(
    bra: np.ndarray,
    ket: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
    adjoints: np.ndarray,
    parity: np.ndarray,
) -> np.ndarray:
    """The derivative of Re⟨bra|ket⟩ by each angle, where `ket` is the gates' output. Both states are rewound."""
    result, undone = np.zeros(len(rows)), -angles
    for index in range(len(rows) - 1, -1, -1):
        if rows[index, 0] < ONE_SITE:
            result[index] = _element(bra, ket, rows[index], parity).imag
        run(bra, rows[index : index + 1], undone[index : index + 1], adjoints, parity)
        run(ket, rows[index : index + 1], undone[index : index + 1], adjoints, parity)
    return result


@_compiled
def tangents(
    state: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
    matrices: np.ndarray,
    parity: np.ndarray,
    free: np.ndarray,
) -> np.ndarray:
    """The output's derivative by the angle of each `free` row, which must be rotations in rising order."""
    result, done = np.empty((len(free), len(state)), dtype=np.complex128), 0
    for column, index in enumerate(free):
        run(state, rows[done:index], angles[done:index], matrices, parity)
        result[column], done = state, index
        if rows[index, 0] == HOP:
            backward = state.copy()
            _hop(result[column], rows[index], np.pi / 4)
            _hop(backward, rows[index], -np.pi / 4)
            result[column] -= backward
        else:
            _rotate(result[column], rows[index], np.pi / 2, parity)
        run(result[column], rows[index:], angles[index:], matrices, parity)
    return result
