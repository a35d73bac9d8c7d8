"""`gaudin`: the algorithm of Ruh et al. for the BCS model. Equation numbers are theirs.

With G_q = ε_q (g Σ_{j≠q} σ_q·σ_j / (2(ε_q − ε_j)) + Z_q) and L = ΣZ_j/2, Eq. (9) reads

    H = −Σ G_q + gL + gL² + Σε_j − 3ng/4,

and all these terms commute. Each G_q is a central-spin Hamiltonian, Trotterised by Eq. (29) or (30) with site q on
the hub. Equal levels share one G, in which their own pairs have the coupling g/2.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from qasmgen.formats.circuit import Circuit
from qasmgen.formats.header import ProductFormula, Slices
from qasmgen.formats.rotations import rz
from qasmgen.formulas.angles import Integrator
from qasmgen.formulas.gaudin import gaudin_bound, gaudin_norms, halves_of, slice_angles, steps_in
from qasmgen.formulas.problem import UnsuitedError
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import equal_shares, profile
from qasmgen.physics.models import bcs, extra_terms
from qasmgen.physics.splitting import NAMES
from qasmgen.spec.models import Bcs
from qasmgen.support.progress import report
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.sweep.sweeper import Sweeper
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.routing.tours import standard_tours
from qasmgen.synthesis.search.ladder import Candidate, Ladder, doubling_brackets
from qasmgen.synthesis.task import Synthesis, Task

_FEWEST_STEPS = 6  # in a mean slice, which costs about one step more
_MOST_STEPS = 64  # more would save under 2%
_STRETCH = 2  # times the ratio that the bound asks for; in eight driven cases 1 and 3 took as many gates or more
_FIRST_SLICES = 6  # these have the fewest steps, since the bound underrates the slices that a sudden quench needs
_LOOSENESS = 1e5  # a bound this far above the target spares a slow measurement, which would miss it too

Exchange = tuple[int, int, float]
"""(hub, partner, angle of σ·σ); with hub = partner, the angle of Z."""


def plain(task: Task) -> Synthesis:
    evolution = task.spec.evolution
    return _GaudinLadder(task, Meters(task), evolution.order or 2).synthesis(evolution.steps or 1)


def ladders(task: Task, meters: Meters) -> list[Ladder]:
    if not isinstance(task.spec.model, Bcs):
        raise UnsuitedError("serves only `bcs`; use auto")
    return [_GaudinLadder(task, meters, order) for order in (2, 1) if task.spec.evolution.order in (None, order)]


class _GaudinLadder(Ladder):
    """A rung's size is its number of steps."""

    def __init__(self, task: Task, meters: Meters, order: int) -> None:
        assert isinstance(task.spec.model, Bcs)
        super().__init__(task)
        self._meters, self._model, self._order = meters, task.spec.model, order
        self._extra = Integrator(Hamiltonian.from_terms(task.spec.sites, extra_terms(self._model)), task.time)
        self._tour = standard_tours(self._extra.hamiltonian, task.time)[0]
        self._sweeper = Sweeper(self._extra, self._tour)
        self._has_extra = self._extra.hamiltonian.locality > 0
        self._is_sliced = self._has_extra or not task.hamiltonian.is_constant

    def brackets(self) -> Iterable[Sequence[int]]:
        limits = self.task.spec.limits
        written = limits.gates * _FEWEST_STEPS // 3 // max(1, self._step_cost) if self._is_sliced else limits.steps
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
        tour, slices = [str(visit.factor) for visit in self._tour], self._slices(steps)
        settings = {"order": self._order, "steps": steps, "slices": len(slices.steps)}
        formula = ProductFormula(scheme=NAMES[self._order], steps=steps, tour=tour, slices=slices)
        return Synthesis(self._circuit(slices), "gaudin", settings, formula=formula)

    @cached_property
    def _total_angles(self) -> list[float]:
        return slice_angles(self._model, self.task.time, np.array([0.0, self.task.time]))[0]

    @cached_property
    def _step_cost(self) -> int:
        """A lower bound: each G has a Heisenberg gate for each level that differs, less those that fuse."""
        coupling, *levels = self._total_angles
        gates = [sum(hub != site and angle != 0 for hub, site, angle in group) for group in _groups(coupling, levels)]
        return 3 * self._order * sum(max(count - 1, 0) for count in gates)

    def _measured(self, steps: int) -> Synthesis:
        return self._meters.measured(self.synthesis(steps))

    def _bound(self, steps: int) -> float:
        return gaudin_bound(self.task, self._order, self._slices(steps))

    @cached_property
    def _haste(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Some times, the need for slices between them, and the largest norm of H."""
        times, size, change = profile(self.task.hamiltonian, self.task.time)
        return times, np.cbrt(change * np.diff(times) ** 2), size.max()  # a slice's error goes as length³ × dH/dt

    @cached_property
    def _steps_per_slice(self) -> int:
        """From the ratio with the least error bound for its gates, if a slice costs as much as one more step."""
        if self._has_extra:
            return 1
        _, haste, size = self._haste
        coupling, *levels = self._total_angles
        of_steps, of_slices = sum(norm**3 for norm in gaudin_norms(coupling, levels)) / 2, size * haste.sum() ** 3
        ratio = np.cbrt(of_steps / of_slices) if of_slices else np.inf
        return round(np.clip(_STRETCH * ratio, _FEWEST_STEPS, _MOST_STEPS))

    def _slices(self, steps: int) -> Slices:
        """The edges of the slices, shorter where H changes fast, and the steps in each."""
        task = self.task
        first = min(_FIRST_SLICES, math.ceil(steps / _FEWEST_STEPS))
        count = max(first, math.ceil(steps / self._steps_per_slice)) if self._is_sliced else 1
        edges = np.linspace(0, task.time, count + 1)
        if not task.hamiltonian.is_constant:
            times, haste, _ = self._haste
            edges = equal_shares(times, haste / (haste.sum() or 1) + np.diff(times) / task.time, count)
        counts = _apportioned(steps, edges[1:])
        slices = Slices(edges=edges.tolist(), steps=counts)
        if self._order == 1:  # the circuit whose gates the paper counts
            return slices
        angles = slice_angles(self._model, task.time, edges)
        shares = [_shares(mean, coupling, levels) for mean, (coupling, *levels) in zip(counts, angles, strict=True)]
        return slices.model_copy(update={"shares": shares}) if any(len(set(each)) > 1 for each in shares) else slices

    def _circuit(self, slices: Slices) -> Circuit:
        task, router, edges, counts = self.task, self.task.router(), np.array(slices.edges), slices.steps
        written = len(counts) * min(3, max(counts)) * 3 * task.spec.sites**2 * self._order
        task.spec.limits.require("gates", written, "two-qubit gates", "evolution.steps")
        router.phase(Integrator(task.hamiltonian, task.time).phase)
        extra, angles = self._extra.between(halves_of(edges, self._order)), slice_angles(self._model, task.time, edges)
        for index, (coupling, *levels) in enumerate(angles):
            name = f"slice {index + 1} of {len(counts)}"
            if self._has_extra:
                router.repeat(f"{name}, extra terms", 1, partial(self._sweeper.sweep, router, extra, index, 0))
            for group, count in zip(_groups(coupling, levels), steps_in(slices, index, levels), strict=True):
                moves = [(hub, site, angle / count / self._order) for hub, site, angle in group]
                label = f"{name}, G_{group[0][0]}, {{}} of {count}"
                router.repeat(label, count, partial(_trotter_step, router, moves + moves[::-1] * (self._order - 1)))
            router.repeat(f"{name}, gL + gL²", 1, partial(_total_spin, router, coupling, len(levels)))
            if self._has_extra and self._order == 2:
                router.repeat(f"{name}, extra terms", 1, partial(self._sweeper.sweep, router, extra, index, 1))
        return router.finish()


def _apportioned(steps: int, totals: np.ndarray) -> list[int]:
    """One step for each part, and the rest in proportion. The parts' weights are given as running totals."""
    return (1 + np.diff(np.round((steps - len(totals)) * totals / totals[-1]), prepend=0)).astype(int).tolist()


def _shares(mean: int, coupling: float, levels: list[float]) -> list[int]:
    """The steps of each G. Its error goes as norm³/steps², so the sum is least with steps in proportion to norms.

    Only the G of single levels other than zero trade steps, since theirs cost alike.
    """
    groups, norms = bcs.equal_levels(levels), gaudin_norms(coupling, levels)
    alike = [index for index, group in enumerate(groups) if len(group) == 1 and levels[group[0]]]
    traded = _apportioned(mean * len(alike), np.cumsum([norms[index] for index in alike])) if alike else []
    shares = dict(zip(alike, traded, strict=True))
    return [shares.get(index, mean) for index in range(len(groups))]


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
