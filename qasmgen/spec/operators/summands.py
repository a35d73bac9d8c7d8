"""What every reader yields: Pauli strings with complex coefficients, which must add up to a Hermitian operator."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.pauli import Pauli
from qasmgen.spec.operators.numbers import Value
from qasmgen.spec.terms import write_pauli

RESIDUE = 1e-12  # what thousands of additions leave of a double's 1e-16

Warn = Callable[[str], None]


class UnknownSyntaxError(ValueError):
    """The text may well be in a format that is not known."""


class Summand(NamedTuple):
    pauli: Pauli
    coefficient: Value
    place: str
    """For messages, as in "line 3"."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Name the place in an error."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def hermitian(summands: list[Summand], rounding: float = 0.0) -> list[Summand]:
    """With real coefficients. Terms stay as they are listed, unless imaginary parts have to cancel.

    `rounding` is how far a printed imaginary part may be off.
    """
    if all(
        isinstance(value, str) or _is_residue(value.imag, abs(value)) for _, value, _ in summands
    ):
        return [Summand(pauli, _real(value), place) for pauli, value, place in summands]
    equal = defaultdict[Pauli, list[tuple[complex, str]]](list)
    for pauli, value, place in summands:
        if not isinstance(value, str):
            equal[pauli].append((value, place))
    sums = []
    for pauli, parts in equal.items():
        total, size = sum(value for value, _ in parts), sum(abs(value) for value, _ in parts)
        place = max(parts, key=lambda part: abs(part[0].imag))[1]
        slack = rounding * len(parts) if len(parts) > 1 else 0.0
        if abs(total.imag) > slack and not _is_residue(total.imag, size):
            raise ValueError(
                f"{place}: {shorten(write_pauli(pauli))} has the complex coefficient {total:g} in all, so the operator "
                "is not Hermitian; make it real, or add its conjugate"
            )
        if abs(total.real) > RESIDUE * size:
            sums.append(Summand(pauli, total.real, place))
    return sums + [summand for summand in summands if isinstance(summand.coefficient, str)]


def _is_residue(part: float, size: float) -> bool:
    return abs(part) <= RESIDUE * max(size, 1)


def _real(value: Value) -> Value:
    return value if isinstance(value, str) else value.real + 0.0
