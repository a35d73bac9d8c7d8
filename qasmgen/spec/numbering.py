"""Relating the qubits of a program to those of a machine.

A device table has one of two numberings. With `backend_qubits`, it describes one star of a backend,
numbered from 0. Without that key, its numbers are the machine's own. This module chooses the star
that a spec's programs use, and converts a table from one numbering to the other.
"""

from collections.abc import Mapping
from typing import Any

from qasmgen.spec.backends.chip import Chip, Locus
from qasmgen.spec.backends.stars import best_star
from qasmgen.spec.by_qubit import UNKNOWN_DURATION, ByQubit
from qasmgen.spec.couplings import COUPLING_VALUES, values_by_qubit, with_values, working_neighbours
from qasmgen.spec.device import DeviceTable
from qasmgen.support.units import SECOND


def device_for_programs(device: DeviceTable, width: int, *, physical: bool) -> DeviceTable:
    """Return the table for which a spec's programs are compiled, and which their headers store.

    It has a hub. If the programs run without a translation, as those
    with physical qubits and those for a resonator do, it also has the backend's own numbers.

    Args:
        width: The number of qubits that the programs need.
        physical: The spec's `output.physical_qubits`.
    """
    if device.has_open_hub:
        hub = best_star(_chip_of_table(device), width).hub
        device = device.model_copy(update={"hub": hub})
    return on_backend_qubits(device) if physical or device.is_resonator else device


def on_backend_qubits(device: DeviceTable) -> DeviceTable:
    """Return a table with `backend_qubits` in the backend's numbers, and any other as it is."""
    numbers = device.backend_qubits
    if not numbers or numbers == tuple(range(len(numbers))):
        return device
    return as_part_of_backend(device)


def as_part_of_backend(device: DeviceTable) -> DeviceTable:
    """Return a table with `backend_qubits` as a coupling map, in the backend's numbers."""
    numbers = device.backend_qubits or ()
    if device.couplings is None:
        order = -1 if device.direction == "leaf-to-hub" or device.is_resonator else 1
        pairs = tuple((device.hub, leaf)[::order] for leaf in device.leaves(0))
        device = device.model_copy(update={"couplings": pairs})
    used = numbers[: max(device.qubits or 0, device.hub + 1)]
    return renumbered(device, dict(enumerate(used)))


def as_seen_by(made_for: DeviceTable, machine: DeviceTable, *, physical: bool) -> DeviceTable:
    """Return a machine's coupling map in the numbering of a qasmgen program, and with its hub.

    Args:
        made_for: The device in the program's header.
        machine: A table with `couplings`, in the machine's own numbers.
        physical: Whether the program has physical qubits, whose numbers are always the machine's.
    """
    if made_for.backend_qubits and not physical:
        new_numbers = {number: qubit for qubit, number in enumerate(made_for.backend_qubits)}
        machine = renumbered(machine, new_numbers)
        machine = machine.model_copy(update={"backend_qubits": made_for.backend_qubits})
    return machine.model_copy(update={"hub": made_for.hub}) if machine.has_open_hub else machine


def renumbered(device: DeviceTable, new_numbers: Mapping[int, int]) -> DeviceTable:
    """Return the part of a table with couplings that concerns some qubits, under new numbers.

    If the hub is not among those qubits, it gets the next number after them.
    """
    size = max(new_numbers.values()) + 1
    changes: dict[str, Any] = {
        "qubits": size,
        "backend_qubits": None,
        "other_gates": None,
        "couplings": tuple(
            (new_numbers[first], new_numbers[second])
            for first, second in device.couplings or ()
            if first in new_numbers and second in new_numbers
        ),
    }
    if not device.has_open_hub:
        changes["hub"] = new_numbers.get(device.hub, size)
        if device.is_resonator and changes["hub"] == size - 1:
            changes["qubits"] = size - 1  # A resonator after the last qubit is not counted.
    values = {key: value.renumbered(new_numbers) for key, value in values_by_qubit(device)}
    return with_values(device, values).model_copy(update=changes)


def with_assumed_durations(device: DeviceTable) -> DeviceTable:
    """Replace each unknown duration by the generic preset's, since a schedule needs them all."""
    changed: dict[str, ByQubit[Any] | None] = {}
    for key, value in values_by_qubit(device):
        known = {name: entry for name, entry in value.entries if entry != UNKNOWN_DURATION}
        if len(known) < len(value.entries):
            generic = dict(values_by_qubit(DeviceTable.model_validate({})))
            defaults = dict(generic[key].entries) if key in generic else {}
            changed[key] = ByQubit(tuple(sorted((defaults | known).items())))
    return with_values(device, changed) if changed else device


def _chip_of_table(device: DeviceTable) -> Chip:
    """Describe a table with couplings as a `Chip`, on which stars can be compared."""
    neighbours = working_neighbours(device)
    pairs: set[Locus] = {(qubit, other) for qubit in neighbours for other in neighbours[qubit]}
    chip = Chip(list(range(device.qubits or 0)), device.entangler, pairs, set())
    singles = {(qubit,) for qubit in chip.qubits}
    for key, value in values_by_qubit(device):
        scale = 1 if key.startswith("errors") else 1 / SECOND
        for locus in pairs if key.rpartition(".")[2] in COUPLING_VALUES else singles:
            chip.record(key, locus, value.at(locus, device.hub), scale)
    return chip
