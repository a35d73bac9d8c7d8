"""Fit a new device to an existing program, and check that it can run the program's gates."""

import json
from collections.abc import Iterable

from qasmgen.device.device import Device
from qasmgen.errors import InputError
from qasmgen.ir.operations import Operation
from qasmgen.spec.backends.chip import Chip
from qasmgen.spec.backends.stars import Star
from qasmgen.spec.backends.tables import star_device_table
from qasmgen.spec.couplings import BROKEN_ERROR_RATE
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.numbering import as_seen_by, on_backend_qubits, with_assumed_durations
from qasmgen.spec.spec import Spec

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
        table = with_assumed_durations(given)
        if (
            spec.output.physical_qubits
            or table.is_resonator
            or (made_for.couplings and not is_renumbered)
        ):
            table = on_backend_qubits(table)
        if table.couplings and not table.backend_qubits:
            table = as_seen_by(made_for, table, physical=spec.output.physical_qubits)
    for key in _FIXED_KEYS:
        old, new = getattr(made_for, key), getattr(table, key)
        if old != new:
            raise InputError(
                f"it was compiled for {key} = {json.dumps(old)}, "
                f"but the device has {json.dumps(new)}; {_REMEDY}"
            )
    return _with_leaves_first(table, made_for.leaves(spec.width)[: spec.width])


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


def require_runnable(operations: Iterable[Operation], device: Device) -> None:
    """Raise `InputError` unless the device can run each operation on its qubits."""
    numbers = device.table.backend_qubits
    for operation in {(each.name, each.qubits): each for each in operations}.values():
        if fault := _fault(operation, device):
            qubits = operation.qubits
            if numbers and max(qubits) < len(numbers):
                qubits = tuple(numbers[qubit] for qubit in qubits)
            place = f"qubit{'s' * (len(qubits) > 1)} {', '.join(map(str, qubits))}"
            raise InputError(f"it has `{operation.name}` on {place}, but {fault}; {_REMEDY}")


def _fault(operation: Operation, device: Device) -> str | None:
    name, qubits = operation.name, operation.qubits
    if device.table.qubits and max(qubits) >= device.size(0):
        return f"the device has only {device.size(0)} qubits"
    if operation.is_gate and name not in device.gates:
        return f"the device has only {', '.join(device.gates)}"
    if len(qubits) == 2:
        if not device.couples(*qubits):
            return "the device does not couple them"
        if name not in (*_SYMMETRIC_ENTANGLERS, "move") and not device.allows(*qubits):
            return "the device runs it only in the other direction"
    if name == "measure":
        error = max(device.error_rate(kind, qubits) for kind in ("readout_0", "readout_1"))
    else:
        error = device.gate_error(name, qubits)
    return "its error rate marks it as broken" if error >= BROKEN_ERROR_RATE else None
