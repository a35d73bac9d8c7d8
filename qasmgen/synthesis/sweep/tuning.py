"""Fitting a plan's corrections to the measured error, by damped Gauss–Newton steps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qasmgen.synthesis.sweep.plan import Plan

_PROBE = 1e-4
_DAMPINGS = (1e-3, 1e-2, 0.1, 1.0, 10.0)


def improved(
    plan: Plan, sizes: dict[str, int], residual_of: Callable[[Plan], np.ndarray]
) -> tuple[Plan, float]:
    """The plan after one Jacobian's worth of steps, and its error."""
    splits = np.cumsum(list(sizes.values()))[:-1]

    def with_knobs(values: np.ndarray) -> Plan:
        return replace(plan, knobs=dict(zip(sizes, np.split(values, splits), strict=True)))

    def residual(values: np.ndarray) -> np.ndarray:
        return residual_of(with_knobs(values)).view(float)

    knobs = np.concatenate([plan.knobs.get(name, np.zeros(size)) for name, size in sizes.items()])
    current = residual(knobs)
    jacobian = np.stack(
        [(residual(knobs + _PROBE * unit) - current) / _PROBE for unit in np.eye(len(knobs))], axis=1
    )
    level, gains = 0, 0
    while level < len(_DAMPINGS) and gains < 8:
        damping = _DAMPINGS[level] * (current @ current) + 1e-30
        move = -np.linalg.solve(jacobian.T @ jacobian + damping * np.eye(len(knobs)), jacobian.T @ current)
        trial = residual(knobs + move)
        if move.any():  # Broyden's update: what this trial showed about the curvature
            jacobian += np.outer(trial - current - jacobian @ move, move / (move @ move))
        ratio = np.linalg.norm(trial) / (np.linalg.norm(current) or 1.0)
        if ratio < 1:
            knobs, current, gains = knobs + move, trial, gains + 1
        level += 0 if ratio < 0.98 else 1 if ratio >= 1 else 2
    return with_knobs(knobs), float(np.linalg.norm(current))
