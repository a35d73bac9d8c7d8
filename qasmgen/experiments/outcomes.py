"""What a program's measurements gave. Nothing here has 2ⁿ entries, unless a simulation supplied them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

_REPLICAS, _FEWEST_REPLICAS, _REPLICA_ENTRIES = (
    400,
    60,
    2**21,
)  # the error bar to 4%, or to 9% where memory is short

Estimate = tuple[float, float | None]
"""A value, and its standard error if it has one."""


class Product(NamedTuple):
    """A function of an outcome, with a factor for each of some bits. Every figure is made of the means of such."""

    bits: tuple[int, ...]
    factors: tuple[tuple[float, float], ...]
    """Where the bit is 0, and where it is 1."""

    @classmethod
    def parity(cls, bits: Iterable[int]) -> Self:
        return cls(bits := tuple(bits), ((1.0, -1.0),) * len(bits))

    @classmethod
    def indicator(cls, values: dict[int, int]) -> Self:
        """It is 1 where the bits have these values."""
        return cls(tuple(values), tuple((1.0 - value, float(value)) for value in values.values()))

    @property
    def spread(self) -> float:
        """Half of its range, which is 1 for a parity and 0.5 for an indicator."""
        return 1.0 if all(factor == (1.0, -1.0) for factor in self.factors) else 0.5

    def at(self, table: np.ndarray) -> np.ndarray:
        return np.array(self.factors)[range(len(self.bits)), table[:, list(self.bits)]].prod(axis=1)


class Members(NamedTuple):
    """The preparations of mixed sites, where those are only a sample."""

    distributions: np.ndarray
    """[preparation, outcome]"""
    share: float
    """Of all that there are."""

    def variance(self, values: np.ndarray) -> float:
        """Of the mean of a function of the outcomes."""
        return (
            (1 - self.share)
            * float((self.distributions @ values).var(ddof=1))
            / len(self.distributions)
        )

    def deviations(self, count: int) -> np.ndarray:
        """[replica, outcome]. All programs draw alike, since they share their preparations."""
        size = len(self.distributions)
        weights = np.random.default_rng(size).multinomial(size, np.full(size, 1 / size), count) - 1
        return ((1 - self.share) / size / (size - 1)) ** 0.5 * weights @ self.distributions


@dataclass(frozen=True)
class Outcomes:
    """A distribution of outcomes, and what limits its precision."""

    batches: np.ndarray
    """[batch, outcome]. There are several batches if they are averages over trajectories."""
    shots: int | None = None
    seen: np.ndarray | None = None
    """[outcome, bit]. Without it there is every outcome, and bit j of its index is c[j]."""
    members: Members | None = None

    @cached_property
    def table(self) -> np.ndarray:
        """[outcome, bit]"""
        if self.seen is not None:
            return self.seen
        size = self.batches.shape[1]
        return (np.arange(size)[:, None] >> np.arange(size.bit_length() - 1) & 1).astype(np.uint8)

    @property
    def is_sampled(self) -> bool:
        return bool(self.shots) or len(self.batches) > 1 or self.members is not None

    def sampled(self, shots: int | None, random: np.random.Generator) -> Self:
        if shots is None:
            return self
        weights = self.batches.clip(0) / self.batches.clip(0).sum(axis=1, keepdims=True)
        if len(weights) == 1:
            return replace(self, batches=random.multinomial(shots, weights) / shots, shots=shots)
        mean = weights.mean(axis=0)  # the batches keep their spread around the sampled mean
        return replace(
            self, batches=weights - mean + random.multinomial(shots, mean) / shots, shots=shots
        )

    def with_bits(self, order: Sequence[int]) -> Self:
        """Bit j becomes what bit order[j] was."""
        return replace(self, seen=self.table[:, list(order)])

    def probability(self, indicator: Product) -> Estimate:
        values = self.batches @ indicator.at(self.table)
        mean = float(values.mean())
        within = min(max(mean, 0.0), 1.0)
        variance = values.var(ddof=1) / len(values) if len(values) > 1 else 0.0
        if self.members:
            variance += self.members.variance(indicator.at(self.table))
        if self.shots:
            shrunk = (within * self.shots + 0.5) / (
                self.shots + 1
            )  # so that 0 of 100 still has an error bar
            variance += shrunk * (1 - shrunk) / self.shots
        is_rounding = (
            abs(mean - within) < 1e-9
        )  # quasi-probabilities can lie further out, and stay there
        return within if is_rounding else mean, float(variance**0.5) if self.is_sampled else None

    def replicas(self, count: int, random: np.random.Generator) -> np.ndarray:
        """[replica, outcome]: the data, and then resamplings of it. Their spread in a figure is its standard error."""
        batches, mean = self.batches, self.batches.mean(axis=0)
        others = (
            random.multinomial(len(batches), np.full(len(batches), 1 / len(batches)), count)
            @ batches
            / len(batches)
        )
        if self.shots:
            likely = mean.clip(0) / mean.clip(0).sum()
            others += random.multinomial(self.shots, likely, count) / self.shots - likely
        return np.vstack(
            [mean, others + self.members.deviations(count) if self.members else others]
        )


def replica_count(results: Iterable[Outcomes]) -> int:
    """One for all that are combined."""
    sizes = [each.batches.shape[1] for each in results if each.is_sampled]
    return int(np.clip(_REPLICA_ENTRIES // max(sizes), _FEWEST_REPLICAS, _REPLICAS)) if sizes else 1
