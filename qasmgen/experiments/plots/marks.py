"""One panel of values against an axis, with a legend for all that it shows."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.lines import Line2D

from qasmgen.experiments.plots.exact import Curves
from qasmgen.experiments.plots.style import BLUE, GREEN, GREY, ORANGE, RED, plain, tidy
from qasmgen.experiments.quantities import Quantity

_MARKS = {"ideal": ("o", BLUE), "noisy": ("s", RED), "measured": ("D", ORANGE), "mitigated": ("^", GREEN)}
_LABELS = {"mitigated": "mitigated ± total error"}
WARNED: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "mfc": "none",
    "color": "black",
    "ms": 12,
    "label": "has a warning",
}
LEGEND: dict[str, Any] = {"frameon": False, "loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}


class Panel:
    def __init__(self, axes: Any) -> None:
        self._axes, self._cases, self._kinds = axes, list[Line2D](), dict[str, Line2D]()

    def draw(self, places: Sequence[float], quantity: Quantity, exact: Curves | None, case: str = "") -> None:
        """Cases are told apart by colour, and the series of each by their marks."""
        colour = f"C{len(self._cases)}" if case else None
        self._cases += [Line2D([], [], color=colour, linewidth=5, label=plain(case))] * bool(case)
        rows = list(zip(places, quantity.values, strict=True))
        if exact and quantity.key in exact.values:
            curve = zip(exact.places, quantity.scale * exact.values[quantity.key], strict=True)
            self._plot(curve, colour, color=GREY, linewidth=1.2, label="exact")
        elif known := [(x, value.series["exact"][0]) for x, value in rows if "exact" in value.series]:
            self._plot(known, colour, color=GREY, linestyle="", marker="_", ms=12, label="exact")
        for series, (marker, own) in _MARKS.items():
            if found := [(x, *value.series[series], value.total_error) for x, value in rows if series in value.series]:
                xs, ys, errors, totals = zip(*found, strict=True)
                bars = [error or 0 for error in (totals if series == "mitigated" else errors)]
                self._axes.errorbar(xs, ys, bars, fmt="none", color=colour or own, linewidth=1)
                style = {"marker": marker, "ms": 5, "fillstyle": "full" if series == "mitigated" else "none"}
                self._plot(
                    zip(xs, ys, strict=True),
                    colour,
                    color=own,
                    linestyle="",
                    label=_LABELS.get(series, series),
                    **style,
                )
        if warned := [(x, [*value.series.values()][-1][0]) for x, value in rows if value.warnings and value.series]:
            self._plot(warned, None, **WARNED)

    def finish(self, label: str) -> None:
        tidy(self._axes, "", label)
        if handles := [*self._cases, *self._kinds.values()]:
            self._axes.legend(handles=handles, ncols=1 + len(handles) // 14, **LEGEND)

    def _plot(self, places: Iterable[tuple[float, float]], colour: str | None, /, **style: Any) -> None:
        """Where the colour is a case's, the legend shows the mark in grey."""
        self._axes.plot(*zip(*places, strict=True), **style | {"color": colour or style["color"]})
        style["color"] = GREY if colour else style["color"]
        self._kinds.setdefault(style["label"], Line2D([], [], **style))
