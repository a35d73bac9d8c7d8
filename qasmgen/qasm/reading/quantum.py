"""Turning quantum statements into nodes: gates, measurements, resets, barriers and delays.

The methods take values that are already evaluated, so both the parser's statements and those of the
fast path can use them. A gate on whole registers is *broadcast*: it is applied once for each index.
A gate that the file defines becomes a `Call`, whose body is read anew for each distinct set of
angles and qubits.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qasmgen.qasm.nodes import Call, Node, Op, WrittenCall, descendants
from qasmgen.qasm.reading.context import ALL_CHECKS, FLOW_CHECKS, Context, Variable
from qasmgen.qasm.reading.library import (
    BRAKET_GATES,
    BUILT_IN_GATES,
    CIRQ_GATES,
    DISPUTED_GATES,
    GATE_SIGNATURES,
    INCLUDES,
    ORIGINAL_QELIB,
    USUAL_INCLUDES,
    advice_on_undefined_gate,
)
from qasmgen.qasm.reading.modifiers import add_control, invert, raise_to_power
from qasmgen.qasm.reading.values import CONSTANTS, Unknown, Wires, first_unknown

Modifier = tuple[str, Any]
"""A modifier's keyword and its argument: the number of controls, or the exponent of `pow`."""

_PARAMETER = Unknown("a parameter")
_UNITLESS_DELAY = Unknown("a `delay` of OpenQASM 2, which has no unit")
_SIGNATURES = GATE_SIGNATURES | {"move": (0, 2)}  # only a device can supply `move`
_GATES_WITH_DISPUTED_PHASE = ("u", "u2", "u3")


@dataclass
class _GateDefinition:
    parameters: Sequence[str]
    qubits: Sequence[str]
    run_body: Callable[[], None]
    size: int = 0
    """The number of gate calls that the body expands to, at all depths."""


class QuantumStatements:
    """Knows which gates exist, and appends the nodes of quantum statements to the context.

    Attributes:
        has_include: Whether the file has included a standard library so far.
    """

    def __init__(self, context: Context, device_gates: Collection[str] = ()) -> None:
        """Start with the built-in gates. `device_gates` are the gates that the device has."""
        self._device_gates = device_gates
        self.has_include = False
        self._context = context
        self._library = BUILT_IN_GATES | ({"CX": "cx"} if context.version == 2 else BRAKET_GATES)
        self._disputed_gates: Sequence[str] = ()
        self._definitions: dict[str, _GateDefinition] = {}
        self._opaque_gates: set[str] = set()
        self._expanded_bodies: dict[object, list[Node]] = {}
        self._open_body_sizes: list[int] = []  # the size so far of each body that is being read
        self._is_checking_definition = False

    @property
    def defined_gates(self) -> frozenset[str]:
        """The names of the gates that the file has defined so far."""
        return frozenset(self._definitions)

    # Making gates known

    def include_library(self, name: str) -> None:
        """Add the gates of a standard include. The first such include removes Braket's gates."""
        if not self.has_include:
            for gate in BRAKET_GATES:
                self._library.pop(gate, None)
        self._library |= INCLUDES[name] | CIRQ_GATES
        self._disputed_gates = DISPUTED_GATES.get(name, self._disputed_gates)
        self.has_include = True
        self._reserve_names(INCLUDES[name] if self._context.version == 3 else ORIGINAL_QELIB)

    def declare_opaque_gate(self, name: str) -> None:
        """Allow calls of a gate that `defcal` or `opaque` declares, and that has no body."""
        self._opaque_gates.add(name)
        if self._context.version != 2:
            return
        # An opaque gate is the hardware's gate of that name, and not the library's.
        self._library.pop(name, None)
        if name in self._device_gates and name in _SIGNATURES:
            self._library[name] = name

    def define_gate(
        self,
        name: str,
        parameters: Sequence[str],
        qubits: Sequence[str],
        run_body: Callable[[], None],
    ) -> None:
        """Add a gate definition. `run_body` runs its statements in the current scope.

        The body is read once here, with unknown angles, to find its faults and its size.
        """
        context = self._context
        self._reserve_names([name])
        definition = _GateDefinition(parameters, qubits, run_body)

        # The stand-in qubits are negative, so any other qubit in the body is a global one.
        skip_reasons = dict(context.skip_reasons)
        self._is_checking_definition = True
        body, definition.size = self._expand(
            definition, (_PARAMETER,) * len(parameters), range(-len(qubits), 0)
        )
        self._is_checking_definition = False
        context.skip_reasons = skip_reasons  # the unknown angles were only stand-ins
        for node in descendants(body):
            if isinstance(node, Op | Call):
                uses_global_qubit = max(node.qubits, default=-1) >= 0
                if uses_global_qubit or node.name in ("measure", "reset", "delay"):
                    raise context.error(f"the gate '{name}' may hold only gates on its own qubits")

        self._definitions[name] = definition
        self._expanded_bodies.clear()
        context.fast_path_cache = {}

    def _reserve_names(self, names: Iterable[str]) -> None:
        """Claim names for gates, which share one namespace with the global variables."""
        context = self._context
        for name in names:
            if name in context.gate_names or name in BUILT_IN_GATES:
                raise context.error(f"the gate '{name}' is defined twice; rename one")
            if name in context.names.maps[-1] and name not in CONSTANTS:
                raise context.error(f"'{name}' names both a gate and a variable; rename one")
            context.gate_names.add(name)

    # Statements

    def gate(
        self,
        name: str,
        angles: Sequence[Any],
        operands: Sequence[Any],
        modifiers: Sequence[Modifier] = (),
    ) -> None:
        """Record a gate call. The controls of its modifiers are the first of its operands."""
        context = self._context
        if name == "delay_" and name in self._opaque_gates and len(angles) == len(operands) == 1:
            # Qiskit writes a delay in OpenQASM 2 as an opaque gate, which `as_version_3` renamed.
            for qubits in self._broadcast(operands):
                self.delay(_UNITLESS_DELAY, [Wires(True, qubits)])
            return
        control_count = sum(count for keyword, count in modifiers if keyword.endswith("ctrl"))
        self._check_signature(name, len(angles), len(operands) - control_count)
        if name in self._disputed_gates and name not in self._definitions:
            reason = f"the include's `{name}` is not the gate that its own tool means by that name"
            context.skip_checks(reason, ("physics",))
        if unknown := first_unknown(*angles):
            context.skip_checks(unknown, ("physics",))

        for qubits in self._broadcast(operands):
            gate = self._unmodified_gate(name, tuple(angles), qubits[control_count:])
            nodes: list[Node] = [gate]
            controls = list(qubits[:control_count])
            for keyword, argument in reversed(modifiers):
                nodes = self._apply_modifier(nodes, keyword, argument, controls)
            if not self._open_body_sizes and (modifiers or gate.name != name):
                written = "".join(f"{keyword} @ " for keyword, _ in modifiers) + name
                context.nodes.append(WrittenCall(context.line, written, len(nodes)))
            context.nodes += nodes

    def reset(self, operands: Sequence[Any]) -> None:
        """Record a reset of each qubit of the operand."""
        context = self._context
        context.nodes += [Op(context.line, "reset", qubits) for qubits in self._broadcast(operands)]

    def barrier(self, operands: Sequence[Any]) -> None:
        """Record one barrier on all qubits of the operands, or on every qubit if there are none."""
        self._joint_operation("barrier", operands, None)

    def delay(self, duration: int | Unknown, operands: Sequence[Any]) -> None:
        """Record one delay on all qubits of the operands, or on every qubit if there are none."""
        if isinstance(duration, Unknown):
            self._context.skip_checks(duration, ("timing",))
        self._joint_operation(
            "delay", operands, None if isinstance(duration, Unknown) else duration
        )

    def measure(self, source: Any, target: Any = None) -> None:
        """Record a measurement of each qubit of `source`, into `target` if that holds bits."""
        context = self._context
        if not self._are_known_qubits([source]):
            return
        bits: Sequence[int | None] = [None] * len(source.numbers)
        if isinstance(target, Wires):
            if target.quantum or len(target.numbers) != len(bits):
                raise context.error(f"this measures {len(bits)} qubit(s), so it needs as many bits")
            bits = target.numbers
            context.assigned_bits.difference_update(bits)
        context.charge(len(bits))
        for qubit, bit in zip(source.numbers, bits, strict=True):
            context.nodes.append(Op(context.line, "measure", (qubit,), bit=bit))

    def _joint_operation(self, name: str, operands: Sequence[Any], length: int | None) -> None:
        context = self._context
        if self._are_known_qubits(operands):
            groups = [operand.numbers for operand in operands] or [context.all_qubits()]
            context.charge(sum(map(len, groups)) // 100)
            qubits = tuple(dict.fromkeys(qubit for group in groups for qubit in group))
            context.nodes.append(Op(context.line, name, qubits, length=length))

    def _check_signature(self, name: str, angle_count: int, qubit_count: int) -> None:
        """Raise ProgramError unless the gate exists, and takes this many angles and qubits."""
        if definition := self._definitions.get(name):
            expected = len(definition.parameters), len(definition.qubits)
        elif name in self._library:
            expected = _SIGNATURES[self._library[name]]
        elif name == "gphase":
            expected = 1, max(qubit_count, 0)
        elif name in self._opaque_gates:
            expected = angle_count, max(qubit_count, 0)
        else:
            include = None if self.has_include else USUAL_INCLUDES[self._context.version]
            advice = advice_on_undefined_gate(name, self._library, self._definitions, include)
            raise self._context.error(f"the gate '{name}' is not defined; {advice}")
        if expected != (angle_count, qubit_count):
            raise self._context.error(
                f"'{name}' takes {expected[0]} argument(s) and {expected[1]} qubit(s), "
                f"not {angle_count} and {qubit_count}"
            )

    def _are_known_qubits(self, operands: Sequence[Any]) -> bool:
        """Return False, and skip all checks, if an operand is unknown. Raise if it is no qubit."""
        for operand in operands:
            if isinstance(operand, Unknown):
                self._context.skip_checks(f"its qubit depends on {operand.reason}", ALL_CHECKS)
                return False
            if not isinstance(operand, Wires) or not operand.quantum:
                raise self._context.error("an operand is not a qubit")
        return True

    def _broadcast(self, operands: Sequence[Any]) -> list[tuple[int, ...]]:
        """Return the qubits of each application. Registers go in step, and single qubits repeat."""
        if not self._are_known_qubits(operands):
            return []
        sizes = {len(operand.numbers) for operand in operands if not operand.single}
        if len(sizes) > 1:
            raise self._context.error("the registers of one gate differ in size; index them")
        count = sizes.pop() if sizes else 1
        self._context.charge(count - 1)
        applications = [
            tuple(operand.numbers[0 if operand.single else index] for operand in operands)
            for index in range(count)
        ]
        if any(len(set(qubits)) < len(qubits) for qubits in applications):
            raise self._context.error("a gate is given the same qubit twice")
        return applications

    def _unmodified_gate(
        self, name: str, angles: tuple[Any, ...], qubits: tuple[int, ...]
    ) -> Op | Call:
        """Return the node of one application of a gate, before any modifier."""
        context = self._context
        definition = self._definitions.get(name)
        known_angles = tuple(None if isinstance(angle, Unknown) else angle for angle in angles)
        if self._open_body_sizes:
            self._open_body_sizes[-1] += definition.size + 1 if definition else 1

        if definition is None:
            if name == "gphase":
                return Op(context.line, name, (), known_angles)
            if name not in self._library:
                reason = f"the gate '{name}' has no definition in terms of gates"
                if name == "move" and context.version == 2:
                    reason += "; if the device has a resonator, name that device with --device"
                context.skip_checks(reason, FLOW_CHECKS)
            return Op(context.line, self._library.get(name, name), qubits, known_angles)

        if not self._open_body_sizes:  # the size of the outermost call covers those within it
            context.charge(definition.size)
        key = name, angles, qubits
        if key not in self._expanded_bodies:
            if self._is_checking_definition:
                self._expanded_bodies[key] = []  # this gate was checked when it was defined
            else:
                self._expanded_bodies[key], _ = self._expand(definition, angles, qubits)
        return Call(context.line, name, qubits, known_angles, self._expanded_bodies[key])

    def _expand(
        self, definition: _GateDefinition, angles: Sequence[Any], qubits: Sequence[int]
    ) -> tuple[list[Node], int]:
        """Read a gate's body with its arguments bound by position. Return its nodes and size."""
        context = self._context
        line = context.line
        names = [*definition.parameters, *definition.qubits]
        values = [*angles, *(Wires(True, (qubit,), single=True) for qubit in qubits)]
        self._open_body_sizes.append(0)
        with context.scope(isolated=True), context.collect_nodes() as body:
            for name, value in zip(names, values, strict=True):
                context.declare(name, Variable(value))
            definition.run_body()
        context.line = line
        return body, self._open_body_sizes.pop()

    def _apply_modifier(
        self, nodes: list[Node], keyword: str, argument: Any, controls: list[int]
    ) -> list[Node]:
        """Apply one modifier. A control modifier takes its qubits off the end of `controls`."""
        if keyword == "inv":
            return invert(nodes)
        if keyword == "pow":
            return self._apply_power(nodes, argument)
        ops = (node for node in descendants(nodes) if isinstance(node, Op))
        base_gates = (op.modifiers.gate if op.modifiers else op.name for op in ops)
        if any(gate in _GATES_WITH_DISPUTED_PHASE for gate in base_gates):
            self._context.skip_checks(
                "tools differ on the phase of `U`, which shows under a control", ("physics",)
            )
        for _ in range(argument):
            nodes = add_control(nodes, controls.pop(), on_one=keyword == "ctrl")
        return nodes

    def _apply_power(self, nodes: list[Node], exponent: float | Unknown) -> list[Node]:
        context = self._context
        if isinstance(exponent, Unknown):
            context.skip_checks(f"the exponent of `pow` depends on {exponent.reason}", ALL_CHECKS)
            return []
        result = raise_to_power(nodes, exponent, context.line)
        if result is None:
            reason = "`pow` needs a whole exponent on a gate of several parts"
            context.skip_checks(reason, ALL_CHECKS)
            return []
        is_fractional = not float(exponent).is_integer()
        if is_fractional and any(isinstance(op, Op) and op.angles for op in descendants(nodes)):
            reason = "tools differ on the branch of a fractional `pow` of a rotation"
            context.skip_checks(reason, ("physics",))
        return result
