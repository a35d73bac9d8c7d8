"""The gates' matrices, with the first qubit as the lowest bit.

Importing Qiskit takes longer than verifying most programs. So the few gates that our own programs use are written
out here, and the tests hold them to Qiskit's.
"""

import cmath
import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from qasmgen.qasm.fusion import PlacedMatrix
from qasmgen.qasm.nodes import Modifiers


def _pulse(angle: float, axis: float) -> list[list[complex]]:
    cosine, sine = math.cos(angle / 2), math.sin(angle / 2) * cmath.exp(1j * axis)
    return [[cosine, -1j * sine.conjugate()], [-1j * sine, cosine]]


COMMON_GATES: dict[str, Callable[..., object]] = {
    "r": _pulse,
    "rx": lambda angle: _pulse(angle, 0.0),
    "ry": lambda angle: _pulse(angle, math.pi / 2),
    "rz": lambda angle: [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]],
    "rzz": lambda angle: np.diag(np.exp(-0.5j * angle * np.array([1, -1, -1, 1]))),
    "cx": lambda: np.eye(4)[[0, 3, 2, 1]],
    "cz": lambda: np.diag([1, 1, 1, -1]),
}


@lru_cache(maxsize=2**16)
def matrix_of(name: str, angles: tuple[float, ...], modifiers: Modifiers | None) -> np.ndarray:
    if modifiers is None and name in COMMON_GATES:
        return np.array(COMMON_GATES[name](*angles), dtype=complex)
    from qiskit.quantum_info import Operator

    from qasmgen.qasm.qiskit_gates import qiskit_gate

    return Operator(qiskit_gate(name, angles, modifiers)).data


def multiplied(gates: Iterable[PlacedMatrix], states: np.ndarray) -> np.ndarray:
    """A state, or each column of a matrix, after the gates. Qubit j is bit j of the row index."""
    count = len(states).bit_length() - 1
    tensor, shape = states, (*(2,) * count, -1)
    order = natural = tuple(reversed(range(count)))
    for matrix, qubits in gates:
        axes, order = _to_front(order, qubits[::-1])
        tensor = matrix.dot(tensor.reshape(shape).transpose(axes).reshape(len(matrix), -1))
    return tensor.reshape(shape).transpose(_to_front(order, natural)[0]).reshape(states.shape)


@lru_cache(maxsize=2**14)
def _to_front(
    order: tuple[int, ...], qubits: tuple[int, ...]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The axes that bring these qubits to the front, and the order that they leave."""
    new = (*qubits, *(qubit for qubit in order if qubit not in qubits))
    return (*map(order.index, new), len(order)), new
