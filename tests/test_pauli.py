"""The Pauli algebra, against Qiskit's."""

from itertools import product

import numpy as np
from qiskit.quantum_info import Pauli as QiskitPauli

from qasmgen.pauli import PhasedPauli, commute, masks_of, pauli_matrix, pauli_of, pauli_product

SITES = 3
LABELS = ["".join(letters) for letters in product("IXYZ", repeat=SITES)]


def letters_of(label):
    return tuple((site, letter) for site, letter in enumerate(label[::-1]) if letter != "I")


def matrix_of(pauli):
    return pauli_matrix(masks_of(pauli), range(SITES))


def test_matrices_have_qiskits_bit_order():
    for label in LABELS:
        assert np.array_equal(matrix_of(letters_of(label)), QiskitPauli(label).to_matrix())


def test_masks_hold_a_string_on_any_sites():
    for pauli in [*map(letters_of, LABELS), ((3, "Y"), (64, "X"), (5000, "Z"))]:
        assert pauli_of(*masks_of(pauli)) == pauli


def test_products_and_commutation_are_qiskits():
    for first, second in product(LABELS, repeat=2):
        left, right = letters_of(first), letters_of(second)
        phase, pauli = pauli_product(left, right)
        expected = QiskitPauli(first).dot(QiskitPauli(second)).to_matrix()
        assert np.array_equal(phase * matrix_of(pauli), expected)
        assert commute(masks_of(left), masks_of(right)) == QiskitPauli(first).commutes(
            QiskitPauli(second)
        )


def test_phases_carry_through_a_product():
    x, y, z = (PhasedPauli(*masks_of(((0, letter),))) for letter in "XYZ")
    assert x.times(y).times(z) == PhasedPauli(0, 0, power=1)  # XYZ = i
    assert x.times(z).times(x).sign == -1
