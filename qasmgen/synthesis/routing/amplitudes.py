"""The global phase of Clifford gates, which no tableau holds. One amplitude of their state is followed from |0…0⟩."""

from collections.abc import Iterable
from functools import reduce
from itertools import product

import numpy as np

from qasmgen.synthesis.routing.cliffords import MATRICES, SINGLE, CliffordFrame, SignedPauli


def amplitude_after(
    sites: int, hub: int, gates: Iterable[tuple[int, int]]
) -> tuple[list[int], complex]:
    """The bits of a basis state that occurs after these leaves and gates, and the phase of its amplitude."""
    frame, bits, amplitude = CliffordFrame(sites, hub), [0] * sites, 1 + 0j
    for leaf, gate in gates:
        basis, local = _basis(frame, sites), np.zeros((2, 2), dtype=complex)
        for first, second in product((0, 1), repeat=2):
            flipped = [qubit for qubit, bit in ((hub, first), (leaf, second)) if bit != bits[qubit]]
            local[first, second] = _ratio(frame, basis, bits, flipped)
        after = MATRICES[gate] @ local.ravel()
        bits[hub], bits[leaf] = divmod(largest := int(np.abs(after).argmax()), 2)
        amplitude *= after[largest] / abs(after[largest])
        frame.apply(leaf, gate)
    return bits, amplitude


def _basis(frame: CliffordFrame, sites: int) -> dict[int, tuple[int, int]]:
    """What products of the qubits' Z flip on the sites: by the highest bit, the flips and the qubits."""
    basis: dict[int, tuple[int, int]] = {}
    for qubit in range(sites):
        flips, qubits = _reduced(basis, frame.strings[qubit, 2].flips, 1 << qubit)
        if flips:
            basis[flips.bit_length()] = flips, qubits
    return basis


def _reduced(basis: dict[int, tuple[int, int]], flips: int, qubits: int) -> tuple[int, int]:
    while row := basis.get(flips.bit_length()):
        flips, qubits = flips ^ row[0], qubits ^ row[1]
    return flips, qubits


def _ratio(
    frame: CliffordFrame, basis: dict[int, tuple[int, int]], bits: list[int], flipped: list[int]
) -> complex:
    """Of the amplitude with some bits flipped. It is zero unless a stabiliser flips just those, which then fixes it."""
    left, signed = _reduced(
        basis, reduce(int.__xor__, (frame.strings[qubit, 1].flips for qubit in flipped), 0), 0
    )
    if left:
        return 0
    stabiliser, element = SignedPauli(0, 0), 1 + 0j
    for qubit, bit in enumerate(bits):
        if letter := (qubit in flipped) + 2 * (signed >> qubit & 1):
            stabiliser = stabiliser.times(frame.strings[qubit, letter])
            element *= SINGLE[letter, bit, bit ^ letter & 1]
    return stabiliser.sign / element
