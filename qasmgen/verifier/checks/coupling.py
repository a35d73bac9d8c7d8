"""The coupling check: every two-qubit gate must join qubits that the device couples."""

from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Op
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.checks.structure import describe_gate, require_understood
from qasmgen.verifier.report import Passed

# The device's direction does not apply to these gates, for which the order of operands is free.
_UNDIRECTED_GATES = (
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
    "move",
)


def check_coupling(program: LoadedProgram) -> Passed:
    """Check that the qubits exist, and that every multi-qubit gate joins a leaf to the hub."""
    device = program.device
    if device.table.qubits:
        size = device.size(0)
        for op, _ in program.operation_counts:
            if max(op.qubits, default=0) >= size:
                raise Failed(
                    f"the device has {size} qubits, so there is no qubit {max(op.qubits)}", op.line
                )
    multi_qubit_gates = [op for op, _ in program.gates if len(op.qubits) > 1]
    for op in multi_qubit_gates:
        if len(op.qubits) > 2:
            raise Failed(
                f"{describe_gate(op)} acts on {len(op.qubits)} qubits; "
                "decompose it into two-qubit gates with the hub",
                op.line,
            )
        if device.hub not in op.qubits:
            raise Failed(
                f"{describe_gate(op)} does not touch the hub, qubit {device.hub}, to which alone the "
                f"other qubits are coupled; {_hub_advice(multi_qubit_gates)}",
                op.line,
            )
        opposite = "leaf-to-hub" if op.qubits[0] == device.hub else "hub-to-leaf"
        if device.direction == opposite and op.name not in _UNDIRECTED_GATES:
            raise Failed(
                f"{describe_gate(op)} runs against the device's direction, {device.direction}",
                op.line,
            )
    require_understood(program, "coupling")
    if device.table.is_resonator:
        program.without_resonator(program.listing.nodes)  # this fails if a `move` breaks the rules
        return Passed(
            f"every two-qubit gate touches the resonator, qubit {device.hub}, "
            "and every `move` into or out of it is allowed"
        )
    return Passed(f"every two-qubit gate touches the hub, qubit {device.hub}")


def _hub_advice(gates: list[Op]) -> str:
    """Suggest a qubit that all these gates touch, or else that the program be routed."""
    shared = set.intersection(*(set(op.qubits) for op in gates))
    if shared:
        return f"--hub {min(shared)} would fit"
    return "no qubit is part of every two-qubit gate, so route the program for a star"
