"""Probes: eight amplitudes of a fitted evolution, which has no formula by which a header could name it.

docs/format.md defines them. They take no random generator, whose stream might change between releases.
"""

import numpy as np

KETS, BRAS = 2, 4
"""Eight amplitudes overdetermine any one-qubit gate that might be amiss, so they also show where it is."""

_PRIME, _FACTOR = 2**31 - 1, 1_327_217_885  # their ratio is the golden one


def probe_states(width: int, first: int, count: int) -> np.ndarray:
    """Columns whose amplitudes all have the size 1. The kets come first, and then the bras."""
    index = np.arange(first << width, (first + count) << width, dtype=np.int64) + 1
    turns = index**2 % _PRIME * index % _PRIME * _FACTOR % _PRIME / _PRIME
    return np.exp(2j * np.pi * turns).reshape(count, -1).T


def probes_of(evolved: np.ndarray) -> np.ndarray:
    """From the kets after an evolution: a vector of norm 1, whose phase means nothing."""
    width = len(evolved).bit_length() - 1
    amplitudes = np.concatenate(
        [probe_states(width, KETS + bra, 1)[:, 0].conj() @ evolved for bra in range(BRAS)]
    )
    return amplitudes / np.linalg.norm(amplitudes)


def written_probes(probes: np.ndarray) -> list[float]:
    """Real and imaginary parts by turns."""
    return ((probes * np.exp(-1j * np.angle(probes[0]))).view(float).round(10) + 0.0).tolist()
