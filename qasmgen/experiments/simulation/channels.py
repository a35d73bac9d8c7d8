"""A program's gates and its device's noise, as a short list of quantum channels.

A channel is stored as a superoperator: a matrix that acts on density matrices whose columns are
stacked into a vector, as in Qiskit's `SuperOp`. The noise has these parts:

- Each gate is followed by depolarising noise at the gate's error rate.
- Each qubit may be flipped at the start and after a reset, at its initialisation error rate.
- T1 and T2 damp each qubit all the time. A gate is taken to act at once, at its start.
- A qubit with a T2* has a random detuning that is constant within a shot. It rotates the qubit
  about Z while the qubit is idle, which dynamical decoupling can undo.

Readout errors are left to `outcomes.py`. To keep the list short, consecutive channels on one pair
of qubits are multiplied into one (*fused*), and a loop whose passes all take the same time is not
unrolled. A channel's first listed qubit is its lowest bit. Times are in femtoseconds.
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
from qasmgen.pauli import kron
from qasmgen.qasm.events import Event, LoopPasses, rolled_events
from qasmgen.qasm.fusion import MatrixKind, PlacedMatrix, absorb_trailing_gates, fuse_matrices
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import COMMON_GATES, gate_matrix
from qasmgen.qasm.nodes import Call, Op
from qasmgen.qasm.register import Register

_IDENTITY = np.eye(4, dtype=complex)
_RESET = np.outer([1, 0, 0, 0], [1, 0, 0, 1]).astype(complex)


def damping_channel(duration: int, t1: int | None, t2: int | None) -> np.ndarray:
    """Return the channel in which |1⟩ decays as exp(−t/T1), and coherences as exp(−t/T2).

    A time constant of None stands for no decay.
    """
    survival = math.exp(-duration / t1) if t1 else 1.0
    coherence = math.exp(-duration / t2) if t2 else 1.0
    channel = np.diag([1, coherence, coherence, survival]).astype(complex)
    channel[0, 3] = 1 - survival
    return channel


def twirled_damping_channel(duration: int, t1: int | None, t2: int | None) -> np.ndarray:
    """Return a channel that shrinks X, Y and Z as damping does, but does not favour |0⟩."""
    channel = damping_channel(duration, t1, t2)
    return (channel + channel[::-1, ::-1]) / 2


def depolarising_channel(rate: float, qubit_count: int) -> np.ndarray:
    """Return the channel that, with probability `rate`, applies a random Pauli other than I."""
    dimension = 2**qubit_count
    mixing = rate * dimension**2 / (dimension**2 - 1)  # the weight of the fully mixed state
    identity = np.eye(dimension).ravel()
    return (1 - mixing) * np.eye(dimension**2) + mixing * np.outer(identity, identity) / dimension


def bit_flip_channel(rate: float) -> np.ndarray:
    """Return the channel that applies X with probability `rate`."""
    return (1 - rate) * _IDENTITY + rate * _IDENTITY[::-1]


class ChannelLoop(NamedTuple):
    """The channels of one pass of a loop, and the number of passes."""

    body: Sequence["PlacedMatrix | ChannelLoop"]
    times: int


Channels = Sequence[PlacedMatrix | ChannelLoop]
"""Channels with their qubits, and loops of such channels, in the order in which they act."""


def qubits_of_channels(channels: Channels) -> list[int]:
    """Return the qubits on which the channels act, in order of first use."""
    qubits: list[int] = []
    for item in channels:
        qubits += qubits_of_channels(item.body) if isinstance(item, ChannelLoop) else item[1]
    return list(dict.fromkeys(qubits))


@dataclass
class _NoiseClocks:
    """How far in time each qubit's noise has been turned into channels."""

    detunings: Mapping[int, float]
    """Each qubit's detuning in this shot, in radians per femtosecond."""
    damped_until: dict[int, int]
    """The time up to which each qubit's damping is accounted for."""
    idle_since: dict[int, int]
    """The time from which each qubit has been idle, and its detuning is not yet accounted for."""


class _BitRecord(NamedTuple):
    """Where the result of a measurement is found at the end of the simulation."""

    holder: int
    """The qubit whose final value is the bit."""
    measured: int
    """The qubit that the program measured, whose readout errors apply."""


class NoisyProgram:
    """Turns a program on a device into channels.

    All measurements are deferred to the end. If a measured qubit is used again, its value is first
    copied onto a qubit that the program has finished with, or else onto an extra one.

    Attributes:
        operation_count: The number of gates, measurements and resets, with loops unrolled.
        detuning_spreads: The standard deviation of the detuning of each qubit that has a T2*, in
            radians per femtosecond. Averaged over shots, a coherence then falls as exp(−(t/T2*)²).
        bit_records: The record of each measured bit. `channels` fills it in.
    """

    def __init__(self, program: LoadedProgram, *, twirled: bool = False) -> None:
        """If `twirled` is true, T1 damping has no direction, and so consists of Pauli errors."""
        self._device: Device = program.device
        self._events = list(rolled_events(program))
        self._last_use: dict[int, int] = {}  # the index of each qubit's last event
        for index, event in enumerate(self._events):
            for qubit in _qubits_of_event(event):
                self._last_use[qubit] = index
        self._first_extra_qubit = program.listing.qubits
        damping = twirled_damping_channel if twirled else damping_channel
        self._damping = cache(
            lambda qubit, time: damping(time, self._device.t1(qubit), self._device.t2(qubit))
        )
        self._gate_channels: dict[object, np.ndarray] = {}

        self.operation_count = _count_events(self._events)
        self.detuning_spreads: dict[int, float] = {}
        for qubit in self._last_use:
            if t2_star := self._device.t2_star(qubit):
                self.detuning_spreads[qubit] = 2**0.5 / t2_star
        self.bit_records: dict[int, _BitRecord] = {}

    @property
    def bit_holders(self) -> list[int]:
        """The qubit that holds each measured bit after the channels, in order of bit."""
        return [record.holder for _, record in sorted(self.bit_records.items())]

    def channels(self, detunings: Mapping[int, float]) -> Channels:
        """Return the channels of one shot, in which the qubits have these detunings."""
        self.bit_records = {}
        qubits = self._last_use
        clocks = _NoiseClocks(detunings, dict.fromkeys(qubits, 0), dict.fromkeys(qubits, 0))
        initialisation = chain.from_iterable(map(self._initialisation_error, qubits))
        return _fuse_channels(chain(initialisation, self._event_channels(self._events, clocks)))

    def before_readout(self) -> Channels:
        """Return the channels from each qubit's first gate up to the first measurement.

        This is the noise that gate folding scales. Resets, initialisation errors and detunings are
        left out. The program must measure at least one qubit.
        """
        events: list[Event | LoopPasses] = []
        starts: dict[int, int] = {}
        end = 0
        for event in self._events:
            if isinstance(event, Event) and event.op.name == "measure":
                end = event.start
                break
            if isinstance(event, Event) and event.op.name == "reset":
                continue
            events.append(event)
            for qubit in _qubits_of_event(event):
                start = event.start if isinstance(event, Event) else event.starts[qubit]
                starts.setdefault(qubit, start)
        clocks = _NoiseClocks({}, dict(starts), dict(starts))
        channels = list(self._event_channels(events, clocks))
        for qubit in starts:
            channels += self._noise_until(qubit, end, clocks)
        return _fuse_channels(channels)

    def _event_channels(
        self, events: Sequence[Event | LoopPasses], clocks: _NoiseClocks
    ) -> Iterator[PlacedMatrix | ChannelLoop]:
        """Yield the channel of each event, after the noise that its qubits gathered before it."""
        for index, event in enumerate(events):
            if isinstance(event, LoopPasses):
                yield from self._loop_channels(event, clocks)
                continue
            op, start, end = event
            for qubit in op.qubits:
                yield from self._noise_until(qubit, start, clocks)
                # A gate acts at once, and damping goes on during it. A reset erases that damping.
                clocks.damped_until[qubit] = end if op.name == "reset" else start
                clocks.idle_since[qubit] = end
            if isinstance(op, Op) and op.name == "measure":
                yield from self._defer_measurement(index, op)
            elif op.name == "reset":
                yield _RESET, op.qubits
                yield from self._initialisation_error(op.qubits[0])
            else:
                yield self._gate_channel(op), op.qubits

    def _loop_channels(
        self, passes: LoopPasses, clocks: _NoiseClocks
    ) -> Iterator[PlacedMatrix | ChannelLoop]:
        """Yield the noise before a loop, and then the loop.

        The noise is brought up to date before and after a pass, so that all passes are alike.
        """
        starts = {qubit: passes.starts[qubit] for qubit in _qubits_of_event(passes)}
        for qubit, start in starts.items():
            yield from self._noise_until(qubit, start, clocks)
        body = list(self._event_channels(passes.first_pass, clocks))
        for qubit, start in starts.items():
            body += self._noise_until(qubit, start + passes.period, clocks)
            end = start + passes.times * passes.period
            clocks.damped_until[qubit] = clocks.idle_since[qubit] = end
        yield ChannelLoop(_fuse_channels(body), passes.times)

    def _noise_until(self, qubit: int, time: int, clocks: _NoiseClocks) -> list[PlacedMatrix]:
        """Return a qubit's outstanding damping and detuning up to a time, and set its clocks."""
        damping_time = time - clocks.damped_until[qubit]
        idle_time = time - clocks.idle_since[qubit]
        clocks.damped_until[qubit] = clocks.idle_since[qubit] = time
        channels: list[PlacedMatrix] = []
        if damping_time > 0:
            channels.append((self._damping(qubit, damping_time), (qubit,)))
        if idle_time > 0 and qubit in clocks.detunings:
            phase = cmath.exp(1j * clocks.detunings[qubit] * idle_time)
            channels.append((np.diag([1, phase, phase.conjugate(), 1]), (qubit,)))
        return channels

    def _initialisation_error(self, qubit: int) -> Iterator[PlacedMatrix]:
        """Yield a qubit's initial bit flip, if it has one. A central resonator has none."""
        if self._device.table.is_resonator and qubit == self._device.hub:
            return
        if rate := self._device.error_rate("initialisation", (qubit,)):
            yield bit_flip_channel(rate), (qubit,)

    def _defer_measurement(self, index: int, op: Op) -> Iterator[PlacedMatrix]:
        """Record which qubit will hold the result of the event at `index`, and copy it there.

        `rolled_events` unrolls every loop that measures, so `index` refers to `self._events`.
        """
        (qubit,) = op.qubits
        holder = qubit if self._last_use[qubit] == index else self._spare_qubit(index)
        self.bit_records[op.bit or 0] = _BitRecord(holder, qubit)
        if holder != qubit:
            yield _RESET, (holder,)
            yield _unitary_channel(gate_matrix("cx", (), None)), (qubit, holder)

    def _spare_qubit(self, index: int) -> int:
        """Return a qubit that holds no bit, and that no event from `index` on uses."""
        holders = {record.holder for record in self.bit_records.values()}
        for qubit, last_use in self._last_use.items():
            if last_use < index and qubit not in holders:
                return qubit
        return self._first_extra_qubit + len(holders)

    def _gate_channel(self, op: Op | Call) -> np.ndarray:
        """Return the channel of a gate followed by its depolarising noise."""
        key = op.name, op.angles, op.qubits
        if key not in self._gate_channels:
            if isinstance(op, Call) and op.name not in COMMON_GATES:
                unitary = Register(op.qubits).operator([op])
            else:
                unitary = gate_matrix(op.name, op.angles, None)
            channel = _unitary_channel(unitary)
            if rate := self._device.gate_error(op.name, op.qubits):
                channel = depolarising_channel(rate, len(op.qubits)) @ channel
            self._gate_channels[key] = channel
        return self._gate_channels[key]


def _qubits_of_event(event: Event | LoopPasses) -> Iterable[int]:
    if isinstance(event, Event):
        return event.op.qubits
    return dict.fromkeys(chain.from_iterable(map(_qubits_of_event, event.first_pass)))


def _count_events(events: Sequence[Event | LoopPasses]) -> int:
    return sum(
        1 if isinstance(event, Event) else event.times * _count_events(event.first_pass)
        for event in events
    )


def _unitary_channel(unitary: np.ndarray) -> np.ndarray:
    """Return the superoperator conj(U) ⊗ U of a unitary U."""
    return kron(unitary.conj(), unitary)


def _tensor_channels(high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Return the two-qubit superoperator of two one-qubit ones, with `high` on the higher bit.

    This is not their Kronecker product, because an index holds the column bits of both qubits
    above the row bits of both.
    """
    return (high.reshape((2, 1) * 4) * low.reshape((1, 2) * 4)).reshape(16, 16)


# Channels on (a, b) and on (b, a) are not fused. `trajectories.py` draws one random number for each
# fused channel, so fusing them would change the results that a seed gives.
_SUPEROPERATORS = MatrixKind(_IDENTITY, _tensor_channels, exchange=None)


def _fuse_channels(channels: Iterable[PlacedMatrix | ChannelLoop]) -> Channels:
    """Fuse the channels between one loop and the next. The loops' bodies must be fused already."""
    result: list[PlacedMatrix | ChannelLoop] = []
    for are_loops, group in groupby(channels, key=lambda item: isinstance(item, ChannelLoop)):
        if are_loops:
            result += group
        else:
            fused = fuse_matrices(cast(Iterable[PlacedMatrix], group), _SUPEROPERATORS)
            result += absorb_trailing_gates(fused, _SUPEROPERATORS)
    return result
