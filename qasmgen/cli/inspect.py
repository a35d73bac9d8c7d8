from collections.abc import Iterator, Sequence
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
from qasmgen.cli.options import Csv, DeviceName, Hub, Json, Paths, ReaderLimits, Reference
from qasmgen.errors import InputError
from qasmgen.support.files import write_csv

if TYPE_CHECKING:
    from qasmgen.verifier.inspection import Inspection

EXAMPLE = """qasmgen inspect out theirs.qasm --csv counts.csv
qasmgen inspect out/bcs5-quench_t27.qasm --timeline schedule.png"""

_SIDE_BY_SIDE = 4
_COLUMNS = (
    "file",
    "qubits",
    "gates",
    "one_qubit_gates",
    "two_qubit_gates",
    "cx_equivalent",
    "depth",
    "duration_ns",
)


def run(
    paths: Paths,
    device: DeviceName = None,
    hub: Hub = None,
    as_json: Json = False,
    csv: Csv = None,
    timeline: Annotated[
        Path | None, Option(metavar="FILE", help="Draw one program's schedule.")
    ] = None,
    reference: Reference = False,
    limits: ReaderLimits = None,
) -> None:
    """Show gate counts, depth and duration, side by side."""
    read_limits = qasmgen.ReadLimits.parse(limits or ())
    found = qasmgen.inspect(paths, device=device, hub=hub, reference=reference, limits=read_limits)
    if timeline:
        from qasmgen.experiments.plots.timelines import plot_timeline

        if len(found) != 1:
            raise InputError(f"--timeline draws one program, not {len(found)}; name a single file")
        plot_timeline(found[0], timeline)
    if as_json:
        print_json(found)
    else:
        for first in range(0, len(found), _SIDE_BY_SIDE):
            group = found[first : first + _SIDE_BY_SIDE]
            names = [Path(each.file).name for each in group]
            print("\n" * bool(first), end="")
            headings = names if len(set(names)) == len(names) else [each.file for each in group]
            print_table(["", *headings], _rows(group))
    if csv:
        gates = sorted({name for each in found for name in each.counts})
        rows = [
            [getattr(each, key) for key in _COLUMNS] + [each.counts.get(name, 0) for name in gates]
            for each in found
        ]
        write_csv(csv, [*_COLUMNS, *gates], rows)
    for each in found:
        for note in each.notes:
            complain("note", f"{each.file}: {note}")
        warn_if_past_t2(each.file, each.t2_fraction)


def _rows(group: Sequence["Inspection"]) -> Iterator[list[object]]:
    columns = list(map(_figures, group))
    for part in range(len(columns[0])):
        for label in dict.fromkeys(label for column in columns for label in column[part]):
            yield [label, *(column[part].get(label) for column in columns)]


def _figures(each: "Inspection") -> list[dict[str, object]]:
    return [
        {
            "qubits": each.qubits,
            "two-qubit gates": each.two_qubit_gates,
            "CX equivalent": each.cx_equivalent,
            "one-qubit gates": each.one_qubit_gates,
            "depth": each.depth,
            "duration": duration_text(each.duration_ns),
            "  of T2": t2_text(each.t2_fraction),
            **(
                {}
                if each.predicted_fidelity is None
                else {"predicted fidelity": f"{each.predicted_fidelity:.3f}"}
            ),
            "gates": each.gates,
        },
        {f"  {name}": count for name, count in each.counts.items()},
        {
            f"calls of {name}": count
            for name, count in each.calls.items()
            if each.calls != each.counts
        },
        {
            f"{name}, two-qubit / all": "{two_qubit_gates:,} / {gates:,}".format(**counts)
            for name, counts in each.sections.items()
        },
        {f"coupling {pair}": count for pair, count in each.couplings.items()},
        {
            f"idle, qubit {qubit}": duration_text(idle)
            for qubit, idle in enumerate(each.idle_ns or ())
        },
    ]
