"""Post-selection: which measurement outcomes a conserved excitation number or parity allows.

If the initial state has a definite number of excitations (sites in |1⟩) and H conserves it, an
outcome with any other number must come from noise, and can be discarded. The same holds for a
parity, which is the product of the measured Pauli letters of all sites. The rule follows from H,
the initial state and the measurement basis alone, and not from the circuit.
"""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qasmgen.errors import QasmgenWarning, SpecError
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.observables import MEASUREMENT_ROTATIONS, rotate_to_basis
from qasmgen.physics.states import InitialState, MixedState, ProductState, PureState
from qasmgen.spec.spec import Spec

_ZERO_AMPLITUDE = 1e-9  # a smaller amplitude counts as zero


class PostSelectionRule(NamedTuple):
    """A rule that keeps the measurement outcomes with a given number of ones.

    Attributes:
        ones: The number of ones that an outcome must have.
        is_parity: If true, that number has to match only modulo 2.
        flips: A mask of the bits that are inverted before the ones are counted. Bit j is site j.
    """

    ones: int
    is_parity: bool
    flips: int = 0

    def keeps(self, bits: np.ndarray) -> np.ndarray:
        """Return whether the rule keeps each outcome. `bits` has the axes [outcome, site]."""
        ones = (bits != self.flipped(bits.shape[1])).sum(axis=1)
        if self.is_parity:
            return (ones - self.ones) % 2 == 0
        return ones == self.ones

    def flipped(self, sites: int) -> np.ndarray:
        """Return the mask `flips` as an array, with a 0 or a 1 for each site."""
        return np.array([self.flips >> site & 1 for site in range(sites)])


def post_selection_rule(
    spec: Spec, hamiltonian: Hamiltonian, state: InitialState, basis: str | None
) -> PostSelectionRule | None:
    """Return the post-selection rule of one program, or None if no conservation law gives one.

    Args:
        basis: The Pauli letter that the program measures on each site, site 0 first. None stands
            for the program with the spec's own readout.
    """
    if spec.is_hadamard_test or isinstance(state, MixedState):
        return None
    if basis is None and spec.output.readout == "return":
        return _rule_for_return_readout(hamiltonian, state)
    return _rule_in_basis(hamiltonian, state, basis or "Z" * spec.sites)


def check_post_selection(
    spec: Spec, hamiltonian: Hamiltonian, state: InitialState | None, bases: Iterable[str | None]
) -> None:
    """Check that post-selection, if the spec asks for it, has a rule in one of the measured bases.

    If it has none, and the spec also asks for other error mitigation, this only warns.

    Raises:
        SpecError: There is no rule, and post-selection is the spec's only error mitigation.
    """
    if "symmetry" not in spec.output.mitigation or not state:
        return
    if any(post_selection_rule(spec, hamiltonian, state, basis) for basis in bases):
        return
    reason = "no excitation number or parity is conserved, definite in this state, and measured"
    if set(spec.output.mitigation) == {"symmetry"}:
        message = f"{reason}, so `symmetry` cannot work; use readout or extrapolation"
        raise SpecError.at("output.mitigation", message)
    warnings.warn(f"{reason}, so `symmetry` keeps every shot", QasmgenWarning, stacklevel=2)


def _rule_for_return_readout(
    hamiltonian: Hamiltonian, state: PureState
) -> PostSelectionRule | None:
    """Return the rule for a program that undoes the state's preparation before it measures.

    If each site starts in an eigenstate of X, Y or Z, such a program measures each site along its
    own axis. The initial state reads as all zeros, so the bit of a site that starts with the
    eigenvalue −1 is inverted.
    """
    if not isinstance(state, ProductState):
        return None
    letters = [_eigenstate_letter(amplitudes) for amplitudes in state.factors]
    if not all(letters):
        return None
    basis = "".join(letters)
    rule = _rule_in_basis(hamiltonian, state, basis)
    if rule is None:
        return None
    bits = _certain_outcome(state, basis) or ()
    return rule._replace(flips=sum(bit << site for site, bit in enumerate(bits)))


def _rule_in_basis(
    hamiltonian: Hamiltonian, state: PureState, basis: str
) -> PostSelectionRule | None:
    """Return the rule for the excitation number if there is one, and else that for the parity."""
    counts = _numbers_of_ones(state, basis)
    if len(counts) == 1 and set(basis) == {"Z"} and hamiltonian.conserves_excitations:
        return PostSelectionRule(min(counts), is_parity=False)
    is_definite = len({count % 2 for count in counts}) == 1
    if is_definite and all(_keeps_parity(term.pauli, basis) for term in hamiltonian.acting_terms):
        return PostSelectionRule(min(counts), is_parity=True)
    return None


def _keeps_parity(pauli: Pauli, basis: str) -> bool:
    """Return whether a Pauli string commutes with the product of all the letters of a basis."""
    return sum(letter != basis[site] for site, letter in pauli) % 2 == 0


def _numbers_of_ones(state: PureState, basis: str) -> set[int]:
    """Return the numbers of ones that measuring the state in a basis can give.

    A product state with more than one outcome has no definite parity, and gives the empty set.
    """
    if isinstance(state, ProductState):
        bits = _certain_outcome(state, basis)
        return set() if bits is None else {sum(bits)}
    outcomes = np.flatnonzero(np.abs(rotate_to_basis(state.vector, basis)) > _ZERO_AMPLITUDE)
    return set(np.bitwise_count(outcomes).tolist())


def _eigenstate_letter(amplitudes: np.ndarray) -> str:
    """Return the Pauli letter of which a one-site state is an eigenstate, or "" if it is none."""
    for letter in "ZXY":
        if np.abs(MEASUREMENT_ROTATIONS[letter] @ amplitudes).min() < _ZERO_AMPLITUDE:
            return letter
    return ""


def _certain_outcome(state: ProductState, basis: str) -> list[int] | None:
    """Return the bits that measuring the state in a basis always gives, or None if they vary."""
    sites = zip(basis, state.factors, strict=True)
    sizes = np.abs([MEASUREMENT_ROTATIONS[letter] @ amplitudes for letter, amplitudes in sites])
    if sizes.min(axis=1).max() < _ZERO_AMPLITUDE:
        return sizes.argmax(axis=1).tolist()
    return None
