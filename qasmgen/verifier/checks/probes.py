"""Holding a fitted program to the probes in its header, and finding the gate that misses them."""

from collections.abc import Iterator

import numpy as np

from qasmgen.ir.header import Header
from qasmgen.ir.probes import BRAS, KETS, probe_amplitudes, probe_states
from qasmgen.physics.distance import state_distance
from qasmgen.qasm.matrices import matrix_of, multiplied
from qasmgen.qasm.nodes import NOT_GATES, Call, Op, gate_count, unrolled
from qasmgen.qasm.verdicts import Failed, Figures
from qasmgen.verifier.checks.claim import EXACT, Claim
from qasmgen.verifier.proof.blocks import MismatchError

_MOST_WORK = 2e8  # gates × amplitudes, for the search for a fault: a few seconds


def check_probes(claim: Claim, header: Header, figures: Figures) -> None:
    if header.probes is None:
        message = (
            "the header has neither a formula nor probes, so nothing says what the gates should be"
        )
        raise Failed(message, header.lines.get("method"), figures=figures)
    wanted = np.array(header.probes, dtype=float).view(complex)
    kets = claim.placed(probe_states(claim.spec.width, 0, KETS), claim.start)
    evolved = claim.register.state(claim.evolve, kets)
    if not wanted.any() or not state_distance(wanted, probe_amplitudes(evolved)) <= EXACT:
        lines = list(_suspects(claim, evolved, wanted)) or [node.line for node in claim.evolve]
        raise MismatchError(lines).failure(
            "are not those that were fitted: they miss the header's probes", figures
        )


def _suspects(claim: Claim, kets: np.ndarray, wanted: np.ndarray) -> Iterator[int]:
    """The lines after which one more one-qubit gate would give the probes. It goes back from the evolved kets."""
    if gate_count(claim.evolve) * max(claim.register.size, 1000) > _MOST_WORK:
        return
    states = np.hstack([kets, probe_states(claim.spec.width, KETS, BRAS)])
    gates = [
        (node.line if isinstance(node, Call) else op.line, op)
        for node in claim.evolve
        for op in unrolled([node])
    ]
    for line, op in reversed(gates):
        if not isinstance(op, Op) or op.name in NOT_GATES:
            continue
        qubits = tuple(map(claim.register.places.__getitem__, op.qubits))
        for qubit in qubits:
            split = states.reshape(-1, 2, 2**qubit, KETS + BRAS)
            entries = np.tensordot(split[..., KETS:].conj(), split[..., :KETS], ((0, 2), (0, 2)))
            by_entry = entries.transpose(1, 3, 0, 2).reshape(len(wanted), 4)
            if np.linalg.norm(by_entry @ np.linalg.lstsq(by_entry, wanted)[0] - wanted) < EXACT:
                yield line
        states = multiplied(
            [(matrix_of(op.name, op.angles, op.modifiers).conj().T, qubits)], states
        )
