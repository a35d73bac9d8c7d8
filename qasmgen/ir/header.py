"""The header of a qasmgen program: its data model, and how it is written and read.

The header is one JSON object in the comment lines that start with `//|`. It holds the whole spec,
says how the circuit was made, and declares its gate counts, duration and error. This module checks
only the header's form; the verifier checks that it is true. docs/reference/format.md specifies each
key.
"""

import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Final, Literal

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
from qasmgen.ir.probes import BRAS, KETS
from qasmgen.ir.roles import Role
from qasmgen.ir.stored_spec import LimitError, read_stored_spec
from qasmgen.physics.splitting import SCHEME_NAMES, Scheme
from qasmgen.spec.spec import REQUIRED_PRECOMPUTE, SITES_WITHOUT_PRECOMPUTING, Precompute, Spec
from qasmgen.support.units import format_duration, parse_duration
from qasmgen.version import ANNOTATION, FORMAT, HEADER_PREFIX, TITLE

ErrorKind = Literal["measured", "estimated", "bounded"]
"""How an error was found: by simulation, by an approximation, or as a rigorous upper bound."""

Validity = Literal["state", "every state"]
"""Whether an evolution is right only for the spec's initial state, or for every state."""

SEQUENCE_METHOD = "sequence"
"""The `method` of a Floquet or pulse sequence, each of whose stages has a method of its own."""

SECTION_NAMES: Final = ("prepare", "evolve", "read out")
"""The three sections of a program, in order."""

_HEADER_LINE = re.compile(rf"^[ \t]*{re.escape(HEADER_PREFIX)}(.*)", re.M)
# Any one of these marks a file as qasmgen's, so that a damaged header is not taken for no header.
_QASMGEN_MARK = re.compile(
    rf"{re.escape(TITLE)}\b"
    rf"|@{ANNOTATION}\b"
    rf'|{re.escape(HEADER_PREFIX)}\s*"(?:format|counts|layout|spec|evolution)"\s*:'
)
_LINE_WIDTH = 100
_VALUES_PER_LINE = 8
_FROM_FILE = {"source": "file"}  # pydantic's context while a file's header is validated
_NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Bounded = Annotated[float, Field(ge=-1e12, le=1e12)]  # so that no product of two overflows
_PROBE_NUMBERS = 2 * KETS * BRAS
_Probes = Annotated[list[_Bounded], Field(min_length=_PROBE_NUMBERS, max_length=_PROBE_NUMBERS)]


class Layout(BaseModel):
    """The device's qubit that holds each site, at the start and at the end of the program."""

    start: list[NonNegativeInt]
    end: list[NonNegativeInt]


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
    return parse_duration(value) if info.context == _FROM_FILE else value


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
        return {key: entries[key] for key in type(self).model_fields if key in entries}


def header_lines(header: Header) -> list[str]:
    """Return the comment lines that hold a header.

    No text from a spec can leave its comment: JSON escapes newlines, and the marks that open and
    close a block comment are escaped here.
    """
    return [
        f"{HEADER_PREFIX} {line}".replace("*/", "*\\u002f").replace("/*", "\\u002f*")
        for line in _json_lines(header.to_dict(), indent="", key="", comma="")
    ]


def _json_lines(value: Any, indent: str, key: str, comma: str) -> Iterator[str]:
    """Write a JSON value on one line if it fits, and otherwise on a line for each entry.

    A list of numbers or strings gets several entries on each line. `key` is the text before the
    value, and `comma` the text after it.
    """
    one_line = f"{indent}{key}{json.dumps(value)}{comma}"
    if len(one_line) <= _LINE_WIDTH or not isinstance(value, dict | list):
        yield one_line
        return
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    yield f"{indent}{key}{opening}"
    if isinstance(value, list) and all(isinstance(entry, int | float | str) for entry in value):
        for start in range(0, len(value), _VALUES_PER_LINE):
            stop = start + _VALUES_PER_LINE
            row = json.dumps(value[start:stop])[1:-1]
            separator = "," if stop < len(value) else ""
            yield f"{indent}  {row}{separator}"
    else:
        if isinstance(value, dict):
            entries = [(f"{json.dumps(name)}: ", entry) for name, entry in value.items()]
        else:
            entries = [("", entry) for entry in value]
        for position, (entry_key, entry) in enumerate(entries, start=1):
            separator = "," if position < len(entries) else ""
            yield from _json_lines(entry, indent + "  ", entry_key, separator)
    yield f"{indent}{closing}{comma}"


def read_header(text: str, trust: int = 1) -> Header | None:
    """Read the header of a program, or return None for another tool's file.

    The header of an earlier release is migrated; see `ir/compatibility.py`.

    Args:
        text: The whole program. Its length decides how far the spec in the header may raise its
            own limits.
        trust: A factor on those limits, as `--limit header=N` gives it.

    Raises:
        ProgramError: The file is from qasmgen, and its header is damaged or exceeds the limits.
    """
    mark = _QASMGEN_MARK.search(text)
    if not mark:
        return None
    json_lines = _find_header_lines(text)
    if not json_lines:
        raise _damaged("it is missing", text.count("\n", 0, mark.start()) + 1)
    key_lines: dict[str, int] = {}
    for number, content in json_lines:
        if key := re.match(r'\s*"([\w ]+)"\s*:', content):
            key_lines.setdefault(key[1], number)
    first_line, _ = json_lines[0]
    header = _validate(_parse_json(json_lines), key_lines, first_line)
    try:
        spec = read_stored_spec(header.spec, len(text), trust)
    except SpecError as error:
        raise _damaged(f"spec: {': '.join(error.problems[0])}", key_lines.get("spec")) from None
    except LimitError as error:
        raise LimitError(error.message, key_lines.get("spec")) from None
    return migrate(header.model_copy(update={"spec": spec, "lines": key_lines}))


def _find_header_lines(text: str) -> list[tuple[int, str]]:
    """Return the line number and the JSON text of each line of the header."""
    # The search stops after the last prefix, since a long program may follow.
    stop = text.find("\n", text.rfind(HEADER_PREFIX))
    if stop == -1:
        stop = len(text)
    found = []
    number, position = 1, 0
    for match in _HEADER_LINE.finditer(text, 0, stop):
        number += text.count("\n", position, match.start())
        position = match.start()
        found.append((number, match[1]))
    return found


def _parse_json(json_lines: list[tuple[int, str]]) -> Any:
    """Parse the JSON value that the numbered lines start with. Whatever follows it is ignored."""
    source = "\n".join(content for _, content in json_lines).lstrip(" \t")
    try:
        value, _ = json.JSONDecoder().raw_decode(source)
    except (ValueError, RecursionError) as error:
        index = min(getattr(error, "lineno", 1), len(json_lines)) - 1
        line, _ = json_lines[index]
        raise _damaged(f"it is not JSON: {getattr(error, 'msg', error)}", line) from None
    return value


def _validate(entries: Any, key_lines: dict[str, int], first_line: int) -> Header:
    """Check the form of a parsed header. Its spec stays unvalidated JSON."""
    version = entries.get("format") if isinstance(entries, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise ProgramError(
            f"the program has format {version}; upgrade qasmgen to read it", first_line
        )
    try:
        return Header.model_validate(entries, context=_FROM_FILE)
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0]) if fault["loc"] else "header"
        raise _damaged(f"{key}: {fault['msg'].lower()}", key_lines.get(key, first_line)) from None


def _damaged(reason: str, line: int | None) -> ProgramError:
    return ProgramError(f"the qasmgen header is damaged ({reason}); generate the file again", line)
