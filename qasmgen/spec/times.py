"""`evolution.time` and `evolution.periods`: a number, a list or a range."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo

from qasmgen.spec.base import Count, Index, Number, Section, as_list, schema
from qasmgen.spec.limits import limits_of
from qasmgen.spec.quantities import Time, in_base_units


class TimeRange(Section):
    start: Time = 0.0
    stop: Time
    count: Count


def _read_times(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Mapping):
        span = TimeRange.model_validate(value, context=info.context)
        limits_of(info).check("times", span.count, "times")
        if span.count == 1 and span.start != span.stop:
            raise ValueError(
                "one time cannot include both ends; raise `count`, or give a single number"
            )
        return [float(f"{time:.14g}") for time in np.linspace(span.start, span.stop, span.count)]
    times = value if isinstance(value := as_list(value), list | tuple) else [value]
    limits_of(info).check("times", len(times), "times")
    return [in_base_units(time, "time", info) for time in times]


Times = Annotated[
    tuple[Annotated[Number, Field(ge=0)], ...],
    BeforeValidator(_read_times),
    Field(min_length=1),
    schema("number", "string", {"type": ["array", "object"]}),
]


class PeriodRange(Section):
    start: Index = 0
    stop: Index
    count: Count | None = None


def _read_periods(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, Mapping):
        span = PeriodRange.model_validate(value)
        length, sign = abs(span.stop - span.start), 1 if span.stop >= span.start else -1
        gaps = length if span.count is None else span.count - 1
        if (length % gaps if gaps else length) or gaps > length:
            fault = (
                f"{gaps + 1} even values from {span.start} to {span.stop} are not all whole numbers"
            )
            raise ValueError(
                f"{fault}; let count − 1 divide {length}, or leave `count` out for every period"
            )
        limits_of(info).check("times", gaps + 1, "times")
        return [span.start + sign * (length // (gaps or 1)) * gap for gap in range(gaps + 1)]
    periods = list(value) if isinstance(value := as_list(value), list | tuple | range) else [value]
    limits_of(info).check("times", len(periods), "times")
    return periods


Periods = Annotated[
    tuple[Index, ...],
    BeforeValidator(_read_periods),
    Field(min_length=1),
    schema("integer", {"type": ["array", "object"]}),
]
