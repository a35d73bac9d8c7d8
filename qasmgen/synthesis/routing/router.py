"""Evolution under the terms of a Hamiltonian, as blocks on the star."""

import math

import numpy as np

from qasmgen.ir.circuit import QUARTER, Circuit, block_matrices
from qasmgen.ir.rotations import (
    ABOUT,
    IDENTITY,
    ONTO_Z,
    Rotation,
    inverse,
    logarithm,
    matrices,
    rz,
    then,
    turning,
)
from qasmgen.pauli import Pauli, kron
from qasmgen.synthesis.routing.builder import FIXED, Builder, Freedom
from qasmgen.synthesis.routing.kak import decompose

_SNAP = (
    1e-9  # above the exact solver's rounding, and far below any tolerance that a device could show
)


class Router(Builder):
    """A Pauli string turns the hub while each other site of it holds a controlled Pauli gate on the hub.

    Those gates commute with each other, so the ones that two strings in a row share stay in place.
    """

    keeps_phase = False

    def __init__(self, sites: int, freedom: Freedom = FIXED, *, swaps: bool = True) -> None:
        super().__init__(sites, freedom, swaps=swaps)
        self._held: dict[int, str] = {}
        self._held_axis = "Z"

    def phase(self, angle: float) -> None:
        """exp(−i angle). Only a controlled evolution can show it, and only a `PhasedRouter` keeps it."""

    def field(self, site: int, rotation: Rotation) -> None:
        if self._held:
            self._hold({})
        self.turn(site, rotation)

    def couple(self, hub: int, site: int, x: float, y: float, z: float) -> None:
        """exp(−i (x XX + y YY + z ZZ)), with `hub` on the hub."""
        if x or y or z:
            if self._held or hub != self.hub:
                self.release(site if hub == self.hub else hub)
                self.to_hub(hub)
            self.interact(site, x, y, z)

    def couple_any(self, hub: int, site: int, coupling: np.ndarray) -> None:
        """exp(−i Σ coupling[a, b] σ_a σ_b), where a is on `hub`."""
        frames, angles = _diagonalised(coupling)
        self.release(site if hub == self.hub else hub)
        for owner, frame in zip((hub, site), frames, strict=True):
            self.turn(owner, inverse(frame))
        self.couple(hub, site, *angles)
        self.release(site)
        for owner, frame in zip((hub, site), frames, strict=True):
            self.turn(owner, frame)

    def unitary(self, hub: int, site: int, gate: np.ndarray) -> float:
        """Any gate on two sites, phase included; `hub` is its higher bit. Returns the error that snapping added."""
        block, after_hub, after_site = decompose(gate, site)
        angles = [_snapped(angle) for angle in block.angles]
        self.field(hub, block.on_hub)
        self.field(site, block.on_leaf)
        self.couple(hub, site, *angles)
        self.field(hub, after_hub)
        self.field(site, after_site)
        made = kron(*matrices(np.array([after_hub, after_site]))) @ block_matrices([block])[0]
        self.phase(-float(np.angle(np.vdot(made, gate))))
        return sum(abs(new - old) for new, old in zip(angles, block.angles, strict=True))

    def string(self, hub: int, pauli: Pauli, angle: float) -> None:
        """exp(−i angle pauli), with `hub` on the hub."""
        if not angle:
            return
        others = dict(pauli)
        letter = others.pop(hub)
        if hub != self.hub or letter == self._held_axis:
            self.release(hub if hub != self.hub else next(iter(others), hub))
            self.to_hub(hub)
        if not self._held:
            self._held_axis = "X" if letter == "Z" else "Z"
        self._hold(others)
        self.turn(hub, ABOUT[letter](2 * angle))

    def controlled_pauli(self, site: int, letter: str, hub_letter: str) -> None:
        """Apply `hub_letter` to the hub where `letter` on `site` is −1. The gate is symmetric in the two."""
        pair = ((self.hub, hub_letter), (site, letter))
        for owner, axis in pair:
            self.turn(owner, ONTO_Z[axis])
        self.interact(site, 0.0, 0.0, QUARTER)
        for owner, axis in pair:
            self.turn(owner, then(rz(-math.pi / 2), inverse(ONTO_Z[axis])))

    def release(self, last: int | None = None) -> None:
        """Undo the held gates; that of `last` at the end, where the next block can fuse with it."""
        if self._held:
            self._hold({site: letter for site, letter in self._held.items() if site == last})
            self._hold({})

    def settle(self) -> None:
        """Bring every site's state up to date, as must be before a swap from outside."""
        self.release()

    def finish(self) -> Circuit:
        self.settle()
        return super().finish()

    def _state(self) -> object:
        return super()._state(), dict(self._held), self._held_axis

    def _hold(self, wanted: dict[int, str]) -> None:
        held, first = self._held, self.last_partner
        changed = [site for site in {**held, **wanted} if held.get(site) != wanted.get(site)]
        for site in sorted(changed, key=lambda site: site != first):
            for letter in filter(None, (held.get(site), wanted.get(site))):
                self.controlled_pauli(site, letter, self._held_axis)
        self._held = wanted


class ControlledRouter(Router):
    """Controls only the rotations inside each block, so that all else cancels when the control is |0⟩.

    exp(−iθ P ⊗ |1⟩⟨1|) = exp(−iθ P/2) exp(+iθ P Z/2), where Z acts on the control, which is the last site.
    """

    def __init__(self, sites: int, freedom: Freedom = FIXED, *, swaps: bool = True) -> None:
        super().__init__(sites + 1, freedom, swaps=swaps)
        self._control = sites
        self._fields: dict[int, Rotation] = {}

    def phase(self, angle: float) -> None:
        self.release()
        self.turn(self._control, rz(-angle))

    def field(self, site: int, rotation: Rotation) -> None:
        if rotation != IDENTITY:
            self._fields[site] = then(self._fields.get(site, IDENTITY), rotation)

    def couple(self, hub: int, site: int, x: float, y: float, z: float) -> None:
        for letter, angle in zip("XYZ", (x, y, z), strict=True):
            self.string(hub, ((hub, letter), (site, letter)), angle)

    def couple_any(self, hub: int, site: int, coupling: np.ndarray) -> None:
        self._apply_fields()
        super().couple_any(hub, site, coupling)

    def string(self, hub: int, pauli: Pauli, angle: float) -> None:
        if not angle:
            return
        self._apply_fields()
        halves = [(pauli, angle / 2), ((*pauli, (self._control, "Z")), -angle / 2)]
        for half, half_angle in halves[:: -1 if self._control in self._held else 1]:
            super().string(hub, half, half_angle)

    def settle(self) -> None:
        self._apply_fields()
        super().settle()

    def _state(self) -> object:
        return super()._state(), dict(self._fields)

    def _apply_fields(self) -> None:
        if not self._fields:
            return
        fields, self._fields, resident = self._fields, {}, self.hub
        self.release(self._control)
        for site in sorted(fields, key=lambda site: site != resident):
            x, y, z = logarithm(fields[site]).tolist()
            angle = math.hypot(x, y, z)
            onto_z = then(rz(-math.atan2(y, x)), ABOUT["Y"](-math.atan2(math.hypot(x, y), z)))
            if site != self.hub:
                self.to_hub(self._control)
            self.turn(site, onto_z)
            self.interact(self._control if site == self.hub else site, 0.0, 0.0, -angle / 2)
            self.turn(site, then(rz(angle), inverse(onto_z)))
        self.to_hub(resident)


def _snapped(angle: float) -> float:
    """An angle that is all but a multiple of π/4 becomes one, which saves a gate."""
    nearest = round(angle / QUARTER) * QUARTER
    return nearest if abs(angle - nearest) < _SNAP else angle


def _diagonalised(coupling: np.ndarray) -> tuple[tuple[Rotation, Rotation], list[float]]:
    """Frames on both sites in which the coupling has only XX, YY and ZZ, and those three angles."""
    left, angles, right = np.linalg.svd(coupling)
    angles[angles < 1e-14 * angles[0]] = 0.0
    for frame in (left, right.T):
        if np.linalg.det(frame) < 0:
            frame[:, 2] *= -1
            angles[2] *= -1
    return (turning(left), turning(right.T)), angles.tolist()
