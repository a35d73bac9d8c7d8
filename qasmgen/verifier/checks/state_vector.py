"""Compare a qasmgen program with the exact evolution by simulating state vectors.

The preparation, the evolution and the readout are checked one by one, so that a fault in one cannot
make up for a fault in another. The preparation and the readout must be exact, and only the
evolution may have an error. States here have site j as bit j of the index, and an ancilla or a
control as the highest bit.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qasmgen.physics.distance import operator_distance, random_states, state_distance
from qasmgen.physics.exact import evolve
from qasmgen.qasm.nodes import count_operations
from qasmgen.qasm.register import Register
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.checks.claim import EXACT_TOLERANCE, Claim
from qasmgen.verifier.checks.error_result import ErrorResult

Evolver = Callable[[np.ndarray], np.ndarray]
"""A function that evolves states of the sites, in place of gates that are proved to do the same."""


def simulate_own_program(
    claim: Claim, operator_sites: int, evolver: Evolver | None = None
) -> ErrorResult:
    """Check the preparation and the readout, and return the error of the evolution.

    A program whose final state was precomputed has no separate preparation to check.

    Args:
        operator_sites: The most sites for which the whole operator is simulated.
        evolver: Applied in place of the evolution's gates, if it is given.
    """
    spec, register = claim.spec, claim.register
    is_precomputed = claim.header is not None and claim.header.precompute == "state"
    if is_precomputed and (claim.state is None or spec.width > spec.sites):
        raise Failed(
            "the program prepares one final state, but the spec asks for an evolution of any state"
        )
    if claim.state is None:
        require_no_readout_gates(claim)
        return worst_case_error(claim, operator_sites, evolver)

    initial = claim.state.vector
    final = evolve(claim.hamiltonian, initial, claim.time)
    return_amplitude = complex(np.vdot(initial, final))
    prepared = register.state(claim.prepare)
    before, after = _states_around_evolution(claim, initial, final)
    preparation_error = 0.0 if is_precomputed else _check_preparation(claim, before, prepared)
    residual = _check_readout(claim, before, after, return_amplitude)
    if spec.wants_worst_case:
        result = worst_case_error(claim, operator_sites, evolver)
        return result.with_residual(preparation_error + residual)

    if evolver:
        evolved = evolver(before)
        residual += preparation_error
    else:  # this carries the error of the preparation along
        evolved = register.state(claim.evolve, prepared)
    probabilities = {}
    if spec.output.readout == "return":
        all_zeros = register.state(claim.readout, evolved)[0]
        probabilities = return_probabilities(all_zeros, return_amplitude)
    elif not spec.is_hadamard_test:
        probabilities = return_probabilities(np.vdot(initial, evolved), return_amplitude)
    result = ErrorResult(state_distance(after, evolved), "state", probabilities)
    return result.with_residual(residual)


def worst_case_error(
    claim: Claim, operator_sites: int, evolver: Evolver | None = None
) -> ErrorResult:
    """Return the evolution's error for the worst input state.

    Beyond `operator_sites` only one random state is tried, which can show a failure but no pass.
    """
    size = 2**claim.spec.width
    operator_fits = claim.spec.width <= operator_sites
    inputs = np.eye(size, dtype=complex) if operator_fits else random_states(size, 1)[:, 0]
    exact = exact_outputs(claim, inputs)
    if evolver:
        found = evolver(inputs)
    else:
        found = claim.register.state(claim.evolve, claim.embed(inputs, claim.start))
    if operator_fits:
        return ErrorResult(operator_distance(exact, found), "worst-case")
    caveat = operator_limit_caveat(operator_sites)
    return ErrorResult(state_distance(exact, found), "random-state", caveat=caveat)


def every_state_error(claim: Claim, operator_sites: int) -> float:
    """Return the worst-case error, also for a Hadamard test whose evolution has no control.

    The ancilla of such a test is left out, and any gate on it counts as the largest error.
    """
    spec = claim.spec
    if spec.width == spec.sites or spec.is_controlled(claim.hamiltonian.conserves_excitations):
        return worst_case_error(claim, operator_sites).error
    *site_qubits, ancilla = claim.end
    if any(ancilla in op.qubits for op, _ in count_operations(claim.evolve)):
        return 1.0
    without_ancilla = replace(
        claim,
        spec=spec.with_readout("z"),
        start=claim.start[:-1] if claim.start else None,
        end=site_qubits,
        register=Register(site_qubits),
    )
    return worst_case_error(without_ancilla, operator_sites).error


def exact_outputs(claim: Claim, inputs: np.ndarray) -> np.ndarray:
    """Apply the exact evolution to one state, or to each column of a matrix.

    Under a control, only the second half of each state evolves, in which the control is 1.
    """
    size = 2**claim.spec.sites
    columns = inputs[-size:].any(axis=0) if inputs.ndim == 2 else ...  # skip columns of zeros
    outputs = inputs.copy()
    outputs[-size:, columns] = evolve(claim.hamiltonian, inputs[-size:, columns], claim.time)
    return outputs


def operator_limit_caveat(operator_sites: int) -> str:
    """Return the reason why one random state was tried in place of the worst one."""
    return f"the worst case is measured only up to {operator_sites} sites (limits.operator_sites)"


def require_no_readout_gates(claim: Claim) -> None:
    """Fail if any gate follows the evolution."""
    if claim.readout:
        raise Failed(
            "there are gates after the evolution, "
            f'but readout = "{claim.spec.output.readout}" needs none',
            claim.readout[0].line,
        )


def return_probabilities(found: Any, exact: complex) -> dict[str, float]:
    """Turn the program's and the exact return amplitude into probabilities."""
    return {
        "return_probability": float(abs(found) ** 2),
        "exact_return_probability": abs(exact) ** 2,
    }


def _states_around_evolution(
    claim: Claim, initial: np.ndarray, final: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ideal states before and after the evolution, including any ancilla.

    Where the ancilla of a Hadamard test is 0, the sites hold a reference state. That is the initial
    state if the evolution is controlled, and otherwise |0…0⟩, which then evolves too.
    """
    spec = claim.spec
    if not spec.is_hadamard_test:
        padding = np.zeros(2**spec.width - len(initial))
        return np.append(initial, padding), np.append(final, padding)
    if claim.problem.controlled:
        reference = evolved_reference = initial
    else:
        reference = np.eye(1, len(initial))[0]
        evolved_reference = evolve(claim.hamiltonian, reference, claim.time)
    return np.append(reference, initial) / 2**0.5, np.append(evolved_reference, final) / 2**0.5


def _check_preparation(claim: Claim, ideal: np.ndarray, prepared: np.ndarray) -> float:
    """Check the prepared state of the register, and return its distance from the ideal one."""
    distance = state_distance(claim.embed(ideal, claim.start), prepared)
    if distance > EXACT_TOLERANCE:
        raise Failed(
            f"the prepared state is a trace distance of {distance:.3g} away from the spec's",
            claim.prepare[0].line if claim.prepare else None,
        )
    return distance


def _check_readout(
    claim: Claim, before: np.ndarray, after: np.ndarray, return_amplitude: complex
) -> float:
    """Check the gates after the evolution on the ideal states, and return their residual."""
    readout = claim.spec.output.readout
    line = claim.readout[0].line if claim.readout else None
    if readout == "return":
        leftover = np.linalg.norm(claim.register.state(claim.readout, before)[1:])
        if leftover > EXACT_TOLERANCE:
            raise Failed(
                "the readout does not undo the preparation: "
                f"it leaves an amplitude of {leftover:.3g} outside the all-zeros state",
                line,
            )
        return float(leftover)
    if claim.spec.is_hadamard_test:
        by_ancilla = claim.register.state(claim.readout, after).reshape(2, -1)
        zero, one = (np.abs(by_ancilla) ** 2).sum(axis=1)
        found = zero - one  # the expectation value of the ancilla's Z
        expected = return_amplitude.real if readout == "real" else return_amplitude.imag
        if abs(found - expected) > EXACT_TOLERANCE:
            raise Failed(
                f"the readout gives {found:.6f}, "
                f"but the return amplitude's {readout} part is {expected:.6f}",
                line,
            )
        return float(abs(found - expected)) / 2
    require_no_readout_gates(claim)
    return 0.0
