"""The checks of the gate set and the counts, which need only a tally of the program's gates."""

import numpy as np

from qasmgen.device.device import Device
from qasmgen.ir.header import Header
from qasmgen.pauli import MATRIX_OF_LETTER
from qasmgen.physics.distance import state_distance
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import Call, Op, descendants, unroll_operations
from qasmgen.qasm.register import Register
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.report import Passed

_ALWAYS_ALLOWED = ("barrier", "delay", "measure", "reset", "gphase")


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
    allowed = {*device.gates, *_ALWAYS_ALLOWED}
    for op, _ in program.operation_counts:
        if op.name not in allowed:
            raise Failed(
                f"the device has no gate `{op.name}`; it has {', '.join(device.gates)}", op.line
            )
        if op.name == "measure" and device.table.readout == "hub" and op.qubits != (device.hub,):
            raise Failed(
                f"the device reads out only through the hub, not on qubit {op.qubits[0]}", op.line
            )
    if program.native:
        _check_gate_definitions(program)
    require_understood(program, "gate-set")
    if not program.counts:
        return Passed("the program has no gates")
    return Passed(f"the device has every gate that the program uses: {', '.join(program.counts)}")


def _check_gate_definitions(program: LoadedProgram) -> None:
    """Check that the file defines each of the device's own gates, such as `crot`, correctly.

    A simulator runs the definition, and the hardware runs its own gate, so the two must agree.
    """
    device = program.device
    distinct_calls = {
        (node.name, node.angles): node
        for node in descendants(program.listing.nodes)
        if isinstance(node, Call) and node.name in device.defined_gates
    }
    for call in distinct_calls.values():
        if not _matches_device_gate(call, device):
            raise Failed(
                f"this file's definition of `{call.name}` is not the device's "
                f"{_gate_description(call.name, device)}",
                call.line,
            )


def _gate_description(name: str, device: Device) -> str:
    if name == "crot":
        if device.table.tunable:
            return "conditional rotation by an angle"
        return "conditional ±π/2 rotation"
    return {"rzz": "ZZ rotation", "r": "pulse", "move": "exchange with the resonator"}[name]


def _matches_device_gate(call: Call, device: Device) -> bool:
    """Return whether the body of a call equals the device's gate of that name, up to a phase."""
    crot_angles = 2 if device.table.tunable else 1
    angles_and_qubits = {"crot": (crot_angles, 2), "rzz": (1, 2), "r": (2, 1), "move": (0, 2)}
    if (len(call.angles), len(call.qubits)) != angles_and_qubits[call.name]:
        return False
    if None in call.angles or any(None in op.angles for op in unroll_operations(call.body)):
        return False
    found = Register(call.qubits).operator(call.body)
    if call.name == "move":  # it is a swap, but undefined on |11⟩, so the last column is free
        expected = np.eye(4)[:, [0, 2, 1]]
        found = found[:, :3]
    elif call.name == "crot":
        phi, theta, *_ = *call.angles, np.pi / 2  # theta is π/2 unless the call gives it
        axis = [[0, np.exp(-1j * phi)], [np.exp(1j * phi), 0]]
        generator = np.kron(axis, MATRIX_OF_LETTER["Z"])
        expected = np.cos(theta / 2) * np.eye(4) - 1j * np.sin(theta / 2) * generator
    else:
        expected = gate_matrix(call.name, call.angles, None)
    return state_distance(expected, found) < 1e-9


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
            raise Failed(
                f"the header declares {declared:,} {name} gates, but the program runs {found:,}",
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
    return f"{op.name} on qubits {', '.join(map(str, op.qubits))}"
