"""The checks of the gate set and the counts, which need only a tally of the program's gates."""

from qasmgen.device.device import Device
from qasmgen.ir.header import Header
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Box, Branch, Loop, Op, descendants
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.report import Passed

_STATEMENT_OF_NODE: dict[type, str] = {Loop: "for", Box: "box"}
_ALWAYS_ALLOWED = ("barrier", "delay", "measure", "reset", "gphase")
_TEMPLATE_ADVICE = "; for other gates, set device.gates instead of rewriting them in a template"
_GATE_DESCRIPTIONS = {
    "ecr": "echoed cross-resonance gate",
    "rzz": "ZZ rotation",
    "r": "pulse",
    "move": "exchange with the resonator",
}


def require_understood(program: LoadedProgram, check: str) -> None:
    """End a check if the program has a construct that the reader cannot evaluate for that check.

    Raises:
        Skipped: The program is another tool's.
        Failed: The program is from qasmgen, which never writes such a construct.
    """
    doubt = program.listing.skip_reason(check)
    if doubt:
        verdict = Failed if program.header else Skipped
        raise verdict(f"this cannot be checked: {doubt.reason}", doubt.line)


def check_gate_set(program: LoadedProgram) -> Passed:
    """Check that the device has every gate of the program, and can make every measurement."""
    device = program.device
    if not program.device_is_named:
        raise Skipped("no device is named; give one with --device")
    _check_gate_definitions(program)
    gates = (*device.gates, *device.unjudged_gates)
    allowed = {*gates, *_ALWAYS_ALLOWED}
    for op, _ in program.operation_counts:
        if op.name not in allowed:
            raise Failed(f"the device has no gate `{op.name}`; it has {', '.join(gates)}", op.line)
        if op.name == "measure" and device.table.readout == "hub" and op.qubits != (device.hub,):
            raise Failed(
                f"the device reads out only through the hub, not on qubit {op.qubits[0]}", op.line
            )
    _check_statements(program)
    require_understood(program, "gate-set")
    _require_compared_definitions(program)
    for op, _ in program.gates:
        if op.name in device.unjudged_gates:
            raise Skipped(
                f"the backend has a gate `{op.name}`, but qasmgen does not know its qubits and "
                "angles; check the file with the backend's own tools",
                op.line,
            )
    if not program.counts:
        return Passed("the program has no gates")
    if program.needs_translation:
        return Passed(
            f"`run` can translate every gate that the program uses: {', '.join(program.counts)}",
            warning="the program is not in the backend's own gates, so it needs translating; "
            "send it with `run`, or transpile it",
        )
    return Passed(f"the device has every gate that the program uses: {', '.join(program.counts)}")


def _check_statements(program: LoadedProgram) -> None:
    """Check that a program with physical qubits has no statement that the device refuses."""
    unsupported = program.device.table.unsupported
    if not unsupported or program.listing.declares_qubits:
        return
    for node in descendants(program.listing.nodes):
        statement = (
            node.name if isinstance(node, Op | Branch) else _STATEMENT_OF_NODE.get(type(node))
        )
        if statement in unsupported:
            raise Failed(f"the device does not support the statement `{statement}`", node.line)


def _check_gate_definitions(program: LoadedProgram) -> None:
    """Check that the file defines each of the device's own gates, such as `crot`, correctly.

    A simulator runs the definition, and the hardware runs its own gate, so the two must agree.
    """
    device = program.device
    for name in device.gates:
        if call := program.definitions.wrong_call(name, tunable=device.table.tunable):
            raise Failed(
                f"this file's definition of `{name}` is not the device's "
                f"{_gate_description(name, device)}",
                call.line,
            )


def _require_compared_definitions(program: LoadedProgram) -> None:
    for name in program.device.gates:
        if call := program.definitions.undecided_call(name):
            raise Skipped(
                f"this file's definition of `{name}` cannot be compared with the device's gate, "
                "because an angle is not known",
                call.line,
            )


def _gate_description(name: str, device: Device) -> str:
    if name == "crot":
        if device.table.tunable:
            return "conditional rotation by an angle"
        return "conditional ±π/2 rotation"
    return _GATE_DESCRIPTIONS.get(name, "gate of that name")


def check_counts(program: LoadedProgram, max_two_qubit: int | None) -> Passed:
    """Check the gate counts against the header, the spec's budget and the user's budget."""
    require_understood(program, "counts")
    total = sum(program.counts.values())
    two_qubit = program.two_qubit_gates
    message = f"the program runs {total:,} gates, of which {two_qubit:,} are two-qubit gates"
    if program.header:
        _check_declared_counts(program, program.header, total)
        _check_spec_budget(program, program.header)
        message += ", as the header declares"
    if max_two_qubit is not None:
        for op, _ in program.gates:
            if len(op.qubits) > 2:
                raise Skipped(
                    f"{describe_gate(op)} has no two-qubit count until it is decomposed", op.line
                )
        if two_qubit > max_two_qubit:
            raise Failed(f"{two_qubit:,} two-qubit gates exceed the budget of {max_two_qubit:,}")
    return Passed(message)


def _check_declared_counts(program: LoadedProgram, header: Header, total: int) -> None:
    for name in sorted(header.counts.keys() | program.counts.keys()):
        declared = header.counts.get(name, 0)
        found = program.counts.get(name, 0)
        if declared != found:
            advice = _TEMPLATE_ADVICE if header.own_template else ""
            raise Failed(
                f"the header declares {declared:,} {name} gates, "
                f"but the program runs {found:,}{advice}",
                header.lines.get("counts"),
            )
    in_sections = sum(header.sections.values())
    if in_sections != total:
        raise Failed(
            f"the header's sections hold {in_sections:,} gates, but the program runs {total:,}",
            header.lines.get("sections"),
        )


def _check_spec_budget(program: LoadedProgram, header: Header) -> None:
    """Check `max_two_qubit` of both specs. A noise-scaled circuit gets its multiple of that."""
    two_qubit, scale = program.two_qubit_gates, header.role.fold
    for spec in (header.spec, program.spec or header.spec):
        budget = spec.evolution.max_two_qubit
        if budget is not None and two_qubit > scale * budget:
            multiple = f"{scale} times " if scale > 1 else ""
            raise Failed(
                f"{two_qubit:,} two-qubit gates exceed {multiple}the spec's budget of {budget:,}"
            )


def describe_gate(op: Op) -> str:
    """Name a gate and its qubits, for a message."""
    return f"{op.name} on qubit{'s' * (len(op.qubits) > 1)} {', '.join(map(str, op.qubits))}"
