"""Pictures of spectra, and of the paper's results."""

from collections.abc import Sequence

import numpy as np

from qasmgen.experiments import paper
from qasmgen.experiments.plots.style import BLUE, GREEN, GREY, ORANGE, RED, new_figure, save, tidy
from qasmgen.experiments.spectra.phase_estimation import Autocorrelation, Level
from qasmgen.spec.quantities import heading, shown
from qasmgen.spec.spec import Spec
from qasmgen.support.files import PathLike


def plot_spectrum(
    curve: Autocorrelation, levels: Sequence[Level], spec: Spec, path: PathLike
) -> None:
    figure, units = new_figure(8, 6.5, spec.name), spec.display_units
    tick, quantum = shown(1, "time", units), shown(1, "energy", units)
    top, bottom = figure.subplots(2)
    energies, weights, widths = (
        np.array([[lv.energy, lv.weight, lv.uncertainty] for lv in levels]).reshape(-1, 3).T
    )
    fine = np.linspace(0, curve.times[-1], 12 * len(curve.times))
    fitted = np.exp(-1j * np.outer(fine, energies)) @ weights
    for part, name, colour in ((np.real, "real part", BLUE), (np.imag, "imaginary part", ORANGE)):
        top.plot(tick * fine, part(fitted), color=colour, linewidth=0.8)
        top.plot(
            tick * curve.times, part(curve.amplitudes), "o", color=colour, markersize=3, label=name
        )
    tidy(top, heading("time", "time", units), "return amplitude (lines: fit)")
    top.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    bottom.vlines(quantum * energies, 0, weights, color=BLUE)
    bottom.errorbar(
        quantum * energies, weights, xerr=quantum * widths, fmt="o", color=BLUE, markersize=4
    )
    for level in sorted(levels, key=lambda level: -level.weight)[:6]:
        tip = quantum * level.energy, level.weight
        bottom.annotate(
            f"{tip[0]:.3f}", tip, (0, 5), textcoords="offset points", ha="center", fontsize="small"
        )
    bottom.set_ylim(0, 1.15 * weights.max(initial=0.1))
    tidy(bottom, heading("energy", "energy", units), "weight")
    save(figure, path)


def plot_paper(samples: Sequence[paper.PaperPoint], path: PathLike) -> None:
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
            series = [
                sample for sample in samples if (sample.state, sample.method) == (state, method)
            ]
            axes.plot(times, exact, color=GREY, linewidth=1, label="exact")
            for name, label, style, colour in (
                ("ideal", "ideal circuit", "o", BLUE),
                ("t2_90ms", "T2 = 90 ms", "x", GREEN),
                ("t2_9ms", "T2 = 9 ms", "s", RED),
            ):
                values = [getattr(sample, name) for sample in series]
                sampled = [sample.time for sample in series]
                axes.plot(
                    sampled,
                    values,
                    style,
                    color=colour,
                    markersize=4.5,
                    fillstyle="none",
                    label=label,
                )
            circuit = (
                "the paper's algorithm" if method == "gaudin" else "qasmgen's compressed circuit"
            )
            most = max(sample.two_qubit_gates for sample in series)
            steps = f"{series[-1].steps:,} steps and " if series[-1].steps else ""
            axes.set_title(f"{state} state\n{circuit}, up to {steps}{most:,} CX", fontsize="medium")
            tidy(axes, "τ", "return probability")
    figure.legend(
        *rows[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    save(figure, path)
