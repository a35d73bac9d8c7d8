"""Recover the unscheduled steps of a qasmgen program from its text.

Each step opens with a comment that names its section. What the scheduler added is removed again:
delays, barriers, boxes and decoupling pulses. The program must have passed `verify`.
"""

from bisect import bisect
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qasmgen.errors import ProgramError
from qasmgen.ir.dialects import writes_loops
from qasmgen.ir.header import SECTION_NAMES, Header
from qasmgen.ir.header_text import step_comments
from qasmgen.ir.operations import Operation, Step
from qasmgen.qasm.decoupling import remove_decoupling_pulses
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Loop, Node, Op, gate_count, operations_with_repeats

_FINAL_MEASUREMENTS = ("read out", "measure")


class Unscheduled(NamedTuple):
    """A program's steps by the name of their section, and its final measurements."""

    steps: dict[str, list[Step]]
    measurements: list[Operation]

    def operations(self) -> Iterator[Operation]:
        """Yield every operation of the text once."""
        for steps in self.steps.values():
            for step in steps:
                yield from step.operations
        yield from self.measurements


def recover_steps(text: str, program: LoadedProgram, header: Header) -> Unscheduled:
    """Return the steps of a program, given its text and what was read from it.

    Raises:
        ProgramError: The comments that open the steps are missing, or contradict the header.
    """
    regions = _regions(text, program)
    found = dict.fromkeys(SECTION_NAMES, 0)
    for section, _, nodes in regions:
        found[section] += gate_count(nodes, program.native)
    order = [SECTION_NAMES.index(section) for section, _, _ in regions]
    if found != header.sections or order != sorted(order):
        raise _edited(program)

    # Half folds differ from one repetition to the next, so the compiler writes those one by one.
    rolls_up = not writes_loops(header.spec) and header.role.half is None
    result = Unscheduled({section: [] for section in SECTION_NAMES}, [])
    for section, label, nodes in regions:
        steps = result.steps[section]
        for step in _steps_in(label, remove_decoupling_pulses(nodes), program.native):
            if (section, label) == _FINAL_MEASUREMENTS:
                if any(operation.name != "measure" for operation in step.operations):
                    raise _edited(program)
                result.measurements.extend(step.operations)
            elif result.measurements:
                raise _edited(program)
            elif rolls_up and steps and steps[-1]._replace(repeat=1) == step:
                steps[-1] = step._replace(repeat=steps[-1].repeat + 1)
            else:
                steps.append(step)
    if not result.measurements and any(op.name == "measure" for op in result.operations()):
        raise _edited(program)
    return result


def _regions(text: str, program: LoadedProgram) -> list[tuple[str, str, list[Node]]]:
    """Return the section, the label and the nodes that follow each step's comment."""
    lines = []
    regions: list[tuple[str, str, list[Node]]] = []
    for line, section, label in step_comments(text):
        lines.append(line)
        regions.append((section, label, []))
    for node in program.echoes.nodes:
        index = bisect(lines, node.line) - 1
        if index < 0:
            raise _edited(program)
        regions[index][2].append(node)
    return regions


def _steps_in(label: str, nodes: Sequence[Node], native: Sequence[str]) -> Iterator[Step]:
    """Yield a step for each loop, and for each run of operations between barriers."""
    runs: list[list[Node]] = [[]]
    for node in nodes:
        if isinstance(node, Loop):
            runs += [[node], []]
        elif isinstance(node, Op) and node.name == "barrier":
            runs.append([])
        else:
            runs[-1].append(node)
    for run in runs:
        uses = [
            (op, times)
            for op, times in operations_with_repeats(run, native)
            if op.name not in ("delay", "barrier", "gphase")
        ]
        if len({times for _, times in uses}) > 1:
            raise ProgramError("qasmgen writes no loop within a step", run[0].line)
        operations = [
            Operation(op.name, op.qubits, op.angles, bit=getattr(op, "bit", None) or 0)
            for op, _ in uses
        ]
        if uses:
            yield Step(label, operations, uses[0][1])


def _edited(program: LoadedProgram) -> ProgramError:
    return ProgramError(
        "the comments that open its steps have been changed or removed, so the steps cannot be "
        "told apart; restore the file, or generate it again",
        source=program.name,
    )
