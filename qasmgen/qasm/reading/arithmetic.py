"""OpenQASM's operators, built-in functions and type conversions.

A result is exact where the language fixes it, and `Unknown` where tools disagree or the reader does
not model it. Where the language has no result at all, these functions raise TypeError, ValueError
or ArithmeticError, which `Evaluator` turns into a message with a line number.
"""

import math
import operator
import struct
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from qasmgen.qasm.reading.values import Angle, Duration, SizedInt, Unknown, Wires, first_unknown

_MAX_BITS = 1024  # the widest integer
_DEFAULT_BITS = 64  # the width of a type that names none


def _popcount(value: Any) -> int | Unknown:
    if isinstance(value, int) and value >= 0:
        return value.bit_count()
    return Unknown("`popcount` of such a value")


BUILT_IN_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
    "ln": math.log,
    "sqrt": math.sqrt,
    "floor": lambda x: float(math.floor(x)),
    "ceiling": lambda x: float(math.ceil(x)),
    "mod": lambda x, y: apply_operator("%", x, y),
    "pow": lambda x, y: apply_operator("**", x, y),
    "popcount": _popcount,
    "rotl": lambda *_: Unknown("`rotl`"),
    "rotr": lambda *_: Unknown("`rotr`"),
    "real": lambda x: complex(x).real,
    "imag": lambda x: complex(x).imag,
}
"""The language's functions by name. They take known values only."""

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = _COMPARISONS | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "&&": lambda a, b: bool(a) and bool(b),
    "||": lambda a, b: bool(a) or bool(b),
}
_PYTHON_TYPES: dict[str, Callable[[Any], Any]] = {"Float": float, "Bool": bool, "Complex": complex}


def apply_operator(symbol: str, left: Any, right: Any) -> Any:
    """Return the result of a binary operator, such as "+", on two values of any type."""
    if unknown := first_unknown(left, right):
        return unknown
    if isinstance(left, Duration) or isinstance(right, Duration):
        return _duration_operator(symbol, left, right)
    if isinstance(left, list | Wires) or isinstance(right, list | Wires):
        raise TypeError("arrays and qubits have no arithmetic")
    if isinstance(left, Angle) or isinstance(right, Angle):
        return _angle_operator(symbol, left, right)
    are_integers = isinstance(left, int) and isinstance(right, int)
    rounds_quotient = symbol == "%" or (are_integers and symbol == "/")
    if rounds_quotient and left % right and min(left, right) < 0:
        return Unknown(
            f"`{symbol}` on a negative number, which tools round in different directions"
        )
    if are_integers:
        return _integer_operator(symbol, left, right)
    return _OPERATORS[symbol](left, right)


def negate(value: Any) -> Any:
    """Return the result of a unary minus."""
    if isinstance(value, Angle):
        return Angle(-value.ticks % 2**value.width, value.width)
    return apply_operator("*", value, -1)


def convert_to_type(value: Any, kind: str, width: int | None) -> Any:
    """Convert a value to one of the language's types.

    Args:
        value: Anything but an array.
        kind: The name of the type's class in `openqasm3.ast` without "Type", such as "Uint".
        width: The type's width in bits, or None if it names none.
    """
    if unknown := first_unknown(value):
        return unknown
    if isinstance(value, Duration) != (kind in ("Duration", "Stretch")):
        raise TypeError("a duration and a number do not convert into each other")
    if width is not None and not 0 < width <= _MAX_BITS:
        raise ValueError(f"a width must be from 1 to {_MAX_BITS}")
    bits = width or (1 if kind == "Bit" else _DEFAULT_BITS)
    if isinstance(value, Angle):
        is_same_type = kind == "Angle" and bits == value.width
        return value if is_same_type else Unknown("a conversion of an `angle`")
    match kind:
        case "Int" | "Uint" | "Bit":
            return SizedInt.of(int(value), bits, signed=kind == "Int")
        case "Angle":
            return Angle(round(Fraction(value) / Fraction(math.tau) * 2**bits) % 2**bits, bits)
        case "Float" if bits == 32:
            return struct.unpack("f", struct.pack("f", value))[0]
        case "Float" if bits < _DEFAULT_BITS:
            return Unknown(f"the rounding of a `float[{bits}]`")
    return _PYTHON_TYPES[kind](value) if kind in _PYTHON_TYPES else value


def _integer_operator(symbol: str, left: int, right: int) -> Any:
    """Apply an operator to integers. The result must fit the type of each operand that has one."""
    if _result_bits(symbol, left, right) > _MAX_BITS:
        raise OverflowError("the integer is too large")
    if symbol == "**" and right < 0:
        return Unknown("a negative power of an integer (write 2.0**-1)")
    result = left // right if symbol == "/" else _OPERATORS[symbol](left, right)
    types = sorted(
        (value.width, value.signed) for value in (left, right) if isinstance(value, SizedInt)
    )
    if min(left, right) < 0 and not all(signed for _, signed in types):
        return Unknown("an unsigned value together with a negative one")
    if isinstance(result, bool) or not types:
        return result
    typed_results = [SizedInt.of(result, width, signed) for width, signed in types]
    return first_unknown(*typed_results) or typed_results[0]


def _result_bits(symbol: str, left: int, right: int) -> int:
    """Estimate the size of a result before computing it, for the operators that can explode."""
    match symbol:
        case "**":
            return (abs(left).bit_length() - 1) * right
        case "<<":
            return right
        case "*":
            return left.bit_length() + right.bit_length()
    return 0


def _angle_operator(symbol: str, left: Any, right: Any) -> Any:
    """Apply an operator to an `angle`, which acts as an unsigned integer that wraps round."""
    if symbol == "*" and not isinstance(left, Angle):
        left, right = right, left
    if isinstance(left, Angle):
        full_circle = 2**left.width
        if isinstance(right, Angle) and right.width == left.width:
            if symbol in _COMPARISONS:
                return _COMPARISONS[symbol](left.ticks, right.ticks)
            if symbol in ("+", "-"):
                return Angle(_OPERATORS[symbol](left.ticks, right.ticks) % full_circle, left.width)
        if isinstance(right, int) and right >= 0 and symbol in ("*", "/", "<<", ">>"):
            return Angle(
                _integer_operator(symbol, left.ticks, int(right)) % full_circle, left.width
            )
    return Unknown(f"`{symbol}` between an `angle` and such a value (use a `float`)")


def _duration_operator(symbol: str, left: Any, right: Any) -> Any:
    """Apply an operator to two durations, or to a duration and a number."""
    a = left.femtoseconds if isinstance(left, Duration) else Fraction(left)
    b = right.femtoseconds if isinstance(right, Duration) else Fraction(right)
    if isinstance(left, Duration) and isinstance(right, Duration):
        if symbol == "/":
            return float(a / b)
        if symbol in _COMPARISONS:
            return _COMPARISONS[symbol](a, b)
        gives_duration = symbol in ("+", "-")
    else:
        gives_duration = symbol == "*" or (symbol == "/" and isinstance(left, Duration))
    if not gives_duration:
        raise TypeError(f"durations have no such `{symbol}`")
    return Duration(_OPERATORS[symbol](a, b).limit_denominator(10**9))
