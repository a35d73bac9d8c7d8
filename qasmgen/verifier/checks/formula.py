"""The formula that a header names, rebuilt from the spec, and the proof that the program's gates are that formula."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qasmgen.accuracy.fusion import gates_of
from qasmgen.accuracy.simulator import simulate
from qasmgen.formats.header import Header, ProductFormula
from qasmgen.formulas.chains import Chains
from qasmgen.formulas.commuting import commuting_stretches
from qasmgen.formulas.exponentials import Run
from qasmgen.formulas.gaudin import gaudin_bound, gaudin_runs
from qasmgen.formulas.layers import layer_runs, piece_runs
from qasmgen.formulas.plan import Plan
from qasmgen.formulas.problem import Problem, UnsuitedError
from qasmgen.formulas.sequences import Repetition
from qasmgen.formulas.slots import Slots
from qasmgen.formulas.solvable import solutions_error, whole_time
from qasmgen.formulas.sweeps import FormulaError, plan_of, sweep_runs
from qasmgen.physics.distance import random_states, state_distance
from qasmgen.qasm.nodes import Loop, Node, bodies, gate_count
from qasmgen.qasm.verdicts import Failed, Figures
from qasmgen.verifier.checks.claim import EXACT, Claim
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

    def applied(self, claim: Claim, states: np.ndarray) -> np.ndarray:
        """To states of the sites, and of an ancilla or a control as the highest bit."""
        assert not isinstance(self.content, Chains)
        size, gates = 2**claim.spec.sites, list(gates_of(self.content))
        halves = [states[first : first + size] for first in range(0, len(states), size)]
        idle = int(claim.problem.controlled)
        return np.concatenate([*halves[:idle], *(simulate(gates, half) for half in halves[idle:])])


def formula_of(claim: Claim, header: Header) -> Formula | None:
    """None for a program that was fitted, and for all but the plain product formulas before format 3."""
    problem = claim.problem
    try:
        if header.format > 2 and not claim.time:
            return Formula("the identity", [], bound=0.0, means="its time of zero")
        if claim.spec.model.sequence:
            return _sequence(claim, header)
        if header.formula:
            return _product_formula(problem, header.formula)
        if header.format > 2 and header.method == "exact":
            return _commuting_parts(problem, header)
        if header.format > 2 and header.method == "free-fermion":
            return _free_fermions(problem)
    except FormulaError as error:
        line = header.lines.get("formula") or header.lines.get("parts") or header.lines.get("method")
        raise Failed(f"the header's formula is not the spec's: {error}", line) from None
    except UnsuitedError as error:
        reason = str(error).removesuffix("; use auto")
        raise Failed(f"the header says `{header.method}`, which {reason}", header.lines.get("method")) from None
    return None


def prove_formula(claim: Claim, formula: Formula, bound: float | None, figures: Figures, *, may_simulate: bool) -> bool:
    """True, or else Failed. False if the walk lost its way, but a simulation shows the gates to be right."""
    allowed = _allowed_rounding(claim, formula, bound or 1.0)
    try:
        if (rounding := _rounding(claim, formula, allowed)) <= allowed:
            return True
        failure = Failed(f"the gates are up to {rounding:.3g} away from {formula.name}", figures=figures)
    except MismatchError as mismatch:
        failure = mismatch.failure(f"are not {formula.name}", figures)
    if may_simulate and not isinstance(formula.content, Chains) and _agrees_on_a_random_state(claim, formula):
        return False
    raise failure


def _rounding(claim: Claim, formula: Formula, enough: float) -> float:
    """No loop has more passes than the formula has steps, which keeps a stray one from taking the walk for ever."""
    assert claim.start is not None
    passes = 1 if isinstance(formula.content, Chains) else max(1, sum(run.times for run in formula.content))
    if stray := list(_long_loops(claim.evolve, passes)):
        raise MismatchError(stray[:1])
    if isinstance(formula.content, Chains):
        return prove_chains(claim.evolve, formula.content, claim.start, claim.end)
    runs = list(map(multiplied_out, formula.content)) if formula.stages else formula.content
    if claim.problem.controlled:
        runs = _controlled(claim, formula)
    return prove(claim.evolve, runs, claim.start, claim.end, enough)


def _controlled(claim: Claim, formula: Formula) -> list[Run]:
    """In a sequence, each stage is controlled on its own."""
    assert not isinstance(formula.content, Chains)
    if formula.stages:
        return list(Repetition(claim.problem).runs([_controlled(*stage) for stage in formula.stages]))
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
    spare = tolerance * _BESIDE_STEPS if formula.stages and formula.bound == 1 else tolerance - formula.bound
    room = min(_MOST_SNAPPED, max(0.0, spare)) if claim.header and not claim.header.formula else 0.0
    return min(EXACT, _OVERSTATED * tolerance) + _ROUNDING * gate_count(claim.evolve) + room


def _agrees_on_a_random_state(claim: Claim, formula: Formula) -> bool:
    state = random_states(2**claim.spec.width, 1)[:, 0]
    found = claim.register.state(claim.evolve, claim.placed(state, claim.start))
    return state_distance(formula.applied(claim, state), found) <= EXACT


def _product_formula(problem: Problem, formula: ProductFormula) -> Formula:
    name = "the product formula in the header"
    if formula.steps > problem.spec.limits.steps:
        raise FormulaError("it has more steps than limits.steps")
    if formula.slices:
        runs, bound = list(gaudin_runs(problem, formula)), gaudin_bound(problem, formula.order, formula.slices)
        return Formula(name, runs, bound=bound, means="the commutators of each Gaudin Hamiltonian")
    plan = plan_of(formula, problem.hamiltonian, problem.time)
    return Formula(name, list(sweep_runs(problem.hamiltonian, problem.time, plan)), plan)


def _sequence(claim: Claim, header: Header) -> Formula | None:
    """None if a stage was fitted."""
    stages, contents = [], []
    for own, entry in stage_claims(claim, header):
        if not (formula := formula_of(own, entry)) or isinstance(formula.content, Chains):
            return None
        stages.append((own, formula))
        contents.append(formula.content)
    if sum(len(run.exponentials) * run.times for runs in contents for run in runs) > _WRITTEN * claim.spec.limits.gates:
        raise FormulaError("a period has more gates than limits.gates")
    repetition = Repetition(claim.problem)
    bound, runs = repetition.total([formula.bound for _, formula in stages]), list(repetition.runs(contents))
    return Formula("the sequence's stages in turn", runs, bound=bound, means="the sum over the stages", stages=stages)


def _commuting_parts(problem: Problem, header: Header) -> Formula:
    solutions = list(commuting_stretches(problem.hamiltonian, problem.time))
    runs = piece_runs(solutions, header.parts or []) if problem.controlled else layer_runs(solutions)
    bound = solutions_error(problem.hamiltonian, problem.time, solutions)
    return Formula("the evolution of the model's commuting parts", list(runs), bound=bound)


def _free_fermions(problem: Problem) -> Formula:
    if problem.controlled:
        raise UnsuitedError("takes no control")
    chains = Chains(Slots(problem.hamiltonian), whole_time(problem.hamiltonian, problem.time))
    bound = solutions_error(problem.hamiltonian, problem.time, [chains])
    return Formula("the evolution of the model's free fermions", chains, bound=bound)
