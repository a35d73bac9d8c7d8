"""Write a one-qubit rotation in a device's native gates, with the fewest pulses.

A pulse is any one-qubit gate but `rz`, which is only a change of frame. Every rotation is
Rz(last)·Ry(θ)·Rz(first), and the pulses that it takes depend on the gate set:

| Gates | Pulses |
|---|---|
| `rz` with `u`, `r`, `rx` or `ry` | none if θ = 0, and otherwise one |
| `rz` with `sx` | none if θ = 0; one if θ = π/2, or if θ = π and there is an `x`; otherwise two |
| `u1`, `u2` and `u3` | none, one and two, for θ = 0, θ = π/2 and any other θ |
| `u` alone | one |
| `r` alone | one if the rotation's axis lies in the XY plane, and otherwise two |
| `rx` with `ry` | up to three |

Each class also knows which further rotations about X or Z would make a rotation cheaper.
`pulse_search.py` uses that to move such rotations through the entanglers.
"""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator

from qasmgen.compiler.euler import DECIMALS, limit_slack
from qasmgen.ir.operations import NativeGate
from qasmgen.ir.rotations import Rotation, compose, inverse, rz
from qasmgen.spec.gates import UNIVERSAL_GATE_SETS

_PI, _HALF_PI = math.pi, math.pi / 2
_NUMBERED_U = ("u1", "u2", "u3")


def gate_set(names: Collection[str], slack: float) -> "GateSet":
    """Return the cheapest way to write rotations in these gates, which must be a supported set.

    Args:
        slack: An angle within this distance of a multiple of π/2 snaps to that multiple.
    """
    if [needed for needed in UNIVERSAL_GATE_SETS if set(needed) <= set(names)] == [_NUMBERED_U]:
        return _NumberedU(slack)
    if "rz" in names:
        return _PulsesAndRz(names, slack)
    if "u" in names:
        return _OnlyU(slack)
    return _OnlyR(slack) if "r" in names else _RxAndRy(slack)


class GateSet(ABC):
    """Decomposes rotations into one set of native gates, up to a global phase.

    Attributes:
        has_rz: Whether a rotation about Z costs no pulse.
        slack: The distance within which an angle snaps to a multiple of π/2.
    """

    has_rz = False

    def __init__(self, slack: float) -> None:
        self.slack = limit_slack(slack)

    @abstractmethod
    def decompose(self, rotation: Rotation) -> list[NativeGate]:
        """Return the gates of a rotation, in the order in which they run."""

    @abstractmethod
    def shifts_after(self, rotation: Rotation, axis: str) -> list[float]:
        """Return the angles about "X" or "Z" that may save pulses if they follow the rotation."""

    def shifts_around(self, rotation: Rotation, axis: str) -> list[float]:
        """Return the angles to put before a rotation, if one about that axis can follow it too."""
        return []

    def shifts_before(self, rotation: Rotation, axis: str) -> list[float]:
        """Return the angles about "X" or "Z" that may save pulses if they precede the rotation."""
        # A rotation takes as many pulses as its inverse.
        return [-angle for angle in self.shifts_after(inverse(rotation), axis)]

    def pulses(self, rotation: Rotation) -> int:
        """Return the number of pulses that `decompose` uses for a rotation."""
        return sum(name != "rz" for name, _ in self.decompose(rotation))

    def cheapest_up_to_z(self, rotation: Rotation, *, before: bool) -> Rotation:
        """Return the cheapest rotation that differs only by a Z rotation before or after it."""
        if self.has_rz:
            angles = [angles[0] for name, angles in self.decompose(rotation) if name == "rz"]
            shifts = [sign * angle for angle in angles for sign in (-1, 1)]
        else:
            shifts = (self.shifts_before if before else self.shifts_after)(rotation, "Z")
        options = [
            compose(rz(shift), rotation) if before else compose(rotation, rz(shift))
            for shift in shifts
        ]
        return min([rotation, *options], key=lambda option: len(self.decompose(option)))

    def _snap(self, angle: float) -> float:
        """Bring an angle into (−π, π], snap it to a nearby multiple of π/2, and round it."""
        angle = _PI + self.slack - (_PI + self.slack - angle) % math.tau
        nearest = round(angle / _HALF_PI) * _HALF_PI
        snapped = nearest if abs(angle - nearest) <= self.slack else angle
        return round(snapped, DECIMALS) + 0.0  # adding 0.0 turns −0.0 into 0.0

    def _polar_angle(self, rotation: Rotation) -> float:
        """Return the angle θ by which a rotation tilts the Z axis. It snaps to 0, π/2 and π."""
        angle = 2 * math.atan2(abs(rotation[1]), abs(rotation[0]))
        nearest = round(angle / _HALF_PI) * _HALF_PI
        return nearest if abs(angle - nearest) <= self.slack else angle

    def _euler_angles(self, rotation: Rotation) -> tuple[float, float, float]:
        """Return first, θ and last. If θ is 0 or π, then first is 0."""
        theta = self._polar_angle(rotation)
        total, difference = -2 * cmath.phase(rotation[0]), 2 * cmath.phase(rotation[1])
        if theta in (0, _PI):
            return 0.0, theta, difference if theta else total
        return (total - difference) / 2, theta, (total + difference) / 2

    def _rotation_gate(self, name: str, angle: float) -> list[NativeGate]:
        """Return an `rx`, `ry` or `rz` gate, or no gate if the angle snaps to zero."""
        angle = self._snap(angle)
        return [(name, (angle,))] if angle else []

    def _gate(self, name: str, *angles: float) -> NativeGate:
        return name, tuple(map(self._snap, angles))


class _PulsesAndRz(GateSet):
    """Any set that has `rz`."""

    has_rz = True

    def __init__(self, names: Collection[str], slack: float) -> None:
        super().__init__(slack)
        self._names = frozenset(names)
        self._has_any_angle = not self._names.isdisjoint(("u", "r", "rx", "ry"))
        # The pulses without a parameter, by the angle θ that they make.
        fixed = {_HALF_PI: "sx", _PI: "x"}
        self._fixed_pulses = {angle: name for angle, name in fixed.items() if name in names}

    def pulses(self, rotation: Rotation) -> int:
        theta = self._polar_angle(rotation)
        if not theta:
            return 0
        return 1 if self._has_any_angle or theta in self._fixed_pulses else 2

    def decompose(self, rotation: Rotation) -> list[NativeGate]:
        first, theta, last = self._euler_angles(rotation)
        if not theta:
            return self._rotation_gate("rz", last)
        return min(self._forms(first, theta, last), key=len)

    def _forms(self, first: float, theta: float, last: float) -> Iterator[list[NativeGate]]:
        """Yield the ways to write a rotation with the fewest pulses. They differ in their `rz`."""

        def around(pulses: list[NativeGate], azimuth: float) -> list[NativeGate]:
            """Complete pulses that rotate by θ about the axis that lies at `azimuth` from X."""
            before, after = first + azimuth - _HALF_PI, last - azimuth + _HALF_PI
            if theta == _PI:  # an rz passes through a pi pulse with its sign flipped
                before, after = 0.0, after - before
            return [*self._rotation_gate("rz", before), *pulses, *self._rotation_gate("rz", after)]

        if theta in self._fixed_pulses:
            yield around([(self._fixed_pulses[theta], ())], 0.0)
        elif "u" in self._names:
            yield [self._gate("u", theta, last, first)]
        elif "r" in self._names:
            azimuth = _HALF_PI + (last / 2 if theta == _PI else -first)
            yield around([self._gate("r", theta, azimuth)], azimuth)
        elif self._has_any_angle:
            for name, azimuth in (("ry", _HALF_PI), ("rx", 0.0)):
                if name in self._names:
                    yield around([self._gate(name, theta)], azimuth)
                    yield around([self._gate(name, -theta)], azimuth + _PI)
        elif theta == _PI:
            yield around([("sx", ()), ("sx", ())], 0.0)
        else:
            for before, middle, after in (
                (first, theta + _PI, last + _PI),
                (first + _PI, _PI - theta, last),
            ):
                yield [
                    *self._rotation_gate("rz", before),
                    ("sx", ()),
                    *self._rotation_gate("rz", middle),
                    ("sx", ()),
                    *self._rotation_gate("rz", after),
                ]

    def shifts_after(self, rotation: Rotation, axis: str) -> list[float]:
        if axis == "Z":
            return []
        # Turn the image of the Z axis back towards Z, or else onto the equator, where sx puts it.
        _, y, z = _bloch_images(rotation)[2]
        upright = math.atan2(y, z)
        if self._has_any_angle:
            return [upright]
        return [upright, upright + _HALF_PI, upright - _HALF_PI]

    def shifts_around(self, rotation: Rotation, axis: str) -> list[float]:
        if axis == "Z":
            return []
        # Every rotation is Rx·Rz·Rx, so the right shifts on both sides leave no pulse.
        shift = _shift_to_symmetric(rotation, axis) - _HALF_PI
        return [shift, shift + _PI]


class _NumberedU(_PulsesAndRz):
    """The gates of IBM's early machines, which stand for `rz` with no, one or two `sx`."""

    def __init__(self, slack: float) -> None:
        super().__init__(("rz", "sx"), slack)

    def decompose(self, rotation: Rotation) -> list[NativeGate]:
        first, theta, last = self._euler_angles(rotation)
        if not theta:
            return self._rotation_gate("u1", last)
        if theta == _HALF_PI:
            return [self._gate("u2", last, first)]
        return [self._gate("u3", theta, last, first)]


class _OnlyU(GateSet):
    """The gate `u` without `rz`, so that a Z rotation is a pulse like any other."""

    def decompose(self, rotation: Rotation) -> list[NativeGate]:
        first, theta, last = self._euler_angles(rotation)
        name, angles = self._gate("u", theta, last, first)
        return [(name, angles)] if any(angles) else []

    def shifts_after(self, rotation: Rotation, axis: str) -> list[float]:
        return [-_phases(rotation, axis)[0]]


class _OnlyR(GateSet):
    """The gate `r` without `rz`."""

    def pulses(self, rotation: Rotation) -> int:
        if not self._is_in_plane(rotation):
            return 2
        return 1 if self._polar_angle(rotation) else 0

    def decompose(self, rotation: Rotation) -> list[NativeGate]:
        if self._is_in_plane(rotation):
            return self._pulse(rotation)
        # The second pulse is a pi pulse, whose axis makes up for the missing rz.
        direction = cmath.exp(1j * cmath.phase(rotation[1])) if self._polar_angle(rotation) else 1
        pi_pulse = (0j, complex(direction))
        return self._pulse(compose(rotation, inverse(pi_pulse))) + self._pulse(pi_pulse)

    def shifts_after(self, rotation: Rotation, axis: str) -> list[float]:
        along, across = _phases(rotation, axis)
        return [-along] if axis == "Z" else [-along, -across]

    def _is_in_plane(self, rotation: Rotation) -> bool:
        return abs(rotation[0].imag) <= self.slack / 2

    def _pulse(self, rotation: Rotation) -> list[NativeGate]:
        """Return the gate of a rotation whose axis is in the XY plane, unless it is trivial."""
        theta = self._polar_angle(rotation)
        a, b = rotation  # for such an axis, a is real, and the other sign is the same gate
        azimuth = cmath.phase(1j * (-b if a.real < -self.slack else b))
        return [self._gate("r", theta, azimuth)] if theta else []


class _RxAndRy(GateSet):
    """The gates `rx` and `ry` without `rz`.

    Two pulses are enough if the image of the X axis has no Y component, or that of Y has no X.
    """

    def pulses(self, rotation: Rotation) -> int:
        w, x, y, z = _quaternion(rotation)
        limit = self.slack / 2
        if abs(x * y + w * z) > limit and abs(x * y - w * z) > limit:
            return 3
        return 2 if abs(z) > limit else (abs(x) > limit) + (abs(y) > limit)

    def decompose(self, rotation: Rotation) -> list[NativeGate]:
        of_x, of_y, of_z = _bloch_images(rotation)
        if abs(of_x[1]) <= self.slack:
            gates = [("rx", math.atan2(-of_z[1], of_y[1])), ("ry", math.atan2(-of_x[2], of_x[0]))]
        elif abs(of_y[0]) <= self.slack:
            gates = [("ry", math.atan2(of_z[0], of_x[0])), ("rx", math.atan2(of_y[2], of_y[1]))]
        else:  # these are the Euler angles after relabelling X as Z
            w, x, y, z = _quaternion(rotation)
            first, theta, last = self._euler_angles((complex(w, -x), complex(y, z)))
            gates = [("rx", first), ("ry", theta), ("rx", last)]
        return [gate for name, angle in gates for gate in self._rotation_gate(name, angle)]

    def shifts_after(self, rotation: Rotation, axis: str) -> list[float]:
        of_x, of_y, _ = _bloch_images(rotation)
        if axis == "Z":
            shifts = [-math.atan2(of_x[1], of_x[0]), math.atan2(of_y[0], of_y[1])]
        else:
            shifts = [math.atan2(of_x[1], of_x[2])]
        return [-_phases(rotation, axis)[0], *shifts, *(shift + _PI for shift in shifts)]

    def shifts_around(self, rotation: Rotation, axis: str) -> list[float]:
        shift = _shift_to_symmetric(rotation, axis)
        return [shift + turn * _HALF_PI for turn in range(0, 4, 1 if axis == "Z" else 2)]


def _quaternion(rotation: Rotation) -> tuple[float, float, float, float]:
    """Return w, x, y and z, for which the rotation is w − i (x X + y Y + z Z)."""
    a, b = rotation
    return a.real, -b.imag, b.real, -a.imag


def _phases(rotation: Rotation, axis: str) -> tuple[float, float]:
    """Return the angles of the two parts of a rotation: along the axis "X" or "Z", and across it.

    A rotation about that axis adds its angle to both if it follows. If it precedes, it adds its
    angle to the first and subtracts it from the second.
    """
    w, x, y, z = _quaternion(rotation)
    if axis == "Z":
        return 2 * math.atan2(z, w), 2 * math.atan2(y, x)
    return 2 * math.atan2(x, w), 2 * math.atan2(z, y)


def _shift_to_symmetric(rotation: Rotation, axis: str) -> float:
    """Return the shift before a rotation with which a shift after it leaves an Rx or an Ry.

    It leaves an Rx if the shifts are about Z, and an Ry if they are about X.
    """
    along, across = _phases(rotation, axis)
    return (across - along) / 2


def _bloch_images(rotation: Rotation) -> tuple[tuple[float, float, float], ...]:
    """Return the vectors onto which a rotation maps the X, Y and Z axes of the Bloch sphere."""
    w, x, y, z = _quaternion(rotation)
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)),
        (2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)),
        (2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)),
    )
