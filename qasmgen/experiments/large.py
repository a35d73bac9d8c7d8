"""The points of a register that is too large for a state vector, from matrix product states."""

from functools import cache
from typing import Any

import numpy as np

from qasmgen.accuracy.mps import MatrixProductState
from qasmgen.accuracy.reference import reference_of
from qasmgen.compiler.program import Program
from qasmgen.errors import ProgramError, SpecError
from qasmgen.experiments.points import blank_figure
from qasmgen.experiments.running.outcomes import import_program
from qasmgen.physics.observables import observables_of
from qasmgen.qasm.verdicts import Failed
from qasmgen.synthesis.task import Task
from qasmgen.verifier.checks.claim import EXACT, claim_of
from qasmgen.verifier.checks.formula import formula_of, prove_formula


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
        raise ProgramError(f"{message}; change the time or the steps a little", failure.line) from None
    if (reference := reference_of(task, spec.evolution.bound)) is None:
        raise _out_of_reach(task)
    if formula.bound > EXACT and isinstance(formula.content, list) and (found := reference.measure(formula.content)):
        ideal, uncertainty = found.state, found.uncertainty
    elif formula.bound <= max(EXACT, reference.uncertainty):
        ideal, uncertainty = reference.state, reference.uncertainty + formula.bound
    else:
        raise _out_of_reach(task)
    states = {"exact": reference.state, "ideal": ideal}
    figures: dict[str, Any] = {series: reference.return_probability(state) for series, state in states.items()}
    if spec.output.readout == "z":
        figures["occupations"] = {series: _occupations(state, spec.sites) for series, state in states.items()}
    return figures | {"observables": _observables(task, states), "mps_uncertainty": uncertainty}


def _occupations(state: MatrixProductState, sites: int) -> list[float]:
    return [(1 - state.mean(((site, "Z"),))) / 2 for site in range(sites)]


def _observables(task: Task, states: dict[str, MatrixProductState]) -> dict[str, dict[str, Any]]:
    means = {series: cache(lambda pauli, state=state: np.array(state.mean(pauli))) for series, state in states.items()}
    return {
        observable.name: blank_figure() | {series: float(observable.value(mean)) for series, mean in means.items()}
        for observable in observables_of(task.spec, task.hamiltonian, task.time)
    }


def _out_of_reach(task: Task) -> SpecError:
    sites, most = task.spec.sites, task.spec.limits.largest_state_vector
    return SpecError.at(
        "model",
        f"{sites} sites to simulate exceed the limit of {most}, and at t = {task.time:g} "
        "a matrix product state does not converge in time; shorten the time, or raise a limit with --set "
        "limits.mps_seconds=N or --set limits.exact_sites=N",
    )
