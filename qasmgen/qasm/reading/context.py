"""The state that all parts of the reader share: names, registers, output, and limits."""

from collections import ChainMap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qasmgen.errors import ProgramError, suggestion
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.nodes import Node, SkipReason
from qasmgen.qasm.reading.values import CONSTANTS, Unknown, Wires

FLOW_CHECKS = ("counts", "timing", "physics")
"""The checks to skip if it is not known how often some gates run."""

ALL_CHECKS = ("coupling", "gate-set", *FLOW_CHECKS)
"""The checks to skip if it is not even known which gates run, or on which qubits."""

_MAX_SKIP_REASONS = 1000
_STATEMENTS_PER_LINE = 10  # that are allowed on top of `ReadLimits.expansion`
_BITS_PER_QUBIT = 10  # the limit on bits, as a multiple of `ReadLimits.qubits`


@dataclass
class Variable:
    """What a name stands for: a classical value, some qubits or bits, or a subroutine.

    `kind` and `width` give a classical variable's type, as `convert_to_type` takes it.
    """

    value: Any
    kind: str = ""
    width: int | None = None
    constant: bool = True


class Context:
    """All that the reader knows at one point of a program.

    Attributes:
        limits: The limits on reading.
        dt: The unit `dt` in femtoseconds, or None if the device does not define it.
        version: The major version of OpenQASM.
        line: The line of the statement that is being read.
        nodes: The list to which statements append their nodes.
        skip_reasons: What could not be evaluated so far, as an ordered set.
        names: The variables of each open scope, innermost first.
        gate_names: The names of the gates, which no global variable may take.
        fast_path_cache: What plain statements and their operands meant when they were last read. It
            is emptied whenever a name may change its meaning.
        qubits: The number of qubits so far.
        bits: The number of bits so far.
        assigned_bits: The bits that hold something other than the result of a measurement.
        min_qubits: The number of qubits that the whole program is known to have at least.
        first_global_width: How many qubits the first barrier or delay without operands was taken to
            cover, or None if there was none.
        uses_physical_qubits: Whether qubits are physical or declared. None before the first qubit.
        statements_left: How many more statements may run before the `expansion` limit is reached.
    """

    def __init__(
        self, limits: ReadLimits, dt: int | None, version: int, line_count: int, min_qubits: int
    ) -> None:
        self.limits = limits
        self.dt = dt
        self.version = version
        self.line = 0
        self.nodes: list[Node] = []
        self.skip_reasons: dict[SkipReason, None] = {}
        self.names: ChainMap[str, Variable] = ChainMap(
            {name: Variable(value) for name, value in CONSTANTS.items()}
        )
        self.gate_names: set[str] = set()
        self.fast_path_cache: dict[object, Any] = {}
        self.qubits = 0
        self.bits = 0
        self.bit_registers: dict[str, Sequence[int]] = {}
        self.assigned_bits: set[int] = set()
        self.min_qubits = min_qubits
        self.first_global_width: int | None = None
        self.uses_physical_qubits: bool | None = None
        self.statements_left = limits.expansion + _STATEMENTS_PER_LINE * line_count
        self._scope_depth = 0
        self._is_isolated = False

    def error(self, message: str) -> ProgramError:
        """Return an error on the current line, for the caller to raise."""
        return ProgramError(message, self.line)

    def skip_checks(self, reason: str | Unknown, checks: tuple[str, ...]) -> None:
        """Record that the current statement keeps these checks from giving a verdict."""
        text = f"it depends on {reason.reason}" if isinstance(reason, Unknown) else reason
        has_room = len(self.skip_reasons) < _MAX_SKIP_REASONS
        if has_room or all(known.checks != checks for known in self.skip_reasons):
            self.skip_reasons[SkipReason(self.line, text, checks)] = None

    def charge(self, statements: int) -> None:
        """Count this many statements against the `expansion` limit, and raise if it is passed."""
        self.statements_left -= statements
        if self.statements_left < 0:
            raise self.limits.refusal(
                "expansion", "the program expands to a number of statements", self.line
            )

    def lookup(self, name: str) -> Variable:
        """Return the variable of this name, or raise ProgramError if none is visible."""
        if name not in self.names:
            advice = suggestion(name, self.names)
            if not advice.endswith("?"):  # no name is similar, and a list of all would not help
                advice = "declare it first"
            raise self.error(f"'{name}' is not declared; {advice}")
        variable = self.names[name]
        is_mutable = not variable.constant and not isinstance(variable.value, Wires)
        if self._is_isolated and is_mutable and variable is self.names.maps[-1].get(name):
            raise self.error(
                f"a gate or subroutine cannot see the variable '{name}'; "
                "pass it, or make it `const`"
            )
        return variable

    def declare(self, name: str, variable: Variable) -> None:
        """Add a name to the innermost scope, or raise ProgramError if it is taken."""
        # OpenQASM 2 has no constant but pi, so a file of that version may use the others' names.
        is_free_constant = self.version == 2 and name != "pi" and name in CONSTANTS
        is_taken = name in self.names.maps[0] and not is_free_constant
        if name == "pi" or (is_taken and name in CONSTANTS and len(self.names.maps) == 1):
            raise self.error(f"'{name}' is a built-in constant of OpenQASM; choose another name")
        if is_taken:
            raise self.error(f"'{name}' is declared twice; rename one")
        # A `stretch` is reported as a reason to skip checks, which says more than a clash of names.
        is_global = len(self.names.maps) == 1
        if name in self.gate_names and is_global and variable.kind != "Stretch":
            raise self.error(f"'{name}' is the name of a gate; choose another")
        self.names[name] = variable
        self.fast_path_cache = {}

    def allocate(self, size: int | None, *, quantum: bool) -> Wires:
        """Return the wires of a new register, or one new qubit or bit if `size` is None."""
        if size is not None and size < 1:
            raise self.error("a register needs at least one element")
        start = self.qubits if quantum else self.bits
        end = start + (size or 1)
        limit = self.limits.qubits if quantum else _BITS_PER_QUBIT * self.limits.qubits
        if end > limit:
            raise self.limits.refusal("qubits", "the registers grow to a size", self.line)
        if quantum:
            self._set_addressing(physical=False)
            self.qubits = end
        else:
            self.bits = end
        return Wires(quantum, range(start, end), single=size is None)

    def physical_qubit(self, name: str) -> Wires:
        """Return the qubit that a name such as `$3` stands for."""
        if len(name) > 12 or int(name[1:]) >= self.limits.qubits:
            raise self.limits.refusal("qubits", f"qubit {name[:12]} is", self.line)
        number = int(name[1:])
        self._set_addressing(physical=True)
        self.qubits = max(self.qubits, number + 1)
        return Wires(True, (number,), single=True)

    def all_qubits(self) -> range:
        """Return the qubits that a barrier or delay without operands covers, as far as is known.

        If further qubits appear later, `read_program` reads the text again.
        """
        width = max(self.min_qubits, self.qubits)
        if self.first_global_width is None:
            self.first_global_width = width
        return range(width)

    @contextmanager
    def scope(self, *, isolated: bool = False) -> Iterator[None]:
        """Open the scope of a block.

        If `isolated` is true, it is the body of a gate or a subroutine. That sees only global
        names, and of those no variable that can change.
        """
        outer_names, was_isolated = self.names, self._is_isolated
        self._scope_depth += 1
        if self._scope_depth > self.limits.nesting:
            raise self.limits.refusal("nesting", "blocks, calls and includes nest", self.line)
        self.names = ChainMap({}, outer_names.maps[-1]) if isolated else outer_names.new_child()
        self._is_isolated = was_isolated or isolated
        self.fast_path_cache = {}
        try:
            yield
        finally:
            self.names, self._is_isolated = outer_names, was_isolated
            self.fast_path_cache = {}
            self._scope_depth -= 1

    @contextmanager
    def collect_nodes(self) -> Iterator[list[Node]]:
        """Send the nodes that statements make to a new list, such as the body of a loop."""
        outer_nodes = self.nodes
        self.nodes = []
        try:
            yield self.nodes
        finally:
            self.nodes = outer_nodes

    def _set_addressing(self, *, physical: bool) -> None:
        if self.uses_physical_qubits not in (None, physical):
            raise self.error(
                "the program mixes physical qubits with declared ones; use only one kind"
            )
        self.uses_physical_qubits = physical
