"""The factors of a product formula, and the orders in which a sweep can take them."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, zip_longest
from typing import NamedTuple

from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian


class Factor(NamedTuple):
    """All the terms on one pair of sites, or one Pauli string on more."""

    sites: tuple[int, ...]
    letters: str

    @classmethod
    def of(cls, pauli: Pauli) -> "Factor":
        letters = "".join(letter for _, letter in pauli) if len(pauli) > 2 else ""
        return cls(tuple(site for site, _ in pauli), letters)

    @property
    def pauli(self) -> Pauli:
        """The string itself; for a pair, XX stands for all its terms."""
        return tuple(zip(self.sites, self.letters or "XX", strict=True))

    def __str__(self) -> str:
        """As in "0 3" or "X0 Z1 Y3"."""
        return " ".join(
            f"{letter}{site}"
            for site, letter in zip_longest(self.sites, self.letters, fillvalue="")
        )


class Visit(NamedTuple):
    hub: int
    factor: Factor


TermOrdering = tuple[Visit, ...]


@dataclass(frozen=True, eq=False)
class StringOrder:
    """The order of a Pauli network. Each string is a factor, also where a pair of sites has several."""

    paulis: tuple[Pauli, ...]
    spare: tuple[bool, ...]
    """For each, whether it is no term, but a rotation that costs nothing and that a fit may use."""

    @property
    def terms(self) -> list[Pauli]:
        return [pauli for pauli, spare in zip(self.paulis, self.spare, strict=True) if not spare]


def factors_of(hamiltonian: Hamiltonian) -> list[Factor]:
    return list(
        dict.fromkeys(Factor.of(term.pauli) for term in hamiltonian.terms if len(term.pauli) > 1)
    )


def factors_commute(hamiltonian: Hamiltonian, *, with_fields: bool = False) -> bool:
    """Whether the terms of different factors commute, and those within a pair too."""
    letters_at: dict[int, set[str]] = defaultdict(set)
    paulis = {term.pauli for term in hamiltonian.terms if len(term.pauli) > 1 or with_fields}
    for pauli in paulis:
        for site, letter in pauli:
            letters_at[site].add(letter)
    mixed = [dict(pauli) for pauli in paulis if any(len(letters_at[site]) > 1 for site, _ in pauli)]
    clashes = (
        sum(b.get(site, letter) != letter for site, letter in a.items())
        for a, b in combinations(mixed, 2)
    )
    return len(mixed) <= 2000 and not any(count % 2 for count in clashes)
