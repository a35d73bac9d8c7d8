from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import qasmgen
from qasmgen.cli.console import complain, duration_text, print_json, print_table, t2_text, warn_if_past_t2
from qasmgen.cli.options import Jobs, Json, Scheduler, Settings, SpecPath
from qasmgen.jobs import dask_executor

if TYPE_CHECKING:
    from qasmgen.program import Program

EXAMPLE = """qasmgen generate bcs5-quench.toml
qasmgen generate bcs5-quench.toml -o nv --set device.preset=nv-diamond --set 'evolution.time=[1, 2]'"""


def run(
    spec: SpecPath,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")] = Path("out"),
    settings: Settings = None,
    templates: Annotated[Path | None, Option(metavar="DIR", help="A folder with templates of your own.")] = None,
    as_json: Json = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Write a program for each time of a spec, and a manifest."""
    loaded = qasmgen.load_spec(spec, settings or ())
    with dask_executor(scheduler) as executor:
        programs = qasmgen.generate(loaded, output, templates=templates, jobs=jobs, executor=executor)
    if as_json:
        print_json(programs)
    else:
        headings = ["file", "method", "two-qubit", "one-qubit", "duration", "of T2", "error"]
        print_table(headings, map(_row, programs), text_columns=2)
    for note in dict.fromkeys(note for program in programs for note in program.notes):
        complain("note", note)
    for program in programs:
        warn_if_past_t2(program.file, program.t2_fraction)


def _row(program: "Program") -> list[object]:
    order, steps = program.settings.get("order"), program.settings.get("steps")
    method = program.method + (f" (order {order}, {steps} step{'s' * (steps != 1)})" if steps else "")
    error = "not simulated" if program.error is None else f"{program.error:.3g} {program.error_kind}"
    sizes = program.two_qubit_gates, program.one_qubit_gates
    return [program.path, method, *sizes, duration_text(program.duration_ns), t2_text(program.t2_fraction), error]
