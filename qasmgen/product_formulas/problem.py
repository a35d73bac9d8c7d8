"""The evolution problem that every method takes, and the error with which a method declines it."""

from dataclasses import dataclass

from qasmgen.ir.header import Validity
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.states import InitialState
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Spec


class NotApplicableError(Exception):
    """A method does not apply to a problem.

    The message says why and what to do instead. It is written to follow the method's name, as in
    "`exact` needs a model whose parts commute, but …".
    """


@dataclass(frozen=True, eq=False)
class EvolutionProblem:
    """The evolution of one spec from time 0 to one of its time points.

    Attributes:
        spec: The spec that asks for the evolution.
        hamiltonian: The Hamiltonian of the spec's model.
        state: The initial state, or None if there is none.
        time: The time at which the evolution ends.
    """

    spec: Spec
    hamiltonian: Hamiltonian
    state: InitialState | None
    time: float

    @property
    def controlled(self) -> bool:
        """Whether the circuit must apply the evolution only if a control qubit is in |1⟩."""
        return self.spec.is_controlled(self.hamiltonian.conserves_excitations)

    @property
    def may_fit(self) -> bool:
        """Whether `evolution.precompute` allows a circuit to be fitted to a simulation of H."""
        return self.spec.evolution.allowed_precompute != "none"

    @property
    def simulated_sites(self) -> int:
        """The largest number of sites whose state vector may be simulated."""
        limit = self.spec.limits.exact_sites
        return limit if self.may_fit else min(limit, SITES_WITHOUT_PRECOMPUTING)

    @property
    def validity(self) -> Validity:
        """Whether a measured or estimated error holds for every state, or only for the spec's."""
        return "every state" if self.spec.wants_worst_case else "state"
