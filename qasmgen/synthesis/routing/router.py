"""Applying the exponentials of a Hamiltonian's terms as blocks on the star.

A term on one site is a rotation, and all the terms on a pair of sites are one block. A longer Pauli
string is applied by conjugation. One of its sites is on the hub, and each other site applies a
controlled Pauli gate to the hub. Between two such layers of gates, a rotation of the hub alone
equals the rotation about the whole string.

The router does not apply the second layer at once: it "holds" the gates of the first. These gates
commute with each other, so any that the next Pauli string also needs can stay in place. Any other
operation first releases the held gates, by applying them again.
"""

import math

import numpy as np

from qasmgen.ir.circuit import QUARTER_PI, Circuit, block_matrices
from qasmgen.ir.rotations import (
    IDENTITY,
    ONTO_Z,
    ROTATION_ABOUT,
    Rotation,
    compose,
    inverse,
    logarithm,
    matrices,
    rotation_from_so3,
    rz,
)
from qasmgen.pauli import Pauli, kron
from qasmgen.synthesis.routing.builder import FIXED_LAYOUT, CircuitBuilder, LayoutFreedom
from qasmgen.synthesis.routing.kak import kak_decompose

# An angle this close to a multiple of π/4 is rounded to it. The distance is above the exact
# solver's rounding errors, and far below any error that a device could show.
_SNAP_DISTANCE = 1e-9


class Router(CircuitBuilder):
    """A circuit builder that applies the exponentials of terms, and adds the swaps that they need.

    Use the `evolve_…` methods for anything that belongs to the evolution. `ControlledRouter`
    overrides them to add a control, whereas `rotate` and `controlled_pauli` are never controlled.
    """

    keeps_phase = False
    """Whether `add_phase` ends up in the circuit's global phase."""

    def __init__(
        self, sites: int, freedom: LayoutFreedom = FIXED_LAYOUT, *, swaps: bool = True
    ) -> None:
        super().__init__(sites, freedom, swaps=swaps)
        self._held: dict[int, str] = {}  # for each site with a held gate, its letter in that gate
        self._held_axis = "Z"  # the hub's letter in all the held gates

    def add_phase(self, angle: float) -> None:
        """Multiply the evolution by exp(−i angle).

        A global phase cannot be observed, so this does nothing here. `ControlledRouter` and
        `PhaseTrackingRouter` override it.
        """

    def evolve_site(self, site: int, rotation: Rotation) -> None:
        """Apply the exponential of a site's one-site terms, given as a rotation."""
        if self._held:
            self._hold({})
        self.rotate(site, rotation)

    def evolve_pair(self, hub: int, site: int, x: float, y: float, z: float) -> None:
        """Apply exp(−i (x XX + y YY + z ZZ)) to two sites, with the site `hub` on the hub."""
        if x or y or z:
            if self._held or hub != self.hub:
                self.release_held_gates(site if hub == self.hub else hub)
                self.move_to_hub(hub)
            self.interact(site, x, y, z)

    def evolve_general_pair(self, hub: int, site: int, coupling: np.ndarray) -> None:
        """Apply exp(−i Σ coupling[a, b] σ_a σ_b), where σ_a acts on `hub` and σ_b on `site`."""
        frames, angles = _diagonalise_coupling(coupling)
        self.release_held_gates(site if hub == self.hub else hub)
        for owner, frame in zip((hub, site), frames, strict=True):
            self.rotate(owner, inverse(frame))
        self.evolve_pair(hub, site, *angles)
        self.release_held_gates(site)
        for owner, frame in zip((hub, site), frames, strict=True):
            self.rotate(owner, frame)

    def evolve_by_matrix(self, hub: int, site: int, gate: np.ndarray) -> float:
        """Apply any 4×4 unitary, including its phase, with the site `hub` as its higher bit.

        Returns:
            A bound on the error from rounding its angles to multiples of π/4.
        """
        block, after_hub, after_site = kak_decompose(gate, site)
        angles = [_snap_angle(angle) for angle in block.angles]
        self.evolve_site(hub, block.on_hub)
        self.evolve_site(site, block.on_leaf)
        self.evolve_pair(hub, site, *angles)
        self.evolve_site(hub, after_hub)
        self.evolve_site(site, after_site)
        applied = kron(*matrices(np.array([after_hub, after_site]))) @ block_matrices([block])[0]
        self.add_phase(-float(np.angle(np.vdot(applied, gate))))
        return sum(abs(new - old) for new, old in zip(angles, block.angles, strict=True))

    def evolve_pauli(self, hub: int, pauli: Pauli, angle: float) -> None:
        """Apply exp(−i angle pauli), with `hub`, which is one of the string's sites, on the hub."""
        if not angle:
            return
        other_letters = dict(pauli)
        hub_letter = other_letters.pop(hub)
        # The held gates are of use only if they anticommute with the rotation on the same hub.
        if hub != self.hub:
            self.release_held_gates(hub)
            self.move_to_hub(hub)
        elif hub_letter == self._held_axis:
            self.release_held_gates(next(iter(other_letters), hub))
        if not self._held:
            self._held_axis = "X" if hub_letter == "Z" else "Z"
        self._hold(other_letters)
        self.rotate(hub, ROTATION_ABOUT[hub_letter](2 * angle))

    def controlled_pauli(self, site: int, letter: str, hub_letter: str) -> None:
        """Apply the Pauli gate `hub_letter` to the hub where `letter` on `site` has the value −1.

        The gate is symmetric in its two qubits. With "Z" and "Z" it is a CZ, and with "Z" and "X"
        it is a CX from `site` to the hub.
        """
        operands = ((self.hub, hub_letter), (site, letter))
        for owner, axis in operands:
            self.rotate(owner, ONTO_Z[axis])
        self.interact(site, 0.0, 0.0, QUARTER_PI)
        for owner, axis in operands:
            self.rotate(owner, compose(rz(-math.pi / 2), inverse(ONTO_Z[axis])))

    def release_held_gates(self, last: int | None = None) -> None:
        """Undo the held gates.

        Args:
            last: The site whose gate is undone last, so that the next block can fuse with it.
        """
        if self._held:
            self._hold({site: letter for site, letter in self._held.items() if site == last})
            self._hold({})

    def finish(self) -> Circuit:
        """Release the held gates, and return the circuit."""
        self.release_held_gates()
        return super().finish()

    def _snapshot(self) -> object:
        return super()._snapshot(), dict(self._held), self._held_axis

    def _hold(self, wanted: dict[int, str]) -> None:
        """Apply and undo controlled Pauli gates until exactly the `wanted` ones are held."""
        held = self._held
        changed = [site for site in {**held, **wanted} if held.get(site) != wanted.get(site)]
        fusing_site = self.last_partner  # it goes first, since its gate fuses with the last block
        for site in sorted(changed, key=lambda site: site != fusing_site):
            if site in held:
                self.controlled_pauli(site, held[site], self._held_axis)
            if site in wanted:
                self.controlled_pauli(site, wanted[site], self._held_axis)
        self._held = wanted


class ControlledRouter(Router):
    """A router that applies the evolution only where an extra control qubit is |1⟩.

    The control is the last site. Only the rotations about terms are controlled, since the swaps and
    basis changes around them cancel by themselves when the control is |0⟩. With Z on the control,

        exp(−iθ P ⊗ |1⟩⟨1|) = exp(−iθ P/2) exp(+iθ P Z/2).

    A controlled one-site rotation costs two-qubit gates, so consecutive ones on a site are merged,
    and applied only before the next coupling.
    """

    def __init__(
        self, sites: int, freedom: LayoutFreedom = FIXED_LAYOUT, *, swaps: bool = True
    ) -> None:
        super().__init__(sites + 1, freedom, swaps=swaps)
        self._control = sites
        self._deferred_rotations: dict[int, Rotation] = {}

    def add_phase(self, angle: float) -> None:
        """Apply exp(−i angle) where the control is |1⟩, as a Z rotation of the control."""
        self.release_held_gates()
        self.rotate(self._control, rz(-angle))

    def evolve_site(self, site: int, rotation: Rotation) -> None:
        """Merge a controlled rotation of a site with any that have not been applied yet."""
        if rotation != IDENTITY:
            earlier = self._deferred_rotations.get(site, IDENTITY)
            self._deferred_rotations[site] = compose(earlier, rotation)

    def evolve_pair(self, hub: int, site: int, x: float, y: float, z: float) -> None:
        """Apply the XX, YY and ZZ rotations of a pair as three controlled Pauli rotations."""
        for letter, angle in zip("XYZ", (x, y, z), strict=True):
            self.evolve_pauli(hub, ((hub, letter), (site, letter)), angle)

    def evolve_general_pair(self, hub: int, site: int, coupling: np.ndarray) -> None:
        """Apply a controlled coupling. The deferred rotations must precede its change of basis."""
        self._apply_deferred_rotations()
        super().evolve_general_pair(hub, site, coupling)

    def evolve_pauli(self, hub: int, pauli: Pauli, angle: float) -> None:
        """Apply a controlled Pauli rotation, as two plain ones of half the angle."""
        if not angle:
            return
        self._apply_deferred_rotations()
        halves = [(pauli, angle / 2), ((*pauli, (self._control, "Z")), -angle / 2)]
        if self._control in self._held:
            halves.reverse()  # the control's gate is in place, so its half goes first
        for half, half_angle in halves:
            super().evolve_pauli(hub, half, half_angle)

    def finish(self) -> Circuit:
        """Apply the deferred rotations, and return the circuit."""
        self._apply_deferred_rotations()
        return super().finish()

    def _snapshot(self) -> object:
        return super()._snapshot(), dict(self._deferred_rotations)

    def _apply_deferred_rotations(self) -> None:
        """Apply each deferred rotation under the control, and put the same site back on the hub."""
        if not self._deferred_rotations:
            return
        rotations = self._deferred_rotations
        self._deferred_rotations = {}
        first_hub = self.hub
        self.release_held_gates(self._control)
        for site in sorted(rotations, key=lambda site: site != first_hub):
            # In a basis where the rotation is about Z, controlling it takes one ZZ interaction.
            x, y, z = logarithm(rotations[site]).tolist()
            angle = math.hypot(x, y, z)
            onto_z = compose(
                rz(-math.atan2(y, x)), ROTATION_ABOUT["Y"](-math.atan2(math.hypot(x, y), z))
            )
            if site != self.hub:
                self.move_to_hub(self._control)
            self.rotate(site, onto_z)
            self.interact(self._control if site == self.hub else site, 0.0, 0.0, -angle / 2)
            self.rotate(site, compose(rz(angle), inverse(onto_z)))
        self.move_to_hub(first_hub)


def _snap_angle(angle: float) -> float:
    """Round an angle that is almost a multiple of π/4 to that multiple, which can save a gate."""
    nearest = round(angle / QUARTER_PI) * QUARTER_PI
    return nearest if abs(angle - nearest) < _SNAP_DISTANCE else angle


def _diagonalise_coupling(coupling: np.ndarray) -> tuple[tuple[Rotation, Rotation], list[float]]:
    """Find a basis for each of two sites in which their 3×3 coupling has only XX, YY and ZZ.

    Returns:
        The rotations into those two bases, and the three angles.
    """
    left, angles, right = np.linalg.svd(coupling)
    angles[angles < 1e-14 * angles[0]] = 0.0
    for frame in (left, right.T):
        if np.linalg.det(frame) < 0:  # a reflection is no rotation, so move its sign to an angle
            frame[:, 2] *= -1
            angles[2] *= -1
    return (rotation_from_so3(left), rotation_from_so3(right.T)), angles.tolist()
