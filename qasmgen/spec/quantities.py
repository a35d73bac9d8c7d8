"""Energies and times with physical units, such as "15kHz" and "10us".

Inside qasmgen, energies are angular frequencies in rad/s and times are in seconds, so "15kHz" is
2π·15,000. Units may stand inside an expression, as in "15kHz*cos(2kHz*t)". Each quantity in the
text is replaced by its value, and a dimensional analysis checks that the whole is an energy or a
time. With ħ = 1, every dimension is a power of time.

A spec may also use no units at all. Mixing both styles is ambiguous, so a `UnitLog` records what
the spec did, and the reader refuses a mixture.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationInfo

from qasmgen.errors import Problem, QasmgenWarning, shorten
from qasmgen.spec.base import Section, accepted_json_types, read_number
from qasmgen.spec.expression_parser import normalise_text, parse_expression

QuantityKind = Literal["energy", "time"]
"""The two kinds of value that can have a unit."""
TimeUnit = Literal["s", "ms", "us", "ns", "ps"]
EnergyUnit = Literal["mHz", "Hz", "kHz", "MHz", "GHz", "THz", "rad/s"]

UNIT_SCALES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "rad/s": 1.0} | {
    f"{prefix}Hz": math.tau * 1e3**power
    for power, prefix in enumerate(["m", "", "k", "M", "G", "T"], start=-1)
}
"""The size of each unit, in seconds or in rad/s."""

_QUANTITY = re.compile(
    r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([mkgt]?hz|rad/s|[munp]?s)\b", re.I | re.A
)
"""A number (group 1) with a unit (group 2)."""
_ZERO = re.compile(r"\s*[-+]?0+\.?0*\s*")  # Zero is the same in every unit, so it needs none.
_TIME_DIMENSIONS: dict[QuantityKind, int] = {"energy": -1, "time": 1}
_FUNCTION_POWERS = {
    "abs": 1,
    "min": 1,
    "max": 1,
    "sqrt": 0.5,
    "sign": 0,
    "step": 0,
    "heaviside": 0,
}
"""The functions whose argument may have a unit, and the power of that unit in their result."""
_EXAMPLES: dict[QuantityKind, str] = {"energy": '"15kHz"', "time": '"10us"'}


class DisplayUnits(Section):
    """The units in which file names, tables and plots show times and energies.

    In a spec that has this table, numbers without a unit are seconds and rad/s.
    """

    time: TimeUnit = "s"
    energy: EnergyUnit = "rad/s"


@dataclass
class UnitLog:
    """A record of how the values of one spec use units.

    Attributes:
        units: The first unit that was used for each kind of quantity.
        first_with_unit: The first value that had a unit, quoted for messages, or None.
        bare_numbers: A description of the first value without a unit, under the key to report.
        doubled_two_pi: The values that multiply a frequency in Hz by π or 2π, although the unit
            already includes 2π. The dictionary is used as an ordered set.
    """

    units: dict[QuantityKind, str] = field(default_factory=dict)
    first_with_unit: str | None = None
    bare_numbers: dict[str, str] = field(default_factory=dict)
    doubled_two_pi: dict[str, None] = field(default_factory=dict)

    def warn_of_doubled_two_pi(self, source: str | None) -> None:
        """Issue one warning if any value applies 2π twice. `source` is the spec's file."""
        if not self.doubled_two_pi:
            return
        values, *others = self.doubled_two_pi
        if others:
            values += f" and {len(others):,} more"
        prefix = f"{source}: " if source else ""
        warnings.warn(
            f"{prefix}in {values}, 2π is applied twice, as a frequency in Hz is multiplied by 2π "
            "anyway; leave the factor out, or give the value in rad/s",
            QasmgenWarning,
            stacklevel=5,
        )

    def problems(self) -> list[Problem]:
        """Return a problem for each recorded bare number, if some other value has a unit."""
        if not self.first_with_unit:
            return []
        remedy = "that is ambiguous, so give every energy and time a unit"
        return [
            Problem(key, f"{description}, beside {self.first_with_unit}; {remedy}")
            for key, description in self.bare_numbers.items()
        ]


def in_base_units(value: Any, kind: QuantityKind, info: ValidationInfo) -> Any:
    """Replace each quantity in a text by its value in seconds or rad/s.

    The `UnitLog` in the validation context records whether the value had a unit.

    Returns:
        The text of an expression without units. A value that has no unit is returned unchanged.

    Raises:
        ValueError: If the value has units, but is invalid or is not of the given kind.
    """
    text = unicodedata.normalize("NFKC", value).replace("μ", "u") if isinstance(value, str) else ""
    units = [_canonical_unit(match[2]) for match in _QUANTITY.finditer(text)]
    if not units:
        if isinstance(value, str | int | float) and not _ZERO.fullmatch(str(value)):
            _record_bare_number(shorten(value), info)
        return value

    converted = _replace_quantities(text, lambda number, unit: f"({_to_base_unit(number, unit)!r})")
    parse_expression(converted)  # Report a syntax error before the dimensions are examined.
    _check_dimension(text, kind, value)

    log = (info.context or {}).get("units") or UnitLog()
    marked = _replace_quantities(text, lambda _, unit: "hertz" if unit.endswith("Hz") else "t")
    if _multiplies_hertz_by_pi(_syntax_tree(marked)):
        log.doubled_two_pi[shorten(value)] = None
    log.first_with_unit = log.first_with_unit or shorten(value)
    for unit in units:
        if _kind_of_unit(unit) == kind:
            log.units.setdefault(kind, unit)
    return converted


def _replace_quantities(text: str, replacement: Callable[[str, str], str]) -> str:
    """Replace each quantity in a text by `replacement(number, unit)`."""
    return _QUANTITY.sub(lambda match: replacement(match[1], _canonical_unit(match[2])), text)


def _syntax_tree(text: str) -> ast.expr:
    return ast.parse(normalise_text(text), mode="eval").body


def _check_dimension(text: str, kind: QuantityKind, written: str) -> None:
    """Refuse an expression that is not of this kind. Messages quote it as `written`."""
    symbolic = _replace_quantities(
        text, lambda _, unit: "(1/t)" if _kind_of_unit(unit) == "energy" else "t"
    )
    if _time_dimension(_syntax_tree(symbolic), written) != _TIME_DIMENSIONS[kind]:
        article = "an" if kind == "energy" else "a"
        raise ValueError(
            f"{shorten(written)} is not {article} {kind}; write it as in {_EXAMPLES[kind]}"
        )


def _record_bare_number(what: str, info: ValidationInfo) -> None:
    """Record in the `UnitLog` that the current field has a value, `what`, without a unit."""
    if log := (info.context or {}).get("units"):
        key = "evolution.time" if info.field_name in ("time", "stop") else "model"
        log.bare_numbers.setdefault(key, f"`{info.field_name}` has {what} with no unit")


def file_unit_scale(
    unit: str | None, kind: QuantityKind, source: str, info: ValidationInfo
) -> float:
    """Return the factor that converts the numbers in the file `source` to seconds or rad/s.

    If the spec names no `unit` for the file, the factor is 1 and the numbers count as bare.
    """
    if unit is not None:
        return read_number(in_base_units(f"1{unit}", kind, info))
    key = "time_unit" if kind == "time" else "unit"
    _record_bare_number(f"the numbers of {source} (name their `{key}`)", info)
    return 1.0


def to_display_units(value: float, kind: QuantityKind, units: DisplayUnits | None) -> float:
    """Convert seconds or rad/s to the display unit. Without `units`, the value is unchanged."""
    if units is None:
        return value
    converted = value / UNIT_SCALES[getattr(units, kind)]
    return float(f"{converted:.14g}")  # Rounding hides the error of converting there and back.


def heading_with_unit(name: str, kind: QuantityKind, units: DisplayUnits | None) -> str:
    """Return the heading of a column or an axis with its unit, if any, as in "time (us)"."""
    return name if units is None else f"{name} ({getattr(units, kind)})"


def _canonical_unit(text: str) -> str:
    """Return the key of `UNIT_SCALES` for a unit in any letter case. Only mHz and MHz differ."""
    if text == "mHz":
        return text
    if text.lower() == "mhz":
        if text not in ("MHz", "MHZ", "Mhz"):
            raise ValueError(f"'{text}' could be two units; write MHz, or mHz")
        return "MHz"
    return next(unit for unit in UNIT_SCALES if unit.lower() == text.lower())


def _kind_of_unit(unit: str) -> QuantityKind:
    return "energy" if unit.endswith(("Hz", "rad/s")) else "time"


def _to_base_unit(number: str, unit: str) -> float:
    """Convert a quantity to seconds or rad/s. A time is rounded, so that 10us is exactly 1e-05."""
    value = float(number) * UNIT_SCALES[unit]
    return float(f"{value:.15g}") if _kind_of_unit(unit) == "time" else value


def _time_dimension(node: ast.expr, text: str) -> float:
    """Return the power of time in an expression's dimension: 1 for a time, and −1 for an energy.

    In the tree, t must be the only name that has a dimension. Messages quote `text`.
    """
    match node:
        case ast.Name(id="t"):
            return 1
        case ast.UnaryOp(operand=operand):
            return _time_dimension(operand, text)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _time_dimension(left, text) + _time_dimension(right, text)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _time_dimension(left, text) - _time_dimension(right, text)
        case ast.BinOp(left=left, op=ast.Pow(), right=right) if base := _time_dimension(left, text):
            return base * read_number(ast.unparse(right))
        case ast.BinOp(left=left, right=right):  # a sum, or a power of a pure number
            return _common_dimension([left, right], text)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            dimension = _common_dimension(arguments, text)
            if dimension and name not in _FUNCTION_POWERS:
                raise ValueError(
                    f"in {shorten(text)}, the argument of {name} has a unit; "
                    "write it as in cos(2kHz*t)"
                )
            return dimension * _FUNCTION_POWERS.get(name, 0)
    return 0


def _common_dimension(operands: list[ast.expr], text: str) -> float:
    """Return the dimension that all operands must share. A literal zero fits any dimension."""
    dimensions = {
        _time_dimension(node, text)
        for node in operands
        if not (isinstance(node, ast.Constant) and node.value == 0)
    }
    if len(dimensions) > 1:
        raise ValueError(
            f"{shorten(text)} mixes bare numbers and units, which is ambiguous; "
            "give each term its unit"
        )
    return next(iter(dimensions), 0)


def _multiplies_hertz_by_pi(node: ast.AST, *, has_pi: bool = False) -> bool:
    """Return whether a frequency in Hz is multiplied by π or 2π, however that is spelt.

    In the tree, the name `hertz` stands for each such frequency. `has_pi` says whether the
    enclosing expression already multiplies this node by π.
    """
    match node:
        case ast.Name(id="hertz"):
            return has_pi
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return any(
                _multiplies_hertz_by_pi(factor, has_pi=has_pi or _has_factor_pi(other))
                for factor, other in ((left, right), (right, left))
            )
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            keeps_pi = has_pi and not _has_factor_pi(right)
            return _multiplies_hertz_by_pi(left, has_pi=keeps_pi) or _multiplies_hertz_by_pi(right)
    # A factor applies to each term of a sum, but not to the argument of a function.
    keeps_pi = has_pi and not isinstance(node, ast.Call)
    children = ast.iter_child_nodes(node)
    return any(_multiplies_hertz_by_pi(child, has_pi=keeps_pi) for child in children)


def _has_factor_pi(product: ast.expr) -> bool:
    """Return whether a product has the factor `pi`, or a number such as 3.14 or 6.283."""
    match product:
        case ast.Name(id=name):
            return name == "pi"
        case ast.Constant(value=float(value)):
            return any(math.isclose(value, exact, rel_tol=1e-3) for exact in (math.pi, math.tau))
        case ast.UnaryOp(operand=factor) | ast.BinOp(left=factor, op=ast.Div()):
            return _has_factor_pi(factor)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _has_factor_pi(left) or _has_factor_pi(right)
    return False


def _read_energy(value: Any, info: ValidationInfo) -> float:
    return read_number(in_base_units(value, "energy", info))


def _read_time(value: Any, info: ValidationInfo) -> float:
    return read_number(in_base_units(value, "time", info))


Energy = Annotated[float, BeforeValidator(_read_energy), accepted_json_types("number", "string")]
"""A field that holds a constant energy, in rad/s if it was written with a unit."""
Time = Annotated[float, BeforeValidator(_read_time), accepted_json_types("number", "string")]
"""A field that holds a time, in seconds if it was written with a unit."""
