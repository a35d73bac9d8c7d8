"""Gates as rows of four integers, which the simulator's compiled loops read.

The first integer is the kind of gate, and decides what the other three mean:

    PAULI      mask of flips           mask of signs            number of Y letters, modulo 4
    HOP        mask of the lower site  mask of the higher site  unused
    ONE_SITE   mask of the site        the same mask            index of the matrix
    TWO_SITES  mask of the first site  mask of the second site  index of the matrix

The mask of site j is 2^j. The first two kinds are rotations, whose angles are kept apart from the
rows. The other two apply a fixed matrix. `kind < ONE_SITE` therefore tests for a rotation.
"""

from collections.abc import Sequence

import numpy as np

from qasmgen.pauli import Pauli, masks_of

PAULI = 0
"""The kind of row for exp(−i·angle·P), with any Pauli string P."""

HOP = 1
"""The kind of row for exp(−i·angle·(XX + YY)), which moves an excitation between two sites."""

ONE_SITE = 2
"""The kind of row for a 2×2 matrix."""

TWO_SITES = 3
"""The kind of row for a 4×4 matrix."""

Row = tuple[int, int, int, int]
"""One gate, as its kind and three more integers."""


def pauli_row(pauli: Pauli) -> Row:
    """Return the row for exp(−i·angle·pauli)."""
    flips, signs = masks_of(pauli)
    return PAULI, flips, signs, (flips & signs).bit_count() % 4


def hop_row(first: int, second: int) -> Row:
    """Return the row for exp(−i·angle·(XX + YY)) on two sites."""
    return HOP, 1 << min(first, second), 1 << max(first, second), 0


def matrix_row(sites: Sequence[int], index: int) -> Row:
    """Return the row that applies the matrix number `index` to one or two sites.

    The first of the sites is the lowest bit of the matrix's row and column numbers.
    """
    kind = ONE_SITE if len(sites) == 1 else TWO_SITES
    return kind, 1 << sites[0], 1 << sites[-1], index


def as_rows(rows: Sequence[Row]) -> np.ndarray:
    """Return rows as the integer array [row, 4] that the compiled loops take."""
    return np.array(rows, dtype=np.int64).reshape(-1, 4)
