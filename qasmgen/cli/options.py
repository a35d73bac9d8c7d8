"""The arguments and options that several commands share, as annotated types for Typer.

The `help` text of each says what it means.
"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qasmgen.cli.summaries import MAX_LISTED_PROGRAMS

SpecPath = Annotated[
    Path,
    Argument(
        metavar="SPEC",
        help="The spec: a TOML or JSON file with the Hamiltonian, state, times and device. "
        "A qasmgen program or a manifest serves too, since it holds its spec.",
        readable=False,
    ),
]
Paths = Annotated[
    list[Path],
    Argument(
        metavar="PATH",
        help="OpenQASM files, folders of them, or the manifests that `generate` writes.",
        readable=False,
    ),
]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the spec, as in evolution.tolerance=0.001. KEY= with no value "
        "removes the key. May be repeated.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print the full results as JSON instead of text.")]
ListAll = Annotated[
    bool,
    Option(
        "--all",
        help=f"List every program. By default, more than {MAX_LISTED_PROGRAMS} are summarised.",
    ),
]
Csv = Annotated[
    Path | None, Option("--csv", metavar="FILE", help="Also write the results to this CSV file.")
]
Plot = Annotated[
    Path | None,
    Option("--plot", metavar="FILE", help="Also plot the results, to a .png, .svg or .pdf file."),
]
Log = Annotated[
    bool, Option("--log", help="With --plot, use a logarithmic axis for probabilities.")
]
KeepPrograms = Annotated[
    Path | None,
    Option("--output", "-o", metavar="DIR", help="Write the generated programs to this folder."),
]
Jobs = Annotated[
    int, Option("--jobs", "-j", metavar="N", help="The number of processes to run in parallel.")
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Do the work on the Dask cluster whose scheduler has this address.",
    ),
]
Noise = Annotated[
    bool,
    Option(
        "--noise",
        help="Simulate the device's noise (T1, T2, and gate and readout errors), and apply the "
        "spec's error mitigation.",
    ),
]
Shots = Annotated[
    int | None,
    Option(
        "--shots",
        metavar="N",
        help="Sample this many shots of each program, instead of using exact probabilities.",
    ),
]
Seed = Annotated[
    int,
    Option("--seed", metavar="N", help="The seed for all random sampling, including error bars."),
]
CountsFile = Annotated[
    Path | None,
    Option(
        "--counts",
        metavar="FILE",
        help="The counts from hardware: a JSON file, or a folder with NAME.json for each "
        "NAME.qasm. Saved results of Qiskit, Braket and IQM work too.",
    ),
]
BitOrder = Annotated[
    str | None,
    Option(
        "--bit-order",
        metavar="ORDER",
        help="Where bit c[0] is in the bit strings of plain counts: qiskit (on the right, the "
        "default) or braket (on the left).",
    ),
]
DeviceName = Annotated[
    str | None,
    Option(
        "--device",
        metavar="NAME",
        help="Assume this device instead of the one in a program's header: a preset (see `qasmgen "
        "devices`) or a device file.",
    ),
]
Hub = Annotated[
    int | None,
    Option(
        "--hub",
        metavar="QUBIT",
        help="The hub, which is the central qubit of the star. The default is the device's hub.",
    ),
]
ReferenceParser = Annotated[
    bool,
    Option(
        "--reference",
        help="Read the files only with the official OpenQASM parser and Qiskit's importer, without "
        "qasmgen's shortcuts. This is slow.",
    ),
]
ReaderLimits = Annotated[
    list[str] | None,
    Option(
        "--limit",
        metavar="NAME=N",
        help="Raise a limit on the size of the files that are read, as in megabytes=1000. May be "
        "repeated.",
    ),
]
