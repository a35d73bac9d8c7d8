"""From the outcomes of Hadamard tests to levels.

Noise shrinks each amplitude by a factor that goes with its program's length. Left alone, those factors would pass for
further lines. So a damping that no correction has removed is measured and undone, and no line counts that is as weak
as what may be left of it.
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
from qasmgen.experiments.observables import Figure
from qasmgen.experiments.spectra.harmonics import fit_lines
from qasmgen.support.jobs import one_thread

_UNEVEN = 0.15  # of a program's fitted loss: how far its own may be off. It is twice the spread on the fake Deneb
_DEEPEST = 5.0  # a loss beyond which no number of shots would help
_NOTABLE = 0.05  # a loss that is worth a warning
_REMEDY = 'take more shots, or use optimize = "device" together with mitigation = ["readout", "extrapolation"]'


@dataclass(frozen=True)
class Level:
    energy: float
    weight: float
    """Its share of the spec's state."""
    uncertainty: float
    """Of the energy: shot noise, the device's, the programs' own error, and any sign of several levels in the line."""

    def to_dict(self) -> dict[str, float]:
        return dict(vars(self))


class Sample(NamedTuple):
    """The real or the imaginary part of one amplitude."""

    value: float
    scatter: float
    algorithm_error: float
    """A bound: a trace distance ε moves a mean by at most 2ε."""
    noise_error: float = 0.0
    """What the corrections leave."""
    length: float = 0.0
    """To which the loss by uncorrected noise is proportional."""
    warnings: Sequence[str] = ()

    @classmethod
    def of(cls, estimator: Estimator, series: str) -> "Sample":
        spec, remainder = estimator.problem.spec, estimator.remainder
        figure, bound = Figure.sign(spec.sites), 2 * estimator.state_error
        value, scatter = estimator.raw(figure, series) or (0.0, None)
        if series == "ideal":
            return cls(value, scatter or 0.0, bound)
        length, offset = remainder.length, remainder.offset
        if not estimator.corrector:
            return cls(value, scatter or 0.0, bound, offset, length)
        if (found := estimator.corrector.corrected(figure)).value is None or found.error is None:
            return cls(0.0, 1.0, bound, 1.0, warnings=found.warnings)
        if "extrapolation" not in spec.output.mitigation:
            return cls(found.value, found.scatter, bound, length=length)
        return cls(
            found.value,
            found.scatter,
            bound,
            math.sqrt(found.error**2 - found.scatter**2),
            0,
            found.warnings,
        )


@dataclass(frozen=True)
class Autocorrelation:
    """⟨ψ|U(t)|ψ⟩ on an even grid that starts at 0."""

    times: np.ndarray
    amplitudes: np.ndarray
    centre: float
    """The middle of the band in which all energies lie."""
    scatter: float
    bias: np.ndarray
    least_weight: float
    """That noise could not fake."""
    doubts: list[str]

    @classmethod
    def of(cls, times: Sequence[float], samples: Sequence[Sample], centre: float) -> Self:
        """The samples are those of all real parts, and then those of all imaginary parts."""
        table = np.reshape([sample[:5] for sample in samples], (2, -1, 5))
        amplitudes = np.append(1, table[0, :, 0] + 1j * table[1, :, 0])
        scatters, bounds, left, lengths = np.vstack(
            [np.zeros(4), np.sqrt((table[..., 1:] ** 2).mean(axis=0))]
        ).T
        losses = _losses(amplitudes, np.hypot(scatters, left), lengths)
        gains = np.exp(losses)
        left = np.hypot(gains * left, _UNEVEN * losses)
        doubts = list(dict.fromkeys(doubt for sample in samples for doubt in sample.warnings))
        if losses.max() > _NOTABLE:
            share = f"noise left as little as {1 / gains.max():.0%} of the signal"
            doubts.append(
                f"{share}, so the weights are rough, and weak levels are missed; {_REMEDY}"
            )
        scatter, bias = _root_mean_square((gains * scatters)[1:]), bounds + left
        return cls(
            np.append(0, times),
            gains * amplitudes,
            centre,
            scatter,
            bias,
            _root_mean_square(left),
            doubts,
        )

    def levels(self) -> list[Level]:
        with one_thread():
            centred = self.amplitudes * np.exp(1j * self.centre * self.times)
            lines = fit_lines(self.times[1], centred, self.scatter, self.bias, self.least_weight)
        for doubt in (
            self.doubts if lines else [f"the signal is too weak to show any level; {_REMEDY}"]
        ):
            warnings.warn(doubt, QasmgenWarning, stacklevel=3)
        return [
            Level(energy + self.centre, weight, uncertainty)
            for energy, weight, uncertainty in lines
        ]


def _losses(amplitudes: np.ndarray, noises: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Pisarenko's idea: the Toeplitz matrix of a few true lines has no negative eigenvalue, and many that are zero.

    Damping lifts those, and undoing too much of it makes them negative. Random errors spread them round zero,
    which puts the mean of the lower ones at about minus half of the errors' norm.
    """
    if not lengths.any():
        return lengths
    shape = lengths / lengths.max()

    def lift(deepest: float) -> float:
        gains = np.exp(deepest * shape)
        eigenvalues = np.linalg.eigvalsh(toeplitz(gains * amplitudes))
        errors = gains * np.hypot(
            2**0.5 * noises, _UNEVEN / 2 * deepest * shape * np.abs(amplitudes)
        )
        room = 1 - _root_mean_square(np.abs(gains * amplitudes))  # no amplitude exceeds 1
        return min(room, float(eigenvalues[: len(shape) // 2].mean() + np.linalg.norm(errors) / 2))

    if lift(0) <= 0:
        return 0 * shape
    return shape * (_DEEPEST if lift(_DEEPEST) > 0 else brentq(lift, 0, _DEEPEST))


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
