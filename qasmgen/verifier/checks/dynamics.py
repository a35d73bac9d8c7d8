"""Comparing whole states and operators from qiskit-aer with exact evolution."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from qasmgen.physics.distance import operator_distance, random_states, state_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.states import ProductState
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.report import Failed, Skipped

EXACT = 1e-6
"""Preparation and readout are not approximations, so they are held to this."""


@dataclass(frozen=True)
class Finding:
    error: float
    scope: str
    """What the error is the error of."""
    figures: dict[str, float] = field(default_factory=dict)
    caveat: str | None = None
    """Why an error within the tolerance is still no pass."""


def own_program(claim: Claim, operator_sites: int) -> Finding:
    """Preparation, evolution and readout, each on its own."""
    spec, register = claim.spec, claim.register
    if claim.state is None:
        require_no_readout_gates(claim)
        return worst_case(claim, operator_sites)
    initial = claim.state.vector
    final = evolve(claim.hamiltonian, initial, claim.time)
    amplitude = complex(np.vdot(initial, final))
    prepared = register.state(claim.prepare)
    before, after = _cuts(claim, initial, final)
    if (distance := state_distance(claim.placed(before, claim.start), prepared)) > EXACT:
        line = claim.prepare[0].line if claim.prepare else None
        raise Failed(f"the prepared state is {distance:.3g} away from the spec's", line)
    _check_readout(claim, before, after, amplitude)
    if spec.wants_worst_case:
        return worst_case(claim, operator_sites)
    evolved = register.state(claim.evolve, prepared)
    if spec.is_hadamard_test:
        return Finding(state_distance(after, evolved), "state")
    undone = spec.output.readout == "return"
    returned = register.state(claim.readout, evolved)[0] if undone else np.vdot(initial, evolved)
    return Finding(state_distance(after, evolved), "state", _returns(returned, amplitude))


def foreign_program(claim: Claim, operator_sites: int) -> Finding:
    """All the gates at once. A compiler may drop Z rotations before measurements, so those are allowed for."""
    spec = claim.spec
    if claim.state is None:
        return worst_case(claim, operator_sites)
    if spec.width > spec.sites:
        raise Skipped("another tool's controlled evolution can be judged only with state = none")
    initial = claim.state.vector
    expected = evolve(claim.hamiltonian, initial, claim.time)
    amplitude = complex(np.vdot(initial, expected))
    found = claim.register.state(claim.evolve).reshape(-1, len(initial))  # a row for each state of spare qubits
    if spec.output.readout != "return":
        returned = np.linalg.norm(found @ initial.conj())
    elif isinstance(claim.state, ProductState):
        returned = np.linalg.norm(found[:, 0])
        for site, (cosine, sine) in enumerate(claim.state.factors):
            expected = (np.array([[cosine, sine], [-sine, cosine]]) @ expected.reshape(-1, 2, 2**site)).ravel()
    else:
        figures = _returns(np.linalg.norm(found[:, 0]), amplitude)
        error = abs(figures["return_probability"] - figures["exact_return_probability"])
        return Finding(error, "return probability", figures, "the state cannot be seen behind the file's own readout")
    if claim.is_measured:
        expected = _best_phases(expected, found[np.linalg.norm(found, axis=1).argmax()])
    error = float(np.linalg.norm(found - np.outer(found @ expected.conj(), expected)))
    return Finding(error, "state", _returns(returned, amplitude))


def worst_case(claim: Claim, operator_sites: int) -> Finding:
    """The whole operator where it fits; else one random state, which can only show a failure."""
    if claim.spare_qubits:
        raise Skipped("the worst case cannot be judged when the program uses more qubits than sites")
    size, whole = 2**claim.spec.width, claim.spec.width <= operator_sites
    inputs = np.eye(size, dtype=complex) if whole else random_states(size, 1)
    exact, active = inputs.copy(), 2**claim.spec.sites  # under a control, the lower half stays as it is
    moving = slice(-active if whole else 0, None)
    exact[-active:, moving] = evolve(claim.hamiltonian, inputs[-active:, moving], claim.time)
    if whole:
        found = claim.register.operator(claim.evolve) @ claim.placed(inputs, claim.start)
        return Finding(operator_distance(exact, found), "worst-case")
    found = claim.register.state(claim.evolve, claim.placed(inputs[:, 0], claim.start))
    caveat = f"the worst case is measured only up to {operator_sites} sites (limits.operator_sites)"
    return Finding(state_distance(exact, found), "random-state", caveat=caveat)


def _cuts(claim: Claim, initial: np.ndarray, final: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The states before and after the evolution. A Hadamard test's reference is the state, or else the empty one."""
    spec = claim.spec
    if not spec.is_hadamard_test:
        idle = np.zeros(2**spec.width - len(initial))
        return np.append(initial, idle), np.append(final, idle)
    if spec.evolution.controlled or spec.state.kind == "ground" or not claim.hamiltonian.conserves_pairs:
        return np.append(initial, initial), np.append(initial, final)
    empty = np.eye(1, len(initial))[0]
    return np.append(empty, initial), np.append(evolve(claim.hamiltonian, empty, claim.time), final)


def _check_readout(claim: Claim, before: np.ndarray, after: np.ndarray, amplitude: complex) -> None:
    readout, line = claim.spec.output.readout, claim.readout[0].line if claim.readout else None
    if readout == "return":
        if (distance := np.linalg.norm(claim.register.state(claim.readout, before)[1:])) > EXACT:
            raise Failed(f"the readout does not undo the preparation: it leaves {distance:.3g} outside all zeros", line)
    elif claim.spec.is_hadamard_test:
        zero, one = (np.abs(claim.register.state(claim.readout, after).reshape(2, -1)) ** 2).sum(axis=1)
        if abs(zero - one - (expected := amplitude.real if readout == "real" else amplitude.imag)) > EXACT:
            raise Failed(
                f"the readout gives {zero - one:.6f} where the amplitude's {readout} part is {expected:.6f}", line
            )
    else:
        require_no_readout_gates(claim)


def require_no_readout_gates(claim: Claim) -> None:
    if claim.readout:
        raise Failed(
            f'there are gates after the evolution, which readout = "{claim.spec.output.readout}" has not',
            claim.readout[0].line,
        )


def _returns(found: Any, exact: complex) -> dict[str, float]:
    return {"return_probability": float(abs(found) ** 2), "exact_return_probability": abs(exact) ** 2}


def _best_phases(expected: np.ndarray, found: np.ndarray) -> np.ndarray:
    """`expected` after the Z rotation on each site that brings it nearest to `found`, by coordinate ascent."""
    sites = len(expected).bit_length() - 1
    overlaps = expected.conj() * found
    pairs = [overlaps.reshape(-1, 2, 2**site) for site in range(sites)]
    guess = [np.angle(np.vdot(pair[:, 0], pair[:, 1])) for pair in pairs]
    candidates = []
    for angles in np.vstack([np.zeros(sites), guess, np.random.default_rng(0).uniform(0, 2 * np.pi, (4, sites))]):
        turned = expected * reduce(np.kron, np.exp(1j * np.outer(angles[::-1], [0, 1])))
        for site in list(range(sites)) * 30:
            halves = turned.reshape(-1, 2, 2**site)
            zero, one = (halves.conj() * found.reshape(halves.shape)).sum(axis=(0, 2))
            halves[:, 1] *= np.exp(1j * (np.angle(one) - np.angle(zero)))
        candidates.append(turned)
    return min([expected, *candidates], key=lambda candidate: state_distance(candidate, found))
