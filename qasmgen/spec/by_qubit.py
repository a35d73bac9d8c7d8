"""Values of the `device` table that may differ from qubit to qubit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from pydantic import PlainSerializer, PlainValidator

from qasmgen.errors import shorten
from qasmgen.spec.base import (
    accepted_json_types,
    read_number,
    with_normalised_keys,
)
from qasmgen.support.units import parse_duration, readable_duration

T = TypeVar("T")


@dataclass(frozen=True)
class ByQubit(Generic[T]):
    """A value that may differ between qubits. The value of a coupling is stored under its leaf.

    Attributes:
        entries: Pairs of a key and a value, sorted by key. A key is the index of a qubit as text,
            or one of "hub", "leaves" and "default".
    """

    entries: tuple[tuple[str, T], ...]

    def of(self, qubit: int, hub: int) -> T | None:
        """Return the most specific value that applies to a qubit, or None if none does."""
        values = dict(self.entries)
        for key in (str(qubit), "hub" if qubit == hub else "leaves", "default"):
            if key in values:
                return values[key]
        return None


def _per_qubit_annotations(
    read: Callable[[Any], Any], write: Callable[[Any], Any]
) -> tuple[Any, ...]:
    """Return the validator, the serialiser and the JSON Schema of a `ByQubit` field.

    `read` and `write` convert the value of a single qubit.
    """

    def read_all(value: Any) -> ByQubit[Any]:
        table = as_table(value)
        for key in table:
            is_index = key.isascii() and key.isdigit() and key == str(int(key))
            if not is_index and key not in ("hub", "leaves", "default"):
                raise ValueError(
                    f"{shorten(key)} is not a qubit; use an index, `hub`, `leaves` or `default`"
                )
        return ByQubit(tuple(sorted((key, read(entry)) for key, entry in table.items())))

    def write_all(value: ByQubit[Any]) -> Any:
        table = {key: write(entry) for key, entry in value.entries}
        return table["default"] if list(table) == ["default"] else table

    forms = accepted_json_types("string", "number", {"type": ["array", "object"]})
    return PlainValidator(read_all), PlainSerializer(write_all), forms


def _read_probability(value: Any) -> float:
    if not 0 <= (probability := read_number(value)) <= 0.5:
        raise ValueError(f"{shorten(value)} is not an error rate; give a probability from 0 to 0.5")
    return probability


_DURATIONS = _per_qubit_annotations(
    parse_duration, lambda duration: readable_duration(duration, None)
)
_RATES = _per_qubit_annotations(_read_probability, float)
Durations = Annotated[ByQubit[int], _DURATIONS[0], _DURATIONS[1], _DURATIONS[2]]
"""A field that holds a duration in femtoseconds for each qubit."""
Rates = Annotated[ByQubit[float], _RATES[0], _RATES[1], _RATES[2]]
"""A field that holds an error probability for each qubit."""


def as_table(value: Any) -> dict[str, Any]:
    """Return a value as a table. A list is keyed by index, and a single value is the "default"."""
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    return with_normalised_keys(value) if isinstance(value, Mapping) else {"default": value}
