"""Real functions of time, stored as small immutable expression trees.

Every coefficient of a Hamiltonian is an `Expression`. The leaves of a tree are constants, the time
t and piecewise linear tables. Its inner nodes apply an operator or a function. Trees compare and
hash by value, so terms with the same time dependence can be recognised.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

Functions = dict[str, Callable[..., Any]]
"""Elementwise NumPy functions, by the name that an expression uses for each."""

OPERATORS: Functions = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}
"""The binary operators of an expression."""
_NUMPY_FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("exp", "log", "sqrt", "abs", "sign"),
)
FUNCTIONS: Functions = {
    **{name: getattr(np, name) for name in _NUMPY_FUNCTIONS},
    "step": lambda x: np.heaviside(x, 1.0),
    "min": np.minimum,
    "max": np.maximum,
}
"""The named functions of an expression. `min` and `max` take two arguments, and the rest one."""
OPERATIONS = OPERATORS | FUNCTIONS
"""Everything that a `FunctionCall` can apply."""


class Expression:
    """A real function of time. Arithmetic on expressions builds a new one, and folds constants."""

    def at(self, time: Any) -> np.ndarray:
        """Evaluate the function at a time or an array of times. The result has the same shape."""
        raise NotImplementedError

    @property
    def initial(self) -> float:
        """The value at t = 0."""
        return float(self.at(0.0))

    def __add__(self, other: Expression | float) -> Expression:
        return apply_operation("+", self, other)

    def __sub__(self, other: Expression | float) -> Expression:
        return apply_operation("-", self, other)

    def __mul__(self, other: Expression | float) -> Expression:
        return apply_operation("*", self, other)

    def __truediv__(self, other: Expression | float) -> Expression:
        return apply_operation("/", self, other)


@dataclass(frozen=True)
class Constant(Expression):
    """A value that does not depend on time."""

    value: float

    def at(self, time: Any) -> np.ndarray:
        """Return the value, once for each of the times."""
        return np.full(np.shape(time), self.value)


@dataclass(frozen=True)
class TimeVariable(Expression):
    """The time t itself."""

    def at(self, time: Any) -> np.ndarray:
        """Return the times themselves, as floats."""
        return np.asarray(time, dtype=float)


@dataclass(frozen=True)
class PiecewiseLinear(Expression):
    """A function that interpolates linearly between points, whose times must increase.

    Before the first time it keeps the first value, and after the last time the last value.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]

    @cached_property
    def _points(self) -> np.ndarray:
        return np.array([self.times, self.values])

    def at(self, time: Any) -> np.ndarray:
        """Interpolate between the points at each of the times."""
        return np.asarray(np.interp(time, *self._points))


@dataclass(frozen=True)
class FunctionCall(Expression):
    """An operator or a function, applied to other expressions.

    Attributes:
        operation: A key of `OPERATIONS`.
        arguments: The operands, in order.
        text: The normalised source text, if this node is the root of a parsed expression. It is
            used to write the spec out again, and is ignored in comparisons.
    """

    operation: str
    arguments: tuple[Expression, ...]
    text: str = field(default="", compare=False)

    def at(self, time: Any) -> np.ndarray:
        """Evaluate the arguments and apply the operation. An undefined result is NaN or inf."""
        with np.errstate(all="ignore"):
            return OPERATIONS[self.operation](*[argument.at(time) for argument in self.arguments])


ONE = Constant(1.0)
"""The constant 1, which is the time dependence of every constant term."""
TIME = TimeVariable()
"""The expression t."""


def apply_operation(operation: str, *operands: Expression | float) -> Expression:
    """Build the expression that applies one of `OPERATIONS`. Constant operands give a constant."""
    arguments = tuple(
        operand if isinstance(operand, Expression) else Constant(float(operand))
        for operand in operands
    )
    call = FunctionCall(operation, arguments)
    if all(isinstance(argument, Constant) for argument in arguments):
        return Constant(call.initial)
    return call


def split_constant_factor(expression: Expression) -> tuple[float, Expression]:
    """Split an expression into a number and a time dependence whose product equals it.

    For example, 2*cos(t) gives 2 and cos(t), and the constant 3 gives 3 and `ONE`. Terms that are
    multiples of one function can then share it.
    """
    match expression:
        case Constant(value):
            return value, ONE
        case FunctionCall("*", (Constant(value), rest)) | FunctionCall(
            "*", (rest, Constant(value))
        ):
            factor, shape = split_constant_factor(rest)
            return factor * value, shape
        case FunctionCall("/", (rest, Constant(value))) if value:
            factor, shape = split_constant_factor(rest)
            return factor / value, shape
    return 1.0, expression
