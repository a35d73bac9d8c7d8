"""Declarations, assignments and subroutines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from openqasm3 import ast

from qasmgen.qasm.reading.context import EVERYTHING, Context, Variable
from qasmgen.qasm.reading.expressions import Evaluator
from qasmgen.qasm.reading.flow import Jump, assigned_name
from qasmgen.qasm.reading.operations import Operations
from qasmgen.qasm.reading.values import RUN_TIME, Unknown, Wires

_EXTERN = Unknown("an `extern` function, which runs outside the program", run_time=True)
_INDEXED_BY_BIT = ("Int", "Uint", "Angle")


@dataclass(frozen=True)
class _Subroutine:
    node: ast.SubroutineDefinition
    run_body: Callable[[], None]


class Classical:
    def __init__(self, context: Context, evaluator: Evaluator, operations: Operations) -> None:
        self._context, self._evaluator, self._operations = context, evaluator, operations

    def statement(self, node: Any) -> bool:
        """Run a classical statement; False if it is none."""
        context, evaluator = self._context, self._evaluator
        match node:
            case ast.ClassicalDeclaration(kind, name, value) | ast.ConstantDeclaration(
                kind, name, value
            ):
                self._declare(
                    name.name, kind, value, constant=isinstance(node, ast.ConstantDeclaration)
                )
            case ast.IODeclaration(direction, kind, name) if direction.name == "output":
                self._declare(name.name, kind, None, constant=False)
            case ast.IODeclaration(_, kind, name):
                unknown = Unknown(f"the input '{name.name}'", run_time=True)
                context.declare(name.name, Variable(unknown, *evaluator.type_of(kind), False))
            case ast.ClassicalAssignment(target, op, value):
                self._assign(target, op.name[:-1], value)
            case ast.AliasStatement(name, value):
                if not isinstance(wires := evaluator.value(value), Wires | Unknown):
                    raise context.error("`let` names qubits or bits; declare a variable instead")
                context.declare(name.name, Variable(wires))
            case ast.ExternDeclaration(name):
                context.declare(name.name, Variable(_EXTERN))
                context.doubt(
                    "`extern` declares a function whose effect and length are unknown",
                    ("timing", "physics"),
                )
            case ast.ExpressionStatement(expression):
                evaluator.value(expression)
            case ast.ReturnStatement(expression):
                raise Jump("return", expression and evaluator.value(expression))
            case _:
                return False
        return True

    def measure_into(self, target: Any, source: Any) -> None:
        if target is None:
            self._operations.measure(source)
        else:
            indices = target.indices if isinstance(target, ast.IndexedIdentifier) else []
            self.store_measurement(
                assigned_name(target), self._evaluator.value(target), source, indices
            )

    def store_measurement(self, name: str, bits: Any, source: Any, indices: Sequence[Any]) -> None:
        """Measure `source` into the variable `name`.

        Args:
            name: A register of bits; or an `int`, `uint` or `angle`, whose bits may be assigned by index.
            bits: The part of the variable that takes the result.
            source: The qubits.
            indices: The syntax node of each pair of brackets after the name.
        """
        variable = self._context.lookup(name)
        if not isinstance(variable.value, Wires):
            takes_bits = variable.kind == "Bit" or (variable.kind in _INDEXED_BY_BIT and indices)
            if variable.constant or not takes_bits:
                remedy = "declare it as bits, or index the bits of an int, uint or angle"
                raise self._context.error(f"'{name}' cannot take a measurement; {remedy}")
            if (
                variable.kind != "Bit"
                and len(indices) == 1
                and not isinstance(variable.value, list)
            ):
                self._check_bit_count(variable.width, indices[0], source)
            if not isinstance(variable.value, list):
                variable.value = RUN_TIME
            else:
                variable.value = Unknown("an array that is assigned part by part")
        if not isinstance(bits, Wires):
            self._context.doubt("the bit that takes this measurement is not known", ("physics",))
        self._operations.measure(source, bits)

    def _check_bit_count(self, width: int | None, index: Any, source: Any) -> None:
        """Check that an index selects bits within the width of a number, and one for each measured qubit."""
        index, evaluator = index[0] if isinstance(index, list) else index, self._evaluator
        if width is None or not isinstance(source, Wires):
            return
        if not isinstance(index, ast.RangeDefinition | ast.DiscreteSet):
            index = evaluator.value(index)
        selected = evaluator.element(Wires(False, range(width)), index)
        if isinstance(selected, Wires) and len(selected.numbers) != len(source.numbers):
            raise self._context.error(
                f"this measures {len(source.numbers)} qubit(s), so it needs as many bits"
            )

    def define(self, node: ast.SubroutineDefinition, run_body: Callable[[], None]) -> None:
        self._context.declare(node.name.name, Variable(_Subroutine(node, run_body)))

    def call(self, name: str, values: list[Any]) -> Any:
        context, line = self._context, self._context.line
        if isinstance(callee := context.lookup(name).value, Unknown):
            return callee
        if not isinstance(callee, _Subroutine) or len(values) != len(callee.node.arguments):
            raise context.error(f"'{name}' is not a subroutine with {len(values)} argument(s)")
        doubts, result = len(context.doubts), None
        with context.scope(isolated=True):
            for argument, value in zip(callee.node.arguments, values, strict=True):
                context.declare(argument.name.name, self._bound(name, argument, value))
            try:
                callee.run_body()
            except Jump as jump:
                if jump.kind == "end":
                    context.doubt(
                        "`end` inside a subroutine is not followed; `return` first", EVERYTHING
                    )
                    raise
                result = jump.value
        context.line = line
        if result is None or any(
            "`return`" in doubt.reason for doubt in list(context.doubts)[doubts:]
        ):
            return RUN_TIME
        return self._evaluator.convert(result, *self._evaluator.type_of(callee.node.return_type))

    def _bound(self, subroutine: str, argument: Any, value: Any) -> Variable:
        evaluator = self._evaluator
        if not isinstance(argument, ast.QuantumArgument):
            if argument.access and argument.access.name == "mutable":
                raise self._context.error(
                    f"'{subroutine}' changes an array in place, which cannot be followed"
                )
            kind = evaluator.type_of(argument.type)
            return Variable(evaluator.convert(value, *kind), *kind, False)
        size = 1 if argument.size is None else evaluator.integer(argument.size)
        if isinstance(value, Unknown):
            return Variable(value)
        if not isinstance(value, Wires) or not value.quantum or len(value.numbers) != size:
            given = (
                f"{len(value.numbers)} (a range includes its end)"
                if isinstance(value, Wires)
                else "none"
            )
            expected = f"'{subroutine}' takes {size} qubit(s) as '{argument.name.name}'"
            raise self._context.error(f"{expected}, and gets {given}")
        return Variable(Wires(True, value.numbers, single=argument.size is None))

    def _declare(self, name: str, type_: Any, initial: Any, *, constant: bool) -> None:
        context, evaluator = self._context, self._evaluator
        kind, width = evaluator.type_of(type_)
        value: Any
        if isinstance(type_, ast.BitType) and not constant:
            value = context.allocate(width, quantum=False)
            if isinstance(initial, ast.QuantumMeasurement):
                self._operations.measure(evaluator.value(initial.qubit), value)
            elif initial is not None:
                self._set_bits(value, evaluator.value(initial))
        elif kind == "Stretch":
            context.doubt("`stretch` has no length until a compiler resolves it", ("timing",))
            value = Unknown("a `stretch`")
        else:
            unset = Unknown(f"'{name}', which has no value")
            value = unset if initial is None else self._typed(initial, kind, width)
        context.declare(name, Variable(value, kind, width, constant))

    def _assign(self, target: Any, symbol: str, node: Any) -> None:
        variable = self._context.lookup(assigned_name(target))
        if variable.constant and not (
            isinstance(variable.value, Wires) and not variable.value.quantum
        ):
            raise self._context.error(f"'{assigned_name(target)}' cannot be assigned to")
        part = self._evaluator.value(target)
        source = ast.BinaryExpression(ast.BinaryOperator[symbol], target, node) if symbol else node
        if isinstance(variable.value, Wires):
            self._set_bits(
                part if isinstance(part, Wires) else variable.value, self._evaluator.value(source)
            )
            self._context.doubt("a bit is set by something other than a measurement", ("physics",))
        elif isinstance(target, ast.IndexedIdentifier):
            self._evaluator.value(source)
            variable.value = Unknown("a variable that is assigned part by part")
        else:
            variable.value = self._typed(source, variable.kind, variable.width)

    def _set_bits(self, bits: Wires, value: Any) -> None:
        contents = self._evaluator.contents(value)
        if isinstance(contents, Unknown) and contents.run_time:
            self._context.set_bits.difference_update(bits.numbers)
        else:
            self._context.set_bits.update(bits.numbers)

    def _typed(self, node: Any, kind: str, width: int | None) -> Any:
        value = (
            self._evaluator.value(node) if kind in ("Int", "Uint") else self._evaluator.real(node)
        )
        return self._evaluator.convert(value, kind, width)
