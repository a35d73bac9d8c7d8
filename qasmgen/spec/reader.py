"""Loading a spec or a device, and reporting all of its problems at once.

`load_spec` turns its source into a document of nested dictionaries, and applies the overrides. A
document with a scan is expanded into one document for each scan point. Each of those is read in
three steps:

1. The limits and the longest time are read first, because other validators need them.
2. pydantic validates each table, and `conflicts.py` checks the tables against each other.
3. Values that follow from several tables are filled in, such as the times of a sequence.
"""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from qasmgen.errors import InputError, Problem, QasmgenWarning, SpecError, shorten, suggestion
from qasmgen.spec.backends.chip import Chip, chip_of, is_backend
from qasmgen.spec.backends.stars import best_star
from qasmgen.spec.backends.tables import device_from, star_device_table
from qasmgen.spec.base import Section, normalise_key, normalise_keyword
from qasmgen.spec.conflicts import Tables, cross_table_problems, measurement_problems
from qasmgen.spec.device import DeviceTable, presets
from qasmgen.spec.documents import Overrides, key_path, override_pairs, with_overrides
from qasmgen.spec.embedded import (
    EmbeddedSpec,
    ProgramInMemory,
    is_manifest,
    read_spec_file,
    spec_in_manifest,
    spec_in_program,
)
from qasmgen.spec.expression_parser import checking_capitals
from qasmgen.spec.limits import Limits
from qasmgen.spec.models import AnyModel, Model
from qasmgen.spec.numbering import device_for_programs
from qasmgen.spec.output import Output
from qasmgen.spec.problems import to_problems
from qasmgen.spec.quantities import DisplayUnits, UnitLog
from qasmgen.spec.scan import labelled_scan_points, scanned_keys
from qasmgen.spec.spec import Evolution, ScanPoint, Spec
from qasmgen.spec.state import State
from qasmgen.support.files import PathLike

SpecLike = Spec | PathLike | Mapping[str, Any] | ProgramInMemory
"""Anything that `load_spec` accepts as its source."""
S = TypeVar("S", bound=Section)

_MAX_PROBLEMS = 50


def load_spec(source: SpecLike, overrides: Overrides = ()) -> Spec:
    """Read a spec, apply overrides to it, and check it.

    Args:
        source: The path of a TOML or JSON file, a mapping with the same tables, or a `Spec`. In a
            mapping, `model`, any `terms`, a `kick` or an observable may be a Qiskit `SparsePauliOp`
            or `SparseObservable`, and `device` may be a Qiskit backend. Files that the spec names
            are sought beside its file, or for a mapping in the current folder. A qasmgen program
            holds its spec, so its path or a `Program` serves too. So does the path of a manifest,
            or of a folder with one manifest, which also knows a scan.
        overrides: Changes to make before the spec is checked. Give texts such as
            "evolution.time=2", as for `--set`, or a mapping from dotted keys to values. The value
            None removes a key.

    Returns:
        The frozen `Spec`. It holds the contents of the files that it names.

    Raises:
        SpecError: If the spec is invalid. The error's `problems` lists each key that is wrong.
        InputError: If the file cannot be read, or an override is not of the form key=value.

    Example:
        >>> import qasmgen
        >>> terms = [
        ...     {"pauli": "ZZ", "on": "chain", "coefficient": 1.0},
        ...     {"pauli": "X", "on": "all", "coefficient": 0.5},
        ... ]
        >>> model = {"kind": "spin", "sites": 4, "terms": terms}
        >>> spec = qasmgen.load_spec({"name": "ising", "model": model, "evolution": {"time": 1}})
        >>> spec
        Spec(name='ising', model='spin', sites=4, time=[1])
        >>> qasmgen.load_spec(spec, {"model.sites": 6, "evolution.time": [0.5, 2]})
        Spec(name='ising', model='spin', sites=6, time=[0.5, 2])
    """
    pairs = override_pairs(overrides)
    if isinstance(source, Spec):
        return _with_changes(source, pairs) if pairs else source
    found: Mapping[str, Any] | EmbeddedSpec
    if isinstance(source, Mapping):
        if not is_manifest(source):
            return read_spec(with_overrides(source, pairs), None, Path())
        found = spec_in_manifest(source, None, len(str(source)))
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        found = read_spec_file(path)
        if not isinstance(found, EmbeddedSpec):
            document = with_overrides(found, pairs)
            if _lookup(document, "name") is None:
                document = with_overrides(document, {"name": path.stem})
            return read_spec(document, str(path), path.parent)
    elif isinstance(source, ProgramInMemory):
        found = spec_in_program(source.text, source.file)
    else:
        raise SpecError.at(
            "", f"{shorten(source)} is not a spec; give a path, a mapping, a Spec or one Program"
        )
    from qasmgen.spec.stored import load_embedded_spec  # That module builds on this one.

    return load_embedded_spec(found, pairs)


def _with_changes(spec: Spec, overrides: list[tuple[str, Any]]) -> Spec:
    """Apply overrides to a spec that has been read already."""
    # A new scan may change the device too.
    changes_device = any(key_path(key)[0] in ("device", "scan") for key, _ in overrides)
    if spec._scan_document:
        document, folder = spec._scan_document
        if changes_device and isinstance(device := _lookup(document, "device"), DeviceTable):
            document = with_overrides(document, {"device": _without_preset_values(device)})
        return read_spec(with_overrides(document, overrides), spec._source, folder)
    if spec.scan and ("scan", None) not in overrides:
        return _with_changes_at_each_point(spec, overrides)
    document = editable_document(spec, changes_device=changes_device)
    return read_spec(with_overrides(document, overrides), spec._source, Path())


def _with_changes_at_each_point(spec: Spec, overrides: list[tuple[str, Any]]) -> Spec:
    """Apply overrides to a scan whose points were read one by one, from a manifest's programs."""
    scan = spec.scan or {}
    for key, _ in overrides:
        path = key_path(key)
        for scanned in map(key_path, ["scan", *scan]):
            if scanned[: len(path)] == path or path[: len(scanned)] == scanned:
                message = (
                    "this would change a scan that only the manifest's programs describe; "
                    "give one of those programs, or the original spec"
                )
                raise SpecError([Problem(key, message)], spec._source)
    name = _scan_name(with_overrides({"name": spec.name}, overrides))
    points = [
        ScanPoint(values, _with_changes(point, [*overrides, ("name", f"{name[:80]}_{label}")]))
        for (label, values), (_, point) in zip(labelled_scan_points(scan), spec.cases, strict=True)
    ]
    return points[0].spec.with_scan_points(name, scan, points)


def editable_document(spec: Spec, *, changes_device: bool) -> dict[str, Any]:
    """Return the document of a spec without its scan, and without the values derived from others.

    Args:
        changes_device: If true, the device is written without what its preset supplied, so that the
            preset can be changed. Otherwise it stays as it was given.
    """
    document = spec.to_dict()
    document.pop("scan", None)
    given = spec._given_device or spec.device
    if changes_device:
        document["device"] = _without_preset_values(
            spec.device if isinstance(given, Chip) else given
        )
    else:
        document["device"] = given
    if spec.output.dialect == Output().for_device(spec.device).dialect:
        del document["output"]["dialect"]
    return document


def _without_preset_values(device: DeviceTable) -> dict[str, Any]:
    table = device.to_dict()
    preset = load_device({"preset": device.preset}).to_dict()
    own = {
        key: value for key, value in table.items() if key == "preset" or value != preset.get(key)
    }
    rebuilt = _validate_or_none(DeviceTable, own, {})
    return own if rebuilt and rebuilt.to_dict() == table else table


def read_spec(document: Mapping[str, Any], source: str | None, folder: Path | None) -> Spec:
    """Validate a document, and return its `Spec`.

    Args:
        document: The spec's tables, with any overrides already applied.
        source: The name of the spec's file, for messages.
        folder: The folder in which files that the spec names are sought. None means that the spec
            was stored in a program or a manifest. Such a spec may name no files, and its `scan` is
            ignored.

    Raises:
        SpecError: If the spec is invalid.
    """
    if folder is None:
        return _read_single_spec(with_overrides(document, {"scan": None}), source, folder)
    scan = _lookup(document, "scan")
    with checking_capitals() as capital_warnings:
        if scan is None or (isinstance(scan, Mapping) and not scan):
            spec = _read_single_spec(with_overrides(document, {"scan": None}), source, folder)
        else:
            spec = _read_scan(document, source, folder)
    for message in capital_warnings.values():
        warnings.warn(f"{source}: {message}" if source else message, QasmgenWarning, stacklevel=3)
    return spec


def _read_scan(document: Mapping[str, Any], source: str | None, folder: Path) -> Spec:
    """Read one spec for each scan point, and stop as soon as together they exceed a limit."""
    try:
        keys = scanned_keys(_lookup(document, "scan"))
        limits = _validate_or_none(Limits, _lookup(document, "limits"), {}) or Limits()
        limits.require("times", math.prod(map(len, keys.values())), "values of the scan", "scan")
        name = _scan_name(document)
    except SpecError as error:
        raise SpecError(error.problems, source) from None

    points = []
    times = preparations = 0
    for label, values in labelled_scan_points(keys):
        point_name = f"{name[:80]}_{label}" if keys else name
        overrides = {"scan": None, **values, "name": point_name}
        try:
            point = _read_single_spec(with_overrides(document, overrides), source, folder)
        except SpecError as error:
            raise SpecError(_with_scan_values(error.problems, values), source) from None
        points.append(ScanPoint(values, point))
        times += len(point.evolution.time)
        if point.state.is_mixed:
            preparations += len(point.evolution.time) * point.state.preparation_count(point.sites)
        with point.blamed():
            limits.require("times", times, "or more times of the scan", "scan")
            limits.require("preparations", preparations, "or more preparations of the scan", "scan")

    spec = points[0].spec.with_scan_points(name, keys, points)
    spec._scan_document = (document, folder)
    return spec


def _scan_name(document: Mapping[str, Any]) -> str:
    """Return the spec's name, from which the names of its scan points are built."""
    name = _lookup(document, "name")
    if not isinstance(name, str | int | float | None):
        raise SpecError.at("name", f'{shorten(name)} is not a name; give a text such as "quench"')
    return str(name or "program")


def _with_scan_values(problems: Iterable[Problem], values: Mapping[str, Any]) -> list[Problem]:
    """Add to each message the scan point at which the problem arose."""
    where = ", ".join(f"{key} = {shorten(value)}" for key, value in values.items())
    return [Problem(key, f"{message} (in the scan, at {where})") for key, message in problems]


def _read_single_spec(document: Mapping[str, Any], source: str | None, folder: Path | None) -> Spec:
    """Validate a document that has no scan. `read_spec` describes the arguments."""
    context = _validation_context(document, folder)
    limits: Limits = context["limits"]
    unit_log: UnitLog = context["units"]
    given = _lookup(document, "device")
    chip = given if isinstance(given, Chip) else chip_of(given) if is_backend(given) else None
    if chip:
        document = _with_best_star(document, chip, context)
    try:
        spec = Spec.model_validate(document, context=context)
    except ValidationError as error:
        if any(detail["loc"][:1] == ("model",) for detail in error.errors()):
            # The model is known to be invalid, so do not read its files a second time.
            document = with_overrides(document, {"model": None})
        problems = to_problems(error)
        problems += cross_table_problems(_validate_each_table(document, context), limits)
        raise _capped_error(problems, source) from None

    tables = Tables(spec.model, spec.state, spec.evolution, spec.output, spec.device)
    problems = [*cross_table_problems(tables, limits), *measurement_problems(spec)]
    if not spec.display_units:  # With `display_units`, bare numbers are seconds and rad/s.
        problems += unit_log.problems()
    if problems:
        raise _capped_error(problems, source)

    spec = _with_derived_values(spec, unit_log)
    if folder is not None:  # A stored device is the one that its program was compiled for.
        spec = with_device_for_programs(spec, chip or spec.device)
    spec._source = source
    unit_log.warn_of_doubled_two_pi(source)
    if folder is not None:
        _warn_of_unused_power(spec.model)
    return spec


def with_device_for_programs(spec: Spec, given: DeviceTable | Chip) -> Spec:
    """Return a spec whose device is ready for the compiler, and which remembers the `given` one."""
    device = device_for_programs(spec.device, spec.width, physical=spec.output.physical_qubits)
    spec = spec.model_copy(update={"device": device})
    spec._given_device = given
    return spec


def _validation_context(document: Mapping[str, Any], folder: Path | None) -> dict[str, Any]:
    """Build the context that the validators share, which `base.py` describes.

    Invalid limits or times get defaults here. They are reported when the whole spec is validated.
    """
    context: dict[str, Any] = {"folder": folder, "embedded": folder is None, "units": UnitLog()}
    context["limits"] = _validate_or_none(Limits, _lookup(document, "limits"), context) or Limits()
    time = _lookup(_lookup(document, "evolution"), "time")
    evolution = _validate_or_none(Evolution, {"time": time}, context)
    context["horizon"] = max(evolution.time, default=0.0) if evolution else 0.0
    return context


def _with_best_star(
    document: Mapping[str, Any], chip: Chip, context: dict[str, Any]
) -> dict[str, Any]:
    """Replace the backend under `device` by the table of its best star for this spec's width."""
    width = _validate_each_table(with_overrides(document, {"device": None}), context).width
    return with_overrides(document, {"device": star_device_table(chip, best_star(chip, width))})


def _with_derived_values(spec: Spec, unit_log: UnitLog) -> Spec:
    """Fill in the display units, the terms from a file, the default dialect and the times."""
    display_units = spec.display_units
    if not display_units and unit_log.first_with_unit:
        display_units = DisplayUnits.model_validate(unit_log.units)
    derived = {
        "display_units": display_units,
        "model": spec.model.with_file_terms_inlined(),
        "output": spec.output.for_device(spec.device),
        "evolution": spec.evolution.with_times_of_periods(spec.model),
    }
    return spec.model_copy(update=derived)


def _capped_error(problems: list[Problem], source: str | None) -> SpecError:
    """Build the error for a list of problems. Of a very long list, it shows only the start."""
    surplus = len(problems) - _MAX_PROBLEMS
    if surplus > 0:
        problems = [*problems[:_MAX_PROBLEMS], Problem("", f"and {surplus:,} more")]
    return SpecError(problems, source)


def _warn_of_unused_power(model: Model) -> None:
    """Warn once if a term has a `power` on a lattice where every distance is 1."""
    for term in model.listed_terms:
        if term.power and term.on and term.on.has_only_neighbours:
            warnings.warn(
                f"a {term.on.kind} couples only neighbours, so `power` changes nothing; for a "
                'long range use on = "all"',
                QasmgenWarning,
                stacklevel=5,
            )
            return


def load_device(source: PathLike | Mapping[str, Any]) -> DeviceTable:
    """Read a device from the name of a preset, a file, a Qiskit backend or a `device` table.

    A backend gives its whole coupling map.

    Raises:
        InputError: If a name is neither a preset nor a file.
        SpecError: If the device is invalid.
    """
    if is_backend(source):
        source = device_from(source, whole_map=True)
    name = None if isinstance(source, Mapping) else str(source)
    table = source if name is None else _named_device_table(name)
    try:
        device = DeviceTable.model_validate(table)
    except ValidationError as error:
        raise SpecError(to_problems(error), name) from None
    if problems := list(device.problems()):
        raise SpecError(problems, name)
    return device


def _named_device_table(name: str) -> dict[str, str]:
    """Return the `device` table for a preset of this name, or else for a file of this name."""
    if normalise_keyword(name) in presets():
        return {"preset": name}
    if Path(name).exists():
        return {"file": name}
    raise InputError(
        f"device {shorten(name)} is neither a preset nor a file; {suggestion(name, presets())}"
    )


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a spec, with which editors complete and check its keys."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}


def _lookup(table: Any, key: str) -> Any:
    """Return the value of a key in any spelling, or None if `table` lacks it or is not a table."""
    pairs = table.items() if isinstance(table, Mapping) else ()
    return next((value for name, value in pairs if normalise_key(name) == key), None)


def _validate_or_none(kind: type[S], table: Any, context: dict[str, Any]) -> S | None:
    """Validate a table, and return None if it is invalid. An absent table counts as empty."""
    try:
        return kind.model_validate({} if table is None else table, context=context)
    except ValidationError:
        return None


def _validate_each_table(document: Mapping[str, Any], context: dict[str, Any]) -> Tables:
    """Validate each table separately, so that one invalid table does not hide the others."""
    try:
        model = TypeAdapter(AnyModel).validate_python(_lookup(document, "model"), context=context)
    except ValidationError:
        model = None
    return Tables(
        model,
        _validate_or_none(State, _lookup(document, "state"), context),
        _validate_or_none(Evolution, _lookup(document, "evolution"), context),
        _validate_or_none(Output, _lookup(document, "output"), context),
        _validate_or_none(DeviceTable, _lookup(document, "device"), context),
    )
