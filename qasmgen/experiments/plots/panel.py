"""Draw values as markers with error bars in one panel, with a legend for everything it shows."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.lines import Line2D

from qasmgen.experiments.plots.exact import ExactCurves
from qasmgen.experiments.plots.style import BLUE, GREEN, GREY, ORANGE, RED, escape_label, style_axes
from qasmgen.experiments.quantities import NEGLIGIBLE_PROBABILITY, DisplayValue, Quantity

WARNING_STYLE: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "mfc": "none",
    "color": "black",
    "ms": 12,
    "label": "has a warning",
}
"""The ring around a value that has a warning."""

MISSING_STYLE: dict[str, Any] = {
    "linestyle": "",
    "marker": "x",
    "color": "black",
    "label": "value is missing",
}
"""The cross that stands for a value which could not be computed."""

_ZERO_STYLE: dict[str, Any] = {
    "linestyle": "",
    "marker": "v",
    "color": GREY,
    "label": "zero or less",
}
_LEGEND_STYLE: dict[str, Any] = {
    "frameon": False,
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
    "fontsize": "small",
}
_MARKER_AND_COLOUR = {
    "ideal": ("o", BLUE),
    "noisy": ("s", RED),
    "measured": ("D", ORANGE),
    "mitigated": ("^", GREEN),
}
_LOG_AXIS_MARGIN = 5  # A logarithmic axis reaches this factor below its smallest value.

_Placed = Sequence[tuple[float, DisplayValue]]
"""Values, each with its position on the horizontal axis."""


class Panel:
    """One set of axes, on which one or more curves are drawn.

    Each series has its own marker. If the curves have names, each curve has its own colour.
    Otherwise each series has.
    """

    def __init__(self, axes: Any, *, log: bool = False) -> None:
        self._axes = axes
        self._log = log
        self._curve_handles: list[Line2D] = []
        self._marker_handles: dict[str, Line2D] = {}
        self._positive_values: list[float] = []

    def draw(
        self,
        positions: Sequence[float],
        quantity: Quantity,
        exact: ExactCurves | None,
        name: str = "",
    ) -> None:
        """Draw one curve, in all its series.

        Args:
            positions: The position of each of the quantity's values on the horizontal axis.
            quantity: The values.
            exact: The smooth exact curves. Without them, each exact value is drawn as a dash.
            name: The curve's name in the legend. A panel's only curve needs none.
        """
        colour = None
        if name:
            colour = f"C{len(self._curve_handles)}"
            handle = Line2D([], [], color=colour, linewidth=5, label=escape_label(name))
            self._curve_handles.append(handle)
        placed = list(zip(positions, quantity.values, strict=True))
        self._draw_exact(placed, quantity, exact, colour)
        if self._log:
            self._mark_zeros(placed, colour)
        for series in _MARKER_AND_COLOUR:
            self._draw_series(placed, series, colour)
        warned = [
            (x, value.series["mitigated"][0])
            for x, value in placed
            if value.warnings and "mitigated" in value.series
        ]
        if warned:
            self._plot(warned, None, **WARNING_STYLE)
        self._mark_lower_edge([x for x, value in placed if value.is_missing], colour, MISSING_STYLE)

    def finish(self, y_label: str) -> None:
        """Set up the vertical axis and add the legend. Call this after the last `draw`."""
        style_axes(self._axes, "", y_label)
        if self._log:
            lowest = min(self._positive_values, default=0.1)
            highest = max(self._positive_values, default=1.0)
            self._axes.set_yscale("log")
            self._axes.set_ylim(lowest / _LOG_AXIS_MARGIN, highest * _LOG_AXIS_MARGIN**0.5)
        if handles := [*self._curve_handles, *self._marker_handles.values()]:
            self._axes.legend(handles=handles, ncols=1 + len(handles) // 14, **_LEGEND_STYLE)

    def _draw_exact(
        self, placed: _Placed, quantity: Quantity, exact: ExactCurves | None, colour: str | None
    ) -> None:
        if exact and quantity.key in exact.values:
            curve = zip(exact.positions, quantity.scale * exact.values[quantity.key], strict=True)
            self._plot(curve, colour, color=GREY, linewidth=1.2, label="exact")
            return
        known = [(x, value.series["exact"][0]) for x, value in placed if "exact" in value.series]
        if known:
            self._plot(known, colour, color=GREY, linestyle="", marker="_", ms=12, label="exact")

    def _draw_series(self, placed: _Placed, series: str, colour: str | None) -> None:
        """Draw the markers and error bars of one series. `mitigated` shows its total error."""
        is_mitigated = series == "mitigated"
        xs, ys, bars = [], [], []
        for x, value in placed:
            if series in value.series:
                y, error = value.series[series]
                xs.append(x)
                ys.append(y)
                bars.append((value.total_error if is_mitigated else error) or 0)
        if not xs:
            return
        marker, series_colour = _MARKER_AND_COLOUR[series]
        self._axes.errorbar(xs, ys, bars, fmt="none", color=colour or series_colour, linewidth=1)
        self._plot(
            zip(xs, ys, strict=True),
            colour,
            color=series_colour,
            linestyle="",
            label="mitigated ± total error" if is_mitigated else series,
            marker=marker,
            ms=5,
            fillstyle="full" if is_mitigated else "none",
        )

    def _mark_zeros(self, placed: _Placed, colour: str | None) -> None:
        """Mark on the lower edge the values that a logarithmic axis cannot show."""
        zeros = []
        for x, value in placed:
            for y, _ in value.series.values():
                if y > NEGLIGIBLE_PROBABILITY:
                    self._positive_values.append(y)
                else:
                    zeros.append(x)
        self._mark_lower_edge(zeros, colour, _ZERO_STYLE)

    def _mark_lower_edge(
        self, positions: Sequence[float], colour: str | None, style: dict[str, Any]
    ) -> None:
        """Put markers on the lower edge of the panel, where they cannot be taken for values."""
        if not positions:
            return
        edge = self._axes.get_xaxis_transform()
        coloured = style | {"color": colour or style["color"]}
        self._axes.plot(positions, [0] * len(positions), transform=edge, clip_on=False, **coloured)
        self._marker_handles.setdefault(style["label"], Line2D([], [], **style))

    def _plot(
        self, points: Iterable[tuple[float, float]], colour: str | None, /, **style: Any
    ) -> None:
        """Plot points, and add their style to the legend.

        If the curve has a `colour`, that replaces the style's own. The legend then shows the marker
        in grey, because the marker is shared by all the curves.
        """
        xs, ys = zip(*points, strict=True)
        self._axes.plot(xs, ys, **style | {"color": colour or style["color"]})
        if colour:
            style["color"] = GREY
        self._marker_handles.setdefault(style["label"], Line2D([], [], **style))
