"""The command `qasmgen simulate`."""

from typing import Annotated

from typer import Option

import qasmgen
from qasmgen.cli import options
from qasmgen.cli.console import print_diagnostic
from qasmgen.support.jobs import dask_executor

EXAMPLE = """qasmgen simulate bcs5-quench.toml --set 'evolution.time=[0, 9, 18, 27]'
qasmgen simulate nv-bath.toml --noise --shots 1000 --plot curve.png"""


def run(
    spec: options.SpecPath,
    overrides: options.Overrides = None,
    noise: options.Noise = False,
    shots: options.Shots = None,
    seed: options.Seed = 0,
    trajectories: Annotated[
        int | None,
        Option(
            metavar="N",
            help="With --noise, average this many random noisy runs. By default a small register "
            "uses a density matrix, and a larger one 200 runs.",
        ),
    ] = None,
    counts: options.CountsFile = None,
    bit_order: options.BitOrder = None,
    csv: options.Csv = None,
    plot: options.Plot = None,
    log: options.Log = False,
    as_json: options.Json = False,
    output: options.KeepPrograms = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Simulate a spec's programs against exact evolution.

    It generates the programs and runs them on a simulator. For each time it shows the spec's
    observables, and the return probability, which is the probability of finding the initial state
    again.
    """
    loaded = qasmgen.load_spec(spec, overrides or ())
    from qasmgen.cli.point_tables import PointsOutput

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
        print_diagnostic(
            "note",
            "the counts were matched with newly generated programs; "
            "`qasmgen analyse FOLDER` uses the programs that really ran",
        )
