"""The Hamiltonian type into which every model is converted.

A Hamiltonian is a sum of terms, each of the form weight · signal(t) · Pauli string. A signal is a
time dependence that terms share, such as cos(t). Most models have many terms but few signals, so
work that depends on time is done once for each signal, and `Hamiltonian.term_values` then spreads
the results over the terms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.spec.expression import ONE, Expression, split_constant_factor
from qasmgen.spec.smoothness import smooth_pieces


class HamiltonianTerm(NamedTuple):
    """One term of a Hamiltonian: weight · signal(t) · pauli."""

    pauli: Pauli
    weight: float
    signal: int
    """The index of the term's time dependence in `Hamiltonian.signals`."""

    @property
    def sites(self) -> tuple[int, ...]:
        """The sites on which the term acts, in rising order."""
        return tuple(site for site, _ in self.pauli)

    @property
    def is_diagonal(self) -> bool:
        """Whether the Pauli string has no letter other than Z."""
        return all(letter == "Z" for _, letter in self.pauli)


class Period(NamedTuple):
    """One period of a Floquet or pulse sequence.

    Attributes:
        duration: The model's time that one period takes.
        stages: The constant Hamiltonian of each stage, and the time for which it acts. A kick acts
            for the time 1, although it adds nothing to `duration`.
    """

    duration: float
    stages: tuple[tuple[Hamiltonian, float], ...]


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """The operator H(t) = Σ weight · signal(t) · pauli, summed over the terms.

    Attributes:
        sites: The number of sites.
        terms: The terms. One Pauli string can appear in several, with different signals.
        signals: The distinct time dependences. Signal 0 is always the constant 1.
        period: The period, if the model is a pulse sequence. Its stages then define the evolution,
            and `terms` serves only to measure the energy.
    """

    sites: int
    terms: tuple[HamiltonianTerm, ...]
    signals: tuple[Expression, ...]
    period: Period | None = None

    @classmethod
    def from_terms(cls, sites: int, terms: Iterable[tuple[Pauli, Expression]]) -> Hamiltonian:
        """Build a Hamiltonian from Pauli strings and their coefficients.

        Coefficients that are constant multiples of one expression share a signal. Terms with the
        same string and signal are added, and dropped if their sum is zero.
        """
        signals: dict[Expression, int] = {ONE: 0}
        # Many terms share one coefficient object, so each object is split only once. An entry holds
        # the object itself too, so that its id cannot be reused.
        split_by_id: dict[int, tuple[Expression, float, int]] = {}
        weights: dict[tuple[Pauli, int], float] = defaultdict(float)
        for pauli, coefficient in terms:
            if id(coefficient) not in split_by_id:
                weight, expression = split_constant_factor(coefficient)
                signal = signals.setdefault(expression, len(signals)) if weight else 0
                split_by_id[id(coefficient)] = coefficient, weight, signal
            _, weight, signal = split_by_id[id(coefficient)]
            weights[pauli, signal] += weight
        nonzero = tuple(
            HamiltonianTerm(pauli, weight, signal)
            for (pauli, signal), weight in weights.items()
            if weight
        )
        return cls(sites, nonzero, tuple(signals))

    def items(self) -> list[tuple[Pauli, Expression]]:
        """Return each term as a Pauli string and its coefficient, as `from_terms` takes them."""
        return [(pauli, self.signals[signal] * weight) for pauli, weight, signal in self.terms]

    @property
    def is_constant(self) -> bool:
        """Whether the only signal is the constant 1."""
        return len(self.signals) == 1

    @property
    def locality(self) -> int:
        """The largest number of sites on which one term acts."""
        return max((len(term.pauli) for term in self.terms), default=0)

    @property
    def acting_terms(self) -> Iterator[HamiltonianTerm]:
        """The terms that drive the evolution. For a sequence these are the terms of its stages."""
        hamiltonians = [stage for stage, _ in self.period.stages] if self.period else [self]
        return (term for hamiltonian in hamiltonians for term in hamiltonian.terms)

    @cached_property
    def conserves_excitations(self) -> bool:
        """Whether the terms of each signal together commute with ΣZ."""
        if self.period:
            return all(stage.conserves_excitations for stage, _ in self.period.stages)
        # Up to a factor of 2i, the commutator with Z turns an X into Y, and a Y into −X.
        commutator: dict[tuple[Pauli, int], float] = defaultdict(float)
        for pauli, weight, signal in self.terms:
            for position, (site, letter) in enumerate(pauli):
                if letter == "Z":
                    continue
                new_letter, new_weight = ("Y", weight) if letter == "X" else ("X", -weight)
                new_pauli = (*pauli[:position], (site, new_letter), *pauli[position + 1 :])
                commutator[new_pauli, signal] += new_weight
        scale = max((abs(term.weight) for term in self.terms), default=0.0)
        return all(abs(value) <= 1e-14 * scale for value in commutator.values())

    def smooth_edges(self, time: float) -> np.ndarray:
        """Cut [0, time] into pieces on which every signal is smooth, and return their edges."""
        return np.unique(np.concatenate([smooth_pieces(signal, time) for signal in self.signals]))

    def term_values(self, per_signal: np.ndarray) -> np.ndarray:
        """Return each term's weight times the value that is given for its signal.

        For example, the integrals of the signals give the integrals of the terms' coefficients.

        Args:
            per_signal: An array [..., signal]. The result has the axes [..., term].
        """
        return per_signal[..., self._signal_indices] * self._weights

    def controlled(self) -> Hamiltonian:
        """Return H ⊗ |1⟩⟨1| = H ⊗ (1 − Z)/2, with the control qubit as a new last site."""
        control = ((self.sites, "Z"),)
        halves = [(pauli, coefficient / 2) for pauli, coefficient in self.items()]
        with_control = [(pauli + control, half * -1) for pauli, half in halves]
        return self.from_terms(self.sites + 1, halves + with_control)

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.array([term.weight for term in self.terms])

    @cached_property
    def _signal_indices(self) -> np.ndarray:
        return np.array([term.signal for term in self.terms], dtype=int)
