"""Estimating the two-qubit gates of a sweep from its term ordering, without building the circuit.

A *factor* is either all the terms on a pair of sites, which become one two-qubit block, or a single
longer Pauli string. A *sweep* applies every factor once, and its *term ordering* lists the factors,
each with the site that is on the hub for it (see `product_formulas/factors.py`).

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
        integrator: Supplies the Hamiltonian's factors, and which terms each of them has.
        device_gates: Counts the device's two-qubit gates for some blocks.

    Attributes:
        pair_costs: For each pair's factor, two gate counts: for its block alone, and for its block
            fused with a swap.
        swap_cost: The gates of a swap that fuses with no block.
        lower_bound: The gates of all pairs without any swap, which no ordering can beat.
    """

    def __init__(
        self, integrator: AngleIntegrator, device_gates: Callable[[Sequence[Block]], int]
    ) -> None:
        @cache
        def block_cost(rank: int, offset: float) -> int:
            """Count a block's gates, if `rank` of its XX, YY and ZZ angles are not zero.

            `offset` is added to all three angles. An offset of π/4 fuses the block with a swap.
            """
            x, y, z = (offset + 0.1 if axis < rank else offset for axis in range(3))
            return device_gates([Block(1, IDENTITY, IDENTITY, x, y, z)])

        # A pair's 3×3 coupling has no more angles than it has non-zero rows, or non-zero columns.
        _, coupling_sizes = integrator.typical_sizes
        is_present = coupling_sizes > 0
        columns = is_present.any(axis=1).sum(axis=1)
        rows = is_present.any(axis=2).sum(axis=1)
        ranks = np.minimum(columns, rows).tolist()
        self.pair_costs = {
            factor: (block_cost(ranks[index], 0.0), block_cost(ranks[index], QUARTER_PI))
            for factor, index in integrator.factors.items()
            if not factor.letters  # only a pair has no letters
        }
        self.swap_cost = block_cost(0, QUARTER_PI)
        self.lower_bound = sum(alone for alone, _ in self.pair_costs.values())

    def sweep_cost(self, ordering: TermOrdering) -> int:
        """Return the two-qubit gates of one sweep.

        A longer Pauli string takes a controlled Pauli gate from each of its other sites to the hub,
        both before and after its rotation. As in `Router`, the gates are *held*: they are not
        undone at once, so that the next string can reuse the ones that it needs too.
        """
        total = 0
        held: dict[int, str] = {}  # for each site with a held gate, its letter in that gate
        held_axis = ""  # the hub's letter in all the held gates
        previous: Visit | None = None
        for visit in ordering:
            hub, factor = visit
            wanted = dict(factor.pauli) if factor.letters else {}
            hub_letter = wanted.pop(hub, "")
            changes_hub = previous is not None and hub != previous.hub
            if previous and changes_hub:
                total += self._handover_cost(previous, hub)
            # The held gates are of use only on the same hub, and if they anticommute with the
            # rotation there. Otherwise they are all undone.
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
        # The swap fuses with the previous factor's last block. For a longer string that block is a
        # single CX, and a CX fused with a swap takes one gate fewer than the swap alone.
        alone, with_swap = self.pair_costs.get(previous.factor, (1, self.swap_cost - 1))
        return with_swap - alone
