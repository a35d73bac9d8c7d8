"""Pauli networks: Clifford circuits that turn each Pauli string in turn into a one-qubit rotation.

The usual circuit for a Pauli rotation gathers the string onto one qubit with CX gates, rotates that
qubit, and undoes the gates. A network never undoes them between strings. It goes on from the
current Clifford frame to one in which the next string acts on a single qubit.

After its last rotation, an *open* network leaves the sites spread over the qubits. The next sweep
of the product formula undoes that by running the network backwards. A *closed* network has further
gates, after which each qubit holds one site again, though perhaps a different one.

`network_search.py` chooses the gates. This module stores a network and routes it.
"""

import cmath
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from qasmgen.ir.rotations import ROTATION_ABOUT, Rotation, inverse
from qasmgen.pauli import LETTER_CODES, Pauli, masks_of
from qasmgen.physics.symmetries import PauliSpan
from qasmgen.product_formulas.factors import NetworkOrdering
from qasmgen.synthesis.routing.clifford_phase import track_amplitude
from qasmgen.synthesis.routing.cliffords import GATE_LETTERS, CliffordFrame, LeafGate
from qasmgen.synthesis.routing.router import Router

_MAX_SITES_WITH_SPARES = 12  # only a fit uses spare rotations, and no fit has more sites

NetworkStep = tuple[list[Pauli], LeafGate | None]
"""The terms that are rotated at one point of a network, and the gate that follows, if any."""


class ControlledPauli(NamedTuple):
    """A controlled Pauli gate with `letter` on the leaf and `hub_letter` on the hub."""

    leaf: int
    letter: str
    hub_letter: str


class NetworkRotation(NamedTuple):
    """A point of a network at which the string `pauli` equals `sign` times `letter` on `qubit`.

    Attributes:
        qubit: The qubit, numbered by the site that it held at the start of the network.
        spare: Whether the string is no term of the Hamiltonian. Its angle is then zero in a product
            formula, but a fit may use the rotation, which costs no two-qubit gate.
    """

    pauli: Pauli
    qubit: int
    letter: str
    sign: int
    spare: bool


@dataclass(frozen=True, eq=False)
class PauliNetwork(NetworkOrdering):
    """An order of Pauli strings, together with the Clifford gates that lead from each to the next.

    Attributes:
        hub: The site that must be on the hub at the start.
        events: The gates and the rotations, in order.
        closing: For each qubit of a closed network, the site that ends on it and the one-qubit
            rotation that this site still needs. It is empty for an open network.
    """

    hub: int
    events: tuple[ControlledPauli | NetworkRotation, ...]
    closing: tuple[tuple[int, Rotation], ...]

    @classmethod
    def from_steps(cls, sites: int, hub: int, steps: Iterable[NetworkStep], closed: bool) -> Self:
        """Build a network by following the Clifford frame through the steps that a search found."""
        frame = CliffordFrame(sites, hub)
        events = tuple(_events(list(steps), frame, with_spares=sites <= _MAX_SITES_WITH_SPARES))
        rotations = [event for event in events if isinstance(event, NetworkRotation)]
        paulis = tuple(rotation.pauli for rotation in rotations)
        spare = tuple(rotation.spare for rotation in rotations)
        closing = tuple(map(frame.site_on, range(sites))) if closed else ()
        return cls(paulis, spare, hub, events, closing)

    @property
    def cost(self) -> int:
        """The number of two-qubit gates."""
        return len(self.events) - len(self.paulis)

    @cached_property
    def phase(self) -> float:
        """The global phase of a closed network's gates, which otherwise only permute the sites."""
        gates = []
        for event in self.events:
            if isinstance(event, ControlledPauli):
                letters = LETTER_CODES.index(event.hub_letter), LETTER_CODES.index(event.letter)
                gates.append((event.leaf, GATE_LETTERS.index(letters)))
        bits, amplitude = track_amplitude(len(self.closing), self.hub, gates)
        # The closing rotations take the state back to |0…0⟩, so their inverses give the same state.
        amplitudes_by_qubit = (
            inverse(rotation)[bit] for bit, (_, rotation) in zip(bits, self.closing, strict=True)
        )
        return cmath.phase(amplitude) - sum(map(cmath.phase, amplitudes_by_qubit))

    def route(self, router: Router, angles: Sequence[float], *, backward: bool) -> None:
        """Apply exp(−i angle pauli) for each of the network's strings.

        Args:
            angles: One for each of `paulis`, in that order even if `backward`.
            backward: Whether to run the network in reverse, starting from where a forward run ends.
        """
        if self.closing and router.keeps_phase:
            router.add_phase(-self.phase if backward else self.phase)
        if backward:
            for site, rotation in self.closing:
                router.rotate(site, inverse(rotation))
            router.relabel_sites({site: qubit for qubit, (site, _) in enumerate(self.closing)})
            self._route_events(router, self.events[::-1], angles[::-1])
        else:
            self._route_events(router, self.events, angles)
            router.relabel_sites({qubit: site for qubit, (site, _) in enumerate(self.closing)})
            for site, rotation in self.closing:
                router.rotate(site, rotation)

    def _route_events(
        self,
        router: Router,
        events: Iterable[ControlledPauli | NetworkRotation],
        angles: Iterable[float],
    ) -> None:
        router.move_to_hub(self.hub)
        remaining_angles = iter(angles)
        for event in events:
            if isinstance(event, ControlledPauli):
                router.controlled_pauli(*event)
            elif angle := next(remaining_angles):
                router.rotate(event.qubit, ROTATION_ABOUT[event.letter](2 * event.sign * angle))


def _events(
    steps: Sequence[NetworkStep], frame: CliffordFrame, *, with_spares: bool
) -> Iterator[ControlledPauli | NetworkRotation]:
    """Yield the rotations and gates of some steps, and apply the gates to `frame`.

    Each gate puts four new strings on single qubits. With `with_spares`, such a string becomes a
    spare rotation if it is not rotated as a term at this step, and keeps the terms' Pauli
    symmetries.
    """
    terms = [pauli for paulis, _ in steps for pauli in paulis]
    symmetric_strings = PauliSpan(terms if with_spares else [])

    def rotation_at(qubit: int, letter: int, *, spare: bool) -> NetworkRotation:
        string = frame.strings[qubit, letter]
        return NetworkRotation(string.pauli, qubit, LETTER_CODES[letter], string.sign, spare)

    changed_locations: list[tuple[int, int]] = []
    for paulis, leaf_gate in steps:
        term_locations = [frame.locate(pauli) for pauli in paulis]
        for location in term_locations:
            yield rotation_at(*location, spare=False)
        for location in changed_locations:
            if with_spares and location not in term_locations:
                spare = rotation_at(*location, spare=True)
                if symmetric_strings.contains(*masks_of(spare.pauli)):
                    yield spare
        if leaf_gate:
            leaf, gate = leaf_gate
            changed_locations = frame.apply(leaf, gate)
            on_hub, on_leaf = GATE_LETTERS[gate]
            yield ControlledPauli(leaf, LETTER_CODES[on_leaf], LETTER_CODES[on_hub])
