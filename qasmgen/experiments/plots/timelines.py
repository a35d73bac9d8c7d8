"""A picture of a program's schedule, one lane for each qubit."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from qasmgen.errors import InputError
from qasmgen.experiments.plots.style import BLUE, GREEN, ORANGE, new_figure, save
from qasmgen.qasm.events import Event, events
from qasmgen.qasm.nodes import Call, Op
from qasmgen.support.files import PathLike
from qasmgen.support.units import NANOSECOND, UNITS
from qasmgen.verifier.inspection import Inspection

_DETAIL = 70  # two-qubit gates that fit side by side
_MOST_EVENTS = 1_000_000
_BINS = 300
_COLOURS = {"two-qubit gate": BLUE, "one-qubit gate": ORANGE, "measure or reset": GREEN}


def plot_timeline(inspection: Inspection, path: PathLike) -> None:
    """A long program gets an overview of how busy each qubit is, and its start and end in detail."""
    if not inspection.duration_ns:
        reason = inspection.notes[0] if inspection.notes else "it takes no time"
        raise InputError(f"{inspection.file}: there is no timeline to draw; {reason}")
    lanes, timed = inspection.qubits, list(islice(events(inspection.subject), _MOST_EVENTS))
    whole = len(timed) < _MOST_EVENTS
    end = (
        max(
            [event.end for event in timed] + [round(inspection.duration_ns * NANOSECOND)] * whole,
            default=1,
        )
        or 1
    )
    landmarks = [event for event in timed if len(event.op.qubits) > 1] or timed
    starts = sorted(event.start for event in landmarks)
    windows = {"": (0, end)}
    if len(starts) > 2 * _DETAIL:
        windows = {"the start": (0, starts[_DETAIL])} | (
            {"the end": (starts[-_DETAIL], end)} if whole else {}
        )
    height = min(1.1 + 0.25 * lanes, 5.0)
    has_overview = "" not in windows
    figure = new_figure(
        11, height * (len(windows) + has_overview) + 0.8, Path(inspection.file).name
    )
    panels = list(figure.subplots(len(windows) + has_overview, squeeze=False)[:, 0])
    if has_overview:
        title = "the whole program" if whole else f"the first {len(timed):,} operations"
        _draw_overview(panels.pop(0), timed, lanes, end, title)
    for axes, (title, window) in zip(panels, windows.items(), strict=True):
        _draw_detail(axes, timed, lanes, window, title)
    patches = [
        Patch(color=colour, label=label)
        for label, colour in {**_COLOURS, "idle": "#eeeeee"}.items()
    ]
    figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
    save(figure, path)


def _draw_detail(
    axes: Any, timed: Sequence[Event], lanes: int, window: tuple[int, int], title: str
) -> None:
    unit = _label(axes, lanes, window, title)
    bars: dict[tuple[int, str], list[tuple[float, float]]] = {}
    for op, start, end in timed:
        if end > start and end > window[0] and start < window[1]:
            for qubit in op.qubits:
                bars.setdefault((qubit, _kind(op)), []).append((start / unit, (end - start) / unit))
    axes.barh(range(lanes), window[1] / unit, 0.7, color="#eeeeee")
    for (qubit, kind), spans in sorted(
        bars.items(), reverse=True
    ):  # short pulses go on top, and keep an outline
        edge = "white" if kind.startswith("two") else _COLOURS[kind]
        axes.broken_barh(
            spans, (qubit - 0.35, 0.7), facecolor=_COLOURS[kind], edgecolor=edge, linewidth=0.5
        )


def _kind(op: Op | Call) -> str:
    if op.name in ("measure", "reset"):
        return "measure or reset"
    return "two-qubit gate" if len(op.qubits) > 1 else "one-qubit gate"


def _draw_overview(axes: Any, timed: Sequence[Event], lanes: int, end: int, title: str) -> None:
    edges, spans = np.linspace(0, end, _BINS + 1), [[(0.0, 0.0)] for _ in range(lanes)]
    for op, start, stop in timed:
        for qubit in op.qubits:
            spans[qubit].append((start, stop))
    busy = []
    for lane in (np.array(lane, dtype=float) for lane in spans):
        done = np.cumsum(lane[:, 1] - lane[:, 0])
        so_far = np.stack([done - (lane[:, 1] - lane[:, 0]), done], axis=1)
        busy.append(np.diff(np.interp(edges, lane.ravel(), so_far.ravel())) / np.diff(edges))
    unit = _label(axes, lanes, (0, end), title)
    extent = (0, end / unit, lanes - 0.5, -0.5)
    image = axes.imshow(
        busy, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=extent
    )
    axes.figure.colorbar(image, ax=axes, label="share of time busy", pad=0.01, aspect=12)


def _label(axes: Any, lanes: int, window: tuple[int, int], title: str) -> int:
    """Set up the axes, and return the unit of time that they show."""
    name = next((name for name in ("s", "ms", "us") if window[1] >= UNITS[name]), "ns")
    ticks = range(0, lanes, -(-lanes // 20))
    axes.set(
        xlabel=f"time ({name.replace('us', 'µs')})",
        xlim=np.divide(window, UNITS[name]),
        ylim=(lanes - 0.5, -0.5),
    )
    axes.set_yticks(ticks, [f"q{qubit}" for qubit in ticks])
    axes.set_title(title, loc="left", fontsize="medium")
    axes.ticklabel_format(axis="x", useOffset=False)
    return UNITS[name]
