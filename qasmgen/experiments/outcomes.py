"""The distribution of one program's measurement outcomes, and its statistical uncertainty.

An *outcome* is one bit string. Hardware counts list only the outcomes that were observed, so no
array here has 2ⁿ entries unless a simulation supplied them.

Error bars come from a bootstrap: the data are resampled many times, each sample goes through the
same calculation as the data, and the standard deviation of the results is the standard error. In
this package, an array axis that is called `sample` holds the result for the data themselves at
index 0, followed by the result for each bootstrap sample.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

_MAX_BOOTSTRAP_SAMPLES = 400  # These give an error bar to within 4%.
_MIN_BOOTSTRAP_SAMPLES = 60  # These give it to within 9%, where memory is short.
_MAX_BOOTSTRAP_ENTRIES = 2**21  # samples × outcomes, for one program

Estimate = tuple[float, float | None]
"""A value and its standard error. The error is None if nothing was sampled."""


class BitProduct(NamedTuple):
    """A function of an outcome that is a product of one factor for each of some bits.

    Every value that qasmgen reports is computed from the means of such functions. The two common
    ones are the parity of some bits, whose mean is the expectation value of a Pauli string, and
    the indicator of a bit pattern, whose mean is a probability.

    Attributes:
        bits: The indices of the bits that the function depends on.
        factors: For each of those bits, the factor if the bit is 0 and the factor if it is 1.
    """

    bits: tuple[int, ...]
    factors: tuple[tuple[float, float], ...]

    @classmethod
    def parity(cls, bits: Iterable[int]) -> Self:
        """Return the function that is +1 if an even number of these bits are 1, and else −1."""
        bits = tuple(bits)
        return cls(bits, ((1.0, -1.0),) * len(bits))

    @classmethod
    def indicator(cls, values: dict[int, int]) -> Self:
        """Return the function that is 1 if each given bit has the given value, and else 0."""
        return cls(tuple(values), tuple((1.0 - value, float(value)) for value in values.values()))

    @property
    def half_range(self) -> float:
        """Half of the range of the function: 1 for a parity, and 0.5 for an indicator."""
        return 1.0 if all(factor == (1.0, -1.0) for factor in self.factors) else 0.5

    def evaluate(self, bit_table: np.ndarray) -> np.ndarray:
        """Return the function's value on each row of an array [outcome, bit]."""
        own_bits = bit_table[:, list(self.bits)]
        return np.array(self.factors)[range(len(self.bits)), own_bits].prod(axis=1)


class PreparationSample(NamedTuple):
    """The outcomes of each preparation of mixed sites, when only a random sample of them ran.

    A preparation is one basis state of the mixed sites. Sampling the preparations adds to the
    statistical error, as `mixtures.py` explains.

    Attributes:
        distributions: The probabilities, as an array [preparation, outcome].
        fraction: The number of preparations in the sample, divided by the number that exist.
    """

    distributions: np.ndarray
    fraction: float

    def variance_of_mean(self, values: np.ndarray) -> float:
        """Return the variance that sampling adds to the mean of one value for each outcome."""
        variance = float((self.distributions @ values).var(ddof=1))
        return (1 - self.fraction) * variance / len(self.distributions)

    def bootstrap_deviations(self, count: int) -> np.ndarray:
        """Resample the preparations `count` times, and return how the mean distribution moves.

        The result is an array [bootstrap sample, outcome]. The seed is fixed, so all the programs
        of a time point draw the same preparations. They must, because they share them.
        """
        size = len(self.distributions)
        draws = np.random.default_rng(size).multinomial(size, np.full(size, 1 / size), count)
        scale = ((1 - self.fraction) / size / (size - 1)) ** 0.5
        return scale * (draws - 1) @ self.distributions


@dataclass(frozen=True)
class Outcomes:
    """The probabilities of a program's outcomes, with what is needed for their error bars.

    Attributes:
        batches: The probabilities, as an array [batch, outcome]. A simulation that averages over
            random noise has several batches, whose scatter gives its error. Otherwise there is one.
        shots: The number of shots, or None if the probabilities have no shot noise.
        observed: The bits of each outcome, as an array [outcome, bit]. If it is None, all 2ⁿ
            outcomes are listed, and bit j of an outcome's index is c[j].
        preparations: The distribution of each preparation, if these outcomes are the average over
            a random sample of the preparations of mixed sites.
    """

    batches: np.ndarray
    shots: int | None = None
    observed: np.ndarray | None = None
    preparations: PreparationSample | None = None

    @cached_property
    def bit_table(self) -> np.ndarray:
        """The bits of each outcome, as an array [outcome, bit] of zeros and ones."""
        if self.observed is not None:
            return self.observed
        size = self.batches.shape[1]
        bits = np.arange(size.bit_length() - 1)
        return (np.arange(size)[:, None] >> bits & 1).astype(np.uint8)

    @property
    def is_sampled(self) -> bool:
        """Whether the probabilities have a statistical error of any kind."""
        return bool(self.shots) or len(self.batches) > 1 or self.preparations is not None

    def sample_shots(self, shots: int | None, random: np.random.Generator) -> Self:
        """Draw shots, and return their frequencies. If `shots` is None, change nothing."""
        if shots is None:
            return self
        weights = self.batches.clip(0) / self.batches.clip(0).sum(axis=1, keepdims=True)
        if len(weights) == 1:
            return replace(self, batches=random.multinomial(shots, weights) / shots, shots=shots)
        # Draw from the mean of the batches, and let them keep their scatter around the result.
        mean = weights.mean(axis=0)
        batches = weights - mean + random.multinomial(shots, mean) / shots
        return replace(self, batches=batches, shots=shots)

    def permute_bits(self, order: Sequence[int]) -> Self:
        """Return the same outcomes with their bits reordered: new bit j is old bit order[j]."""
        return replace(self, observed=self.bit_table[:, list(order)])

    def probability(self, indicator: BitProduct) -> Estimate:
        """Return the probability of a bit pattern and its standard error, without a bootstrap."""
        matches = indicator.evaluate(self.bit_table)
        by_batch = self.batches @ matches
        mean = float(by_batch.mean())
        clipped = min(max(mean, 0.0), 1.0)

        variance = by_batch.var(ddof=1) / len(by_batch) if len(by_batch) > 1 else 0.0
        if self.preparations:
            variance += self.preparations.variance_of_mean(matches)
        if self.shots:
            # Half a shot is added to each side, so that 0 hits in 100 shots still has an error bar.
            smoothed = (clipped * self.shots + 0.5) / (self.shots + 1)
            variance += smoothed * (1 - smoothed) / self.shots

        # Only rounding errors are clipped. A quasi-probability may really lie outside 0 to 1.
        value = clipped if abs(mean - clipped) < 1e-9 else mean
        return value, float(variance**0.5) if self.is_sampled else None

    def bootstrap(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return the distribution and `count` bootstrap samples of it, as [sample, outcome].

        Each sample draws the batches, the shots and the preparations again.
        """
        size = len(self.batches)
        mean = self.batches.mean(axis=0)
        samples = random.multinomial(size, np.full(size, 1 / size), count) @ self.batches / size
        if self.shots:
            probabilities = mean.clip(0) / mean.clip(0).sum()
            frequencies = random.multinomial(self.shots, probabilities, count) / self.shots
            samples += frequencies - probabilities
        if self.preparations:
            samples += self.preparations.bootstrap_deviations(count)
        return np.vstack([mean, samples])


def bootstrap_size(results: Iterable[Outcomes]) -> int:
    """Choose one number of bootstrap samples for all the programs whose outcomes are combined."""
    sizes = [outcomes.batches.shape[1] for outcomes in results if outcomes.is_sampled]
    if not sizes:
        return 1
    affordable = _MAX_BOOTSTRAP_ENTRIES // max(sizes)
    return int(np.clip(affordable, _MIN_BOOTSTRAP_SAMPLES, _MAX_BOOTSTRAP_SAMPLES))
