"""What the reader knows at a point of the program: names, the line, and what is left of its limits."""

from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qasmgen.errors import ProgramError, suggestion
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.nodes import Doubt, Node
from qasmgen.qasm.reading.values import CONSTANTS, Unknown, Wires

FLOW = ("counts", "timing", "physics")
EVERYTHING = ("coupling", "gate-set", *FLOW)


@dataclass
class Variable:
    value: Any
    kind: str = ""
    width: int | None = None
    constant: bool = True


class Context:
    def __init__(
        self, limits: ReadLimits, tick: int | None, version: int, lines: int, width: int
    ) -> None:
        self.limits = limits
        self.tick = tick
        self.version = version
        self.line = 0
        self.nodes: list[Node] = []
        """Where statements put what they do."""
        self.doubts: dict[Doubt, None] = {}
        self.names: ChainMap[str, Variable] = ChainMap(
            {name: Variable(value) for name, value in CONSTANTS.items()}
        )
        self.resolved: dict[object, Any] = {}
        """What lines meant, kept for as long as no name changes its meaning."""
        self.qubits = 0
        self.bits = 0
        self.set_bits: set[int] = set()
        """The bits that hold something other than a measurement."""
        self.gates: set[str] = set()
        """The names that no global variable may take."""
        self.width = width
        """The qubits that the whole program is known to have."""
        self.narrowest: int | None = None
        """The fewest qubits that a bare barrier or delay was taken to cover."""
        self.physical: bool | None = None
        """Whether qubits are physical or declared; None before the first."""
        self._depth = 0
        self._isolated = 0
        self.allowance = limits.expansion + 10 * lines

    def error(self, message: str) -> ProgramError:
        return ProgramError(message, self.line)

    def doubt(self, reason: str | Unknown, checks: tuple[str, ...]) -> None:
        text = f"it depends on {reason.reason}" if isinstance(reason, Unknown) else reason
        if len(self.doubts) < 1000 or all(doubt.checks != checks for doubt in self.doubts):
            self.doubts[Doubt(self.line, text, checks)] = None

    def spend(self, statements: int) -> None:
        self.allowance -= statements
        if self.allowance < 0:
            raise self.limits.refusal(
                "expansion", "the program expands to a number of statements", self.line
            )

    def lookup(self, name: str) -> Variable:
        if name not in self.names:
            near = suggestion(name, self.names)
            raise self.error(
                f"'{name}' is not declared; {near if near.endswith('?') else 'declare it first'}"
            )
        variable = self.names[name]
        changes = not variable.constant and not isinstance(variable.value, Wires)
        if self._isolated and changes and variable is self.names.maps[-1].get(name):
            raise self.error(
                f"a gate or subroutine cannot see the variable '{name}'; pass it, or make it `const`"
            )
        return variable

    def declare(self, name: str, variable: Variable) -> None:
        if name in self.names.maps[0] and not (
            self.version == 2 and name != "pi" and name in CONSTANTS
        ):
            raise self.error(f"'{name}' is declared twice; rename one")
        # A program with a `stretch` is named as not judged for that, which says more than a clash of names.
        if name == "pi" or (
            name in self.gates and len(self.names.maps) == 1 and variable.kind != "Stretch"
        ):
            raise self.error(
                f"'{name}' is the name of a {'constant' if name == 'pi' else 'gate'}; choose another"
            )
        self.names[name] = variable
        self.resolved = {}

    def allocate(self, size: int | None, *, quantum: bool) -> Wires:
        if size is not None and size < 1:
            raise self.error("a register needs at least one element")
        start = self.qubits if quantum else self.bits
        if start + (size or 1) > self.limits.qubits * (1 if quantum else 10):
            raise self.limits.refusal("qubits", "the registers grow to a size", self.line)
        if quantum:
            self._addressing(physical=False)
            self.qubits += size or 1
        else:
            self.bits += size or 1
        return Wires(quantum, range(start, start + (size or 1)), single=size is None)

    def physical_qubit(self, name: str) -> Wires:
        if len(name) > 12 or (number := int(name[1:])) >= self.limits.qubits:
            raise self.limits.refusal("qubits", f"qubit {name[:12]} is", self.line)
        self._addressing(physical=True)
        self.qubits = max(self.qubits, number + 1)
        return Wires(True, (number,), single=True)

    def every_qubit(self) -> range:
        width = max(self.width, self.qubits)
        self.narrowest = width if self.narrowest is None else self.narrowest
        return range(width)

    @contextmanager
    def scope(self, *, isolated: bool = False) -> Iterator[None]:
        """A block; or, if `isolated`, the body of a gate or subroutine, which sees only global names."""
        outer, self._depth = self.names, self._depth + 1
        if self._depth > self.limits.nesting:
            raise self.limits.refusal("nesting", "blocks, calls and includes nest", self.line)
        self.names = ChainMap({}, outer.maps[-1]) if isolated else outer.new_child()
        self.resolved = {}
        self._isolated += isolated
        try:
            yield
        finally:
            self._isolated -= isolated
            self.names, self.resolved, self._depth = outer, {}, self._depth - 1

    @contextmanager
    def collecting(self) -> Iterator[list[Node]]:
        """Gather the nodes of a body apart from those around it."""
        outer, self.nodes = self.nodes, []
        try:
            yield self.nodes
        finally:
            self.nodes = outer

    def _addressing(self, *, physical: bool) -> None:
        if self.physical is (not physical):
            raise self.error(
                "the program mixes physical qubits with declared ones; use only one kind"
            )
        self.physical = physical
