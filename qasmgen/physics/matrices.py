"""A Hamiltonian as matrices. Site j is bit j of a state's index."""

from collections import defaultdict
from typing import Any

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.symmetries import masks_of

_DENSE = 64


def signal_matrices(hamiltonian: Hamiltonian) -> list[Any]:
    """The matrix that each signal multiplies: dense if small, else sparse."""
    index = np.arange(2**hamiltonian.sites)
    bands: list[dict[int, Any]] = [defaultdict(float) for _ in hamiltonian.signals]
    for pauli, weight, signal in hamiltonian.terms:
        flips, signs = masks_of(pauli)
        phase = 1j ** sum(letter == "Y" for _, letter in pauli)
        bands[signal][flips] += weight * phase * (-1.0) ** np.bitwise_count(index & signs)
    return [_assemble(band or {0: 0.0 * index}, len(index)) for band in bands]


def matrix_at_start(hamiltonian: Hamiltonian) -> np.ndarray:
    """H(0), dense, and real where it can be."""
    parts = zip(hamiltonian.signals, signal_matrices(hamiltonian), strict=True)
    matrix = dense(sum(signal.initial * part for signal, part in parts))
    return matrix if matrix.imag.any() else matrix.real


def dense(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _assemble(bands: dict[int, np.ndarray], size: int) -> Any:
    """Band `flips` takes state i to state i ^ flips."""
    columns = {flips: np.flatnonzero(band).astype(np.int32) for flips, band in bands.items()}
    values = np.concatenate([bands[flips][kept] for flips, kept in columns.items()]).astype(complex)
    rows = np.concatenate([kept ^ flips for flips, kept in columns.items()])
    places = rows, np.concatenate(list(columns.values()))
    if size <= _DENSE:
        matrix = np.zeros((size, size), dtype=complex)
        matrix[places] = values
        return matrix
    from scipy.sparse import csr_array

    return csr_array((values, places), shape=(size, size))
