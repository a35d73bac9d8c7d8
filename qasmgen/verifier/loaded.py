"""A file, read, together with all that it is held to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path

from qasmgen.errors import InputError, ProgramError
from qasmgen.files import decode, read_text
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.reader import load_device
from qasmgen.spec.spec import Spec
from qasmgen.target.device import Device
from qasmgen.verifier.checks.resonator import Moves
from qasmgen.verifier.header import Header, read_header
from qasmgen.verifier.nodes import NOT_GATES, Listing, Node, Op, Use, gate_count, tally, untimed
from qasmgen.verifier.reading.reader import ReadOptions, read_program
from qasmgen.verifier.timeline import Timeline, depth_of, timeline_of


@dataclass(frozen=True)
class Source:
    """A file, or a text that stands for one."""

    name: str
    text: str | None = None
    listed_time: float | None = None
    """Its time according to a manifest."""
    listed_in: str | None = None
    listed_role: object = None


@dataclass(frozen=True)
class LoadedProgram:
    name: str
    listing: Listing
    header: Header | None
    spec: Spec | None
    """The spec that was given, or else the header's."""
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
        if source.text is None:
            remedy = "; raise it with --limit megabytes=N"
            text = read_text(source.name, megabytes=options.limits.megabytes, remedy=remedy)
            folder = Path(source.name).parent
        else:
            text, folder = decode(source.text.encode(errors="replace")), None
        header = read_header(text)
        held_to = spec or (header.spec if header else None)
        named = device or (held_to.device if held_to and (header or held_to.device != load_device({})) else None)
        table = named or load_device({})
        if hub is not None:
            if hub < 0:
                raise InputError(f"hub = {hub}: give the index of a qubit")
            table = table.model_copy(update={"hub": hub})
        physical = header and header.spec.output.physical_qubits
        width = Device(header.spec.device).size(header.spec.width) if header and physical else 0
        listing = read_program(text, options, tick=table.grid, folder=folder, width=width)
        if not listing.qubits and not listing.doubts:
            raise ProgramError("the program has no qubits; is the file empty or cut short?")
        return cls(source.name, listing, header, held_to, Device(table), named is not None, options)

    def on(self, device: DeviceTable) -> "LoadedProgram":
        """The same program on another device."""
        return replace(self, device=Device(device), device_is_named=True)

    @property
    def native(self) -> tuple[str, ...]:
        """The file's own gates that the device runs as they are."""
        return self.device.defined_gates + (Device(self.header.spec.device).defined_gates if self.header else ())

    @cached_property
    def uses(self) -> list[Use]:
        return tally(self.listing.nodes, self.native)

    @cached_property
    def gates(self) -> list[Use]:
        return [use for use in self.uses if use.op.name not in NOT_GATES]

    @cached_property
    def counts(self) -> dict[str, int]:
        counts: dict[str, int] = {}
        for op, times in self.gates:
            counts[op.name] = counts.get(op.name, 0) + times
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

    def on_qubits(self, nodes: Sequence[Node]) -> Sequence[Node]:
        """Some of the nodes, without the resonator if there is one. Raises Failed if they break its rules."""
        return Moves(self.device.hub).removed(nodes) if self.device.table.is_resonator else nodes

    @cached_property
    def sections(self) -> tuple[Sequence[Node], Sequence[Node], Sequence[Node]]:
        """Preparation, evolution and readout, cut where the header says. The physics check tests the cuts."""
        assert self.header
        nodes = self.untimed
        resets = sum(1 for _ in takewhile(lambda node: isinstance(node, Op) and node.name == "reset", nodes))
        start = max(resets, self._cut(nodes, self.header.sections["prepare"]))
        end = len(nodes) - self._cut(nodes[start:][::-1], self.header.sections["read out"])
        while end > start and isinstance(last := nodes[end - 1], Op) and last.name in ("measure", "reset"):
            end -= 1
        return nodes[:start], nodes[start:end], nodes[end:]

    def _cut(self, nodes: Sequence[Node], gates: int) -> int:
        """How many of the nodes it takes to hold this many gates."""
        for index, node in enumerate(nodes):
            if gates <= 0:
                return index
            gates -= node.name not in NOT_GATES if isinstance(node, Op) else gate_count([node], self.native)
        return len(nodes)
