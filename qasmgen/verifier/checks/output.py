"""Check a qasmgen program against the spec's `output` table: dialect, resets, schedule, decoupling.

Each key is checked twice. The spec in the header must have the same value, and the text must really
have the form that this value asks for.
"""

import json
from collections.abc import Sequence
from itertools import pairwise, takewhile

from qasmgen.device.device import Device
from qasmgen.ir.dialects import DIALECTS
from qasmgen.ir.header import Header
from qasmgen.qasm.decoupling import DECOUPLING_PULSE
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Box, Call, Loop, Node, Op, descendants, operations_with_repeats
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.spec import Spec
from qasmgen.support.units import NANOSECOND

_REMEDY = "generate it again, or change the spec with --set"

# For each kind of decoupling, the pulse sequences that may appear. A short interval gets an echo.
_ALLOWED_SEQUENCES = {"none": (), "echo": ("echo",), "xy4": ("echo", "xy4")}


def require_same_values(header: Header, spec: Spec, *keys: str) -> None:
    """Fail unless the program was made with the spec's value of each dotted key."""
    for key in keys:
        table, name = key.split(".")
        made = getattr(getattr(header.spec, table), name)
        asked = getattr(getattr(spec, table), name)
        if made != asked:
            raise Failed(
                f"the program was made with {key} = {json.dumps(made)}, "
                f"but the spec has {json.dumps(asked)}; {_REMEDY}",
                header.lines.get("spec"),
            )


def check_dialect(program: LoadedProgram, header: Header, spec: Spec) -> None:
    """Check that the text has the form of the spec's dialect, unless a user's template wrote it."""
    require_same_values(header, spec, "output.dialect", "output.physical_qubits")
    if header.own_template:
        return
    listing, name = program.listing, spec.output.dialect
    version = 2 if name == "qasm2" else 3
    if listing.version != version:
        raise Failed(f"the version is not OpenQASM {version}, which the dialect `{name}` uses", 1)
    if not header.promises.discloses_own_template:
        return
    needs_include = name != "braket"
    if listing.has_include != needs_include:
        needed = "an" if needs_include else "no"
        raise Failed(f"a program in the dialect `{name}` must have {needed} `include`", 1)
    physical = spec.output.physical_qubits
    if listing.declares_qubits == physical:
        raise Failed(
            f"the qubits are not written as output.physical_qubits = {json.dumps(physical)} asks"
        )
    _check_constructs(program, header, name)


def _check_constructs(program: LoadedProgram, header: Header, name: str) -> None:
    """Check that the program has loops, boxes, delays and barriers only if its dialect does."""
    first_lines: dict[str, int] = {}
    for node in descendants(program.listing.nodes):
        if isinstance(node, Loop | Box):
            first_lines.setdefault("loop" if isinstance(node, Loop) else "box", node.line)
    for op, _ in program.operation_counts:
        first_lines.setdefault(op.name, op.line)
    dialect = DIALECTS[name]
    allowed = {
        "loop": dialect.loops,
        "box": name == "boxed",
        "delay": dialect.delays,
        "barrier": dialect.barriers,
    }
    for construct, is_allowed in allowed.items():
        if construct in first_lines and not is_allowed:
            raise Failed(f"the dialect `{name}` has no {construct}", first_lines[construct])
    if name == "boxed" and header.duration and "box" not in first_lines:
        raise Failed("the dialect `boxed` has its steps in boxes, but the program has none")


def check_resets(header: Header, spec: Spec, resets: Sequence[Op], start: Sequence[int]) -> None:
    """Check that the program opens by resetting each qubit that it prepares, or none, as asked.

    Args:
        resets: The resets that open the program.
        start: The qubit of each site at the start.
    """
    if not spec.output.reset:
        if resets:
            raise Failed(
                "the program opens with a reset, but the spec has output.reset = false",
                resets[0].line,
            )
        return
    prepared = start[: spec.sites] if spec.wants_worst_case else start
    missing = set(prepared) - {op.qubits[0] for op in resets}
    if missing:
        raise Failed(
            f"the spec has output.reset = true, "
            f"but the program does not reset qubit {min(missing)}",
            header.lines.get("spec"),
        )


def check_idling(program: LoadedProgram, header: Header, spec: Spec) -> None:
    """Check where the qubits wait (the schedule), and what they do meanwhile (the decoupling)."""
    require_same_values(header, spec, "output.schedule")
    made = header.spec.decoupling
    applies_decoupling = header.promises.applies_decoupling
    # A file from before decoupling existed fails only if the spec asks for it explicitly.
    if made != spec.decoupling and (applies_decoupling or spec.output.decoupling):
        raise Failed(
            f"the program was made with decoupling `{made}`, and not with `{spec.decoupling}`; "
            f"{_REMEDY}",
            header.lines.get("spec"),
        )
    for kind, line in program.echoes.lines.items():
        if kind not in _ALLOWED_SEQUENCES[made]:
            raise Failed(f"these pulses are `{kind}`, but the spec's decoupling is `{made}`", line)
    if applies_decoupling and spec.decoupling != "none":
        _check_intervals_are_decoupled(program, Device(header.spec.device))
    _check_schedule(program.echoes.nodes, late=spec.output.schedule == "alap")


def _check_intervals_are_decoupled(program: LoadedProgram, device: Device) -> None:
    """Fail an idle interval that has no pulses, although an echo would clearly help there.

    An interval counts only if it follows a gate on its qubit, and precedes a two-qubit gate on it.
    """
    previous_name: dict[int, str] = {}  # by qubit
    bare_delay_line: dict[int, int] = {}  # by qubit
    operations = [op for op, _ in operations_with_repeats(program.echoes.nodes, program.native)]
    for op, following in pairwise(takewhile(lambda op: op.name != "measure", operations)):
        if isinstance(op, Op) and op.name == "delay" and op.qubits:
            qubit = op.qubits[0]
            follows_gate = previous_name.get(qubit) not in (None, "reset", DECOUPLING_PULSE)
            is_bare = follows_gate and following.name != DECOUPLING_PULSE
            if is_bare and _echo_would_help(op.length or 0, qubit, device):
                bare_delay_line.setdefault(qubit, op.line)
        elif op.name != "barrier":
            for qubit in op.qubits:
                if len(op.qubits) > 1 and qubit in bare_delay_line:
                    raise Failed(
                        "the spec asks for dynamical decoupling, but this delay has no pulses",
                        bare_delay_line[qubit],
                    )
                previous_name[qubit] = op.name


def _echo_would_help(length: float, qubit: int, device: Device) -> bool:
    """Return whether two pi pulses fit into an interval, and save more than their own error."""
    echo = 2 * device.pi_pulse("X", qubit)
    free_time = length - sum(device.duration(gate.name, gate.qubits) or 0 for gate in echo)
    fits = free_time >= 4 * (device.table.tick or NANOSECOND)
    t2_star = device.t2_star(qubit)
    pulse_error = sum(device.gate_error(gate.name, gate.qubits) for gate in echo)
    pays = not t2_star or (length / t2_star) ** 2 / 2 > pulse_error
    return fits and pays


def _check_schedule(nodes: Sequence[Node], *, late: bool) -> None:
    """Check that each one-qubit gate runs as late, or else as soon, as possible within its step.

    Such a gate waits for no other qubit. In a late schedule no delay may therefore follow it, and
    in an early one no delay may precede it.
    """
    latest: dict[int, Op | Call] = {}  # each qubit's latest operation in the current step
    for node in nodes:
        if isinstance(node, Loop | Box):
            _check_schedule(node.body, late=late)
        if not isinstance(node, Op | Call) or node.name == "barrier":
            latest.clear()
            continue
        if node.name == DECOUPLING_PULSE:
            continue
        previous = latest.get(node.qubits[0]) if len(node.qubits) == 1 else None
        if previous and len(previous.qubits) == 1:
            gate, neighbour = (previous, node) if late else (node, previous)
            if gate.name != "delay" and neighbour.name == "delay":
                when = "late" if late else "soon"
                raise Failed(
                    f"this `{gate.name}` is not as {when} as possible, as output.schedule asks",
                    gate.line,
                )
        latest.update(dict.fromkeys(node.qubits, node))
