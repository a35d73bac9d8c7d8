"""A Hamiltonian as matrices. Site j is bit j of a state's index."""

from collections import defaultdict
from typing import Any

import numpy as np

from qasmgen.pauli import masks_of
from qasmgen.physics.hamiltonian import Hamiltonian

POWERED_SITES = 10
"""Up to which a repeated evolution may be a power of its matrix. A product of two takes a fifth of a second there."""

_DENSE = 64
_SPIN = {"X": 1.0, "Y": 1j}  # ⟨1|letter|0⟩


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


def total_lowering(sites: int) -> Any:
    """Σσ⁻"""
    index = np.arange(2**sites)
    return _assemble({1 << site: index >> site & 1 for site in range(sites)}, len(index))


def powered(matrix: np.ndarray, count: int, states: np.ndarray) -> np.ndarray:
    """matrix^count @ states. The matrix is squared as long as that saves work."""
    while (
        count * max(states.size // len(states), 8) > 2 * len(matrix) and count > 1
    ):  # one column is no quicker than 8
        states = matrix @ states if count % 2 else states
        matrix, count = matrix @ matrix, count // 2
    for _ in range(count):
        states = matrix @ states
    return states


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


def sector_matrices(hamiltonian: Hamiltonian) -> tuple[np.ndarray, np.ndarray]:
    """For each signal, the hopping of one excitation and the energy of two together, using Z = 1 − 2n."""
    shape = len(hamiltonian.signals), hamiltonian.sites, hamiltonian.sites
    hopping, repulsion = np.zeros(shape, dtype=complex), np.zeros(shape)
    for pauli, weight, signal in hamiltonian.terms:
        match pauli:
            case ((j, "Z"),):
                hopping[signal, j, j] -= 2 * weight
            case ((j, "Z"), (k, "Z")):
                hopping[signal, [j, k], [j, k]] -= 2 * weight
                repulsion[signal, [j, k], [k, j]] += 4 * weight
            case ((j, first), (k, second)) if "Z" not in (first, second):
                amplitude = weight * _SPIN[first] * np.conj(_SPIN[second])
                hopping[signal, j, k] += amplitude
                hopping[signal, k, j] += np.conj(amplitude)
    return hopping, repulsion
