"""The difference D = G·F† between the gates read so far and the exponentials consumed so far.

D is stored by what it does to Pauli operators, like the tableau of a stabiliser simulator. For each
qubit and each σ of X, Y and Z, the *image* D†·σ·D is an operator on the sites of the model.

While the program agrees with the formula, D is *simple*: it is a Clifford gate followed by a
rotation of each qubit. Swaps, parities and the frames of Pauli networks all have that form. The
three images of a qubit are then combinations of just three Pauli strings, the qubit's *strings*.
`Difference` holds those strings and the 3×3 matrix of coefficients for each qubit, in memory that
grows as the square of the number of qubits.

A block of gates mixes the images of its qubits, which become combinations of all products of those
qubits' strings. `Window` holds this larger table for a few qubits while the walk tries exponentials
on it. Once each qubit is back to three strings, the table is committed to the `Difference`.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache, reduce
from itertools import product

import numpy as np

from qasmgen.pauli import IXYZ_MATRICES, Masks, PhasedPauli, commute
from qasmgen.product_formulas.exponentials import Exponential
from qasmgen.verifier.proof.special_angles import conjugate_by_clifford

_QubitStrings = tuple[PhasedPauli, PhasedPauli, PhasedPauli]
"""Three signed Pauli strings of the sites that multiply as X, Y and Z do."""

_THREE_HALVES = 1.5 * np.eye(3)


class Difference:
    """A simple difference on all qubits.

    Attributes:
        strings: The three strings of each qubit.
        rotations: An orthogonal 3×3 matrix for each qubit. Row 0, 1 or 2 holds the coefficients of
            the qubit's strings in the image of its X, Y or Z.
    """

    def __init__(self, layout: Sequence[int]) -> None:
        """Make the difference that does nothing but put site j on the qubit `layout[j]`."""
        self.strings = {
            qubit: _complete_with_y(x=(1 << site, 0), z=(0, 1 << site))
            for site, qubit in enumerate(layout)
        }
        self.rotations = {qubit: np.eye(3) for qubit in layout}

    def qubits_of(self, exponential: Exponential) -> list[int]:
        """Return the qubits on which the program would have to run this exponential right now."""
        qubits = []
        for qubit, (x, _, z) in self.strings.items():
            for string in exponential.strings:
                if not (commute(string, x.masks) and commute(string, z.masks)):
                    qubits.append(qubit)
                    break
        return qubits

    def consume_clifford(self, axis: Masks, multiple: int) -> None:
        """Consume the Clifford gate exp(−i·multiple·π/4·axis), however many qubits it acts on."""
        for qubit, strings in list(self.strings.items()):
            if not all(commute(axis, string.masks) for string in strings):
                conjugated = [conjugate_by_clifford(string, axis, multiple) for string in strings]
                self.set_qubit(qubit, conjugated, self.rotations[qubit])

    def set_qubit(self, qubit: int, strings: Sequence[PhasedPauli], rotation: np.ndarray) -> None:
        """Store a qubit's images, given as three strings in any order and their coefficients."""
        self.strings[qubit], permutation = _canonical_strings(tuple(strings))
        rotation = rotation.dot(permutation)
        # One Newton step towards the nearest orthogonal matrix. Without it, products of matrices
        # that are not quite orthogonal would double their rounding with every block.
        self.rotations[qubit] = rotation.dot(_THREE_HALVES - 0.5 * rotation.T.dot(rotation))

    def distance(self, other: "Difference") -> float:
        """Return the summed distance between the rotations, or infinity if the strings differ."""
        if self.strings != other.strings:
            return math.inf
        changes = (rotation - other.rotations[qubit] for qubit, rotation in self.rotations.items())
        return float(sum(map(np.linalg.norm, changes)))

    def copy(self) -> "Difference":
        """Return a copy that later updates of this difference leave alone."""
        copy = Difference(())
        copy.strings = dict(self.strings)
        copy.rotations = dict(self.rotations)
        return copy


class Window:
    """The difference on a few qubits after further gates, when it need not be simple.

    Its state is a *table* of real coefficients. Row 3k, 3k + 1 or 3k + 2 is the image of X, Y or Z
    on the k-th of the window's qubits. Each column stands for a product with one factor from each
    qubit: digit k of the column's index in base 4 is 0 to leave the k-th qubit out, or 1 to 3 to
    pick one of its strings. Methods take and return tables, so that the walk can try several.

    Attributes:
        table: The table before any exponential is consumed.
        columns: The column of each Pauli string of the sites that lies within the window.
    """

    def __init__(self, difference: Difference, qubits: Sequence[int], gates: np.ndarray) -> None:
        """Multiply the difference by the matrix `gates`, whose lowest bit is the first qubit."""
        self._difference = difference
        self._qubits = qubits
        self._width = len(qubits)
        self._strings, self.columns = _products_of(tuple(difference.strings[q] for q in qubits))
        self._cached_table: np.ndarray | None = None
        self._cached_weights = np.zeros(0)

        # Expand gates†·σ·gates in Pauli strings of the qubits. Then replace the X, Y and Z of each
        # qubit by their images, which rotates one digit of the column index.
        table = _pauli_coefficients(gates.conj().T @ _one_qubit_paulis(self._width) @ gates)
        for index, qubit in enumerate(qubits):
            by_digit = table.reshape(-1, 4, 4**index)
            by_digit[:, 1:] = difference.rotations[qubit].T @ by_digit[:, 1:]
        self.table = table

    def consume(self, exponential: Exponential, table: np.ndarray) -> np.ndarray:
        """Return the table after consuming an exponential E, which turns an image A into E·A·E†."""
        columns = [self.columns[string] for string in exponential.strings]
        angles = [
            self._strings[column].sign * angle
            for column, angle in zip(columns, exponential.angles, strict=True)
        ]
        if len(columns) == 1:
            sources, signs, anticommutes = _rotation_pattern(self._width, columns[0])
            sine = math.sin(2 * angles[0])
            one_minus_cosine = 2 * math.sin(angles[0]) ** 2
            kept = table * (1 - one_minus_cosine * anticommutes)
            return kept + table.take(sources, axis=1) * (sine * signs)

        # The columns multiply as the Pauli strings on `width` qubits do, so small matrices can
        # stand in for them.
        paulis = _pauli_basis(self._width)
        energies, basis = np.linalg.eigh(np.tensordot(angles, paulis[columns], 1))
        unitary = basis * np.exp(-1j * energies) @ basis.conj().T
        images = (table @ paulis.reshape(len(paulis), -1)).reshape(-1, *unitary.shape)
        return _pauli_coefficients(unitary @ images @ unitary.conj().T)

    def residual(self, table: np.ndarray) -> float:
        """Return how far a table is from simple: its norm outside each qubit's top 3 columns."""
        return float(self._stray_weights(table).sum()) ** 0.5

    def neglected_distance(self, table: np.ndarray) -> float:
        """Return a bound on the trace distance that `commit` neglects, if the residual is small.

        What is neglected is exp(−iH), where each term of H acts on two qubits or more. The terms
        that touch a qubit put at least four times their norm into that qubit's stray columns. Every
        term touches at least two qubits, so the qubit with the largest sum can be left out.
        """
        strays = np.sqrt(self._stray_weights(table)).sum(axis=1).tolist()
        return (sum(strays) - max(strays)) / 4

    def is_on_one_qubit(self, exponential: Exponential, table: np.ndarray) -> bool:
        """Return whether, in a simple table, all of an exponential's strings are one qubit's."""
        columns = [self.columns[string] for string in exponential.strings]
        return any(
            all(weights[column] > 0.5 for column in columns)
            for weights in self._weights(table).tolist()
        )

    def commit(self, table: np.ndarray) -> None:
        """Store a table in the difference. Its residual must be negligible, and is dropped."""
        for index, weights in enumerate(self._weights(table).tolist()):
            columns = [column for column, weight in enumerate(weights) if weight > 0.5]
            strings = [self._strings[column] for column in columns]
            rotation = table[3 * index : 3 * index + 3].take(columns, axis=1)
            self._difference.set_qubit(self._qubits[index], strings, rotation)

    def _weights(self, table: np.ndarray) -> np.ndarray:
        """Return each column's sum of squares over each qubit's three rows, as [qubit, column].

        In a simple table, each qubit has three weights of 1, and the others are 0. The result for
        the last table is cached, since it is asked for several times.
        """
        if self._cached_table is not table:
            self._cached_table = table
            self._cached_weights = (table * table).reshape(self._width, 3, -1).sum(axis=1)
        return self._cached_weights

    def _stray_weights(self, table: np.ndarray) -> np.ndarray:
        """Return the weights without the three largest of each qubit."""
        return np.sort(self._weights(table))[:, :-3]


@lru_cache(maxsize=2**12)
def _products_of(
    strings_by_qubit: tuple[_QubitStrings, ...],
) -> tuple[Sequence[PhasedPauli], Mapping[Masks, int]]:
    """Return the signed Pauli string of each column of a window, and the column of each string."""
    products = [PhasedPauli(0, 0)]
    for strings in strings_by_qubit:
        lower_products = products[1:]
        for string in strings:
            products.append(string)
            products += map(string.times, lower_products)
    return products, {string.masks: column for column, string in enumerate(products)}


@lru_cache(maxsize=2**14)
def _canonical_strings(strings: tuple[PhasedPauli, ...]) -> tuple[_QubitStrings, np.ndarray]:
    """Give a qubit's strings a fixed order and fixed signs, so that equal differences look equal.

    Returns:
        The new strings, and the signed permutation matrix [old string, new string].
    """
    masks = [string.masks for string in strings]
    z, x, _ = sorted(masks)
    canonical = _complete_with_y(x, z)
    permutation = np.zeros((3, 3))
    for column, string in enumerate(canonical):
        row = masks.index(string.masks)
        permutation[row, column] = string.sign * strings[row].sign
    return canonical, permutation


def _complete_with_y(x: Masks, z: Masks) -> _QubitStrings:
    """Return two anticommuting strings as X and Z, with Y = iXZ between them."""
    return PhasedPauli(*x), PhasedPauli(*x, power=1).times(PhasedPauli(*z)), PhasedPauli(*z)


@cache
def _pauli_basis(width: int) -> np.ndarray:
    """Return the matrices of all Pauli strings on `width` qubits, in the order of the columns."""
    return np.array([reduce(np.kron, letters) for letters in product(IXYZ_MATRICES, repeat=width)])


@cache
def _one_qubit_paulis(width: int) -> np.ndarray:
    """Return the matrices of X, Y and Z on each of `width` qubits, in the order of the rows."""
    columns = [letter * 4**qubit for qubit in range(width) for letter in (1, 2, 3)]
    return _pauli_basis(width)[columns]


@cache
def _pauli_projection(dimension: int) -> np.ndarray:
    """Return the matrix that takes a flattened operator to its Pauli coefficients."""
    width = dimension.bit_length() - 1
    return _pauli_basis(width).reshape(dimension**2, -1).conj().T / dimension


def _pauli_coefficients(operators: np.ndarray) -> np.ndarray:
    """Expand each of a stack of Hermitian matrices in Pauli strings, as one row of a table."""
    projection = _pauli_projection(operators.shape[1])
    return operators.reshape(len(operators), -1).dot(projection).real.copy()


@cache
def _rotation_pattern(width: int, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return how a rotation about the string P of this column mixes the columns of a table.

    Conjugation by exp(−iθP) takes a string S that anticommutes with P to cos 2θ·S − i sin 2θ·PS.

    Returns:
        Three arrays with an entry for each column: the column that is rotated into it; the sign
        with which that happens; and 1 if it anticommutes with P. The last two are 0 if it commutes.
    """
    paulis = _pauli_basis(width)
    overlaps = np.einsum("tab,sba->ts", paulis, -1j * paulis[column] @ paulis).real / 2**width
    signs = overlaps.sum(axis=1).round()
    return np.abs(overlaps).argmax(axis=1), signs, np.abs(signs)
