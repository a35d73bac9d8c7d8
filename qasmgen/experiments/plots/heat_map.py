"""Draw many curves against time as the rows of a heat map, where lines would be too crowded."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qasmgen.experiments.plots.panel import MISSING_STYLE, WARNING_STYLE
from qasmgen.experiments.plots.style import escape_label
from qasmgen.experiments.points import SERIES
from qasmgen.experiments.quantities import NEGLIGIBLE_PROBABILITY, Quantity

_MAX_ROW_LABELS = 12


class HeatMapRow(NamedTuple):
    """One row of a heat map: its label, its values, and the time of each value."""

    label: str
    quantity: Quantity
    times: Sequence[float]


def draw_heat_map(axes: Any, rows: Sequence[HeatMapRow], label: str, *, log: bool = False) -> None:
    """Draw the series that is closest to experiment, with a colour bar that is named `label`."""
    available = [name for name in SERIES if any(name in row.quantity.series for row in rows)]
    series = available[-1] if available else "exact"
    times = sorted({time for row in rows for time in row.times})
    table = np.full((len(rows), len(times)), np.nan)
    for index, row in enumerate(rows):
        for time, value in zip(row.times, row.quantity.values, strict=True):
            if series in value.series:
                table[index, times.index(time)] = value.series[series][0]

    log = log and bool((table > NEGLIGIBLE_PROBABILITY).any())
    is_zero = table <= NEGLIGIBLE_PROBABILITY
    if log and is_zero.any():
        axes.set_title("blank: zero or less", loc="center", fontsize="small")
        table[is_zero] = np.nan
    norm = "log" if log else None
    mesh = axes.pcolormesh(times, range(len(rows)), table, shading="nearest", norm=norm)
    stride = 1 + len(rows) // _MAX_ROW_LABELS
    axes.set_yticks(range(0, len(rows), stride), [row.label for row in rows[::stride]])

    errors = [value.total_error or 0 for row in rows for value in row.quantity.values]
    if any(errors):
        axes.set_title(f"total error up to {max(errors):.2g}", loc="left", fontsize="small")
    bar_axes = axes.inset_axes((1.02, 0, 0.03, 1))
    axes.figure.colorbar(mesh, cax=bar_axes, label=escape_label(f"{label}, {series}"))
    _mark_doubtful_cells(axes, rows)


def _mark_doubtful_cells(axes: Any, rows: Sequence[HeatMapRow]) -> None:
    """Ring the cells that have a warning, and cross those whose value is missing."""
    warned, missing = [], []
    for index, row in enumerate(rows):
        for time, value in zip(row.times, row.quantity.values, strict=True):
            if value.is_missing:
                missing.append((time, index))
            elif value.warnings:
                warned.append((time, index))
    for cells, style in ((warned, WARNING_STYLE), (missing, MISSING_STYLE)):
        if cells:
            axes.plot(*zip(*cells, strict=True), **style | {"color": "red", "ms": 5})
    if warned or missing:
        axes.legend(
            frameon=False, loc="lower right", bbox_to_anchor=(1, 0.97), fontsize="small", ncols=2
        )
