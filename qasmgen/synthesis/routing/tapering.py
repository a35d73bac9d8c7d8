"""Ridding a state of the qubits that its conserved parities make redundant, after Bravyi et al. (2017)."""

from typing import NamedTuple

import numpy as np

from qasmgen.physics.symmetries import conserved_parities

_EMPTY = 1e-13


class Tapered(NamedTuple):
    """The state is `vector` on the qubits `live` and ones on the qubits `filled`, followed by the gates."""

    vector: np.ndarray
    live: list[int]
    filled: list[int]
    gates: list[tuple[int, int]]
    """(control, target) of each CX."""


def tapered(vector: np.ndarray) -> Tapered:
    """Qubit 0 is the hub. It stays live, unless no other does."""
    states = np.flatnonzero(np.abs(vector) > _EMPTY)
    amplitudes, live = vector[states], list(range(len(vector).bit_length() - 1))
    filled: list[int] = []
    gates: list[tuple[int, int]] = []
    while len(live) > 1:
        alive = sum(1 << qubit for qubit in live)
        basis = conserved_parities((states ^ states[0]).tolist(), max(live) + 1)
        if not (
            parities := _combinations([parity for parity in basis if parity & alive == parity])
        ):
            break
        moves, qubit = min(
            (_isolation(parity, live) for parity in parities), key=lambda way: len(way[0])
        )
        for control, target in moves:
            states = states ^ (states >> control & 1) << target
        gates += moves
        live.remove(qubit)
        filled += [qubit] * int(states[0] >> qubit & 1)
        states = states & ~(1 << qubit)
    reduced = np.zeros(2 ** len(live), dtype=complex)
    reduced[sum((states >> qubit & 1) << bit for bit, qubit in enumerate(live))] = amplitudes
    return Tapered(reduced, live, filled, gates[::-1])


def _combinations(basis: list[int]) -> list[int]:
    sums = [0]
    for parity in basis:
        sums += [other ^ parity for other in sums]
    return sums[1:]


def _isolation(parity: int, live: list[int]) -> tuple[list[tuple[int, int]], int]:
    """Gates after which one leaf holds that parity, and that leaf."""
    leaves = [qubit for qubit in live[1:] if parity >> qubit & 1]
    if parity & 1 and leaves:
        return [(leaf, 0) for leaf in leaves[:-1]] + [(0, leaves[-1])], leaves[-1]
    if len(leaves) == 1:
        return [], leaves[0]
    if not leaves:
        return [(live[-1], 0), (0, live[-1])], live[-1]
    return [(0, leaves[-1])] + [(leaf, 0) for leaf in leaves[:-1]] + [(0, leaves[-1])], leaves[-1]
