"""The factors of a product formula, and the orders in which a sweep can apply them.

A factor is the set of terms that one exponential of the product formula covers: either all the
terms on one pair of sites, or one Pauli string on three or more sites. Such terms are also called
couplings. One-site terms, the local fields, are applied separately. A sweep is one pass that
applies every factor once.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, zip_longest
from typing import NamedTuple

from qasmgen.pauli import Pauli, commute, masks_of
from qasmgen.physics.hamiltonian import Hamiltonian

_MAX_COMPARED_STRINGS = 2000  # comparing every pair takes a time that grows with the square of this


class Factor(NamedTuple):
    """All the terms on one pair of sites, or one Pauli string on three or more sites.

    Attributes:
        sites: The sites, in rising order.
        letters: The Pauli string's letter on each of those sites. It is empty for a pair.
    """

    sites: tuple[int, ...]
    letters: str

    @classmethod
    def of(cls, pauli: Pauli) -> "Factor":
        """Return the factor to which a Pauli string belongs."""
        letters = "".join(letter for _, letter in pauli) if len(pauli) > 2 else ""
        return cls(tuple(site for site, _ in pauli), letters)

    @property
    def pauli(self) -> Pauli:
        """The factor's Pauli string. For a pair this is XX, which stands in for all its terms."""
        return tuple(zip(self.sites, self.letters or "XX", strict=True))

    def __str__(self) -> str:
        """Return the factor's name in a header, such as "0 3" or "X0 Z1 Y3"."""
        letters = zip_longest(self.sites, self.letters, fillvalue="")
        return " ".join(f"{letter}{site}" for site, letter in letters)


class Visit(NamedTuple):
    """A factor, and the site that is on the star's hub while that factor is applied."""

    hub: int
    factor: Factor


TermOrdering = tuple[Visit, ...]
"""All factors, in the order of a forward sweep. A header lists them under the key `tour`."""


@dataclass(frozen=True, eq=False)
class NetworkOrdering:
    """The Pauli strings of a forward sweep, in the order of a Pauli network.

    A Pauli network is a circuit of Clifford gates under which each string in turn becomes a
    rotation of one qubit. Each such rotation is called a stop. Every string has an exponential of
    its own here, even where one pair of sites has several strings.

    Attributes:
        paulis: The Pauli string of each stop.
        spare: For each stop, whether it is a spare one. A spare stop is no term of H, but a
            rotation that costs no two-qubit gate and that a fit may use.
    """

    paulis: tuple[Pauli, ...]
    spare: tuple[bool, ...]

    @property
    def terms(self) -> list[Pauli]:
        """The Pauli strings that are terms of H, in their order."""
        return [pauli for pauli, spare in zip(self.paulis, self.spare, strict=True) if not spare]


def factors_of(hamiltonian: Hamiltonian) -> list[Factor]:
    """Return the factors of a Hamiltonian, in the order in which their terms first appear."""
    couplings = (term.pauli for term in hamiltonian.terms if len(term.pauli) > 1)
    return list(dict.fromkeys(map(Factor.of, couplings)))


def factors_commute(hamiltonian: Hamiltonian, *, with_fields: bool = False) -> bool:
    """Return whether all Pauli strings on two or more sites commute with each other.

    Only strings that touch a site where different letters meet have to be compared. If there are
    more than 2000 of those, the answer is False without a comparison.

    Args:
        with_fields: If true, the one-site terms must commute with everything too.
    """
    paulis = {term.pauli for term in hamiltonian.terms if len(term.pauli) > 1 or with_fields}
    letters_at: dict[int, set[str]] = defaultdict(set)
    for pauli in paulis:
        for site, letter in pauli:
            letters_at[site].add(letter)
    suspects = [pauli for pauli in paulis if any(len(letters_at[site]) > 1 for site, _ in pauli)]
    if len(suspects) > _MAX_COMPARED_STRINGS:
        return False
    return all(commute(*pair) for pair in combinations(map(masks_of, suspects), 2))
