"""A synthesised evolution -> the timed operations of one program, in named passes."""

import math
from typing import NamedTuple

from qasmgen.compiler.decoupling import decoupled
from qasmgen.compiler.folding import folded
from qasmgen.compiler.lowering import lower, measurements
from qasmgen.compiler.placement import best_places
from qasmgen.compiler.schedule import Schedule, schedule
from qasmgen.device.device import Device
from qasmgen.ir.circuit import Circuit, Segment
from qasmgen.ir.dialects import DIALECTS
from qasmgen.ir.header import Layout
from qasmgen.ir.operations import Operation, Step
from qasmgen.ir.roles import MAIN, Role
from qasmgen.ir.rotations import ONTO_Z, ry
from qasmgen.physics.integrals import total_integrals
from qasmgen.physics.states import MixedState
from qasmgen.spec.spec import Spec
from qasmgen.synthesis.preparation import hadamard_test, prepare
from qasmgen.synthesis.task import Synthesis, Task


class Framed(NamedTuple):
    """An evolution between its preparation and its readout."""

    before: list[Segment]
    evolution: Circuit
    after: list[Segment]


def compiled(task: Task, synthesis: Synthesis, role: Role = MAIN) -> tuple[Schedule, Layout]:
    """The timed operations, and the qubits on which the sites start and end."""
    spec, device = role.spec_for(task.spec), Device(task.spec.device)
    main = framed(task, synthesis, role.preparation)
    places = placed(main, task.spec, device)
    program = in_role(main, role, len(places))
    layout = layout_of(program.evolution, places)

    parts = program.before, program.evolution.segments, program.after
    lowered, has_loops = (
        (lower(each, device, places, task.slack) for each in parts),
        DIALECTS[spec.output.dialect].loops,
    )
    opening, evolution, closing = (folded(steps, role, has_loops=has_loops) for steps in lowered)
    end = _padded(program.evolution.end, len(places))
    copies, final = ([], []) if spec.output.readout == "none" else measurements(end, device, places)
    sections = {
        "prepare": resets(task.spec, layout) + opening,
        "evolve": evolution,
        "read out": closing + copies,
    }

    timed = schedule(
        sections, final, device, device.size(len(places)), late=spec.output.schedule == "alap"
    )
    return decoupled(
        timed, spec.decoupling, places, from_zeros=not task.spec.wants_worst_case
    ), layout


def framed(task: Task, synthesis: Synthesis, preparation: str | None = None) -> Framed:
    """With the preparation of the spec's state, and the gates of its readout."""
    spec, circuit, state = task.spec, synthesis.circuit, task.state
    if state is None:
        return Framed([], circuit, [])
    if isinstance(state, MixedState):
        state = state.member(preparation or state.preparations[0])
    if spec.is_hadamard_test:
        turn = -math.pi / 2 * (spec.output.readout == "imaginary") - (
            0 if task.controlled else _empty_phase(task)
        )
        opening, closing = hadamard_test(
            state, circuit.end, not task.controlled, turn, swaps=task.machine.needs_swaps
        )
        return Framed([opening], circuit, [closing])
    before = [] if synthesis.precompute == "state" else [prepare(state, circuit.start, spec.width)]
    after = (
        [prepare(state, circuit.end, spec.width, undo=True)]
        if spec.output.readout == "return"
        else []
    )
    return Framed(before, circuit, after)


def placed(program: Framed, spec: Spec, device: Device) -> list[int]:
    """The qubit of each position. With a fixed layout, a program chooses only if it prepares and measures its sites."""
    if spec.output.layout == "fixed" and (spec.wants_worst_case or spec.output.readout == "none"):
        return [device.place(position) for position in range(spec.width)]
    return best_places([*program.before, *program.evolution.segments], device, spec.width)


def in_role(program: Framed, role: Role, width: int) -> Framed:
    """Read out in another basis; or as a calibration, which only sets the qubits on which the sites end."""
    end = program.evolution.end
    if role.calibration is not None:
        end = tuple(_padded(end, width))
        return Framed(
            [Segment("", (), dict.fromkeys(end, ry(math.pi * role.calibration)))],
            Circuit((), end, end),
            [],
        )
    if role.basis:
        turns = {position: ONTO_Z[letter] for position, letter in zip(end, role.basis, strict=True)}
        return program._replace(after=[Segment("", (), turns)])
    return program


def layout_of(circuit: Circuit, places: list[int]) -> Layout:
    start, end = (
        [places[each] for each in _padded(layout, len(places))]
        for layout in (circuit.start, circuit.end)
    )
    return Layout(start=start, end=end)


def resets(spec: Spec, layout: Layout) -> list[Step]:
    """A control is the user's input, and is spared."""
    prepared = layout.start[: spec.sites] if spec.wants_worst_case else layout.start
    return (
        [Step("reset", [Operation("reset", (qubit,)) for qubit in sorted(prepared)])]
        if spec.output.reset
        else []
    )


def _empty_phase(task: Task) -> float:
    """∫E dt of the empty state, which a Hadamard test without a controlled evolution uses as its reference."""
    angles = total_integrals(task.hamiltonian, task.time).tolist()
    terms = zip(task.hamiltonian.terms, angles, strict=True)
    return sum(angle for term, angle in terms if all(letter == "Z" for _, letter in term.pauli))


def _padded(layout: tuple[int, ...], width: int) -> list[int]:
    """An ancilla that takes no part in the evolution stays where it is."""
    return [*layout, *range(len(layout), width)]
