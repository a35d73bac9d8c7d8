"""The formula that a header names, rebuilt from the spec, and the proof that the program's gates are that formula."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from qasmgen.ir.compatibility import Promises
from qasmgen.ir.header import Header, ProductFormula
from qasmgen.physics.integrals import term_integrals
from qasmgen.physics.splitting import scheme
from qasmgen.product_formulas.chains import Chains
from qasmgen.product_formulas.commuting import commuting_stretches
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.gaudin import gaudin_bound, gaudin_runs
from qasmgen.product_formulas.layers import layer_runs, piece_runs
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.problem import EvolutionProblem, UnsuitedError
from qasmgen.product_formulas.sequences import Repetition
from qasmgen.product_formulas.slicing import Slicing
from qasmgen.product_formulas.slots import Slots
from qasmgen.product_formulas.solvable import solutions_error, whole_time
from qasmgen.product_formulas.sweeps import FormulaError, plan_of, sweep_runs
from qasmgen.qasm.nodes import Loop, Node, bodies, gate_count
from qasmgen.qasm.verdicts import Failed, Figures
from qasmgen.spec.limits import Limits
from qasmgen.verifier.checks.claim import EXACT, Claim
from qasmgen.verifier.checks.random_state import (
    distance_on_all_sites,
    distance_on_coupled_sites,
    evolved_by,
)
from qasmgen.verifier.checks.stages import stage_claims
from qasmgen.verifier.proof.attempts import prove
from qasmgen.verifier.proof.blocks import MismatchError
from qasmgen.verifier.proof.fields import multiplied_out, under_control
from qasmgen.verifier.proof.majoranas import prove_chains

_ROUNDING = 1e-13  # of each gate, whose angles are printed with 14 decimals
_OVERSTATED = 10  # the proof's sum of misfits, over the distance that they cause
_MOST_SNAPPED = 1e-4  # twenty thousand couplings, each rounded away by up to 1e-9 and overstated
_BESIDE_STEPS = 1e-3  # of the tolerance, where other stages of a sequence have no bound; overstated, so far below it
_WRITTEN = 10  # exponentials for each two-qubit gate, which is more than any formula has
_MERGED = 100  # exponentials for each gate that runs, which leaves room for merged one-site terms
_QUICK_STEPS = 1000  # up to which building a small model's formula takes about a second
_SAMPLED_STEPS = 16  # that show in which share of the time the couplings act
_NOT_ROUNDED = 1e-8  # radians; the generator may drop a smaller angle, which then takes no gate
_UNNOTICED = 1e-4  # of the tolerance; a residual below this is not worth another walk
_DROPPED = "the size of the terms that were dropped"


@dataclass(frozen=True)
class Formula:
    name: str
    content: list[Run] | Chains
    plan: Plan | None = None
    """For `sweep`. Any other formula has a bound."""
    bound: float = 1.0
    means: str = _DROPPED
    stages: Sequence[tuple[Claim, "Formula"]] = ()
    """For a sequence."""
    residual: float = 0.0
    """How far the header's `parts` are from the evolution that they stand for."""

    def applied(self, claim: Claim, states: np.ndarray) -> np.ndarray:
        """To states of the sites, and of an ancilla or a control as the highest bit."""
        assert not isinstance(self.content, Chains)
        return evolved_by(
            self.content, states, claim.spec.sites, controlled=claim.problem.controlled
        )


class Agreement(NamedTuple):
    """How closely a program's gates follow its formula."""

    residual: float
    """The distance that remains between the two. It adds to the formula's own error."""
    proved: str | None
    """The formula's name, or None if a random state had to decide in place of the proof."""


def formula_of(claim: Claim, header: Header) -> Formula | None:
    """None for a program that was fitted, and for all but the plain product formulas before format 3."""
    problem = claim.problem
    try:
        if header.promises.identifies_gates and not claim.time:
            return Formula("the identity", [], bound=0.0, means="its time of zero")
        if claim.spec.model.sequence:
            return _sequence(claim, header)
        if header.formula:
            return _product_formula(claim, header.formula, header.promises)
        if header.promises.identifies_gates and header.method == "exact":
            return _commuting_parts(problem, header)
        if header.promises.identifies_gates and header.method == "free-fermion":
            return _free_fermions(problem)
    except FormulaError as error:
        line = (
            header.lines.get("formula") or header.lines.get("parts") or header.lines.get("method")
        )
        raise Failed(f"the header's formula is not the spec's: {error}", line) from None
    except UnsuitedError as error:
        reason = str(error).removesuffix("; use auto")
        raise Failed(
            f"the header says `{header.method}`, which {reason}", header.lines.get("method")
        ) from None
    return None


def prove_formula(
    claim: Claim, formula: Formula, bound: float | None, figures: Figures, *, may_simulate: bool
) -> Agreement:
    """Prove that the gates are the formula, or raise Failed.

    Args:
        claim: The program.
        formula: What its header says that it is.
        bound: The tolerance, if there is one.
        figures: What a failure reports beside its message.
        may_simulate: Whether the whole register can be simulated. A random state then decides if the proof does not.
    """
    allowed, mismatch = _allowed_rounding(claim, formula, bound or 1.0), None
    enough = min(allowed, max(_UNNOTICED * (bound or 1.0), _ROUNDING * gate_count(claim.evolve)))
    try:
        if (residual := _rounding(claim, formula, enough)) <= allowed:
            return Agreement(residual + formula.residual, formula.name)
    except MismatchError as error:
        mismatch = error
    if not isinstance(formula.content, Chains):
        distance = distance_on_all_sites(claim, formula.content) if may_simulate else None
        if distance is not None and distance <= EXACT:
            return Agreement(distance + formula.residual, None)
        if mismatch and mismatch.has_special_angles:
            distance = distance or distance_on_coupled_sites(claim, formula.content)
            mismatch.shows_a_fault = (
                mismatch.shows_a_fault if distance is None else distance > EXACT
            )
    if mismatch:
        raise mismatch.failure(f"are not {formula.name}", figures)
    raise Failed(f"the gates are up to {residual:.3g} away from {formula.name}", figures=figures)


def _rounding(claim: Claim, formula: Formula, enough: float) -> float:
    """No loop has more passes than the formula has steps, which keeps a stray one from taking the walk for ever."""
    assert claim.start is not None
    passes = (
        1
        if isinstance(formula.content, Chains)
        else max(1, sum(run.times for run in formula.content))
    )
    if stray := list(_long_loops(claim.evolve, passes)):
        raise MismatchError(stray[:1])
    if isinstance(formula.content, Chains):
        return prove_chains(claim.evolve, formula.content, claim.start, claim.end)
    runs = formula.content
    if formula.stages or claim.hamiltonian.locality < 2:
        runs = list(map(multiplied_out, runs))
    if claim.problem.controlled:
        runs = _controlled(claim, formula)
    return prove(claim.evolve, runs, claim.start, claim.end, enough)


def _controlled(claim: Claim, formula: Formula) -> list[Run]:
    """In a sequence, each stage is controlled on its own."""
    assert not isinstance(formula.content, Chains)
    if formula.stages:
        return list(
            Repetition(claim.problem).runs([_controlled(*stage) for stage in formula.stages])
        )
    return list(under_control(formula.content, claim.spec.sites))


def _long_loops(nodes: Sequence[Node], most: int) -> Iterator[int]:
    for node in nodes:
        times = node.times if isinstance(node, Loop) else 1
        if times > most:
            yield node.line
        for body in bodies(node):
            yield from _long_loops(body, most // max(times, 1))


def _allowed_rounding(claim: Claim, formula: Formula, tolerance: float) -> float:
    """An exact solution rounds tiny angles away, as far as it leaves room within the tolerance."""
    spare = (
        tolerance * _BESIDE_STEPS
        if formula.stages and formula.bound == 1
        else tolerance - formula.bound
    )
    room = min(_MOST_SNAPPED, max(0.0, spare)) if claim.header and not claim.header.formula else 0.0
    return min(EXACT, _OVERSTATED * tolerance) + _ROUNDING * gate_count(claim.evolve) + room


def _check_size(claim: Claim, formula: ProductFormula) -> None:
    """Raise Failed if the program has far too few gates for this many steps."""
    hamiltonian = claim.hamiltonian
    if formula.steps > claim.spec.limits.steps:
        raise _too_long(claim, "its formula has more steps than limits.steps")
    _require_passes(claim, formula.steps, "steps")
    if formula.slices:
        _require_gates(claim, len(formula.slices.steps) * len(hamiltonian.terms))
    elif not hamiltonian.is_constant:
        sweeps = len(scheme(formula.order, commuting=bool(formula.merged))[1])
        exponentials = formula.steps * sweeps * len(hamiltonian.terms)
        _require_gates(claim, exponentials)
        _require_driven_steps(claim, formula.steps, exponentials)


def _require_driven_steps(claim: Claim, steps: int, exponentials: int) -> None:
    """Refuse the steps of a time-dependent model, each of which is built on its own, unless the gates can hold them.

    A step in which two different sets of sites are coupled takes at least one gate. A formula that is past both the
    default steps and `limits.gates` must be written out, or one line with a long loop could stand for any size.
    """
    is_huge = steps > Limits().steps and exponentials > max(claim.spec.limits.gates, Limits().gates)
    if is_huge and steps > (written := _written_gates(claim.evolve)):
        raise _too_long(
            claim,
            f"it claims {steps:,} steps, but the program has only {written:,} gates written out",
        )
    if steps > max(_QUICK_STEPS, gates := gate_count(claim.evolve)):
        starts, length = (
            np.linspace(0, claim.time, _SAMPLED_STEPS, endpoint=False),
            claim.time / steps,
        )
        angles = np.abs(term_integrals(claim.hamiltonian, claim.time, starts, starts + length))
        acting = (
            {term.sites for term in compress(claim.hamiltonian.terms, row > _NOT_ROUNDED)}
            for row in angles
        )
        busy = sum(sum(len(sites) > 1 for sites in each) > 1 for each in acting)
        if (busy - 1) / _SAMPLED_STEPS * steps > _MERGED * gates:
            raise _too_long(
                claim, f"it claims {steps:,} steps, but the program runs only {gates:,} gates"
            )


def _written_gates(nodes: Sequence[Node]) -> int:
    """Count the statements, with the body of each loop taken once."""
    return sum(1 + sum(map(_written_gates, bodies(node))) for node in nodes)


def _require_passes(claim: Claim, passes: int, what: str) -> None:
    """Refuse more steps or periods than the default limit, unless the program runs at least a gate for each.

    Passes without a coupling merge into one rotation, and cost no work. Those with a single coupling merge into one
    block, and the proof takes them one by one, so they count as gates that are written out.
    """
    couplings = {term.sites for term in claim.hamiltonian.acting_terms if len(term.pauli) > 1}
    most = Limits().steps if len(couplings) > 1 else max(claim.spec.limits.gates, Limits().gates)
    if couplings and passes > most and passes > (gates := gate_count(claim.evolve)):
        raise _too_long(
            claim, f"it claims {passes:,} {what}, but the program runs only {gates:,} gates"
        )


def _require_gates(claim: Claim, exponentials: int) -> None:
    """Refuse to write out more exponentials than `limits.gates`, unless the program runs gates to match."""
    most = max(claim.spec.limits.gates, Limits().gates)
    if exponentials > most and exponentials > min(
        _WRITTEN * most, _MERGED * gate_count(claim.evolve)
    ):
        raise _too_long(
            claim,
            f"its formula has {exponentials:,} exponentials, far more than the program has gates",
        )


def _too_long(claim: Claim, reason: str) -> Failed:
    lines = claim.header.lines if claim.header else {}
    return Failed(
        f"the header does not fit the program: {reason}",
        lines.get("formula") or lines.get("settings"),
    )


def _product_formula(claim: Claim, formula: ProductFormula, promises: Promises) -> Formula:
    name, problem = "the product formula in the header", claim.problem
    _check_size(claim, formula)
    if formula.slices:
        runs, bound = (
            list(gaudin_runs(problem, formula)),
            gaudin_bound(problem, formula.order, formula.slices),
        )
        if not problem.time or not Slicing(problem, formula.order, promises.slicing_rule).gives(
            formula.slices, formula.steps
        ):
            raise FormulaError(
                f"its slices are not those that the spec implies for {formula.steps:,} steps"
            )
        return Formula(name, runs, bound=bound, means="the commutators of each Gaudin Hamiltonian")
    plan = plan_of(formula, problem.hamiltonian, problem.time)
    return Formula(name, list(sweep_runs(problem.hamiltonian, problem.time, plan)), plan)


def _sequence(claim: Claim, header: Header) -> Formula | None:
    """None if a stage was fitted."""
    stages, contents = [], []
    _require_passes(claim, claim.spec.periods_at(claim.time) or 0, "periods")
    for own, entry in stage_claims(claim, header):
        if not (formula := formula_of(own, entry)) or isinstance(formula.content, Chains):
            return None
        stages.append((own, formula))
        contents.append(formula.content)
    _require_gates(
        claim, sum(len(run.exponentials) * run.times for runs in contents for run in runs)
    )
    repetition = Repetition(claim.problem)
    bound, runs = (
        repetition.total([formula.bound for _, formula in stages]),
        list(repetition.runs(contents)),
    )
    name, residual = (
        "the sequence's stages in turn",
        repetition.total([formula.residual for _, formula in stages]),
    )
    return Formula(
        name, runs, bound=bound, means="the sum over the stages", stages=stages, residual=residual
    )


def _commuting_parts(problem: EvolutionProblem, header: Header) -> Formula:
    solutions = list(commuting_stretches(problem.hamiltonian, problem.time))
    runs, residual = (
        piece_runs(solutions, header.parts or [])
        if problem.controlled
        else (layer_runs(solutions), 0.0)
    )
    bound = solutions_error(problem.hamiltonian, problem.time, solutions)
    return Formula(
        "the evolution of the model's commuting parts", list(runs), bound=bound, residual=residual
    )


def _free_fermions(problem: EvolutionProblem) -> Formula:
    if problem.controlled:
        raise UnsuitedError("takes no control")
    chains = Chains(Slots(problem.hamiltonian), whole_time(problem.hamiltonian, problem.time))
    bound = solutions_error(problem.hamiltonian, problem.time, [chains])
    return Formula("the evolution of the model's free fermions", chains, bound=bound)
