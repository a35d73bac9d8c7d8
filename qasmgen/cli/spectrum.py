from typing import Annotated

from typer import Option

import qasmgen
from qasmgen.cli.console import complain, print_json, print_table, printable
from qasmgen.cli.options import CountsFile, Jobs, Json, Keep, Plot, Scheduler, Seed, Settings, Shots, SpecPath
from qasmgen.errors import InputError
from qasmgen.jobs import dask_executor

EXAMPLE = """qasmgen spectrum pairing4.toml --plot levels.png
qasmgen spectrum pairing4.toml --write-only -o tests
qasmgen spectrum pairing4.toml --counts results.json"""


def run(
    spec: SpecPath,
    settings: Settings = None,
    shots: Shots = None,
    seed: Seed = 0,
    counts: CountsFile = None,
    as_json: Json = False,
    plot: Plot = None,
    output: Keep = None,
    write_only: Annotated[bool, Option("--write-only", help="Only write the programs, for hardware.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Find energies by phase estimation.

    The Hadamard tests run up to the longest time of the spec.
    """
    loaded = qasmgen.load_spec(spec, settings or ())
    from qasmgen.experiments.spectra import HadamardTests

    if plot:
        from qasmgen.experiments.figures import picture_format
        from qasmgen.experiments.plots import plot_spectrum

        picture_format(plot)
    tests = HadamardTests(loaded)
    with dask_executor(scheduler) as executor:
        if write_only:
            if output is None:
                raise InputError("--write-only needs a folder; add -o DIR")
            print(printable(f"Wrote {tests.write(output, jobs=jobs, executor=executor)} programs to {output}"))
            return
        if counts:
            signal = tests.measured(counts)
        else:
            signal = tests.simulated(shots=shots, seed=seed, output=output, jobs=jobs, executor=executor)
    levels = signal.levels()
    if as_json:
        print_json(levels)
    else:
        rows = [[f"{level.energy:.6f}", f"{level.uncertainty:.2g}", f"{level.weight:.5f}"] for level in levels]
        print_table(["energy", "uncertainty", "weight"], rows, text_columns=0)
    if (found := sum(level.weight for level in levels)) < 0.98:
        complain("note", f"these levels hold {found:.0%} of the state; a longer time or more shots finds more")
    if plot:
        plot_spectrum(signal, levels, loaded.name, plot)
