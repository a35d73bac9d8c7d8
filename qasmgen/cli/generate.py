from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import qasmgen
from qasmgen.cli.console import (
    complain,
    duration_text,
    print_json,
    print_table,
    t2_text,
    warn_if_past_t2,
)
from qasmgen.cli.options import Jobs, Json, Scheduler, Settings, SpecPath
from qasmgen.support.jobs import dask_executor

if TYPE_CHECKING:
    from qasmgen.compiler.program import Program
    from qasmgen.spec.spec import Spec

EXAMPLE = """qasmgen generate bcs5-quench.toml
qasmgen generate bcs5-quench.toml -o nv --set device.preset=nv-diamond --set 'evolution.time=[1, 2]'"""


def run(
    spec: SpecPath,
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path("out"),
    settings: Settings = None,
    templates: Annotated[
        Path | None, Option(metavar="DIR", help="A folder with templates of your own.")
    ] = None,
    as_json: Json = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Write the programs for each time of a spec, and a manifest."""
    loaded = qasmgen.load_spec(spec, settings or ())
    with dask_executor(scheduler) as executor:
        programs = qasmgen.generate(
            loaded, output, templates=templates, jobs=jobs, executor=executor
        )
    if as_json:
        print_json(programs)
    else:
        headings = ["file", "method", "precomputed", "holds for"]
        headings += ["two-qubit", "one-qubit", "duration", "of T2", "error"]
        headings += ["fidelity"] * any(
            program.predicted_fidelity is not None for program in programs
        )
        print_table(
            headings, (_row(program)[: len(headings)] for program in programs), text_columns=4
        )
    for note in dict.fromkeys(note for program in programs for note in program.notes):
        complain("note", note)
    for program in programs:
        warn_if_past_t2(program.file, program.t2_fraction)
    _warn_if_little_signal(programs, loaded)


def _warn_if_little_signal(programs: list["Program"], spec: "Spec") -> None:
    from qasmgen.device.fidelity import LITTLE_SIGNAL

    unfolded = (each for each in programs if "fold" not in each.role)
    fidelities = {
        each.file: each.predicted_fidelity
        for each in unfolded
        if each.predicted_fidelity is not None
    }
    if not (weak := [file for file, fidelity in fidelities.items() if fidelity < LITTLE_SIGNAL]):
        return
    worst, others = (
        min(weak, key=fidelities.__getitem__),
        f" and {len(weak) - 1} more" * (len(weak) > 1),
    )
    is_exact = all(
        each.method == "sequence" and (each.error or 1) < 1e-6
        for each in programs
        if each.file in weak
    )
    remedies = [
        "--set evolution.optimize=device"
        + " --set evolution.tolerance=" * bool(spec.evolution.tolerance)
    ]
    remedies *= spec.evolution.optimize != "device" and not is_exact
    has_one_final_state = not (spec.wants_worst_case or spec.state.is_mixed or spec.model.sequence)
    if spec.evolution.may_precompute != "state" and has_one_final_state:
        remedies.append("--set evolution.precompute=state")
    shorter = "fewer periods" if spec.model.sequence else "a shorter evolution.time"
    fault = f"little signal will be left of {worst}{others}: the predicted fidelity is {fidelities[worst]:.2f}"
    complain("warning", f"{fault}; try {', or '.join(remedies) or f'{shorter}, or fewer sites'}")


def _row(program: "Program") -> list[object]:
    order, steps = program.settings.get("order"), program.settings.get("steps")
    method = program.method + (
        f" (order {order}, {steps} step{'s' * (steps != 1)})" if steps else ""
    )
    if periods := program.settings.get("periods"):
        method += f" ({periods:,} period{'s' * (periods != 1)})"
    error = (
        "not simulated" if program.error is None else f"{program.error:.3g} {program.error_kind}"
    )
    sizes = program.two_qubit_gates, program.one_qubit_gates
    timing = duration_text(program.duration_ns), t2_text(program.t2_fraction)
    fidelity = None if program.predicted_fidelity is None else f"{program.predicted_fidelity:.3f}"
    return [
        program.path,
        method,
        program.precompute,
        program.valid_for,
        *sizes,
        *timing,
        error,
        fidelity,
    ]
