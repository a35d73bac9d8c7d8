"""Channels on a density matrix, with each loop as a power of its matrix where that is quicker.

The state is held as its Pauli coefficients. They are real, which takes a quarter of the arithmetic. Bits 2j and
2j + 1 of an index choose I, X, Y or Z on qubit j.
"""

from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import product

import numpy as np

from qasmgen.experiments.simulation.channels import Channels, Repeated, qubits_of
from qasmgen.pauli import IXYZ_MATRICES
from qasmgen.qasm.fusion import PlacedMatrix
from qasmgen.qasm.matrices import multiplied

_ZERO = np.array([1.0, 0.0, 0.0, 1.0])
_OUTCOMES = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2

_POWER_QUBITS = 6  # a loop's matrix then takes 134 MB, and sixteen times that with one more
# Measured times, in units of one multiplication within a large matrix product. They choose between equal results.
_PER_CHANNEL = 40_000  # NumPy's calls for one channel
_PER_ENTRY = 50  # one channel's work on one entry of the state


def density_probabilities(channels: Channels, measured: Sequence[int]) -> np.ndarray:
    """From |0…0⟩. Bit j of an outcome's index is the qubit measured[j]."""
    qubits = list(dict.fromkeys([*measured, *qubits_of(channels)]))
    state: np.ndarray = reduce(np.kron, [np.ones(1), *[_ZERO] * len(qubits)])
    state = _after(_transfers(channels), qubits, state)[
        : 4 ** len(measured)
    ]  # I on the others traces them out
    for _ in measured:
        state = _OUTCOMES @ state.reshape(-1, 4).T
    return np.maximum(
        state.ravel(), 0.0
    )  # rounding can leave an impossible outcome just under zero


def _transfers(channels: Channels) -> Channels:
    """As Pauli transfer matrices."""
    return [
        Repeated(_transfers(each.body), each.times)
        if isinstance(each, Repeated)
        else (transfer_matrix(each), each[1])
        for each in channels
    ]


def transfer_matrix(channel: PlacedMatrix) -> np.ndarray:
    """Return the Pauli transfer matrix of a channel."""
    matrix, qubits = channel
    basis = _pauli_basis(len(qubits))
    return (basis.conj() @ matrix @ basis.T).real / 2 ** len(qubits)


@cache
def _pauli_basis(qubits: int) -> np.ndarray:
    """Each row is a Pauli string, stacked by columns."""
    return np.array(
        [reduce(np.kron, letters).T.ravel() for letters in product(IXYZ_MATRICES, repeat=qubits)]
    )


def _after(channels: Channels, qubits: Sequence[int], states: np.ndarray) -> np.ndarray:
    """A state of these qubits, or each column of a matrix, after the channels."""
    bits = {qubit: (2 * place, 2 * place + 1) for place, qubit in enumerate(qubits)}

    def placed(channels: Channels) -> Iterator[PlacedMatrix]:
        for each in channels:
            if isinstance(each, Repeated) and _power_cost(each, states.size) >= _repeated_cost(
                each, states.size
            ):
                body = list(placed(each.body))
                for _ in range(each.times):
                    yield from body
            else:
                matrix, own = _power(each) if isinstance(each, Repeated) else each
                yield matrix, sum(map(bits.__getitem__, own), ())

    return multiplied(placed(channels), states)


def _power(loop: Repeated) -> PlacedMatrix:
    qubits = qubits_of(loop.body)
    return np.linalg.matrix_power(
        _after(loop.body, qubits, np.eye(4 ** len(qubits))), loop.times
    ), tuple(qubits)


def _cost(channels: Channels, entries: int) -> float:
    return sum(
        min(_power_cost(each, entries), _repeated_cost(each, entries))
        if isinstance(each, Repeated)
        else _PER_CHANNEL + _PER_ENTRY * entries
        for each in channels
    )


def _repeated_cost(loop: Repeated, entries: int) -> float:
    return loop.times * _cost(loop.body, entries)


def _power_cost(loop: Repeated, entries: int) -> float:
    if (qubits := len(qubits_of(loop.body))) > _POWER_QUBITS:
        return np.inf
    products, size = loop.times.bit_length() + loop.times.bit_count() - 2, 4**qubits
    return _cost(loop.body, size**2) + products * size**3 + size * entries
