"""The method `gaudin`: the algorithm of Ruh et al. for the BCS model. Equation numbers are theirs.

With the Gaudin Hamiltonians G_q = ε_q (g Σ_{j≠q} σ_q·σ_j / (2(ε_q − ε_j)) + Z_q) and L = ΣZ_j/2,
Eq. (9) reads

    H = −Σ G_q + gL + gL² + Σε_j − 3ng/4,

and all these terms commute. Each G_q is a central-spin Hamiltonian, which is Trotterised by
Eq. (29) or (30) with site q on the hub. The terms in L are applied exactly. Equal levels ε share
one G, in which their own pairs have the coupling g/2.

A time-dependent model is cut into time *slices*, and each slice is treated as constant. Any *extra
terms* that the spec adds to the BCS model are applied by a sweep before each slice, and at second
order by another after it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from qasmgen.ir.circuit import Circuit
from qasmgen.ir.header import ProductFormula, Slices
from qasmgen.ir.rotations import rz
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.models import bcs, extra_terms
from qasmgen.physics.splitting import SCHEME_NAMES
from qasmgen.product_formulas.angles import AngleIntegrator
from qasmgen.product_formulas.gaudin import (
    extra_term_times,
    gaudin_bound,
    slice_angles,
    steps_in_slice,
)
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.product_formulas.slicing import MIN_STEPS_PER_SLICE, Slicing
from qasmgen.spec.models import Bcs
from qasmgen.support.progress import report
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods.sweep.sweep_builder import SweepBuilder
from qasmgen.synthesis.routing.orderings import standard_orderings
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.families import Candidate, CandidateFamily, doubling_size_ranges
from qasmgen.synthesis.task import Synthesis, Task

# If the error bound exceeds the target by more than this factor, a slow measurement is skipped,
# because it would miss the target too.
_MAX_BOUND_LOOSENESS = 1e5


class _GaudinTerm(NamedTuple):
    """The term angle·σ_hub·σ_partner, or angle·Z_hub if the two sites are the same."""

    hub: int
    partner: int
    angle: float

    @property
    def needs_gates(self) -> bool:
        return self.hub != self.partner and self.angle != 0


def with_given_steps(task: Task) -> Synthesis:
    """Return the circuit with the spec's order and steps, without simulating anything."""
    evolution = task.spec.evolution
    family = _GaudinFamily(task, ErrorMeter(task), evolution.order or 2)
    return family.synthesis(evolution.steps or 1)


def candidate_families(task: Task, meter: ErrorMeter) -> list[CandidateFamily]:
    """Return one family for each of the orders 2 and 1 that the spec allows.

    Raises:
        NotApplicableError: The model is not `bcs`.
    """
    if not isinstance(task.spec.model, Bcs):
        raise NotApplicableError("works only for the `bcs` model; use auto")
    return [
        _GaudinFamily(task, meter, order)
        for order in (2, 1)
        if task.spec.evolution.order in (None, order)
    ]


class _GaudinFamily(CandidateFamily):
    """The circuits of one order. The size is the number of Trotter steps."""

    def __init__(self, task: Task, meter: ErrorMeter, order: int) -> None:
        assert isinstance(task.spec.model, Bcs)
        super().__init__(task)
        self._meter = meter
        self._model = task.spec.model
        self._order = order
        self._slicing = Slicing(task, order)
        extra = Hamiltonian.from_terms(task.spec.sites, extra_terms(self._model))
        self._has_extra_terms = extra.locality > 0
        self._extra_integrator = AngleIntegrator(extra, task.time)
        self._extra_ordering = standard_orderings(extra, task.time)[0]
        self._extra_sweeps = SweepBuilder(self._extra_integrator, self._extra_ordering)

    def size_ranges(self) -> Iterable[Sequence[int]]:
        limits = self.task.spec.limits
        max_steps = limits.steps
        if self._slicing.is_sliced:  # each slice is written out, with up to three of its steps
            max_steps = min(
                max_steps, limits.gates * MIN_STEPS_PER_SLICE // 3 // max(1, self._step_cost)
            )
        return doubling_size_ranges(max_steps, self.task.spec.evolution.steps)

    def min_cost(self, size: int) -> float:
        return size * self._step_cost + self.task.overhead_gates

    def candidates(self, size: int) -> Iterator[Candidate]:
        report(f"gaudin: order {self._order}, {size} steps")
        if self._meter.can_measure:
            build = cache(lambda: self._meter.with_measured_error(self.synthesis(size)))
            quick_error = 0.0
            if self._meter.measuring_is_slow:
                quick_error = self._error_bound(size) / _MAX_BOUND_LOOSENESS
            yield Candidate(self.task, build, quick_error, lambda: build().error or 0.0)
        else:
            bound = min(1.0, self._error_bound(size))

            def build_bounded() -> Synthesis:
                return replace(self.synthesis(size), error=bound, error_kind="bounded")

            yield Candidate(self.task, build_bounded, bound)

    def synthesis(self, steps: int) -> Synthesis:
        """Build the circuit with this many steps, without working out its error."""
        slices = self._slicing.slices(steps)
        ordering = [str(visit.factor) for visit in self._extra_ordering]
        settings = {"order": self._order, "steps": steps, "slices": len(slices.steps)}
        formula = ProductFormula(
            scheme=SCHEME_NAMES[self._order], steps=steps, tour=ordering, slices=slices
        )
        return Synthesis(self._circuit(slices), "gaudin", settings, formula=formula)

    @cached_property
    def _step_cost(self) -> int:
        """A lower bound on a step's gates: 3 CX for each σ·σ of each G, but one that fuses."""
        whole_time = np.array([0.0, self.task.time])
        coupling, *levels = slice_angles(self._model, self.task.time, whole_time)[0]
        block_counts = [
            sum(term.needs_gates for term in terms) for terms in _gaudin_terms(coupling, levels)
        ]
        return 3 * self._order * sum(max(count - 1, 0) for count in block_counts)

    def _error_bound(self, steps: int) -> float:
        return gaudin_bound(self.task, self._order, self._slicing.slices(steps))

    def _circuit(self, slices: Slices) -> Circuit:
        task, order = self.task, self._order
        slice_count = len(slices.steps)
        written_steps = slice_count * min(3, max(slices.steps))  # the other steps form a loop
        written_gates = written_steps * 3 * task.spec.sites**2 * order
        task.spec.limits.require("gates", written_gates, "two-qubit gates", "evolution.steps")

        router = task.new_router()
        router.add_phase(AngleIntegrator(task.hamiltonian, task.time).phase)
        edges = np.array(slices.edges)
        extra_angles = self._extra_integrator.integrate_sweeps(extra_term_times(edges, order))
        sweep_extra_terms = partial(self._extra_sweeps.route_sweep, router, extra_angles)
        for index, (coupling, *levels) in enumerate(slice_angles(self._model, task.time, edges)):
            name = f"slice {index + 1} of {slice_count}"
            if self._has_extra_terms:
                router.repeat(f"{name}, extra terms", 1, partial(sweep_extra_terms, index, 0))
            step_counts = steps_in_slice(slices, index, levels)
            for terms, steps in zip(_gaudin_terms(coupling, levels), step_counts, strict=True):
                sweep = [term._replace(angle=term.angle / steps / order) for term in terms]
                step = sweep + sweep[::-1] if order == 2 else sweep
                label = f"{name}, G_{terms[0].hub}, {{}} of {steps}"
                router.repeat(label, steps, partial(_route_trotter_step, router, step))
            total_spin = partial(_route_total_spin, router, coupling, len(levels))
            router.repeat(f"{name}, gL + gL²", 1, total_spin)
            if self._has_extra_terms and order == 2:
                router.repeat(f"{name}, extra terms", 1, partial(sweep_extra_terms, index, 1))
        return router.finish()


def _gaudin_terms(coupling: float, levels: list[float]) -> list[list[_GaudinTerm]]:
    """Return the terms of −G for each group of equal levels, from a slice's ∫g and ∫ε."""
    hamiltonians = []
    for group in bcs.equal_levels(levels):
        terms = []
        for q in group:
            terms.append(_GaudinTerm(q, q, -levels[q]))
            for j, level in enumerate(levels):
                if j not in group:
                    angle = -levels[q] * coupling / (2 * (levels[q] - level))
                    terms.append(_GaudinTerm(q, j, angle))
                elif j > q:
                    terms.append(_GaudinTerm(q, j, -coupling / 2))
        hamiltonians.append(terms)
    return hamiltonians


def _route_trotter_step(router: Router, terms: list[_GaudinTerm]) -> None:
    """Apply some terms in order, and restore the layout so that the step can become a loop."""
    hubs = [term.hub for term in terms if term.needs_gates]
    if hubs:
        router.release_held_gates()
        router.move_to_hub(hubs[0])
    layout = list(router.layout)
    for hub, partner, angle in terms:
        if hub == partner:
            router.evolve_site(hub, rz(2 * angle))
        else:
            router.evolve_pair(hub, partner, angle, angle, angle)
    router.release_held_gates()
    router.restore_layout(layout)


def _route_total_spin(router: Router, coupling: float, sites: int) -> None:
    """Apply gL + gL², up to a constant. The hubs come in reverse, which undoes the G_q's swaps."""
    for hub in reversed(range(sites)):
        router.evolve_site(hub, rz(coupling))
        for site in range(hub):
            router.evolve_pair(hub, site, 0.0, 0.0, coupling / 2)
