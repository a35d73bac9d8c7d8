"""Fit a sum of oscillations g(t) = Σ w·exp(−iEt) to complex amplitudes on an even grid of times.

Each oscillation is a *line* with an energy E and a real weight w. The fit has three steps:

1. ESPRIT, a subspace method, finds how many lines stand out from the noise, and their energies.
2. Nonlinear least squares refines the energies and the weights together.
3. If some line's weight is not significant, the least significant is dropped and step 2 repeats.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import hankel
from scipy.optimize import least_squares

_SIGNIFICANCE = 3.0
"""A line's weight must be this many standard errors, and more than systematic errors could fake."""


class SpectralLine(NamedTuple):
    """One fitted oscillation. `uncertainty` is the estimated error of `energy`."""

    energy: float
    weight: float
    uncertainty: float


def fit_lines(
    time_step: float,
    amplitudes: np.ndarray,
    shot_error: float,
    bias: np.ndarray,
    min_weight: float = 0.0,
) -> list[SpectralLine]:
    """Return the significant lines in a time series, lowest energy first.

    Args:
        time_step: The spacing of the grid. All the energies must lie within ±π/time_step.
        amplitudes: The values of g(t), starting at t = 0.
        shot_error: The standard error of each real part and of each imaginary part.
        bias: A bound on the systematic error of each amplitude.
        min_weight: The weight below which a line is never accepted.
    """
    times = time_step * np.arange(len(amplitudes))
    typical_bias = np.sqrt(np.mean(bias**2)) / 2
    weight_floor = max(typical_bias / 4, min_weight)
    energies = _esprit(amplitudes, np.hypot(shot_error * 2**0.5, typical_bias)) / time_step
    while energies.size:
        count = len(energies)
        energies, weights = _refine(times, amplitudes, energies, np.pi / time_step)
        residual = _residual(times, amplitudes, energies, weights)
        degrees_of_freedom = max(1, len(residual) - 2 * count)
        noise = max(shot_error, np.sqrt(residual @ residual / degrees_of_freedom), 1e-12)

        # This says how each parameter (the energies, then the weights) responds to each datum.
        response = np.linalg.pinv(_jacobian(times, energies, weights), rcond=1e-14)
        random_errors = noise * np.linalg.norm(response, axis=1)
        significance = weights / np.hypot(_SIGNIFICANCE * random_errors[count:], weight_floor)
        if significance.min() >= 1:
            systematic_errors = np.abs(response) @ np.tile(bias, 2)
            energy_errors = np.hypot(random_errors, systematic_errors)[:count]
            widths = _unresolved_widths(times, amplitudes, energies, weights, noise)
            lines = zip(energies, weights, np.hypot(energy_errors, widths), strict=True)
            return sorted(SpectralLine(*map(float, line)) for line in lines)
        energies = np.delete(energies, significance.argmin())
    return []


def _esprit(amplitudes: np.ndarray, noise: float) -> np.ndarray:
    """Return E × time step for each line that stands out from `noise`, the error of an amplitude.

    The leading singular vectors of the series' Hankel matrix span the lines' oscillations. Shifting
    them by one time step multiplies each oscillation by exp(−iE × time step), so those factors are
    the eigenvalues of the matrix that does the shift.
    """
    size = len(amplitudes)
    # The weights are real, so g(−t) is the conjugate of g(t). That doubles the data.
    two_sided = np.concatenate([amplitudes[:0:-1].conj(), amplitudes])
    vectors, singular_values, _ = np.linalg.svd(hankel(two_sided[:size], two_sided[size - 1 :]))
    threshold = 2.5 * max(noise, 1e-9) * size**0.5
    count = min(int((singular_values > threshold).sum()), size - 1)
    shift = np.linalg.lstsq(vectors[:-1, :count], vectors[1:, :count])[0]
    return -np.angle(np.linalg.eigvals(shift))


def _refine(
    times: np.ndarray, amplitudes: np.ndarray, energies: np.ndarray, max_energy: float
) -> tuple[np.ndarray, np.ndarray]:
    """Fit energies and weights by least squares. The energies are wrapped into ±`max_energy`."""
    count = len(energies)
    waves = _stack_real_imaginary(np.exp(-1j * np.outer(times, energies)))
    weights = np.linalg.lstsq(waves, _stack_real_imaginary(amplitudes), rcond=1e-10)[0]
    fit = least_squares(
        lambda parameters: _residual(times, amplitudes, parameters[:count], parameters[count:]),
        np.concatenate([energies, weights]),
        lambda parameters: _jacobian(times, parameters[:count], parameters[count:]),
        x_scale="jac",
        max_nfev=200,
    )
    energies, weights = np.split(fit.x, 2)
    return (energies + max_energy) % (2 * max_energy) - max_energy, weights


def _unresolved_widths(
    times: np.ndarray,
    amplitudes: np.ndarray,
    energies: np.ndarray,
    weights: np.ndarray,
    noise: float,
) -> np.ndarray:
    """Estimate for each line the spread σ of any close levels that the fit took for one.

    Levels with the variance σ² around a line change the amplitudes by −w σ² t²/2 · exp(−iEt). The
    part of that pattern which the lines' own parameters could absorb is removed, and the rest is
    looked for in the residual. It counts only as far as it exceeds the noise.
    """
    jacobian = _jacobian(times, energies, weights)
    residual = _residual(times, amplitudes, energies, weights)
    waves = np.exp(-1j * np.outer(times, energies))
    patterns = _stack_real_imaginary(-(times[:, None] ** 2) / 2 * weights * waves)
    patterns -= jacobian @ np.linalg.lstsq(jacobian, patterns)[0]
    norms = np.linalg.norm(patterns, axis=0) + 1e-300
    beyond_noise = np.clip(-residual @ patterns / norms - noise, 0, None)
    return np.sqrt(beyond_noise / norms)


def _residual(
    times: np.ndarray, amplitudes: np.ndarray, energies: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return the model minus the data, as a real vector."""
    return _stack_real_imaginary(np.exp(-1j * np.outer(times, energies)) @ weights - amplitudes)


def _jacobian(times: np.ndarray, energies: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the derivatives of the residual, by the energies and then by the weights."""
    waves = np.exp(-1j * np.outer(times, energies))
    return _stack_real_imaginary(np.hstack([-1j * times[:, None] * waves * weights, waves]))


def _stack_real_imaginary(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag])
