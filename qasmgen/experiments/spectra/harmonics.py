"""Energies and weights from amplitudes g(t) = Σ w·exp(−iEt) on an even grid: ESPRIT, then least squares."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import hankel
from scipy.optimize import least_squares

_SIGNIFICANCE = 3.0  # a line needs this many times its noise, and more weight than the programs' errors could fake


class Line(NamedTuple):
    energy: float
    weight: float
    uncertainty: float


def fit_lines(
    step: float, amplitudes: np.ndarray, scatter: float, bias: np.ndarray, least_weight: float = 0.0
) -> list[Line]:
    """`amplitudes` start at t = 0, and their energies lie within ±π/step.

    `scatter` is the standard error of each real number in them. `bias` bounds each sample's systematic error.
    """
    times = step * np.arange(len(amplitudes))
    typical_bias = np.sqrt(np.mean(bias**2)) / 2
    energies = _esprit(amplitudes, np.hypot(scatter * 2**0.5, typical_bias)) / step
    while energies.size:
        energies, weights = _refined(times, amplitudes, energies, np.pi / step)
        jacobian = _jacobian(times, energies, weights)
        residual = _residual(times, amplitudes, energies, weights)
        noise = max(
            scatter, np.sqrt(residual @ residual / max(1, len(residual) - 2 * len(energies))), 1e-12
        )
        response = np.linalg.pinv(jacobian, rcond=1e-14)
        random = noise * np.linalg.norm(response, axis=1)
        merit = weights / np.hypot(
            _SIGNIFICANCE * random[len(energies) :], max(typical_bias / 4, least_weight)
        )
        if merit.min() >= 1:
            systematic = np.abs(response) @ np.tile(bias, 2)
            uncertainties = np.hypot(random, systematic)[: len(energies)]
            uncertainties = np.hypot(
                uncertainties, _hidden_width(times, amplitudes, energies, weights, noise)
            )
            return sorted(
                Line(*map(float, line))
                for line in zip(energies, weights, uncertainties, strict=True)
            )
        energies = np.delete(energies, merit.argmin())
    return []


def _esprit(amplitudes: np.ndarray, noise: float) -> np.ndarray:
    """The phase steps of the components above the noise. Real weights give g(−t) = g(t)*, which doubles the data."""
    whole = np.concatenate([amplitudes[:0:-1].conj(), amplitudes])
    basis, strengths, _ = np.linalg.svd(
        hankel(whole[: len(amplitudes)], whole[len(amplitudes) - 1 :])
    )
    count = min(
        int((strengths > 2.5 * max(noise, 1e-9) * len(amplitudes) ** 0.5).sum()),
        len(amplitudes) - 1,
    )
    shift = np.linalg.lstsq(basis[:-1, :count], basis[1:, :count])[0]
    return -np.angle(np.linalg.eigvals(shift))


def _refined(
    times: np.ndarray, amplitudes: np.ndarray, energies: np.ndarray, limit: float
) -> tuple[np.ndarray, np.ndarray]:
    count, waves = len(energies), _real(np.exp(-1j * np.outer(times, energies)))
    start = np.concatenate([energies, np.linalg.lstsq(waves, _real(amplitudes), rcond=1e-10)[0]])
    found = least_squares(
        lambda x: _residual(times, amplitudes, x[:count], x[count:]),
        start,
        lambda x: _jacobian(times, x[:count], x[count:]),
        x_scale="jac",
        max_nfev=200,
    ).x
    energies, weights = np.split(found, 2)
    return (energies + limit) % (2 * limit) - limit, weights


def _hidden_width(
    times: np.ndarray,
    amplitudes: np.ndarray,
    energies: np.ndarray,
    weights: np.ndarray,
    noise: float,
) -> np.ndarray:
    """How far apart levels can lie and still pass for one line.

    Levels with the variance σ² about a line change the amplitudes by −w σ² t²/2 · exp(−iEt). This is the σ that the
    residual shows, beyond what the lines' own parameters could absorb, once it stands out from the noise.
    """
    jacobian, residual = (
        _jacobian(times, energies, weights),
        _residual(times, amplitudes, energies, weights),
    )
    blurs = _real(-(times[:, None] ** 2) / 2 * weights * np.exp(-1j * np.outer(times, energies)))
    blurs -= jacobian @ np.linalg.lstsq(jacobian, blurs)[0]
    lengths = np.linalg.norm(blurs, axis=0) + 1e-300
    return np.sqrt(np.clip(-residual @ blurs / lengths - noise, 0, None) / lengths)


def _residual(
    times: np.ndarray, amplitudes: np.ndarray, energies: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    return _real(np.exp(-1j * np.outer(times, energies)) @ weights - amplitudes)


def _jacobian(times: np.ndarray, energies: np.ndarray, weights: np.ndarray) -> np.ndarray:
    waves = np.exp(-1j * np.outer(times, energies))
    return _real(np.hstack([-1j * times[:, None] * waves * weights, waves]))


def _real(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag])
