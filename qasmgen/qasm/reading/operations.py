"""Quantum statements -> nodes: broadcasting, modifiers, and the file's own gates."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qasmgen.qasm.nodes import Call, Node, Op, Spelling, descendants
from qasmgen.qasm.reading.context import EVERYTHING, FLOW, Context, Variable
from qasmgen.qasm.reading.library import (
    BRAKET,
    BUILT_IN,
    CIRQ,
    DISPUTED,
    FIRST_QELIB,
    INCLUDES,
    SHAPES,
    remedy_for,
)
from qasmgen.qasm.reading.modifiers import controlled, inverted, powered
from qasmgen.qasm.reading.values import CONSTANTS, Unknown, Wires, first_unknown

Modifier = tuple[str, Any]
"""`ctrl` or `negctrl` with a count, `pow` with an exponent, or `inv`."""

_PARAMETER = Unknown("a parameter")
_PHASE_DIFFERS = ("u", "u2", "u3")
_UNITLESS = Unknown("a `delay` of OpenQASM 2, which has no unit")


@dataclass
class _Definition:
    parameters: Sequence[str]
    qubits: Sequence[str]
    run_body: Callable[[], None]
    size: int = 0


class Operations:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.has_include = False
        self._library = dict(BUILT_IN) | ({"CX": "cx"} if context.version == 2 else BRAKET)
        self._definitions: dict[str, _Definition] = {}
        self._calibrated: set[str] = set()
        self._disputed: Sequence[str] = ()
        self._bodies: dict[object, list[Node]] = {}
        self._open: list[int] = []  # the sizes so far of the gate bodies that are being read
        self._checking = False

    def include(self, name: str) -> None:
        if not self.has_include:
            self._library = {
                key: value for key, value in self._library.items() if key not in BRAKET
            }
        self._library |= INCLUDES[name] | CIRQ
        self._disputed = DISPUTED.get(name, self._disputed)
        self.has_include = True
        self._reserve(INCLUDES[name] if self._context.version == 3 else FIRST_QELIB)

    def calibrate(self, name: str) -> None:
        self._calibrated.add(name)
        if self._context.version == 2:  # an opaque gate is not the library's of the same name
            self._library.pop(name, None)

    def define(
        self,
        name: str,
        parameters: Sequence[str],
        qubits: Sequence[str],
        run_body: Callable[[], None],
    ) -> None:
        """Read the body once with unknown arguments, to find its faults and its size."""
        context, line = self._context, self._context.line
        self._reserve([name])
        definition, doubts = _Definition(parameters, qubits, run_body), dict(context.doubts)
        self._checking = True
        body, definition.size = self._expand(
            definition, (_PARAMETER,) * len(parameters), range(-len(qubits), 0)
        )
        context.line, context.doubts, self._checking = line, doubts, False
        for node in descendants(body):
            if isinstance(node, Op | Call) and (
                max(node.qubits, default=-1) >= 0 or node.name in ("measure", "reset", "delay")
            ):
                raise context.error(f"the gate '{name}' may hold only gates on its own qubits")
        self._definitions[name] = definition
        self._bodies.clear()
        context.resolved = {}

    def gate(
        self,
        name: str,
        angles: Sequence[Any],
        operands: Sequence[Any],
        modifiers: Sequence[Modifier] = (),
    ) -> None:
        context = self._context
        controls = sum(count for kind, count in modifiers if kind.endswith("ctrl"))
        if name == "delay_" and name in self._calibrated and len(angles) == len(operands) == 1:
            for qubits in self._broadcast(operands):  # as Qiskit writes a delay in OpenQASM 2
                self.delay(_UNITLESS, [Wires(True, qubits)])
            return
        self._check_shape(name, len(angles), len(operands) - controls)
        if name in self._disputed and name not in self._definitions:
            context.doubt(
                f"the include's `{name}` is not the gate that its own tool means by that name",
                ("physics",),
            )
        if unknown := first_unknown(*angles):
            context.doubt(unknown, ("physics",))
        for qubits in self._broadcast(operands):
            nodes, spare = (
                self._plain_gate(name, tuple(angles), qubits[controls:]),
                list(qubits[:controls]),
            )
            for kind, amount in reversed(modifiers):
                nodes = self._modified(nodes, kind, amount, spare)
            if not self._open and (modifiers or getattr(nodes[0], "name", None) != name):
                context.nodes.append(Spelling(context.line, _spelled(name, modifiers), len(nodes)))
            context.nodes += nodes

    def each(self, name: str, operands: Sequence[Any]) -> None:
        self._context.nodes += [
            Op(self._context.line, name, qubits) for qubits in self._broadcast(operands)
        ]

    def together(self, name: str, operands: Sequence[Any], length: int | None = None) -> None:
        """A barrier or a delay: one operation on all its qubits, or on every qubit if it names none."""
        context = self._context
        if self._known(operands):
            groups = [operand.numbers for operand in operands] or [context.every_qubit()]
            context.spend(sum(map(len, groups)) // 100)
            qubits = tuple(dict.fromkeys(qubit for group in groups for qubit in group))
            context.nodes.append(Op(context.line, name, qubits, length=length))

    def delay(self, duration: int | Unknown, operands: Sequence[Any]) -> None:
        if isinstance(duration, Unknown):
            self._context.doubt(duration, ("timing",))
        self.together("delay", operands, None if isinstance(duration, Unknown) else duration)

    def measure(self, source: Any, target: Any = None) -> None:
        context = self._context
        if not self._known([source]):
            return
        bits: Sequence[int | None] = [None] * len(source.numbers)
        if isinstance(target, Wires):
            if target.quantum or len(target.numbers) != len(bits):
                raise context.error(f"this measures {len(bits)} qubit(s), so it needs as many bits")
            bits = target.numbers
            context.set_bits.difference_update(bits)
        context.spend(len(bits))
        for qubit, bit in zip(source.numbers, bits, strict=True):
            context.nodes.append(Op(context.line, "measure", (qubit,), bit=bit))

    def _reserve(self, names: Iterable[str]) -> None:
        """Gates and global variables share their names."""
        context = self._context
        for name in names:
            if name in context.gates or name in BUILT_IN:
                raise context.error(f"the gate '{name}' is defined twice; rename one")
            if name in context.names.maps[-1] and name not in CONSTANTS:
                raise context.error(f"'{name}' names both a gate and a variable; rename one")
            context.gates.add(name)

    def _check_shape(self, name: str, angles: int, qubits: int) -> None:
        if definition := self._definitions.get(name):
            shape = len(definition.parameters), len(definition.qubits)
        elif name in self._library:
            shape = SHAPES[self._library[name]]
        elif name == "gphase" or name in self._calibrated:
            shape = 1 if name == "gphase" else angles, max(qubits, 0)
        else:
            include = (
                None
                if self.has_include
                else "stdgates.inc"
                if self._context.version == 3
                else "qelib1.inc"
            )
            remedy = remedy_for(name, self._library, self._definitions, include)
            raise self._context.error(f"the gate '{name}' is not defined; {remedy}")
        if shape != (angles, qubits):
            expected = f"'{name}' takes {shape[0]} argument(s) and {shape[1]} qubit(s)"
            raise self._context.error(f"{expected}, not {angles} and {qubits}")

    def _known(self, operands: Sequence[Any]) -> bool:
        for operand in operands:
            if isinstance(operand, Unknown):
                self._context.doubt(f"its qubit depends on {operand.reason}", EVERYTHING)
                return False
            if not isinstance(operand, Wires) or not operand.quantum:
                raise self._context.error("an operand is not a qubit")
        return True

    def _broadcast(self, operands: Sequence[Any]) -> list[tuple[int, ...]]:
        if not self._known(operands):
            return []
        sizes = {len(operand.numbers) for operand in operands if not operand.single}
        if len(sizes) > 1:
            raise self._context.error("the registers of one gate differ in size; index them")
        count = sizes.pop() if sizes else 1
        self._context.spend(count - 1)
        rows = [
            tuple(operand.numbers[0 if operand.single else i] for operand in operands)
            for i in range(count)
        ]
        if any(len(set(row)) < len(row) for row in rows):
            raise self._context.error("a gate is given the same qubit twice")
        return rows

    def _plain_gate(
        self, name: str, angles: tuple[Any, ...], qubits: tuple[int, ...]
    ) -> list[Node]:
        context, definition = self._context, self._definitions.get(name)
        known = tuple(None if isinstance(angle, Unknown) else angle for angle in angles)
        if self._open:
            self._open[-1] += definition.size + 1 if definition else 1
        if definition is None:
            if name not in self._library and name != "gphase":
                context.doubt(f"the gate '{name}' has no definition in terms of gates", FLOW)
            return [
                Op(
                    context.line,
                    self._library.get(name, name),
                    () if name == "gphase" else qubits,
                    known,
                )
            ]
        if not self._open:
            context.spend(definition.size)
        if (key := (name, angles, qubits)) not in self._bodies:
            self._bodies[key] = (
                [] if self._checking else self._expand(definition, angles, qubits)[0]
            )
        return [Call(context.line, name, qubits, known, self._bodies[key])]

    def _expand(
        self, definition: _Definition, angles: Sequence[Any], qubits: Sequence[int]
    ) -> tuple[list[Node], int]:
        """Arguments bind by position, whatever their names."""
        context, line = self._context, self._context.line
        self._open.append(0)
        with context.scope(isolated=True), context.collecting() as body:
            values = [*angles, *(Wires(True, (qubit,), single=True) for qubit in qubits)]
            for name, value in zip(
                [*definition.parameters, *definition.qubits], values, strict=True
            ):
                context.declare(name, Variable(value))
            definition.run_body()
        context.line = line
        return body, self._open.pop()

    def _modified(
        self, nodes: list[Node], kind: str, amount: Any, controls: list[int]
    ) -> list[Node]:
        context = self._context
        if kind == "inv":
            return inverted(nodes)
        if kind == "pow":
            if isinstance(amount, Unknown):
                context.doubt(f"the exponent of `pow` depends on {amount.reason}", EVERYTHING)
                return []
            if (result := powered(nodes, amount, context.line)) is None:
                context.doubt("`pow` needs a whole exponent on a gate of several parts", EVERYTHING)
            elif not float(amount).is_integer() and any(
                isinstance(n, Op) and n.angles for n in descendants(nodes)
            ):
                context.doubt(
                    "tools differ on the branch of a fractional `pow` of a rotation", ("physics",)
                )
            return result or []
        gates = (
            op.modifiers.gate if op.modifiers else op.name
            for op in descendants(nodes)
            if isinstance(op, Op)
        )
        if any(gate in _PHASE_DIFFERS for gate in gates):
            context.doubt(
                "tools differ on the phase of `U`, which shows under a control", ("physics",)
            )
        for _ in range(amount):
            nodes = controlled(nodes, controls.pop(), kind == "ctrl")
        return nodes


def _spelled(name: str, modifiers: Sequence[Modifier]) -> str:
    return "".join(f"{kind} @ " for kind, _ in modifiers) + name
