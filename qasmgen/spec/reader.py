"""Loading a spec or a device, and reporting all of its faults at once."""

import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from qasmgen.errors import InputError, Problem, QasmgenWarning, SpecError, shorten, suggestion
from qasmgen.spec.backends.chip import chip_of, is_backend
from qasmgen.spec.backends.stars import best_star, device_from, table_of
from qasmgen.spec.base import Section, WrongKeyError, plain_key, plain_word
from qasmgen.spec.conflicts import conflicts, measurement_problems, width_of
from qasmgen.spec.device import DeviceTable, presets
from qasmgen.spec.documents import Overrides, read_document, with_overrides
from qasmgen.spec.expression_parser import checking_capitals
from qasmgen.spec.limits import Limits
from qasmgen.spec.models import AnyModel, Model
from qasmgen.spec.quantities import DisplayUnits, UnitLog
from qasmgen.spec.scan import combinations, scanned_keys
from qasmgen.spec.spec import Case, Evolution, Output, Spec
from qasmgen.spec.state import State
from qasmgen.support.files import PathLike

SpecLike = Spec | PathLike | Mapping[str, Any]
S = TypeVar("S", bound=Section)

_MOST_PROBLEMS = 50


def load_spec(source: SpecLike, overrides: Overrides = ()) -> Spec:
    """Read a spec and check it.

    Args:
        source: A TOML or JSON file, a `Spec`, or a mapping. Its `model`, `model.terms` or an observable may be a
            `SparsePauliOp` or a `SparseObservable`, and its `device` a backend.
        overrides: Strings such as "evolution.time=2", or a mapping from dotted keys to values. None removes a key.

    Returns:
        A frozen `Spec`. A faulty one raises `SpecError`, which lists all its problems.
    """
    if isinstance(source, Spec):
        if not overrides:
            return source
        document, folder = source._unread or (_without_defaults(source), Path())
        return read_spec(with_overrides(document, overrides), source._source, folder)
    if isinstance(source, Mapping):
        return read_spec(with_overrides(source, overrides), None, Path())
    if not isinstance(source, str | os.PathLike):
        raise SpecError.at("", f"{shorten(source)} is not a spec; give a path, a mapping or a Spec")
    path = Path(source)
    document = with_overrides(read_document(path), overrides)
    if _entry(document, "name") is None:
        document = with_overrides(document, {"name": path.stem})
    return read_spec(document, str(path), path.parent)


def _without_defaults(spec: Spec) -> dict[str, Any]:
    """The spec without what its preset supplied, so that an override can name another preset."""
    document = spec.to_dict()
    usual = load_device({"preset": spec.device.preset}).to_dict()
    own = {
        key: value
        for key, value in document["device"].items()
        if key == "preset" or value != usual.get(key)
    }
    if _valid(DeviceTable, own, {}) == spec.device:
        document["device"] = own
    if spec.output.dialect == Output().on(spec.device).dialect:
        del document["output"]["dialect"]
    return document


def read_spec(document: Mapping[str, Any], source: str | None, folder: Path | None) -> Spec:
    """Validate a document. It may name files in `folder`, or none if that is None."""
    if folder is None:
        return _read_case(with_overrides(document, {"scan": None}), source, folder)
    scan = _entry(document, "scan")
    with checking_capitals() as doubts:
        if scan is None or (isinstance(scan, Mapping) and not scan):
            spec = _read_case(with_overrides(document, {"scan": None}), source, folder)
        else:
            spec = _read_scan(document, source, folder)
    for doubt in doubts.values():
        warnings.warn(f"{source}: {doubt}" if source else doubt, QasmgenWarning, stacklevel=3)
    return spec


def _read_scan(document: Mapping[str, Any], source: str | None, folder: Path) -> Spec:
    """Read one spec for each combination of the scanned values. Stop as soon as together they exceed a limit."""
    try:
        keys = scanned_keys(_entry(document, "scan"))
        limits = _valid(Limits, _entry(document, "limits"), {}) or Limits()
        limits.require("times", math.prod(map(len, keys.values())), "values of the scan", "scan")
    except SpecError as error:
        raise SpecError(error.problems, source) from None
    cases, name = [], _entry(document, "name")
    if not isinstance(name := "program" if name is None else name, str | int | float):
        raise SpecError(
            [Problem("name", f'{shorten(name)} is not a name; give a text such as "quench"')],
            source,
        )
    name = str(name or "program")
    times = preparations = 0
    for label, values in combinations(keys) if keys else [("", {})]:
        settings = {"scan": None, **values, "name": f"{name[:80]}_{label}" if keys else name}
        try:
            case = _read_case(with_overrides(document, settings), source, folder)
        except SpecError as error:
            where = ", ".join(f"{key} = {shorten(value)}" for key, value in values.items())
            problems = [
                Problem(key, f"{text} (in the scan, at {where})") for key, text in error.problems
            ]
            raise SpecError(problems, source) from None
        cases.append(Case(values, case))
        times += len(case.evolution.time)
        if case.state.is_mixed:
            preparations += len(case.evolution.time) * case.state.preparation_count(case.sites)
        with case.blamed():
            limits.require("times", times, "or more times of the scan", "scan")
            limits.require("preparations", preparations, "or more preparations of the scan", "scan")
    spec = cases[0].spec.model_copy(update={"name": name, "scan": keys or None})
    spec._unread, spec._cases = (document, folder), tuple(cases)
    return spec


def _read_case(document: Mapping[str, Any], source: str | None, folder: Path | None) -> Spec:
    log = UnitLog()
    context: dict[str, Any] = {"folder": folder, "embedded": folder is None, "units": log}
    context["limits"] = limits = _valid(Limits, _entry(document, "limits"), context) or Limits()
    timing = _valid(Evolution, {"time": _entry(_entry(document, "evolution"), "time")}, context)
    context["horizon"] = max(timing.time, default=0.0) if timing else 0.0
    if is_backend(backend := _entry(document, "device")):
        model, _, evolution, output, _ = _valid_tables(
            with_overrides(document, {"device": None}), context
        )
        chip = chip_of(backend)
        document = with_overrides(
            document,
            {"device": table_of(chip, best_star(chip, width_of(model, evolution, output)))},
        )
    try:
        spec = Spec.model_validate(document, context=context)
    except ValidationError as error:
        if any(each["loc"][:1] == ("model",) for each in error.errors()):
            document = with_overrides(
                document, {"model": None}
            )  # Do not read its files a second time.
        problems = [*_problems(error), *conflicts(limits, *_valid_tables(document, context))]
    else:
        problems = list(
            conflicts(limits, spec.model, spec.state, spec.evolution, spec.output, spec.device)
        )
        problems += [*measurement_problems(spec), *([] if spec.display_units else log.problems())]
        if not problems:
            units = spec.display_units or (
                DisplayUnits.model_validate(log.units) if log.with_unit else None
            )
            settled = {
                "display_units": units,
                "model": spec.model.whole(),
                "output": spec.output.on(spec.device),
            }
            spec = spec.model_copy(update=settled | {"evolution": spec.evolution.of(spec.model)})
            spec._source = source
            log.warn(source)
            if folder is not None:
                _warn_of_idle_powers(spec.model)
            return spec
    if (more := len(problems) - _MOST_PROBLEMS) > 0:
        problems[_MOST_PROBLEMS:] = [Problem("", f"and {more:,} more")]
    raise SpecError(problems, source)


def _warn_of_idle_powers(model: Model) -> None:
    if kinds := [
        term.on.kind
        for term in model.listed_terms
        if term.power and term.on and term.on.has_only_neighbours
    ]:
        message = f'a {kinds[0]} couples only neighbours, so `power` changes nothing; for a long range use on = "all"'
        warnings.warn(message, QasmgenWarning, stacklevel=5)


def load_device(source: PathLike | Mapping[str, Any]) -> DeviceTable:
    """Read a device: the name of a preset, a TOML file, a backend, or a mapping like a spec's `device` table."""
    source = device_from(source) if is_backend(source) else source
    name = None if isinstance(source, Mapping) else str(source)
    if name is not None and plain_word(name) not in presets() and not Path(name).exists():
        raise InputError(
            f"device {shorten(name)} is no preset and no file; {suggestion(name, presets())}"
        )
    table = (
        source if name is None else {"preset" if plain_word(name) in presets() else "file": name}
    )
    try:
        device = DeviceTable.model_validate(table)
    except ValidationError as error:
        raise SpecError(_problems(error), name) from None
    if problems := list(device.problems()):
        raise SpecError(problems, name)
    return device


def json_schema() -> dict[str, Any]:
    """A JSON Schema of the spec, for editors."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}


def _entry(table: Any, key: str) -> Any:
    pairs = table.items() if isinstance(table, Mapping) else ()
    return next((value for name, value in pairs if plain_key(name) == key), None)


def _valid(kind: type[S], table: Any, context: dict[str, Any]) -> S | None:
    try:
        return kind.model_validate({} if table is None else table, context=context)
    except ValidationError:
        return None


def _valid_tables(document: Mapping[str, Any], context: dict[str, Any]) -> tuple[Any, ...]:
    """Those tables of a faulty spec that are sound in themselves; None for the others."""
    try:
        model = TypeAdapter(AnyModel).validate_python(_entry(document, "model"), context=context)
    except ValidationError:
        model = None
    kinds: dict[str, type[Section]] = {
        "state": State,
        "evolution": Evolution,
        "output": Output,
        "device": DeviceTable,
    }
    return model, *(_valid(kind, _entry(document, key), context) for key, kind in kinds.items())


def _problems(error: ValidationError) -> list[Problem]:
    """A list is not called empty because its entries are faulty."""
    details = error.errors()
    parents = {each["loc"][:length] for each in details for length in range(len(each["loc"]))}
    return [
        _problem(each)
        for each in details
        if each["type"] != "too_short" or each["loc"] not in parents
    ]


def _problem(error: ErrorDetails) -> Problem:
    key = "".join(
        f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]
    ).lstrip(".")
    key = key.replace("evolution.time[0]", "evolution.time").replace(
        "evolution.periods[0]", "evolution.periods"
    )
    match error["type"]:
        case "value_error":
            cause = error["ctx"]["error"]
            return cause.problem if isinstance(cause, WrongKeyError) else Problem(key, str(cause))
        case "extra_forbidden":
            return Problem(key, f"unknown key; {error['input']}")
        case "missing":
            return Problem(key, "missing; add it (`qasmgen init` writes an example)")
        case "too_short":
            return Problem(key, "the list is empty; give at least one value")
        case "model_type" if key == "state":
            remedy = 'a state vector or a circuit is not supported, so give a `kind` such as "occupied" or "product"'
            return Problem(key, f"{shorten(error['input'])} is not a table; {remedy}")
        case "model_type":
            return Problem(
                key, f"{shorten(error['input'])} is not a table; write its keys in [] or {{}}"
            )
        case "tuple_type":
            return Problem(
                key, f"{shorten(error['input'])} is not a list; write it in square brackets"
            )
    return Problem(
        key, f"{shorten(error['input'])} will not do; {error['msg'].replace('Input', 'it')}"
    )
