"""The values of expressions, as far as they are known before the program runs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from openqasm3 import ast

from qasmgen.qasm.reading.arithmetic import FUNCTIONS, binary, converted, negated
from qasmgen.qasm.reading.context import FLOW, Context
from qasmgen.qasm.reading.values import (
    RUN_TIME,
    Angle,
    Sized,
    Span,
    Unknown,
    Wires,
    first_unknown,
    span_of,
)

_TRUNCATED = Unknown(
    "a division of integers, which some tools truncate and some do not (write 1.0/2)"
)
_SET_BITS = Unknown("bits that were set by something other than a measurement")


class Evaluator:
    def __init__(
        self,
        context: Context,
        call: Callable[[str, list[Any]], Any],
        measure: Callable[[Any], None],
    ) -> None:
        self._context = context
        self._call, self._measure = call, measure
        self._truncated = False

    def value(self, node: Any) -> Any:
        try:
            return self._value(node)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise self._context.error(f"this expression has no value: {error}") from None

    def real(self, node: Any) -> Any:
        """A value where the writer meant real arithmetic."""
        outer, self._truncated = self._truncated, False
        value = self.value(node)
        truncated, self._truncated = self._truncated, outer
        return _TRUNCATED if truncated else value

    def contents(self, value: Any) -> Any:
        """What a value holds when it is read. Of bits, the reader follows only that they were measured."""
        if isinstance(value, Wires) and not value.quantum:
            return RUN_TIME if self._context.set_bits.isdisjoint(value.numbers) else _SET_BITS
        return value

    def angle(self, node: Any) -> float | Unknown:
        value = self.real(node)
        if unknown := first_unknown(value):
            return unknown
        if (
            not isinstance(value, int | float | Angle)
            or not abs(value if type(value) is int else float(value)) < 1e300
        ):
            raise self._context.error("a gate's argument must be a finite real number")
        return float(value)

    def integer(self, node: Any) -> int:
        if not isinstance(value := self.value(node), int):
            why = f", but this one depends on {value.reason}" if isinstance(value, Unknown) else ""
            raise self._context.error(f"a size or a count must be a constant integer{why}")
        return int(value)

    def duration(self, node: Any) -> int | Unknown:
        return self.length(self.real(node))

    def length(self, value: Any) -> int | Unknown:
        if not isinstance(value, Span | Unknown):
            raise self._context.error("this is no duration; give it a unit, as in 100ns")
        if isinstance(value, Span) and value.length < 0:
            raise self._context.error("a duration cannot be negative")
        return round(value.length) if isinstance(value, Span) else value

    def convert(self, value: Any, kind: str, width: int | None) -> Any:
        if isinstance(value, list):
            return [self.convert(item, kind, width) for item in value]
        try:
            return converted(self.contents(value), kind, width)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise self._context.error(f"this value does not fit its type: {error}") from None

    def type_of(self, node: Any) -> tuple[str, int | None]:
        """The kind and width of a type, or of an array's elements."""
        node = node.base_type if isinstance(node, ast.ArrayType | ast.ArrayReferenceType) else node
        size = getattr(node, "size", None)
        return type(node).__name__.removesuffix("Type"), None if size is None else self.integer(
            size
        )

    def sequence(self, node: Any, size: int | None = None) -> Sequence[Any] | Unknown:
        """The members of a set, an array or a range. A range includes its end; within `size`, it may be open."""
        if not isinstance(node, ast.RangeDefinition):
            is_set = isinstance(node, ast.DiscreteSet)
            members = [self.value(item) for item in node.values] if is_set else self.value(node)
            if not isinstance(members, list) and not first_unknown(members):
                raise self._context.error("expected a range, a set or an array")
            return first_unknown(self.contents(members)) or members
        parts: list[Any] = [
            None if part is None else self.value(part) for part in (node.start, node.end, node.step)
        ]
        start, end, step = parts
        if unknown := first_unknown(start, end, step):
            return unknown
        step = 1 if step is None else step
        if size is not None and isinstance(step, int):
            start = (0 if step > 0 else size - 1) if start is None else self.position(start, size)
            end = (size - 1 if step > 0 else 0) if end is None else self.position(end, size)
        if not all(isinstance(part, int) for part in (start, end, step)) or not step:
            raise self._context.error(
                "a range needs an integer start and end, and a step other than 0"
            )
        if abs((end - start) // step) >= 2**62:
            raise self._context.error("this range is too long for any integer type")
        return range(start, end + (1 if step > 0 else -1), step)

    def position(self, index: Any, size: int) -> int:
        if not isinstance(index, int):
            raise self._context.error("an index must be an integer")
        if not -size <= index < size:
            raise self._context.error(
                f"index {index} is out of range; the indices are 0 to {size - 1}"
            )
        return int(index) % size

    def named(self, name: str) -> Any:
        return (
            self._context.physical_qubit(name)
            if name[0] == "$"
            else self._context.lookup(name).value
        )

    def element(self, collection: Any, index: Any) -> Any:
        """`index` is a value, or the node of a range or a set. Only registers are sliced."""
        if isinstance(collection, Unknown):
            return collection
        is_register = isinstance(collection, Wires) and not collection.single
        if not is_register and not isinstance(collection, list | int | Angle):
            raise self._context.error("only a register, an array or an integer can be indexed")
        if isinstance(index, ast.RangeDefinition | ast.DiscreteSet):
            return (
                self._slice(collection, index)
                if is_register
                else Unknown("a slice of an array or of a number")
            )
        if unknown := first_unknown(self.contents(index)):
            return unknown
        if is_register:
            number = collection.numbers[self.position(index, len(collection.numbers))]
            return Wires(collection.quantum, (number,), single=True)
        if isinstance(collection, Sized):
            return Sized.of(
                collection >> self.position(index, collection.width) & 1, 1, signed=False
            )
        if isinstance(collection, list):
            return collection[self.position(index, len(collection))]
        return Unknown("a bit of an angle, or of an integer that has no width")

    def _slice(self, register: Wires, index: Any) -> Wires | Unknown:
        size = len(register.numbers)
        if isinstance(positions := self.sequence(index, size), Unknown):
            return positions
        if not positions:
            raise self._context.error(
                "this slice is empty; to run backwards, give it a step, as in [4:-1:0]"
            )
        self._context.spend(len(positions) // 100)
        return first_unknown(*positions) or Wires(
            register.quantum,
            tuple(register.numbers[self.position(position, size)] for position in positions),
        )

    def _indexed(self, collection: Any, indices: Any) -> Any:
        indices = [indices] if isinstance(indices, ast.DiscreteSet) else indices
        if len(indices) > 1 and isinstance(collection, Wires):
            raise self._context.error(
                "a register has one dimension; to pick several elements, write q[{0, 2}]"
            )
        for index in indices:
            plain = isinstance(index, ast.RangeDefinition | ast.DiscreteSet)
            truncated = self._truncated
            collection = self.element(collection, index if plain else self._value(index))
            self._truncated = truncated  # an index is meant to be whole
        return collection

    def _value(self, node: Any) -> Any:
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BooleanLiteral():
                return node.value
            case ast.BitstringLiteral(number, width):
                return Sized.of(number, width, signed=False)
            case ast.Identifier(name):
                return self.named(name)
            case ast.IndexedIdentifier(name, groups):
                value = self.named(name.name)
                for group in groups:
                    value = self._indexed(value, group)
                return value
            case ast.IndexExpression(collection, indices):
                return self._indexed(self._value(collection), indices)
            case ast.BinaryExpression(op, left, right):
                first, allowance = self._value(left), self._context.allowance
                second = self._value(right)
                if op.name in ("&&", "||") and self._context.allowance != allowance:
                    self._context.doubt(
                        f"tools differ on whether a call after `{op.name}` runs", FLOW
                    )
                return self._combine(op.name, self.contents(first), self.contents(second))
            case ast.UnaryExpression(op, operand):
                value = self.contents(self._value(operand))
                if op.name == "~":
                    return first_unknown(value) or Unknown("`~`, whose result depends on a width")
                return negated(value) if op.name == "-" else binary("==", value, 0)
            case ast.DurationLiteral(number, unit):
                return span_of(number, unit.name, self._context.tick)
            case ast.ImaginaryLiteral(number):
                return number * 1j
            case ast.ArrayLiteral(values):
                return [self._value(item) for item in values]
            case ast.Cast(kind, argument):
                return self.convert(self._value(argument), *self.type_of(kind))
            case ast.FunctionCall(name, arguments):
                values = [self._value(argument) for argument in arguments]
                if name.name in FUNCTIONS and name.name not in self._context.names:
                    return first_unknown(*map(self.contents, values)) or FUNCTIONS[name.name](
                        *values
                    )
                return self._call(name.name, values)
            case ast.Concatenation(left, right):
                parts = self._value(left), self._value(right)
                if not all(isinstance(part, Wires) for part in parts):
                    return Unknown("a concatenation of arrays")
                self._context.spend(sum(len(part.numbers) for part in parts))
                numbers = (*parts[0].numbers, *parts[1].numbers)
                if parts[0].quantum != parts[1].quantum or len(set(numbers)) < len(numbers):
                    raise self._context.error(
                        "`++` joins registers of one kind that do not overlap"
                    )
                return Wires(parts[0].quantum, numbers)
            case ast.SizeOf(target, None):
                return first_unknown(value := self._value(target)) or len(value)
            case ast.QuantumMeasurement(qubit):
                self._measure(self._value(qubit))
                return RUN_TIME
            case ast.DurationOf():
                return Unknown("`durationof`, which only a compiler can resolve")
        return Unknown(f"an expression of the kind {type(node).__name__}")

    def _combine(self, symbol: str, left: Any, right: Any) -> Any:
        if symbol == "/" and isinstance(left, int) and isinstance(right, int):
            if self._context.version == 2:
                return left / right
            self._truncated |= bool(left % right)
        result = binary(symbol, left, right)
        if isinstance(result, float) and not math.isfinite(result):
            raise OverflowError("the number is too large")
        return result
