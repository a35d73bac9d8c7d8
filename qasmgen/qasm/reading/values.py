"""The values that names can have while a program is read."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qasmgen.support.units import UNITS


@dataclass(frozen=True)
class Unknown:
    """A value that the reader does not have."""

    reason: str
    run_time: bool = False
    """True if only the running program can know it, so that a branch on it may truly go either way.
    Otherwise it is a fixed value that is not judged, and neither is anything that depends on it."""


@dataclass(frozen=True)
class Span:
    """A duration, in femtoseconds."""

    length: Fraction


@dataclass(frozen=True)
class Angle:
    """An `angle[width]`: so many 2^width-ths of a turn."""

    ticks: int
    width: int

    def __float__(self) -> float:
        return math.tau * (self.ticks / 2**self.width)


class Sized(int):
    """An integer or a bit string that knows the width and sign of its type."""

    width: int
    signed: bool

    @classmethod
    def of(cls, value: int, width: int, signed: bool) -> "Sized | Unknown":
        """Tools differ on when a result wraps round and when its type widens, so that is not judged."""
        if not -signed * 2 ** (width - 1) <= value < 2 ** (width - signed):
            return Unknown(
                f"a value that overflows its {width} {'' if signed else 'unsigned '}bits"
            )
        result = cls(value)
        result.width, result.signed = width, signed
        return result


@dataclass(frozen=True)
class Wires:
    """Qubits or bits, by their numbers. A register of one is not a single wire: it broadcasts differently."""

    quantum: bool
    numbers: tuple[int, ...] | range
    single: bool = False


RUN_TIME = Unknown("a value that is known only at run time", run_time=True)
CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}


def span_of(number: float, unit: str, tick: int | None) -> Span | Unknown:
    if unit == "dt" and tick is None and number:
        return Unknown("`dt`, which has no length unless the device gives a `grid`")
    return Span(Fraction(repr(number)) * (tick or 0 if unit == "dt" else UNITS[unit]))


def first_unknown(*values: Any) -> Unknown | None:
    """One that is not judged comes before one of run time. Measurements write bits, so those are unknown too."""
    found = None
    for value in values:
        if isinstance(value, Unknown):
            if not value.run_time:
                return value
            found = found or value
        elif isinstance(value, Wires) and not value.quantum:
            found = found or RUN_TIME
    return found
