"""Reading and printing the durations of gates and delays.

Inside qasmgen a duration is a whole number of femtoseconds, so sums of durations are exact. The
evolution times of a model are floats, and `qasmgen/spec/quantities.py` handles their units.
"""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from qasmgen.errors import shorten

NANOSECOND = 10**6
"""One nanosecond, in femtoseconds."""
SECOND = 10**15
"""One second, in femtoseconds."""
UNITS = {
    "h": 3600 * SECOND,
    "min": 60 * SECOND,
    "s": SECOND,
    "ms": 10**12,
    "us": 10**9,
    "ns": NANOSECOND,
    "ps": 10**3,
}
"""The length of each unit of duration, in femtoseconds."""

_DURATION = re.compile(r"\+?((?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[-+]?\d{1,2})?) *([a-z]*)")


def parse_duration(value: object) -> int:
    """Convert a text such as "500ns" or "3.7 µs" to femtoseconds. Only zero needs no unit.

    Raises:
        ValueError: If the value is not a duration. The message says how to write one.
    """
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    text = text.replace("μ", "u").replace("−", "-")
    if re.search(r"\d,\d", text):
        raise ValueError(f'{shorten(value)} has a decimal comma; write a point, as in "3.7us"')
    match = _DURATION.fullmatch(text)
    if not match or (match[2] and match[2] not in UNITS):
        remedy = f"write a number, not negative, and one of {', '.join(UNITS)}"
        raise ValueError(f"{shorten(value)} is not a duration; {remedy}")
    digits, unit = match.groups()
    number = Fraction(digits)
    if number and not unit:
        raise ValueError(
            f'the duration {shorten(value)} has no unit; write "{digits}ns", for example'
        )
    return round(number * UNITS.get(unit, 0))


def format_duration(duration: int) -> str:
    """Write femtoseconds as an exact OpenQASM literal in nanoseconds, such as "2.5ns"."""
    whole, fraction = divmod(duration, NANOSECOND)
    if not fraction:
        return f"{whole}ns"
    return f"{whole}.{fraction:06d}".rstrip("0") + "ns"


def readable_duration(duration: int, digits: int | None = 4) -> str:
    """Write femtoseconds in the most natural of the units s, ms, us and ns, such as "3.7us".

    The number is rounded to `digits` significant digits, and is exact if `digits` is None.
    """
    unit = next((unit for unit in ("s", "ms", "us") if duration >= UNITS[unit]), "ns")
    number = Decimal(duration) / UNITS[unit]
    if digits is not None:
        number = Decimal(f"{float(number):.{digits}g}")
    return f"{number:f}{unit}"


def nanoseconds(duration: int) -> float:
    """Convert femtoseconds to nanoseconds for a report. A whole result is returned as an int."""
    return duration / NANOSECOND if duration % NANOSECOND else duration // NANOSECOND
