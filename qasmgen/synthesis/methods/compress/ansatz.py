"""The circuits whose angles are fitted, each about as short as counting its parameters allows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, cycle
from typing import NamedTuple

import numpy as np

from qasmgen.ir.circuit import QUARTER, Circuit
from qasmgen.ir.rotations import ABOUT
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import total_integrals
from qasmgen.synthesis.routing.router import Router

MOST_SITES = 5
MOST_CONSERVING_SITES = 7


class Gate(NamedTuple):
    """exp(−i angle G) on qubits, where G is "X" or a string of "Z", or "hop" for (XX + YY)/2."""

    generator: str
    qubits: tuple[int, ...]
    angle: float
    free: bool = True


@dataclass(frozen=True)
class Ansatz:
    gates: list[Gate]
    sectors: list[np.ndarray]
    """Sets of basis states that the gates do not mix."""
    phase: float | None
    """The global phase where the sectors' relative phases depend on it; None where it is free."""

    def circuit(self, angles: np.ndarray, sites: int) -> Circuit:
        router = Router(sites)

        def body() -> None:
            for (generator, qubits, _, _), angle in zip(self.gates, angles.tolist(), strict=True):
                if len(qubits) == 1:
                    router.field(qubits[0], ABOUT[generator](2 * angle))
                elif generator == "hop":
                    router.couple(0, qubits[1], angle / 2, angle / 2, 0.0)
                elif generator == "ZZ":
                    router.couple(0, qubits[1], 0.0, 0.0, angle)
                else:
                    router.string(0, tuple((qubit, "Z") for qubit in qubits), angle)

        router.repeat("fitted operator", 1, body)
        return router.finish()


def least_cost(hamiltonian: Hamiltonian) -> int | None:
    """The fewest two-qubit gates that have enough parameters; None if the register is too large."""
    return min((cost for cost in _costs(hamiltonian) if cost is not None), default=None)


def ansatz_for(
    hamiltonian: Hamiltonian, time: float, cost: int, random: np.random.Generator
) -> Ansatz:
    """A circuit of `cost` two-qubit gates, with random angles to start from."""
    general, _ = _costs(hamiltonian)
    if general == least_cost(hamiltonian):
        return _general(hamiltonian.sites, cost, random)
    return _conserving(hamiltonian, time, cost, random)


def _costs(hamiltonian: Hamiltonian) -> tuple[int | None, int | None]:
    """For any operator, by the count of Shende, Markov and Bullock; and for one that conserves excitations."""
    n = hamiltonian.sites
    general = -(-(4**n - 3 * n - 1) // 4) if n <= MOST_SITES else None
    if not 2 < n <= MOST_CONSERVING_SITES or not hamiltonian.conserves_excitations:
        return general, None
    return general, math.comb(2 * n, n) - 2 * n + 1 + _string_cost(_z_strings(hamiltonian, 1.0))


def _general(sites: int, cost: int, random: np.random.Generator) -> Ansatz:
    """Entanglers round the leaves, each after two rotations on both of its qubits."""
    gates = []
    for _, leaf in zip(range(cost), cycle(range(1, sites)), strict=False):
        gates += [
            Gate(axis, (qubit,), random.uniform(0, np.pi)) for qubit in (0, leaf) for axis in "ZX"
        ]
        gates.append(Gate("ZZ", (0, leaf), QUARTER, free=False))
    gates += [
        Gate(axis, (qubit,), random.uniform(0, np.pi)) for qubit in range(sites) for axis in "ZXZ"
    ]
    return Ansatz(gates, [np.arange(2**sites)], None)


def _conserving(
    hamiltonian: Hamiltonian, time: float, cost: int, random: np.random.Generator
) -> Ansatz:
    """Hops round the leaves, some with a ZZ rotation: one parameter for each CX.

    A sector's determinant depends only on the sum of the angles of Z, that of ZZ, and so on. The fit stalls
    unless it is right from the start, so those sums are set to their values in H.
    """
    sites, totals = hamiltonian.sites, _z_strings(hamiltonian, time)
    gates = [
        Gate("Z" * size, tuple(range(size)), total, free=False)
        for size, total in totals.items()
        if size > 2
    ]
    for leaf, with_zz in zip(
        cycle(range(1, sites)), _block_kinds(cost - _string_cost(totals)), strict=False
    ):
        gates.append(Gate("Z", (leaf,), random.uniform(-np.pi, np.pi) / 2))
        gates.append(Gate("hop", (0, leaf), random.normal(QUARTER, 0.15)))
        if with_zz:
            gates.append(
                Gate("ZZ", (0, leaf), random.choice([-1, 1]) * random.normal(QUARTER, 0.1))
            )
    gates += [Gate("Z", (site,), random.uniform(-np.pi, np.pi) / 2) for site in range(sites)]
    for generator in ("Z", "ZZ"):
        members = [index for index, gate in enumerate(gates) if gate.generator == generator]
        excess = sum(gates[index].angle for index in members) - totals.get(len(generator), 0.0)
        # A whole turn of one angle changes nothing, so only the remainder is shared out.
        for index in members:
            share = math.remainder(excess, 2 * np.pi) / len(members)
            gates[index] = gates[index]._replace(angle=gates[index].angle - share)
    excitations = np.bitwise_count(np.arange(2**sites))
    return Ansatz(
        gates, [np.flatnonzero(excitations == k) for k in range(1, sites)], totals.get(0, 0.0)
    )


def _block_kinds(cost: int) -> Iterator[bool]:
    """Whether each block has a ZZ rotation, so that the blocks cost `cost` in all. Hops alone reach too little."""
    for index in count():
        if cost < 2:
            return
        with_zz = cost == 3 or (cost > 4 and index % 2 == 0)
        cost -= 2 + with_zz
        yield with_zz


def _z_strings(hamiltonian: Hamiltonian, time: float) -> dict[int, float]:
    """The summed angles of the strings of Z, by their length."""
    totals: dict[int, float] = {}
    for term, angle in zip(
        hamiltonian.terms, total_integrals(hamiltonian, time).tolist(), strict=True
    ):
        if all(letter == "Z" for _, letter in term.pauli):
            totals[len(term.pauli)] = totals.get(len(term.pauli), 0.0) + angle
    return totals


def _string_cost(totals: dict[int, float]) -> int:
    return sum(2 * (size - 1) for size in totals if size > 2)
