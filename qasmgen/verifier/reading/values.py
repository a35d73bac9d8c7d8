"""The values that names can have while a program is read, and their arithmetic."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qasmgen.units import UNITS


@dataclass(frozen=True)
class Unknown:
    """A value that only the running program knows, or that tools disagree on."""

    reason: str


@dataclass(frozen=True)
class Span:
    """A duration, in femtoseconds."""

    length: Fraction


@dataclass(frozen=True)
class Wires:
    """Qubits or bits, by their numbers. A register of one is not a single wire: it broadcasts differently."""

    quantum: bool
    numbers: tuple[int, ...] | range
    single: bool = False


RUN_TIME = Unknown("a value that is known only at run time")
CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
    "floor": lambda x: float(math.floor(x)),
    "ceiling": lambda x: float(math.ceil(x)),
    "mod": lambda x, y: binary("%", x, y),
    "pow": lambda x, y: binary("**", x, y),
    "popcount": lambda x: int(x).bit_count(),
    "real": lambda x: x.real,
    "imag": lambda x: x.imag,
}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "&&": lambda a, b: bool(a) and bool(b),
    "||": lambda a, b: bool(a) or bool(b),
}
_WIDEST = 1024  # bits of an integer


def span_of(number: float, unit: str, tick: int | None) -> Span | Unknown:
    if unit == "dt" and tick is None and number:
        return Unknown("`dt`, which has no length unless the device gives a `grid`")
    return Span(Fraction(repr(number)) * (tick or 0 if unit == "dt" else UNITS[unit]))


def first_unknown(*values: Any) -> Unknown | None:
    """Bits are written by measurements, so their values are unknown too."""
    for value in values:
        if isinstance(value, Unknown):
            return value
        if isinstance(value, Wires) and not value.quantum:
            return RUN_TIME
    return None


def binary(symbol: str, left: Any, right: Any) -> Any:
    """Raises TypeError, ValueError or ArithmeticError where the language has no result."""
    if unknown := first_unknown(left, right):
        return unknown
    if isinstance(left, Span) or isinstance(right, Span):
        return _timed(symbol, left, right)
    if isinstance(left, list | Wires) or isinstance(right, list | Wires):
        raise TypeError("arrays and qubits have no arithmetic")
    if isinstance(left, int) and isinstance(right, int):
        if symbol in ("/", "%"):  # towards zero
            quotient = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
            return quotient if symbol == "/" else left - quotient * right
        sizes = {"**": (abs(left).bit_length() - 1) * right, "<<": right, "*": left.bit_length() + right.bit_length()}
        if sizes.get(symbol, 0) > _WIDEST:
            raise OverflowError("the integer is too large")
    return _OPERATORS[symbol](left, right)


def _timed(symbol: str, left: Any, right: Any) -> Any:
    both = isinstance(left, Span) and isinstance(right, Span)
    a, b = (value.length if isinstance(value, Span) else Fraction(value) for value in (left, right))
    if symbol in ("+", "-") if both else symbol == "*" or (symbol == "/" and isinstance(left, Span)):
        return Span(_OPERATORS[symbol](a, b).limit_denominator(10**9))
    if both and symbol in ("/", "<", ">", "<=", ">=", "==", "!="):
        return float(a / b) if symbol == "/" else _OPERATORS[symbol](a, b)
    raise TypeError(f"durations have no such `{symbol}`")


def converted(value: Any, kind: str, width: int | None) -> Any:
    """The value in a type of the language, named as in the syntax tree without `Type`."""
    if unknown := first_unknown(value):
        return unknown
    if isinstance(value, Span) != (kind in ("Duration", "Stretch")):
        raise TypeError("a duration and a number do not convert into each other")
    if width is not None and not 0 < width <= _WIDEST:
        raise ValueError(f"a width must be from 1 to {_WIDEST}")
    match kind:
        case "Int":
            return int(value) if width is None else (int(value) + 2 ** (width - 1)) % 2**width - 2 ** (width - 1)
        case "Uint" | "Bit":
            return int(value) % 2 ** (width or 64)
        case "Angle":  # it wraps round and is rounded, and so is all arithmetic on it
            turns = float(value) / math.tau % 1
            return math.tau * (turns if width is None or width > 52 else round(turns * 2**width) % 2**width / 2**width)
    return {"Float": float, "Bool": bool, "Complex": complex}.get(kind, lambda same: same)(value)
