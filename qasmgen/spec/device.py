"""The `device` table, which describes a star of qubits: a hub that is coupled to each leaf.

With `couplings`, the table describes a larger machine, of which that star is a part.

The table is built from three layers. A preset supplies the defaults, a device file overrides the
preset, and the table's own keys override both. This module only reads and checks the values.
`qasmgen/device/` derives gates, timing and noise from them.
"""

import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo

from qasmgen.errors import InputError, Problem, shorten, suggestion
from qasmgen.spec.base import (
    Count,
    Duration,
    Index,
    Section,
    WrongKeyError,
    normalise_keyword,
    one_of,
    require_ordered,
    resolve_spec_path,
    with_normalised_keys,
)
from qasmgen.spec.by_qubit import UNKNOWN_DURATION, Durations, as_table
from qasmgen.spec.couplings import (
    Couplings,
    OtherGates,
    coupling_problems,
    with_coupling_defaults,
    working_neighbours,
)
from qasmgen.spec.embedded import EmbeddedSpec, read_spec_file
from qasmgen.spec.gates import Entangler, ErrorRates, GateDurations, NativeGates, gate_problems
from qasmgen.support.units import readable_duration

HubKind = Literal["qubit", "resonator"]
Direction = Literal["both", "hub-to-leaf", "leaf-to-hub", "as-listed"]
Statement = Literal["for", "while", "if", "switch", "box", "delay", "reset"]
DeviceReadout = Literal["parallel", "hub"]

# These keys hold no values by qubit, and replace those of a preset or a file as a whole.
_LISTS = ("backend_gates", "backend_qubits", "couplings", "gates", "other_gates", "unsupported")


class DeviceTable(Section):
    """The device: a hub that takes part in every two-qubit gate, and the leaves around it.

    A key that is left out takes its value from the device `file`, or else from the `preset`.
    """

    # The presets override the defaults below, which mainly tell editors that a key is optional.
    preset: str = Field(
        default="generic",
        description="The built-in device to start from. `qasmgen devices` lists them.",
    )
    file: str | None = Field(default=None, description="A TOML file with the keys of this table.")
    qubits: Count | None = Field(
        default=None,
        description="The number of qubits. By default there are as many as the program needs.",
    )
    backend_qubits: Annotated[tuple[Index, ...], BeforeValidator(require_ordered)] | None = Field(
        default=None, description="The index of each qubit on a Qiskit backend, for `run`."
    )
    couplings: Couplings | None = Field(
        default=None,
        description="The coupled pairs of qubits. By default the hub is coupled to every qubit.",
    )
    hub: Index = Field(
        default=0, description="The index of the hub. With `couplings`, the default is the best."
    )
    hub_kind: Annotated[HubKind, one_of(HubKind)] = Field(
        default="qubit",
        description="Whether the hub is a qubit, or a resonator that holds no site.",
    )
    tunable: bool = Field(default=False, description="Whether the gate `crot` takes an angle.")
    entangler: Annotated[Entangler, one_of(Entangler)] = Field(
        default="cx",
        description="The native two-qubit gate. `crot` is the conditional rotation of NV centres.",
    )
    gates: NativeGates | None = Field(
        default=None,
        description="The native one-qubit gates. By default they are rx, ry, rz, sx, x and h.",
    )
    other_gates: OtherGates | None = Field(
        default=None,
        description="Further two-qubit gates that `verify` accepts, each with its list of pairs.",
    )
    backend_gates: tuple[str, ...] | None = Field(
        default=None,
        description="The names of all a backend's gates, if the other keys cannot describe them.",
    )
    direction: Annotated[Direction, one_of(Direction)] = Field(
        default="both",
        description=(
            "The allowed direction of the two-qubit gate, from control to target. "
            "`as-listed` is that of each pair in `couplings`."
        ),
    )
    readout: Annotated[DeviceReadout, one_of(DeviceReadout)] = Field(
        default="parallel",
        description=(
            "`parallel` measures each qubit directly. `hub` reads each site through the hub."
        ),
    )
    grid: Duration | None = Field(
        default=None,
        description="The clock period, which is OpenQASM's dt. Durations are rounded up to it.",
    )
    alignment: Count | None = Field(
        default=None,
        description="The number of clock periods of which every duration is a multiple.",
    )
    unsupported: tuple[Annotated[Statement, one_of(Statement)], ...] | None = Field(
        default=None,
        description="The statements that the device refuses in a program with physical qubits.",
    )
    t1: Durations | None = Field(default=None, description="The relaxation time T1.")
    t2: Durations | None = Field(
        default=None, description="The coherence time T2, which is at most 2·T1."
    )
    t2_star: Durations | None = Field(
        default=None, description="The dephasing time T2* without echo pulses."
    )
    durations: GateDurations = Field(default_factory=GateDurations)
    errors: ErrorRates | None = None

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Merge the preset, the device file and the table's own keys into one table."""
        if "file" in table:
            path = resolve_spec_path(table.pop("file"), info)
            table = _merge_tables(_read_device_file(path), table)
        if "dt" in table and "grid" not in table:
            table["grid"] = table.pop("dt")
        name = normalise_keyword(table.get("preset", "generic"))
        if name not in presets():
            raise WrongKeyError(
                "device.preset", f"{shorten(name)} is not known; {suggestion(name, presets())}"
            )
        if (info.context or {}).get("embedded"):
            # A stored table is complete, and its preset may have changed since it was written.
            return table
        preset = _without_metadata(presets()[name])
        if normalise_keyword(table.get("hub_kind")) == "resonator":
            preset["entangler"] = "cz"
        merged = _merge_tables(preset, {**table, "preset": name})
        # A preset that names no hub has a resonator, which is numbered after the qubits.
        merged.setdefault("hub", merged.get("qubits", 0))
        return with_coupling_defaults(merged, table) if "couplings" in merged else merged

    def to_dict(self) -> dict[str, Any]:
        """Return the table as plain JSON values. A hub that is still to be chosen is left out."""
        table = super().to_dict()
        if self.has_open_hub:
            del table["hub"]
        return table

    @property
    def has_open_hub(self) -> bool:
        """Whether this is a coupling map on which no hub has been chosen yet."""
        return self.couplings is not None and "hub" not in self.model_fields_set

    @property
    def lacks_written_gates(self) -> bool:
        """Whether this is a backend for which `run` has to translate the compiler's gates."""
        if self.backend_gates is None:
            return False
        return self.gates is None or self.entangler not in self.backend_gates

    @property
    def tick(self) -> int | None:
        """The time of which every duration is a multiple, or None if the device has no clock."""
        return self.grid * (self.alignment or 1) if self.grid else None

    def leaves(self, sites: int) -> list[int]:
        """Return the qubits that have a working coupling to the hub, in the order that sites fill.

        With `couplings`, that is the order of the list. Otherwise it is the order of the indices,
        in which qubit 0 takes the place of a hub that holds a site.

        Args:
            sites: The number of sites, for a device whose size is not given.
        """
        if self.couplings is not None:
            return working_neighbours(self).get(self.hub, [])
        qubits = range(self.size(sites))
        if self.is_resonator:
            return [qubit for qubit in qubits if qubit != self.hub]
        return [0 if qubit == self.hub else qubit for qubit in qubits[1:]]

    def size(self, sites: int) -> int:
        """Return the number of qubits, counting a resonator as one.

        If the table gives no number, the device is just large enough for `sites` sites and its hub.
        """
        needed = sites + 1 if self.is_resonator else sites
        return max(self.qubits or needed, self.hub + 1)

    @property
    def is_resonator(self) -> bool:
        """Whether the hub is a resonator, which holds no site and cannot be measured."""
        return self.hub_kind == "resonator"

    @property
    def has_angle(self) -> bool:
        """Whether the entangler takes an angle, so that one gate performs a ZZ rotation."""
        return self.entangler == "rzz" or self.tunable

    @property
    def capacity(self) -> int | None:
        """The number of sites that the device can hold, or None if its size is not given."""
        if self.has_open_hub:
            return 1 + max(map(len, working_neighbours(self).values()), default=0)
        if self.couplings is not None:
            return len(self.leaves(0)) + (not self.is_resonator)
        if self.qubits is None:
            return None
        resonator_replaces_a_qubit = self.is_resonator and self.hub < self.qubits
        return self.qubits - 1 if resonator_replaces_a_qubit else self.qubits

    @property
    def is_noisy(self) -> bool:
        """Whether the device describes real noise.

        That means an error rate above zero, a T2*, or coherence times other than those of the
        generic preset, whose damping hardly shows.
        """
        for rates in vars(self.errors or ErrorRates()).values():
            if rates and any(rate for _, rate in rates.entries):
                return True
        generic = DeviceTable.model_validate({})
        return self.t2_star is not None or (self.t1, self.t2) != (generic.t1, generic.t2)

    def problems(self) -> Iterator[Problem]:
        """Yield the problems that involve more than one key, and those of times that are zero."""
        yield from self._numbering_problems()
        yield from coupling_problems(self)
        yield from gate_problems(self)
        if self.t2_star and not all(time for _, time in self.t2_star.entries):
            yield Problem("device.t2_star", "it is zero; give a time, or leave the key out")
        if self.grid == 0:
            yield Problem("device.grid", "the clock period is zero; leave the key out instead")
        if self.alignment and self.grid is None:
            yield Problem("device.alignment", "it counts clock periods; give device.grid too")
        yield from self._coherence_problems()

    def _numbering_problems(self) -> Iterator[Problem]:
        if self.qubits is not None:
            # A resonator may come right after the last qubit.
            highest_hub = self.qubits if self.is_resonator else self.qubits - 1
            if self.hub > highest_hub:
                yield Problem("device.hub", f"there is no qubit {self.hub}; raise device.qubits")
        if indices := self.backend_qubits:
            are_distinct = len(set(indices)) == len(indices)
            are_enough = self.qubits is not None and len(indices) >= max(self.qubits, self.hub + 1)
            if not (are_distinct and are_enough):
                yield Problem(
                    "device.backend_qubits",
                    "it needs a different number for each of device.qubits; list them all",
                )

    def _coherence_problems(self) -> Iterator[Problem]:
        """Yield a problem for the first qubit that breaks 0 < T2 ≤ 2·T1."""
        for key in ("t1", "t2", "t2_star"):
            times = getattr(self, key)
            if times and any(time == UNKNOWN_DURATION for _, time in times.entries):
                yield Problem(f"device.{key}", "only a duration can be unknown; give a time")
                return
        if not self.t1 or not self.t2:
            return
        named = {int(key) for key, _ in self.t1.entries + self.t2.entries if key.isdigit()}
        named.add(self.hub)
        # All other leaves share their values, so it is enough to check the first of them.
        first_unnamed = next(qubit for qubit in count() if qubit not in named)
        for qubit in sorted(named | {first_unnamed}):
            exists = self.qubits is None or qubit < self.qubits or qubit == self.hub
            t1, t2 = self.t1.of(qubit, self.hub), self.t2.of(qubit, self.hub)
            if exists and t1 is not None and t2 is not None and not 0 < t2 <= 2 * t1:
                times = f"T1 = {readable_duration(t1)} and T2 = {readable_duration(t2)}"
                yield Problem(
                    "device.t2",
                    f"qubit {qubit} has {times}, which is impossible; keep 0 < t2 ≤ 2·t1",
                )
                return


@cache
def presets() -> dict[str, dict[str, Any]]:
    """Return the table of each built-in device by name, with its `description` and `source`.

    They are in alphabetical order, except that those with a resonator hub come last.
    """
    files = sorted(Path(__file__).with_name("presets").glob("*.toml"))
    tables = {file.stem: tomllib.loads(file.read_text(encoding="utf-8")) for file in files}
    return dict(sorted(tables.items(), key=lambda entry: entry[1].get("hub_kind", "qubit")))


def _read_device_file(path: Path) -> dict[str, Any]:
    """Read a device file. Its keys may stand at the top level, or in a `[device]` table.

    A spec therefore serves as a device file, and so does a program or a manifest.
    """
    try:
        found = read_spec_file(path)
    except InputError as error:
        raise ValueError(str(error)) from None
    if isinstance(found, EmbeddedSpec):
        found = found.document
        scan = found.get("scan")
        if isinstance(scan, Mapping) and any(key.startswith("device") for key in scan):
            raise ValueError(f"{path.name} scans several devices; name one of its programs")
    table = with_normalised_keys(found)
    if isinstance(table.get("device"), Mapping):
        table = with_normalised_keys(table["device"])
    if not table:
        raise ValueError(f"{path.name} is empty; give it a `preset`, or values of its own")
    if "file" in table:
        raise ValueError(f"{path.name} names another device file; merge the two")
    return _without_metadata(table)


def _without_metadata(table: dict[str, Any]) -> dict[str, Any]:
    """Return a device table without the keys that only describe it to a reader."""
    return {
        key: value for key, value in table.items() if key not in ("name", "description", "source")
    }


def _merge_tables(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """Merge two tables key by key, with `top` taking precedence.

    A list or a table of values by qubit keeps the values of `base` for the qubits that it leaves
    out. A single value, or a table with a `default`, replaces them all.
    """
    if "readout" in top:
        # One readout error for both states must also override the separate ones in `base`.
        per_state = {key: top["readout"] for key in ("readout_0", "readout_1") if key in base}
        top = per_state | top
    merged = dict(base)
    for key, value in top.items():
        is_nested = key in base and key not in _LISTS and isinstance(value, Mapping | list | tuple)
        if is_nested and "default" not in as_table(value):
            value = _merge_tables(as_table(base[key]), as_table(value))
        merged[key] = value
    return merged
