"""Extrapolation to zero noise (Temme et al.), from the means at two or three noise factors.

Noise draws every mean towards a value of its own, which damping makes other than that of a scrambled state. One rate
r, measured on many means together, says how fast. In x = exp(−r · noise factor) a mean is then about a line, and the
line or the parabola through the measured points gives its value at x = 1.

A weak qubit gives some means a rate of their own. That rate is too noisy to extrapolate with, but `Trend` measures it
for the error bar and the warnings.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from qasmgen.experiments.mitigation.readout import Means
from qasmgen.experiments.outcomes import Product

EVERYTHING = Product((), ())

_SMALL = 7  # bits, up to which noise soon reaches all of them, so that one rate serves all products
_MASKS = 64  # of a weight, on a larger register
_LEAST_SHRINKING = (
    1e-3  # it only keeps the logarithm finite; long before it, the signal counts as gone
)
_WELL_MEASURED = 0.1  # the error of a shrinking; beyond it, the rate is mostly shot noise
_SIGNIFICANT, _CERTAIN = (
    3,
    5,
)  # standard errors; the second is for tests that are made on every mean
_OWN_SHRINKING = 0.04, 1.5  # the range in which one mean's shrinking is taken at its word

# A mean counts as lost if less than the first share of it is left after a fold, and if undoing that decay would move it
# by more than the second share of its spread. In simulations, one in six such values came within 0.02 of the exact one.
_LEFT_WHEN_LOST, _LEAST_LOSS = 0.15, 0.25
_STRONG = 0.5  # a mean is healthy if it has this share of its spread, and keeps this share of itself in a fold


class Decay(NamedTuple):
    rates: np.ndarray
    """[replica], for each unit of the noise factor."""
    shrinking: float
    """The share of the signal that is left at the second noise factor."""
    uncertainty: float
    """Of that share."""
    settling: float = 1.0
    """The most, by its noise, that recurs at the third factor of the change between the first two.

    It equals the shrinking if noise only scrambles. Damping leaves a signal of its own, which only this sees through.
    """
    fastest: float = 0.0
    """The highest rate that any one of the signals has beyond doubt."""
    has_changed: bool = False
    """Whether the first fold changes any one of the signals by more than the shot noise."""

    @property
    def is_well_measured(self) -> bool:
        return self.uncertainty < _WELL_MEASURED


class Trend(NamedTuple):
    """How one mean changes from fold to fold."""

    shrinking: float
    """The factor by which its distance from its limit shrinks in one fold."""
    doubt: float
    """The share of that factor which shot noise leaves open, from 0 to 1."""
    has_changed: bool
    """Whether the first fold changes it by more than the shot noise."""
    is_lost: bool
    """Whether it decays so fast that the folded programs say next to nothing about it."""
    is_healthy: bool
    """Whether it is large and decays slowly, so that the decay of other means is of no concern."""

    def rate(self, common: Decay, step: int) -> float:
        """Return its decay rate. As far as the shots leave that open, the common rate takes its place."""
        shrinking = (1 - self.doubt) * self.shrinking + self.doubt * np.exp(-step * common.rates[0])
        return float(-np.log(np.clip(shrinking, *_OWN_SHRINKING)) / step)


class Folds:
    """The programs of one basis."""

    def __init__(self, means: Mapping[int, Sequence[Means]], width: int, *, selects: bool) -> None:
        """`means` is by noise factor. Those of one factor are averaged."""
        self._factors, self._means, self._width, self._selects = (
            np.array(list(means)),
            means,
            width,
            selects,
        )
        self.trend = cache(self._trend)
        self._means_of, self._decay_of_weight = (
            cache(self._averaged),
            cache(self._decay_of_parities),
        )

    @property
    def step(self) -> int:
        return int(self._factors[1] - self._factors[0])

    def extrapolated(self, product: Product, points: int, decay: Decay | None) -> np.ndarray:
        """[replica], from this many of the noise factors or as many as there are.

        With a selection it is divided by the share that is kept, which cancels much of a wrong rate.
        """
        mean = self.restored(product, points, decay)
        return mean / self.restored(EVERYTHING, points, decay) if self._selects else mean

    def decay(self, product: Product) -> Decay:
        """On a large register, a wide product decays faster than a narrow one."""
        if self._width <= _SMALL:
            return self._decay_of_weight(0)
        if self._selects or len(product.bits) == self._width:
            whole = EVERYTHING if self._selects else product
            return self._decay(
                *self._means_of(whole)[..., None] - self._means[1][0].when_scrambled(whole)
            )
        return self._decay_of_weight(len(product.bits))

    def decay_of_bits(self, product: Product) -> Decay:
        """Measure the decay on a product's own bits alone, from each of them and from their parity."""
        masks = np.eye(self._width, dtype=int)[list(product.bits)]
        return self._decay_of_masks(np.unique([*masks, masks.sum(axis=0)], axis=0))

    def restored(self, product: Product, points: int, decay: Decay | None) -> np.ndarray:
        weights = self._weights(points, decay)
        return (self._means_of(product)[: len(weights)] * weights).sum(axis=0)

    def weights(self, curvature: float, decay: Decay | None) -> dict[int, float]:
        """Return the weight of each noise factor in an extrapolation that is this share parabola, and else line."""
        line, parabola = (self._weights(points, decay)[:, 0] for points in (2, 3))
        weights = curvature * parabola + (1 - curvature) * np.pad(
            line, (0, len(parabola) - len(line))
        )
        return dict(zip(self._factors.tolist(), weights.tolist(), strict=False))

    def when_scrambled(self, product: Product) -> float:
        """Return the mean of a product, after any post-selection, if all outcomes were equally likely."""
        means = self._means[1][0]
        return means.when_scrambled(product) / means.when_scrambled(EVERYTHING)

    def _weights(self, points: int, decay: Decay | None) -> np.ndarray:
        """Return Lagrange's weights for the value at no noise, as [noise factor, replica]."""
        factors = self._factors[:points]
        if len(factors) == 1 or decay is None:
            return np.ones((1, 1))
        places = factors[:, None] * exprel(
            -np.outer(factors, decay.rates)
        )  # (1 − x)/r, which has a limit at r = 0
        others = np.array([np.delete(places, index, axis=0) for index in range(len(factors))])
        return (others / (others - places[:, None])).prod(axis=1)

    def _trend(self, product: Product) -> Trend:
        """With three noise factors the limit of the mean is left open. With two it is that of a scrambled state."""
        with np.errstate(all="ignore"):
            means = np.nan_to_num(
                self._means_of(product) / self._means_of(EVERYTHING), posinf=0, neginf=0
            )
        signals = means - self.when_scrambled(product)
        change = signals[0] - signals[1]
        first, second = (change, signals[1] - signals[2]) if len(signals) > 2 else signals
        noise = first[1:].std() + 1e-9
        shrinking = float(second[0] / first[0]) if first[0] else 1.0
        loss = abs(first[0]) / max(abs(shrinking), 0.01) ** (1 / self.step)
        is_certain = abs(first[0]) > _CERTAIN * noise
        has_changed = abs(change[0]) > _SIGNIFICANT * change[1:].std() + 1e-9
        is_strong = abs(signals[0, 0]) > _STRONG * product.spread
        return Trend(
            shrinking,
            float(1 / (1 + (first[0] / (_SIGNIFICANT * noise)) ** 2)),
            bool(has_changed),
            bool(
                is_certain
                and abs(shrinking) < _LEFT_WHEN_LOST
                and loss > _LEAST_LOSS * product.spread
            ),
            bool(is_strong and has_changed and _STRONG < signals[1, 0] / signals[0, 0] < 1),
        )

    def _averaged(self, product: Product) -> np.ndarray:
        """[noise factor, replica]"""
        return np.array(
            [
                np.mean([each.of(product) for each in group], axis=0)
                for group in self._means.values()
            ]
        )

    def _decay_of_parities(self, weight: int) -> Decay:
        """Of all on a small register; else of a sample of runs of this many bits."""
        bits = np.arange(self._width)
        if self._width <= _SMALL:
            masks = np.arange(1, 2**self._width)[:, None] >> bits & 1
        else:
            firsts = np.unique(np.linspace(0, self._width - 1, _MASKS).astype(int))
            masks = ((bits - firsts[:, None]) % self._width < weight).astype(int)
        return self._decay_of_masks(masks)

    def _decay_of_masks(self, masks: np.ndarray) -> Decay:
        groups = self._means.values()
        return self._decay(
            *(np.mean([each.parities(masks) for each in group], axis=0) for group in groups)
        )

    def _decay(self, *signals: np.ndarray) -> Decay:
        """From each noise factor's signals, as [replica, signal]."""
        shrinking = _share(*signals[:2])
        rates = -np.log(shrinking.clip(_LEAST_SHRINKING, 1 / _LEAST_SHRINKING)) / self.step
        settling = _share(*np.diff(signals, axis=0)) if len(signals) > 2 else np.ones(2)
        most = np.clip(settling[0] + 2 * settling[1:].std(), _LEAST_SHRINKING, 1)
        left = np.abs(signals[1][0]) + _SIGNIFICANT * signals[1][1:].std(axis=0)
        least = ((left + 1e-6) / (np.abs(signals[0][0]) + 1e-6)).min().clip(_LEAST_SHRINKING, 1)
        fastest = -np.log(least) / self.step
        changes = signals[0] - signals[1]
        has_changed = bool((np.abs(changes[0]) > _CERTAIN * changes[1:].std(axis=0) + 1e-9).any())
        return Decay(
            rates,
            float(shrinking[0]),
            float(shrinking[1:].std()),
            float(most),
            float(fastest),
            has_changed,
        )


def _share(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of the first signals in the second, by replica. What shot noise adds to their products is taken off."""
    noises = [each[1:] - each[1:].mean(axis=0) for each in (first, second)]
    squares, products = (
        (first * other).sum(axis=1) - (noises[0] * noise).mean(axis=0).sum()
        for other, noise in zip((first, second), noises, strict=True)
    )
    return products / squares.clip(1e-24)
