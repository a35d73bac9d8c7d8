"""What circuits cost on a device: the answers to the synthesis's questions."""

from collections.abc import Sequence
from dataclasses import dataclass

from qasmgen.assembly import frame_of
from qasmgen.spec.device import DeviceTable
from qasmgen.synthesis.circuit import Block
from qasmgen.synthesis.task import Synthesis, Task
from qasmgen.target.entanglers import cx_count


@dataclass(frozen=True)
class Costs:
    table: DeviceTable

    @property
    def needs_swaps(self) -> bool:
        return True

    def gates(self, blocks: Sequence[Block]) -> int:
        return sum(map(cx_count, blocks))

    def overhead(self, task: Task) -> int:
        return self.total(task, Synthesis(task.router().finish(), ""))

    def total(self, task: Task, synthesis: Synthesis) -> int:
        before, after = frame_of(task, synthesis)
        copies = task.spec.width - 1 if self.table.readout == "hub" and task.spec.output.readout != "none" else 0
        return task.cost(synthesis.circuit) + sum(self.gates(stage.blocks) for stage in before + after) + copies

    def survival(self, task: Task, synthesis: Synthesis) -> float:
        return 1.0
