"""Interval arithmetic for the operations of an expression.

Given an interval for each argument of an operation, `interval_bounds` returns an interval that
holds every possible result. Applied from the leaves of an expression to its root, this bounds the
expression over a whole time interval, which no set of samples can do. The bounds may be wider than
the true range. Floating-point rounding is ignored.
"""

import numpy as np

from qasmgen.spec.expression import OPERATIONS

Bounds = tuple[np.ndarray, np.ndarray]
"""The lower ends and the upper ends of many intervals, as two arrays of the same shape."""

_DOMAINS = {"sqrt": (0.0, np.inf), "log": (0.0, np.inf), "asin": (-1.0, 1.0), "acos": (-1.0, 1.0)}


def interval_bounds(operation: str, *arguments: Bounds) -> Bounds:
    """Bound the result of one of `OPERATIONS`, given bounds on its arguments.

    The bounds are not finite for an interval in which the operation may be singular.
    """
    if len(arguments) == 2:
        return _binary_bounds(operation, *arguments)
    function = OPERATIONS[operation]
    start, end = arguments[0]
    if operation in _DOMAINS:
        # Loose bounds may overshoot the domain. A true violation shows in the caller's samples.
        start, end = np.clip((start, end), *_DOMAINS[operation])
    # A monotonic function has its extremes at the ends. The other functions are corrected below.
    at_start, at_end = function(start), function(end)
    low = np.minimum(at_start, at_end)
    high = np.maximum(at_start, at_end)
    if operation in ("sin", "cos"):
        crest = np.pi / 2 if operation == "sin" else 0.0
        high = np.where(_contains_periodic_point(start, end, crest, 2 * np.pi), 1.0, high)
        low = np.where(_contains_periodic_point(start, end, crest + np.pi, 2 * np.pi), -1.0, low)
    elif operation == "tan":
        has_pole = _contains_periodic_point(start, end, np.pi / 2, np.pi)
        low, high = _unbounded_where(has_pole, low, high)
    elif operation in ("abs", "cosh"):
        low = np.where((start < 0) & (end > 0), function(0.0), low)
    return low, high


def _binary_bounds(operation: str, left: Bounds, right: Bounds) -> Bounds:
    """Bound a binary operation by evaluating it at the ends of its arguments' intervals."""
    function = OPERATIONS[operation]
    right_low, right_high = right
    if operation == "**":
        # A negative base is allowed only with a fixed, whole exponent.
        is_whole = (right_low == right_high) & (right_low == np.round(right_low))
        base = np.where(is_whole, left[0], np.maximum(left[0], 0.0)), left[1]
        # A power has its extremes where the base is at an end, or nearest to zero.
        nearest_zero = np.clip(0.0, *base)
        candidates = [function(x, y) for x in (*base, nearest_zero) for y in right]
        has_pole = (nearest_zero == 0) & (right_low < 0)
    else:
        candidates = [function(x, y) for x in left for y in right]
        has_pole = (right_low <= 0) & (right_high >= 0) & (operation == "/")
    return _unbounded_where(has_pole, np.min(candidates, axis=0), np.max(candidates, axis=0))


def _contains_periodic_point(
    start: np.ndarray, end: np.ndarray, point: float, period: float
) -> np.ndarray:
    """Return whether each interval contains point + k·period for some integer k."""
    return np.floor((end - point) / period) >= np.ceil((start - point) / period)


def _unbounded_where(pole: np.ndarray, low: np.ndarray, high: np.ndarray) -> Bounds:
    return np.where(pole, -np.inf, low), np.where(pole, np.inf, high)
