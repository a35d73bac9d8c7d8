"""Assemble one program: compile a circuit, describe it in a header, and render the text."""

from decimal import ROUND_CEILING, Context
from pathlib import Path

import numpy as np

from qasmgen.accuracy.simulator import simulate_circuit
from qasmgen.compiler.passes import compile_program
from qasmgen.compiler.program import Program
from qasmgen.compiler.rendering import render
from qasmgen.compiler.schedule import Schedule
from qasmgen.device.fidelity import predicted_fidelity, program_losses
from qasmgen.ir.dialects import DIALECTS
from qasmgen.ir.header import SECTION_NAMES, Header, RoleEntry
from qasmgen.ir.probes import KETS, probe_amplitudes, probe_states, probes_to_header
from qasmgen.ir.roles import MAIN, Role
from qasmgen.physics.states import EntangledState
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Precompute, Spec
from qasmgen.support.units import nanoseconds
from qasmgen.synthesis.task import Synthesis, Task
from qasmgen.version import FORMAT, GENERATOR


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
    schedule, layout = compile_program(task, synthesis, role)
    if role.calibration is not None:
        synthesis = Synthesis(synthesis.circuit, "calibration", {}, 0.0, "measured")
    device = schedule.device
    counts = dict(sorted(schedule.counts().items()))
    two_qubit = counts.get(device.table.entangler, 0) + counts.get("move", 0)
    if not DIALECTS[spec.output.dialect].loops:  # every gate will be written out
        spec.limits.require("gates", two_qubit, "two-qubit gates", "output.dialect")
    duration = _duration(schedule, spec)
    precompute = _precompute_level(task, synthesis)
    fidelity = None
    if device.table.is_noisy:
        fidelity = predicted_fidelity(fidelity_after_noise(schedule, spec), synthesis.error)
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
        precompute=precompute,
        valid_for=synthesis.valid_for,
        predicted_fidelity=fidelity,
        formula=synthesis.formula,
        parts=synthesis.parts,
        stages=synthesis.stages,
        probes=_probes(task, synthesis),
        counts=counts,
        sections={section: schedule.counts(section).total() for section in SECTION_NAMES},
        duration=duration,
        layout=layout,
        spec=spec,
    )
    t2_times = [device.t2(qubit) for qubit in [*layout.start, device.hub]]
    shortest_t2 = min((t2 for t2 in t2_times if t2), default=None)
    bits = spec.width if schedule.measurements else 0
    return Program(
        file=file,
        text=render(schedule, header, spec.output, bits, templates),
        time=task.time,
        periods=spec.periods_at(task.time),
        method=synthesis.method,
        settings=synthesis.settings,
        counts=counts,
        two_qubit_gates=two_qubit,
        one_qubit_gates=sum(counts.values()) - two_qubit,
        duration_ns=nanoseconds(duration),
        t2_fraction=duration / shortest_t2 if shortest_t2 else None,
        error=synthesis.error,
        error_kind=synthesis.error_kind,
        precompute=precompute,
        valid_for=synthesis.valid_for,
        predicted_fidelity=fidelity,
        role=role.to_dict(),
        notes=(task.state.note,) if task.state and task.state.note else (),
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
