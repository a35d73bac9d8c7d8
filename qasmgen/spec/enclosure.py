"""Interval arithmetic: bounds on a function that hold between its samples too."""

import numpy as np

from qasmgen.spec.expression import OPERATIONS

Bounds = tuple[np.ndarray, np.ndarray]

_DOMAINS = {"sqrt": (0.0, np.inf), "log": (0.0, np.inf), "asin": (-1.0, 1.0), "acos": (-1.0, 1.0)}


def enclose(operation: str, *arguments: Bounds) -> Bounds:
    """Lower and upper bounds of an operation, elementwise; not finite where it may be singular."""
    function = OPERATIONS[operation]
    if len(arguments) == 2:
        return _enclose_binary(operation, *arguments)
    start, end = arguments[0]
    if (
        operation in _DOMAINS
    ):  # bounds may overshoot the domain; true violations show in the samples
        start, end = np.clip((start, end), *_DOMAINS[operation])
    low, high = (
        np.minimum(function(start), function(end)),
        np.maximum(function(start), function(end)),
    )
    if operation in ("sin", "cos"):
        crest = np.pi / 2 if operation == "sin" else 0.0
        high = np.where(_passes(start, end, crest, 2 * np.pi), 1.0, high)
        low = np.where(_passes(start, end, crest + np.pi, 2 * np.pi), -1.0, low)
    elif operation == "tan":
        low, high = _unbounded_where(_passes(start, end, np.pi / 2, np.pi), low, high)
    elif operation in ("abs", "cosh"):
        low = np.where((start < 0) & (end > 0), function(0.0), low)
    return low, high


def _enclose_binary(operation: str, left: Bounds, right: Bounds) -> Bounds:
    function = OPERATIONS[operation]
    if operation == "**":
        whole = (right[0] == right[1]) & (right[0] == np.round(right[0]))
        left = np.where(whole, left[0], np.maximum(left[0], 0.0)), left[1]
        zero = np.clip(0.0, *left)  # a power has its extremes at the ends or nearest to zero
        corners = [function(x, y) for x in (*left, zero) for y in right]
        pole = (zero == 0) & (right[0] < 0)
    else:
        corners = [function(x, y) for x in left for y in right]
        pole = (right[0] <= 0) & (right[1] >= 0) & (operation == "/")
    return _unbounded_where(pole, np.min(corners, axis=0), np.max(corners, axis=0))


def _passes(start: np.ndarray, end: np.ndarray, point: float, period: float) -> np.ndarray:
    return np.floor((end - point) / period) >= np.ceil((start - point) / period)


def _unbounded_where(pole: np.ndarray, low: np.ndarray, high: np.ndarray) -> Bounds:
    return np.where(pole, -np.inf, low), np.where(pole, np.inf, high)
