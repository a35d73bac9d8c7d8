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

    @property
    def is_missing(self) -> bool:
        """Whether the measured or the mitigated value could not be computed. The warnings then say why."""
        return bool(self.warnings) and "mitigated" not in self.series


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
    """Return the units in which to show the points: those of the first spec, provided that every spec has units."""
    units = [point.spec.display_units if point.spec else None for point in points]
    return units[0] if all(units) else None


def moments_of(points: Sequence[Point]) -> tuple[str, list[float]]:
    """The heading and the place of each: its periods for a sequence, and else its time."""
    if all(point.periods is not None for point in points):
        return "periods", [point.periods or 0 for point in points]
    units = units_of(points)
    return heading("time", "time", units), [shown(point.time, "time", units) for point in points]


def quantities_of(points: Sequence[Point]) -> list[Quantity]:
    """The return probability, and then the observables."""
    returns = [_value(vars(point) | {"warnings": point.return_warnings}, 1.0) for point in points]
    found = [Quantity(None, "return probability", returns, is_probability=True)]
    entries = (entry for point in points if point.spec for entry in point.spec.output.observables)
    basis_states = {entry.name for entry in entries if isinstance(entry, BasisState)}
    for name in dict.fromkeys(name for point in points for name in point.observables):
        units = units_of(points) if name in ENERGIES else None
        scale = shown(1, "energy", units)
        values = [_value(point.observables.get(name, {}), scale) for point in points]
        found.append(
            Quantity(name, heading(name, "energy", units), values, scale, name in basis_states)
        )
    return found


def occupations_of(points: Sequence[Point], series: str) -> list[Quantity]:
    """By site, in one series beside the exact one."""

    def value(point: Point, site: int) -> Value:
        lists = {name: point.occupations.get(name) for name in ("exact", series)}
        lists |= {f"{name}_error": point.occupation_errors.get(name) for name in ("exact", series)}
        lists |= {"total_error": point.occupation_total_errors}
        lists_of_site = lists | {"warnings": point.occupation_warnings}
        return _value({key: each[site] for key, each in lists_of_site.items() if each}, 1.0)

    sites = min(len(each) for point in points for each in point.occupations.values())
    return [
        Quantity(site, f"site {site}", [value(point, site) for point in points])
        for site in range(sites)
    ]


def _value(figures: Mapping[str, Any], scale: float) -> Value:
    errors = {
        series: figures.get(f"{series}_error")
        for series in SERIES
        if figures.get(series) is not None
    }
    series = {
        series: (scale * figures[series], error and scale * error)
        for series, error in errors.items()
    }
    return Value(
        series, (total := figures.get("total_error")) and scale * total, figures.get("warnings", ())
    )
