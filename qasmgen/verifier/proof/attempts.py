"""The walks that are tried on a program. Each move of each is an identity, so any one that ends is a proof."""

import math
from collections.abc import Iterator, Sequence

from qasmgen.product_formulas.exponentials import Exponential, Run
from qasmgen.qasm.nodes import Node
from qasmgen.verifier.proof.blocks import MISFIT, MismatchError
from qasmgen.verifier.proof.comparison import Comparison, Manner

_TINY = 1e-4  # a product of two such angles is within a block's misfit
_SPECIAL = math.pi / 96  # up to 24 multiples of it add up to a Clifford gate
_DENSE = (
    2  # special couplings for each site; a square lattice has fewer, and a parity network many more
)
_FOR_SPECIAL = Manner(merges=True), Manner(is_patient=True), Manner(merges=True, is_patient=True)
_FOR_TINY = Manner(is_patient=True), Manner(MISFIT / 1e3), Manner(MISFIT / 1e3, is_patient=True)


def prove(
    nodes: Sequence[Node],
    runs: Sequence[Run],
    start: Sequence[int],
    end: Sequence[int],
    enough: float,
) -> float:
    """The least rounding that a walk leaves, or any that is small `enough`. Raises MismatchError if none ends.

    A wrong gate shows only at the next one that does not commute with it. So the fault lies between the places where
    the plain walk stops, forwards and backwards.
    """
    least, stops = math.inf, dict[bool, MismatchError]()
    for manner in _manners(runs):
        own, first, last = (_undone(runs), end, start) if manner.backward else (runs, start, end)
        try:
            least = min(least, Comparison(own, first, manner).run(nodes, last))
        except MismatchError as mismatch:
            stops.setdefault(manner.backward, mismatch)  # the plain walks come first
        if least <= enough:
            break
    if least == math.inf:
        raise _diagnosed(stops[False], stops[True], runs)
    return least


def _diagnosed(
    forward: MismatchError, backward: MismatchError, runs: Sequence[Run]
) -> MismatchError:
    """Judge whether the stops of the two plain walks show a wrong gate, or only that the proof lost its way.

    Ordinary angles leave a walk no choice, so there a stop is a fault. With special angles, a wrong gate lets each walk
    reach the place where the other stopped, while a lost walk mostly stops before that. The exceptions are parity
    networks of special couplings, and tiny couplings along tilted axes.
    """
    mismatch = MismatchError(
        filter(None, [forward.first, forward.last, backward.first, backward.last])
    )
    exponentials = [each for run in runs for each in run.exponentials if each.letters]
    special, tiny = list(filter(_is_special, exponentials)), list(filter(_is_tiny, exponentials))
    if special or tiny:
        couplings = {each.sites for each in special if each.is_coupling}
        is_dense = len(couplings) > _DENSE * len({site for sites in couplings for site in sites})
        is_tilted = any(each.is_coupling and len(each.strings) > 1 for each in tiny)
        have_met = (forward.last or math.inf) >= (backward.first or 0)
        mismatch.has_special_angles, mismatch.shows_a_fault = (
            True,
            have_met and not (is_dense or is_tilted),
        )
    return mismatch


def _is_special(exponential: Exponential) -> bool:
    size = math.hypot(*exponential.angles)
    return size > _TINY and abs(math.remainder(size, _SPECIAL)) < MISFIT


def _is_tiny(exponential: Exponential) -> bool:
    return 0 < math.hypot(*exponential.angles) < _TINY


def _manners(runs: Sequence[Run]) -> Iterator[Manner]:
    """Ordinary angles leave no choice, so that a wrong program is not walked again for nothing."""
    yield from (Manner(), Manner(backward=True))
    exponentials = [each for run in runs for each in run.exponentials if each.letters]
    manners: list[Manner] = []
    if any(map(_is_special, exponentials)):
        manners += _FOR_SPECIAL
    if any(map(_is_tiny, exponentials)):
        manners += _FOR_TINY
    yield from dict.fromkeys(manners)


def _undone(runs: Sequence[Run]) -> list[Run]:
    return [
        Run(
            [
                each._replace(angles=tuple(-angle for angle in each.angles))
                for each in reversed(step)
            ],
            times,
        )
        for step, times in reversed(runs)
    ]
