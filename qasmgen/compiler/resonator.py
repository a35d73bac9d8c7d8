"""Lower a circuit for a device whose hub is a resonator, with the gates `r`, `cz` and `move`.

A CZ between two qubits takes three steps. A `move` puts the state of one qubit into the resonator,
a `cz` acts between the resonator and the other qubit, and a second `move` brings the state back.
The state can stay in the resonator from one `cz` to the next, as long as nothing but a Z rotation
is due on it. `plan_moves` chooses which qubit to move for each `cz`, so that this happens most
often.

The device has no rz. Its only pulse, `r`, rotates about an axis in the XY plane. Z rotations are
therefore virtual: they commute with `cz`, so they wait, and shift the axis of the qubit's next
pulse.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from qasmgen.compiler.entanglers import EntanglerGate
from qasmgen.ir.operations import Operation
from qasmgen.ir.rotations import IDENTITY, Rotation, compose, inverse, rz

_NEGLIGIBLE = 1e-13  # a smaller entry of a rotation's matrix counts as zero


def plan_moves(entanglers: Sequence[EntanglerGate]) -> tuple[list[int], int]:
    """Choose which of its two positions is in the resonator for each `cz`.

    This is the Viterbi algorithm. For each gate and each of its two positions, it keeps the fewest
    moves of any plan that ends with that position in the resonator. It then traces the best back.

    Returns:
        The position in the resonator for each gate, and the total number of moves.
    """
    fewest_moves: dict[int, int] = {}  # by the position in the resonator at the latest gate
    predecessors: list[dict[int, int]] = []
    for gate in entanglers:
        cheapest = min(fewest_moves, key=fewest_moves.__getitem__, default=-1)
        moves, predecessor = {}, {}
        for position, rotation in ((gate.hub, gate.on_hub), (gate.leaf, gate.on_leaf)):
            if position in fewest_moves and _is_diagonal(rotation):  # it can stay
                predecessor[position] = position
                moves[position] = fewest_moves[position]
            else:
                predecessor[position] = cheapest
                moves[position] = fewest_moves.get(cheapest, 0) + 2  # one move in, and one out
        predecessors.append(predecessor)
        fewest_moves = moves
    position = min(fewest_moves, key=fewest_moves.__getitem__, default=-1)
    backwards = []
    for predecessor in reversed(predecessors):
        backwards.append(position)
        position = predecessor[position]
    return backwards[::-1], min(fewest_moves.values(), default=0)


class ResonatorLowering:
    """Turns entanglers and rotations into `r`, `cz` and `move`, and tracks the virtual Z rotations.

    Args:
        placement: The device's qubit for each position.
        resonator: The index of the resonator among the device's qubits.
    """

    def __init__(self, placement: Sequence[int], resonator: int) -> None:
        self._placement = placement
        self._resonator = resonator
        self._virtual_z: dict[int, Rotation] = defaultdict(lambda: IDENTITY)

    def lower_entanglers(self, entanglers: Sequence[EntanglerGate]) -> list[Operation]:
        """Return the operations of these entanglers. The resonator is empty before and after."""
        operations: list[Operation] = []
        inside = None  # the position whose state is in the resonator
        plan, _ = plan_moves(entanglers)
        for gate, moved in zip(entanglers, plan, strict=True):
            if moved == gate.hub:
                moved_rotation, other = gate.on_hub, gate.leaf
            else:
                moved_rotation, other = gate.on_leaf, gate.hub
            stays = moved == inside and _is_diagonal(moved_rotation)
            if inside is not None and not stays:
                operations.append(self._with_resonator("move", inside))
            operations += self._rotate_up_to_z(gate.hub, gate.on_hub)
            operations += self._rotate_up_to_z(gate.leaf, gate.on_leaf)
            if not stays:
                operations.append(self._with_resonator("move", moved))
                inside = moved
            operations.append(self._with_resonator("cz", other))
        if inside is not None:
            operations.append(self._with_resonator("move", inside))
        return operations

    def flush_rotations(self, rotations: Mapping[int, Rotation]) -> list[Operation]:
        """Return pulses that apply all virtual Z rotations for real, followed by these rotations.

        A rotation whose axis is not in the XY plane takes two pulses, of which the second is a pi
        pulse whose axis makes up for the missing rz.
        """
        operations: list[Operation] = []
        for position in sorted(rotations.keys() | self._virtual_z.keys()):
            virtual = self._virtual_z.pop(position, IDENTITY)
            total = compose(virtual, rotations.get(position, IDENTITY))
            if abs(total[0].imag) < _NEGLIGIBLE:
                operations += self._pulse(position, total)
                continue
            axis = 1 + 0j if _is_diagonal(total) else cmath.exp(1j * cmath.phase(total[1]))
            pi_pulse = (0j, axis)
            operations += self._pulse(position, compose(total, inverse(pi_pulse)))
            operations += self._pulse(position, pi_pulse)
        return operations

    def _rotate_up_to_z(self, position: int, rotation: Rotation) -> list[Operation]:
        """Apply a rotation with at most one pulse, and keep the Z rotation that remains virtual."""
        total = compose(self._virtual_z[position], rotation)
        virtual = rz(-2 * cmath.phase(total[0]) if abs(total[0]) > _NEGLIGIBLE else 0.0)
        self._virtual_z[position] = virtual
        if _is_diagonal(rotation):
            return []
        return self._pulse(position, compose(total, inverse(virtual)))

    def _pulse(self, position: int, rotation: Rotation) -> list[Operation]:
        """Return the `r` gate of a rotation about an axis in the XY plane, unless it is trivial."""
        if _is_diagonal(rotation):
            return []
        a, b = rotation  # for such an axis, a is real
        if a.real <= -_NEGLIGIBLE:  # the other sign is the same gate, with an angle of at most π
            a, b = -a, -b
        angle = round(2 * math.atan2(abs(b), a.real), 14) + 0.0  # adding 0.0 turns −0.0 into 0.0
        axis = round(cmath.phase(1j * b), 14) + 0.0
        return [Operation("r", (self._placement[position],), (angle, axis))]

    def _with_resonator(self, name: str, position: int) -> Operation:
        return Operation(name, (self._placement[position], self._resonator))


def _is_diagonal(rotation: Rotation) -> bool:
    """Return whether a rotation is about the Z axis."""
    return abs(rotation[1]) < _NEGLIGIBLE
