"""What circuits cost on a device: the answers to the synthesis's questions."""

from collections.abc import Sequence
from dataclasses import dataclass

from qasmgen.compiler.assembly import survival_of
from qasmgen.compiler.entanglers import Linker, gate_count
from qasmgen.compiler.passes import compiled, framed
from qasmgen.compiler.resonator import residents
from qasmgen.ir.circuit import Block
from qasmgen.spec.device import DeviceTable
from qasmgen.synthesis.task import Synthesis, Task


@dataclass(frozen=True)
class Costs:
    table: DeviceTable

    @property
    def needs_swaps(self) -> bool:
        return not self.table.is_resonator

    def gates(self, blocks: Sequence[Block]) -> int:
        moves = residents(Linker(self.table).links(blocks))[1] if self.table.is_resonator else 0
        return gate_count(blocks, self.table) + moves

    def total(self, task: Task, synthesis: Synthesis) -> int:
        (before, _, after), output = framed(task, synthesis), task.spec.output
        measures = output.readout != "none" or output.observables
        copies = task.spec.width - 1 if self.table.readout == "hub" and measures else 0
        return (
            task.cost(synthesis.circuit)
            + sum(self.gates(segment.blocks) for segment in before + after)
            + copies
        )

    def survival(self, task: Task, synthesis: Synthesis) -> float:
        return survival_of(compiled(task, synthesis)[0], task.spec)
