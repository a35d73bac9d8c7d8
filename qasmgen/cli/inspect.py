"""The command `qasmgen inspect`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import qasmgen
from qasmgen.cli import options, summaries
from qasmgen.cli.console import counted, duration_text, print_diagnostic, print_json
from qasmgen.cli.summaries import Column, ListedProgram
from qasmgen.cli.tables import COLUMN_GAP, LINE_WIDTH, print_table
from qasmgen.errors import InputError
from qasmgen.support.files import write_csv

if TYPE_CHECKING:
    from qasmgen.verifier.inspection import Inspection

EXAMPLE = """qasmgen inspect out theirs.qasm --csv counts.csv
qasmgen inspect out/bcs5-quench_t27.qasm --timeline schedule.png"""

_MAX_SIDE_BY_SIDE = 4
_LABEL_WIDTH = 30  # This is the width of the longest usual row label.
_CSV_COLUMNS = (
    "file",
    "qubits",
    "gates",
    "one_qubit_gates",
    "two_qubit_gates",
    "cx_equivalent",
    "depth",
    "duration_ns",
)
_SECTION_NAMES = {"prepare": "preparation", "evolve": "evolution", "read out": "readout"}


def run(
    paths: options.Paths,
    device: options.DeviceName = None,
    hub: options.Hub = None,
    list_all: options.ListAll = False,
    as_json: options.Json = False,
    csv: options.Csv = None,
    timeline: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Also draw when each gate of one program runs, to a .png, .svg or .pdf file.",
        ),
    ] = None,
    reference: options.ReferenceParser = False,
    limits: options.ReaderLimits = None,
) -> None:
    """Compare programs' gate counts, depth and duration.

    It reads OpenQASM files from any tool. For another tool's file, give --device to get durations.
    "CX equivalent" is the number of CX gates after the textbook decomposition of every gate.
    """
    read_limits = qasmgen.ReadLimits.parse(limits or ())
    found = qasmgen.inspect(paths, device=device, hub=hub, reference=reference, limits=read_limits)
    if timeline:
        from qasmgen.experiments.plots.timelines import plot_timeline

        if len(found) != 1:
            raise InputError(f"--timeline draws one program, not {len(found)}; name a single file")
        plot_timeline(found[0], timeline)
    summarise = len(found) > summaries.MAX_LISTED_PROGRAMS and not (list_all or as_json)
    if as_json:
        print_json(found)
    elif summarise:
        _print_summary(found)
    else:
        _print_side_by_side(found)
    if csv:
        _write_csv(found, csv)
    _print_notes(found, summarise=summarise)


def _display_names(inspections: Sequence["Inspection"]) -> list[str]:
    """Return the file names without their folders, unless two would then be the same."""
    names = [Path(each.file).name for each in inspections]
    return names if len(set(names)) == len(names) else [each.file for each in inspections]


def _group_by_time_point(
    inspections: Sequence["Inspection"], names: Sequence[str]
) -> list[ListedProgram]:
    """Say which programs belong to one time point, so that a summary shows only its main one.

    A file stands alone if it is another tool's. So does every file of a time point at which two
    have the same role, since those are variants of one spec that the user wants to compare.
    """
    listed = []
    for index, (name, inspection) in enumerate(zip(names, inspections, strict=True)):
        if header := inspection.subject.header:
            time_point = (Path(inspection.file).parent, header.spec.name, header.time)
            listed.append(ListedProgram(name, time_point, header.role.to_role().to_dict()))
        else:
            listed.append(ListedProgram(name, index, {}))
    roles = Counter((each.time_point, repr(each.role)) for each in listed)
    with_variants = {time_point for (time_point, _), count in roles.items() if count > 1}
    return [
        each._replace(time_point=index) if each.time_point in with_variants else each
        for index, each in enumerate(listed)
    ]


def _print_summary(inspections: Sequence["Inspection"]) -> None:
    names = _display_names(inspections)
    listed = _group_by_time_point(inspections, names)
    cx_equivalents = [each.cx_equivalent for each in inspections]
    two_qubit_gates, *other_costs = summaries.cost_columns(inspections)
    columns = [
        Column("file", names),
        Column("qubits", [each.qubits for each in inspections], int),
        Column("depth", [each.depth for each in inspections], int),
        two_qubit_gates,
        Column("CX equiv.", cx_equivalents, int, adds_up=True),
        *other_costs,
        summaries.fidelity_column(inspections),
    ]
    summaries.print_summary(counted(len(inspections), "program"), listed, columns)


def _print_side_by_side(inspections: Sequence["Inspection"]) -> None:
    """Print every statistic, with a column for each program and as many tables as that takes."""
    names = _display_names(inspections)
    fitting = (LINE_WIDTH - _LABEL_WIDTH) // (max(map(len, names), default=0) + COLUMN_GAP)
    per_table = min(max(fitting, 1), _MAX_SIDE_BY_SIDE)
    for first in range(0, len(inspections), per_table):
        group = inspections[first : first + per_table]
        title = "Gate counts and timing"
        if len(inspections) > per_table:
            title += f" (part {first // per_table + 1} of {-(-len(inspections) // per_table)})"
        if first:
            print()
        print_table(title, ["file", *names[first : first + per_table]], _rows(group))


def _rows(inspections: Sequence["Inspection"]) -> Iterator[list[object]]:
    """Yield a row for each statistic that any of the programs has. Related rows stay together."""
    for parts in zip(*map(_statistics, inspections), strict=True):
        for label in dict.fromkeys(label for part in parts for label in part):
            yield [label, *(part.get(label) for part in parts)]


def _statistics(inspection: "Inspection") -> list[dict[str, object]]:
    """Return a program's statistics by row label, in groups of related rows."""
    t2_fraction, fidelity = inspection.t2_fraction, inspection.predicted_fidelity
    overview: dict[str, object] = {
        "qubits": inspection.qubits,
        "two-qubit gates": inspection.two_qubit_gates,
        "CX equivalent": inspection.cx_equivalent,
        "one-qubit gates": inspection.one_qubit_gates,
        "depth": inspection.depth,
        "duration": duration_text(inspection.duration_ns),
        "  as a share of T2": None if t2_fraction is None else f"{t2_fraction:.2%}",
    }
    calls = {} if inspection.calls == inspection.counts else inspection.calls
    sections: dict[str, object] = {}
    for name, counts in inspection.sections.items():
        label = f"{_SECTION_NAMES[name]}: 2-qubit/all gates"
        sections[label] = f"{counts['two_qubit_gates']:,} / {counts['gates']:,}"
    qubits = inspection.subject.scheduled_qubits
    idle_times = (
        [(qubit, inspection.idle_ns[qubit]) for qubit in qubits] if inspection.idle_ns else []
    )
    return [
        overview,
        {} if fidelity is None else {"predicted fidelity": f"{fidelity:.3f}"},
        {"all gates": inspection.gates},
        {f"  {name}": count for name, count in inspection.counts.items()},
        {f"calls of {name}": count for name, count in calls.items()},
        sections,
        {f"gates on coupling {pair}": count for pair, count in inspection.couplings.items()},
        {f"idle time of qubit {qubit}": duration_text(idle) for qubit, idle in idle_times},
    ]


def _write_csv(inspections: Sequence["Inspection"], path: Path) -> None:
    gate_names = sorted({name for each in inspections for name in each.counts})
    rows = []
    for inspection in inspections:
        row = [getattr(inspection, key) for key in _CSV_COLUMNS]
        rows.append(row + [inspection.counts.get(name, 0) for name in gate_names])
    write_csv(path, [*_CSV_COLUMNS, *gate_names], rows)


def _print_notes(inspections: Sequence["Inspection"], *, summarise: bool) -> None:
    notes = [(each.file, note) for each in inspections for note in each.notes]
    if summarise:
        lines = list(summaries.merge_messages(notes))
    else:
        lines = [f"{file}: {note}" for file, note in notes]
    for line in lines:
        print_diagnostic("note", line)
    t2_fractions = {each.file: each.t2_fraction for each in inspections}
    summaries.warn_if_past_t2(t2_fractions, summarise=summarise)
