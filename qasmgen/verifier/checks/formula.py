"""Rebuild a program's reference formula, and prove that its gates equal that formula.

The reference formula is the list of exponentials that the program should consist of: a product
formula, or an exact solution. Every coefficient of the model comes from the spec. The header adds
only hints, such as the order, the number of steps and the term ordering.

The proof itself is in `verifier/proof/`, and simulates no state. It returns a residual, which is a
bound on the distance that remains between the gates and the formula. This module decides how large
a residual the rounding of angles can explain. If the proof finds no answer, a random state decides
where that is possible.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qasmgen.ir.compatibility import Promises
from qasmgen.ir.header import Header, ProductFormula
from qasmgen.product_formulas.chains import FreeFermionChains
from qasmgen.product_formulas.commuting_formula import commuting_formula
from qasmgen.product_formulas.exact_solutions import solutions_error, whole_interval
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.gaudin import gaudin_bound, gaudin_runs
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.problem import EvolutionProblem, NotApplicableError
from qasmgen.product_formulas.slicing import Slicing
from qasmgen.product_formulas.sweeps import FormulaError, plan_from_header, sweep_runs
from qasmgen.product_formulas.term_layout import TermLayout
from qasmgen.qasm.nodes import Loop, Node, bodies_of, gate_count
from qasmgen.qasm.verdicts import Failed, Figures
from qasmgen.verifier.checks.claim import EXACT_TOLERANCE, Claim
from qasmgen.verifier.checks.formula_size import (
    check_exponentials,
    check_formula_size,
    check_repetitions,
)
from qasmgen.verifier.checks.random_state import (
    apply_runs,
    distance_on_all_sites,
    distance_on_coupled_sites,
)
from qasmgen.verifier.checks.stages import stage_claims
from qasmgen.verifier.proof.blocks import MismatchError
from qasmgen.verifier.proof.majoranas import prove_chains
from qasmgen.verifier.proof.one_site_steps import add_control_to_runs, collapse_one_site_run
from qasmgen.verifier.proof.strategies import prove

_ROUNDING_PER_GATE = 1e-13  # angles are printed with 14 decimals
# The proof adds up its small mismatches, and so overstates their distance by up to this factor.
_OVERSTATEMENT = 10
# This covers twenty thousand couplings, each rounded away by up to 1e-9 and then overstated.
_MAX_ROUNDED_AWAY = 1e-4
# The share of the tolerance that a sequence may round away if some of its stages have no error
# bound. The residual is overstated, so the true share is far smaller.
_SHARE_WITHOUT_BOUND = 1e-3
# A residual below this share of the tolerance is not worth another attempt at the proof.
_NEGLIGIBLE_SHARE = 1e-4


@dataclass(frozen=True)
class ReferenceFormula:
    """What a program's evolution should consist of, rebuilt from the spec and the header's hints.

    Attributes:
        name: How messages and `Check.proved` refer to the formula.
        content: Runs of exponentials, or the chains of a free-fermion model.
        plan: The product formula of the method `sweep`, and None for any other.
        bound: An upper bound on the formula's error. It is the trivial 1 where there is a `plan`.
        means: Where that bound comes from, in words that follow "bounded by".
        stages: The claim and the formula of each stage of a sequence.
        residual: How far the header's `parts` are from the evolution that they stand for.
    """

    name: str
    content: list[Run] | FreeFermionChains
    plan: Plan | None = None
    bound: float = 1.0
    means: str = "the size of the terms that were dropped"
    stages: Sequence[tuple[Claim, "ReferenceFormula"]] = ()
    residual: float = 0.0

    def apply(self, claim: Claim, states: np.ndarray) -> np.ndarray:
        """Apply the formula to states of the sites. An ancilla or a control is the highest bit."""
        assert not isinstance(self.content, FreeFermionChains)
        return apply_runs(
            self.content, states, claim.spec.sites, controlled=claim.problem.controlled
        )


class Agreement(NamedTuple):
    """How closely a program's gates follow its reference formula.

    Attributes:
        residual: The distance that remains between the two. It adds to the formula's own error.
        proved: The formula's name, or None if a random state had to decide in place of the proof.
    """

    residual: float
    proved: str | None


def rebuild_formula(claim: Claim, header: Header) -> ReferenceFormula | None:
    """Return the reference formula that a header describes.

    Returns:
        None for a fitted circuit, and for an old file whose header does not describe its gates.

    Raises:
        Failed: The header's hints do not fit the spec's model, or do not fit the program's size.
    """
    lines = header.lines
    identifies_gates = header.promises.identifies_gates
    problem = claim.problem
    try:
        if identifies_gates and not claim.time:
            return ReferenceFormula("the identity", [], bound=0.0, means="its time of zero")
        if claim.spec.model.sequence:
            return _sequence(claim, header)
        if header.formula:
            return _product_formula(claim, header.formula, header.promises)
        if identifies_gates and header.method == "exact":
            return _commuting_parts(problem, header)
        if identifies_gates and header.method == "free-fermion":
            return _free_fermions(problem)
    except FormulaError as error:
        line = lines.get("formula") or lines.get("parts") or lines.get("method")
        raise Failed(f"the header's formula does not match the spec: {error}", line) from None
    except NotApplicableError as error:
        reason = str(error).removesuffix("; use auto")
        raise Failed(
            f"the header names the method `{header.method}`, which {reason}", lines.get("method")
        ) from None
    return None


def _product_formula(claim: Claim, formula: ProductFormula, promises: Promises) -> ReferenceFormula:
    """Rebuild the product formula of the method `gaudin` or `sweep`."""
    name = "the product formula in the header"
    problem = claim.problem
    check_formula_size(claim, formula)
    if not formula.slices:
        plan = plan_from_header(formula, problem.hamiltonian, problem.time)
        runs = list(sweep_runs(problem.hamiltonian, problem.time, plan))
        return ReferenceFormula(name, runs, plan)
    runs = list(gaudin_runs(problem, formula))
    bound = gaudin_bound(problem, formula.order, formula.slices)
    slicing = Slicing(problem, formula.order, adaptive=promises.has_adaptive_slices)
    if not problem.time or not slicing.allows(formula.slices, formula.steps):
        raise FormulaError(
            f"its time slices are not those that the spec implies for {formula.steps:,} steps"
        )
    means = "the commutators of each Gaudin Hamiltonian"
    return ReferenceFormula(name, runs, bound=bound, means=means)


def _sequence(claim: Claim, header: Header) -> ReferenceFormula | None:
    """Join the formulas of a sequence's stages. Return None if one is fitted or free-fermion."""
    check_repetitions(claim, claim.spec.periods_at(claim.time) or 0, "periods")
    stages = []
    runs_by_stage = []
    for stage_claim, stage_header in stage_claims(claim, header):
        formula = rebuild_formula(stage_claim, stage_header)
        if formula is None or isinstance(formula.content, FreeFermionChains):
            return None
        stages.append((stage_claim, formula))
        runs_by_stage.append(formula.content)
    exponentials = sum(len(run.exponentials) * run.times for runs in runs_by_stage for run in runs)
    check_exponentials(claim, exponentials)
    return ReferenceFormula(
        "the sequence's stages in turn",
        list(claim.sequence.runs(runs_by_stage)),
        bound=claim.sequence.total_error([formula.bound for _, formula in stages]),
        means="the sum over the stages",
        stages=stages,
        residual=claim.sequence.total_error([formula.residual for _, formula in stages]),
    )


def _commuting_parts(problem: EvolutionProblem, header: Header) -> ReferenceFormula:
    """Rebuild the solution of the method `exact`, for a model whose parts commute."""
    parts = (header.parts or []) if problem.controlled else None
    runs, bound, residual = commuting_formula(problem.hamiltonian, problem.time, parts)
    name = "the evolution of the model's commuting parts"
    return ReferenceFormula(name, runs, bound=bound, residual=residual)


def _free_fermions(problem: EvolutionProblem) -> ReferenceFormula:
    """Rebuild the solution of the method `free-fermion`."""
    if problem.controlled:
        raise NotApplicableError("takes no control")
    chains = FreeFermionChains(
        TermLayout(problem.hamiltonian), whole_interval(problem.hamiltonian, problem.time)
    )
    bound = solutions_error(problem.hamiltonian, problem.time, [chains])
    return ReferenceFormula("the evolution of the model's free fermions", chains, bound=bound)


def prove_formula(
    claim: Claim,
    formula: ReferenceFormula,
    tolerance: float | None,
    figures: Figures,
    *,
    may_simulate: bool,
) -> Agreement:
    """Prove that the gates of the evolution equal the reference formula.

    Args:
        tolerance: The tolerance in force, if there is one. A very small one tightens the proof.
        figures: The values that a failure reports beside its message.
        may_simulate: Whether the whole register can be simulated. A random state then decides if
            the proof does not.

    Raises:
        Failed: The gates differ from the formula, or could not be shown to equal it.
    """
    tolerance = tolerance or 1.0
    allowed = _allowed_residual(claim, formula, tolerance)
    negligible = max(_NEGLIGIBLE_SHARE * tolerance, _ROUNDING_PER_GATE * gate_count(claim.evolve))
    mismatch = None
    try:
        residual = _run_proof(claim, formula, good_enough=min(allowed, negligible))
        if residual <= allowed:
            return Agreement(residual + formula.residual, formula.name)
    except MismatchError as error:
        mismatch = error
    if not isinstance(formula.content, FreeFermionChains):
        distance = distance_on_all_sites(claim, formula.content) if may_simulate else None
        if distance is not None and distance <= EXACT_TOLERANCE:
            return Agreement(distance + formula.residual, None)
        if mismatch and mismatch.has_special_angles:
            # Such angles can mislead the proof. A random state tells whether to call the gates
            # wrong or only unproved; the check fails either way.
            distance = distance or distance_on_coupled_sites(claim, formula.content)
            if distance is not None:
                mismatch.shows_a_fault = distance > EXACT_TOLERANCE
    if mismatch:
        raise mismatch.failure(f"are not {formula.name}", figures)
    raise Failed(
        f"the gates are up to {residual:.3g} away from {formula.name}, "
        "which is more than the rounding of angles explains",
        figures=figures,
    )


def _allowed_residual(claim: Claim, formula: ReferenceFormula, tolerance: float) -> float:
    """Return the largest residual of the proof that still counts as agreement."""
    allowed = min(EXACT_TOLERANCE, _OVERSTATEMENT * tolerance)
    allowed += _ROUNDING_PER_GATE * gate_count(claim.evolve)
    if claim.header is None or claim.header.formula:
        return allowed
    # An exact solution rounds tiny angles away, as far as the tolerance leaves room for that.
    if formula.stages and formula.bound == 1:
        room = tolerance * _SHARE_WITHOUT_BOUND
    else:
        room = max(0.0, tolerance - formula.bound)
    return allowed + min(_MAX_ROUNDED_AWAY, room)


def _run_proof(claim: Claim, formula: ReferenceFormula, good_enough: float) -> float:
    """Return the residual of the proof, or raise `MismatchError` if the proof does not finish.

    Args:
        good_enough: A residual at which the proof need not look for a smaller one.
    """
    assert claim.start is not None
    if isinstance(formula.content, FreeFermionChains):
        _refuse_long_loops(claim.evolve, 1)
        return prove_chains(claim.evolve, formula.content, claim.start, claim.end)
    runs = formula.content
    _refuse_long_loops(claim.evolve, max(1, sum(run.times for run in runs)))
    if claim.problem.controlled:
        runs = _controlled_runs(claim, formula)
    elif formula.stages or claim.hamiltonian.locality < 2:
        runs = list(map(collapse_one_site_run, runs))
    return prove(claim.evolve, runs, claim.start, claim.end, good_enough)


def _controlled_runs(claim: Claim, formula: ReferenceFormula) -> list[Run]:
    """Return the formula under a control. In a sequence, each stage is controlled on its own."""
    assert not isinstance(formula.content, FreeFermionChains)
    if formula.stages:
        runs_by_stage = [_controlled_runs(*stage) for stage in formula.stages]
        return list(claim.sequence.runs(runs_by_stage))
    return list(add_control_to_runs(formula.content, claim.spec.sites))


def _refuse_long_loops(nodes: Sequence[Node], max_repetitions: int) -> None:
    """Raise `MismatchError` at the first loop that repeats more often than the whole formula.

    Such a loop cannot be right, and the proof could follow it for ever.
    """
    for node in nodes:
        times = node.times if isinstance(node, Loop) else 1
        if times > max_repetitions:
            raise MismatchError([node.line])
        for body in bodies_of(node):
            _refuse_long_loops(body, max_repetitions // max(times, 1))
