"""The circuits whose angles `compress` fits. Each has just enough angles for its kind of operator.

The *general* ansatz has fixed entangling gates from the hub to each leaf in turn, with free
rotations between them. Each gate adds four angles, so any operator on n qubits needs
(4ⁿ − 3n − 1)/4 gates. That is the count of Shende, Markov and Bullock.

The *conserving* ansatz is for a Hamiltonian that conserves the number of excitations. Its evolution
has one block for each *sector*, which is the states with one excitation number, and so has only
C(2n, n) parameters. The ansatz consists of hops, which move an excitation between the hub and a
leaf, and of Z and ZZ rotations. It has one angle for each CX.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, cycle, islice
from typing import NamedTuple

import numpy as np

from qasmgen.ir.circuit import QUARTER_PI, Circuit
from qasmgen.ir.rotations import ROTATION_ABOUT
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import total_integrals
from qasmgen.synthesis.routing.router import Router

MAX_GENERAL_SITES = 5
"""The most qubits for the general ansatz."""

MAX_CONSERVING_SITES = 7
"""The most qubits for the ansatz that conserves excitations."""


class AnsatzGate(NamedTuple):
    """The gate exp(−i angle G).

    Attributes:
        generator: G, which is "X", one "Z" for each qubit, or "hop" for (XX + YY)/2.
        qubits: The qubits that it acts on. If there are several, the first is the hub.
        angle: The angle from which a fit starts.
        is_free: Whether the fit may change the angle.
    """

    generator: str
    qubits: tuple[int, ...]
    angle: float
    is_free: bool = True

    @property
    def is_diagonal(self) -> bool:
        """Whether the generator consists only of Zs."""
        return set(self.generator) == {"Z"}


@dataclass(frozen=True)
class Ansatz:
    """A circuit with angles to fit.

    Attributes:
        sectors: The sets of basis states on which the circuit is fitted. No gate mixes two sets.
        phase: The integral of the Hamiltonian's constant, if the sectors' phases must match those
            of the exact operator without that constant. None if the global phase is free.
    """

    gates: list[AnsatzGate]
    sectors: list[np.ndarray]
    phase: float | None

    def circuit(self, angles: np.ndarray, sites: int) -> Circuit:
        """Route the ansatz with one angle for each of its gates."""
        router = Router(sites)

        def route_gates() -> None:
            for (generator, qubits, _, _), angle in zip(self.gates, angles.tolist(), strict=True):
                if len(qubits) == 1:
                    router.evolve_site(qubits[0], ROTATION_ABOUT[generator](2 * angle))
                elif generator == "hop":
                    router.evolve_pair(0, qubits[1], angle / 2, angle / 2, 0.0)
                elif generator == "ZZ":
                    router.evolve_pair(0, qubits[1], 0.0, 0.0, angle)
                else:
                    router.evolve_pauli(0, tuple((qubit, "Z") for qubit in qubits), angle)

        router.repeat("fitted operator", 1, route_gates)
        return router.finish()


def sufficient_gate_count(hamiltonian: Hamiltonian) -> int | None:
    """Return the fewest two-qubit gates that give enough angles, or None for too many sites."""
    counts = [_general_gate_count(hamiltonian), _conserving_gate_count(hamiltonian)]
    return min((gates for gates in counts if gates is not None), default=None)


def random_ansatz(
    hamiltonian: Hamiltonian, time: float, gate_count: int, random: np.random.Generator
) -> Ansatz:
    """Return the shorter kind of ansatz, with `gate_count` two-qubit gates and random angles."""
    if _general_gate_count(hamiltonian) == sufficient_gate_count(hamiltonian):
        return _general_ansatz(hamiltonian.sites, gate_count, random)
    return _conserving_ansatz(hamiltonian, time, gate_count, random)


def _general_gate_count(hamiltonian: Hamiltonian) -> int | None:
    n = hamiltonian.sites
    return math.ceil((4**n - 3 * n - 1) / 4) if n <= MAX_GENERAL_SITES else None


def _conserving_gate_count(hamiltonian: Hamiltonian) -> int | None:
    n = hamiltonian.sites
    if not 2 < n <= MAX_CONSERVING_SITES or not hamiltonian.conserves_excitations:
        return None
    return math.comb(2 * n, n) - 2 * n + 1 + _long_z_string_cost(_z_angle_sums(hamiltonian, 1.0))


def _general_ansatz(sites: int, gate_count: int, random: np.random.Generator) -> Ansatz:
    def random_rotations(qubit: int, axes: str) -> list[AnsatzGate]:
        return [AnsatzGate(axis, (qubit,), random.uniform(0, np.pi)) for axis in axes]

    gates = []
    for leaf in islice(cycle(range(1, sites)), gate_count):
        gates += random_rotations(0, "ZX")
        gates += random_rotations(leaf, "ZX")
        gates.append(AnsatzGate("ZZ", (0, leaf), QUARTER_PI, is_free=False))
    for qubit in range(sites):
        gates += random_rotations(qubit, "ZXZ")
    return Ansatz(gates, [np.arange(2**sites)], None)


def _conserving_ansatz(
    hamiltonian: Hamiltonian, time: float, gate_count: int, random: np.random.Generator
) -> Ansatz:
    """Return hops to each leaf in turn, about every other one with a ZZ rotation.

    A sector's determinant depends only on the sum of all Z angles, the sum of all ZZ angles, and so
    on. The fit stalls unless the determinants are right from the start, so those sums are set to
    their values in the Hamiltonian. That also settles the two sectors with a single state, so they
    are left out of the fit.
    """
    sites = hamiltonian.sites
    angle_sums = _z_angle_sums(hamiltonian, time)
    gates = [
        AnsatzGate("Z" * length, tuple(range(length)), angle, is_free=False)
        for length, angle in angle_sums.items()
        if length > 2
    ]
    blocks = _blocks_have_zz(gate_count - _long_z_string_cost(angle_sums))
    for leaf, has_zz in zip(cycle(range(1, sites)), blocks, strict=False):
        gates.append(AnsatzGate("Z", (leaf,), random.uniform(-np.pi, np.pi) / 2))
        gates.append(AnsatzGate("hop", (0, leaf), random.normal(QUARTER_PI, 0.15)))
        if has_zz:
            angle = random.choice([-1, 1]) * random.normal(QUARTER_PI, 0.1)
            gates.append(AnsatzGate("ZZ", (0, leaf), angle))
    gates += [AnsatzGate("Z", (site,), random.uniform(-np.pi, np.pi) / 2) for site in range(sites)]
    _set_angle_sum(gates, "Z", angle_sums.get(1, 0.0))
    _set_angle_sum(gates, "ZZ", angle_sums.get(2, 0.0))
    excitations = np.bitwise_count(np.arange(2**sites))
    sectors = [np.flatnonzero(excitations == number) for number in range(1, sites)]
    return Ansatz(gates, sectors, angle_sums.get(0, 0.0))


def _set_angle_sum(gates: list[AnsatzGate], generator: str, wanted_sum: float) -> None:
    """Shift the angles of one generator equally, in place, to give them a sum modulo 2π."""
    indices = [index for index, gate in enumerate(gates) if gate.generator == generator]
    excess = sum(gates[index].angle for index in indices) - wanted_sum
    for index in indices:
        shift = math.remainder(excess, 2 * np.pi) / len(indices)
        gates[index] = gates[index]._replace(angle=gates[index].angle - shift)


def _blocks_have_zz(gate_count: int) -> Iterator[bool]:
    """Yield whether each block has a ZZ rotation, for blocks that take `gate_count` CX in all.

    A hop takes 2 CX, and 3 with a ZZ rotation. Hops alone reach too few operators.
    """
    for index in count():
        if gate_count < 2:
            return
        has_zz = gate_count == 3 or (gate_count > 4 and index % 2 == 0)
        gate_count -= 3 if has_zz else 2
        yield has_zz


def _z_angle_sums(hamiltonian: Hamiltonian, time: float) -> dict[int, float]:
    """Return the summed integrals of the terms that consist only of Zs, by their number of Zs."""
    integrals = total_integrals(hamiltonian, time).tolist()
    sums: dict[int, float] = {}
    for term, angle in zip(hamiltonian.terms, integrals, strict=True):
        if all(letter == "Z" for _, letter in term.pauli):
            sums[len(term.pauli)] = sums.get(len(term.pauli), 0.0) + angle
    return sums


def _long_z_string_cost(angle_sums: dict[int, float]) -> int:
    """Count the CX of one rotation for each length of Z string beyond two."""
    return sum(2 * (length - 1) for length in angle_sums if length > 2)
