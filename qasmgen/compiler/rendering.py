"""A schedule -> text, through the dialect's template."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from qasmgen.compiler.schedule import Schedule
from qasmgen.errors import InputError
from qasmgen.ir.dialects import DIALECTS
from qasmgen.ir.header import Header, header_lines
from qasmgen.ir.operations import Operation
from qasmgen.spec.spec import Output
from qasmgen.support.files import shipped
from qasmgen.support.units import format_duration
from qasmgen.version import ANNOTATION, TITLE

_WHITESPACE = {"trim_blocks": True, "lstrip_blocks": True, "keep_trailing_newline": True}
_OPTIONS: dict[str, Any] = {**_WHITESPACE, "undefined": StrictUndefined}


def render(
    schedule: Schedule, header: Header, output: Output, bits: int, templates: Path | None
) -> str:
    """`templates` is a folder whose files take the place of ours. They run in Jinja2's sandbox."""
    name, context = f"{output.dialect}.qasm.j2", _context(schedule, header, output, bits)
    if templates is None:
        return _own_environment().get_template(name).render(context)
    from jinja2.sandbox import ImmutableSandboxedEnvironment

    if not (templates / name).is_file() and not (templates / "base.qasm.j2").is_file():
        raise InputError(
            f"{templates}: there is no {name} or base.qasm.j2 in it; add one, or drop --templates"
        )
    loader = FileSystemLoader([templates, shipped("templates")], encoding="utf-8-sig")
    try:
        return (
            ImmutableSandboxedEnvironment(loader=loader, **_OPTIONS)
            .get_template(name)
            .render(context)
        )
    except Exception as error:  # a template can fail in any way that an expression can
        line = f", line {error.lineno}" if hasattr(error, "lineno") else ""
        place = getattr(error, "filename", None) or templates / name
        raise InputError(f"{place}{line}: {error}; correct the template") from None


@cache
def _own_environment() -> Environment:
    return Environment(loader=FileSystemLoader(shipped("templates")), **_OPTIONS)


def _context(schedule: Schedule, header: Header, output: Output, bits: int) -> dict[str, Any]:
    """What a template sees: only text, numbers, lists and dictionaries. docs/format.md lists it."""
    qubits = [
        f"${qubit}" if output.physical_qubits else f"q[{qubit}]" for qubit in range(schedule.size)
    ]
    operands = cache(lambda indices: ", ".join(qubits[index] for index in indices))
    literal, delays = cache(format_duration), DIALECTS[output.dialect].delays

    number = _with_point if output.dialect == "qasm2" else repr

    def argument(operation: Operation) -> str:
        if operation.name == "delay":
            return literal(operation.length)
        return (
            str(operation.bit)
            if operation.name == "measure"
            else ", ".join(map(number, operation.angles))
        )

    def written(operations: list[Operation]) -> list[tuple[str, str, str]]:
        return [
            (op.name, argument(op), operands(op.qubits))
            for op in operations
            if delays or op.name != "delay"
        ]

    steps = [
        {
            "section": step.section,
            "label": step.label,
            "repeat": step.repeat,
            "start": literal(step.start),
            "duration": literal(step.duration),
            "total": literal(step.duration * step.repeat),
            "operations": written(step.operations),
        }
        for step in schedule.steps
    ]
    return {
        "title": TITLE,
        "header": header_lines(header),
        "annotation": ANNOTATION,
        "entangler": schedule.device.table.entangler,
        "tunable": schedule.device.table.tunable,
        "physical": output.physical_qubits,
        "qubits": qubits,
        "bits": bits,
        "steps": steps,
        "measurements": written(schedule.measurements),
    }


def _with_point(number: float) -> str:
    """OpenQASM 2 has no 1e-05."""
    return repr(number) if "." in repr(number) else repr(number).replace("e", ".0e")
