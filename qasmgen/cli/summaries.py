"""Tables with one row for each program, and the summaries that replace them for many programs.

One time point can have many programs: a main one, and further ones for other measurement bases,
other preparations of mixed sites, noise scaling and readout calibration. A summary shows only the
main programs, and counts the further ones. If the main programs would still fill more than a
screen, it shows the range of each column instead. It always says that it is a summary.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from statistics import median_low
from typing import Any, NamedTuple

from qasmgen.cli.console import counted, duration_text, print_diagnostic
from qasmgen.cli.tables import print_paragraph, print_table

MAX_LISTED_PROGRAMS = 12
"""With more programs than this, a command prints a summary unless it is given `--all`."""

_MAX_SUMMARY_ROWS = 20
_MAX_NAMED_VALUES = 6
_NUMBER = re.compile(r"\d[\d,]*(\.\d+)?(e[-+]?\d+)?")


class Column(NamedTuple):
    """One property of every program.

    Attributes:
        heading: The name of the property.
        values: Its value for each program, or None where it is unknown or does not apply.
        format: Turns a value into the content of a cell. It is None for a column of words.
        adds_up: Whether a total over several programs makes sense.
    """

    heading: str
    values: Sequence[Any]
    format: Callable[[Any], object] | None = None
    adds_up: bool = False

    def cell(self, value: Any) -> object:
        """Return the content of the cell that shows a value of this column."""
        return value if value is None or self.format is None else self.format(value)


class ListedProgram(NamedTuple):
    """What a summary needs to know to place a program.

    Attributes:
        file: The name to show.
        time_point: Any key that is equal for the programs of one time point.
        role: How the program differs from the main one, as in `Program.role`.
    """

    file: str
    time_point: Hashable
    role: Mapping[str, Any]


def cost_columns(programs: Sequence[Any]) -> list[Column]:
    """Return the columns of gate counts and duration, for `Program`s or `Inspection`s."""
    return [
        Column("2-qubit gates", [each.two_qubit_gates for each in programs], int, adds_up=True),
        Column("1-qubit gates", [each.one_qubit_gates for each in programs], int, adds_up=True),
        Column("duration", [each.duration_ns for each in programs], duration_text, adds_up=True),
        Column("share of T2", [each.t2_fraction for each in programs], "{:.2%}".format),
    ]


def fidelity_column(programs: Sequence[Any]) -> Column:
    """Return the column of predicted fidelities, for `Program`s or `Inspection`s."""
    fidelities = [each.predicted_fidelity for each in programs]
    return Column("predicted fidelity", fidelities, "{:.3f}".format)


def print_programs(
    title: str, columns: Sequence[Column], indices: Sequence[int], *, may_divide: bool = True
) -> None:
    """Print one row for each of some programs.

    A column without any value is left out. A column of words that has the same word in every row is
    stated once below the table.

    Args:
        title: What the table shows.
        columns: The columns, the first of which names the rows.
        indices: The programs to show, as indices into the columns' values.
        may_divide: Whether a wide table may be divided into blocks.
    """
    key, *others = columns
    words, numbers, shared = [], [], []
    for column in others:
        values = {column.values[index] for index in indices}
        if values == {None}:
            continue
        if column.format:
            numbers.append(column)
        elif len(values) == 1:
            shared.append(f"{column.heading} = {values.pop()}")
        else:
            words.append(column)
    shown = [key, *words, *numbers]
    print_table(
        title,
        [column.heading for column in shown],
        [[column.cell(column.values[index]) for column in shown] for index in indices],
        text_columns=1 + len(words),
        key_columns=1 if may_divide else None,
    )
    if shared:
        opening = "In every row" if len(indices) > 1 else "Details"
        print_paragraph(f"{opening}: {', '.join(shared)}", indent="  ")


def is_summary_shorter(programs: Sequence[ListedProgram]) -> bool:
    """Return whether a summary would have fewer rows than there are programs."""
    time_points = {program.time_point for program in programs}
    return len(time_points) < len(programs) or len(programs) > _MAX_SUMMARY_ROWS


def print_summary(
    subject: str, programs: Sequence[ListedProgram], columns: Sequence[Column]
) -> None:
    """Print a summary of many programs.

    Args:
        subject: The programs in a few words, such as "77 programs in out".
        programs: The programs.
        columns: Their properties. The first column names the rows.
    """
    by_time_point: dict[Hashable, list[int]] = {}
    for index, program in enumerate(programs):
        by_time_point.setdefault(program.time_point, []).append(index)
    groups = {_main_index(programs, indices): indices for indices in by_time_point.values()}
    mains = list(groups)
    has_further = len(mains) < len(programs)
    shown = _describe_shown(programs, groups)

    if len({len(indices) for indices in groups.values()}) > 1:
        further = [len(by_time_point[program.time_point]) - 1 for program in programs]
        columns = [*columns, Column("further programs", further, int, adds_up=True)]
    if len(mains) <= _MAX_SUMMARY_ROWS:
        print_programs(f"Summary of {subject}: {shown}", columns, mains)
    else:
        _print_ranges(f"Summary of {subject}: ranges over {shown}", programs, columns[1:], mains)
        if columns[0].heading == "time":
            first, last = (columns[0].values[index] for index in (mains[0], mains[-1]))
            print_paragraph(f"The first time is {first}, and the last is {last}.")
    if has_further:
        print()
        _print_further_programs(programs, groups)
        _print_extremes(programs, columns)
    print("This is a summary. Add --all to list every program in full.")


def warn_if_past_t2(fractions: Mapping[str, float | None], *, summarise: bool) -> None:
    """Warn of the programs that take longer than the shortest T2 of their qubits.

    Args:
        fractions: Each program's duration divided by that T2, by file name.
        summarise: Whether to give one warning, for the worst program, in place of one for each.
    """
    too_long = {file: value for file, value in fractions.items() if value and value > 1}
    others = ""
    if summarise and len(too_long) > 1:
        others = f", and so {'does' if len(too_long) == 2 else 'do'} {len(too_long) - 1:,} more"
        worst = max(too_long, key=too_long.__getitem__)
        too_long = {worst: too_long[worst]}
    for file, fraction in too_long.items():
        print_diagnostic(
            "warning",
            f"{file} outlasts the shortest T2 ({fraction:.3g} times){others}; "
            "shorten the evolution, or loosen any tolerance",
        )


def merge_messages(messages: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Yield each distinct message once, with the number of files that have it and an example.

    Messages that differ only in their numbers count as one, and the result then says so.

    Args:
        messages: Pairs of a file name and a message about that file.
    """
    by_pattern: dict[str, list[tuple[str, str]]] = {}
    for file, message in messages:
        by_pattern.setdefault(_NUMBER.sub("#", message), []).append((file, message))
    for similar in by_pattern.values():
        file, message = similar[0]
        files = len({file for file, _ in similar})
        where = file if files == 1 else f"{files:,} files, such as {file}"
        if len({message for _, message in similar}) > 1:
            where += "; the numbers vary"
        yield f"{message} ({where})"


def _describe_shown(programs: Sequence[ListedProgram], groups: Mapping[int, Sequence[int]]) -> str:
    """Say which programs a summary shows, given the one that stands for each group."""
    if len(groups) == len(programs):
        return "all of them"
    # `inspect` may be given only some programs of a time point, or files that stand alone.
    are_main_programs = all(
        len(indices) > 1 and not programs[main].role.keys() & {"basis", "fold", "calibration"}
        for main, indices in groups.items()
    )
    if not are_main_programs:
        return f"{len(groups):,} of them"
    if len(groups) > _MAX_SUMMARY_ROWS:
        return f"the main programs of {len(groups):,} time points"
    return "the main program of each time point"


def _main_index(programs: Sequence[ListedProgram], indices: Sequence[int]) -> int:
    """Choose the program that stands for a time point.

    A spec with mixed sites or with no `readout` has no program without a role. Then the first that
    is neither noise-scaled nor a calibration is chosen.
    """

    def distance_from_main(index: int) -> tuple[bool, bool, bool]:
        role = programs[index].role
        return "calibration" in role, "fold" in role, "basis" in role

    return min(indices, key=distance_from_main)


def _print_further_programs(
    programs: Sequence[ListedProgram], groups: Mapping[int, Sequence[int]]
) -> None:
    """Count the programs that are not shown, by kind. `groups` is keyed by the main programs."""
    kinds = Counter[str]()
    for main, indices in groups.items():
        for index in indices:
            if index != main:
                kinds[_kind(programs[index].role, programs[main].role)] += 1
    total = counted(kinds.total(), "further program")
    sizes = {len(indices) - 1 for indices in groups.values()}
    if len(sizes) == 1 and len(groups) > 1:
        total += f", {sizes.pop():,} for each time point"
    print_paragraph(f"Not shown: {total}")
    width = len(f"{max(kinds.values()):,}")
    for kind, count in kinds.items():
        print(f"  {count:>{width},} {kind}")


def _kind(role: Mapping[str, Any], main_role: Mapping[str, Any]) -> str:
    if "calibration" in role:
        return "for readout calibration"
    if "fold" in role:
        return "with folded gates, for zero-noise extrapolation"
    if role.get("preparation") != main_role.get("preparation"):
        return "for other preparations of the mixed sites"
    return "for other measurement bases"


def _print_extremes(programs: Sequence[ListedProgram], columns: Sequence[Column]) -> None:
    """Name the longest program, which may be one that is not shown, and give the total of gates."""
    by_heading = {column.heading: column.values for column in columns}
    gates, durations = by_heading["2-qubit gates"], by_heading["duration"]
    longest = max(range(len(programs)), key=lambda index: (durations[index] or 0, gates[index]))
    duration = f", {duration_text(durations[longest])}" if durations[longest] else ""
    print_paragraph(f"All {len(programs):,} together have {counted(sum(gates), 'two-qubit gate')}.")
    print_paragraph(
        f"The longest is {programs[longest].file} "
        f"({counted(gates[longest], 'two-qubit gate')}{duration})."
    )


def _print_ranges(
    title: str, programs: Sequence[ListedProgram], columns: Sequence[Column], indices: Sequence[int]
) -> None:
    """Print the range of each column of numbers, and count the values in each column of words."""
    rows, sentences = [], []
    for column in columns:
        known = {index: column.values[index] for index in indices}
        known = {index: value for index, value in known.items() if value is not None}
        if not known:
            continue
        if column.format is None:
            sentences.append(f"{column.heading}: {_count_words(known.values())}")
            continue
        values = list(known.values())
        total = sum(values) if column.adds_up else None
        statistics = map(column.cell, (min(values), median_low(values), max(values), total))
        heading = column.heading
        if len(known) < len(indices):
            heading += f" ({counted(len(known), 'program')})"
        rows.append([heading, *statistics, programs[max(known, key=known.__getitem__)].file])
    print_table(title, ["quantity", "smallest", "median", "largest", "total", "largest in"], rows)
    for sentence in sentences:
        print_paragraph(sentence, indent="  ")


def _count_words(words: Iterable[str]) -> str:
    """Write how often each word occurs, as in "sweep (12), exact (3)"."""
    counts = Counter(words)
    parts = [f"{word} ({count:,})" for word, count in counts.most_common(_MAX_NAMED_VALUES)]
    if len(counts) > _MAX_NAMED_VALUES:
        parts.append(f"and {len(counts) - _MAX_NAMED_VALUES:,} more")
    return ", ".join(parts)
