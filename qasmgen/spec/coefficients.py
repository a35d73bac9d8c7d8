"""Fields whose values may depend on time, and fields with one such value for each site.

A coefficient is written as a number, as an expression such as "0.3*cos(2*t)", or as a table of
times and values. The table may stand in the spec or in a CSV file. Every form is read into an
`Expression`.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, ValidationInfo

from qasmgen.errors import shorten
from qasmgen.spec.base import (
    Count,
    Section,
    accepted_json_types,
    array_to_list,
    read_number,
    require_ordered,
    resolve_spec_path,
    with_normalised_keys,
)
from qasmgen.spec.expression import Constant, Expression, FunctionCall, PiecewiseLinear
from qasmgen.spec.expression_parser import parse_expression
from qasmgen.spec.limits import limits_of
from qasmgen.spec.quantities import Energy, Time, file_unit_scale, in_base_units
from qasmgen.spec.smoothness import TooManyPiecesError, smooth_pieces
from qasmgen.spec.spreadsheet import Sheet, read_sheet


class Points(Section):
    """A function of time, given by points that are joined by straight lines."""

    times: Annotated[tuple[Time, ...], BeforeValidator(require_ordered)]
    values: Annotated[tuple[Energy, ...], BeforeValidator(require_ordered)]


class CsvFile(Section):
    """A column of numbers in a CSV file.

    Attributes:
        file: The path, relative to the spec.
        column: The column's heading, or its position counted from 1.
        decimal: The decimal mark. By default it is detected.
        unit: The unit of the values, such as "kHz".
        time_unit: The unit of the times, if the file is a table of times and values.
    """

    file: str
    column: int | str | None = None
    decimal: Literal[".", ","] | None = None
    unit: str | None = None
    time_unit: str | None = None

    def read(self, info: ValidationInfo) -> Sheet:
        """Read the whole file."""
        if isinstance(self.column, int) and self.column < 1:
            raise ValueError("columns are counted from 1; give a position or a heading")
        return read_sheet(resolve_spec_path(self.file, info), self.decimal)


class EvenLevels(Section):
    """Evenly spaced energy levels. Level j, counted from 0, is spacing·(j + ½)."""

    count: Count
    spacing: "Coefficient"


def _as_csv_file(value: Any) -> CsvFile | None:
    """Return the CSV file that a value names, or None if it names no file."""
    if isinstance(value, str) and value.strip().lower().endswith((".csv", ".tsv")):
        return CsvFile(file=value.strip())
    if isinstance(value, Mapping) and "file" in with_normalised_keys(value):
        return CsvFile.model_validate(value)
    return None


def _read_time_table(value: Any, info: ValidationInfo) -> PiecewiseLinear:
    """Read a table of times and values, from the spec itself or from a CSV file."""
    if source := _as_csv_file(value):
        points = _read_csv_points(source, info)
    else:
        points = Points.model_validate(value, context=info.context)
    times, values = points.times, points.values
    if len(times) != len(values) or not times:
        raise ValueError(
            f"the table has {len(times)} times and {len(values)} values; give one value for each"
        )
    for earlier, later in pairwise(times):
        if earlier >= later:
            raise ValueError(
                f"the table's time {later:g} follows {earlier:g}; put the times in rising order"
            )
    return PiecewiseLinear(times, values)


def _read_csv_points(source: CsvFile, info: ValidationInfo) -> Points:
    sheet = source.read(info)
    if sheet.width < 2 or (sheet.width > 2 and source.column is None):
        raise ValueError(
            f"{sheet.name} has {sheet.width} column(s), not times and values; name the values "
            "with `column`, and if the file has decimal commas, separate its columns with "
            "semicolons"
        )
    time_scale = file_unit_scale(source.time_unit, "time", sheet.name, info)
    value_scale = file_unit_scale(source.unit, "energy", sheet.name, info)
    other_column = 2 if sheet.time_column == 1 else 1
    times = tuple(time_scale * time for time in sheet.column(sheet.time_column))
    values = tuple(value_scale * value for value in sheet.column(source.column or other_column))
    return Points.model_construct(times=times, values=values)


def read_coefficient(value: Any, info: ValidationInfo) -> Expression:
    """Read an energy that may depend on time, in any of the forms that a spec allows.

    Raises:
        ValueError: If the value is invalid, or if it is singular or varies too fast before the
            spec's longest time.
    """
    limits = limits_of(info)
    expression: Expression
    if isinstance(value, Expression):
        expression = value
    elif isinstance(value, Mapping) or _as_csv_file(value):
        expression = _read_time_table(value, info)
    elif isinstance(value, str):
        limits.check("formula_length", len(value), "characters")
        expression = parse_expression(in_base_units(value, "energy", info))
    else:
        expression = Constant(read_number(in_base_units(value, "energy", info)))
    if isinstance(expression, Constant):
        return Constant(read_number(expression.value))
    horizon = (info.context or {}).get("horizon", 0.0)
    try:
        smooth_pieces(expression, horizon, limits.pieces)  # Only its errors matter here.
    except TooManyPiecesError as error:
        raise ValueError(
            f"{error}; shorten evolution.time, or raise it with --set limits.pieces=N"
        ) from None
    return expression


def read_unitless_coefficient(value: Any, info: ValidationInfo) -> Expression:
    """Read a coefficient that is a pure number and not an energy.

    The `UnitLog` is set aside meanwhile, so that the value does not count as lacking a unit.
    """
    context = info.context or {}
    log = context.pop("units", None)
    try:
        return read_coefficient(value, info)
    finally:
        context["units"] = log


def write_coefficient(expression: Expression) -> Any:
    """Return the JSON value from which `read_coefficient` reads this expression again."""
    match expression:
        case Constant(value):
            return value
        case PiecewiseLinear(times, values):
            return {"times": list(times), "values": list(values)}
        case FunctionCall(text=text):
            return text
    return "t"


def _read_site_values(value: Any, info: ValidationInfo) -> Any:
    """Read a list with one value for each site, from the spec or from a column of a CSV file."""
    if source := _as_csv_file(value):
        sheet = source.read(info)
        if sheet.width > 1 and source.column is None:
            raise ValueError(
                f"{sheet.name} has {sheet.width} columns; choose one with "
                '{ file = ..., column = ... }, or add decimal = "," if the file has decimal commas'
            )
        if info.field_name == "moments":  # Magnetic moments are pure numbers.
            scale = 1.0
        else:
            scale = file_unit_scale(source.unit, "energy", sheet.name, info)
        value = [Constant(scale * number) for number in sheet.value_list(source.column or 1)]
    value = array_to_list(value)
    if not isinstance(value, list | tuple):
        raise ValueError(f"{shorten(value)} is not a list; write [1.0, 2.0] or name a CSV file")
    limits_of(info).check("sites", len(value), "sites")
    return value


def _read_levels(value: Any, info: ValidationInfo) -> Any:
    """Read the levels of a BCS model: a list, a CSV file, or a table with a count and a spacing."""
    if not isinstance(value, Mapping) or _as_csv_file(value):
        return _read_site_values(value, info)
    even = EvenLevels.model_validate(value, context=info.context)
    limits_of(info).check("sites", even.count, "sites")
    factors = [j + 0.5 for j in range(even.count)]
    match even.spacing:
        case Constant(spacing):
            return [Constant(spacing * factor) for factor in factors]
        case PiecewiseLinear(times, values):
            return [
                PiecewiseLinear(times, tuple(factor * value for value in values))
                for factor in factors
            ]
    return [
        parse_expression(f"({write_coefficient(even.spacing)}) * {factor}") for factor in factors
    ]


_OBJECT = {"type": "object"}
_SERIALISER = PlainSerializer(write_coefficient)
_COEFFICIENT_SCHEMA = accepted_json_types("number", "string", _OBJECT)
Coefficient = Annotated[
    Expression, PlainValidator(read_coefficient), _SERIALISER, _COEFFICIENT_SCHEMA
]
"""A field that holds an energy, which may depend on time."""
Ratio = Annotated[
    Expression, PlainValidator(read_unitless_coefficient), _SERIALISER, _COEFFICIENT_SCHEMA
]
"""A field that holds a pure number, which may depend on time."""
_LIST_SCHEMA = accepted_json_types(
    {"type": "array", "items": {"type": ["number", "string", "object"]}}, "string", _OBJECT
)
Coefficients = Annotated[tuple[Coefficient, ...], BeforeValidator(_read_site_values), _LIST_SCHEMA]
"""A field that holds a list of energies."""
Ratios = Annotated[tuple[Ratio, ...], BeforeValidator(_read_site_values), _LIST_SCHEMA]
"""A field that holds a list of pure numbers."""
Levels = Annotated[tuple[Coefficient, ...], BeforeValidator(_read_levels), _LIST_SCHEMA]
"""A field that holds a list of energies, and also accepts {count, spacing}."""
