"""`plot`: draw points as curves against time or against a scanned key, or as heat maps.

The figure has one panel for each quantity. Points that differ only in their time form a *curve*,
and the number of curves decides what a panel shows:

- A few curves are drawn against time, each in its own colour.
- Many curves become the rows of a heat map.
- If a scan has only one time, the horizontal axis shows the scanned values instead of the time.
"""

import textwrap
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib.figure import Figure

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.experiments.plots.exact import ExactCurves, exact_against_key, exact_against_time
from qasmgen.experiments.plots.heat_map import HeatMapRow, draw_heat_map
from qasmgen.experiments.plots.labels import (
    distinct_labels,
    experiment_name,
    scan_labels,
    settings_of,
)
from qasmgen.experiments.plots.panel import Panel
from qasmgen.experiments.plots.style import escape_label, new_figure
from qasmgen.experiments.points import SERIES, Point
from qasmgen.experiments.quantities import (
    Quantity,
    display_units_of,
    occupations_of,
    quantities_of,
    time_axis,
)
from qasmgen.spec.quantities import to_display_units

_MAX_PANELS = 12
_MAX_CURVES = 5  # More curves are drawn as a heat map.
_MAX_COLOURS = 10  # The sites or basis states in one panel cannot outnumber the colours.
_TICK_WIDTH = 20  # With this many characters in a line, five tick labels fit side by side.

_Indices = tuple[int, ...]
"""Positions in the list of points."""


def plot(points: Point | Sequence[Point], *, log: bool = False) -> Figure:
    """Draw the points that `simulate`, `analyse` or `run` returned.

    There is one panel for the return probability, one for each observable, and one for the
    occupations. The exact values are drawn as a smooth curve where that is cheap to compute. A ring
    marks a value that has a warning. A scan of more than five values becomes a heat map.

    Args:
        points: The points of one experiment, or of several joined into one list. Each spec gets its
            own colour and its own exact curve.
        log: If true, probabilities get a logarithmic axis, and so does any other quantity whose
            values are all positive.

    Returns:
        The Matplotlib figure that `--plot` saves. It is not registered with pyplot, so save it with
        `savefig`, or make it the last expression of a notebook cell.

    Raises:
        InputError: There are no points.

    Example:
        >>> import qasmgen
        >>> terms = [{"pauli": "X0 X1", "coefficient": 1.0}]
        >>> spec = {
        ...     "model": {"kind": "spin", "sites": 2, "terms": terms},
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": [0.5, 1.0, 1.5]},
        ...     "output": {"observables": ["Z0"]},
        ... }
        >>> figure = qasmgen.plot(qasmgen.simulate(spec))
        >>> [axes.get_ylabel() for axes in figure.axes]
        ['return probability', 'Z0']
        >>> figure.savefig("curve.png")
    """
    if isinstance(points, Point):
        points = [points]
    if not points:
        raise InputError("there are no points to draw")
    plotter = _Plotter(points, log)
    has_units = {point.spec.display_units is not None for point in points if point.spec}
    if len(has_units) > 1 and not plotter.counts_periods:
        warnings.warn(
            "some of these specs have units and some have none, so their times and energies "
            "cannot be compared; plot them apart",
            QasmgenWarning,
            stacklevel=2,
        )
    panels = plotter.assign_panels(quantities_of(points))
    if len(panels) > _MAX_PANELS:
        message = f"only the first {_MAX_PANELS - 1} observables are drawn"
        warnings.warn(message, QasmgenWarning, stacklevel=2)
        panels = panels[:_MAX_PANELS]
    shows_occupations = any(point.occupations for point in points) and len(plotter.curves) == 1
    rows = len(panels) + 1 if shows_occupations else len(panels)

    title = ", ".join(dict.fromkeys(map(experiment_name, points)))
    figure = new_figure(9, 1.2 + 2.6 * rows, title)
    all_axes = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    for axes, quantities in zip(all_axes, panels, strict=False):
        if len(quantities) > 1:
            plotter.draw_together(axes, quantities, "probability")
        else:
            plotter.draw(axes, quantities[0])
    if shows_occupations:
        plotter.draw_occupations(all_axes[-1])
    plotter.label_horizontal_axis(all_axes[-1])
    return figure


class _Plotter:
    """Draws the panels for one list of points.

    Attributes:
        curves: The points of each curve against time.
        counts_periods: Whether time is shown as the periods of a pulse sequence.
    """

    def __init__(self, points: Sequence[Point], log: bool) -> None:
        self._points = points
        self._log = log
        self._time_label, self._times = time_axis(points)
        self.counts_periods = self._time_label == "periods"
        self.curves = _group_into_curves(points)
        self._scanned_keys = {tuple(point.scan) for point in points}
        is_one_scan = len(self._scanned_keys) == 1 and bool(points[0].scan)
        self._is_against_scan = is_one_scan and len(self.curves) == len(points) > 1
        self._exact_in_time = cache(self._compute_exact_in_time)
        self._exact_in_key = cache(lambda scan: exact_against_key([points[i] for i in scan]))

    def assign_panels(self, quantities: Sequence[Quantity]) -> list[list[Quantity]]:
        """Return the quantities of each panel. Most quantities get a panel of their own.

        The probabilities of basis states share the last panel, because it matters where they cross.
        That needs the colours, so it is done only if there is a single curve.
        """
        basis_states = [each for each in quantities if each.is_probability and each.key]
        if len(self.curves) > 1 or not 1 < len(basis_states) <= _MAX_COLOURS:
            return [[each] for each in quantities]
        return [*([each] for each in quantities if each not in basis_states), basis_states]

    def draw(self, axes: Any, quantity: Quantity) -> None:
        """Draw one quantity, for all the curves."""
        numbers = (number for value in quantity.values for number, _ in value.series.values())
        log = self._log and (quantity.is_probability or min(numbers, default=0) > 0)
        if self._is_against_scan:
            self._draw_against_scan(axes, quantity, log=log)
        elif len(self.curves) > _MAX_CURVES:
            self._draw_as_heat_map(axes, quantity, log=log)
        else:
            panel = Panel(axes, log=log)
            for label, curve in zip(self._curve_labels(with_keys=True), self.curves, strict=True):
                exact = self._exact_in_time(curve)
                panel.draw(self._times_of(curve), quantity.subset(curve), exact, label)
            panel.finish(quantity.label)

    def draw_together(self, axes: Any, quantities: Sequence[Quantity], label: str) -> None:
        """Draw several quantities of the only curve in one panel, each in its own colour."""
        panel = Panel(axes, log=self._log and all(each.is_probability for each in quantities))
        for quantity in quantities:
            panel.draw(self._times, quantity, self._exact_in_time(self.curves[0]), quantity.label)
        panel.finish(label)

    def draw_occupations(self, axes: Any) -> None:
        """Draw each site's occupation, in the exact series and the one closest to experiment."""
        available = {series for point in self._points for series in point.occupations}
        sites = occupations_of(self._points, max(available, key=SERIES.index))
        if len(sites) <= _MAX_COLOURS:
            self.draw_together(axes, sites, "occupation")
            return
        rows = [HeatMapRow(str(site.key), site, self._times) for site in sites]
        draw_heat_map(axes, rows, "occupation")
        axes.set_ylabel("site")

    def label_horizontal_axis(self, axes: Any) -> None:
        """Label the horizontal axis that all the panels share."""
        if self._is_against_scan:
            axes.set_xlabel(escape_label(", ".join(self._points[0].scan)))
            return
        axes.set_xlabel(escape_label(self._time_label))
        if self.counts_periods:
            axes.xaxis.get_major_locator().set_params(integer=True)

    def _draw_as_heat_map(self, axes: Any, quantity: Quantity, *, log: bool) -> None:
        labels = self._curve_labels(with_keys=len(self._scanned_keys) > 1)
        rows = [
            HeatMapRow(escape_label(label), quantity.subset(curve), self._times_of(curve))
            for label, curve in zip(labels, self.curves, strict=True)
        ]
        draw_heat_map(axes, rows, quantity.label, log=log)
        keys = dict.fromkeys(key for point in self._points for key in point.scan)
        axes.set_ylabel(escape_label(", ".join(keys)))

    def _draw_against_scan(self, axes: Any, quantity: Quantity, *, log: bool) -> None:
        """Draw a quantity against the scanned values, with one colour for each scan.

        Scanned values that are not plain numbers are spaced evenly, and named by tick labels.
        """
        numbers = self._scanned_numbers()
        texts = scan_labels(self._points, with_keys=False)
        ticks = list(dict.fromkeys(texts))
        positions = numbers or [ticks.index(text) for text in texts]
        scans = _group_into_scans(self._points)
        panel = Panel(axes, log=log)
        for label, scan in zip(self._scan_names(scans), scans, strict=True):
            exact = self._exact_in_key(scan) if numbers else None
            panel.draw([positions[index] for index in scan], quantity.subset(scan), exact, label)
        if not numbers:
            _set_text_ticks(axes, ticks)
        panel.finish(quantity.label)

    def _scan_names(self, scans: Sequence[_Indices]) -> list[str]:
        """Name each scan for the legend, by its time if the times differ, and by its spec."""
        times = [self._times[scan[0]] for scan in scans]
        labels = [""] * len(scans)
        if len(set(times)) > 1:
            labels = [f"{self._time_label} = {time:g}" for time in times]
        return distinct_labels(labels, [self._points[scan[0]] for scan in scans])

    def _curve_labels(self, *, with_keys: bool) -> list[str]:
        first_points = [self._points[curve[0]] for curve in self.curves]
        return distinct_labels(scan_labels(first_points, with_keys=with_keys), first_points)

    def _times_of(self, curve: _Indices) -> list[float]:
        return [self._times[index] for index in curve]

    def _scanned_numbers(self) -> list[float] | None:
        """Return each point's scanned value if that is a single number, and otherwise None."""
        values = [value for point in self._points for value in point.scan.values()]
        are_numbers = all(type(value) in (int, float) for value in values)
        return values if are_numbers and len(values) == len(self._points) else None

    def _compute_exact_in_time(self, curve: _Indices) -> ExactCurves | None:
        """Compute the smooth exact curves of one curve's spec, in the units of the time axis."""
        spec = self._points[curve[0]].spec
        times = [self._points[index].time for index in curve]
        exact = exact_against_time(spec, min(times), max(times)) if spec else None
        if spec is None or exact is None or self.counts_periods:
            return exact
        # A sequence's positions count periods, but beside other models the axis shows the time.
        unit = spec.model.period if spec.model.sequence else 1
        scale = to_display_units(unit, "time", display_units_of(self._points))
        return exact._replace(positions=scale * exact.positions)


def _set_text_ticks(axes: Any, ticks: Sequence[str]) -> None:
    """Label the positions 0, 1, … with texts. A few are wrapped, and many are slanted."""
    labels = [escape_label(tick) for tick in ticks]
    if len(ticks) > _MAX_CURVES:
        axes.set_xticks(range(len(ticks)), labels, rotation=30, ha="right")
    else:
        axes.set_xticks(range(len(ticks)), [textwrap.fill(label, _TICK_WIDTH) for label in labels])


def _group_into_curves(points: Sequence[Point]) -> list[_Indices]:
    """Group the points that differ only in their time.

    Whole specs are compared, because different specs may have the same name.
    """
    curves: dict[str, list[int]] = {}
    for index, point in enumerate(points):
        curves.setdefault(repr((settings_of(point), point.scan)), []).append(index)
    return list(map(tuple, curves.values()))


def _group_into_scans(points: Sequence[Point]) -> list[_Indices]:
    """Group the points by scan. A scan has one name, and takes each of its values only once."""
    scans: dict[tuple[str, int], list[int]] = {}
    times_seen = Counter[tuple[str, str]]()
    for index, point in enumerate(points):
        name, values = experiment_name(point), repr(point.scan)
        scans.setdefault((name, times_seen[name, values]), []).append(index)
        times_seen[name, values] += 1
    return list(map(tuple, scans.values()))
