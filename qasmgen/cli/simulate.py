from typing import Annotated

from typer import Option

import qasmgen
from qasmgen.cli.console import print_json
from qasmgen.cli.options import (
    BitOrder,
    CountsFile,
    Csv,
    Jobs,
    Json,
    Keep,
    Plot,
    Scheduler,
    Seed,
    Settings,
    Shots,
    SpecPath,
)
from qasmgen.support.jobs import dask_executor

EXAMPLE = """qasmgen simulate bcs5-quench.toml --set 'evolution.time=[0, 9, 18, 27]' --noise --plot curve.png
qasmgen simulate bcs5-quench.toml --counts results.json"""


def run(
    spec: SpecPath,
    settings: Settings = None,
    noise: Annotated[bool, Option("--noise", help="Also run with the device's damping and errors.")] = False,
    shots: Shots = None,
    seed: Seed = 0,
    trajectories: Annotated[
        int | None, Option(metavar="N", help="Average this many, in place of a density matrix.")
    ] = None,
    counts: CountsFile = None,
    bit_order: BitOrder = None,
    csv: Csv = None,
    plot: Plot = None,
    as_json: Json = False,
    output: Keep = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Show the return probability and the observables against time."""
    loaded = qasmgen.load_spec(spec, settings or ())
    from qasmgen.cli.points import print_points, write_points

    if plot:
        from qasmgen.experiments.plots.curves import plot_curve
        from qasmgen.experiments.plots.style import picture_format

        picture_format(plot)
    with dask_executor(scheduler) as executor:
        points = qasmgen.simulate(
            loaded,
            noise=noise,
            shots=shots,
            seed=seed,
            trajectories=trajectories,
            counts=counts,
            bit_order=bit_order,
            output=output,
            jobs=jobs,
            executor=executor,
        )
    if as_json:
        print_json(points)
    else:
        print_points(points, loaded.display_units)
    if csv:
        write_points(points, csv)
    if plot:
        plot_curve(points, loaded, plot)
