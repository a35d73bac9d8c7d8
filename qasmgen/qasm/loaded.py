"""A program that has been read, with the spec and the device that it is checked against."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePath

from qasmgen.device.device import Device
from qasmgen.device.fidelity import Losses, program_losses
from qasmgen.errors import InputError, ProgramError
from qasmgen.ir.header import Header
from qasmgen.ir.header_text import read_header, step_comments
from qasmgen.ir.operations import Operation
from qasmgen.qasm.decoupling import Echoes, find_echoes, remove_decoupling_pulses
from qasmgen.qasm.definitions import Definitions, with_native_names
from qasmgen.qasm.devices import match_device, spec_for_header
from qasmgen.qasm.nodes import (
    NOT_GATES,
    Call,
    Listing,
    Node,
    Op,
    OpCount,
    count_operations,
    gate_count,
    operations_with_repeats,
    strip_timing,
)
from qasmgen.qasm.reading.reader import ReadOptions, read_program
from qasmgen.qasm.resonator import remove_moves
from qasmgen.qasm.sources import Source, spec_fingerprint
from qasmgen.qasm.timeline import Timeline, before_final_measurements, depth_of, timeline_of
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.reader import load_device
from qasmgen.spec.spec import Spec

# Without a device, these count as one gate. Hardware runs them natively, and no include has them.
_COMMON_NATIVE_GATES = ("ecr", "r")


@dataclass(frozen=True)
class LoadedProgram:
    """A program's nodes and header, and the views of them that the checks share.

    Attributes:
        name: The name of the file.
        listing: The nodes, and what else the reader found.
        header: qasmgen's header, or None for another tool's file.
        spec: The spec that the caller gave, or else the header's, or None. If the given spec is a
            scan, this is the spec of the scan point that the program stands for, if there is one.
        device: The device that the program is checked against.
        device_is_named: Whether the caller, the spec or the header chose that device. If not, it is
            the default one, and only says where the hub is.
        options: How the program was read.
        machine: The device under its own numbers. It differs from `device` only if the program
            numbers a backend's qubits otherwise.
        machine_qubits: In that case, the machine's number for each of the program's qubits.
        needs_translation: Whether the program is meant for `run`, which has to translate its gates
            into those of the backend.
        section_lines: The line of the first comment that opens each section. It is looked for only
            in a program from a custom template.
    """

    name: str
    listing: Listing
    header: Header | None
    spec: Spec | None
    device: Device
    device_is_named: bool
    options: ReadOptions
    machine: Device
    machine_qubits: tuple[int, ...] = ()
    needs_translation: bool = False
    section_lines: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def read(
        cls,
        source: Source,
        options: ReadOptions,
        *,
        spec: Spec | None = None,
        device: DeviceTable | None = None,
        hub: int | None = None,
    ) -> "LoadedProgram":
        """Read a program. A `spec` replaces the header's, and a `device` or a `hub` the spec's.

        Raises:
            ProgramError: If the text is invalid.
            InputError: If the file cannot be read, or the hub is negative.
        """
        text = source.read(options.limits)
        header = read_header(text, options.limits.header)
        spec, device = _spec_and_device(spec, device, header, source.name)
        table = device or load_device({})
        if hub is not None and hub < 0:
            raise InputError(f"hub = {hub}: give the index of a qubit")

        min_qubits = 0
        if header and header.spec.output.physical_qubits:
            min_qubits = Device(header.spec.device).size(header.spec.width)
        listing = read_program(
            text,
            options,
            dt=table.grid,
            folder=source.folder,
            min_qubits=min_qubits,
            device_gates=Device(table).gates if device else (),
        )
        if not listing.qubits and not listing.skip_reasons:
            raise ProgramError("the program has no qubits; is the file empty or cut short?")
        return cls(
            source.name,
            with_native_names(listing),
            header,
            spec,
            device_is_named=device is not None,
            options=options,
            section_lines=_section_lines(text) if header and header.own_template else {},
            **match_device(table, header, listing, hub)._asdict(),
        )

    def with_device(self, device: DeviceTable) -> "LoadedProgram":
        """Return the same program on another device."""
        match = match_device(device, self.header, self.listing, None)
        return replace(self, device_is_named=True, **match._asdict())

    @cached_property
    def scheduled_qubits(self) -> Sequence[int]:
        """The qubits whose time the program accounts for.

        These are all its qubits, unless it uses only a part of a larger machine.
        """
        table = self.header.spec.device if self.header else self.device.table
        if table.couplings is None and (self.header or self.listing.declares_qubits):
            return range(self.listing.qubits)
        used = {q for op, _ in self.operation_counts if op.name != "barrier" for q in op.qubits}
        if self.header:
            used.update(Device(table).scheduled_qubits(self.header.layout.start))
        return sorted(qubit for qubit in used if qubit < self.listing.qubits)

    @cached_property
    def definitions(self) -> Definitions:
        """The comparison of the gates that the file defines with native gates."""
        return Definitions(self.listing)

    @cached_property
    def native(self) -> tuple[str, ...]:
        """The gates that count as one operation, even if the file defines them.

        Those are the gates of the device and of the header's device, except for any that the file
        defines as something else. The further gates of a backend go by their names alone.
        """
        own = self.device.gates if self.device_is_named else _COMMON_NATIVE_GATES
        candidates = [(name, self.device.table.tunable) for name in own]
        if self.header:
            table = self.header.spec.device
            names = (*Device(table).defined_gates, *(table.gates or ()))
            candidates += [(name, table.tunable) for name in names]
        wrong_call = self.definitions.wrong_call
        right = (name for name, tunable in candidates if not wrong_call(name, tunable=tunable))
        return tuple(dict.fromkeys([*right, *self.device.unjudged_gates]))

    @property
    def is_rewritten(self) -> bool:
        """Whether a custom template has written other gates than those that the header counts."""
        header = self.header
        return header is not None and header.own_template and self.counts != header.counts

    @cached_property
    def operation_counts(self) -> list[OpCount]:
        """How often each operation runs on each tuple of qubits, in order of first use."""
        return count_operations(self.listing.nodes, self.native)

    @cached_property
    def gates(self) -> list[OpCount]:
        """The entries of `uses` that are gates."""
        return [use for use in self.operation_counts if use.op.name not in NOT_GATES]

    @cached_property
    def counts(self) -> dict[str, int]:
        """How often each gate runs, in alphabetical order."""
        counts = Counter[str]()
        for op, times in self.gates:
            counts[op.name] += times
        return dict(sorted(counts.items()))

    @property
    def two_qubit_gates(self) -> int:
        """The number of gates that run on exactly two qubits."""
        return sum(times for op, times in self.gates if len(op.qubits) == 2)

    @cached_property
    def timeline(self) -> Timeline:
        """The program's duration. Gates have a duration only if the device is named."""
        return timeline_of(self.listing, self.device if self.device_is_named else None, self.native)

    @cached_property
    def first_assumed(self) -> Op | None:
        """The first operation that `timeline` times although the device does not say how long."""
        if not self.header:
            return None
        uses = count_operations(before_final_measurements(self.listing), self.native)
        return next((op for op, _ in uses if self.device.assumes(op.name, op.qubits)), None)

    @cached_property
    def depth(self) -> int:
        """The length of the longest chain of gates that must run one after another."""
        return depth_of(self.listing, self.native)

    @cached_property
    def untimed(self) -> Sequence[Node]:
        """The nodes without boxes, delays, barriers, global phases and annotations."""
        return strip_timing(self.listing.nodes)

    @cached_property
    def echoes(self) -> Echoes:
        """The nodes with the pulses of dynamical decoupling marked."""
        return find_echoes(self.listing.nodes)

    def losses(self, device: Device, duration: int) -> Losses:
        """Predict the losses of fidelity on a device, given the duration in femtoseconds."""
        operations = operations_with_repeats(self.listing.nodes, self.native)
        return program_losses(
            ((_to_operation(op), times) for op, times in operations), duration, device
        )

    def without_resonator(self, nodes: Sequence[Node]) -> Sequence[Node]:
        """Rewrite some of the nodes to act on the qubits alone, if the device has a resonator.

        Raises:
            Failed: If the nodes break the resonator's rules.
        """
        return remove_moves(nodes, self.device.hub) if self.device.table.is_resonator else nodes

    @cached_property
    def sections(self) -> tuple[Sequence[Node], ...]:
        """The untimed nodes of the preparation, the evolution and the readout.

        The program must have a header, whose gate counts say where to cut. If a custom template has
        changed the gates, the comments that open the sections say it instead. Neither is trusted:
        the physics check tests each section.
        """
        return self._split_into_sections(self.untimed)

    @cached_property
    def sections_without_decoupling(self) -> tuple[Sequence[Node], ...]:
        """The three `sections` without the pulses of dynamical decoupling."""
        if not self.echoes.lines:
            return self.sections
        marked_sections = self._split_into_sections(strip_timing(self.echoes.nodes))
        return tuple(map(remove_decoupling_pulses, marked_sections))

    def _split_into_sections(self, nodes: Sequence[Node]) -> tuple[Sequence[Node], ...]:
        """Cut the nodes in three. Resets and measurements at a cut stay out of the evolution."""
        assert self.header
        if self.is_rewritten and self.section_lines:
            readout = self.section_lines.get("read out", math.inf)
            evolution = self.section_lines.get("evolve", readout)
            start = sum(node.line < evolution for node in nodes)
            end = max(start, sum(node.line < readout for node in nodes))
            return nodes[:start], nodes[start:end], nodes[end:]
        start = self._length_with_gates(nodes, self.header.sections["prepare"])
        while start < len(nodes) and _is_one_of(nodes[start], "reset"):
            start += 1
        from_the_end = nodes[start:][::-1]
        end = len(nodes) - self._length_with_gates(from_the_end, self.header.sections["read out"])
        while end > start and _is_one_of(nodes[end - 1], "measure", "reset"):
            end -= 1
        return nodes[:start], nodes[start:end], nodes[end:]

    def _length_with_gates(self, nodes: Sequence[Node], gates: int) -> int:
        """Return how many of the first nodes it takes to hold this many gates."""
        for index, node in enumerate(nodes):
            if gates <= 0:
                return index
            if not isinstance(node, Op):
                gates -= gate_count([node], self.native)
            elif node.name not in NOT_GATES:
                gates -= 1
        return len(nodes)


def _spec_and_device(
    spec: Spec | None, device: DeviceTable | None, header: Header | None, file: str
) -> tuple[Spec | None, DeviceTable | None]:
    """Return the spec and the device that are in force, given the caller's."""
    if spec is None:
        return (header.spec, device or header.spec.device) if header else (None, device)
    spec = _spec_of_scan_point(spec, header, file)
    if header is None:
        # For another tool's file, a spec that leaves the device at its default names no device.
        return spec, device or (spec.machine if spec.device != load_device({}) else None)
    made_for, adapted = header.spec.device, spec_for_header(spec, header)
    if device or adapted.device is made_for:
        return adapted, device or made_for
    is_on_other_star = len({made_for.backend_qubits, spec.device.backend_qubits} - {None}) == 2
    return adapted, spec.machine if is_on_other_star else spec.device


def _section_lines(text: str) -> dict[str, int]:
    """Return the line of the first comment that opens each section, by the section's name."""
    lines: dict[str, int] = {}
    for line, section, _ in step_comments(text):
        lines.setdefault(section, line)
    return lines


def _is_one_of(node: Node, *names: str) -> bool:
    return isinstance(node, Op) and node.name in names


def _to_operation(op: Op | Call) -> Operation:
    """Convert a node for the fidelity model. An angle or a length that is not known becomes 0."""
    length = op.length if isinstance(op, Op) else None
    return Operation(op.name, op.qubits, tuple(angle or 0 for angle in op.angles), length or 0)


def _spec_of_scan_point(given: Spec, header: Header | None, file: str) -> Spec:
    """Return the spec of the scan point that a program stands for, or `given` if none fits.

    The scan point is found by its name. If the spec was renamed since the program was made, it is
    found by comparing its contents with the header's.
    """
    name = header.spec.name if header else PurePath(file).name.rpartition("_t")[0]
    specs = [point.spec for point in given.cases]
    for spec in specs:
        if spec.name == name or not given.scan:
            return spec
    if header:
        contents = spec_fingerprint(header.spec)
        for spec in specs:
            if spec_fingerprint(spec) == contents:
                return spec
    return given
