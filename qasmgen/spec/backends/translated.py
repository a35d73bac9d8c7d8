"""Seeing a backend as a program does that `run` has to translate for it.

The tables of release 1.2.0 did not list a backend's gates. A program that was made from one has the
default gates, and its schedule allows for what `run` makes of them.
"""

from typing import Any

from qasmgen.spec.by_qubit import UNKNOWN_DURATION, ByQubit
from qasmgen.spec.couplings import COUPLING_VALUES, values_by_qubit, with_values
from qasmgen.spec.device import DeviceTable

# A table rounds its clock period to femtoseconds, which changes a duration by about 1e-6.
_CLOCK_ROUNDING = 1e-5
_DURATIONS_OF_ROTATIONS = ("durations.rx", "durations.ry")


def is_made_without_gates(made_for: DeviceTable, backend: DeviceTable) -> bool:
    """Return whether a program's device is a star of a backend, but without its gates and clock."""
    same_entangler = backend.entangler if backend.entangler != "ecr" else "cx"
    return bool(
        made_for.backend_qubits
        and not made_for.is_resonator
        and made_for.entangler == same_entangler
        and (backend.backend_qubits or backend.couplings)
        and _lists_gates_or_clock(backend)
        and not _lists_gates_or_clock(made_for)
    )


def _lists_gates_or_clock(table: DeviceTable) -> bool:
    return bool(table.gates or table.backend_gates or table.alignment)


def with_calibration_of(made_for: DeviceTable, backend: DeviceTable) -> DeviceTable:
    """Return a program's device with each value replaced that differs on the backend.

    Both tables must be in the program's numbering.
    """
    old, new = dict(values_by_qubit(made_for)), dict(values_by_qubit(backend))
    changes: dict[str, ByQubit[Any] | None] = {}
    for key in old.keys() | new.keys():
        is_duration = key.startswith("durations")
        if key not in old or key not in new:
            if not is_duration:  # The two tables time different gates.
                changes[key] = new.get(key)
        elif not _agree(key, made_for, old[key], backend, new[key]):
            changes[key] = new[key]
    if pulses := changes.get("durations.one_qubit"):
        for key in _DURATIONS_OF_ROTATIONS:
            if key in old and key not in new:  # Such a rotation becomes two pulses.
                doubled = ((name, max(2 * time, UNKNOWN_DURATION)) for name, time in pulses.entries)
                changes[key] = ByQubit(tuple(doubled))
    return with_values(made_for, changes)


def _agree(
    key: str, made_for: DeviceTable, old: ByQubit[Any], backend: DeviceTable, new: ByQubit[Any]
) -> bool:
    """Return whether two values are the same on the program's star, apart from the clock."""
    hub, leaves = made_for.hub, made_for.leaves(0)
    is_of_pair = key.rpartition(".")[2] in COUPLING_VALUES
    loci = [(leaf, hub) for leaf in leaves] if is_of_pair else [(each,) for each in (hub, *leaves)]
    period = (backend.grid or 0) if key.startswith("durations") else 0
    for locus in loci:
        before, now = old.at(locus, hub), new.at(locus, backend.hub)
        if before is None or now is None:
            if before != now:
                return False
        elif abs(now - before) > max(period - 1, _CLOCK_ROUNDING * before):
            return False
    return True
