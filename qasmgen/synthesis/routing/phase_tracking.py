"""A router that keeps the global phase, which a Qiskit gate needs because it may be controlled.

The circuit builder fuses and simplifies blocks only up to a phase. This router multiplies out the
affected 4×4 matrix before and after each operation, and records the phase that was lost. A
generated program has no global phase, so only the Qiskit plugin pays for this work.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from qasmgen.ir.circuit import QUARTER_PI, Circuit, block_matrices, interaction_matrices
from qasmgen.ir.rotations import matrices
from qasmgen.pauli import kron
from qasmgen.synthesis.routing.router import Router

_SWAP = np.eye(4)[[0, 2, 1, 3]]


class PhaseTrackingRouter(Router):
    """A router whose circuit has the right global phase. It needs a fixed layout and `swaps`."""

    keeps_phase = True
    _angle = 0.0  # the wanted unitary is exp(−i angle) times the gates so far

    def add_phase(self, angle: float) -> None:
        """Multiply the circuit by exp(−i angle)."""
        self._angle += angle

    def controlled_pauli(self, site: int, letter: str, hub_letter: str) -> None:
        """Apply a controlled Pauli gate, with the phase by which its rotations differ from it."""
        super().controlled_pauli(site, letter, hub_letter)
        self.add_phase(QUARTER_PI)

    def interact(self, site: int, x: float, y: float, z: float) -> None:
        """Apply an interaction, and record the phase that fusing it loses."""
        with self._recording_lost_phase(
            interaction_matrices(np.array([x, y, z])), self.layout[site]
        ):
            super().interact(site, x, y, z)

    def move_to_hub(self, site: int) -> None:
        """Swap a site onto the hub, and record the phase that the swap's block loses."""
        if site != self.hub:
            with self._recording_lost_phase(_SWAP, self.layout[site]):
                super().move_to_hub(site)

    def repeat(self, label: str, count: int, body: Callable[[], None], first: int = 1) -> None:
        """Repeat a body, and add the phase of the passes that became a loop without being run."""
        angles = [self._angle]  # before the first pass, and after each pass that is run

        def recording_body() -> None:
            body()
            angles.append(self._angle)

        super().repeat(label, count, recording_body, first)
        skipped_passes = count + 1 - len(angles)
        self.add_phase(skipped_passes * (angles[-1] - angles[-2]))

    def finish(self) -> Circuit:
        """Return the circuit with its global phase."""
        return replace(super().finish(), phase=-self._angle)

    @contextmanager
    def _recording_lost_phase(self, gate: np.ndarray, leaf: int) -> Iterator[None]:
        """Record the phase by which the enclosed operation differs from `gate` on hub and leaf."""
        first_affected = len(self._blocks)
        if self._blocks and self._blocks[-1].leaf == leaf:
            first_affected -= 1
        wanted = gate @ self._matrix_since(first_affected, leaf)
        yield
        self.add_phase(float(np.angle(np.vdot(wanted, self._matrix_since(first_affected, leaf)))))

    def _matrix_since(self, first_block: int, leaf: int) -> np.ndarray:
        """Multiply the block at an index, if there is one, by the pair's pending rotations."""
        rotations = [self._pending[self.hub], self._pending[self.layout.index(leaf)]]
        pending = kron(*matrices(np.array(rotations)))
        blocks = self._blocks[first_block:]
        return pending @ block_matrices(blocks)[0] if blocks else pending
