"""What is to be evolved."""

from dataclasses import dataclass

from qasmgen.ir.header import Validity
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.states import InitialState
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Spec


class UnsuitedError(Exception):
    """A method cannot serve a problem. The message says why, and what to do."""


@dataclass(frozen=True, eq=False)
class EvolutionProblem:
    """The evolution of one spec up to one of its times."""

    spec: Spec
    hamiltonian: Hamiltonian
    state: InitialState | None
    time: float

    @property
    def controlled(self) -> bool:
        return self.spec.is_controlled(self.hamiltonian.conserves_excitations)

    @property
    def may_fit(self) -> bool:
        return self.spec.evolution.may_precompute != "none"

    @property
    def simulated_sites(self) -> int:
        """The most sites whose exact state may be worked out."""
        most = self.spec.limits.exact_sites
        return most if self.may_fit else min(most, SITES_WITHOUT_PRECOMPUTING)

    @property
    def validity(self) -> Validity:
        """The states for which a measured or estimated error holds."""
        return "every state" if self.spec.wants_worst_case else "state"
