"""The sector check, for a program that is too large to simulate and has no reference formula.

An excitation is a site in |1⟩, and a sector is the set of states with one number of excitations. If
both the Hamiltonian and the gates conserve that number, the sectors with at most two excitations
are small enough to simulate. The worst error among those states tests every coupling of a two-body
Hamiltonian, but it is no bound on the error of other states. `verifier/sectors/` does the
simulation.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import NOT_GATES, Op, unroll_operations
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.checks.alignment import match_columns
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.checks.error_result import ErrorResult
from qasmgen.verifier.checks.sections import check_sections
from qasmgen.verifier.sectors.evolution import ConservingCircuit, ExactSectors, allows_sector_check
from qasmgen.verifier.sectors.frames import GateOnLine, NotConservingError, conserving_circuit

_REMARK = (
    "this sector check covers only states with at most two sites in |1⟩, "
    "and is no bound on the error of any other state"
)


def sector_error(claim: Claim, why: str) -> ErrorResult:
    """Check the preparation and the readout, and return the worst error in the lowest sectors.

    Args:
        why: The reason why no state vector is simulated, for the message if the check is skipped.
    """
    circuit = _evolution_in_sectors(claim, why)
    exact = ExactSectors(claim.hamiltonian, claim.time)
    # A transpiler may have moved the sites' inputs, and dropped the final Z rotations. The
    # candidates allow for that, and the one-excitation sector chooses among them.
    candidates = [circuit]
    if claim.start is None:
        start = match_columns(
            np.abs(circuit.one_excitation_unitary), np.abs(exact.one_excitation_unitary)
        )
        candidates.append(circuit.with_layouts(start, circuit.end.tolist()))
    if claim.ends_in_z and claim.header is None:
        candidates += [_with_aligned_phases(candidate, exact) for candidate in candidates]
    nearest = min(
        candidates,
        key=lambda each: float(
            np.linalg.norm(each.one_excitation_unitary - exact.one_excitation_unitary)
        ),
    )
    return ErrorResult(
        nearest.distance(exact), "sector", means="exact evolution in two sectors", remark=_REMARK
    )


def _with_aligned_phases(circuit: ConservingCircuit, exact: ExactSectors) -> ConservingCircuit:
    """Append the Z rotations that bring the circuit closest to the exact evolution."""
    angles = np.angle(
        (circuit.one_excitation_unitary * exact.one_excitation_unitary.conj()).sum(axis=1)
    )
    return replace(circuit, phases=circuit.phases * np.exp(-1j * angles))


def _evolution_in_sectors(claim: Claim, why: str) -> ConservingCircuit:
    """Return the evolution's gates as a circuit that conserves excitations, or end the check."""
    spec = claim.spec
    if spec.width > spec.sites or not allows_sector_check(claim.hamiltonian):
        needs = "an uncontrolled two-body Hamiltonian that conserves excitations"
        if spec.model.sequence:
            needs += ", and no sequence"
        raise Skipped(f"{why}, and the sector check for larger programs needs {needs}")
    if claim.spare_qubits:
        raise Skipped(
            f"{why}, and the sector check for larger programs allows no gates on qubits that hold "
            "no site"
        )
    check_sections(claim, why)
    try:
        circuit = conserving_circuit(_gate_matrices(claim), spec.sites)
    except NotConservingError as error:
        if claim.header:
            raise Failed(
                "the two-qubit block that starts here, or a rotation just before it, changes the "
                "number of excitations, which the Hamiltonian conserves",
                error.line,
            ) from None
        raise Skipped(
            f"{why}, and this two-qubit block does not conserve excitations by itself", error.line
        ) from None
    start = [claim.register.places[qubit] for qubit in claim.start or claim.end]
    return circuit.with_layouts(start, range(spec.sites))


def _gate_matrices(claim: Claim) -> Iterator[GateOnLine]:
    """Yield the matrix, the bits in the register, and the line of each gate of the evolution."""
    bit_of = claim.register.places.__getitem__
    for op in unroll_operations(claim.evolve):
        if isinstance(op, Op) and op.name not in NOT_GATES:
            matrix = gate_matrix(op.name, op.angles, op.modifiers)
            yield matrix, tuple(map(bit_of, op.qubits)), op.line
