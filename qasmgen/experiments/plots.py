"""Pictures of curves, of spectra, and of the paper's results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qasmgen.experiments import paper
from qasmgen.experiments.curves import Point
from qasmgen.experiments.figures import BLUE, GREEN, GREY, ORANGE, RED, new_figure, save, tidy
from qasmgen.experiments.spectra import Level, Signal
from qasmgen.files import PathLike

_MARKS = {"ideal": ("o", BLUE), "noisy": ("s", RED), "measured": ("D", GREEN)}


def plot_curve(points: Sequence[Point], title: str, path: PathLike) -> None:
    points = sorted(points, key=lambda point: point.time)
    times, has_sites = [point.time for point in points], bool(points[0].occupations)
    figure = new_figure(8, 7.5 if has_sites else 4.5, title)
    axes, *below = figure.subplots(1 + has_sites, sharex=True, squeeze=False)[:, 0]
    axes.plot(times, [point.exact for point in points], "_-", color=GREY, label="exact")
    for series, (marker, colour) in _MARKS.items():
        if rows := [
            (p.time, getattr(p, series), getattr(p, f"{series}_error") or 0)
            for p in points
            if getattr(p, series) is not None
        ]:
            axes.errorbar(
                *zip(*rows, strict=True), fmt=marker, color=colour, markersize=5, fillstyle="none", label=series
            )
    tidy(axes, "" if below else "time", "return probability")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    for lower in below:
        _plot_occupations(lower, points)
    save(figure, path)


def _plot_occupations(axes: Any, points: Sequence[Point]) -> None:
    """Lines are exact; the marks are those of the panel above."""
    for site in range(len(points[0].occupations["exact"])):
        exact = [point.occupations["exact"][site] for point in points]
        (line,) = axes.plot(
            [point.time for point in points], exact, ls="-" if site < 10 else "--", label=f"site {site}"
        )
        for series, (marker, _) in _MARKS.items():
            rows = [(p.time, p.occupations[series][site]) for p in points if series in p.occupations]
            if rows:
                axes.plot(*zip(*rows, strict=True), marker, color=line.get_color(), markersize=4, fillstyle="none")
    tidy(axes, "time", "occupation")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def plot_spectrum(signal: Signal, levels: Sequence[Level], title: str, path: PathLike) -> None:
    figure = new_figure(8, 6.5, title)
    top, bottom = figure.subplots(2)
    energies, weights, widths = np.array([[lv.energy, lv.weight, lv.uncertainty] for lv in levels]).reshape(-1, 3).T
    fine = np.linspace(0, signal.times[-1], 12 * len(signal.times))
    fitted = np.exp(-1j * np.outer(fine, energies)) @ weights
    for part, name, colour in ((np.real, "real part", BLUE), (np.imag, "imaginary part", ORANGE)):
        top.plot(fine, part(fitted), color=colour, linewidth=0.8)
        top.plot(signal.times, part(signal.amplitudes), "o", color=colour, markersize=3, label=name)
    tidy(top, "time", "return amplitude (lines: fit)")
    top.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    bottom.vlines(energies, 0, weights, color=BLUE)
    bottom.errorbar(energies, weights, xerr=widths, fmt="o", color=BLUE, markersize=4)
    for level in sorted(levels, key=lambda level: -level.weight)[:6]:
        bottom.annotate(
            f"{level.energy:.3f}",
            (level.energy, level.weight),
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize="small",
        )
    bottom.set_ylim(0, 1.15 * weights.max(initial=0.1))
    tidy(bottom, "energy", "weight")
    save(figure, path)


def plot_paper(samples: Sequence[paper.Sample], path: PathLike) -> None:
    figure = new_figure(10, 9)
    (coupling, fidelity), *rows = figure.subplots(3, 2, height_ratios=(2, 3, 3))
    times = np.linspace(0, max(sample.time for sample in samples), 271)
    coupling.plot(times, paper.coupling(times), color=GREY)
    tidy(coupling, "τ", "coupling g")
    counts = range(2, 11)
    fidelity.plot(counts, [paper.mean_field_fidelity(count) for count in counts], "o-", color=GREY)
    tidy(fidelity, "levels", "mean-field fidelity")
    for state, row in zip(paper.STATES, rows, strict=True):
        exact = paper.exact_curve(state, times)
        row[1].sharey(row[0])
        for method, axes in zip(paper.METHODS, row, strict=True):
            series = [sample for sample in samples if (sample.state, sample.method) == (state, method)]
            axes.plot(times, exact, color=GREY, linewidth=1, label="exact")
            for name, label, style, colour in (
                ("ideal", "ideal circuit", "o", BLUE),
                ("t2_90ms", "T2 = 90 ms", "x", GREEN),
                ("t2_9ms", "T2 = 9 ms", "s", RED),
            ):
                values = [getattr(sample, name) for sample in series]
                axes.plot(
                    [s.time for s in series], values, style, color=colour, markersize=4.5, fillstyle="none", label=label
                )
            circuit = "the paper's circuit (order 1)" if method == "gaudin" else "qasmgen, auto"
            axes.set_title(
                f"{state}, {circuit}: up to {max(s.two_qubit_gates for s in series):,} CX", fontsize="medium"
            )
            tidy(axes, "τ", "return probability")
    figure.legend(*rows[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    save(figure, path)
