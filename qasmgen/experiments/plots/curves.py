"""`plot`: curves against time or against a scanned key, or heat maps of both."""

import textwrap
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.experiments.plots import exact
from qasmgen.experiments.plots.labels import (
    distinct_labels,
    experiment_name,
    scan_labels,
    settings_of,
)
from qasmgen.experiments.plots.marks import MISSING, WARNED, Panel
from qasmgen.experiments.plots.style import new_figure, plain
from qasmgen.experiments.points import SERIES, Point
from qasmgen.experiments.quantities import (
    NEGLIGIBLE,
    Quantity,
    moments_of,
    occupations_of,
    quantities_of,
    units_of,
)
from qasmgen.spec.quantities import shown

_MOST_CURVES = 5  # a longer scan is drawn as a heat map
_MOST_PANELS = 12
_TICK_WIDTH = 20  # characters in a line of a tick label, so that five labels fit side by side
_MOST_SITE_CURVES = 10  # more outgrow the colours, and are drawn as a heat map


def plot(points: Sequence[Point], *, log: bool = False) -> Figure:
    """Draw what `simulate`, `analyse` or `run` returned.

    Args:
        points: The points of one experiment, or of several. Each spec gets its own colour and exact curve.
        log: Whether probabilities get a logarithmic axis, and so does any other quantity that is always positive.

    Returns:
        The Matplotlib figure that `--plot` saves, with a panel for each quantity.
    """
    if not points:
        raise InputError("there are no points to draw")
    picture = _Picture(points, log)
    if (
        len({point.spec.display_units is None for point in points if point.spec}) > 1
        and picture.heading != "periods"
    ):
        doubt = "some of these specs have units and some have none, so their times and energies cannot be compared"
        warnings.warn(f"{doubt}; plot them apart", QasmgenWarning, stacklevel=2)
    if len(groups := picture.grouped(quantities_of(points))) > _MOST_PANELS:
        warnings.warn(
            f"only the first {_MOST_PANELS - 1} observables are drawn", QasmgenWarning, stacklevel=2
        )
    has_sites = any(point.occupations for point in points) and len(picture.cases) == 1
    rows = len(groups[:_MOST_PANELS]) + has_sites
    figure = new_figure(9, 1.2 + 2.6 * rows, ", ".join(dict.fromkeys(map(experiment_name, points))))
    panels = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    for axes, (quantity, *others) in zip(panels, groups[:_MOST_PANELS], strict=False):
        if others:
            picture.draw_together(axes, [quantity, *others], "probability")
        else:
            picture.draw(axes, quantity)
    if has_sites:
        picture.draw_occupations(panels[-1])
    panels[-1].set_xlabel(plain(", ".join(points[0].scan) if picture.is_scan else picture.heading))
    if picture.heading == "periods" and not picture.is_scan:
        panels[-1].xaxis.get_major_locator().set_params(integer=True)
    return figure


class _Picture:
    def __init__(self, points: Sequence[Point], log: bool) -> None:
        self._points, self._log = points, log
        self.heading, self._times = moments_of(points)
        self.cases = _cases(points)
        """The indices of the points of each curve against time."""
        keys = {tuple(point.scan) for point in points}
        self.is_scan = len(self.cases) == len(points) > 1 and len(keys) == 1 and keys != {()}
        """Whether the horizontal axis shows the scanned values, because each has only one time."""
        self._in_time, self._in_key = cache(self._exact_in_time), cache(self._exact_in_key)

    def grouped(self, quantities: Sequence[Quantity]) -> list[list[Quantity]]:
        """A panel for each. Basis states share one if no scan needs the colours, since their crossings matter."""
        states = [each for each in quantities if each.is_probability and each.key]
        if len(self.cases) > 1 or not 1 < len(states) <= _MOST_SITE_CURVES:
            return [[each] for each in quantities]
        return [*([each] for each in quantities if each not in states), states]

    def draw_together(self, axes: Any, quantities: Sequence[Quantity], label: str) -> None:
        panel = Panel(axes, log=self._log and all(each.is_probability for each in quantities))
        for each in quantities:
            panel.draw(self._times, each, self._in_time(self.cases[0]), each.label)
        panel.finish(label)

    def draw(self, axes: Any, quantity: Quantity) -> None:
        numbers = (number for value in quantity.values for number, _ in value.series.values())
        log = self._log and (quantity.is_probability or min(numbers, default=0) > 0)
        if len(self.cases) > _MOST_CURVES and not self.is_scan:
            keys = dict.fromkeys(key for point in self._points for key in point.scan)
            labels = map(
                plain,
                self._case_labels(with_keys=len({tuple(point.scan) for point in self._points}) > 1),
            )
            rows = [
                (label, _only(quantity, case))
                for label, case in zip(labels, self.cases, strict=True)
            ]
            times = [[self._times[index] for index in case] for case in self.cases]
            self._heat_map(axes, rows, times, quantity.label, log=log)
            axes.set_ylabel(plain(", ".join(keys)))
            return
        panel = Panel(axes, log=log)
        if self.is_scan:
            self._draw_scans(axes, panel, quantity)
        else:
            for label, case in zip(self._case_labels(with_keys=True), self.cases, strict=True):
                panel.draw(
                    [self._times[index] for index in case],
                    _only(quantity, case),
                    self._in_time(case),
                    label,
                )
        panel.finish(quantity.label)

    def _draw_scans(self, axes: Any, panel: Panel, quantity: Quantity) -> None:
        """Draw the quantity against the scanned values, with one colour for each scan."""
        numbers, texts, scans = (
            self._scanned_numbers(),
            scan_labels(self._points, with_keys=False),
            _scans(self._points),
        )
        ticks = list(dict.fromkeys(texts))
        places = numbers or [ticks.index(text) for text in texts]
        firsts = [scan[0] for scan in scans]
        differ_in_time = len({self._times[index] for index in firsts}) > 1
        times = [
            f"{self.heading} = {self._times[index]:g}" if differ_in_time else "" for index in firsts
        ]
        labels = distinct_labels(times, [self._points[index] for index in firsts])
        for label, scan in zip(labels, scans, strict=True):
            curves = self._in_key(scan) if numbers else None
            panel.draw([places[index] for index in scan], _only(quantity, scan), curves, label)
        if not numbers:
            is_crowded = len(ticks) > _MOST_CURVES
            lines = [
                plain(tick) if is_crowded else textwrap.fill(plain(tick), _TICK_WIDTH)
                for tick in ticks
            ]
            axes.set_xticks(
                range(len(ticks)), lines, **{"rotation": 30, "ha": "right"} if is_crowded else {}
            )

    def _case_labels(self, *, with_keys: bool) -> list[str]:
        firsts = [self._points[case[0]] for case in self.cases]
        return distinct_labels(scan_labels(firsts, with_keys=with_keys), firsts)

    def draw_occupations(self, axes: Any) -> None:
        """Beside the exact values, only the series that is nearest to the experiment."""
        series = [
            name for name in SERIES if any(name in point.occupations for point in self._points)
        ][-1]
        if len(sites := occupations_of(self._points, series)) > _MOST_SITE_CURVES:
            self._heat_map(
                axes,
                [(str(each.key), each) for each in sites],
                [self._times] * len(sites),
                "occupation",
            )
            axes.set_ylabel("site")
            return
        self.draw_together(axes, sites, "occupation")

    def _heat_map(
        self,
        axes: Any,
        rows: Sequence[tuple[str, Quantity]],
        times: Sequence[Sequence[float]],
        label: str,
        *,
        log: bool = False,
    ) -> None:
        """Draw the series that is nearest to the experiment, with one labelled row for each quantity."""
        names, quantities = zip(*rows, strict=True)
        series = [
            "exact",
            *(name for name in SERIES if any(name in each.series for each in quantities)),
        ][-1]
        columns, warned, missing = sorted(set(self._times)), [], []
        table = np.full((len(rows), len(columns)), np.nan)
        for row, (quantity, own) in enumerate(zip(quantities, times, strict=True)):
            for time, value in zip(own, quantity.values, strict=True):
                table[row, columns.index(time)] = value.series.get(series, [np.nan])[0]
                if value.is_missing:
                    missing.append((time, row))
                elif value.warnings:
                    warned.append((time, row))
        log = log and bool((table > NEGLIGIBLE).any())
        if log and (table <= NEGLIGIBLE).any():
            axes.set_title("blank: zero or less", loc="center", fontsize="small")
            table[table <= NEGLIGIBLE] = np.nan
        mesh = axes.pcolormesh(
            columns, range(len(rows)), table, shading="nearest", norm="log" if log else None
        )
        stride = 1 + len(rows) // 12
        axes.set_yticks(range(len(rows))[::stride], names[::stride])
        if totals := [
            value.total_error for each in quantities for value in each.values if value.total_error
        ]:
            axes.set_title(f"total error up to {max(totals):.2g}", loc="left", fontsize="small")
        axes.figure.colorbar(
            mesh, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=plain(f"{label}, {series}")
        )
        for cells, style in ((warned, WARNED), (missing, MISSING)):
            if cells:
                axes.plot(*zip(*cells, strict=True), **style | {"color": "red", "ms": 5})
        if warned or missing:
            axes.legend(
                frameon=False,
                loc="lower right",
                bbox_to_anchor=(1, 0.97),
                fontsize="small",
                ncols=2,
            )

    def _scanned_numbers(self) -> list[float] | None:
        values = [value for point in self._points for value in point.scan.values()]
        return (
            values
            if len(values) == len(self._points) and all(type(v) in (int, float) for v in values)
            else None
        )

    def _exact_in_time(self, case: tuple[int, ...]) -> exact.Curves | None:
        times, spec = [self._points[index].time for index in case], self._points[case[0]].spec
        if spec is None or (curves := exact.against_time(spec, min(times), max(times))) is None:
            return None
        if self.heading == "periods":
            return curves
        tick = shown(
            spec.model.period if spec.model.sequence else 1, "time", units_of(self._points)
        )
        return curves._replace(places=tick * curves.places)

    def _exact_in_key(self, scan: tuple[int, ...]) -> exact.Curves | None:
        return exact.against_key([self._points[index] for index in scan])


def _cases(points: Sequence[Point]) -> list[tuple[int, ...]]:
    """Group the indices of the points that differ only in their time. Different specs may have the same name."""
    cases: dict[str, list[int]] = {}
    for index, point in enumerate(points):
        cases.setdefault(repr((settings_of(point), point.scan)), []).append(index)
    return list(map(tuple, cases.values()))


def _scans(points: Sequence[Point]) -> list[tuple[int, ...]]:
    """Group the indices of the points by scan. A scan has one name, and takes each of its values only once."""
    scans: dict[tuple[str, int], list[int]] = {}
    seen = Counter[tuple[str, str]]()
    for index, point in enumerate(points):
        name, values = experiment_name(point), repr(point.scan)
        scans.setdefault((name, seen[name, values]), []).append(index)
        seen[name, values] += 1
    return list(map(tuple, scans.values()))


def _only(quantity: Quantity, members: Sequence[int]) -> Quantity:
    return quantity._replace(values=[quantity.values[index] for index in members])
