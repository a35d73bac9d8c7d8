"""A proved formula's error, on a register that is too large to simulate."""

from collections.abc import Iterator
from dataclasses import replace

from qasmgen.accuracy.estimate import ClusterEstimate
from qasmgen.accuracy.reference import reference_of
from qasmgen.product_formulas.chains import Chains
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.factors import StringOrder
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sequences import Repetition
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.checks.claim import EXACT, Claim, Finding
from qasmgen.verifier.checks.formula import Formula

_UNJUDGED_CLUSTERS = 6  # all would take ten times as long, for a figure that is held to nothing


def formula_error(claim: Claim, formula: Formula, limit: float | None) -> Finding:
    """By the strongest means that tells whether it is within the limit. If none does, the least figure."""
    findings = []
    for finding in _findings(claim, formula, is_judged=limit is not None):
        is_beyond = (
            limit is not None
            and finding.kind == "measured"
            and finding.error - finding.uncertainty > limit
        )
        if limit is None or finding.error + finding.uncertainty <= limit or is_beyond:
            return finding
        findings.append(finding)
    return min(findings, key=lambda finding: finding.error + finding.uncertainty)


def _findings(claim: Claim, formula: Formula, *, is_judged: bool) -> Iterator[Finding]:
    """A bound at the level of rounding needs no measurement beside it."""
    problem, plan = claim.problem, formula.plan
    scope = "worst-case" if claim.spec.wants_worst_case else "state"
    if (
        claim.header and claim.header.spec.state.is_mixed
    ):  # one figure then serves all the preparations
        problem = replace(problem, state=None)
    if formula.stages:
        yield from _measured(problem, formula.content) if formula.bound > EXACT else ()
        yield _over_stages(claim, formula, scope, is_judged=is_judged)
        return
    estimate, bound, means = None, formula.bound, formula.means
    has_bound = not plan or (plan.order == 1 and claim.hamiltonian.is_constant)
    if plan and plan.tuning and plan.tuning.factor_weights.size:
        raise Failed(
            "the header's formula weights each factor, which only that of a simulated program may"
        )
    if plan:
        estimate, means = ClusterEstimate(problem), "the commutators of its factors"
        if not plan.tuning and not isinstance(plan.ordering, StringOrder):
            bound = estimate.model.first_order_bound(plan.steps)
            bound = bound if not bound or has_bound else 1.0
    bounded = Finding(min(1.0, bound), scope, kind="bounded", means=means)
    if bound > EXACT:
        yield from _measured(problem, formula.content)
    if bound < 1 or has_bound:
        yield bounded
    if plan and estimate:
        error = estimate.of_plan(plan, None if is_judged else _UNJUDGED_CLUSTERS)
        means = f"{'' if is_judged else f'at most {_UNJUDGED_CLUSTERS} '}clusters of {estimate.size} sites"
        means += " and classical spins" if estimate.is_collective else ""
        yield Finding(error, scope, kind="estimated", means=means)


def _over_stages(claim: Claim, formula: Formula, scope: str, *, is_judged: bool) -> Finding:
    """The sum of their worst cases."""
    stages = [
        min(_findings(*stage, is_judged=is_judged), key=lambda each: each.error)
        for stage in formula.stages
    ]
    error = Repetition(claim.problem).total([stage.error for stage in stages])
    is_estimated = any(stage.kind == "estimated" for stage in stages)
    return Finding(
        error, scope, kind="estimated" if is_estimated else "bounded", means=formula.means
    )


def _measured(problem: EvolutionProblem, runs: list[Run] | Chains) -> Iterator[Finding]:
    if isinstance(runs, Chains):
        return
    if (reference := reference_of(problem, problem.spec.evolution.bound)) and (
        found := reference.measure(runs)
    ):
        figures = {
            "return_probability": reference.return_probability(found.state),
            "exact_return_probability": reference.return_probability(reference.state),
        }
        means = f"matrix product states of bond dimension {reference.state.bond_dimension}"
        yield Finding(found.error, "state", figures, means=means, uncertainty=found.uncertainty)
