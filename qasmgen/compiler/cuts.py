"""Merge the rotations of the preparation and the readout into the evolution, to save pulses.

A product state is prepared by one rotation of each qubit, and is undone or measured in another
basis by one more. Those merge with the evolution's first and last rotations. Z rotations that |0⟩
or a measurement cannot see are then left out. The header's `merged` records what went into the
evolution, so that the verifier can take it out again.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from qasmgen.ir.circuit import Segment
from qasmgen.ir.rotations import IDENTITY, Rotation, compose

Rotations = Mapping[int, Rotation]
"""A rotation for each of some positions on the star."""


def only_rotations(segments: Sequence[Segment]) -> Rotations | None:
    """Return the rotations of a preparation or a readout, or None if it has two-qubit gates."""
    if not segments:
        return {}
    (segment,) = segments
    return None if segment.blocks else segment.closing


def with_rotations(
    segments: Sequence[Segment], before: Rotations | None, after: Rotations | None
) -> list[Segment]:
    """Return an evolution that starts and ends with these rotations, outside any loop."""
    result = list(segments)
    if before is not None:
        result.insert(0, Segment("with the preparation", (), dict(before)))
    if after is not None:
        if not result or result[-1].repeat > 1:
            result.append(Segment("after the loop", (), {}))
        closing = result[-1].closing
        merged = {
            position: compose(closing.get(position, IDENTITY), after.get(position, IDENTITY))
            for position in sorted(closing.keys() | after.keys())
        }
        result[-1] = replace(result[-1], closing=merged)
    return result


def angles_by_site(
    first: Rotations, second: Rotations, positions: Sequence[int]
) -> list[tuple[float, float, float]]:
    """Return the angles of the gate U that equals each site's two rotations in turn."""
    angles = []
    for position in positions:
        a, b = compose(first.get(position, IDENTITY), second.get(position, IDENTITY))
        theta = 2 * math.atan2(abs(b), abs(a))
        phi, lam = cmath.phase(b) - cmath.phase(a), -cmath.phase(b) - cmath.phase(a)
        angles.append((round(theta, 14), round(phi, 14) + 0.0, round(lam, 14) + 0.0))
    return angles
