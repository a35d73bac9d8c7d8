"""Tapering: removing the qubits of a state that its conserved parities make redundant.

If all the basis states in a state have the same parity on some set of qubits, a few CX gates can
gather that parity on one leaf. The leaf then has a fixed value, and what remains is a state on one
qubit fewer, which takes about half the gates to prepare. The idea is that of Bravyi et al. (2017).
Here every CX must touch the hub, which is qubit 0.
"""

from typing import NamedTuple

import numpy as np

from qasmgen.physics.symmetries import conserved_parities

_NEGLIGIBLE_AMPLITUDE = 1e-13


class TaperedState(NamedTuple):
    """A state, written as a smaller state and the CX gates that expand it.

    Attributes:
        vector: The smaller state. Its bit j is on the qubit `kept_qubits[j]`.
        kept_qubits: The qubits that were not removed, in rising order.
        one_qubits: The removed qubits that start in |1⟩. The other removed qubits start in |0⟩.
        cx_gates: The (control, target) of each CX, in the order that gives the full state.
    """

    vector: np.ndarray
    kept_qubits: list[int]
    one_qubits: list[int]
    cx_gates: list[tuple[int, int]]


def taper(vector: np.ndarray) -> TaperedState:
    """Remove one leaf for each conserved parity, the cheapest first. The hub is always kept."""
    states = np.flatnonzero(np.abs(vector) > _NEGLIGIBLE_AMPLITUDE)
    amplitudes = vector[states]
    kept = list(range(len(vector).bit_length() - 1))
    one_qubits: list[int] = []
    gates: list[tuple[int, int]] = []
    while len(kept) > 1:
        kept_mask = sum(1 << qubit for qubit in kept)
        basis = conserved_parities((states ^ states[0]).tolist(), max(kept) + 1)
        parities = _nonzero_sums([parity for parity in basis if parity & kept_mask == parity])
        if not parities:
            break
        options = (_gather_parity(parity, kept) for parity in parities)
        new_gates, leaf = min(options, key=lambda option: len(option[0]))
        for control, target in new_gates:
            states = states ^ ((states >> control & 1) << target)
        gates += new_gates
        kept.remove(leaf)
        if states[0] >> leaf & 1:
            one_qubits.append(leaf)
        states = states & ~(1 << leaf)
    reduced = np.zeros(2 ** len(kept), dtype=complex)
    reduced[sum((states >> qubit & 1) << bit for bit, qubit in enumerate(kept))] = amplitudes
    return TaperedState(reduced, kept, one_qubits, gates[::-1])


def _nonzero_sums(basis: list[int]) -> list[int]:
    """Return the exclusive or of each non-empty subset of some bit masks."""
    sums = [0]
    for parity in basis:
        sums += [other ^ parity for other in sums]
    return sums[1:]


def _gather_parity(parity: int, kept: list[int]) -> tuple[list[tuple[int, int]], int]:
    """Return CX gates after which one leaf holds the parity of a mask of qubits, and that leaf."""
    leaves = [qubit for qubit in kept[1:] if parity >> qubit & 1]
    if not leaves:  # the hub itself is fixed, so its value is moved to a leaf
        return [(kept[-1], 0), (0, kept[-1])], kept[-1]
    *others, leaf = leaves
    through_hub = [*((other, 0) for other in others), (0, leaf)]
    includes_hub = parity & 1
    if includes_hub:
        return through_hub, leaf
    if not others:
        return [], leaf
    return [(0, leaf), *through_hub], leaf  # the first gate cancels the hub's own bit
