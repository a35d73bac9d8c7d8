"""Show the points of `simulate` and `analyse`: as tables or JSON, and as a CSV file or a plot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import qasmgen
from qasmgen.cli.console import duration_text, print_json
from qasmgen.cli.tables import print_paragraph, print_table
from qasmgen.errors import InputError
from qasmgen.experiments.points import Point
from qasmgen.experiments.quantities import (
    NEGLIGIBLE_PROBABILITY,
    Quantity,
    quantities_of,
    time_axis,
)
from qasmgen.support.files import write_csv

_MEANINGS = {
    "exact": "the exact evolution, without any circuit",
    "ideal": "the circuit without noise",
    "noisy": "the circuit with simulated noise",
    "measured": "the hardware counts",
    "mitigated": "the result after error mitigation",
    "total error": "the error bar of `mitigated`, combined with the algorithm's error",
}


@dataclass(frozen=True)
class PointsOutput:
    """The options that say how to show points.

    Create this before computing the points, so that a wrong option is refused before the long work.
    """

    as_json: bool
    csv: Path | None
    plot: Path | None
    log: bool = False

    def __post_init__(self) -> None:
        if self.log and not self.plot:
            raise InputError("--log changes only the plot; add --plot FILE")
        if self.plot:
            from qasmgen.experiments.plots.style import picture_format

            picture_format(self.plot)

    def show(self, points: Sequence[Point]) -> None:
        """Print the points, and write any CSV file and plot."""
        if self.as_json:
            print_json(points)
        else:
            _PointTables(points).print()
        if self.csv:
            rows = qasmgen.to_rows(points)
            write_csv(self.csv, list(rows[0]), [list(row.values()) for row in rows])
        if self.plot:
            from qasmgen.experiments.plots.style import save_figure

            save_figure(qasmgen.plot(points, log=self.log), self.plot)


class _PointTables:
    """The tables of some points, one for each quantity.

    Every row starts with the point's scanned values and its time. A warning appears in the rows as
    a number, and is spelt out once below the tables.
    """

    def __init__(self, points: Sequence[Point]) -> None:
        self._points = points
        self._quantities = quantities_of(points)
        scanned_keys = list(dict.fromkeys(key for point in points for key in point.scan))
        time_heading, times = time_axis(points)
        self._key_headings = [*scanned_keys, time_heading]
        self._key_cells = [
            [*(str(point.scan.get(key, "-")) for key in scanned_keys), f"{time:g}"]
            for point, time in zip(points, times, strict=True)
        ]
        lists = [value.warnings for quantity in self._quantities for value in quantity.values]
        lists += [warnings for point in points for warnings in point.occupation_warnings]
        self._warnings = list(dict.fromkeys(warning for own in lists for warning in own))

    def print(self) -> None:
        """Print all the tables, then what their headings mean, and then the warnings."""
        self._print_circuits()
        for quantity in self._quantities:
            print()
            self._print_columns(_title(quantity), self._value_columns(quantity))
        self._print_occupations()
        print()
        self._print_legend()
        if self._warnings:
            print()
        for number, warning in enumerate(self._warnings, start=1):
            print_paragraph(f"warning [{number}]: {warning}", indent="  ")

    def _print_circuits(self) -> None:
        points = self._points
        columns: dict[str, list[Any]] = {
            "method": [point.method for point in points],
            "two-qubit gates": [point.two_qubit_gates for point in points],
            "duration": [duration_text(point.duration_ns) for point in points],
        }
        if any(point.kept is not None for point in points):
            columns["shots kept by post-selection"] = [
                None if point.kept is None else f"{point.kept:.1%}" for point in points
            ]
        self._print_columns("Circuit at each time point", columns, text_columns=1)

    def _print_columns(
        self, title: str, columns: dict[str, list[Any]], *, text_columns: int = 0
    ) -> None:
        """Print a table with one row for each point, after the columns that identify the point."""
        keys = len(self._key_headings)
        by_point = zip(self._key_cells, *columns.values(), strict=True)
        rows = [[*key_cells, *cells] for key_cells, *cells in by_point]
        headings = [*self._key_headings, *columns]
        print_table(title, headings, rows, text_columns=keys + text_columns, key_columns=keys)

    def _value_columns(self, quantity: Quantity) -> dict[str, list[Any]]:
        values = quantity.values
        is_basis_state = quantity.is_probability and quantity.key is not None
        text_of = _small_probability_text if is_basis_state else _value_text
        columns: dict[str, list[Any]] = {}
        for series in quantity.series:
            estimates = [value.series.get(series) for value in values]
            columns[series] = [text_of(*estimate) if estimate else None for estimate in estimates]
        errors = [value.total_error for value in values]
        if any(error is not None for error in errors):
            columns["total error"] = [None if error is None else f"{error:.4f}" for error in errors]
        if any(value.warnings for value in values):
            columns["warnings"] = [self._warning_numbers(value.warnings) for value in values]
        return columns

    def _warning_numbers(self, warnings: Sequence[str]) -> str | None:
        return "".join(f"[{self._warnings.index(warning) + 1}]" for warning in warnings) or None

    def _print_occupations(self) -> None:
        rows = list(self._occupation_rows())
        if not rows:
            return
        keys = len(self._key_headings) + 1
        sites = max(map(len, rows)) - keys
        print()
        print_table(
            "Occupation of each site: the probability of finding it in |1>",
            [*self._key_headings, "value", *(f"site {site}" for site in range(sites))],
            [row + [None] * (keys + sites - len(row)) for row in rows],
            text_columns=keys,
            key_columns=keys,
        )

    def _occupation_rows(self) -> Iterator[list[str | None]]:
        for key_cells, point in zip(self._key_cells, self._points, strict=True):
            for series, values in point.occupations.items():
                errors = point.occupation_errors.get(series, [None] * len(values))
                yield [*key_cells, series, *map(_value_text, values, errors)]
            if totals := point.occupation_total_errors:
                yield [*key_cells, "total error", *(f"{error:.4f}" for error in totals)]
            if any(point.occupation_warnings):
                numbers = map(self._warning_numbers, point.occupation_warnings)
                yield [*key_cells, "warnings", *numbers]

    def _print_legend(self) -> None:
        shown = {series for quantity in self._quantities for series in quantity.series}
        shown.update(series for point in self._points for series in point.occupations)
        if "mitigated" in shown:
            shown.add("total error")
        for heading, meaning in _MEANINGS.items():
            if heading in shown:
                print(f"{heading}: {meaning}")
        uncertainties = [point.mps_uncertainty for point in self._points]
        if known := [uncertainty for uncertainty in uncertainties if uncertainty is not None]:
            print(
                "`exact` and `ideal` are from matrix product states, "
                f"good to about {max(known):.1g}."
            )


def _title(quantity: Quantity) -> str:
    if quantity.key is None:
        return "Return probability: the probability of finding the initial state again"
    if quantity.is_probability:
        return f"Probability of the basis state {quantity.label}"
    return f"Expectation value of {quantity.label}"


def _value_text(value: float, error: float | None) -> str:
    return f"{value:z.6f}" if error is None else f"{value:z.4f} ± {error:.4f}"


def _small_probability_text(value: float, error: float | None) -> str:
    """Write a probability, with an exponent if it is so small that it would show as zeros."""
    if not NEGLIGIBLE_PROBABILITY < max(abs(value), error or 0) < 1e-3:
        return _value_text(value, error)
    return f"{value:.3e}" if error is None else f"{value:z.2e} ± {error:.1e}"
