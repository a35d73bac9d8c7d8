"""A program's gates and noise as a short list of channels.

A channel is a matrix on density matrices, stacked by columns as in Qiskit.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from qasmgen.target.device import Device
from qasmgen.verifier.events import Event, events
from qasmgen.verifier.fusion import Placed, fused
from qasmgen.verifier.loaded import LoadedProgram
from qasmgen.verifier.matrices import matrix_of
from qasmgen.verifier.nodes import Call, Op
from qasmgen.verifier.register import Register

_NOTHING = np.eye(4, dtype=complex)
_RESET = np.outer([1, 0, 0, 0], [1, 0, 0, 1]).astype(complex)


def damping(duration: int, t1: int | None, t2: int | None) -> np.ndarray:
    """Populations decay to |0⟩ as exp(−t/T1), and coherences as exp(−t/T2)."""
    survival, coherence = (math.exp(-duration / time) if time else 1.0 for time in (t1, t2))
    channel = np.diag([1, coherence, coherence, survival]).astype(complex)
    channel[0, 3] = 1 - survival
    return channel


def pauli_errors(rate: float, qubits: int) -> np.ndarray:
    """With probability `rate`, one of the Pauli operators other than the identity."""
    size = 2**qubits
    mixing, identity = rate * size**2 / (size**2 - 1), np.eye(size).ravel()
    return (1 - mixing) * np.eye(size**2) + mixing * np.outer(identity, identity) / size


class NoisyProgram:
    """A measurement that is not its qubit's last operation copies the result onto a qubit that is done with."""

    def __init__(self, program: LoadedProgram) -> None:
        self._device: Device = program.device
        self._events = list(events(program))
        self._last_use = {qubit: index for index, event in enumerate(self._events) for qubit in event.op.qubits}
        self._unused = program.listing.qubits
        self._damping = cache(lambda qubit, duration: damping(duration, self._device.t1(qubit), self._device.t2(qubit)))
        self._noisy_gate = lru_cache(maxsize=2**14)(self._with_errors)
        self._native: dict[tuple[float, ...], np.ndarray] = {}
        self.records: dict[int, tuple[int, int]] = {}
        """For each bit, the qubit that ends up holding it, and the one that was measured."""
        self.channels = list(fused(self._channels(), _NOTHING, _both))

    def _channels(self) -> Iterator[Placed]:
        damped = dict.fromkeys(self._last_use, 0)  # the time up to which each qubit's damping has been applied
        for index, (op, start, end) in enumerate(self._events):
            for qubit in op.qubits:
                if start > damped[qubit]:
                    yield self._damping(qubit, start - damped[qubit]), (qubit,)
                damped[qubit] = end if op.name == "reset" else start  # a gate acts at once, and then lasts
            if op.name == "measure":
                yield from self._measure(index, self._events[index])
            else:
                yield _RESET if op.name == "reset" else self._gate(op), op.qubits

    def _measure(self, index: int, event: Event) -> Iterator[Placed]:
        (qubit,), (bit,) = event.op.qubits, event.op.params
        taken = {record for record, _ in self.records.values()}
        free = (other for other, last in self._last_use.items() if last < index and other not in taken)
        record = qubit if self._last_use[qubit] == index else next(free, self._unused + len(taken))
        self.records[bit] = record, qubit
        if record != qubit:
            yield _RESET, (record,)
            yield _unitary(matrix_of("cx", (), None)), (qubit, record)

    def _gate(self, op: Op | Call) -> np.ndarray:
        if isinstance(op, Call) and op.params not in self._native:
            self._native[op.params] = Register(op.qubits).operator(op.body)
        return self._noisy_gate(op.name, op.params, op.qubits)

    def _with_errors(self, name: str, params: tuple[float, ...], qubits: tuple[int, ...]) -> np.ndarray:
        channel = _unitary(self._native[params] if name == "crot" else matrix_of(name, params, None))
        is_pulse = name != "rz" or self._device.duration(name, qubits)
        rate = self._device.error_rate("one_qubit" if len(qubits) == 1 else "two_qubit", qubits) if is_pulse else 0.0
        return pauli_errors(rate, len(qubits)) @ channel if rate else channel


def _unitary(matrix: np.ndarray) -> np.ndarray:
    return (matrix.conj()[:, None, :, None] * matrix[None, :, None, :]).reshape(matrix.size, -1)


def _both(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return (high.reshape((2, 1) * 4) * low.reshape((1, 2) * 4)).reshape(16, 16)
