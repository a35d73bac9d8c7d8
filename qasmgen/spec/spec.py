"""`Spec`, which holds a whole spec, and its `evolution` table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator

from qasmgen.errors import Problem, SpecError
from qasmgen.spec.backends.chip import Chip
from qasmgen.spec.backends.tables import whole_device_table
from qasmgen.spec.base import (
    SHORTHAND_KEYS,
    Count,
    Index,
    Integer,
    Number,
    Section,
    normalise_keyword,
    one_of,
)
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.limits import Limits
from qasmgen.spec.models import AnyModel, Model
from qasmgen.spec.output import DIALECTS_WITH_DELAYS, HADAMARD_TESTS, Decoupling, Output
from qasmgen.spec.quantities import DisplayUnits
from qasmgen.spec.state import State
from qasmgen.spec.times import Periods, Times

DEFAULT_TOLERANCE = 0.01
"""The tolerance of a spec that does not otherwise say how long its programs may be."""
SITES_WITHOUT_PRECOMPUTING = 8
"""The most sites that may be simulated together when precompute = "none"."""

MethodName = Literal["auto", "sweep", "gaudin", "exact", "free-fermion", "compress", "direct"]
"""The synthesis methods. If two tie, or `steps` is given, `auto` takes the earlier one."""
Precompute = Literal["none", "fit", "state"]
"""The levels of classical precomputation, from the least to the most."""
Optimize = Literal["gates", "device"]

PRODUCT_FORMULA_ORDERS = {"auto": (1, 2, 4, 6), "sweep": (1, 2, 4, 6), "gaudin": (1, 2)}
"""The available orders of each method that builds a product formula."""
REQUIRED_PRECOMPUTE: dict[str, Precompute] = {"compress": "fit", "direct": "state"}
"""The least level of precomputation that a method needs. Methods not listed need none."""


class Evolution(Section):
    """How long to evolve, how accurately, and by which method."""

    time: Times = Field(
        default=(), description="The evolution times: a number, a list, or {start, stop, count}."
    )
    periods: Periods | None = Field(
        default=None,
        description=(
            "How often the model's sequence runs: a number, a list, or {start, stop, count}. "
            "It takes the place of `time`."
        ),
    )
    tolerance: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        default=None,
        description=(
            "The largest allowed error, as a trace distance. The default is 0.01, unless `steps`, "
            '`max_two_qubit` or optimize = "device" is given.'
        ),
    )
    method: Annotated[MethodName, one_of(MethodName)] = Field(
        default="auto", description="The synthesis method. `auto` chooses among those that apply."
    )
    order: Integer | None = Field(default=None, description="The order of the product formula.")
    steps: Count | None = Field(
        default=None,
        description="The number of Trotter steps. By default it follows from the tolerance.",
    )
    controlled: bool = Field(
        default=False,
        description="Whether to add a control qubit, which is site n in a model with n sites.",
    )
    precompute: Annotated[Precompute, one_of(Precompute)] | None = Field(
        default=None,
        description=(
            "How much the compiler may compute classically beforehand. "
            "The default is `fit`, or `state` for the method `direct`."
        ),
    )
    max_two_qubit: Index | None = Field(
        default=None, description="Ask for the least error within this many two-qubit gates."
    )
    optimize: Annotated[Optimize, one_of(Optimize)] = Field(
        default="gates",
        description=(
            "`gates` asks for the fewest two-qubit gates. "
            "`device` asks for the least total error under the device's noise."
        ),
    )

    @field_validator("time", "periods")
    @classmethod
    def _require_distinct(cls, times: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(times)) < len(times):
            raise ValueError("a time is listed twice; list each once")
        return times

    @property
    def effective_tolerance(self) -> float | None:
        """The tolerance that programs must meet, or None if there is none.

        The default tolerance applies only if no other key decides how long a program is.
        """
        if self.tolerance:
            return self.tolerance
        return None if self.steps or self.seeks_least_error else DEFAULT_TOLERANCE

    @property
    def seeks_least_error(self) -> bool:
        """Whether the goal is the smallest error, as opposed to the fewest gates."""
        return self.max_two_qubit is not None or self.optimize == "device"

    @property
    def is_searched(self) -> bool:
        """Whether the compiler must compute errors to choose a circuit.

        If not, it takes `steps` as given, and simulates nothing.
        """
        return self.effective_tolerance is not None or self.seeks_least_error

    @property
    def allowed_precompute(self) -> Precompute:
        """The level of precomputation in force: `precompute`, or the default for the method."""
        return self.precompute or REQUIRED_PRECOMPUTE.get(self.method, "fit")

    def allows(self, precompute: Precompute) -> bool:
        """Return whether this level of precomputation is within the allowed level."""
        levels = get_args(Precompute)
        return levels.index(precompute) <= levels.index(self.allowed_precompute)

    @property
    def methods(self) -> list[str]:
        """The methods that may be tried. If `steps` or `order` is given, only product formulas."""
        names = get_args(MethodName)[1:] if self.method == "auto" else [self.method]
        allowed = [name for name in names if self.allows(REQUIRED_PRECOMPUTE.get(name, "none"))]
        if self.steps or self.order:
            return [name for name in allowed if name in PRODUCT_FORMULA_ORDERS]
        return allowed

    def with_times_of_periods(self, model: Model) -> "Evolution":
        """Return this table with `time` computed from `periods`, if it has periods."""
        if not self.periods:
            return self
        times = tuple(float(f"{count * model.period:.14g}") for count in self.periods)
        return self.model_copy(update={"time": times})

    def length_problems(self, model: Model | None) -> Iterator[Problem]:
        """Check that a model with a sequence has `periods`, and that any other has `time`.

        `model` is None if the model could not be read. Then either key is accepted.
        """
        if model and model.sequence:
            if self.time:
                yield Problem(
                    "evolution.time",
                    "a sequence runs for whole periods; give `periods` in its place",
                )
            elif not self.periods:
                yield Problem("evolution.periods", "missing; say how often the sequence runs")
            if REQUIRED_PRECOMPUTE.get(self.method) == "state":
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
        """Yield a problem for each key that does not apply to the chosen method."""
        orders = PRODUCT_FORMULA_ORDERS.get(self.method, ())
        if self.order is not None and self.order not in orders:
            remedy = f"use one of {', '.join(map(str, orders))}" if orders else "remove the key"
            yield Problem("evolution.order", f"`{self.method}` has no order {self.order}; {remedy}")
        if self.steps and not orders:
            yield Problem("evolution.steps", f"`{self.method}` takes no steps; remove the key")
        needed = REQUIRED_PRECOMPUTE.get(self.method, "none")
        if not self.allows(needed):
            yield Problem(
                "evolution.precompute",
                f'`{self.method}` needs precompute = "{needed}"; remove the key, or choose '
                "another method",
            )


class Spec(Section):
    """What to simulate, how accurately, and for which device.

    In Python, make one with `load_spec`, which also derives a changed copy from overrides. A `Spec`
    is frozen, and two are equal if their `to_dict()` is equal. Where the spec used units, times are
    stored in seconds and energies in rad/s.

    Attributes:
        name: The start of the programs' file names.
        model: The Hamiltonian. Terms that came from a `terms_file` are included in `model.terms`.
        state: The initial state.
        evolution: The times, the tolerance and the method.
        output: What the programs measure, and their dialect.
        device: The device, including the values that its preset or its file supplied. Of a
            backend, it is the star that the programs use.
        limits: Upper limits on the size of the problem.
        scan: The values of each scanned key, or None without a scan. With a scan, the other
            attributes describe its first point, and `cases` has all points.
        display_units: The units for file names, tables and plots, or None if the spec has no units.
    """

    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)] = Field(
        default="program",
        description=(
            "The start of the programs' file names. By default it is the name of the spec's file."
        ),
    )
    model: AnyModel
    state: State = Field(default={"kind": "none"}, validate_default=True)
    evolution: Evolution
    output: Output = Field(default_factory=Output)
    device: DeviceTable = Field(default={}, validate_default=True)
    limits: Limits = Field(default_factory=Limits)

    scan: dict[str, list[Any]] | None = Field(
        default=None,
        description=(
            "A parameter scan: dotted keys, each with a list of values. "
            "Every combination is generated."
        ),
    )
    display_units: DisplayUnits | None = Field(
        default=None,
        description=(
            "The units for file names, tables and plots. "
            "By default they are the first units that the spec uses."
        ),
    )

    _source: str | None = PrivateAttr(None)
    """The path of the spec's file, for error messages."""
    _scan_document: tuple[Mapping[str, Any], Path] | None = PrivateAttr(None)
    """The document of a scan as it was written, and its folder. Overrides are applied to it."""
    _cases: tuple["ScanPoint", ...] = PrivateAttr(())
    _given_device: DeviceTable | Chip | None = PrivateAttr(None)
    """The table or the backend that was given as the device, before a star was chosen on it."""

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Drop an editor's `$schema` key, and expand shorthands such as device = "nv-diamond"."""
        table.pop("$schema", None)
        for key, main_key in SHORTHAND_KEYS.items():
            if isinstance(table.get(key), str):
                table[key] = {main_key: normalise_keyword(table[key])}
        return table

    @property
    def cases(self) -> tuple["ScanPoint", ...]:
        """The points of the scan, each a pair (values, spec). Without a scan there is one."""
        return self._cases or (ScanPoint({}, self),)

    @property
    def sites(self) -> int:
        """The number of sites of the model, not counting a control or an ancilla."""
        return self.model.site_count

    @property
    def machine(self) -> DeviceTable:
        """The device as it was given. For a backend, this is its whole coupling map."""
        if isinstance(self._given_device, Chip):
            return DeviceTable.model_validate(whole_device_table(self._given_device))
        return self._given_device or self.device

    @property
    def avoids_loops(self) -> bool:
        """Whether the programs run with no translation on a device that has no loops."""
        return self.output.physical_qubits and "for" in (self.device.unsupported or ())

    @property
    def delay_unit(self) -> int | None:
        """The length of `dt` if the programs give their delays in that unit, and otherwise None.

        A clock period such as 2/9 ns has no exact decimal, so only `dt` keeps a delay aligned.
        """
        return self.device.grid if self.output.physical_qubits and self.device.alignment else None

    @property
    def decoupling(self) -> Decoupling:
        """The dynamical decoupling in force: `output.decoupling`, or else its default."""
        useful = self.device.t2_star and self.output.dialect in DIALECTS_WITH_DELAYS
        return self.output.decoupling or ("xy4" if useful else "none")

    @property
    def is_hadamard_test(self) -> bool:
        """Whether the programs measure the real or the imaginary part of ⟨ψ|U|ψ⟩."""
        return self.output.readout in HADAMARD_TESTS

    @property
    def wants_worst_case(self) -> bool:
        """Whether the tolerance must hold for every input state, and not only for the spec's."""
        return self.state.kind == "none" or (
            self.evolution.controlled and not self.is_hadamard_test
        )

    @property
    def width(self) -> int:
        """The number of sites, plus one if there is a control or the ancilla of a Hadamard test."""
        has_extra_qubit = self.evolution.controlled or self.is_hadamard_test
        return self.sites + 1 if has_extra_qubit else self.sites

    def is_controlled(self, conserves_excitations: bool) -> bool:
        """Return whether the circuit must apply the evolution under the control of a qubit.

        A Hadamard test usually needs that. But if the Hamiltonian conserves the number of
        excitations, the evolution only gives |0…0⟩ a phase, so that state can be the test's
        reference. This shortcut is not used for a ground state or a sequence.
        """
        has_reference = (
            conserves_excitations and self.state.kind != "ground" and not self.model.sequence
        )
        return self.evolution.controlled or (self.is_hadamard_test and not has_reference)

    def periods_at(self, time: float) -> int | None:
        """Return the number of periods that make up `time`, or None without a sequence."""
        return round(time / self.model.period) if self.model.sequence else None

    def with_readout(self, readout: str) -> "Spec":
        """Return a copy with another readout, which must not be a Hadamard test."""
        return self.model_copy(
            update={"output": self.output.model_copy(update={"readout": readout})}
        )

    def with_scan_points(
        self, name: str, scan: dict[str, list[Any]], points: Sequence["ScanPoint"]
    ) -> "Spec":
        """Return the spec of a whole scan, for which this spec stands as the first point."""
        spec = self.model_copy(update={"name": name, "scan": scan or None})
        spec._cases = tuple(points)
        return spec

    def may_differ_in_star(self, others: Iterable["Spec"]) -> bool:
        """Return whether other points of a scan may have chosen another star of this machine."""
        is_part_of_machine = bool(self.device.couplings or self.device.backend_qubits)
        return is_part_of_machine and any(
            (other.width, other.output.physical_qubits) != (self.width, self.output.physical_qubits)
            for other in others
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the spec as JSON values, with the contents of any files in place of their names.

        Limits that have their default value are left out.
        """
        document = super().to_dict()
        del document["limits"]
        if changed_limits := self.limits.model_dump(exclude_defaults=True):
            document["limits"] = changed_limits
        if self.evolution.periods:
            del document["evolution"]["time"]  # It was computed from the periods.
        document["output"] = {
            key: value for key, value in document["output"].items() if value != []
        }
        return document

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Add the name of this spec's file to any `SpecError` in the block that names no file."""
        try:
            yield
        except SpecError as error:
            raise SpecError(error.problems, error.source or self._source) from None

    def __repr__(self) -> str:
        key = "periods" if self.evolution.periods else "time"
        values = [f"{value:g}" for value in getattr(self.evolution, key)]
        if len(values) > 4:
            values[2:-1] = ["..."]
        scan = f", scan={list(self.scan)}" if self.scan else ""
        return (
            f"Spec(name={self.name!r}, model={self.model.kind!r}, "
            f"sites={self.sites}, {key}=[{', '.join(values)}]{scan})"
        )

    def __str__(self) -> str:
        return repr(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self.evolution))


class ScanPoint(NamedTuple):
    """One combination of the values of a scan.

    Attributes:
        values: The value of each scanned key, as the spec wrote it.
        spec: The spec with those values, which has no scan of its own.
    """

    values: dict[str, Any]
    spec: Spec
