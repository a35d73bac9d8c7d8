"""Choosing the best star on a backend, and describing it as a `device` table.

A star is a hub with the working qubits that are coupled to it, its leaves. If the backend has
resonators, each of them is a candidate hub, and otherwise each working qubit is. Every leaf gets a
rough error score from its readout error, its gate errors and its coherence times. Among the stars
that are large enough, the winner has the lowest total score on the qubits that the program needs.
"""

import warnings
from typing import Any, NamedTuple

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.spec.backends.chip import Chip, Locus, chip_of
from qasmgen.support.units import SECOND, UNITS, readable_duration

# A qubit or a coupling with at least this error rate is left out. Vendors mark dead ones with 1.
_BROKEN_ERROR_RATE = 0.5
# The weight of gate errors against readout errors. It is about the number of gates on each leaf in
# a program that survives today's noise.
_GATES_PER_LEAF = 10
_COUPLING_OPERATIONS = ("two_qubit", "move")


class Star(NamedTuple):
    """A hub and its leaves, by the backend's indices. The leaves are sorted best first."""

    hub: int
    leaves: list[int]
    is_resonator: bool

    @property
    def capacity(self) -> int:
        """The number of sites that the star can hold. A resonator holds none."""
        return len(self.leaves) if self.is_resonator else len(self.leaves) + 1


def device_from(backend: Any, *, sites: int | None = None) -> dict[str, Any]:
    """Describe the best star of qubits on a Qiskit backend as a spec's `device` table.

    A star is a hub, and the working qubits that are coupled to it. The best one has the lowest
    errors. The table holds the durations, error rates and coherence times that the backend states
    for those qubits. No job is sent to the backend.

    Args:
        backend: A Qiskit `BackendV2`, or a `Target`.
        sites: The number of qubits that the star must hold, including any control or ancilla. By
            default, the best of the largest stars is chosen.

    Returns:
        A `device` table of plain values, which you can put in a spec or save as JSON. Its qubits
        are numbered from 0, and `backend_qubits` lists the backend's index of each. The star may
        have more qubits than `sites`.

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
    """
    chip = chip_of(backend)
    star = best_star(chip, sites)
    if sites and star.capacity < sites:
        raise InputError(
            f"{sites} sites do not fit: the backend's largest star has {star.capacity}; "
            "use a larger one"
        )
    return star_device_table(chip, star)


def best_star(chip: Chip, sites: int | None) -> Star:
    """Return the star with the lowest error score for a program on this many sites.

    If `sites` is None or no star holds that many, return the best of the largest stars. The star
    keeps all its working leaves, except on a fully connected chip, where it keeps those needed.

    Raises:
        InputError: If the backend has no working qubit.
    """
    working = [qubit for qubit in chip.qubits if _works(chip, (qubit,))]
    resonators = sorted({resonator for _, resonator in chip.moves})
    stars = [_star_around(hub, chip, working) for hub in resonators or working]
    if not stars:
        raise InputError("the backend has no working qubit; choose another")
    largest = max(stars, key=lambda star: star.capacity)
    spare_sites = max(largest.capacity - sites, 0) if sites else 0
    leaves_needed = len(largest.leaves) - spare_sites

    def total_error(star: Star) -> float:
        leaves = star.leaves[:leaves_needed]
        leaf_errors = sum(_leaf_error(chip, star.hub, leaf) for leaf in leaves)
        return _qubit_error(chip, star.hub) + leaf_errors

    best = min((star for star in stars if len(star.leaves) >= leaves_needed), key=total_error)
    if chip.is_fully_connected:
        return best._replace(leaves=best.leaves[:leaves_needed])
    return best


def star_device_table(chip: Chip, star: Star) -> dict[str, Any]:
    """Return the `device` table of a star, with its qubits renumbered from 0 in the same order."""
    qubits = sorted([star.hub, *star.leaves])
    # A device table does not count a resonator that comes after all the qubits.
    ends_in_resonator = star.is_resonator and qubits[-1] == star.hub
    table: dict[str, Any] = {
        "qubits": len(qubits) - 1 if ends_in_resonator else len(qubits),
        "backend_qubits": qubits,
        "hub": qubits.index(star.hub),
        "hub_kind": "resonator" if star.is_resonator else "qubit",
        "entangler": chip.gate if chip.gate in ("cz", "rzz") else "cx",
        "direction": _gate_direction(chip, star),
    }
    for key, values in _with_physical_coherence_times(chip, qubits).items():
        group, _, name = key.rpartition(".")
        by_qubit = {}
        for index, qubit in enumerate(qubits):
            locus = (qubit, star.hub) if name in _COUPLING_OPERATIONS else (qubit,)
            if locus in values:
                by_qubit[str(index)] = _format_value(group, values[locus])
        if not by_qubit:
            continue
        distinct = set(by_qubit.values())
        is_uniform = len(distinct) == 1 and len(by_qubit) >= len(star.leaves)
        parent = table.setdefault(group, {}) if group else table
        parent[name] = distinct.pop() if is_uniform else by_qubit
    return table


def _star_around(hub: int, chip: Chip, working: list[int]) -> Star:
    """Return the star of a hub and all the `working` qubits with a usable coupling to it."""
    leaves = [qubit for qubit in working if chip.joins(qubit, hub) and _works(chip, (qubit, hub))]
    if chip.moves:
        leaves = [leaf for leaf in leaves if (leaf, hub) in chip.moves]
    leaves.sort(key=lambda leaf: _leaf_error(chip, hub, leaf))
    return Star(hub, leaves, is_resonator=bool(chip.moves))


def _works(chip: Chip, locus: Locus) -> bool:
    """Return whether no error rate marks a qubit or a coupling as broken."""
    error_keys = [key for key in chip.calibration if key.startswith("errors")]
    return all(chip.value(key, locus) < _BROKEN_ERROR_RATE for key in error_keys)


def _qubit_error(chip: Chip, qubit: int) -> float:
    """Return a qubit's error score from its readout and its one-qubit gates."""
    locus = (qubit,)
    readout = chip.value("errors.readout", locus)
    if not readout:
        readout = (
            chip.value("errors.readout_0", locus) + chip.value("errors.readout_1", locus)
        ) / 2
    return readout + _GATES_PER_LEAF * chip.value("errors.one_qubit", locus)


def _leaf_error(chip: Chip, hub: int, leaf: int) -> float:
    """Return a leaf's error score, including its gates with the hub and the decoherence in them."""
    coupling = (leaf, hub)
    gate_error = sum(chip.value(f"errors.{name}", coupling) for name in _COUPLING_OPERATIONS)
    duration = sum(chip.value(f"durations.{name}", coupling) for name in _COUPLING_OPERATIONS)
    # In a short time t, a qubit has a Pauli error with probability t/(4·T1) + t/(2·T2).
    decoherence_rate = 0.0
    for key, divisor in (("t1", 4), ("t2", 2)):
        for qubit in (hub, leaf):
            if time := chip.value(key, (qubit,)):
                decoherence_rate += 1 / (divisor * time)
    return _qubit_error(chip, leaf) + _GATES_PER_LEAF * (gate_error + duration * decoherence_rate)


def _gate_direction(chip: Chip, star: Star) -> str:
    """Return the `direction` of the star's two-qubit gate.

    If it differs between the leaves, the result is "both". `run` then reverses gates where needed,
    with one-qubit pulses.
    """
    if chip.gate in ("cz", "rzz") or not star.leaves:
        return "both"
    if not any((leaf, star.hub) in chip.couplings for leaf in star.leaves):
        return "hub-to-leaf"
    if not any((star.hub, leaf) in chip.couplings for leaf in star.leaves):
        return "leaf-to-hub"
    return "both"


def _with_physical_coherence_times(chip: Chip, qubits: list[int]) -> dict[str, dict[Locus, float]]:
    """Return the chip's calibration, adjusted so that T2 ≤ 2·T1 on these qubits.

    T1 and T2 are measured separately, so a calibration can break that bound, or lack one of them. A
    missing T2 is taken to equal T1.
    """
    t1 = dict(chip.calibration.get("t1", {}))
    t2 = dict(chip.calibration.get("t2", {}))
    for qubit in qubits:
        locus = (qubit,)
        if locus not in t1:
            continue
        t2.setdefault(locus, t1[locus])
        if t2[locus] > 2 * t1[locus] * (1 + 1e-9):
            warnings.warn(
                f"the backend gives qubit {qubit} a T2 above 2·T1, which is impossible; "
                "2·T1 is taken",
                QasmgenWarning,
                stacklevel=4,
            )
        # Round T1 to picoseconds now, so that the bound still holds for the printed values.
        t1[locus] = round(t1[locus], 12)
        t2[locus] = min(t2[locus], 2 * t1[locus])
    return chip.calibration | {"t1": t1, "t2": t2}


def _format_value(group: str, value: float) -> float | str:
    """Write an error rate to six digits, or a time in seconds as text in whole picoseconds."""
    if group == "errors":
        return float(f"{value:.6g}")
    return readable_duration(round(value * SECOND / UNITS["ps"]) * UNITS["ps"], None)
