"""What the methods share that solve a model exactly."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from qasmgen.product_formulas.solvable import Solution, solutions_error
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.task import Synthesis, Task

Kind = TypeVar("Kind", bound=Solution)

Route = Callable[[Kind, Router, float, float], float]
"""Adds the gates of a solution between two times, and returns the error of their angles."""


def solved(task: Task, name: str, solutions: Sequence[Kind], route: Route[Kind]) -> Synthesis:
    """The circuit of some solutions, one after the other."""
    router, errors = task.router(), [solutions_error(task.hamiltonian, task.time, solutions)]
    for number, solution in enumerate(solutions, start=1):

        def body(solution: Kind = solution) -> None:
            errors.append(route(solution, router, solution.stretch.start, solution.stretch.end))

        router.repeat(
            f"stretch {number} of {len(solutions)}" if len(solutions) > 1 else "exact", 1, body
        )
    synthesis = Synthesis(router.finish(), name, {}, min(1.0, sum(errors)), "bounded")
    task.spec.limits.require(
        "gates", task.cost(synthesis.circuit), "two-qubit gates", "evolution.time"
    )
    return synthesis
