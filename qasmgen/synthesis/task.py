"""What a method is asked for, and what it returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.states import InitialState
from qasmgen.spec.spec import Spec
from qasmgen.synthesis.circuit import Circuit
from qasmgen.synthesis.routing.router import ControlledRouter, Router

ErrorKind = Literal["measured", "estimated", "bounded"]

_MARGIN = 1e-4  # leaves room for the rounding of printed angles


@dataclass(frozen=True)
class Task:
    """The evolution of one spec up to one of its times."""

    spec: Spec
    hamiltonian: Hamiltonian
    state: InitialState | None
    time: float

    @property
    def target(self) -> float | None:
        """The error to stay below; None if nothing is to be simulated."""
        bound = self.spec.evolution.bound
        return bound and bound - max(bound * _MARGIN, 1e-11)

    @property
    def slack(self) -> float:
        """The error that tidying the angles may add to each section: too little to show in the declared error."""
        return min(2e-9, (self.spec.evolution.bound or 1.0) * _MARGIN / 4)

    @property
    def controlled(self) -> bool:
        return self.spec.is_controlled(self.hamiltonian.conserves_pairs)

    @property
    def free_layout(self) -> bool:
        """Whether preparation and readout can absorb a permutation of the sites."""
        return self.state is not None and self.spec.output.readout in ("return", "z")

    def router(self) -> Router:
        kind = ControlledRouter if self.controlled else Router
        return kind(self.hamiltonian.sites, free_layout=self.free_layout)


@dataclass(frozen=True)
class Synthesis:
    circuit: Circuit
    method: str
    settings: dict[str, int | bool] = field(default_factory=dict)
    """What the method chose, such as its order and steps."""
    error: float | None = None
    error_kind: ErrorKind | None = None
    formula: dict[str, Any] | None = None
    """The product formula in full, for a circuit whose error was not measured."""

    def meets(self, task: Task) -> bool:
        return task.target is None or (self.error is not None and self.error <= task.target)
