"""The initial state of a spec: a product state, an entangled ground state or a mixture.

A ground state or mean-field state belongs to the model at t = 0, without its quench. Each kind of
state has a field `note`, which holds a remark for the user if there is one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from qasmgen.errors import SpecError
from qasmgen.physics.matrices import matrix_at_start
from qasmgen.physics.models import bcs, model_hamiltonian
from qasmgen.spec.models import Bcs, Model
from qasmgen.spec.spec import Spec
from qasmgen.spec.state import MIXED, NAMED_SPINS, State
from qasmgen.support.jobs import single_threaded_blas

_WHOLE_SPACE = -1  # stands for the excitation number where H does not conserve it


@dataclass(frozen=True, eq=False)
class ProductState:
    """The state ⊗ (cos(θ_j/2)|0⟩ + e^{iφ_j} sin(θ_j/2)|1⟩), given by each site's Bloch angles."""

    thetas: np.ndarray
    phis: np.ndarray
    note: str | None = None

    def on(self, sites: Sequence[int]) -> "ProductState":
        """Return the state of some of the sites, which are renumbered in the order given."""
        return ProductState(self.thetas[list(sites)], self.phis[list(sites)])

    @property
    def factors(self) -> np.ndarray:
        """The amplitudes of |0⟩ and |1⟩ on each site, as an array [site, bit]."""
        zeros = np.cos(self.thetas / 2)
        ones = np.exp(1j * self.phis) * np.sin(self.thetas / 2)
        return np.stack([zeros, ones], axis=1)

    @property
    def vector(self) -> np.ndarray:
        """The state vector, in whose index site j is bit j."""
        return reduce(np.kron, self.factors[::-1])


@dataclass(frozen=True, eq=False)
class EntangledState:
    """Any pure state, given by its state vector. Site j is bit j of the index."""

    vector: np.ndarray
    note: str | None = None


@dataclass(frozen=True, eq=False)
class MixedState:
    """An equal mixture of product states, which differ only on the mixed sites.

    A mixed site is in |0⟩ or |1⟩ with equal probability. One choice for all mixed sites is called
    a preparation, and has programs of its own.

    Attributes:
        zeros: The product state with all mixed sites in |0⟩.
        sites: The mixed sites.
        preparations: The preparations that are used, which may be a sample of all possible ones.
            Each is a text with a "0" or a "1" for each of `sites`.
    """

    zeros: ProductState
    sites: list[int]
    preparations: list[str]
    note: str | None = None

    def member(self, bits: str) -> ProductState:
        """Return the product state of one preparation."""
        thetas = self.zeros.thetas.copy()
        thetas[self.sites] = [np.pi * int(bit) for bit in bits]
        return ProductState(thetas, self.zeros.phis)

    @property
    def sampled_fraction(self) -> float:
        """The number of preparations that are used, as a fraction of all possible ones."""
        return len(self.preparations) / 2 ** len(self.sites)

    def with_all_preparations(self) -> "MixedState":
        """Return the complete mixture, which uses every basis state of the mixed sites."""
        every = ["".join(bits) for bits in product("01", repeat=len(self.sites))]
        return replace(self, preparations=every)


PureState = ProductState | EntangledState
"""A state that has a state vector."""

InitialState = PureState | MixedState
"""Any state that a spec can start from."""


class _Eigenstate(NamedTuple):
    """An eigenstate within one sector. `amplitudes` covers only that sector's basis states."""

    energy: float
    excitations: int
    amplitudes: np.ndarray


def state_columns(state: InitialState) -> np.ndarray:
    """Return a matrix with one column for a pure state, or for each preparation of a mixture."""
    if isinstance(state, MixedState):
        return np.column_stack([state.member(bits).vector for bits in state.preparations])
    return np.column_stack([state.vector])


def initial_state(spec: Spec) -> InitialState | None:
    """Return the spec's initial state, or None if its `state.kind` is `none`."""
    match spec.state.kind:
        case "mean-field":
            assert isinstance(spec.model, Bcs)
            return mean_field_state(spec.model)
        case "occupied":
            is_occupied = np.isin(np.arange(spec.sites), spec.state.sites or ())
            return ProductState(np.where(is_occupied, np.pi, 0.0), np.zeros(spec.sites))
        case "product":
            return _state_from_spins(spec.state, spec.sites)
        case "ground":
            return ground_state(spec.model, spec.state.pairs)
    return None


def _state_from_spins(state: State, sites: int) -> ProductState | MixedState:
    """Build the state of `state.spins`, in which each spin is a name or a pair of Bloch angles."""
    spins = state.spins_on(sites)
    angles_by_name = NAMED_SPINS | {MIXED: NAMED_SPINS["0"]}
    angles = np.array([angles_by_name[spin] if isinstance(spin, str) else spin for spin in spins])
    zeros = ProductState(*angles.T)
    mixed = [site for site, spin in enumerate(spins) if spin == MIXED]
    return MixedState(zeros, mixed, state.preparations(sites)) if mixed else zeros


def mean_field_state(model: Bcs) -> ProductState:
    """Return the BCS mean-field state, from Eqs. (39), (B3) and (B4) of Ruh et al.

    It is ⊗ (u_j|0⟩ − v_j|1⟩), with u², v² = (1 ± ε_j/E_j)/2 and E_j = √(ε_j² + Δ²).
    """
    levels = bcs.initial_levels(model)
    gap = bcs.initial_gap(model)
    note = None
    if not gap:
        note = "the gap equation has no positive solution, so the mean-field state has Δ = 0"
    thetas = -np.where(levels == 0, np.pi / 2, np.arctan2(gap, levels))
    return ProductState(thetas, np.zeros(len(levels)), note)


def ground_state(model: Model, pairs: int | None = None) -> EntangledState:
    """Return the ground state of a model at t = 0 without its quench, by exact diagonalisation.

    The global phase is chosen so that the largest amplitude is real and positive.

    Args:
        pairs: If given, return the lowest state with this number of excitations.

    Raises:
        SpecError: The ground state is degenerate, or `pairs` is given for a model that does not
            conserve the excitation number.
    """
    hamiltonian = model_hamiltonian(model.model_copy(update={"quench": None}))
    matrix = matrix_at_start(hamiltonian)
    counts = np.bitwise_count(np.arange(len(matrix)))
    all_numbers = range(hamiltonian.sites + 1)
    mixes_sectors = any(matrix[counts == k][:, counts != k].any() for k in all_numbers)
    if not mixes_sectors or hamiltonian.conserves_excitations:
        numbers = all_numbers if pairs is None else [pairs]
        sectors = {k: counts == k for k in numbers}
    elif pairs is None:
        sectors = {_WHOLE_SPACE: np.ones(len(matrix), dtype=bool)}
    else:
        message = "this model does not conserve the excitation number; remove the key"
        raise SpecError.at("state.pairs", message)

    eigenstates = _lowest_eigenstates(matrix, sectors)
    ground = eigenstates[0]
    resolution = 1e-9 * np.abs(matrix).max()
    tied = [each.excitations for each in eigenstates if each.energy - ground.energy <= resolution]
    if len(tied) > 1:
        message = f"the ground state is degenerate; {_degeneracy_remedy(tied)}"
        raise SpecError.at("state.pairs", message)

    largest = ground.amplitudes[np.argmax(np.abs(ground.amplitudes).round(9))]
    vector = np.zeros(len(matrix), dtype=complex)
    vector[sectors[ground.excitations]] = ground.amplitudes * abs(largest) / largest
    return EntangledState(vector)


def _lowest_eigenstates(matrix: np.ndarray, sectors: dict[int, np.ndarray]) -> list[_Eigenstate]:
    """Return the two lowest eigenstates of each sector, all sorted by energy.

    Args:
        sectors: For each excitation number, a mask of the basis states that have it.
    """
    from scipy.linalg import eigh

    eigenstates = []
    with single_threaded_blas():
        for excitations, members in sectors.items():
            block = matrix[np.ix_(members, members)]
            energies, vectors = eigh(block, subset_by_index=(0, min(1, len(block) - 1)))
            for energy, vector in zip(energies, vectors.T, strict=True):
                eigenstates.append(_Eigenstate(energy, excitations, vector))
    return sorted(eigenstates, key=lambda eigenstate: eigenstate.energy)


def _degeneracy_remedy(excitations: list[int]) -> str:
    """Say how to single out one ground state, given the excitation number of each of them."""
    numbers = sorted(set(excitations))
    if len(numbers) > 1:
        return f"choose its excitation number with pairs = {' or '.join(map(str, numbers))}"
    if numbers == [_WHOLE_SPACE]:
        return "`pairs` cannot tell its states apart, so add a small term that splits it"
    return "ask for other `pairs`, or add a small term that splits it"
