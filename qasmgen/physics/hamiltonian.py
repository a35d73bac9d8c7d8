"""The one Hamiltonian type."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.spec.expression import ONE, Expression, split_factor
from qasmgen.spec.smoothness import smooth_pieces


class HamiltonianTerm(NamedTuple):
    pauli: Pauli
    weight: float
    signal: int
    """The index of the term's time dependence in `Hamiltonian.signals`."""

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(site for site, _ in self.pauli)


class Period(NamedTuple):
    """That of a sequence."""

    duration: float
    stages: tuple[tuple[Hamiltonian, float], ...]
    """Each is constant, and acts for that long. A kick acts for 1, although it adds nothing to the duration."""


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H(t) = Σ weight · signal(t) · pauli, over the terms. Signal 0 is the constant 1."""

    sites: int
    terms: tuple[HamiltonianTerm, ...]
    signals: tuple[Expression, ...]
    period: Period | None = None
    """If set, its stages are the evolution, and the terms serve only for the energy."""

    @classmethod
    def from_terms(cls, sites: int, terms: Iterable[tuple[Pauli, Expression]]) -> Hamiltonian:
        """Add up like terms, and drop those that vanish."""
        signals: dict[Expression, int] = {ONE: 0}
        seen: dict[
            int, tuple[Expression, float, int]
        ] = {}  # by identity: many terms share one coefficient
        weights: dict[tuple[Pauli, int], float] = defaultdict(float)
        for pauli, coefficient in terms:
            if id(coefficient) not in seen:
                factor, shape = split_factor(coefficient)
                index = signals.setdefault(shape, len(signals)) if factor else 0
                seen[id(coefficient)] = coefficient, factor, index
            _, factor, index = seen[id(coefficient)]
            weights[pauli, index] += factor
        kept = tuple(
            HamiltonianTerm(pauli, weight, index)
            for (pauli, index), weight in weights.items()
            if weight
        )
        return cls(sites, kept, tuple(signals))

    def items(self) -> list[tuple[Pauli, Expression]]:
        """The terms in the form that `from_terms` takes."""
        return [(pauli, self.signals[signal] * weight) for pauli, weight, signal in self.terms]

    @property
    def is_constant(self) -> bool:
        return len(self.signals) == 1

    @property
    def locality(self) -> int:
        """The most sites in one term."""
        return max((len(term.pauli) for term in self.terms), default=0)

    @property
    def acting_terms(self) -> Iterator[HamiltonianTerm]:
        """Those of all the stages, in a sequence."""
        parts = [stage for stage, _ in self.period.stages] if self.period else [self]
        return (term for part in parts for term in part.terms)

    @cached_property
    def conserves_excitations(self) -> bool:
        """Whether H commutes with ΣZ, signal by signal."""
        if self.period:
            return all(stage.conserves_excitations for stage, _ in self.period.stages)
        commutator: dict[tuple[Pauli, int], float] = defaultdict(float)
        for pauli, weight, signal in self.terms:
            for position, (site, letter) in enumerate(pauli):
                if letter != "Z":
                    turned = (
                        *pauli[:position],
                        (site, "Y" if letter == "X" else "X"),
                        *pauli[position + 1 :],
                    )
                    commutator[turned, signal] += weight if letter == "X" else -weight
        scale = max((abs(term.weight) for term in self.terms), default=0.0)
        return all(abs(value) <= 1e-14 * scale for value in commutator.values())

    def smooth_edges(self, time: float) -> np.ndarray:
        """The edges of pieces of [0, time] on which every signal is smooth."""
        return np.unique(np.concatenate([smooth_pieces(signal, time) for signal in self.signals]))

    def weighted(self, per_signal: np.ndarray) -> np.ndarray:
        """From a value for each signal, on the last axis, to a value for each term."""
        return per_signal[..., self._signal_indices] * self._weights

    def controlled(self) -> Hamiltonian:
        """H ⊗ |1⟩⟨1|, with the control as one more site."""
        control = ((self.sites, "Z"),)
        halves = [(pauli, coefficient / 2) for pauli, coefficient in self.items()]
        return self.from_terms(
            self.sites + 1, halves + [(pauli + control, half * -1) for pauli, half in halves]
        )

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.array([term.weight for term in self.terms])

    @cached_property
    def _signal_indices(self) -> np.ndarray:
        return np.array([term.signal for term in self.terms], dtype=int)
