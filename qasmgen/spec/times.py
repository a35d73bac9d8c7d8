"""The fields `evolution.time` and `evolution.periods`. Each takes a number, a list or a range."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo

from qasmgen.spec.base import Count, Index, Number, Section, accepted_json_types, array_to_list
from qasmgen.spec.limits import limits_of
from qasmgen.spec.quantities import Time, in_base_units


class TimeRange(Section):
    """Evenly spaced times from `start` to `stop`, including both."""

    start: Time = 0.0
    stop: Time
    count: Count


def _read_times(value: Any, info: ValidationInfo) -> Any:
    """Turn a single time, a list or a range into a list of times without units."""
    if isinstance(value, Mapping):
        span = TimeRange.model_validate(value, context=info.context)
        limits_of(info).check("times", span.count, "times")
        if span.count == 1 and span.start != span.stop:
            raise ValueError(
                "one time cannot include both ends; raise `count`, or give a single number"
            )
        # Rounding gives 0.3 in place of 0.30000000000000004.
        return [float(f"{time:.14g}") for time in np.linspace(span.start, span.stop, span.count)]
    value = array_to_list(value)
    times = value if isinstance(value, list | tuple) else [value]
    limits_of(info).check("times", len(times), "times")
    return [in_base_units(time, "time", info) for time in times]


Times = Annotated[
    tuple[Annotated[Number, Field(ge=0)], ...],
    BeforeValidator(_read_times),
    Field(min_length=1),
    accepted_json_types("number", "string", {"type": ["array", "object"]}),
]
"""A field that holds one or more evolution times, none of them negative."""


class PeriodRange(Section):
    """Evenly spaced numbers of periods from `start` to `stop`, including both.

    Without `count`, the range has every whole number in between.
    """

    start: Index = 0
    stop: Index
    count: Count | None = None


def _read_periods(value: Any, info: ValidationInfo) -> Any:
    """Turn a single number of periods, a list or a range into a list."""
    if isinstance(value, Mapping):
        return _expand_period_range(PeriodRange.model_validate(value), info)
    value = array_to_list(value)
    periods = list(value) if isinstance(value, list | tuple | range) else [value]
    limits_of(info).check("times", len(periods), "times")
    return periods


def _expand_period_range(span: PeriodRange, info: ValidationInfo) -> list[int]:
    length = abs(span.stop - span.start)
    gaps = length if span.count is None else span.count - 1
    stride = length // gaps if gaps else 0
    if stride * gaps != length or gaps > length:
        raise ValueError(
            f"{gaps + 1} evenly spaced values from {span.start} to {span.stop} are not all whole "
            f"numbers; let count − 1 divide {length}, or leave `count` out for every period"
        )
    limits_of(info).check("times", gaps + 1, "times")
    if span.stop < span.start:
        stride = -stride
    return [span.start + stride * index for index in range(gaps + 1)]


Periods = Annotated[
    tuple[Index, ...],
    BeforeValidator(_read_periods),
    Field(min_length=1),
    accepted_json_types("integer", {"type": ["array", "object"]}),
]
"""A field that holds one or more numbers of periods of a sequence."""
