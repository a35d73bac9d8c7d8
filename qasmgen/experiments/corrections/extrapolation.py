"""Extrapolation to zero noise (Temme et al.), from the means at two or three noise factors.

Noise draws every mean towards a value of its own, which damping makes other than that of a scrambled state. One rate
r, measured on many means together, says how fast. In x = exp(−r · noise factor) a mean is then about a line, and the
line or the parabola through the measured points gives its value at x = 1.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from qasmgen.experiments.corrections.readout import Means
from qasmgen.experiments.outcomes import Product

EVERYTHING = Product((), ())

_SMALL = 7  # bits, up to which noise soon reaches all of them, so that one rate serves all products
_MASKS = 64  # of a weight, on a larger register
_LEAST_SHRINKING = 1e-3  # it only keeps the logarithm finite; long before it, the signal counts as gone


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


class Folds:
    """The programs of one basis."""

    def __init__(self, means: Mapping[int, Sequence[Means]], width: int, *, selects: bool) -> None:
        """`means` is by noise factor. Those of one factor are averaged."""
        self._factors, self._means, self._width, self._selects = np.array(list(means)), means, width, selects
        self._means_of, self._decay_of_weight = cache(self._averaged), cache(self._decay_of_parities)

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
            return self._decay(*self._means_of(whole)[..., None] - self._means[1][0].when_scrambled(whole))
        return self._decay_of_weight(len(product.bits))

    def restored(self, product: Product, points: int, decay: Decay | None) -> np.ndarray:
        factors, means = self._factors[:points], self._means_of(product)[:points]
        if len(factors) == 1 or decay is None:
            return means[0]
        places = factors[:, None] * exprel(-np.outer(factors, decay.rates))  # (1 − x)/r, which has a limit at r = 0
        others = np.array([np.delete(places, index, axis=0) for index in range(len(factors))])
        return (means * (others / (others - places[:, None])).prod(axis=1)).sum(axis=0)  # Lagrange's

    def _averaged(self, product: Product) -> np.ndarray:
        """[noise factor, replica]"""
        return np.array([np.mean([each.of(product) for each in group], axis=0) for group in self._means.values()])

    def _decay_of_parities(self, weight: int) -> Decay:
        """Of all on a small register; else of a sample of runs of this many bits."""
        bits = np.arange(self._width)
        if self._width <= _SMALL:
            masks = np.arange(1, 2**self._width)[:, None] >> bits & 1
        else:
            firsts = np.unique(np.linspace(0, self._width - 1, _MASKS).astype(int))
            masks = ((bits - firsts[:, None]) % self._width < weight).astype(int)
        groups = self._means.values()
        return self._decay(*(np.mean([each.parities(masks) for each in group], axis=0) for group in groups))

    def _decay(self, *signals: np.ndarray) -> Decay:
        """From each noise factor's signals, as [replica, signal]."""
        shrinking = _share(*signals[:2])
        rates = -np.log(shrinking.clip(_LEAST_SHRINKING, 1 / _LEAST_SHRINKING)) / self.step
        settling = _share(*np.diff(signals, axis=0)) if len(signals) > 2 else np.ones(2)
        most = np.clip(settling[0] + 2 * settling[1:].std(), _LEAST_SHRINKING, 1)
        return Decay(rates, float(shrinking[0]), float(shrinking[1:].std()), float(most))


def _share(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of the first signals in the second, by replica. What shot noise adds to their products is taken off."""
    noises = [each[1:] - each[1:].mean(axis=0) for each in (first, second)]
    squares, products = (
        (first * other).sum(axis=1) - (noises[0] * noise).mean(axis=0).sum()
        for other, noise in zip((first, second), noises, strict=True)
    )
    return products / squares.clip(1e-24)
