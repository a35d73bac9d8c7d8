"""Exponentials of Pauli strings, the form in which every formula is finally written out.

A product formula or an exact solution becomes a list of runs. A run is a list of exponentials in
the order in which they act, with a repeat count. The simulators apply such lists, and the verifier
compares them with a program's gates.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import Masks, Pauli, commute, masks_of, pauli_matrix

SiteLetter = tuple[int, str]
"""One Pauli letter on one site, as (site, letter)."""


class Exponential(NamedTuple):
    """The unitary exp(−i Σ angle·string), summed over one or more Pauli strings.

    Attributes:
        strings: The Pauli strings, as bit masks.
        angles: The angle of each string, in radians.
        letters: Every (site, letter) that occurs in any of the strings.
        layer: An optional label. Exponentials with the same label are known to commute, even where
            their single strings do not.
    """

    strings: tuple[Masks, ...]
    angles: tuple[float, ...]
    letters: frozenset[SiteLetter]
    layer: int | None = None

    @classmethod
    def of(cls, terms: Iterable[tuple[Pauli, float]]) -> "Exponential":
        """Build an exponential from Pauli strings and their angles."""
        paulis, angles = zip(*terms, strict=True)
        letters = frozenset(letter for pauli in paulis for letter in pauli)
        return cls(tuple(map(masks_of, paulis)), angles, letters)

    @property
    def sites(self) -> tuple[int, ...]:
        """The sites on which the exponential acts, in rising order."""
        return tuple(sorted({site for site, _ in self.letters}))

    @property
    def size(self) -> float:
        """The sum of the absolute angles, which bounds the distance from the identity."""
        return sum(map(abs, self.angles))

    @property
    def is_coupling(self) -> bool:
        """Whether any of the strings acts on more than one site."""
        return any((flips | signs).bit_count() > 1 for flips, signs in self.strings)

    @property
    def clashing_letters(self) -> Iterator[SiteLetter]:
        """The letters that anticommute with one of `letters`, possibly with repetitions.

        A Pauli string that has none of them commutes with this exponential.
        """
        return ((site, other) for site, own in self.letters for other in "XYZ" if other != own)

    def unitary(self, sites: Sequence[int]) -> np.ndarray:
        """Return the matrix on a few sites, of which the first is the lowest bit of the index.

        `sites` must include all the sites of the exponential, and may include others.
        """
        matrices = [pauli_matrix(masks, sites) for masks in self.strings]
        if len(matrices) == 1:
            angle, matrix = self.angles[0], matrices[0]
            return math.cos(angle) * np.eye(len(matrix)) - 1j * math.sin(angle) * matrix
        energies, basis = np.linalg.eigh(np.tensordot(self.angles, matrices, 1))
        return basis * np.exp(-1j * energies) @ basis.conj().T

    def remainder_with(self, other: "Exponential") -> float:
        """Return the `size` that is left if the angles of two exponentials are added.

        It is zero if they cancel, and infinite unless they have the same strings.
        """
        if self.strings != other.strings:
            return math.inf
        return sum(abs(own + theirs) for own, theirs in zip(self.angles, other.angles, strict=True))

    def commutes_with(self, other: "Exponential") -> bool:
        """Return whether two exponentials share a layer, or all their strings commute."""
        if self.layer is not None and self.layer == other.layer:
            return True
        return all(commute(own, theirs) for own in self.strings for theirs in other.strings)


class Run(NamedTuple):
    """Exponentials in the order in which they act, all repeated `times` times in a row.

    In a product formula, one run is usually one Trotter step.
    """

    exponentials: Sequence[Exponential]
    times: int = 1


class ExponentialBuilder:
    """Builds exp(−i Σ angle·string) for fixed Pauli strings and any angles.

    If the strings all commute, each gets an exponential of its own, since a program may apply them
    at different places. Otherwise they share a single exponential.
    """

    def __init__(self, paulis: Sequence[Pauli], *, commuting: bool = False) -> None:
        """Prepare the exponentials. Pass `commuting` to skip the test of all pairs of strings."""
        if not commuting:
            commuting = all(commute(*pair) for pair in combinations(map(masks_of, paulis), 2))
        self._width = 1 if commuting else len(paulis)  # the strings in each exponential
        self._offsets = range(0, len(paulis), self._width)
        self._blanks = [
            Exponential.of((pauli, 0.0) for pauli in paulis[offset : offset + self._width])
            for offset in self._offsets
        ]

    def build(self, angles: Sequence[float], layer: int | None = None) -> list[Exponential]:
        """Return the exponentials, given an angle for each string. Further angles are ignored."""
        width = self._width
        return [
            Exponential(blank.strings, tuple(angles[offset : offset + width]), blank.letters, layer)
            for blank, offset in zip(self._blanks, self._offsets, strict=True)
        ]


def controlled_run(run: Run, control: int) -> Run:
    """Return a run that acts only if the site `control` is in |1⟩.

    Each Pauli string P becomes P·|1⟩⟨1| = (P − P·Z)/2, with the Z on the control.
    """
    result = []
    for strings, angles, letters, _ in run.exponentials:
        strings_with_z = tuple((flips, signs | 1 << control) for flips, signs in strings)
        letters_with_z = letters | {(control, "Z")}
        halves = tuple(angle / 2 for angle in angles)
        minus_halves = tuple(-angle / 2 for angle in angles)
        if len(strings) == 1:
            result.append(Exponential(strings, halves, letters))
            result.append(Exponential(strings_with_z, minus_halves, letters_with_z))
        else:
            all_strings = strings + strings_with_z
            result.append(Exponential(all_strings, halves + minus_halves, letters_with_z))
    return Run(result, run.times)
