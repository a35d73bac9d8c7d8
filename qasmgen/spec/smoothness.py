"""Splitting the time axis into pieces on which an expression is a polynomial, to rounding error.

The pieces let other code integrate a coefficient accurately, and finding them exposes
singularities. They are found by bisection. On each piece, the expression is sampled at Chebyshev
nodes. If the highest Chebyshev coefficients of the samples are not negligible, the piece is
"rough", and is halved. Halving stops at a tiny width, so a jump or a kink ends up in a piece that
is too narrow to matter.

Samples alone can miss a narrow pulse. Therefore every subexpression must pass the test, and
interval arithmetic must confirm that it stays near its samples in between.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from qasmgen.spec.expression import OPERATIONS, Expression, FunctionCall, PiecewiseLinear
from qasmgen.spec.interval_arithmetic import Bounds, interval_bounds

DEGREE = 16
"""The degree of the polynomial that represents an expression on one piece."""
NODES = chebyshev.chebpts1(DEGREE + 1)
"""The DEGREE + 1 Chebyshev nodes in (−1, 1), in increasing order."""
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE)).T
"""The matrix for which `samples @ TO_CHEBYSHEV` turns samples at `NODES` into coefficients."""

_NARROWEST = 2.0**-44  # A piece this narrow, as a fraction of the whole time, is not halved.
_POLYNOMIAL_OPERATIONS = ("+", "-", "*")
"""Operations that cannot make a narrow feature out of smooth arguments."""


class TooManyPiecesError(ValueError):
    """The expression varies too fast to be followed with the allowed number of pieces."""


def sample_times(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the times of the Chebyshev nodes, with one row for each piece from start to end."""
    return starts[:, None] + np.outer(ends - starts, (NODES + 1) / 2)


@lru_cache(maxsize=256)
def smooth_pieces(expression: Expression, horizon: float, max_pieces: int = 10**7) -> np.ndarray:
    """Split [0, horizon] into pieces on which the expression is smooth.

    Returns:
        The edges of the pieces in increasing order, including 0 and `horizon`. The array is cached,
        and must not be changed.

    Raises:
        TooManyPiecesError: If that takes more than `max_pieces` edges.
        ValueError: If the expression is singular or not real somewhere in the interval.
    """
    kinks = [time for time in _table_times(expression) if 0 < time < horizon]
    edges = np.unique([0.0, horizon, *kinks])
    singular_edges = edges[~np.isfinite(expression.at(edges))]
    if singular_edges.size:
        raise _singularity_error(singular_edges[0])
    found_edges = [edges]
    starts, ends = edges[:-1], edges[1:]
    while starts.size:
        times = sample_times(starts, ends)
        rough = np.zeros(starts.size, dtype=bool)
        with np.errstate(all="ignore"):
            values, bounds = _sample_and_bound(expression, times, (starts, ends), rough)
        narrow = ends - starts <= _NARROWEST * horizon
        # Infinite bounds on a wide piece may only be loose. On the narrowest piece they are a pole.
        singular = ~np.isfinite(values).all(axis=1) | (narrow & ~np.isfinite(bounds).all(axis=0))
        if singular.any():
            piece = np.argmax(singular)
            raise _singularity_error(times[piece, np.argmin(np.isfinite(values[piece]))])
        to_halve = rough & ~narrow
        starts, ends = starts[to_halve], ends[to_halve]
        middles = (starts + ends) / 2
        found_edges.append(middles)
        if sum(map(len, found_edges)) > max_pieces:
            raise TooManyPiecesError(
                f"it varies too fast to follow up to t = {horizon:g} in {max_pieces:,} pieces"
            )
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    return np.unique(np.concatenate(found_edges))


def _sample_and_bound(
    node: Expression, times: np.ndarray, pieces: Bounds, rough: np.ndarray
) -> tuple[np.ndarray, Bounds]:
    """Evaluate a subexpression on each piece, and mark the pieces on which it is not smooth.

    Args:
        node: The subexpression.
        times: The sample times, with one row for each piece.
        pieces: The start and the end of each piece.
        rough: One flag for each piece. This function sets the flags of the pieces to be halved.

    Returns:
        The values at `times`, and bounds that hold on the whole of each piece.
    """
    starts, ends = pieces
    if not isinstance(node, FunctionCall):  # A leaf of the tree is a straight line on each piece.
        first, last = node.at(starts), node.at(ends)
        return node.at(times), (np.minimum(first, last), np.maximum(first, last))
    children = [_sample_and_bound(child, times, pieces, rough) for child in node.arguments]
    child_values, child_bounds = zip(*children, strict=True)
    values = OPERATIONS[node.operation](*child_values)
    low, high = interval_bounds(node.operation, *child_bounds)

    size = np.abs(values).max(axis=1)
    spread = np.ptp(values, axis=1)
    # The sample times are themselves rounded, which adds noise in proportion to the slope.
    rounding = 1e-15 * spread * ends / (ends - starts)
    highest_coefficients = np.abs(values @ TO_CHEBYSHEV[:, -3:]).max(axis=1)
    is_polynomial = highest_coefficients <= 1e-12 * (size + 1) + 8 * rounding
    rough |= ~is_polynomial & np.isfinite(size)

    if node.operation in ("min", "max"):
        # If the ranges of the two arguments overlap, the arguments may cross between two samples.
        (left_low, left_high), (right_low, right_high) = child_bounds
        rough |= (left_low < right_high) & (right_low < left_high)
    elif node.operation not in _POLYNOMIAL_OPERATIONS:
        stays_near_samples = high - low <= 16 * spread + 1e-3 * size + 1e-12
        rough |= ~stays_near_samples & np.isfinite(size)
    return values, (low, high)


def _table_times(node: Expression) -> list[float]:
    """Return the times of the points of all tables in an expression, where it may have kinks."""
    if isinstance(node, FunctionCall):
        return [time for child in node.arguments for time in _table_times(child)]
    return list(node.times) if isinstance(node, PiecewiseLinear) else []


def _singularity_error(time: float) -> ValueError:
    return ValueError(
        f"it is singular or not real near t = {time:.6g}; keep it finite throughout the evolution"
    )
