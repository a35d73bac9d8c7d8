"""Move one-qubit rotations through the entanglers, so that they take fewer pulses.

On each of its qubits, an entangler commutes with the rotations about one axis: X on the target of
`cx`, `ecr` and `crot`, and Z everywhere else. A rotation about that axis can therefore be added
before the entangler and undone after it. Its angle is called the *shift* at that entangler.

`save_pulses` works in three passes, none of which changes the circuit's unitary:

1. In a loop, each qubit's first rotation is moved to the end of the body, where it merges with the
   qubit's last one.
2. A rotation that keeps or reverses the entangler's axis is carried through the entangler whole,
   until it meets a rotation that needs a pulse anyway.
3. The shifts are chosen. The qubits are independent here, and each is a chain in which a rotation's
   cost depends on the shifts at its two ends. The Viterbi algorithm finds the cheapest choice among
   the angles that the gate set proposes.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qasmgen.compiler.entanglers import DecomposedSegment, EntanglerGate
from qasmgen.compiler.gate_sets import GateSet
from qasmgen.ir.rotations import IDENTITY, ROTATION_ABOUT, Rotation, compose, inverse, rx, rz
from qasmgen.spec.device import DeviceTable

# The search keeps this many choices of a shift. On spin chains and stars, twice as many save at
# most 2% of the pulses, and a quarter as many cost up to 5% more.
_MAX_PATHS = 16
_SAME_SHIFT_DECIMALS = 11  # shifts that agree this far count as one choice
_PAULIS = {axis: ROTATION_ABOUT[axis](math.pi) for axis in "XZ"}


class FreeEnds(NamedTuple):
    """Where a Z rotation on any qubit makes no difference, and so may be added or left out.

    Attributes:
        start: Whether that is so before the gates, as on qubits in |0⟩.
        end: Whether that is so after the gates, as before a measurement.
    """

    start: bool = False
    end: bool = False


class _Crossing(NamedTuple):
    """How a rotation passes an entangler on one qubit.

    Attributes:
        axis: The axis of the rotations that can pass.
        sign: The factor by which their angle changes. It is −1 on the control of `ecr`.
    """

    axis: str
    sign: int = 1


def save_pulses(
    segments: Sequence[DecomposedSegment], table: DeviceTable, gates: GateSet, ends: FreeEnds
) -> list[DecomposedSegment]:
    """Return the same circuit with rotations that take fewer pulses in this gate set."""
    variants = [segments]
    if any(segment.repeat > 1 for segment in segments):
        # This adds rotations before and after each loop, which a short loop may not repay.
        variants.append(_merge_ends_of_loops(segments))
    results = [_optimise(variant, table, gates, ends) for variant in variants]
    if len(results) == 1:
        return results[0]
    return min(results, key=lambda result: count_pulses(result, gates))


def count_pulses(segments: Sequence[DecomposedSegment], gates: GateSet) -> int:
    """Return the pulses that the rotations of these segments take, with loops unrolled."""
    return sum(segment.repeat * sum(map(gates.pulses, segment.rotations())) for segment in segments)


def _optimise(
    segments: Sequence[DecomposedSegment], table: DeviceTable, gates: GateSet, ends: FreeEnds
) -> list[DecomposedSegment]:
    """Run passes 2 and 3 on each stretch of segments that ends with closing rotations."""
    result: list[DecomposedSegment] = []
    for index, last in enumerate(segments):
        if last.closing is None:
            continue
        stretch = segments[len(result) : index + 1]
        runs_once = last.repeat == 1
        free = FreeEnds(
            ends.start and runs_once and not result,
            ends.end and runs_once and index == len(segments) - 1,
        )
        entanglers = [gate for segment in stretch for gate in segment.entanglers]
        entanglers, closing = _carry_through(entanglers, last.closing, table, gates.slack)
        entanglers, closing, chains = _choose_shifts(entanglers, closing, table, gates, free)
        remaining = iter(entanglers)
        for segment in stretch:
            result.append(
                segment._replace(
                    entanglers=[next(remaining) for _ in segment.entanglers],
                    closing=None if segment.closing is None else closing,
                )
            )
        if free.start:
            added = {position: chain.added_before for position, chain in chains.items()}
            result[0] = result[0]._replace(added_before=added)
        if free.end:
            added = {position: chain.added_after for position, chain in chains.items()}
            result[-1] = result[-1]._replace(added_after=added)
    return result


def _crossings(gate: EntanglerGate, entangler: str) -> tuple[_Crossing, _Crossing]:
    """Return how rotations pass an entangler on its hub, and how on its leaf."""
    if entangler in ("cz", "rzz"):
        return _Crossing("Z"), _Crossing("Z")
    control, target = _Crossing("Z", -1 if entangler == "ecr" else 1), _Crossing("X")
    return (target, control) if gate.leaf_is_first else (control, target)


# Pass 1


def _merge_ends_of_loops(segments: Sequence[DecomposedSegment]) -> list[DecomposedSegment]:
    """Rewrite each loop (A B)ⁿ, where A are the qubits' first rotations, as A (B A)ⁿ A⁻¹."""
    result: list[DecomposedSegment] = []
    owed: dict[int, Rotation] = {}  # the A⁻¹ of the latest loop, until a segment takes it
    for segment in segments:
        if segment.repeat == 1:
            result.append(_prepend(owed, segment))
            continue
        opening: dict[int, Rotation] = {}
        entanglers = []
        for gate in segment.entanglers:
            on_hub = gate.on_hub if gate.hub in opening else IDENTITY
            on_leaf = gate.on_leaf if gate.leaf in opening else IDENTITY
            opening.setdefault(gate.hub, gate.on_hub)
            opening.setdefault(gate.leaf, gate.on_leaf)
            entanglers.append(gate._replace(on_hub=on_hub, on_leaf=on_leaf))
        if not result or result[-1].repeat > 1:
            result.append(_prepend(owed, DecomposedSegment("before the loop", 1, [], {})))
        result[-1] = _append(result[-1], opening)
        result.append(_append(segment._replace(entanglers=entanglers), opening))
        owed = {position: inverse(rotation) for position, rotation in opening.items()}
    if owed:
        result.append(DecomposedSegment("after the loop", 1, [], dict(sorted(owed.items()))))
    return result


def _prepend(owed: dict[int, Rotation], segment: DecomposedSegment) -> DecomposedSegment:
    """Merge rotations into the start of a segment, and remove from `owed` those that it takes."""
    entanglers = [
        gate._replace(
            on_hub=compose(owed.pop(gate.hub, IDENTITY), gate.on_hub),
            on_leaf=compose(owed.pop(gate.leaf, IDENTITY), gate.on_leaf),
        )
        for gate in segment.entanglers
    ]
    closing = segment.closing
    if closing is not None:
        closing = _compose_each(owed, closing)
        owed.clear()
    return segment._replace(entanglers=entanglers, closing=closing)


def _append(segment: DecomposedSegment, rotations: Mapping[int, Rotation]) -> DecomposedSegment:
    return segment._replace(closing=_compose_each(segment.closing or {}, rotations))


def _compose_each(
    first: Mapping[int, Rotation], second: Mapping[int, Rotation]
) -> dict[int, Rotation]:
    return {
        position: compose(first.get(position, IDENTITY), second.get(position, IDENTITY))
        for position in sorted(first.keys() | second.keys())
    }


# Pass 2


def _carry_through(
    entanglers: Sequence[EntanglerGate],
    closing: Mapping[int, Rotation],
    table: DeviceTable,
    slack: float,
) -> tuple[list[EntanglerGate], dict[int, Rotation]]:
    """Carry each rotation that keeps or reverses an entangler's axis through that entangler.

    One that reverses the axis turns the interaction into its inverse. An entangler with an angle
    makes up for that by the angle's sign. Any other differs from its inverse by Pauli gates.
    """
    carried: dict[int, Rotation] = defaultdict(lambda: IDENTITY)
    result = []
    for gate in entanglers:
        positions, crossings = (gate.hub, gate.leaf), _crossings(gate, table.entangler)
        staying, reverses = [], []
        for position, own, crossing in zip(
            positions, (gate.on_hub, gate.on_leaf), crossings, strict=True
        ):
            rotation = compose(carried.pop(position, IDENTITY), own)
            along, across = _split(rotation, crossing.axis)
            keeps_axis, reverses_axis = _norm(across) <= slack / 2, _norm(along) <= slack / 2
            reverses.append(reverses_axis)
            if keeps_axis or reverses_axis:
                passing = along if keeps_axis else across
                if crossing.sign < 0:
                    passing = compose(compose(rx(-math.pi), passing), rx(math.pi))
                carried[position], rotation = passing, IDENTITY
            staying.append(rotation)

        angles = gate.angles
        is_inverted = reverses[0] != reverses[1]
        if table.has_angle:
            needs_pauli = [False, False]
            if is_inverted:
                angles = (*angles[:-1], -angles[-1])
        elif table.entangler in ("cx", "cz"):
            needs_pauli = reverses[::-1]
        else:
            needs_pauli = [is_inverted, is_inverted]
        for position, crossing, is_needed in zip(positions, crossings, needs_pauli, strict=True):
            if is_needed:
                carried[position] = compose(carried[position], _PAULIS[crossing.axis])
        result.append(gate._replace(on_hub=staying[0], on_leaf=staying[1], angles=angles))
    return result, _compose_each(carried, closing)


def _split(rotation: Rotation, axis: str) -> tuple[Rotation, Rotation]:
    """Split a rotation's matrix into the part that commutes with "X" or "Z", and the rest."""
    a, b = rotation
    if axis == "Z":
        return (a, 0j), (0j, b)
    return (complex(a.real), 1j * b.imag), (1j * a.imag, complex(b.real))


def _norm(part: Rotation) -> float:
    return math.hypot(abs(part[0]), abs(part[1]))


# Pass 3


class _Chain:
    """One qubit's rotations, and the crossings between them.

    An identity between two entanglers with the same axis is left out, and the two count as one.

    Attributes:
        rotations: The rotations. There is one more of them than there are crossings.
        crossings: What lies between each rotation and the next.
        is_listed: For each rotation that was added, whether it is among `rotations`.
        added_before: The Z rotation that `shifted` has added at a free start.
        added_after: The one that it has added at a free end.
    """

    def __init__(self) -> None:
        self.rotations: list[Rotation] = []
        self.crossings: list[_Crossing] = []
        self.is_listed: list[bool] = []
        self.added_before = self.added_after = IDENTITY

    def add(self, rotation: Rotation, crossing: _Crossing | None) -> None:
        """Add a rotation and the entangler after it. The last rotation has none."""
        previous = self.crossings[-1] if self.crossings else None
        if crossing and previous and rotation is IDENTITY and crossing.axis == previous.axis:
            self.crossings[-1] = _Crossing(crossing.axis, crossing.sign * previous.sign)
            self.is_listed.append(False)
            return
        self.rotations.append(rotation)
        self.is_listed.append(True)
        if crossing:
            self.crossings.append(crossing)

    def shifted(self, gates: GateSet, free: FreeEnds) -> Iterator[Rotation]:
        """Yield a replacement for each rotation that was added."""
        rotations = _ShiftSearch(self.rotations, self.crossings, gates, free).cheapest_rotations()
        if free.start:
            exact, rotations[0] = rotations[0], gates.cheapest_up_to_z(rotations[0], before=True)
            self.added_before = compose(rotations[0], inverse(exact))
        if gates.has_rz:
            _postpone_rz(rotations, self.crossings, gates)
        if free.end:
            exact, rotations[-1] = (
                rotations[-1],
                gates.cheapest_up_to_z(rotations[-1], before=False),
            )
            self.added_after = compose(inverse(exact), rotations[-1])
        remaining = iter(rotations)
        for is_listed in self.is_listed:
            yield next(remaining) if is_listed else IDENTITY


def _choose_shifts(
    entanglers: Sequence[EntanglerGate],
    closing: Mapping[int, Rotation],
    table: DeviceTable,
    gates: GateSet,
    free: FreeEnds,
) -> tuple[list[EntanglerGate], dict[int, Rotation], Mapping[int, _Chain]]:
    """Return the entanglers and the closing rotations with the cheapest shifts, and the chains."""
    chains: dict[int, _Chain] = defaultdict(_Chain)
    for gate in entanglers:
        on_hub, on_leaf = _crossings(gate, table.entangler)
        chains[gate.hub].add(gate.on_hub, on_hub)
        chains[gate.leaf].add(gate.on_leaf, on_leaf)
    positions = sorted(chains.keys() | closing.keys())
    for position in positions:
        chains[position].add(closing.get(position, IDENTITY), None)
    shifted = {position: chains[position].shifted(gates, free) for position in positions}
    result = [
        gate._replace(on_hub=next(shifted[gate.hub]), on_leaf=next(shifted[gate.leaf]))
        for gate in entanglers
    ]
    return result, {position: next(shifted[position]) for position in positions}, chains


class _Path(NamedTuple):
    """A choice of shifts up to some rotation of a chain, as a linked list.

    Attributes:
        pulses: The pulses of all rotations so far.
        shift: The shift after the latest rotation.
        rotation: That rotation, with the shifts at both its ends applied.
        earlier: The path up to the rotation before it.
    """

    pulses: int
    shift: float
    rotation: Rotation
    earlier: "_Path | None"


class _ShiftSearch:
    """Finds the shifts with which one chain of rotations takes the fewest pulses."""

    def __init__(
        self,
        rotations: Sequence[Rotation],
        crossings: Sequence[_Crossing],
        gates: GateSet,
        free: FreeEnds,
    ) -> None:
        self._rotations, self._crossings = rotations, crossings
        self._gates, self._free = gates, free

    def cheapest_rotations(self) -> list[Rotation]:
        """Return the rotations with the cheapest shifts applied."""
        if self._gates.has_rz and all(crossing.axis == "Z" for crossing in self._crossings):
            return list(self._rotations)
        paths = [_Path(0, 0.0, IDENTITY, None)]
        for index, wanted in enumerate(self._wanted_shifts()):
            paths = self._extend(paths, index, wanted)
        path, backwards = paths[0], []
        while path.earlier:
            backwards.append(path.rotation)
            path = path.earlier
        return backwards[::-1]

    def _wanted_shifts(self) -> list[list[float]]:
        """Return, for each rotation, the shifts after it that would suit the rotations to come.

        Going backwards, each rotation asks for the shift that makes it cheapest, given the shift
        that the one after it has asked for. It also asks for those that suit it alone.
        """
        gates, last = self._gates, len(self._crossings)
        backwards = [[0.0]]
        for index in range(last, 0, -1):
            rotation, (axis, sign) = self._rotations[index], self._crossings[index - 1]
            if gates.has_rz and axis == "Z":
                backwards.append([0.0])
                continue
            alone = []
            if index < last:
                next_axis = self._crossings[index].axis
                if next_axis == axis:
                    alone = gates.shifts_around(rotation, axis)
                rotation = compose(rotation, ROTATION_ABOUT[next_axis](backwards[-1][0]))
            costs = {
                angle: gates.pulses(compose(ROTATION_ABOUT[axis](angle), rotation))
                for angle in (0.0, *gates.shifts_before(rotation, axis))
            }
            best = min(costs, key=costs.__getitem__)
            backwards.append([-sign * angle for angle in (best, *alone)])
        return backwards[::-1]

    def _extend(self, paths: Sequence[_Path], index: int, wanted: Sequence[float]) -> list[_Path]:
        """Return the cheapest paths that include one more rotation, the best first."""
        gates, is_last = self._gates, index == len(self._crossings)
        axis = "Z" if is_last else self._crossings[index].axis
        about = ROTATION_ABOUT[axis]
        use_free_ends = self._free_ends_of(index)
        best: dict[float, _Path] = {}
        for path in paths:
            rotation = self._rotations[index]
            if path.shift:
                earlier_axis, sign = self._crossings[index - 1]
                rotation = compose(ROTATION_ABOUT[earlier_axis](-sign * path.shift), rotation)
            shifts = [0.0] if is_last else [0.0, *wanted, *gates.shifts_after(rotation, axis)]
            for shift in shifts:
                shifted = compose(rotation, about(shift)) if shift else rotation
                written = use_free_ends(shifted) if use_free_ends else shifted
                pulses = path.pulses + gates.pulses(written)
                key = round(math.remainder(shift, math.tau), _SAME_SHIFT_DECIMALS)
                if key not in best or pulses < best[key].pulses:
                    best[key] = _Path(pulses, shift, shifted, path)
        ranked = sorted(best.values(), key=lambda path: path.pulses)
        return ranked[:_MAX_PATHS]

    def _free_ends_of(self, index: int) -> Callable[[Rotation], Rotation] | None:
        """Return a function that spends the free Z rotations next to this rotation, if any."""
        gates = self._gates
        sides = [True] if self._free.start and index == 0 else []
        if self._free.end and index == len(self._crossings):
            sides.append(False)
        if gates.has_rz or not sides:
            return None

        def cheapest(rotation: Rotation) -> Rotation:
            for before in sides:
                rotation = gates.cheapest_up_to_z(rotation, before=before)
            return rotation

        return cheapest


def _postpone_rz(rotations: list[Rotation], crossings: Sequence[_Crossing], gates: GateSet) -> None:
    """Merge each rotation's last `rz` into the next. That saves no pulse, but it saves text."""
    for index, (axis, sign) in enumerate(crossings):
        for name, angles in gates.decompose(rotations[index])[-1:] if axis == "Z" else ():
            if name == "rz":
                rotations[index] = compose(rotations[index], rz(-angles[0]))
                rotations[index + 1] = compose(rz(sign * angles[0]), rotations[index + 1])
