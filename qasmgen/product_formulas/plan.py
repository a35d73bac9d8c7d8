"""A plan, which fixes one product formula for a Hamiltonian, and the times of its sweeps.

A product formula approximates the evolution by a number of Trotter steps. Each step consists of
sweeps, and each sweep applies every factor once (see `factors.py`). A sweep stands for a time
interval, and the angle of a term in it is the integral of the term's coefficient over that
interval. The interval has three times:

    start                          node                          end
      |   one-site terms, before    |    one-site terms, after    |
      |                all factors, applied at the node           |

The one-site terms are applied first with their integrals from the start to the node. Then come the
factors, with their integrals over the whole interval, and then the one-site terms again with their
integrals from the node to the end.

This module computes those three times for every sweep. `angles.py` turns them into angles.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qasmgen.physics.integrals import equal_share_edges
from qasmgen.physics.splitting import sweep_fractions
from qasmgen.product_formulas.factors import NetworkOrdering, TermOrdering

TUNED_END_SWEEPS = 4
"""The number of sweeps at each end of the evolution that have tuned coefficients of their own."""

Spacing = tuple[np.ndarray, np.ndarray]
"""A rule for Trotter steps of unequal length, which works for any number of steps.

It consists of rising times, and a weight for each interval between two of them. The steps are
placed so that each covers the same weight, which makes them short where the weight is dense.
"""


class SweepTimes(NamedTuple):
    """The start, node and end of every sweep, each as an array [step, sweep].

    An end can lie before its start, since some sweeps of orders 4 and 6 go back in time.

    Attributes:
        repeats: How many times in a row each listed step runs.
    """

    starts: np.ndarray
    nodes: np.ndarray
    ends: np.ndarray
    repeats: list[int]


class TunedCoefficients(NamedTuple):
    """Numbers that adjust a product formula's angles to lower its error, without adding a gate.

    A least-squares fit chooses them, and zeros change nothing. A header lists them under the key
    `corrections`, by these field names, so the fields are part of the file format.

    The first four fields move the times of the sweeps, in `Plan.sweep_times`. The other four change
    the angles directly, in `AngleIntegrator.tuning_adjustments`. Three of those cancel the leading
    Trotter error as far as it has the form of terms of H. That error consists of double commutators
    of the one-site terms F and a factor C, as in Eq. (32) of Ruh et al. for second order.

    Attributes:
        step_edges: Moves the edges between the sweeps in the first half of every step. The second
            half moves in mirror image, so this retunes the scheme itself.
        step_nodes: Moves the nodes of the sweeps in the same way.
        end_edges: Moves the first four and the last four edges between sweeps of the whole
            evolution. These act as correctors. `values_at_both_ends` gives their order.
        end_nodes: Moves the nodes of the first four and the last four sweeps likewise.
        field_commutator: Scales each factor in proportion to the size of [F, [F, C]]. The first
            entry applies to every sweep, and the other eight add to it in the sweeps at the ends.
        neighbour_commutator: One number, which scales each factor in proportion to the size of
            [C′, [C′, C]], summed over the factors C′ that share a site with it.
        coupling_commutator: One number, which adds a multiple of [C, [C, F]] to the one-site terms.
        factor_weights: Scales each factor by its own amount in each sweep of the first half of a
            step, as a flattened array [sweep, factor]. The second half is the mirror image. It may
            be empty. Its values work only for the number of steps that they were fitted to.
    """

    step_edges: np.ndarray
    step_nodes: np.ndarray
    end_edges: np.ndarray
    end_nodes: np.ndarray
    field_commutator: np.ndarray
    neighbour_commutator: np.ndarray
    coupling_commutator: np.ndarray
    factor_weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Plan:
    """All the choices that define one product formula, given a Hamiltonian and a time.

    Attributes:
        order: The order of the formula: 1, 2, 4 or 6.
        steps: The number of Trotter steps.
        ordering: The order in which a forward sweep applies the factors.
        commuting: Whether all couplings commute. Orders 4 and 6 then need only half the sweeps.
        spacing: The rule for the lengths of the steps, or None for equal steps. Only a
            time-dependent Hamiltonian may have one.
        tuning: The tuned coefficients, or None for the textbook formula.
    """

    order: int
    steps: int
    ordering: TermOrdering | NetworkOrdering
    commuting: bool
    spacing: Spacing | None = None
    tuning: TunedCoefficients | None = None

    @property
    def sweeps_per_step(self) -> int:
        """The number of sweeps in one Trotter step."""
        _, nodes = sweep_fractions(self.order, commuting=self.commuting)
        return len(nodes)

    def zero_tuning(self, weighted_factors: int) -> TunedCoefficients:
        """Return tuned coefficients that are all zero, with the lengths that this plan needs.

        A plan of first order cannot be tuned.

        Args:
            weighted_factors: The number of factors, or 0 to leave `factor_weights` empty.
        """
        half = self.sweeps_per_step // 2
        return TunedCoefficients(
            step_edges=np.zeros(half - 1),
            step_nodes=np.zeros(half),
            end_edges=np.zeros(2 * TUNED_END_SWEEPS),
            end_nodes=np.zeros(2 * TUNED_END_SWEEPS),
            field_commutator=np.zeros(1 + 2 * TUNED_END_SWEEPS),
            neighbour_commutator=np.zeros(1),
            coupling_commutator=np.zeros(1),
            factor_weights=np.zeros(half * weighted_factors),
        )

    def sweep_times(self, time: float, *, constant: bool) -> SweepTimes:
        """Return the times of all sweeps for an evolution from 0 to `time`.

        Args:
            constant: Whether the Hamiltonian is constant. All steps but the few at the ends are
                then alike, so the middle one is listed once, with a repeat count. The later steps
                get times as if it ran once, which is harmless as only their lengths matter.
        """
        listed = self.steps
        if constant:
            steps_at_each_end = TUNED_END_SWEEPS // self.sweeps_per_step + 1
            listed = min(self.steps, 2 * steps_at_each_end + 1)
        repeats = [1] * listed
        repeats[listed // 2] += self.steps - listed

        if self.spacing is None:
            step_edges = np.arange(listed + 1) * time / self.steps
        else:
            step_edges = equal_share_edges(*self.spacing, listed)
        step_starts = step_edges[:-1, None]
        step_lengths = np.diff(step_edges)[:, None]

        # Lay the sweeps of all steps end to end. Neighbouring sweeps share an edge.
        edge_fractions, node_fractions = self._tuned_fractions()
        nodes = (step_starts + step_lengths * node_fractions).ravel()
        edges = np.append(step_starts + step_lengths * edge_fractions[:-1], step_edges[-1])
        if self.tuning:
            mean_length = np.abs(np.diff(edges)).mean()
            edges[1:-1] += mean_length * values_at_both_ends(self.tuning.end_edges, len(edges) - 2)
            nodes += mean_length * values_at_both_ends(self.tuning.end_nodes, len(nodes))
        return SweepTimes(
            starts=edges[:-1].reshape(listed, -1),
            nodes=nodes.reshape(listed, -1),
            ends=edges[1:].reshape(listed, -1),
            repeats=repeats,
        )

    def _tuned_fractions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the edges and nodes of one step's sweeps as fractions of the step, with tuning.

        The start, middle and end of the step stay fixed, and its two halves move in mirror image.
        That keeps the step symmetric in time, and so of second order at least.
        """
        edges, nodes = sweep_fractions(self.order, commuting=self.commuting)
        if self.tuning:
            edge_shifts = self.tuning.step_edges / len(nodes)
            node_shifts = self.tuning.step_nodes / len(nodes)
            edges = edges + np.concatenate([[0], edge_shifts, [0], -edge_shifts[::-1], [0]])
            nodes = nodes + np.concatenate([node_shifts, -node_shifts[::-1]])
        return edges, nodes


def values_at_both_ends(values: np.ndarray, length: int) -> np.ndarray:
    """Place eight values at the two ends of an array of zeros of the given length.

    The values a to h give [a, b, c, d, 0, …, 0, h, g, f, e], so each group of four counts inwards
    from its end. In a short array the groups are added where they overlap, and cut where they do
    not fit.
    """
    from_start = np.zeros(length + TUNED_END_SWEEPS)
    from_start[:TUNED_END_SWEEPS] = values[:TUNED_END_SWEEPS]
    from_end = np.zeros(length + TUNED_END_SWEEPS)
    from_end[:TUNED_END_SWEEPS] = values[TUNED_END_SWEEPS:]
    return from_start[:length] + from_end[:length][::-1]
