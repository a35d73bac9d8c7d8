"""`device_from`: the best star on a backend, as a device table."""

import warnings
from typing import Any, NamedTuple

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.spec.backends.chip import Chip, Locus, chip_of
from qasmgen.support.units import SECOND, UNITS, readable_duration

_BROKEN = 0.5  # an error rate; vendors mark a dead qubit or coupling with 1
_GATES_PER_LEAF = (
    10  # about what a program that survives today's noise has; it weighs gates against readout
)
_OF_COUPLINGS = ("two_qubit", "move")


class Star(NamedTuple):
    hub: int
    leaves: list[int]
    """The best first."""
    is_resonator: bool

    @property
    def capacity(self) -> int:
        return len(self.leaves) + (not self.is_resonator)


def device_from(backend: Any, *, sites: int | None = None) -> dict[str, Any]:
    """Read a backend's durations, errors and coherence times.

    Args:
        backend: A Qiskit `BackendV2`, or a `Target`.
        sites: The qubits that the star must hold, with any ancilla. By default it is the best of the largest.

    Returns:
        A spec's `device` table, as plain values. Its `backend_qubits` are the backend's numbers for its qubits.
    """
    chip = chip_of(backend)
    if (star := best_star(chip, sites)).capacity < (sites or 0):
        raise InputError(
            f"{sites} sites do not fit: the backend's largest star has {star.capacity}; use a larger one"
        )
    return table_of(chip, star)


def best_star(chip: Chip, sites: int | None) -> Star:
    """The one that loses least on this many sites; or else the best of the largest. Dead parts are left out."""
    working = [qubit for qubit in chip.qubits if _works(chip, (qubit,))]
    resonators = sorted({resonator for _, resonator in chip.moves})
    stars = [_star_round(hub, chip, working) for hub in resonators or working]
    if not stars:
        raise InputError("the backend has no working qubit; choose another")
    largest = max(star.capacity for star in stars)
    spare = largest - min(sites or largest, largest)
    used = len(max(stars, key=lambda star: star.capacity).leaves) - spare

    def loss(star: Star) -> float:
        return _qubit_loss(chip, star.hub) + sum(
            _leaf_loss(chip, star.hub, leaf) for leaf in star.leaves[:used]
        )

    star = min((star for star in stars if len(star.leaves) >= used), key=loss)
    return star._replace(leaves=star.leaves[:used]) if chip.is_complete else star


def table_of(chip: Chip, star: Star) -> dict[str, Any]:
    qubits = sorted([star.hub, *star.leaves])
    table: dict[str, Any] = {
        "qubits": len(qubits) - (star.is_resonator and qubits[-1] == star.hub),
        "backend_qubits": qubits,
        "hub": qubits.index(star.hub),
        "hub_kind": "resonator" if star.is_resonator else "qubit",
        "entangler": chip.gate if chip.gate in ("cz", "rzz") else "cx",
        "direction": _direction(chip, star),
    }
    for key, figures in _possible(chip, qubits).items():
        group, _, name = key.rpartition(".")
        loci = {
            str(index): (q, star.hub) if name in _OF_COUPLINGS else (q,)
            for index, q in enumerate(qubits)
        }
        if entries := {
            index: _written(group, figures[locus])
            for index, locus in loci.items()
            if locus in figures
        }:
            is_uniform = len({*entries.values()}) == 1 and len(entries) >= len(star.leaves)
            (table.setdefault(group, {}) if group else table)[name] = (
                entries.popitem()[1] if is_uniform else entries
            )
    return table


def _star_round(hub: int, chip: Chip, working: list[int]) -> Star:
    joined = (qubit for qubit in working if chip.joins(qubit, hub) and _works(chip, (qubit, hub)))
    leaves = [leaf for leaf in joined if not chip.moves or (leaf, hub) in chip.moves]
    return Star(hub, sorted(leaves, key=lambda leaf: _leaf_loss(chip, hub, leaf)), bool(chip.moves))


def _works(chip: Chip, locus: Locus) -> bool:
    return all(
        figures.get(locus, 0) < _BROKEN
        for key, figures in chip.figures.items()
        if key.startswith("errors")
    )


def _qubit_loss(chip: Chip, qubit: int) -> float:
    def figure(key: str) -> float:
        return chip.figures.get(key, {}).get((qubit,), 0.0)

    readout = (
        figure("errors.readout") or (figure("errors.readout_0") + figure("errors.readout_1")) / 2
    )
    return readout + _GATES_PER_LEAF * figure("errors.one_qubit")


def _leaf_loss(chip: Chip, hub: int, leaf: int) -> float:
    """With the damping of both qubits while their gates run."""

    def total(group: str) -> float:
        return sum(
            chip.figures.get(f"{group}.{name}", {}).get((leaf, hub), 0.0) for name in _OF_COUPLINGS
        )

    times = [
        (chip.figures.get(key, {}).get((q,)), share)
        for key, share in (("t1", 4), ("t2", 2))
        for q in (hub, leaf)
    ]
    damping = total("durations") * sum(1 / (share * time) for time, share in times if time)
    return _qubit_loss(chip, leaf) + _GATES_PER_LEAF * (total("errors") + damping)


def _direction(chip: Chip, star: Star) -> str:
    """Where it differs among the leaves, `run` turns each gate round with pulses."""
    outward = {(star.hub, leaf) in chip.couplings for leaf in star.leaves}
    inward = {(leaf, star.hub) in chip.couplings for leaf in star.leaves}
    if chip.gate in ("cz", "rzz") or {False} not in (outward, inward):
        return "both"
    return "hub-to-leaf" if inward == {False} else "leaf-to-hub"


def _possible(chip: Chip, qubits: list[int]) -> dict[str, dict[Locus, float]]:
    """T1 and T2 are measured apart, so that a calibration can break T2 ≤ 2·T1, or lack one of them."""
    t1, t2 = (dict(chip.figures.get(key, {})) for key in ("t1", "t2"))
    for locus in ((qubit,) for qubit in qubits if (qubit,) in t1):
        if t2.setdefault(locus, t1[locus]) > 2 * t1[locus] * (1 + 1e-9):
            message = f"the backend gives qubit {locus[0]} a T2 above 2·T1, which no qubit has; 2·T1 is taken"
            warnings.warn(message, QasmgenWarning, stacklevel=4)
        t1[locus] = round(t1[locus], 12)
        t2[locus] = min(t2[locus], 2 * t1[locus])
    return chip.figures | {"t1": t1, "t2": t2}


def _written(group: str, value: float) -> float | str:
    if group == "errors":
        return float(f"{value:.6g}")
    return readable_duration(round(value * SECOND / UNITS["ps"]) * UNITS["ps"], None)
