"""The points of a register that is too large for a state vector, from matrix product states."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from qasmgen.accuracy.mps import MatrixProductState
from qasmgen.accuracy.reference import Reference, reference_of
from qasmgen.compiler.program import Program
from qasmgen.errors import ProgramError, SpecError
from qasmgen.experiments.mixtures import Ensemble, share_of
from qasmgen.experiments.points import blank_figure
from qasmgen.experiments.simulation.outcomes import import_program
from qasmgen.pauli import Pauli
from qasmgen.physics.observables import Observable, observables_of, occupation
from qasmgen.physics.states import MixedState, ProductState
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.time_labels import time_label
from qasmgen.synthesis.task import Task
from qasmgen.verifier.checks.claim import EXACT, claim_of
from qasmgen.verifier.checks.formula import Formula, formula_of, prove_formula


def large_figures(task: Task, program: Program) -> dict[str, Any]:
    """The `exact` and the `ideal` series. The program's text is proved to be the formula that stands in for it."""
    spec, loaded = task.spec, import_program(program.text)
    assert loaded.header
    formula = formula_of(claim := claim_of(loaded, loaded.header.spec, None), loaded.header)
    assert formula
    try:
        prove_formula(claim, formula, spec.evolution.bound, {}, may_simulate=False)
    except Failed as failure:
        message = f"{program.file} cannot be simulated at this size, since no proof was found: {failure.message}"
        raise ProgramError(
            f"{message}; change the time or the steps a little", failure.line
        ) from None
    state = task.state
    members = (
        [replace(task, state=state.member(bits)) for bits in state.preparations]
        if isinstance(state, MixedState)
        else [task]
    )
    references, ideals, uncertainties = zip(
        *(_evolved(member, formula) for member in members), strict=True
    )
    ensembles = {
        "exact": _ensemble(
            references, [reference.state for reference in references], share_of(state)
        ),
        "ideal": _ensemble(references, ideals, share_of(state)),
    }

    def estimates(observable: Observable | None) -> dict[str, Any]:
        found = {series: ensemble.estimate(observable) for series, ensemble in ensembles.items()}
        return {
            series + suffix: each[k]
            for series, each in found.items()
            for k, suffix in enumerate(("", "_error"))
        }

    figures = estimates(None)
    if spec.output.readout == "z":
        sites = [estimates(occupation(site)) for site in range(spec.sites)]
        figures["occupations"] = {series: [each[series] for each in sites] for series in ensembles}
        if share_of(state) < 1:
            figures["occupation_errors"] = {
                series: [each[f"{series}_error"] for each in sites] for series in ensembles
            }
    observables = observables_of(spec, task.hamiltonian, task.time)
    figures["observables"] = {each.name: blank_figure() | estimates(each) for each in observables}
    return figures | {"mps_uncertainty": max(uncertainties)}


def _evolved(task: Task, formula: Formula) -> tuple[Reference, MatrixProductState, float]:
    """The exact state and the formula's, and how far they may be off."""
    if (reference := reference_of(task, task.spec.evolution.bound)) is None:
        raise _out_of_reach(task)
    if (
        formula.bound > EXACT
        and isinstance(formula.content, list)
        and (found := reference.measure(formula.content))
    ):
        return reference, found.state, found.uncertainty
    if formula.bound <= max(EXACT, reference.uncertainty):
        return reference, reference.state, reference.uncertainty + formula.bound
    raise _out_of_reach(task)


def _ensemble(
    references: Sequence[Reference], states: Sequence[MatrixProductState], share: float
) -> Ensemble:
    of_string = cache(lambda pauli: np.array([state.mean(pauli) for state in states]))

    def means(observable: Observable, pauli: Pauli) -> np.ndarray:
        if observable.bits is None:
            return of_string(pauli)
        outcome = ProductState(np.pi * np.array(observable.bits), np.zeros(len(observable.bits)))
        return np.array([state.probability(outcome) for state in states])

    returns = [
        state.probability(reference.initial)
        for reference, state in zip(references, states, strict=True)
    ]
    return Ensemble(np.array(returns), means, share)


def _out_of_reach(task: Task) -> SpecError:
    sites, most = task.spec.sites, task.spec.limits.largest_state_vector
    return SpecError.at(
        "model",
        f"{sites} sites to simulate exceed the limit of {most}, and at {time_label(task.spec, task.time)} "
        f"a matrix product state would need more than {task.spec.limits.mps_seconds} s; shorten the evolution, "
        "or raise a limit with --set limits.mps_seconds=N or --set limits.exact_sites=N",
    )
