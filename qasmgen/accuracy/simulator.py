"""The state-vector simulator with which the generator measures the error of its own candidates.

A circuit is a list of `GateTable`s, each of which can repeat like a loop. `simulate` applies such a
list with the compiled loops of `kernel.py`. Site j is bit j of a state's index.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import as_rows, matrix_row
from qasmgen.ir.circuit import Circuit, Segment, block_matrices
from qasmgen.ir.rotations import matrices
from qasmgen.physics.matrices import MAX_MATRIX_POWER_SITES, apply_matrix_power

_NO_MATRICES = np.zeros((0, 4, 4), dtype=complex)

_LONG_LOOP = 100  # beyond this many passes, squaring pays even for a matrix on 10 sites


class GateTable(NamedTuple):
    """Gates that act one after another, all repeated `repeat` times.

    Attributes:
        rows: The gates, as an integer array [gate, 4] in the format of `rows.py`.
        angles: An angle for each gate. A gate that is a fixed matrix ignores its angle.
        matrices: The fixed matrices, as [index, 4, 4]. A one-site gate is the upper left 2×2 block.
        repeat: The number of passes through all the gates.
    """

    rows: np.ndarray
    angles: np.ndarray
    matrices: np.ndarray = _NO_MATRICES
    repeat: int = 1


def simulate(tables: Iterable[GateTable], states: np.ndarray) -> np.ndarray:
    """Apply gates to a state vector, or to each column of a matrix, and return the result."""
    from qasmgen.accuracy.kernel import apply_gates

    size = len(states)
    flat = flatten_columns(states)
    for table in tables:
        if _is_small_loop(table.repeat, size, states.size):
            # `apply_matrix_power` rounds differently. Tuned angles are fitted to these results, so
            # using it here would change the last digits of the generated programs.
            power = np.linalg.matrix_power(_matrix_of_one_pass(table, size), table.repeat)
            flat = (flat.reshape(-1, size) @ power.T).ravel()
        elif _is_long_loop(table.repeat, size, states.size):
            matrix = _matrix_of_one_pass(table, size)
            columns = apply_matrix_power(matrix, table.repeat, flat.reshape(-1, size).T)
            flat = flatten_columns(columns)
        else:
            for _ in range(table.repeat):
                apply_gates(flat, table.rows, table.angles, table.matrices, parity_signs(size))
    return flat.reshape(states.shape[::-1]).T


def simulate_circuit(circuit: Circuit, states: np.ndarray) -> np.ndarray:
    """Apply a routed circuit to a state vector, or to each column of a matrix.

    In both `states` and the result, bit j is site j, whichever qubit the circuit keeps it on.
    """
    tables = [_segment_table(segment) for segment in circuit.segments]
    on_qubits = simulate(tables, permute_bits(states, circuit.start))
    return permute_bits(on_qubits, np.argsort(circuit.end).tolist())


def simulation_seconds(tables: Iterable[GateTable], shape: tuple[int, ...]) -> float:
    """Return roughly how many seconds `simulate` takes on states of the given shape.

    This is a cost model and not a clock, so that searches that budget their time are reproducible.
    """
    size = shape[0]
    amplitudes = int(np.prod(shape))
    total = 0.0
    for table in tables:
        is_powered = _is_small_loop(table.repeat, size, amplitudes)
        entries = size**2 if is_powered else amplitudes * table.repeat
        total += len(table.rows) * (6e-8 + 6e-10 * entries)
    return total


def flatten_columns(states: np.ndarray) -> np.ndarray:
    """Copy the columns of a matrix one after another into the flat array that the kernel takes.

    The copy starts on a cache line, so that no group of four amplitudes crosses one.
    """
    buffer = np.empty(states.size + 3, dtype=complex)
    offset = -buffer.ctypes.data // 16 % 4  # an amplitude has 16 bytes, and a cache line 64
    flat = buffer[offset : offset + states.size]
    flat.reshape(states.shape[::-1])[...] = states.T
    return flat


@cache
def parity_signs(size: int) -> np.ndarray:
    """Return +1 for each index below `size` with an even number of set bits, and −1 otherwise."""
    return 1.0 - 2 * (np.bitwise_count(np.arange(size)) % 2)


def permute_bits(states: np.ndarray, places: Sequence[int]) -> np.ndarray:
    """Return the states with bit j of the row index moved to bit places[j]."""
    count = len(places)
    tensor = states.reshape((2,) * count + (-1,))  # its first axis is the highest bit
    new_axes = [count - 1 - place for place in reversed(places)]
    return np.moveaxis(tensor, range(count), new_axes).reshape(states.shape)


def _stack_matrices(gates: Sequence[np.ndarray]) -> np.ndarray:
    """Return 2×2 and 4×4 matrices as the one array that `GateTable.matrices` takes."""
    stack = np.zeros((len(gates), 4, 4), dtype=complex)
    for target, matrix in zip(stack, gates, strict=True):
        target[: len(matrix), : len(matrix)] = matrix
    return stack


def _segment_table(segment: Segment) -> GateTable:
    """Return a matrix for each of a segment's blocks, and for each of its closing rotations."""
    closing = matrices(np.array(list(segment.closing.values()), dtype=complex).reshape(-1, 2))
    # The matrix of a block has the leaf as its lower bit.
    operands: list[tuple[int, ...]] = [(block.leaf, block.hub) for block in segment.blocks]
    operands += [(qubit,) for qubit in segment.closing]
    rows = as_rows([matrix_row(qubits, index) for index, qubits in enumerate(operands)])
    stack = _stack_matrices([*block_matrices(segment.blocks), *closing])
    return GateTable(rows, np.zeros(len(rows)), stack, segment.repeat)


def _matrix_of_one_pass(table: GateTable, size: int) -> np.ndarray:
    return simulate([table._replace(repeat=1)], np.eye(size))


def _is_small_loop(repeat: int, size: int, amplitudes: int) -> bool:
    """Return whether a loop on at most 8 sites is quicker as the full power of its matrix."""
    return size <= 256 and repeat > 1 and 4 * size**2 < repeat * amplitudes


def _is_long_loop(repeat: int, size: int, amplitudes: int) -> bool:
    """Return whether a loop has so many passes that it pays to square a larger matrix."""
    is_long = repeat > _LONG_LOOP and repeat * amplitudes > 2 * size**2
    return is_long and size <= 2**MAX_MATRIX_POWER_SITES
