"""The header of our programs, as it is written and read. Its claims are checked elsewhere; here only its form is."""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
)

from qasmgen.errors import ProgramError, SpecError
from qasmgen.ir.compatibility import Promises, migrate
from qasmgen.ir.embedded import LimitError, read_stored_spec
from qasmgen.ir.probes import BRAS, KETS
from qasmgen.ir.roles import Role
from qasmgen.physics.splitting import NAMES, Scheme
from qasmgen.spec.spec import NEEDS, SITES_WITHOUT_PRECOMPUTING, Precompute, Spec
from qasmgen.support.units import format_duration, parse_duration
from qasmgen.version import ANNOTATION, FORMAT, HEADER_PREFIX, TITLE

ErrorKind = Literal["measured", "estimated", "bounded"]
Validity = Literal["state", "every state"]

SEQUENCE = "sequence"
"""In place of a method: each of the `stages` has its own."""

_HEADER_LINE = re.compile(rf"^[ \t]*{re.escape(HEADER_PREFIX)}(.*)", re.M)
_OURS = re.compile(
    rf'{re.escape(TITLE)}\b|@{ANNOTATION}\b|{re.escape(HEADER_PREFIX)}\s*"(?:format|counts|layout|spec|evolution)"\s*:'
)
_WIDTH = 100
_FROM_FILE = {"source": "file"}
_Finite = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Moderate = Annotated[float, Field(ge=-1e12, le=1e12)]  # so that no product of two overflows


class Layout(BaseModel):
    start: list[NonNegativeInt]
    end: list[NonNegativeInt]


class Slices(BaseModel):
    edges: list[_Finite]
    steps: list[PositiveInt]
    shares: list[list[PositiveInt]] | None = None
    """In each slice, the steps of each Gaudin Hamiltonian, unless those are equal. `steps` is their mean."""


class ProductFormula(BaseModel):
    """A product formula in full. With `slices` it is `gaudin`'s, and the tour is that of the extra terms."""

    scheme: Scheme
    steps: PositiveInt
    tour: list[str]
    merged: bool | None = None
    """Given for `sweep`."""
    slices: Slices | None = None
    network: bool = False
    """Whether the tour is that of a Pauli network."""
    edges: list[_Finite] | None = None
    """Of the steps, unless those are equal."""
    corrections: dict[str, list[_Moderate]] | None = None

    @property
    def order(self) -> int:
        return next(order for order, name in NAMES.items() if name == self.scheme)


ControlledPart = tuple[str, list[_Moderate]]
"""A factor of `exact`. For a pair: the fields on its two sites, the angles of XX, YY and ZZ, and two fields again."""


class StageEntry(BaseModel):
    """How one stage of a sequence was made. The keys mean what those of the header do."""

    method: str
    settings: dict[str, int | bool] = {}
    formula: ProductFormula | None = None
    parts: list[ControlledPart] | None = None
    joined: bool = False
    """Whether it is the last stage of a period and the first of the next in one."""

    @property
    def has_formula(self) -> bool:
        return self.formula is not None or self.method == "exact"


class RoleEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    basis: Annotated[str, Field(pattern="^[XYZ]+$")] | None = None
    fold: Annotated[int, Field(gt=0, lt=1000)] = 1
    calibration: Literal[0, 1] | None = None
    half: Literal[0, 1] | None = None
    preparation: Annotated[str, Field(pattern="^[01]+$")] | None = None

    def read(self) -> Role:
        return Role(self.basis, self.fold, self.calibration, self.half, self.preparation)


def _read_duration(value: Any, info: ValidationInfo) -> Any:
    return parse_duration(value) if info.context == _FROM_FILE else value


class Header(BaseModel):
    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    format: Literal[1, 2, 3]
    generator: str | None = None
    """Files from before 1.2.0 have none."""
    own_template: bool = False
    time: _Finite
    role: RoleEntry = RoleEntry()
    method: str
    settings: dict[str, int | bool]
    error: _Finite | None
    error_kind: ErrorKind | None
    precompute: Precompute | None = None
    valid_for: Validity | None = None
    predicted_fidelity: _Finite | None = None
    formula: ProductFormula | None = None
    parts: list[ControlledPart] | None = None
    stages: list[StageEntry] | None = None
    probes: (
        Annotated[list[_Moderate], Field(min_length=2 * KETS * BRAS, max_length=2 * KETS * BRAS)]
        | None
    ) = None
    counts: dict[str, NonNegativeInt]
    sections: Annotated[
        dict[Literal["prepare", "evolve", "read out"], NonNegativeInt], Field(min_length=3)
    ]
    duration: Annotated[int, BeforeValidator(_read_duration)]
    """In femtoseconds; a file has it with a unit."""
    layout: Layout
    spec: Any
    """A Spec."""
    lines: dict[str, int] = {}
    """The line of each entry, in a header that was read."""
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
        is_fitted = any(NEEDS.get(method) == "fit" for method in methods)
        is_large = self.spec.sites > SITES_WITHOUT_PRECOMPUTING
        has_large_ground_state = is_large and self.spec.state.kind == "ground"
        return "fit" if (is_fitted and self.time) or has_large_ground_state else "none"

    @property
    def has_product_formula(self) -> bool:
        """In a sequence: for each stage that is not exact, and there is one."""
        stages = [stage for stage in self.stages or () if stage.method != "exact"]
        return self.formula is not None or (bool(stages) and all(stage.formula for stage in stages))

    def time_in(self, spec: Spec) -> float | None:
        """The one of a spec's times that this program is for, up to rounding."""
        return next(
            (time for time in spec.evolution.time if abs(time - self.time) <= 1e-12 * time), None
        )

    def to_dict(self) -> dict[str, Any]:
        """An entry that has its default is left out."""
        texts = {"duration": format_duration(self.duration), "spec": self.spec.to_dict()}
        entries = (
            self.model_dump(mode="json", exclude_defaults=True, exclude={"lines", *texts}) | texts
        )
        return {key: entries[key] for key in type(self).model_fields if key in entries}


def header_lines(header: Header) -> list[str]:
    """One JSON object in comment lines. JSON escapes newlines, so no text from a spec can leave its comment."""
    lines = _lines(header.to_dict(), "", "", "")
    return [
        f"{HEADER_PREFIX} {line}".replace("*/", "*\\u002f").replace("/*", "\\u002f*")
        for line in lines
    ]


def _lines(value: Any, indent: str, key: str, comma: str) -> Iterator[str]:
    """One line where the value fits; else one for each entry, or plain values in filled lines."""
    whole = f"{indent}{key}{json.dumps(value)}{comma}"
    if len(whole) <= _WIDTH or not isinstance(value, dict | list):
        yield whole
        return
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    yield f"{indent}{key}{opening}"
    if isinstance(value, list) and all(isinstance(entry, int | float | str) for entry in value):
        for start in range(0, len(value), 8):
            yield f"{indent}  {json.dumps(value[start : start + 8])[1:-1]}{',' * (start + 8 < len(value))}"
    else:
        keys = (
            [f"{json.dumps(name)}: " for name in value]
            if isinstance(value, dict)
            else [""] * len(value)
        )
        entries = value.values() if isinstance(value, dict) else value
        for position, (name, entry) in enumerate(zip(keys, entries, strict=True), start=1):
            yield from _lines(entry, indent + "  ", name, "," * (position < len(keys)))
    yield f"{indent}{closing}{comma}"


def read_header(text: str, trust: int = 1) -> Header | None:
    """Read the header of a program, or return None for another tool's file.

    Args:
        text: The whole program. Its length decides how far the spec in the header may raise its own limits.
        trust: A factor on those limits, as `--limit header=N` gives it.

    Raises:
        ProgramError: The file is ours, and its header is damaged or past the limits.
    """
    if not (mark := _OURS.search(text)):
        return None
    matches = list(
        _HEADER_LINE.finditer(text, 0, text.find("\n", text.rfind(HEADER_PREFIX)) % (len(text) + 1))
    )
    numbers, position = [1], 0
    for match in matches or [mark]:
        numbers.append(numbers[-1] + text.count("\n", position, match.start()))
        position = match.start()
    numbers = numbers[1:]
    lines: dict[str, int] = {}
    for number, match in zip(numbers, matches, strict=False):
        if key := re.match(r'\s*"([\w ]+)"\s*:', match[1]):
            lines.setdefault(key[1], number)
    try:
        entries = json.JSONDecoder().raw_decode(
            "\n".join(match[1] for match in matches).lstrip(" \t")
        )[0]
    except (ValueError, RecursionError) as error:
        reason = f"it is not JSON: {getattr(error, 'msg', error)}" if matches else "it is missing"
        raise _damaged(
            reason, numbers[min(getattr(error, "lineno", 1), len(numbers)) - 1]
        ) from None
    if (
        isinstance(entries, dict)
        and isinstance(entries.get("format"), int)
        and entries["format"] > FORMAT
    ):
        raise ProgramError(
            f"the program has format {entries['format']}; upgrade qasmgen to read it", numbers[0]
        )
    try:
        header = Header.model_validate(entries, context=_FROM_FILE)
    except ValidationError as error:
        place = str((*error.errors()[0]["loc"], "header")[0])
        raise _damaged(
            f"{place}: {error.errors()[0]['msg'].lower()}", lines.get(place, numbers[0])
        ) from None
    try:
        spec = read_stored_spec(header.spec, len(text), trust)
    except SpecError as error:
        raise _damaged(f"spec: {': '.join(error.problems[0])}", lines.get("spec")) from None
    except LimitError as error:
        raise LimitError(error.message, lines.get("spec")) from None
    return migrate(header.model_copy(update={"spec": spec, "lines": lines}))


def _damaged(reason: str, line: int | None) -> ProgramError:
    return ProgramError(f"the qasmgen header is damaged ({reason}); generate the file again", line)
