"""Collecting gates on sites into blocks on qubits: swaps, fusion of neighbours, and loops."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qasmgen.ir.circuit import QUARTER, Block, Circuit, Segment, block_matrices
from qasmgen.ir.rotations import ABOUT, IDENTITY, Rotation, then
from qasmgen.synthesis.routing.kak import decompose

_NEGLIGIBLE = 1e-13
_WARM_UP = 4  # passes within which a repeated body should end as it began
_SWAP = (QUARTER, QUARTER, QUARTER)


class Freedom(NamedTuple):
    """Whether the sites may start, and end, on any qubits."""

    start: bool
    end: bool


FIXED = Freedom(False, False)


class Builder:
    """Without `swaps`, any qubit can act as the hub."""

    def __init__(self, sites: int, freedom: Freedom = FIXED, *, swaps: bool = True) -> None:
        self.layout = list(range(sites))
        """The qubit of each site."""
        self.hub = 0
        """The site on the hub."""
        self._freedom = freedom
        self._swaps = swaps
        self._start = tuple(self.layout)
        self._pending = [IDENTITY] * sites  # each site's rotation since its last block
        self._blocks: list[Block] = []
        self._segments: list[Segment] = []
        self._label = ""
        self._open_passes: dict[str, int] = {}  # by label, the first pass that no segment holds yet

    def start_from(self, layout: Sequence[int]) -> None:
        """Before any gate: the first sites are on these qubits."""
        self.layout[: len(layout)] = layout
        self._start, self.hub = tuple(self.layout), self.layout.index(0)

    def turn(self, site: int, rotation: Rotation) -> None:
        self._pending[site] = then(self._pending[site], rotation)

    def interact(self, site: int, x: float, y: float, z: float) -> None:
        """exp(−i (x XX + y YY + z ZZ)) between the hub and `site`."""
        leaf, pending = self.layout[site], self._pending
        on_hub, on_leaf = pending[self.hub], pending[site]
        pending[self.hub] = pending[site] = IDENTITY
        hub = self.layout[self.hub]
        if not self._blocks or {self._blocks[-1].hub, self._blocks[-1].leaf} != {hub, leaf}:
            self._push(site, on_hub, on_leaf, x, y, z)
            return
        last = self._blocks.pop()
        if last.hub != hub:
            last = Block(leaf, last.on_leaf, last.on_hub, *last.angles, hub)
        if last.angles == _SWAP:  # rotations pass through a swap by trading places
            on_hub, on_leaf = then(last.on_hub, on_leaf), then(last.on_leaf, on_hub)
            self._push(site, on_hub, on_leaf, x + QUARTER, y + QUARTER, z + QUARTER)
        elif on_hub == on_leaf == IDENTITY:
            self._push(site, last.on_hub, last.on_leaf, x + last.x, y + last.y, z + last.z)
        else:
            # The first rotations stay out of it, so that a repeated step decomposes alike every time.
            bare = last._replace(on_hub=IDENTITY, on_leaf=IDENTITY)
            first, second = block_matrices([bare, Block(leaf, on_hub, on_leaf, x, y, z)])
            fused, pending[self.hub], pending[site] = decompose(np.matmul(second, first), leaf)
            self._push(
                site,
                then(last.on_hub, fused.on_hub),
                then(last.on_leaf, fused.on_leaf),
                *fused.angles,
            )

    def to_hub(self, site: int) -> None:
        """Swap `site` onto the hub."""
        if site == self.hub:
            return
        if not self._swaps:
            self.hub = site
            return
        former, leaf = self.hub, self.layout[site]
        self.hub, self.layout[site], self.layout[former] = site, 0, leaf
        if self._freedom.start and not self._blocks and not self._segments:
            self._start = tuple(self.layout)
        elif self._blocks and self._blocks[-1].leaf == leaf:
            last = self._blocks.pop()
            self._push(
                former,
                last.on_hub,
                last.on_leaf,
                last.x + QUARTER,
                last.y + QUARTER,
                last.z + QUARTER,
            )
        else:
            self._blocks.append(Block(leaf, IDENTITY, IDENTITY, *_SWAP))

    def rename(self, sites: dict[int, int]) -> None:
        """Take note that gates have moved the state of sites[s] onto the qubit where s was."""
        moved = [(new, self.layout[old], self._pending[old]) for old, new in sites.items()]
        hub = self.layout[self.hub]
        for site, qubit, pending in moved:
            self.layout[site], self._pending[site] = qubit, pending
        self.hub = self.layout.index(hub)

    def restore(self, layout: Sequence[int]) -> None:
        """Swap until each site is on its qubit in `layout`."""
        for site in [self.hub, *range(len(layout))] if self._swaps else ():
            if self.layout[site] != layout[site]:
                self.to_hub(site)
            while layout[self.hub]:
                self.to_hub(self.layout.index(layout[self.hub]))

    def append(self, circuit: Circuit) -> None:
        """With its loops written out. The leaves are alike, so only the hub's site has to be where it expects."""
        sites = {position: site for site, position in enumerate(circuit.start)}
        for segment in (each for each in circuit.segments for _ in range(each.repeat)):
            for block in segment.blocks:
                self.to_hub(sites[block.hub])
                self.turn(sites[block.hub], block.on_hub)
                self.turn(sites[block.leaf], block.on_leaf)
                self.interact(sites[block.leaf], *block.angles)
            for position, rotation in segment.closing.items():
                self.turn(sites[position], rotation)
        self.rename({sites[position]: site for site, position in enumerate(circuit.end)})

    def repeat(self, label: str, count: int, body: Callable[[], None], first: int = 1) -> None:
        """Run `body` `count` times, one segment each. Once a pass ends as it began, the rest become a loop.

        The passes are numbered from `first`, and their name fills the {} in the label.
        """
        last = first + count - 1
        for number in range(first, last + 1):
            start = self._open_passes.setdefault(label, number)
            self._label = label.format(self.name_of_passes(start, number))
            before = self._state() if number < last else None
            body()
            if self._close_segment() if number - first < _WARM_UP else self._close_all():
                self._open_passes, self._label = (
                    {},
                    f"the end of {label.format(self.name_of_passes(last, last))}",
                )
                if before == self._state():
                    whole = label.format(self.name_of_passes(start, last))
                    self._segments[-1] = replace(
                        self._segments[-1], label=whole, repeat=last - number + 1
                    )
                    return

    def name_of_passes(self, first: int, last: int) -> str:
        return f"step {first}" if first == last else f"steps {first} to {last}"

    def finish(self) -> Circuit:
        if not self._freedom.end:
            self.restore(self._start)
        closing = self._take_pending(range(len(self.layout)))
        if self._segments and self._segments[-1].repeat == 1:
            last = self._segments.pop()
            self._segments.append(_joined(last, self._blocks, closing))
        else:
            self._segments.append(Segment(self._label, self._blocks, closing))
        return Circuit(tuple(self._segments), self._start, tuple(self.layout))

    @property
    def open_blocks(self) -> Sequence[Block]:
        """Those since the last segment."""
        return self._blocks

    @property
    def last_partner(self) -> int | None:
        """The site with which a further block would fuse."""
        return self.layout.index(self._blocks[-1].leaf) if self._blocks else None

    def _state(self) -> object:
        return self.hub, tuple(self.layout), tuple(self._pending), tuple(self._blocks)

    def _close_segment(self) -> bool:
        """The last block stays open, so that it can fuse with the first of the next segment."""
        if len(self._blocks) < 2:
            return False
        *blocks, last = self._blocks
        idle = [
            site for site, qubit in enumerate(self.layout) if qubit not in (last.hub, last.leaf)
        ]
        self._segments.append(Segment(self._label, blocks, self._take_pending(idle)))
        self._blocks = [last]
        return True

    def _close_all(self) -> bool:
        """For a body that does not settle otherwise: leave nothing open, at the price of one fusion a pass."""
        if len(self._blocks) < 2:
            return False
        self._segments.append(
            Segment(self._label, self._blocks, self._take_pending(range(len(self.layout))))
        )
        self._blocks = []
        return True

    def _take_pending(self, sites: Sequence[int]) -> dict[int, Rotation]:
        taken = {
            self.layout[site]: self._pending[site]
            for site in sites
            if self._pending[site] != IDENTITY
        }
        for site in sites:
            self._pending[site] = IDENTITY
        return taken

    def _push(
        self, site: int, on_hub: Rotation, on_leaf: Rotation, x: float, y: float, z: float
    ) -> None:
        """Append a block with its angles tidied, so that they show its cost."""
        angles, after = [x, y, z], IDENTITY
        for axis, angle in enumerate(angles):
            if angle and abs(math.remainder(angle, 2 * QUARTER)) < _NEGLIGIBLE:
                after, angles[axis] = then(after, _pauli_power(axis, angle)), 0.0
        if (
            angles.count(0) == 2
            and abs(math.remainder(sum(angles) - QUARTER, 2 * QUARTER)) < _NEGLIGIBLE
        ):
            axis = angles.index(sum(angles))
            after, angles[axis] = then(after, _pauli_power(axis, angles[axis] - QUARTER)), QUARTER
        if any(angles):
            x, y, z = angles
            self._blocks.append(
                Block(self.layout[site], on_hub, on_leaf, x, y, z, self.layout[self.hub])
            )
            if after == IDENTITY:
                return
            on_hub = on_leaf = IDENTITY
        self._pending[self.hub] = then(then(on_hub, after), self._pending[self.hub])
        self._pending[site] = then(then(on_leaf, after), self._pending[site])


def _pauli_power(axis: int, angle: float) -> Rotation:
    """What exp(−i angle PP) does to each qubit, where the angle is a multiple of π/2."""
    return ABOUT["XYZ"[axis]](math.pi) if round(angle / (2 * QUARTER)) % 2 else IDENTITY


def _joined(segment: Segment, blocks: Sequence[Block], closing: dict[int, Rotation]) -> Segment:
    """The segment with more blocks and rotations after its own."""
    waiting = dict(segment.closing)
    added = []
    for block in blocks:
        on_hub, on_leaf = waiting.pop(block.hub, IDENTITY), waiting.pop(block.leaf, IDENTITY)
        added.append(
            block._replace(on_hub=then(on_hub, block.on_hub), on_leaf=then(on_leaf, block.on_leaf))
        )
    for qubit, rotation in closing.items():
        waiting[qubit] = then(waiting.get(qubit, IDENTITY), rotation)
    return Segment(segment.label, [*segment.blocks, *added], waiting)
