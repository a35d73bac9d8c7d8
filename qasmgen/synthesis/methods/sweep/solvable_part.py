"""A second-order product formula for a model whose largest part can be solved exactly.

The terms are split in two. The strongest ones form a *solvable part*, which the method `exact` or
`free-fermion` can evolve without error. Each Trotter step applies a half-step sweep over the other
terms, then the solvable part as one exact factor, and then the sweep backwards. The Trotter error
is then in proportion to the weak terms alone.

The header cannot describe such a circuit as a product formula, so it is offered only where its
error can be measured.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qasmgen.ir.circuit import Circuit
from qasmgen.physics.hamiltonian import Hamiltonian, HamiltonianTerm
from qasmgen.physics.integrals import mean_magnitudes
from qasmgen.product_formulas.angles import AngleIntegrator
from qasmgen.product_formulas.chains import FreeFermionChains
from qasmgen.product_formulas.commuting import CommutingParts
from qasmgen.product_formulas.exact_solutions import whole_interval
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.product_formulas.term_layout import TermLayout
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods.exact import route_commuting_parts
from qasmgen.synthesis.methods.free_fermion import route_chains
from qasmgen.synthesis.methods.solvable import RouteSolution, SolutionT
from qasmgen.synthesis.methods.sweep.sweep_builder import SweepBuilder
from qasmgen.synthesis.routing.orderings import standard_orderings
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.families import Candidate, CandidateFamily, doubling_size_ranges
from qasmgen.synthesis.task import Synthesis, Task

# If the unsolved terms have a larger share of all coefficients, a tuned product formula is cheaper.
_MAX_UNSOLVED_SHARE = 0.15

_MAX_STEPS = 256  # with more steps, a product formula of higher order is cheaper


def solvable_part_families(task: Task, meter: ErrorMeter) -> Iterator[CandidateFamily]:
    """Yield a family for each of the two exact solvers that can solve most of the model."""
    if not meter.can_measure or task.spec.evolution.order not in (None, 2):
        return
    # Equal steps do not suit a model with many jumps, and each step would be solved through them
    # all.
    if len(task.hamiltonian.smooth_edges(task.time)) > _MAX_STEPS:
        return
    interval = whole_interval(task.hamiltonian, task.time)
    yield from _family_for_solver(
        task, meter, lambda slots: CommutingParts(slots, interval), route_commuting_parts
    )
    if not task.controlled:
        yield from _family_for_solver(
            task, meter, lambda slots: FreeFermionChains(slots, interval), route_chains
        )


def _family_for_solver(
    task: Task,
    meter: ErrorMeter,
    solve: Callable[[TermLayout], SolutionT],
    route: RouteSolution[SolutionT],
) -> Iterator[CandidateFamily]:
    if split := _split_terms(task, solve):
        solution, unsolved = split
        yield _SolvablePartFamily(task, meter, partial(route, solution), unsolved)


def _split_terms(
    task: Task, solve: Callable[[TermLayout], SolutionT]
) -> tuple[SolutionT, Hamiltonian] | None:
    """Build the solvable part from the strongest terms, skipping any that make it unsolvable.

    Returns:
        The solution of that part and the Hamiltonian of the other terms. None if no term is left
        over, or if too much is for the split to pay.
    """
    hamiltonian = task.hamiltonian
    size = dict(
        zip(hamiltonian.terms, mean_magnitudes(hamiltonian, task.time).tolist(), strict=True)
    )
    max_unsolved = _MAX_UNSOLVED_SHARE * sum(size[term] for term in hamiltonian.terms if term.pauli)
    solved: list[HamiltonianTerm] = []
    unsolved: list[HamiltonianTerm] = []
    solution = None
    for term in sorted(size, key=lambda term: -size[term]):
        try:
            solution = solve(TermLayout(replace(hamiltonian, terms=(*solved, term))))
        except NotApplicableError:
            unsolved.append(term)
            if sum(size[each] for each in unsolved) > max_unsolved:
                return None
        else:
            solved.append(term)
    solved_couplings = sum(size[term] for term in solved if len(term.pauli) > 1)
    unsolved_couplings = sum(size[term] for term in unsolved if len(term.pauli) > 1)
    if solution and unsolved and solved_couplings > 2 * unsolved_couplings:
        return solution, replace(hamiltonian, terms=tuple(unsolved))
    return None


class _SolvablePartFamily(CandidateFamily):
    """The circuits for one split of the terms. The size is the number of Trotter steps.

    Args:
        route_solved: Applies the solvable part between a start time and an end time.
        unsolved: The other terms.
    """

    def __init__(
        self,
        task: Task,
        meter: ErrorMeter,
        route_solved: Callable[[Router, float, float], float],
        unsolved: Hamiltonian,
    ) -> None:
        super().__init__(task)
        self._meter = meter
        self._route_solved = route_solved
        self._integrator = AngleIntegrator(unsolved, task.time)
        self._ordering = standard_orderings(unsolved, task.time)[0]

    def size_ranges(self) -> Iterable[Sequence[int]]:
        spec = self.task.spec
        return doubling_size_ranges(min(_MAX_STEPS, spec.limits.steps), spec.evolution.steps)

    def min_cost(self, size: int) -> float:
        return size * self._step_cost + self.task.overhead_gates

    def candidates(self, size: int) -> Iterator[Candidate]:
        settings = {"order": 2, "steps": size, "tuned": False, "exact_part": True}
        synthesis = Synthesis(self._circuit(size), "sweep", settings)
        yield Candidate.from_synthesis(self.task, self._meter.with_measured_error(synthesis))

    @cached_property
    def _step_cost(self) -> int:
        """The gates of one step, less two blocks of 3 CX that may fuse with its neighbours."""
        return max(1, self.task.cost(self._circuit(1)) - 6)

    def _circuit(self, steps: int) -> Circuit:
        router = self.task.new_router()
        builder = SweepBuilder(self._integrator, self._ordering)
        angles = self._integrator.angles(Plan(2, steps, self._ordering, False))
        edges = np.linspace(0, self.task.time, steps + 1)

        def route_step(step: int) -> None:
            layout = list(router.layout)
            builder.route_sweep(router, angles, step, 0)
            self._route_solved(router, edges[step], edges[step + 1])
            builder.route_sweep(router, angles, step, 1)
            router.release_held_gates()
            router.restore_layout(layout)

        label = f"{{}} of {steps}"
        if self.task.hamiltonian.is_constant:
            router.repeat(label, steps, partial(route_step, 0))
        else:
            for step in range(steps):
                router.repeat(label, 1, partial(route_step, step), step + 1)
        return router.finish()
