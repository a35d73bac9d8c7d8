"""The data model of a qasmgen program's header. `header_text.py` writes and reads it.

The header holds the whole spec, says how the circuit was made, and declares its gate counts,
duration and error. docs/reference/format.md specifies each key.
"""

from typing import TYPE_CHECKING, Annotated, Any, Final, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    PrivateAttr,
    ValidationInfo,
)

from qasmgen.ir.compatibility import Promises, remove_newer_entries
from qasmgen.ir.probes import BRAS, KETS
from qasmgen.ir.roles import Role
from qasmgen.physics.splitting import SCHEME_NAMES, Scheme
from qasmgen.spec.spec import REQUIRED_PRECOMPUTE, SITES_WITHOUT_PRECOMPUTING, Precompute, Spec
from qasmgen.support.units import format_duration, parse_duration

ErrorKind = Literal["measured", "estimated", "bounded"]
"""How an error was found: by simulation, by an approximation, or as a rigorous upper bound."""

Validity = Literal["state", "every state"]
"""Whether an evolution is right only for the spec's initial state, or for every state."""

SEQUENCE_METHOD = "sequence"
"""The `method` of a Floquet or pulse sequence, each of whose stages has a method of its own."""

SECTION_NAMES: Final = ("prepare", "evolve", "read out")
"""The three sections of a program, in order."""

FROM_FILE: Final = {"source": "file"}
"""The context for pydantic while it validates a header that was read from a file."""

_NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Bounded = Annotated[float, Field(ge=-1e12, le=1e12)]  # so that no product of two overflows
_PROBE_NUMBERS = 2 * KETS * BRAS
_Probes = Annotated[list[_Bounded], Field(min_length=_PROBE_NUMBERS, max_length=_PROBE_NUMBERS)]


class Layout(BaseModel):
    """The device's qubit that holds each site, at the start and at the end of the program."""

    start: list[NonNegativeInt]
    end: list[NonNegativeInt]


class MergedRotations(BaseModel):
    """The rotations that were merged into the evolution, as the angles of a gate U for each site.

    Attributes:
        prepare: Those that belong to the preparation, or None if it was not merged.
        readout: Those that belong to the readout, or None if it was not merged.
    """

    prepare: list[tuple[_Bounded, _Bounded, _Bounded]] | None = None
    readout: list[tuple[_Bounded, _Bounded, _Bounded]] | None = None


class Slices(BaseModel):
    """How the method `gaudin` cuts the evolution into time slices.

    Attributes:
        edges: The times at which the slices start and end, from 0 to the program's time.
        steps: The number of Trotter steps in each slice. With `shares`, it is their mean.
        shares: For each slice, the steps of each Gaudin Hamiltonian. None if those are all equal.
    """

    edges: list[_NonNegative]
    steps: list[PositiveInt]
    shares: list[list[PositiveInt]] | None = None


class ProductFormula(BaseModel):
    """All that is needed, besides the spec, to rebuild a product formula.

    Attributes:
        scheme: The splitting scheme, which decides the order.
        steps: The number of Trotter steps.
        tour: The term ordering. It names each factor, which is the set of terms that one
            exponential covers, in the order of one sweep. With `slices`, it covers only the terms
            that were added to the BCS model.
        merged: Whether each forward sweep is merged with the backward sweep after it, which needs
            factors that commute. Only the method `sweep` gives it.
        slices: The time slices of the method `gaudin`, or None for `sweep`.
        network: Whether the term ordering is that of a Pauli network.
        edges: The times at which the steps start and end, or None if all are equally long.
        corrections: The tuned coefficients, or None if the product formula is not tuned.
    """

    scheme: Scheme
    steps: PositiveInt
    tour: list[str]
    merged: bool | None = None
    slices: Slices | None = None
    network: bool = False
    edges: list[_NonNegative] | None = None
    corrections: dict[str, list[_Bounded]] | None = None

    @property
    def order(self) -> int:
        """The order of the splitting scheme."""
        return next(order for order, name in SCHEME_NAMES.items() if name == self.scheme)


ControlledPart = tuple[str, list[_Bounded]]
"""The name and the angles of one factor of the method `exact` under a control.

A pair of sites has 15 angles: X, Y and Z on each site, then XX, YY and ZZ, then each site again.
"""


class StageEntry(BaseModel):
    """How one stage of a sequence was made.

    The first four fields mean the same as in `Header`. `joined` is true for a stage that combines
    the last stage of one period with the first stage of the next.
    """

    method: str
    settings: dict[str, int | bool] = {}
    formula: ProductFormula | None = None
    parts: list[ControlledPart] | None = None
    joined: bool = False

    @property
    def has_formula(self) -> bool:
        """Whether the stage is a product formula or was made by the method `exact`."""
        return self.formula is not None or self.method == "exact"


class RoleEntry(BaseModel):
    """The fields of a `Role`, with the values that a header may give them."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    basis: Annotated[str, Field(pattern="^[XYZ]+$")] | None = None
    fold: Annotated[int, Field(gt=0, lt=1000)] = 1
    calibration: Literal[0, 1] | None = None
    half: Literal[0, 1] | None = None
    preparation: Annotated[str, Field(pattern="^[01]+$")] | None = None

    def to_role(self) -> Role:
        """Return the `Role` that this entry describes."""
        return Role(self.basis, self.fold, self.calibration, self.half, self.preparation)


if TYPE_CHECKING:
    _StoredSpec = Spec
else:
    _StoredSpec = Any  # pydantic must leave it alone, since `read_header` validates it separately


def _read_duration(value: Any, info: ValidationInfo) -> Any:
    """Convert a file's duration, such as "450ns", to femtoseconds. The compiler gives a number."""
    return parse_duration(value) if info.context == FROM_FILE else value


class Header(BaseModel):
    """The header of one program. Its fields, except `lines`, are the keys of the JSON object.

    Attributes:
        format: The version of the file format. Only `ir/compatibility.py` interprets it.
        generator: The release that wrote the file. Releases before 1.2.0 did not say.
        own_template: Whether the text came from a user's template.
        time: The model's time that the program evolves to.
        role: How the program differs from the main one of its time.
        method: The synthesis method, or "sequence" or "calibration".
        settings: What the method chose, such as the order and the number of Trotter steps.
        error: The trace distance from exact evolution, rounded up. None if it was not worked out.
        error_kind: How the error was found.
        precompute: How much was computed classically for this particular program.
        valid_for: The initial states for which the evolution is right.
        predicted_fidelity: The fidelity after the error and the device's noise, if it has any.
        formula: The product formula, if the circuit is one.
        parts: How the method `exact` split its gates under a control.
        stages: How each stage of a sequence was made.
        probes: Amplitudes that identify a fitted circuit; see `ir/probes.py`.
        counts: How often each gate runs, by name.
        sections: The number of gates in each section.
        merged: The rotations of the other two sections that the evolution's gates include.
        duration: The time up to the final measurements, in femtoseconds. A file gives it a unit.
        layout: The qubits on which the sites start and end.
        spec: The spec from which the program was made.
        lines: The line of the file on which each key stands, if the header was read from a file.
    """

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    format: Literal[1, 2, 3]
    generator: str | None = None
    own_template: bool = False
    time: _NonNegative
    role: RoleEntry = RoleEntry()
    method: str
    settings: dict[str, int | bool]
    error: _NonNegative | None
    error_kind: ErrorKind | None
    precompute: Precompute | None = None
    valid_for: Validity | None = None
    predicted_fidelity: _NonNegative | None = None
    formula: ProductFormula | None = None
    parts: list[ControlledPart] | None = None
    stages: list[StageEntry] | None = None
    probes: _Probes | None = None
    counts: dict[str, NonNegativeInt]
    sections: Annotated[
        dict[Literal["prepare", "evolve", "read out"], NonNegativeInt], Field(min_length=3)
    ]
    merged: MergedRotations | None = None
    duration: Annotated[int, BeforeValidator(_read_duration)]
    layout: Layout
    spec: _StoredSpec
    lines: dict[str, int] = {}
    _promises: Promises = PrivateAttr(default_factory=Promises)

    @property
    def promises(self) -> Promises:
        """What the release that wrote the file guarantees. It is never read from a file."""
        return self._promises

    def with_promises(self, promises: Promises) -> "Header":
        """Return a copy of this header with other promises."""
        copy = self.model_copy()
        copy._promises = promises
        return copy

    @property
    def least_precompute(self) -> Precompute:
        """The lowest level of `precompute` at which the methods and the state are possible."""
        methods = [self.method, *(stage.method for stage in self.stages or ())]
        is_fitted = any(REQUIRED_PRECOMPUTE.get(method) == "fit" for method in methods)
        is_large = self.spec.sites > SITES_WITHOUT_PRECOMPUTING
        has_large_ground_state = is_large and self.spec.state.kind == "ground"
        return "fit" if (is_fitted and self.time) or has_large_ground_state else "none"

    @property
    def has_product_formula(self) -> bool:
        """Whether the header has a product formula.

        A sequence needs at least one, and one for every stage that is not exact.
        """
        if self.formula is not None:
            return True
        inexact = [stage for stage in self.stages or () if stage.method != "exact"]
        return bool(inexact) and all(stage.formula for stage in inexact)

    def time_in(self, spec: Spec) -> float | None:
        """Return the time of the spec that equals the program's up to rounding, if there is one."""
        for time in spec.evolution.time:
            if abs(time - self.time) <= 1e-12 * time:
                return time
        return None

    def to_dict(self) -> dict[str, Any]:
        """Return the header as JSON data, without the entries that have their default."""
        converted = {"duration": format_duration(self.duration), "spec": self.spec.to_dict()}
        entries = self.model_dump(mode="json", exclude_defaults=True, exclude={"lines", *converted})
        entries |= converted
        remove_newer_entries(entries)
        return {key: entries[key] for key in type(self).model_fields if key in entries}
