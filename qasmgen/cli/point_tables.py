"""The tables, the CSV and the picture of `simulate` and `analyse`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import qasmgen
from qasmgen.cli.console import duration_text, print_json, print_table, printable
from qasmgen.errors import InputError
from qasmgen.experiments.points import Point
from qasmgen.experiments.quantities import NEGLIGIBLE, Quantity, moments_of, quantities_of
from qasmgen.support.files import write_csv

_COLUMNS = ("time", "exact", "ideal", "noisy", "two_qubit_gates", "duration_ns")
_OTHER_SERIES = (
    "ideal_error",
    "noisy_error",
    "measured",
    "measured_error",
    "mitigated",
    "mitigated_error",
)
_OPTIONAL_COLUMNS = (
    "periods",
    "exact_error",
    *_OTHER_SERIES,
    "total_error",
    "warnings",
    "kept",
    "mps_uncertainty",
)


@dataclass(frozen=True)
class PointsOutput:
    as_json: bool
    csv: Path | None
    plot: Path | None
    log: bool = False

    def __post_init__(self) -> None:
        """A name that cannot be drawn is refused before the work."""
        if self.log and not self.plot:
            raise InputError("--log is about the picture; add --plot FILE")
        if self.plot:
            from qasmgen.experiments.plots.style import picture_format

            picture_format(self.plot)

    def show(self, points: Sequence[Point]) -> None:
        if self.as_json:
            print_json(points)
        else:
            _Tables(points).print()
        if self.csv:
            _write_points(points, self.csv)
        if self.plot:
            from qasmgen.experiments.plots.style import save

            save(qasmgen.plot(points, log=self.log), self.plot)


class _Tables:
    """Warnings are numbered in the rows, and spelt out below."""

    def __init__(self, points: Sequence[Point]) -> None:
        scanned, (name, moments) = (
            list(dict.fromkeys(key for point in points for key in point.scan)),
            moments_of(points),
        )
        self._points, self._quantities = points, quantities_of(points)
        self._keys = [*scanned, name]
        self._places = [
            [*(str(point.scan.get(key, "-")) for key in scanned), f"{moment:g}"]
            for point, moment in zip(points, moments, strict=True)
        ]
        of_quantities = [value.warnings for each in self._quantities for value in each.values]
        of_sites = [own for point in points for own in point.occupation_warnings]
        self._warnings = list(
            dict.fromkeys(warning for own in (*of_quantities, *of_sites) for warning in own)
        )

    def print(self) -> None:
        points, keys, (returns, *observables) = self._points, self._keys, self._quantities
        columns: dict[str, list[Any]] = {
            "method": [point.method for point in points],
            **self._columns(returns),
        }
        if any(point.kept is not None for point in points):
            columns["kept"] = [
                None if point.kept is None else f"{point.kept:.1%}" for point in points
            ]
        columns["two-qubit"] = [point.two_qubit_gates for point in points]
        self._print(
            columns | {"duration": [duration_text(point.duration_ns) for point in points]},
            len(keys) + 1,
        )
        for quantity in observables:
            print(f"\n{printable(quantity.label)}")
            self._print(self._columns(quantity), len(keys))
        if rows := list(self._occupations()):
            print()
            sites = (f"site {site}" for site in range(max(map(len, rows)) - len(keys) - 1))
            print_table([*keys, "occupation", *sites], rows, text_columns=len(keys) + 1)
        if uncertainties := [
            point.mps_uncertainty for point in points if point.mps_uncertainty is not None
        ]:
            print(
                f"\n`exact` and `ideal` are from matrix product states, good to about {max(uncertainties):.1g}."
            )
        for number, warning in enumerate(self._warnings, start=1):
            print("\n" * (number == 1) + f"warning [{number}]: {printable(warning)}")

    def _print(self, columns: dict[str, list[Any]], text_columns: int) -> None:
        rows = [
            [*place, *cells] for place, *cells in zip(self._places, *columns.values(), strict=True)
        ]
        print_table([*self._keys, *columns], rows, text_columns=text_columns)

    def _columns(self, quantity: Quantity) -> dict[str, list[Any]]:
        values = quantity.values
        text = _small_probability if quantity.is_probability and quantity.key else _with_error
        columns = {
            s: [text(*v.series[s]) if s in v.series else None for v in values]
            for s in quantity.series
        }
        totals = [
            None if value.total_error is None else f"{value.total_error:.4f}" for value in values
        ]
        marks = [self._marks(value.warnings) for value in values]
        return columns | {
            name: cells
            for name, cells in (("total error", totals), ("warnings", marks))
            if any(cells)
        }

    def _marks(self, warnings: Sequence[str]) -> str | None:
        return "".join(f"[{self._warnings.index(warning) + 1}]" for warning in warnings) or None

    def _occupations(self) -> Iterator[list[str | None]]:
        for place, point in zip(self._places, self._points, strict=True):
            for name, values in point.occupations.items():
                yield [
                    *place,
                    name,
                    *map(
                        _with_error, values, point.occupation_errors.get(name, [None] * len(values))
                    ),
                ]
            if point.occupation_total_errors:
                yield [
                    *place,
                    "total error",
                    *(f"{error:.4f}" for error in point.occupation_total_errors),
                ]
            if any(point.occupation_warnings):
                yield [*place, "warnings", *map(self._marks, point.occupation_warnings)]


def _write_points(points: Sequence[Point], path: Path) -> None:
    """Like the JSON, it has times in seconds and energies in rad/s if the spec has units."""
    records = [dict(_cells(point)) for point in points]
    columns = list(
        dict.fromkeys([*points[0].scan, *_COLUMNS, *(key for record in records for key in record)])
    )
    write_csv(path, columns, ([record.get(key) for key in columns] for record in records))


def _cells(point: Point) -> Iterator[tuple[str, Any]]:
    by_site = point.occupations | {"total_error": point.occupation_total_errors}
    cells = {
        key: value for key, value in vars(point).items() if key in _COLUMNS + _OPTIONAL_COLUMNS
    }
    cells |= {
        f"{name}_n{site}": value
        for name, values in by_site.items()
        for site, value in enumerate(values)
    }
    errors = point.occupation_errors.items()
    cells |= {
        f"{name}_error_n{site}": value
        for name, values in errors
        for site, value in enumerate(values)
    }
    cells |= {
        f"{name}:{key}": value
        for name, each in point.observables.items()
        for key, value in each.items()
    }
    for key, value in cells.items():
        if value not in (None, []):
            yield key, " | ".join(value) if isinstance(value, list) else value
    yield from (
        (key, value if isinstance(value, int | float) else str(value))
        for key, value in point.scan.items()
    )


def _with_error(value: float, error: float | None) -> str:
    return f"{value:z.6f}" if error is None else f"{value:z.4f} ± {error:.4f}"


def _small_probability(value: float, error: float | None) -> str:
    """That of one basis state among many would show as zeros."""
    if not NEGLIGIBLE < max(abs(value), error or 0) < 1e-3:
        return _with_error(value, error)
    return f"{value:.3e}" if error is None else f"{value:z.2e} ± {error:.1e}"
