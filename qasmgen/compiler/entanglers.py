"""Decompose blocks into the device's two-qubit gate, which is called its entangler.

A block's interaction exp(−i (x XX + y YY + z ZZ)) is built in one of two ways. If the entangler
takes an angle, each nonzero term becomes one entangler, in a rotated basis. Otherwise the entangler
is a CX up to one-qubit rotations, and the interaction takes one, two or three CX. All rotations of
a qubit between two entanglers are multiplied into one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from qasmgen.ir.circuit import QUARTER_PI, Block
from qasmgen.ir.rotations import (
    HADAMARD,
    IDENTITY,
    ONTO_Z,
    ROTATION_ABOUT,
    Rotation,
    compose,
    inverse,
    rx,
    ry,
    rz,
)
from qasmgen.spec.device import DeviceTable

_RotationPair = tuple[Rotation, Rotation]
"""A rotation of the hub, and one of the leaf."""

_NO_ROTATIONS: _RotationPair = IDENTITY, IDENTITY
_S, _S_INVERSE = rz(math.pi / 2), rz(-math.pi / 2)
_Y_TO_Z, _Z_TO_Y = rx(math.pi / 2), rx(-math.pi / 2)


class EntanglerGate(NamedTuple):
    """One entangler between two positions, with the rotation of each that comes before it.

    `angles` holds the entangler's own parameters, and is empty for `cx`, `cz` and `ecr`.
    `leaf_is_first` says whether the leaf is its first operand, which is the control.
    """

    hub: int
    leaf: int
    on_hub: Rotation
    on_leaf: Rotation
    angles: tuple[float, ...]
    leaf_is_first: bool = False


class DecomposedSegment(NamedTuple):
    """A segment's entanglers, and the rotation of each position that follows them.

    `closing` is None if those rotations carry over into the next segment. `added_before` and
    `added_after` hold the Z rotations by which the segment differs from the original at a free end.
    """

    label: str
    repeat: int
    entanglers: list[EntanglerGate]
    closing: dict[int, Rotation] | None
    added_before: dict[int, Rotation] | None = None
    added_after: dict[int, Rotation] | None = None

    def rotations(self) -> Iterator[Rotation]:
        """Yield the hub's and the leaf's rotation of each entangler, and then the closing ones."""
        for gate in self.entanglers:
            yield gate.on_hub
            yield gate.on_leaf
        yield from (self.closing or {}).values()


class BlockForm(NamedTuple):
    """One of the equivalent ways to write blocks as CX gates, which differ in their rotations.

    Attributes:
        mirrors_short: Whether the hub and the leaf trade roles in a block of one or two CX, so that
            the leaf controls those.
        mirrors_long: The same for a block of three CX.
        alternates: Whether the second of three entanglers runs in the opposite direction, on a
            coupling that allows both.
    """

    mirrors_short: bool = False
    mirrors_long: bool = False
    alternates: bool = False


_PLAIN_FORM = BlockForm()


def count_entanglers(blocks: Sequence[Block], table: DeviceTable) -> int:
    """Return how many entanglers the blocks take on a device, without decomposing them."""
    if table.has_angle:
        return sum((block.x != 0) + (block.y != 0) + (block.z != 0) for block in blocks)
    return sum(map(_cx_count, blocks))


def _cx_count(block: Block) -> int:
    nonzero_angles = (block.x != 0) + (block.y != 0) + (block.z != 0)
    if nonzero_angles == 3:
        return 3
    if nonzero_angles == 1 and block.x + block.y + block.z == QUARTER_PI:
        return 1
    return 2


def _rotations_around_cx(
    table: DeviceTable, *, leaf_is_first: bool
) -> tuple[_RotationPair, _RotationPair]:
    """Return the rotations before and after the entangler that make it a CX from hub to leaf."""
    if table.entangler == "cz":
        return (IDENTITY, HADAMARD), (IDENTITY, HADAMARD)
    if table.entangler == "crot":  # crot(0) = exp(−iπ/4 Z⊗X)
        return _NO_ROTATIONS, (_S_INVERSE, _Z_TO_Y)
    if table.entangler == "ecr":  # ecr is S on the control and √X on the target, a CX, and an X
        if leaf_is_first:
            before = compose(HADAMARD, _Z_TO_Y), compose(HADAMARD, _S_INVERSE)
            return before, (HADAMARD, compose(rx(math.pi), HADAMARD))
        return (_S_INVERSE, _Z_TO_Y), (rx(math.pi), IDENTITY)
    if leaf_is_first:
        return (HADAMARD, HADAMARD), (HADAMARD, HADAMARD)
    return _NO_ROTATIONS, _NO_ROTATIONS


class BlockDecomposer:
    """Turns blocks into entanglers, and merges the one-qubit rotations between those.

    Attributes:
        pending: The rotation of each position since its last entangler. It carries over from one
            call of `decompose_blocks` to the next, and the caller must apply it at the end.
    """

    def __init__(
        self,
        table: DeviceTable,
        directions: Mapping[int, str] | None = None,
        form: BlockForm = _PLAIN_FORM,
    ) -> None:
        """Start with no pending rotations.

        Args:
            directions: The direction that each leaf's coupling allows, by the leaf's position. The
                default is the table's `direction`.
            form: How to write each block, if the entangler has no angle.
        """
        self._directions = directions or {}
        self._form = form
        self.pending: dict[int, Rotation] = defaultdict(lambda: IDENTITY)
        self._table = table
        self._has_angle = table.has_angle
        self._is_crot = table.entangler == "crot"
        self._axis_angle = (0.0,) if self._is_crot else ()  # crot always rotates about X here
        self._around_cx = {
            is_first: _rotations_around_cx(table, leaf_is_first=is_first)
            for is_first in (False, True)
        }
        self._gates: list[EntanglerGate] = []
        self._hub = self._leaf = 0  # the positions of the current block
        self._direction: str = table.direction  # of the current block
        self._is_mirrored = False  # likewise

    def decompose_blocks(self, blocks: Sequence[Block]) -> list[EntanglerGate]:
        """Return the entanglers of the blocks. The rotations after those are left in `pending`."""
        self._gates = []
        for block in blocks:
            self._hub, self._leaf = block.hub, block.leaf
            self._direction = self._directions.get(block.leaf, self._table.direction)
            self._rotate(block.on_hub, block.on_leaf)
            if self._has_angle:
                self._interact_with_angles(block)
            else:
                self._interact_with_cx(block)
        return self._gates

    def _interact_with_angles(self, block: Block) -> None:
        """Add one entangler for each nonzero angle of the block.

        An interaction by π/2 is just a Pauli gate on each qubit. Multiples of π/2 are therefore
        applied as one-qubit rotations, which leaves at most π/4 for the entangler.
        """
        for letter, angle in zip("XYZ", block.angles, strict=True):
            if not angle:
                continue
            hub_basis = leaf_basis = ONTO_Z[letter]
            if self._is_crot:  # it acts as Z⊗X, where rzz acts as Z⊗Z
                leaf_basis = compose(leaf_basis, ry(math.pi / 2))
            reduced = math.remainder(angle, 2 * QUARTER_PI)
            pauli = ROTATION_ABOUT[letter](2 * (angle - reduced))
            self._rotate(hub_basis, leaf_basis)
            self._add_entangler(
                compose(inverse(hub_basis), pauli),
                compose(inverse(leaf_basis), pauli),
                (*self._axis_angle, round(2 * reduced, 14)),
                leaf_is_first=self._direction == "leaf-to-hub",
            )

    def _interact_with_cx(self, block: Block) -> None:
        """Add the block's interaction as one, two or three CX."""
        x, y, z = block.angles
        self._is_mirrored = self._form.mirrors_long if x and y and z else self._form.mirrors_short
        if x and y and z:
            self._add_cx(rx(2 * x), compose(rz(2 * z), HADAMARD))
            self._add_cx(rx(-2 * y), compose(HADAMARD, _S_INVERSE), is_middle=True)
            self._add_cx(_S_INVERSE, _S)
        elif _cx_count(block) == 1:
            letter = "XYZ"[block.angles.index(QUARTER_PI)]
            basis = ONTO_Z[letter]
            back = compose(_S, inverse(basis))
            rotations = basis, compose(basis, ry(math.pi / 2))
            self._rotate(*(rotations[::-1] if self._is_mirrored else rotations))
            self._add_cx(back, compose(ry(-math.pi / 2), back))
        elif x and not y and not z and self._table.is_resonator:
            # Written as ZZ, the hub needs no pulse between the two CX and stays in the resonator.
            self._rotate(ONTO_Z["X"], ONTO_Z["X"])
            self._add_cx(IDENTITY, rz(2 * x))
            self._add_cx(inverse(ONTO_Z["X"]), inverse(ONTO_Z["X"]))
        else:
            self._interact_with_two_cx(x, y, z)

    def _interact_with_two_cx(self, x: float, y: float, z: float) -> None:
        """Add an interaction with at most two nonzero angles.

        It uses CX·Rx(2a)⊗Rz(2b)·CX = exp(−i (a XX + b ZZ)). A YY term is first rotated onto
        whichever of XX and ZZ is unused.
        """
        into = back = IDENTITY
        if y and z:
            into, back = _S, _S_INVERSE
        elif y:
            into, back = _Y_TO_Z, _Z_TO_Y
        xx = y if y and z else x
        zz = z or y
        self._rotate(into, into)
        self._add_cx(rx(2 * xx), rz(2 * zz))
        self._add_cx(back, back)

    def _rotate(self, on_hub: Rotation, on_leaf: Rotation) -> None:
        if on_hub is not IDENTITY:
            self.pending[self._hub] = compose(self.pending[self._hub], on_hub)
        if on_leaf is not IDENTITY:
            self.pending[self._leaf] = compose(self.pending[self._leaf], on_leaf)

    def _add_cx(
        self, on_control: Rotation, on_target: Rotation, *, is_middle: bool = False
    ) -> None:
        """Add a CX, followed by these rotations. The hub controls it, unless the form is mirrored.

        Args:
            is_middle: Whether this is the second of a block's three CX.
        """
        is_mirrored, alternates = self._is_mirrored, self._form.alternates
        on_hub, on_leaf = on_control, on_target
        if is_mirrored:  # Hadamard gates on both qubits turn a CX around
            self._rotate(HADAMARD, HADAMARD)
            on_hub, on_leaf = compose(HADAMARD, on_target), compose(HADAMARD, on_control)
        leaf_is_first = self._direction == "leaf-to-hub"
        if self._direction == "both" and self._table.entangler == "cx":
            leaf_is_first = is_mirrored != (alternates and is_middle)
        before, after = self._around_cx[leaf_is_first]
        if after is not _NO_ROTATIONS:
            self._rotate(*before)
            on_hub = compose(after[0], on_hub)
            on_leaf = compose(after[1], on_leaf)
        self._add_entangler(on_hub, on_leaf, self._axis_angle, leaf_is_first=leaf_is_first)

    def _add_entangler(
        self, on_hub: Rotation, on_leaf: Rotation, angles: tuple[float, ...], *, leaf_is_first: bool
    ) -> None:
        """Add an entangler after the pending rotations, and leave these rotations pending."""
        pending, hub, leaf = self.pending, self._hub, self._leaf
        self._gates.append(
            EntanglerGate(hub, leaf, pending[hub], pending[leaf], angles, leaf_is_first)
        )
        pending[hub], pending[leaf] = on_hub, on_leaf
