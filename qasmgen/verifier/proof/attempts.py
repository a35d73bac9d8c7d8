"""The walks that are tried on a program. Each move of each is an identity, so any one that ends is a proof."""

import math
from collections.abc import Iterator, Sequence

from qasmgen.formulas.exponentials import Run
from qasmgen.qasm.nodes import Node
from qasmgen.verifier.proof.blocks import MISFIT, MismatchError
from qasmgen.verifier.proof.comparison import Comparison, Manner

_TINY = 1e-4  # a product of two such angles is within a block's misfit
_SPECIAL = math.pi / 96  # up to 24 multiples of it add up to a Clifford gate
_FOR_SPECIAL = Manner(merges=True), Manner(is_patient=True), Manner(merges=True, is_patient=True)
_FOR_TINY = Manner(is_patient=True), Manner(MISFIT / 1e3), Manner(MISFIT / 1e3, is_patient=True)


def prove(nodes: Sequence[Node], runs: Sequence[Run], start: Sequence[int], end: Sequence[int], enough: float) -> float:
    """The least rounding that a walk leaves, or any that is small `enough`. Raises MismatchError if none ends.

    A wrong gate shows only at the next one that does not commute with it. So the fault lies between the places where
    the plain walk stops, forwards and backwards.
    """
    least, stops = math.inf, list[int | None]()
    for manner in _manners(runs):
        own, first, last = (_undone(runs), end, start) if manner.backward else (runs, start, end)
        try:
            least = min(least, Comparison(own, first, manner).run(nodes, last))
        except MismatchError as mismatch:
            stops += [mismatch.first, mismatch.last] * (manner == Manner(backward=manner.backward))
        if least <= enough:
            break
    if least == math.inf:
        raise MismatchError(filter(None, stops))
    return least


def _manners(runs: Sequence[Run]) -> Iterator[Manner]:
    """Ordinary angles leave no choice, so that a wrong program is not walked again for nothing."""
    yield from (Manner(), Manner(backward=True))
    sizes = {math.hypot(*each.angles) for run in runs for each in run.exponentials if each.letters} - {0.0}
    has_special = any(size > _TINY and abs(math.remainder(size, _SPECIAL)) < MISFIT for size in sizes)
    yield from dict.fromkeys(_FOR_SPECIAL * has_special + _FOR_TINY * (min(sizes, default=1.0) < _TINY))


def _undone(runs: Sequence[Run]) -> list[Run]:
    return [
        Run([each._replace(angles=tuple(-angle for angle in each.angles)) for each in reversed(step)], times)
        for step, times in reversed(runs)
    ]
