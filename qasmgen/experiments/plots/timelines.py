"""Draw a program's schedule, with one lane for each qubit."""

import math
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from qasmgen.errors import InputError
from qasmgen.experiments.plots.style import BLUE, GREEN, ORANGE, new_figure, save_figure
from qasmgen.qasm.events import Event, unrolled_events
from qasmgen.qasm.nodes import Call, Op
from qasmgen.support.files import PathLike
from qasmgen.support.units import NANOSECOND, UNITS
from qasmgen.verifier.inspection import Inspection

_GATES_IN_DETAIL = 70  # This many two-qubit gates fit side by side.
_MAX_EVENTS = 1_000_000
_OVERVIEW_BINS = 300
_MAX_QUBIT_LABELS = 20
_COLOURS = {
    "two-qubit gate": BLUE,
    "one-qubit gate": ORANGE,
    "measure or reset": GREEN,
    "idle": "#eeeeee",
}

_Window = tuple[int, int]
"""The start and the end of a time interval, in femtoseconds."""


def plot_timeline(inspection: Inspection, path: PathLike) -> None:
    """Save a figure of a program's schedule.

    A short program is drawn whole, operation by operation. A long one gets an overview of how busy
    each qubit is, followed by its start and its end in detail.

    Raises:
        InputError: The program's duration is zero or unknown.
    """
    if not inspection.duration_ns:
        reason = inspection.notes[0] if inspection.notes else "it takes no time"
        raise InputError(f"{inspection.file}: there is no timeline to draw; {reason}")
    lanes = inspection.subject.scheduled_qubits
    schedule = list(islice(unrolled_events(inspection.subject), _MAX_EVENTS))
    is_complete = len(schedule) < _MAX_EVENTS
    end = max((event.end for event in schedule), default=0)
    if is_complete:
        end = max(end, round(inspection.duration_ns * NANOSECOND))
    end = max(end, 1)

    windows = _detail_windows(schedule, end, is_complete=is_complete)
    has_overview = "" not in windows
    rows = len(windows) + 1 if has_overview else len(windows)
    row_height = min(1.1 + 0.25 * len(lanes), 5.0)
    figure = new_figure(11, row_height * rows + 0.8, Path(inspection.file).name)
    panels = list(figure.subplots(rows, squeeze=False)[:, 0])
    if has_overview:
        title = "the whole program" if is_complete else f"the first {len(schedule):,} operations"
        _draw_overview(panels.pop(0), schedule, lanes, end, title)
    for axes, (title, window) in zip(panels, windows.items(), strict=True):
        _draw_detail(axes, schedule, lanes, window, title)
    patches = [Patch(color=colour, label=label) for label, colour in _COLOURS.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, path)


def _detail_windows(
    schedule: Sequence[Event], end: int, *, is_complete: bool
) -> dict[str, _Window]:
    """Choose the intervals to draw in detail, by title. A short program has one, titled ""."""
    two_qubit_events = [event for event in schedule if len(event.op.qubits) > 1]
    starts = sorted(event.start for event in two_qubit_events or schedule)
    if len(starts) <= 2 * _GATES_IN_DETAIL:
        return {"": (0, end)}
    windows = {"the start": (0, starts[_GATES_IN_DETAIL])}
    if is_complete:
        windows["the end"] = (starts[-_GATES_IN_DETAIL], end)
    return windows


def _draw_detail(
    axes: Any, schedule: Sequence[Event], lanes: Sequence[int], window: _Window, title: str
) -> None:
    """Draw each operation within the window as a bar."""
    unit = _set_up_axes(axes, lanes, window, title)
    lane_of = {qubit: lane for lane, qubit in enumerate(lanes)}
    bars: dict[tuple[int, str], list[tuple[float, float]]] = {}
    for op, start, end in schedule:
        if end > start and end > window[0] and start < window[1]:
            for qubit in op.qubits:
                bars.setdefault((lane_of[qubit], _kind(op)), []).append(
                    (start / unit, (end - start) / unit)
                )
    axes.barh(range(len(lanes)), window[1] / unit, 0.7, color=_COLOURS["idle"])
    # The reverse order draws two-qubit gates first. Short pulses then lie on top of them, and an
    # outline in their own colour keeps them visible.
    for (lane, kind), spans in sorted(bars.items(), reverse=True):
        edge = "white" if kind == "two-qubit gate" else _COLOURS[kind]
        axes.broken_barh(
            spans, (lane - 0.35, 0.7), facecolor=_COLOURS[kind], edgecolor=edge, linewidth=0.5
        )


def _kind(op: Op | Call) -> str:
    if op.name in ("measure", "reset"):
        return "measure or reset"
    return "two-qubit gate" if len(op.qubits) > 1 else "one-qubit gate"


def _draw_overview(
    axes: Any, schedule: Sequence[Event], lanes: Sequence[int], end: int, title: str
) -> None:
    """Draw the fraction of the time that each qubit is busy, in equal bins of time."""
    busy_spans = {qubit: [(0.0, 0.0)] for qubit in lanes}
    for op, start, stop in schedule:
        for qubit in op.qubits:
            busy_spans[qubit].append((start, stop))
    bin_edges = np.linspace(0, end, _OVERVIEW_BINS + 1)
    busy_fractions = [
        _busy_fractions(np.array(own, dtype=float), bin_edges) for own in busy_spans.values()
    ]
    unit = _set_up_axes(axes, lanes, (0, end), title)
    image = axes.imshow(
        busy_fractions,
        cmap="Blues",
        vmin=0,
        vmax=1,
        aspect="auto",
        interpolation="nearest",
        extent=(0, end / unit, len(lanes) - 0.5, -0.5),
    )
    axes.figure.colorbar(image, ax=axes, label="share of time busy", pad=0.01, aspect=12)


def _busy_fractions(spans: np.ndarray, bin_edges: np.ndarray) -> np.ndarray:
    """Return the fraction of each bin that is covered by ordered spans [span, start or end]."""
    lengths = spans[:, 1] - spans[:, 0]
    busy_by_end = np.cumsum(lengths)
    busy_so_far = np.stack([busy_by_end - lengths, busy_by_end], axis=1)
    return np.diff(np.interp(bin_edges, spans.ravel(), busy_so_far.ravel())) / np.diff(bin_edges)


def _set_up_axes(axes: Any, lanes: Sequence[int], window: _Window, title: str) -> int:
    """Set the limits and the labels, and return the unit of the time axis in femtoseconds."""
    unit = next((unit for unit in ("s", "ms", "us") if window[1] >= UNITS[unit]), "ns")
    axes.set(
        xlabel=f"time ({unit.replace('us', 'µs')})",
        xlim=np.divide(window, UNITS[unit]),
        ylim=(len(lanes) - 0.5, -0.5),
    )
    ticks = range(0, len(lanes), math.ceil(len(lanes) / _MAX_QUBIT_LABELS))
    axes.set_yticks(ticks, [f"q{lanes[lane]}" for lane in ticks])
    axes.set_title(title, loc="left", fontsize="medium")
    axes.ticklabel_format(axis="x", useOffset=False)
    return UNITS[unit]
