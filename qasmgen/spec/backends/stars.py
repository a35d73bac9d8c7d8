"""Choosing the best star on a backend.

A star is a hub with the working qubits that are coupled to it, its leaves. If the backend has
resonators, each of them is a candidate hub, and otherwise each working qubit is. Every leaf gets a
rough error score from its readout error, its gate errors and its coherence times. Among the stars
that are large enough, the winner has the lowest total score on the qubits that the program needs.
"""

from typing import NamedTuple

from qasmgen.errors import InputError
from qasmgen.spec.backends.chip import Chip, Locus
from qasmgen.spec.couplings import BACKEND_ENTANGLERS, BROKEN_ERROR_RATE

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


def _star_around(hub: int, chip: Chip, working: list[int]) -> Star:
    """Return the star of a hub and all the `working` qubits with a usable coupling to it."""
    leaves = [qubit for qubit in working if chip.joins(qubit, hub) and _works(chip, (qubit, hub))]
    if chip.gate not in BACKEND_ENTANGLERS:  # `run` translates the gates, in either direction
        leaves = [leaf for leaf in leaves if _works(chip, (hub, leaf))]
    if chip.moves:
        leaves = [leaf for leaf in leaves if (leaf, hub) in chip.moves]
    leaves.sort(key=lambda leaf: _leaf_error(chip, hub, leaf))
    return Star(hub, leaves, is_resonator=bool(chip.moves))


def _works(chip: Chip, locus: Locus) -> bool:
    """Return whether no error rate marks a qubit or a coupling as broken."""
    error_keys = [key for key in chip.calibration if key.startswith("errors")]
    return all(chip.value(key, locus) < BROKEN_ERROR_RATE for key in error_keys)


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
