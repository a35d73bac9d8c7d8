"""Initial states. They belong to the model at t = 0, without its quench."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import numpy as np

from qasmgen.errors import SpecError
from qasmgen.physics.matrices import matrix_at_start
from qasmgen.physics.models import bcs, model_hamiltonian
from qasmgen.spec.models import Bcs, Model
from qasmgen.spec.spec import Spec
from qasmgen.spec.state import MIXED, NAMED_SPINS, State
from qasmgen.support.jobs import one_thread


@dataclass(frozen=True, eq=False)
class ProductState:
    """⊗ (cos(θ_j/2)|0⟩ + e^{iφ_j} sin(θ_j/2)|1⟩)"""

    thetas: np.ndarray
    phis: np.ndarray
    note: str | None = None

    def on(self, sites: Sequence[int]) -> "ProductState":
        return ProductState(self.thetas[list(sites)], self.phis[list(sites)])

    @property
    def factors(self) -> np.ndarray:
        """The two amplitudes of each site."""
        return np.stack(
            [np.cos(self.thetas / 2), np.exp(1j * self.phis) * np.sin(self.thetas / 2)], axis=1
        )

    @property
    def vector(self) -> np.ndarray:
        return reduce(np.kron, self.factors[::-1])


@dataclass(frozen=True, eq=False)
class EntangledState:
    vector: np.ndarray
    note: str | None = None


@dataclass(frozen=True, eq=False)
class MixedState:
    """An even mixture of product states, which differ on the mixed sites."""

    zeros: ProductState
    """The one with all those sites in |0⟩."""
    sites: list[int]
    preparations: list[str]
    """A bit for each of them."""
    note: str | None = None

    def member(self, bits: str) -> ProductState:
        thetas = self.zeros.thetas.copy()
        thetas[self.sites] = [np.pi * int(bit) for bit in bits]
        return ProductState(thetas, self.zeros.phis)

    @property
    def share(self) -> float:
        """Of all the basis states of the mixed sites, that the preparations make up."""
        return len(self.preparations) / 2 ** len(self.sites)

    def whole(self) -> "MixedState":
        return replace(
            self, preparations=["".join(bits) for bits in product("01", repeat=len(self.sites))]
        )


PureState = ProductState | EntangledState
InitialState = PureState | MixedState


def columns_of(state: InitialState) -> np.ndarray:
    """The vector of each preparation. A pure state has one."""
    members: Iterable[PureState] = (
        map(state.member, state.preparations) if isinstance(state, MixedState) else [state]
    )
    return np.column_stack([member.vector for member in members])


def initial_state(spec: Spec) -> InitialState | None:
    """The spec's state; None for kind `none`."""
    match spec.state.kind:
        case "mean-field":
            assert isinstance(spec.model, Bcs)
            return mean_field_state(spec.model)
        case "occupied":
            return ProductState(
                np.pi * np.isin(np.arange(spec.sites), spec.state.sites or ()), np.zeros(spec.sites)
            )
        case "product":
            return _from_spins(spec.state, spec.sites)
        case "ground":
            return ground_state(spec.model, spec.state.pairs)
    return None


def _from_spins(state: State, sites: int) -> ProductState | MixedState:
    spins, named = state.spins_on(sites), NAMED_SPINS | {MIXED: NAMED_SPINS["0"]}
    zeros = ProductState(
        *np.array([named[spin] if isinstance(spin, str) else spin for spin in spins]).T
    )
    mixed = [site for site, spin in enumerate(spins) if spin == MIXED]
    return MixedState(zeros, mixed, state.preparations(sites)) if mixed else zeros


def mean_field_state(model: Bcs) -> ProductState:
    """⊗ (u_j|0⟩ − v_j|1⟩), with u², v² = (1 ± ε_j/E_j)/2: Eqs. (39), (B3) and (B4) of Ruh et al."""
    levels, gap = bcs.initial_levels(model), bcs.initial_gap(model)
    note = (
        None
        if gap
        else "the gap equation has no positive solution, so the mean-field state has Δ = 0"
    )
    return ProductState(
        -np.where(levels == 0, np.pi / 2, np.arctan2(gap, levels)), np.zeros(len(levels)), note
    )


def ground_state(model: Model, pairs: int | None = None) -> EntangledState:
    from scipy.linalg import eigh

    hamiltonian = model_hamiltonian(model.model_copy(update={"quench": None}))
    matrix = matrix_at_start(hamiltonian)
    counts = np.bitwise_count(np.arange(len(matrix)))
    conserved = all(
        not matrix[counts == k][:, counts != k].any() for k in range(hamiltonian.sites + 1)
    )
    conserved = conserved or hamiltonian.conserves_excitations
    if pairs is not None and not conserved:
        raise SpecError.at(
            "state.pairs", "this model does not conserve the excitation number; remove the key"
        )
    numbers = range(hamiltonian.sites + 1) if pairs is None else [pairs]
    sectors = {k: counts == k for k in numbers} if conserved else {-1: counts >= 0}
    levels = []
    with one_thread():
        for number, members in sectors.items():
            block = matrix[np.ix_(members, members)]
            energies, vectors = eigh(block, subset_by_index=(0, min(1, len(block) - 1)))
            levels += [
                (energy, number, vector) for energy, vector in zip(energies, vectors.T, strict=True)
            ]
    levels.sort(key=lambda level: level[0])
    lowest = [
        number
        for energy, number, _ in levels
        if energy - levels[0][0] <= 1e-9 * np.abs(matrix).max()
    ]
    if len(lowest) > 1:
        raise SpecError.at(
            "state.pairs", f"the ground state is degenerate; {_remedy(lowest, pairs)}"
        )
    _, number, amplitudes = levels[0]
    vector = np.zeros(len(matrix), dtype=complex)
    largest = amplitudes[np.argmax(np.abs(amplitudes).round(9))]
    vector[sectors[number]] = amplitudes * abs(largest) / largest
    return EntangledState(vector)


def _remedy(numbers: list[int], pairs: int | None) -> str:
    if len(set(numbers)) > 1:
        return f"choose its excitation number with pairs = {' or '.join(map(str, sorted(set(numbers))))}"
    other = "other " if pairs is not None or numbers[0] >= 0 else ""
    choice = (
        f"ask for {other}`pairs`" if numbers[0] >= 0 else "`pairs` cannot tell its states apart"
    )
    return f"{choice}, or add a small term that splits it"
