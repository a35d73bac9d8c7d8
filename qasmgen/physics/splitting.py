"""Splitting schemes, as the lengths of alternating forward and backward sweeps within one step.

Orders 4 and 6 are the schemes S6 and S10 of Blanes and Moan, in the form for many terms of Ostmeyer.
"""

from typing import Literal

import numpy as np

Scheme = Literal["lie", "strang", "blanes-moan-4", "blanes-moan-6"]

_S6 = (
    0.0792036964311957,
    0.1303114101821663,
    0.2228614958676077,
    -0.3667132690474257,
    0.3246481886897062,
)
_S10_A = (
    0.0502627644003922,
    0.413514300428344,
    0.0450798897943977,
    -0.188054853819569,
    0.541960678450780,
)
_S10_B = (0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175)


def _sweeps_of(a: tuple[float, ...], b: tuple[float, ...]) -> list[float]:
    """Each published coefficient is the sum of two neighbouring sweeps."""
    lengths = [0.0]
    for coefficient in [*(x for pair in zip(a, b, strict=False) for x in pair), a[-1]]:
        lengths.append(coefficient - lengths[-1])
    return lengths[1:]


def _mirrored(lengths: list[float]) -> np.ndarray:
    half = [*lengths, 0.5 - sum(lengths)]
    return np.array(half + half[::-1])


_LENGTHS = {
    1: np.ones(1),
    2: _mirrored([]),
    4: _mirrored(list(_S6)),
    6: _mirrored(_sweeps_of(_S10_A, _S10_B)),
}


def scheme(order: int, *, commuting: bool) -> tuple[np.ndarray, np.ndarray]:
    """The edges of a step's sweeps, and the node of each, as fractions of the step.

    One-site terms act from the start of a sweep to its node before it, and from there to its end after it.
    Where all other terms commute, a forward and a backward sweep are one, which halves the gates.
    """
    edges = np.concatenate([[0.0], np.cumsum(_LENGTHS[order])])
    if commuting and order > 2:
        return edges[::2], edges[1::2]
    return edges, edges[:-1] if order == 1 else (edges[:-1] + edges[1:]) / 2


NAMES: dict[int, Scheme] = {1: "lie", 2: "strang", 4: "blanes-moan-4", 6: "blanes-moan-6"}
"""What a header calls the scheme of each order."""
