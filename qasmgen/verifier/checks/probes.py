"""Check a fitted circuit against the probes in its header, and locate a gate that is wrong.

The probes are eight amplitudes ⟨bra|U|ket⟩ of the evolution U; see `ir/probes.py`. If the gates do
not reproduce them, the circuit is undone gate by gate from its end. At each gate, a least-squares
fit tests whether one extra one-qubit gate in that place would give the header's probes. That is
four unknowns for eight amplitudes, so a good fit points at the fault.
"""

from collections.abc import Iterator

import numpy as np

from qasmgen.ir.header import Header
from qasmgen.ir.probes import BRAS, KETS, probe_amplitudes, probe_states
from qasmgen.physics.distance import state_distance
from qasmgen.qasm.matrices import apply_matrices, gate_matrix
from qasmgen.qasm.nodes import NOT_GATES, Call, Op, gate_count, unroll_operations
from qasmgen.qasm.verdicts import Failed, Figures
from qasmgen.verifier.checks.claim import EXACT_TOLERANCE, Claim
from qasmgen.verifier.proof.blocks import MismatchError

_MAX_SEARCH_WORK = 2e8  # gates × amplitudes in the search for a fault, which is a few seconds


def check_probes(claim: Claim, header: Header, figures: Figures) -> None:
    """Fail unless the gates of the evolution reproduce the header's probes.

    Args:
        figures: The values that a failure reports beside its message.
    """
    if header.probes is None:
        raise Failed(
            "the header has neither a formula nor probes, so nothing says what the gates should be",
            header.lines.get("method"),
            figures=figures,
        )
    expected = np.array(header.probes, dtype=float).view(complex)
    kets = claim.embed(probe_states(claim.spec.width, 0, KETS), claim.start)
    evolved = claim.register.state(claim.evolve, kets)
    if expected.any() and state_distance(expected, probe_amplitudes(evolved)) <= EXACT_TOLERANCE:
        return
    lines = list(_suspect_lines(claim, evolved, expected))
    mismatch = MismatchError(lines or [node.line for node in claim.evolve])
    raise mismatch.failure(
        "differ from those that were generated: "
        "they do not reproduce the test amplitudes (probes) in the header",
        figures,
    )


def _suspect_lines(claim: Claim, evolved_kets: np.ndarray, expected: np.ndarray) -> Iterator[int]:
    """Yield the lines after which one extra one-qubit gate would give the expected probes."""
    if gate_count(claim.evolve) * max(claim.register.size, 1000) > _MAX_SEARCH_WORK:
        return
    # The first columns are the kets, and the others the bras. Both are evolved backwards.
    states = np.hstack([evolved_kets, probe_states(claim.spec.width, KETS, BRAS)])
    for node in reversed(claim.evolve):
        for op in reversed(list(unroll_operations([node]))):
            if not isinstance(op, Op) or op.name in NOT_GATES:
                continue
            bits = tuple(claim.register.places[qubit] for qubit in op.qubits)
            if any(_one_gate_explains(states, bit, expected) for bit in bits):
                yield node.line if isinstance(node, Call) else op.line
            states = _undo_gate(op, bits, states)


def _one_gate_explains(states: np.ndarray, bit: int, expected: np.ndarray) -> bool:
    """Return whether a 2×2 matrix on one bit, between the bras and the kets, gives the probes."""
    split = states.reshape(-1, 2, 2**bit, KETS + BRAS)
    kets, bras = split[..., :KETS], split[..., KETS:]
    overlaps = np.tensordot(bras.conj(), kets, ((0, 2), (0, 2)))
    # Each probe is linear in the four entries of the unknown matrix.
    coefficients = overlaps.transpose(1, 3, 0, 2).reshape(len(expected), 4)
    best_entries = np.linalg.lstsq(coefficients, expected)[0]
    return bool(np.linalg.norm(coefficients @ best_entries - expected) < EXACT_TOLERANCE)


def _undo_gate(op: Op, bits: tuple[int, ...], states: np.ndarray) -> np.ndarray:
    inverse = gate_matrix(op.name, op.angles, op.modifiers).conj().T
    return apply_matrices([(inverse, bits)], states)
