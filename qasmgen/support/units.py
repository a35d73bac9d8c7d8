"""Durations: whole femtoseconds inside, text only at the edges."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from qasmgen.errors import shorten

NANOSECOND = 10**6
SECOND = 10**15
UNITS = {
    "h": 3600 * SECOND,
    "min": 60 * SECOND,
    "s": SECOND,
    "ms": 10**12,
    "us": 10**9,
    "ns": NANOSECOND,
    "ps": 10**3,
}

_DURATION = re.compile(r"\+?((?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[-+]?\d{1,2})?) *([a-z]*)")


def parse_duration(value: object) -> int:
    """Read "500ns" or "3.7 µs". Raises ValueError with a remedy."""
    text = (
        unicodedata.normalize("NFKC", str(value))
        .strip()
        .lower()
        .replace("μ", "u")
        .replace("−", "-")
    )
    if re.search(r"\d,\d", text):
        raise ValueError(f'{shorten(value)} has a decimal comma; write a point, as in "3.7us"')
    match = _DURATION.fullmatch(text)
    if not match or (match[2] and match[2] not in UNITS):
        remedy = f"write a number, not negative, and one of {', '.join(UNITS)}"
        raise ValueError(f"{shorten(value)} is not a duration; {remedy}")
    number = Fraction(match[1])
    if number and not match[2]:
        raise ValueError(
            f'the duration {shorten(value)} has no unit; write "{match[1]}ns", for example'
        )
    return round(number * UNITS.get(match[2], 0))


def format_duration(duration: int) -> str:
    """An exact OpenQASM literal, in nanoseconds."""
    whole, fraction = divmod(duration, NANOSECOND)
    return f"{whole}.{fraction:06d}".rstrip("0") + "ns" if fraction else f"{whole}ns"


def readable_duration(duration: int, digits: int | None = 4) -> str:
    """A duration in its most natural unit; exact when `digits` is None."""
    unit = next((unit for unit in ("s", "ms", "us") if duration >= UNITS[unit]), "ns")
    number = Decimal(duration) / UNITS[unit]
    return f"{number if digits is None else Decimal(f'{float(number):.{digits}g}'):f}{unit}"


def nanoseconds(duration: int) -> float:
    """The number for reports; an int where it is whole."""
    return duration / NANOSECOND if duration % NANOSECOND else duration // NANOSECOND
