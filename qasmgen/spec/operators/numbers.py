"""Reading and combining coefficients, in the spellings of Python, NumPy and JSON."""

import re
import unicodedata
from contextlib import suppress
from typing import Any

from qasmgen.spec.base import read_number
from qasmgen.spec.expression_parser import normalise_text

RawCoefficient = complex | str
"""A coefficient from a file: a number, or text that is read later as an expression."""

TYPOGRAPHY = str.maketrans(
    "‘’“”−–×·⋅⊗₀₁₂₃₄₅₆₇₈₉\u00a0\u202f\u2009", "''\"\"--***@0123456789   ", "\u200b\ufeff"
)
"""A table for `str.translate` that replaces a word processor's characters by plain ones."""

UNSIGNED_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
"""The pattern of a decimal number without a sign, for use in other regular expressions."""
LONE_E = re.compile(r"(?<![\w.])e(?![\w.])", re.I)
"""Matches the name e or E, but not the exponent in 1e-3."""

# Python reads j and 2J as imaginary, and SymPy prints I for i. In a Hamiltonian these letters are
# just as often couplings, so they are refused.
_SYMBOL = re.compile(r"(?<![\w.])[IJij](?![\w.])|(?<=[\d.])[IJ](?!\w)")


def parse_coefficient(value: Any) -> RawCoefficient:
    """Read a coefficient from a number, a text, or one of JSON's forms of a complex number.

    Text that is not a constant, such as "cos(t)" or "15kHz", is returned as text.

    Raises:
        ValueError: If the value is not finite, or has a letter that may be the imaginary unit.
    """
    match value:
        case (
            [real, imaginary] | {"real": real, "imag": imaginary} | {"__value__": [real, imaginary]}
        ):
            return complex(read_number(real), read_number(imaginary))
        case str():
            return _parse_text(value)
        case complex():
            return complex(read_number(value.real), read_number(value.imag))
    return read_number(value)


def _parse_text(written: str) -> RawCoefficient:
    """Read a text such as "0.5", "-(0.5 + 0j)" or "np.float64(0.5)"."""
    if symbol := _SYMBOL.search(unicodedata.normalize("NFKC", written)):
        raise ValueError(
            f"{symbol[0]!r} is a symbol with no value; "
            "put its number in, or 1j for the imaginary unit"
        )
    # Bring the text into the form that `complex` accepts: no NumPy type, no spaces at signs, and at
    # most one pair of brackets, with no sign before it.
    text = re.sub(r"\b(?:np|numpy)\.(?:complex|float|int)\d+", "", normalise_text(written))
    text = re.sub(r"(?<=[-+(]) | (?=[-+)])", "", text.removeprefix("+")).strip()
    sign = 1
    if text.startswith("-("):
        sign = -1
        text = text[1:]
    if text.startswith("((") and text.endswith("))"):
        text = text[1:-1]
    try:
        number = complex(text)
    except ValueError:
        return _constant_or_expression(written.strip().removeprefix("+"))
    return sign * parse_coefficient(number)


def _constant_or_expression(text: str) -> RawCoefficient:
    """Evaluate a constant such as "pi/2", and return any other text unchanged.

    A constant that uses `e` also stays text, so that `files.py` can warn that e is Euler's number.
    """
    if not LONE_E.search(text):
        with suppress(ValueError):
            return read_number(text)
    return text


def combine_coefficients(
    first: RawCoefficient, symbol: str, second: RawCoefficient
) -> RawCoefficient:
    """Apply one of the operators + * / ^ to two coefficients, either of which may be text."""
    if not isinstance(first, str) and not isinstance(second, str):
        if symbol == "+":
            return first + second
        if symbol == "*":
            return first * second
        if symbol == "/" and second:
            return first / second
    elif symbol == "*" and 1 in (first, second):
        return second if first == 1 else first
    # Powers and divisions by zero come here too, since the expression parser checks their results.
    return parse_coefficient(f"({_as_text(first)}){symbol}({_as_text(second)})")


def _as_text(value: RawCoefficient) -> str:
    if isinstance(value, str):
        return value
    return repr(value if value.imag else value.real)


def has_decimals(text: str, *counts: int) -> bool:
    """Return whether some number in the text has one of these counts of digits after its point."""
    return any(len(digits) in counts for digits in re.findall(r"\d\.(\d+)", text))
