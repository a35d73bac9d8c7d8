"""A state-vector simulator, with which the synthesis measures its own candidates."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import as_rows, matrix_row
from qasmgen.ir.circuit import Circuit, Segment, block_matrices
from qasmgen.ir.rotations import matrices
from qasmgen.physics.matrices import POWERED_SITES, powered

NO_MATRICES = np.zeros((0, 4, 4), dtype=complex)

_LONG_LOOP = 100  # passes, from which even a matrix on 10 sites repays its squaring


class Gates(NamedTuple):
    """Rotations and fixed matrices in a row; all of them `repeat` times."""

    rows: np.ndarray
    angles: np.ndarray
    """One for each row."""
    matrices: np.ndarray = NO_MATRICES
    """4×4 each. A one-site gate is the upper left corner."""
    repeat: int = 1


def simulate(runs: Iterable[Gates], states: np.ndarray) -> np.ndarray:
    """A state, or the columns of a matrix, after all the gates."""
    from qasmgen.accuracy.kernel import run

    size, result = len(states), flattened(states)
    for gates in runs:
        if _by_power(gates.repeat, size, states.size):
            power = np.linalg.matrix_power(
                simulate([gates._replace(repeat=1)], np.eye(size)), gates.repeat
            )
            result = (result.reshape(-1, size) @ power.T).ravel()
            continue
        if (
            size <= 2**POWERED_SITES
            and gates.repeat > _LONG_LOOP
            and gates.repeat * states.size > 2 * size**2
        ):
            matrix = simulate([gates._replace(repeat=1)], np.eye(size))
            result = flattened(powered(matrix, gates.repeat, result.reshape(-1, size).T))
            continue
        for _ in range(gates.repeat):
            run(result, gates.rows, gates.angles, gates.matrices, parities(size))
    return result.reshape(states.shape[::-1]).T


def flattened(states: np.ndarray) -> np.ndarray:
    """A copy of the columns, one after the other. It starts on a cache line, which no vector of four then crosses."""
    room = np.empty(states.size + 3, dtype=complex)
    result = room[-room.ctypes.data // 16 % 4 :][: states.size]
    result.reshape(states.shape[::-1])[...] = states.T
    return result


@cache
def parities(size: int) -> np.ndarray:
    """+1 or −1 for each index, as its bits are even or odd in number."""
    return 1.0 - 2 * (np.bitwise_count(np.arange(size)) % 2)


def effort(runs: Iterable[Gates], shape: tuple[int, ...]) -> float:
    """About how many seconds `simulate` takes. A model and not a clock, so that searches are reproducible."""
    size, amplitudes = shape[0], int(np.prod(shape))
    total = 0.0
    for gates in runs:
        entries = (
            size**2 if _by_power(gates.repeat, size, amplitudes) else amplitudes * gates.repeat
        )
        total += len(gates.rows) * (6e-8 + 6e-10 * entries)
    return total


def simulate_circuit(circuit: Circuit, states: np.ndarray) -> np.ndarray:
    """Like `simulate`; in `states` and in the result, bit j is site j whatever the layout."""
    runs = []
    for segment in circuit.segments:
        gates = matrices_of(segment)
        stack = np.zeros((len(gates), 4, 4), dtype=complex)
        for target, (matrix, _) in zip(stack, gates, strict=True):
            target[: len(matrix), : len(matrix)] = matrix
        rows = as_rows([matrix_row(qubits, index) for index, (_, qubits) in enumerate(gates)])
        runs.append(Gates(rows, np.zeros(len(rows)), stack, segment.repeat))
    return reorder(simulate(runs, reorder(states, circuit.start)), np.argsort(circuit.end).tolist())


def matrices_of(segment: Segment) -> list[tuple[np.ndarray, tuple[int, ...]]]:
    """One pass of a segment, as matrices with their qubits, the higher bit first."""
    closing = matrices(np.array(list(segment.closing.values()), dtype=complex).reshape(-1, 2))
    qubits = [(block.hub, block.leaf) for block in segment.blocks] + [
        (qubit,) for qubit in segment.closing
    ]
    return list(zip([*block_matrices(segment.blocks), *closing], qubits, strict=True))


def reorder(states: np.ndarray, places: Sequence[int]) -> np.ndarray:
    """Move bit j of the row index to bit places[j]."""
    count = len(places)
    axes = [count - 1 - place for place in reversed(places)]
    return np.moveaxis(states.reshape((2,) * count + (-1,)), range(count), axes).reshape(
        states.shape
    )


def _by_power(repeat: int, size: int, amplitudes: int) -> bool:
    """Whether a loop is quicker as a power of its matrix."""
    return size <= 256 and repeat > 1 and 4 * size**2 < repeat * amplitudes
