"""Controlled Pauli gates between the hub and a leaf, and what they do to Pauli strings.

A letter is coded as I, X, Z, Y = 0, 1, 2, 3, so that its low bit flips and its high bit signs.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import Rotation, turning
from qasmgen.pauli import XYZ_MATRICES, Pauli, kron, masks_of, pauli_of

LETTERS = "IXZY"
GATES = list(product((1, 2, 3), repeat=2))
"""The letters on the hub and on the leaf of each gate. (Z, Z) is a CZ, and (Z, X) a CX."""

SINGLE = np.array([np.eye(2), *XYZ_MATRICES[[0, 2, 1]]])
_PAIRS = kron(np.repeat(SINGLE, 4, axis=0), np.tile(SINGLE, (4, 1, 1)))
MATRICES = np.array(
    [(_PAIRS[0] + _PAIRS[4 * a] + _PAIRS[b] - _PAIRS[4 * a + b]) / 2 for a, b in GATES]
)
"""Those of the gates, with the hub as the higher bit."""


class SignedPauli(NamedTuple):
    """A string as two bit masks, with a sign."""

    flips: int
    signs: int
    sign: int = 1

    @property
    def pauli(self) -> Pauli:
        return pauli_of(self.flips, self.signs)

    def times(self, other: "SignedPauli") -> "SignedPauli":
        """The product with a string that commutes with it."""
        flips, signs = self.flips ^ other.flips, self.signs ^ other.signs
        # A string is i^(its Ys) X^flips Z^signs, and each Z that passes an X gives −1.
        ys = (self.flips & self.signs).bit_count() + (other.flips & other.signs).bit_count()
        exponent = (ys - (flips & signs).bit_count()) // 2 + (self.signs & other.flips).bit_count()
        return SignedPauli(flips, signs, self.sign * other.sign * (-1) ** (exponent % 2))


class CliffordFrame:
    """After some gates: the string of the sites that each letter on each qubit stands for.

    A qubit goes by the site that it held at first.
    """

    def __init__(self, sites: int, hub: int) -> None:
        places = product(range(sites), range(4))
        self.strings = {
            (j, letter): SignedPauli((letter & 1) << j, (letter >> 1) << j) for j, letter in places
        }
        self._places = {string[:2]: place for place, string in self.strings.items()}
        self._hub = hub

    def place_of(self, pauli: Pauli) -> tuple[int, int]:
        """The qubit and the letter that a string has become."""
        return self._places[masks_of(pauli)]

    def apply(self, leaf: int, gate: int) -> list[tuple[int, int]]:
        """Returns the qubits and letters whose strings changed: those that anticommute with the gate's own."""
        own = list(zip((self._hub, leaf), GATES[gate], strict=True))
        changed = []
        for (qubit, kept), other in zip(own, own[::-1], strict=True):
            for place in ((qubit, letter) for letter in (1, 2, 3) if letter != kept):
                self.strings[place] = string = self.strings[place].times(self.strings[other])
                self._places[string[:2]] = place
                changed.append(place)
        return changed

    def undoing(self, qubit: int) -> tuple[int, Rotation]:
        """For a qubit whose letters stand for one site: that site, and the rotation of each into its meaning."""
        orthogonal = np.zeros((3, 3))
        for axis, letter in enumerate("XYZ"):
            string = self.strings[qubit, LETTERS.index(letter)]
            ((site, meaning),) = string.pauli
            orthogonal["XYZ".index(meaning), axis] = string.sign
        return site, turning(orthogonal)


@cache
def conjugations() -> np.ndarray:
    """[gate, 4·hub letter + leaf letter] -> the same index after the gate, but for the sign."""
    overlaps = np.einsum("gab,pbc,gcd,qda->gpq", MATRICES, _PAIRS, MATRICES, _PAIRS, optimize=True)
    return np.abs(overlaps).argmax(axis=2).astype(np.uint8)
