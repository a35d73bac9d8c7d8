"""Rearrange points for tables and plots: one quantity at a time, in the user's display units.

A `Point` holds all the quantities at one time. A table or a panel shows one quantity at all times,
which is what a `Quantity` holds.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from qasmgen.experiments.outcomes import Estimate
from qasmgen.experiments.points import SERIES, Point
from qasmgen.spec.observables import ENERGY_OBSERVABLES, BasisState
from qasmgen.spec.quantities import DisplayUnits, heading_with_unit, to_display_units

NEGLIGIBLE_PROBABILITY = 1e-20
"""A probability this small is a zero with rounding errors."""

QuantityKey = str | int | None
"""An observable's name, the site of an occupation, or None for the return probability."""


class DisplayValue(NamedTuple):
    """One quantity at one point, in display units.

    Attributes:
        series: The value and its standard error in each series that was computed.
        total_error: The error of the mitigated value, relative to the exact evolution.
        warnings: The reasons why the mitigated value is unreliable, or why a value is missing.
    """

    series: dict[str, Estimate]
    total_error: float | None
    warnings: Sequence[str]

    @property
    def is_missing(self) -> bool:
        """Whether the measured or mitigated value could not be computed. The warnings say why."""
        return bool(self.warnings) and "mitigated" not in self.series


class Quantity(NamedTuple):
    """The return probability, an observable or an occupation, at every point.

    Attributes:
        key: Which quantity this is.
        label: The name to show, with the unit if there is one.
        values: One value for each point, in the order of the points.
        scale: The factor that converts from the units of a `Point` to display units. It has
            already been applied to `values`.
        is_probability: Whether it is the return probability or the probability of a basis state.
    """

    key: QuantityKey
    label: str
    values: list[DisplayValue]
    scale: float = 1.0
    is_probability: bool = False

    @property
    def series(self) -> list[str]:
        """The names of the series in which some point has a value, in the order of `SERIES`."""
        return [name for name in SERIES if any(name in value.series for value in self.values)]

    def subset(self, indices: Sequence[int]) -> "Quantity":
        """Return the same quantity at only the points with these indices."""
        return self._replace(values=[self.values[index] for index in indices])


def display_units_of(points: Sequence[Point]) -> DisplayUnits | None:
    """Return the display units of the first point's spec, or None unless every spec has units."""
    units = [point.spec.display_units if point.spec else None for point in points]
    return units[0] if all(units) else None


def time_axis(points: Sequence[Point]) -> tuple[str, list[float]]:
    """Return the label of the time axis, and the position of each point on it.

    The axis counts periods if all the points come from pulse sequences. Otherwise it shows the
    time in display units.
    """
    if all(point.periods is not None for point in points):
        return "periods", [point.periods or 0 for point in points]
    units = display_units_of(points)
    return heading_with_unit("time", "time", units), [
        to_display_units(point.time, "time", units) for point in points
    ]


def quantities_of(points: Sequence[Point]) -> list[Quantity]:
    """Return the return probability, followed by each observable that any of the points has."""
    returns = [
        _display_value(vars(point) | {"warnings": point.return_warnings}, 1.0) for point in points
    ]
    quantities = [Quantity(None, "return probability", returns, is_probability=True)]
    entries = (entry for point in points if point.spec for entry in point.spec.output.observables)
    basis_states = {entry.name for entry in entries if isinstance(entry, BasisState)}
    for name in dict.fromkeys(name for point in points for name in point.observables):
        units = display_units_of(points) if name in ENERGY_OBSERVABLES else None
        scale = to_display_units(1, "energy", units)
        values = [_display_value(point.observables.get(name, {}), scale) for point in points]
        label = heading_with_unit(name, "energy", units)
        quantities.append(Quantity(name, label, values, scale, name in basis_states))
    return quantities


def occupations_of(points: Sequence[Point], series: str) -> list[Quantity]:
    """Return the occupation of each site, with only the exact series and the one named."""

    def value_at(point: Point, site: int) -> DisplayValue:
        by_site: dict[str, Sequence[Any] | None] = {
            "total_error": point.occupation_total_errors,
            "warnings": point.occupation_warnings,
        }
        for name in ("exact", series):
            by_site[name] = point.occupations.get(name)
            by_site[f"{name}_error"] = point.occupation_errors.get(name)
        return _display_value({key: values[site] for key, values in by_site.items() if values}, 1.0)

    sites = min(len(values) for point in points for values in point.occupations.values())
    return [
        Quantity(site, f"site {site}", [value_at(point, site) for point in points])
        for site in range(sites)
    ]


def _display_value(entries: Mapping[str, Any], scale: float) -> DisplayValue:
    """Convert entries with the keys of an `ObservableValues`, multiplying numbers by `scale`."""

    def scaled(key: str) -> float | None:
        return None if entries.get(key) is None else scale * entries[key]

    series = {
        name: (scale * entries[name], scaled(f"{name}_error"))
        for name in SERIES
        if entries.get(name) is not None
    }
    return DisplayValue(series, scaled("total_error"), entries.get("warnings", ()))
