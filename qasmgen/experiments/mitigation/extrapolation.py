"""Zero-noise extrapolation (ZNE, Temme et al.) from means at two or three noise scale factors.

Gate folding replaces a gate G by G G† G, which does the same with three times the noise. A mean is
measured at the scale factors λ = 1, 3 and 5, or for a deep circuit at 1 and 2, and is extrapolated
to λ = 0. The *first fold* is the step from the first scale factor to the second.

Noise draws each mean towards some limit. With amplitude damping that limit is not the value in the
maximally mixed state, and it is unknown. Fitting an exponential with a free limit to each mean
would amplify the shot noise, so one common decay rate r is measured on many means together
(`Decay`). Each mean is then roughly linear in x = exp(−r·λ), whatever its limit. The line or the
parabola through its measured points gives its value at x = 1, which is zero noise.

A weak qubit gives some means a rate of their own. That rate is too noisy to extrapolate with, but
`MeanTrend` measures it for the error bar and the warnings.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from qasmgen.experiments.mitigation.readout import ProgramMeans
from qasmgen.experiments.outcomes import BitProduct

CONSTANT_ONE = BitProduct((), ())
"""The product that is 1 on every outcome. Its mean is the fraction that post-selection keeps."""

SIGNIFICANT = 3
"""The number of standard errors beyond which a difference is not put down to shot noise."""

_CERTAIN = 5
"""The same threshold for a test that is made on every mean, and so has more chances to misfire."""

# Up to this many bits, noise soon spreads to all of them, so one rate is valid for all means.
_SMALL_REGISTER = 7
# On a larger register, the rate for means on k bits is measured on at most this many parities.
_MAX_PARITIES = 64
# This only keeps a logarithm finite. Long before it is reached, the signal counts as gone.
_MIN_SURVIVAL = 1e-3
# If the standard error of `Decay.survival` is larger, the rate is mostly shot noise.
_MAX_SURVIVAL_ERROR = 0.1
# The survival that is measured on a single mean is clipped to this range.
_OWN_SURVIVAL_RANGE = 0.04, 1.5

# A mean counts as lost if less than the first fraction of it is left after a fold, and if undoing
# that decay would move it by more than the second fraction of its half range. In simulations, one
# in six such values came within 0.02 of the exact one.
_LOST_SURVIVAL = 0.15
_LOST_SHIFT = 0.25
# A mean is healthy if its signal is above this fraction of its half range, and if the first fold
# leaves more than this fraction of that signal.
_HEALTHY_FRACTION = 0.5


class Decay(NamedTuple):
    """How fast a set of signals decays as the noise is scaled up.

    Attributes:
        rates: The common decay rate per unit of the scale factor, as an array [sample].
        survival: The fraction of the signals that is left after the first fold.
        survival_error: The standard error of `survival`.
        change_ratio: The change of the signals in the second fold, divided by their change in the
            first, plus two standard errors. It is 1 if there is no second fold. Under depolarising
            noise the ratio equals `survival`. Amplitude damping leaves a signal of its own, which
            keeps `survival` high, and then only this ratio shows that the true signal is gone.
        fastest_rate: The highest rate that any single signal has beyond its shot noise.
        has_changed: Whether the first fold changes any signal by more than the shot noise.
    """

    rates: np.ndarray
    survival: float
    survival_error: float
    change_ratio: float = 1.0
    fastest_rate: float = 0.0
    has_changed: bool = False

    @property
    def is_well_measured(self) -> bool:
        """Whether the signals are strong enough for the rate to stand out from the shot noise."""
        return self.survival_error < _MAX_SURVIVAL_ERROR


class MeanTrend(NamedTuple):
    """How a single mean changes as the noise is scaled up.

    Attributes:
        survival: The factor by which its distance from its limit shrinks in one fold.
        noise_weight: How much of `survival` is shot noise, from 0 (none) to 1 (all of it).
        has_changed: Whether the first fold changes the mean by more than the shot noise.
        is_lost: Whether it decays so fast that the noise-scaled circuits say almost nothing of it.
        is_healthy: Whether it is large and decays slowly, so that a fast decay of other means is
            no reason to distrust it.
    """

    survival: float
    noise_weight: float
    has_changed: bool
    is_lost: bool
    is_healthy: bool

    def rate(self, common: Decay, scale_step: int) -> float:
        """Return this mean's decay rate, blended with the common rate as far as it is noisy."""
        common_survival = np.exp(-scale_step * common.rates[0])
        survival = (1 - self.noise_weight) * self.survival + self.noise_weight * common_survival
        return float(-np.log(np.clip(survival, *_OWN_SURVIVAL_RANGE)) / scale_step)


class Extrapolator:
    """Extrapolates the means of one measurement basis to zero noise.

    If the spec does not ask for ZNE, there is only the scale factor 1, and extrapolating returns
    the mean at that factor.

    Attributes:
        trend: Returns the `MeanTrend` of a product, and remembers it.
    """

    def __init__(
        self, means: Mapping[int, Sequence[ProgramMeans]], width: int, *, is_post_selected: bool
    ) -> None:
        """Collect the programs of one basis.

        Args:
            means: The programs at each noise scale factor, in rising order of the factor. Several
                programs with the same factor are averaged.
            width: The number of bits in an outcome.
            is_post_selected: Whether the means include post-selection.
        """
        self._scale_factors = np.array(list(means))
        self._programs = means
        self._width = width
        self._is_post_selected = is_post_selected
        self.trend = cache(self._compute_trend)
        self._means_by_scale = cache(self._compute_means_by_scale)
        self._common_decay = cache(self._compute_common_decay)

    @property
    def scale_step(self) -> int:
        """The difference between successive noise scale factors."""
        return int(self._scale_factors[1] - self._scale_factors[0])

    def extrapolate(self, product: BitProduct, points: int, decay: Decay | None) -> np.ndarray:
        """Return the mean of a product at zero noise, as an array [sample].

        With post-selection, the sum over the kept outcomes and the kept fraction are extrapolated
        separately and then divided. Much of the effect of a wrong rate cancels in that ratio.

        Args:
            product: The function of the outcomes.
            points: The most scale factors to use: 1 for no extrapolation, 2 for a line, and 3 for a
                parabola.
            decay: The rate to extrapolate with, or None for no extrapolation.
        """
        mean = self.extrapolate_unnormalised(product, points, decay)
        if self._is_post_selected:
            return mean / self.extrapolate_unnormalised(CONSTANT_ONE, points, decay)
        return mean

    def extrapolate_unnormalised(
        self, product: BitProduct, points: int, decay: Decay | None
    ) -> np.ndarray:
        """Do what `extrapolate` does, but do not divide by the fraction of kept outcomes."""
        weights = self._lagrange_weights(points, decay)
        return (self._means_by_scale(product)[: len(weights)] * weights).sum(axis=0)

    def scale_weights(self, parabola_weight: float, decay: Decay | None) -> dict[int, float]:
        """Return each scale factor's weight in a blend of the line (0) and the parabola (1)."""
        line = self._lagrange_weights(2, decay)[:, 0]
        parabola = self._lagrange_weights(3, decay)[:, 0]
        padded_line = np.pad(line, (0, len(parabola) - len(line)))
        weights = parabola_weight * parabola + (1 - parabola_weight) * padded_line
        return dict(zip(self._scale_factors.tolist(), weights.tolist(), strict=False))

    def decay_for(self, product: BitProduct) -> Decay:
        """Measure the common decay that applies to a product.

        On a small register that is the decay of all parities together. On a large one, a product
        of many bits decays faster than one of few, so parities of the same length are used. With
        post-selection, or for a product of all the bits, the result depends on the whole register,
        and the decay is that of the kept fraction or of the product itself.
        """
        if self._width <= _SMALL_REGISTER:
            return self._common_decay(0)
        if self._is_post_selected or len(product.bits) == self._width:
            whole = CONSTANT_ONE if self._is_post_selected else product
            limit = self._programs[1][0].mean_if_fully_mixed(whole)
            return self._measure_decay(*(self._means_by_scale(whole)[..., None] - limit))
        return self._common_decay(len(product.bits))

    def decay_of_own_bits(self, product: BitProduct) -> Decay:
        """Measure the decay on a product's own bits, from Z on each and from their joint parity."""
        masks = np.eye(self._width, dtype=int)[list(product.bits)]
        return self._decay_of_parities(np.unique([*masks, masks.sum(axis=0)], axis=0))

    def mean_if_fully_mixed(self, product: BitProduct) -> float:
        """Return a product's mean in the maximally mixed state, after any post-selection."""
        unscaled = self._programs[1][0]
        return unscaled.mean_if_fully_mixed(product) / unscaled.mean_if_fully_mixed(CONSTANT_ONE)

    def _lagrange_weights(self, points: int, decay: Decay | None) -> np.ndarray:
        """Return the weights that extrapolate to zero noise, as an array [scale factor, sample]."""
        factors = self._scale_factors[:points]
        if len(factors) == 1 or decay is None:
            return np.ones((1, 1))
        # A polynomial in x is also one in (1 − x)/r, which tends to the scale factor as r → 0.
        nodes = factors[:, None] * exprel(-np.outer(factors, decay.rates))
        other_nodes = np.array([np.delete(nodes, index, axis=0) for index in range(len(factors))])
        return (other_nodes / (other_nodes - nodes[:, None])).prod(axis=1)

    def _compute_trend(self, product: BitProduct) -> MeanTrend:
        with np.errstate(all="ignore"):
            means = self._means_by_scale(product) / self._means_by_scale(CONSTANT_ONE)
            means = np.nan_to_num(means, posinf=0, neginf=0)
        signals = means - self.mean_if_fully_mixed(product)  # [scale factor, sample]
        first_change = signals[0] - signals[1]
        if len(signals) > 2:
            # Successive changes shrink by the survival, whatever limit the mean tends to.
            before, after = first_change, signals[1] - signals[2]
        else:
            # With only two scale factors, the limit is taken to be the maximally mixed state.
            before, after = signals

        survival = float(after[0] / before[0]) if before[0] else 1.0
        noise = before[1:].std() + 1e-9
        shift_if_undone = abs(before[0]) / max(abs(survival), 0.01) ** (1 / self.scale_step)
        is_lost = (
            abs(before[0]) > _CERTAIN * noise
            and abs(survival) < _LOST_SURVIVAL
            and shift_if_undone > _LOST_SHIFT * product.half_range
        )
        has_changed = abs(first_change[0]) > SIGNIFICANT * first_change[1:].std() + 1e-9
        is_healthy = (
            abs(signals[0, 0]) > _HEALTHY_FRACTION * product.half_range
            and has_changed
            and _HEALTHY_FRACTION < signals[1, 0] / signals[0, 0] < 1
        )
        noise_weight = float(1 / (1 + (before[0] / (SIGNIFICANT * noise)) ** 2))
        return MeanTrend(survival, noise_weight, bool(has_changed), bool(is_lost), bool(is_healthy))

    def _compute_means_by_scale(self, product: BitProduct) -> np.ndarray:
        """Return the mean of a product, as an array [scale factor, sample]."""
        means = []
        for programs in self._programs.values():
            means.append(np.mean([program.mean(product) for program in programs], axis=0))
        return np.array(means)

    def _compute_common_decay(self, length: int) -> Decay:
        """Measure the decay of parities of `length` adjacent bits. A small register uses all."""
        bits = np.arange(self._width)
        if self._width <= _SMALL_REGISTER:
            masks = np.arange(1, 2**self._width)[:, None] >> bits & 1
        else:
            first_bits = np.unique(np.linspace(0, self._width - 1, _MAX_PARITIES).astype(int))
            masks = ((bits - first_bits[:, None]) % self._width < length).astype(int)
        return self._decay_of_parities(masks)

    def _decay_of_parities(self, masks: np.ndarray) -> Decay:
        signals = []
        for programs in self._programs.values():
            signals.append(np.mean([program.parity_means(masks) for program in programs], axis=0))
        return self._measure_decay(*signals)

    def _measure_decay(self, *signals: np.ndarray) -> Decay:
        """Measure the decay of some signals, given one array [sample, signal] per scale factor."""
        unscaled, folded = signals[:2]
        survival = _surviving_fraction(unscaled, folded)
        rates = -np.log(survival.clip(_MIN_SURVIVAL, 1 / _MIN_SURVIVAL)) / self.scale_step

        change_ratio = 1.0
        if len(signals) > 2:
            ratios = _surviving_fraction(*np.diff(signals, axis=0))
            change_ratio = float(np.clip(ratios[0] + 2 * ratios[1:].std(), _MIN_SURVIVAL, 1))

        # Give each signal the benefit of its shot noise, and find the one that still decays most.
        most_left = np.abs(folded[0]) + SIGNIFICANT * folded[1:].std(axis=0)
        own_survivals = (most_left + 1e-6) / (np.abs(unscaled[0]) + 1e-6)
        fastest_rate = -np.log(own_survivals.min().clip(_MIN_SURVIVAL, 1)) / self.scale_step

        changes = unscaled - folded
        has_changed = (np.abs(changes[0]) > _CERTAIN * changes[1:].std(axis=0) + 1e-9).any()
        return Decay(
            rates=rates,
            survival=float(survival[0]),
            survival_error=float(survival[1:].std()),
            change_ratio=change_ratio,
            fastest_rate=float(fastest_rate),
            has_changed=bool(has_changed),
        )


def _surviving_fraction(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Estimate how much of some signals survives an increase of the noise.

    Both arguments are arrays [sample, signal]. The result is the least-squares slope of `after`
    against `before` for each sample. Shot noise would bias the sums of products in that slope, so
    its share, as the bootstrap measures it, is subtracted from both sums.
    """
    noise_before = before[1:] - before[1:].mean(axis=0)
    noise_after = after[1:] - after[1:].mean(axis=0)
    squares = (before * before).sum(axis=1) - (noise_before * noise_before).mean(axis=0).sum()
    products = (before * after).sum(axis=1) - (noise_before * noise_after).mean(axis=0).sum()
    return products / squares.clip(1e-24)
