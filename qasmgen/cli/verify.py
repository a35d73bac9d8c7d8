import os
import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import qasmgen
from qasmgen.cli.console import complain, print_json
from qasmgen.cli.options import (
    DeviceName,
    Hub,
    Jobs,
    Json,
    Paths,
    ReaderLimits,
    Reference,
    Scheduler,
    Settings,
)
from qasmgen.cli.reports import github_annotations, junit_xml, text_report
from qasmgen.errors import InputError, shorten
from qasmgen.support.files import write_atomically
from qasmgen.support.jobs import dask_executor

EXAMPLE = """qasmgen verify out
qasmgen verify out --spec bcs5-quench.toml --max-two-qubit 300 --max-duration 1ms --strict --junit report.xml"""


def run(
    paths: Paths,
    spec: Annotated[
        Path | None, Option("--spec", metavar="FILE", help="Hold the programs to this spec.")
    ] = None,
    settings: Settings = None,
    device: DeviceName = None,
    hub: Hub = None,
    layout: Annotated[
        str | None, Option(metavar="2,0,1", help="The qubit that each site ends on.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(metavar="ERROR", help="In place of the spec's.")
    ] = None,
    max_two_qubit: Annotated[
        int | None, Option(metavar="N", help="A budget of two-qubit gates.")
    ] = None,
    max_duration: Annotated[
        str | None, Option(metavar="TIME", help="A budget of time, such as 2ms.")
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Fail a skipped check or a stale program.")
    ] = False,
    as_json: Json = False,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Also write a JUnit report.")] = None,
    reference: Reference = False,
    limits: ReaderLimits = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Check syntax, coupling, gate set, counts, timing and physics."""
    if settings and spec is None:
        raise InputError("--set changes the spec that --spec names; add --spec, or drop --set")
    with dask_executor(scheduler) as executor:
        reports = qasmgen.verify(
            paths,
            spec=spec and qasmgen.load_spec(spec, settings or ()),
            device=device,
            hub=hub,
            layout=None if layout is None else _qubits(layout),
            tolerance=tolerance,
            max_two_qubit=max_two_qubit,
            max_duration=max_duration,
            strict=strict,
            reference=reference,
            limits=qasmgen.ReadLimits.parse(limits or ()),
            jobs=jobs,
            executor=executor,
        )
    if as_json:
        print_json(reports)
    else:
        print(*text_report(reports), sep="\n")
    for report in reports:
        for warning in filter(None, (check.warning for check in report.checks)):
            complain("warning", f"{report.file}: {warning}")
    if os.environ.get("GITHUB_ACTIONS") == "true":
        for line in github_annotations(reports):
            print(line, file=sys.stderr if as_json else sys.stdout)
    if junit:
        write_atomically(junit, junit_xml(reports))
    raise Exit(
        2
        if any(report.refused for report in reports)
        else int(not all(report.passed for report in reports))
    )


def _qubits(text: str) -> list[int]:
    parts = re.split(r"[,;\s]+", text.strip("[]() "))
    if not all(re.fullmatch(r"\$?[0-9]{1,9}", part) for part in parts):
        raise InputError(f"--layout {shorten(text)}: give the qubit of each site, as in 2,0,1")
    return [int(part.lstrip("$")) for part in parts]
