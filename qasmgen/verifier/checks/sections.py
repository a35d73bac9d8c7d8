"""Check the preparation and the readout of a qasmgen program that is too large to simulate.

This is possible only for a product state. Its preparation and readout are one-qubit gates, so each
site is simulated on its own. The exception is a Hadamard test whose ancilla controls the
preparation: those gates are proved to equal a known list of exponentials.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.physics.distance import state_distance
from qasmgen.physics.integrals import total_integrals
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.exponentials import Exponential, Run
from qasmgen.qasm.nodes import Node
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.checks.claim import EXACT_TOLERANCE, Claim
from qasmgen.verifier.checks.roles import multiply_one_qubit_gates
from qasmgen.verifier.checks.state_vector import require_no_readout_gates
from qasmgen.verifier.proof.blocks import MismatchError
from qasmgen.verifier.proof.strategies import prove

_ZERO = np.array([1.0, 0.0])
_PLUS = np.array([1, 1]) / 2**0.5


def check_sections(claim: Claim, why: str) -> float:
    """Check the preparation and the readout, and return the sum of their residuals.

    Args:
        why: The reason why no state vector is simulated, for the message if the check is skipped.
    """
    state, spec = claim.state, claim.spec
    if state is None:
        require_no_readout_gates(claim)
        return 0.0
    if not claim.header or not isinstance(state, ProductState):
        raise Skipped(
            f"{why}, and without a simulation the preparation can be checked only for a "
            "product state in a qasmgen program"
        )
    start = claim.start or claim.end
    if not spec.is_hadamard_test:
        return _check_without_ancilla(claim, state, start)
    if spec.is_controlled(claim.hamiltonian.conserves_excitations):
        return _check_around_controlled_evolution(claim, state, start)
    return _check_controlled_preparation(claim, state, start)


def _check_without_ancilla(claim: Claim, state: ProductState, start: Sequence[int]) -> float:
    """Check that the product state is prepared, and undone again if the readout asks for that."""
    zeros = dict.fromkeys(range(claim.spec.sites), _ZERO)
    site_states = dict(enumerate(state.factors))
    residual = _check_site_by_site(claim.prepare, start, zeros, site_states, "prepare")
    if claim.spec.output.readout != "return":
        require_no_readout_gates(claim)
        return residual
    action = "undo the preparation of"
    return residual + _check_site_by_site(claim.readout, claim.end, site_states, zeros, action)


def _check_around_controlled_evolution(
    claim: Claim, state: ProductState, start: Sequence[int]
) -> float:
    """Check a Hadamard test's ancilla, which starts in |+⟩ and is measured along X or Y."""
    spec = claim.spec
    zeros = dict.fromkeys(range(spec.width), _ZERO)
    prepared = dict(enumerate([*state.factors, _PLUS]))
    residual = _check_site_by_site(claim.prepare, start, zeros, prepared, "prepare")
    ancilla = spec.sites
    reads_as_zero = np.array([1, 1j if spec.output.readout == "imaginary" else 1])
    return residual + _check_site_by_site(
        claim.readout, claim.end, {ancilla: reads_as_zero}, {ancilla: _ZERO}, "read out"
    )


def _check_site_by_site(
    nodes: Sequence[Node],
    layout: Sequence[int],
    before: dict[int, np.ndarray],
    after: dict[int, np.ndarray],
    action: str,
) -> float:
    """Check that one-qubit gates take each site from one state to another, and return the residual.

    Args:
        layout: The qubit of each site.
        before: The state of each site before the gates. No other site may have a gate.
        after: The state that each site must have after the gates.
        action: What the gates should do, such as "prepare", for the messages.
    """
    inputs = {layout[site]: state for site, state in before.items()}
    purpose = f"the gates that {action} a product state"
    rotations, last_lines = multiply_one_qubit_gates(nodes, inputs, purpose)
    outputs = {qubit: rotations[qubit] @ state for qubit, state in inputs.items()}
    distances = []
    for site, expected in after.items():
        distance = state_distance(expected, outputs[layout[site]])
        if not distance <= EXACT_TOLERANCE:  # this form also catches a NaN
            raise Failed(f"the gates do not {action} site {site}", last_lines.get(layout[site]))
        distances.append(distance)
    return math.hypot(*distances)


def _check_controlled_preparation(claim: Claim, state: ProductState, start: Sequence[int]) -> float:
    """Check a Hadamard test in which the ancilla controls the preparation and not the evolution.

    The ancilla controls a reflection of each site from |0⟩ onto its state, before the evolution and
    again after it. Where the ancilla is 0, the state |0…0⟩ evolves and gains the phase of its
    energy. The readout takes that phase off again.
    """
    ancilla, hamiltonian = claim.spec.sites, claim.hamiltonian
    readout = claim.spec.output.readout
    reflections = list(_controlled_reflections(state, ancilla))
    hadamard = Exponential.of((((ancilla, letter),), math.pi / 8**0.5) for letter in "XZ")
    is_diagonal = [all(letter == "Z" for _, letter in term.pauli) for term in hamiltonian.terms]
    phase = total_integrals(hamiltonian, claim.time)[is_diagonal].sum()
    if readout == "imaginary":
        phase += math.pi / 2
    phase_gate = Exponential.of([(((ancilla, "Z"),), -phase / 2)])
    opening = [Run([hadamard, *reflections])]
    closing = [Run([*reflections, phase_gate, hadamard])]

    fault = "do not prepare the state under the ancilla's control"
    # All qubits start in |0⟩, so the ancilla may start in the place of site 0 and be swapped out.
    swapped = [start[-1], *start[1:-1], start[0]]
    try:
        residual = _prove_section(claim.prepare, opening, swapped, start, fault)
    except Failed:
        residual = _prove_section(claim.prepare, opening, start, start, fault)
    fault = f"do not read out the return amplitude's {readout} part"
    return residual + _prove_section(claim.readout, closing, claim.end, claim.end, fault)


def _prove_section(
    nodes: Sequence[Node], runs: Sequence[Run], start: Sequence[int], end: Sequence[int], fault: str
) -> float:
    """Prove that gates equal the runs, and return the residual. `fault` follows "the gates"."""
    try:
        residual = prove(nodes, runs, start, end, EXACT_TOLERANCE)
    except MismatchError as mismatch:
        raise mismatch.failure(fault) from None
    if residual > EXACT_TOLERANCE:
        raise Failed(f"the gates {fault}: they are up to {residual:.3g} away", nodes[0].line)
    return residual


def _controlled_reflections(state: ProductState, ancilla: int) -> Iterator[Exponential]:
    """Yield exp(−iπ/4 (1 − Z)(n·σ − 1)) for each site that is not in |0⟩.

    Z acts on the ancilla, and the axis n lies halfway between |0⟩ and the site's state.
    """
    control: Pauli = ((ancilla, "Z"),)
    bloch_angles = zip(state.thetas.tolist(), state.phis.tolist(), strict=True)
    for site, (theta, phi) in enumerate(bloch_angles):
        if not theta:
            continue
        axis = {
            "X": math.sin(theta / 2) * math.cos(phi),
            "Y": math.sin(theta / 2) * math.sin(phi),
            "Z": math.cos(theta / 2),
        }
        on_site: list[tuple[Pauli, float]] = [
            (((site, letter),), math.pi / 4 * component) for letter, component in axis.items()
        ]
        on_both = [(pauli + control, -angle) for pauli, angle in on_site]
        yield Exponential.of([*on_site, *on_both, (control, math.pi / 4)])
