"""The candidate families of `sweep`.

Each order of product formula has one family with term orderings, and another with Pauli networks if
there are any. In both, the size is the number of Trotter steps. The candidates of one size are the
ever more accurate versions that `refinement.py` produces.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from qasmgen.product_formulas.factors import NetworkOrdering, TermOrdering
from qasmgen.spec.spec import Precompute
from qasmgen.support.progress import report
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods.sweep.catalogue import PlanCatalogue
from qasmgen.synthesis.methods.sweep.refinement import RefinedPlan, Refiner
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.solvable_part import solvable_part_families
from qasmgen.synthesis.methods.sweep.tuning import Tuner
from qasmgen.synthesis.search.families import Candidate, CandidateFamily, doubling_size_ranges
from qasmgen.synthesis.task import Synthesis, Task


def with_given_steps(task: Task) -> Synthesis:
    """Return the cheapest circuit with the spec's order and steps, without simulating anything."""
    evolution = task.spec.evolution
    catalogue = PlanCatalogue(task)
    return catalogue.synthesis(catalogue.cheapest(evolution.order or 2, evolution.steps or 1))


def candidate_families(task: Task, meter: ErrorMeter) -> Iterator[CandidateFamily]:
    """Yield the families of the spec's order, or of all orders if it names none."""
    tuner = Tuner(task, meter)
    given_order = task.spec.evolution.order
    for order in [given_order] if given_order else [2, 4, 6, 1]:
        yield _TrotterFamily(tuner, order, tuner.catalogue.orderings)
        if networks := tuner.catalogue.networks(order):
            yield _TrotterFamily(tuner, order, networks)
    yield from solvable_part_families(task, meter)


class _TrotterFamily(CandidateFamily):
    """The product formulas of one order, on some orderings of which the first is the cheapest."""

    def __init__(
        self, tuner: Tuner, order: int, orderings: Sequence[TermOrdering | NetworkOrdering]
    ) -> None:
        super().__init__(tuner.task)
        catalogue, limits = tuner.catalogue, tuner.task.spec.limits
        self._tuner = tuner
        one_step = catalogue.untuned_plan(order, 1, orderings[0])
        self._base_plan = replace(one_step, spacing=catalogue.spacings[0])
        self._step_cost = catalogue.cost(self._base_plan)
        self._max_steps = limits.steps
        if not self.task.hamiltonian.is_constant:  # its steps differ, so all are written out
            self._max_steps = int(min(limits.steps, limits.gates / max(self._step_cost, 1)))
        self._refiner = Refiner(tuner, self._base_plan, orderings, self._max_steps)

    def size_ranges(self) -> Iterable[Sequence[int]]:
        return doubling_size_ranges(self._max_steps, self.task.spec.evolution.steps)

    def min_cost(self, size: int) -> float:
        return SETTINGS.min_ordering_cost_ratio * size * self._step_cost + self.task.overhead_gates

    def candidates(self, size: int) -> Iterator[Candidate]:
        report(f"sweep: order {self._base_plan.order}, {size} steps")
        steps_are_searched = not self.task.spec.evolution.steps
        for index, refined in enumerate(self._refiner.refinements(size)):
            yield Candidate(
                self.task,
                build=partial(self._build, refined),
                quick_error=refined.error,
                slow_error=cache(partial(self._tuner.slow_error, refined.plan)),
                best_expected_error=refined.best_expected_error,
                # A tuned term ordering may be cheaper than the first one. If the search stopped
                # here, a looser tolerance could end up with more gates than a tighter one.
                later_may_be_cheaper=index == 0 and steps_are_searched,
            )

    def _build(self, refined: RefinedPlan) -> Synthesis:
        fitted_angles = refined.fitted_angles() if refined.fitted_angles else None
        synthesis = self._tuner.catalogue.synthesis(refined.plan, fitted_angles)
        if self._tuner.meter.can_measure:
            return self._with_state_vector_error(synthesis, refined)
        return self._with_large_model_error(synthesis, refined)

    def _with_state_vector_error(self, synthesis: Synthesis, refined: RefinedPlan) -> Synthesis:
        plan = refined.plan
        has_long_description = plan.tuning or plan.spacing
        if has_long_description and self.task.cost(synthesis.circuit) <= SETTINGS.tiny_cost:
            # The description in the header would take about as much text as the gates themselves.
            synthesis = replace(synthesis, formula=None)
        has_other_ordering = plan.ordering is not self._base_plan.ordering
        is_tuned = has_other_ordering or bool(synthesis.settings["tuned"])
        return self._tuner.meter.with_measured_error(synthesis, tuned=is_tuned)

    def _with_large_model_error(self, synthesis: Synthesis, refined: RefinedPlan) -> Synthesis:
        error, kind = self._tuner.large_model_error(refined.plan)
        if kind == "measured":
            return replace(
                synthesis, error=error, error_kind=kind, precompute="fit", valid_for="state"
            )
        precompute: Precompute = "fit" if self._tuner.meter.mps_reference else "none"
        return replace(
            synthesis,
            error=max(error, refined.error),
            error_kind=kind,
            precompute=precompute,
            valid_for=self.task.validity,
        )
