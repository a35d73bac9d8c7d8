"""A plan: the order, steps and tour of a product formula, and the corrections that tuning found for it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qasmgen.physics.integrals import equal_shares
from qasmgen.physics.splitting import scheme
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.tours import Tour

ENDS = 4
"""The sweeps at each end of the evolution that have corrections of their own."""

Spacing = tuple[np.ndarray, np.ndarray]
"""Times, and amounts between them that the steps share equally."""


class Timeline(NamedTuple):
    """Each sweep's interval and node, as [step, sweep], and how often each step runs."""

    starts: np.ndarray
    nodes: np.ndarray
    ends: np.ndarray
    repeats: list[int]


@dataclass(frozen=True, eq=False)
class Plan:
    order: int
    steps: int
    tour: Tour | Network
    commuting: bool
    spacing: Spacing | None = None
    """None gives equal steps."""
    corrections: dict[str, np.ndarray] = field(default_factory=dict)
    """Corrections by name, each zero when absent. See `Formula.correction_sizes`."""

    @property
    def sweeps_per_step(self) -> int:
        return len(scheme(self.order, commuting=self.commuting)[1])

    def timeline(self, time: float, *, constant: bool) -> Timeline:
        """Under a constant Hamiltonian the inner steps are alike, and only one of them is laid out."""
        shown = min(self.steps, 2 * (ENDS // self.sweeps_per_step + 1) + 1) if constant else self.steps
        repeats = [1] * shown
        repeats[shown // 2] += self.steps - shown
        grid = self._grid(time) if not constant else np.arange(shown + 1) * time / self.steps
        edges, nodes = self._step()
        lengths = np.diff(grid)[:, None]
        nodes = (grid[:-1, None] + lengths * nodes).ravel()
        edges = np.append(grid[:-1, None] + lengths * edges[:-1], grid[-1])
        unit = np.abs(np.diff(edges)).mean()
        if "end_edges" in self.corrections:
            edges[1:-1] += unit * at_both_ends(self.corrections["end_edges"], len(edges) - 2)
            nodes += unit * at_both_ends(self.corrections["end_nodes"], len(nodes))
        return Timeline(edges[:-1].reshape(shown, -1), nodes.reshape(shown, -1), edges[1:].reshape(shown, -1), repeats)

    def _grid(self, time: float) -> np.ndarray:
        grid = np.linspace(0, time, self.steps + 1) if self.spacing is None else equal_shares(*self.spacing, self.steps)
        position = np.linspace(0, 1, self.steps + 1)
        shifts = [
            w * np.sin(np.pi * k * position) / (np.pi * k) for k, w in enumerate(self.corrections.get("warp", ()), 1)
        ]
        return np.interp(position + sum(shifts), position, grid)

    def _step(self) -> tuple[np.ndarray, np.ndarray]:
        """The scheme with its corrections, which keep it symmetric in time."""
        edges, nodes = scheme(self.order, commuting=self.commuting)
        if "step_nodes" in self.corrections:
            inner, moves = self.corrections["step_edges"] / len(nodes), self.corrections["step_nodes"] / len(nodes)
            edges = edges + np.concatenate([[0], inner, [0], -inner[::-1], [0]])
            nodes = nodes + np.concatenate([moves, -moves[::-1]])
        return edges, nodes


def at_both_ends(values: np.ndarray, length: int) -> np.ndarray:
    """An array that starts with the first ENDS values, ends with the others, and is zero between."""
    result = np.zeros(length + ENDS)
    result[:ENDS] = values[:ENDS]
    reversed_ = np.zeros(length + ENDS)
    reversed_[:ENDS] = values[ENDS:]
    return result[:length] + reversed_[:length][::-1]
