"""How to compute an observable from the outcomes of the programs that measure it.

An observable is a sum of Pauli strings, which are called its *terms* here. A program measures each
site in the X, Y or Z basis. It therefore gives the expectation value of every string that agrees
with its basis, as the mean parity of that string's bits. If several programs can measure a term,
their means are averaged.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from qasmgen.experiments.outcomes import BitProduct
from qasmgen.physics.observables import Observable, basis_measures
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.problem import EvolutionProblem


class MeanSource(NamedTuple):
    """One way to measure a term: the mean of a function over the outcomes in one basis.

    Attributes:
        basis: The letter that the program measures on each site, from site 0 up. None stands for
            the main program, which does what the spec's `readout` asks for.
        product: The function of the outcomes.
    """

    basis: str | None
    product: BitProduct


@dataclass(frozen=True)
class MeasuredObservable:
    """An observable or a probability, expressed in means that programs measure.

    Attributes:
        terms: The sources that can measure each term. A term's key is its Pauli string, or `()`
            for the only term of a plain probability or of Z on one bit.
        combine: Computes the observable, given a function that returns the mean of a term.
        spread: The size of its statistical error, relative to that of one Pauli string, which
            ranges from −1 to 1. For a probability it is 0.5.
        limits: The smallest and the largest value that any state could give.
        is_probability: Whether it is the probability of one bit pattern.
        coefficients: The coefficient of each term. A term that is not listed has the coefficient 1.
    """

    terms: Mapping[Any, list[MeanSource]]
    combine: Callable[[Callable[[Any], np.ndarray]], np.ndarray]
    spread: float
    limits: tuple[float, float]
    is_probability: bool = False
    coefficients: Mapping[Any, complex] = field(default_factory=dict)

    @classmethod
    def probability(cls, values: dict[int, int]) -> Self:
        """Return the probability that the given bits of the main program have the given values."""
        terms = {(): [MeanSource(None, BitProduct.indicator(values))]}
        return cls(terms, _only_term, spread=0.5, limits=(0.0, 1.0), is_probability=True)

    @classmethod
    def z_on_bit(cls, bit: int) -> Self:
        """Return the expectation value of Z on one bit of the main program."""
        terms = {(): [MeanSource(None, BitProduct.parity([bit]))]}
        return cls(terms, _only_term, spread=1.0, limits=(-1.0, 1.0))

    @classmethod
    def from_observable(cls, observable: Observable, bases: Mapping[str | None, str]) -> Self:
        """Find the programs that measure each term of an observable.

        Args:
            observable: One of the spec's observables.
            bases: The letters that each program measures, by the basis of its role. The key None
                is the main program.
        """
        terms: dict[Hashable, list[MeanSource]] = {}
        coefficients: defaultdict[Hashable, complex] = defaultdict(complex)
        scale = 1.0 if observable.scale is None else observable.scale
        for pauli, coefficient in observable.terms:
            if not pauli:
                continue  # The identity needs no measurement.
            coefficients[pauli] += coefficient * scale
            if observable.bits:
                product = BitProduct.indicator(dict(enumerate(observable.bits)))
            else:
                product = BitProduct.parity(site for site, _ in pauli)
            terms[pauli] = [
                MeanSource(basis, product)
                for basis, letters in bases.items()
                if basis_measures(letters, pauli)
            ]
        return cls(
            terms,
            observable.value,
            observable.spread,
            observable.limits,
            is_probability=bool(observable.bits),
            coefficients=coefficients,
        )

    @property
    def sources(self) -> list[MeanSource]:
        """The sources of all the terms."""
        return [source for sources in self.terms.values() for source in sources]

    @property
    def max_bits(self) -> int:
        """The largest number of bits that any one term depends on."""
        return max((len(source.product.bits) for source in self.sources), default=0)

    def weight(self, term: Hashable) -> float:
        """Return the most that the observable can move when the mean of one term moves by 1."""
        return abs(self.coefficients.get(term, 1.0))

    def usable_bases(self, available: Collection[str | None]) -> list[str | None] | None:
        """Return the available bases that measure some term, or None if a term has no basis."""
        usable: list[str | None] = []
        for sources in self.terms.values():
            bases = [source.basis for source in sources if source.basis in available]
            if not bases:
                return None
            usable += bases
        return list(dict.fromkeys(usable))

    def evaluate(
        self, mean_of: Callable[[MeanSource], np.ndarray], bases: Collection[str | None]
    ) -> np.ndarray:
        """Compute the observable from the means of its sources in the given bases.

        If `mean_of` returns an array [sample], so does this method.
        """

        def mean_of_term(term: Hashable) -> np.ndarray:
            means = [mean_of(source) for source in self.terms[term] if source.basis in bases]
            return np.mean(means, axis=0)

        return np.atleast_1d(self.combine(mean_of_term))


def measured_return_probability(problem: EvolutionProblem) -> MeasuredObservable | None:
    """Express the return probability in the main program's outcomes, or return None.

    The main program measures it in two cases. With `readout = "return"` the program undoes the
    state preparation, so the return probability is the probability of all zeros. With
    `readout = "z"` and an initial basis state, it is the probability of that state's bits.
    """
    state, readout = problem.state, problem.spec.output.readout
    if readout == "return":
        return MeasuredObservable.probability(dict.fromkeys(range(problem.spec.sites), 0))
    if readout == "z" and isinstance(state, ProductState):
        magnitudes = np.abs(state.factors)  # [site, bit value]
        is_basis_state = magnitudes.min(axis=1).max() < 1e-9
        if is_basis_state:
            bits = magnitudes.argmax(axis=1).tolist()
            return MeasuredObservable.probability(dict(enumerate(bits)))
    return None


def _only_term(mean_of_term: Callable[[Any], np.ndarray]) -> np.ndarray:
    return mean_of_term(())
