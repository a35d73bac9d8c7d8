"""The plans on offer for a task, and what each costs. Nothing here simulates."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from qasmgen.physics.integrals import magnitudes, profile
from qasmgen.synthesis.methods.sweep.formula import Angles, Formula
from qasmgen.synthesis.methods.sweep.plan import Plan, Spacing
from qasmgen.synthesis.methods.sweep.sweeper import Sweeper
from qasmgen.synthesis.routing.parity import ising_axes
from qasmgen.synthesis.routing.tours import Tour, factors_commute, standard_tours
from qasmgen.synthesis.task import Synthesis, Task


class Catalogue:
    def __init__(self, task: Task) -> None:
        hamiltonian = task.hamiltonian
        self.formula = Formula(hamiltonian, task.time)
        self._task = task
        self._commuting = factors_commute(hamiltonian)
        self._costs: dict[tuple[Tour, bool], float] = {}
        self._axes: dict[int, str] | None = None
        self.tours = sorted(standard_tours(hamiltonian, task.time), key=self._sweep_cost)
        # The verifier's sector check needs every block to conserve pairs, which parities do not.
        needs_sectors = hamiltonian.conserves_pairs and hamiltonian.sites > task.spec.limits.exact_sites
        if not task.controlled and not needs_sectors and (axes := ising_axes(hamiltonian)):
            along_tour = self._sweep_cost(self.tours[0])
            self._axes = axes
            self._axes = axes if self._sweep_cost(self.tours[0]) < along_tour else None

    @cached_property
    def spacings(self) -> list[Spacing | None]:
        """Equal steps, and steps that shorten where H is large or changes fast. A pulse puts those first."""
        if self._task.hamiltonian.is_constant:
            return [None]
        times, size, change = profile(self._task.hamiltonian, self._task.time)
        lengths, size = np.diff(times), size + 1e-9
        uneven: list[Spacing | None] = [
            (times, size * lengths),
            (times, np.sqrt(size) * lengths + np.sqrt(change * lengths)),
        ]
        return [*uneven, None] if size.max() > 4 * np.average(size, weights=lengths) else [None, *uneven]

    def plain(self, order: int, steps: int) -> Plan:
        return Plan(order, steps, self.tours[0], self._commuting)

    def cost(self, plan: Plan) -> int:
        """Two-qubit gates, to within those of one block."""
        return round(plan.steps * plan.sweeps_per_step * self._sweep_cost(plan.tour))

    def first_guess(self, plan: Plan) -> int:
        """Steps of which each sweep turns the busiest site by about a radian."""
        hamiltonian, time = self._task.hamiltonian, self._task.time
        angle = time * magnitudes(hamiltonian, time).sum() / hamiltonian.sites
        return max(1, round(angle / plan.sweeps_per_step))

    def most_steps(self, plan: Plan, ceiling: int | None) -> int:
        """The steps that the limits and the ceiling allow."""
        limits, each = self._task.spec.limits, self.cost(replace(plan, steps=1))
        gates = [ceiling, None if self._task.hamiltonian.is_constant else limits.gates]
        return min([limits.steps, *(most // each for most in gates if most is not None and each)])

    def synthesis(self, plan: Plan) -> Synthesis:
        if not self._task.hamiltonian.is_constant:
            self._task.spec.limits.require("gates", self.cost(plan), "two-qubit gates", "evolution.steps")
        sweeper = Sweeper(self.formula, plan.tour, self._axes if plan.order > 1 else None)
        settings = {"order": plan.order, "steps": plan.steps, "tuned": bool(plan.corrections)}
        return Synthesis(sweeper.circuit(self._task.router(), plan), "sweep", settings)

    def _sweep_cost(self, tour: Tour) -> float:
        """Route one step and then two, with angles of no special value, and take the difference."""
        key = tour, self._axes is not None
        if key not in self._costs:
            fields, couplings = (0.1 * np.sin(sizes) + 0.2 * (sizes > 0) for sizes in self.formula.typical)
            fields, couplings = (np.broadcast_to(part, (1, 2, *part.shape)) for part in (fields, couplings))
            sweeper, router = Sweeper(self.formula, tour, self._axes), self._task.router()
            totals = []
            for _ in range(2):
                sweeper.step(router, Angles(fields, couplings, fields, [1]), 0)
                totals.append(router.open_cost)
            self._costs[key] = (totals[1] - totals[0]) / 2
        return self._costs[key]
