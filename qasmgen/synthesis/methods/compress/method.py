"""The ladders of `compress`: circuits with about as many angles as any operator of the model's kind needs."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial

import numpy as np

from qasmgen.formats.circuit import Circuit
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.support.jobs import one_thread
from qasmgen.support.progress import report
from qasmgen.synthesis.accuracy.meter import Meters, WorstCaseMeter
from qasmgen.synthesis.choice.ladder import Candidate, Descent, Ladder, Method, UnsuitedError
from qasmgen.synthesis.methods.compress.algebra import Algebra, commutator_levels
from qasmgen.synthesis.methods.compress.ansatz import MOST_CONSERVING_SITES, MOST_SITES, Ansatz, ansatz_for, least_cost
from qasmgen.synthesis.task import Synthesis, Task

_PATIENCE = 8  # iterations within which the squared residual must fall by a fifth
_CONVERGED = 1e-11
_GROWTH = (0, 1, 2, 4, 8, 16, 32)  # in halves of a percent; a tight tolerance is seldom met without angles to spare
_QUICK = 1000  # gates up to which a fit that may well fail is worth its time


def _ladders(task: Task, meters: Meters) -> list[Ladder]:
    hamiltonian = task.hamiltonian.controlled() if task.controlled else task.hamiltonian
    meter, ladders = WorstCaseMeter(task), list[Ladder]()

    def operator() -> np.ndarray:
        return meter.operator

    def finish(circuit: Circuit) -> Synthesis:
        return Synthesis(circuit, "compress", {}, meter.of_circuit(circuit), "measured", "fit")

    if (least := least_cost(hamiltonian)) is not None:
        ladders.append(_Lengths(task, hamiltonian, least, operator, finish))
    if hamiltonian.sites > 2 and hamiltonian.locality > 1 and (levels := commutator_levels(hamiltonian)):
        ladders.append(Algebra(task, hamiltonian, levels, operator, finish))
    if not ladders:
        raise UnsuitedError(
            f"serves up to {MOST_SITES} sites, or {MOST_CONSERVING_SITES} where the pair number is conserved, "
            f"and this program has {task.spec.width}; use sweep"
        )
    return ladders


COMPRESS = Method("compress", "fit", _ladders)


class _Lengths:
    def __init__(
        self,
        task: Task,
        hamiltonian: Hamiltonian,
        least: int,
        operator: Callable[[], np.ndarray],
        finish: Callable[[Circuit], Synthesis],
    ) -> None:
        self._task, self._hamiltonian, self._least = task, hamiltonian, least
        self._operator, self._finish = operator, finish
        self._descent = cache(lambda size: Descent(self._candidates(size)))

    def flights(self) -> Iterable[Sequence[int]]:
        least = self._least
        short = [least - math.ceil(least * share) for share in (0.04, 0.025, 0.01)] if 10 < least < _QUICK else []
        if short:
            yield sorted(set(short))
        yield from ([least + math.ceil(growth * max(0.5, least / 200))] for growth in _GROWTH)

    def least_cost(self, size: int) -> float:
        return size + self._task.overhead

    def attempt(self, size: int, target: float | None) -> Candidate | None:
        return self._descent(size).until(target)

    def _candidates(self, size: int) -> Iterator[tuple[Candidate, float]]:
        """Accuracy is free while it comes fast, so only the slow iterations are offered."""
        from qasmgen.synthesis.methods.compress.fit import descend

        ansatz = ansatz_for(self._hamiltonian, self._task.time, size, np.random.default_rng(size))
        iterations, history = descend(ansatz, self._operator()), [math.inf]
        angles, error = np.zeros(len(ansatz.gates)), 1.0
        while True:
            report(f"compress: {size} gates, iteration {len(history)}")
            with one_thread():
                angles, error, squares = next(iterations, None) or (angles, error, math.inf)
            over = (
                error < _CONVERGED or not squares <= 0.8 * history[-min(_PATIENCE, len(history))] or squares == math.inf
            )
            if over or squares > history[-1] / 2:
                yield Candidate(error, partial(self._finished, ansatz, angles)), 0.0
            if over:
                return
            history.append(squares)

    def _finished(self, ansatz: Ansatz, angles: np.ndarray) -> Synthesis:
        return self._finish(ansatz.circuit(angles, self._hamiltonian.sites))
