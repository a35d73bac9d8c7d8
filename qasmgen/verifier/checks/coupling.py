"""The coupling check: every two-qubit gate must join qubits that the device couples."""

from qasmgen.device.device import Device
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import NOT_GATES, Op
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.couplings import BROKEN_ERROR_RATE
from qasmgen.verifier.checks.structure import describe_gate, require_understood
from qasmgen.verifier.report import Passed

_IDLE = ("barrier", "delay")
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
    """Check that the qubits exist, and that the device couples those of every multi-qubit gate."""
    device = program.machine
    require_described_qubits(program)
    ops = [_on_machine(op, program) for op, _ in program.operation_counts]
    _check_qubits_exist(ops, device)
    multi_qubit_gates = [op for op in ops if len(op.qubits) > 1 and op.name not in NOT_GATES]
    for op in multi_qubit_gates:
        _check_gate(op, device, multi_qubit_gates)
    require_understood(program, "coupling")
    if device.table.is_resonator:
        program.without_resonator(program.listing.nodes)  # this fails if a `move` breaks the rules
        message = (
            f"every two-qubit gate touches the resonator, qubit {device.hub}, "
            "and every `move` into or out of it is allowed"
        )
    elif device.table.couplings is None:
        message = f"every two-qubit gate touches the hub, qubit {device.hub}"
    else:
        message = "the device couples the qubits of every two-qubit gate"
    if program.machine_qubits:
        numbers = ", ".join(map(str, program.machine_qubits))
        message += f", once `run` has put the program on its qubits {numbers}"
    return Passed(message, warning=_star_numbers_warning(program), stale=_broken_part(ops, device))


def require_described_qubits(program: LoadedProgram) -> None:
    """Fail a program that leaves the one star of a backend that the device describes."""
    device = program.machine
    for use, _ in program.operation_counts:
        op = _on_machine(use, program)
        if op.name not in _IDLE and not device.describes(op.qubits):
            outside = next(qubit for qubit in op.qubits if not device.describes((qubit,)))
            raise Failed(
                f"`{op.name}` runs on the backend's qubit {outside}, but the device describes only "
                f"the qubits {', '.join(map(str, device.described or ()))}; give the backend "
                "itself, or `device_from(backend, whole_map=True)`",
                op.line,
            )


def _broken_part(ops: list[Op], device: Device) -> str | None:
    """Describe the first operation on a qubit or a coupling that the device marks as broken."""
    for op in ops if device.table.errors else ():
        if op.name == "measure":
            parts = [("readout", kind, op.qubits) for kind in ("readout_0", "readout_1")]
        elif op.name in NOT_GATES:
            continue
        else:
            parts = [("qubit", "one_qubit", (qubit,)) for qubit in op.qubits]
            if len(op.qubits) == 2:
                parts.append(("coupling", "move" if op.name == "move" else "two_qubit", op.qubits))
        for part, kind, qubits in parts:
            if device.error_rate(kind, qubits) >= BROKEN_ERROR_RATE:
                place = f"{'readout of qubit' if part == 'readout' else part} "
                place += "-".join(map(str, qubits))
                return (
                    f"`{op.name}` on line {op.line} uses the {place}, whose error rate marks it as "
                    "broken; put the program on other qubits"
                )
    return None


def _star_numbers_warning(program: LoadedProgram) -> str | None:
    """Warn of physical qubits that are not the backend's, as release 1.2.0 wrote them."""
    numbers = program.header.spec.device.backend_qubits if program.header else None
    if program.listing.declares_qubits or not numbers or numbers == tuple(range(len(numbers))):
        return None
    return (
        f"its physical qubits stand for the backend's qubits {', '.join(map(str, numbers))}, "
        "where only `run` puts them; generate it again before you hand it over"
    )


def _on_machine(op: Op, program: LoadedProgram) -> Op:
    """Return an operation on the qubits that it runs on, if the program numbers them otherwise."""
    numbers = program.machine_qubits
    if not numbers:
        return op
    if max(op.qubits, default=0) >= len(numbers):
        raise Failed(
            f"the header's backend_qubits has no place for qubit {max(op.qubits)}", op.line
        )
    return op._replace(qubits=tuple(numbers[qubit] for qubit in op.qubits))


def _check_qubits_exist(ops: list[Op], device: Device) -> None:
    if not device.table.qubits:
        return
    size = device.size(0)
    for op in ops:
        is_outside_star = not device.describes(op.qubits)  # the backend has more than the table
        if not is_outside_star and max(op.qubits, default=0) >= size:
            raise Failed(
                f"the device has {size} qubits, so there is no qubit {max(op.qubits)}", op.line
            )


def _check_gate(op: Op, device: Device, all_gates: list[Op]) -> None:
    """Check the qubits and the direction of one gate. `all_gates` serves only for advice."""
    is_star = device.table.couplings is None
    if len(op.qubits) > 2:
        raise Failed(
            f"{describe_gate(op)} acts on {len(op.qubits)} qubits; "
            f"decompose it into two-qubit gates{' with the hub' if is_star else ''}",
            op.line,
        )
    first, second = op.qubits
    other_gates = dict(device.table.other_gates or ())
    if op.name in other_gates:
        orders = [op.qubits, op.qubits[::-1]] if op.name in _UNDIRECTED_GATES else [op.qubits]
        if not any(pair in other_gates[op.name] for pair in orders):
            raise Failed(f"the device has no {describe_gate(op)}", op.line)
        return
    if not device.couples(first, second):
        if is_star:
            fault = (
                f"does not touch the hub, qubit {device.hub}, to which alone the other qubits are "
                f"coupled; {_hub_advice(all_gates)}"
            )
        else:
            by_gate = f" by `{device.table.entangler}`" if other_gates else ""
            fault = f"joins qubits that the device does not couple{by_gate}; "
            fault += _neighbours(first, device)
        raise Failed(f"{describe_gate(op)} {fault}", op.line)
    if op.name not in _UNDIRECTED_GATES and not device.allows(first, second):
        direction = device.direction
        if direction == "as-listed":
            direction = f"which is from {second} to {first}"
        raise Failed(
            f"{describe_gate(op)} runs against the device's direction, {direction}", op.line
        )


def _neighbours(qubit: int, device: Device) -> str:
    others = sorted({sum(pair) - qubit for pair in device.table.couplings or () if qubit in pair})
    if not others:
        return f"qubit {qubit} has no coupling"
    return f"qubit {qubit} is coupled to {', '.join(map(str, others))}"


def _hub_advice(gates: list[Op]) -> str:
    """Suggest a qubit that all these gates touch, or else that the program be routed."""
    shared = set.intersection(*(set(op.qubits) for op in gates))
    if shared:
        return f"--hub {min(shared)} would fit"
    return (
        "no qubit is part of every two-qubit gate, so route the program for a star, "
        "or give the device's `couplings`"
    )
