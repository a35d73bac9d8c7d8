"""Evaluating the expressions of a syntax tree, as far as they are known before the program runs.

A `node` here is a node of `openqasm3.ast`, and a `value` is one of the kinds in `values.py`.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from openqasm3 import ast

from qasmgen.qasm.reading.arithmetic import (
    BUILT_IN_FUNCTIONS,
    apply_operator,
    convert_to_type,
    negate,
)
from qasmgen.qasm.reading.context import FLOW_CHECKS, Context
from qasmgen.qasm.reading.values import (
    RUN_TIME,
    Angle,
    Duration,
    SizedInt,
    Unknown,
    Wires,
    duration_literal,
    first_unknown,
)

_TRUNCATED_DIVISION = Unknown(
    "a division of integers, which some tools truncate and some do not (write 1.0/2)"
)
_ASSIGNED_BITS = Unknown("bits that were set by something other than a measurement")


class Evaluator:
    """Evaluates expressions. Each method raises ProgramError for one that is invalid."""

    def __init__(
        self,
        context: Context,
        call_subroutine: Callable[[str, list[Any]], Any],
        measure: Callable[[Any], None],
    ) -> None:
        """Take the two functions that carry out the side effects that an expression can have."""
        self._context = context
        self._call_subroutine = call_subroutine
        self._measure = measure
        self._dropped_remainder = False  # whether a division of integers has left one

    def value(self, node: Any) -> Any:
        """Return the value of any expression."""
        try:
            return self._evaluate(node)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise self._context.error(f"this expression has no value: {error}") from None

    def real_value(self, node: Any) -> Any:
        """Return the value of an expression whose writer meant real arithmetic.

        The value is unknown if it relies on a division of integers that leaves a remainder.
        """
        outer_flag = self._dropped_remainder
        self._dropped_remainder = False
        value = self.value(node)
        if self._dropped_remainder:
            value = _TRUNCATED_DIVISION
        self._dropped_remainder = outer_flag
        return value

    def read_bits(self, value: Any) -> Any:
        """Replace bits by their contents, and return any other value as it is.

        The reader tracks only whether bits were measured, so their contents are always unknown.
        """
        if isinstance(value, Wires) and not value.quantum:
            are_measured = self._context.assigned_bits.isdisjoint(value.numbers)
            return RUN_TIME if are_measured else _ASSIGNED_BITS
        return value

    def angle(self, node: Any) -> float | Unknown:
        """Return the value of a gate's argument."""
        value = self.real_value(node)
        if unknown := first_unknown(value):
            return unknown
        if isinstance(value, int | float | Angle):
            # A Python integer may be too large to convert, so it is compared as it is.
            magnitude = abs(value if type(value) is int else float(value))
            if magnitude < 1e300:
                return float(value)
        raise self._context.error("a gate's argument must be a finite real number")

    def integer(self, node: Any) -> int:
        """Return the value of a size or a count, which must be known."""
        value = self.value(node)
        if not isinstance(value, int):
            why = f", but this one depends on {value.reason}" if isinstance(value, Unknown) else ""
            raise self._context.error(f"a size or a count must be a constant integer{why}")
        return int(value)

    def duration(self, node: Any) -> int | Unknown:
        """Return the duration of a delay or a box, in femtoseconds."""
        return self.to_femtoseconds(self.real_value(node))

    def to_femtoseconds(self, value: Any) -> int | Unknown:
        """Round a value, which must be a duration that is not negative, to whole femtoseconds."""
        if isinstance(value, Unknown):
            return value
        if not isinstance(value, Duration):
            raise self._context.error("this is no duration; give it a unit, as in 100ns")
        if value.femtoseconds < 0:
            raise self._context.error("a duration cannot be negative")
        return round(value.femtoseconds)

    def convert(self, value: Any, kind: str, width: int | None) -> Any:
        """Convert a value, or each element of an array, to a type as `type_of` returns it."""
        if isinstance(value, list):
            return [self.convert(item, kind, width) for item in value]
        try:
            return convert_to_type(self.read_bits(value), kind, width)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise self._context.error(f"this value does not fit its type: {error}") from None

    def type_of(self, node: Any) -> tuple[str, int | None]:
        """Return the kind and width of a type or of an array's elements, such as ("Uint", 8)."""
        if isinstance(node, ast.ArrayType | ast.ArrayReferenceType):
            node = node.base_type
        size = getattr(node, "size", None)
        width = None if size is None else self.integer(size)
        return type(node).__name__.removesuffix("Type"), width

    def members(self, node: Any, size: int | None = None) -> Sequence[Any] | Unknown:
        """Return the members of a set, an array or a range.

        Args:
            node: What a loop runs over, or what stands in the brackets of a slice.
            size: The size of the register that is sliced. A range may then leave out its ends, and
                a negative end counts from the back.
        """
        if isinstance(node, ast.RangeDefinition):
            return self._range(node, size)
        if isinstance(node, ast.DiscreteSet):
            return [self.value(item) for item in node.values]
        array = self.value(node)
        if not isinstance(array, list) and not first_unknown(array):
            raise self._context.error("expected a range, a set or an array")
        return first_unknown(self.read_bits(array)) or array

    def value_of_name(self, name: str) -> Any:
        """Return the value of a variable, or a physical qubit such as `$3`."""
        if name[0] == "$":
            return self._context.physical_qubit(name)
        return self._context.lookup(name).value

    def element(self, collection: Any, index: Any) -> Any:
        """Return an element of a register or an array, a bit of an integer, or a register's slice.

        `index` is a value, or for a slice the node of a range or a set.
        """
        if isinstance(collection, Unknown):
            return collection
        is_register = isinstance(collection, Wires) and not collection.single
        if not is_register and not isinstance(collection, list | int | Angle):
            raise self._context.error("only a register, an array or an integer can be indexed")
        if isinstance(index, ast.RangeDefinition | ast.DiscreteSet):
            if is_register:
                return self._slice(collection, index)
            return Unknown("a slice of an array or of a number")
        if unknown := first_unknown(self.read_bits(index)):
            return unknown
        if is_register:
            number = collection.numbers[self._checked_index(index, len(collection.numbers))]
            return Wires(collection.quantum, (number,), single=True)
        if isinstance(collection, SizedInt):
            bit = collection >> self._checked_index(index, collection.width) & 1
            return SizedInt.of(bit, 1, signed=False)
        if isinstance(collection, list):
            return collection[self._checked_index(index, len(collection))]
        return Unknown("a bit of an angle, or of an integer that has no width")

    def _range(self, node: ast.RangeDefinition, size: int | None) -> range | Unknown:
        """Evaluate a range, which in OpenQASM includes its end."""
        parts: list[Any] = [
            None if part is None else self.value(part) for part in (node.start, node.end, node.step)
        ]
        if unknown := first_unknown(*parts):
            return unknown
        start, end, step = parts
        if step is None:
            step = 1
        if size is not None and isinstance(step, int):
            first, last = (0, size - 1) if step > 0 else (size - 1, 0)
            start = first if start is None else self._checked_index(start, size)
            end = last if end is None else self._checked_index(end, size)
        if not all(isinstance(part, int) for part in (start, end, step)) or not step:
            raise self._context.error(
                "a range needs an integer start and end, and a step other than 0"
            )
        if abs((end - start) // step) >= 2**62:
            raise self._context.error("this range is too long for any integer type")
        return range(start, end + (1 if step > 0 else -1), step)

    def _checked_index(self, index: Any, size: int) -> int:
        """Return an index from 0 to size − 1. A negative one counts from the back."""
        if not isinstance(index, int):
            raise self._context.error("an index must be an integer")
        if not -size <= index < size:
            raise self._context.error(
                f"index {index} is out of range; the indices are 0 to {size - 1}"
            )
        return int(index) % size

    def _slice(self, register: Wires, index: Any) -> Wires | Unknown:
        size = len(register.numbers)
        indices = self.members(index, size)
        if isinstance(indices, Unknown):
            return indices
        if not indices:
            raise self._context.error(
                "this slice is empty; to run backwards, give it a step, as in [4:-1:0]"
            )
        self._context.charge(len(indices) // 100)
        if unknown := first_unknown(*indices):
            return unknown
        numbers = tuple(register.numbers[self._checked_index(each, size)] for each in indices)
        return Wires(register.quantum, numbers)

    def _evaluate(self, node: Any) -> Any:
        """Return the value of a node. Unlike `value`, let arithmetic errors pass."""
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral() | ast.BooleanLiteral():
                return node.value
            case ast.BitstringLiteral(number, width):
                return SizedInt.of(number, width, signed=False)
            case ast.Identifier(name):
                return self.value_of_name(name)
            case ast.IndexedIdentifier(name, brackets):
                return reduce(self._apply_brackets, brackets, self.value_of_name(name.name))
            case ast.IndexExpression(collection, indices):
                return self._apply_brackets(self._evaluate(collection), indices)
            case ast.BinaryExpression(op, left, right):
                return self._binary(op.name, left, right)
            case ast.UnaryExpression(op, operand):
                return self._unary(op.name, operand)
            case ast.DurationLiteral(number, unit):
                return duration_literal(number, unit.name, self._context.dt)
            case ast.ImaginaryLiteral(number):
                return number * 1j
            case ast.ArrayLiteral(items):
                return list(map(self._evaluate, items))
            case ast.Cast(type_node, argument):
                return self.convert(self._evaluate(argument), *self.type_of(type_node))
            case ast.FunctionCall(name, arguments):
                return self._call(name.name, list(map(self._evaluate, arguments)))
            case ast.Concatenation(left, right):
                return self._concatenate(self._evaluate(left), self._evaluate(right))
            case ast.SizeOf(target, None):
                array = self._evaluate(target)
                return first_unknown(array) or len(array)
            case ast.QuantumMeasurement(qubit):
                self._measure(self._evaluate(qubit))
                return RUN_TIME
            case ast.DurationOf():
                return Unknown("`durationof`, which only a compiler can resolve")
        return Unknown(f"an expression of the kind {type(node).__name__}")

    def _apply_brackets(self, collection: Any, indices: Any) -> Any:
        """Apply the nodes within one pair of brackets: a set, or an index for each dimension."""
        if isinstance(indices, ast.DiscreteSet):
            indices = [indices]
        if len(indices) > 1 and isinstance(collection, Wires):
            raise self._context.error(
                "a register has one dimension; to pick several elements, write q[{0, 2}]"
            )
        for index in indices:
            outer_flag = self._dropped_remainder
            is_slice = isinstance(index, ast.RangeDefinition | ast.DiscreteSet)
            collection = self.element(collection, index if is_slice else self._evaluate(index))
            self._dropped_remainder = outer_flag  # in an index, integer division is meant
        return collection

    def _binary(self, symbol: str, left_node: Any, right_node: Any) -> Any:
        context = self._context
        left = self._evaluate(left_node)
        statements_before = context.statements_left
        right = self._evaluate(right_node)
        if symbol in ("&&", "||") and context.statements_left != statements_before:
            context.skip_checks(
                f"tools differ on whether a call after `{symbol}` runs", FLOW_CHECKS
            )

        left, right = self.read_bits(left), self.read_bits(right)
        if symbol == "/" and isinstance(left, int) and isinstance(right, int):
            if context.version == 2:  # which has only real numbers
                return left / right
            if left % right:
                self._dropped_remainder = True
        result = apply_operator(symbol, left, right)
        if isinstance(result, float) and not math.isfinite(result):
            raise OverflowError("the number is too large")
        return result

    def _unary(self, symbol: str, operand: Any) -> Any:
        value = self.read_bits(self._evaluate(operand))
        if symbol == "~":
            return first_unknown(value) or Unknown("`~`, whose result depends on a width")
        if symbol == "-":
            return negate(value)
        return apply_operator("==", value, 0)  # logical not

    def _call(self, name: str, arguments: list[Any]) -> Any:
        if name not in BUILT_IN_FUNCTIONS or name in self._context.names:
            return self._call_subroutine(name, arguments)
        return first_unknown(*map(self.read_bits, arguments)) or BUILT_IN_FUNCTIONS[name](
            *arguments
        )

    def _concatenate(self, left: Any, right: Any) -> Wires | Unknown:
        if not (isinstance(left, Wires) and isinstance(right, Wires)):
            return Unknown("a concatenation of arrays")
        self._context.charge(len(left.numbers) + len(right.numbers))
        numbers = (*left.numbers, *right.numbers)
        if left.quantum != right.quantum or len(set(numbers)) < len(numbers):
            raise self._context.error("`++` joins registers of one kind that do not overlap")
        return Wires(left.quantum, numbers)
