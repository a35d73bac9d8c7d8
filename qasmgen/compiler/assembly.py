"""Assemble one program: compile a circuit, describe it in a header, and render the text."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context
from pathlib import Path
from typing import Any

import numpy as np

from qasmgen.accuracy.simulator import simulate_circuit
from qasmgen.compiler.passes import compile_program
from qasmgen.compiler.program import Program
from qasmgen.compiler.rendering import render
from qasmgen.compiler.schedule import Schedule
from qasmgen.device.fidelity import predicted_fidelity, program_losses
from qasmgen.ir.dialects import DIALECTS, writes_loops
from qasmgen.ir.header import SECTION_NAMES, Header, RoleEntry
from qasmgen.ir.probes import KETS, probe_amplitudes, probe_states, probes_to_header
from qasmgen.ir.roles import MAIN, Role
from qasmgen.physics.states import EntangledState
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Precompute, Spec
from qasmgen.support.units import nanoseconds
from qasmgen.synthesis.task import Synthesis, Task
from qasmgen.version import FORMAT, GENERATOR

ASSUMED_DURATIONS = (
    "the device leaves a duration unknown, so the delays, the duration and the predicted fidelity "
    "assume that of the preset `generic`; give it in device.durations"
)
"""The note of a program whose schedule rests on a guess."""


def assemble(
    task: Task, synthesis: Synthesis, file: str, role: Role = MAIN, templates: Path | None = None
) -> Program:
    """Make one program from a synthesised evolution.

    Args:
        task: The spec and the time that the program is for.
        synthesis: The circuit of the evolution, and how it was found.
        file: The program's file name.
        role: Which of the programs of that time to make.
        templates: A folder of templates that replace the built-in ones.
    """
    spec = task.spec
    schedule, layout, merged = compile_program(task, synthesis, role)
    if role.calibration is not None:
        synthesis = Synthesis(synthesis.circuit, "calibration", {}, 0.0, "measured")
    header = Header(
        format=FORMAT,
        generator=GENERATOR,
        own_template=templates is not None,
        time=task.time,
        role=RoleEntry(**role.to_dict()),
        method=synthesis.method,
        settings=synthesis.settings,
        error=None if synthesis.error is None else _round_error_up(synthesis.error),
        error_kind=synthesis.error_kind,
        precompute=_precompute_level(task, synthesis),
        valid_for=synthesis.valid_for,
        formula=synthesis.formula,
        parts=synthesis.parts,
        stages=synthesis.stages,
        probes=_probes(task, synthesis),
        merged=merged,
        layout=layout,
        spec=spec,
        **schedule_entries(schedule, spec, synthesis.error),
    )
    notes: tuple[str, ...] = (task.state.note,) if task.state and task.state.note else ()
    if any(schedule.device.assumes(name, qubits) for name, qubits in schedule.timed_operations()):
        notes += (ASSUMED_DURATIONS,)
    return replace(
        build_program(file, schedule, header, templates), error=synthesis.error, notes=notes
    )


def schedule_entries(schedule: Schedule, spec: Spec, error: float | None) -> dict[str, Any]:
    """Return the entries of a header that follow from the schedule and the circuit's error."""
    fidelity = None
    if spec.device.is_noisy:
        fidelity = predicted_fidelity(fidelity_after_noise(schedule, spec), error)
    return {
        "predicted_fidelity": fidelity,
        "counts": dict(sorted(schedule.counts().items())),
        "sections": {section: schedule.counts(section).total() for section in SECTION_NAMES},
        "duration": _duration(schedule, spec),
    }


def build_program(
    file: str, schedule: Schedule, header: Header, templates: Path | None = None
) -> Program:
    """Render a schedule under its header, and return the `Program` with this file name."""
    spec, device, counts = header.spec, schedule.device, header.counts
    two_qubit = counts.get(device.table.entangler, 0) + counts.get("move", 0)
    if not writes_loops(spec):  # every gate will be written out
        spec.limits.require("gates", two_qubit, "two-qubit gates", "output.dialect")
    t2_times = [device.t2(qubit) for qubit in [*header.layout.start, device.hub]]
    shortest_t2 = min((t2 for t2 in t2_times if t2), default=None)
    bits = spec.width if schedule.measurements else 0
    return Program(
        file=file,
        text=render(schedule, header, spec.output, bits, templates),
        time=header.time,
        periods=spec.periods_at(header.time),
        method=header.method,
        settings=header.settings,
        counts=counts,
        two_qubit_gates=two_qubit,
        one_qubit_gates=sum(counts.values()) - two_qubit,
        duration_ns=nanoseconds(header.duration),
        t2_fraction=header.duration / shortest_t2 if shortest_t2 else None,
        error=header.error,
        error_kind=header.error_kind,
        precompute=header.precompute or "fit",
        valid_for=header.valid_for or "state",
        predicted_fidelity=header.predicted_fidelity,
        role=header.role.to_role().to_dict(),
    )


def fidelity_after_noise(schedule: Schedule, spec: Spec) -> float:
    """Return the fidelity that the device's noise leaves, without the algorithm's own error."""
    has_delays = DIALECTS[spec.output.dialect].delays
    written = (
        (operation, times)
        for operation, times in schedule.uses()
        if has_delays or operation.name != "delay"
    )
    return program_losses(written, _duration(schedule, spec), schedule.device).survival


def _duration(schedule: Schedule, spec: Spec) -> int:
    """Return how long the program runs in the spec's dialect, in femtoseconds."""
    if DIALECTS[spec.output.dialect].barriers:
        return schedule.duration
    return schedule.duration_without_barriers()


def _precompute_level(task: Task, synthesis: Synthesis) -> Precompute:
    """Return the level to declare. Finding a large model's ground state counts as a fit."""
    is_large = task.spec.sites > SITES_WITHOUT_PRECOMPUTING
    if is_large and isinstance(task.state, EntangledState) and synthesis.precompute == "none":
        return "fit"
    return synthesis.precompute


def _probes(task: Task, synthesis: Synthesis) -> list[float] | None:
    """Return the header's probes for a fitted circuit, and None for any other."""
    if not task.time or not synthesis.is_fitted:
        return None
    # An ancilla that the circuit leaves alone is the highest bit, so each half evolves separately.
    idle_qubits = task.spec.width - len(synthesis.circuit.start)
    parts = np.split(probe_states(task.spec.width, 0, KETS), 2**idle_qubits)
    evolved = np.concatenate([simulate_circuit(synthesis.circuit, part) for part in parts])
    return probes_to_header(probe_amplitudes(evolved))


def _round_error_up(error: float) -> float:
    """Round an error up to three significant digits, and to at least 1e-10."""
    shrunk = max(error, 1e-10) * (1 - 1e-15)  # so that the float nearest to 0.01 stays 0.01
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal_from_float(shrunk))
