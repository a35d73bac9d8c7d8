"""Cutting time into pieces on which a coefficient is a polynomial to rounding error.

Samples alone can miss a narrow pulse. So every subexpression must be smooth at its samples, and interval
arithmetic must confirm that it does nothing else between them.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from qasmgen.spec.enclosure import Bounds, enclose
from qasmgen.spec.expression import OPERATIONS, Call, Expression, Table

DEGREE = 16
NODES = chebyshev.chebpts1(DEGREE + 1)
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE)).T
"""Samples at NODES, times this matrix, give Chebyshev coefficients."""

_NARROWEST = 2.0**-44
_LINEAR = ("+", "-", "*")


class TooManyPiecesError(ValueError):
    """The coefficient varies too often within the evolution."""


def sample_times(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """One row of Chebyshev nodes for each piece."""
    return starts[:, None] + np.outer(ends - starts, (NODES + 1) / 2)


@lru_cache(maxsize=256)
def smooth_pieces(expression: Expression, horizon: float, most: int = 10**7) -> np.ndarray:
    """The edges of at most `most` pieces that cover [0, horizon]. Raises ValueError at a singularity."""
    edges = np.unique(
        [0.0, horizon, *(time for time in _corners(expression) if 0 < time < horizon)]
    )
    if (broken := edges[~np.isfinite(expression.at(edges))]).size:
        raise _singular(broken[0])
    found, starts, ends = [edges], edges[:-1], edges[1:]
    while starts.size:
        times = sample_times(starts, ends)
        rough = np.zeros(starts.size, dtype=bool)
        with np.errstate(all="ignore"):
            values, bounds = _survey(expression, times, (starts, ends), rough)
        narrow = ends - starts <= _NARROWEST * horizon
        broken = ~np.isfinite(values).all(axis=1) | (narrow & ~np.isfinite(bounds).all(axis=0))
        if broken.any():
            raise _singular(times[broken][0, np.argmin(np.isfinite(values[broken][0]))])
        starts, ends = starts[rough & ~narrow], ends[rough & ~narrow]
        middles = (starts + ends) / 2
        found.append(middles)
        if sum(map(len, found)) > most:
            raise TooManyPiecesError(
                f"it varies too fast to follow up to t = {horizon:g} in {most:,} pieces"
            )
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    return np.unique(np.concatenate(found))


def _survey(
    node: Expression, times: np.ndarray, span: Bounds, rough: np.ndarray
) -> tuple[np.ndarray, Bounds]:
    """Samples and bounds of a node on each piece. Marks the pieces that need splitting in `rough`."""
    if not isinstance(node, Call):  # a straight line on each piece
        first, last = node.at(span[0]), node.at(span[1])
        return node.at(times), (np.minimum(first, last), np.maximum(first, last))
    samples, enclosures = zip(
        *(_survey(child, times, span, rough) for child in node.arguments), strict=True
    )
    values = OPERATIONS[node.operation](*samples)
    low, high = enclose(node.operation, *enclosures)
    size, spread = np.abs(values).max(axis=1), np.ptp(values, axis=1)
    rounding = (
        1e-15 * spread * span[1] / (span[1] - span[0])
    )  # the sample times are themselves rounded
    tail = np.abs(values @ TO_CHEBYSHEV[:, -3:]).max(axis=1)
    rough |= ~(tail <= 1e-12 * (size + 1) + 8 * rounding) & np.isfinite(size)
    if node.operation in ("min", "max"):  # one side may poke through the other between two samples
        rough |= (enclosures[0][0] < enclosures[1][1]) & (enclosures[1][0] < enclosures[0][1])
    elif node.operation not in _LINEAR:
        rough |= ~(high - low <= 16 * spread + 1e-3 * size + 1e-12) & np.isfinite(size)
    return values, (low, high)


def _corners(node: Expression) -> list[float]:
    if isinstance(node, Call):
        return [time for child in node.arguments for time in _corners(child)]
    return list(node.times) if isinstance(node, Table) else []


def _singular(time: float) -> ValueError:
    return ValueError(
        f"it is singular or not real near t = {time:.6g}; keep it finite throughout the evolution"
    )
