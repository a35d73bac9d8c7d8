"""The outcomes that a conserved excitation number or parity allows. It follows from H and the initial state alone."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qasmgen.errors import QasmgenWarning, SpecError
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.observables import ONTO_Z, in_basis
from qasmgen.physics.states import InitialState, MixedState, ProductState
from qasmgen.spec.spec import Spec

_EMPTY = 1e-9


class Selection(NamedTuple):
    """Keep the outcomes that have this many ones, or this many modulo 2, once the bits of `flips` are flipped."""

    ones: int
    is_parity: bool
    flips: int = 0

    def keeps(self, bits: np.ndarray) -> np.ndarray:
        """For outcomes as [outcome, bit]."""
        ones = (bits != self.flipped(bits.shape[1])).sum(axis=1)
        return (ones - self.ones) % 2 == 0 if self.is_parity else ones == self.ones

    def flipped(self, sites: int) -> np.ndarray:
        return np.array([self.flips >> site & 1 for site in range(sites)])


def selection_for(
    spec: Spec, hamiltonian: Hamiltonian, state: InitialState, basis: str | None
) -> Selection | None:
    """For the program that measures a basis; None stands for the spec's own readout."""
    if spec.is_hadamard_test or isinstance(state, MixedState):
        return None
    if basis is None and spec.output.readout == "return":
        # Undoing a product of eigenstates measures each site along its own axis.
        if not isinstance(state, ProductState):
            return None
        axes = [
            next((p for p in "ZXY" if np.abs(ONTO_Z[p] @ spin).min() < _EMPTY), "")
            for spin in state.factors
        ]
        if not all(axes) or not (found := selection_for(spec, hamiltonian, state, "".join(axes))):
            return None
        return found._replace(
            flips=sum(bit << site for site, bit in enumerate(_bits(state, "".join(axes)) or ()))
        )
    basis = basis or "Z" * spec.sites
    if isinstance(state, ProductState):
        counts = set() if (bits := _bits(state, basis)) is None else {sum(bits)}
    else:
        counts = set(
            np.bitwise_count(
                np.flatnonzero(np.abs(in_basis(state.vector, basis)) > _EMPTY)
            ).tolist()
        )
    if len(counts) == 1 and set(basis) == {"Z"} and hamiltonian.conserves_excitations:
        return Selection(min(counts), is_parity=False)
    paulis = (term.pauli for term in hamiltonian.acting_terms)
    even = all(sum(letter != basis[site] for site, letter in pauli) % 2 == 0 for pauli in paulis)
    return (
        Selection(min(counts), is_parity=True)
        if even and len({count % 2 for count in counts}) == 1
        else None
    )


def check_post_selection(
    spec: Spec, hamiltonian: Hamiltonian, state: InitialState | None, bases: Iterable[str | None]
) -> None:
    """Refuse it if it is the only correction and can do nothing; beside others, say so."""
    if "symmetry" not in spec.output.mitigation or not state:
        return
    if not any(selection_for(spec, hamiltonian, state, basis) for basis in bases):
        reason = "no excitation number or parity is conserved, definite in this state, and measured, so `symmetry`"
        if set(spec.output.mitigation) == {"symmetry"}:
            raise SpecError.at(
                "output.mitigation", f"{reason} cannot work; use readout or extrapolation"
            )
        warnings.warn(f"{reason} keeps every shot", QasmgenWarning, stacklevel=2)


def _bits(state: ProductState, basis: str) -> list[int] | None:
    """The one outcome of the state in a basis, if it has only one."""
    sizes = np.abs(
        [ONTO_Z[letter] @ spin for letter, spin in zip(basis, state.factors, strict=True)]
    )
    return sizes.argmax(axis=1).tolist() if sizes.min(axis=1).max() < _EMPTY else None
