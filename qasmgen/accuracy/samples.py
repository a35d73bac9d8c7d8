"""Small models with known answers: the whole register, or clusters of its sites."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qasmgen.accuracy.checkpoints import Checkpoints
from qasmgen.accuracy.simulator import Gates, simulate
from qasmgen.pauli import Pauli
from qasmgen.physics.distance import arc_distance, deviation, worst_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.hamiltonian import Hamiltonian

_DIAGONALISED = (
    64  # the dimension up to which all eigenvalues are quicker than Arnoldi's outer ones
)


@dataclass(frozen=True, eq=False)
class Part:
    """A model on some of the sites, which are numbered anew."""

    hamiltonian: Hamiltonian
    sites: tuple[int, ...]
    images: Mapping[Pauli, Pauli] | None = None
    """For a cluster: what became of each string that it holds."""

    @classmethod
    def whole(cls, hamiltonian: Hamiltonian) -> "Part":
        return cls(hamiltonian, tuple(range(hamiltonian.sites)))

    def scaled(self, factor: float) -> "Part":
        terms = tuple(term._replace(weight=factor * term.weight) for term in self.hamiltonian.terms)
        return replace(self, hamiltonian=replace(self.hamiltonian, terms=terms))

    def image(self, pauli: Pauli) -> Pauli | None:
        """What becomes of a string of the whole model, or of any on a pair of sites; None if it is left out."""
        if self.images is None:
            return pauli
        if len(pauli) > 2:
            return self.images.get(pauli)
        inside = all(site in self.sites for site, _ in pauli)
        return tuple((self.sites.index(site), letter) for site, letter in pauli) if inside else None


@dataclass(frozen=True, eq=False)
class Sample:
    """Some input states, as columns, and what exact evolution makes of them."""

    part: Part
    time: float
    inputs: np.ndarray
    controlled: bool

    @cached_property
    def outputs(self) -> np.ndarray:
        return evolve(self.part.hamiltonian, self.inputs, self.time)

    def residual(self, runs: list[Gates], checkpoints: Checkpoints | None = None) -> np.ndarray:
        """A vector whose length is the gates' error."""
        outputs = (checkpoints.simulate if checkpoints else simulate)(runs, self.inputs)
        return deviation(self.with_control(self.outputs), self.with_control(outputs))

    @cached_property
    def operator(self) -> np.ndarray:
        return evolve(self.part.hamiltonian, np.eye(len(self.inputs)), self.time)

    def worst_error(self, runs: list[Gates]) -> float:
        """The gates' largest error over all states, whatever the inputs are."""
        size, untouched = len(self.inputs), [0.0] * self.controlled
        if size <= _DIAGONALISED:
            phases = np.angle(
                np.linalg.eigvals(self.operator.conj().T @ simulate(runs, np.eye(size)))
            )
            return arc_distance(np.append(phases, untouched))
        return worst_distance(
            lambda state: (simulate(runs, state).conj() @ self.operator).conj(), size, untouched
        )

    def with_control(self, outputs: np.ndarray) -> np.ndarray:
        """Under a control in |+⟩, the untouched inputs are one half of the state."""
        return np.concatenate([self.inputs, outputs]) if self.controlled else outputs
