"""Relating a device table to the program that is checked against it.

The table may be the program's own, a whole coupling map, or one star of a backend, and each of them
may number its qubits otherwise than the program does.
"""

from typing import NamedTuple

from qasmgen.device.device import Device
from qasmgen.ir.header import Header
from qasmgen.qasm.nodes import Listing
from qasmgen.spec.backends.translated import is_made_without_gates, with_calibration_of
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.numbering import as_part_of_backend, as_seen_by, on_backend_qubits
from qasmgen.spec.spec import Spec


class DeviceMatch(NamedTuple):
    """A device as one program sees it. `LoadedProgram` describes the attributes."""

    device: Device
    machine: Device
    machine_qubits: tuple[int, ...]
    needs_translation: bool


def match_device(
    table: DeviceTable, header: Header | None, listing: Listing, hub: int | None
) -> DeviceMatch:
    """Return the device with this table, in the program's numbering and in its own.

    Args:
        hub: A hub in place of the table's. Only the couplings with that qubit remain.
    """
    made_for = header.spec.device if header else None
    is_another = table is not made_for
    # Only a program that declares its qubits is put on a backend's star by `run`.
    for_run = made_for if listing.declares_qubits else None
    described = None
    if is_another:
        table, described = _in_machine_numbers(table, for_run, listing)
    if hub is not None:
        couplings = table.couplings and tuple(pair for pair in table.couplings if hub in pair)
        table = table.model_copy(update={"hub": hub, "couplings": couplings, "other_gates": None})

    seen, seen_described = table, described
    numbers: tuple[int, ...] = ()
    if made_for and is_another and table.couplings is not None and not table.backend_qubits:
        seen = as_seen_by(made_for, table, physical=not listing.declares_qubits)
        numbers = seen.backend_qubits or ()
        if described and numbers:
            seen_described = tuple(map(numbers.index, set(described) & set(numbers)))

    translates = for_run is not None and _needs_translation(for_run, table)
    if for_run and is_made_without_gates(for_run, table):
        seen = with_calibration_of(for_run, seen)
        table = table.model_copy(update={"direction": "both"})  # `run` reverses a gate if needed
    device = Device(
        seen, assumes_durations=header is not None, translates=translates, described=seen_described
    )
    return DeviceMatch(device, Device(table, described=described), numbers, translates)


def _in_machine_numbers(
    table: DeviceTable, for_run: DeviceTable | None, listing: Listing
) -> tuple[DeviceTable, tuple[int, ...] | None]:
    """Give a backend's star the backend's numbers, unless the program numbers that star alike.

    Returns:
        The table, and the qubits that it describes if it is now only a part of the machine.
    """
    star = table.backend_qubits
    if star and for_run and for_run.backend_qubits:
        if star != for_run.backend_qubits:
            return as_part_of_backend(table), star
    elif star and (not listing.declares_qubits or listing.qubits > len(star)):
        return on_backend_qubits(table), star
    return table, None


def _needs_translation(made_for: DeviceTable, backend: DeviceTable) -> bool:
    """Return whether a program was made for a backend, but in gates that the backend lacks."""
    if backend.lacks_written_gates:
        return bool(made_for.backend_qubits or made_for.backend_gates)
    written = {*Device(made_for).written_gates, made_for.entangler}
    return is_made_without_gates(made_for, backend) and not written <= set(Device(backend).gates)


def spec_for_header(spec: Spec, header: Header) -> Spec:
    """Return a spec with its device in the form that a program of release 1.2.0 would have stored.

    That release did not list a backend's gates, and always numbered its star from 0. The spec of
    any other program is returned as it is.
    """
    made_for, device = header.spec.device, spec.device
    if not made_for.backend_qubits:
        return spec
    if made_for.backend_qubits == device.backend_qubits:
        if not header.spec.output.physical_qubits and is_made_without_gates(made_for, device):
            device = with_calibration_of(made_for, device)
    elif on_backend_qubits(made_for).to_dict() == device.to_dict():
        device = made_for
    return spec if device is spec.device else spec.model_copy(update={"device": device})
