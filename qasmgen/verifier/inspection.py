"""`inspect`: the figures of a program, with no judgement."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qasmgen.device.fidelity import predicted_fidelity
from qasmgen.errors import ProgramError
from qasmgen.ir.manifest import SUFFIX, listed_programs
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import NOT_GATES, Node, Op, calls, in_order, tally
from qasmgen.qasm.reading.parser import name_in_version_2
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.sources import Targets, find_sources
from qasmgen.qasm.timeline import before_final_measurements
from qasmgen.spec.reader import load_device
from qasmgen.support.files import PathLike
from qasmgen.support.jobs import without_collection
from qasmgen.support.units import nanoseconds


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """The gate counts, depth and duration of one program.

    Loops, boxes and the gates that the file defines are expanded before counting, except for those
    that the device runs natively. Barriers, delays, resets and measurements do not count as gates.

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
        if source.text is None and source.name.endswith(SUFFIX):
            listed_programs(Path(source.name))  # raises if the manifest is damaged
            continue
        try:
            with without_collection():
                inspections.append(
                    _inspect(LoadedProgram.read(source, options, spec=None, device=table, hub=hub))
                )
        except ProgramError as error:
            raise type(error)(error.message, error.line, source.name) from None
    return inspections


def _inspect(program: LoadedProgram) -> Inspection:
    if doubt := program.listing.doubt("counts"):
        raise ProgramError(f"its gates cannot be counted: {doubt.reason}", doubt.line)
    notes, timeline, duration = [], program.timeline, None
    if doubt := program.listing.doubt("timing"):
        notes.append(f"line {doubt.line}: the duration is unknown: {doubt.reason}")
    elif timeline.overflows:
        notes.append(
            f"line {timeline.overflows[0].box.line}: the duration is unknown: the box is too short"
        )
    elif timeline.untimed:
        reason = (
            f"the device has no `{timeline.untimed.name}`"
            if program.device_is_named
            else "name a --device"
        )
        notes.append(f"the duration is unknown: {reason}")
    else:
        duration = timeline.duration
    couplings: Counter[tuple[int, ...]] = Counter()
    for op, times in program.gates:
        if len(op.qubits) == 2:
            couplings[tuple(sorted(op.qubits))] += times
    used = {qubit for op, _ in program.gates for qubit in op.qubits}
    t2 = (
        min(filter(None, map(program.device.t2, used)), default=None)
        if program.device_is_named
        else None
    )
    parts = (
        zip(("prepare", "evolve", "read out"), program.sections, strict=True)
        if program.header
        else ()
    )
    return Inspection(
        file=program.name,
        qubits=program.listing.qubits,
        counts=program.counts,
        calls=_calls(program),
        gates=sum(program.counts.values()),
        one_qubit_gates=sum(times for op, times in program.gates if len(op.qubits) == 1),
        two_qubit_gates=program.two_qubit_gates,
        cx_equivalent=sum(_cx_equivalent(op) * times for op, times in program.gates),
        depth=program.depth,
        duration_ns=None if duration is None else nanoseconds(duration),
        t2_fraction=duration / t2 if duration is not None and t2 else None,
        predicted_fidelity=_fidelity(program, duration),
        sections={name: _section(nodes, program) for name, nodes in parts},
        couplings={f"{a}-{b}": count for (a, b), count in sorted(couplings.items())},
        idle_ns=None if duration is None else _idle_times(program, duration),
        notes=notes,
        subject=program,
    )


def _fidelity(program: LoadedProgram, duration: int | None) -> float | None:
    if duration is None or not program.device_is_named or not program.device.table.is_noisy:
        return None
    error = program.header.error if program.header else None
    return predicted_fidelity(program.losses(program.device, duration).survival, error)


def _cx_equivalent(op: Op) -> int:
    if len(op.qubits) == 1 or op.name in ("cx", "cz", "crot", "move"):
        return (
            2
            if op.name == "move" or (op.name == "crot" and len(op.angles) == 2)
            else len(op.qubits) - 1
        )
    from qasmgen.qasm.qiskit_gates import textbook_cx

    return textbook_cx(op.name, len(op.angles), op.modifiers)


def _calls(program: LoadedProgram) -> dict[str, int]:
    written = name_in_version_2 if program.listing.version == 2 else str
    return {written(name): count for name, count in sorted(calls(program.listing.nodes).items())}


def _section(nodes: Sequence[Node], program: LoadedProgram) -> dict[str, int]:
    gates = [
        (len(op.qubits), times)
        for op, times in tally(nodes, program.native)
        if op.name not in NOT_GATES
    ]
    two_qubit = sum(times for size, times in gates if size == 2)
    return {"gates": sum(times for _, times in gates), "two_qubit_gates": two_qubit}


def _idle_times(program: LoadedProgram, duration: int) -> list[float] | None:
    idle = [duration] * program.listing.qubits
    for op, times in in_order(before_final_measurements(program.listing), program.native):
        if op.name not in ("delay", "barrier", "gphase"):
            length = (
                program.device.duration(op.name, op.qubits, op.angles)
                if program.device_is_named
                else None
            )
            if length is None:
                return None
            for qubit in op.qubits:
                idle[qubit] -= length * times
    return [nanoseconds(max(time, 0)) for time in idle]
