"""A plan: the order, steps and tour of a product formula, and the corrections that tuning found for it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qasmgen.physics.integrals import equal_shares
from qasmgen.physics.splitting import scheme
from qasmgen.product_formulas.factors import StringOrder, TermOrdering

ENDS = 4
"""The sweeps at each end of the evolution that have corrections of their own."""

Spacing = tuple[np.ndarray, np.ndarray]
"""Times, and amounts between them that the steps share equally."""


class Intervals(NamedTuple):
    """Each sweep's interval and node, as [step, sweep], and how often each step runs."""

    starts: np.ndarray
    nodes: np.ndarray
    ends: np.ndarray
    repeats: list[int]


class TunedCoefficients(NamedTuple):
    """Changes to a product formula's angles that cost no gate. Zeros change nothing.

    Three of them cancel double commutators of the fields F and a factor C, as far as those have the form of terms of
    H. At second order the error has the form of Eq. (32) of Ruh et al.
    """

    step_edges: np.ndarray
    """Moves the edges between a step's sweeps: the scheme's own coefficients."""
    step_nodes: np.ndarray
    end_edges: np.ndarray
    """The same for each sweep at the two ends of the evolution, where they act as correctors."""
    end_nodes: np.ndarray
    field_commutator: np.ndarray
    """Scales each factor by the size of [F, [F, C]]: in every sweep, and then in each of those at the ends."""
    neighbour_commutator: np.ndarray
    """Scales each factor by the size of [C′, [C′, C]], over the factors C′ that share a site with it."""
    coupling_commutator: np.ndarray
    """Adds [C, [C, F]] to the fields."""
    factor_weights: np.ndarray
    """Scales each factor on its own in each sweep of a step. It may be empty, and suits just one number of steps."""


@dataclass(frozen=True, eq=False)
class Plan:
    order: int
    steps: int
    ordering: TermOrdering | StringOrder
    commuting: bool
    spacing: Spacing | None = None
    """None gives equal steps."""
    tuning: TunedCoefficients | None = None

    @property
    def sweeps_per_step(self) -> int:
        return len(scheme(self.order, commuting=self.commuting)[1])

    def zero_tuning(self, weighted_factors: int) -> TunedCoefficients:
        """Zeros for those that suit its scheme."""
        half = self.sweeps_per_step // 2
        return TunedCoefficients(
            step_edges=np.zeros(half - 1),
            step_nodes=np.zeros(half),
            end_edges=np.zeros(2 * ENDS),
            end_nodes=np.zeros(2 * ENDS),
            field_commutator=np.zeros(1 + 2 * ENDS),
            neighbour_commutator=np.zeros(1),
            coupling_commutator=np.zeros(1),
            factor_weights=np.zeros(half * weighted_factors),
        )

    def intervals(self, time: float, *, constant: bool) -> Intervals:
        """Under a constant Hamiltonian the inner steps are alike, and only one of them is laid out."""
        shown = (
            min(self.steps, 2 * (ENDS // self.sweeps_per_step + 1) + 1) if constant else self.steps
        )
        repeats = [1] * shown
        repeats[shown // 2] += self.steps - shown
        grid = (
            np.arange(shown + 1) * time / self.steps
            if self.spacing is None
            else equal_shares(*self.spacing, shown)
        )
        edges, nodes = self._step()
        lengths = np.diff(grid)[:, None]
        nodes = (grid[:-1, None] + lengths * nodes).ravel()
        edges = np.append(grid[:-1, None] + lengths * edges[:-1], grid[-1])
        unit = np.abs(np.diff(edges)).mean()
        if self.tuning:
            edges[1:-1] += unit * at_both_ends(self.tuning.end_edges, len(edges) - 2)
            nodes += unit * at_both_ends(self.tuning.end_nodes, len(nodes))
        return Intervals(
            edges[:-1].reshape(shown, -1),
            nodes.reshape(shown, -1),
            edges[1:].reshape(shown, -1),
            repeats,
        )

    def _step(self) -> tuple[np.ndarray, np.ndarray]:
        """The scheme with its corrections, which keep it symmetric in time."""
        edges, nodes = scheme(self.order, commuting=self.commuting)
        if self.tuning:
            inner, moves = self.tuning.step_edges / len(nodes), self.tuning.step_nodes / len(nodes)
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
