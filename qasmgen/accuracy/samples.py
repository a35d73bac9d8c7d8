"""Small test problems with known answers, on which the error of a product formula is measured.

A `SubModel` is a model that is small enough to simulate: either the whole register, or a cluster of
its sites. An `EvolutionSample` adds input states, and computes their exact outputs once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qasmgen.accuracy.checkpoints import Checkpoints
from qasmgen.accuracy.simulator import GateTable, simulate
from qasmgen.pauli import Pauli
from qasmgen.physics.distance import arc_distance, arnoldi_distance, orthogonal_error
from qasmgen.physics.exact import evolve
from qasmgen.physics.hamiltonian import Hamiltonian

# Up to this dimension, finding all eigenvalues is quicker than Arnoldi's search for the outer ones.
_MAX_DIAGONALISED_DIMENSION = 64


@dataclass(frozen=True, eq=False)
class SubModel:
    """The whole model, or a cluster of some of its sites.

    Attributes:
        hamiltonian: The Hamiltonian on these sites, which are renumbered from 0.
        sites: The number that each site has in the whole model.
        string_map: For a cluster, each Pauli string of the whole model that it contains, mapped to
            the string that stands for it in `hamiltonian`. None for the whole model.
    """

    hamiltonian: Hamiltonian
    sites: tuple[int, ...]
    string_map: Mapping[Pauli, Pauli] | None = None

    @classmethod
    def whole(cls, hamiltonian: Hamiltonian) -> "SubModel":
        """Return the submodel that has all the sites and terms of a Hamiltonian."""
        return cls(hamiltonian, tuple(range(hamiltonian.sites)))

    @property
    def is_cluster(self) -> bool:
        """Whether this is a cluster, and not the whole model."""
        return self.string_map is not None

    def scaled(self, factor: float) -> "SubModel":
        """Return the same submodel with all its coefficients multiplied by a number."""
        terms = tuple(term._replace(weight=factor * term.weight) for term in self.hamiltonian.terms)
        return replace(self, hamiltonian=replace(self.hamiltonian, terms=terms))

    def local_string(self, pauli: Pauli) -> Pauli | None:
        """Return what a Pauli string of the whole model becomes here, or None if it is left out.

        A string on one or two sites is simply renumbered, even if it is no term of the model.
        """
        if self.string_map is None:
            return pauli
        if len(pauli) > 2:
            return self.string_map.get(pauli)
        if any(site not in self.sites for site, _ in pauli):
            return None
        return tuple((self.sites.index(site), letter) for site, letter in pauli)


@dataclass(frozen=True, eq=False)
class EvolutionSample:
    """Some input states of a submodel, with their exact outputs.

    Attributes:
        part: The submodel that is evolved.
        time: The time at which the evolution ends.
        inputs: The input states, as columns. Their norms are their weights in `residual`.
        controlled: Whether the evolution is controlled, so that its global phase matters.
    """

    part: SubModel
    time: float
    inputs: np.ndarray
    controlled: bool

    @cached_property
    def outputs(self) -> np.ndarray:
        """The exact final state for each column of `inputs`."""
        return evolve(self.part.hamiltonian, self.inputs, self.time)

    @cached_property
    def operator(self) -> np.ndarray:
        """The exact evolution operator, without any control."""
        return evolve(self.part.hamiltonian, np.eye(len(self.inputs)), self.time)

    def residual(
        self, tables: list[GateTable], checkpoints: Checkpoints | None = None
    ) -> np.ndarray:
        """Return a vector whose norm is the gates' error on the inputs, for a least-squares fit.

        All columns together count as one state, so a phase between them is an error too.
        """
        if checkpoints:
            outputs = checkpoints.simulate(tables, self.inputs)
        else:
            outputs = simulate(tables, self.inputs)
        return orthogonal_error(self.with_control(self.outputs), self.with_control(outputs))

    def worst_error(self, tables: list[GateTable]) -> float:
        """Return the gates' largest error over all input states, and not just over `inputs`."""
        size = len(self.inputs)
        # Where a control is 0, both evolutions are the identity, which adds the eigenphase 0.
        known_phases = [0.0] if self.controlled else []
        if size <= _MAX_DIAGONALISED_DIMENSION:
            mismatch = self.operator.conj().T @ simulate(tables, np.eye(size))
            return arc_distance(np.append(np.angle(np.linalg.eigvals(mismatch)), known_phases))

        def apply_mismatch(state: np.ndarray) -> np.ndarray:
            # This is operator† @ output, computed without conjugating the large matrix.
            return (simulate(tables, state).conj() @ self.operator).conj()

        return arnoldi_distance(apply_mismatch, size, known_phases)

    def with_control(self, outputs: np.ndarray) -> np.ndarray:
        """Return the outputs, extended by a control qubit in |+⟩ if the evolution has one.

        The control is the highest bit. Where it is 0, the state is still the input. The result is
        not normalised.
        """
        return np.concatenate([self.inputs, outputs]) if self.controlled else outputs
