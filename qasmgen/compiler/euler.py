"""Rotations as the fewest of rx, ry and rz, with at most one pulse. A Z rotation is only a change of frame."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from qasmgen.ir.rotations import Rotation

_ROUNDING, _MOST_NOISE = 2e-13, 1e-10
_DECIMALS = 14

Euler = tuple[float, str, float, float]
"""The angle of an rz; the name and angle of a pulse; the angle of another rz. An angle of 0 is no gate."""


def euler_angles(rotations: Sequence[Rotation], slack: float) -> list[Euler]:
    """Angles within `slack` of a quarter turn snap to it, which rids them of the noise of earlier decompositions."""
    slack = min(max(slack, _ROUNDING), _MOST_NOISE)
    tidy = partial(_tidy, slack=slack)
    a, b = np.array(rotations, dtype=complex).reshape(-1, 2).T
    tilt = 2 * np.arctan2(np.abs(b), np.abs(a))
    total, twist = -2 * np.angle(a), 2 * np.angle(b)  # last + first, and last − first
    total = np.where(np.abs(a) < slack, twist, total)
    twist = np.where(np.abs(b) < slack, total, twist)
    # Turning the frame by quarters makes the pulse ry, −rx, −ry or rx; take the one that saves most rz.
    quarters = np.arange(4)[:, None] * np.pi / 2
    firsts, lasts = tidy((total - twist) / 2 + quarters), tidy((total + twist) / 2 - quarters)
    flipped = np.abs(a) < slack
    firsts, lasts = np.where(flipped, 0.0, firsts), np.where(flipped, tidy(lasts - firsts), lasts)
    choice = np.argmin((firsts != 0).astype(int) + (lasts != 0), axis=0)
    index = np.arange(len(a))
    tilt = tidy(np.where(np.isin(choice, (1, 2)), -tilt, tilt))
    names = np.array(["ry", "rx"])[choice % 2].tolist()
    return list(
        zip(
            firsts[choice, index].tolist(),
            names,
            tilt.tolist(),
            lasts[choice, index].tolist(),
            strict=True,
        )
    )


def _tidy(angles: np.ndarray, slack: float) -> np.ndarray:
    """Within (−π, π], snapped and rounded."""
    angles = np.pi + slack - (np.pi + slack - angles) % (2 * np.pi)
    nearest = np.round(angles / (np.pi / 2)) * np.pi / 2
    return np.where(np.abs(angles - nearest) <= slack, nearest, angles).round(_DECIMALS) + 0.0
