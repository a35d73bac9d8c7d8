"""Pauli strings as pairs of bit masks, and the parities that they conserve."""

from collections.abc import Iterable

from qasmgen.pauli import Pauli, masks_of


def echelon(vectors: Iterable[int]) -> list[int]:
    """A basis over GF(2), in which each vector's highest bit is set in no other."""
    basis: list[int] = []
    for vector in vectors:
        if vector := _reduced(vector, basis):
            basis = [*(min(other, other ^ vector) for other in basis), vector]
    return basis


def conserved_parities(flips: Iterable[int], sites: int) -> list[int]:
    """A basis of the sets of sites whose parity none of these flips changes."""
    pivots = {vector.bit_length() - 1: vector for vector in echelon(flips)}
    free = (site for site in range(sites) if site not in pivots)
    return [
        1 << site | sum(1 << pivot for pivot, vector in pivots.items() if vector >> site & 1)
        for site in free
    ]


class Span:
    """The products of some strings. These are the strings that keep every Pauli symmetry of theirs."""

    def __init__(self, paulis: Iterable[Pauli]) -> None:
        masks = list(map(masks_of, paulis))
        self._shift = max((max(pair).bit_length() for pair in masks), default=0)
        self._basis = echelon(flips << self._shift | signs for flips, signs in masks)

    def holds(self, flips: int, signs: int) -> bool:
        return not signs >> self._shift and not _reduced(flips << self._shift | signs, self._basis)


def _reduced(vector: int, basis: Iterable[int]) -> int:
    for other in basis:
        vector = min(vector, vector ^ other)
    return vector
