"""A Hamiltonian as matrices. Site j is bit j of a state's index."""

from collections import defaultdict
from typing import Any

import numpy as np

from qasmgen.pauli import masks_of
from qasmgen.physics.hamiltonian import Hamiltonian

MAX_MATRIX_POWER_SITES = 10
"""Up to this many sites, a repeated evolution may be computed as a power of its matrix.

One product of two matrices takes a fifth of a second at this size.
"""


_MAX_DENSE_DIMENSION = 64
_RAISING_ELEMENT = {"X": 1.0, "Y": 1j}  # ⟨1|letter|0⟩


def signal_matrices(hamiltonian: Hamiltonian) -> list[Any]:
    """Return the matrices H_s in H(t) = Σ_s signal_s(t)·H_s.

    They are NumPy arrays up to 6 sites, and SciPy's sparse arrays beyond.
    """
    index = np.arange(2**hamiltonian.sites)
    bands_by_signal: list[dict[int, Any]] = [defaultdict(float) for _ in hamiltonian.signals]
    for pauli, weight, signal in hamiltonian.terms:
        flips, signs = masks_of(pauli)
        phase = 1j ** sum(letter == "Y" for _, letter in pauli)
        bands_by_signal[signal][flips] += weight * phase * (-1.0) ** np.bitwise_count(index & signs)
    return [_from_bands(bands or {0: 0.0 * index}, len(index)) for bands in bands_by_signal]


def matrix_at_start(hamiltonian: Hamiltonian) -> np.ndarray:
    """Return H(0) as a dense matrix, of real type if no entry has an imaginary part."""
    parts = zip(hamiltonian.signals, signal_matrices(hamiltonian), strict=True)
    matrix = to_dense(sum(signal.initial * part for signal, part in parts))
    return matrix if matrix.imag.any() else matrix.real


def total_lowering(sites: int) -> Any:
    """Return the matrix of Σσ⁻ over all sites, where σ⁻ = |0⟩⟨1|."""
    index = np.arange(2**sites)
    return _from_bands({1 << site: index >> site & 1 for site in range(sites)}, len(index))


def apply_matrix_power(matrix: np.ndarray, count: int, states: np.ndarray) -> np.ndarray:
    """Return matrix^count @ states. The matrix is squared for as long as that saves work."""
    columns = max(states.size // len(states), 8)  # one column is no quicker than 8
    while count > 1 and count * columns > 2 * len(matrix):
        if count % 2:
            states = matrix @ states
        matrix = matrix @ matrix
        count //= 2
    for _ in range(count):
        states = matrix @ states
    return states


def to_dense(matrix: Any) -> np.ndarray:
    """Return a dense or sparse matrix as a NumPy array."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def sector_matrices(hamiltonian: Hamiltonian) -> tuple[np.ndarray, np.ndarray]:
    """Write a Hamiltonian as the hopping and the interaction of excitations, using Z = 1 − 2n.

    The Hamiltonian must conserve excitations, and have no term on more than two sites. The energy
    of the state without excitations is left out.

    Returns:
        Two arrays with the axes [signal, site, site]. The first is H on the states with one
        excitation. The second is the extra energy of two excitations on those two sites.
    """
    shape = len(hamiltonian.signals), hamiltonian.sites, hamiltonian.sites
    hopping = np.zeros(shape, dtype=complex)
    repulsion = np.zeros(shape)
    for pauli, weight, signal in hamiltonian.terms:
        match pauli:
            case ((j, "Z"),):
                hopping[signal, j, j] -= 2 * weight
            case ((j, "Z"), (k, "Z")):
                hopping[signal, [j, k], [j, k]] -= 2 * weight
                repulsion[signal, [j, k], [k, j]] += 4 * weight
            case ((j, first), (k, second)) if "Z" not in (first, second):
                amplitude = weight * _RAISING_ELEMENT[first] * np.conj(_RAISING_ELEMENT[second])
                hopping[signal, j, k] += amplitude
                hopping[signal, k, j] += np.conj(amplitude)
    return hopping, repulsion


def _from_bands(bands: dict[int, np.ndarray], size: int) -> Any:
    """Build the matrix whose entry in row i ^ flips and column i is bands[flips][i]."""
    nonzero = {flips: np.flatnonzero(band).astype(np.int32) for flips, band in bands.items()}
    values = np.concatenate([bands[flips][kept] for flips, kept in nonzero.items()]).astype(complex)
    rows = np.concatenate([kept ^ flips for flips, kept in nonzero.items()])
    columns = np.concatenate(list(nonzero.values()))
    if size <= _MAX_DENSE_DIMENSION:
        matrix = np.zeros((size, size), dtype=complex)
        matrix[rows, columns] = values
        return matrix
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape=(size, size))
