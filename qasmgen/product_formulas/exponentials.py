"""A formula written out: exponentials of Pauli strings, in the order in which they act."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import XYZ_MATRICES, Masks, Pauli, commute, kron, masks_of

Letter = tuple[int, str]
"""On a site."""

_BY_BITS = np.array(
    [np.eye(2), *XYZ_MATRICES[[0, 2, 1]]]
)  # by the bit that flips, plus twice the bit that signs


class Exponential(NamedTuple):
    """exp(−i Σ angle·string)"""

    strings: tuple[Masks, ...]
    angles: tuple[float, ...]
    letters: frozenset[Letter]
    layer: int | None = None
    """Those of one layer commute, even where their single strings do not."""

    @classmethod
    def of(cls, terms: Iterable[tuple[Pauli, float]]) -> "Exponential":
        paulis, angles = zip(*terms, strict=True)
        return cls(
            tuple(map(masks_of, paulis)),
            angles,
            frozenset(letter for pauli in paulis for letter in pauli),
        )

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(sorted({site for site, _ in self.letters}))

    @property
    def size(self) -> float:
        return sum(map(abs, self.angles))

    def matrix(self, sites: Sequence[int]) -> np.ndarray:
        """On a few sites, of which the first is the highest bit."""
        places = [
            [(flips >> site & 1) + 2 * (signs >> site & 1) for site in sites]
            for flips, signs in self.strings
        ]
        strings = [reduce(kron, _BY_BITS[each]) for each in places]
        if len(strings) == 1:
            return (
                math.cos(self.angles[0]) * np.eye(len(strings[0]))
                - 1j * math.sin(self.angles[0]) * strings[0]
            )
        energies, basis = np.linalg.eigh(np.tensordot(self.angles, strings, 1))
        return basis * np.exp(-1j * energies) @ basis.conj().T

    @property
    def is_coupling(self) -> bool:
        return any((flips | signs).bit_count() > 1 for flips, signs in self.strings)

    @property
    def clashes(self) -> Iterator[Letter]:
        """Only a string with one of these letters can fail to commute with it."""
        return ((site, other) for site, own in self.letters for other in "XYZ" if other != own)

    def remainder_with(self, other: "Exponential") -> float:
        """The angles that the two leave together. Infinite unless they have the same strings."""
        if self.strings != other.strings:
            return math.inf
        return sum(abs(own + theirs) for own, theirs in zip(self.angles, other.angles, strict=True))

    def commutes_with(self, other: "Exponential") -> bool:
        if self.layer is not None and self.layer == other.layer:
            return True
        return all(commute(own, theirs) for own in self.strings for theirs in other.strings)


class Run(NamedTuple):
    """A step of a product formula, and how often it is taken in a row."""

    exponentials: Sequence[Exponential]
    times: int = 1


class Shape:
    """The exponential of some strings, for any angles. Strings that commute get one each: a program may part them."""

    def __init__(self, paulis: Sequence[Pauli], *, commuting: bool = False) -> None:
        commuting = commuting or all(
            commute(*both) for both in combinations(map(masks_of, paulis), 2)
        )
        self._width = 1 if commuting else len(paulis)
        self._firsts = range(0, len(paulis), self._width)
        self._blanks = [
            Exponential.of((pauli, 0.0) for pauli in paulis[k : k + self._width])
            for k in self._firsts
        ]

    def at(self, angles: Sequence[float], layer: int | None = None) -> list[Exponential]:
        return [
            Exponential(
                blank.strings, tuple(angles[first : first + self._width]), blank.letters, layer
            )
            for blank, first in zip(self._blanks, self._firsts, strict=True)
        ]


def controlled(run: Run, control: int) -> Run:
    """Under a control, each string P is P·|1⟩⟨1| = (P − P·Z)/2."""
    result = []
    for strings, angles, letters, _ in run.exponentials:
        marked, both = (
            tuple((flips, signs | 1 << control) for flips, signs in strings),
            letters | {(control, "Z")},
        )
        halves, negated = (
            tuple(angle / 2 for angle in angles),
            tuple(-angle / 2 for angle in angles),
        )
        if len(strings) == 1:
            result += [Exponential(strings, halves, letters), Exponential(marked, negated, both)]
        else:
            result.append(Exponential(strings + marked, halves + negated, both))
    return Run(result, run.times)
