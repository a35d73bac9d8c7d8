"""The command `qasmgen verify`."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import qasmgen
from qasmgen.cli import options
from qasmgen.cli.console import print_json
from qasmgen.cli.reports import (
    github_annotations,
    junit_xml,
    print_reports,
    print_summary,
    print_warnings,
)
from qasmgen.cli.summaries import MAX_LISTED_PROGRAMS
from qasmgen.errors import InputError, shorten
from qasmgen.support.files import write_atomically
from qasmgen.support.jobs import dask_executor

EXAMPLE = """qasmgen verify out
qasmgen verify out --spec bcs5-quench.toml --strict --junit report.xml
qasmgen verify out --max-two-qubit 300 --max-duration 1ms
qasmgen verify transpiled --against out --device lab.toml"""


def run(
    paths: options.Paths,
    against: Annotated[
        list[Path] | None,
        Option(
            metavar="ORIGINALS",
            help="Check that each file does what its original does, as after transpiling. Give a "
            "folder, a manifest or a file; files pair by name. You can repeat this option.",
        ),
    ] = None,
    spec: Annotated[
        Path | None,
        Option(
            "--spec",
            metavar="FILE",
            help="Check the programs against this spec, instead of the one in their headers. "
            "A program or a manifest serves as a spec too.",
        ),
    ] = None,
    overrides: options.Overrides = None,
    device: options.DeviceName = None,
    hub: options.Hub = None,
    layout: Annotated[
        str | None,
        Option(
            metavar="2,0,1",
            help="The qubit that holds each site of the model at the end of the circuit, from "
            "site 0 up. By default it is inferred from the program.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        Option(
            metavar="ERROR",
            help="The largest error that passes, as a trace distance from the exact evolution. The "
            "default is the spec's tolerance.",
        ),
    ] = None,
    max_two_qubit: Annotated[
        int | None, Option(metavar="N", help="Fail a program with more two-qubit gates than this.")
    ] = None,
    max_duration: Annotated[
        str | None,
        Option(metavar="TIME", help="Fail a program that takes longer than this, such as 2ms."),
    ] = None,
    strict: Annotated[
        bool,
        Option(
            "--strict",
            help="Also fail a check that had to be skipped, and a program that was generated from "
            "an older version of --spec. Use this in CI.",
        ),
    ] = False,
    list_all: options.ListAll = False,
    as_json: options.Json = False,
    junit: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a JUnit XML report to this file.")
    ] = None,
    reference: options.ReferenceParser = False,
    limits: options.ReaderLimits = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Check programs against their device and spec.

    It reads OpenQASM files from any tool, and recomputes everything from their text. The six checks
    are the syntax, the coupling map, the gate set, the gate counts, the timing, and the physics:
    whether the circuit does the spec's time evolution within the tolerance. With --against, a
    seventh check shows that a transpiled file does what its original does.
    """
    if overrides and spec is None:
        raise InputError("--set changes the spec that --spec names; add --spec, or drop --set")
    with dask_executor(scheduler) as executor:
        reports = qasmgen.verify(
            paths,
            against=against or None,
            spec=None if spec is None else qasmgen.load_spec(spec, overrides or ()),
            device=device,
            hub=hub,
            layout=None if layout is None else _parse_layout(layout),
            tolerance=tolerance,
            max_two_qubit=max_two_qubit,
            max_duration=max_duration,
            strict=strict,
            reference=reference,
            limits=qasmgen.ReadLimits.parse(limits or ()),
            jobs=jobs,
            executor=executor,
        )
    summarise = len(reports) > MAX_LISTED_PROGRAMS and not (list_all or as_json)
    if as_json:
        print_json(reports)
    elif summarise:
        print_summary(reports)
    else:
        print_reports(reports)
    print_warnings(reports, summarise=summarise)
    if os.environ.get("GITHUB_ACTIONS") == "true":
        for line in github_annotations(reports):
            print(line, file=sys.stderr if as_json else sys.stdout)
    if junit:
        write_atomically(junit, junit_xml(reports))

    if any(report.refused for report in reports):
        raise Exit(2)  # A file could not be read at all, or is past a limit.
    raise Exit(0 if all(report.passed for report in reports) else 1)


def _parse_layout(text: str) -> list[int]:
    """Parse a list of qubits such as "2,0,1", "[2, 0, 1]" or "$2 $0 $1"."""
    parts = re.split(r"[,;\s]+", text.strip("[]() "))
    if not all(re.fullmatch(r"\$?[0-9]{1,9}", part) for part in parts):
        raise InputError(f"--layout {shorten(text)}: give the qubit of each site, as in 2,0,1")
    return [int(part.lstrip("$")) for part in parts]
