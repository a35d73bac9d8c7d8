"""Coefficients as Python, NumPy and JSON spell them."""

import re
from typing import Any

from qasmgen.spec.base import read_number
from qasmgen.spec.formula import tidy

Terms = list[dict[str, Any]]
"""Tables with a `pauli` and a `coefficient`, as in a spec."""

_RESIDUE = 1e-12


def number_of(value: Any) -> complex | str:
    """Text that is no number stays as it is, to be read as a formula."""
    match value:
        case [real, imaginary] | {"real": real, "imag": imaginary} | {"__value__": [real, imaginary]}:
            return complex(read_number(real), read_number(imaginary))
        case str():
            text = re.sub(r"\b(?:np|numpy)\.(?:complex|float)\d+", "", tidy(value)).removeprefix("+")
            text = re.sub(r"(?<=[-+(]) | (?=[-+)])", "", text).strip()
            sign, text = (-1, text[1:]) if text.startswith("-(") else (1, text)
            try:
                return sign * complex(text + "1" if text in ("", "-") else text)
            except ValueError:
                return value.strip().removeprefix("+")
    return value if isinstance(value, complex) else read_number(value)


def real_coefficient(value: Any) -> float | str:
    """An imaginary part is dropped if it is rounding residue, and refused otherwise."""
    if isinstance(number := number_of(value), str):
        return number
    return read_number(number.real if abs(number.imag) < _RESIDUE else number)


def without_comments(text: str) -> str:
    return re.sub(r"#.*", "", text).rstrip()


def line_at(text: str, position: int) -> int:
    """That of the first term at or after a position."""
    return text.count("\n", 0, len(text) - len(text[position:].lstrip(" +\n"))) + 1
