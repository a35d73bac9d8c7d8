"""Operators, functions and conversions: exact where the language fixes the result, and else Unknown."""

import math
import operator
import struct
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from qasmgen.qasm.reading.values import Angle, Sized, Span, Unknown, Wires, first_unknown

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
    "floor": lambda x: float(math.floor(x)),
    "ceiling": lambda x: float(math.ceil(x)),
    "mod": lambda x, y: binary("%", x, y),
    "pow": lambda x, y: binary("**", x, y),
    "popcount": lambda x: (
        x.bit_count() if isinstance(x, int) and x >= 0 else Unknown("`popcount` of such a value")
    ),
    "rotl": lambda *_: Unknown("`rotl`"),
    "rotr": lambda *_: Unknown("`rotr`"),
    "real": lambda x: complex(x).real,
    "imag": lambda x: complex(x).imag,
}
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
_WIDEST = 1024  # bits of an integer
_WORD = 64  # bits of a type that names no width


def binary(symbol: str, left: Any, right: Any) -> Any:
    """Raises TypeError, ValueError or ArithmeticError where the language has no result."""
    if unknown := first_unknown(left, right):
        return unknown
    if isinstance(left, Span) or isinstance(right, Span):
        return _on_durations(symbol, left, right)
    if isinstance(left, list | Wires) or isinstance(right, list | Wires):
        raise TypeError("arrays and qubits have no arithmetic")
    if isinstance(left, Angle) or isinstance(right, Angle):
        return _on_angles(symbol, left, right)
    whole = isinstance(left, int) and isinstance(right, int)
    if (symbol == "%" or (whole and symbol == "/")) and left % right and min(left, right) < 0:
        return Unknown(
            f"`{symbol}` on a negative number, which tools round in different directions"
        )
    return _on_integers(symbol, left, right) if whole else _OPERATORS[symbol](left, right)


def negated(value: Any) -> Any:
    return (
        Angle(-value.ticks % 2**value.width, value.width)
        if isinstance(value, Angle)
        else binary("*", value, -1)
    )


def converted(value: Any, kind: str, width: int | None) -> Any:
    """The value in a type of the language, named as in the syntax tree without `Type`."""
    if unknown := first_unknown(value):
        return unknown
    if isinstance(value, Span) != (kind in ("Duration", "Stretch")):
        raise TypeError("a duration and a number do not convert into each other")
    if width is not None and not 0 < width <= _WIDEST:
        raise ValueError(f"a width must be from 1 to {_WIDEST}")
    if isinstance(value, Angle) and (kind, width or _WORD) != ("Angle", value.width):
        return Unknown("a conversion of an `angle`")
    match kind:
        case "Int" | "Uint" | "Bit":
            return Sized.of(int(value), width or (1 if kind == "Bit" else _WORD), kind == "Int")
        case "Angle" if not isinstance(value, Angle):
            size = 2 ** (width or _WORD)
            return Angle(round(Fraction(value) / Fraction(math.tau) * size) % size, width or _WORD)
        case "Float" if width == 32:
            return struct.unpack("f", struct.pack("f", value))[0]
        case "Float" if width and width < _WORD:
            return Unknown(f"the rounding of a `float[{width}]`")
    return {"Float": float, "Bool": bool, "Complex": complex}.get(kind, lambda same: same)(value)


def _on_integers(symbol: str, left: int, right: int) -> Any:
    """The result has to fit the type of each operand that has one."""
    sizes = {
        "**": (abs(left).bit_length() - 1) * right,
        "<<": right,
        "*": left.bit_length() + right.bit_length(),
    }
    if sizes.get(symbol, 0) > _WIDEST:
        raise OverflowError("the integer is too large")
    if symbol == "**" and right < 0:
        return Unknown("a negative power of an integer (write 2.0**-1)")
    result = left // right if symbol == "/" else _OPERATORS[symbol](left, right)
    types = sorted(
        (value.width, value.signed) for value in (left, right) if isinstance(value, Sized)
    )
    if min(left, right) < 0 and not all(signed for _, signed in types):
        return Unknown("an unsigned value together with a negative one")
    if isinstance(result, bool) or not types:
        return result
    fitted = [Sized.of(result, *each) for each in types]
    return first_unknown(*fitted) or fitted[0]


def _on_angles(symbol: str, left: Any, right: Any) -> Any:
    """An angle is an unsigned integer that wraps round."""
    if symbol == "*" and not isinstance(left, Angle):
        left, right = right, left
    if isinstance(left, Angle):
        alike = isinstance(right, Angle) and right.width == left.width
        if alike and symbol in _COMPARISONS:
            return _COMPARISONS[symbol](left.ticks, right.ticks)
        if alike and symbol in ("+", "-"):
            return Angle(_OPERATORS[symbol](left.ticks, right.ticks) % 2**left.width, left.width)
        if isinstance(right, int) and right >= 0 and symbol in ("*", "/", "<<", ">>"):
            return Angle(_on_integers(symbol, left.ticks, int(right)) % 2**left.width, left.width)
    return Unknown(f"`{symbol}` between an `angle` and such a value (use a `float`)")


def _on_durations(symbol: str, left: Any, right: Any) -> Any:
    both = isinstance(left, Span) and isinstance(right, Span)
    a, b = (value.length if isinstance(value, Span) else Fraction(value) for value in (left, right))
    if (
        symbol in ("+", "-")
        if both
        else symbol == "*" or (symbol == "/" and isinstance(left, Span))
    ):
        return Span(_OPERATORS[symbol](a, b).limit_denominator(10**9))
    if both and (symbol == "/" or symbol in _COMPARISONS):
        return float(a / b) if symbol == "/" else _OPERATORS[symbol](a, b)
    raise TypeError(f"durations have no such `{symbol}`")
