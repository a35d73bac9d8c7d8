"""Fitting circuits of rising length until one meets the tolerance."""

import math
from collections.abc import Iterator

import numpy as np

from qasmgen.jobs import one_thread
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.progress import report
from qasmgen.synthesis.accuracy.meter import ErrorMeter, exact_operator
from qasmgen.synthesis.methods.compress.ansatz import Ansatz, ansatz_for, least_cost
from qasmgen.synthesis.task import Synthesis, Task

_PATIENCE = 8  # iterations within which the squared residual must fall by a fifth


def expected_cost(task: Task) -> int | None:
    """About what `compress` will cost; None where it does not apply."""
    return least_cost(_whole(task))


def compress(task: Task, meter: ErrorMeter | None, ceiling: int | None) -> Synthesis | None:
    hamiltonian, least = _whole(task), expected_cost(task)
    if least is None or meter is None or task.target is None:
        return None
    operator = exact_operator(task)
    for seed, cost in enumerate(_lengths(least, task.target)):
        if ceiling is not None and cost > ceiling:
            break
        ansatz = ansatz_for(hamiltonian, task.time, cost, np.random.default_rng(seed))
        if (angles := _fit(ansatz, operator, task.target, f"compress: {cost} gates")) is not None:
            circuit = ansatz.circuit(angles, hamiltonian.sites)
            result = Synthesis(circuit, "compress", {}, meter.error(circuit), meter.kind)
            if result.meets(task):
                return result
    return None


def _whole(task: Task) -> Hamiltonian:
    return task.hamiltonian.controlled() if task.controlled else task.hamiltonian


def _lengths(least: int, target: float) -> Iterator[int]:
    """A loose tolerance can do with a few parameters too few, where a failed fit does not take long.

    A tight one is seldom met without a few to spare.
    """
    if target > 0.005 and 50 < least < 1000:
        yield least - math.ceil(least / 100)
    for growth in (0, 1, 2, 4, 8, 16, 32)[2 if target < 0.002 and least > 100 else 0 :]:
        yield least + math.ceil(growth * max(0.5, least / 200))


def _fit(ansatz: Ansatz, operator: np.ndarray, target: float, activity: str) -> np.ndarray | None:
    """Angles whose worst-case error is within the target; None if the fit stalls first."""
    from qasmgen.synthesis.methods.compress.fit import descend

    best: tuple[float, np.ndarray | None] = target, None
    history: list[float] = []
    with one_thread():
        for angles, error, squares in descend(ansatz, operator):
            report(f"{activity}, iteration {len(history)}, error {error:.2g}")
            settled = best[1] is not None and squares > history[-1] / 2  # accuracy is free while it comes fast
            best = (error, angles) if error <= best[0] else best
            stalled = len(history) >= _PATIENCE and squares > 0.8 * history[-_PATIENCE]
            if settled or stalled or error < target * 1e-4:
                break
            history.append(squares)
    return best[1]
