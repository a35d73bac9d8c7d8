"""`gaudin`: the paper's algorithm for the BCS model.

With G_q = ε_q (g Σ_{j≠q} σ_q·σ_j / (2(ε_q − ε_j)) + Z_q) and L = ΣZ_j/2,

    H = −Σ G_q + gL + gL² + Σε_j − 3ng/4,

and all these terms commute. Each G_q is a central-spin Hamiltonian, Trotterised with site q on the hub.
Equal levels share one G, in which their own pairs have the coupling g/2.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import equal_shares, integrate, profile
from qasmgen.physics.models import bcs, extra_terms
from qasmgen.progress import report
from qasmgen.spec.models import Bcs
from qasmgen.synthesis.accuracy.meter import ErrorMeter
from qasmgen.synthesis.choice.search import fewest_steps
from qasmgen.synthesis.circuit import Circuit
from qasmgen.synthesis.methods.sweep.formula import Formula
from qasmgen.synthesis.methods.sweep.plan import Timeline
from qasmgen.synthesis.methods.sweep.sweeper import Sweeper
from qasmgen.synthesis.rotations import rz
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.routing.tours import described, standard_tours
from qasmgen.synthesis.task import Synthesis, Task

_STEPS_PER_SLICE = 6  # a slice costs about one step more, and its own error falls as fast as a step's

Move = tuple[int, int, float]
"""(hub, partner, angle of σ·σ); with hub = partner, the angle of Z."""


def gaudin(task: Task, meter: ErrorMeter | None, ceiling: int | None) -> Synthesis | None:
    if not isinstance(task.spec.model, Bcs):
        return None
    evolution, limits, sites = task.spec.evolution, task.spec.limits, task.spec.sites
    best = None
    for order in [evolution.order] if evolution.order else [2] if meter is None else [2, 1]:
        if order > 2:
            return None
        compiler = _Compiler(task, task.spec.model, order)
        if meter is None:
            return compiler.synthesis(evolution.steps or 1)
        attempt = cache(partial(compiler.synthesis, meter=meter))
        each = max(1, 3 * sites * (sites - 2) * order)
        gates = [ceiling, limits.gates * _STEPS_PER_SLICE // 3 if compiler.is_sliced else None]
        most = min([limits.steps, *(limit // each for limit in gates if limit is not None)])
        steps = evolution.steps or fewest_steps(
            partial(_error, attempt) if meter.kind == "measured" else compiler.bound,
            task.target or 0.0,
            order=order,
            guess=1 if ceiling is None else most,
            most=most,
            slack=0.02,
        )
        if steps and attempt(steps).meets(task) and (best is None or attempt(steps).circuit.cost < best.circuit.cost):
            best = attempt(steps)
            ceiling = best.circuit.cost
    return best


def _error(attempt: Callable[[int], Synthesis], steps: int) -> float:
    return attempt(steps).error or 0.0


class _Compiler:
    def __init__(self, task: Task, model: Bcs, order: int) -> None:
        self._task, self._model, self._order = task, model, order
        self._extra = Formula(Hamiltonian.from_terms(model.site_count, extra_terms(model)), task.time)
        self._tour = standard_tours(self._extra.hamiltonian, task.time)[0]
        self._sweeper = Sweeper(self._extra, self._tour)
        self._has_extra = self._extra.hamiltonian.locality > 0
        self.is_sliced = self._has_extra or not task.hamiltonian.is_constant

    def synthesis(self, steps: int, meter: ErrorMeter | None = None) -> Synthesis:
        report(f"gaudin: order {self._order}, steps {steps}")
        edges, counts = self._slices(steps)
        settings = {"order": self._order, "steps": steps, "slices": len(counts)}
        result = Synthesis(self._circuit(edges, counts), "gaudin", settings)
        if meter is None:
            slices = {"edges": edges.tolist(), "steps": counts}
            return replace(result, formula=described(self._tour, self._order, steps) | {"slices": slices})
        if meter.kind == "measured":
            return replace(result, error=meter.error(result.circuit), error_kind="measured")
        return replace(result, error=self.bound(steps), error_kind="bounded")

    def bound(self, steps: int) -> float:
        """A commutator bound, with each commutator at twice the product of its norms."""
        edges, counts = self._slices(steps)
        error = 0.0
        for (coupling, *levels), count in zip(self._angles(edges), counts, strict=True):
            for group in _groups(coupling, levels):
                norm = sum(abs(angle) * (1 if hub == site else 3) for hub, site, angle in group)
                error += norm ** (self._order + 1) / count**self._order / 2
        if self.is_sliced:
            times, size, change = profile(self._task.hamiltonian, self._task.time)
            variation = np.diff(np.interp(edges, times, np.concatenate([[0], np.cumsum(change)])))
            error += np.diff(edges) ** 2 @ (variation + size.max() * self._has_extra) * size.max()
        return min(1.0, float(error))

    def _slices(self, steps: int) -> tuple[np.ndarray, list[int]]:
        """The edges of the slices, shorter where H changes fast, and the steps in each."""
        task = self._task
        count = steps if self._has_extra else -(-steps // _STEPS_PER_SLICE) if self.is_sliced else 1
        edges = np.linspace(0, task.time, count + 1)
        if not task.hamiltonian.is_constant:
            times, _, change = profile(task.hamiltonian, task.time)
            lengths = np.diff(times)
            haste = np.cbrt(change * lengths**2)  # a slice's error goes as its length cubed times dH/dt
            edges = equal_shares(times, haste / (haste.sum() or 1) + lengths / task.time, count)
        shares = np.round((steps - count) * edges / task.time).astype(int)
        return edges, (1 + np.diff(shares)).tolist()

    def _angles(self, edges: np.ndarray) -> list[list[float]]:
        """∫g and each ∫ε, for each slice."""
        values = (bcs.coupling(self._model), *self._model.levels)
        return np.stack([integrate(value, self._task.time, edges[:-1], edges[1:]) for value in values], 1).tolist()

    def _circuit(self, edges: np.ndarray, counts: list[int]) -> Circuit:
        task, router = self._task, self._task.router()
        written = len(counts) * min(3, max(counts)) * 3 * task.spec.sites**2 * self._order
        task.spec.limits.require("gates", written, "two-qubit gates", "evolution.steps")
        router.phase(Formula(task.hamiltonian, task.time).phase)
        halves = np.stack([edges[:-1], (edges[:-1] + edges[1:]) / 2 if self._order == 2 else edges[1:], edges[1:]], 1)
        extra = self._extra.between(Timeline(halves[:, :2], (halves[:, :2] + halves[:, 1:]) / 2, halves[:, 1:], []))
        for index, ((coupling, *levels), count) in enumerate(zip(self._angles(edges), counts, strict=True)):
            name = f"slice {index + 1} of {len(counts)}"
            if self._has_extra:
                router.repeat(f"{name}, extra terms", 1, partial(self._sweeper.sweep, router, extra, index, 0))
            for group in _groups(coupling, levels):
                moves = [(hub, site, angle / count / self._order) for hub, site, angle in group]
                label = f"{name}, G_{group[0][0]}, {{}} of {count}"
                router.repeat(label, count, partial(_trotter_step, router, moves + moves[::-1] * (self._order - 1)))
            router.repeat(f"{name}, gL + gL²", 1, partial(_total_spin, router, coupling, len(levels)))
            if self._has_extra and self._order == 2:
                router.repeat(f"{name}, extra terms", 1, partial(self._sweeper.sweep, router, extra, index, 1))
        return router.finish()


def _groups(coupling: float, levels: list[float]) -> list[list[Move]]:
    """The terms of −G, for each group of equal levels."""

    def terms(q: int, group: list[int]) -> Iterator[Move]:
        yield q, q, -levels[q]
        for j, other in enumerate(levels):
            if j not in group:
                yield q, j, -levels[q] * coupling / (2 * (levels[q] - other))
            elif j > q:
                yield q, j, -coupling / 2

    return [[move for q in group for move in terms(q, group)] for group in bcs.equal_levels(levels)]


def _trotter_step(router: Router, moves: list[Move]) -> None:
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
