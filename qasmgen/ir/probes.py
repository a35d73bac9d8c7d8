"""Probes: eight amplitudes that identify a fitted circuit.

A circuit whose angles were fitted numerically has no formula by which a header could describe it.
The header holds the amplitudes ⟨bra|U|ket⟩ of the circuit U between a few fixed pseudo-random
states instead, and the verifier recomputes them from the gates. docs/reference/format.md defines
the states. They come from modular arithmetic and not from a random generator, whose stream might
change between releases.
"""

import numpy as np

KETS = 2
"""The number of probe states that the circuit is applied to. They have the lowest numbers."""

BRAS = 4
"""The number of probe states that each output is projected on.

Eight amplitudes overdetermine any one-qubit gate that might be wrong, so they also show where it
is.
"""

_PRIME = 2**31 - 1
_MULTIPLIER = 1_327_217_885  # the prime divided by the golden ratio


def probe_states(width: int, first: int, count: int) -> np.ndarray:
    """Return `count` probe states of `width` qubits as columns, starting at the number `first`.

    The states are not normalised: every amplitude has the modulus 1.
    """
    index = np.arange(first << width, (first + count) << width, dtype=np.int64) + 1
    fractions = index**2 % _PRIME * index % _PRIME * _MULTIPLIER % _PRIME / _PRIME
    return np.exp(2j * np.pi * fractions).reshape(count, -1).T


def probe_amplitudes(evolved_kets: np.ndarray) -> np.ndarray:
    """Project the evolved kets on the bras, and return the amplitudes as a vector of norm 1.

    The global phase of the result is arbitrary.
    """
    width = len(evolved_kets).bit_length() - 1
    amplitudes = np.concatenate(
        [probe_states(width, KETS + bra, 1)[:, 0].conj() @ evolved_kets for bra in range(BRAS)]
    )
    return amplitudes / np.linalg.norm(amplitudes)


def probes_to_header(amplitudes: np.ndarray) -> list[float]:
    """Return the real and imaginary part of each amplitude, after making the first one positive."""
    aligned = amplitudes * np.exp(-1j * np.angle(amplitudes[0]))
    return (aligned.view(float).round(10) + 0.0).tolist()  # adding 0.0 turns −0.0 into 0.0
