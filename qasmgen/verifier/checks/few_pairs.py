"""Registers beyond state-vector size: the check in the one- and two-pair sectors."""

from collections.abc import Iterator, Sequence

import numpy as np

from qasmgen.physics.distance import state_distance
from qasmgen.physics.frames import Gate, NotConservingError, follow
from qasmgen.physics.sectors import PROBES, FewPairs, evolve_few_pairs, has_sectors
from qasmgen.physics.states import ProductState
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.checks.dynamics import EXACT, Finding, require_no_readout_gates
from qasmgen.verifier.circuits import matrix_of
from qasmgen.verifier.nodes import NOT_GATES, Node, Op, unrolled
from qasmgen.verifier.report import Failed, Skipped

NOTICE = (
    f"this is a sector check (all one-pair states and {PROBES} random two-pair states), "
    "and not a bound on the full state"
)


def sector_check(claim: Claim, why: str) -> Finding:
    """`why` says why the full check is out of reach."""
    spec = claim.spec
    if spec.width > spec.sites or not has_sectors(claim.hamiltonian):
        raise Skipped(f"{why}, and the sector check needs an uncontrolled two-body H that conserves pairs")
    if claim.state is not None and not (claim.is_ours and isinstance(claim.state, ProductState)):
        raise Skipped(f"{why}, and the sector check cannot tell this preparation from the evolution")
    if isinstance(claim.state, ProductState):
        empty = np.tile([1.0, 0.0], (spec.sites, 1))
        _check_products(claim.prepare, claim.start, empty, claim.state.factors, "prepare")
    if isinstance(claim.state, ProductState) and spec.output.readout == "return":
        _check_products(claim.readout, claim.end, claim.state.factors, empty, "undo the preparation of")
    else:
        require_no_readout_gates(claim)
    places = claim.register.places
    states = FewPairs.probes([places[qubit] for qubit in claim.start], len(places))
    try:
        follow(_gates(claim), states)
    except NotConservingError as error:
        if claim.is_ours:
            message = "the block that starts here, or a rotation just before it, changes the pair number"
            raise Failed(message, error.line) from None
        raise Skipped(f"{why}, and this block does not conserve pairs by itself", error.line) from None
    exact = evolve_few_pairs(claim.hamiltonian, claim.time)
    return Finding(exact.distance(states.on_sites(range(spec.sites))), "sector")


def _gates(claim: Claim) -> Iterator[Gate]:
    places = claim.register.places
    for op in unrolled(claim.evolve):
        if isinstance(op, Op) and op.name not in NOT_GATES:
            yield matrix_of(op.name, op.params, op.modifiers), tuple(map(places.__getitem__, op.qubits)), op.line


def _check_products(
    nodes: Sequence[Node], layout: Sequence[int], before: np.ndarray, after: np.ndarray, verb: str
) -> None:
    """One-qubit gates must take each site from its state in `before` to that in `after`."""
    states, lines = dict(zip(layout, before, strict=True)), {}
    for op in unrolled(nodes):
        if not isinstance(op, Op) or len(op.qubits) != 1:
            raise Failed(f"`{op.name}` has no place in the gates that {verb} a product state", op.line)
        (qubit,) = op.qubits
        states[qubit], lines[qubit] = matrix_of(op.name, op.params, op.modifiers) @ states[qubit], op.line
    for site, qubit in enumerate(layout):
        if state_distance(after[site], states[qubit]) > EXACT:
            raise Failed(f"the gates do not {verb} site {site}", lines.get(qubit))
