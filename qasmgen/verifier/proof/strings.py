"""Products of Pauli strings, with their signs."""

from qasmgen.pauli import Masks, commute

String = tuple[int, int, int]
"""(k, flips, signs), for i^k X^flips Z^signs."""


def times(first: String, second: String) -> String:
    power = first[0] + second[0] + 2 * (first[2] & second[1]).bit_count()
    return power % 4, first[1] ^ second[1], first[2] ^ second[2]


def sign_of(string: String) -> int:
    """Against the plain product of its letters, each Y of which is iXZ."""
    return 1 - (string[0] - (string[1] & string[2]).bit_count()) % 4


def plain(masks: Masks) -> String:
    return (masks[0] & masks[1]).bit_count() % 4, *masks


def turned(string: String, axis: Masks, quarters: int) -> String:
    """C·string·C†, for the Clifford gate C = exp(−i quarters·π/4·axis)."""
    if not commute(axis, string[1:]):
        for _ in range(quarters % 4):
            string = times(times((3, 0, 0), plain(axis)), string)
    return string
