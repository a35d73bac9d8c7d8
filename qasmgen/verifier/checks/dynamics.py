"""Comparing one of our programs with exact evolution, section by section."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qasmgen.physics.distance import operator_distance, random_states, state_distance
from qasmgen.physics.exact import evolve
from qasmgen.qasm.nodes import tally
from qasmgen.qasm.register import Register
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.checks.claim import EXACT, Claim, Finding

StandIn = Callable[[np.ndarray], np.ndarray]
"""Evolves states of the sites in place of gates that were proved to do the same."""


def own_program(claim: Claim, operator_sites: int, stand_in: StandIn | None = None) -> Finding:
    """Preparation, evolution and readout, each on its own; but the first two together if the state is precomputed."""
    spec, register = claim.spec, claim.register
    from_zeros = claim.header is not None and claim.header.precompute == "state"
    if from_zeros and (claim.state is None or spec.width > spec.sites):
        raise Failed(
            "the program prepares one final state, but the spec asks for an evolution of any state"
        )
    if claim.state is None:
        require_no_readout_gates(claim)
        return worst_case(claim, operator_sites, stand_in)
    initial = claim.state.vector
    final = evolve(claim.hamiltonian, initial, claim.time)
    amplitude = complex(np.vdot(initial, final))
    prepared = register.state(claim.prepare)
    before, after = _cuts(claim, initial, final)
    distance = 0.0 if from_zeros else state_distance(claim.placed(before, claim.start), prepared)
    if distance > EXACT:
        line = claim.prepare[0].line if claim.prepare else None
        raise Failed(f"the prepared state is {distance:.3g} away from the spec's", line)
    residual = _check_readout(claim, before, after, amplitude)
    if spec.wants_worst_case:
        return worst_case(claim, operator_sites, stand_in).with_residual(distance + residual)
    evolved = stand_in(before) if stand_in else register.state(claim.evolve, prepared)
    residual += distance if stand_in else 0.0  # simulated gates carry the preparation's error along
    figures = {}
    if not spec.is_hadamard_test:
        undone = spec.output.readout == "return"
        returned = (
            register.state(claim.readout, evolved)[0] if undone else np.vdot(initial, evolved)
        )
        figures = returns(returned, amplitude)
    return Finding(state_distance(after, evolved), "state", figures).with_residual(residual)


def worst_case(claim: Claim, operator_sites: int, stand_in: StandIn | None = None) -> Finding:
    """The whole operator where it fits; else one random state, which can only show a failure."""
    size, whole = 2**claim.spec.width, claim.spec.width <= operator_sites
    inputs = np.eye(size, dtype=complex) if whole else random_states(size, 1)[:, 0]
    exact = exact_outputs(claim, inputs)
    found = (
        stand_in(inputs)
        if stand_in
        else claim.register.state(claim.evolve, claim.placed(inputs, claim.start))
    )
    if whole:
        return Finding(operator_distance(exact, found), "worst-case")
    return Finding(
        state_distance(exact, found), "random-state", caveat=beyond_operators(operator_sites)
    )


def every_state_error(claim: Claim, operator_sites: int) -> float:
    """That of `worst_case`, where an ancilla may stand by and not act as a control."""
    if claim.spec.width == claim.spec.sites or claim.spec.is_controlled(
        claim.hamiltonian.conserves_excitations
    ):
        return worst_case(claim, operator_sites).error
    start, end = claim.start and claim.start[:-1], claim.end[:-1]
    alone = replace(claim, spec=claim.spec.with_readout("z"), start=start, end=end)
    if any(claim.end[-1] in op.qubits for op, _ in tally(claim.evolve)):
        return 1.0
    return worst_case(replace(alone, register=Register(alone.end)), operator_sites).error


def exact_outputs(claim: Claim, inputs: np.ndarray) -> np.ndarray:
    """Under a control, the lower half of each state stays as it is."""
    outputs, active = inputs.copy(), 2**claim.spec.sites
    moving = inputs[-active:].any(axis=0) if inputs.ndim == 2 else ...
    outputs[-active:, moving] = evolve(claim.hamiltonian, inputs[-active:, moving], claim.time)
    return outputs


def beyond_operators(operator_sites: int) -> str:
    return f"the worst case is measured only up to {operator_sites} sites (limits.operator_sites)"


def _cuts(claim: Claim, initial: np.ndarray, final: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The states before and after the evolution. A Hadamard test's reference is the state, or else the empty one."""
    spec = claim.spec
    if not spec.is_hadamard_test:
        idle = np.zeros(2**spec.width - len(initial))
        return np.append(initial, idle), np.append(final, idle)
    if claim.problem.controlled:
        return np.append(initial, initial) / 2**0.5, np.append(initial, final) / 2**0.5
    empty = np.eye(1, len(initial))[0]
    return np.append(empty, initial) / 2**0.5, np.append(
        evolve(claim.hamiltonian, empty, claim.time), final
    ) / 2**0.5


def _check_readout(
    claim: Claim, before: np.ndarray, after: np.ndarray, amplitude: complex
) -> float:
    """Check the gates after the evolution, and return the distance by which they miss."""
    readout, line = claim.spec.output.readout, claim.readout[0].line if claim.readout else None
    if readout == "return":
        if (distance := np.linalg.norm(claim.register.state(claim.readout, before)[1:])) > EXACT:
            raise Failed(
                f"the readout does not undo the preparation: it leaves {distance:.3g} outside all zeros",
                line,
            )
        return float(distance)
    if claim.spec.is_hadamard_test:
        zero, one = (np.abs(claim.register.state(claim.readout, after).reshape(2, -1)) ** 2).sum(
            axis=1
        )
        if (
            abs(zero - one - (expected := amplitude.real if readout == "real" else amplitude.imag))
            > EXACT
        ):
            message = f"the readout gives {zero - one:.6f} where the amplitude's {readout} part is {expected:.6f}"
            raise Failed(message, line)
        return float(abs(zero - one - expected)) / 2
    require_no_readout_gates(claim)
    return 0.0


def require_no_readout_gates(claim: Claim) -> None:
    if claim.readout:
        message = f'there are gates after the evolution, which readout = "{claim.spec.output.readout}" has not'
        raise Failed(message, claim.readout[0].line)


def returns(found: Any, exact: complex) -> dict[str, float]:
    return {
        "return_probability": float(abs(found) ** 2),
        "exact_return_probability": abs(exact) ** 2,
    }
