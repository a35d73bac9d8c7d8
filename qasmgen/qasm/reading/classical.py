"""Running classical statements: declarations, assignments and subroutines.

A variable of the type `bit` is not given a value. It stands for numbered wires, as a qubit does, so
that the verifier can tell which measurement ends up in which bit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from openqasm3 import ast

from qasmgen.qasm.reading.context import ALL_CHECKS, Context, Variable
from qasmgen.qasm.reading.control_flow import Jump, assigned_name
from qasmgen.qasm.reading.expressions import Evaluator
from qasmgen.qasm.reading.quantum import QuantumStatements
from qasmgen.qasm.reading.values import RUN_TIME, Unknown, Wires

_EXTERN_RESULT = Unknown("an `extern` function, which runs outside the program", run_time=True)
_TYPES_WITH_INDEXED_BITS = ("Int", "Uint", "Angle")


@dataclass(frozen=True)
class _Subroutine:
    node: ast.SubroutineDefinition
    run_body: Callable[[], None]


class ClassicalStatements:
    """Carries out the statements that declare and change variables."""

    def __init__(self, context: Context, evaluator: Evaluator, quantum: QuantumStatements) -> None:
        self._context = context
        self._evaluator = evaluator
        self._quantum = quantum

    def run(self, node: Any) -> bool:
        """Run a classical statement. Return False if the node is of another kind."""
        context, evaluator = self._context, self._evaluator
        match node:
            case ast.ClassicalDeclaration(type_node, name, initial):
                self._declare(name.name, type_node, initial, constant=False)
            case ast.ConstantDeclaration(type_node, name, initial):
                self._declare(name.name, type_node, initial, constant=True)
            case ast.IODeclaration(direction, type_node, name) if direction.name == "output":
                self._declare(name.name, type_node, None, constant=False)
            case ast.IODeclaration(_, type_node, name):
                unknown = Unknown(f"the input '{name.name}'", run_time=True)
                kind, width = evaluator.type_of(type_node)
                context.declare(name.name, Variable(unknown, kind, width, constant=False))
            case ast.ClassicalAssignment(target, op, value):
                self._assign(target, op.name.removesuffix("="), value)
            case ast.AliasStatement(name, value):
                wires = evaluator.value(value)
                if not isinstance(wires, Wires | Unknown):
                    raise context.error("`let` names qubits or bits; declare a variable instead")
                context.declare(name.name, Variable(wires))
            case ast.ExternDeclaration(name):
                context.declare(name.name, Variable(_EXTERN_RESULT))
                context.skip_checks(
                    "`extern` declares a function whose effect and length are unknown",
                    ("timing", "physics"),
                )
            case ast.ExpressionStatement(expression):
                evaluator.value(expression)
            case ast.ReturnStatement(expression):
                raise Jump("return", None if expression is None else evaluator.value(expression))
            case _:
                return False
        return True

    def measure_into(self, target: Any, qubits: Any) -> None:
        """Measure qubits into the node `target`, or discard the result if that is None."""
        if target is None:
            self._quantum.measure(qubits)
            return
        indices = target.indices if isinstance(target, ast.IndexedIdentifier) else []
        self.store_measurement(
            assigned_name(target), self._evaluator.value(target), qubits, indices
        )

    def store_measurement(self, name: str, bits: Any, qubits: Any, indices: Sequence[Any]) -> None:
        """Measure qubits into the variable `name`.

        Args:
            name: A register of bits; or an `int`, `uint` or `angle`, whose bits can be indexed.
            bits: The value of the part of the variable that takes the result.
            qubits: The value of the measurement's operand.
            indices: The syntax node of each pair of brackets after the name.
        """
        variable = self._context.lookup(name)
        if not isinstance(variable.value, Wires):
            self._measure_into_number(name, variable, qubits, indices)
        if not isinstance(bits, Wires):
            self._context.skip_checks(
                "the bit that takes this measurement is not known", ("physics",)
            )
        self._quantum.measure(qubits, bits)

    def _measure_into_number(
        self, name: str, variable: Variable, qubits: Any, indices: Sequence[Any]
    ) -> None:
        """Check that a variable without wires can take a measurement, and forget its value."""
        is_indexed_by_bit = variable.kind in _TYPES_WITH_INDEXED_BITS and bool(indices)
        if variable.constant or not (variable.kind == "Bit" or is_indexed_by_bit):
            remedy = "declare it as bits, or index the bits of an int, uint or angle"
            raise self._context.error(f"'{name}' cannot take a measurement; {remedy}")
        if isinstance(variable.value, list):
            variable.value = Unknown("an array that is assigned part by part")
            return
        if variable.kind != "Bit" and len(indices) == 1:
            self._check_bit_count(variable.width, indices[0], qubits)
        variable.value = RUN_TIME

    def _check_bit_count(self, width: int | None, index: Any, qubits: Any) -> None:
        """Check that an index selects bits within a number's width, one for each measured qubit."""
        if width is None or not isinstance(qubits, Wires):
            return
        if isinstance(index, list):
            index = index[0]
        if not isinstance(index, ast.RangeDefinition | ast.DiscreteSet):
            index = self._evaluator.value(index)
        selected = self._evaluator.element(Wires(False, range(width)), index)
        if isinstance(selected, Wires) and len(selected.numbers) != len(qubits.numbers):
            raise self._context.error(
                f"this measures {len(qubits.numbers)} qubit(s), so it needs as many bits"
            )

    def define_subroutine(
        self, node: ast.SubroutineDefinition, run_body: Callable[[], None]
    ) -> None:
        """Declare a subroutine. `run_body` runs its statements in the current scope."""
        self._context.declare(node.name.name, Variable(_Subroutine(node, run_body)))

    def call_subroutine(self, name: str, arguments: list[Any]) -> Any:
        """Run a subroutine on these values, and return its result."""
        context = self._context
        callee = context.lookup(name).value
        if isinstance(callee, Unknown):
            return callee
        if not isinstance(callee, _Subroutine) or len(arguments) != len(callee.node.arguments):
            raise context.error(f"'{name}' is not a subroutine with {len(arguments)} argument(s)")

        line = context.line
        earlier_reasons = len(context.skip_reasons)
        result = None
        with context.scope(isolated=True):
            for parameter, value in zip(callee.node.arguments, arguments, strict=True):
                context.declare(parameter.name.name, self._bind_argument(name, parameter, value))
            try:
                callee.run_body()
            except Jump as jump:
                if jump.kind == "end":
                    context.skip_checks(
                        "`end` inside a subroutine is not followed; `return` first", ALL_CHECKS
                    )
                    raise
                result = jump.value
        context.line = line

        # A `return` within an undecided branch has left a skip reason, and may give another result.
        new_reasons = list(context.skip_reasons)[earlier_reasons:]
        if result is None or any("`return`" in skip.reason for skip in new_reasons):
            return RUN_TIME
        return self._evaluator.convert(result, *self._evaluator.type_of(callee.node.return_type))

    def _bind_argument(self, subroutine: str, parameter: Any, value: Any) -> Variable:
        """Check a value against a subroutine's parameter, and return the local variable for it."""
        context, evaluator = self._context, self._evaluator
        if not isinstance(parameter, ast.QuantumArgument):
            if parameter.access and parameter.access.name == "mutable":
                raise context.error(
                    f"'{subroutine}' changes an array in place, which cannot be followed"
                )
            kind, width = evaluator.type_of(parameter.type)
            return Variable(evaluator.convert(value, kind, width), kind, width, constant=False)

        size = 1 if parameter.size is None else evaluator.integer(parameter.size)
        if isinstance(value, Unknown):
            return Variable(value)
        if isinstance(value, Wires) and value.quantum and len(value.numbers) == size:
            return Variable(Wires(True, value.numbers, single=parameter.size is None))
        given = "none"
        if isinstance(value, Wires):
            given = f"{len(value.numbers)} (a range includes its end)"
        raise context.error(
            f"'{subroutine}' takes {size} qubit(s) as '{parameter.name.name}', and gets {given}"
        )

    def _declare(self, name: str, type_node: Any, initial: Any, *, constant: bool) -> None:
        """Declare a variable. `initial` is the node of its first value, or None."""
        context, evaluator = self._context, self._evaluator
        kind, width = evaluator.type_of(type_node)
        value: Any
        if isinstance(type_node, ast.BitType) and not constant:
            value = context.allocate(width, quantum=False)
            if len(context.names.maps) == 1:
                context.bit_registers[name] = range(context.bits - (width or 1), context.bits)
            if isinstance(initial, ast.QuantumMeasurement):
                self._quantum.measure(evaluator.value(initial.qubit), value)
            elif initial is not None:
                self._assign_bits(value, evaluator.value(initial))
        elif kind == "Stretch":
            context.skip_checks("`stretch` has no length until a compiler resolves it", ("timing",))
            value = Unknown("a `stretch`")
        elif initial is None:
            value = Unknown(f"'{name}', which has no value")
        else:
            value = self._evaluate_as(initial, kind, width)
        context.declare(name, Variable(value, kind, width, constant))

    def _assign(self, target: Any, symbol: str, source: Any) -> None:
        """Run an assignment. `symbol` is its operator, such as "+" for `+=`, or "" for `=`."""
        context, evaluator = self._context, self._evaluator
        name = assigned_name(target)
        variable = context.lookup(name)
        holds_bits = isinstance(variable.value, Wires) and not variable.value.quantum
        if variable.constant and not holds_bits:
            raise context.error(f"'{name}' cannot be assigned to")
        part = evaluator.value(target)
        if symbol:
            source = ast.BinaryExpression(ast.BinaryOperator[symbol], target, source)

        if isinstance(variable.value, Wires):
            bits = part if isinstance(part, Wires) else variable.value
            self._assign_bits(bits, evaluator.value(source))
            context.skip_checks("a bit is set by something other than a measurement", ("physics",))
        elif isinstance(target, ast.IndexedIdentifier):
            evaluator.value(source)  # for its errors and its side effects
            variable.value = Unknown("a variable that is assigned part by part")
        else:
            variable.value = self._evaluate_as(source, variable.kind, variable.width)

    def _assign_bits(self, bits: Wires, value: Any) -> None:
        """Record whether bits now hold a value that, like a measurement, is known at run time."""
        contents = self._evaluator.read_bits(value)
        if isinstance(contents, Unknown) and contents.run_time:
            self._context.assigned_bits.difference_update(bits.numbers)
        else:
            self._context.assigned_bits.update(bits.numbers)

    def _evaluate_as(self, node: Any, kind: str, width: int | None) -> Any:
        """Evaluate a node for a variable of this type. Only an integer may truncate a division."""
        evaluator = self._evaluator
        value = evaluator.value(node) if kind in ("Int", "Uint") else evaluator.real_value(node)
        return evaluator.convert(value, kind, width)
