"""Gates -> a schedule in which every idle stretch is a delay. All qubits start and end each step together."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from qasmgen.device.device import Device
from qasmgen.ir.operations import Operation, Step, delay


@dataclass(frozen=True)
class TimedStep:
    section: str
    label: str
    operations: list[Operation]
    repeat: int
    start: int
    duration: int
    """Of one pass."""

    @cached_property
    def counts(self) -> Counter[str]:
        once = Counter(operation.name for operation in self.operations if operation.is_gate)
        return Counter({name: count * self.repeat for name, count in once.items()})


@dataclass(frozen=True)
class Schedule:
    device: Device
    size: int
    steps: list[TimedStep]
    measurements: list[Operation]
    """The final ones, which the duration leaves out."""

    @property
    def duration(self) -> int:
        return sum(step.duration * step.repeat for step in self.steps)

    def counts(self, section: str | None = None) -> Counter[str]:
        return sum(
            (step.counts for step in self.steps if section in (None, step.section)), Counter()
        )

    def uses(self) -> Iterator[tuple[Operation, int]]:
        """Every operation, and how often it runs."""
        yield from (
            (operation, step.repeat) for step in self.steps for operation in step.operations
        )
        yield from ((operation, 1) for operation in self.measurements)

    def free_duration(self) -> int:
        """The duration when nothing makes the qubits wait for each other between steps."""
        clocks = [0] * self.size
        for step in self.steps:
            gates = [operation for operation in step.operations if operation.name != "delay"]
            for _ in range(step.repeat):
                _advance(gates, clocks, self.device)
        return max(clocks)


def schedule(
    sections: Mapping[str, Sequence[Step]],
    measurements: list[Operation],
    device: Device,
    size: int,
    *,
    late: bool,
) -> Schedule:
    """As late as possible is as soon as possible, backwards."""
    steps, start = [], 0
    for section, members in sections.items():
        for label, operations, repeat in members:
            clocks = [0] * size
            timed = _advance(reversed(operations) if late else operations, clocks, device)
            duration = max(clocks)
            timed += [
                delay(qubit, duration - clock)
                for qubit, clock in enumerate(clocks)
                if clock < duration
            ]
            steps.append(
                TimedStep(section, label, timed[::-1] if late else timed, repeat, start, duration)
            )
            start += duration * repeat
    return Schedule(device, size, steps, measurements)


def _advance(operations: Iterable[Operation], clocks: list[int], device: Device) -> list[Operation]:
    """Run each operation as soon as its qubits are free, and fill the waits with delays."""
    timed: list[Operation] = []
    duration_of = device.duration
    for operation in operations:
        name, qubits = operation.name, operation.qubits
        if len(qubits) == 1:
            clocks[qubits[0]] += duration_of(name, qubits) or 0
        else:
            a, b = qubits
            if wait := clocks[a] - clocks[b]:
                timed.append(delay(b if wait > 0 else a, abs(wait)))
            clocks[a] = clocks[b] = clocks[a if wait > 0 else b] + (
                duration_of(name, qubits, operation.angles) or 0
            )
        timed.append(operation)
    return timed
