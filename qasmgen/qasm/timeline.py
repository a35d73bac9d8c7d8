"""A program's duration and depth, computed without unrolling its loops.

Each operation starts when the last of its qubits is free. So the time at which a qubit leaves a
piece of code has the form max(t_q + d_q): the maximum runs over some qubits q, t_q is the time at
which q enters the code, and d_q is a fixed duration. The d_q of all qubits form a matrix in
max-plus algebra, where the maximum takes the place of the sum, and the sum that of the product.
Running two pieces in a row multiplies their matrices. A loop is thus a power of its body's matrix,
which repeated squaring finds in a number of steps that is logarithmic in the number of passes.

The depth is the duration when every gate takes one unit of time. Durations are in femtoseconds.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qasmgen.device.device import Device
from qasmgen.qasm.nodes import NOT_GATES, Box, Branch, Call, Listing, Loop, Node, Op

_Clock = tuple[dict[int, int], int]
"""The time at which a qubit is free, as (row, offset), which stands for max(t_q + row[q]) + offset.

Qubits share one row object wherever they can, so that most operations only change an offset.
"""

_DurationOf = Callable[[Op | Call], int | None]

_START = -1  # takes the place of a qubit in a row, and stands for a start that all qubits share


class BoxOverflow(NamedTuple):
    """A box whose contents need more time than its stated duration."""

    box: Box
    needed: int


@dataclass(frozen=True)
class Timeline:
    """How long a program runs, and what stands in the way of knowing that."""

    duration: int
    """The time up to the final measurements. It is only a lower bound if `first_untimed` is set."""
    first_untimed: Op | None
    """The first operation of unknown duration that is not within a box of stated duration."""
    overflows: Sequence[BoxOverflow]


def timeline_of(listing: Listing, device: Device | None, native: Collection[str]) -> Timeline:
    """Time a program on a device. Without a device, only delays and boxes have a duration."""

    def duration_of(op: Op | Call) -> int | None:
        if op.name in ("barrier", "gphase"):
            return 0
        if isinstance(op, Op) and op.name == "delay":
            return op.length
        return device.duration(op.name, op.qubits, op.angles) if device else None

    # A branch waits for a measurement on some other qubit, so it is taken to hold up all qubits.
    timer = _Timer(duration_of, native, held_by_branches=range(listing.qubits), uses_timing=True)
    duration = timer.total(before_final_measurements(listing))
    return Timeline(duration, timer.first_untimed, timer.overflows)


def depth_of(listing: Listing, native: Collection[str]) -> int:
    """Return the length of the longest chain of gates.

    A barrier makes its qubits wait for each other. Boxes and delays have no effect.
    """

    def layers_of(op: Op | Call) -> int:
        return 0 if op.name in NOT_GATES else 1

    return _Timer(layers_of, native, held_by_branches=(), uses_timing=False).total(listing.nodes)


def before_final_measurements(listing: Listing) -> Sequence[Node]:
    """Return the nodes without the final measurements, and without the waiting that follows them.

    A measurement is final if its qubit takes part in nothing but delays and barriers afterwards.
    Such an operation is dropped once all its qubits have had their final measurement.
    """
    nodes = listing.nodes
    measured_at = _final_measurements(listing)
    if not measured_at:
        return nodes
    first = min(measured_at.values())
    kept = list(nodes[:first])
    for index, node in enumerate(nodes[first:], start=first):
        qubits = node.qubits if isinstance(node, Op) else ()
        if not qubits or any(measured_at.get(qubit, len(nodes)) > index for qubit in qubits):
            kept.append(node)
    return kept


def _final_measurements(listing: Listing) -> dict[int, int]:
    """Return the index of each qubit's final measurement, after the last loop, box or branch."""
    measured_at: dict[int, int] = {}
    used_later: set[int] = set()
    for index in reversed(range(len(listing.nodes))):
        node = listing.nodes[index]
        if len(used_later) >= listing.qubits or isinstance(node, Loop | Box | Branch):
            break
        if isinstance(node, Op | Call) and node.name not in ("barrier", "delay"):
            if node.name == "measure" and node.qubits[0] not in used_later:
                measured_at[node.qubits[0]] = index
            used_later.update(node.qubits)
    return measured_at


class _Timer:
    """Advances clocks through nodes, and notes unknown durations and boxes that are too short."""

    def __init__(
        self,
        duration_of: _DurationOf,
        native: Collection[str],
        *,
        held_by_branches: Iterable[int],
        uses_timing: bool,
    ) -> None:
        """Set the rules by which time passes.

        Args:
            duration_of: Gives an operation's duration, or None if that is not known.
            native: The defined gates that count as one operation.
            held_by_branches: The qubits that wait for every branch, besides the branch's own.
            uses_timing: Whether boxes and delays on several qubits synchronise their qubits.
        """
        self._duration_of = duration_of
        self._native = native
        self._held_by_branches = held_by_branches
        self._uses_timing = uses_timing
        self.first_untimed: Op | None = None
        self.overflows: list[BoxOverflow] = []

    def total(self, nodes: Sequence[Node]) -> int:
        """Return how long the nodes take if all qubits start together."""
        return self._advance(nodes, _Clocks(start_together=True)).longest()

    def _advance(self, nodes: Sequence[Node], clocks: "_Clocks") -> "_Clocks":
        """Advance the clocks through the nodes in place, and return them."""
        for node in nodes:
            if isinstance(node, Op) or (isinstance(node, Call) and node.name in self._native):
                duration = self._duration_of(node)
                if duration is None:
                    self._note_untimed(node)
                    duration = 0
                qubits = node.qubits
                if len(qubits) == 1:
                    row, offset = clocks[qubits[0]]
                    clocks[qubits[0]] = row, offset + duration
                elif self._uses_timing or node.name != "delay":
                    clocks.occupy(qubits, duration)
            elif isinstance(node, Box) and self._uses_timing:
                self._advance_box(node, clocks)
            elif isinstance(node, Call | Box):
                self._advance(node.body, clocks)
            elif isinstance(node, Loop):
                clocks.repeat(self._advance(node.body, _Clocks()), node.times)
            elif isinstance(node, Branch):
                self._advance_branch(node, clocks)
        return clocks

    def _note_untimed(self, op: Op | Call) -> None:
        if self.first_untimed is None:
            self.first_untimed = op if isinstance(op, Op) else op.op

    def _advance_box(self, box: Box, clocks: "_Clocks") -> None:
        untimed_before = self.first_untimed
        inside = self._advance(box.body, _Clocks(start_together=True))
        needed = inside.longest()
        if box.duration is not None:
            self.first_untimed = untimed_before  # the box's duration covers whatever is within it
            if needed > box.duration:
                self.overflows.append(BoxOverflow(box, needed))
        clocks.occupy(inside, max(needed, box.duration or 0))

    def _advance_branch(self, branch: Branch, clocks: "_Clocks") -> None:
        """Let a branch take as long as its longest body."""
        bodies = [self._advance(body, _Clocks()) for body in branch.bodies]
        qubits = set(self._held_by_branches).union(*bodies)
        clocks.occupy(qubits, max(body.longest() for body in bodies))


class _Clocks(dict[int, _Clock]):
    """The clock of each qubit that some piece of code touches: that code's max-plus matrix."""

    def __init__(self, *, start_together: bool = False) -> None:
        """Unless `start_together` is true, each qubit enters the code at a time of its own."""
        self._shared_row = {_START: 0} if start_together else None

    def __missing__(self, qubit: int) -> _Clock:
        return self._shared_row or {qubit: 0}, 0

    def longest(self) -> int:
        """Return the time at which the last qubit is free, if all enter at time 0."""
        return max((max(row.values()) + offset for row, offset in self.values()), default=0)

    def occupy(self, qubits: Collection[int], duration: int) -> None:
        """Keep qubits busy for a duration, from when the last of them is free."""
        if qubits:
            row, offset = _latest([self[qubit] for qubit in qubits])
            for qubit in qubits:
                self[qubit] = row, offset + duration

    def append(self, code: "_Clocks") -> None:
        """Advance through further code. Qubits that share a row there share one afterwards too."""
        products: dict[int, _Clock] = {}  # by the id of a row of `code`
        for row, _ in code.values():
            if id(row) not in products:
                terms = [(self[qubit][0], self[qubit][1] + delay) for qubit, delay in row.items()]
                products[id(row)] = _latest(terms)
        for qubit, (row, offset) in code.items():
            product_row, product_offset = products[id(row)]
            self[qubit] = product_row, product_offset + offset

    def repeat(self, body: "_Clocks", times: int) -> None:
        """Advance through a loop, by repeated squaring of its body."""
        while times:
            if times % 2:
                self.append(body)
            times //= 2
            if times:
                twice = _Clocks()
                twice.update(body)
                twice.append(body)
                body = twice


def _latest(clocks: list[_Clock]) -> _Clock:
    """Return the maximum of some clocks. If they all share one row, so does the result."""
    first_row, largest_offset = clocks[0]
    for row, offset in clocks:
        if row is not first_row:
            return _merge_rows(clocks), 0
        if offset > largest_offset:
            largest_offset = offset
    return first_row, largest_offset


def _merge_rows(clocks: list[_Clock]) -> dict[int, int]:
    merged: dict[int, int] = {}
    for row, offset in clocks:
        for qubit, duration in row.items():
            merged[qubit] = max(merged.get(qubit, 0), duration + offset)
    return merged
