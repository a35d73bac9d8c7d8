"""`plot`: curves against time or against a scanned key, or heat maps of both."""

import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.experiments.plots import exact
from qasmgen.experiments.plots.marks import WARNED, Panel
from qasmgen.experiments.plots.style import new_figure, plain
from qasmgen.experiments.points import SERIES, Point
from qasmgen.experiments.quantities import (
    NEGLIGIBLE,
    Quantity,
    moments_of,
    occupations_of,
    quantities_of,
    scan_label,
    units_of,
)
from qasmgen.spec.quantities import shown

_MOST_CURVES = 5  # a longer scan is drawn as a heat map
_MOST_PANELS = 12
_MOST_SITE_CURVES = 10  # more outgrow the colours, and are drawn as a heat map


def plot(points: Sequence[Point], *, log: bool = False) -> Figure:
    """Draw what `simulate`, `analyse` or `run` returned.

    Args:
        points: Those of one experiment.
        log: Whether probabilities get a logarithmic axis, and so does any other quantity that is always positive.

    Returns:
        The Matplotlib figure that `--plot` saves, with a panel for each quantity.
    """
    if not points:
        raise InputError("there are no points to draw")
    picture = _Picture(points, log)
    if len(groups := picture.grouped(quantities_of(points))) > _MOST_PANELS:
        warnings.warn(f"only the first {_MOST_PANELS - 1} observables are drawn", QasmgenWarning, stacklevel=2)
    has_sites = any(point.occupations for point in points) and len(picture.cases) == 1
    rows = len(groups[:_MOST_PANELS]) + has_sites
    figure = new_figure(9, 1.2 + 2.6 * rows, _title(points))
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
        self.cases: dict[tuple[str, str], list[int]] = {}
        for index, point in enumerate(points):
            self.cases.setdefault((_name(point), scan_label(point)), []).append(index)
        self.is_scan = len(self.cases) == len(points) > 1 and all(point.scan for point in points)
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
            panel.draw(self._times, each, self._in_time(next(iter(self.cases))), each.label)
        panel.finish(label)

    def draw(self, axes: Any, quantity: Quantity) -> None:
        numbers = (number for value in quantity.values for number, _ in value.series.values())
        log = self._log and (quantity.is_probability or min(numbers, default=0) > 0)
        if len(self.cases) > _MOST_CURVES and not self.is_scan:
            rows = {_values(self._points[members[0]]): _only(quantity, members) for members in self.cases.values()}
            times = [[self._times[index] for index in each] for each in self.cases.values()]
            self._heat_map(axes, rows, times, quantity.label, log=log)
            axes.set_ylabel(plain(", ".join(self._points[0].scan)))
            return
        panel = Panel(axes, log=log)
        if self.is_scan and (values := self._scanned_numbers()):
            panel.draw(values, quantity, self._in_key())
        elif self.is_scan:
            panel.draw(range(len(self._points)), quantity, None)
            axes.set_xticks(range(len(self._points)), list(map(_values, self._points)), rotation=30, ha="right")
        else:
            for case, members in self.cases.items():
                label = case[1] or case[0] * (len(self.cases) > 1)
                panel.draw(
                    [self._times[index] for index in members], _only(quantity, members), self._in_time(case), label
                )
        panel.finish(quantity.label)

    def draw_occupations(self, axes: Any) -> None:
        """Beside the exact values, only the series that is nearest to the experiment."""
        series = [name for name in SERIES if any(name in point.occupations for point in self._points)][-1]
        if len(sites := occupations_of(self._points, series)) > _MOST_SITE_CURVES:
            self._heat_map(axes, {str(each.key): each for each in sites}, [self._times] * len(sites), "occupation")
            axes.set_ylabel("site")
            return
        self.draw_together(axes, sites, "occupation")

    def _heat_map(
        self, axes: Any, rows: dict[str, Quantity], times: Sequence[Sequence[float]], label: str, *, log: bool = False
    ) -> None:
        """Of the series that is nearest to the experiment."""
        series = ["exact", *(name for name in SERIES if any(name in each.series for each in rows.values()))][-1]
        columns, warned = sorted(set(self._times)), []
        table = np.full((len(rows), len(columns)), np.nan)
        for row, (quantity, own) in enumerate(zip(rows.values(), times, strict=True)):
            for time, value in zip(own, quantity.values, strict=True):
                table[row, columns.index(time)] = value.series.get(series, [np.nan])[0]
                warned += [(time, row)] * bool(value.warnings)
        log = log and bool((table > NEGLIGIBLE).any())
        if log and (table <= NEGLIGIBLE).any():
            axes.set_title("blank: zero or less", loc="center", fontsize="small")
            table[table <= NEGLIGIBLE] = np.nan
        mesh = axes.pcolormesh(columns, range(len(rows)), table, shading="nearest", norm="log" if log else None)
        stride = 1 + len(rows) // 12
        axes.set_yticks(range(len(rows))[::stride], list(rows)[::stride])
        if totals := [value.total_error for each in rows.values() for value in each.values if value.total_error]:
            axes.set_title(f"total error up to {max(totals):.2g}", loc="left", fontsize="small")
        axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=plain(f"{label}, {series}"))
        if warned:
            axes.plot(*zip(*warned, strict=True), **WARNED | {"color": "red", "markersize": 5})
            axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.97), fontsize="small")

    def _scanned_numbers(self) -> list[float] | None:
        values = [value for point in self._points for value in point.scan.values()]
        return values if len(values) == len(self._points) and all(type(v) in (int, float) for v in values) else None

    def _exact_in_time(self, case: tuple[str, str]) -> exact.Curves | None:
        own = [self._points[index] for index in self.cases[case]]
        times, spec = [point.time for point in own], own[0].spec
        curves = exact.against_time(spec, min(times), max(times)) if spec else None
        tick = 1 if self.heading == "periods" else shown(1, "time", units_of(own))
        return curves._replace(places=tick * curves.places) if curves else None

    def _exact_in_key(self) -> exact.Curves | None:
        first = self._points[0]
        (key,) = first.scan
        known = {point.scan[key]: point.exact for point in self._points}
        return exact.against_key(first.spec, key, first.time, known) if first.spec else None


def _only(quantity: Quantity, members: Sequence[int]) -> Quantity:
    return quantity._replace(values=[quantity.values[index] for index in members])


def _name(point: Point) -> str:
    return point.spec.name if point.spec else ""


def _values(point: Point) -> str:
    return plain(", ".join(map(str, point.scan.values())) or _name(point))


def _title(points: Sequence[Point]) -> str:
    """The cases of a scan have their labels after the spec's name."""
    first = points[0]
    key = re.escape(next(iter(first.scan), "").rpartition(".")[2])
    return re.sub(rf"_(scan\d+|{key}((?!_{key}).)*)$", "", _name(first)) if first.scan else _name(first)
