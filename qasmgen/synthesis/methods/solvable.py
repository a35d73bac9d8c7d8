"""Building the circuit of an exactly solved model, for the methods `exact` and `free-fermion`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from qasmgen.product_formulas.exact_solutions import ExactSolution, solutions_error
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.task import Synthesis, Task

SolutionT = TypeVar("SolutionT", bound=ExactSolution)
"""One kind of exact solution: commuting parts, or free-fermion chains."""

RouteSolution = Callable[[SolutionT, Router, float, float], float]
"""A function that adds a solution's gates from a start time to an end time to a router.

It returns a bound on the error of the angles that it wrote.
"""


def synthesise_solutions(
    task: Task, method: str, solutions: Sequence[SolutionT], route: RouteSolution[SolutionT]
) -> Synthesis:
    """Return the circuit that applies the solutions of consecutive time intervals.

    Its error is a bound: that of the solutions themselves, plus those that `route` returns.
    """
    router = task.new_router()
    errors = [solutions_error(task.hamiltonian, task.time, solutions)]

    def route_interval(solution: SolutionT) -> None:
        errors.append(route(solution, router, solution.interval.start, solution.interval.end))

    for number, solution in enumerate(solutions, start=1):
        label = f"stretch {number} of {len(solutions)}" if len(solutions) > 1 else "exact"
        router.repeat(label, 1, partial(route_interval, solution))
    circuit = router.finish()
    task.spec.limits.require("gates", task.cost(circuit), "two-qubit gates", "evolution.time")
    return Synthesis(circuit, method, {}, min(1.0, sum(errors)), "bounded")
