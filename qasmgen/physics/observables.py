"""Observables as sums of Pauli strings, and the bases in which they are measured.

A basis is a letter for each site, site 0 first.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.models import bcs
from qasmgen.spec.models import Bcs
from qasmgen.spec.observables import Sum
from qasmgen.spec.spec import Spec
from qasmgen.spec.terms import Pauli, masks_of, read_pauli

ONTO_Z = {"X": np.array([[1, 1], [1, -1]]) / 2**0.5, "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5, "Z": np.eye(2)}
"""What a program does before it measures a letter."""


@dataclass(frozen=True)
class Observable:
    name: str
    terms: list[tuple[Pauli, complex]]
    scale: float | None = None
    """If set, the value is this times the absolute value of the sum."""

    def value(self, mean_of: Callable[[Pauli], np.ndarray]) -> np.ndarray:
        total = np.asarray(sum(weight * mean_of(pauli) if pauli else weight for pauli, weight in self.terms))
        return total.real if self.scale is None else self.scale * np.abs(total)

    def in_state(self, state: np.ndarray) -> float:
        return float(self.value(lambda pauli: np.array(pauli_mean(state, pauli))))

    @property
    def spread(self) -> float:
        """How much it moves if each string's mean moves by 1, in directions of their own."""
        return abs(self.scale or 1.0) * math.hypot(*(abs(weight) for pauli, weight in self.terms if pauli))

    @property
    def limits(self) -> tuple[float, float]:
        """No state has a value outside."""
        middle = sum(weight for pauli, weight in self.terms if not pauli).real
        reach = sum(abs(weight) for pauli, weight in self.terms if pauli)
        ends = (middle - reach, middle + reach) if self.scale is None else (0.0, self.scale * (abs(middle) + reach))
        return min(ends), max(ends)


def return_probability(initial: np.ndarray, final: np.ndarray) -> float:
    """Eq. (38) of Ruh et al."""
    return min(1.0, float(abs(np.vdot(initial, final)) ** 2))


def pauli_mean(state: np.ndarray, pauli: Pauli) -> float:
    (flips, signs), index = masks_of(pauli), np.arange(len(state))
    signed = np.where(np.bitwise_count(index & signs) % 2, -state, state)
    return float((1j ** (flips & signs).bit_count() * np.vdot(state[index ^ flips], signed)).real)


def observables_of(spec: Spec, hamiltonian: Hamiltonian, time: float) -> list[Observable]:
    def of(entry: str | Sum) -> Observable:
        if isinstance(entry, Sum):
            return Observable(entry.name, [(term.pauli, float(term.coefficient.at(time))) for term in entry.terms])
        if entry == "energy":
            weights = hamiltonian.weighted(np.array([signal.at(time) for signal in hamiltonian.signals])).tolist()
            return Observable(entry, [(term.pauli, w) for term, w in zip(hamiltonian.terms, weights, strict=True)])
        if entry == "gap":
            assert isinstance(spec.model, Bcs)
            lowering = [(((site, p),), 0.5 if p == "X" else 0.5j) for site in range(spec.sites) for p in "XY"]
            return Observable(entry, list(lowering), float(bcs.coupling(spec.model).at(time)))
        return Observable(entry, [(read_pauli(entry), 1.0)])

    return list(map(of, spec.output.observables))


def bases_of(observables: Iterable[Observable], sites: int, *, has_z: bool) -> list[str]:
    """Few bases that measure every string between them: each string joins the first that it fits, longest first.

    If the Z basis is measured anyway, it is left out.
    """
    paulis = dict.fromkeys(pauli for observable in observables for pauli, _ in observable.terms if pauli)
    letters = np.zeros((sites, 16), dtype=np.uint8)  # [site, basis], and 0 where a basis is still free
    letters[:, 0], count = ord("Z") * has_z, int(has_z)
    for pauli in sorted(paulis, key=lambda pauli: (-len(pauli), sorted({letter for _, letter in pauli}))):
        support, codes = [site for site, _ in pauli], np.array([ord(letter) for _, letter in pauli], dtype=np.uint8)
        held = letters[support, : count + 1]
        first = int(((held == 0) | (held == codes[:, None])).all(axis=0).argmax())
        letters[support, first], count = codes, max(count, first + 1)
        if count == letters.shape[1]:
            letters = np.hstack([letters, np.zeros_like(letters)])
    return [basis.tobytes().replace(b"\0", b"Z").decode() for basis in letters.T[has_z:count]]


def measures(basis: str, pauli: Pauli) -> bool:
    return all(basis[site] == letter for site, letter in pauli)


def in_basis(state: np.ndarray, basis: str) -> np.ndarray:
    for site, letter in enumerate(basis):
        state = (ONTO_Z[letter] @ state.reshape(-1, 2, 2**site)).ravel()
    return state
