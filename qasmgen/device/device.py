"""Looking up a device's gates, durations, coherence times and error rates.

In a qasmgen program, every two-qubit gate acts on the hub and one leaf, although the device may
have other couplings too. The spec's `device` table can give each value for all qubits or for single
ones, and can leave some out. `Device` resolves those defaults. All times are whole femtoseconds.
"""

import math
from collections.abc import Collection, Sequence
from functools import cache, cached_property
from typing import Any

from qasmgen.ir.operations import NativeGate, Operation
from qasmgen.spec.by_qubit import UNKNOWN_DURATION, ByQubit
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.gates import ONE_QUBIT_GATES, ErrorRates, GateDurations
from qasmgen.spec.numbering import with_assumed_durations

_PI, _HALF_PI = round(math.pi, 14), round(math.pi / 2, 14)  # as a program writes them

# The keys of the table `durations` that are tried in turn for an operation.
_DURATION_KEYS = {
    "r": ("one_qubit",),
    "u": ("one_qubit",),
    "u1": ("rz", "one_qubit"),
    "u2": ("sx", "one_qubit"),
    "u3": ("one_qubit",),
    "move": ("move", "two_qubit"),
    "reset": ("reset", "measure"),
    "measure": ("measure",),
}


class Device:
    """The properties of a device, for any gate and qubit.

    Attributes:
        table: The spec's `device` table.
        hub: The index of the qubit or resonator that every two-qubit gate touches.
        described: The only qubits of which the table knows, or None if it covers the machine.

    Args:
        assumes_durations: Whether an unknown duration takes the generic preset's value, as it must
            in a schedule.
        translates: Whether `run` translates the gates. If not, only those count that the backend
            has itself.
    """

    def __init__(
        self,
        table: DeviceTable,
        *,
        assumes_durations: bool = True,
        translates: bool = True,
        described: Collection[int] | None = None,
    ) -> None:
        self.table = table
        self.hub = table.hub
        self.described = described
        self._assumes_durations = assumes_durations
        self._backend_gates = None if translates else table.backend_gates
        self._durations = (with_assumed_durations(table) if assumes_durations else table).durations
        self._fixed_duration = cache(self._look_up_duration)
        self._per_radian = self._durations.per_radian
        self._listed_pairs = frozenset(table.couplings or ())
        self._other_gates = {name: frozenset(pairs) for name, pairs in table.other_gates or ()}

    @property
    def gates(self) -> tuple[str, ...]:
        """The names of the gates that the device runs."""
        if self.table.is_resonator:
            return (*(self.table.gates or ("r",)), "cz", "move")
        two_qubit = (self.table.entangler, *self._other_gates)
        if self._backend_gates is None:
            return (*(self.table.gates or ONE_QUBIT_GATES), *two_qubit)
        listed = (*(self.table.gates or ()), *two_qubit)
        return tuple(name for name in listed if name in self._backend_gates)

    @property
    def unjudged_gates(self) -> tuple[str, ...]:
        """The further gates of a backend, whose qubits, angles and durations are not known."""
        gates = self.gates
        return tuple(name for name in self._backend_gates or () if name not in gates)

    @property
    def defined_gates(self) -> tuple[str, ...]:
        """The device's gates that no standard include file has, so that a program defines them.

        The device runs each of them as one gate, and not as its definition.
        """
        return tuple(name for name in self.gates if name in ("crot", "rzz", "ecr", "r", "move"))

    @property
    def written_gates(self) -> tuple[str, ...]:
        """The one-qubit gates that the compiler may write for this device."""
        return self.table.gates or (("r",) if self.table.is_resonator else ("rx", "ry", "rz"))

    @property
    def direction(self) -> str:
        """The operand order that the two-qubit gate allows. `crot` always has the hub first."""
        return "hub-to-leaf" if self.table.entangler == "crot" else self.table.direction

    def leaf_is_first(self, leaf: int) -> bool:
        """Return whether the compiler writes this leaf as the entangler's first operand."""
        return self.operands(leaf)[0] == leaf

    def pi_pulse(self, axis: str, qubit: int) -> list[Operation]:
        """Return the native gates that rotate a qubit by π about the axis "X" or "Y"."""
        gates = _pi_pulse(axis, self.written_gates)
        return [Operation(name, (qubit,), angles) for name, angles in gates]

    def size(self, sites: int) -> int:
        """Return the number of qubits in the register of a program with this many sites."""
        return self.table.size(sites)

    def allows(self, control: int, target: int) -> bool:
        """Return whether the device's direction allows a directed gate on two coupled qubits."""
        if self.direction == "as-listed":
            return (control, target) in self._listed_pairs
        if self.direction == "both":
            return True
        return self.hub != (target if self.direction == "hub-to-leaf" else control)

    def couples(self, first: int, second: int) -> bool:
        """Return whether two qubits are coupled, in either direction."""
        if self.table.couplings is None:
            return self.hub in (first, second)
        return (first, second) in self._listed_pairs or (second, first) in self._listed_pairs

    def operands(self, leaf: int) -> tuple[int, int]:
        """Return the hub and a leaf in the entangler's order: the faster of the allowed ones."""
        pairs = [pair for pair in ((self.hub, leaf), (leaf, self.hub)) if self.allows(*pair)]
        return min(pairs, key=lambda pair: self._fixed_duration(self.table.entangler, pair) or 0)

    def scheduled_qubits(self, site_qubits: Collection[int]) -> Sequence[int]:
        """Return the qubits whose time a program accounts for, given the qubits of its sites.

        They are all the qubits of a star. On a coupling map, the other qubits are left alone.
        """
        if self.table.couplings is None:
            return range(self.size(len(site_qubits)))
        return sorted({self.hub, *site_qubits})

    def place(self, position: int) -> int:
        """Return the default qubit for a position on the star, whose centre is position 0.

        Position j is qubit j, except that 0 and the hub's index trade places. A resonator holds no
        site, so on such a device the positions take the other indices in order.

        On a coupling map, the hub is followed by its neighbours. If no hub is chosen there, as for
        another tool's program, position j is qubit j.
        """
        if self.table.couplings is not None and not self.table.has_open_hub:
            return (
                self._qubits_from_hub[position]
                if position < len(self._qubits_from_hub)
                else position
            )
        if self.table.is_resonator:
            return position + 1 if position >= self.hub else position
        return {0: self.hub, self.hub: 0}.get(position, position)

    @cached_property
    def _qubits_from_hub(self) -> list[int]:
        """The qubits of a coupling map that can hold a site, with those of the star first."""
        qubits = list(dict.fromkeys([self.hub, *self.table.leaves(0), *range(self.size(0))]))
        return qubits[1:] if self.table.is_resonator else qubits

    def t1(self, qubit: int) -> int | None:
        """Return a qubit's relaxation time T1, or None if the table gives none."""
        return self.table.t1.of(qubit, self.hub) if self.table.t1 else None

    def t2(self, qubit: int) -> int | None:
        """Return a qubit's coherence time T2, or None if the table gives none."""
        return self.table.t2.of(qubit, self.hub) if self.table.t2 else None

    def t2_star(self, qubit: int) -> int | None:
        """Return a qubit's dephasing time without echo, T2*, or None if the table gives none."""
        return self.table.t2_star.of(qubit, self.hub) if self.table.t2_star else None

    def error_rate(self, kind: str, qubits: tuple[int, ...]) -> float:
        """Return an error probability from the device's table `errors`, or 0 if it has none.

        Args:
            kind: A key of that table. `readout_0` and `readout_1` fall back on `readout`.
        """
        keys = [kind, "readout"] if kind.startswith("readout") else [kind]
        rate = self._first_value(self.table.errors or ErrorRates(), keys, qubits)
        return 0.0 if rate is None else rate

    def gate_error(self, name: str, qubits: tuple[int, ...]) -> float:
        """Return the probability that a gate causes a Pauli error.

        An `rz` that takes no time is only a change of frame, and causes none.
        """
        if name in ("rz", "u1") and not self.duration(name, qubits):
            return 0.0
        if name == "move":
            return self.error_rate("move", qubits)
        return self.error_rate("one_qubit" if len(qubits) == 1 else "two_qubit", qubits)

    def duration(
        self, name: str, qubits: tuple[int, ...], angles: Sequence[float | None] = ()
    ) -> int | None:
        """Return the time that a gate, `measure` or `reset` takes, rounded up to the device's grid.

        If the table has `durations.per_radian`, the two-qubit gate takes longer in proportion to
        its last angle.

        Returns:
            The duration, or None if the device lacks the operation, the table gives no duration
            for it, or the duration depends on an angle that is not known.
        """
        duration = self._fixed_duration(name, qubits)
        if self._per_radian is None or duration is None or name != self.table.entangler:
            return duration
        if not angles or angles[-1] is None or not math.isfinite(angles[-1]):
            return None
        per_radian = self._per_radian.at(qubits, self.hub) or 0
        if per_radian == UNKNOWN_DURATION:
            return None
        return duration + self._round_up_to_grid(round(abs(angles[-1]) * per_radian))

    def assumes(self, name: str, qubits: tuple[int, ...]) -> bool:
        """Return whether the device has an operation, but the table does not state its duration."""
        if name not in (*self.gates, "measure", "reset"):
            return False
        durations = self.table.durations
        stated = [self._listed_duration(durations, name, qubits)]
        if durations.per_radian and name == self.table.entangler:
            stated.append(durations.per_radian.at(qubits, self.hub))
        return UNKNOWN_DURATION in stated or not self.describes(qubits)

    def describes(self, qubits: tuple[int, ...]) -> bool:
        """Return whether the table knows of all these qubits."""
        return self.described is None or all(qubit in self.described for qubit in qubits)

    def _look_up_duration(self, name: str, qubits: tuple[int, ...]) -> int | None:
        """Return the part of an operation's duration that does not depend on its angle."""
        if name not in (*self.gates, "measure", "reset"):
            return None
        if not self._assumes_durations and not self.describes(qubits):
            return None
        duration = self._listed_duration(self._durations, name, qubits)
        return None if duration in (None, UNKNOWN_DURATION) else self._round_up_to_grid(duration)

    def _listed_duration(self, durations: GateDurations, name: str, qubits: tuple[int, ...]) -> Any:
        """Return the entry of a table of durations that applies to an operation, if any."""
        keys: Sequence[str]
        if name == self.table.entangler:
            keys = ("two_qubit",)
        elif name in self._other_gates:
            # A pair has only one duration, which is the entangler's if the pair has that gate too.
            keys = () if len(qubits) != 2 or self.couples(*qubits) else ("two_qubit",)
        else:
            keys = _DURATION_KEYS.get(name, (name, "one_qubit"))
        return self._first_value(durations, keys, qubits)

    def _first_value(self, section: object, keys: Sequence[str], qubits: tuple[int, ...]) -> Any:
        """Return the qubits' value under the first of the keys that has one, or else None."""
        for key in keys:
            by_qubit: ByQubit[Any] | None = getattr(section, key)
            value = by_qubit.at(qubits, self.hub) if by_qubit else None
            if value is not None:
                return value
        return None

    def _round_up_to_grid(self, duration: int) -> int:
        """Round a duration up, since an operation occupies its qubits until the next clock tick."""
        grid = self.table.tick or 1
        return -(-duration // grid) * grid


def _pi_pulse(axis: str, names: Sequence[str]) -> list[NativeGate]:
    """Return a rotation by π about "X" or "Y", with the fewest pulses of a gate set."""
    is_x = axis == "X"
    if is_x and "x" in names:
        return [("x", ())]
    if (name := "rx" if is_x else "ry") in names:
        return [(name, (_PI,))]
    if "r" in names:
        return [("r", (_PI, 0.0 if is_x else _HALF_PI))]
    if (name := "u" if "u" in names else "u3") in names:
        return [(name, (_PI, -_HALF_PI, _HALF_PI) if is_x else (_PI, 0.0, 0.0))]
    if is_x and "ry" not in names:
        return [("sx", ()), ("sx", ())]
    # A change of frame before and after the pulse about the other axis turns that axis by π/2.
    turn = _HALF_PI if is_x else -_HALF_PI
    return [("rz", (turn,)), *_pi_pulse("Y" if is_x else "X", names), ("rz", (-turn,))]
