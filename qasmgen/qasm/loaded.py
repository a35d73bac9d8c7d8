"""A file, read, together with all that it is held to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath

from qasmgen.device.device import Device
from qasmgen.device.fidelity import Losses, losses
from qasmgen.errors import InputError, ProgramError
from qasmgen.ir.header import Header, read_header
from qasmgen.ir.operations import Operation
from qasmgen.qasm.echoes import Echoes, find_echoes, without_pulses
from qasmgen.qasm.nodes import (
    NOT_GATES,
    Call,
    Listing,
    Node,
    Op,
    Use,
    gate_count,
    in_order,
    tally,
    untimed,
)
from qasmgen.qasm.reading.reader import ReadOptions, read_program
from qasmgen.qasm.resonator import Moves
from qasmgen.qasm.sources import Source, fingerprint
from qasmgen.qasm.timeline import Timeline, depth_of, timeline_of
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.reader import load_device
from qasmgen.spec.spec import Spec


@dataclass(frozen=True)
class LoadedProgram:
    name: str
    listing: Listing
    header: Header | None
    spec: Spec | None
    """The spec that was given, or else the header's. Of a scan, the case that the program stands for, if any does."""
    device: Device
    device_is_named: bool
    """If not, the device only says where the hub is."""
    options: ReadOptions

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
        """Raises ProgramError for a text that is invalid, and InputError for a file that cannot be read."""
        text = source.read(options.limits)
        header = read_header(text, options.limits.header)
        held_to = _case_of(spec, header, source.name) if spec else header.spec if header else None
        named = device or (
            held_to.device if held_to and (header or held_to.device != load_device({})) else None
        )
        table = named or load_device({})
        if hub is not None:
            if hub < 0:
                raise InputError(f"hub = {hub}: give the index of a qubit")
            table = table.model_copy(update={"hub": hub})
        physical = header and header.spec.output.physical_qubits
        width = Device(header.spec.device).size(header.spec.width) if header and physical else 0
        listing = read_program(text, options, tick=table.grid, folder=source.folder, width=width)
        if not listing.qubits and not listing.doubts:
            raise ProgramError("the program has no qubits; is the file empty or cut short?")
        return cls(source.name, listing, header, held_to, Device(table), named is not None, options)

    def on(self, device: DeviceTable) -> "LoadedProgram":
        """The same program on another device."""
        return replace(self, device=Device(device), device_is_named=True)

    @property
    def native(self) -> tuple[str, ...]:
        """The file's own gates that the device runs as they are."""
        return self.device.defined_gates + (
            Device(self.header.spec.device).defined_gates if self.header else ()
        )

    @cached_property
    def uses(self) -> list[Use]:
        return tally(self.listing.nodes, self.native)

    @cached_property
    def gates(self) -> list[Use]:
        return [use for use in self.uses if use.op.name not in NOT_GATES]

    @cached_property
    def counts(self) -> dict[str, int]:
        counts = Counter[str]()
        for op, times in self.gates:
            counts[op.name] += times
        return dict(sorted(counts.items()))

    @property
    def two_qubit_gates(self) -> int:
        return sum(times for op, times in self.gates if len(op.qubits) == 2)

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.listing, self.device if self.device_is_named else None, self.native)

    @cached_property
    def depth(self) -> int:
        return depth_of(self.listing, self.native)

    @cached_property
    def untimed(self) -> Sequence[Node]:
        return untimed(self.listing.nodes)

    @cached_property
    def echoes(self) -> Echoes:
        return find_echoes(self.listing.nodes)

    def losses(self, device: Device, duration: int) -> Losses:
        operations = in_order(self.listing.nodes, self.native)
        return losses(((_operation(op), times) for op, times in operations), duration, device)

    def on_qubits(self, nodes: Sequence[Node]) -> Sequence[Node]:
        """Some of the nodes, without the resonator if there is one. Raises Failed if they break its rules."""
        return Moves(self.device.hub).removed(nodes) if self.device.table.is_resonator else nodes

    @cached_property
    def sections(self) -> tuple[Sequence[Node], ...]:
        """Preparation, evolution and readout, cut where the header says. The physics check tests the cuts."""
        return self._sections_of(self.untimed)

    @cached_property
    def bare_sections(self) -> tuple[Sequence[Node], ...]:
        """The same without the pulses of decoupling."""
        if not self.echoes.lines:
            return self.sections
        return tuple(map(without_pulses, self._sections_of(untimed(self.echoes.nodes))))

    def _sections_of(self, nodes: Sequence[Node]) -> tuple[Sequence[Node], ...]:
        assert self.header
        start = self._cut(nodes, self.header.sections["prepare"])
        while (
            start < len(nodes) and isinstance(first := nodes[start], Op) and first.name == "reset"
        ):
            start += 1
        end = len(nodes) - self._cut(nodes[start:][::-1], self.header.sections["read out"])
        while (
            end > start
            and isinstance(last := nodes[end - 1], Op)
            and last.name in ("measure", "reset")
        ):
            end -= 1
        return nodes[:start], nodes[start:end], nodes[end:]

    def _cut(self, nodes: Sequence[Node], gates: int) -> int:
        """How many of the nodes it takes to hold this many gates."""
        for index, node in enumerate(nodes):
            if gates <= 0:
                return index
            gates -= (
                node.name not in NOT_GATES
                if isinstance(node, Op)
                else gate_count([node], self.native)
            )
        return len(nodes)


def _operation(op: Op | Call) -> Operation:
    """A value that is not known counts as 0."""
    length = op.length if isinstance(op, Op) else None
    return Operation(op.name, op.qubits, tuple(angle or 0 for angle in op.angles), length or 0)


def _case_of(given: Spec, header: Header | None, file: str) -> Spec:
    """Of a scan, the case with the program's name; or, if it was renamed, the one with its header's contents."""
    name = header.spec.name if header else PurePath(file).name.rpartition("_t")[0]
    cases = [case.spec for case in given.cases]
    if named := [case for case in cases if case.name == name or not given.scan]:
        return named[0]
    contents = header and fingerprint(header.spec)
    return next((case for case in cases if header and fingerprint(case) == contents), given)
