"""The `device` table: a preset, then a device file, then the table's own keys."""

import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from qasmgen.errors import InputError, Problem, shorten, suggestion
from qasmgen.spec.base import (
    Count,
    Duration,
    Index,
    Section,
    WrongKeyError,
    beside_spec,
    in_order,
    one_of,
    plain_keys,
    plain_word,
    read_number,
    schema,
)
from qasmgen.spec.documents import read_document
from qasmgen.support.units import parse_duration, readable_duration

T = TypeVar("T")
Entangler = Literal["cx", "cz", "crot", "rzz"]
HubKind = Literal["qubit", "resonator"]
Direction = Literal["both", "hub-to-leaf", "leaf-to-hub"]
DeviceReadout = Literal["parallel", "hub"]


@dataclass(frozen=True)
class ByQubit(Generic[T]):
    """A value for each qubit, or for each coupling by its leaf. Keys are indices, "hub", "leaves" and "default"."""

    entries: tuple[tuple[str, T], ...]

    def of(self, qubit: int, hub: int) -> T | None:
        values = dict(self.entries)
        keys = (str(qubit), "hub", "default") if qubit == hub else (str(qubit), "leaves", "default")
        return next((values[key] for key in keys if key in values), None)


def _by_qubit(read: Callable[[Any], Any], write: Callable[[Any], Any]) -> tuple[Any, ...]:
    def read_all(value: Any) -> ByQubit[Any]:
        table = _entries(value)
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

    forms = schema("string", "number", {"type": ["array", "object"]})
    return PlainValidator(read_all), PlainSerializer(write_all), forms


def _read_probability(value: Any) -> float:
    if not 0 <= (probability := read_number(value)) <= 0.5:
        raise ValueError(f"{shorten(value)} is not an error rate; give a probability from 0 to 0.5")
    return probability


_DURATIONS = _by_qubit(parse_duration, lambda duration: readable_duration(duration, None))
_RATES = _by_qubit(_read_probability, float)
Durations = Annotated[ByQubit[int], _DURATIONS[0], _DURATIONS[1], _DURATIONS[2]]
Rates = Annotated[ByQubit[float], _RATES[0], _RATES[1], _RATES[2]]


class GateDurations(Section):
    one_qubit: Durations | None = Field(
        default=None, description="every one-qubit gate that has no entry of its own"
    )
    two_qubit: Durations | None = Field(
        default=None, description="the entangler; a table goes by leaf"
    )
    per_radian: Durations | None = Field(
        default=None, description="added for each radian of an entangler's angle"
    )
    move: Durations | None = Field(default=None, description="as long as `two_qubit` by default")
    rx: Durations | None = None
    ry: Durations | None = None
    rz: Durations | None = None
    sx: Durations | None = None
    x: Durations | None = None
    h: Durations | None = None
    measure: Durations | None = None
    reset: Durations | None = Field(default=None, description="as long as `measure` by default")


class ErrorRates(Section):
    one_qubit: Rates | None = Field(
        default=None, description="probability of a random Pauli error after a pulse"
    )
    two_qubit: Rates | None = None
    readout: Rates | None = Field(
        default=None, description="probability that a bit is read wrongly"
    )
    readout_0: Rates | None = Field(
        default=None, description="the same for a 0; `readout` by default"
    )
    readout_1: Rates | None = Field(default=None, description="the same for a 1")
    initialisation: Rates | None = Field(
        default=None, description="probability of a 1 at the start, and after a reset"
    )
    move: Rates | None = None


class DeviceTable(Section):
    """Defaults stand in the presets; the ones here only let editors leave keys out."""

    preset: str = "generic"
    file: str | None = Field(default=None, description="a TOML file with the keys of this table")
    qubits: Count | None = Field(
        default=None, description="the size; as large as the model by default"
    )
    backend_qubits: Annotated[tuple[Index, ...], BeforeValidator(in_order)] | None = Field(
        default=None, description="a backend's number for each qubit"
    )
    hub: Index = 0
    hub_kind: Annotated[HubKind, one_of(HubKind)] = "qubit"
    tunable: bool = Field(default=False, description="whether `crot` takes an angle")
    entangler: Annotated[Entangler, one_of(Entangler)] = "cx"
    direction: Annotated[Direction, one_of(Direction)] = Field(
        default="both", description="from control to target"
    )
    readout: Annotated[DeviceReadout, one_of(DeviceReadout)] = "parallel"
    grid: Duration | None = Field(default=None, description="the clock period, OpenQASM's dt")
    t1: Durations | None = None
    t2: Durations | None = None
    t2_star: Durations | None = Field(default=None, description="the dephasing time without echoes")
    durations: GateDurations = Field(default_factory=GateDurations)
    errors: ErrorRates | None = None

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "file" in table:
            table = _overlay(_device_file(beside_spec(table.pop("file"), info)), table)
        if "dt" in table and "grid" not in table:
            table["grid"] = table.pop("dt")
        name = plain_word(table.get("preset", "generic"))
        if name not in presets():
            raise WrongKeyError(
                "device.preset", f"{shorten(name)} is not known; {suggestion(name, presets())}"
            )
        if (info.context or {}).get(
            "embedded"
        ):  # it is whole, and its preset may have changed since
            return table
        preset = _figures(presets()[name])
        if plain_word(table.get("hub_kind")) == "resonator":
            preset["entangler"] = "cz"
        table = _overlay(preset, {**table, "preset": name})
        return {"hub": table.get("qubits", 0), **table}  # a resonator comes after the qubits

    @property
    def is_resonator(self) -> bool:
        return self.hub_kind == "resonator"

    @property
    def has_angle(self) -> bool:
        """Whether the entangler does a ZZ rotation in one gate."""
        return self.entangler == "rzz" or self.tunable

    @property
    def capacity(self) -> int | None:
        """The sites that it can hold. A resonator holds none, and is among `qubits` only if `hub` puts it there."""
        return self.qubits and self.qubits - (self.is_resonator and self.hub < self.qubits)

    @property
    def is_noisy(self) -> bool:
        """Whether it has more noise than the generic preset, whose damping hardly shows."""
        rates = (
            rate
            for table in vars(self.errors or ErrorRates()).values()
            if table
            for _, rate in table.entries
        )
        usual = DeviceTable.model_validate({})
        return any(rates) or self.t2_star is not None or (self.t1, self.t2) != (usual.t1, usual.t2)

    def problems(self) -> Iterator[Problem]:
        if self.qubits is not None and self.hub >= self.qubits + self.is_resonator:
            yield Problem("device.hub", f"there is no qubit {self.hub}; raise device.qubits")
        if (own := self.backend_qubits) and not len(own) == len(set(own)) >= max(
            self.qubits or math.inf, self.hub + 1
        ):
            yield Problem(
                "device.backend_qubits",
                "it needs a number of its own for each of device.qubits; list them all",
            )
        if self.entangler == "crot" and self.direction == "leaf-to-hub":
            yield Problem("device.direction", "only the hub can control `crot`; use hub-to-leaf")
        if self.is_resonator and (self.entangler != "cz" or self.readout != "parallel"):
            key = "entangler" if self.entangler != "cz" else "readout"
            yield Problem(
                f"device.{key}", "a resonator takes only cz, and is not read out; remove the key"
            )
        if self.tunable and self.entangler not in ("crot", "rzz"):
            yield Problem(
                "device.tunable", f"`{self.entangler}` has no angle; use the entangler crot or rzz"
            )
        if self.durations.per_radian and not self.has_angle:
            yield Problem(
                "device.durations.per_radian",
                "the entangler has no angle; use rzz, or a tunable crot",
            )
        if self.t2_star and not all(time for _, time in self.t2_star.entries):
            yield Problem("device.t2_star", "it is zero; give a time, or leave the key out")
        if self.grid == 0:
            yield Problem("device.grid", "the clock period is zero; leave the key out instead")
        if not self.t1 or not self.t2:
            return
        named = {int(key) for key, _ in self.t1.entries + self.t2.entries if key.isdigit()} | {
            self.hub
        }
        for qubit in sorted(named | {min(set(range(len(named) + 1)) - named)}):
            t1, t2 = self.t1.of(qubit, self.hub), self.t2.of(qubit, self.hub)
            if (
                t1 is None
                or t2 is None
                or (self.qubits is not None and qubit >= self.qubits and qubit != self.hub)
            ):
                continue
            if not 0 < t2 <= 2 * t1:
                times = f"T1 = {readable_duration(t1)} and T2 = {readable_duration(t2)}"
                message = f"qubit {qubit} has {times}, which no qubit can; keep 0 < t2 ≤ 2·t1"
                yield Problem("device.t2", message)
                return


@cache
def presets() -> dict[str, dict[str, Any]]:
    """The published profiles, each with its `description` and `source`."""
    files = sorted(Path(__file__).with_name("presets").glob("*.toml"))
    tables = {file.stem: tomllib.loads(file.read_text(encoding="utf-8")) for file in files}
    return dict(sorted(tables.items(), key=lambda entry: entry[1].get("hub_kind", "qubit")))


def _device_file(path: Path) -> dict[str, Any]:
    try:
        table = plain_keys(read_document(path))
    except InputError as error:
        raise ValueError(str(error)) from None
    if isinstance(table.get("device"), Mapping):
        table = plain_keys(table["device"])
    if not table:
        raise ValueError(f"{path.name} is empty; give it a `preset`, or figures of its own")
    if "file" in table:
        raise ValueError(f"{path.name} names another device file; merge the two")
    return _figures(table)


def _figures(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value for key, value in table.items() if key not in ("name", "description", "source")
    }


def _overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. Values by qubit keep what lies below for the qubits that they leave out."""
    merged = dict(base)
    if "readout" in top:  # one figure for both states takes the place of two
        top = {key: top["readout"] for key in ("readout_0", "readout_1") if key in base} | top
    for key, value in top.items():
        if (
            key in base
            and isinstance(value, Mapping | list | tuple)
            and "default" not in _entries(value)
        ):
            value = _overlay(_entries(base[key]), _entries(value))
        merged[key] = value
    return merged


def _entries(value: Any) -> dict[str, Any]:
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    return plain_keys(value) if isinstance(value, Mapping) else {"default": value}
