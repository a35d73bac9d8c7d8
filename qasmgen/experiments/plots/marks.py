"""One panel of values against an axis, with a legend for all that it shows."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.lines import Line2D

from qasmgen.experiments.plots.exact import Curves
from qasmgen.experiments.plots.style import BLUE, GREEN, GREY, ORANGE, RED, plain, tidy
from qasmgen.experiments.quantities import NEGLIGIBLE, Quantity, Value

_MARKS = {
    "ideal": ("o", BLUE),
    "noisy": ("s", RED),
    "measured": ("D", ORANGE),
    "mitigated": ("^", GREEN),
}
_LABELS = {"mitigated": "mitigated ± total error"}
WARNED: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "mfc": "none",
    "color": "black",
    "ms": 12,
    "label": "has a warning",
}
MISSING: dict[str, Any] = {
    "linestyle": "",
    "marker": "x",
    "color": "black",
    "label": "value is missing",
}
_ZERO: dict[str, Any] = {"linestyle": "", "marker": "v", "color": GREY, "label": "zero or less"}
_ROOM = 5  # the factor by which a logarithmic axis reaches below its smallest value
LEGEND: dict[str, Any] = {
    "frameon": False,
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
    "fontsize": "small",
}


class Panel:
    def __init__(self, axes: Any, *, log: bool = False) -> None:
        self._axes, self._cases, self._kinds = axes, list[Line2D](), dict[str, Line2D]()
        self._log, self._drawn = log, list[float]()

    def draw(
        self, places: Sequence[float], quantity: Quantity, exact: Curves | None, case: str = ""
    ) -> None:
        """Cases are told apart by colour, and the series of each by their marks."""
        colour = f"C{len(self._cases)}" if case else None
        self._cases += [Line2D([], [], color=colour, linewidth=5, label=plain(case))] * bool(case)
        rows = list(zip(places, quantity.values, strict=True))
        if exact and quantity.key in exact.values:
            curve = zip(exact.places, quantity.scale * exact.values[quantity.key], strict=True)
            self._plot(curve, colour, color=GREY, linewidth=1.2, label="exact")
        elif known := [
            (x, value.series["exact"][0]) for x, value in rows if "exact" in value.series
        ]:
            self._plot(known, colour, color=GREY, linestyle="", marker="_", ms=12, label="exact")
        if self._log:
            self._mark_zeros(rows, colour)
        for series, (marker, own) in _MARKS.items():
            if found := [
                (x, *value.series[series], value.total_error)
                for x, value in rows
                if series in value.series
            ]:
                xs, ys, errors, totals = zip(*found, strict=True)
                bars = [error or 0 for error in (totals if series == "mitigated" else errors)]
                self._axes.errorbar(xs, ys, bars, fmt="none", color=colour or own, linewidth=1)
                style = {
                    "marker": marker,
                    "ms": 5,
                    "fillstyle": "full" if series == "mitigated" else "none",
                }
                self._plot(
                    zip(xs, ys, strict=True),
                    colour,
                    color=own,
                    linestyle="",
                    label=_LABELS.get(series, series),
                    **style,
                )
        if warned := [
            (x, v.series["mitigated"][0]) for x, v in rows if v.warnings and "mitigated" in v.series
        ]:
            self._plot(warned, None, **WARNED)
        self._mark_edge([x for x, value in rows if value.is_missing], colour, MISSING)

    def finish(self, label: str) -> None:
        tidy(self._axes, "", label)
        if self._log:
            self._axes.set_yscale("log")
            self._axes.set_ylim(
                min(self._drawn, default=0.1) / _ROOM, max(self._drawn, default=1.0) * _ROOM**0.5
            )
        if handles := [*self._cases, *self._kinds.values()]:
            self._axes.legend(handles=handles, ncols=1 + len(handles) // 14, **LEGEND)

    def _mark_zeros(self, rows: Sequence[tuple[float, Value]], colour: str | None) -> None:
        """A logarithmic axis has no place for them, so they sit on its edge."""
        numbers = [(x, number) for x, value in rows for number, _ in value.series.values()]
        self._drawn += [number for _, number in numbers if number > NEGLIGIBLE]
        self._mark_edge([x for x, number in numbers if number <= NEGLIGIBLE], colour, _ZERO)

    def _mark_edge(
        self, places: Sequence[float], colour: str | None, style: dict[str, Any]
    ) -> None:
        """Mark places on the lower edge of the panel, where the marks cannot be taken for values."""
        if places:
            edge, coloured = (
                self._axes.get_xaxis_transform(),
                style | {"color": colour or style["color"]},
            )
            self._axes.plot(places, [0] * len(places), transform=edge, clip_on=False, **coloured)
            self._kinds.setdefault(style["label"], Line2D([], [], **style))

    def _plot(
        self, places: Iterable[tuple[float, float]], colour: str | None, /, **style: Any
    ) -> None:
        """Where the colour is a case's, the legend shows the mark in grey."""
        self._axes.plot(*zip(*places, strict=True), **style | {"color": colour or style["color"]})
        style["color"] = GREY if colour else style["color"]
        self._kinds.setdefault(style["label"], Line2D([], [], **style))
