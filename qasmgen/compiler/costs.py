"""What a circuit costs on a device.

The synthesis needs these costs to choose between circuits, but may not import the compiler. Each
`Task` therefore carries a `DeviceCosts`, which implements the synthesis's `Machine` protocol.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from qasmgen.compiler.assembly import fidelity_after_noise
from qasmgen.compiler.entanglers import BlockDecomposer, count_entanglers
from qasmgen.compiler.passes import add_preparation_and_readout, compile_program
from qasmgen.compiler.resonator import plan_moves
from qasmgen.ir.circuit import Block
from qasmgen.spec.device import DeviceTable
from qasmgen.synthesis.task import Synthesis, Task


@dataclass(frozen=True)
class DeviceCosts:
    """Counts the two-qubit gates of circuits, and predicts their fidelity, on one device."""

    table: DeviceTable

    @property
    def needs_swaps(self) -> bool:
        """Whether sites must be swapped onto the hub. A resonator couples any two without swaps."""
        return not self.table.is_resonator

    def block_gates(self, blocks: Sequence[Block]) -> int:
        """Return the two-qubit gates that these blocks take in a row, including any moves."""
        gates = count_entanglers(blocks, self.table)
        if self.table.is_resonator:
            _, moves = plan_moves(BlockDecomposer(self.table).decompose_blocks(blocks))
            gates += moves
        return gates

    def program_gates(self, task: Task, synthesis: Synthesis) -> int:
        """Return the two-qubit gates of a whole program, with its preparation and readout."""
        sections = add_preparation_and_readout(task, synthesis)
        gates = task.cost(synthesis.circuit)
        for segment in sections.preparation + sections.readout:
            gates += self.block_gates(segment.blocks)
        output = task.spec.output
        if self.table.readout == "hub" and (output.readout != "none" or output.observables):
            gates += task.spec.width - 1  # one gate copies each leaf to the hub
        return gates

    def noise_fidelity(self, task: Task, synthesis: Synthesis) -> float:
        """Return the fidelity that the device's noise leaves of the whole main program."""
        schedule = compile_program(task, synthesis).schedule
        return fidelity_after_noise(schedule, task.spec)
