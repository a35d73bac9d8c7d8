"""One program: its compiled operations, its header and its text."""

from decimal import ROUND_CEILING, Context
from pathlib import Path

import numpy as np

from qasmgen.accuracy.simulator import simulate_circuit
from qasmgen.compiler.passes import compiled
from qasmgen.compiler.program import Program
from qasmgen.compiler.rendering import render
from qasmgen.compiler.schedule import Schedule
from qasmgen.device.fidelity import losses, predicted_fidelity
from qasmgen.ir.dialects import DIALECTS
from qasmgen.ir.header import Header, RoleEntry
from qasmgen.ir.probes import KETS, probe_states, probes_of, written_probes
from qasmgen.ir.roles import MAIN, Role
from qasmgen.physics.states import EntangledState
from qasmgen.spec.spec import SITES_WITHOUT_PRECOMPUTING, Precompute, Spec
from qasmgen.support.units import nanoseconds
from qasmgen.synthesis.task import Synthesis, Task
from qasmgen.version import FORMAT, GENERATOR


def assemble(
    task: Task, synthesis: Synthesis, file: str, role: Role = MAIN, templates: Path | None = None
) -> Program:
    spec, (timed, layout) = task.spec, compiled(task, synthesis, role)
    if role.calibration is not None:
        synthesis = Synthesis(synthesis.circuit, "calibration", {}, 0.0, "measured")
    device, counts = timed.device, dict(sorted(timed.counts().items()))
    two_qubit = counts.get(device.table.entangler, 0) + counts.get("move", 0)
    if not DIALECTS[spec.output.dialect].loops:
        spec.limits.require("gates", two_qubit, "two-qubit gates", "output.dialect")
    duration, precomputed = _duration(timed, spec), _precomputed(task, synthesis)
    fidelity = (
        predicted_fidelity(survival_of(timed, spec), synthesis.error)
        if device.table.is_noisy
        else None
    )
    header = Header(
        format=FORMAT,
        generator=GENERATOR,
        own_template=templates is not None,
        time=task.time,
        role=RoleEntry(**role.to_dict()),
        method=synthesis.method,
        settings=synthesis.settings,
        error=None if synthesis.error is None else _rounded_up(synthesis.error),
        error_kind=synthesis.error_kind,
        precompute=precomputed,
        valid_for=synthesis.valid_for,
        predicted_fidelity=fidelity,
        formula=synthesis.formula,
        parts=synthesis.parts,
        stages=synthesis.stages,
        probes=_probes(task, synthesis),
        counts=counts,
        sections={
            section: timed.counts(section).total() for section in ("prepare", "evolve", "read out")
        },
        duration=duration,
        layout=layout,
        spec=spec,
    )
    shortest_t2 = min(filter(None, map(device.t2, [*layout.start, device.hub])), default=None)
    return Program(
        file=file,
        text=render(timed, header, spec.output, spec.width if timed.measurements else 0, templates),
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
        precompute=precomputed,
        valid_for=synthesis.valid_for,
        predicted_fidelity=fidelity,
        role=role.to_dict(),
        notes=(task.state.note,) if task.state and task.state.note else (),
    )


def survival_of(timed: Schedule, spec: Spec) -> float:
    has_delays = DIALECTS[spec.output.dialect].delays
    uses = (
        (operation, times)
        for operation, times in timed.uses()
        if has_delays or operation.name != "delay"
    )
    return losses(uses, _duration(timed, spec), timed.device).survival


def _duration(timed: Schedule, spec: Spec) -> int:
    return timed.duration if DIALECTS[spec.output.dialect].barriers else timed.free_duration()


def _precomputed(task: Task, synthesis: Synthesis) -> Precompute:
    large_ground = (
        isinstance(task.state, EntangledState) and task.spec.sites > SITES_WITHOUT_PRECOMPUTING
    )
    return "fit" if large_ground and synthesis.precompute == "none" else synthesis.precompute


def _probes(task: Task, synthesis: Synthesis) -> list[float] | None:
    """Only a fitted circuit has them. An ancilla that it leaves alone is the highest bit."""
    if not task.time or not synthesis.is_fitted:
        return None
    parts = np.split(
        probe_states(task.spec.width, 0, KETS),
        2 ** (task.spec.width - len(synthesis.circuit.start)),
    )
    return written_probes(
        probes_of(np.concatenate([simulate_circuit(synthesis.circuit, part) for part in parts]))
    )


def _rounded_up(error: float) -> float:
    return float(
        Context(prec=3, rounding=ROUND_CEILING).create_decimal_from_float(
            max(error, 1e-10) * (1 - 1e-15)
        )
    )
