"""The command `qasmgen paper`."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from qasmgen.cli import options
from qasmgen.cli.tables import print_paragraph, print_table
from qasmgen.support.files import write_csv
from qasmgen.support.jobs import dask_executor

if TYPE_CHECKING:
    from qasmgen.experiments.paper import PaperPoint

EXAMPLE = "qasmgen paper --plot paper.png --csv paper.csv --jobs 2"

_SERIES_HEADINGS = {"ideal": "without noise", "t2_90ms": "T2 = 90 ms", "t2_9ms": "T2 = 9 ms"}


def run(
    plot: Annotated[
        Path, Option(metavar="FILE", help="The figure to write: a .png, .svg or .pdf file.")
    ] = Path("paper.png"),
    csv: options.Csv = None,
    count: Annotated[
        int, Option(min=2, max=2000, metavar="N", help="The number of time points on each curve.")
    ] = 28,
    longest: Annotated[
        float, Option(min=0.1, max=100, metavar="TIME", help="The longest evolution time.")
    ] = 27.0,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Reproduce the results of the BCS paper.

    The paper is Ruh, Finsterhoelzl and Burkard, "Digital quantum simulation of the BCS model with a
    central-spin-like quantum processor". Its quench is simulated with and without noise, both with
    the paper's algorithm (gaudin) and with qasmgen's compressed circuit (auto).
    """
    from qasmgen.experiments import paper
    from qasmgen.experiments.plots.spectra import plot_paper
    from qasmgen.experiments.plots.style import picture_format

    picture_format(plot)  # This refuses a wrong suffix before the long work.
    with dask_executor(scheduler) as executor:
        points = paper.compute_points(count, longest, jobs=jobs, executor=executor)
    _print_deviations(points)
    steps, gates = paper.published_counts(longest)
    print_paragraph(
        f"These steps are of second order. At τ = {longest:g} the paper counts "
        f"{steps:,} first-order steps and {gates:,} CX."
    )
    if csv:
        write_csv(csv, [field.name for field in fields(paper.PaperPoint)], map(astuple, points))
    plot_paper(points, plot)


def _print_deviations(points: Sequence["PaperPoint"]) -> None:
    curves: dict[tuple[str, str], list[PaperPoint]] = {}
    for point in points:
        curves.setdefault((point.state, point.method), []).append(point)
    rows = []
    for (state, method), curve in curves.items():
        row = [state, method, curve[-1].steps, max(point.two_qubit_gates for point in curve)]
        for series in _SERIES_HEADINGS:
            deviation = max(abs(getattr(point, series) - point.exact) for point in curve)
            row.append(f"{deviation:.4f}")
        rows.append(row)
    print_table(
        "Size of the longest circuit, and largest deviation from the exact return probability",
        ["initial state", "method", "steps", "CX gates", *_SERIES_HEADINGS.values()],
        rows,
        text_columns=2,
    )
