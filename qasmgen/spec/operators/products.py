"""Multiplying Pauli strings, and coefficients that may be formulas."""

from qasmgen.spec.operators.numbers import Value, number_of
from qasmgen.spec.terms import Pauli

_CYCLE = "XYZ"


def combined(first: Value, symbol: str, second: Value) -> Value:
    """`first` + * / or ^ `second`."""
    if not isinstance(first, str) and not isinstance(second, str):
        if symbol in "+*":
            return first + second if symbol == "+" else first * second
        if symbol == "/" and second:
            return first / second
    elif symbol == "*" and 1 in (first, second):
        return second if first == 1 else first
    return number_of(f"({_text(first)}){symbol}({_text(second)})")


def _text(value: Value) -> str:
    return value if isinstance(value, str) else repr(value if value.imag else value.real)


def pauli_product(first: Pauli, second: Pauli) -> tuple[complex, Pauli]:
    """The phase and the string."""
    if not first or not second or first[-1][0] < second[0][0]:
        return 1, first + second
    phase, letters = 1 + 0j, dict(first)
    for site, right in second:
        if (left := letters.pop(site, None)) is None:
            letters[site] = right
        elif left != right:
            phase *= 1j if _CYCLE[_CYCLE.index(right) - 1] == left else -1j
            letters[site] = _CYCLE.replace(left, "").replace(right, "")
    return phase, tuple(sorted(letters.items()))
