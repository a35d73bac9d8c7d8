"""Putting a program together: preparation, evolution and readout, on the device and as text."""

import math
from decimal import ROUND_CEILING, Context
from pathlib import Path

from qasmgen.compiler.decoupling import decoupled
from qasmgen.compiler.folding import folded
from qasmgen.compiler.lowering import lower, measurements
from qasmgen.compiler.placement import best_places
from qasmgen.compiler.program import Program
from qasmgen.compiler.rendering import render
from qasmgen.compiler.schedule import Schedule, schedule
from qasmgen.device.device import Device
from qasmgen.device.fidelity import predicted_fidelity, survival
from qasmgen.formats.circuit import Circuit, Stage
from qasmgen.formats.dialects import DIALECTS
from qasmgen.formats.operations import Step
from qasmgen.formats.roles import MAIN, Role
from qasmgen.formats.rotations import ONTO_Z, ry
from qasmgen.physics.integrals import total_integrals
from qasmgen.physics.states import EntangledState
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Precompute, Spec
from qasmgen.support.units import format_duration, nanoseconds
from qasmgen.synthesis.preparation import hadamard_test, prepare
from qasmgen.synthesis.task import Synthesis, Task
from qasmgen.version import FORMAT, GENERATOR


def assemble(task: Task, synthesis: Synthesis, file: str, role: Role = MAIN, templates: Path | None = None) -> Program:
    spec, (timed, places) = task.spec, schedule_of(task, synthesis, role)
    if role.calibration is not None:
        synthesis = Synthesis(_idle(synthesis.circuit), "calibration", {}, 0.0, "measured")
    device, counts = timed.device, dict(sorted(timed.counts().items()))
    two_qubit = counts.get(device.table.entangler, 0) + counts.get("move", 0)
    if not DIALECTS[spec.output.dialect].loops:
        spec.limits.require("gates", two_qubit, "two-qubit gates", "output.dialect")
    duration = _duration(timed, spec)
    fidelity = predicted_fidelity(survival_of(timed, spec), synthesis.error) if device.table.is_noisy else None
    layouts = (synthesis.circuit.start, synthesis.circuit.end)
    start, end = ([places[position] for position in _padded(layout, spec.width)] for layout in layouts)
    header = {
        "format": FORMAT,
        "generator": GENERATOR,
        **({"own_template": True} if templates else {}),
        "time": task.time,
        **({} if role == MAIN else {"role": role.to_dict()}),
        "method": synthesis.method,
        "settings": synthesis.settings,
        "error": None if synthesis.error is None else _rounded_up(synthesis.error),
        "error_kind": synthesis.error_kind,
        "precompute": _precomputed(task, synthesis),
        "valid_for": synthesis.valid_for,
        **({} if fidelity is None else {"predicted_fidelity": fidelity}),
        **({"formula": synthesis.formula} if synthesis.formula else {}),
        "counts": counts,
        "sections": {section: timed.counts(section).total() for section in ("prepare", "evolve", "read out")},
        "duration": format_duration(duration),
        "layout": {"start": start, "end": end},
        "spec": spec.to_dict(),
    }
    shortest_t2 = min(filter(None, map(device.t2, [*start, device.hub])), default=None)
    return Program(
        file=file,
        text=render(timed, header, spec.output, spec.width if timed.measurements else 0, templates),
        time=task.time,
        method=synthesis.method,
        settings=synthesis.settings,
        counts=counts,
        two_qubit_gates=two_qubit,
        one_qubit_gates=sum(counts.values()) - two_qubit,
        duration_ns=nanoseconds(duration),
        t2_fraction=duration / shortest_t2 if shortest_t2 else None,
        error=synthesis.error,
        error_kind=synthesis.error_kind,
        precompute=_precomputed(task, synthesis),
        valid_for=synthesis.valid_for,
        predicted_fidelity=fidelity,
        role=role.to_dict(),
        notes=(task.state.note,) if task.state and task.state.note else (),
    )


def frame_of(task: Task, synthesis: Synthesis) -> tuple[list[Stage], list[Stage]]:
    """What goes before and after the evolution."""
    spec, circuit, state = task.spec, synthesis.circuit, task.state
    if state is None:
        return [], []
    if spec.is_hadamard_test:
        turn = -math.pi / 2 * (spec.output.readout == "imaginary") - (0 if task.controlled else _empty_phase(task))
        opening, closing = hadamard_test(state, not task.controlled, turn, swaps=task.machine.needs_swaps)
        return [opening], [closing]
    before = [] if synthesis.precompute == "state" else [prepare(state, circuit.start, spec.width)]
    return before, [prepare(state, circuit.end, spec.width, undo=True)] if spec.output.readout == "return" else []


def schedule_of(task: Task, synthesis: Synthesis, role: Role = MAIN) -> tuple[Schedule, list[int]]:
    """The timed operations, and the qubit of each position. Only a program that is whole in itself may choose those."""
    spec, circuit, device = task.spec, synthesis.circuit, Device(task.spec.device)
    (before, after), readout = frame_of(task, synthesis), role.spec_for(spec).output.readout
    places = [device.place(position) for position in range(spec.width)]
    if not spec.wants_worst_case and spec.output.readout != "none":
        places = best_places([*before, *circuit.stages], device, spec.width)
    if role.basis:
        after = [
            Stage("", (), {position: ONTO_Z[letter] for position, letter in zip(circuit.end, role.basis, strict=True)})
        ]
    if role.calibration is not None:
        before, after = [Stage("", (), dict.fromkeys(circuit.end, ry(math.pi * role.calibration)))], []
        circuit = _idle(circuit)
    end = _padded(circuit.end, spec.width)
    mapping, final = ([], []) if readout == "none" else measurements(end, device, places)
    prepared = [places[position] for position in circuit.start[: spec.sites]] if spec.wants_worst_case else places
    resets = [Step("reset", [("reset", (), (qubit,)) for qubit in sorted(prepared)])] if spec.output.reset else []
    opening, evolution, closing = (
        folded(lower(stages, device, places, task.slack), role.fold) for stages in (before, circuit.stages, after)
    )
    sections = {"prepare": resets + opening, "evolve": evolution, "read out": closing + mapping}
    timed = schedule(sections, final, device, device.size(spec.width), late=spec.output.schedule == "alap")
    return decoupled(timed, spec.decoupling, places, from_zeros=not spec.wants_worst_case), places


def survival_of(timed: Schedule, spec: Spec) -> float:
    has_delays = DIALECTS[spec.output.dialect].delays
    uses = (use for use in timed.uses() if has_delays or use[0][0] != "delay")
    return survival(uses, _duration(timed, spec), timed.device)


def _idle(circuit: Circuit) -> Circuit:
    """No gates, with the sites where the circuit leaves them."""
    return Circuit((), circuit.end, circuit.end)


def _duration(timed: Schedule, spec: Spec) -> int:
    return timed.duration if DIALECTS[spec.output.dialect].barriers else timed.free_duration()


def _precomputed(task: Task, synthesis: Synthesis) -> Precompute:
    large_ground = isinstance(task.state, EntangledState) and task.spec.sites > SITES_WITHOUT_PRECOMPUTING
    return "fit" if large_ground and synthesis.precompute == "none" else synthesis.precompute


def _empty_phase(task: Task) -> float:
    """∫E dt of the empty state, which a Hadamard test without a controlled evolution uses as its reference."""
    angles = total_integrals(task.hamiltonian, task.time).tolist()
    terms = zip(task.hamiltonian.terms, angles, strict=True)
    return sum(angle for term, angle in terms if all(letter == "Z" for _, letter in term.pauli))


def _padded(layout: tuple[int, ...], width: int) -> list[int]:
    """An ancilla that takes no part in the evolution stays where it is."""
    return [*layout, *range(len(layout), width)]


def _rounded_up(error: float) -> float:
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal_from_float(max(error, 1e-10) * (1 - 1e-15)))
