"""Estimating the two-qubit gates of a sweep from its term ordering, without building the circuit.

The count follows what `Router` does, but assumes that no angle has a special value. It is close
enough to rank term orderings, and to compare them with Pauli networks.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from qasmgen.ir.circuit import QUARTER_PI, Block
from qasmgen.ir.rotations import IDENTITY
from qasmgen.product_formulas.angles import AngleIntegrator
from qasmgen.product_formulas.factors import TermOrdering, Visit


class GateCounter:
    """Counts the two-qubit gates of sweeps over one Hamiltonian's factors.

    Args:
        device_gates: Counts the device's two-qubit gates for some blocks.

    Attributes:
        pair_costs: For each pair's factor, the gates of its block alone and fused with a swap.
        swap_cost: The gates of a swap that fuses with no block.
        lower_bound: The gates of all pairs without any swap, which no ordering can beat.
    """

    def __init__(
        self, integrator: AngleIntegrator, device_gates: Callable[[Sequence[Block]], int]
    ) -> None:
        @cache
        def block_cost(rank: int, offset: float) -> int:
            """Count a block's gates, with `rank` generic angles and `offset` added to all three."""
            x, y, z = (offset + 0.1 if axis < rank else offset for axis in range(3))
            return device_gates([Block(1, IDENTITY, IDENTITY, x, y, z)])

        # A pair's 3×3 coupling has no more angles than it has non-zero rows, or non-zero columns.
        is_present = integrator.typical_sizes[1] > 0
        columns = is_present.any(axis=1).sum(axis=1)
        rows = is_present.any(axis=2).sum(axis=1)
        ranks = np.minimum(columns, rows).tolist()
        self.pair_costs = {
            factor: (block_cost(ranks[index], 0.0), block_cost(ranks[index], QUARTER_PI))
            for factor, index in integrator.factors.items()
            if not factor.letters
        }
        self.swap_cost = block_cost(0, QUARTER_PI)
        self.lower_bound = sum(alone for alone, _ in self.pair_costs.values())

    def sweep_cost(self, ordering: TermOrdering) -> int:
        """Return the two-qubit gates of one sweep.

        As in `Router`, a longer Pauli string holds a gate on each site other than the hub, and the
        next string keeps the held gates that it shares.
        """
        total = 0
        held: dict[int, str] = {}
        held_axis = ""
        previous: Visit | None = None
        for visit in ordering:
            hub, factor = visit
            wanted = dict(factor.pauli) if factor.letters else {}
            hub_letter = wanted.pop(hub, "")
            changes_hub = previous is not None and hub != previous.hub
            if previous and changes_hub:
                total += self._handover_cost(previous, hub)
            if changes_hub or hub_letter == held_axis:
                total += len(held)
                held = {}
            if not held:
                held_axis = "X" if hub_letter == "Z" else "Z"
            total += sum(held.get(site) != wanted.get(site) for site in held.keys() | wanted.keys())
            if factor in self.pair_costs:
                total += self.pair_costs[factor][0]
            held = wanted
            previous = visit
        return total + len(held)

    def _handover_cost(self, previous: Visit, hub: int) -> int:
        """Return the gates that it takes to swap `hub` onto the hub after the `previous` factor."""
        if hub not in previous.factor.sites:
            return self.swap_cost
        # A longer string ends on one CX, which takes one gate fewer than a swap once fused with it.
        alone, with_swap = self.pair_costs.get(previous.factor, (1, self.swap_cost - 1))
        return with_swap - alone
