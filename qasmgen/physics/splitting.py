"""The coefficients of the product formulas of orders 1, 2, 4 and 6.

A Trotter step consists of sweeps. A sweep applies every coupling once, and the sweeps of a step
run through the couplings forward and backward in turn. A scheme says which fraction of the step
each sweep covers. First order has one sweep, and second order has two equal ones.

Orders 4 and 6 have 12 and 20 sweeps, some of which go back in time. They are the schemes S6 and
S10 of Blanes and Moan, in the form that Ostmeyer gives for a Hamiltonian with many terms.
"""

from typing import Literal

import numpy as np

Scheme = Literal["lie", "strang", "blanes-moan-4", "blanes-moan-6"]
"""The name of a scheme, as a program's header has it."""

SCHEME_NAMES: dict[int, Scheme] = {1: "lie", 2: "strang", 4: "blanes-moan-4", 6: "blanes-moan-6"}
"""The name of the scheme of each order."""


# The lengths of the first five sweeps of S6.
_S6_LENGTHS = (
    0.0792036964311957,
    0.1303114101821663,
    0.2228614958676077,
    -0.3667132690474257,
    0.3246481886897062,
)

# The first coefficients of S10 as published, for a Hamiltonian with the two parts A and B.
_S10_A = (
    0.0502627644003922,
    0.413514300428344,
    0.0450798897943977,
    -0.188054853819569,
    0.541960678450780,
)
_S10_B = (0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175)


def _lengths_from_two_part_scheme(a: tuple[float, ...], b: tuple[float, ...]) -> list[float]:
    """Convert the coefficients of exp(a₁A)·exp(b₁B)·exp(a₂A)… into the lengths of sweeps.

    The first sweep has the length a₁. Each later coefficient is the sum of two neighbouring sweeps.
    """
    alternating = [value for pair in zip(a, b, strict=False) for value in pair]
    lengths = [0.0]
    for coefficient in [*alternating, a[-1]]:
        lengths.append(coefficient - lengths[-1])
    return lengths[1:]


def _symmetric_step(lengths: list[float]) -> np.ndarray:
    """Add the sweep that completes half a step, and then the mirror image of that half."""
    half = [*lengths, 0.5 - sum(lengths)]
    return np.array(half + half[::-1])


_SWEEP_LENGTHS = {
    1: np.ones(1),
    2: _symmetric_step([]),
    4: _symmetric_step(list(_S6_LENGTHS)),
    6: _symmetric_step(_lengths_from_two_part_scheme(_S10_A, _S10_B)),
}


def sweep_fractions(order: int, *, commuting: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of a step's sweeps and the node of each sweep, as fractions of the step.

    The node divides a sweep's time for the one-site terms. They act before the couplings for the
    time from the sweep's start to its node, and after them for the time from the node to its end.
    The node is the middle of the sweep, but its start at first order.

    Args:
        commuting: Whether all couplings commute. Beyond second order, each forward sweep is then
            merged with the next backward one, which halves the gates. The edge between the two
            becomes the node.
    """
    edges = np.concatenate([[0.0], np.cumsum(_SWEEP_LENGTHS[order])])
    if order == 1:
        return edges, edges[:-1]
    if commuting and order > 2:
        return edges[::2], edges[1::2]
    return edges, (edges[:-1] + edges[1:]) / 2
