"""Turn the results of Hadamard tests into the autocorrelation ⟨ψ|U(t)|ψ⟩, and that into levels.

The autocorrelation, or return amplitude, is g(t) = Σ w·exp(−iEt). The sum runs over the energy
levels E, and w is the weight of each in the state ψ. Each level is a *line* of the spectrum of g.

Noise shrinks each amplitude by a factor exp(−loss), where the loss grows with the length of its
program. A fit would take those uneven factors for further lines. So any damping that error
mitigation has not removed is estimated from the amplitudes themselves, and is undone. A line is
then accepted only if it is stronger than what may be left of that damping.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import brentq

from qasmgen.errors import QasmgenWarning
from qasmgen.experiments.estimates import Estimator
from qasmgen.experiments.observables import MeasuredObservable
from qasmgen.experiments.spectra.harmonics import fit_lines
from qasmgen.experiments.spectra.levels import Level
from qasmgen.support.jobs import single_threaded_blas

# A program's true loss may differ from the fitted one by this fraction. That is twice the spread
# that was seen on the fake Deneb.
_LOSS_UNCERTAINTY = 0.15
# Beyond this loss, no number of shots would help.
_MAX_LOSS = 5.0
# A larger loss gets a warning.
_NOTABLE_LOSS = 0.05

_REMEDY = (
    'take more shots, or use optimize = "device" together with '
    'mitigation = ["readout", "extrapolation"]'
)


class HadamardResult(NamedTuple):
    """The result of one Hadamard test: the real or the imaginary part of one amplitude.

    Attributes:
        value: The expectation value of Z on the ancilla.
        shot_error: Its standard error from sampling.
        algorithm_error: A bound on the error that the circuit's approximation causes.
        noise_error: The estimated bias from the device's noise that is left after mitigation,
            apart from the damping that `noise_length` describes.
        noise_length: A number to which the loss from unmitigated noise is proportional. It is 0 if
            there is no noise, or if zero-noise extrapolation has already removed the damping.
        warnings: The warnings of the error mitigation.
    """

    value: float
    shot_error: float
    algorithm_error: float
    noise_error: float = 0.0
    noise_length: float = 0.0
    warnings: Sequence[str] = ()

    @classmethod
    def from_estimator(cls, estimator: Estimator, series: str) -> "HadamardResult":
        """Read the result from one series of a Hadamard test's outcomes, with any mitigation."""
        spec, forecast = estimator.problem.spec, estimator.forecast
        ancilla_z = MeasuredObservable.z_on_bit(spec.sites)
        bound = 2 * estimator.state_error  # A trace distance ε moves ⟨Z⟩ by at most 2ε.
        value, shot_error = estimator.unmitigated(ancilla_z, series) or (0.0, None)
        if series == "ideal":
            return cls(value, shot_error or 0.0, bound)
        if not estimator.mitigator:
            offset, length = forecast.readout_offset, forecast.noise_length
            return cls(value, shot_error or 0.0, bound, noise_error=offset, noise_length=length)

        mitigated = estimator.mitigator.mitigate(ancilla_z)
        if mitigated.value is None or mitigated.error is None:
            return cls(0.0, 1.0, bound, noise_error=1.0, warnings=mitigated.warnings)
        result = cls(mitigated.value, mitigated.shot_error, bound)
        if "extrapolation" not in spec.output.mitigation:
            return result._replace(noise_length=forecast.noise_length)
        bias = math.sqrt(mitigated.error**2 - mitigated.shot_error**2)
        return result._replace(noise_error=bias, warnings=mitigated.warnings)


@dataclass(frozen=True)
class Autocorrelation:
    """The amplitudes ⟨ψ|U(t)|ψ⟩ on an even grid of times, with the damping by noise undone.

    Attributes:
        times: The grid, which starts at 0.
        amplitudes: The complex amplitude at each time.
        centre: The middle of the band in which all the energies lie.
        shot_error: The typical standard error of the real or imaginary part of an amplitude.
        bias: A bound on the systematic error of each amplitude.
        min_weight: The smallest weight of a line that the remaining noise could not fake.
        warnings: The reasons to distrust any levels that are found.
    """

    times: np.ndarray
    amplitudes: np.ndarray
    centre: float
    shot_error: float
    bias: np.ndarray
    min_weight: float
    warnings: list[str]

    @classmethod
    def from_results(
        cls, times: Sequence[float], results: Sequence[HadamardResult], centre: float
    ) -> Self:
        """Combine the results of the Hadamard tests.

        Args:
            times: The grid of times without 0, where the amplitude is known to be 1.
            results: The real part at each time, followed by the imaginary part at each time.
            centre: The middle of the band in which all the energies lie.
        """
        real, imaginary = np.reshape([result.value for result in results], (2, -1))
        amplitudes = np.append(1, real + 1j * imaginary)
        shot_errors = _combine_parts([result.shot_error for result in results])
        algorithm_errors = _combine_parts([result.algorithm_error for result in results])
        noise_errors = _combine_parts([result.noise_error for result in results])
        noise_lengths = _combine_parts([result.noise_length for result in results])

        losses = _estimate_losses(amplitudes, np.hypot(shot_errors, noise_errors), noise_lengths)
        gains = np.exp(losses)
        remaining_noise = np.hypot(gains * noise_errors, _LOSS_UNCERTAINTY * losses)

        messages = list(dict.fromkeys(text for result in results for text in result.warnings))
        if losses.max() > _NOTABLE_LOSS:
            messages.append(
                f"noise left as little as {1 / gains.max():.0%} of the signal, so the weights are "
                f"rough, and weak levels are missed; {_REMEDY}"
            )
        return cls(
            times=np.append(0, times),
            amplitudes=gains * amplitudes,
            centre=centre,
            shot_error=_root_mean_square((gains * shot_errors)[1:]),
            bias=algorithm_errors + remaining_noise,
            min_weight=_root_mean_square(remaining_noise),
            warnings=messages,
        )

    def levels(self) -> list[Level]:
        """Fit the levels, lowest first, and give the warnings that apply to them."""
        with single_threaded_blas():
            # The fit needs energies around zero, so the centre of the band is taken out.
            centred = self.amplitudes * np.exp(1j * self.centre * self.times)
            lines = fit_lines(self.times[1], centred, self.shot_error, self.bias, self.min_weight)
        too_weak = f"the signal is too weak to show any level; {_REMEDY}"
        for message in self.warnings if lines else [too_weak]:
            warnings.warn(message, QasmgenWarning, stacklevel=3)
        return [Level(line.energy + self.centre, line.weight, line.uncertainty) for line in lines]


def _combine_parts(values: Sequence[float]) -> np.ndarray:
    """Return the root mean square of the real and the imaginary test's value at each time.

    The result starts with a 0 for the time 0, which needs no test.
    """
    by_part = np.reshape(values, (2, -1))
    return np.append(0.0, np.sqrt((by_part**2).mean(axis=0)))


def _estimate_losses(
    amplitudes: np.ndarray, errors: np.ndarray, noise_lengths: np.ndarray
) -> np.ndarray:
    """Estimate the loss of each amplitude, assuming that it is proportional to its noise length.

    This uses Pisarenko's idea. The Toeplitz matrix of an autocorrelation with a few lines has no
    negative eigenvalue, and many that are zero. Damping raises those, and undoing too much damping
    makes them negative. Random errors spread them around zero, which puts the mean of the lower
    half at about minus half the norm of the errors. The loss is chosen so that this holds.
    """
    if not noise_lengths.any():
        return noise_lengths
    relative_lengths = noise_lengths / noise_lengths.max()

    def remaining_damping(largest_loss: float) -> float:
        """Return a number that is positive if undoing this loss still leaves some damping."""
        gains = np.exp(largest_loss * relative_lengths)
        restored = gains * amplitudes
        eigenvalues = np.linalg.eigvalsh(toeplitz(restored))
        lower_half = eigenvalues[: len(amplitudes) // 2]
        loss_errors = _LOSS_UNCERTAINTY / 2 * largest_loss * relative_lengths * np.abs(amplitudes)
        restored_errors = gains * np.hypot(2**0.5 * errors, loss_errors)
        excess = float(lower_half.mean() + np.linalg.norm(restored_errors) / 2)
        headroom = 1 - _root_mean_square(np.abs(restored))  # No true amplitude exceeds 1.
        return min(headroom, excess)

    if remaining_damping(0) <= 0:
        return np.zeros_like(relative_lengths)
    if remaining_damping(_MAX_LOSS) > 0:
        return relative_lengths * _MAX_LOSS
    return relative_lengths * brentq(remaining_damping, 0, _MAX_LOSS)


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
