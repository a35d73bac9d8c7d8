"""`to_rows`: flatten results into the rows of a table, for pandas and for CSV files."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qasmgen.compiler.program import Program
from qasmgen.errors import InputError
from qasmgen.experiments.points import Point
from qasmgen.experiments.spectra.levels import Level
from qasmgen.verifier.inspection import Inspection
from qasmgen.verifier.report import Report

Result = Point | Program | Report | Inspection | Level
"""Any of the objects that qasmgen's functions return in lists."""

Row = dict[str, Any]
"""One row of a table, by column name. Each value is a number, a string, a boolean or None."""

_POINT_COLUMNS = ("time", "exact", "ideal", "noisy", "two_qubit_gates", "duration_ns")
"""The attributes of a point that always have a column."""

_OPTIONAL_POINT_COLUMNS = (
    "periods",
    "exact_error",
    "ideal_error",
    "noisy_error",
    "measured",
    "measured_error",
    "mitigated",
    "mitigated_error",
    "total_error",
    "warnings",
    "kept",
    "mps_uncertainty",
)
"""The attributes of a point that have a column only if some point has a value for them."""

_MAIN_ROLE = {"basis": None, "fold": 1, "half": None, "calibration": None, "preparation": None}
"""The value of each key of `Program.role` in a program whose role leaves that key out."""

_CHECK_COLUMNS = ("status", "message", "line", "warning", "error_kind", "means", "proved")
_GATE_COUNT_PREFIXES = ("counts:", "calls:", "couplings:")


def to_rows(results: Result | Iterable[Result]) -> list[Row]:
    """Flatten results into a list of rows, as `pandas.DataFrame` and `csv.DictWriter` take them.

    Every row has the same keys, and each value is a number, a string, a boolean or None. Numbers
    have the units of the results: seconds and rad/s if the spec has units. Several warnings or
    notes are joined by " | ". Scanned keys come first, under their dotted names.

    - A `Point` gives one row, with the columns that `--csv` writes. Those named `exact`, `ideal`
      and so on hold the return probability. An observable has columns such as `X0:ideal`, and the
      occupation of site 0 has columns such as `ideal_n0`.
    - A `Program` gives one row with the entries of its `to_dict()`. Its role is spread over
      `basis`, `fold`, `half`, `calibration` and `preparation`. Other nested entries have columns
      such as `settings:steps` and `counts:cx`.
    - A `Report` gives one row for each check. The row has `file`, `passed` (for the whole file),
      `check` (the check's name), the check's other attributes, and its `figures`, such as `error`.
    - An `Inspection` gives one row with the entries of its `to_dict()`. Nested entries have
      columns such as `counts:cx`, `couplings:0-1`, `sections:evolve:gates` and `idle_ns:0`.
    - A `Level` gives one row with `energy`, `weight` and `uncertainty`.

    Args:
        results: One result, or several results of the same class.

    Returns:
        The rows, in the order of the results. Where a result has no value for a column, its row
        holds None, except that the count of an unused gate or coupling is 0.

    Raises:
        InputError: The results are not of these five classes, or not all of the same class.

    Example:
        >>> import qasmgen
        >>> terms = [{"pauli": "X0 X1", "coefficient": 1.0}]
        >>> spec = {
        ...     "model": {"kind": "spin", "sites": 2, "terms": terms},
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": [0.5, 1.0]},
        ...     "output": {"observables": ["Z0"]},
        ... }
        >>> rows = qasmgen.to_rows(qasmgen.simulate(spec))  # ready for pandas.DataFrame(rows)
        >>> [(row["time"], round(row["Z0:ideal"], 3)) for row in rows]
        [(0.5, -0.54), (1.0, 0.416)]
    """
    items = _as_list(results)
    rows = [row for item in items for row in _rows_of(item)]
    columns = [key for item in items if isinstance(item, Point | Program) for key in item.scan]
    if items and isinstance(items[0], Point):
        columns += _POINT_COLUMNS
    columns += [key for row in rows for key in row]
    blank_row = {key: 0 if _is_gate_count(key, items[0]) else None for key in columns}
    return [blank_row | row for row in rows]


def _as_list(results: Any) -> list[Result]:
    """Return the results as a list, and check that they all have one of the supported classes."""
    is_collection = isinstance(results, Iterable) and not isinstance(results, str | Mapping)
    items = list(results) if is_collection else [results]
    for item in items:
        if not isinstance(item, Result):
            raise InputError(
                f"`to_rows` cannot convert a value of type {type(item).__name__}; give it what "
                "generate, verify, inspect, simulate, analyse, run or spectrum returned"
            )
    if len(classes := sorted({type(item).__name__ for item in items})) > 1:
        raise InputError(
            f"the results are of different classes ({', '.join(classes)}), which have different "
            "columns; call `to_rows` once for each class"
        )
    return items


def _is_gate_count(column: str, result: Result) -> bool:
    # A point's columns start with the names of the user's observables, which may be anything.
    return not isinstance(result, Point) and column.startswith(_GATE_COUNT_PREFIXES)


def _rows_of(result: Result) -> list[Row]:
    if isinstance(result, Point):
        return [_point_row(result)]
    if isinstance(result, Program):
        return [_program_row(result)]
    if isinstance(result, Report):
        return _report_rows(result)
    if isinstance(result, Inspection):
        return [_inspection_row(result)]
    return [result.to_dict()]


def _point_row(point: Point) -> Row:
    """Return the cells in which a point has a value."""
    wanted = _POINT_COLUMNS + _OPTIONAL_POINT_COLUMNS
    cells = {key: value for key, value in vars(point).items() if key in wanted}

    by_site = point.occupations | {"total_error": point.occupation_total_errors}
    by_site |= {f"{series}_error": errors for series, errors in point.occupation_errors.items()}
    for name, values in by_site.items():
        cells |= {f"{name}_n{site}": value for site, value in enumerate(values)}
    for name, observable in point.observables.items():
        cells |= {f"{name}:{key}": value for key, value in observable.items()}

    row = {}
    for key, value in cells.items():
        cell = _joined(value) if isinstance(value, list) else value
        if cell is not None:
            row[key] = cell
    return row | _scan_cells(point.scan)


def _program_row(program: Program) -> Row:
    entries = program.to_dict()
    scan, role = entries.pop("scan"), entries.pop("role")
    entries["notes"] = _joined(program.notes)
    return _scan_cells(scan) | {"file": program.file} | _MAIN_ROLE | role | _flattened(entries)


def _report_rows(report: Report) -> list[Row]:
    rows = []
    for check in report.checks:
        row: Row = {"file": report.file, "passed": report.passed, "check": check.name}
        row |= {key: getattr(check, key) for key in _CHECK_COLUMNS}
        rows.append(row | check.figures)
    return rows


def _inspection_row(inspection: Inspection) -> Row:
    entries = inspection.to_dict()
    entries["idle_ns"] = dict(enumerate(inspection.idle_ns or ()))
    entries["notes"] = _joined(inspection.notes)
    return _flattened(entries)


def _flattened(entries: Mapping[Any, Any], prefix: str = "") -> Row:
    """Flatten nested dicts, joining their keys with colons. The plain entries come first."""
    plain, nested = {}, {}
    for key, value in entries.items():
        if isinstance(value, Mapping):
            nested.update(_flattened(value, f"{prefix}{key}:"))
        else:
            plain[f"{prefix}{key}"] = value
    return plain | nested


def _scan_cells(scan: Mapping[str, Any]) -> Row:
    """Return the scanned values as scalars. A list or a table becomes text."""
    return {
        key: value if isinstance(value, int | float) else str(value) for key, value in scan.items()
    }


def _joined(texts: Sequence[str]) -> str | None:
    return " | ".join(texts) or None
