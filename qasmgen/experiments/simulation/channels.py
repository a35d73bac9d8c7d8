"""A program's gates and noise as a short list of channels.

A channel is a matrix on density matrices, stacked by columns as in Qiskit.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, groupby
from typing import NamedTuple, cast

import numpy as np

from qasmgen.device.device import Device
from qasmgen.qasm.events import Event, Passes, rolled_events
from qasmgen.qasm.fusion import MatrixKind, PlacedMatrix, absorb_trailing_gates, fuse_matrices
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import COMMON_GATES, matrix_of
from qasmgen.qasm.nodes import Call, Op
from qasmgen.qasm.register import Register

_NOTHING = np.eye(4, dtype=complex)
_RESET = np.outer([1, 0, 0, 0], [1, 0, 0, 1]).astype(complex)


def damping(duration: int, t1: int | None, t2: int | None) -> np.ndarray:
    """Populations decay to |0⟩ as exp(−t/T1), and coherences as exp(−t/T2)."""
    survival, coherence = (math.exp(-duration / time) if time else 1.0 for time in (t1, t2))
    channel = np.diag([1, coherence, coherence, survival]).astype(complex)
    channel[0, 3] = 1 - survival
    return channel


def twirled_damping(duration: int, t1: int | None, t2: int | None) -> np.ndarray:
    """Return the channel that shrinks X, Y and Z as `damping` does, but favours neither |0⟩ nor |1⟩."""
    channel = damping(duration, t1, t2)
    return (channel + channel[::-1, ::-1]) / 2


def pauli_errors(rate: float, qubits: int) -> np.ndarray:
    """With probability `rate`, one of the Pauli operators other than the identity."""
    size = 2**qubits
    mixing, identity = rate * size**2 / (size**2 - 1), np.eye(size).ravel()
    return (1 - mixing) * np.eye(size**2) + mixing * np.outer(identity, identity) / size


def bit_flip(rate: float) -> np.ndarray:
    return (1 - rate) * _NOTHING + rate * _NOTHING[::-1]


class Repeated(NamedTuple):
    """The channels of one pass of a loop."""

    body: Sequence["PlacedMatrix | Repeated"]
    times: int


Channels = Sequence[PlacedMatrix | Repeated]


def qubits_of(channels: Channels) -> list[int]:
    """In order of first use."""
    groups = (qubits_of(each.body) if isinstance(each, Repeated) else each[1] for each in channels)
    return list(dict.fromkeys(chain.from_iterable(groups)))


@dataclass
class _Clocks:
    """How far each qubit's noise has been applied."""

    detunings: Mapping[int, float]
    damped: dict[int, int]
    """The time up to which its damping has."""
    free: dict[int, int]
    """The time since which it has been idle, and has not been turned for that."""


class NoisyProgram:
    """A measurement that is not its qubit's last operation copies the result onto a qubit that is done with."""

    def __init__(self, program: LoadedProgram, *, twirled: bool = False) -> None:
        """If `twirled` is true, T1 damping has no preferred direction, so that all noise consists of Pauli errors."""
        self._device: Device = program.device
        self._events = list(rolled_events(program))
        self._last_use = {
            qubit: index for index, event in enumerate(self._events) for qubit in _acted_on(event)
        }
        self._unused = program.listing.qubits
        decay = twirled_damping if twirled else damping
        self._damping = cache(
            lambda qubit, duration: decay(duration, self._device.t1(qubit), self._device.t2(qubit))
        )
        self._gates: dict[object, np.ndarray] = {}
        self.size = _count(self._events)
        self.widths = {
            qubit: 2**0.5 / time
            for qubit in self._last_use
            if (time := self._device.t2_star(qubit))
        }
        """The standard deviation of each qubit's detuning, under which a coherence falls as exp(−(t/T2*)²)."""
        self.records: dict[int, tuple[int, int]] = {}
        """For each bit, the qubit that ends up holding it, and the one that was measured."""

    @property
    def holders(self) -> list[int]:
        """The qubit that ends up holding each bit, in the last `channels`."""
        return [record for _, (record, _) in sorted(self.records.items())]

    def channels(self, detunings: Mapping[int, float]) -> Channels:
        """For a shot in which the idle qubits turn at these rates."""
        self.records = {}
        clocks = _Clocks(
            detunings, dict.fromkeys(self._last_use, 0), dict.fromkeys(self._last_use, 0)
        )
        return _fused(
            chain(*map(self._initialisation, self._last_use), self._channels(self._events, clocks))
        )

    def before_readout(self) -> Channels:
        """Return the channels from each qubit's first gate to the first measurement, which is what folding scales."""
        events: list[Event | Passes] = []
        starts: dict[int, int] = {}
        end = 0
        for event in self._events:
            if isinstance(event, Event) and event.op.name == "measure":
                end = event.start
                break
            if isinstance(event, Passes) or event.op.name != "reset":
                events.append(event)
                for qubit in _acted_on(event):
                    starts.setdefault(
                        qubit, event.starts[qubit] if isinstance(event, Passes) else event.start
                    )
        clocks = _Clocks({}, dict(starts), dict(starts))
        channels = list(self._channels(events, clocks))
        return _fused(chain(channels, *(self._wait(qubit, end, clocks) for qubit in starts)))

    def _channels(
        self, events: Sequence[Event | Passes], clocks: _Clocks
    ) -> Iterator[PlacedMatrix | Repeated]:
        for index, event in enumerate(events):
            if isinstance(event, Passes):
                yield from self._loop(event, clocks)
                continue
            op, start, end = event
            for qubit in op.qubits:
                yield from self._wait(qubit, start, clocks)
                clocks.damped[qubit] = end if op.name == "reset" else start  # a gate acts at once
                clocks.free[qubit] = end
            if isinstance(op, Op) and op.name == "measure":
                yield from self._measure(index, op)
            elif op.name == "reset":
                yield _RESET, op.qubits
                yield from self._initialisation(op.qubits[0])
            else:
                yield self._gate(op), op.qubits

    def _loop(self, passes: Passes, clocks: _Clocks) -> Iterator[PlacedMatrix | Repeated]:
        """The noise is brought up to date before and after a pass, so that every pass has the same channel."""
        starts = {qubit: passes.starts[qubit] for qubit in _acted_on(passes)}
        for qubit, start in starts.items():
            yield from self._wait(qubit, start, clocks)
        body = list(self._channels(passes.first, clocks))
        for qubit, start in starts.items():
            body += self._wait(qubit, start + passes.period, clocks)
            clocks.damped[qubit] = clocks.free[qubit] = start + passes.times * passes.period
        yield Repeated(_fused(body), passes.times)

    def _wait(self, qubit: int, until: int, clocks: _Clocks) -> list[PlacedMatrix]:
        damped, free = clocks.damped[qubit], clocks.free[qubit]
        clocks.damped[qubit] = clocks.free[qubit] = until
        channels: list[PlacedMatrix] = (
            [(self._damping(qubit, until - damped), (qubit,))] if until > damped else []
        )
        if until > free and qubit in clocks.detunings:
            turn = cmath.exp(1j * clocks.detunings[qubit] * (until - free))
            channels.append((np.diag([1, turn, turn.conjugate(), 1]), (qubit,)))
        return channels

    def _initialisation(self, qubit: int) -> Iterator[PlacedMatrix]:
        is_resonator = self._device.table.is_resonator and qubit == self._device.hub
        if not is_resonator and (rate := self._device.error_rate("initialisation", (qubit,))):
            yield bit_flip(rate), (qubit,)

    def _measure(self, index: int, op: Op) -> Iterator[PlacedMatrix]:
        (qubit,) = op.qubits
        taken = {record for record, _ in self.records.values()}
        free = (
            other for other, last in self._last_use.items() if last < index and other not in taken
        )
        record = qubit if self._last_use[qubit] == index else next(free, self._unused + len(taken))
        self.records[op.bit or 0] = record, qubit
        if record != qubit:
            yield _RESET, (record,)
            yield _unitary(matrix_of("cx", (), None)), (qubit, record)

    def _gate(self, op: Op | Call) -> np.ndarray:
        if (key := (op.name, op.angles, op.qubits)) not in self._gates:
            own = isinstance(op, Call) and op.name not in COMMON_GATES
            channel = _unitary(
                Register(op.qubits).operator([op]) if own else matrix_of(op.name, op.angles, None)
            )
            rate = self._device.gate_error(op.name, op.qubits)
            self._gates[key] = pauli_errors(rate, len(op.qubits)) @ channel if rate else channel
        return self._gates[key]


def _acted_on(event: Event | Passes) -> Iterable[int]:
    if isinstance(event, Event):
        return event.op.qubits
    return dict.fromkeys(chain.from_iterable(map(_acted_on, event.first)))


def _count(events: Sequence[Event | Passes]) -> int:
    return sum(
        1 if isinstance(event, Event) else event.times * _count(event.first) for event in events
    )


def _fused(channels: Iterable[PlacedMatrix | Repeated]) -> Channels:
    result: list[PlacedMatrix | Repeated] = []
    for is_loop, group in groupby(channels, key=lambda each: isinstance(each, Repeated)):
        run = list(group)
        result += (
            run
            if is_loop
            else absorb_trailing_gates(
                fuse_matrices(cast(list[PlacedMatrix], run), _CHANNELS), _CHANNELS
            )
        )
    return result


def _unitary(matrix: np.ndarray) -> np.ndarray:
    return (matrix.conj()[:, None, :, None] * matrix[None, :, None, :]).reshape(matrix.size, -1)


def _both(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    return (high.reshape((2, 1) * 4) * low.reshape((1, 2) * 4)).reshape(16, 16)


_CHANNELS = MatrixKind(_NOTHING, _both, exchange=None)
