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
        int | None, Option(metavar="N", help="For probabilities that do not name their own.")
    ] = None,
    seed: options.Seed = 0,
    csv: options.Csv = None,
    plot: options.Plot = None,
    log: options.Log = False,
    as_json: options.Json = False,
    limits: options.ReaderLimits = None,
    jobs: options.Jobs = 1,
) -> None:
    """Correct the counts of programs that have run.

    Without --counts it takes those that qasmgen.run saved beside the programs.
    """
    from qasmgen.cli.points import PointsOutput

    output = PointsOutput(as_json, csv, plot, log)
    raised = qasmgen.ReadLimits.parse(limits or ())
    output.show(
        qasmgen.analyse(
            paths, counts, bit_order=bit_order, shots=shots, seed=seed, limits=raised, jobs=jobs
        )
    )
