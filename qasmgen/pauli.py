"""Pauli strings: how they are stored, multiplied and turned into matrices.

A Pauli string is stored in one of two ways. `Pauli` lists its letters, which suits code that reads
or prints terms. `Masks` packs the same string into two integers, which makes products and
commutation a few bit operations at any size. `masks_of` and `pauli_of` convert between them.

Bit j of a mask is site j. In a matrix, the first of the listed sites is the lowest bit of the
index, as in Qiskit.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

Pauli = tuple[tuple[int, str], ...]
"""A Pauli string as (site, letter) pairs in order of site. The identity is the empty tuple."""

Masks = tuple[int, int]
"""A Pauli string as the bit masks (flips, signs).

`flips` marks the sites with an X or a Y, whose bit the string flips. `signs` marks the sites with
a Z or a Y, whose bit decides its sign. These are the x and z parts of the symplectic form.
"""

LETTER_CODES = "IXZY"
"""The letters, each at the index that is its code: its flip bit plus twice its sign bit."""

XYZ_MATRICES = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
"""The matrices of X, Y and Z, indexed by axis."""

IXYZ_MATRICES = np.array([np.eye(2), *XYZ_MATRICES])
"""The identity, followed by the matrices of X, Y and Z."""

MATRIX_OF_LETTER = dict(zip("IXYZ", IXYZ_MATRICES, strict=True))
"""The matrix of each of the letters "I", "X", "Y" and "Z"."""

MATRICES_BY_CODE = np.array([MATRIX_OF_LETTER[letter] for letter in LETTER_CODES])
"""The same four matrices, in the order of `LETTER_CODES`."""

_POWERS_OF_I = (1, 1j, -1, -1j)


def masks_of(pauli: Pauli) -> Masks:
    """Pack a Pauli string into its two bit masks."""
    flips = sum(1 << site for site, letter in pauli if letter != "Z")
    signs = sum(1 << site for site, letter in pauli if letter != "X")
    return flips, signs


def pauli_of(flips: int, signs: int) -> Pauli:
    """List the letters of the Pauli string with these bit masks."""
    letters = []
    remaining = flips | signs
    while remaining:
        site = (remaining & -remaining).bit_length() - 1  # the lowest bit that is set
        letters.append((site, LETTER_CODES[letter_code((flips, signs), site)]))
        remaining &= remaining - 1
    return tuple(letters)


def letter_code(masks: Masks, site: int) -> int:
    """Return the letter that a Pauli string has on a site, as an index into `LETTER_CODES`."""
    flips, signs = masks
    return (flips >> site & 1) + 2 * (signs >> site & 1)


def commute(first: Masks, second: Masks) -> bool:
    """Return whether two Pauli strings commute. If they do not, they anticommute."""
    return not ((first[0] & second[1]) ^ (first[1] & second[0])).bit_count() % 2


def product_phase(first: Masks, second: Masks) -> int:
    """Return the k from 0 to 3 for which first·second is i^k times a Pauli string.

    The masks of that string are the exclusive or of the two factors' masks.
    """
    # Since Y = iXZ, a string with y letters Y equals i^y X^flips Z^signs. Bringing the product into
    # that form moves the Zs of `first` past the Xs of `second`, and each such swap gives −1.
    ys_of_factors = (first[0] & first[1]).bit_count() + (second[0] & second[1]).bit_count()
    ys_of_product = ((first[0] ^ second[0]) & (first[1] ^ second[1])).bit_count()
    swaps = (first[1] & second[0]).bit_count()
    return (ys_of_factors - ys_of_product + 2 * swaps) % 4


class PhasedPauli(NamedTuple):
    """The operator i^power times the Pauli string with the masks `flips` and `signs`."""

    flips: int
    signs: int
    power: int = 0

    @property
    def masks(self) -> Masks:
        """The Pauli string without its phase."""
        return self.flips, self.signs

    @property
    def pauli(self) -> Pauli:
        """The letters of the Pauli string, without its phase."""
        return pauli_of(self.flips, self.signs)

    @property
    def sign(self) -> int:
        """The phase as +1 or −1. It is meaningful only if the operator is Hermitian."""
        return 1 - self.power

    def times(self, other: "PhasedPauli") -> "PhasedPauli":
        """Return the operator product self·other."""
        power = self.power + other.power + product_phase(self[:2], other[:2])
        return PhasedPauli(self.flips ^ other.flips, self.signs ^ other.signs, power % 4)


def pauli_product(first: Pauli, second: Pauli) -> tuple[complex, Pauli]:
    """Multiply two Pauli strings, and return the phase and the string of first·second."""
    if not first or not second or first[-1][0] < second[0][0]:
        return 1, first + second  # they share no site, and their letters are already in order
    product = PhasedPauli(*masks_of(first)).times(PhasedPauli(*masks_of(second)))
    return _POWERS_OF_I[product.power], product.pauli


def pauli_matrix(masks: Masks, sites: Sequence[int]) -> np.ndarray:
    """Return the matrix of a Pauli string on a few sites, of which the first is the lowest bit."""
    return reduce(kron, [MATRICES_BY_CODE[letter_code(masks, site)] for site in reversed(sites)])


def kron(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Return the Kronecker product of two matrices, or of each pair from two stacks of matrices.

    `high` acts on the higher bits of the index. For small matrices this is quicker than `np.kron`.
    """
    size = high.shape[-1] * low.shape[-1]
    entries = high[..., :, None, :, None] * low[..., None, :, None, :]
    return entries.reshape(*high.shape[:-2], size, size)


TWO_SITE_MATRICES = kron(np.repeat(XYZ_MATRICES, 3, axis=0), np.tile(XYZ_MATRICES, (3, 1, 1)))
"""The matrices of X⊗X, X⊗Y and so on to Z⊗Z. The first letter acts on the higher bit."""
