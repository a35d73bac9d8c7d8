"""The command `qasmgen spectrum`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import qasmgen
from qasmgen.cli import options
from qasmgen.cli.console import print_diagnostic, print_json, printable
from qasmgen.cli.tables import print_table
from qasmgen.errors import InputError
from qasmgen.support.jobs import dask_executor

if TYPE_CHECKING:
    from qasmgen.experiments.spectra.levels import Level
    from qasmgen.experiments.spectra.phase_estimation import HadamardTests
    from qasmgen.spec.spec import Spec

EXAMPLE = """qasmgen spectrum pairing4.toml --plot levels.png
qasmgen spectrum pairing4.toml --write-only -o tests
qasmgen spectrum pairing4.toml --counts results.json"""

_NEARLY_ALL_WEIGHT = (
    0.98  # If the levels found weigh less in total, a note says that some are missed.
)


def run(
    spec: options.SpecPath,
    overrides: options.Overrides = None,
    noise: options.Noise = False,
    shots: options.Shots = None,
    seed: options.Seed = 0,
    counts: options.CountsFile = None,
    bit_order: options.BitOrder = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    output: options.KeepPrograms = None,
    write_only: Annotated[
        bool,
        Option(
            "--write-only",
            help="Write the programs to --output without simulating them. Run them on hardware, "
            "and then give their results with --counts.",
        ),
    ] = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Find energy levels by phase estimation.

    It finds the levels that overlap the spec's initial state, from Hadamard tests with one ancilla.
    The tests run up to the spec's longest time, and a longer time resolves closer levels.
    """
    loaded = qasmgen.load_spec(spec, overrides or ())
    from qasmgen.experiments.program_groups import SamplingOptions
    from qasmgen.experiments.spectra.phase_estimation import HadamardTests

    if plot:
        from qasmgen.experiments.plots.spectra import plot_spectrum
        from qasmgen.experiments.plots.style import picture_format

        picture_format(plot)  # This refuses a wrong suffix before the long work.
    with dask_executor(scheduler) as executor:
        tests = HadamardTests(loaded, jobs, executor)
        sampling = SamplingOptions(shots, seed, noise)
        if write_only:
            _write_programs(tests, output, as_json=as_json)
            return
        if counts:
            autocorrelation = tests.analyse(counts, sampling, bit_order)
        else:
            autocorrelation = tests.simulate(sampling, output)
    levels = autocorrelation.levels()
    if as_json:
        print_json(levels)
    else:
        _print_levels(levels, loaded)
    total_weight = sum(level.weight for level in levels)
    if not autocorrelation.warnings and 0 < total_weight < _NEARLY_ALL_WEIGHT:
        print_diagnostic(
            "note",
            f"these levels hold {total_weight:.0%} of the state; "
            "a longer time or more shots finds more",
        )
    if plot:
        plot_spectrum(autocorrelation, levels, loaded, plot)


def _write_programs(tests: "HadamardTests", output: Path | None, *, as_json: bool) -> None:
    if output is None:
        raise InputError("--write-only needs a folder; add -o DIR")
    count = tests.write(output)
    if as_json:
        print(json.dumps({"programs": count, "output": str(output)}, indent=2))
    else:
        print(printable(f"Wrote {count} programs to {output}"))


def _print_levels(levels: Sequence["Level"], spec: "Spec") -> None:
    from qasmgen.spec.quantities import heading_with_unit, to_display_units

    scale = to_display_units(1, "energy", spec.display_units)
    rows = [
        [f"{scale * level.energy:.6f}", f"{scale * level.uncertainty:.2g}", f"{level.weight:.5f}"]
        for level in levels
    ]
    print_table(
        "Energy levels, and the weight of each in the initial state",
        [heading_with_unit("energy", "energy", spec.display_units), "uncertainty", "weight"],
        rows,
        text_columns=0,
    )
