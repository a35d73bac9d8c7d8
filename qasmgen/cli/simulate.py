from typing import Annotated

from typer import Option

import qasmgen
from qasmgen.cli import options
from qasmgen.cli.console import complain
from qasmgen.support.jobs import dask_executor

EXAMPLE = "qasmgen simulate bcs5-quench.toml --set 'evolution.time=[0, 9, 18, 27]' --noise --plot curve.png"


def run(
    spec: options.SpecPath,
    settings: options.Settings = None,
    noise: options.Noise = False,
    shots: options.Shots = None,
    seed: options.Seed = 0,
    trajectories: Annotated[
        int | None, Option(metavar="N", help="Average this many, in place of a density matrix.")
    ] = None,
    counts: options.CountsFile = None,
    bit_order: options.BitOrder = None,
    csv: options.Csv = None,
    plot: options.Plot = None,
    log: options.Log = False,
    as_json: options.Json = False,
    output: options.Keep = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Show the return probability and the observables against time."""
    loaded = qasmgen.load_spec(spec, settings or ())
    from qasmgen.cli.points import PointsOutput

    results = PointsOutput(as_json, csv, plot, log)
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
    results.show(points)
    if counts:
        complain(
            "note",
            "these programs were generated anew; `qasmgen analyse FOLDER` reads those that really ran",
        )
