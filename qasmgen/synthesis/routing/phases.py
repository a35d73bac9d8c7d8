"""A router that keeps the global phase. A program has none, so only Qiskit's gates pay for this."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from qasmgen.ir.circuit import QUARTER, Circuit, block_matrices, interactions
from qasmgen.ir.rotations import matrices
from qasmgen.pauli import kron
from qasmgen.synthesis.routing.router import Router

_SWAP = np.eye(4)[[0, 2, 1, 3]]


class PhasedRouter(Router):
    """For a fixed layout, on a hub that needs swaps."""

    keeps_phase = True
    _angle = 0.0

    def phase(self, angle: float) -> None:
        self._angle += angle

    def controlled_pauli(self, site: int, letter: str, hub_letter: str) -> None:
        super().controlled_pauli(site, letter, hub_letter)
        self.phase(QUARTER)

    def interact(self, site: int, x: float, y: float, z: float) -> None:
        with self._meaning(interactions(np.array([x, y, z])), self.layout[site]):
            super().interact(site, x, y, z)

    def to_hub(self, site: int) -> None:
        if site != self.hub:
            with self._meaning(_SWAP, self.layout[site]):
                super().to_hub(site)

    def repeat(self, label: str, count: int, body: Callable[[], None], first: int = 1) -> None:
        """The passes of a loop are not run, and each adds what the last one did."""
        angles = [self._angle]

        def noted() -> None:
            body()
            angles.append(self._angle)

        super().repeat(label, count, noted, first)
        self.phase((count + 1 - len(angles)) * (angles[-1] - angles[-2]))

    def finish(self) -> Circuit:
        return replace(super().finish(), phase=-self._angle)

    @contextmanager
    def _meaning(self, gate: np.ndarray, leaf: int) -> Iterator[None]:
        """Make up for the phase by which the builder's blocks miss a gate between the hub and a leaf."""
        first = len(self._blocks) - (bool(self._blocks) and self._blocks[-1].leaf == leaf)
        wanted = gate @ self._since(first, leaf)
        yield
        self.phase(float(np.angle(np.vdot(wanted, self._since(first, leaf)))))

    def _since(self, first: int, leaf: int) -> np.ndarray:
        """The blocks from one on, which are at most one, and the pending rotations."""
        pending = kron(
            *matrices(np.array([self._pending[self.hub], self._pending[self.layout.index(leaf)]]))
        )
        return (
            pending @ block_matrices(self._blocks[first:])[0] if self._blocks[first:] else pending
        )
