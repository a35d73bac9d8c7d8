"""`gaudin`: the algorithm of Ruh et al. for the BCS model. Equation numbers are theirs.

With G_q = ε_q (g Σ_{j≠q} σ_q·σ_j / (2(ε_q − ε_j)) + Z_q) and L = ΣZ_j/2, Eq. (9) reads

    H = −Σ G_q + gL + gL² + Σε_j − 3ng/4,

and all these terms commute. Each G_q is a central-spin Hamiltonian, Trotterised by Eq. (29) or (30) with site q on
the hub. Equal levels share one G, in which their own pairs have the coupling g/2.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from qasmgen.ir.circuit import Circuit
from qasmgen.ir.header import ProductFormula, Slices
from qasmgen.ir.rotations import rz
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.models import bcs, extra_terms
from qasmgen.physics.splitting import NAMES
from qasmgen.product_formulas.angles import Integrator
from qasmgen.product_formulas.gaudin import gaudin_bound, halves_of, slice_angles, steps_in
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.product_formulas.slicing import FEWEST_STEPS, Slicing
from qasmgen.spec.models import Bcs
from qasmgen.support.progress import report
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.sweep.sweeper import Sweeper
from qasmgen.synthesis.routing.orderings import standard_orderings
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.ladder import Candidate, Ladder, doubling_brackets
from qasmgen.synthesis.task import Synthesis, Task

_LOOSENESS = (
    1e5  # a bound this far above the target spares a slow measurement, which would miss it too
)

Exchange = tuple[int, int, float]
"""(hub, partner, angle of σ·σ); with hub = partner, the angle of Z."""


def plain(task: Task) -> Synthesis:
    evolution = task.spec.evolution
    return _GaudinLadder(task, Meters(task), evolution.order or 2).synthesis(evolution.steps or 1)


def ladders(task: Task, meters: Meters) -> list[Ladder]:
    if not isinstance(task.spec.model, Bcs):
        raise UnsuitedError("serves only `bcs`; use auto")
    return [
        _GaudinLadder(task, meters, order)
        for order in (2, 1)
        if task.spec.evolution.order in (None, order)
    ]


class _GaudinLadder(Ladder):
    """A rung's size is its number of steps."""

    def __init__(self, task: Task, meters: Meters, order: int) -> None:
        assert isinstance(task.spec.model, Bcs)
        super().__init__(task)
        self._meters, self._model, self._order = meters, task.spec.model, order
        self._extra = Integrator(
            Hamiltonian.from_terms(task.spec.sites, extra_terms(self._model)), task.time
        )
        self._ordering = standard_orderings(self._extra.hamiltonian, task.time)[0]
        self._sweeper = Sweeper(self._extra, self._ordering)
        self._has_extra = self._extra.hamiltonian.locality > 0
        self._slicing = Slicing(task, order)

    def brackets(self) -> Iterable[Sequence[int]]:
        limits = self.task.spec.limits
        written = limits.steps
        if self._slicing.is_sliced:
            written = limits.gates * FEWEST_STEPS // 3 // max(1, self._step_cost)
        return doubling_brackets(min(limits.steps, written), self.task.spec.evolution.steps)

    def least_cost(self, size: int) -> float:
        return size * self._step_cost + self.task.overhead

    def candidates(self, size: int) -> Iterator[Candidate]:
        report(f"gaudin: order {self._order}, {size} steps")
        if self._meters.measures:
            measured = cache(partial(self._measured, size))
            least_error = self._bound(size) / _LOOSENESS if self._meters.is_slow else 0.0
            yield Candidate(self.task, measured, least_error, lambda: measured().error or 0.0)
        else:
            error = min(1.0, self._bound(size))
            bounded = partial(replace, error=error, error_kind="bounded")
            yield Candidate(self.task, lambda: bounded(self.synthesis(size)), error)

    def synthesis(self, steps: int) -> Synthesis:
        ordering, slices = (
            [str(visit.factor) for visit in self._ordering],
            self._slicing.slices(steps),
        )
        settings = {"order": self._order, "steps": steps, "slices": len(slices.steps)}
        formula = ProductFormula(
            scheme=NAMES[self._order], steps=steps, tour=ordering, slices=slices
        )
        return Synthesis(self._circuit(slices), "gaudin", settings, formula=formula)

    @cached_property
    def _step_cost(self) -> int:
        """A lower bound: each G has a Heisenberg gate for each level that differs, less those that fuse."""
        coupling, *levels = slice_angles(
            self._model, self.task.time, np.array([0.0, self.task.time])
        )[0]
        gates = [
            sum(hub != site and angle != 0 for hub, site, angle in group)
            for group in _groups(coupling, levels)
        ]
        return 3 * self._order * sum(max(count - 1, 0) for count in gates)

    def _measured(self, steps: int) -> Synthesis:
        return self._meters.measured(self.synthesis(steps))

    def _bound(self, steps: int) -> float:
        return gaudin_bound(self.task, self._order, self._slicing.slices(steps))

    def _circuit(self, slices: Slices) -> Circuit:
        task, router, edges, counts = (
            self.task,
            self.task.router(),
            np.array(slices.edges),
            slices.steps,
        )
        written = len(counts) * min(3, max(counts)) * 3 * task.spec.sites**2 * self._order
        task.spec.limits.require("gates", written, "two-qubit gates", "evolution.steps")
        router.phase(Integrator(task.hamiltonian, task.time).phase)
        extra, angles = (
            self._extra.between(halves_of(edges, self._order)),
            slice_angles(self._model, task.time, edges),
        )
        for index, (coupling, *levels) in enumerate(angles):
            name = f"slice {index + 1} of {len(counts)}"
            if self._has_extra:
                router.repeat(
                    f"{name}, extra terms", 1, partial(self._sweeper.sweep, router, extra, index, 0)
                )
            for group, count in zip(
                _groups(coupling, levels), steps_in(slices, index, levels), strict=True
            ):
                moves = [(hub, site, angle / count / self._order) for hub, site, angle in group]
                label = f"{name}, G_{group[0][0]}, {{}} of {count}"
                router.repeat(
                    label,
                    count,
                    partial(_trotter_step, router, moves + moves[::-1] * (self._order - 1)),
                )
            router.repeat(
                f"{name}, gL + gL²", 1, partial(_total_spin, router, coupling, len(levels))
            )
            if self._has_extra and self._order == 2:
                router.repeat(
                    f"{name}, extra terms", 1, partial(self._sweeper.sweep, router, extra, index, 1)
                )
        return router.finish()


def _groups(coupling: float, levels: list[float]) -> list[list[Exchange]]:
    """The terms of −G, for each group of equal levels."""

    def terms(q: int, group: list[int]) -> Iterator[Exchange]:
        yield q, q, -levels[q]
        for j, other in enumerate(levels):
            if j not in group:
                yield q, j, -levels[q] * coupling / (2 * (levels[q] - other))
            elif j > q:
                yield q, j, -coupling / 2

    return [[move for q in group for move in terms(q, group)] for group in bcs.equal_levels(levels)]


def _trotter_step(router: Router, moves: list[Exchange]) -> None:
    """One step. It ends with the layout that it began with, so that it can be a loop."""
    hubs = [hub for hub, site, angle in moves if hub != site and angle]
    if hubs:
        router.release()
        router.to_hub(hubs[0])
    layout = list(router.layout)
    for hub, site, angle in moves:
        if hub == site:
            router.field(site, rz(2 * angle))
        else:
            router.couple(hub, site, angle, angle, angle)
    router.release()
    router.restore(layout)


def _total_spin(router: Router, coupling: float, sites: int) -> None:
    """gL + gL² but for a constant. The hubs come in reverse, which undoes the swaps of the G_q."""
    for hub in reversed(range(sites)):
        router.field(hub, rz(coupling))
        for site in range(hub):
            router.couple(hub, site, 0.0, 0.0, coupling / 2)
