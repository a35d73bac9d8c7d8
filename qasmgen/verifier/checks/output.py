"""The spec's `output` table, against the header and the text of one of our programs."""

import json
from collections.abc import Sequence
from itertools import pairwise, takewhile

from qasmgen.device.device import Device
from qasmgen.ir.dialects import DIALECTS
from qasmgen.ir.header import Header
from qasmgen.qasm.echoes import PULSE
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Box, Call, Loop, Node, Op, descendants, in_order
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.spec import Spec
from qasmgen.support.units import NANOSECOND


def require_same(header: Header, spec: Spec, *keys: str) -> None:
    """The program must have been made with the spec's value of each dotted key."""
    for key in keys:
        table, name = key.split(".")
        made, asked = (getattr(getattr(each, table), name) for each in (header.spec, spec))
        if made != asked:
            message = f"the program was made with {key} = {json.dumps(made)}, but the spec has {json.dumps(asked)}"
            raise Failed(
                f"{message}; generate it again, or change the spec with --set",
                header.lines.get("spec"),
            )


def check_dialect(program: LoadedProgram, header: Header, spec: Spec) -> None:
    require_same(header, spec, "output.dialect", "output.physical_qubits")
    if header.own_template:
        return
    listing, name = program.listing, spec.output.dialect
    if listing.version != (2 if name == "qasm2" else 3):
        raise Failed(f"the version is not that of the dialect `{name}`", 1)
    if not header.promises.discloses_own_template:
        return
    if listing.has_include == (name == "braket"):
        raise Failed(f"the include is not that of the dialect `{name}`", 1)
    if listing.declares_qubits == (physical := spec.output.physical_qubits):
        raise Failed(
            f"the qubits are not written as output.physical_qubits = {json.dumps(physical)} asks"
        )
    dialect = DIALECTS[name]
    allowed = {
        "loop": dialect.loops,
        "box": name == "boxed",
        "delay": dialect.delays,
        "barrier": dialect.barriers,
    }
    firsts = {op.name: op.line for op, _ in reversed(program.uses)}
    blocks = (node for node in descendants(listing.nodes) if isinstance(node, Loop | Box))
    firsts |= {type(node).__name__.lower(): node.line for node in reversed(list(blocks))}
    if stray := next((kind for kind in allowed if kind in firsts and not allowed[kind]), None):
        raise Failed(f"the dialect `{name}` has no {stray}", firsts[stray])
    if name == "boxed" and header.duration and "box" not in firsts:
        raise Failed("the dialect `boxed` has its steps in boxes, but the program has none")


def check_idling(program: LoadedProgram, header: Header, spec: Spec) -> None:
    """Where the qubits wait, and what they do meanwhile."""
    require_same(header, spec, "output.schedule")
    if header.spec.decoupling != spec.decoupling and (
        header.promises.applies_decoupling or spec.output.decoupling
    ):
        message = f"the program was made with decoupling `{header.spec.decoupling}`, and not with `{spec.decoupling}`"
        raise Failed(
            f"{message}; generate it again, or change the spec with --set", header.lines.get("spec")
        )
    allowed = {"none": (), "echo": ("echo",), "xy4": ("echo", "xy4")}[header.spec.decoupling]
    for kind, line in program.echoes.lines.items():
        if kind not in allowed:
            raise Failed(
                f"these pulses are `{kind}`, but the spec's decoupling is `{header.spec.decoupling}`",
                line,
            )
    if header.promises.applies_decoupling and spec.decoupling != "none":
        _check_no_bare_stretch(program, Device(header.spec.device))
    _check_schedule(program.echoes.nodes, late=spec.output.schedule == "alap")


def check_resets(header: Header, spec: Spec, resets: Sequence[Op], start: Sequence[int]) -> None:
    """Those at the opening: of each qubit that the program prepares, or of none."""
    if resets and not spec.output.reset:
        raise Failed(
            "the program opens with a reset, but the spec has output.reset = false", resets[0].line
        )
    prepared = start[: spec.sites] if spec.wants_worst_case else start
    if spec.output.reset and (missing := set(prepared) - {op.qubits[0] for op in resets}):
        message = (
            f"the spec has output.reset = true, but the program does not reset qubit {min(missing)}"
        )
        raise Failed(message, header.lines.get("spec"))


def _check_no_bare_stretch(program: LoadedProgram, device: Device) -> None:
    """Between two gates of a qubit, a stretch must have pulses if an echo fits and clearly saves more than it costs."""
    previous: dict[int, str] = {}
    bare: dict[int, int] = {}  # by qubit: the line of such a delay
    operations = [op for op, _ in in_order(program.echoes.nodes, program.native)]
    for op, following in pairwise(takewhile(lambda op: op.name != "measure", operations)):
        if isinstance(op, Op) and op.name == "delay" and op.qubits:
            is_busy = previous.get(op.qubits[0]) not in (None, "reset", PULSE)
            if (
                is_busy
                and following.name != PULSE
                and _deserves_an_echo(op.length or 0, op.qubits[0], device)
            ):
                bare.setdefault(op.qubits[0], op.line)
        elif op.name != "barrier":
            if len(op.qubits) > 1 and (
                lines := [bare[qubit] for qubit in op.qubits if qubit in bare]
            ):
                raise Failed(
                    "the spec asks for decoupling, but this idle stretch has no pulses", lines[0]
                )
            previous.update(dict.fromkeys(op.qubits, op.name))


def _deserves_an_echo(length: float, qubit: int, device: Device) -> bool:
    free, t2_star = length - 2 * (device.duration("rx", (qubit,)) or 0), device.t2_star(qubit)
    pays = not t2_star or (length / t2_star) ** 2 / 2 > 2 * device.gate_error("rx", (qubit,))
    return pays and free >= 4 * (device.table.grid or NANOSECOND)


def _check_schedule(nodes: Sequence[Node], *, late: bool) -> None:
    """A one-qubit gate need wait for nothing. So no delay follows it if it is late, and none precedes it if early."""
    last: dict[int, Op | Call] = {}  # within the step
    for node in nodes:
        if isinstance(node, Loop | Box):
            _check_schedule(node.body, late=late)
        if not isinstance(node, Op | Call) or node.name == "barrier":
            last.clear()
        elif node.name != PULSE:
            if (
                len(node.qubits) == 1
                and (before := last.get(node.qubits[0]))
                and len(before.qubits) == 1
            ):
                gate, wait = (before, node) if late else (node, before)
                if wait.name == "delay" != gate.name:
                    raise Failed(
                        f"this `{gate.name}` is not as {'late' if late else 'soon'} as possible",
                        gate.line,
                    )
            last.update(dict.fromkeys(node.qubits, node))
