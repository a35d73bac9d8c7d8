"""Rotations as the fewest of rx, ry and rz, with at most one pulse. A Z rotation is only a change of frame."""

from collections.abc import Sequence

import numpy as np

from qasmgen.synthesis.rotations import Rotation

_NEGLIGIBLE = 2e-13
_DECIMALS = 14

Euler = tuple[float, str, float, float]
"""The angle of an rz; the name and angle of a pulse; the angle of another rz. An angle of 0 is no gate."""


def euler_angles(rotations: Sequence[Rotation]) -> list[Euler]:
    a, b = np.array(rotations, dtype=complex).reshape(-1, 2).T
    tilt = 2 * np.arctan2(np.abs(b), np.abs(a))
    total, twist = -2 * np.angle(a), 2 * np.angle(b)  # last + first, and last − first
    total = np.where(np.abs(a) < _NEGLIGIBLE, twist, total)
    twist = np.where(np.abs(b) < _NEGLIGIBLE, total, twist)
    # Turning the frame by quarters makes the pulse ry, −rx, −ry or rx; take the one that saves most rz.
    quarters = np.arange(4)[:, None] * np.pi / 2
    firsts, lasts = _tidy((total - twist) / 2 + quarters), _tidy((total + twist) / 2 - quarters)
    flipped = np.abs(a) < _NEGLIGIBLE
    firsts, lasts = np.where(flipped, 0.0, firsts), np.where(flipped, _tidy(lasts - firsts), lasts)
    choice = np.argmin((firsts != 0).astype(int) + (lasts != 0), axis=0)
    index = np.arange(len(a))
    tilt = _tidy(np.where(np.isin(choice, (1, 2)), -tilt, tilt))
    names = np.array(["ry", "rx"])[choice % 2].tolist()
    return list(zip(firsts[choice, index].tolist(), names, tilt.tolist(), lasts[choice, index].tolist(), strict=True))


def _tidy(angles: np.ndarray) -> np.ndarray:
    """Within (−π, π], rounded, and exactly zero where negligible."""
    angles = np.pi + _NEGLIGIBLE - (np.pi + _NEGLIGIBLE - angles) % (2 * np.pi)
    return np.where(np.abs(angles) < _NEGLIGIBLE, 0.0, angles.round(_DECIMALS))
