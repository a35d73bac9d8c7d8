from dataclasses import astuple, fields
from pathlib import Path
from typing import Annotated

from typer import Option

from qasmgen.cli.console import print_table
from qasmgen.cli.options import Csv, Jobs, Scheduler
from qasmgen.support.files import write_csv
from qasmgen.support.jobs import dask_executor

EXAMPLE = "qasmgen paper --plot paper.png --csv paper.csv --jobs 2"


def run(
    plot: Annotated[Path, Option(metavar="FILE", help="The picture, as PNG, SVG or PDF.")] = Path(
        "paper.png"
    ),
    csv: Csv = None,
    count: Annotated[int, Option(min=2, max=2000, metavar="N", help="Times on each curve.")] = 28,
    longest: Annotated[
        float, Option(min=0.1, max=100, metavar="TIME", help="The last of them.")
    ] = 27.0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Redraw the BCS paper's results, with its circuit beside ours."""
    from qasmgen.experiments import paper
    from qasmgen.experiments.plots.spectra import plot_paper
    from qasmgen.experiments.plots.style import picture_format

    picture_format(plot)
    with dask_executor(scheduler) as executor:
        samples = paper.samples(count, longest, jobs=jobs, executor=executor)
    rows = []
    for state in paper.STATES:
        for method in paper.METHODS:
            curve = [
                sample for sample in samples if (sample.state, sample.method) == (state, method)
            ]
            series = ("ideal", "t2_90ms", "t2_9ms")
            gaps = [
                f"{max(abs(getattr(sample, name) - sample.exact) for sample in curve):.4f}"
                for name in series
            ]
            rows.append(
                [
                    state,
                    method,
                    curve[-1].steps,
                    max(sample.two_qubit_gates for sample in curve),
                    *gaps,
                ]
            )
    print("The largest distance from the exact return probability:")
    print_table(
        ["state", "method", "most steps", "most CX", "ideal", "T2 = 90 ms", "T2 = 9 ms"],
        rows,
        text_columns=2,
    )
    counts = "{:,} first-order steps and {:,} CX".format(*paper.published_counts(longest))
    print(f"Our steps are of second order. At τ = {longest:g} the paper counts {counts}.")
    if csv:
        write_csv(csv, [field.name for field in fields(paper.PaperPoint)], map(astuple, samples))
    plot_paper(samples, plot)
