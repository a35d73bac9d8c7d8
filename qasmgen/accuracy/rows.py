"""Gates as rows of four integers, which the simulator's compiled loops read."""

from collections.abc import Sequence

import numpy as np

from qasmgen.pauli import Pauli, masks_of

PAULI, HOP, ONE_SITE, TWO_SITES = range(4)

Row = tuple[int, int, int, int]


def pauli_row(pauli: Pauli) -> Row:
    """exp(−i angle pauli)"""
    flips, signs = masks_of(pauli)
    return PAULI, flips, signs, (flips & signs).bit_count() % 4


def hop_row(first: int, second: int) -> Row:
    """exp(−i angle (XX + YY))"""
    return HOP, 1 << min(first, second), 1 << max(first, second), 0


def matrix_row(qubits: Sequence[int], index: int) -> Row:
    """The matrix of that index, on one or two qubits; the first of them is its higher bit."""
    return ONE_SITE if len(qubits) == 1 else TWO_SITES, 1 << qubits[-1], 1 << qubits[0], index


def as_rows(rows: Sequence[Row]) -> np.ndarray:
    return np.array(rows, dtype=np.int64).reshape(-1, 4)
