"""The command `qasmgen analyse`."""

from typing import Annotated

from typer import Option

import qasmgen
from qasmgen.cli import options

EXAMPLE = """qasmgen analyse out --counts results.json --plot curve.png
qasmgen analyse saved-by-run --csv points.csv"""


def run(
    paths: options.Paths,
    counts: options.CountsFile = None,
    bit_order: options.BitOrder = None,
    shots: Annotated[
        int | None,
        Option(metavar="N", help="The number of shots, if the results give only probabilities."),
    ] = None,
    seed: options.Seed = 0,
    csv: options.Csv = None,
    plot: options.Plot = None,
    log: options.Log = False,
    as_json: options.Json = False,
    limits: options.ReaderLimits = None,
    jobs: options.Jobs = 1,
) -> None:
    """Turn hardware counts into expectation values.

    Give the programs that ran, and their counts. The error mitigation that their spec asks for is
    applied, and each value gets an error bar. Without --counts, the command uses the counts that
    the Python function qasmgen.run saved beside the programs.
    """
    from qasmgen.cli.point_tables import PointsOutput

    output = PointsOutput(as_json, csv, plot, log)
    read_limits = qasmgen.ReadLimits.parse(limits or ())
    points = qasmgen.analyse(
        paths, counts, bit_order=bit_order, shots=shots, seed=seed, limits=read_limits, jobs=jobs
    )
    output.show(points)
