"""Describing a backend, or one star on it, as a spec's `device` table."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.spec.backends.chip import Chip, Locus, chip_of
from qasmgen.spec.backends.stars import Star, best_star
from qasmgen.spec.by_qubit import key_of_qubits
from qasmgen.spec.couplings import BACKEND_ENTANGLERS, BROKEN_ERROR_RATE, COUPLING_VALUES
from qasmgen.spec.gates import ONE_QUBIT_GATES
from qasmgen.support.units import SECOND, UNITS, readable_duration

# The generic preset has a value for these, which must not pass for the backend's in a whole map.
_REQUIRED_DURATIONS = ("durations.one_qubit", "durations.two_qubit", "durations.measure")
# A duration that is this close to a whole number of clock periods is meant to be that number.
_PERIOD_ROUNDING = 1e-3


def device_from(
    backend: Any, *, sites: int | None = None, whole_map: bool = False
) -> dict[str, Any]:
    """Describe the best star of qubits on a Qiskit backend as a spec's `device` table.

    A star is a hub, and the working qubits that are coupled to it. The best one has the lowest
    errors. The table holds the durations, error rates and coherence times that the backend states
    for those qubits. No job is sent to the backend.

    Args:
        backend: A Qiskit `BackendV2`, or a `Target`.
        sites: The number of qubits that the star must hold, including any control or ancilla. By
            default, the best of the largest stars is chosen.
        whole_map: If true, describe all the backend's qubits and `couplings`, under its own
            numbers. Use that table to verify a transpiled file, or to retime programs.

    Returns:
        A `device` table of plain values, which you can put in a spec or save as JSON. The qubits
        of a star are numbered from 0, and `backend_qubits` lists the backend's index of each. The
        star may have more qubits than `sites`.

    Raises:
        InputError: If `backend` is not a backend, has no working qubit, or has no star that is
            large enough.

    Example:
        >>> import qasmgen
        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> couplings = [[0, 1], [1, 2], [2, 3], [2, 4]]
        >>> backend = GenericBackendV2(5, coupling_map=couplings, seed=1)
        >>> device = qasmgen.device_from(backend)
        >>> device["backend_qubits"]
        [1, 2, 3, 4]
        >>> device["hub"], device["entangler"]  # The hub is the backend's qubit 2.
        (1, 'cx')
        >>> qasmgen.device_from(backend, whole_map=True)["couplings"]
        [[0, 1], [1, 2], [2, 3], [2, 4]]
    """
    chip = chip_of(backend)
    star = best_star(chip, sites)
    if sites and star.capacity < sites:
        raise InputError(
            f"{sites} sites do not fit: the backend's largest star has {star.capacity}; "
            "use a larger one"
        )
    return whole_device_table(chip) if whole_map else star_device_table(chip, star)


def star_device_table(chip: Chip, star: Star, order: Sequence[int] = ()) -> dict[str, Any]:
    """Return the `device` table of a star, with its qubits renumbered from 0.

    Args:
        order: The star's qubits in the order of their new numbers. By default they are sorted.
    """
    qubits = list(order) or sorted([star.hub, *star.leaves])
    hub = qubits.index(star.hub)
    # A device table does not count a resonator that comes after all the qubits.
    ends_in_resonator = star.is_resonator and qubits[-1] == star.hub
    table: dict[str, Any] = {
        "qubits": len(qubits) - 1 if ends_in_resonator else len(qubits),
        "backend_qubits": qubits,
        "hub": hub,
        "hub_kind": "resonator" if star.is_resonator else "qubit",
        **_shared_keys(chip),
        **_star_direction(chip, star, qubits),
    }
    if set(chip.one_qubit_gates) >= set(ONE_QUBIT_GATES):
        del table["gates"]  # A simulator has every gate, so the default gates serve.
    _warn_of_impossible_t2(chip, qubits)
    for key, values in _calibration(chip).items():
        loci: dict[str, Locus] = {}
        for index, qubit in enumerate(qubits):
            if key.rpartition(".")[2] not in COUPLING_VALUES:
                loci[str(index)] = (qubit,)
            elif qubit != star.hub:
                loci[str(index)] = (star.hub, qubit)
                if values.get((qubit, star.hub)) != values.get((star.hub, qubit)):
                    loci[key_of_qubits((index, hub))] = (qubit, star.hub)
        by_qubit = {name: values[locus] for name, locus in loci.items() if locus in values}
        _put_values(table, key, by_qubit, is_complete=len(by_qubit) >= len(star.leaves))
    return table


def whole_device_table(chip: Chip) -> dict[str, Any]:
    """Return the `device` table of all of a backend, under its own numbers.

    A table has at most one resonator, so of a backend with several it describes the best.
    """
    table: dict[str, Any] = {"qubits": max(chip.qubits) + 1}
    pairs = sorted(chip.couplings)
    if chip.moves:
        hub = best_star(chip, None).hub
        pairs = [pair for pair in sorted(chip.moves) if pair[1] == hub and chip.joins(*pair)]
        table |= {"qubits": max(table["qubits"], hub), "hub": hub, "hub_kind": "resonator"}
    elif pairs:
        table["qubits"] = max(table["qubits"], max(map(max, pairs)) + 1)
    table |= _shared_keys(chip)
    if pairs:
        table["couplings"] = [list(pair) for pair in pairs]
        table["direction"] = "both" if chip.moves else "as-listed"
    if pairs and chip.other_gates:
        others = chip.other_gates.items()
        table["other_gates"] = {name: sorted(map(list, loci)) for name, loci in others}
    described = {*chip.one_qubit_gates, chip.gate, *chip.other_gates}
    if described != set(chip.all_gates) and not chip.moves:
        table["backend_gates"] = list(chip.all_gates)
    _put_whole_calibration(table, chip, set(pairs).union(*chip.other_gates.values()))
    return table


def _put_whole_calibration(table: dict[str, Any], chip: Chip, listed: set[Locus]) -> None:
    """Store the values of all qubits and of the listed pairs, and mark the unknown durations."""
    calibration = _calibration(chip)
    for key in dict.fromkeys([*calibration, *_REQUIRED_DURATIONS]):
        values = calibration.get(key, {})
        if key.rpartition(".")[2] in COUPLING_VALUES:
            # A pair has the value of its reverse, unless it has one of its own.
            loci = [
                pair
                for pair in sorted(listed)
                if pair[0] < pair[1]
                or pair[::-1] not in listed
                or values.get(pair) != values.get(pair[::-1])
            ]
        else:
            loci = sorted({(qubit,) for qubit in chip.qubits} | values.keys())
        by_qubit = {key_of_qubits(locus): values[locus] for locus in loci if locus in values}
        is_complete = len(by_qubit) == len(loci)
        if key.startswith("durations") and not is_complete:
            by_qubit["default"] = "unknown"
            is_complete = True
        _put_values(table, key, by_qubit, is_complete=is_complete)


def _shared_keys(chip: Chip) -> dict[str, Any]:
    """Return the keys that are the same for every star of a backend."""
    keys: dict[str, Any] = {"entangler": chip.gate if chip.gate in BACKEND_ENTANGLERS else "cx"}
    if chip.one_qubit_gates:
        keys["gates"] = list(chip.one_qubit_gates)
    if not chip.one_qubit_gates or chip.gate not in BACKEND_ENTANGLERS:
        keys["backend_gates"] = list(chip.all_gates)
    if chip.dt:
        keys["grid"] = readable_duration(round(chip.dt * SECOND), None)
        keys["alignment"] = _alignment(chip, chip.dt)
    if chip.unsupported:
        keys["unsupported"] = list(chip.unsupported)
    return keys


def _alignment(chip: Chip, dt: float) -> int:
    """Return the number of clock periods that puts pulses, and if possible measurements, in line.

    Delays fill the gaps between gates, so they can be aligned only as far as the gates are.
    """
    periods = {
        round(time / dt)
        for key in ("durations.one_qubit", "durations.two_qubit")
        for time in chip.calibration.get(key, {}).values()
    }
    both = math.lcm(*chip.alignments)
    pulse, _ = chip.alignments
    return pulse if any(count % both for count in periods) else both


def _star_direction(chip: Chip, star: Star, qubits: Sequence[int]) -> dict[str, Any]:
    """Return the star's `direction`, with its `couplings` if that differs between the leaves."""
    hub = qubits.index(star.hub)
    # This is the order in which sites fill the leaves of a table without couplings.
    leaves = [0 if index == hub else index for index in range(1, len(qubits))]
    allowed = [
        [first, second]
        for leaf in leaves
        for first, second in ((hub, leaf), (leaf, hub))
        if (qubits[first], qubits[second]) in chip.couplings
    ]
    if star.is_resonator or len(allowed) == 2 * len(leaves):
        return {"direction": "both"}
    if all(control == hub for control, _ in allowed):
        return {"direction": "hub-to-leaf"}
    if all(target == hub for _, target in allowed):
        return {"direction": "leaf-to-hub"}
    return {"direction": "as-listed", "couplings": allowed}


def _put_values(
    table: dict[str, Any], key: str, by_qubit: Mapping[str, Any], *, is_complete: bool
) -> None:
    """Store values under a dotted key. If they are complete and all equal, store only one."""
    if by_qubit:
        group, _, name = key.rpartition(".")
        distinct = set(by_qubit.values())
        parent = table.setdefault(group, {}) if group else table
        parent[name] = distinct.pop() if is_complete and len(distinct) == 1 else dict(by_qubit)


def _calibration(chip: Chip) -> dict[str, dict[Locus, float | str]]:
    """Return the chip's calibration as a table writes it, adjusted so that T2 ≤ 2·T1.

    T1 and T2 are measured separately, so a calibration can break that bound, or lack one of them. A
    missing T2 is taken to equal T1.
    """
    # Round T1 to picoseconds now, so that the bound still holds for the printed values.
    t1 = {locus: round(time, 12) for locus, time in chip.calibration.get("t1", {}).items()}
    t2 = dict(chip.calibration.get("t2", {}))
    t2 |= {locus: min(t2.get(locus, time), 2 * time) for locus, time in t1.items()}
    return {
        key: {locus: _format_value(key, value, chip.dt) for locus, value in values.items()}
        for key, values in (chip.calibration | {"t1": t1, "t2": t2}).items()
        if values
    }


def _warn_of_impossible_t2(chip: Chip, qubits: Sequence[int]) -> None:
    for qubit in qubits:
        t1, t2 = chip.value("t1", (qubit,)), chip.value("t2", (qubit,))
        if t1 and t2 > 2 * t1 * (1 + 1e-9):
            warnings.warn(
                f"the backend gives qubit {qubit} a T2 above 2·T1, which is impossible; "
                "2·T1 is taken",
                QasmgenWarning,
                stacklevel=4,
            )


def _format_value(key: str, value: float, dt: float | None) -> float | str:
    """Write an error rate to six digits, or a time in seconds as text in whole picoseconds.

    A clock period such as 2/9 ns is no whole number of femtoseconds. A duration is therefore
    written as a multiple of the rounded period, so that it keeps its number of periods.
    """
    if key.startswith("errors"):
        return min(float(f"{value:.6g}"), BROKEN_ERROR_RATE)
    if dt and key.startswith("durations"):
        return readable_duration(
            math.ceil(value / dt - _PERIOD_ROUNDING) * round(dt * SECOND), None
        )
    return readable_duration(round(value * SECOND / UNITS["ps"]) * UNITS["ps"], None)
