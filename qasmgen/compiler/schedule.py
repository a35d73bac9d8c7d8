"""Give each operation its time, and write every idle interval as a delay.

All qubits start and end each step together, so each step is scheduled on its own. Within a step,
each qubit has a clock, and a gate starts as soon as all its qubits are free. To run gates as late
as possible instead, the step is scheduled backwards and the result is reversed. All times are whole
femtoseconds.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from qasmgen.device.device import Device
from qasmgen.ir.operations import Operation, Step, delay


@dataclass(frozen=True)
class TimedStep:
    """A step whose operations, with their delays, keep every qubit busy for the same time.

    Attributes:
        section: "prepare", "evolve" or "read out".
        label: The text of the step's comment in the file.
        operations: The operations of one repetition.
        repeat: The number of repetitions.
        start: The time at which the first repetition starts.
        duration: The duration of one repetition.
    """

    section: str
    label: str
    operations: list[Operation]
    repeat: int
    start: int
    duration: int

    @cached_property
    def counts(self) -> Counter[str]:
        """How often each gate runs, over all repetitions."""
        once = Counter(operation.name for operation in self.operations if operation.is_gate)
        return Counter({name: count * self.repeat for name, count in once.items()})


@dataclass(frozen=True)
class Schedule:
    """The timed operations of a whole program.

    Attributes:
        device: The device whose gate durations were used.
        size: The number of qubits that the program declares.
        qubits: Those whose idle intervals are written as delays.
        steps: The steps, in order.
        measurements: The final measurements, which follow the steps.
    """

    device: Device
    size: int
    qubits: Sequence[int]
    steps: list[TimedStep]
    measurements: list[Operation]

    @property
    def duration(self) -> int:
        """The time up to the final measurements."""
        return sum(step.duration * step.repeat for step in self.steps)

    def counts(self, section: str | None = None) -> Counter[str]:
        """Return how often each gate runs in one section, or by default in the whole program."""
        total: Counter[str] = Counter()
        for step in self.steps:
            if section is None or step.section == section:
                total += step.counts
        return total

    def uses(self) -> Iterator[tuple[Operation, int]]:
        """Yield every operation in order, with the number of times that its step repeats."""
        for step in self.steps:
            for operation in step.operations:
                yield operation, step.repeat
        for operation in self.measurements:
            yield operation, 1

    def timed_operations(self) -> set[tuple[str, tuple[int, ...]]]:
        """Return the name and the qubits of each operation before the final measurements."""
        return {(each.name, each.qubits) for step in self.steps for each in step.operations}

    def duration_without_barriers(self) -> int:
        """Return the duration if the qubits do not wait for each other between steps."""
        clocks = [0] * self.size
        for step in self.steps:
            gates = [operation for operation in step.operations if operation.name != "delay"]
            for _ in range(step.repeat):
                _advance_clocks(gates, clocks, self.device)
        return max(clocks)


def build_schedule(
    sections: Mapping[str, Sequence[Step]],
    measurements: list[Operation],
    device: Device,
    site_qubits: Collection[int],
    *,
    late: bool,
) -> Schedule:
    """Schedule the steps of each section, one after the other.

    Args:
        sections: The steps, by the name of their section.
        measurements: The final measurements.
        site_qubits: The qubits that hold sites. The other qubits of a star get delays too.
        late: Whether gates run as late as possible within their step, or else as soon as possible.
    """
    size, qubits = device.size(len(site_qubits)), device.scheduled_qubits(site_qubits)
    timed_steps = []
    start = 0
    for section, steps in sections.items():
        for label, operations, repeat in steps:
            clocks = [0] * size
            timed = _advance_clocks(reversed(operations) if late else operations, clocks, device)
            duration = max(clocks)
            for qubit in qubits:
                if clocks[qubit] < duration:
                    timed.append(delay(qubit, duration - clocks[qubit]))
            if late:
                timed.reverse()
            timed_steps.append(TimedStep(section, label, timed, repeat, start, duration))
            start += duration * repeat
    return Schedule(device, size, qubits, timed_steps, measurements)


def _advance_clocks(
    operations: Iterable[Operation], clocks: list[int], device: Device
) -> list[Operation]:
    """Run each operation as soon as its qubits are free, and update `clocks` in place.

    Returns:
        The operations, with a delay wherever one qubit of a two-qubit gate waits for the other.
    """
    timed: list[Operation] = []
    duration_of = device.duration
    for operation in operations:
        name, qubits = operation.name, operation.qubits
        if len(qubits) == 1:
            clocks[qubits[0]] += duration_of(name, qubits) or 0
        else:
            early, late = qubits
            if clocks[early] > clocks[late]:
                early, late = late, early
            wait = clocks[late] - clocks[early]
            if wait:
                timed.append(delay(early, wait))
            end = clocks[late] + (duration_of(name, qubits, operation.angles) or 0)
            clocks[early] = clocks[late] = end
        timed.append(operation)
    return timed
