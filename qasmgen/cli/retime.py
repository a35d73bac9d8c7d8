"""The command `qasmgen retime`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import qasmgen
from qasmgen.cli import options, summaries
from qasmgen.cli.console import counted, print_diagnostic, print_json
from qasmgen.cli.summaries import Column, ListedProgram

EXAMPLE = "qasmgen retime out --device tuesday.toml -o out-tuesday"


def run(
    paths: options.Paths,
    device: Annotated[
        str,
        Option(
            "--device",
            metavar="FILE",
            help="The new device: a device file, or a preset. It replaces the whole old one.",
        ),
    ],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="The folder for the new programs. No file in it is replaced.",
        ),
    ],
    list_all: options.ListAll = False,
    as_json: options.Json = False,
    limits: options.ReaderLimits = None,
    jobs: options.Jobs = 1,
) -> None:
    """Schedule the same gates again for a new calibration.

    Each program keeps its gates, its qubits and its error. Its delays, its dynamical decoupling
    and its header are made anew for the device. A program that fails `verify` is refused, and so
    is a device that cannot run the gates.
    """
    read_limits = qasmgen.ReadLimits.parse(limits or ())
    programs = qasmgen.retime(paths, device, output, limits=read_limits, jobs=jobs)
    summarise = len(programs) > summaries.MAX_LISTED_PROGRAMS and not (list_all or as_json)
    subject = f"{counted(len(programs), 'program')} retimed into {output}"
    listed = [
        ListedProgram(each.file, (repr(each.scan), each.time), each.role) for each in programs
    ]
    columns = [
        Column("file", [program.file for program in programs]),
        *summaries.cost_columns(programs),
        summaries.fidelity_column(programs),
    ]
    if as_json:
        print_json(programs)
    elif summarise and summaries.is_summary_shorter(listed):
        summaries.print_summary(subject, listed, columns)
    else:
        is_short = len(programs) <= summaries.MAX_LISTED_PROGRAMS
        title = f"Size and duration of {subject}"
        summaries.print_programs(title, columns, range(len(programs)), may_divide=is_short)
    for note in dict.fromkeys(note for program in programs for note in program.notes):
        print_diagnostic("note", note)
    t2_fractions = {program.file: program.t2_fraction for program in programs}
    summaries.warn_if_past_t2(t2_fractions, summarise=summarise)
