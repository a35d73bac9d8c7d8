"""Values of the `device` table that may differ from qubit to qubit."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Generic, TypeVar

from pydantic import PlainSerializer, PlainValidator

from qasmgen.errors import shorten
from qasmgen.spec.base import (
    accepted_json_types,
    normalise_keyword,
    read_number,
    with_normalised_keys,
)
from qasmgen.support.units import parse_duration, readable_duration

T = TypeVar("T")


UNKNOWN_DURATION = -1
"""The value of a duration that a table gives as "unknown"."""

# One qubit, or a pair. The reader of a table has turned the hyphen of "3-4" into an underscore.
_QUBITS_KEY = re.compile(r"(0|[1-9][0-9]*)(?:[-_](0|[1-9][0-9]*))?")


@dataclass(frozen=True)
class ByQubit(Generic[T]):
    """A value that may differ between qubits, or between couplings.

    Attributes:
        entries: Pairs of a key and a value, sorted by key. A key is the index of a qubit as text,
            a pair such as "3-4", or one of "hub", "leaves" and "default". The value of a coupling
            with the hub may also be stored under its leaf.
    """

    entries: tuple[tuple[str, T], ...]

    @cached_property
    def _values(self) -> dict[str, T]:
        return dict(self.entries)

    def of(self, qubit: int, hub: int) -> T | None:
        """Return the most specific value that applies to a qubit, or None if none does."""
        return self._first(str(qubit), "hub" if qubit == hub else "leaves", "default")

    def at(self, qubits: tuple[int, ...], hub: int) -> T | None:
        """Return the most specific value for an operation on these qubits, or None if none applies.

        A pair has the value of its reverse, unless it has one of its own.
        """
        if len(qubits) != 2:
            return self.of(qubits[0], hub)
        first, second = qubits
        leaf = [str(first + second - hub)] if hub in qubits else []
        return self._first(f"{first}-{second}", *leaf, f"{second}-{first}", "leaves", "default")

    def renumbered(self, new_numbers: Mapping[int, int]) -> "ByQubit[T]":
        """Return the values under new numbers. Those of a qubit that has none are left out."""
        entries = []
        for key, value in self.entries:
            qubits = qubits_of_key(key)
            if all(qubit in new_numbers for qubit in qubits):
                entries.append((key_of_qubits(new_numbers[each] for each in qubits) or key, value))
        return ByQubit(tuple(sorted(entries)))

    def _first(self, *keys: str) -> T | None:
        return next((self._values[key] for key in keys if key in self._values), None)


def qubits_of_key(key: str) -> tuple[int, ...]:
    """Return the one or two qubits that a key such as "3" or "3-4" names. A word names none."""
    match = _QUBITS_KEY.fullmatch(key)
    return tuple(int(number) for number in match.groups() if number) if match else ()


def key_of_qubits(qubits: Iterable[int]) -> str:
    """Return the key of a qubit or of a pair, such as "3" or "3-4"."""
    return "-".join(map(str, qubits))


def _per_qubit_annotations(
    read: Callable[[Any], Any], write: Callable[[Any], Any]
) -> tuple[Any, ...]:
    """Return the validator, the serialiser and the JSON Schema of a `ByQubit` field.

    `read` and `write` convert the value of a single qubit.
    """

    def read_all(value: Any) -> ByQubit[Any]:
        entries = []
        for key, entry in as_table(value).items():
            qubits = qubits_of_key(key)
            if not qubits and key not in ("hub", "leaves", "default"):
                raise ValueError(
                    f"{shorten(key)} is not a qubit; use an index, `hub`, `leaves` or `default`, "
                    'or a pair such as "3-4"'
                )
            entries.append((key_of_qubits(qubits) or key, read(entry)))
        return ByQubit(tuple(sorted(entries)))

    def write_all(value: ByQubit[Any]) -> Any:
        table = {key: write(entry) for key, entry in value.entries}
        return table["default"] if list(table) == ["default"] else table

    forms = accepted_json_types("string", "number", {"type": ["array", "object"]})
    return PlainValidator(read_all), PlainSerializer(write_all), forms


def _read_probability(value: Any) -> float:
    if not 0 <= (probability := read_number(value)) <= 0.5:
        raise ValueError(f"{shorten(value)} is not an error rate; give a probability from 0 to 0.5")
    return probability


def _read_duration(value: Any) -> int:
    return UNKNOWN_DURATION if normalise_keyword(value) == "unknown" else parse_duration(value)


def _write_duration(duration: int) -> str:
    return "unknown" if duration == UNKNOWN_DURATION else readable_duration(duration, None)


_DURATIONS = _per_qubit_annotations(_read_duration, _write_duration)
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
