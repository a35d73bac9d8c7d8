"""Coefficients as Python, NumPy and JSON spell them."""

import re
import unicodedata
from contextlib import suppress
from typing import Any

from qasmgen.spec.base import read_number
from qasmgen.spec.expression_parser import tidy

Value = complex | str
"""A number, or the text of a formula."""

TYPOGRAPHY = str.maketrans(
    "‘’“”−–×·⋅⊗₀₁₂₃₄₅₆₇₈₉\u00a0\u202f\u2009", "''\"\"--***@0123456789   ", "\u200b\ufeff"
)
"""Turns the characters that word processors write into those that the readers know."""

UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
EULER = re.compile(r"(?<![\w.])e(?![\w.])", re.I)

# Python reads j and 2J as imaginary, and SymPy prints I for i, but in a Hamiltonian they are as often couplings.
_SYMBOL = re.compile(r"(?<![\w.])[IJij](?![\w.])|(?<=[\d.])[IJ](?!\w)")


def number_of(value: Any) -> Value:
    """Text that is no plain number stays as it is, to be read as a formula."""
    match value:
        case (
            [real, imaginary] | {"real": real, "imag": imaginary} | {"__value__": [real, imaginary]}
        ):
            return complex(read_number(real), read_number(imaginary))
        case str():
            return _number_in(value)
        case complex():
            return complex(read_number(value.real), read_number(value.imag))
    return read_number(value)


def _number_in(written: str) -> Value:
    if symbol := _SYMBOL.search(unicodedata.normalize("NFKC", written)):
        raise ValueError(
            f"{symbol[0]!r} is a symbol with no value; put its number in, or 1j for the imaginary unit"
        )
    text = re.sub(r"\b(?:np|numpy)\.(?:complex|float|int)\d+", "", tidy(written)).removeprefix("+")
    text = re.sub(r"(?<=[-+(]) | (?=[-+)])", "", text).strip()
    sign, text = (-1, text[1:]) if text.startswith("-(") else (1, text)
    if text.startswith("((") and text.endswith("))"):
        text = text[1:-1]
    try:
        number = complex(text)
    except ValueError:
        return _constant_or_formula(written.strip().removeprefix("+"))
    return sign * number_of(number)


def _constant_or_formula(text: str) -> Value:
    """One with `e` stays text, so that the file's reader can warn of it."""
    if not EULER.search(text):
        with suppress(ValueError):
            return read_number(text)
    return text


def has_decimals(text: str, *counts: int) -> bool:
    """Whether some number has that many digits after its point, as when a tool has rounded it."""
    return any(len(digits) in counts for digits in re.findall(r"\d\.(\d+)", text))
