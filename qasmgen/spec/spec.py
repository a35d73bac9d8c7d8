"""The whole spec, and its small tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator

from qasmgen.errors import Problem, SpecError
from qasmgen.spec.base import Count, Index, Integer, Number, Section, one_of, plain_word
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.limits import Limits, limits_of
from qasmgen.spec.models import AnyModel, Model
from qasmgen.spec.observables import OF_THE_MODEL, ObservableEntry, named_operators
from qasmgen.spec.operators.labels import is_operator
from qasmgen.spec.quantities import DisplayUnits
from qasmgen.spec.state import State
from qasmgen.spec.times import Periods, Times

DEFAULT_TOLERANCE = 0.01
SITES_WITHOUT_PRECOMPUTING = 8
"""The most sites that are simulated at once under precompute = "none"."""

MethodName = Literal["auto", "sweep", "gaudin", "exact", "free-fermion", "compress", "direct"]
"""Where two methods tie, or steps are given, `auto` takes the earlier."""
Precompute = Literal["none", "fit", "state"]
Optimize = Literal["gates", "device"]
Readout = Literal["return", "z", "none", "real", "imaginary"]
DialectName = Literal["timed", "boxed", "flat", "braket", "iqm", "qasm2"]
Mitigation = Literal["readout", "symmetry", "extrapolation"]
Decoupling = Literal["none", "echo", "xy4"]
LayoutRule = Literal["fixed", "free"]
Scheduling = Literal["alap", "asap"]

ORDERS = {"auto": (1, 2, 4, 6), "sweep": (1, 2, 4, 6), "gaudin": (1, 2)}
"""Of the methods that are product formulas."""
NEEDS: dict[str, Precompute] = {"compress": "fit", "direct": "state"}
"""What a method cannot do without precomputing."""

DIALECTS_WITH_DELAYS = ("timed", "boxed")
HADAMARD_TESTS = ("real", "imaginary")


class Evolution(Section):
    time: Times = Field(default=(), description="a number, a list, or {start, stop, count}")
    periods: Periods | None = Field(default=None, description="in place of `time`, for a sequence")
    tolerance: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        default=None, description="bound on the error"
    )
    method: Annotated[MethodName, one_of(MethodName)] = "auto"
    order: Integer | None = Field(default=None, description="the order of the product formula")
    steps: Count | None = Field(
        default=None, description="the number of steps; found from the tolerance by default"
    )
    controlled: bool = Field(default=False, description="add a control, site n")
    precompute: Annotated[Precompute, one_of(Precompute)] | None = Field(
        default=None, description="what the compiler may work out beforehand; `fit` by default"
    )
    max_two_qubit: Index | None = Field(
        default=None, description="the least error within this many two-qubit gates"
    )
    optimize: Annotated[Optimize, one_of(Optimize)] = Field(
        default="gates",
        description="the fewest gates, or the least total error under the device's noise",
    )

    @field_validator("time", "periods")
    @classmethod
    def _distinct(cls, times: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(times)) < len(times):
            raise ValueError("a time is listed twice; list each once")
        return times

    @property
    def bound(self) -> float | None:
        """The tolerance in force. The default applies only if nothing else says how long the program is."""
        return self.tolerance or (
            None if self.steps or self.seeks_least_error else DEFAULT_TOLERANCE
        )

    @property
    def seeks_least_error(self) -> bool:
        return self.max_two_qubit is not None or self.optimize == "device"

    @property
    def is_searched(self) -> bool:
        """Whether errors matter. If not, the steps are taken as given, and nothing is simulated."""
        return self.bound is not None or self.seeks_least_error

    @property
    def may_precompute(self) -> Precompute:
        return self.precompute or NEEDS.get(self.method, "fit")

    def allows(self, precompute: Precompute) -> bool:
        return get_args(Precompute).index(precompute) <= get_args(Precompute).index(
            self.may_precompute
        )

    @property
    def methods(self) -> list[str]:
        """Those that may be used. Steps or an order ask for a product formula."""
        names = get_args(MethodName)[1:] if self.method == "auto" else [self.method]
        allowed = [name for name in names if self.allows(NEEDS.get(name, "none"))]
        return [name for name in allowed if name in ORDERS or not (self.steps or self.order)]

    def of(self, model: Model) -> "Evolution":
        """With the times of its periods."""
        times = tuple(float(f"{count * model.period:.14g}") for count in self.periods or ())
        return self.model_copy(update={"time": times}) if times else self

    def length_problems(self, model: Model | None) -> Iterator[Problem]:
        """A sequence goes by periods, and any other model by time."""
        if model and model.sequence:
            if self.time:
                yield Problem(
                    "evolution.time",
                    "a sequence goes by whole periods; give `periods` in its place",
                )
            elif not self.periods:
                yield Problem("evolution.periods", "missing; say how often the sequence runs")
            if NEEDS.get(self.method) == "state":
                yield Problem(
                    "evolution.method",
                    f"`{self.method}` would leave nothing of the sequence; use auto",
                )
        elif model and self.periods:
            yield Problem(
                "evolution.periods",
                "the model has no `sequence`; give one, or `time` in place of this",
            )
        elif not self.time and not self.periods:
            yield Problem("evolution.time", "missing; add it (`qasmgen init` writes an example)")

    def problems(self) -> Iterator[Problem]:
        orders = ORDERS.get(self.method, ())
        if self.order is not None and self.order not in orders:
            remedy = f"use one of {', '.join(map(str, orders))}" if orders else "remove the key"
            yield Problem("evolution.order", f"`{self.method}` has no order {self.order}; {remedy}")
        if self.steps and not orders:
            yield Problem("evolution.steps", f"`{self.method}` takes no steps; remove the key")
        if not self.allows(needs := NEEDS.get(self.method, "none")):
            message = f'`{self.method}` needs precompute = "{needs}"; remove the key, or choose another method'
            yield Problem("evolution.precompute", message)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | Mapping) or is_operator(value) else value


def _read_observables(value: Any, info: ValidationInfo) -> Any:
    if isinstance(listed := _listed(value), list | tuple):
        limits_of(info).check("observables", len(listed), "observables")
        return named_operators(listed)
    return listed


class Output(Section):
    readout: Annotated[Readout, one_of(Readout)] = "return"
    dialect: Annotated[DialectName, one_of(DialectName)] = "timed"
    schedule: Annotated[Scheduling, one_of(Scheduling)] = Field(
        default="alap", description="as late, or soon, as possible"
    )
    layout: Annotated[LayoutRule, one_of(LayoutRule)] = Field(
        default="fixed",
        description="`free` lets the sites start and end on any qubits; the header says which",
    )
    physical_qubits: bool = Field(default=False, description="write $0 in place of q[0]")
    reset: bool = Field(default=False, description="open with a reset of every qubit")
    decoupling: Annotated[Decoupling, one_of(Decoupling)] | None = Field(
        default=None,
        description="pulses in idle stretches; `xy4` by default on a device with `t2_star`",
    )

    observables: Annotated[tuple[ObservableEntry, ...], BeforeValidator(_read_observables)] = Field(
        default=(),
        description=f"Pauli strings, {', '.join(OF_THE_MODEL)}, {{name, terms}} or {{name, occupied}}",
    )
    mitigation: Annotated[
        tuple[Annotated[Mitigation, one_of(Mitigation)], ...], BeforeValidator(_listed)
    ] = Field(default=(), description="corrections, for which `generate` writes further programs")

    def on(self, device: DeviceTable) -> "Output":
        """With the dialect that the device needs, unless one is named."""
        needs_iqm = device.is_resonator and "dialect" not in self.model_fields_set
        return self.model_copy(update={"dialect": "iqm"}) if needs_iqm else self

    def problems(self, device: DeviceTable) -> Iterator[Problem]:
        if device.is_resonator and self.dialect != "iqm":
            yield Problem(
                "output.dialect",
                f"`{self.dialect}` cannot keep the rules of a resonator hub; use iqm",
            )
        if self.dialect == "iqm" and not device.is_resonator:
            yield Problem(
                "output.dialect", "`iqm` is for a resonator hub; use the preset iqm-deneb"
            )
        if self.physical_qubits and self.dialect in ("iqm", "qasm2"):
            yield Problem(
                "output.physical_qubits", f"`{self.dialect}` has no physical qubits; remove the key"
            )
        if self.decoupling not in (None, "none") and self.dialect not in DIALECTS_WITH_DELAYS:
            message = f"its pulses need delays between them, which `{self.dialect}` has not; remove the key"
            yield Problem("output.decoupling", message)


class Spec(Section):
    """What to simulate, how well, and for which device. Make one with `load_spec`."""

    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)] = (
        "program"
    )
    model: AnyModel
    state: State = Field(default={"kind": "none"}, validate_default=True)
    evolution: Evolution
    output: Output = Field(default_factory=Output)
    device: DeviceTable = Field(default={}, validate_default=True)
    limits: Limits = Field(default_factory=Limits)

    scan: dict[str, list[Any]] | None = Field(
        default=None, description="dotted keys, each with a list of values"
    )
    display_units: DisplayUnits | None = Field(
        default=None, description="those of your own values by default"
    )

    _source: str | None = PrivateAttr(None)
    _unread: tuple[Mapping[str, Any], Path] | None = PrivateAttr(None)
    """For a scan: the document as it was written, and its folder."""
    _cases: tuple["Case", ...] = PrivateAttr(())

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        table.pop("$schema", None)
        for key, main in (("state", "kind"), ("device", "preset")):
            if isinstance(table.get(key), str):
                table[key] = {main: plain_word(table[key])}
        return table

    @property
    def cases(self) -> tuple["Case", ...]:
        """A spec for each combination of the scan's values; without a scan, this one."""
        return self._cases or (Case({}, self),)

    @property
    def sites(self) -> int:
        return self.model.site_count

    @property
    def decoupling(self) -> Decoupling:
        useful = self.device.t2_star and self.output.dialect in DIALECTS_WITH_DELAYS
        return self.output.decoupling or ("xy4" if useful else "none")

    @property
    def is_hadamard_test(self) -> bool:
        return self.output.readout in HADAMARD_TESTS

    @property
    def wants_worst_case(self) -> bool:
        """Whether the tolerance bounds the error on every state, and not just on the spec's own."""
        return self.state.kind == "none" or (
            self.evolution.controlled and not self.is_hadamard_test
        )

    @property
    def width(self) -> int:
        """The model's sites, and the control or ancilla if there is one."""
        return self.sites + (self.evolution.controlled or self.is_hadamard_test)

    def is_controlled(self, conserves_excitations: bool) -> bool:
        """A Hadamard test needs no control where the empty state can serve as its reference."""
        has_reference = (
            conserves_excitations and self.state.kind != "ground" and not self.model.sequence
        )
        return self.evolution.controlled or (self.is_hadamard_test and not has_reference)

    def periods_at(self, time: float) -> int | None:
        """None without a sequence."""
        return round(time / self.model.period) if self.model.sequence else None

    def with_readout(self, readout: str) -> "Spec":
        """The same spec with another readout that needs no ancilla."""
        return self.model_copy(
            update={"output": self.output.model_copy(update={"readout": readout})}
        )

    def to_dict(self) -> dict[str, Any]:
        """The spec as JSON values, with the contents of the files that it names."""
        document = super().to_dict()
        raised = self.limits.model_dump(exclude_defaults=True)
        del document["limits"]
        if self.evolution.periods:
            del document["evolution"]["time"]
        document["output"] = {
            key: value for key, value in document["output"].items() if value != []
        }
        return document | ({"limits": raised} if raised else {})

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this spec's file in the errors that only show once it is put to work."""
        try:
            yield
        except SpecError as error:
            raise SpecError(error.problems, error.source or self._source) from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self.evolution))


class Case(NamedTuple):
    values: dict[str, Any]
    """Of the scanned keys, as the spec wrote them."""
    spec: Spec
