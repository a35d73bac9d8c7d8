"""The command `qasmgen generate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import qasmgen
from qasmgen.cli import options, summaries
from qasmgen.cli.console import counted, print_diagnostic, print_json
from qasmgen.cli.summaries import Column, ListedProgram
from qasmgen.support.jobs import dask_executor

if TYPE_CHECKING:
    from qasmgen.compiler.program import Program
    from qasmgen.spec.spec import Spec

EXAMPLE = """qasmgen generate bcs5-quench.toml
qasmgen generate bcs5-quench.toml -o nv --set device.preset=nv-diamond
qasmgen generate bcs5-quench.toml --set 'evolution.time=[1, 2]'"""

_VALIDITY = {"state": "this state", "every state": "every state"}


def run(
    spec: options.SpecPath,
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to write the programs to.")
    ] = Path("out"),
    overrides: options.Overrides = None,
    templates: Annotated[
        Path | None,
        Option(metavar="DIR", help="A folder of Jinja templates that replace the built-in ones."),
    ] = None,
    list_all: options.ListAll = False,
    as_json: options.Json = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Compile a spec into OpenQASM 3 programs.

    Each evolution time gets a main program, and further ones if the spec needs other measurement
    bases or error mitigation. A manifest in the same folder lists them all.

    In the table, "error" is the trace distance from the exact evolution, without noise. "Share of
    T2" is the duration divided by the shortest T2. "Predicted fidelity" includes the device's
    noise. "Valid for" says whether the circuit is right only for the spec's initial state.
    """
    loaded = qasmgen.load_spec(spec, overrides or ())
    with dask_executor(scheduler) as executor:
        programs = qasmgen.generate(
            loaded, output, templates=templates, jobs=jobs, executor=executor
        )
    summarise = len(programs) > summaries.MAX_LISTED_PROGRAMS and not (list_all or as_json)
    if as_json:
        print_json(programs)
    else:
        _print_programs(programs, loaded, output, summarise=summarise)
    for note in dict.fromkeys(note for program in programs for note in program.notes):
        print_diagnostic("note", note)
    t2_fractions = {program.file: program.t2_fraction for program in programs}
    summaries.warn_if_past_t2(t2_fractions, summarise=summarise)
    _warn_if_little_signal(programs, loaded)


def _print_programs(
    programs: Sequence["Program"], spec: "Spec", folder: Path, *, summarise: bool
) -> None:
    from qasmgen.spec.time_labels import time_label

    subject = f"{counted(len(programs), 'program')} written to {folder}"
    listed = [
        ListedProgram(each.file, (repr(each.scan), each.time), each.role) for each in programs
    ]
    names = Column("file", [program.file for program in programs])
    columns = _columns(programs)
    if summarise and summaries.is_summary_shorter(listed):
        if not spec.scan:  # The time then identifies a row, and is shorter than a file name.
            times = [time_label(spec, program.time).removeprefix("t = ") for program in programs]
            names = Column("time", times)
            columns = [column for column in columns if column.heading != "periods"]
        summaries.print_summary(subject, listed, [names, *columns])
        return
    summaries.print_programs(
        f"Size and accuracy of {subject}",
        [names, *columns],
        range(len(programs)),
        may_divide=len(programs) <= summaries.MAX_LISTED_PROGRAMS,  # A long list is for searching.
    )


def _columns(programs: Sequence["Program"]) -> list[Column]:
    def setting(key: str) -> list[int | None]:
        return [program.settings.get(key) or None for program in programs]

    return [
        Column("method", [program.method for program in programs]),
        Column("precomputed", [program.precompute for program in programs]),
        Column("valid for", [_VALIDITY[program.valid_for] for program in programs]),
        Column("error kind", [program.error_kind or "not simulated" for program in programs]),
        Column("order", setting("order"), int),
        Column("steps", setting("steps"), int),
        Column("periods", [program.periods for program in programs], int),
        *summaries.cost_columns(programs),
        Column("error", [program.error for program in programs], "{:.3g}".format),
        summaries.fidelity_column(programs),
    ]


def _warn_if_little_signal(programs: Sequence["Program"], spec: "Spec") -> None:
    """Warn once if the device's noise is predicted to drown some programs.

    Noise-scaled programs are left out, since they are noisier on purpose.
    """
    from qasmgen.device.fidelity import LOW_FIDELITY

    weak = [
        program
        for program in programs
        if "fold" not in program.role
        and program.predicted_fidelity is not None
        and program.predicted_fidelity < LOW_FIDELITY
    ]
    if not weak:
        return
    worst = min(weak, key=lambda program: program.predicted_fidelity or 0.0)
    others = f" and {len(weak) - 1} more" if len(weak) > 1 else ""
    print_diagnostic(
        "warning",
        f"little signal will be left of {worst.file}{others}: the predicted fidelity is "
        f"{worst.predicted_fidelity:.2f}; try {_ways_to_shorten(weak, spec)}",
    )


def _ways_to_shorten(programs: Sequence["Program"], spec: "Spec") -> str:
    """Suggest the changes to the spec that could make these programs shorter."""
    from qasmgen.ir.header import SEQUENCE_METHOD

    remedies = []
    # Optimising for the device trades accuracy for gates. An exact sequence has none to trade.
    are_exact = all(
        each.method == SEQUENCE_METHOD and (each.error or 1) < 1e-6 for each in programs
    )
    if spec.evolution.optimize != "device" and not are_exact:
        drop_tolerance = " --set evolution.tolerance=" if spec.evolution.tolerance else ""
        remedies.append(f"--set evolution.optimize=device{drop_tolerance}")
    has_one_final_state = not (spec.wants_worst_case or spec.state.is_mixed or spec.model.sequence)
    if spec.evolution.allowed_precompute != "state" and has_one_final_state:
        remedies.append("--set evolution.precompute=state")
    if not remedies:
        shorter = "fewer periods" if spec.model.sequence else "a shorter evolution.time"
        remedies = [shorter, "fewer sites"]
    return ", or ".join(remedies)
