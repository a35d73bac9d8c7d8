"""The candidate families of `compress`.

The main family starts a little below the number of gates at which an ansatz has as many angles as
the operator has parameters, and goes on to more gates while the fits stall. Each size is one run of
Levenberg–Marquardt from random angles, and the iterates of that run are its candidates.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.support.jobs import iterate_single_threaded
from qasmgen.support.progress import report
from qasmgen.synthesis.error_meter import ErrorMeter, WorstCaseEvaluator
from qasmgen.synthesis.least_squares import levenberg_marquardt
from qasmgen.synthesis.methods.compress.algebra import AlgebraFamily, commutator_levels
from qasmgen.synthesis.methods.compress.ansatz import (
    MAX_CONSERVING_SITES,
    MAX_GENERAL_SITES,
    Ansatz,
    random_ansatz,
    sufficient_gate_count,
)
from qasmgen.synthesis.search.families import Candidate, CandidateFamily
from qasmgen.synthesis.task import Synthesis, Task

# A fit has stalled if this many iterations leave more than this share of its squared residual.
_STALL_ITERATIONS = 8
_STALL_RATIO = 0.8

_CONVERGED_ERROR = 1e-11

# A loose tolerance may be met with these shares of the gates left out. Such a fit may well fail, so
# it is tried only for circuits below the given length.
_MISSING_GATE_SHARES = (0.04, 0.025, 0.01)
_MAX_GATES_FOR_SHORT_FITS = 1000

# A tight tolerance is seldom met without angles to spare. These extra gates are tried, in units of
# half a percent of the gates, or of half a gate if that is more.
_EXTRA_GATES = (0, 1, 2, 4, 8, 16, 32)


def candidate_families(task: Task, meter: ErrorMeter) -> list[CandidateFamily]:
    """Return the fits of an ansatz and the fits within the Hamiltonian's algebra, where they apply.

    Raises:
        NotApplicableError: The model is too large for both.
    """
    hamiltonian = task.hamiltonian.controlled() if task.controlled else task.hamiltonian
    evaluator = WorstCaseEvaluator(task)
    families: list[CandidateFamily] = []
    sufficient_gates = sufficient_gate_count(hamiltonian)
    if sufficient_gates is not None:
        families.append(_AnsatzFamily(task, hamiltonian, evaluator, sufficient_gates))
    if hamiltonian.sites > 2 and hamiltonian.locality > 1:
        levels = commutator_levels(hamiltonian)
        if levels:
            families.append(AlgebraFamily(task, hamiltonian, evaluator, levels))
    if not families:
        raise NotApplicableError(
            f"works for up to {MAX_GENERAL_SITES} sites, or {MAX_CONSERVING_SITES} where the "
            f"excitation number is conserved, and this program has {task.spec.width}; use sweep"
        )
    return families


class _AnsatzFamily(CandidateFamily):
    """Fits of an ansatz. The size is the number of two-qubit gates."""

    def __init__(
        self,
        task: Task,
        hamiltonian: Hamiltonian,
        evaluator: WorstCaseEvaluator,
        sufficient_gates: int,
    ) -> None:
        super().__init__(task)
        self._hamiltonian = hamiltonian
        self._evaluator = evaluator
        self._sufficient_gates = sufficient_gates

    def size_ranges(self) -> Iterable[Sequence[int]]:
        gates = self._sufficient_gates
        if 10 < gates < _MAX_GATES_FOR_SHORT_FITS:
            yield sorted({gates - math.ceil(gates * share) for share in _MISSING_GATE_SHARES})
        unit = max(0.5, gates / 200)
        for extra in _EXTRA_GATES:
            yield [gates + math.ceil(extra * unit)]

    def min_cost(self, size: int) -> float:
        return size + self.task.overhead_gates

    def candidates(self, size: int) -> Iterator[Candidate]:
        """Yield the iterates at which the fit is making slow progress, and the last one.

        More accuracy costs no gates. So the search is not given the chance to stop while each
        iteration still halves the squared residual.
        """
        # SciPy's linear algebra is imported only if a fit is really run.
        from qasmgen.synthesis.methods.compress.fit import OperatorFit

        ansatz = random_ansatz(self._hamiltonian, self.task.time, size, np.random.default_rng(size))
        fit = OperatorFit(ansatz, self._evaluator.operator)
        history = [math.inf]  # the squared residuals of the earlier iterates
        for point, residual_length in iterate_single_threaded(levenberg_marquardt(fit, fit.start)):
            report(f"compress: {size} gates, iteration {len(history)}")
            build = partial(self._build, ansatz, fit.angles(point))
            candidate = Candidate(self.task, build, fit.error)
            squared = residual_length**2
            earlier = history[-min(_STALL_ITERATIONS, len(history))]
            is_improving = squared <= _STALL_RATIO * earlier
            if fit.error < _CONVERGED_ERROR or not is_improving:
                break
            if squared > history[-1] / 2:
                yield candidate
            history.append(squared)
        yield candidate

    def _build(self, ansatz: Ansatz, angles: np.ndarray) -> Synthesis:
        circuit = ansatz.circuit(angles, self._hamiltonian.sites)
        error = self._evaluator.error_of_circuit(circuit)
        return Synthesis(circuit, "compress", {}, error, "measured", precompute="fit")
