"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SpecPath = Annotated[
    Path, Argument(metavar="SPEC", help="A spec, as TOML or JSON.", readable=False)
]
Paths = Annotated[
    list[Path], Argument(metavar="PATH", help="Programs, manifests or folders.", readable=False)
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the spec; KEY= removes it. Repeatable.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Also write the table as CSV.")]
Plot = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw the result, as PNG, SVG or PDF.")
]
Log = Annotated[bool, Option("--log", help="Draw probabilities on a logarithmic axis.")]
Keep = Annotated[
    Path | None, Option("--output", "-o", metavar="DIR", help="Keep the programs in this folder.")
]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", help="Local processes to work with.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
]
Noise = Annotated[bool, Option("--noise", help="Run with the device's damping and errors.")]
Shots = Annotated[
    int | None, Option("--shots", metavar="N", help="Sample this many shots of each program.")
]
Seed = Annotated[int, Option("--seed", metavar="N", help="The seed of all sampling.")]
CountsFile = Annotated[
    Path | None,
    Option("--counts", metavar="FILE", help="Results from hardware: JSON, or a folder of it."),
]
BitOrder = Annotated[
    str | None,
    Option(
        "--bit-order",
        metavar="ORDER",
        help="For plain counts: qiskit (c[0] on the right) or braket.",
    ),
]
DeviceName = Annotated[
    str | None, Option("--device", metavar="NAME", help="A preset or a device file.")
]
Hub = Annotated[
    int | None, Option("--hub", metavar="QUBIT", help="The hub, if it is not the device's.")
]
Reference = Annotated[
    bool, Option("--reference", help="Use only the reference parser and importer (slow).")
]
ReaderLimits = Annotated[
    list[str] | None,
    Option("--limit", metavar="NAME=N", help="Raise one of the reader's limits. Repeatable."),
]
