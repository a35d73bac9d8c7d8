import json
from typing import Annotated

from typer import Option

import qasmgen
from qasmgen.cli.console import complain, print_json, print_table, printable
from qasmgen.cli.options import (
    BitOrder,
    CountsFile,
    Jobs,
    Json,
    Keep,
    Noise,
    Plot,
    Scheduler,
    Seed,
    Settings,
    Shots,
    SpecPath,
)
from qasmgen.errors import InputError
from qasmgen.support.jobs import dask_executor

EXAMPLE = """qasmgen spectrum pairing4.toml --plot levels.png
qasmgen spectrum pairing4.toml --write-only -o tests
qasmgen spectrum pairing4.toml --counts results.json"""


def run(
    spec: SpecPath,
    settings: Settings = None,
    noise: Noise = False,
    shots: Shots = None,
    seed: Seed = 0,
    counts: CountsFile = None,
    bit_order: BitOrder = None,
    as_json: Json = False,
    plot: Plot = None,
    output: Keep = None,
    write_only: Annotated[
        bool, Option("--write-only", help="Only write the programs, for hardware.")
    ] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Find energies by phase estimation.

    The Hadamard tests run up to the longest time of the spec.
    """
    loaded = qasmgen.load_spec(spec, settings or ())
    from qasmgen.experiments.moments import Sampling
    from qasmgen.experiments.spectra.phase_estimation import HadamardTests
    from qasmgen.spec.quantities import heading, shown

    if plot:
        from qasmgen.experiments.plots.spectra import plot_spectrum
        from qasmgen.experiments.plots.style import picture_format

        picture_format(plot)
    with dask_executor(scheduler) as executor:
        tests, sampling = HadamardTests(loaded, jobs, executor), Sampling(shots, seed, noise)
        if write_only:
            if output is None:
                raise InputError("--write-only needs a folder; add -o DIR")
            count = tests.write(output)
            summary = {"programs": count, "output": str(output)}
            print(
                json.dumps(summary, indent=2)
                if as_json
                else printable(f"Wrote {count} programs to {output}")
            )
            return
        curve = (
            tests.measured(counts, sampling, bit_order)
            if counts
            else tests.simulated(sampling, output)
        )
    levels = curve.levels()
    if as_json:
        print_json(levels)
    else:
        scale = shown(1, "energy", loaded.display_units)
        rows = [
            [f"{scale * each.energy:.6f}", f"{scale * each.uncertainty:.2g}", f"{each.weight:.5f}"]
            for each in levels
        ]
        print_table(
            [heading("energy", "energy", loaded.display_units), "uncertainty", "weight"],
            rows,
            text_columns=0,
        )
    if not curve.doubts and 0 < (found := sum(level.weight for level in levels)) < 0.98:
        complain(
            "note",
            f"these levels hold {found:.0%} of the state; a longer time or more shots finds more",
        )
    if plot:
        plot_spectrum(curve, levels, loaded, plot)
