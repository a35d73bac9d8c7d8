"""Find the error of a reference formula on a register that is too large for a state vector.

There are three methods, from the strongest to the weakest. Matrix product states measure the error,
if they converge. Commutators or dropped terms give a rigorous bound, which may be loose. Small
clusters of sites give an estimate, which is no bound. They are tried in that order until one of
them decides whether the error is within the limit.
"""

from collections.abc import Iterator
from dataclasses import replace

from qasmgen.accuracy.estimate import ClusterEstimate
from qasmgen.accuracy.reference import mps_reference
from qasmgen.product_formulas.chains import FreeFermionChains
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.factors import NetworkOrdering
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.checks.claim import EXACT_TOLERANCE, Claim
from qasmgen.verifier.checks.error_result import ErrorResult
from qasmgen.verifier.checks.formula import ReferenceFormula

# An error that is only reported uses this many clusters. All of them would take ten times as long.
_CLUSTERS_WITHOUT_LIMIT = 6


def formula_error(claim: Claim, formula: ReferenceFormula, limit: float | None) -> ErrorResult:
    """Return the first result that decides whether the error is within the limit.

    Any result within the limit decides, but only a measurement can show that the error is above it.
    If no result decides, the smallest is returned. Without a limit, the first one is.
    """
    undecided = []
    for result in _results(claim, formula, has_limit=limit is not None):
        if limit is None or result.error + result.uncertainty <= limit:
            return result
        if result.kind == "measured" and result.error - result.uncertainty > limit:
            return result
        undecided.append(result)
    return min(undecided, key=lambda result: result.error + result.uncertainty)


def _results(claim: Claim, formula: ReferenceFormula, *, has_limit: bool) -> Iterator[ErrorResult]:
    """Yield the error by each method that applies, strongest first, computing each on demand."""
    problem = claim.problem
    if claim.header and claim.header.spec.state.is_mixed:
        problem = replace(problem, state=None)  # one error must then hold for all preparations
    scope = "worst-case" if claim.spec.wants_worst_case else "state"
    if formula.plan:
        yield from _sweep_results(problem, formula, formula.plan, scope, has_limit=has_limit)
        return
    if formula.bound > EXACT_TOLERANCE:  # a bound at the level of rounding needs no measurement
        yield from _measure_with_mps(problem, formula.content)
    if formula.stages:
        yield _sum_over_stages(claim, formula, scope, has_limit=has_limit)
    else:
        yield ErrorResult(min(1.0, formula.bound), scope, kind="bounded", means=formula.means)


def _sweep_results(
    problem: EvolutionProblem, formula: ReferenceFormula, plan: Plan, scope: str, *, has_limit: bool
) -> Iterator[ErrorResult]:
    """Yield the results for a product formula of the method `sweep`."""
    if plan.tuning and plan.tuning.factor_weights.size:
        raise Failed(
            "the header's formula weights each factor separately, which is allowed only for a "
            "program that is small enough to simulate"
        )
    estimate = ClusterEstimate(problem)
    is_first_order = plan.order == 1 and problem.hamiltonian.is_constant
    bound = 1.0
    if not plan.tuning and not isinstance(plan.ordering, NetworkOrdering):
        commutator_bound = estimate.commutators.first_order_bound(plan.steps)
        # This bound is for first order and a constant H. If all terms commute, it holds anyway.
        if is_first_order or commutator_bound == 0:
            bound = commutator_bound
    if bound > EXACT_TOLERANCE:
        yield from _measure_with_mps(problem, formula.content)
    if bound < 1 or is_first_order:
        means = "the commutators of its factors"
        yield ErrorResult(min(1.0, bound), scope, kind="bounded", means=means)

    error = estimate.plan_error(plan, None if has_limit else _CLUSTERS_WITHOUT_LIMIT)
    means = f"clusters of {estimate.cluster_size} sites"
    if not has_limit:
        means = f"at most {_CLUSTERS_WITHOUT_LIMIT} {means}"
    if estimate.is_collective:
        means += " and classical spins"
    yield ErrorResult(error, scope, kind="estimated", means=means)


def _sum_over_stages(
    claim: Claim, formula: ReferenceFormula, scope: str, *, has_limit: bool
) -> ErrorResult:
    """Add up the worst-case errors of a sequence's stages, over all periods."""
    stages = [
        min(_results(*stage, has_limit=has_limit), key=lambda result: result.error)
        for stage in formula.stages
    ]
    error = claim.sequence.total_error([stage.error for stage in stages])
    is_estimated = any(stage.kind == "estimated" for stage in stages)
    return ErrorResult(
        error, scope, kind="estimated" if is_estimated else "bounded", means=formula.means
    )


def _measure_with_mps(
    problem: EvolutionProblem, runs: list[Run] | FreeFermionChains
) -> Iterator[ErrorResult]:
    """Yield the error by matrix product states, or nothing if they do not apply or converge."""
    if isinstance(runs, FreeFermionChains):
        return
    reference = mps_reference(problem, problem.spec.evolution.effective_tolerance)
    if not reference:
        return
    measured = reference.measure(runs)
    if not measured:
        return
    probabilities = {
        "return_probability": reference.return_probability(measured.state),
        "exact_return_probability": reference.return_probability(reference.state),
    }
    means = f"matrix product states of bond dimension {reference.state.bond_dimension}"
    yield ErrorResult(
        measured.error, "state", probabilities, means=means, uncertainty=measured.uncertainty
    )
