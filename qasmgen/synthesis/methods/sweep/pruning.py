"""Pruning a fitted product formula, to get circuits whose lengths lie between whole Trotter steps.

A noisy device wants a short circuit, and whole steps are a coarse choice there. So every angle of a
second-order product formula is fitted to the spec's final state. Then its couplings are cut one by
one, and the remaining angles are fitted again after each cut. Each result is a candidate.

The next cut is found as in the Optimal Brain Surgeon of Hassibi and Stork. A quadratic model of the
error says how well the other angles could make up for each cut, and the few most promising cuts are
tried. A pruned circuit is valid only for the spec's state.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import HOP, PAULI
from qasmgen.accuracy.simulator import GateTable
from qasmgen.accuracy.sweep_template import SweepTemplate
from qasmgen.product_formulas.plan import Plan
from qasmgen.support.jobs import single_threaded_blas
from qasmgen.support.progress import report
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.fitting import RotationFit, fit_rotations
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.sweep_builder import SweepBuilder
from qasmgen.synthesis.methods.sweep.tuning import Tuner
from qasmgen.synthesis.search.families import Candidate
from qasmgen.synthesis.task import Synthesis, Task


class _PrunedCircuit(NamedTuple):
    """A product formula after some cuts.

    Attributes:
        gates: All its original gates. Those that were cut have angles that need no two-qubit gate.
        factors: For each exponential of a factor that is left, the indices of its remaining
            rotations.
        error: The error on the spec's state.
    """

    gates: GateTable
    factors: list[list[int]]
    error: float


def pruned_candidates(task: Task, meter: ErrorMeter) -> Iterator[Candidate]:
    """Yield ever shorter pruned circuits.

    There are none unless the model may be fitted, and a second-order product formula of modest
    length follows the evolution of random states. Pruning starts from the shortest such formula
    with at least two steps.
    """
    tuner = Tuner(task, meter)
    catalogue, evolution = tuner.catalogue, task.spec.evolution
    if not meter.tunes_on_whole_model or task.controlled or task.spec.wants_worst_case:
        return
    if evolution.steps or evolution.order not in (None, 2) or not catalogue.integrator.factors:
        return
    plan = catalogue.untuned_plan(2, 1, catalogue.orderings[0])
    (sample,) = meter.training_samples
    template = SweepTemplate(catalogue.integrator, plan.ordering, sample.part, free=True)
    while True:
        gates = template.unrolled(catalogue.integrator.angles(plan))
        rotations = len(gates.rows)
        if rotations**2 * max(sample.inputs.size, rotations / 4) > SETTINGS.max_pruning_work:
            return
        if plan.steps > 1 and tuner.cluster_error(plan) < SETTINGS.hopeless_error:
            break
        plan = replace(plan, steps=plan.steps + 1)
    for pruned in _Pruner(gates, sample.inputs, sample.outputs).prune():
        yield Candidate(task, partial(_build, tuner, plan, template, pruned.gates), pruned.error)


def _build(tuner: Tuner, plan: Plan, template: SweepTemplate, gates: GateTable) -> Synthesis:
    integrator = tuner.catalogue.integrator
    angles = template.fitted_angles(integrator.angles(plan), gates)
    circuit = SweepBuilder(integrator, plan.ordering).circuit(tuner.task.new_router(), angles)
    settings = {"order": plan.order, "steps": plan.steps, "tuned": True, "pruned": True}
    return tuner.meter.with_measured_error(Synthesis(circuit, "sweep", settings), tuned=True)


class _Pruner:
    """Prunes gates that should take `inputs` to `outputs`.

    A *cut* lists the rotations to remove, as indices into the gates' rows.
    """

    def __init__(self, gates: GateTable, inputs: np.ndarray, outputs: np.ndarray) -> None:
        self._gates = gates
        self._inputs = inputs
        self._outputs = outputs
        self._site_masks = gates.rows[:, 1] | gates.rows[:, 2]  # the sites that each gate acts on
        is_rotation = np.isin(gates.rows[:, 0], (PAULI, HOP))
        is_coupling = np.bitwise_count(self._site_masks) > 1
        self._one_site_rows = np.flatnonzero(is_rotation & ~is_coupling).tolist()
        self._coupling_rows = np.flatnonzero(is_rotation & is_coupling).tolist()

    def prune(self) -> Iterator[_PrunedCircuit]:
        """Yield the fitted circuit, and the result of each cut until the error is hopeless."""
        uncut = _PrunedCircuit(self._gates, self._group_by_factor(), 1.0)
        current = self._cut_and_refit(uncut, [], SETTINGS.refit_iterations)
        yield current
        while current.factors and current.error < SETTINGS.hopeless_error:
            report(f"sweep: pruning, {len(current.factors)} couplings")
            cuts = self._ranked_cuts(current)
            current = self._try_bulk_cut(current, cuts) or self._make_best_cut(current, cuts)
            yield current

    def _group_by_factor(self) -> list[list[int]]:
        """Group the couplings' rotations into runs of consecutive gates on the same sites."""
        rows = self._coupling_rows
        starts_new_run = (np.diff(rows) > 1) | (np.diff(self._site_masks[rows]) != 0)
        runs = np.split(rows, np.flatnonzero(starts_new_run) + 1)
        return [run.tolist() for run in runs if len(run)]

    def _try_bulk_cut(
        self, current: _PrunedCircuit, cuts: list[list[int]]
    ) -> _PrunedCircuit | None:
        """Make several of the best cuts at once, or return None if that adds noticeable error."""
        best_cuts = cuts[: len(cuts) // SETTINGS.bulk_cut_divisor]
        rows = [row for cut in best_cuts for row in cut]
        if len(rows) <= 2:
            return None
        result = self._cut_and_refit(current, rows, SETTINGS.refit_iterations)
        return result if result.error < SETTINGS.negligible_error else None

    def _make_best_cut(self, current: _PrunedCircuit, cuts: list[list[int]]) -> _PrunedCircuit:
        """Try the first few cuts with a short fit, and finish the fit of the one that does best."""

        def error_per_gate(trial: tuple[list[int], _PrunedCircuit]) -> float:
            cut, result = trial
            return (result.error**2 - current.error**2) / self._gates_saved(current, cut)

        trials = [
            (cut, self._cut_and_refit(current, cut, SETTINGS.trial_iterations))
            for cut in cuts[: SETTINGS.cuts_tried]
        ]
        _, best = min(trials, key=error_per_gate)
        return self._cut_and_refit(best, [], SETTINGS.refit_iterations)

    def _ranked_cuts(self, current: _PrunedCircuit) -> list[list[int]]:
        """Rank the cuts of whole factors and of single rotations, the most promising first."""
        free_rows = self._free_rows(current.factors)
        index_of_row = {row: index for index, row in enumerate(free_rows)}
        angles = current.gates.angles
        problem = RotationFit(current.gates, free_rows, self._inputs, self._outputs)
        jacobian = problem.jacobian(angles[free_rows], np.zeros(0))
        hessian = jacobian @ jacobian.T + SETTINGS.pruning_ridge * np.eye(len(free_rows))
        inverse_hessian = np.linalg.inv(hessian)

        def predicted_error_per_gate(cut: list[int]) -> float:
            indices = [index_of_row[row] for row in cut]
            block = inverse_hessian[np.ix_(indices, indices)]
            changes = angles[cut] - _nearest_trivial_angles(angles[cut])
            saliency = float(changes @ np.linalg.solve(block, changes))
            return saliency / self._gates_saved(current, cut)

        single_rotations = [[row] for rows in current.factors if len(rows) > 1 for row in rows]
        return sorted(current.factors + single_rotations, key=predicted_error_per_gate)

    def _gates_saved(self, current: _PrunedCircuit, cut: Sequence[int]) -> float:
        """Return the CX that a cut saves, but at least a half.

        Cutting a part of a factor may save nothing yet, but leads on to cutting the rest.
        """
        rows = next(rows for rows in current.factors if cut[0] in rows)
        remaining = [row for row in rows if row not in cut]
        return max(0.5, self._factor_cost(rows) - self._factor_cost(remaining))

    def _factor_cost(self, rows: list[int]) -> int:
        """Return the CX of the rotations of one factor. A hop counts as two, XX and YY."""
        if not rows:
            return 0
        hops = int((self._gates.rows[rows, 0] == HOP).sum())
        if len(rows) + hops > 2:
            return 3
        sites = int(self._site_masks[rows[0]]).bit_count()
        return 2 * (sites - 1)

    def _free_rows(self, factors: list[list[int]]) -> np.ndarray:
        """Return the indices of the rotations that a fit may change: all that have not been cut."""
        coupling_rows = [row for rows in factors for row in rows]
        return np.array(sorted(self._one_site_rows + coupling_rows), dtype=int)

    def _cut_and_refit(
        self, current: _PrunedCircuit, cut: list[int], iterations: int
    ) -> _PrunedCircuit:
        factors = []
        for rows in current.factors:
            if remaining := [row for row in rows if row not in cut]:
                factors.append(remaining)
        angles = current.gates.angles.copy()
        angles[cut] = _nearest_trivial_angles(angles[cut])
        result = _PrunedCircuit(current.gates._replace(angles=angles), factors, 1.0)
        with single_threaded_blas():
            fits = fit_rotations(
                result.gates, self._free_rows(factors), self._inputs, self._outputs
            )
            for fitted_angles, error in islice(fits, iterations):
                result = _PrunedCircuit(
                    current.gates._replace(angles=fitted_angles), factors, error
                )
                if error < SETTINGS.negligible_error / 10:
                    break
        return result


def _nearest_trivial_angles(angles: np.ndarray) -> np.ndarray:
    """Round to multiples of π/2, at which a coupling is at most a Pauli gate on each site."""
    return np.round(angles / (np.pi / 2)) * np.pi / 2
