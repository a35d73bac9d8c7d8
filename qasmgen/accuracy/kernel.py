"""The compiled loops of the state-vector simulator, and of its derivatives.

Importing numba is slow, so these loops have a module of their own, which is imported when needed.
The functions change their states in place, and share these arguments:

- `state` is a flat array that holds one or more state vectors, one after another. A gate touches
  only the bits of an index that belong to one vector, so a single loop covers them all.
- `rows`, `angles` and `matrices` are the fields of a `GateTable`. `rows.py` describes a row.
- `parity` is `simulator.parity_signs` for the length of one vector.

Indices are cast to unsigned integers, which spares numba its test for negative indices.
"""

from typing import Any

import numpy as np
from numba import uint64

from qasmgen.accuracy import vectors
from qasmgen.accuracy.rows import HOP, ONE_SITE, PAULI
from qasmgen.support.compiled import jit_decorator

_rotate_pairs: Any = vectors.rotate_pairs  # untyped, since numba supplies its first argument
_compiled = jit_decorator(fastmath=True)

_LOW_TABLE_SIZE = 64  # for `_apply_z_rotations`; about the square root of a usual vector's length


@_compiled
def _insert_zero_bit(number: int | np.uint64, mask: np.uint64) -> np.uint64:
    """Insert a zero at the bit that is set in `mask`, and move all higher bits up by one.

    As `number` counts up, the result runs through all the indices that have this bit clear.
    """
    return uint64(number) + (uint64(number) & (uint64(0) - uint64(mask)))


@_compiled
def _apply_pauli_rotation(
    state: np.ndarray, row: np.ndarray, angle: float, parity: np.ndarray
) -> None:
    """Apply exp(−i·angle·P) = cos(angle) − i·sin(angle)·P."""
    flips, signs = uint64(row[1]), uint64(row[2])
    cosine = np.cos(angle)
    factor = (-1j, 1 + 0j, 1j, -1 + 0j)[row[3]] * np.sin(angle)  # −i·sin, times an i for each Y
    if not flips and not signs & uint64(3) and len(state) % 4 == 0:
        # P is diagonal and leaves the two lowest bits alone, so four neighbours share a phase.
        for n in range(0, len(state), 4):
            _rotate_pairs(state, n, n, cosine, -factor.imag * parity[uint64(n) & signs], 4)
        return
    if not flips:
        for n in range(len(state)):
            state[uint64(n)] *= complex(cosine, factor.imag * parity[uint64(n) & signs])
        return
    # P exchanges the amplitudes k and k ^ flips. Their signs differ by parity[flips & signs].
    lowest_flip = flips & (uint64(0) - flips)
    back_factor = factor * parity[flips & signs]
    for n in range(len(state) // 2):
        k = _insert_zero_bit(n, lowest_flip)
        x, y = state[k], state[k ^ flips]
        sign = parity[k & signs]
        u, v = back_factor * y, factor * x
        state[k] = complex(cosine * x.real + sign * u.real, cosine * x.imag + sign * u.imag)
        state[k ^ flips] = complex(cosine * y.real + sign * v.real, cosine * y.imag + sign * v.imag)


@_compiled
def _apply_hop(state: np.ndarray, row: np.ndarray, angle: float) -> None:
    """Apply exp(−i·angle·(XX + YY)), which rotates |01⟩ and |10⟩ into each other by 2·angle."""
    low, high = uint64(row[1]), uint64(row[2])
    cosine, sine = np.cos(2 * angle), np.sin(2 * angle)
    # Amplitudes that differ only below the lower site are neighbours, and are rotated together.
    if low >= 4:
        for n in range(0, len(state) // 4, 4):
            k = _insert_zero_bit(_insert_zero_bit(n, low), high)
            _rotate_pairs(state, k + low, k + high, cosine, sine, 4)
    elif low == 2:
        for n in range(0, len(state) // 4, 2):
            k = _insert_zero_bit(_insert_zero_bit(n, low), high)
            _rotate_pairs(state, k + low, k + high, cosine, sine, 2)
    else:
        for n in range(len(state) // 4):
            k = _insert_zero_bit(_insert_zero_bit(n, low), high)
            _rotate_pairs(state, k + low, k + high, cosine, sine, 1)


@_compiled
def _apply_matrix(state: np.ndarray, row: np.ndarray, m: np.ndarray) -> None:
    """Apply the matrix m to one or two sites."""
    low, high = uint64(row[1]), uint64(row[2])  # the sites of the matrix's low bit and high bit
    if row[0] == ONE_SITE:
        for n in range(len(state) // 2):
            k = _insert_zero_bit(n, low)
            x, y = state[k], state[k + low]
            state[k], state[k + low] = m[0, 0] * x + m[0, 1] * y, m[1, 0] * x + m[1, 1] * y
        return
    for n in range(len(state) // 4):
        k = _insert_zero_bit(_insert_zero_bit(n, min(low, high)), max(low, high))
        a, b, c, d = state[k], state[k + low], state[k + high], state[k + low + high]
        state[k] = m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3] * d
        state[k + low] = m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3] * d
        state[k + high] = m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3] * d
        state[k + low + high] = m[3, 0] * a + m[3, 1] * b + m[3, 2] * c + m[3, 3] * d


@_compiled
def _apply_z_rotations(state: np.ndarray, rows: np.ndarray, angles: np.ndarray, size: int) -> None:
    """Apply several one-site Z rotations in a single pass over vectors of the length `size`.

    An amplitude's phase is a product of entries from two small tables, one for the low bits of its
    index and one for the other bits.
    """
    low_phases = np.ones(_LOW_TABLE_SIZE, dtype=np.complex128)
    high_phases = np.ones(size // _LOW_TABLE_SIZE, dtype=np.complex128)
    for index in range(len(rows)):
        phase = np.exp(1j * angles[index])
        mask = rows[index, 2]
        if mask < _LOW_TABLE_SIZE:
            table = low_phases
        else:
            table = high_phases
            mask //= _LOW_TABLE_SIZE
        for n in range(len(table)):
            table[n] *= phase if n & mask else np.conj(phase)
    for block in range(len(state) // _LOW_TABLE_SIZE):
        factor = high_phases[block % len(high_phases)]
        for n in range(_LOW_TABLE_SIZE):
            state[uint64(_LOW_TABLE_SIZE * block + n)] *= factor * low_phases[n]


@_compiled
def _is_z_rotation(kind: int, flips: int, signs: int) -> bool:
    """Return whether the first three integers of a row describe a Z rotation of one site."""
    return kind == PAULI and not flips and signs > 0 and not signs & (signs - 1)


@_compiled
def apply_gates(
    state: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
    matrices: np.ndarray,
    parity: np.ndarray,
) -> None:
    """Apply all the gates to the state, in place."""
    index = 0
    while index < len(rows):
        row = rows[index]
        end = index  # becomes the end of the Z rotations that start here
        while end < len(rows) and _is_z_rotation(rows[end, 0], rows[end, 1], rows[end, 2]):
            end += 1
        if end > index + 3 and len(parity) >= 4 * _LOW_TABLE_SIZE:
            _apply_z_rotations(state, rows[index:end], angles[index:end], len(parity))
            index = end - 1
        elif row[0] >= ONE_SITE:
            _apply_matrix(state, row, matrices[row[3]])
        elif angles[index] and row[0] == HOP:
            _apply_hop(state, row, angles[index])
        elif angles[index]:
            _apply_pauli_rotation(state, row, angles[index], parity)
        index += 1


@_compiled
def _generator_element(
    bra: np.ndarray, ket: np.ndarray, row: np.ndarray, parity: np.ndarray
) -> complex:
    """Return ⟨bra|G|ket⟩ for the row of a rotation exp(−i·angle·G)."""
    first, second = uint64(row[1]), uint64(row[2])
    total = 0j
    if row[0] == PAULI:
        for n in range(len(ket)):
            k = uint64(n)
            total += np.conj(bra[k ^ first]) * ket[k] * parity[k & second]
        return total * (1 + 0j, 1j, -1 + 0j, -1j)[row[3]]
    for n in range(len(ket) // 4):
        k = _insert_zero_bit(_insert_zero_bit(n, first), second)
        total += (
            np.conj(bra[k + first]) * ket[k + second] + np.conj(bra[k + second]) * ket[k + first]
        )
    return 2 * total


@_compiled
def overlap_gradient(
    bra: np.ndarray,
    ket: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
    adjoints: np.ndarray,
    parity: np.ndarray,
) -> np.ndarray:
    """Return the derivative of Re⟨bra|ket⟩ with respect to each angle, by the adjoint method.

    The gates are undone one by one on both states, in place, which gives all the derivatives in
    one backward pass. A gate that is a fixed matrix gets zero.

    Args:
        bra: Fixed states.
        ket: The output of the gates.
        adjoints: The adjoint of each of the gates' fixed matrices.
    """
    gradient = np.zeros(len(rows))
    negated = -angles
    for index in range(len(rows) - 1, -1, -1):
        if rows[index, 0] < ONE_SITE:
            gradient[index] = _generator_element(bra, ket, rows[index], parity).imag
        apply_gates(bra, rows[index : index + 1], negated[index : index + 1], adjoints, parity)
        apply_gates(ket, rows[index : index + 1], negated[index : index + 1], adjoints, parity)
    return gradient


@_compiled
def output_derivatives(
    state: np.ndarray,
    rows: np.ndarray,
    angles: np.ndarray,
    matrices: np.ndarray,
    parity: np.ndarray,
    free: np.ndarray,
) -> np.ndarray:
    """Return the derivative of the gates' output with respect to some of the angles.

    Differentiating exp(−i·angle·G) inserts −iG into the circuit. For a Pauli string, −iG is the
    rotation by π/2. For XX + YY, it is the rotation by π/4 minus the rotation by −π/4.

    Args:
        state: The input of the gates, which is overwritten.
        free: The indices of the rotations to differentiate, in rising order.

    Returns:
        An array with one flat state for each entry of `free`.
    """
    derivatives = np.empty((len(free), len(state)), dtype=np.complex128)
    done = 0
    for number, index in enumerate(free):
        apply_gates(state, rows[done:index], angles[done:index], matrices, parity)
        done = index
        derivatives[number] = state
        if rows[index, 0] == HOP:
            backward = state.copy()
            _apply_hop(derivatives[number], rows[index], np.pi / 4)
            _apply_hop(backward, rows[index], -np.pi / 4)
            derivatives[number] -= backward
        else:
            _apply_pauli_rotation(derivatives[number], rows[index], np.pi / 2, parity)
        apply_gates(derivatives[number], rows[index:], angles[index:], matrices, parity)
    return derivatives
