"""Multiplying Pauli strings, and coefficients that may be formulas."""

from qasmgen.spec.operators.numbers import Value, number_of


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
