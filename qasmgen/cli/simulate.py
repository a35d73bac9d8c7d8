from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import qasmgen
from qasmgen.cli.console import duration_text, print_json, print_table
from qasmgen.cli.options import CountsFile, Csv, Jobs, Json, Keep, Plot, Scheduler, Seed, Settings, Shots, SpecPath
from qasmgen.files import write_csv
from qasmgen.jobs import dask_executor

if TYPE_CHECKING:
    from qasmgen.experiments.curves import Point

EXAMPLE = """qasmgen simulate bcs5-quench.toml --set 'evolution.time=[0, 9, 18, 27]' --noise --plot curve.png
qasmgen simulate bcs5-quench.toml --counts results.json"""

_COLUMNS = ("time", "exact", "ideal", "noisy", "two_qubit_gates", "duration_ns")
_OPTIONAL_COLUMNS = ("ideal_error", "noisy_error", "measured", "measured_error")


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
    csv: Csv = None,
    plot: Plot = None,
    as_json: Json = False,
    output: Keep = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Show the return probability against time, on qiskit-aer."""
    loaded = qasmgen.load_spec(spec, settings or ())
    if plot:
        from qasmgen.experiments.figures import picture_format
        from qasmgen.experiments.plots import plot_curve

        picture_format(plot)
    with dask_executor(scheduler) as executor:
        points = qasmgen.simulate(
            loaded,
            noise=noise,
            shots=shots,
            seed=seed,
            trajectories=trajectories,
            counts=counts,
            output=output,
            jobs=jobs,
            executor=executor,
        )
    if as_json:
        print_json(points)
    else:
        _print(points)
    if csv:
        _write(points, csv)
    if plot:
        plot_curve(points, loaded.name, plot)


def _print(points: Sequence["Point"]) -> None:
    from qasmgen.experiments.curves import SERIES

    series = [name for name in SERIES if any(getattr(point, name) is not None for point in points)]
    rows = [
        [
            f"{point.time:g}",
            point.method,
            *(_with_error(getattr(point, name), getattr(point, f"{name}_error", None)) for name in series),
            point.two_qubit_gates,
            duration_text(point.duration_ns),
        ]
        for point in points
    ]
    print_table(["time", "method", *series, "two-qubit", "duration"], rows, text_columns=2)
    if points[0].occupations:
        sites = range(len(points[0].occupations["exact"]))
        rows = [
            [f"{point.time:g}", name, *map(_with_error, values, point.occupation_errors.get(name, [None] * len(sites)))]
            for point in points
            for name, values in point.occupations.items()
        ]
        print()
        print_table(["time", "occupation", *(f"site {site}" for site in sites)], rows, text_columns=2)


def _with_error(value: float | None, error: float | None) -> str | None:
    return None if value is None else f"{value:.6f}" if error is None else f"{value:.4f} ± {error:.4f}"


def _write(points: Sequence["Point"], path: Path) -> None:
    records = [
        {key: value for key, value in vars(point).items() if key in _COLUMNS + _OPTIONAL_COLUMNS and value is not None}
        | {f"{name}_n{site}": value for name, values in point.occupations.items() for site, value in enumerate(values)}
        for point in points
    ]
    columns = list(dict.fromkeys([*_COLUMNS, *(key for record in records for key in record)]))
    write_csv(path, columns, ([record.get(key) for key in columns] for record in records))
