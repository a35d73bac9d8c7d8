"""The input and the output of the synthesis: a `Task`, and the `Synthesis` that solves it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from qasmgen.ir.circuit import Block, Circuit
from qasmgen.ir.header import ControlledPart, ErrorKind, ProductFormula, StageEntry, Validity
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.routing.builder import LayoutFreedom
from qasmgen.synthesis.routing.router import ControlledRouter, Router

_ROUNDING_MARGIN = 1e-4  # the share of the tolerance that is kept for rounding the printed angles


class Machine(Hashable, Protocol):
    """The questions that the synthesis asks about the device. The compiler answers them."""

    @property
    def needs_swaps(self) -> bool:
        """Whether a site has to be swapped onto the hub. With a central resonator it does not."""

    def block_gates(self, blocks: Sequence[Block]) -> int:
        """Count the device's two-qubit gates for a sequence of blocks."""

    def program_gates(self, task: "Task", synthesis: "Synthesis") -> int:
        """Count the two-qubit gates of the longest program that contains this evolution.

        The count includes the preparation and the readout, but no gate folding.
        """

    def noise_fidelity(self, task: "Task", synthesis: "Synthesis") -> float:
        """Predict the whole program's fidelity under noise, ignoring the algorithm's error."""


@dataclass(frozen=True, eq=False)
class Task(EvolutionProblem):
    """The evolution of one spec up to one time point, and the machine that must run it."""

    machine: Machine

    @property
    def target_error(self) -> float | None:
        """The spec's tolerance less a margin for rounding, or None if it has no tolerance."""
        tolerance = self.spec.evolution.effective_tolerance
        if not tolerance:
            return None
        return tolerance - max(tolerance * _ROUNDING_MARGIN, 1e-11)

    @property
    def angle_snapping_allowance(self) -> float:
        """The error that snapping angles to round values may add to each section of the program.

        It is too small to show in the program's declared error.
        """
        return min(2e-9, (self.spec.evolution.effective_tolerance or 1.0) * _ROUNDING_MARGIN / 4)

    @property
    def layout_freedom(self) -> LayoutFreedom:
        """Whether the sites may start, and end, on any qubits.

        They may end anywhere if the program measures them, since a measurement can write to any
        bit. They may also start anywhere if the program prepares their state too, except in a
        Hadamard test. The spec's `output.layout = "free"` likewise allows both.
        """
        output = self.spec.output
        is_free = output.layout == "free"
        free_end = is_free or output.readout != "none" or bool(output.observables)
        free_start = is_free or (self.state is not None and free_end)
        return LayoutFreedom(start=free_start and not self.spec.is_hadamard_test, end=free_end)

    @cached_property
    def overhead_gates(self) -> int:
        """The two-qubit gates of the preparation and the readout."""
        return self.machine.program_gates(self, Synthesis(self.new_router().finish(), ""))

    def new_router(self) -> Router:
        """Return an empty router for this task, with a control qubit if the task has one."""
        router_class = ControlledRouter if self.controlled else Router
        return router_class(
            self.hamiltonian.sites, self.layout_freedom, swaps=self.machine.needs_swaps
        )

    def cost(self, circuit: Circuit) -> int:
        """Count the device's two-qubit gates for a circuit, with every pass of its loops."""
        return sum(
            segment.repeat * self.machine.block_gates(segment.blocks)
            for segment in circuit.segments
        )


@dataclass(frozen=True)
class Synthesis:
    """A circuit for a task's evolution, and what the program's header will say about it.

    Attributes:
        method: The name of the method that made the circuit.
        settings: What the method chose, such as its order and its number of steps.
        error: The trace distance from the exact evolution, or None if it was not worked out.
        error_kind: Whether that error is measured, bounded or estimated.
        precompute: How much was computed classically for this circuit. With "state", the circuit
            starts from |0…0⟩ and replaces the preparation.
        valid_for: Whether the error holds for every state, or only for the spec's state.
        formula: The full description of the product formula, if the circuit is one.
        parts: For `exact` under a control, the pieces into which it split each gate.
        stages: For a sequence, the description of each stage.
    """

    circuit: Circuit
    method: str
    settings: dict[str, int | bool] = field(default_factory=dict)
    error: float | None = None
    error_kind: ErrorKind | None = None
    precompute: Precompute = "none"
    valid_for: Validity = "every state"
    formula: ProductFormula | None = None
    parts: list[ControlledPart] | None = None
    stages: list[StageEntry] | None = None

    @property
    def is_fitted(self) -> bool:
        """Whether the verifier has no reference formula from which to rebuild these gates."""
        if self.stages is not None:
            return not all(stage.has_formula for stage in self.stages)
        return not self.formula and self.method not in ("exact", "free-fermion", "calibration")
