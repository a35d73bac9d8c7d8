"""Real functions of time, as small immutable trees."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

Functions = dict[str, Callable[..., Any]]

OPERATORS: Functions = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}
FUNCTIONS: Functions = {
    **{
        name: getattr(np, name)
        for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
    },
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sign")},
    "step": lambda x: np.heaviside(x, 1.0),
    "min": np.minimum,
    "max": np.maximum,
}
OPERATIONS = OPERATORS | FUNCTIONS


class Expression:
    """A coefficient. Arithmetic on expressions folds constants."""

    def at(self, time: Any) -> np.ndarray:
        """The values at an array of times."""
        raise NotImplementedError

    @property
    def initial(self) -> float:
        return float(self.at(0.0))

    def __add__(self, other: Expression | float) -> Expression:
        return apply("+", self, other)

    def __sub__(self, other: Expression | float) -> Expression:
        return apply("-", self, other)

    def __mul__(self, other: Expression | float) -> Expression:
        return apply("*", self, other)

    def __truediv__(self, other: Expression | float) -> Expression:
        return apply("/", self, other)


@dataclass(frozen=True)
class Constant(Expression):
    value: float

    def at(self, time: Any) -> np.ndarray:
        return np.full(np.shape(time), self.value)


@dataclass(frozen=True)
class Time(Expression):
    def at(self, time: Any) -> np.ndarray:
        return np.asarray(time, dtype=float)


@dataclass(frozen=True)
class Table(Expression):
    """Straight lines between points; the first and last values hold beyond them."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    @cached_property
    def _points(self) -> np.ndarray:
        return np.array([self.times, self.values])

    def at(self, time: Any) -> np.ndarray:
        return np.asarray(np.interp(time, *self._points))


@dataclass(frozen=True)
class Call(Expression):
    operation: str
    arguments: tuple[Expression, ...]
    text: str = field(default="", compare=False)
    """The tidied formula, on the root of a parsed one."""

    def at(self, time: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return OPERATIONS[self.operation](*[argument.at(time) for argument in self.arguments])


ONE = Constant(1.0)
TIME = Time()


def apply(operation: str, *operands: Expression | float) -> Expression:
    arguments = tuple(x if isinstance(x, Expression) else Constant(float(x)) for x in operands)
    call = Call(operation, arguments)
    return Constant(call.initial) if all(isinstance(x, Constant) for x in arguments) else call


def split_factor(expression: Expression) -> tuple[float, Expression]:
    """Pull out a constant factor, so that multiples of one function are seen as such."""
    match expression:
        case Constant(value):
            return value, ONE
        case Call("*", (Constant(value), rest)) | Call("*", (rest, Constant(value))):
            factor, shape = split_factor(rest)
            return factor * value, shape
        case Call("/", (rest, Constant(value))) if value:
            factor, shape = split_factor(rest)
            return factor / value, shape
    return 1.0, expression
