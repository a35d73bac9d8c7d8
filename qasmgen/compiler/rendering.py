"""Render a schedule as OpenQASM text, through the Jinja template of its dialect."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from qasmgen.compiler.schedule import Schedule, TimedStep
from qasmgen.errors import InputError
from qasmgen.ir.dialects import DIALECTS
from qasmgen.ir.header import Header
from qasmgen.ir.header_text import header_lines
from qasmgen.ir.operations import Operation
from qasmgen.spec.spec import Output
from qasmgen.support.files import shipped_data_folder
from qasmgen.support.units import format_duration
from qasmgen.version import ANNOTATION, TITLE

_JINJA_OPTIONS: dict[str, Any] = {
    "trim_blocks": True,
    "lstrip_blocks": True,
    "keep_trailing_newline": True,
    "undefined": StrictUndefined,
}


def render(
    schedule: Schedule, header: Header, output: Output, bits: int, templates: Path | None
) -> str:
    """Return the text of a program.

    Args:
        output: The spec's `output` table, which names the dialect.
        bits: The size of the classical register.
        templates: A folder whose templates replace the built-in ones of the same name. They run in
            Jinja's sandbox.

    Raises:
        InputError: That folder has no template for the dialect, or a template in it fails.
    """
    name = f"{output.dialect}.qasm.j2"
    context = _template_context(schedule, header, output, bits)
    if templates is None:
        return _builtin_environment().get_template(name).render(context)
    from jinja2.sandbox import ImmutableSandboxedEnvironment

    if not (templates / name).is_file() and not (templates / "base.qasm.j2").is_file():
        raise InputError(
            f"{templates}: there is no {name} or base.qasm.j2 in it; add one, or drop --templates"
        )
    loader = FileSystemLoader([templates, shipped_data_folder("templates")], encoding="utf-8-sig")
    sandbox = ImmutableSandboxedEnvironment(loader=loader, **_JINJA_OPTIONS)
    try:
        return sandbox.get_template(name).render(context)
    except Exception as error:  # a template can fail in any way that an expression can
        line = f", line {error.lineno}" if hasattr(error, "lineno") else ""
        place = getattr(error, "filename", None) or templates / name
        raise InputError(f"{place}{line}: {error}; correct the template") from None


@cache
def _builtin_environment() -> Environment:
    return Environment(loader=FileSystemLoader(shipped_data_folder("templates")), **_JINJA_OPTIONS)


def _template_context(
    schedule: Schedule, header: Header, output: Output, bits: int
) -> dict[str, Any]:
    """Return the variables that a template sees, which docs/reference/format.md lists.

    They are plain text, numbers, lists and dictionaries, so a template can reach no other object.
    """
    qubits = [
        f"${qubit}" if output.physical_qubits else f"q[{qubit}]" for qubit in range(schedule.size)
    ]
    has_delays = DIALECTS[output.dialect].delays
    angle_text = _float_with_point if output.dialect == "qasm2" else repr
    dt = header.spec.delay_unit
    duration_text = cache(format_duration)

    @cache
    def operand_text(indices: tuple[int, ...]) -> str:
        return ", ".join(qubits[index] for index in indices)

    def argument_text(operation: Operation) -> str:
        if operation.name == "delay":
            return f"{operation.length // dt}dt" if dt else duration_text(operation.length)
        if operation.name == "measure":
            return str(operation.bit)
        return ", ".join(map(angle_text, operation.angles))

    def as_text(operations: list[Operation]) -> list[tuple[str, str, str]]:
        return [
            (op.name, argument_text(op), operand_text(op.qubits))
            for op in operations
            if has_delays or op.name != "delay"
        ]

    unrolls = DIALECTS[output.dialect].loops and header.spec.avoids_loops
    steps = [
        {
            "section": step.section,
            "label": step.label,
            "repeat": step.repeat,
            "start": duration_text(step.start),
            "duration": duration_text(step.duration),
            "total": duration_text(step.duration * step.repeat),
            "operations": as_text(step.operations),
        }
        for step in (_unrolled(schedule.steps) if unrolls else schedule.steps)
    ]
    return {
        "title": TITLE,
        "header": header_lines(header),
        "annotation": ANNOTATION,
        "entangler": schedule.device.table.entangler,
        "gates": list(schedule.device.written_gates),
        "tunable": schedule.device.table.tunable,
        "physical": output.physical_qubits,
        "qubits": [qubits[index] for index in schedule.qubits]
        if output.physical_qubits
        else qubits,
        "bits": bits,
        "steps": steps,
        "measurements": as_text(schedule.measurements),
    }


def _unrolled(steps: Sequence[TimedStep]) -> Iterator[TimedStep]:
    """Yield each repetition of each step as a step of its own."""
    for step in steps:
        for index in range(step.repeat):
            yield replace(step, repeat=1, start=step.start + index * step.duration)


def _float_with_point(number: float) -> str:
    """Write a number with a decimal point, since OpenQASM 2 accepts 1.0e-05 but not 1e-05."""
    text = repr(number)
    return text if "." in text else text.replace("e", ".0e")
