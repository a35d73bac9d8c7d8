"""What a method is asked for, and what it returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from qasmgen.ir.circuit import Block, Circuit
from qasmgen.ir.header import ControlledPart, ErrorKind, ProductFormula, StageEntry, Validity
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.routing.builder import Freedom
from qasmgen.synthesis.routing.router import ControlledRouter, Router

_MARGIN = 1e-4  # leaves room for the rounding of printed angles


class Machine(Hashable, Protocol):
    """What circuits cost on the device."""

    @property
    def needs_swaps(self) -> bool:
        """Whether a site has to be swapped onto the hub."""

    def gates(self, blocks: Sequence[Block]) -> int:
        """The two-qubit gates of some blocks in a row."""

    def total(self, task: "Task", synthesis: "Synthesis") -> int:
        """The two-qubit gates of the longest program around an evolution, unfolded."""

    def survival(self, task: "Task", synthesis: "Synthesis") -> float:
        """The fidelity that noise leaves the whole program."""


@dataclass(frozen=True, eq=False)
class Task(EvolutionProblem):
    """A problem, and the machine that its circuit is for."""

    machine: Machine

    @property
    def target(self) -> float | None:
        """The error to stay below, if there is one."""
        bound = self.spec.evolution.bound
        return bound and bound - max(bound * _MARGIN, 1e-11)

    @property
    def slack(self) -> float:
        """The error that tidying the angles may add to each section: too little to show in the declared error."""
        return min(2e-9, (self.spec.evolution.bound or 1.0) * _MARGIN / 4)

    @property
    def free_start(self) -> bool:
        """Whether the sites may start on any qubits, as where the program prepares and measures them."""
        is_own = self.state is not None and self.free_end
        return (is_own or self.spec.output.layout == "free") and not self.spec.is_hadamard_test

    @property
    def free_end(self) -> bool:
        """Whether they may end on any. A measurement sends each to its own bit."""
        output = self.spec.output
        return output.layout == "free" or output.readout != "none" or bool(output.observables)

    @cached_property
    def overhead(self) -> int:
        """The two-qubit gates of the preparation and the readout."""
        return self.machine.total(self, Synthesis(self.router().finish(), ""))

    def router(self) -> Router:
        kind = ControlledRouter if self.controlled else Router
        return kind(
            self.hamiltonian.sites,
            Freedom(self.free_start, self.free_end),
            swaps=self.machine.needs_swaps,
        )

    def cost(self, circuit: Circuit) -> int:
        """The device's two-qubit gates for a circuit."""
        return sum(
            segment.repeat * self.machine.gates(segment.blocks) for segment in circuit.segments
        )


@dataclass(frozen=True)
class Synthesis:
    circuit: Circuit
    method: str
    settings: dict[str, int | bool] = field(default_factory=dict)
    """What the method chose, such as its order and steps."""
    error: float | None = None
    error_kind: ErrorKind | None = None
    precompute: Precompute = "none"
    """What was worked out for this very circuit. With "state" it starts from |0…0⟩, in place of the preparation."""
    valid_for: Validity = "every state"
    formula: ProductFormula | None = None
    """The product formula in full, if the circuit is one."""
    parts: list[ControlledPart] | None = None
    """How `exact` split its gates under a control."""
    stages: list[StageEntry] | None = None
    """Those of a sequence."""

    @property
    def is_fitted(self) -> bool:
        """Whether no formula says what its gates are."""
        if self.stages is not None:
            return not all(stage.has_formula for stage in self.stages)
        return not self.formula and self.method not in ("exact", "free-fermion", "calibration")
