"""The result of every operator reader: Pauli strings with coefficients that may be complex.

The strings must add up to a Hermitian operator, which `with_real_coefficients` checks.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.pauli import Pauli
from qasmgen.spec.operators.numbers import RawCoefficient
from qasmgen.spec.terms import write_pauli

ROUNDING_NOISE = 1e-12
"""The relative error to which a float's 1e-16 grows over thousands of additions."""

Warn = Callable[[str], None]
"""A function that receives the text of each warning about a file."""


class UnknownSyntaxError(ValueError):
    """The text may be in an unknown format, so the final message lists the known formats."""


class Summand(NamedTuple):
    """One term of an operator, as a reader found it.

    Attributes:
        pauli: The Pauli string.
        coefficient: A number, or the text of an expression.
        place: Where the term stands in the file, such as "line 3", for messages.
    """

    pauli: Pauli
    coefficient: RawCoefficient
    place: str


@contextmanager
def errors_located_at(place: str) -> Iterator[None]:
    """Put `place` before the message of any `ValueError` that is raised inside the block."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def with_real_coefficients(summands: list[Summand], rounding: float = 0.0) -> list[Summand]:
    """Return the same operator with real coefficients.

    If all coefficients are real up to rounding noise, the terms stay as they are listed. Otherwise
    the terms with equal Pauli strings are summed, so that their imaginary parts can cancel.

    Args:
        summands: The terms. A coefficient that is an expression is passed on as it is.
        rounding: The largest error of an imaginary part that a tool rounded for printing.

    Raises:
        ValueError: If an imaginary part remains, so that the operator is not Hermitian.
    """
    if all(_is_nearly_real(summand.coefficient) for summand in summands):
        return [Summand(pauli, _real_part(value), place) for pauli, value, place in summands]
    parts_by_string = defaultdict[Pauli, list[tuple[complex, str]]](list)
    for pauli, value, place in summands:
        if not isinstance(value, str):
            parts_by_string[pauli].append((value, place))
    merged = []
    for pauli, parts in parts_by_string.items():
        total = sum(value for value, _ in parts)
        size = sum(abs(value) for value, _ in parts)
        _, place = max(parts, key=lambda part: abs(part[0].imag))
        # Rounding can spoil a cancellation, but it cannot make a single real value complex.
        slack = rounding * len(parts) if len(parts) > 1 else 0.0
        if abs(total.imag) > slack and not _is_rounding_noise(total.imag, size):
            raise ValueError(
                f"{place}: {shorten(write_pauli(pauli))} has the complex coefficient {total:g} in "
                "all, so the operator is not Hermitian; make it real, or add its conjugate"
            )
        if abs(total.real) > ROUNDING_NOISE * size:
            merged.append(Summand(pauli, total.real, place))
    return merged + [summand for summand in summands if isinstance(summand.coefficient, str)]


def _is_nearly_real(value: RawCoefficient) -> bool:
    return isinstance(value, str) or _is_rounding_noise(value.imag, abs(value))


def _is_rounding_noise(part: float, size: float) -> bool:
    return abs(part) <= ROUNDING_NOISE * max(size, 1)


def _real_part(value: RawCoefficient) -> RawCoefficient:
    return value if isinstance(value, str) else value.real + 0.0
