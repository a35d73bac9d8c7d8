"""Circuits between the steps of a fitted product formula: its couplings are left out one by one, and the rest refitted.

The next to go is found as in the Optimal Brain Surgeon of Hassibi and Stork: it is the one whose loss the other angles
can best make up for. Such a circuit serves the spec's state alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import HOP, PAULI
from qasmgen.accuracy.simulator import Gates
from qasmgen.accuracy.template import Template
from qasmgen.product_formulas.plan import Plan
from qasmgen.support.jobs import one_thread
from qasmgen.support.progress import report
from qasmgen.synthesis.fitting import RotationFit, fit_rotations
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.sweeper import Sweeper
from qasmgen.synthesis.methods.sweep.tuning import Tuner
from qasmgen.synthesis.search.ladder import Candidate
from qasmgen.synthesis.task import Synthesis, Task


class _Pruned(NamedTuple):
    gates: Gates
    couplings: list[list[int]]
    """The rows of each factor that is left."""
    error: float


def pruned_candidates(task: Task, meters: Meters) -> Iterator[Candidate]:
    """Ever shorter. There are none unless a product formula of a modest length follows the evolution of any state."""
    tuner, evolution = Tuner(task, meters), task.spec.evolution
    if not tuner.meters.fits or task.controlled or task.spec.wants_worst_case:
        return
    if (
        evolution.steps
        or evolution.order not in (None, 2)
        or not tuner.catalogue.integrator.factors
    ):
        return
    plan, (sample,) = (
        tuner.catalogue.plain(2, 1, tuner.catalogue.orderings[0]),
        tuner.meters.training,
    )
    template = Template(tuner.catalogue.integrator, plan.ordering, sample.part, free=True)
    while True:
        gates = template.unrolled(tuner.catalogue.integrator.angles(plan))
        if (
            len(gates.rows) ** 2 * max(sample.inputs.size, len(gates.rows) / 4)
            > SETTINGS.pruning_effort
        ):
            return
        if plan.steps > 1 and tuner.generic_error(plan) < SETTINGS.hopeless_error:
            break
        plan = replace(plan, steps=plan.steps + 1)
    for each in _Pruner(gates, sample.inputs, sample.outputs).descent():
        yield Candidate(task, partial(_finished, tuner, plan, template, each.gates), each.error)


def _finished(tuner: Tuner, plan: Plan, template: Template, gates: Gates) -> Synthesis:
    integrator = tuner.catalogue.integrator
    circuit = Sweeper(integrator, plan.ordering).circuit(
        tuner.task.router(), template.fitted(integrator.angles(plan), gates)
    )
    settings = {"order": plan.order, "steps": plan.steps, "tuned": True, "pruned": True}
    return tuner.meters.measured(Synthesis(circuit, "sweep", settings), tuned=True)


class _Pruner:
    def __init__(self, gates: Gates, inputs: np.ndarray, outputs: np.ndarray) -> None:
        self._gates, self._inputs, self._outputs = gates, inputs, outputs
        self._supports = gates.rows[:, 1] | gates.rows[:, 2]
        is_rotation, is_joint = (
            np.isin(gates.rows[:, 0], (PAULI, HOP)),
            np.bitwise_count(self._supports) > 1,
        )
        self._fields, self._joint = (
            np.flatnonzero(is_rotation & kind).tolist() for kind in (~is_joint, is_joint)
        )

    def descent(self) -> Iterator[_Pruned]:
        """While the fit stays exact, several go at once."""
        breaks = (
            np.flatnonzero((np.diff(self._joint) > 1) | (np.diff(self._supports[self._joint]) != 0))
            + 1
        )
        couplings = [rows.tolist() for rows in np.split(self._joint, breaks) if len(rows)]
        current = self._refitted(
            _Pruned(self._gates, couplings, 1.0), [], SETTINGS.pruning_iterations
        )
        yield current
        while current.couplings and current.error < SETTINGS.hopeless_error:
            report(f"sweep: pruning, {len(current.couplings)} couplings")
            cuts = self._cuts(current)
            many = [row for cut in cuts[: len(cuts) // SETTINGS.pruned_at_once] for row in cut]
            bold = (
                self._refitted(current, many, SETTINGS.pruning_iterations)
                if len(many) > 2
                else None
            )
            if bold and bold.error < SETTINGS.negligible_error:
                yield (current := bold)
                continue
            tried = {
                tuple(cut): self._refitted(current, cut, SETTINGS.trial_iterations)
                for cut in cuts[: SETTINGS.cuts]
            }
            best = min(
                tried,
                key=lambda cut: (
                    (tried[cut].error ** 2 - current.error**2) / self._saving(current, cut)
                ),
            )
            yield (current := self._refitted(tried[best], [], SETTINGS.pruning_iterations))

    def _cuts(self, current: _Pruned) -> list[list[int]]:
        """Whole factors and single rotations of them, by the error that each adds for a gate saved."""
        free, angles = self._free(current.couplings), current.gates.angles
        fit, places = (
            RotationFit(current.gates, free, self._inputs, self._outputs),
            {r: k for k, r in enumerate(free)},
        )
        jacobian = fit.jacobian(angles[free], np.zeros(0))
        inverse = np.linalg.inv(jacobian @ jacobian.T + SETTINGS.pruning_ridge * np.eye(len(free)))

        def saliency(cut: list[int]) -> float:
            block = inverse[np.ix_(*[[places[row] for row in cut]] * 2)]
            moves = angles[cut] - _uncoupled(angles[cut])
            return float(moves @ np.linalg.solve(block, moves)) / self._saving(current, cut)

        singles = [[row] for rows in current.couplings if len(rows) > 1 for row in rows]
        return sorted(current.couplings + singles, key=saliency)

    def _saving(self, current: _Pruned, cut: list[int] | tuple[int, ...]) -> float:
        """In CX gates. A part of a factor may save nothing yet, but leads on to the rest."""
        rows = next(rows for rows in current.couplings if cut[0] in rows)
        return max(0.5, self._cost(rows) - self._cost([row for row in rows if row not in cut]))

    def _cost(self, rows: list[int]) -> int:
        axes = len(rows) + int((self._gates.rows[rows, 0] == HOP).sum())
        return 3 if axes > 2 else 2 * (int(self._supports[rows[0]]).bit_count() - 1) if rows else 0

    def _free(self, couplings: list[list[int]]) -> np.ndarray:
        return np.array(
            sorted(self._fields + [row for rows in couplings for row in rows]), dtype=int
        )

    def _refitted(self, current: _Pruned, cut: list[int], iterations: int) -> _Pruned:
        couplings = [
            left for rows in current.couplings if (left := [row for row in rows if row not in cut])
        ]
        angles, error = current.gates.angles.copy(), 1.0
        angles[cut] = _uncoupled(angles[cut])
        with one_thread():
            fits = fit_rotations(
                current.gates._replace(angles=angles),
                self._free(couplings),
                self._inputs,
                self._outputs,
            )
            for angles, error in islice(fits, iterations):  # noqa: B007
                if error < SETTINGS.negligible_error / 10:
                    break
        return _Pruned(current.gates._replace(angles=angles), couplings, error)


def _uncoupled(angles: np.ndarray) -> np.ndarray:
    """The nearest angles at which a coupling is only a Pauli gate on each site."""
    return np.round(angles / (np.pi / 2)) * np.pi / 2
