"""The checks that need only a tally of the gates: coupling, gate set and counts."""

import numpy as np

from qasmgen.device.device import Device
from qasmgen.physics.distance import state_distance
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import matrix_of
from qasmgen.qasm.nodes import Call, Op, descendants, unrolled
from qasmgen.qasm.register import Register
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.report import Passed

_SYMMETRIC = (
    "cz",
    "swap",
    "iswap",
    "cp",
    "cu1",
    "rxx",
    "ryy",
    "rzz",
    "zzmax",
    "rxxyyzz",
    "xy",
    "pswap",
)


def require_certainty(program: LoadedProgram, check: str) -> None:
    """We write nothing that cannot be judged, so in one of our files it is a fault."""
    if doubt := program.listing.doubt(check):
        raise (Failed if program.header else Skipped)(
            f"cannot be judged: {doubt.reason}", doubt.line
        )


def check_coupling(program: LoadedProgram) -> Passed:
    device, hub = program.device, program.device.hub
    size = device.table.qubits and device.size(0)
    if size and (
        outside := next((op for op, _ in program.uses if max(op.qubits, default=0) >= size), None)
    ):
        raise Failed(
            f"the device has {size} qubits, so there is no qubit {max(outside.qubits)}",
            outside.line,
        )
    joint = [op for op, _ in program.gates if len(op.qubits) > 1]
    for op in joint:
        if len(op.qubits) > 2:
            raise Failed(
                f"{_named(op)} acts on {len(op.qubits)} qubits; decompose it into pairs with the hub",
                op.line,
            )
        if hub not in op.qubits:
            fitting = set.intersection(*(set(other.qubits) for other in joint))
            hint = (
                f"--hub {min(fitting)} would fit"
                if fitting
                else "no qubit is the hub of all gates, so route it"
            )
            raise Failed(f"{_named(op)} does not touch the hub, qubit {hub}; {hint}", op.line)
        wrong_way = device.direction == ("leaf-to-hub" if op.qubits[0] == hub else "hub-to-leaf")
        if wrong_way and op.name not in (*_SYMMETRIC, "move"):
            raise Failed(
                f"{_named(op)} runs against the device's direction, {device.direction}", op.line
            )
    require_certainty(program, "coupling")
    if device.table.is_resonator:
        program.on_qubits(program.listing.nodes)
        return Passed(
            f"every two-qubit gate touches the resonator, {hub}, and the moves keep its rules"
        )
    return Passed(f"every two-qubit gate touches the hub, qubit {hub}")


def check_gate_set(program: LoadedProgram) -> Passed:
    device = program.device
    if not program.device_is_named:
        raise Skipped("no device is named; give one with --device")
    for op, _ in program.uses:
        if op.name not in (*device.gates, "barrier", "delay", "measure", "reset", "gphase"):
            raise Failed(
                f"the device has no gate `{op.name}`; it has {', '.join(device.gates)}", op.line
            )
        if op.name == "measure" and device.table.readout == "hub" and op.qubits != (device.hub,):
            raise Failed(
                f"the device reads out only through the hub, not on qubit {op.qubits[0]}", op.line
            )
    nodes = descendants(program.listing.nodes) if program.native else ()
    calls = (node for node in nodes if isinstance(node, Call) and node.name in device.defined_gates)
    for call in {(call.name, call.angles): call for call in calls}.values():
        if not _is_the_device_s(call, device):
            raise Failed(
                f"this file's `{call.name}` is not the device's {_meaning(call.name, device)}",
                call.line,
            )
    require_certainty(program, "gate-set")
    return Passed(f"uses only {', '.join(program.counts)}" if program.counts else "uses no gates")


def check_counts(program: LoadedProgram, most_two_qubit: int | None) -> Passed:
    require_certainty(program, "counts")
    header, total, two_qubit = program.header, sum(program.counts.values()), program.two_qubit_gates
    if header:
        for name in sorted(header.counts.keys() | program.counts.keys()):
            if (declared := header.counts.get(name, 0)) != (found := program.counts.get(name, 0)):
                message = f"the header declares {declared:,} {name}, but the program runs {found:,}"
                raise Failed(message, header.lines.get("counts"))
        if (declared := sum(header.sections.values())) != total:
            message = (
                f"the header's sections hold {declared:,} gates, but the program runs {total:,}"
            )
            raise Failed(message, header.lines.get("sections"))
        fold = header.role.fold
        for spec in (header.spec, program.spec or header.spec):
            if (budget := spec.evolution.max_two_qubit) is not None and two_qubit > fold * budget:
                allowed = f"{fold} times " * (fold > 1) + f"the spec's budget of {budget:,}"
                raise Failed(f"{two_qubit:,} two-qubit gates exceed {allowed}")
    if most_two_qubit is not None and (
        wide := next((op for op, _ in program.gates if len(op.qubits) > 2), None)
    ):
        raise Skipped(f"{_named(wide)} has no two-qubit count until it is decomposed", wide.line)
    if most_two_qubit is not None and two_qubit > most_two_qubit:
        raise Failed(f"{two_qubit:,} two-qubit gates exceed the budget of {most_two_qubit:,}")
    return Passed(f"{two_qubit:,} two-qubit gates of {total:,}" + ", as declared" * bool(header))


def _named(op: Op) -> str:
    return f"{op.name} on qubits {', '.join(map(str, op.qubits))}"


def _meaning(name: str, device: Device) -> str:
    conditional = (
        "conditional rotation by an angle" if device.table.tunable else "conditional ±π/2 rotation"
    )
    return {
        "crot": conditional,
        "rzz": "ZZ rotation",
        "r": "pulse",
        "move": "exchange with the resonator",
    }[name]


def _is_the_device_s(call: Call, device: Device) -> bool:
    """Whether the body is that gate, up to a phase. `move` is undefined on |11⟩, so it may do anything there."""
    shape = {"crot": (1 + device.table.tunable, 2), "rzz": (1, 2), "r": (2, 1), "move": (0, 2)}[
        call.name
    ]
    known = [call.angles, *(op.angles for op in unrolled(call.body))]
    if (len(call.angles), len(call.qubits)) != shape or any(None in angles for angles in known):
        return False
    found = Register(call.qubits).operator(call.body)
    if call.name == "move":
        expected, found = np.eye(4)[:, [0, 2, 1]], found[:, :3]
    elif call.name == "crot":
        phi, theta, *_ = *call.angles, np.pi / 2
        generator = np.kron([[0, np.exp(-1j * phi)], [np.exp(1j * phi), 0]], np.diag([1, -1]))
        expected = np.cos(theta / 2) * np.eye(4) - 1j * np.sin(theta / 2) * generator
    else:
        expected = matrix_of(call.name, call.angles, None)
    return state_distance(expected, found) < 1e-9
