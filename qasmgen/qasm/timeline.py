"""Duration and depth without unrolling.

Each operation starts when the last of its qubits is free. So the time at which a qubit leaves a block is the
largest of some entry times plus fixed lengths: a matrix in max-plus algebra, whose power is found by squaring.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qasmgen.device.device import Device
from qasmgen.qasm.nodes import NOT_GATES, Box, Branch, Call, Listing, Loop, Node, Op

Clock = tuple[dict[int, int], int]
"""The largest of (a qubit's entry time + its length here), plus a shared offset."""
Transfer = dict[int, Clock]
_Length = Callable[[Op | Call], int | None]

_ORIGIN = -1


class Overflow(NamedTuple):
    box: Box
    needed: int


@dataclass(frozen=True)
class Timeline:
    duration: int
    """Up to the final measurements. A lower bound if `untimed` is set."""
    untimed: Op | None
    """The first operation of unknown length that no timed box covers."""
    overflows: Sequence[Overflow]


def timeline_of(listing: Listing, device: Device | None, native: Collection[str]) -> Timeline:
    def length(op: Op | Call) -> int | None:
        if op.name in ("barrier", "gphase"):
            return 0
        if isinstance(op, Op) and op.name == "delay":
            return op.length
        return device.duration(op.name, op.qubits, op.angles) if device else None

    # A branch waits for a measurement on some other qubit, so it is taken to hold up them all.
    walker = _Walker(length, native, range(listing.qubits), timed=True)
    return Timeline(
        walker.total(before_final_measurements(listing)), walker.untimed, walker.overflows
    )


def depth_of(listing: Listing, native: Collection[str]) -> int:
    return _Walker(lambda op: int(op.name not in NOT_GATES), native, (), timed=False).total(
        listing.nodes
    )


def before_final_measurements(listing: Listing) -> Sequence[Node]:
    """Without each measurement after which its qubit does nothing, and without the waiting after it."""
    nodes, start = listing.nodes, len(listing.nodes)
    busy: set[int] = set()
    final: dict[int, int] = {}
    while (
        start
        and len(busy) < listing.qubits
        and not isinstance(node := nodes[start - 1], Loop | Box | Branch)
    ):
        start -= 1
        if isinstance(node, Op | Call) and node.name not in ("barrier", "delay"):
            if node.name == "measure" and node.qubits[0] not in busy:
                final[node.qubits[0]] = start
            busy.update(node.qubits)
    if not final:
        return nodes
    first = min(final.values())
    kept = [
        node
        for index, node in enumerate(nodes[first:], start=first)
        if not isinstance(node, Op)
        or not node.qubits
        or any(final.get(q, index + 1) > index for q in node.qubits)
    ]
    return [*nodes[:first], *kept]


class _Walker:
    def __init__(
        self, length: _Length, native: Collection[str], everyone: Iterable[int], *, timed: bool
    ) -> None:
        self._length, self._native, self._everyone, self._timed = length, native, everyone, timed
        self.untimed: Op | None = None
        self.overflows: list[Overflow] = []

    def total(self, nodes: Sequence[Node]) -> int:
        return _longest(self._run(nodes, _Clocks({_ORIGIN: 0})))

    def _run(self, nodes: Sequence[Node], clocks: "_Clocks") -> "_Clocks":
        for node in nodes:
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in self._native):
                length, qubits = self._length(node), node.qubits
                if length is None:
                    self.untimed, length = (
                        self.untimed or (node if isinstance(node, Op) else node.op),
                        0,
                    )
                if len(qubits) == 1:
                    base, offset = clocks[qubits[0]]
                    clocks[qubits[0]] = base, offset + length
                elif self._timed or node.name != "delay":
                    clocks.hold(qubits, length)
            elif isinstance(node, Call) or (isinstance(node, Box) and not self._timed):
                self._run(node.body, clocks)
            elif isinstance(node, Loop):
                self._repeat(self._run(node.body, _Clocks()), node.times, clocks)
            elif isinstance(node, Box):
                self._box(node, clocks)
            elif isinstance(node, Branch):
                sides = [self._run(body, _Clocks()) for body in node.bodies]
                clocks.hold(
                    {*self._everyone, *(qubit for side in sides for qubit in side)},
                    max(map(_longest, sides)),
                )
        return clocks

    def _box(self, box: Box, clocks: "_Clocks") -> None:
        untimed = self.untimed
        inside = self._run(box.body, _Clocks({_ORIGIN: 0}))
        needed = _longest(inside)
        if box.duration is not None:
            self.untimed = untimed
            self.overflows += [Overflow(box, needed)] if needed > box.duration else []
        clocks.hold(inside, max(needed, box.duration or 0))

    @staticmethod
    def _repeat(once: "_Clocks", times: int, clocks: "_Clocks") -> None:
        while times:
            if times % 2:
                clocks.follow(once)
            if times := times // 2:
                twice = _Clocks()
                twice.update(once)
                twice.follow(once)
                once = twice


class _Clocks(Transfer):
    """A qubit that nothing has touched is free at `start`, or else at its own entry time."""

    def __init__(self, start: dict[int, int] | None = None) -> None:
        self._start = start

    def __missing__(self, qubit: int) -> Clock:
        return self._start or {qubit: 0}, 0

    def hold(self, qubits: Collection[int], length: int) -> None:
        if qubits:
            base, offset = _latest([self[qubit] for qubit in qubits])
            for qubit in qubits:
                self[qubit] = base, offset + length

    def follow(self, block: Transfer) -> None:
        """Advance through a block. Qubits that share a clock there still share one afterwards."""
        bases = {id(base): base for base, _ in block.values()}
        entries = {
            key: _latest([(self[q][0], self[q][1] + n) for q, n in base.items()])
            for key, base in bases.items()
        }
        self.update(
            {
                q: (entries[id(base)][0], entries[id(base)][1] + offset)
                for q, (base, offset) in block.items()
            }
        )


def _latest(clocks: list[Clock]) -> Clock:
    base, offset = clocks[0]
    for other, later in clocks:
        if other is not base:
            break
        offset = later if later > offset else offset
    else:
        return base, offset
    merged: dict[int, int] = {}
    for base, offset in clocks:
        for qubit, length in base.items():
            merged[qubit] = max(merged.get(qubit, 0), length + offset)
    return merged, 0


def _longest(clocks: Transfer) -> int:
    return max((max(base.values()) + offset for base, offset in clocks.values()), default=0)
