"""Points as tables and pictures show them: one quantity at a time, in the user's units."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qasmgen.experiments.outcomes import Estimate
from qasmgen.experiments.points import SERIES, Point
from qasmgen.spec.observables import ENERGIES, BasisState
from qasmgen.spec.quantities import DisplayUnits, heading, shown

NEGLIGIBLE = 1e-20
"""A probability that is only the rounding of a zero."""


class Value(NamedTuple):
    series: dict[str, Estimate]
    """Those that have one."""
    total_error: float | None
    warnings: Sequence[str]


class Quantity(NamedTuple):
    key: str | int | None
    """An observable's name, the site of an occupation, or None for the return probability."""
    label: str
    values: list[Value]
    """One for each point."""
    scale: float = 1.0
    """Into the user's units."""
    is_probability: bool = False

    @property
    def series(self) -> list[str]:
        return [name for name in SERIES if any(name in value.series for value in self.values)]


def units_of(points: Sequence[Point]) -> DisplayUnits | None:
    return points[0].spec.display_units if points[0].spec else None


def moments_of(points: Sequence[Point]) -> tuple[str, list[float]]:
    """The heading and the place of each: its periods for a sequence, and else its time."""
    if all(point.periods is not None for point in points):
        return "periods", [point.periods or 0 for point in points]
    units = units_of(points)
    return heading("time", "time", units), [shown(point.time, "time", units) for point in points]


def quantities_of(points: Sequence[Point]) -> list[Quantity]:
    """The return probability, and then the observables."""
    found = [Quantity(None, "return probability", [_value(vars(point), 1.0) for point in points], is_probability=True)]
    entries = points[0].spec.output.observables if points[0].spec else ()
    basis_states = {entry.name for entry in entries if isinstance(entry, BasisState)}
    for name in dict.fromkeys(name for point in points for name in point.observables):
        units = units_of(points) if name in ENERGIES else None
        scale = shown(1, "energy", units)
        values = [_value(point.observables.get(name, {}), scale) for point in points]
        found.append(Quantity(name, heading(name, "energy", units), values, scale, name in basis_states))
    return found


def occupations_of(points: Sequence[Point], series: str) -> list[Quantity]:
    """By site, in one series beside the exact one."""

    def value(point: Point, site: int) -> Value:
        lists = {name: point.occupations.get(name) for name in ("exact", series)}
        lists |= {f"{name}_error": point.occupation_errors.get(name) for name in ("exact", series)}
        lists |= {"total_error": point.occupation_total_errors}
        return _value({key: each[site] for key, each in lists.items() if each} | {"warnings": point.warnings}, 1.0)

    sites = min(len(each) for point in points for each in point.occupations.values())
    return [Quantity(site, f"site {site}", [value(point, site) for point in points]) for site in range(sites)]


def scan_label(point: Point) -> str:
    return ", ".join(f"{key} = {value}" for key, value in point.scan.items())


def _value(figures: Mapping[str, Any], scale: float) -> Value:
    errors = {series: figures.get(f"{series}_error") for series in SERIES if figures.get(series) is not None}
    series = {series: (scale * figures[series], error and scale * error) for series, error in errors.items()}
    return Value(series, (total := figures.get("total_error")) and scale * total, figures.get("warnings", ()))
