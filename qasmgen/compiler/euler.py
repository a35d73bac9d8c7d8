"""Write one-qubit rotations with the fewest of rx, ry and rz, and with at most one pulse.

A pulse is an rx or an ry; an rz is only a change of frame. Every rotation is an rz, an ry and
another rz. Shifting the two rz by multiples of π/2 turns the pulse into −rx, −ry or rx, and of
these four forms the one is taken in which the most rz vanish.
"""

from collections.abc import Sequence

import numpy as np

from qasmgen.ir.rotations import Rotation

# The range of the distance within which an angle snaps. The lower end is the noise of rounding.
_MIN_SLACK, _MAX_SLACK = 2e-13, 1e-10

DECIMALS = 14
"""The number of decimals to which a program's angles are rounded."""

EulerAngles = tuple[float, str, float, float]
"""The angle of the first rz, the name and the angle of the pulse, and the angle of the last rz.

An angle of 0 means that the gate is left out.
"""


def euler_angles(rotations: Sequence[Rotation], slack: float) -> list[EulerAngles]:
    """Decompose each rotation, up to a global phase.

    An angle within `slack` of a multiple of π/2 snaps to that multiple. This removes the numerical
    noise of earlier decompositions, which would otherwise cost gates.
    """
    slack = limit_slack(slack)
    a, b = np.array(rotations, dtype=complex).reshape(-1, 2).T
    pulse_angle = 2 * np.arctan2(np.abs(b), np.abs(a))
    is_pi_pulse = np.abs(a) < slack

    # The sum and the difference of the last and the first rz. If a or b vanishes, one of the two
    # is free, and it is chosen so that the first rz vanishes.
    total = -2 * np.angle(a)
    difference = 2 * np.angle(b)
    total = np.where(is_pi_pulse, difference, total)
    difference = np.where(np.abs(b) < slack, total, difference)

    # The four rows hold the forms whose pulse is ry, −rx, −ry and rx.
    shifts = np.arange(4)[:, None] * np.pi / 2
    first = _snap((total - difference) / 2 + shifts, slack)
    last = _snap((total + difference) / 2 - shifts, slack)
    # An rz passes through a pi pulse with its sign flipped, so the two rz merge into one.
    last = np.where(is_pi_pulse, _snap(last - first, slack), last)
    first = np.where(is_pi_pulse, 0.0, first)

    rz_count = (first != 0).astype(int) + (last != 0)
    form = np.argmin(rz_count, axis=0)
    pulse_angle = _snap(np.where(np.isin(form, (1, 2)), -pulse_angle, pulse_angle), slack)
    pulse_name = np.array(["ry", "rx"])[form % 2]
    index = np.arange(len(a))
    columns = first[form, index], pulse_name, pulse_angle, last[form, index]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def limit_slack(slack: float) -> float:
    """Return the distance within which an angle snaps, given the error that one angle may add."""
    return min(max(slack, _MIN_SLACK), _MAX_SLACK)


def _snap(angles: np.ndarray, slack: float) -> np.ndarray:
    """Bring angles into (−π, π], snap them to nearby multiples of π/2, and round them."""
    angles = np.pi + slack - (np.pi + slack - angles) % (2 * np.pi)
    nearest = np.round(angles / (np.pi / 2)) * np.pi / 2
    snapped = np.where(np.abs(angles - nearest) <= slack, nearest, angles)
    return snapped.round(DECIMALS) + 0.0  # adding 0.0 turns −0.0 into 0.0
