"""The figures of the commands `spectrum` and `paper`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qasmgen.experiments import paper
from qasmgen.experiments.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    new_figure,
    save_figure,
    style_axes,
)
from qasmgen.experiments.spectra.autocorrelation import Autocorrelation
from qasmgen.experiments.spectra.levels import Level
from qasmgen.spec.quantities import DisplayUnits, heading_with_unit, to_display_units
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike

_LABELLED_LEVELS = 6  # Only the heaviest levels are labelled with their energy.

_PAPER_SERIES = (
    ("ideal", "ideal circuit", "o", BLUE),
    ("t2_90ms", "T2 = 90 ms", "x", GREEN),
    ("t2_9ms", "T2 = 9 ms", "s", RED),
)
"""The `PaperPoint` attribute, label, marker and colour of each series in the paper's figure."""


def plot_spectrum(
    autocorrelation: Autocorrelation, levels: Sequence[Level], spec: Spec, path: PathLike
) -> None:
    """Save a figure with the amplitudes and their fit at the top, and the levels below."""
    figure = new_figure(8, 6.5, spec.name)
    top, bottom = figure.subplots(2)
    _draw_amplitudes(top, autocorrelation, levels, spec.display_units)
    _draw_levels(bottom, levels, spec.display_units)
    save_figure(figure, path)


def plot_paper(points: Sequence[paper.PaperPoint], path: PathLike) -> None:
    """Save the figure of the BCS paper's experiments.

    The top row shows the quench and the quality of the mean-field state. Below it is one row of
    return probabilities for each initial state, with one column for each circuit.
    """
    figure = new_figure(10, 9)
    (coupling_axes, fidelity_axes), *rows = figure.subplots(3, 2, height_ratios=(2, 3, 3))
    times = np.linspace(0, max(point.time for point in points), 271)
    coupling_axes.plot(times, paper.coupling(times), color=GREY)
    style_axes(coupling_axes, "τ", "coupling g")
    level_counts = range(2, 11)
    fidelities = [paper.mean_field_fidelity(count) for count in level_counts]
    fidelity_axes.plot(level_counts, fidelities, "o-", color=GREY)
    style_axes(fidelity_axes, "levels", "mean-field fidelity")

    for state, row in zip(paper.STATES, rows, strict=True):
        exact = paper.exact_curve(state, times)
        row[1].sharey(row[0])
        for method, axes in zip(paper.METHODS, row, strict=True):
            axes.plot(times, exact, color=GREY, linewidth=1, label="exact")
            curve = [point for point in points if (point.state, point.method) == (state, method)]
            _draw_paper_curve(axes, curve)
    handles, labels = rows[0][0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, path)


def _draw_amplitudes(
    axes: Any, autocorrelation: Autocorrelation, levels: Sequence[Level], units: DisplayUnits | None
) -> None:
    scale = to_display_units(1, "time", units)
    times, amplitudes = autocorrelation.times, autocorrelation.amplitudes
    fine_times = np.linspace(0, times[-1], 12 * len(times))
    waves = np.exp(-1j * np.outer(fine_times, [level.energy for level in levels]))
    fitted = waves @ np.array([level.weight for level in levels])
    for part, name, colour in ((np.real, "real part", BLUE), (np.imag, "imaginary part", ORANGE)):
        axes.plot(scale * fine_times, part(fitted), color=colour, linewidth=0.8)
        axes.plot(scale * times, part(amplitudes), "o", color=colour, markersize=3, label=name)
    style_axes(axes, heading_with_unit("time", "time", units), "return amplitude (lines: fit)")
    axes.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_levels(axes: Any, levels: Sequence[Level], units: DisplayUnits | None) -> None:
    scale = to_display_units(1, "energy", units)
    energies = scale * np.array([level.energy for level in levels])
    uncertainties = scale * np.array([level.uncertainty for level in levels])
    weights = np.array([level.weight for level in levels])
    axes.vlines(energies, 0, weights, color=BLUE)
    axes.errorbar(energies, weights, xerr=uncertainties, fmt="o", color=BLUE, markersize=4)
    for level in sorted(levels, key=lambda level: -level.weight)[:_LABELLED_LEVELS]:
        energy = scale * level.energy
        axes.annotate(
            f"{energy:.3f}",
            xy=(energy, level.weight),
            xytext=(0, 5),
            textcoords="offset points",
            ha="center",
            fontsize="small",
        )
    axes.set_ylim(0, 1.15 * weights.max(initial=0.1))
    style_axes(axes, heading_with_unit("energy", "energy", units), "weight")


def _draw_paper_curve(axes: Any, curve: Sequence[paper.PaperPoint]) -> None:
    """Draw the points of one state and one circuit, under a title that gives the circuit's size."""
    times = [point.time for point in curve]
    for attribute, label, marker, colour in _PAPER_SERIES:
        values = [getattr(point, attribute) for point in curve]
        axes.plot(
            times, values, marker, color=colour, markersize=4.5, fillstyle="none", label=label
        )
    last = curve[-1]
    circuit = "the paper's algorithm" if last.method == "gaudin" else "qasmgen's compressed circuit"
    steps = f"{last.steps:,} steps and " if last.steps else ""
    gates = max(point.two_qubit_gates for point in curve)
    axes.set_title(f"{last.state} state\n{circuit}, up to {steps}{gates:,} CX", fontsize="medium")
    style_axes(axes, "τ", "return probability")
