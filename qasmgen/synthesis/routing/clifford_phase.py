"""The global phase of a Clifford circuit, which its stabiliser tableau does not record.

The circuit is applied to |0…0⟩, and the phase of one non-zero amplitude of the state is followed
from gate to gate. A gate mixes that amplitude with three others, which differ in the bits of its
two qubits. In a stabiliser state, each of those three is either zero or tied to the followed one
by a stabiliser that flips just those bits. So the tableau gives all four, in polynomial time.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from qasmgen.pauli import LETTER_CODES, MATRICES_BY_CODE, PhasedPauli
from qasmgen.synthesis.routing.cliffords import GATE_MATRICES, CliffordFrame, LeafGate

_X, _Z = LETTER_CODES.index("X"), LETTER_CODES.index("Z")

_FlipBasis = dict[int, tuple[int, int]]
"""A basis over GF(2), in echelon form, for the sites that products of the qubits' Z flip.

Each entry is (mask of flipped sites, mask of qubits in the product), under the first mask's bit
length.
"""


def track_amplitude(sites: int, hub: int, gates: Iterable[LeafGate]) -> tuple[list[int], complex]:
    """Apply gates to |0…0⟩, and return one basis state that occurs in the result.

    Returns:
        The state's bit on each qubit, and its amplitude scaled to absolute value 1.
    """
    frame = CliffordFrame(sites, hub)
    bits = [0] * sites
    amplitude = 1 + 0j
    for leaf, gate in gates:
        basis = _flip_basis(frame, sites)
        ratios = np.zeros((2, 2), dtype=complex)
        for hub_bit, leaf_bit in product((0, 1), repeat=2):
            new_bits = ((hub, hub_bit), (leaf, leaf_bit))
            flipped = [qubit for qubit, bit in new_bits if bit != bits[qubit]]
            ratios[hub_bit, leaf_bit] = _amplitude_ratio(frame, basis, bits, flipped)
        after = GATE_MATRICES[gate] @ ratios.ravel()
        largest = int(np.abs(after).argmax())
        bits[hub], bits[leaf] = divmod(largest, 2)
        amplitude *= after[largest] / abs(after[largest])
        frame.apply(leaf, gate)
    return bits, amplitude


def _flip_basis(frame: CliffordFrame, sites: int) -> _FlipBasis:
    basis: _FlipBasis = {}
    for qubit in range(sites):
        flips, qubits = _eliminate(basis, frame.strings[qubit, _Z].flips, 1 << qubit)
        if flips:
            basis[flips.bit_length()] = flips, qubits
    return basis


def _eliminate(basis: _FlipBasis, flips: int, qubits: int) -> tuple[int, int]:
    """Cancel the highest bit of `flips` for as long as the basis can, and track the qubits used."""
    while flips.bit_length() in basis:
        row_flips, row_qubits = basis[flips.bit_length()]
        flips ^= row_flips
        qubits ^= row_qubits
    return flips, qubits


def _amplitude_ratio(
    frame: CliffordFrame, basis: _FlipBasis, bits: list[int], flipped: list[int]
) -> complex:
    """Return the amplitude of `bits` with some qubits flipped, divided by that of `bits` itself."""
    # Look for a stabiliser that flips just these qubits: a string that flips no site of |0…0⟩.
    site_flips = 0
    for qubit in flipped:
        site_flips ^= frame.strings[qubit, _X].flips
    uncancelled, z_qubits = _eliminate(basis, site_flips, 0)
    if uncancelled:
        return 0
    stabiliser = PhasedPauli(0, 0)
    matrix_element = 1 + 0j
    for qubit, bit in enumerate(bits):
        flip = int(qubit in flipped)
        letter = flip + 2 * (z_qubits >> qubit & 1)
        if letter:
            stabiliser = stabiliser.times(frame.strings[qubit, letter])
            matrix_element *= MATRICES_BY_CODE[letter, bit, bit ^ flip]
    return stabiliser.sign / matrix_element
