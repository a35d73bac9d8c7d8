"""Fit a new device to an existing program, and check that it can run the program's gates."""

import json
from collections.abc import Iterable

from qasmgen.device.device import Device
from qasmgen.errors import InputError
from qasmgen.ir.operations import Operation
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.backends.chip import Chip
from qasmgen.spec.backends.stars import Star
from qasmgen.spec.backends.tables import star_device_table
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.numbering import as_part_of_backend, as_seen_by, on_backend_qubits
from qasmgen.spec.spec import Spec
from qasmgen.verifier.checks.coupling import check_coupling, require_described_qubits

# The gates of a program were chosen for these keys, so no schedule can make up for a change.
_FIXED_KEYS = ("hub_kind", "entangler", "tunable", "readout", "hub")
_SYMMETRIC_ENTANGLERS = ("cz", "rzz")
_REMEDY = "correct the device, or use `qasmgen generate` to compile the spec for it"


def fitted_device(given: DeviceTable | Chip, spec: Spec) -> DeviceTable:
    """Return a device in the numbering of a spec's programs, for the header of the retimed ones.

    Raises:
        InputError: The device differs in a key that decides a program's gates.
    """
    made_for = spec.device
    is_renumbered = bool(made_for.backend_qubits) and not spec.output.physical_qubits
    if isinstance(given, Chip):
        table = _star_on_backend(given, spec, is_renumbered=is_renumbered)
    else:
        table = _in_numbering_of(given, spec, is_renumbered=is_renumbered)
    for key in _FIXED_KEYS:
        old, new = getattr(made_for, key), getattr(table, key)
        if old != new:
            raise InputError(
                f"it was compiled for {key} = {json.dumps(old)}, "
                f"but the device has {json.dumps(new)}; {_REMEDY}"
            )
    return _with_leaves_first(table, made_for.leaves(spec.width)[: spec.width])


def _in_numbering_of(table: DeviceTable, spec: Spec, *, is_renumbered: bool) -> DeviceTable:
    """Return a table in the numbering of a spec's programs, which stay on their own qubits."""
    made_for, physical = spec.device, spec.output.physical_qubits
    numbers = made_for.backend_qubits
    if numbers and not table.backend_qubits and not table.couplings:
        size = min(table.size(made_for.qubits or 0), made_for.qubits or 0)
        return table.model_copy(update={"backend_qubits": numbers, "qubits": size})
    if is_renumbered and table.backend_qubits not in (None, numbers):
        table = as_part_of_backend(table)
    elif physical or table.is_resonator or (made_for.couplings and not is_renumbered):
        table = on_backend_qubits(table)
    if table.couplings and not table.backend_qubits:
        return as_seen_by(made_for, table, physical=physical)
    return table


def _star_on_backend(chip: Chip, spec: Spec, *, is_renumbered: bool) -> DeviceTable:
    """Return the table of the program's own star on a backend, even if another is better now."""
    made_for = spec.device
    qubits = sorted([made_for.hub, *made_for.leaves(spec.width)])
    numbers = (made_for.backend_qubits or ()) if is_renumbered else range(qubits[-1] + 1)
    order = [numbers[qubit] for qubit in qubits]
    hub = numbers[made_for.hub]
    star = Star(hub, [qubit for qubit in order if qubit != hub], is_resonator=bool(chip.moves))
    table = DeviceTable.model_validate(star_device_table(chip, star, order))
    joined = [leaf for leaf in table.leaves(0) if chip.joins(order[leaf], hub)]
    if len(joined) < len(star.leaves) and table.couplings is None:
        table = table.model_copy(update={"couplings": tuple((table.hub, leaf) for leaf in joined)})
    return table if is_renumbered else on_backend_qubits(table)


def _with_leaves_first(table: DeviceTable, leaves: list[int]) -> DeviceTable:
    """Put the couplings of these leaves first, so that each site keeps its default qubit."""
    if not table.couplings or table.leaves(0)[: len(leaves)] == leaves:
        return table
    rank = {frozenset((table.hub, leaf)): index for index, leaf in enumerate(leaves)}
    pairs = sorted(table.couplings, key=lambda pair: rank.get(frozenset(pair), len(rank)))
    return table.model_copy(update={"couplings": tuple(pairs)})


def in_allowed_order(operation: Operation, device: Device) -> Operation:
    """Swap the operands of a symmetric gate if the device lists them the other way round."""
    if operation.name in _SYMMETRIC_ENTANGLERS and not device.allows(*operation.qubits):
        return operation._replace(qubits=operation.qubits[::-1])
    return operation


def require_same_qubits(program: LoadedProgram) -> None:
    """Raise `InputError` if a program's new device is a star of other qubits than its own."""
    try:
        require_described_qubits(program)
    except Failed as failure:
        raise InputError(failure.message) from None


def require_runnable(program: LoadedProgram, operations: Iterable[Operation]) -> None:
    """Raise `InputError` unless a program's new device can run its operations where they are.

    Args:
        operations: The program's operations without its decoupling pulses, which are made anew.
    """
    gates = Device(program.machine.table).gates
    for operation in operations:
        if operation.is_gate and operation.name not in gates:
            raise InputError(
                f"it has `{operation.name}`, but the device has only {', '.join(gates)}; {_REMEDY}"
            )
    try:
        broken = check_coupling(program).stale
    except Failed as failure:
        raise InputError(f"{failure.message}; {_REMEDY}") from None
    if broken:
        raise InputError(f"{broken} with `qasmgen generate`")
