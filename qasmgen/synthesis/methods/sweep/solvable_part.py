"""A second-order formula for a model that is mostly solvable: that part is one exact factor, and the rest is swept."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qasmgen.ir.circuit import Circuit
from qasmgen.physics.hamiltonian import Hamiltonian, HamiltonianTerm
from qasmgen.physics.integrals import magnitudes
from qasmgen.product_formulas.angles import Integrator
from qasmgen.product_formulas.chains import Chains
from qasmgen.product_formulas.commuting import CommutingParts
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.product_formulas.slots import Slots
from qasmgen.product_formulas.solvable import whole_time
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.exact import route_parts
from qasmgen.synthesis.methods.free_fermion import route_chains
from qasmgen.synthesis.methods.solvable import Kind, Route
from qasmgen.synthesis.methods.sweep.sweeper import Sweeper
from qasmgen.synthesis.routing.orderings import standard_orderings
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.ladder import Candidate, Ladder, doubling_brackets
from qasmgen.synthesis.task import Synthesis, Task

_REST = (
    0.15  # of the sum of all coefficients; with more left over, a tuned product formula is cheaper
)
_MOST_STEPS = 256  # likewise: by then a higher order wins


def solvable_part_ladders(task: Task, meters: Meters) -> Iterator[Ladder]:
    if not meters.measures or _is_rough(task) or task.spec.evolution.order not in (None, 2):
        return
    stretch = whole_time(task.hamiltonian, task.time)
    yield from _ladder(task, meters, partial(CommutingParts, stretch=stretch), route_parts)
    if not task.controlled:
        yield from _ladder(task, meters, partial(Chains, stretch=stretch), route_chains)


def _ladder(
    task: Task, meters: Meters, solver: Callable[[Slots], Kind], route: Route[Kind]
) -> Iterator[Ladder]:
    if split := _split(task, solver):
        yield _SplitLadder(task, meters, partial(route, split[0]), split[1])


def _is_rough(task: Task) -> bool:
    """Equal steps do not suit a model with jumps, and each would be solved through all of them."""
    return len(task.hamiltonian.smooth_edges(task.time)) > _MOST_STEPS


def _split(task: Task, solver: Callable[[Slots], Kind]) -> tuple[Kind, Hamiltonian] | None:
    """The solution of the strongest terms that can be solved together, and the other terms."""
    hamiltonian = task.hamiltonian
    size = dict(zip(hamiltonian.terms, magnitudes(hamiltonian, task.time).tolist(), strict=True))
    allowed = _REST * sum(size[term] for term in hamiltonian.terms if term.pauli)
    solved: list[HamiltonianTerm] = []
    rest: list[HamiltonianTerm] = []
    solution = None
    for term in sorted(size, key=lambda term: -size[term]):
        with suppress(UnsuitedError):
            solution = solver(Slots(replace(hamiltonian, terms=(*solved, term))))
            solved.append(term)
            continue
        rest.append(term)
        if sum(map(size.__getitem__, rest)) > allowed:
            return None
    exactly, swept = (
        sum(size[term] for term in part if len(term.pauli) > 1) for part in (solved, rest)
    )
    return (
        (solution, replace(hamiltonian, terms=tuple(rest)))
        if solution and rest and exactly > 2 * swept
        else None
    )


class _SplitLadder(Ladder):
    def __init__(
        self,
        task: Task,
        meters: Meters,
        solve: Callable[[Router, float, float], float],
        rest: Hamiltonian,
    ) -> None:
        super().__init__(task)
        self._meters, self._solve = meters, solve
        self._rest, self._ordering = (
            Integrator(rest, task.time),
            standard_orderings(rest, task.time)[0],
        )

    def brackets(self) -> Iterable[Sequence[int]]:
        return doubling_brackets(
            min(_MOST_STEPS, self.task.spec.limits.steps), self.task.spec.evolution.steps
        )

    def least_cost(self, size: int) -> float:
        return size * self._step_cost + self.task.overhead

    def candidates(self, size: int) -> Iterator[Candidate]:
        settings = {"order": 2, "steps": size, "tuned": False, "exact_part": True}
        yield Candidate.of(
            self.task, self._meters.measured(Synthesis(self._circuit(size), "sweep", settings))
        )

    @cached_property
    def _step_cost(self) -> int:
        """Of a step's own blocks, but for two that may fuse with those of its neighbours."""
        return max(1, self.task.cost(self._circuit(1)) - 6)

    def _circuit(self, steps: int) -> Circuit:
        router, sweeper = self.task.router(), Sweeper(self._rest, self._ordering)
        angles, edges = (
            self._rest.angles(Plan(2, steps, self._ordering, False)),
            np.linspace(0, self.task.time, steps + 1),
        )

        def body(step: int) -> None:
            layout = list(router.layout)
            sweeper.sweep(router, angles, step, 0)
            self._solve(router, edges[step], edges[step + 1])
            sweeper.sweep(router, angles, step, 1)
            router.release()
            router.restore(layout)

        alike = self.task.hamiltonian.is_constant
        for step in range(1 if alike else steps):
            router.repeat(f"{{}} of {steps}", steps if alike else 1, partial(body, step), step + 1)
        return router.finish()
