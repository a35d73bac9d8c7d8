"""Gates around a resonator: which qubit to move into it, and pulses that need no rz.

A state can stay in the resonator from one cz to the next while nothing but a Z rotation is due on it. That rotation
commutes with cz, so it waits, and turns the axis of the qubit's next pulse.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from qasmgen.compiler.entanglers import Link
from qasmgen.ir.operations import Operation
from qasmgen.ir.rotations import IDENTITY, Rotation, inverse, rz, then

_DIAGONAL = 1e-13


def residents(links: Sequence[Link]) -> tuple[list[int], int]:
    """The position that is in the resonator for each cz, and the fewest moves that this takes (Viterbi)."""
    moves: dict[int, int] = {}
    origins: list[dict[int, int]] = []
    for link in links:
        best = min(moves, key=moves.__getitem__, default=-1)
        ends = ((link.hub, link.on_hub), (link.leaf, link.on_leaf))
        stays = {end for end, rotation in ends if end in moves and _is_diagonal(rotation)}
        origins.append({end: end if end in stays else best for end, _ in ends})
        moves = {end: moves[end] if end in stays else moves.get(best, 0) + 2 for end, _ in ends}
    path = [min(moves, key=moves.__getitem__, default=-1)]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return path[-2::-1], min(moves.values(), default=0)


class Pulses:
    def __init__(self, places: Sequence[int], resonator: int) -> None:
        self._places, self._resonator = places, resonator
        self._frames: dict[int, Rotation] = defaultdict(
            lambda: IDENTITY
        )  # the Z rotations that wait

    def of_links(self, links: Sequence[Link]) -> list[Operation]:
        """The resonator is empty before and after."""
        operations: list[Operation] = []
        inside = None
        for link, resident in zip(links, residents(links)[0], strict=True):
            if resident != inside or not _is_diagonal(
                link.on_hub if resident == link.hub else link.on_leaf
            ):
                operations += self._joint("move", inside)
                inside = None
            operations += self._up_to_z(link.hub, link.on_hub) + self._up_to_z(
                link.leaf, link.on_leaf
            )
            operations += self._joint("move", resident if inside is None else None)
            operations += self._joint("cz", link.hub + link.leaf - (inside := resident))
        return operations + self._joint("move", inside)

    def of_rotations(self, rotations: Mapping[int, Rotation]) -> list[Operation]:
        """These rotations and all that waits. A half turn about the right axis makes up for the missing rz."""
        operations: list[Operation] = []
        for position in sorted(rotations.keys() | self._frames.keys()):
            whole = then(self._frames.pop(position, IDENTITY), rotations.get(position, IDENTITY))
            if abs(whole[0].imag) < _DIAGONAL:
                operations += self._pulse(position, whole)
            else:
                half_turn = (
                    0j,
                    cmath.exp(1j * cmath.phase(whole[1])) if not _is_diagonal(whole) else 1 + 0j,
                )
                operations += self._pulse(position, then(whole, inverse(half_turn))) + self._pulse(
                    position, half_turn
                )
        return operations

    def _up_to_z(self, position: int, rotation: Rotation) -> list[Operation]:
        whole = then(self._frames[position], rotation)
        self._frames[position] = rz(
            -2 * cmath.phase(whole[0]) if abs(whole[0]) > _DIAGONAL else 0.0
        )
        return (
            []
            if _is_diagonal(rotation)
            else self._pulse(position, then(whole, inverse(self._frames[position])))
        )

    def _pulse(self, position: int, rotation: Rotation) -> list[Operation]:
        """For a rotation about an axis in the plane, whose first entry is real."""
        a, b = rotation if rotation[0].real > -_DIAGONAL else (-rotation[0], -rotation[1])
        angles = 2 * math.atan2(abs(b), a.real), cmath.phase(1j * b)
        pulse = Operation(
            "r", (self._places[position],), tuple(round(angle, 14) + 0.0 for angle in angles)
        )
        return [] if _is_diagonal(rotation) else [pulse]

    def _joint(self, name: str, position: int | None) -> list[Operation]:
        return (
            [] if position is None else [Operation(name, (self._places[position], self._resonator))]
        )


def _is_diagonal(rotation: Rotation) -> bool:
    return abs(rotation[1]) < _DIAGONAL
