"""The difference between the start of a program and the start of a product of exponentials.

While the two agree, the difference is a Clifford gate and then a rotation of each qubit: swaps, parities and the
frames of Pauli networks are all of that form. Seen through it, a qubit's X, Y and Z are rotated among three strings
of the sites. So those strings and a 3×3 matrix for each qubit describe it, in memory that grows as the square of the
number of qubits.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache, reduce
from itertools import product

import numpy as np

from qasmgen.pauli import IXYZ_MATRICES, Masks, PhasedPauli, commute
from qasmgen.product_formulas.exponentials import Exponential
from qasmgen.verifier.proof.special import turned

_ONE = PhasedPauli(0, 0)
_THREE_HALVES = 1.5 * np.eye(3)


class Difference:
    def __init__(self, layout: Sequence[int]) -> None:
        """At the start, site j is on the qubit layout[j]."""
        self.strings = {
            qubit: _letters((1 << site, 0), (0, 1 << site)) for site, qubit in enumerate(layout)
        }
        """For each qubit: the identity, and the strings that play X, Y and Z."""
        self.rotations = {qubit: np.eye(3) for qubit in layout}
        """[the qubit's own letter, string]"""

    def qubits_of(self, exponential: Exponential) -> list[int]:
        """Those on which it acts, as the program has them now."""
        return [
            qubit
            for qubit, (_, x, _, z) in self.strings.items()
            if not all(
                commute(string, own.masks) for string in exponential.strings for own in (x, z)
            )
        ]

    def take_off(self, string: Masks, quarters: int) -> None:
        """An exponential whose angle is this multiple of π/4 is a Clifford gate, however many qubits it acts on."""
        for qubit, (_, *letters) in list(self.strings.items()):
            if not all(commute(string, own.masks) for own in letters):
                self.assign(
                    qubit, [turned(own, string, quarters) for own in letters], self.rotations[qubit]
                )

    def assign(self, qubit: int, strings: Sequence[PhasedPauli], rotation: np.ndarray) -> None:
        """The strings are put in a fixed order, so that equal differences look the same."""
        self.strings[qubit], reordering = _in_order(tuple(strings))
        rotation = rotation.dot(reordering)
        # Products of matrices that are not quite orthogonal would double their rounding with every block.
        self.rotations[qubit] = rotation.dot(_THREE_HALVES - 0.5 * rotation.T.dot(rotation))

    def distance(self, other: "Difference") -> float:
        """Infinite unless they have the same strings."""
        if self.strings != other.strings:
            return np.inf
        return float(
            sum(
                np.linalg.norm(own - other.rotations[qubit])
                for qubit, own in self.rotations.items()
            )
        )

    def copy(self) -> "Difference":
        twin = Difference(())
        twin.strings, twin.rotations = dict(self.strings), dict(self.rotations)
        return twin


class Window:
    """The difference on a few qubits, while it is more than a Clifford gate and rotations.

    Its state is a table [3 × place + letter, string]: each qubit's X, Y and Z as a sum over all products of the
    qubits' strings.
    """

    def __init__(self, difference: Difference, qubits: Sequence[int], unitary: np.ndarray) -> None:
        """`unitary` is the program's next gates. The first of the qubits is its lowest bit."""
        self._difference, self._qubits, self._width = difference, qubits, len(qubits)
        self._strings = list(difference.strings[qubits[0]])
        for qubit in qubits[1:]:
            self._strings = [
                high.times(low) for high in difference.strings[qubit] for low in self._strings
            ]
        self.columns: Mapping[Masks, int] = {
            string.masks: column for column, string in enumerate(self._strings)
        }
        self._weighed: tuple[np.ndarray | None, np.ndarray] = None, np.zeros(0)
        table = _components(unitary.conj().T @ _own_paulis(self._width) @ unitary)
        for place, qubit in enumerate(qubits):
            by_letter = table.reshape(-1, 4, 4**place)
            by_letter[:, 1:] = difference.rotations[qubit].T @ by_letter[:, 1:]
        self.table = table

    def without(self, exponential: Exponential, table: np.ndarray) -> np.ndarray:
        """The table once the exponential has been taken off."""
        columns = [self.columns[string] for string in exponential.strings]
        angles = [
            self._strings[c].sign * angle
            for c, angle in zip(columns, exponential.angles, strict=True)
        ]
        if len(columns) == 1:
            partners, signs, moves = _turn(self._width, columns[0])
            sine, versine = math.sin(2 * angles[0]), 2 * math.sin(angles[0]) ** 2
            return table * (1 - versine * moves) + table.take(partners, axis=1) * (sine * signs)
        paulis = _paulis(self._width)
        flat = paulis.reshape(len(paulis), -1)
        energies, basis = np.linalg.eigh(np.tensordot(angles, paulis[columns], 1))
        unitary = basis * np.exp(-1j * energies) @ basis.conj().T
        return _components(unitary @ (table @ flat).reshape(-1, *unitary.shape) @ unitary.conj().T)

    def misfit(self, table: np.ndarray) -> float:
        """How far the table is from a Clifford gate and rotations, in which each qubit has just three strings."""
        return float(np.sort(self._weights(table))[:, :-3].sum()) ** 0.5

    def residual(self, table: np.ndarray) -> float:
        """Return a bound on the trace distance that `close` neglects, for a table with a small misfit.

        What is neglected is exp(−iH), where each term of H acts on two qubits or more. The terms on one qubit put at
        least four times their norm into that qubit's stray strings, and all qubits but one together meet every term.
        """
        strays = np.sqrt(np.sort(self._weights(table))[:, :-3]).sum(axis=1).tolist()
        return (sum(strays) - max(strays)) / 4

    def is_on_one_qubit(self, exponential: Exponential, table: np.ndarray) -> bool:
        columns = [self.columns[string] for string in exponential.strings]
        return any(
            all(own[column] > 0.5 for column in columns) for own in self._weights(table).tolist()
        )

    def close(self, table: np.ndarray) -> None:
        """For a table without misfit."""
        for place, (qubit, weights) in enumerate(
            zip(self._qubits, self._weights(table).tolist(), strict=True)
        ):
            columns = [column for column, weight in enumerate(weights) if weight > 0.5]
            strings = [self._strings[column] for column in columns]
            self._difference.assign(
                qubit, strings, table[3 * place : 3 * place + 3].take(columns, axis=1)
            )

    def _weights(self, table: np.ndarray) -> np.ndarray:
        """[place, string]. The last table's are kept, since they are asked for several times."""
        if self._weighed[0] is not table:
            self._weighed = table, (table * table).reshape(self._width, 3, -1).sum(axis=1)
        return self._weighed[1]


@lru_cache(maxsize=2**14)
def _in_order(strings: tuple[PhasedPauli, ...]) -> tuple[tuple[PhasedPauli, ...], np.ndarray]:
    """The identity and the strings as X, Y and Z; and the signed permutation that takes them there."""
    masks = [string.masks for string in strings]
    z, x, _ = sorted(masks)
    letters, reordering = _letters(x, z), np.zeros((3, 3))
    for column, letter in enumerate(letters[1:]):
        row = masks.index(letter.masks)
        reordering[row, column] = letter.sign * strings[row].sign
    return letters, reordering


def _letters(x: Masks, z: Masks) -> tuple[PhasedPauli, ...]:
    return _ONE, PhasedPauli(*x), PhasedPauli(*x, power=1).times(PhasedPauli(*z)), PhasedPauli(*z)


@cache
def _paulis(width: int) -> np.ndarray:
    return np.array([reduce(np.kron, letters) for letters in product(IXYZ_MATRICES, repeat=width)])


@cache
def _own_paulis(width: int) -> np.ndarray:
    """X, Y and Z of each qubit."""
    return _paulis(width)[[letter * 4**place for place in range(width) for letter in (1, 2, 3)]]


@cache
def _projection(size: int) -> np.ndarray:
    return _paulis(size.bit_length() - 1).reshape(size**2, -1).conj().T / size


def _components(operators: np.ndarray) -> np.ndarray:
    """Of each Hermitian matrix, along all strings."""
    return operators.reshape(len(operators), -1).dot(_projection(operators.shape[1])).real.copy()


@cache
def _turn(width: int, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """exp(−iθP) takes a string S that anticommutes with P to cos 2θ·S − i sin 2θ·PS.

    For each string: the one that turns into it, the sign with which it does, and whether it turns at all.
    """
    paulis = _paulis(width)
    overlaps = np.einsum("tab,sba->ts", paulis, -1j * paulis[column] @ paulis).real / 2**width
    signs = overlaps.sum(axis=1).round()
    return np.abs(overlaps).argmax(axis=1), signs, np.abs(signs)
