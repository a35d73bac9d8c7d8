"""Values that may depend on time: a number, a formula, or a table from the spec or a CSV file."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainSerializer, PlainValidator, ValidationInfo

from qasmgen.errors import shorten
from qasmgen.spec.base import (
    Count,
    Section,
    as_list,
    beside_spec,
    in_order,
    plain_keys,
    read_number,
    schema,
)
from qasmgen.spec.expression import Call, Constant, Expression, Table
from qasmgen.spec.expression_parser import parse_formula
from qasmgen.spec.limits import limits_of
from qasmgen.spec.quantities import Energy, Time, in_base_units, scale_of
from qasmgen.spec.smoothness import TooManyPiecesError, smooth_pieces
from qasmgen.spec.spreadsheet import Sheet, read_sheet


class Points(Section):
    times: Annotated[tuple[Time, ...], BeforeValidator(in_order)]
    values: Annotated[tuple[Energy, ...], BeforeValidator(in_order)]


class CsvFile(Section):
    file: str
    column: int | str | None = None
    decimal: Literal[".", ","] | None = None
    unit: str | None = None
    time_unit: str | None = None

    def sheet(self, info: ValidationInfo) -> Sheet:
        if isinstance(self.column, int) and self.column < 1:
            raise ValueError("columns are counted from 1; give a position or a heading")
        return read_sheet(beside_spec(self.file, info), self.decimal)


class EvenLevels(Section):
    """Evenly spaced levels, spacing·(j + ½)."""

    count: Count
    spacing: "Coefficient"


def _csv_file(value: Any) -> CsvFile | None:
    if isinstance(value, str) and value.strip().lower().endswith((".csv", ".tsv")):
        return CsvFile(file=value.strip())
    return (
        CsvFile.model_validate(value)
        if isinstance(value, Mapping) and "file" in plain_keys(value)
        else None
    )


def _read_table(value: Any, info: ValidationInfo) -> Table:
    if source := _csv_file(value):
        sheet = source.sheet(info)
        if sheet.width < 2 or (sheet.width > 2 and source.column is None):
            raise ValueError(
                f"{sheet.name} has {sheet.width} column(s), not times and values; name the values with "
                "`column`, and if the file has decimal commas, separate its columns with semicolons"
            )
        tick = scale_of(source.time_unit, "time", sheet.name, info)
        scale = scale_of(source.unit, "energy", sheet.name, info)
        times = tuple(tick * time for time in sheet.column(sheet.time_column))
        values = tuple(
            scale * value for value in sheet.column(source.column or 3 - sheet.time_column)
        )
    else:
        points = Points.model_validate(value, context=info.context)
        times, values = points.times, points.values
    if len(times) != len(values) or not times:
        raise ValueError(
            f"the table has {len(times)} times and {len(values)} values; give one value for each"
        )
    if late := next((pair for pair in pairwise(times) if pair[0] >= pair[1]), None):
        raise ValueError(
            f"the table's time {late[1]:g} follows {late[0]:g}; put the times in rising order"
        )
    return Table(times, values)


def read_coefficient(value: Any, info: ValidationInfo) -> Expression:
    limits = limits_of(info)
    expression: Expression
    if isinstance(value, Expression):
        expression = value
    elif isinstance(value, Mapping) or _csv_file(value):
        expression = _read_table(value, info)
    elif isinstance(value, str):
        limits.check("formula_length", len(value), "characters")
        expression = parse_formula(in_base_units(value, "energy", info))
    else:
        expression = Constant(read_number(in_base_units(value, "energy", info)))
    if isinstance(expression, Constant):
        return Constant(read_number(expression.value))
    try:
        smooth_pieces(expression, (info.context or {}).get("horizon", 0.0), limits.pieces)
    except TooManyPiecesError as error:
        raise ValueError(
            f"{error}; shorten evolution.time, or raise it with --set limits.pieces=N"
        ) from None
    return expression


def read_ratio(value: Any, info: ValidationInfo) -> Expression:
    """A coefficient that is no energy, and so needs no unit."""
    context = info.context or {}
    log = context.pop("units", None)
    try:
        return read_coefficient(value, info)
    finally:
        context["units"] = log


def write_coefficient(expression: Expression) -> Any:
    match expression:
        case Constant(value):
            return value
        case Table(times, values):
            return {"times": list(times), "values": list(values)}
    return expression.text if isinstance(expression, Call) else "t"


def read_list(value: Any, info: ValidationInfo) -> Any:
    """One value for each site: a list, or a column of a CSV file."""
    if source := _csv_file(value):
        sheet = source.sheet(info)
        if sheet.width > 1 and source.column is None:
            raise ValueError(
                f"{sheet.name} has {sheet.width} columns; choose one with {{ file = ..., column = ... }}, "
                'or add decimal = "," if the file has decimal commas'
            )
        scale = (
            1.0
            if info.field_name == "moments"
            else scale_of(source.unit, "energy", sheet.name, info)
        )
        value = [Constant(scale * number) for number in sheet.list_in(source.column or 1)]
    if not isinstance(value := as_list(value), list | tuple):
        raise ValueError(f"{shorten(value)} is not a list; write [1.0, 2.0] or name a CSV file")
    limits_of(info).check("sites", len(value), "sites")
    return value


def read_levels(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, Mapping) or _csv_file(value):
        return read_list(value, info)
    even = EvenLevels.model_validate(value, context=info.context)
    limits_of(info).check("sites", even.count, "sites")
    factors = [j + 0.5 for j in range(even.count)]
    match even.spacing:
        case Constant(spacing):
            return [Constant(spacing * factor) for factor in factors]
        case Table(times, values):
            return [Table(times, tuple(factor * value for value in values)) for factor in factors]
    return [parse_formula(f"({write_coefficient(even.spacing)}) * {factor}") for factor in factors]


_OBJECT = {"type": "object"}
_WRITTEN, _FORMS = PlainSerializer(write_coefficient), schema("number", "string", _OBJECT)
Coefficient = Annotated[Expression, PlainValidator(read_coefficient), _WRITTEN, _FORMS]
Ratio = Annotated[Expression, PlainValidator(read_ratio), _WRITTEN, _FORMS]
_LIST = schema(
    {"type": "array", "items": {"type": ["number", "string", "object"]}}, "string", _OBJECT
)
Coefficients = Annotated[tuple[Coefficient, ...], BeforeValidator(read_list), _LIST]
Ratios = Annotated[tuple[Ratio, ...], BeforeValidator(read_list), _LIST]
Levels = Annotated[tuple[Coefficient, ...], BeforeValidator(read_levels), _LIST]
