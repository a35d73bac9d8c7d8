"""The public function `inspect`, which counts and times a program's gates without judging them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qasmgen.device.fidelity import predicted_fidelity
from qasmgen.errors import ProgramError
from qasmgen.ir.header import SECTION_NAMES
from qasmgen.ir.manifest import MANIFEST_SUFFIX, listed_programs
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import (
    NOT_GATES,
    Node,
    Op,
    count_operations,
    count_written_gates,
    operations_with_repeats,
)
from qasmgen.qasm.reading.parser import name_in_version_2
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.sources import Targets, find_sources
from qasmgen.qasm.timeline import before_final_measurements
from qasmgen.spec.reader import load_device
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import garbage_collection_paused
from qasmgen.support.units import nanoseconds


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """The gate counts, depth and duration of one program.

    Loops, boxes and the gates that the file defines are expanded before counting, except for those
    that the device runs natively. Without a device, those are `ecr` and `r`. A definition must
    equal the native gate of its name. Barriers, delays, resets and measurements do not count as
    gates.

    Attributes:
        file: The program's path or name.
        qubits: The number of qubits.
        counts: How often each gate runs, by name.
        calls: The same counts under the names that the file uses, without expanding the gates that
            it defines.
        gates: The total number of gates.
        one_qubit_gates: The number of gates on one qubit.
        two_qubit_gates: The number of gates on two qubits.
        cx_equivalent: The number of CX gates after a textbook decomposition of each gate.
        depth: The depth of the circuit.
        duration_ns: The time up to the final measurements, in nanoseconds. If it is unknown, this
            is None and `notes` says why.
        t2_fraction: The duration divided by the shortest T2 among the qubits that have gates, or
            None if either is unknown.
        predicted_fidelity: The fidelity after the device's noise and the error that the header
            declares. It is None on a device without noise, or if the duration is unknown.
        sections: The "gates" and "two_qubit_gates" in each of the sections "prepare", "evolve" and
            "read out". It is empty for another tool's program.
        couplings: The number of two-qubit gates on each pair of qubits, under keys such as "0-3".
        idle_ns: The idle time of each qubit in nanoseconds, or None if it is unknown.
        notes: Explanations of the values that are missing.
        subject: The parsed program, from which a timeline can be drawn. Its type is internal.
    """

    file: str
    qubits: int
    counts: dict[str, int]
    calls: dict[str, int]
    gates: int
    one_qubit_gates: int
    two_qubit_gates: int
    cx_equivalent: int
    depth: int
    duration_ns: float | None
    t2_fraction: float | None
    predicted_fidelity: float | None = None
    sections: dict[str, dict[str, int]]
    couplings: dict[str, int]
    idle_ns: list[float] | None
    notes: list[str]
    subject: LoadedProgram = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the inspection as `--json` prints it: every field but `subject`."""
        return {key: value for key, value in vars(self).items() if key != "subject"}

    def __repr__(self) -> str:
        summary = (
            f"{self.qubits:,} qubits, {self.gates:,} gates ({self.two_qubit_gates:,} two-qubit), "
            f"depth {self.depth:,}"
        )
        if self.duration_ns is not None:
            summary += f", {self.duration_ns:,.12g} ns"
        return f"<Inspection {self.file}: {summary}>"


def inspect(
    targets: Targets,
    *,
    device: PathLike | Mapping[str, Any] | None = None,
    hub: int | None = None,
    reference: bool = False,
    limits: ReadLimits | None = None,
) -> list[Inspection]:
    """Count the gates of OpenQASM programs and find their durations, without checking them.

    Args:
        targets: One or several paths of programs, manifests or folders; Qiskit circuits; or the
            `Program`s that `generate` returned.
        device: A preset's name, a device file, a mapping or a Qiskit backend, in place of the
            device in each header. Without one, the gates of another tool's program have no
            durations.
        hub: The hub's qubit, in place of the device's.
        reference: If true, use only the openqasm3 parser, which is slow.
        limits: Limits on the size of a file, in place of the defaults.

    Returns:
        An `Inspection` for each program.

    Raises:
        ProgramError: A program is invalid, or its gates cannot be counted.
        InputError: A file cannot be read, a manifest is damaged, or the targets name no program.
        SpecError: `device` is invalid.

    Example:
        >>> import qasmgen
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3, name="demo")
        >>> _ = circuit.cx(0, 1)
        >>> _ = circuit.swap(0, 2)
        >>> (inspection,) = qasmgen.inspect(circuit)
        >>> inspection.counts
        {'cx': 1, 'swap': 1}
        >>> inspection.two_qubit_gates, inspection.cx_equivalent
        (2, 4)
    """
    options = ReadOptions(limits=limits or ReadLimits(), reference=reference)
    table = None if device is None else load_device(device)
    inspections = []
    for source in find_sources(targets):
        if source.text is None and source.name.endswith(MANIFEST_SUFFIX):
            listed_programs(Path(source.name))  # raises if the manifest is damaged
            continue
        try:
            with garbage_collection_paused():
                program = LoadedProgram.read(source, options, spec=None, device=table, hub=hub)
                inspections.append(_inspect_program(program))
        except ProgramError as error:
            raise type(error)(error.message, error.line, source.name) from None
    return inspections


def _inspect_program(program: LoadedProgram) -> Inspection:
    if doubt := program.listing.skip_reason("counts"):
        raise ProgramError(f"its gates cannot be counted: {doubt.reason}", doubt.line)
    note = _why_duration_is_unknown(program)
    duration = None if note else program.timeline.duration
    sections = {}
    if program.header:
        for name, nodes in zip(SECTION_NAMES, program.sections, strict=True):
            sections[name] = _section_counts(nodes, program)
    return Inspection(
        file=program.name,
        qubits=program.listing.qubits,
        counts=program.counts,
        calls=_calls_as_written(program),
        gates=sum(program.counts.values()),
        one_qubit_gates=sum(times for op, times in program.gates if len(op.qubits) == 1),
        two_qubit_gates=program.two_qubit_gates,
        cx_equivalent=sum(_cx_equivalent(op) * times for op, times in program.gates),
        depth=program.depth,
        duration_ns=None if duration is None else nanoseconds(duration),
        t2_fraction=_t2_fraction(program, duration),
        predicted_fidelity=_fidelity(program, duration),
        sections=sections,
        couplings=_gates_by_pair(program),
        idle_ns=None if duration is None else _idle_times(program, duration),
        notes=[note] if note else [],
        subject=program,
    )


def _why_duration_is_unknown(program: LoadedProgram) -> str | None:
    """Return a note for the user if the program cannot be timed, and otherwise None."""
    timeline = program.timeline
    if doubt := program.listing.skip_reason("timing"):
        return f"line {doubt.line}: the duration is unknown: {doubt.reason}"
    op = program.first_assumed or timeline.first_untimed
    device = program.device
    if op and (op.name in device.unjudged_gates or device.assumes(op.name, op.qubits)):
        return f"the duration is unknown: the device states none for `{op.name}`"
    if timeline.overflows:
        line = timeline.overflows[0].box.line
        return f"line {line}: the duration is unknown: the box is too short"
    if timeline.first_untimed and program.device_is_named:
        return f"the duration is unknown: the device has no `{timeline.first_untimed.name}`"
    if timeline.first_untimed:
        return "the duration is unknown: name a --device"
    return None


def _gates_by_pair(program: LoadedProgram) -> dict[str, int]:
    counts: Counter[tuple[int, ...]] = Counter()
    for op, times in program.gates:
        if len(op.qubits) == 2:
            counts[tuple(sorted(op.qubits))] += times
    return {f"{low}-{high}": count for (low, high), count in sorted(counts.items())}


def _t2_fraction(program: LoadedProgram, duration: int | None) -> float | None:
    if duration is None or not program.device_is_named:
        return None
    used = {qubit for op, _ in program.gates for qubit in op.qubits}
    t2_times = [t2 for t2 in map(program.device.t2, used) if t2]
    return duration / min(t2_times) if t2_times else None


def _fidelity(program: LoadedProgram, duration: int | None) -> float | None:
    if duration is None or not program.device_is_named or not program.device.table.is_noisy:
        return None
    error = program.header.error if program.header else None
    return predicted_fidelity(program.losses(program.device, duration).survival, error)


def _cx_equivalent(op: Op) -> int:
    """Return the number of CX in a textbook decomposition of one gate."""
    if op.name == "move" or (op.name == "crot" and len(op.angles) == 2):
        return 2
    if len(op.qubits) == 1 or op.name in ("cx", "cz", "ecr", "crot"):
        return len(op.qubits) - 1
    from qasmgen.qasm.qiskit_gates import textbook_cx

    return textbook_cx(op.name, len(op.angles), op.modifiers)


def _calls_as_written(program: LoadedProgram) -> dict[str, int]:
    """Count the gates under the names that the file uses, without expanding its definitions."""
    counts = sorted(count_written_gates(program.listing.nodes).items())
    if program.listing.version == 2:
        return {name_in_version_2(name): count for name, count in counts}
    return dict(counts)


def _section_counts(nodes: Sequence[Node], program: LoadedProgram) -> dict[str, int]:
    gates = [
        (op, times)
        for op, times in count_operations(nodes, program.native)
        if op.name not in NOT_GATES
    ]
    return {
        "gates": sum(times for _, times in gates),
        "two_qubit_gates": sum(times for op, times in gates if len(op.qubits) == 2),
    }


def _idle_times(program: LoadedProgram, duration: int) -> list[float] | None:
    """Return each qubit's idle time in nanoseconds, or None if an operation has no duration."""
    idle = [duration] * program.listing.qubits
    for op, times in operations_with_repeats(
        before_final_measurements(program.listing), program.native
    ):
        if op.name in ("delay", "barrier", "gphase"):
            continue
        if not program.device_is_named:
            return None
        length = program.device.duration(op.name, op.qubits, op.angles)
        if length is None:
            return None
        for qubit in op.qubits:
            idle[qubit] -= length * times
    return [nanoseconds(max(time, 0)) for time in idle]
