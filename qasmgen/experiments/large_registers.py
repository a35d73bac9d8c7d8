"""Simulate a register that is too large for a state vector, with matrix product states (MPS).

An MPS is efficient only if entanglement is local along the order of the sites, and a circuit that
is routed through the hub of a star is not local. So the gates themselves are not simulated. The
verifier proves that they equal a reference formula, which is a list of exponentials of Pauli
strings on the model's sites, and the MPS runs that formula in their place.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from qasmgen.accuracy.mps import MatrixProductState
from qasmgen.accuracy.reference import MpsReference, mps_reference
from qasmgen.compiler.program import Program
from qasmgen.errors import ProgramError, SpecError
from qasmgen.experiments.mixtures import Ensemble, apply_error_floor, sampled_fraction
from qasmgen.experiments.points import ObservableValues, Point, empty_values
from qasmgen.experiments.simulation.outcomes import import_program
from qasmgen.pauli import Pauli
from qasmgen.physics.observables import Observable, observables_of, occupation
from qasmgen.physics.states import MixedState, ProductState
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.time_labels import time_label
from qasmgen.synthesis.task import Task
from qasmgen.verifier.checks.claim import EXACT_TOLERANCE, extract_claim
from qasmgen.verifier.checks.formula import ReferenceFormula, prove_formula, rebuild_formula


def simulate_with_mps(task: Task, program: Program, scan: dict[str, Any]) -> Point:
    """Compute the `exact` and `ideal` series of one time point.

    Args:
        task: The spec, state and time to simulate.
        program: A program that was generated for that task.
        scan: The values of the scanned keys, which the point records.

    Raises:
        ProgramError: The program's gates could not be proved equal to its reference formula.
        SpecError: The MPS would take longer than the spec's limits allow.
    """
    spec = task.spec
    ensembles, uncertainty = _final_states(task, _proved_formula(task, program))

    def values_of(observable: Observable | None) -> ObservableValues:
        values = empty_values()
        for series, ensemble in ensembles.items():
            values[series], values[f"{series}_error"] = ensemble.estimate(observable)
        apply_error_floor(values, observable, task.state)
        return values

    returns = values_of(None)
    occupations, occupation_errors = {}, {}
    if spec.output.readout == "z":
        by_site = [values_of(occupation(site)) for site in range(spec.sites)]
        for series in ensembles:
            occupations[series] = [values[series] for values in by_site]
            if sampled_fraction(task.state) < 1:
                occupation_errors[series] = [values[f"{series}_error"] for values in by_site]
    observables = observables_of(spec, task.hamiltonian, task.time)
    return Point(
        time=task.time,
        periods=program.periods,
        two_qubit_gates=program.two_qubit_gates,
        duration_ns=program.duration_ns,
        method=program.method,
        observables={observable.name: values_of(observable) for observable in observables},
        occupations=occupations,
        occupation_errors=occupation_errors,
        scan=scan,
        mps_uncertainty=uncertainty,
        spec=spec,
        **returns,
    )


def _proved_formula(task: Task, program: Program) -> ReferenceFormula:
    """Return the program's reference formula, after proving that its gates are equal to it."""
    loaded = import_program(program.text)
    assert loaded.header
    claim = extract_claim(loaded, loaded.header.spec, None)
    formula = rebuild_formula(claim, loaded.header)
    assert formula
    try:
        prove_formula(
            claim, formula, task.spec.evolution.effective_tolerance, {}, may_simulate=False
        )
    except Failed as failure:
        raise ProgramError(
            f"{program.file} cannot be simulated at this size, since no proof was found: "
            f"{failure.message}; change the time or the steps a little",
            failure.line,
        ) from None
    return formula


def _final_states(task: Task, formula: ReferenceFormula) -> tuple[dict[str, Ensemble], float]:
    """Return the `exact` and `ideal` final states, and the largest uncertainty of any of them."""
    state = task.state
    if isinstance(state, MixedState):
        pure_tasks = [replace(task, state=state.member(bits)) for bits in state.preparations]
    else:
        pure_tasks = [task]
    evolved = [_evolve(pure_task, formula) for pure_task in pure_tasks]
    references, ideal_states, uncertainties = zip(*evolved, strict=True)
    exact_states = [reference.state for reference in references]
    ensembles = {
        "exact": _ensemble_of(references, exact_states, sampled_fraction(state)),
        "ideal": _ensemble_of(references, ideal_states, sampled_fraction(state)),
    }
    return ensembles, max(uncertainties)


def _evolve(
    task: Task, formula: ReferenceFormula
) -> tuple[MpsReference, MatrixProductState, float]:
    """Evolve one pure initial state.

    Returns:
        The exact evolution, the state that the formula gives, and the uncertainty of the two
        states as a trace distance.
    """
    reference = mps_reference(task, task.spec.evolution.effective_tolerance)
    if reference is None:
        raise _too_slow_error(task)
    if formula.bound > EXACT_TOLERANCE and isinstance(formula.content, list):
        simulated = reference.measure(formula.content)
        if simulated:
            return reference, simulated.state, simulated.uncertainty
    if formula.bound <= max(EXACT_TOLERANCE, reference.uncertainty):
        # The formula is known to be so accurate that the exact state can stand in for its result.
        return reference, reference.state, reference.uncertainty + formula.bound
    raise _too_slow_error(task)


def _ensemble_of(
    references: Sequence[MpsReference], states: Sequence[MatrixProductState], fraction: float
) -> Ensemble:
    """Build an ensemble of final states. The references supply the matching initial states."""
    pauli_means = cache(lambda pauli: np.array([state.mean(pauli) for state in states]))

    def term_means(observable: Observable, pauli: Pauli) -> np.ndarray:
        if observable.bits is None:
            return pauli_means(pauli)
        polar_angles = np.pi * np.array(observable.bits)
        basis_state = ProductState(polar_angles, np.zeros(len(observable.bits)))
        return np.array([state.probability(basis_state) for state in states])

    returns = [
        state.probability(reference.initial)
        for reference, state in zip(references, states, strict=True)
    ]
    return Ensemble(np.array(returns), term_means, fraction)


def _too_slow_error(task: Task) -> SpecError:
    spec = task.spec
    return SpecError.at(
        "model",
        f"{spec.sites} sites to simulate exceed the limit of {spec.limits.largest_state_vector}, "
        f"and at {time_label(spec, task.time)} a matrix product state would need more than "
        f"{spec.limits.mps_seconds} s; shorten the evolution, or raise a limit with "
        "--set limits.mps_seconds=N or --set limits.exact_sites=N",
    )
