"""Controlled Pauli gates between the hub and a leaf, and how they transform Pauli strings.

These nine Clifford gates are what Pauli networks are made of. The gate with the letters P on the
hub and Q on the leaf is (1 + P + Q − PQ)/2. It applies Q to the leaf where P has the value −1, and
costs one CX. Letters are given as indices into `LETTER_CODES`, so I, X, Z and Y are 0, 1, 2 and 3.
"""

from functools import cache
from itertools import product

import numpy as np

from qasmgen.ir.rotations import Rotation, rotation_from_so3
from qasmgen.pauli import LETTER_CODES, MATRICES_BY_CODE, Pauli, PhasedPauli, kron, masks_of

GATE_LETTERS = list(product((1, 2, 3), repeat=2))
"""The letter codes (on the hub, on the leaf) of each gate. (Z, Z) is a CZ, and (Z, X) is a CX."""

LeafGate = tuple[int, int]
"""One gate of a network, as (leaf, index into `GATE_LETTERS`)."""

# The 16 Pauli strings on two qubits, at the index 4 · hub's letter + leaf's letter.
_TWO_QUBIT_PAULIS = kron(
    np.repeat(MATRICES_BY_CODE, 4, axis=0), np.tile(MATRICES_BY_CODE, (4, 1, 1))
)


def _gate_matrix(on_hub: int, on_leaf: int) -> np.ndarray:
    paulis = _TWO_QUBIT_PAULIS
    return (paulis[0] + paulis[4 * on_hub] + paulis[on_leaf] - paulis[4 * on_hub + on_leaf]) / 2


GATE_MATRICES = np.array([_gate_matrix(*letters) for letters in GATE_LETTERS])
"""The 4×4 matrix of each gate in `GATE_LETTERS`, with the hub as the higher bit."""


class CliffordFrame:
    """The stabiliser tableau of the gates that have been applied so far.

    After a Clifford circuit C, the Pauli operator P on one qubit acts as the string C†PC did on the
    original sites. So a rotation of that qubit about P is a rotation about that whole string. A
    qubit is numbered by the site that it held at the start.

    Attributes:
        strings: The signed string C†PC, for each (qubit, letter code of P).
    """

    def __init__(self, sites: int, hub: int) -> None:
        self.strings = {
            (qubit, letter): PhasedPauli((letter & 1) << qubit, (letter >> 1) << qubit)
            for qubit, letter in product(range(sites), range(4))
        }
        self._location = {string.masks: location for location, string in self.strings.items()}
        self._hub = hub

    def locate(self, pauli: Pauli) -> tuple[int, int]:
        """Return the (qubit, letter code) of a Pauli string that now acts on a single qubit."""
        return self._location[masks_of(pauli)]

    def apply(self, leaf: int, gate: int) -> list[tuple[int, int]]:
        """Apply a gate, and return each (qubit, letter code) whose string has changed.

        On each of the two qubits, the two letters that anticommute with the gate's own are
        multiplied by the gate's letter on the other qubit.
        """
        hub_letter, leaf_letter = GATE_LETTERS[gate]
        on_hub, on_leaf = (self._hub, hub_letter), (leaf, leaf_letter)
        changed = []
        for (qubit, gate_letter), other in ((on_hub, on_leaf), (on_leaf, on_hub)):
            for letter in (1, 2, 3):
                if letter != gate_letter:
                    location = qubit, letter
                    string = self.strings[location].times(self.strings[other])
                    self.strings[location] = string
                    self._location[string.masks] = location
                    changed.append(location)
        return changed

    def site_on(self, qubit: int) -> tuple[int, Rotation]:
        """Identify the site on a qubit whose X, Y and Z all stand for letters of a single site.

        Returns:
            The site, and the rotation that turns each of the qubit's letters into the letter that
            it stands for.
        """
        orthogonal = np.zeros((3, 3))
        for axis, letter in enumerate("XYZ"):
            string = self.strings[qubit, LETTER_CODES.index(letter)]
            ((site, site_letter),) = string.pauli
            orthogonal["XYZ".index(site_letter), axis] = string.sign
        return site, rotation_from_so3(orthogonal)


@cache
def conjugation_table() -> np.ndarray:
    """Return what each gate turns each two-qubit Pauli string into, ignoring the sign.

    The table is indexed by [gate, string]. A string is coded as 4 · hub's letter + leaf's letter.
    """
    gates, paulis = GATE_MATRICES, _TWO_QUBIT_PAULIS
    overlaps = np.einsum("gab,pbc,gcd,qda->gpq", gates, paulis, gates, paulis, optimize=True)
    return np.abs(overlaps).argmax(axis=2).astype(np.uint8)
