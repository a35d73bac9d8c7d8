"""The two-qubit gates of a tour, counted without building it. It is near enough to rank tours and networks."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from qasmgen.ir.circuit import QUARTER, Block
from qasmgen.ir.rotations import IDENTITY
from qasmgen.product_formulas.angles import Integrator
from qasmgen.product_formulas.factors import TermOrdering


class Prices:
    def __init__(self, integrator: Integrator, gates: Callable[[Sequence[Block]], int]) -> None:
        """`gates` counts those of the device."""

        @cache
        def of_block(rank: int, added: float) -> int:
            x, y, z = (added + 0.1 * (axis < rank) for axis in range(3))
            return gates([Block(1, IDENTITY, IDENTITY, x, y, z)])

        present = integrator.typical[1] > 0
        ranks = np.minimum(*(present.any(axis=axis).sum(axis=1) for axis in (1, 2))).tolist()
        self.pairs = {
            factor: (of_block(ranks[index], 0.0), of_block(ranks[index], QUARTER))
            for factor, index in integrator.factors.items()
            if not factor.letters
        }
        """Of each pair's block: alone, and with a swap."""
        self.swap = of_block(0, QUARTER)
        self.least = sum(plain for plain, _ in self.pairs.values())
        """That any tour takes for the pairs."""

    def of_ordering(self, ordering: TermOrdering) -> int:
        """Of one sweep, as `Router` makes it: a string holds a gate on each other site, and the next may keep it."""
        total, held, axis = 0, dict[int, str](), ""
        for last, (hub, factor) in zip((None, *ordering), ordering, strict=False):
            wanted = dict(factor.pauli) if factor.letters else {}
            letter, is_swapped = wanted.pop(hub, ""), last is not None and hub != last.hub
            if last and is_swapped:
                plain, swapping = self.pairs.get(last.factor, (1, self.swap - 1))
                total += swapping - plain if hub in last.factor.sites else self.swap
            if is_swapped or letter == axis:
                total, held = total + len(held), {}
            axis = axis if held else "X" if letter == "Z" else "Z"
            total += sum(held.get(site) != wanted.get(site) for site in held.keys() | wanted.keys())
            total, held = total + self.pairs.get(factor, (0,))[0], wanted
        return total + len(held)
