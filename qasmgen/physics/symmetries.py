"""Pauli symmetries, found by linear algebra on bit masks.

Up to a phase, multiplying Pauli strings is the exclusive or of their bit masks. The masks are thus
vectors over GF(2), the field with two elements, and Gaussian elimination answers which strings are
products of others and which parities they all conserve.
"""

from collections.abc import Iterable

from qasmgen.pauli import Pauli, masks_of


def conserved_parities(flips: Iterable[int], sites: int) -> list[int]:
    """Return a basis of the products of Z that commute with some Pauli strings.

    Args:
        flips: For each Pauli string, the mask of the sites on which it has an X or a Y.

    Returns:
        Masks of sites. Each string flips an even number of the sites of each mask, and so
        conserves their parity.
    """
    by_pivot = {vector.bit_length() - 1: vector for vector in _echelon_basis(flips)}
    parities = []
    for site in range(sites):
        if site not in by_pivot:
            pivots = sum(1 << pivot for pivot, vector in by_pivot.items() if vector >> site & 1)
            parities.append(1 << site | pivots)
    return parities


class PauliSpan:
    """The set of all products of some Pauli strings, with phases ignored.

    These are exactly the strings that commute with every Pauli symmetry of the given ones. A
    rotation about such a string therefore keeps those symmetries.
    """

    def __init__(self, paulis: Iterable[Pauli]) -> None:
        masks = list(map(masks_of, paulis))
        self._width = max((max(pair).bit_length() for pair in masks), default=0)
        self._basis = _echelon_basis(flips << self._width | signs for flips, signs in masks)

    def contains(self, flips: int, signs: int) -> bool:
        """Return whether the Pauli string with these masks is one of the products."""
        if signs >> self._width:  # it acts on a site beyond those of the given strings
            return False
        return not _eliminate(flips << self._width | signs, self._basis)


def _echelon_basis(vectors: Iterable[int]) -> list[int]:
    """Return a basis of the vectors' span in which no member has another's highest bit set."""
    basis: list[int] = []
    for vector in vectors:
        if remainder := _eliminate(vector, basis):
            basis = [min(other, other ^ remainder) for other in basis]
            basis.append(remainder)
    return basis


def _eliminate(vector: int, basis: Iterable[int]) -> int:
    """Clear each basis member's highest bit from a vector. Zero is left if the basis spans it."""
    for member in basis:
        vector = min(vector, vector ^ member)
    return vector
