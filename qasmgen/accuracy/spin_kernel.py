"""The compiled loops that move classical spins for `semiclassical.py`.

Importing numba is slow, so these loops have a module of their own, which is imported when needed.

Each spin is stored as a two-component spinor a|0⟩ + b|1⟩, because the spinor's phase records the
classical action. The array `spinors` has the axes [site, part, sample]. Its four parts are the real
and imaginary parts of a, and then those of b; the code calls them ar, ai, br and bi. The samples
come last so that the innermost loops can be vectorised. An axis of 0, 1 or 2 means X, Y or Z.
"""

import numpy as np

from qasmgen.support.compiled import jit_decorator

_compiled = jit_decorator(fastmath=True)

_MAX_SERIES_ANGLE = 0.25  # up to this angle, the Taylor series in `_rotate` are exact to rounding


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
    """Apply exp(−i·angle·σ) about one axis to one spin, with its own angle in each sample.

    Taylor series replace sin and cos, so that the loop can be vectorised.
    """
    ar, ai, br, bi = spinor[0], spinor[1], spinor[2], spinor[3]
    on_x = 1.0 if axis == 0 else 0.0
    on_y = 1.0 if axis == 1 else 0.0
    on_z = 1.0 if axis == 2 else 0.0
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
        cos = np.cos(size)
        scale = np.sin(size) / size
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
    """Move the spins in place through the sweeps of one step, forward and backward in turn.

    A Pauli string rotates each of its spins about the axis of that spin's letter. The angle is the
    string's own, times the components of its other spins along their letters. For a string on k
    sites, the phases of the k spinors then count its energy k times. The action needs it only once,
    and the returned correction takes the surplus away.

    Args:
        length: The length of each classical spin.
        strings: The Pauli strings of a forward sweep, as [string, letter]. Each letter is given as
            3·site + axis, and short strings are padded with −1.
        before: The angles of the one-site terms before each sweep, as [sweep, site, axis].
        couplings: The angles of the strings, as [sweep, string].
        after: The angles of the one-site terms after each sweep.

    Returns:
        For each sample, the correction to add to the action in the spinors' phases.
    """
    samples = spinors.shape[2]
    action = np.zeros(samples)
    angles = np.zeros(samples)
    components = np.zeros((strings.shape[1], samples))
    for sweep in range(len(couplings)):
        _apply_fields(spinors, before[sweep])
        for place in range(len(strings)):
            string = len(strings) - 1 - place if sweep % 2 else place
            angle = couplings[sweep, string]
            weight = 0  # becomes the number of the string's sites
            for letter in strings[string]:
                if letter >= 0:
                    _read_component(spinors[letter // 3], letter % 3, length, components[weight])
                    weight += 1
            # A large rotation is applied in equal pieces that are small enough for `_rotate`.
            pieces = 1 + int(abs(angle) * length ** (weight - 1) / _MAX_SERIES_ANGLE)
            for own in range(weight):
                for n in range(samples):
                    angles[n] = angle / pieces
                for other in range(weight):
                    if other != own:
                        for n in range(samples):
                            angles[n] *= components[other, n]
                for _ in range(pieces):
                    _rotate(spinors[strings[string, own] // 3], strings[string, own] % 3, angles)
            # `angles` is now that of the last spin, so with its component it gives the energy.
            for n in range(samples):
                action[n] += (weight - 1) * pieces * angles[n] * components[weight - 1, n]
        _apply_fields(spinors, after[sweep])
    return action
