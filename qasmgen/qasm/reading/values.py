"""The values that expressions can have while a program is read.

Python's own `bool`, `int`, `float`, `complex` and `list` serve where they behave as OpenQASM's
types do. The classes here cover the rest.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qasmgen.support.units import UNITS


@dataclass(frozen=True)
class Unknown:
    """A value that the reader does not have. Any expression that uses it is unknown too."""

    reason: str
    """A noun phrase that completes "it depends on"."""
    run_time: bool = False
    """True if only the running program can know the value, so a branch on it may go either way.

    False if the value is fixed, but the reader does not model it or tools disagree on it.
    """


@dataclass(frozen=True)
class Duration:
    """A value of the type `duration`."""

    femtoseconds: Fraction


@dataclass(frozen=True)
class Angle:
    """A value of the type `angle[width]`, which stands for 2π·ticks/2^width."""

    ticks: int
    width: int

    def __float__(self) -> float:
        return math.tau * (self.ticks / 2**self.width)


class SizedInt(int):
    """An integer or a bit string that knows the width of its type, and whether that is signed."""

    width: int
    signed: bool

    @classmethod
    def of(cls, value: int, width: int, signed: bool) -> "SizedInt | Unknown":
        """Return the value in this type, or `Unknown` if it does not fit.

        Tools differ on when a result wraps round and when its type widens.
        """
        lowest = -(2 ** (width - 1)) if signed else 0
        if not lowest <= value < lowest + 2**width:
            bits = "bits" if signed else "unsigned bits"
            return Unknown(f"a value that overflows its {width} {bits}")
        result = cls(value)
        result.width = width
        result.signed = signed
        return result


@dataclass(frozen=True)
class Wires:
    """A qubit or a bit, or a register or a slice of them."""

    quantum: bool
    """True for qubits, and false for bits."""
    numbers: tuple[int, ...] | range
    """The index of each qubit or bit, counted through all the registers of its kind."""
    single: bool = False
    """True for one wire that is no register. A register of one broadcasts differently."""


RUN_TIME = Unknown("a value that is known only at run time", run_time=True)
"""The value of a measured bit, and of whatever else only the running program knows."""

CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}
"""The language's built-in constants."""


def duration_literal(number: float, unit: str, dt: int | None) -> Duration | Unknown:
    """Return the value of a literal such as `100ns`. `dt` is that unit in femtoseconds, or None."""
    if unit == "dt" and dt is None and number:
        return Unknown("`dt`, which has no length unless the device gives a `grid`")
    femtoseconds_per_unit = (dt or 0) if unit == "dt" else UNITS[unit]
    return Duration(Fraction(repr(number)) * femtoseconds_per_unit)


def first_unknown(*values: Any) -> Unknown | None:
    """Return the first unknown value, or None if all are known.

    A fixed value that the reader does not have is preferred to one that is known at run time. Bits
    count as known at run time, since measurements write them.
    """
    found = None
    for value in values:
        if isinstance(value, Unknown):
            if not value.run_time:
                return value
            found = found or value
        elif isinstance(value, Wires) and not value.quantum:
            found = found or RUN_TIME
    return found
