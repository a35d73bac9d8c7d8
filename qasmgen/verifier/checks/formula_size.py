"""Refuse a header whose reference formula is far larger than its program.

Rebuilding a reference formula takes time and memory that grow with its steps, and a header of a few
bytes can claim any number of steps. These checks run first. They fail a program only if it clearly
has too few gates for its formula, and they allow for the gates that merge or vanish in a right one.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from qasmgen.ir.header import ProductFormula
from qasmgen.physics.integrals import term_integrals
from qasmgen.physics.splitting import sweep_fractions
from qasmgen.qasm.nodes import Node, bodies_of, gate_count
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.limits import Limits
from qasmgen.verifier.checks.claim import Claim

# No formula has this many exponentials for each two-qubit gate, which `limits.gates` counts.
_EXPONENTIALS_PER_ALLOWED_GATE = 10
# This many exponentials for each gate that runs leaves room for one-site terms that merged.
_EXPONENTIALS_PER_RUN_GATE = 100
_QUICK_STEPS = 1000  # up to this, the formula of a small model is built in about a second
_SAMPLED_STEPS = 16  # these show in which share of the time the couplings act
_SMALLEST_KEPT_ANGLE = 1e-8  # the generator may drop a smaller angle, which then takes no gate


def check_formula_size(claim: Claim, formula: ProductFormula) -> None:
    """Fail if the program has far too few gates for the steps of its product formula."""
    hamiltonian = claim.hamiltonian
    if formula.steps > claim.spec.limits.steps:
        raise _does_not_fit(claim, "its product formula has more steps than limits.steps")
    check_repetitions(claim, formula.steps, "steps")
    if formula.slices:
        check_exponentials(claim, len(formula.slices.steps) * len(hamiltonian.terms))
    elif not hamiltonian.is_constant:
        sweeps = len(sweep_fractions(formula.order, commuting=bool(formula.merged))[1])
        exponentials = formula.steps * sweeps * len(hamiltonian.terms)
        check_exponentials(claim, exponentials)
        _check_time_dependent_steps(claim, formula.steps, exponentials)


def check_repetitions(claim: Claim, repetitions: int, unit: str) -> None:
    """Refuse more steps or periods than the default limit, unless a gate runs for each.

    Repetitions without a coupling merge into one rotation, and cost no work. Those with a single
    coupling merge into one block, but the proof takes them one by one, so they are limited like
    gates that are written out.

    Args:
        unit: "steps" or "periods", for the message.
    """
    couplings = {term.sites for term in claim.hamiltonian.acting_terms if len(term.pauli) > 1}
    limit = Limits().steps if len(couplings) > 1 else _gate_limit(claim)
    if not couplings or repetitions <= limit:
        return
    gates = gate_count(claim.evolve)
    if repetitions > gates:
        raise _does_not_fit(
            claim, f"it claims {repetitions:,} {unit}, but the program runs only {gates:,} gates"
        )


def check_exponentials(claim: Claim, exponentials: int) -> None:
    """Refuse to build more exponentials than `limits.gates`, unless the program's gates match."""
    limit = _gate_limit(claim)
    if exponentials <= limit:
        return
    justified = min(
        _EXPONENTIALS_PER_ALLOWED_GATE * limit,
        _EXPONENTIALS_PER_RUN_GATE * gate_count(claim.evolve),
    )
    if exponentials > justified:
        raise _does_not_fit(
            claim,
            f"its formula has {exponentials:,} exponentials, far more than the program has gates",
        )


def _check_time_dependent_steps(claim: Claim, steps: int, exponentials: int) -> None:
    """Refuse steps that the gates cannot hold, where each step has to be built on its own.

    A formula that exceeds both the default limit on steps and `limits.gates` must be written out,
    or else one line with a long loop could stand for any size. Besides, a step in which two
    different sets of sites are coupled takes at least one gate.
    """
    if steps > Limits().steps and exponentials > _gate_limit(claim):
        written = _written_statements(claim.evolve)
        if steps > written:
            raise _does_not_fit(
                claim,
                f"it claims {steps:,} steps, "
                f"but the program has only {written:,} gates written out",
            )
    gates = gate_count(claim.evolve)
    if steps <= max(_QUICK_STEPS, gates):
        return
    steps_with_gates = (_sampled_steps_with_gates(claim, steps) - 1) / _SAMPLED_STEPS * steps
    if steps_with_gates > _EXPONENTIALS_PER_RUN_GATE * gates:
        raise _does_not_fit(
            claim, f"it claims {steps:,} steps, but the program runs only {gates:,} gates"
        )


def _sampled_steps_with_gates(claim: Claim, steps: int) -> int:
    """Count how many of some evenly spaced steps couple more than one set of sites."""
    starts = np.linspace(0, claim.time, _SAMPLED_STEPS, endpoint=False)
    ends = starts + claim.time / steps
    count = 0
    for angles in np.abs(term_integrals(claim.hamiltonian, claim.time, starts, ends)):
        acting = compress(claim.hamiltonian.terms, angles > _SMALLEST_KEPT_ANGLE)
        couplings = {term.sites for term in acting if len(term.sites) > 1}
        if len(couplings) > 1:
            count += 1
    return count


def _gate_limit(claim: Claim) -> int:
    """Return `limits.gates`, but at least its default."""
    return max(claim.spec.limits.gates, Limits().gates)


def _written_statements(nodes: Sequence[Node]) -> int:
    """Count the statements, with the body of each loop taken once."""
    return sum(1 + sum(map(_written_statements, bodies_of(node))) for node in nodes)


def _does_not_fit(claim: Claim, reason: str) -> Failed:
    lines = claim.header.lines if claim.header else {}
    return Failed(
        f"the header does not fit the program: {reason}",
        lines.get("formula") or lines.get("settings"),
    )
