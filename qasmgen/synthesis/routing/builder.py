"""Collecting gates on sites into two-qubit blocks on a star, with swaps, fusion and loops.

A caller names sites, and `CircuitBuilder` tracks which qubit each site is on. Qubit 0 is the hub.
A *block* is a rotation of the hub and one of a leaf, followed by the *interaction*
exp(−i (x XX + y YY + z ZZ)) between the two. Three rules keep the circuit short:

- A one-qubit rotation is not written at once. It stays pending on its site, merges with later
  ones, and becomes part of the site's next block.
- Two interactions in a row on the same pair of qubits fuse into one block, of at most 3 CX.
- A swap is the interaction with all three angles at π/4, so it fuses with a block on the same pair.

Blocks are grouped into *segments*, each of which runs once or in a loop. A block is *open* until it
is put into a segment, and only an open block can fuse. `CircuitBuilder.repeat` turns a repeated
step into one looped segment as soon as a repetition leaves the builder in the state in which it
found it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qasmgen.ir.circuit import QUARTER_PI, Block, Circuit, Segment, block_matrices
from qasmgen.ir.rotations import IDENTITY, ROTATION_ABOUT, Rotation, compose
from qasmgen.synthesis.routing.kak import kak_decompose

_NEGLIGIBLE_ANGLE = 1e-13
_SWAP_ANGLES = (QUARTER_PI, QUARTER_PI, QUARTER_PI)

# A repeated body gets this many passes to end in the state in which it began. After that, the
# builder forces this by giving up the fusion between passes.
_WARM_UP_PASSES = 4


class LayoutFreedom(NamedTuple):
    """Which ends of a circuit may have the sites on any qubits.

    Attributes:
        start: If false, site j starts on qubit j.
        end: If false, each site must end on the qubit where it started.
    """

    start: bool
    end: bool


FIXED_LAYOUT = LayoutFreedom(start=False, end=False)
"""Site j starts and ends on qubit j."""


class CircuitBuilder:
    """Builds a `Circuit` from gates on sites.

    Args:
        sites: The number of sites, which is also the number of qubits.
        freedom: Whether the initial and the final layout may be chosen to save swaps.
        swaps: Whether a site must be swapped onto qubit 0 to act as the hub. If false, as on a
            device with a central resonator, any qubit can act as the hub and no site ever moves.

    Attributes:
        layout: The qubit that each site is on.
        hub: The site that is on the hub.
    """

    def __init__(
        self, sites: int, freedom: LayoutFreedom = FIXED_LAYOUT, *, swaps: bool = True
    ) -> None:
        self.layout = list(range(sites))
        self.hub = 0
        self._freedom = freedom
        self._needs_swaps = swaps
        self._start_layout = tuple(self.layout)
        self._pending = [IDENTITY] * sites  # each site's rotation since its last block
        self._blocks: list[Block] = []  # the blocks that are in no segment yet
        self._segments: list[Segment] = []
        self._label = ""
        self._first_open_pass: dict[str, int] = {}  # by label, the first pass in no segment yet

    def start_from(self, layout: Sequence[int]) -> None:
        """Put site j on qubit `layout[j]` at the start. Call this before adding any gate."""
        self.layout[: len(layout)] = layout
        self._start_layout = tuple(self.layout)
        self.hub = self.layout.index(0)

    def rotate(self, site: int, rotation: Rotation) -> None:
        """Apply a one-qubit rotation to a site."""
        self._pending[site] = compose(self._pending[site], rotation)

    def interact(self, site: int, x: float, y: float, z: float) -> None:
        """Apply exp(−i (x XX + y YY + z ZZ)) between the site on the hub and `site`."""
        hub_qubit, leaf = self.layout[self.hub], self.layout[site]
        pending = self._pending
        on_hub, on_leaf = pending[self.hub], pending[site]
        pending[self.hub] = pending[site] = IDENTITY
        if not self._blocks or {self._blocks[-1].hub, self._blocks[-1].leaf} != {hub_qubit, leaf}:
            self._append_block(site, on_hub, on_leaf, x, y, z)
            return

        # The last block acts on the same pair of qubits, so the two fuse.
        last = self._blocks.pop()
        if last.hub != hub_qubit:
            last = Block(leaf, last.on_leaf, last.on_hub, *last.angles, hub_qubit)
        if last.angles == _SWAP_ANGLES:  # rotations pass through a swap by trading places
            on_hub, on_leaf = compose(last.on_hub, on_leaf), compose(last.on_leaf, on_hub)
            self._append_block(
                site, on_hub, on_leaf, x + QUARTER_PI, y + QUARTER_PI, z + QUARTER_PI
            )
        elif on_hub == on_leaf == IDENTITY:
            self._append_block(site, last.on_hub, last.on_leaf, x + last.x, y + last.y, z + last.z)
        else:
            # The last block's own rotations stay out of the product, so that a repeated step is
            # decomposed in the same way every time.
            bare = last._replace(on_hub=IDENTITY, on_leaf=IDENTITY)
            first, second = block_matrices([bare, Block(leaf, on_hub, on_leaf, x, y, z)])
            fused, pending[self.hub], pending[site] = kak_decompose(np.matmul(second, first), leaf)
            on_hub, on_leaf = (
                compose(last.on_hub, fused.on_hub),
                compose(last.on_leaf, fused.on_leaf),
            )
            self._append_block(site, on_hub, on_leaf, *fused.angles)

    def move_to_hub(self, site: int) -> None:
        """Make `site` the site on the hub, with a swap if one is needed."""
        if site == self.hub:
            return
        if not self._needs_swaps:
            self.hub = site
            return
        former_hub, leaf = self.hub, self.layout[site]
        self.hub = site
        self.layout[site], self.layout[former_hub] = 0, leaf
        if self._freedom.start and not self._blocks and not self._segments:
            self._start_layout = tuple(self.layout)  # the site can simply start on the hub
        elif self._blocks and self._blocks[-1].leaf == leaf:  # the swap fuses with the last block
            last = self._blocks.pop()
            x, y, z = last.x + QUARTER_PI, last.y + QUARTER_PI, last.z + QUARTER_PI
            self._append_block(former_hub, last.on_hub, last.on_leaf, x, y, z)
        else:
            self._blocks.append(Block(leaf, IDENTITY, IDENTITY, *_SWAP_ANGLES))

    def relabel_sites(self, new_site: dict[int, int]) -> None:
        """Record that the gates so far have permuted the sites. This adds no gate.

        Args:
            new_site: For each site s, the site whose state is now on the qubit where s was.
        """
        moved = [(new, self.layout[old], self._pending[old]) for old, new in new_site.items()]
        hub_qubit = self.layout[self.hub]
        for site, qubit, pending in moved:
            self.layout[site] = qubit
            self._pending[site] = pending
        self.hub = self.layout.index(hub_qubit)

    def restore_layout(self, layout: Sequence[int]) -> None:
        """Add swaps until each site j is on qubit `layout[j]`."""
        if not self._needs_swaps:
            return
        for site in [self.hub, *range(len(layout))]:
            if self.layout[site] != layout[site]:
                self.move_to_hub(site)
            # Follow the cycle of the permutation: each swap sends the hub's site to its own qubit.
            while layout[self.hub] != 0:
                self.move_to_hub(self.layout.index(layout[self.hub]))

    def append(self, circuit: Circuit) -> None:
        """Append a finished circuit on the same sites, with its loops unrolled.

        The layout need not match the circuit's own. All leaves are equivalent, so only the site on
        the hub has to be where the circuit expects it.
        """
        site_at = {position: site for site, position in enumerate(circuit.start)}
        for segment in circuit.segments:
            for _ in range(segment.repeat):
                for block in segment.blocks:
                    self.move_to_hub(site_at[block.hub])
                    self.rotate(site_at[block.hub], block.on_hub)
                    self.rotate(site_at[block.leaf], block.on_leaf)
                    self.interact(site_at[block.leaf], *block.angles)
                for position, rotation in segment.closing.items():
                    self.rotate(site_at[position], rotation)
        self.relabel_sites({site_at[position]: site for site, position in enumerate(circuit.end)})

    def repeat(self, label: str, count: int, body: Callable[[], None], first: int = 1) -> None:
        """Apply the gates of `body` `count` times, and end a segment after each pass.

        Once a pass leaves the builder in the state in which it began, all later passes would give
        the same segment. That segment then becomes a loop, and `body` is not called again. A pass
        with too few blocks for a segment shares one with the next pass.

        Args:
            label: The segments' label. A `{}` in it is replaced by `name_of_passes`.
            body: Adds the gates of one pass to this builder.
            first: The number of the first pass, for the label.
        """
        last = first + count - 1
        for number in range(first, last + 1):
            first_open = self._first_open_pass.setdefault(label, number)
            self._label = label.format(self.name_of_passes(first_open, number))
            state_before = self._snapshot() if number < last else None
            body()
            if number - first < _WARM_UP_PASSES:
                has_new_segment = self._close_segment_before_last_block()
            else:
                has_new_segment = self._close_segment_after_last_block()
            if not has_new_segment:
                continue
            self._first_open_pass = {}
            self._label = f"the end of {label.format(self.name_of_passes(last, last))}"
            if state_before == self._snapshot():
                loop_label = label.format(self.name_of_passes(first_open, last))
                self._segments[-1] = replace(
                    self._segments[-1], label=loop_label, repeat=last - number + 1
                )
                return

    def name_of_passes(self, first: int, last: int) -> str:
        """Return the words for a range of passes in a segment's label, such as "steps 2 to 9"."""
        return f"step {first}" if first == last else f"steps {first} to {last}"

    def finish(self) -> Circuit:
        """Return the circuit, after swapping the sites back unless the final layout is free."""
        if not self._freedom.end:
            self.restore_layout(self._start_layout)
        closing = self._take_pending(range(len(self.layout)))
        if self._segments and self._segments[-1].repeat == 1:
            last = self._segments.pop()
            self._segments.append(_extend_segment(last, self._blocks, closing))
        else:
            self._segments.append(Segment(self._label, self._blocks, closing))
        return Circuit(tuple(self._segments), self._start_layout, tuple(self.layout))

    @property
    def open_blocks(self) -> Sequence[Block]:
        """The blocks that were added since the last segment ended."""
        return self._blocks

    @property
    def last_partner(self) -> int | None:
        """The site on the leaf of the last open block. Another block on that site would fuse."""
        return self.layout.index(self._blocks[-1].leaf) if self._blocks else None

    def _snapshot(self) -> object:
        """Return all the state that affects later blocks, in a form that `==` can compare."""
        return self.hub, tuple(self.layout), tuple(self._pending), tuple(self._blocks)

    def _close_segment_before_last_block(self) -> bool:
        """End a segment, but keep the last block open so that it can fuse with the next one.

        Returns:
            Whether there were enough blocks for a segment.
        """
        if len(self._blocks) < 2:
            return False
        *blocks, last = self._blocks
        idle_sites = [
            site for site, qubit in enumerate(self.layout) if qubit not in (last.hub, last.leaf)
        ]
        self._segments.append(Segment(self._label, blocks, self._take_pending(idle_sites)))
        self._blocks = [last]
        return True

    def _close_segment_after_last_block(self) -> bool:
        """End a segment and leave nothing open, which gives up one fusion in each pass.

        Returns:
            Whether there were enough blocks for a segment.
        """
        if len(self._blocks) < 2:
            return False
        closing = self._take_pending(range(len(self.layout)))
        self._segments.append(Segment(self._label, self._blocks, closing))
        self._blocks = []
        return True

    def _take_pending(self, sites: Sequence[int]) -> dict[int, Rotation]:
        """Remove the pending rotations of some sites, and return them by qubit."""
        taken = {
            self.layout[site]: self._pending[site]
            for site in sites
            if self._pending[site] != IDENTITY
        }
        for site in sites:
            self._pending[site] = IDENTITY
        return taken

    def _append_block(
        self, site: int, on_hub: Rotation, on_leaf: Rotation, x: float, y: float, z: float
    ) -> None:
        """Append a block between the hub and `site`, and simplify its special angles.

        An angle that is a multiple of π/2 is only a Pauli gate on each qubit, so it becomes zero.
        If a single angle remains and is π/4 up to such a multiple, it becomes exactly π/4, which
        takes one CX. The Pauli gates become pending. If no angle remains, no block is appended.
        """
        angles = [x, y, z]
        after = IDENTITY  # the Pauli gates that follow the block, the same on both qubits
        for axis, angle in enumerate(angles):
            if angle and abs(math.remainder(angle, 2 * QUARTER_PI)) < _NEGLIGIBLE_ANGLE:
                after = compose(after, _local_pauli(axis, angle))
                angles[axis] = 0.0
        if angles.count(0) == 2:
            only_angle = sum(angles)
            if abs(math.remainder(only_angle - QUARTER_PI, 2 * QUARTER_PI)) < _NEGLIGIBLE_ANGLE:
                axis = angles.index(only_angle)
                after = compose(after, _local_pauli(axis, angles[axis] - QUARTER_PI))
                angles[axis] = QUARTER_PI
        if any(angles):
            x, y, z = angles
            self._blocks.append(
                Block(self.layout[site], on_hub, on_leaf, x, y, z, self.layout[self.hub])
            )
            if after == IDENTITY:
                return
            on_hub = on_leaf = IDENTITY
        self._pending[self.hub] = compose(compose(on_hub, after), self._pending[self.hub])
        self._pending[site] = compose(compose(on_leaf, after), self._pending[site])


def _local_pauli(axis: int, angle: float) -> Rotation:
    """Return what exp(−i angle PP) does to each qubit, for an angle that is a multiple of π/2."""
    is_odd_multiple = round(angle / (2 * QUARTER_PI)) % 2
    return ROTATION_ABOUT["XYZ"[axis]](math.pi) if is_odd_multiple else IDENTITY


def _extend_segment(
    segment: Segment, blocks: Sequence[Block], closing: dict[int, Rotation]
) -> Segment:
    """Return a segment followed by more blocks, and then by the `closing` rotations."""
    pending = dict(segment.closing)
    added = []
    for block in blocks:
        on_hub = compose(pending.pop(block.hub, IDENTITY), block.on_hub)
        on_leaf = compose(pending.pop(block.leaf, IDENTITY), block.on_leaf)
        added.append(block._replace(on_hub=on_hub, on_leaf=on_leaf))
    for qubit, rotation in closing.items():
        pending[qubit] = compose(pending.get(qubit, IDENTITY), rotation)
    return Segment(segment.label, [*segment.blocks, *added], pending)
