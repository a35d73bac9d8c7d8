"""Applying channels to a density matrix, which gives exact probabilities for a few qubits.

The density matrix ρ is held as its Pauli coefficients tr(P·ρ), and each channel as its Pauli
transfer matrix. These are real, which takes a quarter of the arithmetic. Bits 2j and 2j + 1 of an
index choose I, X, Y or Z on qubit j. A channel on n qubits is thus a matrix on 2n bits, and is
applied just as a gate is applied to a state vector.

A loop is either applied pass by pass, or multiplied into one matrix that is raised to a power. A
model of the running time picks the quicker way.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, reduce
from itertools import product

import numpy as np

from qasmgen.experiments.simulation.channels import ChannelLoop, Channels, qubits_of_channels
from qasmgen.pauli import IXYZ_MATRICES
from qasmgen.qasm.fusion import PlacedMatrix
from qasmgen.qasm.matrices import apply_matrices

_ZERO_STATE = np.array([1.0, 0.0, 0.0, 1.0])  # |0⟩⟨0| = (I + Z)/2
_COEFFICIENTS_TO_PROBABILITIES = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2

_MAX_POWER_QUBITS = 6  # a loop's matrix then takes 134 MB, and sixteen times that with one more

# Measured times, in units of one multiplication within a large matrix product. They only choose
# between two ways to the same result.
_COST_PER_CHANNEL = 40_000  # NumPy's calls for one channel
_COST_PER_ENTRY = 50  # one channel's work on one entry of the state


def density_probabilities(channels: Channels, measured: Sequence[int]) -> np.ndarray:
    """Return the probability of each outcome after the channels have acted on |0…0⟩.

    Bit j of an outcome's index is the value of the qubit `measured[j]`.
    """
    qubits = list(dict.fromkeys([*measured, *qubits_of_channels(channels)]))
    state: np.ndarray = reduce(np.kron, [_ZERO_STATE] * len(qubits), np.ones(1))
    state = _apply_channels(_to_transfer_matrices(channels), qubits, state)
    state = state[: 4 ** len(measured)]  # choosing I on the other qubits traces them out
    for _ in measured:
        # Turn the lowest qubit's four coefficients into two probabilities, as the highest bit.
        state = _COEFFICIENTS_TO_PROBABILITIES @ state.reshape(-1, 4).T
    return np.maximum(state.ravel(), 0.0)  # rounding can leave a probability just under zero


def transfer_matrix(channel: PlacedMatrix) -> np.ndarray:
    """Return the Pauli transfer matrix of a channel that is given as a superoperator."""
    superoperator, qubits = channel
    basis = _stacked_paulis(len(qubits))
    return (basis.conj() @ superoperator @ basis.T).real / 2 ** len(qubits)


def _to_transfer_matrices(channels: Channels) -> Channels:
    converted: list[PlacedMatrix | ChannelLoop] = []
    for item in channels:
        if isinstance(item, ChannelLoop):
            converted.append(ChannelLoop(_to_transfer_matrices(item.body), item.times))
        else:
            converted.append((transfer_matrix(item), item[1]))
    return converted


@cache
def _stacked_paulis(qubit_count: int) -> np.ndarray:
    """Return one row for each Pauli string, which holds that string's matrix stacked by columns."""
    strings = product(IXYZ_MATRICES, repeat=qubit_count)
    return np.array([reduce(np.kron, letters).T.ravel() for letters in strings])


def _apply_channels(channels: Channels, qubits: Sequence[int], states: np.ndarray) -> np.ndarray:
    """Apply transfer matrices to a state of these qubits, or to each column of a matrix."""
    bits = {qubit: (2 * place, 2 * place + 1) for place, qubit in enumerate(qubits)}
    return apply_matrices(_flatten(channels, bits, states.size), states)


def _flatten(
    channels: Channels, bits: Mapping[int, tuple[int, int]], entries: int
) -> Iterator[PlacedMatrix]:
    """Yield plain matrices on index bits, with each loop either unrolled or raised to its power.

    Args:
        channels: Transfer matrices on qubits.
        bits: The two bits of each qubit.
        entries: The size of the array on which the matrices will act.
    """
    for item in channels:
        if not isinstance(item, ChannelLoop):
            matrix, qubits = item
        elif _power_cost(item, entries) < _unrolled_cost(item, entries):
            matrix, qubits = _loop_matrix(item)
        else:
            body = list(_flatten(item.body, bits, entries))
            for _ in range(item.times):
                yield from body
            continue
        yield matrix, tuple(bit for qubit in qubits for bit in bits[qubit])


def _loop_matrix(loop: ChannelLoop) -> PlacedMatrix:
    """Return the transfer matrix of a whole loop.

    The matrix itself is needed, since an outer loop may apply it many times. Getting it from
    `apply_matrix_power`, which applies a power to states, would cost one more product.
    """
    qubits = qubits_of_channels(loop.body)
    one_pass = _apply_channels(loop.body, qubits, np.eye(4 ** len(qubits)))
    return np.linalg.matrix_power(one_pass, loop.times), tuple(qubits)


def _cost(channels: Channels, entries: int) -> float:
    """Estimate the time to apply channels to an array of this size, in the quickest way."""
    total = 0.0
    for item in channels:
        if isinstance(item, ChannelLoop):
            total += min(_power_cost(item, entries), _unrolled_cost(item, entries))
        else:
            total += _COST_PER_CHANNEL + _COST_PER_ENTRY * entries
    return total


def _unrolled_cost(loop: ChannelLoop, entries: int) -> float:
    return loop.times * _cost(loop.body, entries)


def _power_cost(loop: ChannelLoop, entries: int) -> float:
    """Estimate the time to build the matrix of one pass, raise it to a power, and apply it."""
    qubit_count = len(qubits_of_channels(loop.body))
    if qubit_count > _MAX_POWER_QUBITS:
        return np.inf
    dimension = 4**qubit_count
    products = loop.times.bit_length() + loop.times.bit_count() - 2  # by repeated squaring
    return _cost(loop.body, dimension**2) + products * dimension**3 + dimension * entries
