"""Run the compiler's passes, which turn a synthesised evolution into one program's schedule.

`compile_program` adds the state preparation and the readout to the evolution, and places the result
on the device's qubits. It then lowers, folds, schedules and decouples the gates.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from qasmgen.compiler.cuts import Rotations, angles_by_site, only_rotations, with_rotations
from qasmgen.compiler.decoupling import add_decoupling
from qasmgen.compiler.folding import fold_gates
from qasmgen.compiler.lowering import lower, lower_measurements, roll_up, unroll_loops
from qasmgen.compiler.placement import best_placement
from qasmgen.compiler.pulse_search import FreeEnds
from qasmgen.compiler.schedule import Schedule, build_schedule
from qasmgen.device.device import Device
from qasmgen.ir.circuit import Circuit, Segment
from qasmgen.ir.dialects import writes_loops
from qasmgen.ir.header import Layout, MergedRotations
from qasmgen.ir.operations import Operation, Step
from qasmgen.ir.roles import MAIN, Role
from qasmgen.ir.rotations import ONTO_Z, ry
from qasmgen.physics.integrals import total_integrals
from qasmgen.physics.states import MixedState
from qasmgen.spec.spec import Spec
from qasmgen.synthesis.preparation import hadamard_test, prepare
from qasmgen.synthesis.task import Synthesis, Task


class Sections(NamedTuple):
    """The three sections of a program as blocks, without its resets and measurements."""

    preparation: list[Segment]
    evolution: Circuit
    readout: list[Segment]


class Compiled(NamedTuple):
    """A program's timed operations, and the entries of its header that say how to read them."""

    schedule: Schedule
    layout: Layout
    merged: MergedRotations | None


def compile_program(task: Task, synthesis: Synthesis, role: Role = MAIN) -> Compiled:
    """Return a program's timed operations, and the qubits on which its sites start and end."""
    spec = role.spec_for(task.spec)
    device = Device(task.spec.device)
    sections = add_preparation_and_readout(task, synthesis, role.preparation)
    # Placement comes before the role, so that a calibration measures the main program's qubits.
    placement = _choose_placement(sections, task.spec, device)
    width = len(placement)
    sections = _apply_role(sections, role, width)
    start_positions = _with_ancilla(sections.evolution.start, width)
    end_positions = _with_ancilla(sections.evolution.end, width)
    layout = Layout(
        start=[placement[position] for position in start_positions],
        end=[placement[position] for position in end_positions],
    )

    lowered, merged = _lower_sections(sections, task, spec, device, placement)
    preparation, evolution, readout = (
        fold_gates(steps, role, has_loops=writes_loops(spec)) for steps in lowered
    )
    measurements: list[Operation] = []
    if spec.output.readout != "none":
        through_hub, measurements = lower_measurements(end_positions, device, placement)
        readout += through_hub
    steps = {
        "prepare": _opening_resets(task.spec, layout) + preparation,
        "evolve": evolution,
        "read out": readout,
    }

    return Compiled(schedule_steps(steps, measurements, task.spec, placement), layout, merged)


def _lower_sections(
    sections: Sections, task: Task, spec: Spec, device: Device, placement: Sequence[int]
) -> tuple[list[list[Step]], MergedRotations | None]:
    """Return the steps of the three sections, and what was merged into the evolution."""
    circuit = sections.evolution
    segments: Sequence[Segment] = circuit.segments
    unrolls = device.table.gates and not writes_loops(spec)
    if unrolls:
        segments = unroll_loops(segments)
    before, after = _rotations_to_merge(sections, spec)
    # The preparation acts on |0…0⟩, and the readout ends in measurements. The verifier checks both
    # on states, except for a preparation under the ancilla's control, which it proves as a unitary.
    on_states = task.controlled or not spec.is_hadamard_test
    preparation, evolution, readout = (
        lower(each, device, placement, task.angle_snapping_allowance, ends)
        for each, ends in (
            (sections.preparation if before is None else [], FreeEnds(start=on_states)),
            (
                with_rotations(segments, before, after),
                FreeEnds(before is not None, after is not None),
            ),
            (sections.readout if after is None else [], FreeEnds(end=on_states)),
        )
    )
    steps = [
        preparation.steps,
        roll_up(evolution.steps) if unrolls else evolution.steps,
        readout.steps,
    ]
    if before is None and after is None:
        return steps, None
    merged = MergedRotations()
    if before is not None:
        merged.prepare = angles_by_site(evolution.added_before, before, circuit.start)
    if after is not None:
        merged.readout = angles_by_site(after, evolution.added_after, circuit.end)
    return steps, merged


def _rotations_to_merge(
    sections: Sections, spec: Spec
) -> tuple[Rotations | None, Rotations | None]:
    """Return the rotations of the preparation and of the readout, or None for one that stays apart.

    They are merged only on a device that lists its gates, and only for a known state of the sites.
    A program without two-qubit gates in its evolution, such as one for the time 0, would vanish.
    """
    gates = spec.device.gates
    has_blocks = any(segment.blocks for segment in sections.evolution.segments)
    if not gates or not has_blocks or spec.wants_worst_case or spec.width > spec.sites:
        return None, None
    before = only_rotations(sections.preparation) if sections.preparation else None
    # Without a change of basis there are only Z rotations to save, and an `rz` is no pulse.
    saves_pulses = sections.readout or not {"rz", "u1"}.intersection(gates)
    is_measured = spec.output.readout != "none"
    return before, only_rotations(sections.readout) if is_measured and saves_pulses else None


def schedule_steps(
    steps: Mapping[str, Sequence[Step]],
    measurements: list[Operation],
    spec: Spec,
    site_qubits: Collection[int],
) -> Schedule:
    """Schedule the steps of each section on the spec's device, and add its decoupling."""
    device = Device(spec.device)
    late = spec.output.schedule == "alap"
    schedule = build_schedule(steps, measurements, device, site_qubits, late=late)
    from_zeros = not spec.wants_worst_case
    return add_decoupling(schedule, spec.decoupling, site_qubits, from_zeros=from_zeros)


def add_preparation_and_readout(
    task: Task, synthesis: Synthesis, preparation: str | None = None
) -> Sections:
    """Put an evolution between the preparation of the spec's state and the gates of its readout.

    Args:
        preparation: The bits in which mixed sites are prepared. None selects the first preparation.
    """
    spec, circuit, state = task.spec, synthesis.circuit, task.state
    if state is None:
        return Sections([], circuit, [])
    if isinstance(state, MixedState):
        state = state.member(preparation or state.preparations[0])
    if spec.is_hadamard_test:
        phase = math.pi / 2 if spec.output.readout == "imaginary" else 0.0
        if not task.controlled:
            phase += _vacuum_phase(task)
        opening, closing = hadamard_test(
            state, circuit.end, not task.controlled, -phase, swaps=task.machine.needs_swaps
        )
        return Sections([opening], circuit, [closing])
    before, after = [], []
    if synthesis.precompute != "state":  # such a circuit starts from all zeros by itself
        before.append(prepare(state, circuit.start, spec.width))
    if spec.output.readout == "return":
        after.append(prepare(state, circuit.end, spec.width, undo=True))
    return Sections(before, circuit, after)


def _choose_placement(sections: Sections, spec: Spec, device: Device) -> list[int]:
    """Return the device's qubit for each position on the star.

    With a fixed layout, the qubits may be chosen only if the program both prepares and measures its
    sites. Otherwise the user supplies or receives a state, and must know where each site is.
    """
    if spec.output.layout == "fixed" and (spec.wants_worst_case or spec.output.readout == "none"):
        return [device.place(position) for position in range(spec.width)]
    segments = [*sections.preparation, *sections.evolution.segments]
    return best_placement(segments, device, spec.width)


def _apply_role(sections: Sections, role: Role, width: int) -> Sections:
    """Replace the readout by a change of basis, or the whole program by a calibration."""
    end = sections.evolution.end
    if role.calibration is not None:
        end = tuple(_with_ancilla(end, width))
        flips = dict.fromkeys(end, ry(math.pi * role.calibration))
        return Sections([Segment("", (), flips)], Circuit((), end, end), [])
    if role.basis:
        rotations = {
            position: ONTO_Z[letter] for position, letter in zip(end, role.basis, strict=True)
        }
        return sections._replace(readout=[Segment("", (), rotations)])
    return sections


def _opening_resets(spec: Spec, layout: Layout) -> list[Step]:
    """Return the resets that the spec asks for. A control is the user's input, and is not reset."""
    if not spec.output.reset:
        return []
    prepared = layout.start[: spec.sites] if spec.wants_worst_case else layout.start
    return [Step("reset", [Operation("reset", (qubit,)) for qubit in sorted(prepared)])]


def _vacuum_phase(task: Task) -> float:
    """Return ∫E dt for the state |0…0⟩.

    A Hadamard test without a controlled evolution uses that state as its reference, and must take
    its phase off again.
    """
    angles = total_integrals(task.hamiltonian, task.time).tolist()
    terms = zip(task.hamiltonian.terms, angles, strict=True)
    return sum(angle for term, angle in terms if all(letter == "Z" for _, letter in term.pauli))


def _with_ancilla(positions: tuple[int, ...], width: int) -> list[int]:
    """Extend the sites' positions by an ancilla that takes no part in the evolution, if any."""
    return [*positions, *range(len(positions), width)]
