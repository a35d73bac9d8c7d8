"""The values of expressions, as far as they are known before the program runs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from openqasm3 import ast

from qasmgen.verifier.reading.context import Context
from qasmgen.verifier.reading.values import FUNCTIONS, Span, Unknown, Wires, binary, converted, first_unknown, span_of

_TRUNCATED = Unknown("a division of integers, which some tools truncate and some do not (write 1.0/2)")


class Evaluator:
    def __init__(self, context: Context, call: Callable[[str, list[Any]], Any], measure: Callable[[Any], None]) -> None:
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
        self._truncated = False
        value = self.value(node)
        return _TRUNCATED if self._truncated else value

    def angle(self, node: Any) -> float | Unknown:
        value = self.real(node)
        if unknown := first_unknown(value):
            return unknown
        if not isinstance(value, int | float) or not abs(value) < 1e300:
            raise self._context.error("a gate's argument must be a finite real number")
        return float(value)

    def integer(self, node: Any) -> int:
        if not isinstance(value := self.value(node), int):
            raise self._context.error("a size or a count must be a constant integer")
        return value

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
            return converted(value, kind, width)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise self._context.error(f"this value does not fit its type: {error}") from None

    def type_of(self, node: Any) -> tuple[str, int | None]:
        """The kind and width of a type, or of an array's elements."""
        node = node.base_type if isinstance(node, ast.ArrayType | ast.ArrayReferenceType) else node
        size = getattr(node, "size", None)
        return type(node).__name__.removesuffix("Type"), None if size is None else self.integer(size)

    def sequence(self, node: Any, size: int | None = None) -> Sequence[Any] | Unknown:
        """The members of a set, an array or a range. A range includes its end; within `size`, it may be open."""
        if not isinstance(node, ast.RangeDefinition):
            members = (
                [self.value(item) for item in node.values] if isinstance(node, ast.DiscreteSet) else self.value(node)
            )
            if not isinstance(members, list) and not first_unknown(members):
                raise self._context.error("expected a range, a set or an array")
            return first_unknown(members) or members
        parts: list[Any] = [None if part is None else self.value(part) for part in (node.start, node.end, node.step)]
        start, end, step = parts
        if unknown := first_unknown(start, end, step):
            return unknown
        step = 1 if step is None else step
        if size is not None and isinstance(step, int):
            start = (0 if step > 0 else size - 1) if start is None else self.position(start, size)
            end = (size - 1 if step > 0 else 0) if end is None else self.position(end, size)
        if not all(isinstance(part, int) for part in (start, end, step)) or not step:
            raise self._context.error("a range needs an integer start and end, and a step other than 0")
        if abs((end - start) // step) >= 2**62:
            raise self._context.error("this range is too long for any integer type")
        return range(start, end + (1 if step > 0 else -1), step)

    def position(self, index: Any, size: int) -> int:
        if not isinstance(index, int):
            raise self._context.error("an index must be an integer")
        if not -size <= index < size:
            raise self._context.error(f"index {index} is out of range; the indices are 0 to {size - 1}")
        return index % size

    def named(self, name: str) -> Any:
        return self._context.physical_qubit(name) if name[0] == "$" else self._context.lookup(name).value

    def element(self, collection: Any, index: Any) -> Any:
        """`index` is a value, or the node of a range or a set."""
        if isinstance(collection, Unknown):
            return collection
        if isinstance(collection, Wires) and not collection.single:
            items: Sequence[Any] = collection.numbers
        elif isinstance(collection, list | int):
            items = collection if isinstance(collection, list) else [collection >> bit & 1 for bit in range(64)]
        else:
            raise self._context.error("only a register, an array or an integer can be indexed")
        if not isinstance(index, ast.RangeDefinition | ast.DiscreteSet):
            if unknown := first_unknown(index):
                return unknown
            item = items[self.position(index, len(items))]
            return Wires(collection.quantum, (item,), single=True) if isinstance(collection, Wires) else item
        positions = self.sequence(index, len(items))
        if isinstance(positions, Unknown) or first_unknown(*positions):
            return Unknown("an index that is known only at run time")
        self._context.spend(len(positions) // 100)
        chosen = [items[self.position(position, len(items))] for position in positions]
        if isinstance(collection, Wires):
            return Wires(collection.quantum, tuple(chosen))
        return chosen if isinstance(collection, list) else sum(bit << place for place, bit in enumerate(chosen))

    def _indexed(self, collection: Any, indices: Any) -> Any:
        for index in [indices] if isinstance(indices, ast.DiscreteSet) else indices:
            plain = isinstance(index, ast.RangeDefinition | ast.DiscreteSet)
            truncated = self._truncated
            collection = self.element(collection, index if plain else self._value(index))
            self._truncated = truncated  # an index is meant to be whole
        return collection

    def _value(self, node: Any) -> Any:
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BooleanLiteral() | ast.BitstringLiteral():
                return node.value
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
                return self.combine(op.name, self._value(left), self._value(right))
            case ast.UnaryExpression(op, operand):
                value = self._value(operand)
                if op.name == "~":
                    return Unknown("`~`, whose result depends on a width")
                return binary("*", value, -1) if op.name == "-" else binary("==", value, 0)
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
                    return first_unknown(*values) or FUNCTIONS[name.name](*values)
                return self._call(name.name, values)
            case ast.Concatenation(left, right):
                parts = self._value(left), self._value(right)
                if not all(isinstance(part, Wires) for part in parts):
                    return Unknown("a concatenation of arrays")
                self._context.spend(sum(len(part.numbers) for part in parts))
                return Wires(parts[0].quantum, (*parts[0].numbers, *parts[1].numbers))
            case ast.SizeOf(target, None):
                return first_unknown(value := self._value(target)) or len(value)
            case ast.QuantumMeasurement(qubit):
                self._measure(self._value(qubit))
                return Unknown("a measurement")
            case ast.DurationOf():
                return Unknown("`durationof`, which only a compiler can resolve")
        return Unknown(f"an expression of the kind {type(node).__name__}")

    def combine(self, symbol: str, left: Any, right: Any) -> Any:
        if symbol == "/" and isinstance(left, int) and isinstance(right, int):
            if self._context.version == 2:
                return left / right
            self._truncated |= bool(left % right)
        result = binary(symbol, left, right)
        if isinstance(result, float) and not math.isfinite(result):
            raise OverflowError("the number is too large")
        return result
