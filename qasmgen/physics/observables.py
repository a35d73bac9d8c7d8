"""Observables as sums of Pauli strings, and the bases in which they are measured.

A basis is a letter for each site, site 0 first.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from qasmgen.pauli import Pauli, masks_of
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.models import bcs, hamiltonian_of
from qasmgen.physics.states import MixedState, ProductState, initial_state
from qasmgen.spec.models import Bcs
from qasmgen.spec.observables import BasisState, Named, Sum, name_of
from qasmgen.spec.spec import Spec
from qasmgen.spec.terms import read_pauli, strings_of

ONTO_Z = {
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    "Z": np.eye(2),
}
"""What a program does before it measures a letter."""


@dataclass(frozen=True)
class Observable:
    name: str
    terms: list[tuple[Pauli, complex]]
    scale: float | None = None
    """If set, the value is this times the absolute value of the sum."""
    bits: tuple[int, ...] | None = None
    """If set, its one string stands for the projector onto this outcome of its letters."""

    def value(self, mean_of: Callable[[Pauli], np.ndarray]) -> np.ndarray:
        total = np.asarray(
            sum(weight * mean_of(pauli) if pauli else weight for pauli, weight in self.terms)
        )
        return total.real if self.scale is None else self.scale * np.abs(total)

    def means(self, states: np.ndarray, pauli: Pauli) -> np.ndarray:
        """Of one of its strings, in each column."""
        if self.bits is not None:
            return np.abs(states[sum(bit << site for site, bit in enumerate(self.bits))]) ** 2
        return pauli_means(states, pauli)

    def in_mixture(self, states: np.ndarray) -> float:
        """In an even mixture of the columns."""
        return float(self.value(lambda pauli: self.means(states, pauli).mean()))

    @property
    def spread(self) -> float:
        """How much it moves if each string's mean moves by 1, in directions of their own."""
        if self.bits is not None:
            return 0.5
        return abs(self.scale or 1.0) * math.hypot(
            *(abs(weight) for pauli, weight in self.terms if pauli)
        )

    @property
    def limits(self) -> tuple[float, float]:
        """No state has a value outside."""
        if self.bits is not None:
            return 0.0, 1.0
        middle = sum(weight for pauli, weight in self.terms if not pauli).real
        reach = sum(abs(weight) for pauli, weight in self.terms if pauli)
        ends = (
            (middle - reach, middle + reach)
            if self.scale is None
            else (0.0, self.scale * (abs(middle) + reach))
        )
        return min(ends), max(ends)


def occupation(site: int) -> Observable:
    return Observable(f"site {site}", [((), 0.5), (((site, "Z"),), -0.5)])


def return_probabilities(initial: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Eq. (38) of Ruh et al., for each column."""
    return np.minimum(1.0, np.abs((initial.conj() * final).sum(axis=0)) ** 2)


def return_probability(initial: np.ndarray, final: np.ndarray) -> float:
    """Of a state, or on average over the columns."""
    return float(return_probabilities(initial, final).mean())


def pauli_means(states: np.ndarray, pauli: Pauli) -> np.ndarray:
    """In each column."""
    (flips, signs), index = masks_of(pauli), np.arange(len(states))
    overlaps = (1.0 - 2 * (np.bitwise_count(index & signs) % 2)) @ (
        states[index ^ flips].conj() * states
    )
    return (1j ** (flips & signs).bit_count() * overlaps).real


def observables_of(spec: Spec, hamiltonian: Hamiltonian, time: float) -> list[Observable]:
    def of(entry: str | Named) -> Observable:
        if isinstance(entry, Sum):
            spec.limits.require(
                "terms",
                sum(term.count(spec.sites) for term in entry.terms),
                "terms",
                "output.observables",
            )
            strings = strings_of(entry.terms, spec.sites)
            return Observable(
                entry.name, [(pauli, float(coefficient.at(time))) for pauli, coefficient in strings]
            )
        if isinstance(entry, BasisState):
            every, occupied = range(spec.sites), set(entry.occupied)
            bits = tuple(int(site in occupied) for site in every)
            return Observable(entry.name, [(tuple((site, "Z") for site in every), 1.0)], bits=bits)
        if entry == "energy":
            weights = hamiltonian.weighted(
                np.array([signal.at(time) for signal in hamiltonian.signals])
            ).tolist()
            return Observable(
                "energy",
                [(term.pauli, w) for term, w in zip(hamiltonian.terms, weights, strict=True)],
            )
        if entry == "gap":
            assert isinstance(spec.model, Bcs)
            lowering = [
                (((site, p),), 0.5 if p == "X" else 0.5j)
                for site in range(spec.sites)
                for p in "XY"
            ]
            return Observable("gap", list(lowering), float(bcs.coupling(spec.model).at(time)))
        return Observable(name_of(entry), [(read_pauli(entry), 1.0)])

    return list(map(of, spec.output.observables))


def gap_vanishes(spec: Spec) -> bool:
    """Check whether the spec asks for `gap` although that observable is zero at all times.

    The gap sums ⟨σ⁻⟩, and σ⁻ removes one pair. It is therefore zero in any state with a fixed number of pairs, and in
    any mixture of such states. It stays zero if every term of H changes that number by an even amount or not at all.
    """
    if "gap" not in spec.output.observables:
        return False
    if any(
        sum(letter != "Z" for _, letter in term.pauli) % 2
        for term in hamiltonian_of(spec).acting_terms
    ):
        return False
    if (
        spec.state.kind == "ground"
    ):  # a degenerate ground state is refused, so this one has the symmetry of H
        return True
    state = initial_state(spec)
    product = state.zeros if isinstance(state, MixedState) else state
    return isinstance(product, ProductState) and bool(
        np.abs(product.factors).min(axis=1).max() < 1e-9
    )


def bases_of(observables: Iterable[Observable], sites: int, *, has_z: bool) -> list[str]:
    """Few bases that measure every string between them: each string joins the first that it fits, longest first.

    If the Z basis is measured anyway, it is left out.
    """
    paulis = dict.fromkeys(
        pauli for observable in observables for pauli, _ in observable.terms if pauli
    )
    letters = np.zeros(
        (sites, 16), dtype=np.uint8
    )  # [site, basis], and 0 where a basis is still free
    letters[:, 0], count = ord("Z") * has_z, int(has_z)
    for pauli in sorted(
        paulis, key=lambda pauli: (-len(pauli), sorted({letter for _, letter in pauli}))
    ):
        support, codes = (
            [site for site, _ in pauli],
            np.array([ord(letter) for _, letter in pauli], dtype=np.uint8),
        )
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
