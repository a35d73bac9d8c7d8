"""The figures that a spec asks for, as functions of its programs' outcomes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from qasmgen.experiments.outcomes import Product
from qasmgen.physics.observables import Observable, measures
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.problem import EvolutionProblem


class Source(NamedTuple):
    basis: str | None
    """That of a program. None is the spec's own readout."""
    product: Product


@dataclass(frozen=True)
class Figure:
    sources: Mapping[Any, list[Source]]
    """For each mean that it needs, those that give it. They are averaged."""
    combine: Callable[[Callable[[Any], np.ndarray]], np.ndarray]
    """From those means."""
    spread: float
    """Against that of a Pauli string, which ranges over ±1."""
    limits: tuple[float, float]
    is_probability: bool = False
    coefficients: Mapping[Any, complex] = field(default_factory=dict)
    """The coefficient of each mean, if it is not 1."""

    @classmethod
    def probability(cls, values: dict[int, int]) -> Self:
        """That some bits of the spec's own readout have these values."""
        return cls(
            {(): [Source(None, Product.indicator(values))]},
            lambda mean: mean(()),
            0.5,
            (0.0, 1.0),
            True,
        )

    @classmethod
    def sign(cls, bit: int) -> Self:
        """The mean of Z, on a bit of the spec's own readout."""
        return cls(
            {(): [Source(None, Product.parity([bit]))]}, lambda mean: mean(()), 1.0, (-1.0, 1.0)
        )

    @classmethod
    def of(cls, observable: Observable, bases: Mapping[str | None, str]) -> Self:
        """`bases` has the letters that each program measures."""
        sources: dict[Hashable, list[Source]] = {}
        coefficients: defaultdict[Hashable, complex] = defaultdict(complex)
        for pauli, coefficient in (term for term in observable.terms if term[0]):
            coefficients[pauli] += coefficient * (
                1.0 if observable.scale is None else observable.scale
            )
            sites = [site for site, _ in pauli]
            product = (
                Product.indicator(dict(enumerate(observable.bits)))
                if observable.bits
                else Product.parity(sites)
            )
            sources[pauli] = [
                Source(basis, product)
                for basis, letters in bases.items()
                if measures(letters, pauli)
            ]
        return cls(
            sources,
            observable.value,
            observable.spread,
            observable.limits,
            bool(observable.bits),
            coefficients,
        )

    def weight(self, key: Hashable) -> float:
        """Return the most that the figure moves when one of its means moves by 1."""
        return abs(self.coefficients.get(key, 1.0))

    def bases(self, available: Collection[str | None]) -> list[str | None] | None:
        """Those of the available ones that it draws on. None if they are not enough."""
        found = [
            [each.basis for each in sources if each.basis in available]
            for sources in self.sources.values()
        ]
        return (
            list(dict.fromkeys(basis for each in found for basis in each)) if all(found) else None
        )

    def value(
        self, mean_of: Callable[[Source], np.ndarray], bases: Collection[str | None]
    ) -> np.ndarray:
        def mean(key: Hashable) -> np.ndarray:
            return np.mean(
                [mean_of(source) for source in self.sources[key] if source.basis in bases], axis=0
            )

        return np.atleast_1d(self.combine(mean))

    @property
    def width(self) -> int:
        """The most bits in one of its products."""
        return max(
            (len(each.product.bits) for sources in self.sources.values() for each in sources),
            default=0,
        )


def return_figure(problem: EvolutionProblem) -> Figure | None:
    """None unless the spec's own readout shows it: by undoing the preparation, or since that is of a basis state."""
    state, readout = problem.state, problem.spec.output.readout
    if readout == "return":
        return Figure.probability(dict.fromkeys(range(problem.spec.sites), 0))
    if (
        readout == "z"
        and isinstance(state, ProductState)
        and (sizes := np.abs(state.factors)).min(axis=1).max() < 1e-9
    ):
        return Figure.probability(dict(enumerate(sizes.argmax(axis=1).tolist())))
    return None
