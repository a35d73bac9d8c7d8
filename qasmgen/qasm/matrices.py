"""The matrices of gates, and applying matrices to states with NumPy.

In a gate's matrix, the first of its qubits is the lowest bit of the index, as in Qiskit.

Importing Qiskit takes longer than verifying most programs. So the few gates that qasmgen's own
programs use are written out here, and the tests check them against Qiskit's.
"""

import cmath
import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from qasmgen.qasm.fusion import PlacedMatrix
from qasmgen.qasm.nodes import Modifiers


def _xy_rotation(angle: float, azimuth: float) -> list[list[complex]]:
    """Return the rotation about the axis in the XY plane that lies at `azimuth` from X."""
    cosine = math.cos(angle / 2)
    sine = math.sin(angle / 2) * cmath.exp(1j * azimuth)
    return [[cosine, -1j * sine.conjugate()], [-1j * sine, cosine]]


def _euler_rotation(theta: float, phi: float, lam: float) -> list[list[complex]]:
    """Return the gate `u`, with the global phase that Qiskit gives it."""
    cosine, sine = math.cos(theta / 2), math.sin(theta / 2)
    return [
        [cosine, -cmath.exp(1j * lam) * sine],
        [cmath.exp(1j * phi) * sine, cmath.exp(1j * (phi + lam)) * cosine],
    ]


_ECR = np.array([[0, 1, 0, 1j], [1, 0, -1j, 0], [0, 1j, 0, 1], [-1j, 0, 1, 0]]) / math.sqrt(2)

COMMON_GATES: dict[str, Callable[..., object]] = {
    "r": _xy_rotation,
    "rx": lambda angle: _xy_rotation(angle, 0.0),
    "ry": lambda angle: _xy_rotation(angle, math.pi / 2),
    "rz": lambda angle: [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]],
    "u": _euler_rotation,
    "s": lambda: [[1, 0], [0, 1j]],
    "x": lambda: [[0, 1], [1, 0]],
    "sx": lambda: [[0.5 + 0.5j, 0.5 - 0.5j], [0.5 - 0.5j, 0.5 + 0.5j]],
    "ecr": lambda: _ECR,
    "rzz": lambda angle: np.diag(np.exp(-0.5j * angle * np.array([1, -1, -1, 1]))),
    "cx": lambda: np.eye(4)[[0, 3, 2, 1]],
    "cz": lambda: np.diag([1, 1, 1, -1]),
}
"""For each gate that needs no Qiskit, a function from its angles to its matrix."""


@lru_cache(maxsize=2**16)
def gate_matrix(name: str, angles: tuple[float, ...], modifiers: Modifiers | None) -> np.ndarray:
    """Return the matrix of the gate that an `Op` describes. It is cached, so do not change it."""
    if modifiers is None and name in COMMON_GATES:
        return np.array(COMMON_GATES[name](*angles), dtype=complex)
    from qiskit.quantum_info import Operator

    from qasmgen.qasm.qiskit_gates import qiskit_gate

    return Operator(qiskit_gate(name, angles, modifiers)).data


def apply_matrices(gates: Iterable[PlacedMatrix], states: np.ndarray) -> np.ndarray:
    """Apply gates in turn to a state, or to each column of a matrix. Qubit j is bit j of a row."""
    qubit_count = len(states).bit_length() - 1
    shape = (*(2,) * qubit_count, -1)  # an axis for each qubit, and one for the columns
    natural_order = tuple(reversed(range(qubit_count)))

    # Each gate moves its qubits' axes to the front. They stay there, which saves moving them back.
    tensor, order = states, natural_order
    for matrix, qubits in gates:
        axes, order = _move_to_front(order, qubits[::-1])
        tensor = matrix.dot(tensor.reshape(shape).transpose(axes).reshape(len(matrix), -1))
    axes, _ = _move_to_front(order, natural_order)
    return tensor.reshape(shape).transpose(axes).reshape(states.shape)


@lru_cache(maxsize=2**14)
def _move_to_front(
    order: tuple[int, ...], qubits: tuple[int, ...]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the transposition that brings these qubits' axes first, and the order after it.

    `order` lists the qubit of each axis. The last axis, which holds the columns, stays last.
    """
    new_order = (*qubits, *(qubit for qubit in order if qubit not in qubits))
    return (*map(order.index, new_order), len(order)), new_order
