"""The ladders of `compress`: circuits with about as many angles as any operator of the model's kind needs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.support.jobs import on_one_thread
from qasmgen.support.progress import report
from qasmgen.synthesis.least_squares import levenberg_marquardt
from qasmgen.synthesis.meter import Meters, WorstCaseMeter
from qasmgen.synthesis.methods.compress.algebra import AlgebraLadder, commutator_levels
from qasmgen.synthesis.methods.compress.ansatz import (
    MOST_CONSERVING_SITES,
    MOST_SITES,
    Ansatz,
    ansatz_for,
    least_cost,
)
from qasmgen.synthesis.search.ladder import Candidate, Ladder
from qasmgen.synthesis.task import Synthesis, Task

_PATIENCE, _PROGRESS = (
    8,
    0.8,
)  # a fit has stalled once that many iterations leave that share of its squared residual
_CONVERGED = 1e-11
_GROWTH = (
    0,
    1,
    2,
    4,
    8,
    16,
    32,
)  # in halves of a percent; a tight tolerance is seldom met without angles to spare
_SHORTFALLS = (0.04, 0.025, 0.01)  # shares of the gates that a loose tolerance may do without
_QUICK = 1000  # gates up to which a fit that may well fail is worth its time


def ladders(task: Task, meters: Meters) -> list[Ladder]:
    hamiltonian = task.hamiltonian.controlled() if task.controlled else task.hamiltonian
    meter, found = WorstCaseMeter(task), list[Ladder]()
    if (least := least_cost(hamiltonian)) is not None:
        found.append(_AnsatzLadder(task, hamiltonian, meter, least))
    if (
        hamiltonian.sites > 2
        and hamiltonian.locality > 1
        and (levels := commutator_levels(hamiltonian))
    ):
        found.append(AlgebraLadder(task, hamiltonian, meter, levels))
    if not found:
        raise UnsuitedError(
            f"serves up to {MOST_SITES} sites, or {MOST_CONSERVING_SITES} where the excitation number is conserved, "
            f"and this program has {task.spec.width}; use sweep"
        )
    return found


class _AnsatzLadder(Ladder):
    """A rung's size is its number of two-qubit gates. The rungs lie around the `least` that has enough angles."""

    def __init__(
        self, task: Task, hamiltonian: Hamiltonian, meter: WorstCaseMeter, least: int
    ) -> None:
        super().__init__(task)
        self._hamiltonian, self._meter, self._least = hamiltonian, meter, least

    def brackets(self) -> Iterable[Sequence[int]]:
        least = self._least
        if 10 < least < _QUICK:
            yield sorted({least - math.ceil(least * share) for share in _SHORTFALLS})
        yield from ([least + math.ceil(growth * max(0.5, least / 200))] for growth in _GROWTH)

    def least_cost(self, size: int) -> float:
        return size + self.task.overhead

    def candidates(self, size: int) -> Iterator[Candidate]:
        """Accuracy is free while it comes fast, so only the slow iterations are offered, and the last."""
        from qasmgen.synthesis.methods.compress.fit import OperatorFit

        ansatz = ansatz_for(self._hamiltonian, self.task.time, size, np.random.default_rng(size))
        fit, history = OperatorFit(ansatz, self._meter.operator), [math.inf]
        for point, length in on_one_thread(levenberg_marquardt(fit, fit.start)):
            report(f"compress: {size} gates, iteration {len(history)}")
            candidate = Candidate(
                self.task, partial(self._finished, ansatz, fit.angles(point)), fit.error
            )
            if (
                fit.error < _CONVERGED
                or not length**2 <= _PROGRESS * history[-min(_PATIENCE, len(history))]
            ):
                break
            if length**2 > history[-1] / 2:
                yield candidate
            history.append(length**2)
        yield candidate

    def _finished(self, ansatz: Ansatz, angles: np.ndarray) -> Synthesis:
        circuit = ansatz.circuit(angles, self._hamiltonian.sites)
        return Synthesis(
            circuit, "compress", {}, self._meter.of_circuit(circuit), "measured", "fit"
        )
