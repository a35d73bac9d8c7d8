"""Observables as sums of Pauli strings, and the bases in which they are measured.

A basis is a text with one of the letters X, Y and Z for each site, site 0 first. One program
measures one basis, and so gives the expectation value of every Pauli string that agrees with it.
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
from qasmgen.spec.observables import BasisState, Named, Sum, observable_name
from qasmgen.spec.spec import Spec
from qasmgen.spec.terms import expand_terms, read_pauli

MEASUREMENT_ROTATIONS = {
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    "Z": np.eye(2),
}
"""For each Pauli letter, the gate after which a measurement of Z measures that letter."""


@dataclass(frozen=True)
class Observable:
    """A named quantity that is computed from the expectation values of Pauli strings.

    Attributes:
        name: The label under which results list the observable.
        terms: The Pauli strings and their weights. The value is the weighted sum of the strings'
            expectation values.
        scale: If set, the value is instead this number times the absolute value of that sum, whose
            weights may then be complex. The BCS gap has this form.
        bits: If set, the observable is the probability of this outcome, with one bit for each site.
            `terms` then has one string, whose letters give the basis of the outcome.
    """

    name: str
    terms: list[tuple[Pauli, complex]]
    scale: float | None = None
    bits: tuple[int, ...] | None = None

    def value(self, mean_of: Callable[[Pauli], np.ndarray]) -> np.ndarray:
        """Return the value, given a function for the expectation value of each Pauli string."""
        terms = (weight * mean_of(pauli) if pauli else weight for pauli, weight in self.terms)
        total = np.asarray(sum(terms))
        return total.real if self.scale is None else self.scale * np.abs(total)

    def means(self, states: np.ndarray, pauli: Pauli) -> np.ndarray:
        """Return the expectation value of one of the Pauli strings in each column of `states`.

        If `bits` is set, return the probability of that basis state instead.
        """
        if self.bits is not None:
            return np.abs(states[sum(bit << site for site, bit in enumerate(self.bits))]) ** 2
        return pauli_means(states, pauli)

    def in_mixture(self, states: np.ndarray) -> float:
        """Return the value in an equal mixture of the columns of `states`."""
        return float(self.value(lambda pauli: self.means(states, pauli).mean()))

    @property
    def spread(self) -> float:
        """The value's standard deviation if each string's mean has an independent error of 1.

        This is the natural unit of the observable's errors. For a probability it is 0.5.
        """
        if self.bits is not None:
            return 0.5
        sizes = [abs(weight) for pauli, weight in self.terms if pauli]
        return abs(self.scale or 1.0) * math.hypot(*sizes)

    @property
    def limits(self) -> tuple[float, float]:
        """A lower and an upper bound on the value, which hold for every state."""
        if self.bits is not None:
            return 0.0, 1.0
        constant = sum(weight for pauli, weight in self.terms if not pauli).real
        radius = sum(abs(weight) for pauli, weight in self.terms if pauli)
        if self.scale is None:
            return constant - radius, constant + radius
        extreme = self.scale * (abs(constant) + radius)
        return min(0.0, extreme), max(0.0, extreme)


def occupation(site: int) -> Observable:
    """Return the observable (1 − Z)/2, which is the probability that a site is in |1⟩."""
    return Observable(f"site {site}", [((), 0.5), (((site, "Z"),), -0.5)])


def return_probabilities(initial: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Return |⟨initial|final⟩|² for each column. This is Eq. (38) of Ruh et al."""
    return np.minimum(1.0, np.abs((initial.conj() * final).sum(axis=0)) ** 2)


def return_probability(initial: np.ndarray, final: np.ndarray) -> float:
    """Return |⟨initial|final⟩|² for two vectors, or its mean over the columns of two matrices."""
    return float(return_probabilities(initial, final).mean())


def pauli_means(states: np.ndarray, pauli: Pauli) -> np.ndarray:
    """Return the expectation value of a Pauli string in each column of `states`."""
    flips, signs = masks_of(pauli)
    index = np.arange(len(states))
    parity_signs = 1.0 - 2 * (np.bitwise_count(index & signs) % 2)
    overlaps = parity_signs @ (states[index ^ flips].conj() * states)
    return (1j ** (flips & signs).bit_count() * overlaps).real


def observables_of(spec: Spec, hamiltonian: Hamiltonian, time: float) -> list[Observable]:
    """Return the observables that the spec asks for, with their coefficients at one time."""
    return [_build_observable(entry, spec, hamiltonian, time) for entry in spec.output.observables]


def _build_observable(
    entry: str | Named, spec: Spec, hamiltonian: Hamiltonian, time: float
) -> Observable:
    """Build the observable for one entry of the spec's `output.observables`."""
    sites = range(spec.sites)
    if isinstance(entry, Sum):
        count = sum(term.count(spec.sites) for term in entry.terms)
        spec.limits.require("terms", count, "terms", "output.observables")
        strings = expand_terms(entry.terms, spec.sites)
        return Observable(entry.name, [(pauli, float(value.at(time))) for pauli, value in strings])
    if isinstance(entry, BasisState):
        occupied = set(entry.occupied)
        all_z = tuple((site, "Z") for site in sites)
        bits = tuple(int(site in occupied) for site in sites)
        return Observable(entry.name, [(all_z, 1.0)], bits=bits)
    if entry == "energy":
        signal_values = np.array([signal.at(time) for signal in hamiltonian.signals])
        weights = hamiltonian.term_values(signal_values).tolist()
        paulis = [term.pauli for term in hamiltonian.terms]
        return Observable("energy", list(zip(paulis, weights, strict=True)))
    if entry == "gap":  # g·|Σ⟨σ⁻⟩|, where σ⁻ = (X + iY)/2
        assert isinstance(spec.model, Bcs)
        lowering: list[tuple[Pauli, complex]] = []
        for site in sites:
            lowering += [(((site, "X"),), 0.5), (((site, "Y"),), 0.5j)]
        return Observable("gap", lowering, float(bcs.coupling(spec.model).at(time)))
    return Observable(observable_name(entry), [(read_pauli(entry), 1.0)])


def gap_vanishes(spec: Spec) -> bool:
    """Return whether the spec asks for `gap` although that observable is zero at all times.

    The gap sums ⟨σ⁻⟩, and σ⁻ removes one Cooper pair. It is therefore zero in any state with a
    fixed number of pairs, and in any mixture of such states. It stays zero if every term of H
    changes that number by an even amount or not at all.
    """
    if "gap" not in spec.output.observables:
        return False
    for term in hamiltonian_of(spec).acting_terms:
        if sum(letter != "Z" for _, letter in term.pauli) % 2:
            return False
    if spec.state.kind == "ground":
        return True  # a degenerate ground state is refused, so this one has the symmetry of H
    state = initial_state(spec)
    product = state.zeros if isinstance(state, MixedState) else state
    if not isinstance(product, ProductState):
        return False
    is_basis_state = np.abs(product.factors).min(axis=1).max() < 1e-9
    return bool(is_basis_state)


def measurement_bases(observables: Iterable[Observable], sites: int, *, has_z: bool) -> list[str]:
    """Return a small set of bases that between them measure every Pauli string of the observables.

    The grouping is greedy: the longest strings come first, and each joins the first basis whose
    letters it does not contradict. A site that no string of a basis needs is measured in Z.

    Args:
        has_z: Whether the all-Z basis is measured anyway. It is then used, but not returned.
    """
    paulis = dict.fromkeys(
        pauli for observable in observables for pauli, _ in observable.terms if pauli
    )
    # The character code of each letter, as [site, basis], and 0 where none has been chosen. There
    # is always an empty column after the `count` bases, which any string fits.
    letters = np.zeros((sites, 16), dtype=np.uint8)
    given = 1 if has_z else 0
    letters[:, :given] = ord("Z")
    count = given
    for pauli in sorted(paulis, key=_grouping_priority):
        support = [site for site, _ in pauli]
        codes = np.array([ord(letter) for _, letter in pauli], dtype=np.uint8)
        chosen = letters[support, : count + 1]
        fits = ((chosen == 0) | (chosen == codes[:, None])).all(axis=0)
        first_fit = int(fits.argmax())
        letters[support, first_fit] = codes
        count = max(count, first_fit + 1)
        if count == letters.shape[1]:
            letters = np.hstack([letters, np.zeros_like(letters)])
    return [basis.tobytes().replace(b"\0", b"Z").decode() for basis in letters.T[given:count]]


def _grouping_priority(pauli: Pauli) -> tuple[int, list[str]]:
    """Return a sort key that puts long strings first, and those with the same letters together."""
    return -len(pauli), sorted({letter for _, letter in pauli})


def basis_measures(basis: str, pauli: Pauli) -> bool:
    """Return whether measuring in a basis gives the value of a Pauli string."""
    return all(basis[site] == letter for site, letter in pauli)


def rotate_to_basis(state: np.ndarray, basis: str) -> np.ndarray:
    """Return the amplitude of each outcome when a state vector is measured in a basis."""
    for site, letter in enumerate(basis):
        state = (MEASUREMENT_ROTATIONS[letter] @ state.reshape(-1, 2, 2**site)).ravel()
    return state
