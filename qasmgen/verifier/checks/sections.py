"""The preparation and the readout of one of our programs, checked without a state of the whole register."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.physics.distance import state_distance
from qasmgen.physics.integrals import total_integrals
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.exponentials import Exponential, Run
from qasmgen.qasm.matrices import matrix_of
from qasmgen.qasm.nodes import Node, Op, unrolled
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.checks.claim import EXACT, Claim
from qasmgen.verifier.checks.dynamics import require_no_readout_gates
from qasmgen.verifier.proof.attempts import prove
from qasmgen.verifier.proof.blocks import MismatchError

_ZERO = np.array([1.0, 0.0])


def check_sections(claim: Claim, why: str) -> float:
    """Check the preparation and the readout, and return the distance by which they miss.

    `why` says why no state is simulated, for the message if the check has to be skipped.
    """
    state, spec, start = claim.state, claim.spec, claim.start or claim.end
    if state is None:
        require_no_readout_gates(claim)
        return 0.0
    if not (claim.header and isinstance(state, ProductState)):
        raise Skipped(
            f"{why}, and only a product state's preparation can be told from the evolution without that"
        )
    if not spec.is_hadamard_test:
        zeros, factors = dict.fromkeys(range(spec.sites), _ZERO), dict(enumerate(state.factors))
        residual = _check_products(claim.prepare, start, zeros, factors, "prepare")
        if spec.output.readout == "return":
            return residual + _check_products(
                claim.readout, claim.end, factors, zeros, "undo the preparation of"
            )
        require_no_readout_gates(claim)
        return residual
    if spec.is_controlled(claim.hamiltonian.conserves_excitations):
        plus, measured = (
            np.array([1, 1]) / 2**0.5,
            np.array([1, 1j if spec.output.readout == "imaginary" else 1]),
        )
        zeros, ancilla = dict.fromkeys(range(spec.width), _ZERO), spec.sites
        residual = _check_products(
            claim.prepare, start, zeros, dict(enumerate([*state.factors, plus])), "prepare"
        )
        return residual + _check_products(
            claim.readout, claim.end, {ancilla: measured}, {ancilla: _ZERO}, "read out"
        )
    return _check_controlled_preparation(claim, state, start)


def _check_products(
    nodes: Sequence[Node],
    layout: Sequence[int],
    before: dict[int, np.ndarray],
    after: dict[int, np.ndarray],
    verb: str,
) -> float:
    """Check that one-qubit gates take each site from `before` to `after`, and return the distance that is left."""
    states, lines = {layout[site]: state for site, state in before.items()}, {}
    for op in unrolled(nodes):
        if not isinstance(op, Op) or len(op.qubits) != 1 or op.qubits[0] not in states:
            raise Failed(
                f"`{op.name}` has no place in the gates that {verb} a product state", op.line
            )
        (qubit,) = op.qubits
        states[qubit], lines[qubit] = (
            matrix_of(op.name, op.angles, op.modifiers) @ states[qubit],
            op.line,
        )
    distances = {site: state_distance(state, states[layout[site]]) for site, state in after.items()}
    for site, distance in distances.items():
        if not distance <= EXACT:
            raise Failed(f"the gates do not {verb} site {site}", lines.get(layout[site]))
    return math.hypot(*distances.values())


def _check_controlled_preparation(claim: Claim, state: ProductState, start: Sequence[int]) -> float:
    """The ancilla controls a reflection of each site onto its state, before the evolution and again after it.

    Where it is 0, the empty state evolves, and gains the phase of its energy. The readout takes that off.
    """
    ancilla, hamiltonian = claim.spec.sites, claim.hamiltonian
    reflections = list(_reflections(state, ancilla))
    hadamard = Exponential.of((((ancilla, letter),), math.pi / 8**0.5) for letter in "XZ")
    is_diagonal = [all(letter == "Z" for _, letter in term.pauli) for term in hamiltonian.terms]
    phase = total_integrals(hamiltonian, claim.time)[is_diagonal].sum()
    phase += math.pi / 2 if claim.spec.output.readout == "imaginary" else 0.0
    turn = Exponential.of([(((ancilla, "Z"),), -phase / 2)])
    opening, closing = [Run([hadamard, *reflections])], [Run([*reflections, turn, hadamard])]
    try:  # all qubits are alike in |0⟩, so the ancilla may start in the place of site 0
        residual = _require(claim.prepare, opening, [start[-1], *start[1:-1], start[0]], start, "")
    except Failed:
        residual = _require(
            claim.prepare,
            opening,
            start,
            start,
            "do not prepare the state under the ancilla's control",
        )
    fault = f"do not read out the amplitude's {claim.spec.output.readout} part"
    return residual + _require(claim.readout, closing, claim.end, claim.end, fault)


def _require(
    nodes: Sequence[Node], runs: Sequence[Run], start: Sequence[int], end: Sequence[int], fault: str
) -> float:
    try:
        if (rounding := prove(nodes, runs, start, end, EXACT)) > EXACT:
            raise Failed(f"the gates {fault}: they are up to {rounding:.3g} away", nodes[0].line)
    except MismatchError as mismatch:
        raise mismatch.failure(fault) from None
    return rounding


def _reflections(state: ProductState, ancilla: int) -> Iterator[Exponential]:
    """exp(−iπ/4 (1 − Z)(n·σ − 1)), where Z is the ancilla's, and n lies halfway between |0⟩ and the site's state."""
    control: Pauli = ((ancilla, "Z"),)
    for site, (theta, phi) in enumerate(
        zip(state.thetas.tolist(), state.phis.tolist(), strict=True)
    ):
        if theta:
            axis = (
                math.sin(theta / 2) * math.cos(phi),
                math.sin(theta / 2) * math.sin(phi),
                math.cos(theta / 2),
            )
            terms: list[tuple[Pauli, float]] = [
                (((site, p),), math.pi / 4 * n) for p, n in zip("XYZ", axis, strict=True)
            ]
            yield Exponential.of(
                [
                    *terms,
                    *((pauli + control, -angle) for pauli, angle in terms),
                    (control, math.pi / 4),
                ]
            )
