"""Registers beyond state-vector size: the check in the one- and two-excitation sectors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qasmgen.qasm.matrices import matrix_of
from qasmgen.qasm.nodes import NOT_GATES, Op, unrolled
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.checks.alignment import matched_columns
from qasmgen.verifier.checks.claim import Claim, Finding
from qasmgen.verifier.checks.sections import check_sections
from qasmgen.verifier.sectors.evolution import ConservingCircuit, ExactSectors, has_sectors
from qasmgen.verifier.sectors.frames import Gate, NotConservingError, conserving_circuit

_NOTICE = "this is a sector check (the worst state with at most two excitations), and not a bound on the full state"


def sector_finding(claim: Claim, circuit: ConservingCircuit) -> Finding:
    exact = ExactSectors(claim.hamiltonian, claim.time)
    circuits = [circuit]
    if claim.start is None:
        places = matched_columns(np.abs(circuit.one), np.abs(exact.one))
        circuits.append(circuit.between(places, circuit.end.tolist()))
    if claim.ends_in_z and claim.header is None:
        turns = [np.angle((each.one * exact.one.conj()).sum(axis=1)) for each in circuits]
        phases = [
            each.phases * np.exp(-1j * turn) for each, turn in zip(circuits, turns, strict=True)
        ]
        circuits += [
            replace(each, phases=turned) for each, turned in zip(circuits, phases, strict=True)
        ]
    nearest = min(circuits, key=lambda each: float(np.linalg.norm(each.one - exact.one)))
    return Finding(
        nearest.distance(exact), "sector", means="exact evolution in two sectors", remark=_NOTICE
    )


def sector_circuit(claim: Claim, why: str) -> ConservingCircuit:
    """The evolution's gates on few excitations, once the other sections are checked. `why` says why that has to do."""
    spec = claim.spec
    if spec.width > spec.sites or not has_sectors(claim.hamiltonian):
        rider = ", and no sequence" * bool(spec.model.sequence)
        raise Skipped(
            f"{why}, and the sector check needs an uncontrolled two-body H that conserves excitations{rider}"
        )
    if claim.spare_qubits:
        raise Skipped(f"{why}, and the sector check takes no gates on qubits that hold no site")
    check_sections(claim, why)
    start = claim.start or claim.end
    try:
        circuit = conserving_circuit(_gates(claim), spec.sites)
    except NotConservingError as error:
        if claim.header:
            message = "the block that starts here, or a rotation just before it, changes the excitation number"
            raise Failed(message, error.line) from None
        raise Skipped(
            f"{why}, and this block does not conserve excitations by itself", error.line
        ) from None
    return circuit.between([claim.register.places[qubit] for qubit in start], range(spec.sites))


def _gates(claim: Claim) -> Iterator[Gate]:
    places = claim.register.places
    for op in unrolled(claim.evolve):
        if isinstance(op, Op) and op.name not in NOT_GATES:
            yield (
                matrix_of(op.name, op.angles, op.modifiers),
                tuple(map(places.__getitem__, op.qubits)),
                op.line,
            )
