"""Pauli networks on the star: Clifford gates under which each string in turn becomes a rotation of one qubit.

The frame is carried from string to string. An open network is undone by the next sweep, which runs it backwards; a
closed one has further gates, after which each qubit holds a site again.
"""

import cmath
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from qasmgen.ir.rotations import ABOUT, Rotation, inverse
from qasmgen.pauli import Pauli, masks_of
from qasmgen.physics.symmetries import Span
from qasmgen.product_formulas.factors import StringOrder
from qasmgen.synthesis.routing.amplitudes import amplitude_after
from qasmgen.synthesis.routing.cliffords import GATES, LETTERS, CliffordFrame
from qasmgen.synthesis.routing.router import Router

_SPARE_SITES = 12  # no fit goes beyond, and only a fit has a use for spare stops


class Clifford(NamedTuple):
    """A controlled Pauli gate between the hub and a leaf."""

    leaf: int
    letter: str
    hub_letter: str


class Stop(NamedTuple):
    """Here `pauli` is `sign` times `letter` on the qubit of `site`."""

    pauli: Pauli
    site: int
    letter: str
    sign: int
    spare: bool


@dataclass(frozen=True, eq=False)
class Network(StringOrder):
    hub: int
    events: tuple[Clifford | Stop, ...]
    closing: tuple[tuple[int, Rotation], ...]
    """If it is closed, for each site: the one that ends on its qubit, and the rotation which that still needs."""

    @classmethod
    def of(
        cls,
        sites: int,
        hub: int,
        steps: Iterable[tuple[list[Pauli], tuple[int, int] | None]],
        closed: bool,
    ) -> Self:
        """Each step has the strings that are taken, and then any leaf and gate."""
        frame = CliffordFrame(sites, hub)
        events = tuple(_events(list(steps), frame, with_spares=sites <= _SPARE_SITES))
        stops = [event for event in events if isinstance(event, Stop)]
        closing = tuple(map(frame.undoing, range(sites))) if closed else ()
        return cls(
            tuple(stop.pauli for stop in stops),
            tuple(stop.spare for stop in stops),
            hub,
            events,
            closing,
        )

    @property
    def cost(self) -> int:
        return len(self.events) - len(self.paulis)

    @cached_property
    def phase(self) -> float:
        """That of a closed network's gates and closing rotations, which otherwise only permute the sites."""
        cliffords = (event for event in self.events if isinstance(event, Clifford))
        gates = (
            (leaf, GATES.index((LETTERS.index(a), LETTERS.index(b)))) for leaf, b, a in cliffords
        )
        bits, amplitude = amplitude_after(len(self.closing), self.hub, gates)
        undone = (
            inverse(rotation)[bit] for bit, (_, rotation) in zip(bits, self.closing, strict=True)
        )
        return cmath.phase(amplitude) - sum(map(cmath.phase, undone))

    def route(self, router: Router, angles: Sequence[float], *, backward: bool) -> None:
        """exp(−i angle pauli) for each stop. Backward it starts from where it would end."""
        remaining = iter(angles[::-1] if backward else angles)
        if self.closing and router.keeps_phase:
            router.phase(-self.phase if backward else self.phase)
        if backward:
            for site, rotation in self.closing:
                router.turn(site, inverse(rotation))
            router.rename({site: carrier for carrier, (site, _) in enumerate(self.closing)})
        router.to_hub(self.hub)
        for event in reversed(self.events) if backward else self.events:
            if isinstance(event, Clifford):
                router.controlled_pauli(*event)
            elif angle := next(remaining):
                router.turn(event.site, ABOUT[event.letter](2 * event.sign * angle))
        if not backward:
            router.rename({carrier: site for carrier, (site, _) in enumerate(self.closing)})
            for site, rotation in self.closing:
                router.turn(site, rotation)


def _events(
    steps: Sequence[tuple[list[Pauli], tuple[int, int] | None]],
    frame: CliffordFrame,
    *,
    with_spares: bool,
) -> Iterator[Clifford | Stop]:
    """A string that a gate brings within reach is a spare stop, if it is no term and keeps the terms' symmetries."""
    span, fresh = (
        Span(pauli for paulis, _ in steps for pauli in paulis if with_spares),
        list[tuple[int, int]](),
    )

    def stop(qubit: int, letter: int, *, spare: bool) -> Stop:
        string = frame.strings[qubit, letter]
        return Stop(string.pauli, qubit, LETTERS[letter], string.sign, spare)

    for paulis, move in steps:
        places = list(map(frame.place_of, paulis))
        yield from (stop(*place, spare=False) for place in places)
        spares = (
            stop(*place, spare=True) for place in fresh if with_spares and place not in places
        )
        yield from (each for each in spares if span.holds(*masks_of(each.pauli)))
        if move:
            fresh, (on_hub, on_leaf) = frame.apply(*move), GATES[move[1]]
            yield Clifford(move[0], LETTERS[on_leaf], LETTERS[on_hub])
