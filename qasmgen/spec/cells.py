"""Numbers as spreadsheets write them in a cell: rounded, with a decimal comma, or in thousands."""

import math
import re

from qasmgen.spec.expression_parser import normalise_text

SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)", re.I)
"""What a spreadsheet shows in a cell whose formula failed."""

_GROUPED_WITH_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([.,'])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
# Group 1 holds the digits after the decimal mark, if there is one, and group 2 the exponent.
_NUMBER = re.compile(r"[-+]?\d*+\.?(\d*)(?<=\d)(?:e([-+]?\d{1,2}))?")
_SIX_DIGITS = 1e-5  # A spreadsheet shows about six digits or more, unless the cell has a format.


def without_grouping(number: str) -> str:
    """Remove the thousands separators from a number that also has a decimal mark.

    In 1,250.5 and 1.250,5 the second mark shows what the first one means. Any other text, such as
    the ambiguous 1,250, is returned unchanged.
    """
    grouped = _GROUPED_WITH_DECIMALS.fullmatch(number)
    return number.replace(grouped[1], "") if grouped else number


def with_decimal_point(number: str) -> str:
    """Rewrite a number in Python's notation. A comma with no other mark counts as a decimal one."""
    return without_grouping(number).replace(",", ".")


def agree_when_displayed(first: float, second: float, rounding: float = 0.0) -> bool:
    """Return whether two values agree to the digits that a spreadsheet shows, or to `rounding`."""
    return math.isclose(first, second, rel_tol=_SIX_DIGITS, abs_tol=rounding)


def displays_value(cell: str, value: float) -> bool:
    """Return whether a cell shows this value, rounded to as many decimals as the cell has."""
    text = with_decimal_point(normalise_text(cell))
    match = _NUMBER.fullmatch(text)
    if not match:
        return False
    decimals, exponent = len(match[1]), int(match[2] or 0)
    rounding = 0.5 * 10.0 ** (exponent - decimals) if "." in text else 0.0
    return agree_when_displayed(float(text), value, rounding)
