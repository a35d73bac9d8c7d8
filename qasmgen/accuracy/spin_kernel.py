"""The compiled loops that move classical spins. Importing numba is slow, so they have a module of their own.

Each spin is stored as a two-component spinor, because the spinor's phase records the classical action. The array
`spinors` has the axes [site, part, sample]. Its four parts are the real and the imaginary part of the amplitude of
|0⟩, and then those of the amplitude of |1⟩.
"""

import numpy as np

from qasmgen.support.compiled import compiler

_compiled = compiler(fastmath=True)

_LARGEST_ANGLE = 0.25  # up to which the Taylor series in `_rotate` are exact to rounding


@_compiled
def _read_component(spinor: np.ndarray, axis: int, length: float, result: np.ndarray) -> None:
    """Write the spin's component along one axis into `result`, for every sample."""
    ar, ai, br, bi = spinor[0], spinor[1], spinor[2], spinor[3]
    if axis == 0:
        for n in range(len(result)):
            result[n] = 2 * length * (ar[n] * br[n] + ai[n] * bi[n])
    elif axis == 1:
        for n in range(len(result)):
            result[n] = 2 * length * (ar[n] * bi[n] - ai[n] * br[n])
    else:
        for n in range(len(result)):
            result[n] = length * (ar[n] * ar[n] + ai[n] * ai[n] - br[n] * br[n] - bi[n] * bi[n])


@_compiled
def _rotate(spinor: np.ndarray, axis: int, angles: np.ndarray) -> None:
    """Apply exp(−i angle σ) to every sample. Polynomials replace sin and cos, so that the loop is vectorised."""
    ar, ai, br, bi = spinor[0], spinor[1], spinor[2], spinor[3]
    on_x, on_y, on_z = 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)
    for n in range(len(angles)):
        q = angles[n] * angles[n]
        cos = 1 - q / 2 * (1 - q / 12 * (1 - q / 30 * (1 - q / 56 * (1 - q / 90))))
        sin = angles[n] * (1 - q / 6 * (1 - q / 20 * (1 - q / 42 * (1 - q / 72 * (1 - q / 110)))))
        x, y, z = sin * on_x, sin * on_y, sin * on_z
        a, b, c, d = ar[n], ai[n], br[n], bi[n]
        ar[n] = cos * a + z * b - y * c + x * d
        ai[n] = cos * b - z * a - y * d - x * c
        br[n] = cos * c - z * d + y * a + x * b
        bi[n] = cos * d + z * c + y * b - x * a


@_compiled
def _apply_fields(spinors: np.ndarray, fields: np.ndarray) -> None:
    """Apply exp(−i field·σ) to each site. `fields` has the axes [site, axis]."""
    for site in range(len(fields)):
        size = np.sqrt(fields[site, 0] ** 2 + fields[site, 1] ** 2 + fields[site, 2] ** 2)
        if not size:
            continue
        ar, ai, br, bi = spinors[site, 0], spinors[site, 1], spinors[site, 2], spinors[site, 3]
        cos, scale = np.cos(size), np.sin(size) / size
        x, y, z = scale * fields[site, 0], scale * fields[site, 1], scale * fields[site, 2]
        for n in range(len(ar)):
            a, b, c, d = ar[n], ai[n], br[n], bi[n]
            ar[n] = cos * a + z * b - y * c + x * d
            ai[n] = cos * b - z * a - y * d - x * c
            br[n] = cos * c - z * d + y * a + x * b
            bi[n] = cos * d + z * c + y * b - x * a


@_compiled
def run_sweeps(
    spinors: np.ndarray,
    length: float,
    strings: np.ndarray,
    before: np.ndarray,
    couplings: np.ndarray,
    after: np.ndarray,
) -> np.ndarray:
    """Move the spins in place through the sweeps of one step, which run forward and backward by turns.

    A Pauli string rotates each of its spins about that spin's own axis, by its angle times the components of its other
    spins. The phases of k spinors then count the string's energy k times, and the action needs it once.

    Args:
        length: The length of each classical spin.
        strings: [string, letter], with each letter as 3 × site + axis. Short strings are padded with −1.
        before: [sweep, site, axis], the angles of the one-site terms before each sweep. `after` has those after it.
        couplings: [sweep, string], the angles of the strings.

    Returns:
        For each sample, the action that has to be added to that in the spinors' phases.
    """
    samples = spinors.shape[2]
    action, angles, components = (
        np.zeros(samples),
        np.zeros(samples),
        np.zeros((strings.shape[1], samples)),
    )
    for sweep in range(len(couplings)):
        _apply_fields(spinors, before[sweep])
        for place in range(len(strings)):
            string = len(strings) - 1 - place if sweep % 2 else place
            angle, weight = couplings[sweep, string], 0
            for letter in strings[string]:
                if letter >= 0:
                    _read_component(spinors[letter // 3], letter % 3, length, components[weight])
                    weight += 1
            pieces = 1 + int(abs(angle) * length ** (weight - 1) / _LARGEST_ANGLE)
            for own in range(weight):
                for n in range(samples):
                    angles[n] = angle / pieces
                for other in range(weight):
                    if other != own:
                        for n in range(samples):
                            angles[n] *= components[other, n]
                for _ in range(pieces):
                    _rotate(spinors[strings[string, own] // 3], strings[string, own] % 3, angles)
            for n in range(samples):
                action[n] += (weight - 1) * pieces * angles[n] * components[weight - 1, n]
        _apply_fields(spinors, after[sweep])
    return action
