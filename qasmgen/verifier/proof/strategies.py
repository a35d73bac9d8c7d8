"""The entry point of the proof: walks with several matching strategies, until one succeeds.

With ordinary angles, only one choice of exponentials matches each block, so a forward walk
normally decides. If it fails or its bound is too large, a backward walk follows, which also helps
to locate a fault. Two kinds of angle let several choices match, and a walk may then take the wrong
one and get stuck:

- A *special* angle is a multiple of π/96. A few of them can add up to a Clifford gate, which the
  difference absorbs unnoticed.
- A *tiny* angle is so small that a block matches almost as well without it.

For such formulas, further strategies are tried. Any walk that reaches the end is a proof.
"""

import math
from collections.abc import Iterator, Sequence

from qasmgen.product_formulas.exponentials import Exponential, Run
from qasmgen.qasm.nodes import Node
from qasmgen.verifier.proof.blocks import MAX_BLOCK_RESIDUAL, MismatchError
from qasmgen.verifier.proof.walk import MatchingStrategy, ProofWalk

_TINY_ANGLE = 1e-4  # the product of two smaller angles is within MAX_BLOCK_RESIDUAL
_SPECIAL_ANGLE_UNIT = math.pi / 96  # 24 of these make π/4, the angle of a Clifford gate

# With more special couplings for each site than this, the generator has probably used a parity
# network, which shares CX gates between couplings. A square lattice stays below this number.
_DENSE_COUPLINGS_PER_SITE = 2

_DEFAULT_STRATEGIES = MatchingStrategy(), MatchingStrategy(backward=True)
_STRATEGIES_FOR_SPECIAL_ANGLES = (
    MatchingStrategy(merges_couplings=True),
    MatchingStrategy(widens_first=True),
    MatchingStrategy(merges_couplings=True, widens_first=True),
)
_STRATEGIES_FOR_TINY_ANGLES = (
    MatchingStrategy(widens_first=True),
    MatchingStrategy(max_residual=MAX_BLOCK_RESIDUAL / 1e3),
    MatchingStrategy(max_residual=MAX_BLOCK_RESIDUAL / 1e3, widens_first=True),
)


def prove(
    nodes: Sequence[Node],
    runs: Sequence[Run],
    start: Sequence[int],
    end: Sequence[int],
    good_enough: float,
) -> float:
    """Prove that gates equal a product of exponentials, up to rounding and a global phase.

    Args:
        nodes: The gates.
        runs: The reference formula.
        start: The qubit that holds each site before the gates.
        end: The qubit that holds each site after the gates.
        good_enough: No further walk is tried once one gives a bound this small.

    Returns:
        The smallest bound that a walk gave on the trace distance between gates and formula.

    Raises:
        MismatchError: If no walk reaches the end.
    """
    best_bound = math.inf
    mismatches: list[MismatchError] = []
    for strategy in _strategies_for(runs):
        try:
            if strategy.backward:
                bound = ProofWalk(_inverse_runs(runs), end, strategy).run(nodes, start)
            else:
                bound = ProofWalk(runs, start, strategy).run(nodes, end)
            best_bound = min(best_bound, bound)
        except MismatchError as mismatch:
            mismatches.append(mismatch)
        if best_bound <= good_enough:
            break
    if best_bound == math.inf:
        forward, backward = mismatches[:2]  # of the two default strategies
        raise _diagnose(forward, backward, runs)
    return best_bound


def _strategies_for(runs: Sequence[Run]) -> Iterator[MatchingStrategy]:
    """Yield the strategies that are worth trying on a formula, the default ones first.

    Ordinary angles leave no choice, so a wrong program with such angles is walked only twice.
    """
    yield from _DEFAULT_STRATEGIES
    exponentials = _acting_exponentials(runs)
    strategies: list[MatchingStrategy] = []
    if any(map(_has_special_angle, exponentials)):
        strategies += _STRATEGIES_FOR_SPECIAL_ANGLES
    if any(map(_has_tiny_angle, exponentials)):
        strategies += _STRATEGIES_FOR_TINY_ANGLES
    yield from dict.fromkeys(strategies)


def _diagnose(
    forward: MismatchError, backward: MismatchError, runs: Sequence[Run]
) -> MismatchError:
    """Combine the failures of the two default walks, and judge whether they show a wrong gate.

    A wrong gate shows only at the next gate that does not commute with it. So the fault lies
    between the places where the forward and the backward walk stopped.

    Ordinary angles leave a walk no choice, so with them a stop is a fault. With special or tiny
    angles, a wrong gate lets each walk reach the place where the other stopped, while a walk that
    chose badly mostly stops before that. This rule fails for parity networks of special couplings
    and for tiny couplings that have several Pauli strings, so no fault is claimed for those.
    """
    lines = [forward.first_line, forward.last_line, backward.first_line, backward.last_line]
    mismatch = MismatchError(line for line in lines if line)
    exponentials = _acting_exponentials(runs)
    special = [each for each in exponentials if _has_special_angle(each)]
    tiny = [each for each in exponentials if _has_tiny_angle(each)]
    if not special and not tiny:
        return mismatch

    couplings = {each.sites for each in special if each.is_coupling}
    coupled_sites = {site for sites in couplings for site in sites}
    is_dense = len(couplings) > _DENSE_COUPLINGS_PER_SITE * len(coupled_sites)
    has_several_strings = any(each.is_coupling and len(each.strings) > 1 for each in tiny)
    walks_met = (forward.last_line or math.inf) >= (backward.first_line or 0)
    mismatch.has_special_angles = True
    mismatch.shows_a_fault = walks_met and not is_dense and not has_several_strings
    return mismatch


def _acting_exponentials(runs: Sequence[Run]) -> list[Exponential]:
    """Return the exponentials of each step once, without those that are only a global phase."""
    return [each for run in runs for each in run.exponentials if each.letters]


def _has_special_angle(exponential: Exponential) -> bool:
    angle = math.hypot(*exponential.angles)
    off_grid = abs(math.remainder(angle, _SPECIAL_ANGLE_UNIT))
    return angle > _TINY_ANGLE and off_grid < MAX_BLOCK_RESIDUAL


def _has_tiny_angle(exponential: Exponential) -> bool:
    return 0 < math.hypot(*exponential.angles) < _TINY_ANGLE


def _inverse_runs(runs: Sequence[Run]) -> list[Run]:
    """Return the inverse of a formula: its exponentials in reverse order, with negated angles."""
    inverse = []
    for step, times in reversed(runs):
        negated = [each._replace(angles=tuple(-angle for angle in each.angles)) for each in step]
        inverse.append(Run(negated[::-1], times))
    return inverse
