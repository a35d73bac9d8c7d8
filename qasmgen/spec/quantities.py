"""Energies and times with units. Inside they are in rad/s and seconds, so "15kHz" is 2π·15,000."""

import ast
import math
import re
import unicodedata
import warnings
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationInfo

from qasmgen.errors import Problem, QasmgenWarning, shorten
from qasmgen.spec.base import Section, read_number, schema
from qasmgen.spec.expression_parser import parse_formula, tidy

Kind = Literal["energy", "time"]
TimeUnit = Literal["s", "ms", "us", "ns", "ps"]
EnergyUnit = Literal["mHz", "Hz", "kHz", "MHz", "GHz", "THz", "rad/s"]

SCALES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "rad/s": 1.0} | {
    f"{prefix}Hz": math.tau * 1e3**power
    for power, prefix in enumerate(["m", "", "k", "M", "G", "T"], start=-1)
}

_QUANTITY = re.compile(
    r"(?<![\w.])((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([mkgt]?hz|rad/s|[munp]?s)\b", re.I | re.A
)
_POWERS: dict[Kind, int] = {"energy": -1, "time": 1}  # of time
_EXAMPLES: dict[Kind, str] = {"energy": '"15kHz"', "time": '"10us"'}


class DisplayUnits(Section):
    """The units of tables and plots. Where a spec names them, its bare numbers are seconds and rad/s."""

    time: TimeUnit = "s"
    energy: EnergyUnit = "rad/s"


@dataclass
class UnitLog:
    """What the reader has met so far."""

    units: dict[Kind, str] = field(default_factory=dict)
    with_unit: str | None = None
    bare: dict[str, str] = field(default_factory=dict)
    doubled: dict[str, None] = field(default_factory=dict)
    """The values that multiply a frequency by 2π, which the unit does already."""

    def warn(self, source: str | None) -> None:
        if self.doubled:
            first, more = next(iter(self.doubled)), len(self.doubled) - 1
            values = first + f" and {more:,} more" * bool(more)
            warnings.warn(
                f"{source + ': ' if source else ''}in {values}, 2π is applied twice, as a frequency in Hz is "
                "multiplied by 2π anyway; leave the factor out, or give the value in rad/s",
                QasmgenWarning,
                stacklevel=5,
            )

    def problems(self) -> list[Problem]:
        fault = f"beside {self.with_unit}; that is ambiguous, so give every energy and time a unit"
        return [
            Problem(key, f"{value}, {fault}") for key, value in self.bare.items() if self.with_unit
        ]


def in_base_units(value: Any, kind: Kind, info: ValidationInfo) -> Any:
    """A number or a formula with its units multiplied out. The context's log learns whether it had any."""
    log = (info.context or {}).get("units") or UnitLog()
    text = unicodedata.normalize("NFKC", value).replace("μ", "u") if isinstance(value, str) else ""
    if not (units := [_unit(match[2]) for match in _QUANTITY.finditer(text)]):
        if isinstance(value, str | int | float) and not re.fullmatch(
            r"\s*[-+]?0+\.?0*\s*", str(value)
        ):
            note_bare(shorten(value), info)
        return value
    plain = _QUANTITY.sub(lambda match: f"({_scaled(match[1], _unit(match[2]))!r})", text)
    parse_formula(plain)
    symbolic = _QUANTITY.sub(
        lambda match: "(1/t)" if _kind(_unit(match[2])) == "energy" else "t", text
    )
    if _power(ast.parse(tidy(symbolic), mode="eval").body, value) != _POWERS[kind]:
        article = "an" if kind == "energy" else "a"
        raise ValueError(
            f"{shorten(value)} is not {article} {kind}; write it as in {_EXAMPLES[kind]}"
        )
    in_hertz = _QUANTITY.sub(lambda match: "hertz" if _unit(match[2]).endswith("Hz") else "t", text)
    if _has_pi_with_hertz(ast.parse(tidy(in_hertz), mode="eval").body):
        log.doubled[shorten(value)] = None
    log.with_unit = log.with_unit or shorten(value)
    for unit in (unit for unit in units if _kind(unit) == kind):
        log.units.setdefault(kind, unit)
    return plain


def note_bare(what: str, info: ValidationInfo) -> None:
    if log := (info.context or {}).get("units"):
        key = "evolution.time" if info.field_name in ("time", "stop") else "model"
        log.bare.setdefault(key, f"`{info.field_name}` has {what} with no unit")


def scale_of(unit: str | None, kind: Kind, source: str, info: ValidationInfo) -> float:
    """For the bare numbers of a file."""
    if unit is None:
        note_bare(f"the numbers of {source} (name their `{'time_' * (kind == 'time')}unit`)", info)
    return 1.0 if unit is None else read_number(in_base_units(f"1{unit}", kind, info))


def shown(value: float, kind: Kind, units: DisplayUnits | None) -> float:
    return value if units is None else float(f"{value / SCALES[getattr(units, kind)]:.14g}")


def heading(name: str, kind: Kind, units: DisplayUnits | None) -> str:
    return name if units is None else f"{name} ({getattr(units, kind)})"


def _unit(text: str) -> str:
    if text.lower() == "mhz" and text not in ("mHz", "MHz", "MHZ", "Mhz"):
        raise ValueError(f"'{text}' could be two units; write MHz, or mHz")
    return (
        text
        if text == "mHz"
        else next(unit for unit in reversed(SCALES) if unit.lower() == text.lower())
    )


def _kind(unit: str) -> Kind:
    return "energy" if unit.endswith(("Hz", "rad/s")) else "time"


def _scaled(number: str, unit: str) -> float:
    value = float(number) * SCALES[unit]
    return float(f"{value:.15g}") if _kind(unit) == "time" else value


def _power(node: ast.expr, text: str) -> float:
    """The power of time in a formula's dimension."""
    match node:
        case ast.Name(id=name):
            return name == "t"
        case ast.UnaryOp(operand=operand):
            return _power(operand, text)
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as symbol, right=right):
            return _power(left, text) + _power(right, text) * (
                1 if isinstance(symbol, ast.Mult) else -1
            )
        case ast.BinOp(left=left, op=ast.Pow(), right=right) if base := _power(left, text):
            return base * read_number(ast.unparse(right))
        case ast.BinOp(left=left, right=right):
            return _common([left, right], text)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            power = _common(arguments, text)
            if power and name not in ("abs", "min", "max", "sqrt", "sign", "step", "heaviside"):
                raise ValueError(
                    f"in {shorten(text)}, the argument of {name} has a unit; write it as in cos(2kHz*t)"
                )
            return power * {"abs": 1, "min": 1, "max": 1, "sqrt": 0.5}.get(name, 0)
    return 0


def _has_pi_with_hertz(node: ast.AST, *, has_pi: bool = False) -> bool:
    """Whether a frequency in Hz is multiplied by π, or by 2π in any spelling."""
    match node:
        case ast.Name(id="hertz"):
            return has_pi
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            pairs = (left, right), (right, left)
            return any(
                _has_pi_with_hertz(one, has_pi=has_pi or _has_pi(other)) for one, other in pairs
            )
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _has_pi_with_hertz(
                left, has_pi=has_pi and not _has_pi(right)
            ) or _has_pi_with_hertz(right)
    passed_on = has_pi and not isinstance(node, ast.Call)
    return any(_has_pi_with_hertz(child, has_pi=passed_on) for child in ast.iter_child_nodes(node))


def _has_pi(product: ast.expr) -> bool:
    match product:
        case ast.Name(id=name):
            return name == "pi"
        case ast.Constant(value=float(value)):
            return any(math.isclose(value, turn, rel_tol=1e-3) for turn in (math.pi, math.tau))
        case ast.UnaryOp(operand=factor) | ast.BinOp(left=factor, op=ast.Div()):
            return _has_pi(factor)
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _has_pi(left) or _has_pi(right)
    return False


def _common(operands: list[ast.expr], text: str) -> float:
    powers = {
        _power(node, text)
        for node in operands
        if not (isinstance(node, ast.Constant) and node.value == 0)
    }
    if len(powers) > 1:
        raise ValueError(
            f"{shorten(text)} mixes bare numbers and units, which is ambiguous; give each term its unit"
        )
    return next(iter(powers), 0)


def _read_energy(value: Any, info: ValidationInfo) -> float:
    return read_number(in_base_units(value, "energy", info))


def _read_time(value: Any, info: ValidationInfo) -> float:
    return read_number(in_base_units(value, "time", info))


Energy = Annotated[float, BeforeValidator(_read_energy), schema("number", "string")]
Time = Annotated[float, BeforeValidator(_read_time), schema("number", "string")]
